"""Covering the box with cells, and halving the one whose bounds are worst."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError, Rejected
from certkit.checker.scenarios.enclosure import NO_RETURN, SampleSpan
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.runs import Runs, Shown
from certkit.search.boxes import centre_of, halves
from certkit.search.effort import Budget

# No axis is left whole because it seems to matter less than this share of the one that matters most.
LEAST_INFLUENCE = 0.05
# The share where errors feed themselves. They do so through an axis that hardly moves the runs, too.
LEAST_IN_FEEDBACK = 0.6


class Hopeless(Exception):
    """A cell's band has left the fence, or the budget is spent."""


@dataclass
class ScenarioCell:
    """A cell of the box. `shown` is None if it has no enclosure of its own, and then `fault` may say why."""

    box: Box
    depth: int = 0
    plan: Plan | None = None
    shown: tuple[Shown, ...] | None = None
    fault: str = ""
    is_tried: bool = False
    axis: int = 0
    halves: tuple["ScenarioCell", ...] = ()

    @property
    def is_covered(self) -> bool:
        return self.shown is not None or self._has_covered_halves

    @property
    def _has_covered_halves(self) -> bool:
        return bool(self.halves) and all(half.is_covered for half in self.halves)

    def leaves(self) -> Iterator["ScenarioCell"]:
        if not self.halves:
            yield self
        for half in self.halves:
            yield from half.leaves()

    def used(self) -> Iterator[Shown]:
        """The enclosures behind `witness`."""
        if not self._has_covered_halves:
            yield from self.shown or ()
            return
        for half in self.halves:
            yield from half.used()

    def witness(self) -> Any:
        if not self._has_covered_halves:
            return self.plan and self.plan.source
        below, above = (half.witness() for half in self.halves)
        return {"split": str(self.axis), "at": text(self.halves[0].box[self.axis][1]), "below": below, "above": above}


class ScenarioCover:
    """Encloses the runs of cells, and halves them.

    `fence` has, for each signal, bounds past which a band is not worth finishing. While it `is_thrifty`, a cell is not
    halved unseen because its like was too loose. It `is_linear` if no run was seen to reach a limit.
    """

    def __init__(self, runs: Runs, budget: Budget, influence: np.ndarray) -> None:
        self._runs = runs
        self._budget = budget
        most = influence.max(initial=0)
        self._influence = influence / most if most > 0 else influence + 1
        self.is_linear = False
        self._dead_time_axes: set[int] = set()
        # The cells that were halved, by their ranges on the other axes. Their like, at other dead times, will be too.
        self._halved: dict[tuple[Any, ...], ScenarioCell] = {}
        self.is_thrifty = False
        self.fence: dict[str | None, tuple[float, float]] = {}

    def tried(self, box: Box, plan: Plan, depth: int = 0) -> ScenarioCell:
        cell = ScenarioCell(box, depth, plan)
        self._try(cell)
        return cell

    def refine(self, cell: ScenarioCell) -> None:
        """Try the cell or, if that is done, halve the axis that matters most."""
        if not cell.is_tried:
            self._try(cell)
            return
        pairs = zip(cell.box, self._runs.box)
        shares = [float((high - low) / (last - first)) if low < high else 0 for (low, high), (first, last) in pairs]
        self._halved[self._likeness(cell)] = cell
        least = LEAST_IN_FEEDBACK if self.is_linear or cell.shown is None else LEAST_INFLUENCE
        weights = np.maximum(self._influence, least * (self._influence > 0) + LEAST_INFLUENCE * (self._influence == 0))
        self._halve(cell, int(np.argmax(weights * shares)), cell.fault == NO_RETURN)

    def _try(self, cell: ScenarioCell) -> None:
        """Enclose it. If a dead time passes a whole part in it, cut it there, and leave the two sides for later."""
        assert cell.plan
        cell.is_tried = True
        like = self._halved.get(self._likeness(cell))
        if cut := self._dead_time_cut(cell.box, cell.plan):
            self._dead_time_axes.add(cut[0])
            cell.axis = cut[0]
            cell.halves = tuple(ScenarioCell(box, cell.depth, cell.plan) for box in halves(cell.box, *cut))
        elif like and like.axis not in self._dead_time_axes and not (like.shown and self.is_thrifty):
            self._halve(cell, like.axis, like.fault == NO_RETURN)
        else:
            try:
                self._watch(0, None)
                cell.shown = self._runs.shown(cell.box, cell.plan, None, self._watch)
            except Hopeless:
                pass
            except (Rejected, InputError) as error:
                cell.fault = str(error)

    def _likeness(self, cell: ScenarioCell) -> tuple[Any, ...]:
        return cell.depth, *(ends for axis, ends in enumerate(cell.box) if axis not in self._dead_time_axes)

    def _halve(self, cell: ScenarioCell, axis: int, needs_longer: bool) -> None:
        """The halves of a cell that failed to return get a longer window, up to the length of the head."""
        plan = cell.plan
        assert plan
        if needs_longer and plan.window < plan.samples:
            plan = plan._replace(window=plan.window * 5 // 4 + 1)
        cell.axis = axis
        boxes = halves(cell.box, axis, centre_of(cell.box)[axis])
        cell.halves = tuple(self.tried(box, plan, cell.depth + 1) for box in boxes)

    def _dead_time_cut(self, box: Box, plan: Plan) -> tuple[int, fmpq] | None:
        """Where a dead time that is affine in one axis is a whole number of parts, nearest the middle."""
        circuit = self._runs.circuit
        part = (circuit.statement.dt or fmpq(1)) / plan.parts
        for time in dict.fromkeys(time for name, time in circuit.needed if name not in circuit.slopes):
            if time.denominator.is_one() and time.numerator.total_degree() == 1 and sum(time.numerator.degrees()) == 1:
                axis = list(time.numerator.degrees()).index(1)
                low, high = box[axis]
                first, last = (time.at([end] * len(circuit.loop.box)) / part for end in (low, high))
                whole = ((first + last) / 2).round()
                if min(first, last) < whole < max(first, last):
                    return axis, low + (high - low) * (whole - first) / (last - first)
        return None

    def _watch(self, work: int, stretch: SampleSpan | None) -> None:
        self._budget.spend(work)
        if self._budget.is_spent:
            raise Hopeless
        for name, lines in stretch.signals.items() if stretch else ():
            low, high = self.fence.get(name, (-inf, inf))
            if lines.lower.min() < low or lines.upper.max() > high:
                raise Hopeless
