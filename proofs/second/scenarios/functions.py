"""Rational functions of the axes in lowest terms, and sums of variables that have them as coefficients."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from operator import getitem, mul
from typing import TypeVar

from ..errors import limit, require
from ..expressions import Expressions, Quotient
from ..hull import Box, powers_in_bernstein_form
from ..matrices import ONE, ZERO
from ..polynomials import Terms, gcd
from ..rational import LOW, Rational, power_in

Key = TypeVar("Key", bound=Hashable)


class Function:
    """numerator / denominator. The denominator's leading coefficient is 1, so equal functions have equal terms."""

    def __init__(self, numerator: Terms, denominator: Terms) -> None:
        limit(max(len(numerator), len(denominator)), 2_000, "the terms of a coefficient of the loop")
        common = gcd(numerator, denominator) if numerator else denominator
        scale = denominator[max(denominator)] / common[max(common)]
        common = Terms((powers, c * scale) for powers, c in common.items())
        self.numerator = numerator // common
        self.denominator = denominator // common
        self.terms = frozenset(self.numerator.items()), frozenset(self.denominator.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(self.terms)

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __neg__(self) -> Function:
        return Function(-self.numerator, self.denominator)

    def __add__(self, other: Function) -> Function:
        if self.denominator == other.denominator:
            return Function(self.numerator + other.numerator, self.denominator)
        return Function(
            self.numerator * other.denominator + other.numerator * self.denominator,
            self.denominator * other.denominator,
        )

    def __sub__(self, other: Function) -> Function:
        return self + -other

    def __mul__(self, other: Function) -> Function:
        return Function(self.numerator * other.numerator, self.denominator * other.denominator)

    def extent(self, cell: Box) -> tuple[Fraction, Fraction]:
        degrees = [max(self.numerator.degree(axis), self.denominator.degree(axis)) for axis in range(len(cell))]
        limit(prod(d + 1 for d in degrees), 300_000, "the Bernstein coefficients of a cell")
        indices = list(product(*(powers_in_bernstein_form(d, *ends) for d, ends in zip(degrees, cell))))
        numerators, denominators = (
            [sum((c * prod(map(getitem, index, powers)) for powers, c in f.items()), ZERO) for index in indices]
            for f in (self.numerator, self.denominator)
        )
        require(min(denominators) > 0 or max(denominators) < 0, "a denominator keeps its sign in a cell")
        ratios = [a / b for a, b in zip(numerators, denominators)]
        return min(ratios), max(ratios)


class Functions:
    """Makes functions on a box. `divided` has 1/D for each D that was divided by, cancelled or not."""

    def __init__(self, box: Box) -> None:
        self.box = box
        self.unit = Terms({(0,) * len(box): ONE})
        self.zero = self.number(ZERO)
        self.one = self.number(ONE)
        self.divided: set[Function] = set()

    def number(self, x: Fraction) -> Function:
        return self.polynomial([((), x)])

    def polynomial(self, terms: Iterable[tuple[tuple[int, ...], Fraction]]) -> Function:
        """Its powers are those of the first axes. An axis with equal ends is a number."""
        placed = []
        for powers, c in terms:
            axes = list(zip(powers + (0,) * len(self.box), self.box))
            placed.append((tuple(k * (a < b) for k, (a, b) in axes), c * prod(a**k for k, (a, b) in axes if a == b)))
        return Function(Terms.of(placed), self.unit)

    def inverse(self, f: Function) -> Function:
        require(bool(f), "no divisor is zero")
        self.divided.add(Function(self.unit, f.numerator))
        return Function(f.denominator, f.numerator)

    def divide_as(self, reader: Expressions) -> None:
        for f in reader.divisors:
            self.inverse(self.polynomial(f))

    def entry(self, x: Quotient | Fraction) -> Function:
        if isinstance(x, Fraction):
            return self.number(x)
        return reduce(mul, (self.inverse(self.polynomial(f)) for f in x.below.elements()), self.polynomial(x.above))

    def unpacked(self, terms: Iterable[tuple[int, int]], scale: int = 1) -> Function:
        """From terms as a `Rational` has them."""
        axes = range(len(self.box))
        return self.polynomial((tuple(power_in(key, axis) for axis in axes), Fraction(c, scale)) for key, c in terms)

    def matrix(self, M: Rational) -> list[list[Function]]:
        factor = reduce(mul, (self.inverse(self.unpacked(f)) for f in M.below.elements()), self.one)
        rows = (M.rows.get(i, {}).items() for i in range(M.height))
        return [
            [self.unpacked([term for term in row if term[0] & LOW == j], M.scale) * factor for j in range(M.width)]
            for row in rows
        ]

    def substituted(self, terms: dict[Key, Function], known: dict[Key, dict[Key, Function]]) -> dict[Key, Function]:
        return combined((c, known.get(key, {key: self.one})) for key, c in terms.items())

    def solved(self, definitions: dict[Key, dict[Key, Function]]) -> dict[Key, dict[Key, Function]]:
        """Each key in terms of what is not defined here, by elimination in their order."""
        found = dict(definitions)
        for key in definitions:
            factor = self.inverse(self.one - found[key].get(key, self.zero))
            found[key] = {other: c * factor for other, c in found[key].items() if other != key}
            found = {other: self.substituted(terms, {key: found[key]}) for other, terms in found.items()}
        return found


def combined(parts: Iterable[tuple[Function, dict[Key, Function]]]) -> dict[Key, Function]:
    total: dict[Key, Function] = {}
    for factor, terms in parts:
        for key, c in terms.items() if factor else ():
            total[key] = total[key] + factor * c if key in total else factor * c
    return {key: c for key, c in total.items() if c}
