"""Sums of large matrices and products, which are formed only when they are tested (proofs/semidefinite.md)."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import isqrt, lcm
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

# FLINT multiplies much faster if every entry fits in a machine word.
WORD_BITS = 60


class Scaled(NamedTuple):
    """An integer matrix times a number. This form spares FLINT a gcd for each entry at each step."""

    numerator: fmpz_mat
    factor: fmpq

    def rational(self) -> fmpq_mat:
        return fmpq_mat(self.numerator) * self.factor


class Factor:
    """A matrix as the integers `numerator` over `denominator`, for use in many products."""

    def __init__(self, source: fmpq_mat) -> None:
        self.numerator, self.denominator = source.numer_denom()

    @cached_property
    def transposed(self) -> fmpz_mat:
        return self.numerator.transpose()

    @cached_property
    def short(self) -> tuple[fmpz_mat, int, int]:
        """⌊numerator / unit⌋ for the least power of two that leaves WORD_BITS bits, that unit, and a norm bound."""
        leading = self.numerator
        entries = self.numerator.entries()
        cut = max(0, max(map(fmpz.bit_length, entries), default=0) - WORD_BITS)
        if cut:
            entries = [x >> cut for x in entries]
            leading = fmpz_mat(leading.nrows(), leading.ncols(), entries)
        wholes = list(map(int, entries))
        return leading, 1 << cut, isqrt(sum(map(mul, wholes, wholes))) + 1


class Product(NamedTuple):
    """`factor` × the symmetric part of leftᵀ middle right, of the three `numerator`s. The middle is symmetric."""

    left: Factor
    middle: Factor
    right: Factor
    factor: fmpq

    def exact(self) -> Scaled:
        return self._symmetric(self.left.transposed * (self.middle.numerator * self.right.numerator), self.factor)

    def enclosed(self) -> tuple[Scaled, fmpq]:
        """The same for the leading bits, and a bound on the norm of its error."""
        left, a, x = self.left.short
        middle, b, y = self.middle.short
        right, c, z = self.right.short
        d = max(right.nrows(), right.ncols())  # It bounds the norm of what is cut off, whose entries are in [0, 1).
        error = (x + d * (a > 1)) * (y + d * (b > 1)) * (z + d * (c > 1)) - x * y * z
        near = left.transpose() * (middle * right)
        factor = self.factor * (a * b * c)
        return self._symmetric(near, factor), abs(factor) * error

    def _symmetric(self, numerator: fmpz_mat, factor: fmpq) -> Scaled:
        return (
            Scaled(numerator, factor)
            if self.left is self.right
            else Scaled(numerator + numerator.transpose(), factor / 2)
        )


class Sum:
    """Square matrices and products, to be added up."""

    def __init__(self, size: int, matrices: Sequence[Scaled] = (), products: Sequence[Product] = ()) -> None:
        self.size = size
        self.matrices = matrices
        self.products = products

    def exact(self) -> Scaled:
        """The sum, with a positive factor."""
        return total([*self.matrices, *(product.exact() for product in self.products)], self.size)

    def below(self) -> Scaled:
        """A matrix with a positive factor, such that the sum minus it is symmetric and ⪰ 0."""
        enclosures = [product.enclosed() for product in self.products]
        below = total([*self.matrices, *(near for near, _ in enclosures)], self.size)
        error = sum(e for _, e in enclosures)
        shift = fmpz_mat(self.size, self.size)
        for i in range(self.size):
            shift[i, i] = (error / below.factor).ceil()
        return Scaled(below.numerator - shift, below.factor)


def total(terms: Iterable[Scaled], size: int) -> Scaled:
    """The sum of square matrices, with a positive factor."""
    terms = [term for term in terms if not term.numerator.is_zero()]
    common = lcm(*(int(factor.q) for _, factor in terms))
    numerators = (numerator if factor * common == 1 else numerator * (factor * common).p for numerator, factor in terms)
    return Scaled(sum(numerators, next(numerators, fmpz_mat(size, size))), fmpq(1, common))
