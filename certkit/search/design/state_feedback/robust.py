"""Synthesis under an uncertain mean: the SDP of sec:str-synthesis, and for large plants a Riccati equation above it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from certkit.numerics.arrays import Array, root, symmetric_part
from certkit.numerics.stein import SignedMap, factorised
from certkit.search.design.state_feedback.dynamics import Dynamics, lifted
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.newton import seems_stable
from certkit.search.design.state_feedback.riccati_sdp import whitening
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.design.state_feedback.units import balancing_units

MOST_SDP_WORK = 40_000  # states³ × modes


@dataclass(frozen=True)
class Uncertain:
    """A plant whose noise has this mean up to an error e with eeᵀ ⪯ `mean_error_bound`, and a bounded covariance."""

    nominal: Array
    modes: Array
    mean: Array
    covariance_bound: Array
    mean_error_bound: Array | None
    h: Array
    x0: Array

    def scaled(self, rate: float) -> "Uncertain":
        """The plant whose loops are stable exactly where this one's are under the rate."""
        return replace(self, nominal=self.nominal / np.sqrt(rate), modes=self.modes / np.sqrt(rate))

    def dynamics(self, t: float | None = None) -> Dynamics:
        """Without the mean's error; or with it, by Young's inequality with the parameter t."""
        w = np.zeros((len(self.modes) + 1,) * 2)
        w[0, 0], w[1:, 1:] = 1, self.covariance_bound
        if t and self.mean_error_bound is not None:
            w[0, 0] = 1 + t
            w[1:, 1:] = self.covariance_bound + (1 + 1 / t) * self.mean_error_bound
        centre = self.nominal + np.tensordot(self.mean, self.modes, 1)
        return Dynamics(*factorised(w, np.concatenate([centre[None], self.modes])), self.h, self.x0)


class Design(NamedTuple):
    """A gain, the witnesses P and S, and the state's summed moment X, by which the cost responds to the noise."""

    gain: Array
    p: Array
    s: Array
    x: Array

    def sensitivity(self, modes: Array, form: Array | None = None) -> Array:
        """Z such that the cost bound rises by tr(ZB) when B is added to the covariance bound."""
        closed = modes @ lifted(self.gain)
        image = (self.p if form is None else form) @ closed @ self.x
        return symmetric_part(np.tensordot(image, closed, axes=([1, 2], [1, 2])))


def design(
    plant: Uncertain, solver: SolverChoice, gain: Array | None = None, guess: Design | None = None
) -> Design | None:
    """The gain with the least robust cost, or the witnesses for a given one. None if none was found."""
    try:
        exact_mean = _with_exact_mean(
            plant.dynamics(), solver if plant.mean_error_bound is None else SolverChoice(), gain
        )
        if exact_mean is None or plant.mean_error_bound is None:
            return exact_mean
        if len(plant.x0) ** 3 * (len(plant.modes) + 2) > MOST_SDP_WORK or solver.name == "newton":
            return _by_young(plant, guess or exact_mean, gain)
        best, scale = None, guess or exact_mean
        for _ in range(4):  # Near the edge of feasibility an inaccurate answer still gives the scale for the next.
            found, scale, moved = _by_sdp(plant, solver, scale, gain)
            best = found or best
            if not 20 < moved < 1e7:
                break
        return best or _by_young(plant, guess or exact_mean, gain)
    except np.linalg.LinAlgError:
        return None


def _definite(dynamics: Dynamics) -> Dynamics:
    """With the weight and the initial moment raised a little, so that every state counts."""
    states, inputs = balancing_units(dynamics)
    size = max(float(np.diag(dynamics.x0) @ states**2), 1e-300)
    h = dynamics.h + 1e-8 * np.diag(np.concatenate([states, inputs]) ** 2)
    x0 = dynamics.x0 / size + 1e-6 * np.diag(states**-2)
    return replace(dynamics, h=h, x0=x0)


def _with_exact_mean(dynamics: Dynamics, solver: SolverChoice, gain: Array | None) -> Design | None:
    lqr = Lqr(_definite(dynamics), solver)
    if gain is None and lqr.optimum is None:
        return None
    gain = lqr.optimum.gain if gain is None and lqr.optimum else gain
    assert gain is not None
    problem = lqr.balanced
    units = np.outer(lqr.states, lqr.states)
    if not seems_stable(loop := problem.closed(gain * lqr.gain_units)):
        return None
    p = loop.solve(problem.weight(gain * lqr.gain_units), rtol=1e-8) * units
    x = loop.transposed().solve(problem.x0, rtol=1e-6)
    return Design(gain, p, p, x / units)


