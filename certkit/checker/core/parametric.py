"""Matrices whose entries are rational functions of the axes of a box (proofs/inequalities.md).

A matrix is a polynomial with matrix coefficients, over a product of powers of divisors. Nothing is ever cancelled: a
sum takes the larger power of each divisor, and a product adds the powers. A zero matrix has no divisors.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate

from flint import fmpq, fmpq_mat

from certkit.checker.core.products import Factor
from certkit.checker.core.rationals import identity
from certkit.checker.errors import limit, require

MAX_TERM_PAIRS = 4_000_000
MAX_INVERTED = 12
# A monomial is one integer, with this many bits for the power of each axis. To multiply two, add them.
SHIFT = 32
# The terms of a polynomial with the leading coefficient 1, in order.
Divisor = tuple[tuple[int, fmpq], ...]


def monomial(powers: Iterable[int]) -> int:
    return sum(int(power) << (SHIFT * axis) for axis, power in enumerate(powers))


def powers_of(monomial: int, axes: int) -> list[int]:
    return [(monomial >> (SHIFT * axis)) & ((1 << SHIFT) - 1) for axis in range(axes)]


def degrees_of(monomials: Iterable[int], axes: int) -> list[int]:
    """The highest power of each axis."""
    return [max(column) for column in zip([0] * axes, *(powers_of(m, axes) for m in monomials))]


class Parametric:
    """Σ terms[m] · m over the monomials m, divided by Π divisor^denominator[divisor]. It is never changed once made."""

    is_identity = False
    # The last right factor, with the product. Each claim about a large loop forms the same products again.
    _recent: "tuple[Parametric, Parametric] | None" = None

    def __init__(
        self, height: int, width: int, terms: dict[int, fmpq_mat], denominator: Counter[Divisor] | None = None
    ) -> None:
        zero = fmpq_mat(height, width)
        self.height = height
        self.width = width
        self.terms = {m: c for m, c in terms.items() if c != zero}
        self.denominator = denominator if denominator and self.terms else Counter()

    @staticmethod
    def of(value: "fmpq_mat | fmpq | int | Parametric") -> "Parametric":
        """A constant. A number becomes a 1 × 1 matrix."""
        if isinstance(value, Parametric):
            return value
        table = value if isinstance(value, fmpq_mat) else fmpq_mat([[value]])
        return Parametric(table.nrows(), table.ncols(), {0: table})

    @staticmethod
    def polynomial(terms: Iterable[tuple[int, fmpq]]) -> "Parametric":
        return Parametric(1, 1, {m: fmpq_mat([[c]]) for m, c in terms})

    @staticmethod
    def axis(index: int) -> "Parametric":
        return Parametric.polynomial([(1 << (SHIFT * index), fmpq(1))])

    @property
    def is_constant(self) -> bool:
        return not self.denominator and self.terms.keys() <= {0}

    @property
    def value(self) -> fmpq_mat:
        require(self.is_constant, "a matrix that has to be constant depends on a parameter")
        return self.terms[0] if self else fmpq_mat(self.height, self.width)

    @property
    def split(self) -> tuple["Parametric", fmpq]:
        """A matrix and a number, of which this is the product."""
        return self, fmpq(1)

    @cached_property
    def integers(self) -> Factor:
        return Factor(self.value)

    @cached_property
    def T(self) -> "Parametric":
        if self.is_identity:
            return self
        return Parametric(self.width, self.height, {m: c.transpose() for m, c in self.terms.items()}, self.denominator)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> "Parametric":
        return self * -1

    def __sub__(self, other: "Parametric") -> "Parametric":
        return self + -other

    def __add__(self, other: "Parametric") -> "Parametric":
        assert (self.height, self.width) == (other.height, other.width)
        if not (self and other):
            return self or other
        denominator = self.denominator | other.denominator
        terms = dict(self.over(denominator))
        for m, c in other.over(denominator).items():
            terms[m] = terms[m] + c if m in terms else c
        return Parametric(self.height, self.width, terms, denominator)

    def __matmul__(self, other: "Parametric") -> "Parametric":
        assert self.width == other.height
        (left, a), (right, b) = self.split, other.split
        if left.is_identity or right.is_identity:
            return (right if left.is_identity else left) * (a * b)
        recent = left._recent
        if recent is None or (recent[0].denominator, recent[0].terms) != (right.denominator, right.terms) or not right:
            terms = _product(left.terms, right.terms)
            recent = left._recent = (
                right,
                Parametric(self.height, other.width, terms, left.denominator + right.denominator),
            )
        return recent[1] * (a * b)

    def __mul__(self, factor: "Parametric | fmpq | int") -> "Parametric":
        """Times a number, or a 1 × 1 matrix."""
        if not isinstance(factor, Parametric) and factor == 1:
            return self
        scalar = Parametric.of(factor)
        base, number = self.split
        if self and scalar and self.is_constant and scalar.is_constant:
            number *= scalar.value[0, 0]
            return base if number == 1 else _Multiple(base, number)
        terms = _product(self.terms, {m: c[0, 0] for m, c in scalar.terms.items()})
        return Parametric(self.height, self.width, terms, self.denominator + scalar.denominator)

    def over(self, denominator: Counter[Divisor]) -> dict[int, fmpq_mat]:
        """The terms of this matrix when it is written over a multiple of its own denominator."""
        terms = self.terms
        for divisor in (denominator - self.denominator).elements():
            terms = _product(terms, dict(divisor))
        return terms

    def inverse(self, divisors: set[Divisor]) -> "Parametric":
        """The inverse, by the Faddeev–LeVerrier recursion. It is valid where none of the new `divisors` is zero."""
        n = self.height
        if self.is_constant:
            require(self.value.det() != 0, "a matrix that the loop has to invert is singular")
            return Parametric.of(self.value.inv())
        limit(n, MAX_INVERTED, "the size of a matrix that depends on parameters and has to be inverted")
        numerator = Parametric(n, n, self.terms)
        adjugate = zeros(n, n)
        coefficient = Parametric.of(1)
        for k in range(1, n + 1):
            adjugate = numerator @ adjugate + eye(n) * coefficient
            traces = ((m, sum(c[i, i] for i in range(n))) for m, c in (numerator @ adjugate).terms.items())
            coefficient = Parametric.polynomial(traces) * fmpq(-1, k)
        require(bool(coefficient), "a matrix that the loop has to invert is singular")
        lead, denominator = _factored({m: -c[0, 0] for m, c in coefficient.terms.items()})
        divisors.update(denominator)
        return Parametric(n, n, adjugate.over(self.denominator), denominator) * (1 / lead)


class _Multiple(Parametric):
    """A constant matrix times a number, neither of them zero. It is multiplied out only if its terms are read."""

    is_constant = True

    def __init__(self, base: Parametric, number: fmpq) -> None:
        self.height = base.height
        self.width = base.width
        self.denominator = base.denominator
        self._split = (base, number)

    @property
    def split(self) -> tuple[Parametric, fmpq]:
        return self._split

    @cached_property
    def terms(self) -> dict[int, fmpq_mat]:  # type: ignore[override]
        return {0: self._split[0].value * self._split[1]}

    def __bool__(self) -> bool:
        return True


def _product(left: dict[int, fmpq_mat], right: dict) -> dict[int, fmpq_mat]:
    limit(len(left) * len(right), MAX_TERM_PAIRS, "the pairs of terms in a product of matrices")
    terms: dict[int, fmpq_mat] = {}
    for a, x in left.items():
        for b, y in right.items():
            terms[a + b] = terms[a + b] + x * y if a + b in terms else x * y
    return terms


def _factored(terms: dict[int, fmpq]) -> tuple[fmpq, Counter[Divisor]]:
    """A constant; each axis that divides every term, as a divisor of its own; and the rest, made monic."""
    axes = max(terms).bit_length() // SHIFT + 1
    common = [min(column) for column in zip(*(powers_of(m, axes) for m in terms))]
    lead = terms[max(terms)]
    denominator = Counter[Divisor]()
    for axis, power in enumerate(common):
        denominator[((1 << (SHIFT * axis), fmpq(1)),)] = power
    if len(terms) > 1:
        denominator[tuple(sorted((m - monomial(common), c / lead) for m, c in terms.items()))] = 1
    return lead, +denominator


def zeros(height: int, width: int) -> Parametric:
    return Parametric(height, width, {})


@lru_cache(maxsize=16)
def eye(size: int) -> Parametric:
    one = Parametric.of(identity(size))
    one.is_identity = True
    return one


def picking(indices: Iterable[int], width: int) -> Parametric:
    """The matrix that takes these entries out of a vector."""
    chosen = list(indices)
    if chosen == list(range(width)):
        return eye(width)
    table = fmpq_mat(len(chosen), width)
    for row, column in enumerate(chosen):
        table[row, column] = 1
    return Parametric.of(table)


def placed(height: int, width: int, parts: Sequence[tuple[int, int, Parametric]]) -> Parametric:
    """Zeros, but for these parts, which do not overlap. Each comes with the row and column of its first entry."""
    denominator = Counter[Divisor]()
    for _, _, part in parts:
        if (part.height, part.width) == (height, width):
            return part
        denominator |= part.denominator
    entries: dict[int, list[fmpq | int]] = defaultdict(lambda: [0] * (height * width))
    for top, left, part in parts:
        for m, c in part.over(denominator).items():
            for i, row in enumerate(c.tolist(), top):
                entries[m][i * width + left : i * width + left + part.width] = row
    return Parametric(height, width, {m: fmpq_mat(height, width, flat) for m, flat in entries.items()}, denominator)


def blocks(bands: Sequence[Sequence[Parametric]]) -> Parametric:
    """The matrix made of these blocks, some of which may be empty."""
    tops = [0, *accumulate(band[0].height for band in bands)]
    lefts = [0, *accumulate(part.width for part in bands[0])]
    parts = [(top, left, part) for top, band in zip(tops, bands) for left, part in zip(lefts, band)]
    return placed(tops[-1], lefts[-1], parts)


def repeated(part: Parametric, times: int) -> Parametric:
    """diag(part, …, part)."""
    copies = [(i * part.height, i * part.width, part) for i in range(times)]
    return part if times == 1 else placed(times * part.height, times * part.width, copies)
