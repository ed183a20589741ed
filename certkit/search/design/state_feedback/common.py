"""One gain for several plants, by descent on their largest cost."""

from collections.abc import Sequence
from contextlib import suppress
from math import inf

import numpy as np

from certkit.numerics.arrays import Array
from certkit.search.design.state_feedback.dynamics import Dynamics, lifted

POWER = 8  # The costs' p-norm stands in for their maximum.


def common_gain(plants: Sequence[Dynamics], gain: Array) -> Array | None:
    """From any start, a gain that stabilises them all at a locally least cost, or None. They should be balanced.

    While some plant is unstable, the costs are discounted by a factor just above the largest rate.
    """
    plants = [Dynamics(p.factors, p.signs, p.h + 1e-8 * np.eye(len(p.h)), p.x0 + 1e-6 * np.eye(p.n)) for p in plants]
    easy = [Dynamics(p.factors, p.signs, np.diag([1.0] * p.n + [1e-6] * p.m), np.eye(p.n)) for p in plants]
    with suppress(np.linalg.LinAlgError):
        rate, gap = _rate(plants, gain), 0.1
        for _ in range(100):
            if rate < 1 - 1e-9:
                return _descend(plants, gain, 1.0, 40)
            trial = _descend(easy, gain, rate * (1 + gap), 4)
            before = rate
            rate = _rate(plants, trial)
            gain = trial
            gap /= 1 if rate < before * (1 - gap / 10) else 3
            if gap < 1e-7:
                break
    return None


def _rate(plants: Sequence[Dynamics], gain: Array) -> float:
    return max(plant.closed(gain).radius() for plant in plants)


def _costs(plants: Sequence[Dynamics], gain: Array, discount: float) -> tuple[float, list[Array]]:
    """The p-norm of the costs, infinite unless every loop is stable under the discount, and the cost matrices."""
    with suppress(np.linalg.LinAlgError):
        forms = [plant.closed(gain).solve(plant.weight(gain), discount, rtol=1e-10) for plant in plants]
        np.linalg.cholesky(np.array(forms))
        costs = np.array([np.vdot(p, plant.x0) for p, plant in zip(forms, plants)])
        return float(costs.max() * np.linalg.norm(costs / costs.max(), POWER)), forms
    return inf, []


def _descend(plants: Sequence[Dynamics], gain: Array, discount: float, steps: int) -> Array:
    """Steps of Anderson and Moore: solve the optimality condition with P and X held, then search along that line."""
    total, forms = _costs(plants, gain, discount)
    n, m = plants[0].n, plants[0].m
    for _ in range(steps if forms else 0):
        slope = np.zeros((m, n))
        curvature = np.zeros((m * n,) * 2)
        for plant, p in zip(plants, forms):
            share = (np.vdot(p, plant.x0) / total) ** (POWER - 1)
            x = plant.closed(gain).transposed().solve(plant.x0, discount, rtol=1e-8)
            z = plant.h + plant.adjoint(p)
            slope += share * z[n:] @ lifted(gain) @ x
            curvature += share * np.kron(z[n:, n:], x)
        step = -np.linalg.solve(curvature, slope.ravel()).reshape(m, n)
        for length in 0.5 ** np.arange(16):
            trial, found = _costs(plants, gain + length * step, discount)
            if trial < total + 0.2 * length * np.vdot(slope, step):
                break
        if not trial < total:
            break
        gain, forms, total, gained = gain + length * step, found, trial, 1 - trial / total
        if gained < 1e-7:
            break
    return gain
