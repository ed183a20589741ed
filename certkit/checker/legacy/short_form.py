"""The short form of `certkit/1` and `certkit/2`: one constant P on a cell of a discrete plant under u = Kx.

docs/format/short-form.md defines the test, and proofs/short_form.md proves it.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import product
from math import comb, prod
from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.cells import Box, cells
from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative
from certkit.checker.core.hull import limit_degrees
from certkit.checker.core.rationals import block, combine, diagonal, identity, inner, matrix, symmetric
from certkit.checker.errors import limit, require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.moments import padded
from certkit.checker.loop.statement import Statement
from certkit.checker.rules.every_member import TESTED

# The rules that have it, and the name of each one's test.
RULES = {
    "rate_upper": "γP − E*_K(P)",
    "cost_upper": "P − E*_K(P) − H_K",
    "noise_margin": "P − E*_K(P) with the covariance scaled",
}
MAX_NODES = 4_096
MAX_TESTS = 100_000


def without_short_leaves(loop: Loop, claim: Any, checklist: Checklist) -> Any:
    """Test an older claim's leaves that are in the short form, and return it with `TESTED` in their place."""
    st, tree = loop.statement, claim.get("witness")
    # For one known loop, the short form's test is that of the general one.
    if claim["rule"] in RULES and loop.is_direct and (loop.box or not st.noise.is_known):
        leaves, nodes = list(cells(tree, loop.box)), Nodes(st)
        for cell, leaf in (pair for pair in leaves if _is_short(pair[1])):
            limit(len(leaves) * nodes.count, MAX_TESTS, "the number of tests in one claim")
            _test(loop, nodes, claim, cell, leaf, checklist)
        claim = claim | {"witness": _marked(tree)}
    parts = [claim.get("witness")]
    needs_r = st.noise.has_modes and not st.noise.is_known and st.k > 0
    for part in parts:  # Every other leaf, wherever the rule keeps its trees.
        if isinstance(part, dict) and "P" in part:
            require("U0" not in part and ("R" in part or not needs_r), "witness: it is a leaf of a later format")
        elif isinstance(part, dict | list):
            parts += part.values() if isinstance(part, dict) else part
    return claim


def _is_short(leaf: Any) -> bool:
    return isinstance(leaf, dict) and not isinstance(leaf.get("P"), dict)


def _marked(tree: Any) -> Any:
    if isinstance(tree, dict) and "split" in tree:
        return tree | {side: _marked(tree[side]) for side in ("below", "above")}
    return TESTED if _is_short(tree) else tree


def _test(loop: Loop, nodes: "Nodes", claim: Any, cell: Box, leaf: Any, checklist: Checklist) -> None:
    st = loop.statement
    rule = claim["rule"]
    gains = cell[len(loop.statement.box) :]
    bound = nonnegative(claim.get("bound"), f"{rule}.bound")
    has_error = st.has_nominal and not st.noise.is_known
    fields(leaf, "P" + " S" * has_error + " multipliers" * bool(gains), "witness")
    p = symmetric(leaf["P"], st.n, "P")
    checklist.semidefinite(p, "P", strict=rule != "cost_upper")
    require(rule != "cost_upper" or inner(p, st.x0) <= bound, "cost_upper: tr(P X0) is above the bound")
    budget = p * (bound if rule == "rate_upper" else 1)
    through = block([[identity(st.n)], [loop.gain]])
    if gains:
        weights = matrix(leaf["multipliers"], st.m, st.n, "multipliers").tolist()
        require(all(x > 0 for row in weights for x in row), "a multiplier is not positive")
        squares = [((upper - lower) / 2) ** 2 for lower, upper in gains]
        paid = [sum(row[j] * squares[i * st.n + j] for i, row in enumerate(weights)) for j in range(st.n)]
        budget = padded(budget - diagonal(paid), diagonal([1 / sum(1 / x for x in row) for row in weights]))
        middle = fmpq_mat(st.m, st.n, [(lower + upper) / 2 for lower, upper in gains])
        through = block([[identity(st.n), fmpq_mat(st.n, st.m)], [middle, identity(st.m)]])
    if rule == "cost_upper":
        budget -= through.transpose() * st.h * through
    values = []
    for point, weight in nodes.weighted(cell[: len(st.box)]):
        plant = st.at(point, st.checklist)
        mean, covariance, error = st.noise.upper_moments(plant, loop.learned)
        centre, *modes = (mode * through for mode in (combine(mean, plant.modes, plant.nominal), *plant.modes))
        covariance = covariance * (bound if rule == "noise_margin" else 1)
        test = _less(budget - centre.transpose() * p * centre, covariance, modes, p)
        if has_error:
            s, side = symmetric(leaf["S"], st.n, "S"), -p * centre
            test = block([[_less(test, error, modes, s), side.transpose()], [side, s - p]])
        values.append(test * weight)
    for test in bernstein(values, nodes.degrees):
        checklist.semidefinite(test, RULES[rule], strict=rule == "noise_margin")


