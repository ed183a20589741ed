"""What the searches for all figures share: the members worth a look, and covering the box for a list of goals."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.definite import Checklist
from certkit.checker.core.rationals import identity
from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof
from certkit.checker.loop.family import STATED
from certkit.checker.loop.step import Flow, Step
from certkit.checker.loop.tolerance import step_with_multipliers
from certkit.checker.loop.wiring import Change
from certkit.checker.rules.every_member import Goal
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx
from certkit.search.boxes import Point, count_ranges, probes
from certkit.search.claims import offer, written
from certkit.search.domain import Domain, place
from certkit.search.effort import Budget, Effort
from certkit.search.family.covering import Cover
from certkit.search.family.flows import cut, flows, is_stiff, uncut_flow
from certkit.search.family.guesses import Guesses
from certkit.search.family.sample import Member, Sampler
from certkit.search.family.worst_noise import worst_noise
from certkit.search.one_plant.equation import Equation
from certkit.search.one_plant.one_loop import is_signless

# Up to 256 corners are all tried.
MOST_CORNER_AXES = 8
# A gain with more entries gets no axis for each, if multipliers can stand for them: each axis triples the tests.
MOST_GAIN_AXES = 3
# Up to so many entries of such a gain, each is also tried at its other end.
MOST_FLIPPED = 16
# With more unknowns than one P of 16 states has, a guess is tried before the solver.
MOST_UNKNOWNS_SOLVED_FIRST = 136


class Scored(NamedTuple):
    """How well a member does, in doubles: more is better, and zero is the least. `detail` is the figure's own."""

    score: float
    member: Member
    detail: Any = None

    def if_worse(self, than: "Scored | None") -> "Scored | None":
        return self if than is None or self.score < than.score else None


class Obstacle(NamedTuple):
    """Where a goal has no witness. The point includes the goal's own axis."""

    goal: int
    model: int
    point: Point


