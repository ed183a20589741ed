"""Decimal arithmetic that carries its own error: complex disks, and polynomials with a remainder.

All of it runs in `CONTEXT`, whose operations are each wrong by less than 10⁻⁶⁹ of their result. `SLIP` covers a million
of those, and so also the rounding of the radii themselves.
"""

from __future__ import annotations

import decimal
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from ..enclosures import arctangent
from ..errors import require

CONTEXT = decimal.Context(70, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX)
SLIP = Decimal("1e-62")
NIL = Decimal(0)
UNIT = Decimal(1)
ROUGHLY = decimal.Context(14, decimal.ROUND_CEILING, decimal.MIN_EMIN, decimal.MAX_EMAX)


def real(x: Fraction | int) -> Decimal:
    return CONTEXT.divide(Decimal(x.numerator), Decimal(x.denominator))


PI = real(4 * arctangent(Fraction(1))[0])


def length(x: Decimal, y: Decimal) -> Decimal:
    """At least the modulus of x + jy. The root is quicker in few digits."""
    return ROUGHLY.sqrt(ROUGHLY.plus(x * x + y * y)) * Decimal("1.000000000001")


def sine(x: Decimal) -> Decimal:
    """For |x| < 5, to within 10⁻⁶⁶ |x|. The series alternates."""
    term = total = x
    k = 1
    while abs(term) > abs(x) * Decimal("1e-72"):
        term = -term * x * x / ((k + 1) * (k + 2))
        total, k = total + term, k + 2
    return total


class Disk:
    """The complex numbers within `radius` of x + jy."""

    __slots__ = ("radius", "x", "y")

    def __init__(self, x: Decimal, y: Decimal = NIL, radius: Decimal = NIL) -> None:
        self.x = x
        self.y = y
        self.radius = radius + SLIP * (abs(x) + abs(y) + radius)

    @staticmethod
    def of(x: Fraction | int, y: Fraction | int = 0) -> Disk:
        return Disk(real(x), real(y))

    def __add__(self, other: Disk) -> Disk:
        return Disk(self.x + other.x, self.y + other.y, self.radius + other.radius)

    def __sub__(self, other: Disk) -> Disk:
        return Disk(self.x - other.x, self.y - other.y, self.radius + other.radius)

    def __mul__(self, other: Disk) -> Disk:
        a = abs(self.x) + abs(self.y)
        b = abs(other.x) + abs(other.y)
        radius = a * other.radius + (b + other.radius) * self.radius
        return Disk(self.x * other.x - self.y * other.y, self.x * other.y + self.y * other.x, radius)

    def conjugate(self) -> Disk:
        return Disk(self.x, -self.y, self.radius)

    def above(self) -> Decimal:
        return (self.x * self.x + self.y * self.y).sqrt() * (1 + SLIP) + self.radius

    def below(self) -> Decimal:
        return max(NIL, (self.x * self.x + self.y * self.y).sqrt() * (1 - SLIP) - self.radius)

    def exp(self) -> Disk:
        require(abs(self.x) + self.radius < 10**15 and abs(self.y) < 10**30, "an exponent is moderate")
        size = self.x.exp()
        angle = self.y - 2 * PI * (self.y / (2 * PI)).to_integral_value()
        spread = 2 * self.radius if self.radius < 1 else self.radius.exp()
        return Disk(size * sine(PI / 2 - angle), size * sine(angle), size * (spread + SLIP * (1 + abs(self.y))))


class Series:
    """A function on the cube [−1, 1]ᵈ that is within `rest` of a polynomial. A key has 4 bits for its degree,
    and 4 for each power."""

    def __init__(self, terms: dict[int, Decimal], rest: Decimal = NIL, order: int = 0) -> None:
        self.terms = terms
        self.order = order
        self.norm = sum(map(abs, terms.values()), NIL)
        self.rest = rest + SLIP * (self.norm + rest)

    @staticmethod
    def of(x: Fraction | int) -> Series:
        return Series({0: real(x)} if x else {})

    def __bool__(self) -> bool:
        return bool(self.terms or self.rest)

    def size(self) -> Decimal:
        return self.norm + self.rest

    def __add__(self, other: Series) -> Series:
        terms = dict(self.terms)
        for key, x in other.terms.items():
            terms[key] = terms.get(key, NIL) + x
        return Series(terms, self.rest + other.rest, max(self.order, other.order))

    @cached_property
    def by_degree(self) -> list[tuple[list[tuple[int, Decimal]], Decimal]]:
        """The terms up to each degree, and the norm of those above it."""
        pairs = self.terms.items()
        return [
            ([(k, x) for k, x in pairs if k & 15 <= d], sum((abs(x) for k, x in pairs if k & 15 > d), NIL))
            for d in range(self.order + 1)
        ]

    def __mul__(self, other: Series) -> Series:
        if self.order < other.order:
            return other * self
        rest = self.norm * (other.rest + SLIP * other.norm) + self.rest * other.size()
        if not other.order:
            return Series({k: x * y for y in other.terms.values() for k, x in self.terms.items()}, rest, self.order)
        terms: dict[int, Decimal] = defaultdict(Decimal)
        for key, x in self.terms.items():
            kept, cut = other.by_degree[self.order - (key & 15)]
            rest += abs(x) * cut
            for further, y in kept:
                terms[key + further] += x * y
        return Series(dict(terms), rest, self.order)

    def over(self, other: Series) -> Series:
        centre = other.terms.get(0, NIL)
        least = 2 * abs(centre) - other.size() * (1 + SLIP)
        require(least > 0, "a divisor is far from zero throughout a cell")
        guess = Series({})
        minus = other * Series.of(-1)
        inverse = Series({0: 1 / centre})
        for _ in range(other.order + 1):
            better = guess + (self + guess * minus) * inverse
            guess = Series(better.terms, NIL, better.order)
        if not other.order:
            return self * Series({0: 1 / centre}, other.rest / least / abs(centre))
        return Series(guess.terms, (self + guess * minus).size() / least, guess.order)
