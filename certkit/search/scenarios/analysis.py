"""Proving both sides of each figure of each scenario, and saying why if that falls short."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil, inf

import numpy as np
from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof
from certkit.checker.loop.scenario import OF_THE_WAY, badness, good_side
from certkit.checker.scenarios.enclosure import NO_RETURN
from certkit.checker.scenarios.figures import exact
from certkit.checker.scenarios.plan import MOST, Plan
from certkit.checker.scenarios.rules import EVERY_RUN, MAX_CELLS, ONE_RUN
from certkit.checker.scenarios.runs import MOST_REMEMBERED, Shown
from certkit.numerics.rational import approx
from certkit.search.boxes import centre_of, count_ranges
from certkit.search.effort import Effort
from certkit.search.scenarios.closeness import Closeness
from certkit.search.scenarios.cover import ScenarioCell, ScenarioCover
from certkit.search.scenarios.planning import FOR_FEEDBACK, FOR_LIMITS, MOST_PARTS, on_cells
from certkit.search.scenarios.simulation import SimulatedMember, Simulation
from certkit.search.scenarios.survey import Ending, Survey
from certkit.search.scenarios.worst import BadRun, WorstRuns, pattern_of

# A scenario's budget in usual ones, which is about two minutes, and the part of it that may go into tighter bounds.
BUDGET = 6
FOR_TIGHTNESS = 0.3
# The plan of one point is improved at most so often.
MOST_PILOTS = 4
# The worst runs are sought again, in the cells that were halved, after so many halvings.
HALVINGS_PER_LOOK = 8
# A cell is given up when it has been halved so often for each axis, and is not halved for tightness past the second.
MOST_HALVINGS = 12
MOST_HALVINGS_FOR_TIGHTNESS = 5
# A band that is wider than the runs by this share of their span is not finished.
FENCE = 0.25
NOT_AIMED_AT = "the designed controller misses a requirement, and a design does not aim at scenarios"
_ENDINGS = {
    Ending.LEAVES: "a simulated run grows without bound, so nothing is proved for all time",
    Ending.DRIFTS: "a simulated run ends with a state that nothing pulls back, so no set is found that the loop never "
    "leaves",
    Ending.TOO_LONG: "the loop is too stiff or too slow, or keeps swinging: it is not at rest after the {} steps that "
    "this effort and the limit on memory allow. Leave out a mode that is far faster or slower than the rest",
}
_AT_A_LIMIT = {
    Ending.LEAVES: ". If the loop is stable, a limit keeps it from recovering",
    Ending.DRIFTS: ". Look for an integral that winds up or is frozen while the loop rests on a limit",
}


def prove_scenarios(proof: Proof, effort: Effort) -> tuple[list[str], list[str]]:
    """Admit what can be proved. Returns the causes of open requirements, and the notes on other shortfalls."""
    advice: list[str] = []
    notes: list[str] = []
    for name in proof.scenarios:
        try:
            with np.errstate(all="ignore"):
                causes = list(ScenarioSearch(proof, name, effort).run())
        except (Rejected, InputError, ArithmeticError, np.linalg.LinAlgError) as error:
            causes = [f"the search stopped: {error}"]
        known = proof.scenarios[name]
        judged = list(map(known.judged, known.scenario.required))
        is_open = not all(map(any, judged))
        if proof.statement.controller == "synthesised" and any(missed for _, missed in judged):
            causes.append(NOT_AIMED_AT)
            is_open = True
        (advice if is_open else notes).extend(f"In the scenario {name}, {cause.rstrip('.')}." for cause in causes)
    return advice, notes


class ScenarioSearch:
    """Proves the figures of one scenario: bounds on every run, and the worst runs that are found."""

    def __init__(self, proof: Proof, name: str, effort: Effort) -> None:
        self._proof = proof
        self._name = name
        self._effort = effort
        self._runs = proof.scenarios[name].family
        self._scenario = self._runs.circuit.scenario
        self._budget = effort.budget(f"scenario {name}", BUDGET)
        self._survey = survey = Survey(self._runs, self._budget, effort.level)
        self._plan = survey.plan
        self._worst = WorstRuns(self._runs, survey.plan, self._budget)
        self._closeness = Closeness(self._runs.circuit, self._worst, survey.is_single, approx(survey.planner.seconds))
        self._cover = ScenarioCover(self._runs, self._budget, survey.influence)

    def run(self) -> Iterator[str]:
        """Yields the cause of each shortfall."""
        self._worst.explore((), self._survey.members)
        for share in (fmpq(1, 8), fmpq(1, 16)):
            self._worst.zoom(share)
        root = None
        if self._plan.window or ("rise" in self._scenario.required and self._survey.ending is not Ending.LEAVES):
            root = self._covered()
        if root and root.is_covered:
            self._claim_every_run(root)
        self._claim_runs()
        yield from self._causes(root)

    def _covered(self) -> ScenarioCell:
        pilot = self._pilot()
        if self._survey.is_single or pilot.shown is None:
            return pilot if self._survey.is_single else ScenarioCell(self._runs.box, fault=pilot.fault)
        closeness, cover = self._closeness, self._cover
        closeness.floors = {x: closeness.bound(x, pilot.shown) - closeness.tolerance(x) / 2 for x in closeness.figures}
        axes = count_ranges(self._runs.circuit.loop.box)
        ranged = count_ranges(self._runs.box)
        has_switch = any(node.ramps for node in self._survey.members[0].sample.nodes)
        cover.is_linear = not any(figure.startswith("limit.") for figure in self._worst.found)
        is_limited = not (cover.is_linear or has_switch)
        memory = self._plan.window if is_limited and self._plan.window else self._survey.memory
        plan = on_cells(self._plan, axes, self._survey.order, memory, FOR_LIMITS if is_limited else FOR_FEEDBACK)
        self._set_fence(pilot.shown)
        root = cover.tried(self._runs.box, plan)
        halved: list[ScenarioCell] = []
        while not self._budget.is_spent and len(leaves := list(root.leaves())) < min(MAX_CELLS, MOST_REMEMBERED // 2):
            cell = max(leaves, key=lambda leaf: self._urgency(leaf, ranged))
            if self._urgency(cell, ranged) <= (0, 1) or cell.depth >= MOST_HALVINGS * ranged:
                break
            halved += [cell] * (cell.shown is not None)
            cover.is_thrifty = self._budget.share_spent >= FOR_TIGHTNESS
            cover.refine(cell)
            if len(halved) == HALVINGS_PER_LOOK:
                self._worst.explore(centre_of(x.box) for x in halved)
                halved.clear()
                self._set_fence(pilot.shown)
        return root

    def _urgency(self, cell: ScenarioCell, axes: int) -> tuple[int, float]:
        """First the smallest cell without bounds; then one that leaves a requirement open; then a loose one."""
        closeness, shown = self._closeness, cell.shown
        if not cell.is_tried:  # It waits for its like to show how small a cell has to be.
            return (0, 1 + 1e-9) if self._budget.share_spent < FOR_TIGHTNESS else (2, -1)
        if shown is None:
            return 2, cell.depth
        gaps = {figure: closeness.looseness(figure, shown) for figure in closeness.figures}
        blocking = [gaps[figure] for figure in gaps if closeness.is_open(figure, shown)]
        if blocking and cell.depth < MOST_HALVINGS * axes:
            return 1, max(blocking)
        may_tighten = self._budget.share_spent < FOR_TIGHTNESS and cell.depth < MOST_HALVINGS_FOR_TIGHTNESS * axes
        return 0, max(gaps.values(), default=0) if may_tighten else 0

    def _set_fence(self, shown: tuple[Shown, ...]) -> None:
        for name in self._scenario.watched:
            low = min(self._worst.lowest[name], *(x.bands[name].lower.min() for x in shown))
            high = max(self._worst.highest[name], *(x.bands[name].upper.max() for x in shown))
            room = FENCE * (high - low) + 1e-3 * max(-low, high) or inf
            self._cover.fence[name] = low - room, high + room

    def _pilot(self) -> ScenarioCell:
        """The cell of one bad point, with the plan improved while that helps."""
        closeness, found = self._closeness, self._worst.found
        asked = [figure for figure in (*self._scenario.required, *closeness.figures) if figure in found]
        box = [(x, x) for x in (found[asked[0]].point if asked else centre_of(self._runs.box))]
        best = None
        share = 1 if self._survey.is_single else 1 / 2
        for _ in range(MOST_PILOTS):
            cell = self._cover.tried(box, self._plan)
            plan = self._plan
            if cell.shown is None:
                if best or cell.fault != NO_RETURN:
                    break
                self._plan = plan._replace(window=min(2 * plan.window, MOST["window"]))
                continue
            finite = [
                x for x in closeness.figures if closeness.bound(x, cell.shown) < inf or not self._stays_outside(x)
            ]
            gap = max((closeness.looseness(figure, cell.shown) for figure in finite), default=0)
            is_open = any(closeness.is_open(figure, cell.shown) for figure in finite)
            if best and not gap < 0.8 * best[0] and not (is_open and gap < inf and gap < best[0]):
                break
            best = gap, cell
            if (gap <= share and not is_open) or not plan.window:
                break
            parts = min(2 * plan.parts, MOST_PARTS) if self._runs.circuit.slopes else 1
            if (plan.samples + 2 * plan.window) * parts > self._survey.most_rows * self._survey.plan.parts:
                break
            self._plan = plan._replace(samples=min(plan.samples + plan.window, MOST["samples"]), parts=parts)
        cell = best[1] if best else cell
        self._plan = cell.plan or self._plan
        return cell

    def _stays_outside(self, figure: str) -> bool:
        """Whether the worst run has not risen, or has not settled, when the simulation ends."""
        end = (self._survey.plan.samples - 1) * approx(self._survey.planner.seconds)
        return figure in ("rise", "settling") and self._closeness.known(figure) >= end

    def _claim_every_run(self, root: ScenarioCell) -> None:
        shown = list(root.used())
        bounds = {}
        for figure in self._closeness.figures:
            if all(figure in part.bounds for part in shown):
                value = max((part.bounds[figure] for part in shown), key=lambda x: badness(figure, x))
                bounds[figure] = text(self._closeness.with_room(figure, value, 1))
        never = sorted(frozenset.intersection(*(part.limits for part in shown)))
        claim = {"rule": EVERY_RUN, "scenario": self._name, "bounds": bounds, "never": never}
        self._proof.admit(claim | {"witness": root.witness()})

    def _claim_runs(self) -> None:
        """A claim for each run that is the worst in some figure, and then for limits that none of those reaches."""
        groups: dict[tuple[object, bytes], list[str]] = {}
        for figure in self._closeness.figures:
            run = self._worst.found[figure]
            groups.setdefault((run.point, run.shares.tobytes()), []).append(figure)
        if groups and "error" in self._closeness.figures and not self._has_error:
            # Every run has an error of at least 0.
            (key,) = (key for key, figures in groups.items() if "error" in figures)
            if len(groups[key]) == 1 and len(groups) > 1:
                del groups[key]
                next(iter(groups.values())).append("error")
        for figures in groups.values():
            self._claim_run(self._worst.found[figures[0]], figures)
        for label in self._proof.scenarios[self._name].limits:
            if self._proof.scenarios[self._name].limits[label] == "undecided" and f"limit.{label}" in self._worst.found:
                self._claim_run(self._worst.found[f"limit.{label}"], [])

    @property
    def _has_error(self) -> bool:
        """Whether the error is worth the proof that a run keeps it for ever."""
        value = self._closeness.known("error")
        most = self._scenario.required.get("error")
        return value > self._closeness.tolerance("error") / 2 or (most is not None and value > approx(most))

    def _claim_run(self, run: BadRun, figures: list[str]) -> None:
        for plan in self._run_plans(run, figures):
            pattern = pattern_of(self._runs.circuit.shares.values(), run.shares, plan.samples + plan.window)
            with suppress(Rejected, InputError):
                cell = [(x, x) for x in run.point]
                (shown,) = self._runs.shown(cell, plan, pattern, lambda work, _: self._budget.spend(work))
                limits = self._proof.scenarios[self._name].limits
                bounds = {
                    x: text(self._closeness.with_room(x, shown.bounds[x], -1)) for x in figures if x in shown.bounds
                }
                claim = {"rule": ONE_RUN, "scenario": self._name, "bounds": bounds}
                claim |= {
                    "reached": sorted(label for label in shown.limits if limits[label] == "undecided"),
                    "at": list(map(text, run.point)),
                    "signals": {name: [[str(n), text(exact(x))] for n, x in steps] for name, steps in pattern},
                    "plan": plan.source,
                }
                self._proof.admit(claim)
                return

    def _run_plans(self, run: BadRun, figures: list[str]) -> Iterator[Plan]:
        """The best plan first. A run that cannot be enclosed to its end is cut short."""
        plan = self._plan
        samples = max(plan.samples, len(run.shares)) if not run.shares.any() else len(run.shares)
        for figure in set(figures) & {"rise", "settling"} & self._scenario.required.keys():
            if self._stays_outside(figure):
                beyond = ceil(1.1 * approx(self._scenario.required[figure] / self._survey.planner.seconds)) + 1
                samples = max(samples, min(beyond, MOST["samples"], self._survey.most_rows // 2))
        if "error" in figures and plan.window and self._has_error:
            is_steady = not np.ptp(run.shares, axis=0).any()
            yield plan._replace(samples=samples, window=plan.window if is_steady else len(run.shares))
        if self._survey.ending is Ending.LEAVES:
            samples = self._until_missed(run, figures, samples)
        for _ in range(MOST_PILOTS):
            yield plan._replace(samples=samples, window=0)
            samples = ceil(samples / 2)

    def _until_missed(self, run: BadRun, figures: list[str], samples: int) -> int:
        """A run that leaves is followed only until its required peaks are plainly passed."""
        if not figures or not all("." in figure and figure in self._scenario.required for figure in figures):
            return samples
        member = SimulatedMember(self._runs, run.point, self._plan)
        signals = Simulation([member]).advance(len(run.shares), run.shares[:, None]).signals[:, 0, 0]
        times = []
        for figure in figures:
            values = badness(figure, signals[:, member.signals.index(figure.partition(".")[2])])
            most = badness(figure, approx(self._scenario.required[figure]))
            passed = np.flatnonzero(values > most + max(abs(most), abs(values[0])))
            times.append(int(passed[0]) + 1 if len(passed) else samples)
        return max(times)

    def _causes(self, root: ScenarioCell | None) -> Iterator[str]:
        known, closeness = self._proof.scenarios[self._name], self._closeness
        unproved = [x for x in self._scenario.required if not any(known.judged(x))]
        if self._survey.ending is not Ending.RESTS:
            hint = _AT_A_LIMIT.get(self._survey.ending, "") * ("reached" in known.limits.values())
            yield _ENDINGS[self._survey.ending].format(f"{self._plan.samples:,}") + hint
            return
        assert root
        if not root.is_covered:
            fault = next((cell.fault for cell in root.leaves() if cell.shown is None and cell.fault), "")
            if self._budget.is_spent:
                yield self._effort.advice("the search for bounds on every run")
            else:
                yield f"no bound holds for every run, as {fault or 'the enclosure grows even on a small cell'}"
            return
        shown = list(root.used())
        closeness.floors = {}
        loose = [x for x in closeness.figures if not self._stays_outside(x) and closeness.looseness(x, shown) > 1.4]
        names = ", ".join(figure.replace(".", " of ", 1) for figure in dict.fromkeys(loose + unproved))
        unbounded = [x for x in unproved if x in OF_THE_WAY and (x, good_side(x)) not in known.bounds]
        if any(x not in closeness.figures for x in unbounded):
            yield "the way from the response's first value to final can be zero, so it has no percentages"
        elif names and self._runs.circuit.shares and any(word != "never" for word in known.limits.values()):
            yield f"a limit may be reached under signals that have a range, which makes these bounds looser: {names}"
        elif names and (self._budget.is_spent or (loose and self._budget.share_spent >= FOR_TIGHTNESS)):
            yield self._effort.advice(f"the search for closer bounds ({names})")
        elif unproved and not set(unproved) & set(loose):
            yield f"the worst run is too near what is required for a proof either way ({names}); loosen it a little"
        elif names:
            yield f"the enclosure of every run stays wider than the worst run that was found, for {names}"
