"""A first look at a scenario: how long its runs take to come to rest, and which axes matter."""

from enum import Enum, auto
from math import ceil

import numpy as np

from certkit.checker.scenarios.enclosure import MAX_POINTS
from certkit.checker.scenarios.plan import MOST
from certkit.checker.scenarios.runs import Runs
from certkit.search.boxes import count_ranges, spread_over
from certkit.search.effort import Budget
from certkit.search.scenarios.planning import FOR_A_POINT, SHRINKING_IN_MEMORY, Planner, on_cells, radius, window_of
from certkit.search.scenarios.simulation import SimulatedMember, Simulation
from certkit.search.scenarios.worst import MEMBER_WORK, MOST_VALUES, SAMPLE_WORK, work_of

# A run is at rest when no state moves in a quarter of a window by more than this share of its size, for one plant
# and for a box. The rest of its way is then about as long.
AT_REST = {True: 2e-4, False: 2e-3}
# What happens within a part of a sample is known to this share of a signal's size.
WITHIN_A_PART = {True: 1e-4, False: 1e-3}
# A run has left when a state has grown this much in each of the last two quarters of its time.
GROWING = 30
# At the usual effort a run is followed for at most so many samples, which takes a few seconds.
USUAL_SAMPLES = 50_000
# Nor for longer than this work allows, which is a tenth of a scenario's budget.
MOST_WORK = 1.2e11
# So long a run is simulated if the loop without limits has no window.
BLIND_SAMPLES = 2_000


class Ending(Enum):
    """How the simulated runs end."""

    RESTS = auto()
    LEAVES = auto()
    # It rests on a limit, or the loop without limits is not stable, so that some state is not pulled back.
    DRIFTS = auto()
    TOO_LONG = auto()


class Survey:
    """What simulating a spread of members says about a plan.

    `plan` is for one point. `influence` says how much each axis of the box moves the loop's variables.
    """

    def __init__(self, runs: Runs, budget: Budget, level: float) -> None:
        self.is_single = count_ranges(runs.box) == 0
        points = spread_over(runs.box)
        self.planner = planner = Planner(runs, points)
        centre = SimulatedMember(runs, points[0], planner.plan(1))
        self._most = min(MOST["samples"], ceil(USUAL_SAMPLES * level))
        window = window_of([centre.linearised()])
        length = min(3 * (window or BLIND_SAMPLES), BLIND_SAMPLES * 5)
        plan = planner.plan(planner.parts(points[0], length, WITHIN_A_PART[self.is_single]))
        self.members = [SimulatedMember(runs, point, plan) for point in points]
        budget.spend(MEMBER_WORK * len(points))
        self.order = max(member.order for member in self.members)
        sample = self.members[0].sample
        # The checker holds the band of the samples and the window, and the window is at most as long.
        self.most_rows = MAX_POINTS // (sample.watched.stop + sample.knots.height + sample.bends.height)
        self._work = sum(map(work_of, self.members)) + SAMPLE_WORK
        self._most = max(1, min(self._most, self.most_rows // 2, int(MOST_WORK * level / self._work)))
        free = [member.linearised() for member in self.members]
        window = window_of(free)
        simulation = Simulation(self.members)
        samples, self.ending = self._until_rest(simulation, min(window or BLIND_SAMPLES, self._most), budget, runs)
        if self.ending is not Ending.LEAVES:
            last = [member.linearised(list(active)) for member, active in zip(self.members, simulation.active)]
            matrices = last + free * bool(runs.circuit.shares)
            window = window_of(matrices)
            if window is None and max(map(radius, matrices)) > 1 - 1e-12:
                self.ending = Ending.DRIFTS
            elif window is None or 3 * window > self._most:
                self.ending = Ending.TOO_LONG
        # Ranged signals need time to do their worst.
        samples = max(samples, 3 * (window or 0) * bool(runs.circuit.shares) * (self.ending is Ending.RESTS))
        self.memory = min(window or samples, samples)
        if self.ending is Ending.RESTS:
            self.memory = window_of(matrices, SHRINKING_IN_MEMORY) or self.memory
        plan = plan._replace(samples=samples, window=window if window and self.ending is Ending.RESTS else 0)
        self.plan = on_cells(plan, 0, self.order, self.memory, FOR_A_POINT)

    def _until_rest(self, simulation: Simulation, window: int, budget: Budget, runs: Runs) -> tuple[int, Ending]:
        """The samples until each run has come to rest, or one has left."""
        common = min(member.order for member in self.members)
        ranged = [i for i, (low, high) in enumerate(runs.box) if low < high]
        width = len(self.members) * (self.members[0].shown[..., 0].size + self.members[0].motion.shape[1])
        length = max(1, min(max(window // 4, 8), MOST_VALUES // width))
        stages = -(-window // (4 * length))
        self.influence = np.zeros(len(runs.box))
        size = apart = np.zeros(common)
        sizes = []
        recent: list[np.ndarray] = []
        for time in range(length, self._most + length, length):
            states = simulation.advance(length).variables[:, :, :common]
            budget.spend(self._work * length)
            if not np.abs(states).max(initial=0) < 1e100:
                return max(time - length, 1), Ending.LEAVES
            size = np.maximum(size, np.abs(states).max((0, 1)))
            sizes.append(size)
            half = sizes[len(sizes) // 2]
            later = sizes[len(sizes) * 3 // 4]
            if time > window and ((half > 0) & (later > GROWING * half) & (size > GROWING * later)).any():
                return time, Ending.LEAVES
            pairs = states[:, 1 : 1 + 2 * len(ranged)].reshape(length, len(ranged), 2, common)
            apart = np.maximum(apart, np.abs(pairs[:, :, 0] - pairs[:, :, 1]).max(0))
            self.influence[ranged] = (apart / np.where(size > 0, size, 1)).max(1, initial=0)
            recent = [*recent[-stages:], np.stack([states.min(0), states.max(0)])]
            moved = np.ptp(np.concatenate(recent[-stages:]), axis=0)
            if time >= window and (moved <= AT_REST[self.is_single] * size).all():
                return time, Ending.RESTS
        return min(time, self._most), Ending.TOO_LONG
