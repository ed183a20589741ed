"""A ratio of polynomials in s or z, as `tf` takes it (proofs/equations.md)."""

from collections import Counter
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from certkit.checker.core.expressions import MAX_COEFFICIENT_BITS, MAX_TERM_PAIRS, MAX_TERMS, Ratio, Reader
from certkit.checker.equations.syntax import Parser, Tree
from certkit.checker.errors import limit

MAX_ORDER = 100


class Fraction(NamedTuple):
    """Two polynomials in the variable and the parameters, in that order. Nothing is cancelled between them."""

    numerator: fmpq_mpoly
    denominator: fmpq_mpoly


class Ratios:
    """`constant` gives the value of a number or of a name other than the variable, which has no divisor."""

    def __init__(self, parser: Parser, reader: Reader, variable: str, constant: Callable[[Tree], Ratio]) -> None:
        self._parser = parser
        self._reader = reader
        self._variable = variable
        self._constant = constant
        self._ring = fmpq_mpoly_ctx.get(("q", reader.ring.nvars() + 1), "lex")
        self._one = self._ring.constant(1)

    def read(self, tree: Tree) -> Fraction:
        if tree.kind == "call":
            self._parser.refuse(tree.offset, "a ratio holds no function; write each product with *, as in s*(s + 1)")
        if tree.kind == "name" and tree.word == self._variable:
            return Fraction(self._ring.gen(0), self._one)
        if not tree.parts:
            terms = self._constant(tree).numerator.to_dict()
            return Fraction(self._ring.from_dict({(0, *powers): c for powers, c in terms.items()}), self._one)
        parts = [self.read(part) for part in tree.parts]
        if tree.kind in ("sum", "product"):
            return reduce(self._add if tree.kind == "sum" else self._multiply, parts)
        numerator, denominator = parts[0]
        if tree.kind == "^":
            limit(int(tree.word), MAX_ORDER, f"{self._parser.where}: a power")
            return reduce(self._multiply, parts * int(tree.word), Fraction(self._one, self._one))
        if tree.kind == "-":
            return Fraction(-numerator, denominator)
        if numerator == 0:
            self._parser.refuse(tree.offset, "this divides by zero; correct it")
        self._reader.inverse(self.coefficients(numerator)[0])  # It has to stay away from zero throughout the box.
        return Fraction(denominator, numerator)

    def coefficients(self, polynomial: fmpq_mpoly) -> list[Ratio]:
        """Highest power first."""
        tables: list[dict] = [{} for _ in range(max(0, int(polynomial.degrees()[0])) + 1)]
        for (power, *others), c in polynomial.to_dict().items():
            tables[power][tuple(others)] = c
        return [self._reader.bounded(self._reader.ring.from_dict(table), Counter()) for table in reversed(tables)]

    def discretised(self, fraction: Fraction, dt: fmpq, share: fmpq) -> Fraction:
        """With s = (z − 1) / (dt (θz + 1 − θ)) for the share θ, of a proper fraction. The order stays."""
        z = self._ring.gen(0)
        order = int(fraction.denominator.degrees()[0])
        rises, runs = (
            list(accumulate([base] * order, self._times, initial=self._one))
            for base in (z - 1, (z * share + 1 - share) * dt)
        )

        def substituted(polynomial: fmpq_mpoly) -> fmpq_mpoly:
            total = self._one * 0
            for (power, *others), c in polynomial.to_dict().items():
                total += self._ring.from_dict({(0, *others): c}) * rises[power] * runs[order - power]
            return self._times(total, self._one)

        return Fraction(*map(substituted, fraction))

    def _add(self, a: Fraction, b: Fraction) -> Fraction:
        """Over the least common denominator."""
        common = a.denominator.gcd(b.denominator)
        numerator = self._times(a.numerator, b.denominator / common) + self._times(b.numerator, a.denominator / common)
        return self._fraction(numerator, self._times(a.denominator, b.denominator / common))

    def _multiply(self, a: Fraction, b: Fraction) -> Fraction:
        return self._fraction(self._times(a.numerator, b.numerator), self._times(a.denominator, b.denominator))

    def _fraction(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Fraction:
        """Zero has no pole."""
        return Fraction(numerator, self._one if numerator == 0 else denominator)

    def _times(self, a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
        where = self._parser.where
        limit(len(a) * len(b), MAX_TERM_PAIRS, f"{where}: the pairs of terms in a product")
        product = a * b
        limit(int(max(product.degrees())), MAX_ORDER, f"{where}: the degree of a ratio")
        limit(len(product), MAX_TERMS, f"{where}: the number of terms")
        bits = max((c.height_bits() for c in product.coeffs()), default=0)
        limit(bits, MAX_COEFFICIENT_BITS, f"{where}: the bits in a coefficient")
        return product
