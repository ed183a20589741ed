"""The Bernstein coefficients of a symmetric matrix of polynomials, each times some positive number.

A whole matrix is packed into one long integer, a fixed number of bytes for each entry, so that Python adds and scales
it in one operation.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from math import lcm, prod

from .errors import limit
from .expressions import bits
from .rational import FIELD, LOW, Rational
from .signs import Triangle

Box = list[tuple[Fraction, Fraction]]


def powers_in_bernstein_form(d: int, a: Fraction, b: Fraction) -> list[tuple[int, ...]]:
    """With p = ax + by and 1 = x + y, entry [j][k] is a positive multiple of the coefficient of xᵈ⁻ʲyʲ in pᵏ 1ᵈ⁻ᵏ."""
    q, columns = lcm(a.denominator, b.denominator), []
    for k in range(d + 1):
        column = [1]
        for x, y in [(int(a * q), int(b * q))] * k + [(q, q)] * (d - k):
            column = [x * here + y * before for here, before in zip([*column, 0], [0, *column])]
        columns.append(column)
    return list(zip(*columns))


def converted(terms: dict[int, int], tables: list[list[tuple[int, ...]]]) -> Iterator[int]:
    if not tables:
        yield terms[0]
        return
    for weights in tables[0]:
        rest: dict[int, int] = defaultdict(int)
        for monomial, packed in terms.items():
            rest[monomial >> FIELD] += weights[monomial & LOW] * packed
        yield from converted(rest, tables[1:])


def coefficients(T: Rational, degrees: list[int], cell: Box) -> Iterator[Triangle]:
    """Those of the numerator of T."""
    limit(prod(d + 1 for d in degrees), 300_000, "the Bernstein coefficients of a cell")
    limit(max(degrees, default=0), 100, "the degree on an axis")
    limit(sum(d * max(map(bits, ends)) for ends, d in zip(cell, degrees)), 10_000, "the bits of a cell")
    tables = [powers_in_bernstein_form(d, *ends) for d, ends in zip(degrees, cell)]
    starts = list(accumulate(range(T.height, 0, -1), initial=0))
    triangles: dict[int, list[int]] = defaultdict(lambda: [0] * starts[-1], {0: [0] * starts[-1]})
    for i, row in T.rows.items():
        for key, x in row.items():
            if key & LOW >= i:
                triangles[key >> FIELD][starts[i] + (key & LOW) - i] = x

    largest = max(abs(x) for entries in triangles.values() for x in entries)
    largest *= prod(max(sum(map(abs, weights)) for weights in table) for table in tables)
    length = largest.bit_length() // 8 + 1
    half = 1 << 8 * length - 1

    def raised_by_half(entries: list[int]) -> int:
        return int.from_bytes(b"".join((x + half).to_bytes(length, "little") for x in entries), "little")

    offset = raised_by_half([0] * starts[-1])
    total = starts[-1] * length
    for packed in converted({m: raised_by_half(entries) - offset for m, entries in triangles.items()}, tables):
        data = (packed + offset).to_bytes(total, "little")
        entries = [int.from_bytes(data[i : i + length], "little") - half for i in range(0, total, length)]
        yield [entries[a:b] for a, b in zip(starts, starts[1:])]
