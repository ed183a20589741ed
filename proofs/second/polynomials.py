"""Polynomials in s or z and the parameters, with their greatest common divisor (docs/format/equations.md)."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from operator import add, sub

from .errors import limit
from .expressions import bits
from .matrices import ONE, ZERO


class Terms(dict[tuple[int, ...], Fraction]):
    """The non-zero coefficients, by the power of each variable."""

    @staticmethod
    def of(terms: Iterable[tuple[tuple[int, ...], Fraction]]) -> Terms:
        total: dict[tuple[int, ...], Fraction] = {}
        for powers, c in terms:
            total[powers] = total.get(powers, ZERO) + c
        return Terms(term for term in total.items() if term[1])

    def __add__(self, other: Terms) -> Terms:
        return Terms.of([*self.items(), *other.items()])

    def __neg__(self) -> Terms:
        return Terms((powers, -c) for powers, c in self.items())

    def __mul__(self, other: Terms) -> Terms:
        return Terms.of((tuple(map(add, a, b)), c * d) for a, c in self.items() for b, d in other.items())

    def __floordiv__(self, divisor: Terms) -> Terms:
        """By a polynomial that divides this one."""
        rest = self
        quotient = Terms()
        lead = max(divisor)
        while rest:
            term = Terms({tuple(map(sub, max(rest), lead)): rest[max(rest)] / divisor[lead]})
            quotient.update(term)
            rest += -term * divisor
        return quotient

    def degree(self, axis: int = 0) -> int:
        return max((powers[axis] for powers in self), default=0)

    def coefficient(self, power: int, axis: int = 0, times: int = 0) -> Terms:
        """That of this power of one variable, multiplied by another power of it."""
        return Terms(((*p[:axis], times, *p[axis + 1 :]), c) for p, c in self.items() if p[axis] == power)

    def within_limits(self) -> Terms:
        limit(len(self), 2_000, "the terms of a ratio")
        for powers, c in self.items():
            limit(max(powers), 100, "the degree of a ratio")
            limit(bits(c), 20_000, "the bits of a coefficient")
        return self


def product(f: Terms, g: Terms) -> Terms:
    limit(len(f) * len(g), 20_000, "the pairs of terms in a product")
    return (f * g).within_limits()


def gcd(f: Terms, g: Terms, axis: int = 0) -> Terms:
    """Up to a number, of two polynomials that are not zero and hold no variable before this axis.

    By Gauss's lemma it is that of the contents times that of the primitive parts, which Euclid's algorithm finds.
    """
    if len(f) == 1 or len(g) == 1:
        return Terms({tuple(map(min, *f, *g)): ONE})
    first, f = content_and_rest(f, axis)
    second, g = content_and_rest(g, axis)
    while True:
        order = g.degree(axis)
        while f and (power := f.degree(axis)) >= order:
            f = f * g.coefficient(order, axis) + -f.coefficient(power, axis, power - order) * g
        if not f:
            return gcd(first, second, axis + 1) * g
        f, g = g, content_and_rest(f, axis)[1]


def content_and_rest(f: Terms, axis: int) -> tuple[Terms, Terms]:
    """The gcd of its coefficients in one variable, scaled so that the rest has the leading coefficient 1."""
    coefficients = sorted((f.coefficient(power, axis) for power in {powers[axis] for powers in f}), key=len)
    common = reduce(lambda a, b: gcd(a, b, axis + 1), coefficients)
    content = Terms((powers, c * f[max(f)] / common[max(common)]) for powers, c in common.items())
    return content, f // content
