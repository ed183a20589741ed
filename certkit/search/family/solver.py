"""Solving a rule's inequalities on one cell, for unknowns that are constant or affine on it."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.inequalities import NORM, Form, System, Term
from certkit.checker.core.parametric import Parametric
from certkit.checker.loop.step import Flow
from certkit.numerics.arrays import Array
from certkit.numerics.feasibility import Basis, Feasibility, basis, whitening_of
from certkit.numerics.lmi import LARGEST_BLOCK
from certkit.numerics.rational import floats, on_grid, rescaled
from certkit.search.effort import Shortfall
from certkit.search.family.coordinates import Frame
from certkit.search.family.inequality import MIDDLE, Affine, ApproxInequality, Cell, Indices, counts
from certkit.search.family.polynomials import shifted

# Limits on one solve, for its time and memory: its variables, the Bernstein coefficients of one test, and the entries
# of the solver's table, which are then 320 MB.
MOST_VARIABLES = 2_000
MOST_COEFFICIENTS = 300_000
MOST_ENTRIES = 4e7
# An interior-point method that needs more steps than these is at the boundary.
STEPS = 50
# With a unit diagonal, an eigenvalue above this is no error of rounding, even where five digits have cancelled.
SAFE_EIGENVALUE = 3e-11


class Solution(NamedTuple):
    """A witness for one cell.

    `leaf` is for the certificate. `guide` has each inequality's value in the middle, a scale for other cells.
    """

    leaf: dict[str, Any]
    unknowns: dict[str, Affine]
    guide: list[Array]


class Attempt(NamedTuple):
    """The result of one solve, and its work.

    `limit` is the limit on size that kept it from looking for a solution, if one did.
    """

    solution: Solution | None
    work: float
    limit: Shortfall | None = None


class Solver:
    """Finds the unknowns of one `System`, cell by cell.

    It works in the `frames` that are given for vectors of these lengths, and writes leaves in the system's own. `ends`
    is the map that takes ζ to ξ, and is needed with a flow. With an `origin`, cells are offsets from it.
    """

    def __init__(
        self,
        system: System,
        axes: int,
        frames: dict[int, Frame],
        copies: tuple[int, int] = (1, 1),
        flow: Flow = (),
        ends: Array | None = None,
        origin: Sequence[fmpq] = (),
    ) -> None:
        self.axes = axes
        self.flow = flow
        self._ends = ends
        self.sizes = system.sizes
        self._frames, self._copies = frames, copies
        self.is_small = max(inequality.form.size for inequality in system.inequalities) <= LARGEST_BLOCK
        self.spaces = {"": basis(1)} | {name: self._space(size) for name, size in system.sizes.items() if self.is_small}
        forms = [_rebased(item.form, frames) for item in system.inequalities]
        forms = [shifted(form, origin) for form in forms] if origin else forms
        self.tests = [ApproxInequality(form, axes, self.spaces, *copies) for form in forms]

    def _space(self, size: int) -> Basis:
        chain, parts = self._copies
        return basis(size, chain, parts == 2) if size % (chain * parts) == 0 else basis(size)

    def solve(
        self, cell: Cell, slopes: Sequence[int] = (), guide: list[Array] | None = None, tied: bool = True
    ) -> Attempt:
        """With slopes along these axes. If `tied`, those of a flow's forms move evenly along each piece."""
        if not self.is_small:
            return Attempt(None, 0.0, Shortfall.ROWS)
        layout, count = self._layout(slopes, tied)
        degrees = [test.degrees(dict.fromkeys(self.sizes, slopes)) for test in self.tests]
        totals = [int(np.prod(counts(cell, d))) for d in degrees]
        if count > MOST_VARIABLES or max(np.prod(d + 1.0) for d in degrees) > MOST_COEFFICIENTS:
            return Attempt(None, 0.0, Shortfall.UNKNOWNS)
        method = Feasibility(count)
        active = [np.zeros(total, dtype=bool) for total in totals]
        chosen = [_first_choice(cell, d, count) for d in degrees]
        try:
            method.work += 400.0 * sum(len(test.terms) * test.size**4 for test in self.tests)
            operators = [self._operators(*parts, cell, layout, count) for parts in zip(self.tests, chosen, degrees)]
            scales = [whitening_of(value) for value in guide[:-1]] if guide else self._equilibrated(operators)
            method.add(basis(1), np.eye(1, count)[None] / (guide[-1] if guide else scales.pop() ** -2))
            whitenings = [test.space.congruence(scale[None])[0] for test, scale in zip(self.tests, scales)]
            for _ in range(30):
                for test, whitening, maps, taken, new in zip(self.tests, whitenings, operators, active, chosen):
                    taken[new] = True
                    if len(new):
                        method.add(test.space, whitening @ maps)
                rows = sum(int(taken.sum()) * test.space.count for taken, test in zip(active, self.tests))
                if rows * count > MOST_ENTRIES:
                    return Attempt(None, method.work, Shortfall.UNKNOWNS)
                if (x := method.solve(STEPS)) is None:
                    break
                found = self._unknowns(x, layout)
                least = self._least(found, cell, degrees, scales)
                method.work += 3e3 * sum(total * test.size**2 for total, test in zip(totals, self.tests))
                chosen = [_most_violated(values, taken) for values, taken in zip(least, active)]
                if not any(map(len, chosen)):
                    return Attempt(self.rounded(found, cell, scales), method.work)
                operators = [self._operators(*parts, cell, layout, count) for parts in zip(self.tests, chosen, degrees)]
        except np.linalg.LinAlgError:
            pass
        return Attempt(None, method.work)

    def rounded(self, found: dict[str, Affine], cell: Cell, scales: list[Array] | None = None) -> Solution | None:
        """The unknowns in as few digits as keep every inequality, as far as doubles can tell."""
        degrees = [
            test.degrees({name: [a for a in x if a != MIDDLE] for name, x in found.items()}) for test in self.tests
        ]
        middle = [((a + b) / 2,) * 2 for a, b in cell]
        centres = {name: {MIDDLE: x[MIDDLE]} for name, x in found.items()}
        guide = [test.values(centres, middle, d)[0] for test, d in zip(self.tests, degrees)]
        scales = scales or [whitening_of(value) for value in guide]
        many = max(np.prod(d + 1.0) for d in degrees) > 5_000
        for digits in (11, 16) if many else (6, 9, 12, 16):
            exact = {name: _short(x, digits) for name, x in found.items() if name}
            near = {name: {axis: floats(c) for axis, c in x.items()} for name, x in exact.items()} | {"": found[""]}
            if min(values.min() for values in self._least(near, cell, degrees, scales)) > 0:
                leaf: dict[str, Any] = {name: self._written(x) for name, x in exact.items()}
                if self.flow:
                    leaf["flow"] = [{"length": length, "degree": degree} for length, degree in self.flow]
                return Solution(leaf, found, [*guide, np.ones((1, 1))])
        return None

    @property
    def is_homogeneous(self) -> bool:
        return not any("" in test.names for test in self.tests)

    def count_coefficients(self, cell: Cell) -> float:
        """Of all tests together, for constant unknowns."""
        return float(sum(np.prod(counts(cell, test.degrees({})), dtype=float) for test in self.tests))

    def constant_maps(self, cell: Cell) -> list[Array]:
        """For each test, the maps to its coefficients from the coordinates of constant unknowns, in their order."""
        layout, count = self._layout((), True)
        degrees = [test.degrees({}) for test in self.tests]
        every = [np.arange(int(np.prod(counts(cell, d)))) for d in degrees]
        return [self._operators(*parts, cell, layout, count) for parts in zip(self.tests, every, degrees)]

    def constant_unknowns(self, x: Array) -> dict[str, Affine]:
        return self._unknowns(x, self._layout((), True)[0])

    def holds(self, found: dict[str, Affine], cell: Cell) -> bool:
        """A quick test of constant unknowns, in doubles."""
        try:
            for test in sorted(self.tests, key=lambda test: -len(test.terms)):
                np.linalg.cholesky(test.values(found, cell, test.degrees({})))
        except np.linalg.LinAlgError:
            return False
        return True

    def variation(self, solution: Solution, cell: Cell) -> Array:
        """For each axis, how far the inequalities move along it while the unknowns stay as in the solution."""
        middle = [((a + b) / 2,) * 2 for a, b in cell]
        moves = np.zeros(self.axes)
        centres = {name: {MIDDLE: x[MIDDLE]} for name, x in solution.unknowns.items()}
        for test, value in zip(self.tests, solution.guide):
            scale, degrees = whitening_of(value), test.degrees({})
            for axis in (axis for axis, (a, b) in enumerate(cell) if a < b and degrees[axis]):
                ends = [[*middle[:axis], (x, x), *middle[axis + 1 :]] for x in cell[axis]]
                change = test.values(centres, ends[0], degrees)[0] - test.values(centres, ends[1], degrees)[0]
                moves[axis] = max(moves[axis], np.linalg.norm(scale @ change @ scale.T, 2))
        return moves

    def _layout(self, slopes: Sequence[int], tied: bool) -> tuple[dict[tuple[str, int], list[tuple[slice, Any]]], int]:
        """Each middle value and slope as a sum of groups of variables, each times a number or a matrix."""
        layout: dict[tuple[str, int], list[tuple[slice, Any]]] = {}
        count = 0
        first = 0
        names = [name for name in self.sizes if name.startswith("F")] + ["P"]
        following: dict[str, tuple[str, str, float]] = {}
        for _, degree in self.flow if tied else ():
            following |= {names[first + k]: (names[first], names[first + degree], k / degree) for k in range(1, degree)}
            first += degree
        for name, space in self.spaces.items():
            for axis in (MIDDLE, *(slopes if name and name not in following else ())):
                layout[name, axis] = [(slice(count, count + space.count), 1.0)]
                count = count + space.count
        if following and slopes:
            assert self._ends is not None
            embedded = self.spaces["F0"].pack(self._ends.T @ self.spaces["P"].matrices @ self._ends).T
            for (name, (start, end, share)), axis in product(following.items(), slopes):
                later = share * embedded if end == "P" else share
                layout[name, axis] = [(layout[start, axis][0][0], 1 - share), (layout[end, axis][0][0], later)]
        return layout, count

    def _operators(
        self, test: ApproxInequality, chosen: Indices, degrees: Array, cell: Cell, layout: dict, count: int
    ) -> Array:
        total = np.zeros((len(chosen), test.space.count, count))
        names = test.names
        for (name, axis), parts in layout.items():
            if name in names and len(chosen):
                maps = test.operators(name, axis, chosen, cell, degrees)
                for place, factor in parts:
                    total[:, :, place] += maps @ factor if np.ndim(factor) else maps * factor
        return total / test.weights(cell, degrees)[chosen, None, None]

    def _equilibrated(self, operators: list[Array]) -> list[Array]:
        """With no guide: diagonal scales under which all variables and all rows are of about one size."""
        squares = [(maps**2).mean(axis=0) for maps in operators]
        # An inequality between numbers is in the units of the signals, and starts from the sizes that the others give.
        largest = max(test.size for test in self.tests)
        columns = np.sum([x.sum(axis=0) for x, test in zip(squares, self.tests) if test.size == largest], axis=0)
        rows = [(x / np.where(columns > 0, columns, np.inf)).sum() or 1.0 for x in squares]
        scales = [np.ones(t.size) if t.size > 1 else np.array([row**-0.25]) for t, row in zip(self.tests, rows)]
        for _ in range(8):
            weights = [np.abs(t.space.matrices) ** 2 @ s**2 @ s**2 for t, s in zip(self.tests, scales)]
            columns = np.sum([weight @ square for weight, square in zip(weights, squares)], axis=0)
            columns = np.where(columns > 0, columns, 1.0)
            for test, scale, weight, square in zip(self.tests, scales, weights, squares):
                rows = (weight * (square @ (1 / columns))) @ (test.space.matrices**2).sum(axis=2)
                scale *= np.where(rows > 0, rows, 1.0) ** -0.125
        return [*map(np.diag, scales), np.full((1, 1), columns[0] ** 0.25)]

    def _unknowns(self, x: Array, layout: dict) -> dict[str, Affine]:
        found: dict[str, Affine] = {}
        for (name, axis), parts in layout.items():
            coordinates = sum(np.dot(factor, x[place]) for place, factor in parts)
            found.setdefault(name, {})[axis] = self.spaces[name].unpack(coordinates / x[0])
        return found

    def _least(self, found: dict[str, Affine], cell: Cell, degrees: list[Array], scales: list[Array]) -> list[Array]:
        """For each coefficient of each inequality, a measure that is positive if it is safely definite."""
        least = []
        for test, d, scale in zip(self.tests, degrees, scales):
            values = scale @ test.values(found, cell, d) @ scale.T
            roots = np.sqrt(np.abs(np.diagonal(values, axis1=1, axis2=2)) + 1e-300)
            least.append(np.linalg.eigvalsh(values / roots[:, None] / roots[:, :, None])[:, 0] - SAFE_EIGENVALUE)
        return least

    def _written(self, unknown: dict[int, fmpq_mat]) -> fmpq_mat | dict[str, fmpq_mat]:
        if frame := self._frames.get(unknown[MIDDLE].nrows()):
            unknown = {axis: frame.forward.T.value * x * frame.forward.value for axis, x in unknown.items()}
        if unknown.keys() == {MIDDLE}:
            return unknown[MIDDLE]
        return {"".join("01"[i == axis] for i in range(self.axes)): x for axis, x in unknown.items()}


