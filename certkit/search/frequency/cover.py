"""A tree of cells for one question: a cell whose sweep is stuck is cut where χ varies most at that frequency."""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.parametric import Parametric, degrees_of
from certkit.checker.core.taylor import BASE, ORDERS, terms_of
from certkit.checker.errors import Rejected
from certkit.checker.frequency.characteristic import Characteristic, determinants
from certkit.checker.frequency.question import DEAD_TIME, DELAY, GAIN, PHASE, Question
from certkit.checker.frequency.sweep import MAX_WIDE_TIMES, whole_box
from certkit.checker.frequency.system import Cell
from certkit.checker.loop.family import Loop
from certkit.numerics.rational import approx, exact, shortest_decimal
from certkit.search.boxes import Point, count_ranges, halves
from certkit.search.effort import Budget, Shortfall
from certkit.search.frequency.arrays import Doubles
from certkit.search.frequency.stretches import Follower, Stuck

# The highest degree of the control points along each variable, by their number: a few hundred points in all.
DEGREES = (0, 6, 4, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1)
# A power that is below this share of every coefficient is not worth control points of its own.
NEGLIGIBLE = 5e-4
# The stretches after which a cell that can be cut is cut, and after which one that cannot is given up.
MANY_STRETCHES = 250
MOST_STRETCHES = 4_000
# A cell that is halved more often is narrower than doubles can tell.
MOST_DEPTH = 60
# The work of a product of two coefficients, and of each term of one, in the budget's units.
PRODUCT = 3e4
TERM = 1e4
# It is told of a member, with its place on the path and a speed at which it may fail, and raises if that is bad.
Suspect = Callable[[Point, fmpq, float], None]


class Uncovered(Exception):
    """No tree was found, for this cause."""

    def __init__(self, cause: Shortfall) -> None:
        self.cause = cause


