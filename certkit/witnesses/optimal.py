"""A lower bound on the cost of every stabilising controller."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq_mat

from certkit.algebra.rational import TEN, short_symmetric
from certkit.checker.kernel import Proof
from certkit.checker.moments import Operator, lift
from certkit.synthesis.lqr import Lqr, rounded_gain
from certkit.witnesses.cost import WIDTH, bracket, offer_lower
from certkit.witnesses.lyapunov import Lyapunov

RULE = "optimal_cost_lower"


def closed(operator: Operator, gain: fmpq_mat) -> Operator:
    through = lift(gain)
    return Operator(operator.w, [mode * through for mode in operator.modes], gain.ncols())


def prove_optimal_cost(proof: Proof, operator: Operator, at: dict[str, Any], lqr: Lqr) -> None:
    """From the optimal gain's cost moved inside; or the Riccati solution scaled down, perhaps less its free states."""
    if not (best := lqr.optimum):
        return
    if proof.statement.kind != "learned":
        gain = rounded_gain(best.gain, 17, lqr.worth)
        equation, weight = Lyapunov(closed(operator, gain)), lift(gain).transpose() * proof.statement.h * lift(gain)
        for width in (WIDTH, TEN**-4, TEN**-2) if (equation.radius or 0) < 1 else ():
            found = bracket(equation, weight, proof.statement.x0, width)
            if found and offer_lower(proof, RULE, at, found.p - found.step):
                return
    with suppress(np.linalg.LinAlgError, OverflowError, ValueError):
        costly = np.diag(best.p) / lqr.states**2 > 1e-3 * (np.diag(best.p) / lqr.states**2).max()
        for share, p in product((1 - 1e-6, 0.999, 0.9, 0.5), (best.p, best.p * np.outer(costly, costly))):
            if offer_lower(proof, RULE, at, short_symmetric(p * share, 15)):
                return
