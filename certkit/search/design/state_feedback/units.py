"""Units for the states and inputs in which one of each matters about equally to the cost."""

from contextlib import suppress
from math import ceil, log2

import numpy as np

from certkit.numerics.arrays import Array
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.newton import mean_riccati

# Weights that lie within this ratio of each other need no new units.
EVEN = 1e4


def balancing_units(problem: Dynamics) -> tuple[Array, Array]:
    """Powers of two by which to multiply the states and the inputs.

    A state is weighted by what it will cost: first as the couplings pass the weights back in single steps, then over
    the plant's own time scale, and last by the Riccati solution of the mean dynamics. Single steps alone would not do,
    since fast sampling makes every coupling tiny. A state that no weight reaches is sized by what drives it.
    """
    n = problem.n
    squares = np.square(problem.factors).sum(axis=0)
    couplings, input_couplings = squares[:, :n], squares[:, n:]
    couplings = couplings / max(1.0, np.abs(np.linalg.eigvals(couplings)).max())
    q, r = np.diag(problem.h)[:n], np.diag(problem.h)[n:]

    def input_weights(states: Array) -> Array:
        inputs = r + input_couplings.T @ states
        return np.where(inputs > 0, inputs, 1.0)

    def units(states: Array) -> tuple[Array, Array]:
        return np.exp2(np.round(np.log2(states) / 2)), np.exp2(np.round(np.log2(input_weights(states)) / 2))

    def per_step(costs: Array) -> Array:
        """Costs that were summed over time, on the scale of the weights again."""
        return costs / max(1.0, min((costs[q > 0] / q[q > 0]).tolist(), default=1.0))

    least = _passed(couplings.T, q)
    if q.all() and least.max() < EVEN * least.min():
        return units(least)
    mean, doublings = _discounted(problem.mean()[:, :n])
    states = _passed(couplings.T, np.maximum(least, per_step(_summed(mean, least, doublings))))
    if not states.all():
        drive = _passed(couplings, input_couplings @ (1 / input_weights(states)) + couplings @ _reciprocal(states))
        states = np.where(states > 0, states, _reciprocal(_summed(mean.T, drive * (states == 0), doublings)))
        states = np.where(states > 0, states, _passed(couplings.T, states))
        states = np.where(states > 0, states, _passed(couplings.T, 1.0 * (states == 0)))
    with suppress(np.linalg.LinAlgError):
        scales = units(states)
        costs = np.diag(mean_riccati(problem.transformed(*map(np.diag, scales)))) * scales[0] ** 2
        better = np.maximum(per_step(costs), np.where(least > 0, least, states))
        if (better / states).max() > EVEN * (better / states).min() > 0:
            states = better
    return units(states)


def _reciprocal(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)


def _passed(couplings: Array, start: Array) -> Array:
    """The most that reaches each state along any one path."""
    total = start
    for _ in range(len(start)):
        before = total
        total = np.maximum(start, (couplings * total).max(axis=1))
        if (total == before).all():
            break
    return total


def _discounted(a: Array) -> tuple[Array, int]:
    """A, scaled so that it does not grow; and log₂ of the steps in which its slowest motion passes every state."""
    poles = np.linalg.eigvals(a)
    speeds = np.abs(poles - 1)
    return a / max(1.0, np.abs(poles).max()), ceil(log2(len(a) / speeds[speeds > 1e-7].min(initial=1.0)))


def _summed(a: Array, weights: Array, doublings: int) -> Array:
    """The diagonal of Σₜ Aᵗᵀ diag(weights) Aᵗ, as far as doubles reach. Products alone do not depend on the units."""
    total = np.diag(weights)
    with np.errstate(all="ignore"):
        for _ in range(doublings):
            further = total + a.T @ total @ a
            if not (np.abs(further).max() < 1e250 and (np.diag(further) >= np.diag(total) / 2).all()):
                break
            a, total = a @ a, further
    return np.diag(total)
