"""Rational bounds on numbers that are not rational."""

from __future__ import annotations

import decimal
from decimal import Decimal
from fractions import Fraction
from math import isqrt

from .matrices import ZERO

Interval = tuple[Fraction, Fraction]


def root_above(x: Fraction) -> Fraction:
    """At least √x, and within a factor 1 + 2⁻³⁰⁰ of it, since √(a/b) = √(ab)/b."""
    return Fraction(isqrt(x.numerator * x.denominator << 600) + 1, x.denominator << 300) if x else ZERO


def rounded(x: Fraction, digits: int, direction: str) -> Decimal:
    context = decimal.Context(digits, direction, decimal.MIN_EMIN, decimal.MAX_EMAX)
    return context.divide(Decimal(x.numerator), Decimal(x.denominator))


def log_above(x: Fraction) -> Fraction:
    """At least log x, for x > 1. `decimal` rounds ln correctly, so the next number up is a bound."""
    context = decimal.Context(100, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX)
    return Fraction(context.next_plus(context.ln(rounded(x, 100, decimal.ROUND_CEILING))))


def logarithm(x: Fraction) -> Interval:
    """Bounds on log x, for x > 0. They are exact at 1."""
    if x == 1:
        return ZERO, ZERO
    context = decimal.Context(100, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX)
    middle = Fraction(context.ln(rounded(x, 100, decimal.ROUND_CEILING)))
    error = (1 + abs(middle)) / 10**98  # x and its logarithm are each rounded to 100 digits.
    return middle - error, middle + error


def ratio(above: Interval, below: Interval, factor: int) -> Interval:
    """Bounds on factor × above / below, where below is positive."""
    corners = [factor * a / b for a in above for b in below]
    return min(corners), max(corners)


def decibels(x: Fraction) -> Interval:
    return ratio(logarithm(x), logarithm(Fraction(10)), 20)


def arctangent(x: Fraction) -> Interval:
    """For |x| ≤ 1, by Euler's series. Each term is under half the last, so its error stays under 2 units of 2⁻³⁴⁰."""
    a, b = abs(x.numerator), x.denominator
    term, total = (a * b << 340) // (a * a + b * b), 0
    for k in range(1, 342):
        total = total + term
        term = term * 2 * k * a * a // ((2 * k + 1) * (a * a + b * b))
    low = Fraction(total, 2**340)
    high = Fraction(total + 700, 2**340)
    return (low, high) if x >= 0 else (-high, -low)


def any_arctangent(x: Fraction) -> Interval:
    """For x ≥ 0. Above 1 it is 90° less that of 1/x."""
    if x <= 1:
        return arctangent(x)
    eighth = arctangent(Fraction(1))
    rest = arctangent(1 / x)
    return 2 * eighth[0] - rest[1], 2 * eighth[1] - rest[0]


def turn_in_degrees(t: Fraction) -> Interval:
    """Twice the angle of (1 − t) + jt, for t > 0. That angle is 45° + arctan(2t − 1)."""
    x, eighth = 2 * t - 1, arctangent(Fraction(1))
    low, high = ratio(arctangent(x if x <= 1 else -1 / x), eighth, 90)
    start = 90 if x <= 1 else 270
    return start + low, start + high
