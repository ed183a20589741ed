"""Matrices of rational functions of the axes, with the denominators that docs/format/inequalities.md gives them.

A term is known by one integer: its column in the lowest 32 bits, and the power of each axis in 32 more bits each. So
adding the integer of a monomial multiplies by it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from math import gcd, lcm

from .errors import limit, require
from .matrices import Matrix, solve, zeros

FIELD = 32
LOW = 2**FIELD - 1
Rows = dict[int, dict[int, int]]
# The terms of a polynomial whose coefficients have no common factor, and whose leading one is positive.
Divisor = frozenset[tuple[int, int]]


def power_in(key: int, axis: int) -> int:
    return key >> FIELD * (axis + 1) & LOW


def highest_powers(keys: Iterable[int], axes: int) -> list[int]:
    monomials = {key & ~LOW for key in keys}
    return [max((power_in(key, axis) for key in monomials), default=0) for axis in range(axes)]


def times_polynomial(rows: Rows, terms: Iterable[tuple[int, int]]) -> Rows:
    result: Rows = {i: defaultdict(int) for i in rows}
    for monomial, c in terms:
        for i, row in rows.items():
            target = result[i]
            for key, x in row.items():
                target[key + monomial] += c * x
    return result


class Rational:
    """The non-zero terms of each row, over a positive whole number and a product of powers of divisors."""

    def __init__(self, height: int, width: int, rows: Rows, scale: int = 1, below: Iterable[Divisor] = ()) -> None:
        common = gcd(scale, *(x for row in rows.values() for x in row.values()))
        self.height = height
        self.width = width
        self.scale = scale // common
        self.rows = {i: kept for i, row in rows.items() if (kept := {key: x // common for key, x in row.items() if x})}
        self.below: Counter[Divisor] = Counter(below if self.rows else ())

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __add__(self, other: Rational) -> Rational:
        return gathered(self.height, self.width, [(0, 0, self), (0, 0, other)])

    def __sub__(self, other: Rational) -> Rational:
        return self + other * -1

    def __mul__(self, factor: Rational | Fraction | int) -> Rational:
        """Times a number, or a matrix of one entry."""
        other = factor if isinstance(factor, Rational) else scalar(factor)
        rows = times_polynomial(self.rows, other.rows.get(0, {}).items())
        return Rational(self.height, self.width, rows, self.scale * other.scale, self.below + other.below)

    def __matmul__(self, other: Rational) -> Rational:
        assert self.width == other.height
        rows: Rows = {i: defaultdict(int) for i in self.rows}
        for i, row in self.rows.items():
            target = rows[i]
            for key, x in row.items():
                monomial = key & ~LOW
                for further, y in other.rows.get(key & LOW, {}).items():
                    target[monomial + further] += x * y
        return Rational(self.height, other.width, rows, self.scale * other.scale, self.below + other.below)

    @property
    def T(self) -> Rational:
        rows: Rows = defaultdict(dict)
        for i, row in self.rows.items():
            for key, x in row.items():
                rows[key & LOW][(key & ~LOW) + i] = x
        return Rational(self.width, self.height, rows, self.scale, self.below)

    def degrees(self, axes: int) -> list[int]:
        """Those of the numerator."""
        return highest_powers((key for row in self.rows.values() for key in row), axes)

    def take(self, rows: Iterable[int]) -> Rational:
        return choose(rows, self.height) @ self

    def columns(self, chosen: Iterable[int]) -> Rational:
        return self @ choose(chosen, self.width).T

    def copies(self, count: int) -> Rational:
        """diag(M, …, M)."""
        parts = [(i * self.height, i * self.width, self) for i in range(count)]
        return gathered(count * self.height, count * self.width, parts)

    def numerator_over(self, below: Counter[Divisor]) -> Rows:
        rows = self.rows
        for divisor in (below - self.below).elements():
            rows = times_polynomial(rows, divisor)
        return rows

    def varies(self) -> bool:
        return bool(self.below) or any(key > LOW for row in self.rows.values() for key in row)

    def numbers(self) -> Matrix:
        require(not self.varies(), "a matrix that has to be constant is so")
        A = zeros(self.height, self.width)
        for i, row in self.rows.items():
            for j, x in row.items():
                A[i][j] = Fraction(x, self.scale)
        return A

    def inverse(self, divisors: set[Divisor]) -> Rational:
        """D adj(N) / det(N), for the matrix N/D. The factors of det(N) join the divisors."""
        size = self.height
        if not self.varies():
            return constant(solve(self.numbers(), identity(size).numbers()), size)
        limit(size, 12, "the size of a matrix that varies and is inverted")
        N = Rational(size, size, self.rows)
        adjugate = identity(size)
        for k in range(1, size + 1):  # Faddeev and LeVerrier: after the last step, N adjugate = trace I.
            image = N @ adjugate
            trace = gathered(1, 1, [(0, 0, image.take([i]).columns([i])) for i in range(size)]) * Fraction(1, k)
            if k < size:
                adjugate = image - identity(size) * trace
        require(bool(trace), "a matrix that is inverted is not singular")
        factor, below = factors(trace.rows[0])
        divisors.update(below)
        rows = Rational(size, size, adjugate.rows).numerator_over(self.below)
        return Rational(size, size, rows, adjugate.scale, below) * Fraction(self.scale * trace.scale, factor)


def factors(terms: dict[int, int]) -> tuple[int, Counter[Divisor]]:
    """A polynomial as a number, times each axis that divides it, times a rest."""
    below, monomial = Counter[Divisor](), 0
    for axis in range(max(terms).bit_length() // FIELD):
        unit = 1 << FIELD * (axis + 1)
        power = min(power_in(key, axis) for key in terms)
        below[frozenset({(unit, 1)})], monomial = power, monomial + unit * power
    factor = gcd(*terms.values()) * (1 if terms[max(terms)] > 0 else -1)
    if len(terms) > 1:
        below[frozenset((key - monomial, c // factor) for key, c in terms.items())] = 1
    return factor, +below


def gathered(
    height: int, width: int, parts: Sequence[tuple[int, int, Rational]], at_least: Iterable[Divisor] = ()
) -> Rational:
    """The sum of matrices that are each set down at a row and a column, over the largest power of each divisor."""
    below = Counter(at_least)
    scale = lcm(*(part.scale for _, _, part in parts))
    for _, _, part in parts:
        below |= part.below
    rows: Rows = defaultdict(lambda: defaultdict(int))
    for top, left, part in parts:
        weight = scale // part.scale
        for i, row in part.numerator_over(below).items():
            target = rows[top + i]
            for key, x in row.items():
                target[left + key] += weight * x
    return Rational(height, width, rows, scale, below)


def stacked(*bands: Sequence[Rational]) -> Rational:
    """The matrix with these rows of blocks."""
    tops = list(accumulate((band[0].height for band in bands), initial=0))
    lefts = list(accumulate((part.width for part in bands[0]), initial=0))
    parts = [(top, left, part) for top, band in zip(tops, bands) for left, part in zip(lefts, band)]
    return gathered(tops[-1], lefts[-1], parts)


def constant(A: Matrix, width: int) -> Rational:
    scale = lcm(*(x.denominator for row in A for x in row))
    rows = {i: {j: x.numerator * (scale // x.denominator) for j, x in enumerate(row)} for i, row in enumerate(A)}
    return Rational(len(A), width, rows, scale)


def scalar(x: Fraction | int) -> Rational:
    return Rational(1, 1, {0: {0: x.numerator}}, x.denominator)


def variable(axis: int) -> Rational:
    return Rational(1, 1, {0: {1 << FIELD * (axis + 1): 1}})


def nothing(height: int, width: int) -> Rational:
    return Rational(height, width, {})


def choose(entries: Iterable[int], width: int) -> Rational:
    """The map that takes these entries out of a vector."""
    rows = {i: {j: 1} for i, j in enumerate(entries)}
    return Rational(len(rows), width, rows)


def identity(size: int) -> Rational:
    return choose(range(size), size)
