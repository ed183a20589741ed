"""`num` or `den` as one expression in s or z, multiplied out into coefficients."""

import re
from typing import Any

from flint import fmpq_mpoly

from certkit.checker.core.expressions import NAME, Ratio, Reader
from certkit.checker.core.rationals import number, text
from certkit.checker.equations.meaning import PI
from certkit.checker.equations.ratios import Fraction, Ratios
from certkit.checker.equations.syntax import NUMERAL, Misstated, Parser, Tree
from certkit.checker.errors import InputError
from certkit.formats.matrices.matlab import is_matlab
from certkit.formats.messages import suggestion, within
from certkit.formats.notation import TYPOGRAPHY
from certkit.problem.values.entries import entry
from certkit.problem.values.formulas import is_symbolic, spelled
from certkit.problem.values.matrices import MatrixReader, is_file_name

_WORD = re.compile(f"{NUMERAL.pattern}|(?P<name>{NAME.pattern})")


def expressions(given: dict[str, Any], where: str, reader: MatrixReader) -> dict[str, str]:
    """Those of num and den that are no coefficients. A parameter that is called s or z stays a parameter."""
    texts = {}
    for key, value in given.items():
        with within(f"{where}.{key}"):
            value = spelled(value) if is_symbolic(value) and not value.is_Matrix else value
        if isinstance(value, str) and not is_matlab(value) and not is_file_name(value):
            texts[key] = value.translate(TYPOGRAPHY).strip()
    names = {key: {word["name"] for word in _WORD.finditer(texts[key])} - {*reader.parameters} for key in texts}
    if not any(found & {"s", "z"} for found in names.values()):
        return {}
    return {key: texts[key] for key in texts if names[key] & {"s", "z", "pi", "dt"}}


def multiplied_out(
    texts: dict[str, str], lists: dict[str, list[str]], where: str, reader: MatrixReader
) -> dict[str, list[str]]:
    """The coefficients of num and den, each of which is in `texts` or in `lists`.

    Negative powers, and other divisions by the variable, are cleared by the least factor on both that does so.
    """
    fractions = {key: _read(source, f"{where}.{key}", reader) for key, source in texts.items()}
    if any(fraction.denominator.degrees()[0] > 0 for fraction in fractions.values()):
        for key, words in lists.items():
            if len(words) > 1:
                raise InputError(
                    f"{where}.{key}: beside an expression with negative powers, it is not clear which powers this "
                    "list is for; write it as an expression too"
                )
            fractions[key] = _read(words[0], f"{where}.{key}", reader)
        (num, below), (den, above) = fractions["num"], fractions["den"]
        common = below.gcd(above)
        one = common / common
        fractions = {"num": Fraction(num * (above / common), one), "den": Fraction(den * (below / common), one)}
    found = dict(lists)
    for key, fraction in fractions.items():
        with within(f"{where}.{key}"):
            found[key] = _coefficients(fraction, reader.parameters)
    return found


def _read(source: str, where: str, matrices: MatrixReader) -> Fraction:
    parser = Parser(source, where)
    reader = Reader(matrices.parameters)
    reader.where, variable = where, "s" if where.startswith(matrices.continuous_keys) else "z"

    def constant(tree: Tree) -> Ratio:
        word = tree.word
        if word in reader.names:
            return reader.parameter(word)
        if word == "pi" and (note := f"In {where}, pi is {PI}.") not in matrices.notes:
            matrices.notes.append(note)
        if tree.kind == "number" or word == "pi":
            return reader.constant(number(PI if word == "pi" else word, where))
        if word == "dt" and matrices.dt:
            return reader.constant(matrices.dt)
        cure = "give model.dt" if word == "dt" else "give its value or range under [parameters]"
        fault = f"{word:.60} is not a parameter{suggestion(word, reader.names)}; {cure}"
        raise Misstated(where, source, tree.offset, _wrong_variable(where, variable) if word in ("s", "z") else fault)

    with parser.sizing(None):
        tree = parser.expression()
        if not parser.is_finished:
            parser.refuse(None, "the expression takes one line; put it in brackets to go on in the next")
        # No name is empty, so a parameter that is called like the variable stays a parameter.
        return Ratios(parser, reader, variable * (variable not in reader.names), constant).read(tree)


def _wrong_variable(where: str, variable: str) -> str:
    if where.startswith("model"):
        if variable == "s":
            return 'the plant is continuous, so it is in s; write it so, or set time = "discrete"'
        return 'the plant is discrete, so it is in z; write it so, or set time = "continuous"'
    if variable == "s":
        return "an analogue controller, and one with a method, is in s; for one in z, give model.dt and no method"
    return "without a method a digital controller is in z; write it so, or give controller.method and model.dt"


def _coefficients(fraction: Fraction, names: list[str]) -> list[str]:
    """Highest power first. The denominator holds parameters only."""
    numerator, denominator = (part / fraction.denominator.leading_coefficient() for part in fraction)
    below = "" if denominator == 1 else f"/({_spelt(denominator, 0, names)})"
    numerators = [_spelt(numerator, power, names) for power in range(max(0, int(numerator.degrees()[0])), -1, -1)]
    return [entry(f"({word}){below}" if below and word != "0" else word, names) for word in numerators]


def _spelt(polynomial: fmpq_mpoly, power: int, names: list[str]) -> str:
    """The coefficient of this power of the variable."""
    terms = []
    for (own, *others), c in polynomial.to_dict().items():
        if own == power:
            factors = [name + f"^{n}" * (n > 1) for name, n in zip(names, others) if n]
            terms.append("*".join([text(c)] * (c != 1 or not factors) + factors))
    return "+".join(terms).replace("+-", "-") or "0"