class SweepCover:
    """The search for one question's tree. `scale` is as for `Follower`."""

    def __init__(
        self, loop: Loop, question: Question, scale: tuple[float, float], budget: Budget, suspect: Suspect
    ) -> None:
        self.loop = loop
        self.question = question
        self.scale = scale
        self.budget = budget
        self.suspect = suspect
        self.source = determinants(loop, question)
        self.system = self.source.system
        self.path = len(loop.box)
        self.hints: list[fmpq] = []
        self._in_weight = {axis for side in self.system.weight or () for axis in self._axes(side)}
        # The axes that each group's time depends on.
        self._behind = [self._axes(group.time) + [self.path] * group.is_further for group in self.system.groups]

    def tree(self, box: Box | None = None, depth: int = 0) -> dict[str, Any]:
        box = box or whole_box(self.loop, self.question)
        if self.budget.is_spent or depth > MOST_DEPTH:
            raise Uncovered(Shortfall.BUDGET if self.budget.is_spent else Shortfall.EDGE)
        found = self._leaf(box)
        if isinstance(found, dict):
            return found
        axis, cut = found
        # The end of a path is where a bad member is most likely.
        above, below = (self.tree(half, depth + 1) for half in reversed(halves(box, axis, cut)))
        return {"split": axis, "at": cut, "below": below, "above": above}

    def _leaf(self, box: Box) -> dict[str, Any] | tuple[int, fmpq]:
        """A leaf, or else an axis and where to cut it."""
        path, before = self.path, self.source.work
        try:
            if (cell := self.system.cell(box[:path], box[path], box[path + 1 :])) is None:
                return {}
            function = self.source.on(cell, self.question.kind, self.question.inset)
        except Rejected:  # A denominator varies too much.
            axes = {axis for divisor in self.system.divisors for axis in self._axes(Parametric.polynomial(divisor))}
            return self._cut(box, {axis: _relative_width(*box[axis]) for axis in axes})
        terms = max((len(terms_of(c)) for c in function.chi.values()), default=1)
        self.budget.spend((self.source.work - before) * (PRODUCT + TERM * terms))
        if count_ranges(list(cell.times)) > MAX_WIDE_TIMES:
            raise Uncovered(Shortfall.TIMES)
        shares = _shares(function)
        degrees = [
            max(1, min(DEGREES[len(shares)], int(np.flatnonzero(row > NEGLIGIBLE).max(initial=0)))) for row in shares
        ]
        degrees = [DEGREES[1]] if len(shares) == 1 else degrees
        follower = Follower(self.system, self.question, cell, box[path], Doubles(function, degrees), self.budget)
        is_point = not (degrees or follower.wide or (self.question.kind in (GAIN, PHASE)))
        try:
            sweeps = follower.sweeps(self.scale, self.hints[-2:], MOST_STRETCHES if is_point else MANY_STRETCHES)
            return {"degrees": degrees, "sweeps": sweeps}
        except Stuck as stuck:
            frequency, sign = stuck.frequency, stuck.sign
        if frequency is None:
            self._accuse(box, {}, 0.0)
            # The groups' times may be such as no member has together. Narrowing what they share empties the cell.
            shared = {axis for axes in self._behind for axis in axes if self._is_shared(axis)}
            return self._cut(box, {axis: _relative_width(*box[axis]) for axis in shared})
        if frequency not in self.hints and approx(frequency) < self.scale[1] * 1e8:
            self.hints.append(frequency)
        return self._cut(box, self._scores(box, follower, frequency, sign, degrees, shares))

    def _scores(
        self, box: Box, follower: Follower, frequency: fmpq, sign: int, degrees: list[int], shares: Any
    ) -> dict[int, float]:
        """How much the functions vary along each axis, through the worst control point."""
        cell = follower.cell
        path = self.path
        speed = approx(frequency) * follower.to_speed
        look = follower.look(frequency, frequency, sign, False)
        room = (np.abs(look.values[0]) - np.nan_to_num(look.needed))[:, 0]
        node, end, point = np.unravel_index(room.argmin(), room.shape)
        shape = [d + 1 for d in degrees]
        place = np.unravel_index(point, shape) if shape else ()
        values = look.values[:, node, 0]
        axes = [axis for axis in range(path) if self.system.used[axis] and box[axis][0] < box[axis][1]]
        axes += [path + 1 + i for i, (a, b) in enumerate(cell.fractions) if a < b]
        scores = dict.fromkeys([*range(len(box))], 0.0)
        corner = {axis: fmpq(int(i), d) for axis, i, d in zip(axes, place, degrees) if axis < path}
        # The cell's own error is put down to the axes whose higher powers are largest.
        bends = shares[:, 2:] @ np.arange(2, shares.shape[1]) ** 4 + 1e-300
        for i, axis in enumerate(axes):
            along: Any = slice(None), *place[:i], slice(None), *place[i + 1 :]
            line = values[:, end].reshape(-1, *shape)[along]
            scores[axis] = np.abs(np.diff(line)).sum() + 30 * look.loose[0, end] * bends[i] / bends.max()
        scores[path] = np.abs(np.diff(values[:, :, point])).sum()
        if approx(frequency) < self.scale[1] * 1e8:
            for group, half in zip(follower.wide, follower.halves):
                turns = np.minimum(2 * half * abs(complex(follower.growth, speed)), 4)
                scores[path + 1 + group] += look.late[:, :, 0, end, point].sum(0) @ turns
        for axis in self._in_weight:
            scores[axis] += np.abs(values[0, end, point]) * _relative_width(*box[axis])
        self._accuse(box, corner, speed)
        return scores

    def _accuse(self, box: Box, corner: dict[int, fmpq], speed: float) -> None:
        """The member at these shares of the axes. Along the others it is in the middle, or where its dead time is."""
        shares = dict.fromkeys(range(self.path + 1), fmpq(1, 2))
        for group, (low, high) in enumerate(self.system.ranges(box[: self.path], box[self.path])):
            if low < high:
                shares |= dict.fromkeys(self._behind[group], (sum(self._times(box, group)) / 2 - low) / (high - low))
        *point, place = (a + (b - a) * share for (a, b), share in zip(box, (shares | corner).values()))
        point = [_short(x, *ends) for x, ends in zip(point, box)]
        self.suspect(tuple(point), fmpq(place.round()) if self.question.kind == DELAY else place, speed)

    def _times(self, box: Box, group: int) -> tuple[fmpq, fmpq]:
        low, high = self.system.ranges(box[: self.path], box[self.path])[group]
        above, most = box[self.path + 1 + group]
        return max(low, above), min(high, most)

    def _cut(self, box: Box, scores: dict[int, float]) -> tuple[int, fmpq]:
        scores = {axis: np.nan_to_num(x) for axis, x in scores.items() if box[axis][0] < box[axis][1]}
        axis = max(scores, key=scores.__getitem__, default=None)
        if axis is None or not scores[axis] > 0:
            raise Uncovered(Shortfall.BUDGET if self.budget.is_spent else Shortfall.EDGE)
        if axis <= self.path:
            return axis, _middle(*box[axis], is_scale=axis < self.path or self.question.kind == GAIN)
        group = axis - self.path - 1
        low, high = self._times(box, group)
        cell: Cell | None = self.system.cell(box[: self.path], box[self.path], box[self.path + 1 :])
        assert cell
        first, last = cell.times[group]
        if last == first + 1 and not self.system.statement.is_analogue:
            return axis, first
        # A group's own axis forgets what its time has in common with the matrices and with other groups.
        for behind in filter(self._is_shared, self._behind[group]):
            fixed = [*box[:behind], (box[behind][0],) * 2, *box[behind + 1 :]]
            widths = [b - a for a, b in (self.system.ranges(x[: self.path], x[self.path])[group] for x in (box, fixed))]
            if 2 * len(self._behind[group]) * (widths[0] - widths[1]) > high - low:
                return behind, _middle(*box[behind])
        if first < last and not self.system.statement.is_analogue:
            return axis, fmpq(((first + last) / 2).floor())
        return axis, _middle(low, high)

    def _is_shared(self, axis: int) -> bool:
        groups = [group.time for group, axes in zip(self.system.groups, self._behind) if axis in axes]
        if axis == self.path:
            return len(groups) > 1 and self.question.kind == DEAD_TIME
        is_bent = any(time.denominator or degrees_of(time.terms, self.path)[axis] > 1 for time in groups)
        return len(groups) > 1 or is_bent or self.system.used[axis] or axis in self._in_weight

    def _axes(self, f: Parametric) -> list[int]:
        monomials = [*f.terms, *(m for divisor in f.denominator for m, _ in divisor)]
        return [axis for axis, degree in enumerate(degrees_of(monomials, self.path)) if degree]


