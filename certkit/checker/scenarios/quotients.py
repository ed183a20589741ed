"""Rational functions of the box's axes in lowest terms, so that a 1 is a 1 and a 0 is gone."""

from collections.abc import Iterable
from math import prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from certkit.checker.core.cells import Box
from certkit.checker.core.expressions import MAX_TERMS, Ratio, Reader
from certkit.checker.core.hull import coefficients
from certkit.checker.core.parametric import Parametric, degrees_of, monomial, powers_of
from certkit.checker.errors import limit, require


class Quotient:
    """numerator / denominator, with a monic denominator. Equal functions are equal, and hash alike."""

    __slots__ = ("_text", "denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        if not denominator.is_one():
            limit(len(numerator) + len(denominator), MAX_TERMS, "the number of terms in a coefficient of the loop")
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.numerator = numerator
        self.denominator = denominator
        self._text = ""

    def __add__(self, other: "Quotient") -> "Quotient":
        return Quotient(
            self.numerator * other.denominator + other.numerator * self.denominator,
            self.denominator * other.denominator,
        )

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + other * -1

    def __mul__(self, other: "Quotient | fmpq | int") -> "Quotient":
        if isinstance(other, Quotient):
            return Quotient(self.numerator * other.numerator, self.denominator * other.denominator)
        return Quotient(self.numerator * other, self.denominator)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Quotient) and self.numerator == other.numerator and self.denominator == other.denominator
        )

    def __hash__(self) -> int:
        self._text = self._text or f"{self.numerator}/{self.denominator}"
        return hash(self._text)

    def at(self, point: list[fmpq]) -> fmpq:
        padded = [*point, fmpq(0)][: self.numerator.context().nvars()]
        return self.numerator(*padded) / self.denominator(*padded)

    def extent(self, cell: Box) -> tuple[fmpq, fmpq]:
        """The least and the greatest ratio of Bernstein coefficients, between which all values on the cell lie."""
        terms: dict[int, fmpq_mat] = {}
        for i, part in enumerate((self.numerator, self.denominator)):
            for powers, c in part.terms():
                terms.setdefault(monomial(powers), fmpq_mat(1, 2))[0, i] = c
        numerators, denominators = zip(
            *(pair.entries() for pair in coefficients(terms, degrees_of(terms, len(cell)), cell))
        )
        require(min(denominators) > 0 or max(denominators) < 0, "a denominator is not proved non-zero in a cell")
        ratios = [fmpq(numerator, denominator) for numerator, denominator in zip(numerators, denominators)]
        return min(ratios), max(ratios)


class Quotients:
    """Makes quotients on this box, in which an axis with equal ends is a number.

    `inverses` holds 1/d for each d that was divided by. A quotient means what it was made from wherever no d is zero.
    """

    def __init__(self, box: Box) -> None:
        self.ring = fmpq_mpoly_ctx.get(("p", max(1, len(box))), "lex")
        self._axes = [self.ring.gen(i) if a < b else self.ring.constant(a) for i, (a, b) in enumerate(box)]
        self.inverses: set[Quotient] = set()
        self.zero = self.number(0)
        self.one = self.number(1)

    def number(self, value: fmpq | int) -> Quotient:
        return Quotient(self.ring.constant(value), self.ring.constant(1))

    def inverse(self, value: Quotient) -> Quotient:
        require(bool(value), "a denominator is zero in the box")
        self.inverses.add(Quotient(self.one.numerator, value.numerator))
        return Quotient(value.denominator, value.numerator)

    def polynomial(self, terms: Iterable[tuple[Any, fmpq]]) -> Quotient:
        """From the powers of the axes and the coefficient of each term."""
        products = (prod((x**power for x, power in zip(self._axes, powers)), start=c) for powers, c in terms)
        return Quotient(sum(products, self.zero.numerator), self.one.numerator)

    def of_ratio(self, ratio: Ratio, reader: Reader) -> Quotient:
        inverses = (self.inverse(self.polynomial(reader.divisors[i].terms())) for i in ratio.denominator.elements())
        return prod(inverses, start=self.polynomial(ratio.numerator.terms()))

    def divide_by(self, reader: Reader) -> None:
        """Note all that the reader has divided by, whether or not it was cancelled afterwards."""
        for divisor in reader.divisors:
            self.inverse(self.polynomial(divisor.terms()))

    def of_terms(self, terms: Iterable[tuple[int, fmpq]]) -> Quotient:
        """From the monomials of a `Parametric`."""
        return self.polynomial((powers_of(monomial, len(self._axes)), c) for monomial, c in terms if c)

    def of_matrix(self, matrix: Parametric) -> list[list[Quotient]]:
        scale = prod(
            (self.inverse(self.of_terms(divisor)) for divisor in matrix.denominator.elements()), start=self.one
        )
        return [
            [self.of_terms((m, c[i, j]) for m, c in matrix.terms.items()) * scale for j in range(matrix.width)]
            for i in range(matrix.height)
        ]
