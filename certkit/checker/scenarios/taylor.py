"""Matrices that are polynomials on a cell, to within a radius (proofs/scenarios.md, section 2).

They are held in doubles, and each radius covers every rounding. The cell's axes are scaled to [−1, 1].
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import product
from math import comb, factorial, prod
from typing import Any

import numpy as np
from flint import arb_mat, fmpq, fmpq_mpoly
from numpy.typing import NDArray

from certkit.checker.core.cells import Box
from certkit.checker.core.precision import precision
from certkit.checker.errors import limit, require
from certkit.checker.scenarios.quotients import Quotient

Array = NDArray[np.float64]
MAX_MONOMIALS = 500
MAX_BERNSTEIN = 8_192
MAX_ENTRIES = 30_000_000
# A number that is made from non-negative ones by up to 2²⁰ operations in a row is within this factor of the truth.
GROWTH = 1 + 2.0**-30
# More than any sum of underflows, and its square is still a normal double.
TINY = 2.0**-500
# Past this a number is refused, so that no product of two overflows unnoticed.
HUGE = 2.0**400
EXPONENTIAL_TERMS = 14


def up(value: Any) -> Any:
    """An upper bound on a non-negative expression, from its computed value."""
    return value * GROWTH + TINY


def rounding(terms: int) -> float:
    """The error of a sum of so many products, and of a few more operations, as a share of the sum of their sizes."""
    return (terms + 8) * 2.0**-52


def require_finite(*arrays: Array) -> None:
    require(all((np.abs(a) < HUGE).all() for a in arrays), "the enclosure grows past the range of doubles")


def double(value: fmpq) -> float:
    """The nearest one."""
    require(abs(value) < 2**400, "a number of the loop is past the range of doubles")
    return int(value.p) / int(value.q)


class Monomials:
    """The monomials in so many axes up to a total degree, in order of their degrees."""

    def __init__(self, axes: int, degree: int) -> None:
        limit(comb(axes + degree, axes), MAX_MONOMIALS, "the number of monomials on a cell")
        limit((degree + 1) ** axes, MAX_BERNSTEIN, "the number of Bernstein coefficients on a cell")
        self.axes = axes
        self.degree = degree
        self.corners = list(product(range(degree + 1), repeat=axes))
        self.powers = sorted((powers for powers in self.corners if sum(powers) <= degree), key=sum)
        self.size = len(self.powers)
        self.degrees = np.array([sum(powers) for powers in self.powers])
        self.places = {powers: i for i, powers in enumerate(self.powers)}
        # For each monomial, the places of its products with the first ones, as far as those are kept.
        sums = [[tuple(map(sum, zip(a, b))) for b in self.powers if sum(a + b) <= degree] for a in self.powers]
        self.products = [np.array([self.places[powers] for powers in row]) for row in sums]
        self.by_degree = np.equal.outer(np.arange(degree + 1), self.degrees).astype(float)
        # Row i picks the monomials whose product with one of degree i is not kept.
        self.beyond = (np.add.outer(np.arange(degree + 1), self.degrees) > degree).astype(float)

    @cached_property
    def bernstein(self) -> Array:
        """From coefficients to Bernstein coefficients. Each entry is in [−1, 1], and rounded once."""
        d = self.degree
        ways = np.array(
            [
                [sum((-1) ** (k - i) * comb(j, i) * comb(d - j, k - i) for i in range(k + 1)) for k in range(d + 1)]
                for j in range(d + 1)
            ]
        )
        tops = np.ones((len(self.corners), self.size))
        for corners, powers in zip(zip(*self.corners), zip(*self.powers)):
            tops *= ways[np.ix_(corners, powers)]
        return tops / np.array([prod(comb(d, k) for k in powers) for powers in self.powers], dtype=float)


basis_of = lru_cache(maxsize=16)(Monomials)


class TaylorMatrix:
    """At each point t of the cell the matrix is within `radius` of Σ terms[m] tᵐ, entry by entry."""

    def __init__(self, basis: Monomials, terms: Array, radius: Array) -> None:
        self.basis = basis
        self.terms = terms
        self.radius = radius

    @staticmethod
    def of(basis: Monomials, matrix: Array) -> "TaylorMatrix":
        limit(basis.size * matrix.size, MAX_ENTRIES, "the number of coefficients in a matrix of a scenario")
        terms = np.zeros((basis.size, *matrix.shape))
        terms[0] = matrix
        return TaylorMatrix(basis, terms, np.zeros(matrix.shape))

    @staticmethod
    def stacked(parts: Sequence["TaylorMatrix"]) -> "TaylorMatrix":
        limit(sum(part.terms.size for part in parts), MAX_ENTRIES, "the number of coefficients in a scenario's rows")
        terms = np.concatenate([part.terms for part in parts], axis=1)
        return TaylorMatrix(parts[0].basis, terms, np.concatenate([part.radius for part in parts]))

    @cached_property
    def by_degree(self) -> Array:
        """The sums of the sizes of the coefficients of each degree."""
        return np.tensordot(self.basis.by_degree, np.abs(self.terms), 1)

    @cached_property
    def size(self) -> Array:
        """A bound on each entry."""
        return up(self.by_degree.sum(0) + self.radius)

    def part(self, rows: slice, columns: slice) -> "TaylorMatrix":
        return TaylorMatrix(self.basis, self.terms[:, rows, columns], self.radius[rows, columns])

    def __add__(self, other: "TaylorMatrix") -> "TaylorMatrix":
        radius = self.radius + other.radius + rounding(1) * (self.size + other.size)
        return TaylorMatrix(self.basis, self.terms + other.terms, up(radius))

    def __truediv__(self, whole: int) -> "TaylorMatrix":
        return TaylorMatrix(self.basis, self.terms / whole, up((self.radius + rounding(1) * self.size) / whole))

    def __matmul__(self, other: "TaylorMatrix") -> "TaylorMatrix":
        basis = self.basis
        terms = np.zeros((basis.size, len(self.radius), other.radius.shape[1]))
        for term, places in zip(self.terms, basis.products):
            if term.any():
                terms[places] += term @ other.terms[: len(places)]
        dropped = (self.by_degree @ np.tensordot(basis.beyond, np.abs(other.terms), 1)).sum(0)
        loose = self.radius + rounding(basis.size + len(other.radius)) * self.size
        return TaylorMatrix(basis, terms, up(dropped + loose @ other.size + self.size @ other.radius))

    def exp(self, halvings: int) -> "TaylorMatrix":
        """The series of a halved matrix, squared as often."""
        small = self / 2**halvings
        total = one = TaylorMatrix.of(self.basis, np.eye(len(self.radius)))
        rest = exp_above(small.size)
        for k in range(EXPONENTIAL_TERMS, 0, -1):
            total = one + small @ total / k
            rest = up(small.size @ rest)
        rest = up(small.size @ rest / factorial(EXPONENTIAL_TERMS + 1))
        total = TaylorMatrix(self.basis, total.terms, up(total.radius + rest))
        for _ in range(halvings):
            total = total @ total
        return total


def exp_above(matrix: Array) -> Array:
    """An upper bound on the exponential of a non-negative matrix."""
    require_finite(matrix)
    if not matrix.size:
        return matrix
    # Arb's errors are relative to the largest entry, and these bits keep them small against the smallest.
    with precision(256):
        entries = arb_mat(matrix.tolist()).exp().entries()
        require(all(x < HUGE for x in entries), "the plant moves too much in one part of a sample")
        return up(np.array([float(x.abs_upper()) for x in entries]).reshape(matrix.shape))


class Expansion:
    """Turns quotients into Taylor matrices on one cell."""

    def __init__(self, cell: Box, degree: int) -> None:
        self._cell = cell
        self._axes = [i for i, (low, high) in enumerate(cell) if low < high]
        require(degree > 0 or not self._axes, "plan.degree: a cell that is no point needs at least 1")
        self.basis = basis_of(len(self._axes), degree if self._axes else 0)
        self._known: dict[Quotient, tuple[Array, float]] = {}

    def matrix(self, rows: Sequence[dict[Any, Quotient]], columns: Sequence[Any]) -> TaylorMatrix:
        """Each row holds its coefficients by the keys of the columns."""
        places = {key: i for i, key in enumerate(columns)}
        result = TaylorMatrix.of(self.basis, np.zeros((len(rows), len(columns))))
        for i, row in enumerate(rows):
            for key, value in row.items():
                if value not in self._known:
                    self._known[value] = self._expanded(value)
                result.terms[:, i, places[key]], result.radius[i, places[key]] = self._known[value]
        return result

    def _expanded(self, value: Quotient) -> tuple[Array, float]:
        """The Taylor polynomial q of a/b is off by (a − qb)/b. Each round makes one more degree right."""
        ring, basis = value.numerator.context(), self.basis
        scaled = [ring.gen(i) * ((high - low) / 2) + (low + high) / 2 for i, (low, high) in enumerate(self._cell)]
        numerator, denominator = (
            part.compose(*scaled) if scaled else part for part in (value.numerator, value.denominator)
        )
        middle = denominator(*[fmpq(0)] * ring.nvars())
        least = 2 * abs(middle) - _norm(denominator)
        require(least > 0, "a denominator varies too much in a cell")
        series = numerator * 0
        for _ in range(basis.degree + 1):
            step = (numerator - series * denominator) / middle
            series += ring.from_dict({powers: c for powers, c in step.terms() if sum(powers) <= basis.degree})
        terms = np.zeros(basis.size)
        for powers, c in series.terms():
            terms[basis.places[tuple(int(powers[i]) for i in self._axes)]] = double(c)
        return terms, up(double(_norm(numerator - series * denominator) / least) + rounding(1) * np.abs(terms).sum())


def _norm(polynomial: fmpq_mpoly) -> fmpq:
    return sum(map(abs, polynomial.coeffs()), fmpq(0))
