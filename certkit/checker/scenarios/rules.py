"""The two rules about a scenario, and what they have proved of it (proofs/scenarios.md)."""

from copy import copy
from functools import cached_property
from itertools import accumulate, islice
from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.cells import cells
from certkit.checker.core.fields import choice, fields, items, whole
from certkit.checker.core.rationals import matrix, number
from certkit.checker.errors import limit, require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.scenario import Scenario, bad_side, badness, good_side
from certkit.checker.scenarios.bands import Band, united
from certkit.checker.scenarios.circuit import MAX_VARIABLES, Circuit, limit_labels, obstacle
from certkit.checker.scenarios.figures import exact
from certkit.checker.scenarios.plan import MOST, Plan, read_plan
from certkit.checker.scenarios.runs import Pattern, Runs, Shown
from certkit.checker.scenarios.taylor import double

EVERY_RUN = "scenario_all"
ONE_RUN = "scenario_run"
SCENARIO_RULES = (EVERY_RUN, ONE_RUN)
MAX_CELLS = 4_096


class Run(NamedTuple):
    """One plant, start and signal. Each signal is a list of times, with the value that it holds from then on.

    If `period` is not None, the signals' last so many seconds before `end` repeat for ever.
    """

    parameters: list[fmpq]
    start: dict[str, fmpq]
    signals: dict[str, list[tuple[fmpq, fmpq]]]
    end: fmpq
    period: fmpq | None
    band: dict[str, Band]
    claim: Any


class ProvedSoFar:
    """What the claims admitted so far prove of one scenario. Each figure is that of its worst run.

    `bounds` is by figure and side. `runs` has the run behind each bad side, and behind "limit.LABEL" if that is
    reached. `band` holds every run, and `after` every run from the band's end on.
    """

    def __init__(self, loop: Loop, scenario: Scenario) -> None:
        require(not obstacle(loop.statement), f"{scenario.where}: {obstacle(loop.statement)}")
        self.scenario = scenario
        self.bounds: dict[tuple[str, str], fmpq] = {}
        self.limits = dict.fromkeys(limit_labels(loop).values(), "undecided")
        self.runs: dict[str, Run] = {}
        self.band: dict[str, Band] | None = None
        self.after: dict[str, tuple[float, float]] = {}
        self.claims: list[Any] = []
        self._loop = loop

    @cached_property
    def family(self) -> Runs:
        """It needs the controller."""
        return Runs(Circuit(self._loop, self.scenario))

    def judged(self, figure: str) -> tuple[bool, bool]:
        """Whether the requirement on this figure is proved to be met, and whether it is proved to be missed."""
        most = badness(figure, self.scenario.required[figure])
        good, bad = (self.bounds.get((figure, side(figure))) for side in (good_side, bad_side))
        return good is not None and badness(figure, good) <= most, bad is not None and badness(figure, bad) > most

    def having(self, claim: Any) -> "ProvedSoFar":
        """The same with one claim more, or else `Rejected`."""
        family, known = self.family, copy(self)
        known.bounds, known.limits, known.runs = dict(self.bounds), dict(self.limits), dict(self.runs)
        known.claims = [*self.claims, claim]
        (known._every_run if claim["rule"] == EVERY_RUN else known._one_run)(family, claim)
        return known

    def _every_run(self, family: Runs, claim: Any) -> None:
        *_, bounds, never, tree = fields(claim, "rule scenario bounds never witness", EVERY_RUN)
        stated = self._stated(bounds, never)
        leaves = list(islice(cells(tree, family.box), MAX_CELLS + 1))
        limit(len(leaves), MAX_CELLS, "the number of cells of a scenario")
        plans = [read_plan(leaf, self._loop.statement.is_analogue) for _, leaf in leaves]
        shown: list[Shown] = []
        for (cell, _), plan in zip(leaves, plans):
            for part in family.shown(cell, plan):
                for figure, bound in stated.items():
                    holds = figure in part.bounds and badness(figure, part.bounds[figure]) <= badness(figure, bound)
                    require(
                        holds, f"{EVERY_RUN}: the bound on {self.scenario.key(figure):.200} is not proved in a cell"
                    )
                require(part.limits >= set(never), f"{EVERY_RUN}: a limit is not proved to be never reached")
                shown.append(part)
        for figure, bound in stated.items():
            held = self.bounds.get((figure, good_side(figure)))
            if held is None or badness(figure, bound) < badness(figure, held):
                self.bounds[figure, good_side(figure)] = bound
        self.limits |= dict.fromkeys(never, "never")
        is_complete = all(plan.window for plan in plans)
        tails = {name: [part.tails[name] for part in shown if is_complete] for name in self.scenario.watched}
        self.band = {name: united([part.bands[name] for part in shown], ends) for name, ends in tails.items()}
        self.after = {name: (min(x[0] for x in ends), max(x[1] for x in ends)) for name, ends in tails.items() if ends}

    def _one_run(self, family: Runs, claim: Any) -> None:
        *_, bounds, reached, at, signals, plan = fields(claim, "rule scenario bounds reached at signals plan", ONE_RUN)
        stated = self._stated(bounds, reached)
        plan = read_plan(plan, self._loop.statement.is_analogue)
        point = matrix([at], 1, len(family.box), "at").entries()
        require(all(low <= x <= high for x, (low, high) in zip(point, family.box)), "at: the point is outside the box")
        pattern = _pattern(signals, list(family.circuit.shares.values()), plan)
        (shown,) = family.shown([(x, x) for x in point], plan, pattern)
        run = _run(family.circuit, point, plan, pattern, shown, claim)
        for figure, bound in stated.items():
            holds = figure in shown.bounds and badness(figure, shown.bounds[figure]) >= badness(figure, bound)
            require(holds, f"{ONE_RUN}: the run is not proved to reach the bound on {self.scenario.key(figure):.200}")
            held = self.bounds.get((figure, bad_side(figure)))
            if held is None or badness(figure, bound) > badness(figure, held):
                self.bounds[figure, bad_side(figure)] = bound
                self.runs[figure] = run
        require(shown.limits >= set(reached), f"{ONE_RUN}: the run is not proved to reach a limit")
        self.limits |= dict.fromkeys(reached, "reached")
        self.runs |= {f"limit.{label}": run for label in reached}

    def _stated(self, bounds: Any, labels: Any) -> dict[str, fmpq]:
        require(isinstance(bounds, dict), "bounds: expected an object")
        for label in items(labels, MAX_VARIABLES, "the list of limits"):
            choice(label, self.limits, "a limit")
        return {choice(name, self.scenario.figures, "bounds"): number(word, "bounds") for name, word in bounds.items()}