def _rebased(form: Form, frames: dict[int, Frame]) -> Form:
    """The form in the frames. Its constant terms are gathered, since in an analogue loop the largest of them cancel."""
    if form.size in frames:
        form = form.through(frames[form.size].back)
    terms: list[Term] = []
    for left, name, right in form.terms:
        if name in ("", NORM) or left.height not in frames:
            terms.append(Term(left, name, right))
            continue
        left, right = (frames[left.height].forward @ side for side in (left, right))
        twin = next((t for t in terms if t.name == name and _are_constant_twins(t, left, right)), None)
        if twin:
            terms.remove(twin)
        terms.append(Term(left, name, right + twin.right if twin else right))
    return Form(form.size, terms)


def _are_constant_twins(term: Term, left: Parametric, right: Parametric) -> bool:
    return all(side.is_constant for side in (term.left, term.right, left, right)) and term.left.terms == left.terms


def _first_choice(cell: Cell, degrees: Array, variables: int) -> Indices:
    """All coefficients if they are few, or else corners: all, or some that tell every slope apart."""
    shape = counts(cell, degrees)
    if np.prod(shape) * variables <= 4_000 or not shape:
        return np.arange(int(np.prod(shape)))
    moving = np.array(shape) - 1
    ends = np.random.default_rng(0).integers(2, size=(8, len(shape)))
    ends = np.vstack([ends, 1 - ends, np.zeros(len(shape), dtype=int), np.ones(len(shape), dtype=int)])
    return np.unique(np.ravel_multi_index((ends * moving).T, shape))


def _most_violated(least: Array, taken: Indices) -> Indices:
    """The worst, and an even sample of the others: the worst tend to be neighbours, and to say the same."""
    violated = np.flatnonzero((least <= 0) & ~taken)
    violated = violated[np.argsort(least[violated], kind="stable")]
    if len(violated) <= 32:
        return violated
    return np.unique(violated[(np.linspace(0, 1, 32) ** 2 * (len(violated) - 1)).astype(int)])


def _short(unknown: Affine, digits: int) -> dict[int, fmpq_mat]:
    """Entry (i, j) of each part to so many digits of the geometric mean of the diagonal entries i and j."""
    sizes = np.sum([np.abs(np.diag(x)) for x in unknown.values()], axis=0)
    powers = np.floor(np.log10(np.where(sizes > 0, sizes, sizes.max() or 1.0)) / 2).astype(int)
    units = 10.0 ** np.add.outer(powers, powers)
    return {
        axis: rescaled(on_grid((x + x.T) / (2 * units), digits), powers.tolist(), powers.tolist())
        for axis, x in unknown.items()
    }
