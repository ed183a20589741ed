"""Enclosing one figure: find its worst member in doubles, prove that one bad, and prove all good just short of it."""

from math import inf

from flint import fmpq

from certkit.numerics.rational import approx
from certkit.search.boxes import Point
from certkit.search.claims import held, is_undecided, offer
from certkit.search.effort import Budget, Shortfall
from certkit.search.family.prover import Obstacle, Scored
from certkit.search.family.sample import Member
from certkit.search.figures.base import Figure
from certkit.search.figures.one_cell import prove_with_constants

# The shares by which a bound for all members stays short of the worst one, from the first that is tried to the last.
ONE_PLANT_GAPS = (4e-4, 1e-2, 0.1, 0.5)
FAMILY_GAPS = (0.017, 0.08, 0.4)
# The share of a budget that goes to bettering a bound that is proved already.
POLISHING_SHARE = 0.25


class FigureSearch:
    """Proves both bounds of one figure over a family. `worst` is the worst member so far, with its score."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.prover = figure.prover
        self.proof = figure.prover.proof
        self.is_measured = figure.is_measured and figure.is_tight and self.prover.is_exact
        if figure.is_stated and self.prover.takes_multipliers:  # Multipliers lose something too.
            self.is_measured &= not (self.prover.needs_multipliers or self.prover.guesses)
        self.gaps = (*(ONE_PLANT_GAPS if self.prover.is_single else FAMILY_GAPS), *figure.last_gaps)
        self._guides: dict = {}
        # The score that one constant witness has proved.
        self._proved = 0.0
        self.cap = inf if figure.quantity.cap is None else figure.score(approx(figure.quantity.cap))

    def run(self, worst: Scored | None = None) -> None:
        figure = self.figure
        self.worst = worst or self.prover.survey(figure.worse)
        self.prover.worst[figure.name] = self.worst.member
        if figure.is_measured:
            self._refute()
        if not 0 < self.worst.score < inf:
            return
        if self.prover.flow(self.worst.member.model) is None:
            self.prover.effort.fall_short(figure.quantity.label, Shortfall.TURNING)
            return
        if figure.is_stated and self._is_done_on_one_cell():
            self._refute_finely()
            return
        self.worst = self.worst._replace(score=min(self.worst.score, figure.most))
        hope = self.worst.score
        self._reach(budget := self._budget())
        if self.worst.score < hope * (1 - self.gaps[0]) and (budget.is_spent or budget.limit or not self.worst.score):
            self._fall_short(budget)
        needed = 0.0 if figure.required is None else figure.score(approx(figure.required))
        for gap in self.gaps:
            if self.is_open() and self.worst.score * (1 - gap) < needed < self.worst.score and gap != self.gaps[0]:
                break
            if self.worst.score * (1 - gap) <= self._proved or self._prove(gap):
                break
            if self.prover.grade() and self._prove(gap):
                break
            self._fall_short(self._last)
        if self.is_open() and needed < self.worst.score * (1 + 1e-3 * (not self.is_measured)):
            is_met = self._prove(0, figure.required)
            if not is_met and (self._last.is_spent or self._last.limit):
                self._fall_short(self._last)
        self._refute_finely()
        if held(self.proof, self._key) is None and gap != self.gaps[-1] and figure.required is not None:
            self._prove(self.gaps[-1])

    def _refute_finely(self) -> None:
        figure = self.figure
        for gap in (1e-6, 1e-9):
            if self.is_open() and self.worst.score <= figure.score(approx(figure.required)) and self.prover.can_refute:
                figure.refute(self.worst, gap)

    def _is_done_on_one_cell(self) -> bool:
        """Prove what constant witnesses can, unless the worst member tells the level. True if no more can be done."""
        figure, prover, st = self.figure, self.prover, self.figure.statement
        if prover.is_single or not st.noise.has_modes or (prover.is_exact and not (prover.gains or prover.guesses)):
            return False
        if prover.is_signless and not figure.loop.box:  # One Lyapunov equation has given the best bound.
            return True
        needed = figure.score(approx(figure.required)) if self.is_open() else 0.0
        needed = max(needed, 1e-9 * self.worst.score * bool(figure.last_gaps))
        budget = self._budget(4 if needed and prover.needs_multipliers and not prover.guesses else 1)
        self._proved = prove_with_constants(figure, self.worst.score, budget, needed)
        is_all = not prover.is_family or (prover.needs_multipliers and not st.box)
        if is_all and self.is_open() and needed < self.worst.score:
            self._prove(0, figure.required)
        is_loose = self._proved < self.worst.score * (1 - self.gaps[0])
        if is_all and is_loose and (budget.is_spent or prover.is_exact or (budget.limit and not self._proved)):
            self._fall_short(budget)
        return is_all or not (is_loose or self.is_open())

    @property
    def _key(self) -> str:
        return f"{self.figure.name}_{self.figure.quantity.good_side}"

    def is_open(self) -> bool:
        return is_undecided(self.proof, self.figure.name, self.figure.quantity, self.figure.required)

    def _budget(self, share: float = 1) -> Budget:
        self._last = self.prover.effort.budget(self.figure.quantity.label, share)
        return self._last

    def _fall_short(self, budget: Budget) -> None:
        is_exact = self.is_measured or (self.prover.is_single and self.figure.is_tight)
        self.prover.effort.fall_short(self.figure.quantity.label, budget.cause(is_exact))

    def _refute(self) -> None:
        if self.prover.can_refute and self.worst.score <= self.cap:
            any(self.figure.refute(self.worst, gap) for gap in (1e-4, 1e-2))

    def _is_feasible(self, score: float, budget: Budget) -> bool:
        """Whether the worst member alone has a witness for this score."""
        member = self.worst.member
        goals = self.figure.goals(self.figure.level(min(score, self.cap), 9))[0]
        points = [self.figure.far_point(goal, member) for goal in goals]
        obstacle = self.prover.blocked(goals, points, budget, member.model, self._guides)
        if obstacle:
            self.worst = self.worst._replace(member=member._replace(model=obstacle.model))
        return obstacle is None

    def _reach(self, budget: Budget) -> None:
        """Lower the worst score to what the inequalities can show there, after trying finer cuts of the sample."""
        prover, gap, hope = self.prover, self.gaps[0], self.worst.score
        if self.is_measured:
            start = prover.flow_index
            while prover.flow(0) and not self._is_feasible(hope * (1 - gap / 3), budget):
                if prover.flow(0, ahead=1) is None or prover.flow_index > start + 3:
                    prover.flow_index = start
                    break
                prover.flow_index += 1
            else:
                return
        if self._is_feasible(hope * (1 - gap / 3), budget):
            return
        low, high = 0.0, min(hope, self.cap)
        width = gap / (1 if not prover.is_exact else 2 if prover.is_single else 8)
        while high - low > width * high and high > 1e-9 * hope and not budget.is_spent:
            middle = (low + high) / 2 if low or high > hope / 5 else high / 8
            low, high = (middle, high) if self._is_feasible(middle, budget) else (low, middle)
        if not self.is_measured and prover.flow(0) and prover.flow(0, ahead=1) and not budget.is_spent:
            prover.flow_index += 1
            self._guides.clear()
            if high < hope and self._is_feasible(high * (1 + gap / 8), budget):
                self._reach(budget)
                return
            prover.flow_index -= 1
        if not self.figure.is_measured:
            self.worst = self.worst._replace(score=high)
            self._refute()
        self.worst = self.worst._replace(score=low / (1 - gap / 2) if prover.is_single else low)

    def _prove(self, gap: float, level: fmpq | None = None) -> bool:
        """At a level, or this far short of the worst member. A member that is worse still moves the aim."""
        figure, prover, fixed = self.figure, self.prover, level is not None
        budget = self._budget(4 if fixed or gap in figure.last_gaps else POLISHING_SHARE if self._proved else 1)
        for _ in range(1 if fixed else 6):
            score = min(self.worst.score * (1 - gap), self.cap)
            if not score > 0:
                return False
            if not fixed:
                level = figure.quantity.cap if score == self.cap else figure.level(score)
            goals, parts = figure.goals(level)
            score = figure.score(approx(level))

            def is_bad(goal: int, member: Member, extra: Point, score: float = score) -> bool:
                return figure.is_bad(score, goal, member, extra)

            found = prover.cover(goals, self.worst.member, budget, is_bad if self.is_measured else None)
            if isinstance(found, list):
                witness = found if figure.is_listed else found[0]
                return offer(self.proof, figure.rule, bound=level, witness=witness, **parts, **figure.place)
            if found is None or not self._learn(found, score, budget):
                return False
        return False

    def _learn(self, obstacle: Obstacle, score: float, budget: Budget) -> bool:
        """Whether the obstacle shows a member that is worse than the aim."""
        member = self.worst.member._replace(point=obstacle.point[: len(self.prover.loop.box)], model=obstacle.model)
        there = self.figure.score_at(obstacle)
        aim = Scored(score if there is None else there * (1 + 1e-3), member)
        if self.figure.is_measured and (worse := self.figure.worse(member, aim)):
            self.worst, self.prover.worst[self.figure.name] = worse, worse.member
            self._refute()
        elif self.is_measured:
            return False
        else:
            self.worst = Scored(min(score, aim.score), member, self.worst.detail)
            self._reach(budget)
        return True
