"""The generalised Riccati equation by Newton's method, and the search for a stabilising start."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from certkit.numerics.arrays import Array
from certkit.numerics.stein import SignedMap
from certkit.search.design.state_feedback.dynamics import Dynamics


class GainAndCost(NamedTuple):
    """A gain and its cost matrix."""

    gain: Array
    p: Array


class Fastest(NamedTuple):
    """The least rate found, its gain, and the direction of that loop's slowest decay as a quadratic form."""

    gain: Array
    rate: float
    p: Array


def mean_riccati(dynamics: Dynamics) -> Array:
    """The Riccati solution of the mean dynamics alone, with slightly raised weights. May raise `LinAlgError`.

    Structure-preserving doubling: it needs NumPy alone, whose threads would otherwise compete with SciPy's.
    """
    n, mean = dynamics.n, dynamics.mean()
    h = dynamics.h + 1e-9 * np.eye(len(dynamics.h))
    cross = np.linalg.solve(h[n:, n:], h[n:, :n])
    a, p = mean[:, :n] - mean[:, n:] @ cross, h[:n, :n] - h[:n, n:] @ cross
    g = mean[:, n:] @ np.linalg.solve(h[n:, n:], mean[:, n:].T)
    for _ in range(60):
        solved = np.linalg.solve(np.eye(n) + g @ p, np.hstack([a, g]))
        step = a.T @ p @ solved[:, :n]
        a, g, p = a @ solved[:, :n], g + a @ solved[:, n:] @ a.T, p + (step + step.T) / 2
        if np.abs(step).max() <= 1e-10 * np.abs(p).max() < np.inf:
            return p
    raise np.linalg.LinAlgError("the mean dynamics are not stabilisable")


def seems_stable(loop: SignedMap) -> bool:
    try:
        np.linalg.cholesky(loop.solve(np.eye(loop.size), rtol=1e-3))
    except np.linalg.LinAlgError:
        return False
    return True


def first_guess(dynamics: Dynamics) -> Array:
    """The gain that is greedy for the mean dynamics' cost, or zero."""
    with suppress(np.linalg.LinAlgError):
        return dynamics.greedy(mean_riccati(dynamics))
    return np.zeros((dynamics.m, dynamics.n))


def fastest(dynamics: Dynamics, gain: Array, enough: float = 0.0) -> Fastest:
    """Lower the rate until it is under `enough` or stalls, by policy steps under a discount just above the rate."""
    n = dynamics.n
    effort = np.square(dynamics.factors[:, :, n:]).sum(axis=(0, 1))
    cheap = dynamics.with_weight(np.diag(np.concatenate([np.ones(n), 1e-2 * np.where(effort > 0, effort, 1)])))
    closed = cheap.closed(gain)
    idle = cheap.closed(0 * gain)
    if closed.radius() > max(1.0, idle.radius()):  # Under heavy noise on the input, a guess can be worse than none.
        closed, gain = idle, 0 * gain
    best = Fastest(gain, closed.radius(), np.eye(n))
    gap = 0.1
    for _ in range(200):
        if best.rate <= enough or gap < 1e-12:
            break
        try:
            p = closed.solve(cheap.weight(best.gain), best.rate * (1 + gap), rtol=1e-8)
            gain = cheap.greedy(p)
            trial = cheap.closed(gain)
            rate = trial.radius()
        except np.linalg.LinAlgError:
            break
        gap /= 1 if rate < best.rate * (1 - gap / 4) else 8
        if rate <= best.rate * (1 + 1e-9):
            best, closed = Fastest(gain, rate, p), trial
    return best


def newton(dynamics: Dynamics, gain: Array, loop: SignedMap | None = None) -> GainAndCost:
    """From a stabilising gain, the best stabilising one: the largest solution of the Riccati equation."""
    loop = loop or dynamics.closed(gain)
    p = loop.solve(dynamics.weight(gain), rtol=1e-4)
    best, change = GainAndCost(gain, p), 1.0
    for _ in range(80):
        try:
            gain = dynamics.greedy(best.p)
            moved = np.abs(gain - best.gain).max(initial=0) > 0.05 * np.abs(gain).max(initial=0)
            loop = dynamics.closed(gain) if moved or len(dynamics.signs) == 1 else dynamics.closed(gain).near(loop)
            p = loop.solve(dynamics.weight(gain), start=best.p, rtol=max(1e-13, 1e-6 * change**2))
        except np.linalg.LinAlgError:
            break
        sizes = np.abs(np.diag(best.p)) + 1e-6
        if (np.diag(p) < -1e-3 * sizes).any():  # Rounding has carried the gain over the edge.
            break
        before = change
        change = float((np.abs(p - best.p) / np.sqrt(np.outer(sizes, sizes))).max())
        best, change = GainAndCost(gain, p), min(change, 1.0)
        if change < 1e-10 or before <= change < 1e-6:
            break
    return best


def solve_riccati(dynamics: Dynamics) -> GainAndCost | None:
    """The optimal gain and cost matrix, or None if no stabilising gain was found."""
    gain = first_guess(dynamics)
    if seems_stable(loop := dynamics.closed(gain)):
        return newton(dynamics, gain, loop)
    best = fastest(dynamics, gain, enough=0.999)
    return newton(dynamics, best.gain) if best.rate < 1 else None
