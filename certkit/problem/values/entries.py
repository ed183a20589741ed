"""One entry, however it is given, as the exact text of a number or of an expression in the parameters."""

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from certkit.checker.core.expressions import MAX_LENGTH, NAME, Reader
from certkit.checker.core.rationals import MAX_DIGITS, number, text
from certkit.checker.errors import InputError, Rejected, limit
from certkit.formats.messages import shown, suggestion, within
from certkit.formats.notation import TYPOGRAPHY, UNSIGNED, is_missing
from certkit.problem.values.formulas import is_symbolic, spelled

_LITERAL = re.compile(rf"([-+]?)({UNSIGNED})")
_FRACTION = re.compile(r"-?[0-9]++/0*+[1-9][0-9]*+")
_TOKEN = re.compile(rf"{UNSIGNED}|{NAME.pattern}|\*\*|\S")
_BRACKETED_POWER = re.compile(r"\^ (?:\( (?:\+ )?((?:- )?[0-9]+) \)|\+ ([0-9]+))")
_POWER_OF_TEN = re.compile(r"(?<!\S)(?<!\^ )(?<!\^ - )10 \^ (?:(-) )?([0-9]+)(?!\S| \^)")


def float_text(value: float) -> str:
    """`text` of a finite double, without its detour for the usual case of a long binary fraction."""
    p, q = value.as_integer_ratio()
    if q > 1 << 20:
        return f"{p}/{q}"
    return str(p) if q == 1 else text(fmpq(p, q))


def exact_text(value: fmpq) -> str:
    """`text`, for a value that the checker must be able to read back."""
    limit(value.height_bits() * 3 // 10, MAX_DIGITS, "the length of a number")
    word = text(value)
    limit(len(word), MAX_DIGITS, "the length of a number")
    return word


def is_literal(word: str) -> bool:
    """Whether the text is one decimal number."""
    return _LITERAL.fullmatch(word) is not None


def entry(value: Any, names: Sequence[str] | None = None) -> str:
    """The entry's exact text. It may be an expression only where the parameters' names are given."""
    if isinstance(value, bool | np.bool_) or value is None:
        raise InputError(f"expected a number, not {value}")
    if isinstance(value, str):
        return _written(value, names)
    if isinstance(value, float | np.floating | Decimal):
        if not (value.is_finite() if isinstance(value, Decimal) else -math.inf < value < math.inf):
            raise InputError(f"{value} is not a finite number; put the real value there")
        if isinstance(value, Decimal):
            return _written(str(value), None)
        return float_text(value) if isinstance(value, float) else exact_text(fmpq(*value.as_integer_ratio()))
    if is_symbolic(value):
        return _written(spelled(value), names)
    if isinstance(value, fmpq | fmpz):
        return exact_text(fmpq(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        return exact_text(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, complex | np.complexfloating):
        if value.imag != 0:
            raise InputError(f"{value} is complex; give a real model")
        return entry(value.real)
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "fiu":
        return entry(value.flat[0])
    raise InputError(f"expected a number, not {shown(value)}")


def scalar(value: Any, where: str) -> fmpq:
    """The exact value of a key that holds one plain number."""
    with within(where):
        return number(entry(value))


def nonnegative(value: Any, where: str) -> str:
    exact = scalar(value, where)
    if exact < 0:
        raise InputError(f"{where}: {shown(value)} is negative; give zero or more")
    return text(exact)


def _literal(word: str) -> str:
    """An unsigned number in the checker's spelling."""
    mantissa, _, exponent = word.lower().replace("d", "e").partition("e")
    return ("0" * mantissa.startswith(".") + mantissa).rstrip(".") + (exponent and f"e{exponent}")


def _written(source: str, names: Sequence[str] | None) -> str:
    source = source.strip()
    if not source.isascii():
        source = source.translate(TYPOGRAPHY)
    try:
        if match := _LITERAL.fullmatch(source):
            return exact_text(number(match[1].strip("+") + _literal(match[2]), "\0"))
        if _FRACTION.fullmatch(source):
            return exact_text(number(source, "\0"))
        return _expression(source, names)
    except (InputError, Rejected) as error:
        cause = str(error).replace("\0: ", "")
        raise InputError(cause if shown(source) in cause else f"in {shown(source)}, {cause}") from None


def _expression(source: str, names: Sequence[str] | None) -> str:
    limit(len(source), MAX_LENGTH, "the length of an expression")
    if source and is_missing(source) and source not in (names or ()):
        raise InputError(f"{shown(source)} marks a missing value; put the real value there")
    tokens = [_literal(t) if is_literal(t) else "^" if t == "**" else t for t in _TOKEN.findall(source)]
    _check_tokens(tokens, source, names)
    spaced = _BRACKETED_POWER.sub(lambda match: f"^ {match[1] or match[2]}", " ".join(tokens))
    # Spaces stay between two words, so that "1 2" is an error and not 12.
    word = re.sub(r"(?<![\w.]) | (?![\w.])", "", _POWER_OF_TEN.sub(r"1e\1\2", spaced))
    reader = Reader(names or ())
    ratio = reader.read(word, "\0")
    if ratio.numerator.is_constant() and not reader.divisors:
        return exact_text(reader.value(ratio, [fmpq(0)] * len(reader.names)))
    return word


def _check_tokens(tokens: list[str], source: str, names: Sequence[str] | None) -> None:
    """Explain the usual slips, of which the grammar would only say that they are unexpected."""
    if not tokens:
        raise InputError(f"{shown(source)} is empty; write 0 for zero")
    for token, following in zip(tokens, [*tokens[1:], ""]):
        named = NAME.fullmatch(token) is not None
        if token == ",":
            cause = "write one number, with a decimal point and no thousands separator"
        elif token == "%":
            cause = "write a fraction of one, such as 0.95 for 95%"
        elif names is None and is_literal(token) and following != "pi" and NAME.fullmatch(following):
            cause = "a plain number is needed here, with no unit; convert it to the unit that the manual gives"
        elif named and token not in (names or ()):
            cause = _unknown_name(token, following == "(", names)
        elif not (named or is_literal(token) or token in "+-*/^()"):
            cause = f"{shown(token)} is not allowed; an expression has numbers, parameters, + - * / ^ and brackets"
        elif token not in "+-*/^(" and (following == "(" or NAME.fullmatch(following) or is_literal(following)):
            cause = f"an operator such as * is missing before {shown(following)}"
        else:
            continue
        raise InputError(f"cannot read {shown(source)}: {cause}")


def _unknown_name(token: str, called: bool, names: Sequence[str] | None) -> str:
    if token.lower() in ("nan", "inf", "infinity"):
        return "it is not a finite number; put the real value there"
    if called or token == "pi":
        other = ", or make it a parameter" * (names is not None)
        return f"{shown(token)} is not rational arithmetic; write its value as a decimal{other}"
    if names is None:
        return (
            "a plain number is needed here, and this key cannot be a parameter; parameters may stand in the matrices "
            "and coefficients of the plant and the controller, and in the noise's moments"
        )
    return f"{shown(token)} is not a parameter{suggestion(token, names)}; give its range under [parameters]"
