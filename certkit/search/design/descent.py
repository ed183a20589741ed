"""One controller for several open loops, by descent on their largest cost."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, repeat
from math import inf, log
from typing import Any, TypeVar

import numpy as np

from certkit.numerics.arrays import Array, diagonal_sizes
from certkit.search.design.closed_loop import ClosedLoop, Slope
from certkit.search.design.open_loop import OpenLoop
from certkit.search.effort import Budget

POWER = 8  # The costs' p-norm stands in for their maximum.
# The past steps that L-BFGS keeps.
MEMORY = 20
# A continuation that has not arrived after so many stages is stuck.
MOST_STAGES = 60
# On the way to stability every state gets more and more weight and noise. No pole can then hide next to the edge, and
# high gains become cheap.
EASY_FLOORS = tuple(np.geomspace(0.1, 1e4, 12))
T = TypeVar("T")


def continued(
    excess: float, start: T, works: Callable[[float, T], bool], better: Callable[[float, T], T], least: float = 1e-3
) -> T:
    """Take an allowance down to zero, improving the design at each stage. A stride below the share `least` ends it."""
    design, stride = start, excess / 2
    for _ in range(MOST_STAGES):
        if works(0.0, design := better(excess, design)):
            break
        stride = min(3 * stride, 0.9 * excess)
        while not works(excess - stride, design):
            if (stride := stride / 3) < least * excess:
                return design
        excess -= 0.8 * stride
    return design


class Descent:
    """Lowers the largest cost of one controller on several open loops.

    `free` marks the entries of the controller that may change. `close` gives the cost of one on an open loop.
    """

    def __init__(
        self, free: Any, budget: Budget, close: type[ClosedLoop] = ClosedLoop, floors: Sequence[float] = EASY_FLOORS
    ) -> None:
        self.free = free
        self.budget = budget
        self._close = close
        self._floors = floors

    def closed(self, loop: OpenLoop, controller: Array) -> ClosedLoop:
        found = self._close(loop, controller)
        self.budget.spend(found.work)
        return found

    def holds(self, loops: Sequence[OpenLoop], controller: Array) -> bool:
        return all(self.closed(loop, controller).cost < inf for loop in loops)

    def stabilised(self, loops: Sequence[OpenLoop], controller: Array) -> Array | None:
        """From any start. Each unstable loop is replaced by a stable one, which then turns into it in stages."""
        if self.holds(loops, controller):
            return controller
        starts = [self._stable_start(loop, loops[0], controller) for loop in loops]

        floors = chain(self._floors, repeat(max(self._floors, default=0.0)))

        def eased(share: float, floor: float = 0.0) -> list[OpenLoop]:
            blends = (loop.towards(start, share) for loop, start in zip(loops, starts))
            return [replace(loop, floor=floor or loop.floor) for loop in blends]

        def better(share: float, trial: Array) -> Array:
            return self.improved(eased(share, next(floors)), trial, 20)

        def works(share: float, trial: Array) -> bool:
            return not self.budget.is_spent and self.holds(eased(share), trial)

        if works(1.0, controller):
            controller = continued(1.0, controller, works, better)
        return controller if self.holds(loops, controller) else None

    def _stable_start(self, loop: OpenLoop, first: OpenLoop, controller: Array) -> OpenLoop:
        """The loop itself; or the first one, if that has its form; and allowed to grow as much as it has to."""
        if self.holds([loop], controller):
            return loop
        loop = first if first.has_form_of(loop) else loop
        eased = (replace(loop, growth=loop.growth + excess) for excess in (0.0, *2.0 ** np.arange(-20, 11)))
        return next((trial for trial in eased if self.holds([trial], controller)), loop)

    def improved(
        self, loops: Sequence[OpenLoop], controller: Array, steps: int = 80, limited: int = 0, enough: float = 0.0
    ) -> Array:
        """From a stabilising start, by L-BFGS on the logarithm of the cost, around the step of Anderson and Moore.

        It stops early if the first `limited` loops all cost less than `enough`.
        """
        level, closed = self._level(loops, controller)
        pairs: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)
        last, slow = None, 0
        for _ in range(steps if closed else 0):
            if self.budget.is_spent or slow == 3 or max((x.cost for x in closed[:limited]), default=inf) < enough:
                break
            try:
                slope = self._slope(closed, level)
                if last and np.vdot(last[0], change := slope.gradient - last[1]) > 0:
                    pairs.append((last[0], change))
                step = self._direction(slope, pairs)
            except np.linalg.LinAlgError:
                break
            for _ in range(16):
                trial, found = self._level(loops, controller + step)
                if trial <= level + 1e-3 * np.vdot(slope.gradient, step):
                    break
                step = step / 3
            else:
                break
            slow = slow + 1 if level - trial < 1e-6 else 0
            controller = controller + step
            level = trial
            closed = found
            last = (step, slope.gradient)
        return controller

    def _level(self, loops: Sequence[OpenLoop], controller: Array) -> tuple[float, list[ClosedLoop]]:
        closed = []
        for loop in loops:
            closed.append(self.closed(loop, controller))
            if not closed[-1].cost < inf:
                return inf, []
        costs = np.array([part.cost for part in closed])
        return log(costs.max() * np.linalg.norm(costs / costs.max(), POWER)), closed

    def _slope(self, closed: list[ClosedLoop], level: float) -> Slope:
        gradient, left, right = 0.0, 0.0, 0.0
        for part in closed:
            if (share := np.exp(POWER * (log(part.cost) - level))) > 1e-9:
                slope = part.slope()
                size = np.trace(slope.right) or 1.0
                gradient = gradient + share / part.cost * slope.gradient
                left = left + share * size / part.cost * slope.left
                right = right + share / size * slope.right
        return Slope(gradient * self.free, np.asarray(left), np.asarray(right))

    def _direction(self, slope: Slope, pairs: Sequence[tuple[Array, Array]]) -> Array:
        left = inverse(2 * slope.left)
        right = inverse(slope.right)
        step, shares = -slope.gradient, []
        for moved, change in reversed(pairs):
            shares.append(np.vdot(moved, step) / np.vdot(moved, change))
            step = step - shares[-1] * change
        step = self.free * (left @ step @ right)
        if pairs:
            moved, change = pairs[-1]
            step *= np.vdot(moved, change) / np.vdot(change, left @ change @ right)
        for (moved, change), share in zip(pairs, reversed(shares)):
            step = step + (share - np.vdot(change, step) / np.vdot(moved, change)) * moved
        return step


def inverse(form: Array) -> Array:
    """That of a semidefinite matrix, whose diagonal is raised a trifle."""
    sizes = np.outer(*[diagonal_sizes(form)] * 2)
    return np.linalg.inv(form / sizes + 1e-11 * np.eye(len(form))) / sizes
