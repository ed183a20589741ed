"""A lower bound on the cost of every stabilising controller."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import inner
from certkit.checker.kernel import Proof
from certkit.numerics.arrays import BREAKDOWNS
from certkit.numerics.pattern import reachability
from certkit.numerics.rational import ONE, TEN, short_symmetric, submatrix
from certkit.numerics.stein import SignedMap
from certkit.search.claims import held
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr, rounded_gain
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.limits.policy import POLICY_STATES, along, closed, greedy
from certkit.search.one_plant.cost import COST_WIDTH, CostBracket, bracket, offer_lower
from certkit.search.one_plant.lyapunov import Lyapunov
from certkit.search.one_plant.operator import Operator
from certkit.search.one_plant.rate import negative_direction

RULE = "optimal_cost_lower"
# A gain whose cost is within this share of the least is called optimal.
NEAR = TEN**-5


class Regulator(NamedTuple):
    """An exact LQR problem, and the way to offer a P as the witness for it."""

    operator: Operator
    h: fmpq_mat
    x0: fmpq_mat
    offer: Callable[[fmpq_mat], bool]


def is_near_optimum(proof: Proof) -> bool:
    """Whether the gain's cost is proved to be within the fraction `NEAR` of the least."""
    upper = held(proof, "cost_upper")
    return upper is not None and upper <= (held(proof, RULE) or 0) * (1 + NEAR)


def prove_optimal_cost(
    proof: Proof, operator: Operator, at: dict[str, Any], lqr: Lqr | None, h: fmpq_mat | None = None
) -> fmpq_mat | None:
    """From the optimal gain's cost moved inside; or the Riccati solution scaled down, perhaps less its free states.

    In the first case it returns that gain, which has more digits than doubles where it needs them. `h` is the weight
    that goes with the operator, if that is not the stated one.
    """
    st, best = proof.statement, lqr.optimum if lqr else None
    whole = Regulator(operator, st.h if h is None else h, st.x0, lambda p: offer_lower(proof, RULE, at, p))
    if not st.noise.from_logs:
        if lqr and _without_free_states(whole, lqr.dynamics):
            return None
        starts = [rounded_gain(best.gain, 17, lqr.gain_units)] if lqr and best else []
        for start in [*starts, proof.loop.gain] if proof.loop.is_direct and proof.gain else starts:
            if (gain := _from_gain(whole, start)) is not None:
                return gain
    if lqr and best:
        with suppress(*BREAKDOWNS):
            costly = np.diag(best.p) / lqr.states**2 > 1e-3 * (np.diag(best.p) / lqr.states**2).max()
            shares = product((1 - 1e-6, 0.999, 0.9, 0.5), (best.p, best.p * np.outer(costly, costly)))
            any(whole.offer(short_symmetric(p * share, 15)) for share, p in shares)
    return None


def _without_free_states(whole: Regulator, plant: Dynamics) -> bool:
    """Settle the case in which the states that reach no weight are on the edge of stability, by leaving them out.

    Ever weaker gains hold them at ever less cost, so the least cost is that of the other states.
    """
    n, couplings = plant.n, plant.factors[:, :, : plant.n]
    weighted = reachability(couplings)[np.diag(plant.h)[:n] > 0].any(axis=0)
    kept = np.flatnonzero(weighted).tolist()
    free = np.flatnonzero(~weighted)
    with suppress(np.linalg.LinAlgError):
        if not len(free) or abs(SignedMap(couplings[:, free[:, None], free], plant.signs).radius() - 1) > 1e-7:
            return False
        if not kept:
            return True
        signals = [*kept, *range(n, n + plant.m)]
        operator = Operator(whole.operator.w, [submatrix(m, kept, signals) for m in whole.operator.modes], len(signals))
        h = submatrix(whole.h, signals, signals)
        x0 = submatrix(whole.x0, kept, kept)
        choice = fmpq_mat([[int(i == j) for j in range(n)] for i in kept])
        part = Regulator(operator, h, x0, lambda p: whole.offer(choice.transpose() * p * choice))
        if best := (lqr := Lqr(Dynamics.of(operator.w, operator.modes, h, x0), SolverChoice())).optimum:
            return _from_gain(part, rounded_gain(best.gain, 17, lqr.gain_units)) is not None
    return False


def _from_gain(problem: Regulator, gain: fmpq_mat) -> fmpq_mat | None:
    """The gain whose cost gave the bound. Newton's method goes on in long decimals while it is too far off for that."""
    n = gain.ncols()
    costs = []
    equation = Lyapunov(closed(problem.operator, gain))
    small = n <= POLICY_STATES

    def enclosed(width: fmpq) -> CostBracket | None:
        return bracket(equation, along(problem.h, gain), problem.x0, width, needed=small)

    def offered(found: CostBracket | None) -> bool:
        return found is not None and problem.offer(found.p - found.step)

    for _ in range(20 if n <= 32 else 6 if n <= 64 else 2):
        if not (small or _seems_stable(equation)):
            return None
        if offered(enclosed(COST_WIDTH)) or offered(found := enclosed(TEN**-20)):  # For a cheap input.
            return gain
        if found is None:
            break
        costs.append(cost := inner(found.p, problem.x0))
        if (small and cost <= costs[0] * TEN**-12) or (len(costs) > 1 and cost > costs[-2] * (1 - TEN**-19)):
            break  # The optimum is zero, or has been reached.
        gain = greedy(problem.h + problem.operator(found.p + found.step), n)
        equation = Lyapunov(closed(problem.operator, gain))
    return gain if any(offered(enclosed(TEN**-power)) for power in (30, 4, 2)) else None


def _seems_stable(equation: Lyapunov) -> bool:
    solved = equation.unit(ONE)
    return solved is not None and negative_direction(solved[1]) is None
