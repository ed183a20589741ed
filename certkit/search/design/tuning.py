"""Adjusting one controller until it meets the demands on every sampled member of the family."""

from dataclasses import replace
from math import inf

import numpy as np

from certkit.numerics.arrays import Array
from certkit.search.design.descent import Descent
from certkit.search.design.open_loop import OpenLoop

# The worst loops join the descent a few at a time, since most of the others then follow.
ROUNDS = 8
ADDED_IN_A_ROUND = 3
# A cost or a mean square is brought down to this share of its limit.
AIM = 0.93


class WorstCaseDescent:
    """A descent over many loops.

    `loops` have to be stable, and the cost on each of `levels` below 1. The descent sees only the worst of them.
    """

    def __init__(self, loops: list[OpenLoop], levels: list[OpenLoop], descent: Descent) -> None:
        self.loops = loops
        self.levels = levels
        self.descent = descent

    def is_met(self, controller: Array) -> bool:
        closed = self.descent.closed
        return self.descent.holds(self.loops, controller) and all(closed(x, controller).cost < 1 for x in self.levels)

    def tuned(self, controller: Array) -> Array | None:
        """A local minimum of the largest cost, moved as far as the levels need; or None."""
        descent, watched, settled = self.descent, [0], None
        self._watch(self.loops, watched, controller)
        for _ in range(ROUNDS):
            loops = [self.loops[i] for i in watched]
            if (stable := descent.stabilised(loops, controller)) is None:
                return settled
            controller = descent.improved(loops, stable)
            added = self._watch(self.loops, watched, controller)
            settled = controller if not self.levels and max(added, default=0) < inf else settled
            if not added or descent.budget.is_spent:
                break
        return self._levelled(watched, controller) if self.levels else settled

    def _levelled(self, watched: list[int], controller: Array) -> Array | None:
        """The stable loops stay in the descent, at a small weight, to keep it away from their edge."""
        descent, limited = self.descent, list[int]()
        for _ in range(2 * ROUNDS):
            self._watch(self.loops, watched, controller, inf)
            loops = [self.loops[i] for i in watched]
            if (stable := descent.stabilised(loops, controller)) is None:
                return None
            self._watch(self.levels, limited, stable, 1.0)
            levels = [self.levels[i] for i in limited]
            before = max(self._costs(levels, stable))
            if before < AIM and self.is_met(stable):
                return stable
            guards = [replace(x, weight=0.2 * before / cost) for x, cost in zip(loops, self._costs(loops, stable))]
            controller = descent.improved(levels + guards, stable, 60, len(levels), AIM)
            stalled = max(self._costs(levels, controller)) > 0.998 * before > AIM
            if descent.budget.is_spent or (stalled and descent.holds(self.loops, controller)):
                break
        return controller if self.is_met(controller) else None

    def _costs(self, loops: list[OpenLoop], controller: Array) -> list[float]:
        return [self.descent.closed(loop, controller).cost for loop in loops]

    def _watch(self, loops: list[OpenLoop], watched: list[int], controller: Array, by: float = 1.05) -> list[float]:
        """Add the loops that cost most, if that is more than those already watched by this factor. Give their costs."""
        costs = np.array(self._costs(loops, controller))
        least = by * costs[watched].max() if watched else 0.0
        worse = [i for i in np.argsort(-costs, kind="stable").tolist() if costs[i] >= least and i not in watched]
        unstable = [i for i in worse if costs[i] == inf]
        # Unstable loops cannot be ranked, and neighbours in the list are alike.
        added = (unstable[:: -(-len(unstable) // ADDED_IN_A_ROUND)] if unstable else worse)[:ADDED_IN_A_ROUND]
        watched += added
        return costs[added].tolist()
