"""The best level that a constant witness reaches, for a goal whose inequalities are affine in the level.

This is Dinkelbach's method. Each step is one small LMI, which makes the most room relative to the last witness.
"""

from collections.abc import Sequence

import numpy as np

from certkit.numerics import lmi
from certkit.numerics.arrays import Array
from certkit.numerics.feasibility import whitening_of
from certkit.search.family.inequality import MIDDLE, Affine, Cell
from certkit.search.family.solver import Solution, Solver

# Beyond these sizes, bisection with our own solver is the quicker.
MOST_VARIABLES = 250
MOST_COEFFICIENTS = 300
# With more variables than this a step takes about a second, and only a few are made.
MOST_QUICK_VARIABLES = 170
MOST_STEPS = 25
MOST_SLOW_STEPS = 3
# The share of the first witness that keeps the last one strictly inside, and the room at which the steps end.
MIXED_IN = 1e-6
LEAST_ROOM = 1e-6
# A step that gains nothing of more room than this has failed.
STALLED_ROOM = 1e-3


def furthest(near: Solver, far: Solver, start: Solution, cell: Cell) -> tuple[float, dict[str, Affine]] | None:
    """The largest share of the way from one level to another that has a witness, and that witness; or None.

    `start` is a witness at the near level.
    """
    first = np.concatenate([space.pack(start.unknowns[name][MIDDLE]) for name, space in near.spaces.items()])
    if len(first) > MOST_VARIABLES or near.count_coefficients(cell) > MOST_COEFFICIENTS:
        return None
    scales = [whitening_of(value) for value in start.guide[:-1]]
    here, there = (
        [
            scale @ test.space.unpack(maps.transpose(2, 0, 1)) @ scale.T
            for test, maps, scale in zip(near.tests, all_maps, scales)
        ]
        for all_maps in (near.constant_maps(cell), far.constant_maps(cell))
    )
    slopes = [a - b for a, b in zip(here, there)]
    x, share = first, 0.0
    for _ in range(MOST_STEPS if len(first) <= MOST_QUICK_VARIABLES else MOST_SLOW_STEPS):
        tests = [a - share * slope for a, slope in zip(here, slopes)]
        units = [np.tensordot(x, slope, 1) for slope in slopes]
        if (found := _roomiest(tests, units, first, near.is_homogeneous)) is None:
            return None
        room, better = found[0], (1 - MIXED_IN) * found[1] + MIXED_IN * first
        reached = min(
            1.0, *(_reach(np.tensordot(better, a, 1), np.tensordot(better, b, 1)) for a, b in zip(here, slopes))
        )
        is_done = room < LEAST_ROOM + 2 * MIXED_IN * share or reached == 1
        if reached > share:
            x, share = better, reached
        elif room > STALLED_ROOM:
            return None
        if is_done or x is not better:
            break
    return share * (1 - MIXED_IN), near.constant_unknowns(x)


def _roomiest(
    tests: Sequence[Array], units: Sequence[Array], first: Array, is_homogeneous: bool
) -> tuple[float, Array] | None:
    """The most r, up to 1, for which some x makes each test at least r times its unit; and that x.

    A test has an index for the variables first. The first variable stays 1. If the tests have no constant terms, the
    trace of the first stays as it is too.
    """
    sizes = np.sqrt(sum((test**2).sum(axis=(1, 2, 3)) for test in tests))
    free = np.flatnonzero(sizes[1:] > 0) + 1
    moves = np.eye(len(first))[free] / sizes[free, None]
    if is_homogeneous:
        traces = moves @ np.trace(tests[0], axis1=2, axis2=3).sum(axis=1)
        pivot = int(np.abs(traces).argmax())
        moves = np.delete(moves - np.outer(traces / traces[pivot], moves[pivot]), pivot, axis=0)

    def blocks(y: Array) -> list[Array]:
        x, room = first + y[:, 1:] @ moves, y[:, 0, None, None, None]
        values = [np.tensordot(x, test, 1) - room * unit for test, unit in zip(tests, units)]
        return [lmi.scalar(1 - y[:, 0]), *(block for value in values for block in value.swapaxes(0, 1))]

    y = lmi.minimise(-np.eye(1 + len(moves))[0], blocks)
    return None if y is None else (float(y[0]), first + y[1:] @ moves)


def _reach(values: Array, slopes: Array) -> float:
    """The largest s with value − s × slope ⪰ 0 for each of a stack. Raises `LinAlgError` unless every value is ≻ 0."""
    back = np.linalg.inv(np.linalg.cholesky(values))
    return 1 / max(float(np.linalg.eigvalsh(back @ slopes @ back.mT).max()), 1e-300)
