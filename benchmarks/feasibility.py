"""certkit's own solver against Clarabel: one Lyapunov matrix for all corners of a box of random plants."""

from functools import partial
from itertools import product

import numpy as np

from benchmarks.measure import duration, table, timed
from certkit.numerics import lmi
from certkit.numerics.arrays import Array
from certkit.numerics.feasibility import Basis, Feasibility, basis


def tests_of(n: int, axes: int) -> Array:
    """The maps from P to P and to each P − AᵀPA. In hidden coordinates each A is nearly a rotation, of norm < 1."""
    rng, space = np.random.default_rng(0), basis(n)
    middle, *slopes = rng.normal(size=(1 + axes, n, n))
    middle = np.linalg.qr(middle)[0]
    corners = np.array([middle + np.tensordot(signs, slopes, 1) / 100 for signs in product((-1, 1), repeat=axes)])
    hiding = np.eye(n) + rng.normal(size=(n, n)) / np.sqrt(2 * n)
    corners = np.linalg.solve(hiding, corners @ hiding) * 0.999 / np.linalg.norm(corners, 2, axis=(1, 2)).max()
    images = [space.matrices, *(space.matrices - a.T @ space.matrices @ a for a in corners)]
    return space.pack(np.array(images)).mT


def by_certkit(space: Basis, tests: Array) -> Array | None:
    method = Feasibility(space.count)
    method.add(space, tests)
    return method.solve(50)


def by_clarabel(space: Basis, tests: Array) -> Array | None:
    """With no objective, so that it too may stop at any feasible point."""
    return lmi.minimise(np.zeros(space.count), lambda x: [space.unpack(x @ t.T) - np.eye(space.size) for t in tests])


def compared(n: int, axes: int) -> tuple[int, int, str, str, str]:
    space = basis(n)
    tests = tests_of(n, axes)
    seconds = []
    for solver in (by_certkit, by_clarabel):
        time, x = timed(partial(solver, space, tests), repeats=2, cpu=True)
        if x is None or np.linalg.eigvalsh(space.unpack(tests @ x)).min() <= 0:
            raise RuntimeError(f"{solver.__name__} finds no Lyapunov matrix for {n} states")
        seconds.append(time)
    return n, 2**axes, duration(seconds[0]), duration(seconds[1]), f"{seconds[1] / seconds[0]:.1f}"


def main() -> None:
    sizes = (4, 2), (8, 4), (12, 4), (12, 6)
    table(["States", "Corners", "certkit", "Clarabel", "Times faster"], [compared(*size) for size in sizes])
