"""Taylor models: functions on the cube [−1, 1]ᵈ, as polynomials whose coefficients are balls (proofs/frequency.md).

A model holds a function if, at each point of the cube, some choice of the coefficients within their balls gives its
value. A function that is constant is a plain ball.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from math import comb, factorial
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.parametric import Parametric, powers_of
from certkit.checker.core.rationals import identity
from certkit.checker.errors import limit, require

# The total degree that is kept, by the number of variables. It holds a product to two thousand pairs of terms.
ORDERS = (0, 6, 5, 4, 4, 4, 4, 3, 2, 2, 2, 2, 2)
MAX_POINTS = 4_096
MAX_SQUARINGS = 100
# A monomial is one integer in this base. Its last digit is its total degree, and the others are its powers.
BASE = 16
# A `Taylor` or an `arb`, and a list of rows of them.
Function = Any
Table = list[list[Function]]
ZERO = arb(0)
ONE = arb(1)
UNKNOWN = arb(0, 1)


class Taylor:
    """Σ terms[m] · m. What a product has above the `order` goes into the radius of the constant term."""

    def __init__(self, terms: dict[int, arb], order: int) -> None:
        self.terms, self.order = terms, order

    def __add__(self, other: Function) -> "Taylor":
        terms = dict(self.terms)
        for m, c in terms_of(other).items():
            terms[m] = terms[m] + c if m in terms else c
        return Taylor(terms, self.order)

    def __mul__(self, other: Function) -> "Taylor":
        if not isinstance(other, Taylor):
            return Taylor({m: c * other for m, c in self.terms.items()}, self.order)
        terms, spilt = {0: ZERO}, ZERO
        for m, c in self.terms.items():
            kept, rest = other._parted[self.order - m % BASE]
            spilt += abs(c) * rest
            for k, d in kept:
                terms[m + k] = terms.get(m + k, ZERO) + c * d
        terms[0] += spilt * UNKNOWN
        return Taylor(terms, self.order)

    __radd__, __rmul__ = __add__, __mul__

    @cached_property
    def _parted(self) -> list[tuple[list[tuple[int, arb]], arb]]:
        """For each degree, the terms up to it and the size of the others."""
        graded = [[(m, c) for m, c in self.terms.items() if m % BASE == d] for d in range(self.order + 1)]
        sizes = [sum((abs(c) for _, c in terms), ZERO) for terms in graded]
        return [(sum(graded[: d + 1], []), sum(sizes[d + 1 :], ZERO)) for d in range(self.order + 1)]


def terms_of(f: Function) -> dict[int, arb]:
    return f.terms if isinstance(f, Taylor) else {0: f}


def size(f: Function) -> arb:
    """At least |f|, throughout the cube."""
    return sum(map(abs, terms_of(f).values()), ZERO).upper()


def variables(intervals: Box) -> list[Function]:
    """Each interval as a function on the cube, which has an axis for each that has two ends."""
    wide = [i for i, (a, b) in enumerate(intervals) if a < b]
    limit(len(wide), len(ORDERS) - 1, "the number of parameters and fractions of a sample that vary")
    found: list[Function] = [arb((a + b) / 2) for a, b in intervals]
    for axis, i in enumerate(wide):
        half = arb((intervals[i][1] - intervals[i][0]) / 2)
        found[i] = Taylor({0: found[i], BASE ** (axis + 1) + 1: half}, ORDERS[len(wide)])
    return found


def quotient(numerator: Function, denominator: Function) -> Function:
    """Any polynomial q will do, as the quotient is q + (numerator − q · denominator) / denominator."""
    if not isinstance(denominator, Taylor):
        require(abs(denominator) > 0, "a denominator is not proved non-zero in a cell")
        return numerator * (1 / denominator)
    centre = denominator.terms[0].mid()
    least = abs(centre) - size(denominator + -centre)
    require(least > 0, "a denominator is not proved non-zero in a cell")
    q = Taylor({0: ZERO}, denominator.order)
    for _ in range(denominator.order + 1):
        better = q + (numerator + q * denominator * -1) * (1 / centre)
        q = Taylor({m: c.mid() for m, c in better.terms.items()}, q.order)
    return q + size(numerator + q * denominator * -1) / least * UNKNOWN


def enclosed(matrix: Parametric, values: Sequence[Function]) -> Table:
    """The matrix, with these functions for its axes."""

    def polynomial(terms: Iterable[tuple[int, fmpq]]) -> Function:
        total = ZERO
        for m, c in terms:
            term = arb(c)
            for value, power in zip(values, powers_of(m, len(values))):
                for _ in range(power):
                    term = term * value
            total = total + term
        return total

    def entry(i: int, j: int) -> Function:
        terms = [(m, c[i, j]) for m, c in matrix.terms.items() if c[i, j]]
        value = polynomial(terms)
        for divisor in divisors if terms else ():
            value = quotient(value, divisor)
        return value

    divisors = [polynomial(divisor) for divisor in matrix.denominator.elements()]
    return [[entry(i, j) for j in range(matrix.width)] for i in range(matrix.height)]


def is_zero(f: Function) -> bool:
    return not isinstance(f, Taylor) and f.is_zero()


def times(left: Table, right: Table) -> Table:
    columns = [[(k, y) for k, y in enumerate(column) if not is_zero(y)] for column in zip(*right)]
    return [[sum((row[k] * y for k, y in column if not is_zero(row[k])), ZERO) for column in columns] for row in left]


def plus_identity(table: Table, factor: int) -> Table:
    return [[x + arb(factor) if i == j else x for j, x in enumerate(row)] for i, row in enumerate(table)]


def integral(a: Table, time: Function, terms: int) -> Table:
    """∫₀ᵗ exp(As) ds, from n + `terms` terms of its series. Each entry has its own error, in its own unit."""
    n, count = len(a), len(a) + terms
    sizes = fmpq_mat([[(size(x) * size(time)).upper().fmpq() for x in row] for row in a])
    halvings = 0
    while (geometric := _sum_of_powers(sizes * fmpq(4, 2**halvings))) is None:
        halvings += 1
        limit(halvings, MAX_SQUARINGS, "the logarithm of how far the plant moves in one sample")
    time = time * arb(fmpq(1, 2**halvings))
    step = [[x if is_zero(x) else x * time for x in row] for row in a]
    series = plus_identity([[ZERO] * n] * n, 1)
    for k in range(count, 1, -1):
        series = plus_identity([[x * (ONE / k) for x in row] for row in times(step, series)], 1)
    tails = (arb_mat(sizes / 2**halvings) ** count * arb_mat(geometric) / factorial(count + 1)).tolist()
    series = [[x + tail * UNKNOWN for x, tail in zip(*pair)] for pair in zip(series, tails)]
    total = [[x if is_zero(x) else x * time for x in row] for row in series]
    exponential = plus_identity(times(step, series), 1)
    for _ in range(halvings):
        total = times(plus_identity(exponential, 1), total)
        exponential = times(exponential, exponential)
    return total


def _sum_of_powers(m: fmpq_mat) -> fmpq_mat | None:
    """For M ≥ 0 the sum converges exactly if I − M has an inverse with no negative entry."""
    rest = identity(m.nrows()) - m
    return None if rest.det() == 0 or min((inverse := rest.inv()).entries()) < 0 else inverse


def control_points(functions: Sequence[Function], degrees: Sequence[int]) -> tuple[arb_mat, list[arb]]:
    """A column for each function, and its error. Within these, the functions' values are in the hull of the rows."""
    monomials = tuple(sorted({m for f in functions for m in terms_of(f)}))
    basis, losses = _basis(monomials, tuple(degrees))
    columns = [[terms_of(f).get(m, ZERO) for m in monomials] for f in functions]
    errors = [sum((c.rad() + abs(c.mid()) * loss for c, loss in zip(column, losses)), ZERO) for column in columns]
    return basis * arb_mat(columns).mid().transpose(), errors