def _pattern(source: Any, names: list[str], plan: Plan) -> Pattern:
    """A share is a multiple of 2⁻²⁰, which a double holds exactly."""
    require(isinstance(source, dict) and source.keys() == set(names), "signals: expected those that have a range")
    pattern = []
    for name in names:
        steps = []
        for step in items(source[name], MOST["samples"], "signals"):
            require(isinstance(step, list) and len(step) == 2, "signals: expected a count and a share")
            count = whole(step[0], 2**63, "signals")
            share = number(step[1], "signals")
            require(count > 0 and abs(share) <= 1 and (share * 2**20).q == 1, "signals: a count or share is not valid")
            steps.append((count, double(share)))
        is_whole = sum(count for count, _ in steps) == plan.samples + plan.window
        require(is_whole, "signals: the counts do not add up to the plan's samples and window")
        pattern.append((name, tuple(steps)))
    return tuple(pattern)


def _run(circuit: Circuit, point: list[fmpq], plan: Plan, pattern: Pattern, shown: Shown, claim: Any) -> Run:
    axes = point[: len(circuit.loop.box)]
    shares = dict(zip(circuit.ranged_starts, point[len(axes) :]))
    sample = plan.step or circuit.statement.dt or fmpq(1)

    def between(ends: Any, share: fmpq | int) -> fmpq:
        low, high = (end.at(axes) for end in ends)
        return low + (high - low) * share

    signals = {}
    for name, ends in circuit.signals.items():
        steps = dict(pattern).get(name, ((1, 0.0),))
        starts = accumulate((count for count, _ in steps), initial=0)
        signals[name] = [(k * sample, between(ends, (exact(x) + 1) / 2)) for k, (_, x) in zip(starts, steps)]
    start = {name: between(ends, shares.get(name, 0)) for name, ends in circuit.start.items()}
    period = plan.window * sample if plan.window else None
    return Run(axes, start, signals, (plan.samples + plan.window) * sample, period, shown.bands, claim)
