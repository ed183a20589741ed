"""Whether one transition reveals w: the rank of M(z) = [M₁z … M_k z] for almost every z (proofs/threshold.md)."""

import random
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import count, islice
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from certkit.checker.core.rationals import block, text
from certkit.checker.uncertainty.ranks import mode_rank
from certkit.symbolic.spelling import combination, monomial

# Full rank at any one point settles the question, so a few points are tried before the elimination.
TRIALS = 8
MAX_WORK = 50_000_000
MAX_SHOWN_TERMS = 60


class Observability(NamedTuple):
    """The answer, with its reason.

    `holds` and `rank` are None where the elimination that would decide them is past its limit. "Yes" comes with a
    `point` z at which M(z) has full column rank. "No" comes with a `null_vector` v(z), for which M(z) v(z) = 0 at every
    z, if that is short.
    """

    holds: bool | None
    rank: int | None
    point: tuple[str, ...] | None = None
    null_vector: tuple[str, ...] | None = None


def observability(modes: Sequence[fmpq_mat], names: Sequence[str]) -> Observability:
    """`names` are those of z. If the modes have one more column, it multiplies the constant 1."""
    if not modes:
        return Observability(True, 0, ("1",) * len(names))
    k = len(modes)
    least = 0
    points = _points(len(names))
    for point in islice(points, TRIALS):
        if (least := max(least, _rank_at(modes, point))) == k:
            return Observability(True, k, tuple(map(text, point)))
    most = min(mode_rank(modes), block([modes]).rank())
    # Where the bounds meet, the elimination only adds a null vector, and one that takes long is too long to show.
    rank, vector = _eliminate(modes, len(names), MAX_WORK // 100 if least == most else MAX_WORK)
    if rank == k:
        return Observability(True, k, tuple(map(text, next(z for z in points if _rank_at(modes, z) == k))))
    most = min(most, k - bool(vector))
    if rank is None and least == most:
        rank = most
    shown = None
    if vector and sum(map(len, vector)) <= MAX_SHOWN_TERMS:
        shown = tuple(combination((c, monomial(names, powers)) for powers, c in entry.terms()) for entry in vector)
    return Observability(False if most < k else None, rank, None, shown)


def _points(size: int) -> Iterator[list[fmpq]]:
    """Simple points, and then ones from ever larger grids, on which a non-zero minor is ever less often zero."""
    yield [fmpq(1)] * size
    yield [fmpq(i + 1) for i in range(size)]
    draws = random.Random(0)
    for digits in count(1):
        yield [fmpq(draws.randrange(-(10**digits), 10**digits)) for _ in range(size)]


def _rank_at(modes: Sequence[fmpq_mat], point: list[fmpq]) -> int:
    z = fmpq_mat([[x] for x in [*point, 1][: modes[0].ncols()]])
    return mode_rank([mode * z for mode in modes])


def _eliminate(modes: Sequence[fmpq_mat], size: int, allowance: int) -> tuple[int | None, list[fmpq_mpoly] | None]:
    """The rank over the rational functions in z, and a null vector, by fraction-free Gauss-Jordan elimination.

    It gives up after `allowance` products of terms, each weighted by its size in words. The rank is then None.
    """
    ring = fmpq_mpoly_ctx.get(("z", size), "lex")
    zero, previous = ring.constant(0), ring.constant(1)
    z = [*ring.gens(), previous]
    columns = [[sum((x * c for x, c in zip(z, row) if c), zero) for row in mode.tolist()] for mode in modes]
    rows = [list(row) for row in zip(*columns)]
    pivots: list[int] = []
    vector = None
    for j in range(len(modes)):
        rank = len(pivots)
        best = min((i for i in range(rank, len(rows)) if rows[i][j] != 0), key=lambda i: len(rows[i][j]), default=None)
        if best is None:
            if vector is None:
                entries = {column: -row[j] for column, row in zip(pivots, rows)} | {j: previous}
                common = reduce(fmpq_mpoly.gcd, entries.values()) * previous.leading_coefficient()
                vector = [entries.get(a, zero) / common for a in range(len(modes))]
            continue
        rows[rank], rows[best] = rows[best], rows[rank]
        top, others = rows[rank], rows[:rank] + rows[rank + 1 :]
        after = range(j + 1, len(modes))
        words = 1 + size // 8 + max(c.height_bits() for c in top[j].coeffs()) // 64
        allowance -= words * sum(len(top[j]) * len(r[a]) + len(r[j]) * len(top[a]) for r in others for a in after)
        if allowance < 0:
            return None, vector
        for row in others:
            row[j + 1 :] = [(top[j] * row[a] - row[j] * top[a]) / previous for a in after]
        pivots.append(j)
        previous = top[j]
    return len(pivots), vector
