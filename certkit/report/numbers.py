"""Exact numbers as floats and as decimals, rounded so that a bound stays a bound."""

import math
import sys
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from flint import fmpq

DIGITS = 7
_MOST_DIGITS = 60
# Few floats that were computed have so short a form.
_TYPED_DIGITS = 13
_NEAR_ONE = fmpq(1, 10**5)


def nearest(value: fmpq) -> float:
    """The nearest float, which is infinite past their range."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def float_above(value: fmpq) -> float | None:
    """A float that is at least the value both in binary and as printed, or None if there is no finite one."""
    result = nearest(value)
    while math.isfinite(result) and min(_readings(result)) < value:
        result = math.nextafter(result, math.inf)
    return result if math.isfinite(result) else None


def float_below(value: fmpq) -> float:
    """A float that is at most the value, which is not below them all, both in binary and as printed."""
    result = min(nearest(value), sys.float_info.max)
    while max(_readings(result)) > value:
        result = math.nextafter(result, -math.inf)
    return result


def outward(value: fmpq, up: bool, marks: Iterable[fmpq] = (), digits: int = DIGITS) -> str:
    """The value rounded up or down, with more digits where fewer would reach or cross one of the marks."""
    others = [mark for mark in marks if mark != value]
    for precision in range(digits, _MOST_DIGITS):
        rounded = _round(value, precision, ROUND_CEILING if up else ROUND_FLOOR)
        shown = _rational(rounded)
        if all((shown - mark) * (value - mark) > 0 for mark in others):
            return _spell(rounded)
    return str(value) if value.height_bits() < 1000 else _spell(rounded)


def factor(value: fmpq, up: bool, marks: Iterable[fmpq] = (), digits: int = DIGITS) -> str:
    """`outward` for a number whose side of 1 matters. Close to 1 it is written as its distance, "1 - 1e-30"."""
    if not 0 < abs(value - 1) < _NEAR_ONE:
        return outward(value, up, [fmpq(1), *marks], digits)
    distance = outward(value - 1, up, [mark - 1 for mark in marks], 3)
    return f"1 - {distance[1:]}" if value < 1 else f"1 + {distance}"


def root_above(value: fmpq) -> fmpq:
    """A close upper bound on the square root, on the same side of 1 as the value."""
    square = value.p * value.q << 128
    root = square.isqrt()
    return fmpq(root if root * root == square else root + 1, value.q << 64)


def as_typed(value: fmpq) -> fmpq:
    """For showing only: the short decimal that a float was typed as, such as 0.87. Any other value stays as it is."""
    x = nearest(value)
    if not math.isfinite(x) or fmpq(*x.as_integer_ratio()) != value or abs(x) < sys.float_info.min:
        return value
    typed = Decimal(repr(x))
    return _rational(typed) if len(typed.normalize(Context(17)).as_tuple().digits) <= _TYPED_DIGITS else value


def exact(value: fmpq, digits: int = 12) -> str:
    """The value in full if that is short, and a float as it was typed. Otherwise its leading digits, and dots."""
    if _rational(_round(value, digits + digits // 2, ROUND_DOWN)) != value:
        value = as_typed(value)
    whole = _round(value, digits + digits // 2, ROUND_DOWN)
    if _rational(whole) == value:
        return _spell(whole)
    if value.height_bits() < 30:
        return str(value)
    leading, mark, exponent = _spell(_round(value, digits, ROUND_DOWN), trim=False).partition("e")
    return f"{leading}...{mark}{exponent}"


def rough(value: float) -> str:
    """Three digits of a number that is computed and not proved."""
    return f"{float(f'{value:.3g}'):g}"


def log10(value: fmpq) -> float:
    """The logarithm of a positive number, which may be past the range of floats or very close to 1."""
    if abs(value - 1) < _NEAR_ONE:
        return math.log1p(nearest(value - 1)) / math.log(10)
    return math.log10(int(value.p)) - math.log10(int(value.q))


def percent(share: fmpq) -> str:
    """A confidence level, which is never shown as 100%."""
    share = as_typed(share)
    rounded = _round(share * 100, 12, ROUND_HALF_EVEN)
    if _rational(rounded) == share * 100:
        return f"{_spell(rounded)}%"
    return f"about {_spell(rounded)}%" if rounded < 100 else "over 99.9999999999%"


def _readings(x: float) -> tuple[fmpq, fmpq]:
    return fmpq(*x.as_integer_ratio()), _rational(Decimal(repr(x)))


def _rational(x: Decimal) -> fmpq:
    return fmpq(*x.as_integer_ratio())


def _round(value: fmpq, digits: int, rounding: str) -> Decimal:
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX, traps=[]).divide(Decimal(int(value.p)), Decimal(int(value.q)))


def _spell(x: Decimal, trim: bool = True) -> str:
    """Without `trim` the digits are the first of more, so none may be dropped and no zero added."""
    fixed = -5 < x.adjusted() < (10 if trim else len(x.as_tuple().digits) - 1)
    digits, mark, exponent = format(x, "f" if fixed else "e").partition("e")
    if trim and "." in digits:
        digits = digits.rstrip("0").rstrip(".")
    return digits + mark + exponent.lstrip("+")
