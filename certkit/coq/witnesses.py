"""Searching for the Lyapunov witness of a goal, and writing it as the library's `witness`.

The search works on the checker's loop, and Coq on its own reading of Statement.v. So a witness passes only if the two
agree, at least as far as that witness can tell.
"""

from contextlib import suppress
from itertools import chain, islice
from math import comb
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from certkit.checker.core.cells import Box
from certkit.checker.core.parametric import picking, powers_of
from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Flow, Step
from certkit.checker.rules.every_member import Goal
from certkit.coq.noise import share
from certkit.coq.scope import NotCovered
from certkit.coq.series import with_series
from certkit.coq.text import argument, listed, numeral, packed, parameter_names, polynomial, string
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx
from certkit.search.effort import Effort
from certkit.search.family.covering import Cover
from certkit.search.family.flows import flows, is_stiff
from certkit.search.family.polynomials import Function

# The library's name for the axis along which a margin changes the loop.
CHANGE = "(change)"
# Ways to cut up a sample that are tried, from the cheapest.
MOST_FLOWS = 5
# For a sampled plant with more states and no parameter, the series is quicker than the solver.
MOST_SOLVED_STATES = 4

# A matrix for each key, which has a digit for the power of each axis (docs/format/inequalities.md).
Varying = dict[str, fmpq_mat]


class Witness:
    """A tree for the goal. Raises `NotCovered` if the search finds none."""

    def __init__(self, loop: Loop, goal: Goal, effort: Effort) -> None:
        self._box = goal.box(loop)
        self._axes = [*parameter_names(loop), CHANGE][: len(self._box)]
        self._share = share(loop)
        self._step, self._tree = _search(loop, goal, effort)

    def written(self, is_conjugate: bool = False) -> str:
        """The conjugate serves the loop whose phase is turned the other way."""
        return f"Witness {listed(self._divisors())}\n{self._cover(self._tree, self._box, is_conjugate)}"

    def _divisors(self) -> list[str]:
        """Their irreducible factors, each with the sign that makes it positive."""
        ring = fmpq_mpoly_ctx.get(("p", max(1, len(self._box))), "lex")
        found = set()
        for divisor in self._step.system.divisors:
            whole = ring.from_dict({tuple(powers_of(monomial, len(self._box))): c for monomial, c in divisor})
            for factor, _ in whole.factor()[1]:
                positive = factor if factor(*(lower for lower, _ in self._box)) > 0 else -factor
                found.add(polynomial(positive.terms(), self._axes))
        return sorted(found)

    def _cover(self, tree: dict[str, Any], cell: Box, is_conjugate: bool) -> str:
        if "split" not in tree:
            return f"(Cell {self._leaf(tree, cell, is_conjugate)})"
        axis, cut = tree["split"], tree["at"]
        lower, upper = cell[axis]
        below, above = (
            self._cover(tree[side], [*cell[:axis], ends, *cell[axis + 1 :]], is_conjugate)
            for side, ends in (("below", (lower, cut)), ("above", (cut, upper)))
        )
        return f"(Split {string(self._axes[axis])} {argument(numeral(cut))}\n{below}\n{above})"

    def _leaf(self, leaf: dict[str, Any], cell: Box, is_conjugate: bool) -> str:
        st, assembly = self._step.statement, self._step.loop
        forms = {name: value if isinstance(value, dict) else {"0" * len(cell): value} for name, value in leaf.items()}

        def written(form: Varying, *lengths: int) -> str:
            order = _library_order(lengths, assembly.parts, is_conjugate)
            terms = (
                f"({self._monomial(key, cell)}, {packed(order * m * order.transpose())})" for key, m in form.items()
            )
            return listed(terms)

        state = st.n, assembly.order - st.n
        pieces = []
        if "flow" in leaf:
            end = _through(forms["P"], assembly.each(assembly.xi_of_zeta).value)
            for length, coefficients in _backwards(leaf["flow"], forms, end):
                higher = listed(written(form, *state, st.m) for form in coefficients)
                pieces.append(f"Piece {argument(numeral(length))} {higher}")
        of_mean = of_error = "[]"
        if "R" in leaf:
            on_plant = _through(forms["P"], assembly.each(picking(range(st.n), assembly.order)).T.value)
            of_mean = written(_combined([(1, forms["R"]), (-1, forms["P"])]), *state)
            of_error = written(_combined([(1, forms["S"]), (-1, on_plant)]), st.n)
        return f"{written(forms['P'], *state)} {listed(pieces)} {of_mean} {of_error} {self._share}"

    def _monomial(self, key: str, cell: Box) -> str:
        factors = [
            f"((${string(name)} - {argument(numeral((a + b) / 2))}) * {argument(numeral(2 / (b - a)))}) ^ {digit}"
            for name, digit, (a, b) in zip(self._axes, key, cell)
            if digit != "0"
        ]
        return " * ".join(factors) or "Number 1"