def _less(start: fmpq_mat, w: fmpq_mat, modes: list[fmpq_mat], p: fmpq_mat) -> fmpq_mat:
    """start − Σ W_ab M_aᵀ P M_b."""
    return sum((-m.transpose() * p * combine(row, modes, m * 0) for row, m in zip(w.tolist(), modes)), start)


def grid(cell: Box, degrees: Sequence[int]) -> list[tuple[fmpq, ...]]:
    """Evenly spaced nodes, one more than the degree on each axis; the last axis runs fastest."""
    limit(prod(d + 1 for d in degrees), MAX_NODES, "the number of nodes in a cell")
    limit_degrees(degrees, cell)
    axes = [[a + (b - a) * fmpq(i, d or 1) for i in range(d + 1)] for (a, b), d in zip(cell, degrees, strict=True)]
    return list(product(*axes))


@cache
def _from_values(d: int) -> list[list[fmpq]]:
    values = [comb(d, j) * fmpq(i, d) ** j * fmpq(d - i, d) ** (d - j) for i in range(d + 1) for j in range(d + 1)]
    return fmpq_mat(d + 1, d + 1, values).inv().tolist()


def bernstein(values: list[Any], degrees: Sequence[int]) -> list[Any]:
    """The Bernstein coefficients of the polynomial that has these values on the `grid`. Its range is in their hull."""
    stride = len(values)
    for d in degrees:
        span, stride = stride, stride // (d + 1)
        if d > 1:
            lines = [values[i - i % span + i % stride :: stride][: d + 1] for i in range(len(values))]
            values = [combine(_from_values(d)[i % span // stride], v, v[0] * 0) for i, v in enumerate(lines)]
    return values


class Nodes:
    """Where to evaluate a test matrix T(p) in a cell, and the weight that makes weight(p) T(p) a polynomial."""

    def __init__(self, statement: Statement) -> None:
        self.divisors = statement.reader.divisors
        count = len(statement.box)
        self.powers: Counter[int] = Counter()
        self.degrees, linear = [0] * count, [0] * count
        for entries, times in zip(statement.ratios() if count else [], (2, 2, 1)):
            common: Counter[int] = Counter()
            for entry in entries:
                common |= entry.denominator
            self.powers.update({i: power * times for i, power in common.items()})
            for axis in range(count):
                cleared = [
                    e.numerator.degrees()[axis] + self._degree(common - e.denominator, axis)
                    for e in entries
                    if e.numerator != 0
                ]
                degree = int(max([self._degree(common, axis), *cleared]))
                self.degrees[axis] += times * degree
                linear[axis] += degree
        for axis in range(count):
            if linear[axis] == 1 and self._degree(self.powers, axis) == 0:
                self.degrees[axis] = 1  # T is concave along this axis, so the two ends suffice.
        self.count = prod(d + 1 for d in self.degrees)

    def _degree(self, factors: Counter[int], axis: int) -> int:
        return sum(int(self.divisors[i].degrees()[axis]) * power for i, power in factors.items())

    def weighted(self, cell: Box) -> list[tuple[tuple[fmpq, ...], fmpq]]:
        """The nodes and their positive weights, after proving that no divisor is zero anywhere in the cell."""
        for divisor in self.divisors:
            degrees = [int(d) for d in divisor.degrees()]
            hull = bernstein([divisor(*point) for point in grid(cell, degrees)], degrees)
            require(min(hull) > 0 or max(hull) < 0, "a denominator is not proved non-zero in a cell")
        return [
            (point, abs(prod((self.divisors[i](*point) ** power for i, power in self.powers.items()), start=fmpq(1))))
            for point in grid(cell, self.degrees)
        ]
