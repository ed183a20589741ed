"""Points and cells of a box of parameters."""

from collections.abc import Iterable
from itertools import islice, product

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.numerics.rational import shortest_decimal, simplest

Point = tuple[fmpq, ...]
# A box with more axes has too many corners to try each.
MOST_CORNER_AXES = 6
# Each point of a spread is simulated, and so many take a fraction of the time of the proof.
MOST_POINTS = 80


def centre_of(box: Box) -> Point:
    return tuple((low + high) / 2 for low, high in box)


def count_ranges(box: Box) -> int:
    """The axes that are more than a point."""
    return sum(low < high for low, high in box)


def halves(box: Box, axis: int, cut: fmpq) -> list[Box]:
    """The cells below and above the cut."""
    low, high = box[axis]
    return [[*box[:axis], ends, *box[axis + 1 :]] for ends in ((low, cut), (cut, high))]


def face_centres(box: Box) -> list[Point]:
    """For each axis, the centre moved to either end of it."""
    centre = centre_of(box)
    return [(*centre[:i], end, *centre[i + 1 :]) for i, ends in enumerate(box) for end in ends]


def probes(box: Box) -> list[Point]:
    """The middle, the simplest points, and the corners, or for many axes the centres of the faces."""
    extremes = product(*box) if len(box) <= MOST_CORNER_AXES else face_centres(box)
    simple = (tuple(choose(a, b) for a, b in box) for choose in (simplest, shortest_decimal))
    return list(dict.fromkeys([centre_of(box), *simple, *extremes]))


def spread_over(box: Box) -> list[Point]:
    """The centre, the ends of each axis, the corners, and then the points of a grid, as far as there is room."""
    ranged = count_ranges(box)
    steps = {0: 1, 1: 8, 2: 4}.get(ranged, 2)
    axes = [list(dict.fromkeys(low + (high - low) * fmpq(i, steps) for i in range(steps + 1))) for low, high in box]
    random = np.random.default_rng(0)
    corners: Iterable[Point] = product(*map(dict.fromkeys, box))
    inner: Iterable[Point] = product(*axes)
    if 2**ranged > MOST_POINTS:
        corners = (tuple(ends[random.integers(2)] for ends in box) for _ in range(MOST_POINTS))
    if 3**ranged > MOST_POINTS:
        inner = (tuple(axis[random.integers(len(axis))] for axis in axes) for _ in range(16))
    return list(islice(dict.fromkeys([centre_of(box), *face_centres(box), *corners, *inner]), MOST_POINTS))
