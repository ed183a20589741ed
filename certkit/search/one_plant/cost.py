"""Enclosing the cost of one stable closed loop: its Lyapunov solution, moved a little to either side."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import identity, inner
from certkit.checker.kernel import Proof
from certkit.numerics.arrays import BREAKDOWNS
from certkit.numerics.rational import ONE, TEN, decimal, exact, floats, magnitude
from certkit.search.claims import is_open, offer
from certkit.search.one_plant.lyapunov import EXACT_STATES, Lyapunov

# Each bound is this share from the cost, so that the two agree to six digits.
COST_WIDTH = 4 * TEN**-7
# Up to this size a test takes no time worth saving.
MOST_STATES_BOUNDED_TWICE = 12


class CostBracket(NamedTuple):
    """P − step and P + step satisfy the two cost inequalities strictly."""

    p: fmpq_mat
    step: fmpq_mat


def bracket(
    equation: Lyapunov, weight: fmpq_mat, x0: fmpq_mat, width: fmpq = COST_WIDTH, needed: bool = True
) -> CostBracket | None:
    """A bracket whose step changes the cost by about the relative width. `needed` is as for `Lyapunov.solve`."""
    if not (solved := equation.unit(ONE, needed)):
        return None
    frame, unit = solved
    rhs, moment = frame.inward(weight), frame.moment(x0)
    if moment == moment * 0:
        moment = identity(frame.n)
    unit_cost = inner(unit, moment)
    cost = unit_cost * (max(rhs[i, i] for i in range(frame.n)) or 1)
    with suppress(*BREAKDOWNS):
        cost = exact(abs(np.vdot(frame.map.solve(floats(rhs), rtol=1e-3), floats(moment)))) or cost
    best = None
    for _ in range(4):
        slack = decimal(width * cost * fmpq(9, 10) / unit_cost, 1, fmpq.floor)
        if unit_cost <= 0 or (p := equation.solve(frame, ONE, rhs, slack, needed and best is None)) is None:
            break
        best = CostBracket(frame.outward(p), frame.outward(unit * slack))
        cost = inner(p, moment)
        if slack * unit_cost <= width * cost:
            break
        cost = max(cost - slack * unit_cost / 3, slack * unit_cost * TEN**-3)
    return best


def offer_lower(
    proof: Proof, rule: str, at: dict[str, Any], p: fmpq_mat, digits: int | None = 9, x0: fmpq_mat | None = None
) -> bool:
    cost = inner(p, proof.statement.x0 if x0 is None else x0)
    return cost > 0 and offer(proof, rule, bound=decimal(cost, digits, fmpq.floor) if digits else cost, at=at, P=p)


def enclose_cost(
    proof: Proof, equation: Lyapunov, weight: fmpq_mat, x0: fmpq_mat, upper: bool, at: dict[str, Any] | None
) -> CostBracket | None:
    """Offer the bounds, as `RateSearch` does; tighter and at last exact ones while a requirement lies between them."""

    def submit(found: CostBracket, digits: int | None) -> None:
        high, low = found.p + found.step, found.p - found.step
        if upper:
            cost = inner(high, x0)
            offer(proof, "cost_upper", bound=decimal(cost, digits, fmpq.ceil) if digits else cost, witness={"P": high})
        if at is not None and not (_seems_optimal(proof) and offer_lower(proof, "optimal_cost_lower", at, low, digits)):
            offer_lower(proof, "cost_lower", at, low, digits, x0)

    required = proof.statement.required.get("cost")
    first = CostBracket(weight, weight) if weight == weight * 0 else bracket(equation, weight, x0)
    if first is None:
        return None
    submit(first, 9)
    if required is None or abs(required - inner(first.p, x0)) > 2 * inner(first.step, x0) + required * COST_WIDTH:
        return first
    for width in (TEN**-14, TEN**-40):
        if is_open(proof, "cost") and (tighter := bracket(equation, weight, x0, width)):
            submit(tighter, 2 - magnitude(width))
    if is_open(proof, "cost") and equation.n <= EXACT_STATES:
        frame = equation.frame
        p = frame.outward(frame.square(frame.shifted(ONE).solve(frame.column(frame.inward(weight))).entries()))
        submit(CostBracket(p, p * 0), None)
    return first


def _seems_optimal(proof: Proof) -> bool:
    """Whether this is one large loop whose gain was made for the least cost. A bound on all gains then serves twice."""
    st, loop = proof.statement, proof.loop
    is_single = loop.is_direct and st.noise.is_known and not loop.box and st.n > MOST_STATES_BOUNDED_TWICE
    return is_single and st.controller == "synthesised" and not st.required
