"""Newton's method and all of `certify` against the Riccati SDP and value iteration, and beside SciPy."""

import numpy as np
import scipy.linalg

import certkit
from benchmarks.measure import duration, table, timed
from benchmarks.plants import dynamics_of, problem_of, slow_plant
from certkit.numerics.arrays import Array
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.riccati_sdp import riccati_program
from certkit.search.design.state_feedback.solvers import SolverChoice

ACCURACY = 1e-10


def value_iteration(dynamics: Dynamics, answer: Array) -> int:
    """The steps until P is within the accuracy of the answer. Knowing the answer spares it any later stop."""
    n = dynamics.n
    p = np.zeros_like(answer)
    steps = 0
    stack = dynamics.factors.reshape(-1, len(dynamics.h))
    while np.linalg.norm(p - answer) > ACCURACY * np.linalg.norm(answer):
        z = dynamics.h + stack.T @ (p @ dynamics.factors).reshape(stack.shape)
        p = z[:n, :n] - z[:n, n:] @ np.linalg.solve(z[n:, n:], z[n:, :n])
        p, steps = (p + p.T) / 2, steps + 1
        if steps > 100_000:
            raise RuntimeError("value iteration does not reach Newton's answer")
    return steps


def by_scipy(plant: Array) -> tuple[float, float]:
    """The rate and cost of the LQR gain for [A, B] without noise, in doubles and unproved."""
    a, b = np.split(plant, [len(plant)], axis=1)
    p = scipy.linalg.solve_discrete_are(a, b, np.eye(len(a)), r := np.eye(b.shape[1]))
    closed = a - b @ np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)
    return float(np.abs(np.linalg.eigvals(closed)).max() ** 2), float(np.trace(p))


def beside_scipy(n: int) -> tuple[int, str, str, str]:
    """What the proof costs on a plant without noise."""
    plant = slow_plant(n)[:1]
    proved, result = timed(lambda: certkit.certify(problem_of(plant)), repeats=3, cpu=True)
    unproved, figures = timed(lambda: by_scipy(plant[0]), repeats=3, cpu=True)
    if not np.allclose(figures, (result.rate.upper or 0, result.cost.upper or 0), rtol=1e-5):
        raise RuntimeError(f"SciPy's {figures} and the certified {result.rate} and {result.cost} disagree")
    return n, duration(proved), duration(unproved), f"{proved / unproved:.0f}"


def main() -> None:
    small = slow_plant(40)
    large = dynamics_of(slow_plant(100))
    proved, result = timed(lambda: certkit.certify(problem_of(small)), repeats=5, cpu=True)
    riccati_program(dynamics_of(slow_plant(2)))[0].solve(solver="CLARABEL")
    sdp, cost = timed(lambda: riccati_program(dynamics_of(small))[0].solve(solver="CLARABEL"), repeats=2, cpu=True)
    if not result or abs(cost / (result.cost.upper or 0) - 1) > 1e-4:
        raise RuntimeError(f"the SDP's cost {cost} and the certified {result.cost} disagree")
    newton, best = timed(lambda: Lqr(large, SolverChoice()).optimum, repeats=3, cpu=True)
    assert best is not None
    iterated, steps = timed(lambda: value_iteration(large, best.p), repeats=3, cpu=True)
    rows = [
        ("All of `certify`, 40 states", proved, "the Riccati SDP alone, cvxpy and Clarabel", sdp, 50),
        ("Newton's method, 100 states", newton, f"value iteration to {ACCURACY:g}, {steps:,} steps", iterated, 5),
    ]
    table(
        ["What", "Time", "Baseline", "Its time", "Times faster", "Target"],
        [(what, duration(a), base, duration(b), f"{b / a:.1f}", target) for what, a, base, b, target in rows],
    )
    header = ["States, without noise", "`certify`", "SciPy's `solve_discrete_are` and eigenvalues", "Times slower"]
    table(header, [beside_scipy(n) for n in (10, 40, 100)])
