"""The Riccati SDP (thm:ric-sdp-primal). With the upper moment W̄ it is distributionally robust LQR (thm:drlqrcp)."""

from contextlib import suppress
from typing import Any

import numpy as np

from certkit.numerics.arrays import Array, root
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.newton import GainAndCost, mean_riccati
from certkit.search.design.state_feedback.solvers import SolverChoice


def riccati_program(dynamics: Dynamics) -> tuple[Any, Any]:
    """Maximise tr P subject to H + E*(P) − diag(P, 0) ⪰ 0; and P. Any X0 ≻ 0 in place of I has the same answer."""
    import cvxpy as cp

    p = cp.Variable((dynamics.n, dynamics.n), symmetric=True)
    states = np.eye(dynamics.n, len(dynamics.h))
    test = dynamics.h - states.T @ p @ states + sum(s * f.T @ p @ f for s, f in zip(dynamics.signs, dynamics.factors))
    return cp.Problem(cp.Maximize(cp.trace(p)), [p >> 0, (test + test.T) / 2 >> 0]), p


def whitening(dynamics: Dynamics, p: Array) -> tuple[Array, Array]:
    """Changes of state and input after which P, and the curvature in u, are near the identity."""
    p = p + 1e-6 * np.diag(np.abs(np.diag(p)) + 1e-3)
    return root(p, 1e-9), root((dynamics.h + dynamics.adjoint(p))[dynamics.n :, dynamics.n :], 1e-9)


def solve_riccati_sdp(dynamics: Dynamics, solver: SolverChoice) -> GainAndCost | None:
    """Solve where the mean model's solution is the identity, and again where the first answer is, if that differs."""
    guess: Array = np.eye(dynamics.n)
    best = None
    with suppress(np.linalg.LinAlgError):
        guess = mean_riccati(dynamics)
    for _ in range(3):
        states, inputs = whitening(dynamics, guess)
        program, p = riccati_program(dynamics.transformed(states, inputs))
        if not solver.solve(program):
            break
        guess = states.T @ p.value @ states
        best = GainAndCost(dynamics.greedy(guess), guess)
        if np.abs(p.value).max() < 10:
            break
    return best