class Prover:
    """Holds what the figures of one proof share: its members, its flow and its worst cases.

    `frequencies` holds, by the name of a bound, where the member that it names goes unstable. It is no evidence.
    """

    def __init__(self, proof: Proof, effort: Effort) -> None:
        self.proof = proof
        self.loop = proof.loop
        self.statement = proof.statement
        self.effort = effort
        self.is_family = count_ranges(self.loop.box) > 0
        self.is_exact = self.statement.noise.is_known
        self.is_single = self.is_exact and not self.is_family
        self.can_refute = not self.statement.noise.from_logs
        self.gains = self.loop.box[len(self.statement.box) :]
        self.frequencies: dict[str, float] = {}
        self.worst: dict[str, Member] = {}
        # Which of `flows` is in use.
        self.flow_index, self.is_graded = 0, False
        self._worst_noise = cache(self._find_worst_noise)

    @cached_property
    def slowest(self) -> Member:
        """The least stable member so far."""
        return self.members[0]

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.loop, STATED, self.needs_multipliers)

    @cached_property
    def takes_multipliers(self) -> bool:
        """Whether the checker lets multipliers stand for the gain's tolerance."""
        st = self.statement
        with suppress(Rejected):
            flow = uncut_flow(self.loop)
            return st.noise.has_modes and bool(
                step_with_multipliers(self.loop, self.loop.models[0], STATED, flow, self.gains)
            )
        return False

    @cached_property
    def needs_multipliers(self) -> bool:
        return len(self.gains) > MOST_GAIN_AXES and self.takes_multipliers

    @cached_property
    def is_signless(self) -> bool:
        return is_signless(self.loop)

    @cached_property
    def guesses(self) -> Guesses | None:
        """For a large loop."""
        sizes = self.sampler.compiled().step.system.sizes
        unknowns = sum(size * (size + 1) // 2 for name, size in sizes.items() if name in ("P", "R", "S"))
        if unknowns <= MOST_UNKNOWNS_SOLVED_FIRST or not self.statement.noise.has_modes or self.flow(0) != ():
            return None
        return Guesses(self.loop, Sampler(self.loop, STATED, self.takes_multipliers), not self.is_signless)

    def worst_for(self, figure: str) -> Member:
        """The worst member that was found for a figure, or else the least stable one."""
        return self.worst.get(figure) or self.least_stable(self.sampler).member

    def least_stable(self, sampler: Sampler) -> Scored:
        """The least stable member under the sampler's change."""
        return self.survey(lambda member, than: Scored(-sampler(member).growth, member).if_worse(than))

    def covering(self, goal: Goal, model: int, budget: Budget, gains: Box | None = None) -> Cover:
        """The search for a goal's tree. Multipliers and guesses serve the goals that leave the loop as it is stated."""
        flow = self.flow(model) or ()
        if goal.change != Change(noise_factor=goal.change.noise_factor):
            return Cover(self.loop, goal, model, flow, budget)
        if self.needs_multipliers or (self.takes_multipliers and self.guesses):
            gains = gains or self.gains
        return Cover(self.loop, goal, model, flow, budget, gains, not self.is_signless, self.guesses)

    @cached_property
    def members(self) -> list[Member]:
        box = self.loop.box
        domain = Domain(self.statement)
        count = len(self.statement.box)
        has_many_gains = self.needs_multipliers and len(box) > MOST_CORNER_AXES
        if has_many_gains:
            box = box[:count] + [(x, x) for x in self.loop.gain.entries()]
        corners = product(*map(dict.fromkeys, box)) if count_ranges(box) <= MOST_CORNER_AXES else ()
        likely = [p + tuple(a for a, _ in box[count:]) for p in probes(box[:count])] if has_many_gains else probes(box)
        points = list(dict.fromkeys([*likely, *corners]))
        for point in dict.fromkeys(point[:count] for point in likely):
            domain.visit(point)
        return [Member(*parts) for parts in product(points, range(len(self.loop.models)), self._noises())]

    def _noises(self) -> Iterator[tuple[Point, Point] | None]:
        """Of a bounded noise: the ends of each axis, held or drawn by a fair coin."""
        st = self.statement
        if not st.noise.is_arbitrary:
            yield None
            return
        no_mean = (fmpq(0),) * st.k
        no_spread = (fmpq(0),) * st.k**2
        for row in identity(st.k).tolist()[:8]:
            end = tuple(x * st.noise.bound for x in row)
            yield from ((end, no_spread), (tuple(-x for x in end), no_spread))
            yield no_mean, tuple(x * y for x in end for y in end)

    def survey(self, worse: Callable[[Member, Scored | None], Scored | None]) -> Scored:
        """The worst of the members and of their neighbours. `worse` measures one if it is worse than a finding."""
        worst = worse(self.slowest, None)
        assert worst
        seen = {self.slowest}
        for round_ in range(4 if self.is_family else 1 + self.statement.noise.is_arbitrary):
            before = worst
            for member in self._neighbours(worst.member) if round_ else self.members:
                if member not in seen:
                    seen.add(member)
                    worst = worse(member, worst) or worst
            if round_ and worst is before:
                break
        return worst

    def _neighbours(self, member: Member) -> Iterator[Member]:
        point, count = member.point, len(self.statement.box)
        if self.statement.noise.is_arbitrary and self.statement.k:
            yield member._replace(noise=self._worst_noise(point) or member.noise)
        if self.needs_multipliers:
            yield from self._worse_gains(member)
        for axis, (a, b) in enumerate(self.loop.box[:count] if self.needs_multipliers else self.loop.box):
            near = (point[axis] + (b - a) * step / 32 for step in (-4, -1, 1, 4))
            for x in (*(a + (b - a) * i / 4 for i in range(5)), *near):
                if a <= x <= b:
                    yield member._replace(point=(*point[:axis], x, *point[axis + 1 :]))

    def _worse_gains(self, member: Member) -> Iterator[Member]:
        """The corners up the slopes of the rate and of a sum of squares; and of few entries, each at either end."""
        count = len(self.statement.box)
        parameters, gains = member.point[:count], self.loop.box[count:]
        sample = self.sampler(member)
        opened = self.sampler(member._replace(point=parameters))
        y = self.sampler.compiled().read(member)
        one = np.eye(sample.size)
        for growth in (sample.growth + 1e-3 * abs(sample.growth) + 1e-9, 0.0)[: 1 + sample.is_stable]:
            with suppress(np.linalg.LinAlgError):
                slowed = sample.slowed(growth)
                p = slowed.lyapunov(one)
                x = slowed.lyapunov(one, slowed.square.mT)
                slope = (opened.change_of(p)[:, : sample.size] @ x @ y.T).ravel()
                yield member._replace(point=(*parameters, *(ends[int(s > 0)] for ends, s in zip(gains, slope))))
        for axis, ends in enumerate(gains if len(gains) <= MOST_FLIPPED else (), count):
            yield from (member._replace(point=(*member.point[:axis], x, *member.point[axis + 1 :])) for x in ends)

    def _find_worst_noise(self, point: Point) -> tuple[Point, Point] | None:
        """Of a bounded noise, where nothing else in the loop is random."""
        st = self.statement
        means = [[fmpq(0)] * st.k, *(identity(st.k) * st.noise.bound).tolist()]
        loops = [self.sampler(Member(point, 0, (tuple(mean), (fmpq(0),) * st.k**2))).square for mean in means]
        if any(len(loop) > 1 for loop in loops):
            return None
        mean, covariance = worst_noise(np.concatenate([loops[0], *(x - loops[0] for x in loops[1:])]), st.noise.bound)
        return tuple(mean), tuple(covariance.entries())

    def at(self, member: Member) -> dict[str, Any]:
        """The member, as a claim names it."""
        st = self.statement
        count = len(self.statement.box)
        noise = member.noise
        at = place(st, member.point[:count], noise and (noise[0], fmpq_mat(st.k, st.k, noise[1])))
        if self.loop.tolerance:
            at["gain"] = written(fmpq_mat(self.loop.gain.nrows(), self.loop.gain.ncols(), member.point[count:]))
        return at

    def step(self, member: Member, change: Change = STATED) -> Step:
        return self.loop.member_step(self.at(member), Checklist(""), change)

    def refute(self, rule: str, member: Member, change: Change, **parts: Any) -> bool:
        """Offer the claim that the member is unstable under the change."""
        found = Equation(self.step(member, change)).instability()
        return found is not None and offer(self.proof, rule, at=self.at(member), **found, **parts)

    def flow(self, model: int, ahead: int = 0) -> Flow | None:
        """The way to cut up a sample that is in use, or a finer one; None if there is no such. Most loops need none."""
        if not self.statement.is_sampled or self.loop.models[model].is_constant:
            return None if ahead else ()
        assert self.statement.dt
        ladder = flows(self.statement.dt, self._poles(), self.is_graded)
        return next(islice((cut(flow, self.loop) for flow in ladder), self.flow_index + ahead, None), None)

    def grade(self) -> bool:
        """From now on give fast poles short pieces of their own. False if that changes nothing."""
        if self.is_graded or not self.flow(0) or not is_stiff(self._poles()):
            return False
        self.is_graded = True
        return True

    def _poles(self) -> Array:
        compiled = self.sampler.compiled()
        drift = compiled.mean(np.array([*map(approx, self.slowest.point[: compiled.count]), 0.0]))
        return np.linalg.eigvals(drift[:, : len(drift)]) * approx(self.statement.dt)

    def blocked(
        self, goals: list[Goal], points: list[Point], budget: Budget, first: int, guides: dict
    ) -> Obstacle | None:
        """A goal that has no witness even at its one point, if there is one. The model `first` is tried first.

        `guides` keeps the last solutions, from which the next call with like goals starts.
        """
        for model, (index, goal) in product(dict.fromkeys([first, *range(len(self.loop.models))]), enumerate(goals)):
            cover = self.covering(goal, model, budget)
            key = (index, model, self.flow(model))
            if (found := cover.at(points[index], guides.get(key))) is None:
                return Obstacle(index, model, points[index])
            guides[key] = found.guide
        return None

    def cover(
        self,
        goals: list[Goal],
        hardest: Member,
        budget: Budget,
        is_bad: Callable[[int, Member, Point], bool] | None = None,
    ) -> list[Any] | Obstacle | None:
        """A witness for each goal; or an obstacle; or None if the budget ran out."""
        witnesses, count = [], len(self.loop.box)
        for index, goal in enumerate(goals):
            trees = []
            for model in range(len(self.loop.models)):

                def bad(point: Point, index: int = index, model: int = model) -> bool:
                    assert is_bad
                    return is_bad(index, Member(point[:count] + hardest.point[len(point) :], model), point[count:])

                cover = self.covering(goal, model, budget)
                tree, point = cover.run(hardest.point, bad if is_bad else None)
                if tree is None:
                    return None if point is None else Obstacle(index, model, point + hardest.point[len(point) :])
                trees.append(tree)
            witnesses.append(trees[0] if self.statement.noise.has_modes else trees)
        return witnesses
