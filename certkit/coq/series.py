"""A flow for a sampled plant without parameters, from the Taylor series of its exponential.

The search proves such a loop through the exponential, at any size. The library has no exponential, and needs forms
within the sample, for which the solver is too slow beyond a few states.
"""

from contextlib import suppress
from math import ceil, comb
from typing import Any

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.definite import Checklist
from certkit.checker.errors import Rejected
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Flow, Step
from certkit.checker.rules.every_member import Goal
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, floats, on_grid, rescaled
from certkit.search.claims import written

# The degree in time, and the share of P's diagonal that is given up to cover the rest of the series. Cheapest first.
ACCURACIES = ((3, 1e-3), (5, 1e-4), (7, 1e-6), (10, 1e-9), (14, 1e-12))
# In one piece the fastest pole moves by at most so many radians, so that the series converges quickly.
LONGEST_PIECE = 0.5
# Each piece costs Coq as much as a whole discrete loop, several times over.
MOST_PIECES = 64


def with_series(loop: Loop, goal: Goal, tree: dict[str, Any], poles: Array) -> tuple[Step, dict[str, Any]] | None:
    """The tree, which has no flow, with one in each leaf. The poles are per sample."""
    dt = loop.statement.dt
    assert dt
    count = max(1, ceil(np.abs(poles).max() / LONGEST_PIECE))
    for degree, slack in ACCURACIES if count <= MOST_PIECES else ():
        flow = ((dt / count, degree),) * count
        step = goal.step(loop, loop.models[0], flow)
        with suppress(Rejected):
            return step, _filled(tree, goal.box(loop), step, flow, slack)
    return None


def _filled(tree: dict[str, Any], cell: Box, step: Step, flow: Flow, slack: float) -> dict[str, Any]:
    if "split" in tree:
        axis, cut = tree["split"], tree["at"]
        halves = {"below": (cell[axis][0], cut), "above": (cut, cell[axis][1])}
        cells = {side: [*cell[:axis], ends, *cell[axis + 1 :]] for side, ends in halves.items()}
        return tree | {side: _filled(tree[side], cells[side], step, flow, slack) for side in halves}
    middle = "0" * len(cell)
    p = tree["P"] if isinstance(tree["P"], dict) else {middle: tree["P"]}
    leaf = {"P": p} | _forms(p, middle, step, flow, slack)
    step.system.prove(written(leaf), cell, Checklist(""))
    return leaf | {"flow": [{"length": length, "degree": degree} for length, degree in flow]}


def _forms(p: dict[str, fmpq_mat], middle: str, step: Step, flow: Flow, slack: float) -> dict[str, Any]:
    """F(σ) = exp(Lσ) (P + slack σ Q) for the time σ that is left, as Bernstein coefficients. Q is diagonal."""
    assembly, st = step.loop, step.statement
    ends = floats(assembly.each(assembly.xi_of_zeta).value)
    drift = np.zeros((assembly.xi_of_zeta.width,) * 2)
    drift[: st.n] = floats((step.model.mean @ assembly.z_of_zeta).value)
    drift = np.kron(np.eye(assembly.copies), drift) * approx(st.dt)
    sizes = np.diag(ends.T @ floats(p[middle]) @ ends)
    # An input weighs what it does to the state in one sample, and more, so that Q stays near its diagonal.
    sizes = np.where(sizes > 0, sizes, 10 * sizes @ drift**2)
    powers = np.round(np.log10(np.where(sizes > 0, sizes, sizes.max())) / 2).astype(int)
    units = 10.0**powers
    drift = drift * np.outer(units, 1 / units) / len(flow)
    degree = flow[0][1]
    digits = 3 - round(np.log10(slack / len(flow)))
    forms: dict[str, Any] = {f"F{i}": {} for i in range(degree * len(flow))}
    for key, table in p.items():
        form = ends.T @ floats(table) @ ends / np.outer(units, units)
        extra = np.eye(len(form)) * slack / len(flow) * (key == middle)
        for last in range(degree * len(flow), 0, -degree):
            series = _series(form, drift, degree)
            series[1:] += _series(extra, drift, degree - 1)
            for j in range(1, degree + 1):
                form = np.tensordot([comb(j, k) / comb(degree, k) for k in range(degree + 1)], series, 1)
                forms[f"F{last - j}"][key] = rescaled(
                    on_grid((form + form.T) / 2, digits), powers.tolist(), powers.tolist()
                )
    return forms


def _series(form: Array, drift: Array, degree: int) -> Array:
    terms = [form]
    for k in range(1, degree + 1):
        terms.append((drift.T @ terms[-1] + terms[-1] @ drift) / k)
    return np.array(terms)
