"""Dense coordinates for a loop that is far from normal, such as a filter of high order in companion form.

Well above the rate, doubles can still solve γP − E*(P) = I. Where that P is the identity the loop is nearer to normal,
so that they can solve it for a lower γ; and so on, down to the rate.
"""

from contextlib import suppress
from math import sqrt

import numpy as np

from certkit.numerics.arrays import BREAKDOWNS, Array
from certkit.search.one_plant.frames import DenseFrame, OperatorFrame

NEAREST = 2e-7  # The least relative distance from the rate that an enclosure needs.
# Past this, doubles keep too few digits of a form's least eigenvalue to whiten it.
LARGEST_CONDITION = 1e11


class Whitening:
    """Ever better coordinates for one loop.

    `frames` starts with a diagonal one, and each of the others is better than the one before.
    """

    def __init__(self, frame: OperatorFrame) -> None:
        self.frames = [frame]
        self._steps_left = 40 if frame.n <= 32 else 8 if frame.n <= 64 else 3 if frame.n <= 150 else 0

    def advance(self) -> bool:
        """Add a frame, unless doubles can enclose the rate already, or no more can be done."""
        steps_left, self._steps_left = self._steps_left, 0
        with suppress(*BREAKDOWNS, ZeroDivisionError):
            if steps_left and (p := _next_form(self.frames[-1])) is not None:
                self.frames.append(DenseFrame.whitening(self.frames[-1], p))
                self._steps_left = steps_left - 1
        return len(self.frames) > 1 and self._steps_left == steps_left - 1


def _definite_solution(frame: OperatorFrame, shift: float) -> Array | None:
    with suppress(*BREAKDOWNS):
        p = frame.approx_unit(shift)[0]
        sizes = np.linalg.eigvalsh(p)
        if 0 < sizes[-1] < LARGEST_CONDITION * sizes[0]:
            return p
    return None


def _next_form(frame: OperatorFrame) -> Array | None:
    """The solution at about the least γ at which doubles find it definite, or None if nothing is to be gained."""
    radius = frame.map.radius()
    if radius < 1e-13:
        return None
    if (best := _definite_solution(frame, radius * (1 + NEAREST))) is not None:
        with suppress(*BREAKDOWNS):
            below, accurate = frame.approx_unit(radius * (1 - NEAREST))
            if accurate and np.linalg.eigvalsh(below)[0] < 0:
                return None
        return best
    near = NEAREST
    far = 2 * float(frame.magnification) / radius + 1
    for _ in range(9):
        middle = sqrt(near * far)
        if (p := _definite_solution(frame, radius * (1 + middle))) is None:
            near = middle
        else:
            best, far = p, middle
    return best if best is not None and np.linalg.cond(best) > 1e3 else None
