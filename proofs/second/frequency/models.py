"""Matrices of the axes on a cell: as series, as intervals, and under a held input."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from math import comb, factorial, prod
from operator import add, mul

from .. import matrices
from ..enclosures import Interval
from ..errors import Rejected, limit, require
from ..matrices import ONE, ZERO
from ..rational import FIELD, LOW, Divisor, Rational, power_in
from .numbers import NIL, ROUGHLY, SLIP, Series, real

ORDERS = (0, 6, 5, 4, 4, 4, 4, 3, 2, 2, 2, 2, 2)
Grid = list[list[Series]]
Terms = Iterable[tuple[int, int]]
NOTHING = Series({})


def on_cube(intervals: Sequence[Interval]) -> list[Series]:
    wide = [i for i, (a, b) in enumerate(intervals) if a < b]
    limit(len(wide), len(ORDERS) - 1, "the variables of a cell")
    return [
        Series({0: real((a + b) / 2), (16 << 4 * wide.index(i)) + 1: real((b - a) / 2)}, NIL, ORDERS[len(wide)])
        if a < b
        else Series.of(a)
        for i, (a, b) in enumerate(intervals)
    ]


def entry_terms(M: Rational, i: int, j: int) -> list[tuple[int, int]]:
    return [(key, x) for key, x in M.rows.get(i, {}).items() if key & LOW == j]


def in_order(M: Rational) -> list[Divisor]:
    """Its divisors, by their terms when they are monic."""
    return sorted(M.below.elements(), key=lambda f: sorted((key >> FIELD, Fraction(x, max(f)[1])) for key, x in f))


def as_series(M: Rational, values: Sequence[Series]) -> Grid:
    def polynomial(terms: Terms, scale: int) -> Series:
        total = NOTHING
        for key, x in terms:
            factors = [value for axis, value in enumerate(values) for _ in range(power_in(key, axis))]
            total += reduce(mul, factors, Series.of(Fraction(x, scale)))
        return total

    divisors = [polynomial(f, 1) for f in in_order(M)]
    return [
        [
            reduce(Series.over, divisors, polynomial(terms, M.scale)) if (terms := entry_terms(M, i, j)) else NOTHING
            for j in range(M.width)
        ]
        for i in range(M.height)
    ]


def as_interval(M: Rational, cell: Sequence[Interval], column: int = 0) -> Interval:
    def times(x: Interval, y: Interval) -> Interval:
        return min(a * b for a in x for b in y), max(a * b for a in x for b in y)

    def polynomial(terms: Terms, scale: int) -> Interval:
        parts = [
            reduce(times, [e for axis, e in enumerate(cell) for _ in range(power_in(key, axis))], (ONE * x, ONE * x))
            for key, x in terms
        ]
        return sum((a for a, _ in parts), ZERO) / scale, sum((b for _, b in parts), ZERO) / scale

    found = polynomial(entry_terms(M, 0, column), M.scale)
    for a, b in (polynomial(f, 1) for f in M.below.elements()):
        require(a * b > 0, "a divisor's interval does not hold zero")
        found = times(found, (1 / b, 1 / a))
    return found


def product(A: Grid, B: Grid) -> Grid:
    return [[reduce(add, (x * y for x, y in zip(row, col) if x and y), NOTHING) for col in zip(*B)] for row in A]


def each(A: Grid, factor: Series, diagonal: int = 0) -> Grid:
    """factor A + diagonal I."""
    return [[x * factor + Series.of(diagonal * (i == j)) for j, x in enumerate(row)] for i, row in enumerate(A)]


def held_integral(A: Grid, t: Series, terms: int) -> Grid:
    """The integral of exp(As) from 0 to t."""
    n, one = len(A), Series.of(1)
    count, unit = n + terms, matrices.diagonal([ONE] * n)
    M = [[Fraction(ROUGHLY.plus(x.size() * t.size() * (1 + SLIP))) for x in row] for row in A]
    for halvings in range(102):
        limit(halvings, 100, "the halvings of a sample")
        rest = matrices.mix((1, unit), (Fraction(-4, 2**halvings), M))
        with suppress(Rejected):  # It is singular.
            if min(map(min, tail := matrices.solve(rest, unit))) >= 0:
                break
    t = t * Series.of(ONE / 2**halvings)
    X, total = each(A, t), each([[NOTHING] * n] * n, one, 1)
    for k in range(count, 1, -1):
        total = each(product(X, total), Series.of(ONE / k), 1)
    small, errors = ([[Series.of(x * f) for x in row] for row in B] for B, f in ((M, ONE / 2**halvings), (tail, ONE)))
    for _ in range(count):
        errors = product(small, errors)
    total = [[x + Series({}, e.size() / factorial(count + 1)) for x, e in zip(*rows)] for rows in zip(total, errors)]
    exponential = each(product(X, total), one, 1)
    total = each(total, t)
    for _ in range(halvings):
        total = product(each(exponential, one, 1), total)
        exponential = product(exponential, exponential)
    return total


def control_points(f: Series, degrees: Sequence[int]) -> tuple[list[Decimal], Decimal]:
    """With the last variable running fastest; and the error."""
    limit(prod(d + 1 for d in degrees), 4_096, "the control points of a cell")
    table: dict[tuple[int, ...], Decimal] = {}
    error = f.rest + SLIP * f.norm
    for key, x in f.terms.items():
        powers = [key >> 4 * axis + 4 & 15 for axis in range(len(degrees))]
        lowered = tuple(p if p <= d else d - (p - d) % 2 for p, d in zip(powers, degrees))
        for p, k in zip(powers, lowered):
            if k < p:
                error += abs(x) * (1 if k == 0 or p - k > 2 else Decimal("0.385") if k == 1 else Decimal("0.25"))
        table[lowered] = table.get(lowered, NIL) + x

    def converted(part: dict[tuple[int, ...], Decimal], axis: int) -> list[Decimal]:
        if axis == len(degrees):
            return [part.get((), NIL)]
        d, points = degrees[axis], []
        lines = {k: converted({p[1:]: x for p, x in part.items() if p[0] == k}, axis + 1) for k in {p[0] for p in part}}
        for j in range(d + 1):
            signed = [sum(comb(j, i) * comb(d - j, k - i) * (-1) ** (k - i) for i in range(k + 1)) for k in lines]
            weights = [Decimal(w) / comb(d, k) for w, k in zip(signed, lines)]
            points += [sum(map(mul, weights, column), NIL) for column in zip(*lines.values())]
        return points

    return converted(table or {(0,) * len(degrees): NIL}, 0), error
