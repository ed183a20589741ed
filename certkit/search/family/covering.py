"""Finding a rule's witness for the whole box: constant if that will do, else affine, and splitting only after that."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.hull import sign_on
from certkit.checker.core.parametric import degrees_of
from certkit.checker.errors import Rejected
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Flow, Step
from certkit.checker.rules.every_member import Goal
from certkit.numerics.arrays import Array
from certkit.numerics.pattern import balancing_scale
from certkit.numerics.rational import approx, exact, floats, shortest_decimal, simplest
from certkit.search.boxes import Point, centre_of, count_ranges, face_centres, halves
from certkit.search.effort import Budget
from certkit.search.family.coordinates import coordinates
from certkit.search.family.guesses import Guesses
from certkit.search.family.inequality import MIDDLE, Cell
from certkit.search.family.sample import Member, Sampler
from certkit.search.family.solver import Solution, Solver
from certkit.search.one_plant.equation import Equation

# A cell that is halved more often is narrower than doubles can tell.
MOST_DEPTH = 60
# A cell that is this small a share of its axis, and of its distance from zero, gets coordinates of its own.
NARROW = fmpq(1, 500)
# Cells that are worked on between two looks at the budget. It does not depend on the jobs, so neither does the result.
WAVE = 4
# Above this order, one plant's witness along an axis is interpolated between Lyapunov solutions.
INTERPOLATED_ORDER = 16
# The operations of one round of guesses, for each cubed state.
GUESS_WORK = 1e4


class Covered(NamedTuple):
    """The tree; or else perhaps a point at which no witness exists. With neither, the budget ran out."""

    tree: dict[str, Any] | None
    obstacle: Point | None = None


@dataclass
class TreeNode:
    """A cell of the box, which ends with a leaf or is split in two."""

    box: Box
    depth: int = 0
    guide: list[Array] | None = None
    leaf: dict[str, Any] | None = None
    split: tuple[int, fmpq, "TreeNode", "TreeNode"] | None = None

    def tree(self) -> dict[str, Any]:
        if self.split is None:
            assert self.leaf
            return self.leaf
        axis, cut, below, above = self.split
        return {"split": axis, "at": cut, "below": below.tree(), "above": above.tree()}

    def divide(self, axis: int, guide: list[Array] | None = None) -> list["TreeNode"]:
        """In the middle, or in the geometric middle of an interval that spans a large factor."""
        a, b = self.box[axis]
        middle = exact(sqrt(approx(a * b))) if a > 0 and b > 4 * a else (a + b) / 2
        cut = shortest_decimal(middle - (middle - a) / 8, middle + (middle - a) / 8)
        below, above = (TreeNode(half, self.depth + 1, guide) for half in halves(self.box, axis, cut))
        self.split = axis, cut, below, above
        return [below, above]


class Cover:
    """The search for one goal's tree, for one of the loop's models.

    `gains` and `signed` are as for `Goal.step`. With `gains`, the box and its points end after the
    parameters. `guesses` are tried before the solver.
    """

    def __init__(
        self,
        loop: Loop,
        goal: Goal,
        model: int,
        flow: Flow,
        budget: Budget,
        gains: Box | None = None,
        signed: bool = True,
        guesses: Guesses | None = None,
    ) -> None:
        self.loop = loop
        self.goal = goal
        self.model = model
        self.budget = budget
        self._guesses = guesses
        self.box = list(loop.statement.box) if gains else goal.box(loop)
        self.step = step = goal.step(loop, loop.models[model], flow, gains, signed)
        self._is_stability = goal.demands is Step.demand_stability and step.system.sizes.keys() == {"P"}
        self._is_point = count_ranges(self.box) == 0 and not goal.interval
        self._solver: Solver | None = None
        self._origin: Point = ()
        self.flow = flow
        self._sampler = Sampler(loop, goal.change)

    @property
    def solver(self) -> Solver:
        if self._solver is None:
            assembly = self.step.loop
            ends = floats(assembly.each(assembly.xi_of_zeta).value) if self.flow else None
            frames = coordinates(self.loop, self.model).frames(self.step)
            copies = (assembly.chain, assembly.parts)
            self._solver = Solver(self.step.system, len(self.box), frames, copies, self.flow, ends, self._origin)
        return self._solver

    def at(self, point: Point, guide: list[Array] | None = None) -> Solution | None:
        """A witness for one point of the box."""
        return self._solve(self._cell([(x, x) for x in point[: len(self.box)]]), (), guide)

    @property
    def whole(self) -> Cell:
        return self._cell(self.box)

    def _cell(self, box: Box) -> Cell:
        """In doubles, as the solver takes it."""
        return [(approx(a - x), approx(b - x)) for (a, b), x in zip(box, self._origin or [0] * len(box))]

    def on_one_cell(self, guide: list[Array] | None, only_guess: bool) -> Solution | None:
        """A constant witness for the whole box."""
        return self._guess(self.whole) if only_guess else self._solve(self.whole, (), guide)

    def _guess(self, cell: Cell) -> Solution | None:
        if self._guesses is None:
            return None
        self.budget.spend(GUESS_WORK * self.step.loop.size**3)
        middle = Member(tuple(exact((a + b) / 2) for a, b in cell), self.model)
        return self._guesses.solution(self.solver, cell, middle, self.goal.change.noise_factor)

    def _solve(
        self, cell: Cell, slopes: Sequence[int], guide: list[Array] | None, tied: bool = True
    ) -> Solution | None:
        if not slopes and (guessed := self._guess(cell)):
            return guessed
        outcome = self.solver.solve(cell, slopes, guide, tied)
        self.budget.spend(outcome.work)
        self.budget.limit = outcome.limit or self.budget.limit
        return outcome.solution

    def run(self, hardest: Point, is_bad: Callable[[Point], bool] | None = None) -> Covered:
        """`hardest` is a point of the loop's own box. `is_bad` is a quick test that a point has no witness."""
        if self._is_point and self._is_stability:
            found = Equation(self.step).side()
            self.budget.spend(1e4 * self.step.loop.size**3)
            return Covered(found, None) if found and "v" not in found else Covered(None, hardest)
        is_bad = is_bad or (lambda point: self.solver.is_small and self.at(point) is None)
        self._hardest = hardest = hardest[: len(self.box)]
        root, count = TreeNode(self.box), len(self.loop.box)
        frontier = [root]
        is_single = count_ranges(self.loop.box) == 0
        if self.goal.interval and not is_single:
            # The cuts that the hardest member needs along the goal's own axis are cheap to find, and all need them.
            pilot = TreeNode([*((x, x) for x in hardest), self.goal.interval])
            if (failure := self._work_through([pilot], is_bad, hardest)) is not None:
                return failure
            frontier = list(_cut_like(root, pilot, count))
        return self._work_through(frontier, is_bad, hardest) or Covered(root.tree())

    def _work_through(
        self, frontier: list[TreeNode], is_bad: Callable[[Point], bool], hardest: Point
    ) -> Covered | None:
        """None once every cell has its leaf."""
        while frontier:
            if self.budget.is_spent or frontier[-1].depth > MOST_DEPTH:
                return Covered(None)
            wave, frontier = frontier[-WAVE:], frontier[:-WAVE]
            if self.budget.jobs > 1 and len(wave) > 1:
                with ThreadPoolExecutor(self.budget.jobs) as pool:
                    outcomes = list(pool.map(self._attempt, wave))
            else:
                outcomes = list(map(self._attempt, wave))
            for node, (axis, obstacle) in zip(wave, outcomes):
                if node.leaf is None:
                    suspects = [] if self.budget.is_spent else _suspects(node.box, hardest)
                    obstacle = obstacle or next(filter(is_bad, suspects), None)
                    if obstacle is not None or axis is None:
                        return Covered(None, obstacle)
                    frontier += node.divide(axis, node.guide)
        return None

    def _attempt(self, node: TreeNode) -> tuple[int | None, Point | None]:
        """Give the cell its leaf, or name the axis to split, or a point that has no witness."""
        with np.errstate(all="ignore"):
            cover = self
            if any(0 < b - a < NARROW * min(abs(a), d - c) for (a, b), (c, d) in zip(node.box, self.box)):
                cover = copy(self)
                cover._solver, cover._guesses, cover._origin = None, None, tuple(a for a, _ in node.box)
            return cover._try(node)

    def _try(self, node: TreeNode) -> tuple[int | None, Point | None]:
        cell = self._cell(node.box)
        moving = [i for i, (a, b) in enumerate(node.box) if a < b]
        middle = centre_of(node.box)
        widths = np.array([approx((b - a) / (d - c)) if c < d else 0.0 for (a, b), (c, d) in zip(node.box, self.box)])
        for divisor in self.step.system.divisors:
            try:
                sign_on(divisor, node.box)
            except Rejected:
                self.budget.spend(1e8)
                used = [degree > 0 for degree in degrees_of(dict(divisor), len(widths))]
                return int(np.argmax(widths * used)) if (widths * used).any() else None, None
        order = self.step.loop.size // self.step.loop.parts
        if self._is_stability and not self._guesses and order > INTERPOLATED_ORDER and len(moving) == 1:
            return self._interpolate(node, moving[0])
        if (centre := self.at(middle, node.guide) or (node.guide and self.at(middle)) or None) is None:
            return None, middle if self.solver.is_small else None
        node.guide = centre.guide
        if not moving:
            node.leaf = centre.leaf
            return None, None
        moves = self.solver.variation(centre, cell)
        slopes = [axis for axis in moving if moves[axis] > 1e-3]
        tries = [((), True)] * (len(moving) > 1 or not slopes or bool(self._guesses)) + [(slopes, True)] * bool(slopes)
        tries += [(slopes, False)] * (bool(self.flow) and len(slopes) <= 2 and bool(slopes))
        for axes, tied in tries:
            if solution := self._solve(cell, axes, centre.guide, tied):
                node.leaf = solution.leaf
                return None, None
        scores = widths * (moves + 1e-6) ** 0.25
        # An edge through the hardest point is a small problem. If one has no witness, it is that axis that is too long.
        nearest = self._cell([(x, x) for x in _suspects(node.box, self._hardest)[0]])
        for axis in sorted(slopes, key=lambda axis: -scores[axis]) if len(slopes) > 1 else ():
            if self._solve([*nearest[:axis], cell[axis], *nearest[axis + 1 :]], [axis], centre.guide) is None:
                return axis, None
        return int(np.argmax(scores)), None

    def _interpolate(self, node: TreeNode, axis: int) -> tuple[int | None, Point | None]:
        sampler, ends = self._sampler, []
        self.budget.spend(3e4 * self.step.loop.size**3)
        for end in node.box[axis]:
            point = tuple(end if i == axis else a for i, (a, _) in enumerate(node.box))
            count = len(self.loop.box)
            sample = sampler(Member(point[:count], self.model), approx(point[count]) if point[count:] else 0.0)
            if not sample.is_stable:
                return None, point
            p = sample.lyapunov(np.diag(balancing_scale(sample.square) ** -2.0))
            ends.append(p)
        scale = np.exp(np.log(np.abs(np.linalg.eigvals(np.linalg.solve(*ends)))).mean())
        for factor in dict.fromkeys((1.0, scale)):
            low, high = ends[0] * factor, ends[1]
            found: dict[str, Any] = {
                "": {MIDDLE: np.ones((1, 1))},
                "P": {MIDDLE: (low + high) / 2, axis: (high - low) / 2},
            }
            if solution := self.solver.rounded(found, self._cell(node.box)):
                node.leaf = solution.leaf
                return None, None
        return axis, None


def _cut_like(node: TreeNode, pilot: TreeNode, axis: int) -> Iterator[TreeNode]:
    if pilot.split is None:
        node.guide = pilot.guide
        yield node
        return
    for part, model in zip(node.divide(axis), pilot.split[2:]):
        yield from _cut_like(part, model, axis)


def _suspects(box: Box, hardest: Point) -> list[Point]:
    """The cell's point nearest to the hardest one, at both ends of a further axis, and some likely others."""
    nearest = tuple(min(max(x, a), b) for x, (a, b) in zip(hardest, box))
    ends = [(*nearest, end) for end in box[-1][::-1]] if len(box) > len(hardest) else [nearest]
    return list(dict.fromkeys([*ends, *face_centres(box), tuple(simplest(a, b) for a, b in box)]))
