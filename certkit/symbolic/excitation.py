"""The exact rank of the matrices z zᵀ in a problem's logs (proofs/threshold.md)."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import fmpq_mat, fmpz_mat, nmod_mat

from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.ranks import row_basis
from certkit.formats.logs import LogSource, read_transitions

MAX_SIGNALS = 16
BATCH = 2_000
_PRIME = 2**61 - 1


class Excitation(NamedTuple):
    """The first `samples` transitions span `rank` dimensions, of the `needed` that symmetric matrices have."""

    rank: int
    needed: int
    samples: int


def excitation(st: Statement, logs: Sequence[LogSource]) -> Excitation:
    """Reads only until the rank is full. With additive noise, z ends in a constant 1."""
    constant = [1.0] * (st.additive is not None)
    size = st.n + st.m + len(constant)
    needed = size * (size + 1) // 2
    gram = fmpz_mat(needed, needed)
    samples = 0
    least = 0
    for batch in _batches(st, logs, needed):
        rows = fmpz_mat([_products(z + constant) for z in batch])
        gram = gram + rows.transpose() * rows
        samples = samples + len(batch)
        if (least := nmod_mat(gram, _PRIME).rank()) == needed:
            break
    return Excitation(least if least in (needed, samples) else row_basis(fmpq_mat(gram)).nrows(), needed, samples)


def _batches(st: Statement, logs: Sequence[LogSource], size: int) -> Iterator[list[list[float]]]:
    """The z that the problem's method learns from, in batches that grow from this size."""
    for log in logs:
        for chunk in read_transitions(log, st.states, st.inputs):
            left = chunk.z.T[chunk.last] if st.noise.method == "hoeffding" else chunk.z.T
            while len(left):
                yield left[:size].tolist()
                left, size = left[size:], min(2 * size, BATCH)


def _products(z: list[float]) -> list[int]:
    """The upper triangle of z zᵀ, times a power of two that makes it whole."""
    ratios = [x.as_integer_ratio() for x in z]
    scale = max(denominator for _, denominator in ratios)
    return [
        a * b
        for a, b in combinations_with_replacement(
            [numerator * (scale // denominator) for numerator, denominator in ratios], 2
        )
    ]
