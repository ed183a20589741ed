"""The Bernstein coefficients of a polynomial on a cell, whose convex hull holds its range (proofs/inequalities.md)."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import comb, lcm, prod

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.parametric import SHIFT, Divisor, Parametric, degrees_of
from certkit.checker.errors import limit, require

MAX_COEFFICIENTS = 300_000
MAX_AXIS_DEGREE = 100
MAX_CELL_BITS = 10_000


def limit_degrees(degrees: Sequence[int], cell: Box) -> None:
    limit(max(degrees, default=0), MAX_AXIS_DEGREE, "the degree of a test in one parameter")
    bits = sum(d * max(a.height_bits(), b.height_bits()) for (a, b), d in zip(cell, degrees))
    limit(bits, MAX_CELL_BITS, "degree × bits of the ends of a cell")


def coefficients(terms: dict[int, fmpq_mat], degrees: Sequence[int], cell: Box) -> Iterator[fmpz_mat]:
    """The coefficients, all times one positive number. No power in `terms` may be above the degree of its axis."""
    limit(prod(d + 1 for d in degrees), MAX_COEFFICIENTS, "the number of Bernstein coefficients in a cell")
    limit_degrees(degrees, cell)
    split = {m: c.numer_denom() for m, c in terms.items()}
    common = lcm(*(int(denominator) for _, denominator in split.values()))
    whole = {m: numerator * (common // denominator) for m, (numerator, denominator) in split.items()}
    return _converted(whole, [_from_powers(d, *ends) for d, ends in zip(degrees, cell, strict=True)])


def sign_on(divisor: Divisor, cell: Box) -> int:
    """The sign that a divisor is proved to have throughout the cell."""
    terms = Parametric.polynomial(divisor).terms
    hull = [c[0, 0] for c in coefficients(terms, degrees_of(terms, len(cell)), cell)]
    require(min(hull) > 0 or max(hull) < 0, "a denominator is not proved non-zero in a cell")
    return 1 if hull[0] > 0 else -1


def _converted(terms: dict[int, fmpz_mat], tables: list[list[list[fmpz]]]) -> Iterator[fmpz_mat]:
    """Convert along the first axis, and go on with each of its coefficients as a polynomial in the other axes."""
    if not tables:
        assert terms.keys() == {0}
        yield terms[0]
        return
    for row in tables[0]:
        fewer: dict[int, fmpz_mat] = {}
        for m, c in terms.items():
            others, part = m >> SHIFT, c * row[m & ((1 << SHIFT) - 1)]
            fewer[others] = fewer[others] + part if others in fewer else part
        yield from _converted(fewer, tables[1:])


@lru_cache(maxsize=256)
def _from_powers(d: int, a: fmpq, b: fmpq) -> list[list[fmpz]]:
    """Row j holds coefficient j of each of 1, p, …, pᵈ on [a, b], times a common denominator."""
    table = [
        [
            sum(comb(j, i) * comb(d - j, k - i) * b**i * a ** (k - i) for i in range(k + 1)) / comb(d, k)
            for k in range(d + 1)
        ]
        for j in range(d + 1)
    ]
    return fmpq_mat(table).numer_denom()[0].tolist()
