"""Exact rational numbers and matrices: their text, and the few operations that FLINT lacks."""

import re
from collections.abc import Sequence
from math import lcm
from typing import Any

from flint import fmpq, fmpq_mat, fmpz

from certkit.checker.errors import limit, require

MAX_DIGITS = 20_000
MAX_EXPONENT = 2_000
MAX_MATRIX_BITS = 2**30
NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*)|(?:\.([0-9]+))?(?:e([-+]?[0-9]+))?)")
_TEN = fmpz(10)
_SHORT = r"-?[0-9]{1,60}+(?:\.[0-9]{1,60}+|/[1-9][0-9]{0,59}+)?+"
_SHORT_NUMBERS = re.compile(f"{_SHORT}(?: {_SHORT})*+")


def number(word: Any, where: str = "number") -> fmpq:
    """The exact value of a string such as "-1.25e-3" or "1/3"."""
    require(isinstance(word, str), f"{where}: a number must be written as a string")
    if len(word) > MAX_DIGITS:
        limit(len(word), MAX_DIGITS, f"{where}: the length of a number")
    match: Any = NUMBER.fullmatch(word)
    require(match is not None, f"{where}: {word[:40]!r} is not a number")
    whole, denominator, decimals, exponent = match.groups("")
    if denominator:
        return fmpq(fmpz(whole), fmpz(denominator))
    shift = -len(decimals)
    if exponent:
        size = int(exponent.lstrip("+-0")[:12] or 0)
        limit(size, MAX_EXPONENT, f"{where}: the exponent of a number")
        shift += -size if exponent[0] == "-" else size
    digits = fmpz(whole + decimals)
    return fmpq(digits, _TEN**-shift) if shift < 0 else fmpq(digits * _TEN**shift)


def text(value: fmpq) -> str:
    """A string that `number` reads back exactly: a decimal, unless a fraction is much shorter or is needed."""
    p, q = int(value.p), int(value.q)
    twos = (q & -q).bit_length() - 1
    fives = round((q >> twos).bit_length() / 2.321928094887362 - 0.2)
    if q == 1 or q >> twos != 5**fives or twos > fives + 20:
        return str(value)
    places = max(twos, fives)
    sign = "-" * (p < 0)
    digits = str(fmpz(abs(p) * 10**places // q))
    if len(digits) + 6 < places <= MAX_EXPONENT:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{len(digits) - 1 - places}"
    digits = digits.zfill(places + 1)
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def words(rows: Any, height: int, width: int, where: str) -> list[str]:
    """The entries, row by row, of a list of rows of strings that has the given shape."""
    shaped = isinstance(rows, list) and len(rows) == height
    shaped = shaped and all(isinstance(row, list) and len(row) == width for row in rows)
    require(shaped, f"{where}: expected {height} rows of {width} entries")
    flat = [word for row in rows for word in row]
    require(all(issubclass(kind, str) for kind in set(map(type, flat))), f"{where}: entries must be written as strings")
    return flat


def matrix(rows: Any, height: int, width: int, where: str) -> fmpq_mat:
    """The exact matrix of a list of rows of strings."""
    flat = words(rows, height, width, where)
    if len(flat) > 16 and (quick := _short_numbers(flat)) is not None:
        return fmpq_mat(height, width, quick)
    values, common, top = {}, fmpz(1), 0
    for word in dict.fromkeys(flat):
        values[word] = value = number(word, where)
        if common % value.q or value.height_bits() > top:
            common = common.lcm(value.q)
            top = max(top, value.height_bits())
            limit(len(flat) * (common.bit_length() + top), MAX_MATRIX_BITS, f"{where}: the size in bits")
    return fmpq_mat(height, width, [values[word] for word in flat])


def _short_numbers(flat: list[str]) -> list[fmpq] | None:
    """What `number` gives for each, if all are short, have no exponent, and are surely within the limit on bits."""
    distinct = dict.fromkeys(flat)
    fractions = [word for word in distinct if "/" in word]
    decimals = [word for word in distinct if "/" not in word]
    line = " ".join(order := fractions + decimals)
    if line.count(" ") >= len(order) or not _SHORT_NUMBERS.fullmatch(line):
        return None
    pieces = line.replace(".", "").replace("/", " ").split(" ")
    count = 2 * len(fractions)
    numerators = pieces[:count:2] + pieces[count:]
    keys = [*pieces[1:count:2], *[len(word.partition(".")[2]) for word in decimals]]  # Denominators, and then places.
    denominators = {key: fmpz(key) if isinstance(key, str) else _TEN**key for key in set(keys)}
    if len(denominators) > 300:
        return None
    if len(flat) * (lcm(*map(int, denominators.values())).bit_length() + 4 * max(map(len, order))) > MAX_MATRIX_BITS:
        return None
    values = list(map(fmpq, map(int, numerators), map(denominators.__getitem__, keys)))
    return values if order == flat else list(map(dict(zip(order, values)).__getitem__, flat))


def symmetric(rows: Any, size: int, where: str) -> fmpq_mat:
    """The exact matrix of a list of rows, which must be symmetric."""
    result = matrix(rows, size, size, where)
    require(result == result.transpose(), f"{where}: the matrix is not symmetric")
    return result


def rows_of(a: fmpq_mat) -> list[list[str]]:
    """The inverse of `matrix`."""
    return [[text(value) for value in row] for row in a.tolist()]


def diagonal(values: Sequence[Any]) -> fmpq_mat:
    result = fmpq_mat(len(values), len(values))
    for i, value in enumerate(values):
        result[i, i] = value
    return result


def identity(size: int) -> fmpq_mat:
    return diagonal([1] * size)


def block(parts: Sequence[Sequence[fmpq_mat]]) -> fmpq_mat:
    """The matrix made of these blocks, some of which may be empty."""
    flat = [x for band in parts for pieces in zip(*(p.tolist() for p in band)) for piece in pieces for x in piece]
    return fmpq_mat(sum(band[0].nrows() for band in parts), sum(part.ncols() for part in parts[0]), flat)


def inner(a: fmpq_mat, b: fmpq_mat) -> fmpq:
    """tr(AᵀB)."""
    left, denominator = a.numer_denom()
    right, below = b.numer_denom()
    return fmpq(sum(x * y for x, y in zip(left.entries(), right.entries(), strict=True) if y), denominator * below)


def combine(weights: Sequence[fmpq], terms: Sequence[fmpq_mat], start: fmpq_mat) -> fmpq_mat:
    """start + Σ weightᵢ termᵢ."""
    return sum((term * weight for weight, term in zip(weights, terms, strict=True) if weight != 0), start)


def diagonal_blocks(rows: Sequence[Sequence[Any]]) -> list[list[int]]:
    """The finest sets of indices such that a symmetric matrix is zero between any two of them."""
    left, groups = set(range(len(rows))), []
    while left:
        group = [left.pop()]
        for i in group:
            linked = [j for j in left if rows[i][j] != 0]
            left.difference_update(linked)
            group += linked
        groups.append(sorted(group))
    return groups
