"""Numbers and matrices that are polynomials on a cell, to within a radius (docs/format/scenarios.md).

Two facts bound every rounding. A float operation is off by at most 2⁻⁵³ of its result, or else underflows. So a sum of
n products is off by less than `slip(n)` times the sum of their sizes, and a value that is made from numbers that are
not negative, by fewer than 2²² operations in a row, is below `up` of what was computed. `up` covers underflows too.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from math import comb, factorial, prod
from operator import add, mul

from ..errors import limit, require
from ..exponential import exponential
from ..hull import Box, powers_in_bernstein_form
from ..matrices import ONE, ZERO
from ..polynomials import Terms
from .functions import Function

LARGEST = 2.0**400
# So many binary places leave an error far below what `up` adds to an entry of 1.
PLACES = 256
SERIES_DEGREE = 14


def up(x: float) -> float:
    return x * (1 + 2.0**-30) + 2.0**-500


def slip(products: int) -> float:
    return (products + 4) * 2.0**-52


def in_range(x: float | Fraction) -> float:
    """The nearest float. What is not a number fails too."""
    require(-LARGEST < x < LARGEST, "each number of an enclosure is below 2^400")
    return float(x)


def norm(values: Iterable[float]) -> float:
    return sum(map(abs, values))


class Monomials:
    """Those in so many axes up to a total degree, lowest degree first."""

    def __init__(self, axes: int, degree: int) -> None:
        limit(comb(axes + degree, degree), 500, "the monomials on a cell")
        limit((degree + 1) ** axes, 8_192, "the Bernstein coefficients on a cell")
        self.axes, self.degree = axes, degree
        self.powers = sorted((p for p in product(range(degree + 1), repeat=axes) if sum(p) <= degree), key=sum)
        self.count = len(self.powers)
        self.degrees = [*map(sum, self.powers)]
        # The first place of each degree, and then the count.
        self.starts = [*map(self.degrees.index, range(degree + 1)), self.count]
        place = {p: i for i, p in enumerate(self.powers)}
        # For each monomial, the places of its products with the first ones, as far as those are kept.
        self.products = [
            [place[tuple(map(add, p, q))] for q in self.powers[: self.starts[degree - sum(p) + 1]]] for p in self.powers
        ]

    @cached_property
    def bernstein(self) -> list[list[float]]:
        """For each index, the Bernstein coefficient of each monomial on [−1, 1]. None is above 1 in size."""
        table = powers_in_bernstein_form(self.degree, -ONE, ONE)
        return [
            [prod(row[k] for row, k in zip(index, p)) / prod(row[0] for row in index) for p in self.powers]
            for index in product(table, repeat=self.axes)
        ]


monomials = lru_cache(maxsize=16)(Monomials)


class Taylor:
    """`sizes` has the sum of the sizes of the coefficients of each degree, and `size` bounds the number."""

    def __init__(self, basis: Monomials, terms: list[float], radius: float) -> None:
        self.basis = basis
        self.terms = terms
        self.radius = radius
        self.sizes = [norm(terms[a:b]) for a, b in zip(basis.starts, basis.starts[1:])]
        self.size = in_range(up(sum(self.sizes) + radius))

    def over(self, whole: int) -> Taylor:
        return Taylor(self.basis, [x / whole for x in self.terms], up((self.radius + slip(1) * self.size) / whole))


def dot(pairs: list[tuple[Taylor, Taylor]]) -> Taylor:
    basis = pairs[0][0].basis
    terms = [0.0] * basis.count
    radius = 0.0
    rounding = slip(basis.count * len(pairs))
    for a, b in pairs:
        for x, places in zip(a.terms, basis.products):
            for place, y in zip(places, b.terms) if x else ():
                terms[place] += x * y
        radius += sum(x * sum(b.sizes[basis.degree - i + 1 :]) for i, x in enumerate(a.sizes))
        radius += (a.radius + rounding * a.size) * b.size + a.size * b.radius
    return Taylor(basis, terms, up(radius))


# Matrices have names for their rows and columns, and leave out the entries that are zero. `Sizes` has none negative.
Matrix = dict[str, dict[str, Taylor]]
Sizes = dict[str, dict[str, float]]


def products(*factors: tuple[Matrix, Matrix]) -> Matrix:
    """The sum of the products of these pairs."""
    pairs: dict[str, dict[str, list[tuple[Taylor, Taylor]]]] = {i: {} for A, _ in factors for i in A}
    for A, B in factors:
        for i, row in A.items():
            for k, a in row.items():
                for j, b in B.get(k, {}).items():
                    pairs[i].setdefault(j, []).append((a, b))
    return {i: {j: dot(found) for j, found in row.items()} for i, row in pairs.items()}


def sizes_of(A: Matrix) -> Sizes:
    return {i: {j: x.size for j, x in row.items()} for i, row in A.items()}


def times(A: Sizes, B: Sizes) -> Sizes:
    """An upper bound on the product."""
    total: Sizes = {i: {} for i in A}
    for i, row in A.items():
        for k, a in row.items():
            for j, b in B.get(k, {}).items():
                total[i][j] = total[i].get(j, 0) + a * b
    return {i: {j: up(x) for j, x in row.items()} for i, row in total.items()}


def applied(row: dict[str, float], vector: dict[str, float]) -> float:
    return up(sum(map(mul, row.values(), (vector.get(key, 0) for key in row))))


def exp_above(A: Sizes) -> Sizes:
    """An upper bound on the exponential. An entry is zero unless a path leads to it."""
    names, found = list(A), {}
    if names:
        middle, radius, _ = exponential([[Fraction(A[i].get(j, 0)) for j in names] for i in names], PLACES)
        for i, row in zip(names, middle):
            reached = [i]
            for k in reached:
                reached += [j for j in A[k] if j not in reached]
            found[i] = {j: up(in_range(Fraction(row[names.index(j)] + radius, 2**PLACES))) for j in reached}
    return found


class Cell:
    """Makes Taylor numbers on a cell of the loop's axes."""

    def __init__(self, box: Box, degree: int) -> None:
        self.box = box
        ranged = [axis for axis, (a, b) in enumerate(box) if a < b]
        require(degree > 0 or not ranged, "the degree is at least 1 on a cell that is no point")
        self.basis = monomials(len(ranged), degree if ranged else 0)
        self.origin = self.basis.powers[0]
        self.axes = [
            Terms.of([(self.origin, (a + b) / 2), (tuple(int(i == axis) for i in ranged), (b - a) / 2)])
            for axis, (a, b) in enumerate(box)
        ]
        self.known: dict[Function, Taylor] = {}
        self.zero, self.one, self.minus_one = (
            Taylor(self.basis, [x] + [0.0] * (self.basis.count - 1), 0) for x in (0.0, 1.0, -1.0)
        )

    def scaled(self, f: Terms) -> Terms:
        total = Terms()
        for powers, c in f.items():
            term = Terms({self.origin: c})
            for axis, power in zip(self.axes, powers):
                for _ in range(power):
                    term *= axis
            total += term
        return total

    def expanded(self, f: Function) -> Taylor:
        """Long division from the lowest monomial up, after which the error is what is left, over the denominator."""
        if f not in self.known:
            left = self.scaled(f.numerator)
            denominator = self.scaled(f.denominator)
            terms = []
            middle = denominator.get(self.origin, ZERO)
            least = 2 * abs(middle) - sum(map(abs, denominator.values()))
            require(least > 0, "a denominator's constant term outweighs its others on a cell")
            for powers in self.basis.powers:
                # What the float lacks stays in `left`.
                terms.append(in_range(left.get(powers, ZERO) / middle))
                left += Terms({powers: -Fraction(terms[-1])}) * denominator
            radius = sum(map(abs, left.values()), ZERO) / least
            self.known[f] = Taylor(self.basis, terms, up(in_range(radius)) if radius else 0)
        return self.known[f]

    def matrix(self, rows: dict[str, dict[str, Function]]) -> Matrix:
        return {i: {j: self.expanded(f) for j, f in row.items()} for i, row in rows.items()}

    def exp(self, A: Matrix, halvings: int) -> Matrix:
        """A has a row for each of its columns."""
        small = {i: {j: x.over(2**halvings) for j, x in row.items()} for i, row in A.items()}
        total = identity = {i: {i: self.one} for i in A}
        Y = sizes_of(small)
        rest = times(Y, exp_above(Y))
        for k in range(SERIES_DEGREE, 0, -1):
            step = {i: {j: x.over(k) for j, x in row.items()} for i, row in small.items()}
            total = products((identity, identity), (step, total))
            rest = times(Y, rest)
        for i, row in rest.items():
            for j, x in row.items():
                entry = total[i].get(j, self.zero)
                total[i][j] = Taylor(self.basis, entry.terms, up(entry.radius + x / factorial(SERIES_DEGREE + 1)))
        for _ in range(halvings):
            total = products((total, total))
        return total