def young_parameter(plant: Uncertain, guess: Design) -> float:
    """The t that balances what the mean and its error add to the cost."""
    assert plant.mean_error_bound is not None
    from_error = np.vdot(guess.sensitivity(plant.modes), plant.mean_error_bound)
    from_mean = guess.sensitivity(plant.dynamics().factors[:1]).item()
    return float(np.clip(np.sqrt(from_error / (from_mean + 1e-300)), 1e-7, 1e3))


def _by_young(plant: Uncertain, guess: Design, gain: Array | None) -> Design | None:
    best, t = None, young_parameter(plant, guess)
    for retry in (0.3, 10.0, None):
        if found := _with_exact_mean(plant.dynamics(t), SolverChoice(), gain):
            best = found._replace(s=found.p * (1 + 1 / t))
            t = young_parameter(plant, found)
        elif best or not retry:
            break
        else:
            t *= retry
    return best


def _program(problem: Dynamics, errors: Dynamics, t: float, gain: Array | None) -> tuple[Any, Any, Any, Any]:
    """The SDP, and its unknowns Θ = P⁻¹, Ψ = S⁻¹ and [Θ; KΘ].

    Each term Fᵀ Θ⁻¹ F has a small inequality of its own, in place of one large arrow.
    """
    import cvxpy as cp

    n = problem.n
    theta, psi, phi = (cp.Variable((n, n), symmetric=True) for _ in range(3))
    z = cp.vstack([theta, cp.Variable((problem.m, n))]) if gain is None else lifted(gain) @ theta
    constraints: list[Any] = []

    def bounded(factors: Sequence[Array], inverse: Any) -> Any:
        terms = [cp.Variable((n, n), symmetric=True) for _ in factors]
        constraints.extend(cp.bmat([[y, (f @ z).T], [f @ z, inverse]]) >> 0 for y, f in zip(terms, factors))
        return sum(terms)

    from_noise = bounded(list(problem.factors[1:][problem.signs[1:] > 0]), theta)
    from_error = bounded(list(errors.factors / np.sqrt(t)), psi)
    from_cost = bounded([root(problem.h)], np.eye(len(problem.h)))
    mean = problem.factors[0] @ z
    start = root(problem.x0 / np.trace(problem.x0))
    constraints += [
        cp.bmat([[theta - from_noise - from_error - from_cost, mean.T], [mean, (1 - 1e-6) * theta - t * psi]]) >> 0,
        cp.bmat([[phi, start], [start.T, theta]]) >> 0,
    ]
    return cp.Problem(cp.Minimize(cp.trace(phi)), constraints), theta, psi, z


def _by_sdp(
    plant: Uncertain, solver: SolverChoice, guess: Design, gain: Array | None
) -> tuple[Design | None, Design, float]:
    """One solve where the guess is the identity: the design if it holds, the next guess, and the factor between."""
    assert plant.mean_error_bound is not None
    original = _definite(plant.dynamics())
    t = min(young_parameter(plant, guess), 1.0)
    states, inputs = whitening(original, guess.p)
    problem = original.transformed(states, inputs)
    n = original.n
    errors = Dynamics(*factorised(plant.mean_error_bound, plant.modes), plant.h, plant.x0).transformed(states, inputs)
    fixed = None if gain is None else inputs @ gain @ np.linalg.inv(states)
    program, theta, psi, z = _program(problem, errors, t, fixed)
    if not solver.solve(program):
        return None, guess, 1.0
    sizes = np.linalg.eigvalsh(theta.value)
    if sizes[0] <= 0:
        return None, guess, 1.0
    p = np.linalg.inv(theta.value)
    s = np.linalg.inv(t * psi.value + 1e-12 * np.eye(n))
    moved = float(max(sizes[-1], 1 / sizes[0]))
    guess = guess._replace(p=states.T @ p @ states)
    if np.linalg.eigvalsh(theta.value - t * psi.value)[0] <= 0:
        return None, guess, moved
    found = z.value[n:] @ p if fixed is None else fixed
    factors = problem.factors @ lifted(found)
    factors[0] = theta.value @ np.linalg.solve(theta.value - t * psi.value, factors[0])  # The mean at its worst.
    loop = SignedMap(factors, problem.signs)
    back = np.linalg.inv(states)
    if loop.radius() >= 1:
        return None, guess, moved
    x = back @ loop.transposed().solve(problem.x0, rtol=1e-6) @ back.T
    result = Design(np.linalg.solve(inputs, found @ states), guess.p, states.T @ s @ states, x)
    return result, result, moved
