"""Numbers, expressions, polynomials, matrices and equations of the problem, as the user typed them."""

import re
from textwrap import dedent
from typing import NamedTuple

from certkit.checker.core.rationals import NUMBER, number
from certkit.report.numbers import exact
from certkit.report.text import clipped, printable

_MOST_TERMS = 12
# A sum or a quotient needs brackets when it multiplies a power.
_SIMPLE = re.compile(r"-?([\w.*^ ]|(?<=\de)-)+")
# A longer run of spaces could push a comment to the next line of a screen, where it would pass for a line.
_MOST_SPACES = 60


class TypedMatrix(NamedTuple):
    name: str
    rows: list[list[str]]


class TypedTransfer(NamedTuple):
    """Such as K(s), with its numerator and denominator."""

    name: str
    numerator: str
    denominator: str

    def __str__(self) -> str:
        numerator, denominator = (part if re.fullmatch(r"[\w.]+", part) else f"({part})" for part in self[1:])
        return f"{self.name} = {numerator} / {denominator}"


def entry(word: str, digits: int = 8) -> str:
    """A number, or an expression in the parameters, which the limits on numbers did not apply to as a whole."""
    try:
        return exact(number(word), digits) if NUMBER.fullmatch(word) else clipped(word, 80)
    except ValueError:
        return clipped(word, 80)


def listing(text: str) -> list[str]:
    """The lines of some equations with their comments, each safe to print."""
    lines = [printable(line.expandtabs(4)).rstrip() for line in text.split("\n")]
    shown = re.sub(f" {{{_MOST_SPACES},}}", " " * _MOST_SPACES, dedent("\n".join(lines)))
    return shown.strip("\n").split("\n")


def matrix(name: str, rows: list[list[str]]) -> TypedMatrix:
    return TypedMatrix(name, [[entry(word, 6) for word in row] for row in rows])


def transfer(name: str, variable: str, source: dict[str, list[str]]) -> TypedTransfer:
    return TypedTransfer(
        f"{name}({variable})", polynomial(source["num"], variable), polynomial(source["den"], variable)
    )


def polynomial(words: list[str], variable: str) -> str:
    """From its coefficients, the highest power first."""
    terms = []
    for power, shown in zip(range(len(words) - 1, -1, -1), map(entry, words)):
        if shown == "0":
            continue
        shown = shown if _SIMPLE.fullmatch(shown) or len(words) == 1 else f"({shown})"
        monomial = f"{variable}^{power}" if power > 1 else variable * power
        terms.append(f"{shown[:-1]}{monomial}" if power and shown in ("1", "-1") else f"{shown} {monomial}".rstrip())
    if len(terms) > _MOST_TERMS:
        terms[_MOST_TERMS - 2 : -1] = ["..."]
    signed = (f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])
    return terms[0] + "".join(signed) if terms else "0"