def _search(loop: Loop, goal: Goal, effort: Effort) -> tuple[Step, dict[str, Any]]:
    st = loop.statement
    middle = tuple((a + b) / 2 for a, b in loop.box)
    ladder: list[Flow] = [()]
    if st.is_sampled and st.dt:
        drift = Function(loop.models[0].mean, len(middle) + 1)(np.array([*map(approx, middle), 0.0]))
        poles = np.linalg.eigvals(drift[:, : st.n]) * approx(st.dt)
        ladder = _flows(st.dt, poles)
        if loop.models[0].is_constant:
            ladder.insert(0 if st.n > MOST_SOLVED_STATES else len(ladder), ())
    for flow in ladder:
        with suppress(ArithmeticError, ValueError, Rejected, InputError):
            cover = Cover(loop, goal, 0, flow, effort.budget("witness for Coq"))
            tree = cover.run(middle).tree
            if tree and (flow or not st.is_sampled):
                return cover.step, tree
            if tree and (found := with_series(loop, goal, tree, poles)):
                return found
    raise NotCovered("the search found no Lyapunov function for Coq to check")


def _flows(dt: fmpq, poles: Array) -> list[Flow]:
    """From the cheapest. Under fast poles each is followed by one that gives them short pieces of their own."""
    ladders = (islice(flows(dt, poles, is_graded), MOST_FLOWS) for is_graded in sorted({False, is_stiff(poles)}))
    return list(chain.from_iterable(zip(*ladders)))


def _backwards(flow: list[dict[str, Any]], forms: dict[str, Varying], end: Varying) -> list[tuple[fmpq, list[Varying]]]:
    """From the last piece: its length, and the coefficients of σ, σ², … for the time σ that is left of it."""
    count = sum(piece["degree"] for piece in flow)
    rest = [end, *(forms[f"F{i}"] for i in reversed(range(count)))]
    pieces = []
    for piece in reversed(flow):
        length, degree = piece["length"], piece["degree"]
        coefficients = [
            _combined([(comb(degree, k) * comb(k, j) * (-1) ** (k - j) / length**k, rest[j]) for j in range(k + 1)])
            for k in range(1, degree + 1)
        ]
        pieces.append((length, coefficients))
        rest = rest[degree:]
    return pieces


def _combined(terms: list[tuple[Any, Varying]]) -> Varying:
    total: Varying = {}
    for factor, form in terms:
        for key, table in form.items():
            total[key] = total[key] + table * factor if key in total else table * factor
    return total


def _through(form: Varying, linear_map: fmpq_mat) -> Varying:
    return {key: linear_map.transpose() * table * linear_map for key, table in form.items()}


def _library_order(lengths: tuple[int, ...], parts: int, is_conjugate: bool) -> fmpq_mat:
    """The checker has all real stretches and then all imaginary ones. The library has both parts of each in turn."""
    size = sum(lengths)
    order = fmpq_mat(size * parts, size * parts)
    row = start = 0
    for length in lengths:
        for part in range(parts):
            for i in range(length):
                order[row, part * size + start + i] = -1 if part and is_conjugate else 1
                row += 1
        start += length
    return order
