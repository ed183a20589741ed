"""An observer and a gain together, by the coupled Riccati equations for multiplicative noise.

They go back to De Koning in discrete time, and to Bernstein and Hyland in continuous time. Here they have
feedthrough, and any correlation between the noises. Without multiplicative noise they fall apart into LQG.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from certkit.numerics.arrays import Array
from certkit.search.design.closed_loop import ClosedLoop
from certkit.search.design.descent import continued, inverse
from certkit.search.design.open_loop import OpenLoop
from certkit.search.design.regulator import lqr_gain
from certkit.search.effort import Budget


class Gains(NamedTuple):
    """A controller as a regulator and an observer.

    The command is `regulator` times the estimate, which is corrected by `observer` times the reading's surprise.
    """

    regulator: Array
    observer: Array

    def controller(self, loop: OpenLoop) -> Array:
        (n, m, p), (k, gain) = loop.sizes, self
        predicted = loop.mean[: n + p, : n + m] @ np.vstack([np.eye(n), k])
        return np.block([[np.zeros((m, p)), k], [gain, predicted[:n] - gain @ predicted[n:]]])


def compensator(loop: OpenLoop, budget: Budget) -> Array | None:
    """For a loop without bursts. None if even its mean has no controller; otherwise the result may still be unstable.

    The LQG controller of the mean is the start, and the noise is raised to its full size in stages.
    """
    (n, m, p), mean = loop.sizes, loop.mean
    weights = loop.weights + loop.floors[0] * np.eye(n + m)
    noises = loop.noises + loop.floors[1] * np.eye(n + p)
    regulator = lqr_gain(mean[None, :n, : n + m], weights, loop.is_analogue, loop.growth)
    observer = lqr_gain(mean[: n + p, :n].T[None], noises, loop.is_analogue, loop.growth)
    if regulator is None or observer is None:
        return None
    gains = Gains(regulator, -observer.T)
    if len(loop.maps) == 1:
        return gains.controller(loop)

    def works(share: float, trial: Gains) -> bool:
        return not budget.is_spent and _closed(loop.with_less_noise(share), trial, budget).cost < inf

    if not works(0.0, gains):
        gains = continued(
            1.0, gains, works, lambda share, trial: _iterated(loop.with_less_noise(share), trial, 4, budget), 1e-7
        )
    return _iterated(loop, gains, 100, budget).controller(loop)


def _closed(loop: OpenLoop, gains: Gains, budget: Budget) -> ClosedLoop:
    closed = ClosedLoop(loop, gains.controller(loop))
    budget.spend(closed.work)
    return closed


def _iterated(loop: OpenLoop, gains: Gains, steps: int, budget: Budget) -> Gains:
    """Policy iteration, with shorter steps where a whole one would raise the cost."""
    closed = _closed(loop, gains, budget)
    for _ in range(steps if closed.cost < inf else 0):
        aim = _greedy(closed, gains)
        for length in 0.5 ** np.arange(8):
            trial = Gains(*(old + length * (new - old) for old, new in zip(gains, aim)))
            if (found := _closed(loop, trial, budget)).cost < closed.cost:
                break
        else:
            break
        gains, closed, gained = trial, found, 1 - found.cost / closed.cost
        if gained < 1e-12 or budget.is_spent:
            break
    return gains


def _greedy(closed: ClosedLoop, gains: Gains) -> Gains:
    """The gains that the four equations give, for the cost matrices and covariances of the present loop."""
    loop, (n, m, p) = closed.loop, closed.loop.sizes
    one, mean = np.eye(n), loop.mean[: n + p, : n + m]
    both = np.hstack([one, one])
    error = np.hstack([one, -one])
    discount = 1.0 if loop.is_analogue else np.exp(-loop.growth)
    cost = discount * both @ closed.p[0] @ both.T
    error_cost = discount * closed.p[0, n:, n:]
    error_moment = error @ closed.x[0] @ error.T
    estimate_moment = closed.x[0, n:, n:]

    missed = np.hstack([one, -gains.observer])
    commanded = np.vstack([one, gains.regulator])
    after = missed.T @ error_cost @ missed
    before = commanded @ estimate_moment @ commanded.T
    after[:n, :n] += cost
    before[:n, :n] += error_moment
    scatter = np.sqrt(loop.chances)[:, None, None] * (loop.maps[:, : n + p, : n + m] - mean)
    control = (loop.weights + (scatter.mT @ after @ scatter).sum(axis=0))[n:]
    reading = (loop.noises + (scatter @ before @ scatter.mT).sum(axis=0))[n:]
    control += mean[:n, n:].T @ cost @ (np.eye(n, n + m) if loop.is_analogue else mean[:n])
    reading += mean[n:, :n] @ error_moment @ (np.eye(n, n + p) if loop.is_analogue else mean[:, :n].T)
    return Gains(-inverse(control[:, n:]) @ control[:, :n], (inverse(reading[:, n:]) @ reading[:, :n]).T)
