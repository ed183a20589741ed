"""Which controllers to offer for proof, and in what order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.core.rationals import rows_of
from certkit.checker.loop.family import Loop
from certkit.numerics.arrays import Array, symmetric_part
from certkit.numerics.rational import approx, floats
from certkit.search.boxes import Point, probes
from certkit.search.design.assembly import assemble
from certkit.search.design.closed_loop import ClosedLoop
from certkit.search.design.compensator import compensator
from certkit.search.design.demands import Demands
from certkit.search.design.descent import Descent
from certkit.search.design.objective import level_objective, stated_objective, variations
from certkit.search.design.open_loop import STATED, Objective, OpenLoop, Perturbation
from certkit.search.design.plants import DesignPlant, DesignPlants
from certkit.search.design.regulator import Units, lqr_gain
from certkit.search.design.rounding import factors, rounded, state_space
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.design.tuning import WorstCaseDescent
from certkit.search.effort import Budget, Effort

# The room that a design leaves for its proof. More is tried only after a proof has failed.
SLACKS = (0.0, 0.06, 0.25)
# Young's parameter, as a multiple of the estimated loop's own decay.
YOUNG = (0.5, 1.5, 4, 0.15, 12)
# Each round of a design evaluates every loop, so of more than these a sample is taken.
MOST_LOOPS = 300


class Found(NamedTuple):
    """A controller in balanced units. `young` is the parameter of the plant that it is for, if it has one."""

    controller: Array
    young: float | None


class Designer:
    """Offers controllers for a loop with modes.

    `points` are the samples of the box. Add one at which a proof failed, and the next design heeds it.
    """

    def __init__(self, loop: Loop, solver: SolverChoice, effort: Effort) -> None:
        self.statement = st = loop.statement
        self.solver = solver
        self.plants = DesignPlants(loop)
        self._effort = Effort(effort.level)
        self.points: list[Point] = probes(st.box)
        self.middle = self.plants.at(self.points[0])
        self.objective = stated_objective(st, self.middle)
        self.units = Units.of(self.middle, _weights(self.objective), st.reads_outputs, st.is_analogue)
        self._nominal = self._assembled(self.middle, self.objective)
        self._factors = factors(self._nominal.units, self._nominal.sizes[0] * st.reads_outputs)
        # Whether the last controller had to be changed for the requirements, and whether a budget has run out.
        self.is_adapted = self.is_short_of_effort = False

    def stabilising(self) -> Iterator[Any]:
        """The design for the cost alone, and then sturdier ones."""
        self.is_adapted = False
        if not (stabilising := self._stabilising):
            return
        yield self._written(stabilising, Demands.stability())
        for slack in SLACKS[1:]:
            for found in self._designs(demands := Demands.stability(slack), [stabilising.controller]):
                yield self._written(found, demands)

    def meeting_requirements(self) -> Iterator[Any]:
        """Those that meet all the requirements in doubles, on the samples. The design for the cost alone is first."""
        if not (stabilising := self._stabilising):
            return
        demands = Demands.of(self.statement)
        if is_enough := self._tuning(demands, stabilising.young).is_met(stabilising.controller):
            yield self._written(stabilising, demands)
        self.is_adapted, starts = True, [stabilising.controller]
        for slack in SLACKS[is_enough:]:
            found = None
            for found in self._designs(demands := Demands.of(self.statement, slack), starts):
                yield self._written(found, demands)
            if found is None:
                return
            starts = [found.controller]

    def noise_sensitivity(self) -> Array | None:
        """Z such that a small covariance B of the plant's noise adds tr(ZB) to the cost of the mean plant's design."""
        st = self.statement
        plant = replace(self.middle, parts=self.middle.parts[:1])
        everything = self.objective._replace(rows=np.eye(st.n + st.m))
        loop = self._assembled(plant, self.objective)
        signals = self._assembled(plant, everything)
        controller = self._riccati(plant, self.objective, 0.0)
        if controller is None or (controller := self._descent().stabilised([loop], controller)) is None:
            return None
        p = np.tensordot(loop.shares, ClosedLoop(loop, controller).p, 1)[: st.n, : st.n]
        modes = self.units.states[:, None] * np.array([floats(mode) for mode in st.at(()).modes])
        return symmetric_part(np.tensordot(p @ modes @ ClosedLoop(signals, controller).moment, modes, ([1, 2], [1, 2])))

    @property
    def has_stable_samples(self) -> bool:
        return self._stabilising is not None

    @cached_property
    def _stabilising(self) -> Found | None:
        return next(self._designs(Demands.stability(), []), None)

    def _designs(self, demands: Demands, earlier: list[Array]) -> Iterator[Found]:
        """For an uncertain mean, one that is sure to have a proof and one for its extremes. Otherwise just one."""
        if self.plants.has_mean_error:
            trials = (self._design(demands, young, earlier) for young in self._young_parameters(demands))
            if found := next(filter(None, trials), None):
                yield found
        if found := self._design(demands, None, earlier):
            yield found

    def _young_parameters(self, demands: Demands) -> list[float]:
        if (start := self._riccati(self.middle, self.objective, demands.growth)) is None:
            return []
        descent = self._descent()
        rooms = 2.0 ** -np.arange(24)
        faster = (replace(self._nominal, growth=demands.growth - room) for room in rooms)
        room = next((room for room, loop in zip(rooms, faster) if descent.holds([loop], start)), 0.01)
        return [1.4 * room * share for share in YOUNG]

    def _design(self, demands: Demands, young: float | None, earlier: list[Array]) -> Found | None:
        st = self.statement
        plant = self.plants.at(self.points[0], young)
        if (first := self._riccati(plant, self.objective, demands.growth)) is None:
            return None
        tuning = self._tuning(demands, young)
        is_lqr = len(tuning.loops) == 1 and not st.source.keys() & {"sensor", "actuator"}
        if (st.reads_outputs or is_lqr) and not demands.slack and tuning.is_met(first):
            return Found(first, young)
        others = (self._riccati(plant, other, demands.growth) for other in variations(plant, self.objective))
        starts = [*earlier, first] if demands.slack or not demands.growth else [first, *earlier]
        for start in starts[:1] if young else chain(starts, others):
            tuning.descent = self._descent()
            if start is not None and (found := tuning.tuned(start)) is not None:
                return Found(found, young)
            self.is_short_of_effort |= tuning.descent.budget.is_spent
        return None

    def _riccati(self, plant: DesignPlant, objective: Objective, growth: float) -> Array | None:
        """The compensator, or the LQR gain of the plant without its links. None if the equations have no solution."""
        st = self.statement
        if st.reads_outputs:
            loop = self._assembled(plant, objective, Perturbation(without_bursts=True), growth)
            return compensator(loop, self._budget(5))
        gain = lqr_gain(plant.parts, _weights(objective), st.is_analogue, plant.growth + growth, self.solver)
        return None if gain is None else gain * self._factors

    def _assembled(
        self, plant: DesignPlant, aim: Objective, change: Perturbation = STATED, growth: float = 0.0
    ) -> OpenLoop:
        loop = assemble(self.statement, plant, self.units, aim, change)
        return replace(loop, growth=loop.growth + growth / self.units.speed)

    def _tuning(self, demands: Demands, young: float | None) -> WorstCaseDescent:
        """The middle comes first. Of many combinations of a member and a perturbation, a fixed sample is taken."""
        st = self.statement
        plants = [self.plants.at(point, young) for point in self.points]
        if not young:
            plants += [plant for point in self.points for plant in self.plants.extremes(point)]
        members = _thinned(list(product(plants, self._offsets())))
        cases = [(member, STATED) for member in members] + [(members[0], x) for x in demands.perturbations]
        cases += _thinned([(member, x) for x, member in product(demands.perturbations, members[1:])])
        floor, loops = 1e-8 + demands.slack**2 / 10, []
        for (plant, offset), change in cases:
            loop = self._assembled(plant, self.objective, change, demands.growth * (change is STATED))
            loops.append(replace(loop, offset=offset, floor=floor))
        levels = [
            replace(self._assembled(plant, level_objective(st, plant, *level)), offset=offset, floor=0.0)
            for level, (plant, offset) in product(demands.levels.items(), members)
        ]
        return WorstCaseDescent(loops, levels, self._descent())

    def _offsets(self) -> list[Any]:
        """None, and then corners of the gain's tolerance."""
        if not (size := approx(self.statement.tolerance)):
            return [0.0]
        count = self._factors.size
        signs = product((1, -1), repeat=count) if count <= 6 else np.random.default_rng(0).choice((1, -1), (64, count))
        return [0.0, *(size * np.reshape(row, self._factors.shape) * self._factors for row in signs)]

    def _descent(self) -> Descent:
        """A direct term is ruled out where it would pass on white noise, or close an algebraic loop."""
        st, free = self.statement, np.ones(self._factors.shape)
        if st.reads_outputs and (st.is_analogue or self._has_feedthrough):
            free[: st.m, : st.sensor.width] = 0
        return Descent(free, self._budget(1))

    @cached_property
    def _has_feedthrough(self) -> bool:
        st = self.statement
        is_prompt = not any(side.delay for side in st.channels)
        return is_prompt and any(self.plants.at(point).output[:, st.n :].any() for point in self.points)

    def _budget(self, share: float) -> Budget:
        return self._effort.budget("design", share)

    def _written(self, found: Found, demands: Demands) -> Any:
        st = self.statement
        tuning = self._tuning(demands, found.young)

        def cost(controller: Array) -> float:
            return tuning.descent.closed(tuning.loops[0], controller).cost

        def will_do(trial: Array) -> bool:
            return abs(cost(trial) / cost(found.controller) - 1) < 1e-4 and tuning.is_met(trial)

        short = rounded(found.controller, self._factors, will_do)
        return state_space(short, st.m, st.sensor.width) if st.reads_outputs else rows_of(short)


def _weights(objective: Objective) -> Array:
    return objective.rows.T @ objective.rows


def _thinned(cases: list[Any]) -> list[Any]:
    """At most `MOST_LOOPS` of them, with the first."""
    if len(cases) <= MOST_LOOPS:
        return cases
    return [cases[i] for i in sorted({0, *np.random.default_rng(0).choice(len(cases), MOST_LOOPS - 1, replace=False)})]