def _shares(function: Characteristic) -> Any:
    """For each variable and power, the largest share that it has of a coefficient of χ."""
    count = function.variables
    found = np.zeros((count, max(ORDERS) + 1))
    for c in function.chi.values() if count else ():
        terms = terms_of(c)
        sizes = np.abs(list(map(float, terms.values())))
        total = sizes.sum() + sum(float(x.rad()) for x in terms.values()) * 1e6 * (sizes.sum() == 0) + 1e-300
        for axis in range(count):
            powers = [m // BASE ** (axis + 1) % BASE for m in terms]
            found[axis] = np.maximum(found[axis], np.bincount(powers, sizes, found.shape[1]) / total)
    return found


def _relative_width(low: fmpq, high: fmpq) -> float:
    return approx((high - low) / (abs(low) + abs(high))) if low < high else 0.0


def _middle(low: fmpq, high: fmpq, is_scale: bool = False) -> fmpq:
    if is_scale and high > 3 * low > 0:
        middle = exact(sqrt(approx(low)) * sqrt(approx(high)))
        return shortest_decimal(middle * 9 / 10, middle * 11 / 10)
    return shortest_decimal((11 * low + 9 * high) / 20, (9 * low + 11 * high) / 20)


def _short(x: fmpq, low: fmpq, high: fmpq) -> fmpq:
    room = min(x - low, high - x) / 20
    return shortest_decimal(x - room, x + room)