@lru_cache(maxsize=64)
def _basis(monomials: tuple[int, ...], degrees: tuple[int, ...]) -> tuple[arb_mat, list[fmpq]]:
    """The Bernstein coefficients of each monomial, with any power above its degree lowered; and the loss."""
    columns, losses = [], []
    for m in monomials:
        column, loss = [fmpq(1)], fmpq(0)
        for axis, d in enumerate(degrees):
            power = m // BASE ** (axis + 1) % BASE
            k = power if power <= d else d - (power - d) % 2
            # |x − x³| < 0.385, and |xᵏ − xᵏ⁺²| ≤ 1/4 from k = 2 on.
            loss += 0 if k == power else 1 if k == 0 or power > k + 2 else fmpq(385 if k == 1 else 250, 1000)
            line = [
                fmpq(sum(comb(j, i) * comb(d - j, k - i) * (-1) ** (k - i) for i in range(k + 1)), comb(d, k))
                for j in range(d + 1)
            ]
            limit(len(column) * len(line), MAX_POINTS, "the number of control points of a cell")
            column = [x * y for x in column for y in line]
        columns.append(column)
        losses.append(loss)
    return arb_mat(fmpq_mat(columns).transpose()), losses


def span(f: Parametric, cell: Box, column: int = 0) -> tuple[fmpq, fmpq]:
    """Bounds on one entry of a row, by exact interval arithmetic. For an affine entry they are its range."""

    def product(x: tuple[fmpq, fmpq], y: tuple[fmpq, fmpq]) -> tuple[fmpq, fmpq]:
        corners = [a * b for a in x for b in y]
        return min(corners), max(corners)

    def polynomial(terms: Iterable[tuple[int, fmpq]]) -> tuple[fmpq, fmpq]:
        low = high = fmpq(0)
        for m, c in terms:
            term = c, c
            for ends, power in zip(cell, powers_of(m, len(cell))):
                for _ in range(power):
                    term = product(term, ends)
            low, high = low + term[0], high + term[1]
        return low, high

    found = polynomial((m, c[0, column]) for m, c in f.terms.items())
    for divisor in f.denominator.elements():
        low, high = polynomial(divisor)
        require(low * high > 0, "a denominator is not proved non-zero in a cell")
        found = product(found, (1 / high, 1 / low))
    return found
