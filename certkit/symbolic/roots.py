"""Real algebraic numbers, each with its minimal polynomial and a rational interval that isolates it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

from certkit.checker.core.rationals import text
from certkit.numerics.rational import decimal
from certkit.symbolic.spelling import expression, rational

DIGITS = 12
_WAYS = (fmpq.floor, fmpq.ceil, fmpq.round)


@dataclass(frozen=True, repr=False)
class Root:
    """The only root of an irreducible integer polynomial in a closed interval, which is a point if it is rational."""

    minimal: fmpq_poly = field(hash=False)
    index: int  # Among the polynomial's real roots, from the left.
    lower: fmpq
    upper: fmpq
    decimal: str

    @cached_property
    def value(self) -> Any:
        """The SymPy number: a rational, a square root, or a `CRootOf`."""
        import sympy

        if self.lower == self.upper:
            return rational(self.lower)
        if self.minimal.degree() == 2:
            c, b, a = map(rational, self.minimal.coeffs())
            return (-b + (2 * self.index - 1) * sympy.sqrt(b * b - 4 * a * c)) / (2 * a)
        # The constructor would list all divisors of the coefficients, in search of a rescaling. That can take minutes.
        return sympy.CRootOf._new(self.polynomial, self.index)

    @cached_property
    def polynomial(self) -> Any:
        """The minimal polynomial, as a SymPy `Poly` in x with coprime integer coefficients."""
        import sympy

        x = sympy.Symbol("x")
        return sympy.Poly(expression(self.minimal, x), x)

    @property
    def interval(self) -> tuple[Any, Any]:
        """The ends of the isolating interval, as SymPy rationals."""
        return rational(self.lower), rational(self.upper)

    def __repr__(self) -> str:
        return f"<Root {self.decimal} of degree {self.minimal.degree()}>"


def real_roots(polynomials: Iterable[fmpq_poly]) -> list[Root]:
    """Every real root of any of the non-zero polynomials, once, in order, and with disjoint intervals."""
    factors: list[fmpq_poly] = []
    for polynomial in polynomials:
        for factor, _ in polynomial.numer().factor()[1]:
            if (primitive := fmpq_poly(factor if factor.leading_coefficient() > 0 else -factor)) not in factors:
                factors.append(primitive)
    found = [(f, index, *ends) for f in factors for index, ends in enumerate(_isolated(f))]
    digits = DIGITS
    while True:
        roots = sorted((_rounded(*root, digits) for root in found), key=lambda root: root.lower)
        if all(a.upper < b.lower for a, b in pairwise(roots)):
            return roots
        digits *= 2


def sign_at(polynomial: fmpq_poly, root: Root) -> int:
    """The exact sign of a polynomial's value at the root."""
    if vanishes_at(polynomial, root):
        return 0
    lower, upper = root.lower, root.upper
    slope = fmpq_poly([abs(c) for c in polynomial.derivative().coeffs()])(max(abs(lower), abs(upper)))
    while abs(value := polynomial(lower)) <= slope * (upper - lower):
        lower, upper = _halved(root.minimal, lower, upper)
    return 1 if value > 0 else -1


def vanishes_at(polynomial: fmpq_poly, root: Root) -> bool:
    return bool(polynomial % root.minimal == 0)


def _isolated(f: fmpq_poly) -> list[tuple[fmpq, fmpq]]:
    """An interval around each real root of an irreducible polynomial, in order, by Descartes' rule of signs."""
    if f.degree() == 1:
        return [(-f[0] / f[1],) * 2]
    below = [(-b, -a) for a, b in _positive_roots(f(fmpq_poly([0, -1])))]
    return sorted(below + _positive_roots(f))


def _positive_roots(f: fmpq_poly) -> list[tuple[fmpq, fmpq]]:
    """No rational is a root, so no end is. Wide intervals are split in the exponent, since roots may be far apart."""
    sizes = [c.p.bit_length() for c in f.coeffs()]
    most, least = (
        max(0, *((size - line[0]) // gap + 3 for gap, size in enumerate(line[1:], 1))) for line in (sizes[::-1], sizes)
    )
    pending = [(fmpq(2) ** -least, fmpq(2) ** most)]
    found = []
    while pending:
        a, b = pending.pop()
        inside = fmpz_poly(f(fmpq_poly([a, b - a])).numer().coeffs()[::-1])(fmpz_poly([1, 1]))
        changes = sum(x != y for x, y in pairwise(c > 0 for c in inside.coeffs() if c != 0))
        if changes == 1 and b <= 4 * a:
            found.append((a, b))
        elif changes:
            middle = a * 2 ** ((b / a).floor().bit_length() // 2) if b > 4 * a else (a + b) / 2
            pending += [(a, middle), (middle, b)]
    return found


def _halved(f: fmpq_poly, lower: fmpq, upper: fmpq) -> tuple[fmpq, fmpq]:
    middle = (lower + upper) / 2
    return (middle, upper) if (f(middle) > 0) == (f(lower) > 0) else (lower, middle)


def _rounded(f: fmpq_poly, index: int, lower: fmpq, upper: fmpq, digits: int) -> Root:
    """The root between neighbouring decimals of so many digits."""
    if lower == upper:
        return Root(f, index, lower, upper, text(decimal(lower, digits)))
    while any(decimal(lower, digits, way) != decimal(upper, digits, way) for way in _WAYS):
        lower, upper = _halved(f, lower, upper)
    below, above, nearest = (decimal(lower, digits, way) for way in _WAYS)
    return Root(f, index, below, above, text(nearest))
