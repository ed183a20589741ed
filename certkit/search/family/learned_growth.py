"""Instability of a learned loop: P ⪰ 0 that grows even under the lower bound on the moments."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.numerics import lmi
from certkit.numerics.arrays import Array
from certkit.numerics.packing import unpack
from certkit.numerics.rational import approx, decimal, short_symmetric
from certkit.numerics.stein import SignedMap
from certkit.search.claims import offer
from certkit.search.one_plant.one_loop import OneLoop


def prove_growth(below: OneLoop, gamma: fmpq) -> bool:
    """Try for ρ > γ."""
    proof, at, frame = below.proof, below.at, below.equation.lyapunov.frame
    with suppress(np.linalg.LinAlgError):
        for p in _candidates(frame.map, approx(gamma)):
            bounds = (decimal(approx(gamma) * (1 + excess), 12) for excess in (0.3, 0.1, 0.01, 1e-4, 1e-9))
            if any(offer(proof, "rate_growth", bound=bound, at=at, P=frame.outward(p)) for bound in bounds):
                return True
    return False


def _candidates(loop: SignedMap, gamma: float) -> Iterator[fmpq_mat]:
    """The best definite P; then the same on the states that are fed by no others, where a singular P can be exact."""
    n = loop.size
    feeds = loop.factors.any(axis=0) | np.eye(n, dtype=bool)
    closures = np.linalg.matrix_power(feeds, n)
    for group in dict.fromkeys([tuple(range(n)), *(tuple(np.flatnonzero(row).tolist()) for row in closures)]):
        part = SignedMap(loop.factors[:, np.array(group)[:, None], group], loop.signs)
        if (p := _roomiest(part, gamma)) is not None:
            select = fmpq_mat([[int(i == j) for j in range(n)] for i in group])
            yield select.transpose() * short_symmetric(p, 10) * select


def _roomiest(loop: SignedMap, gamma: float) -> Array | None:
    n = loop.size

    def blocks(x: Array) -> list[Array]:
        p = unpack(x[:, 1:], n)
        room = lmi.scalar(x[:, 0]) * np.eye(n)
        return [loop.of_stack(p) - gamma * p - room, p - room, np.eye(n) - p]

    x = lmi.minimise(-np.eye(1 + n * (n + 1) // 2)[0], blocks) if n <= lmi.LARGEST_BLOCK else None
    return unpack(x[1:], n) if x is not None and x[0] > 1e-8 else None
