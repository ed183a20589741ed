"""Ways to cut one sample into pieces, on which the witness of a plant with parameters is a polynomial in time."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import ceil, log

import numpy as np
from flint import fmpq

from certkit.checker.loop.family import Loop
from certkit.checker.loop.replays import Replays
from certkit.checker.loop.step import Flow
from certkit.numerics.arrays import Array

# A pole counts as fast if it dies out so many times over in one sample. Short pieces shrink by the ratio.
FAST = 30
RATIO = 10


def flows(dt: fmpq, poles: Array, graded: bool) -> Iterator[Flow]:
    """From the cheapest. The poles are per sample. If `graded`, the sample ends in pieces as short as the fastest."""
    turning = np.abs(poles[poles.real > -5]).max(initial=0)
    shapes = [(1, degree) for degree in (2, 3, 4, 6)] + [(pieces, 5) for pieces in (2, 4, 8, 16)]
    for pieces, degree in shapes:
        if turning < 3 * pieces:
            even = dt / pieces
            count = ceil(log(1 + np.abs(poles).max() / pieces / 5, RATIO)) if graded else 0
            ends = [even / RATIO**i for i in range(count + 1)]
            last = [a - b for a, b in zip(ends, [*ends[1:], 0])]
            yield (*[(even, degree)] * (pieces - 1), (last[0], degree), *((length, 2) for length in last[1:]))


def cut(flow: Flow, loop: Loop) -> Flow:
    """The same flow, with a piece ending wherever a dead time does."""
    if not loop.has_dead_time:
        return flow
    ends = list(accumulate(length for length, _ in flow))
    times = sorted({fmpq(0), *ends, *Replays(loop.statement, loop.setting).sources()})
    return tuple((end - start, flow[bisect_left(ends, end)][1]) for start, end in pairwise(times))


def uncut_flow(loop: Loop) -> Flow:
    """Asking for this leaves a sampled plant in continuous time."""
    st = loop.statement
    return cut(((st.dt, 1),), loop) if st.is_sampled and st.dt else ()


def is_stiff(poles: Array) -> bool:
    return bool(poles.real.min() < -FAST)
