"""A mean and covariance, within the bound on the noise, that make a closed loop's rate high."""

from contextlib import suppress

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import identity, inner
from certkit.numerics.arrays import Array
from certkit.numerics.rational import on_grid
from certkit.numerics.stein import SignedMap, factorised


def on_sphere(w: Array) -> list[fmpq]:
    """A rational unit vector near w, by stereographic projection."""
    pole = int(np.abs(w).argmax())
    plane = on_grid(np.delete(w, pole)[None] / (np.linalg.norm(w) + abs(w[pole])), 6)
    square = inner(plane, plane)
    point = (plane * (2 / (1 + square))).entries()
    return [*point[:pole], (1 - square) / (1 + square) * (1 if w[pole] > 0 else -1), *point[pole:]]


def worst_noise(modes: Array, bound: fmpq) -> tuple[list[fmpq], fmpq_mat]:
    """A distribution on a few points of the sphere, by climbing the rate from the axes and from their mixture.

    The closed loop is the first mode plus the others, each times its entry of the noise over the bound.
    """
    k = len(modes) - 1
    atoms: list[fmpq_mat] = []
    with suppress(np.linalg.LinAlgError, ValueError):
        axes = np.vstack([np.eye(k), -np.eye(k)])
        ranked = sorted(axes, key=lambda w: -_loop(modes, w[None], np.ones(1)).radius())
        steady = ranked[: 3 if modes.shape[1] <= 14 else 1]
        starts = [(w[None], np.ones(1)) for w in steady] + [(axes, np.full(2 * k, 0.5 / k))]
        _, found, shares = max((_climbed(modes, *start) for start in starts), key=lambda result: result[0])
        atoms = [fmpq_mat([on_sphere(w)]) * bound for w in found]
    if not atoms:
        return [fmpq(0)] * k, identity(k) * bound**2 / max(k, 1)
    weights = [fmpq(round(share * 10**6)) for share in shares]
    weights = [weight / sum(weights) for weight in weights]
    mean = sum((atom * weight for atom, weight in zip(atoms, weights)), fmpq_mat(1, k))
    moment = sum((atom.transpose() * atom * weight for atom, weight in zip(atoms, weights)), fmpq_mat(k, k))
    return mean.entries(), moment - mean.transpose() * mean


def _loop(modes: Array, atoms: Array, shares: Array) -> SignedMap:
    points = np.hstack([np.ones((len(atoms), 1)), atoms])
    if len(atoms) == 1:
        return SignedMap(np.tensordot(points, modes, 1))
    return SignedMap(*factorised(points.T * shares @ points, modes))


def _climbed(modes: Array, atoms: Array, shares: Array) -> tuple[float, Array, Array]:
    """Frank-Wolfe steps on the distribution: each moves some or all of the mass to the best point for the gradient."""
    n, loop = modes.shape[1], _loop(modes, atoms, shares)
    for _ in range(12 if n <= 14 else 3):
        rate = loop.radius()
        try:
            p, x = (side.solve(np.eye(n), rate * 1.001 + 1e-9, rtol=1e-3) for side in (loop, loop.transposed()))
        except np.linalg.LinAlgError:
            break
        slope = np.tensordot(p @ modes @ x, modes, axes=([1, 2], [1, 2]))
        best = np.linalg.eigh(slope[1:, 1:])[1][:, -1]
        best = best * (1 if best @ slope[1:, 0] >= 0 else -1)
        for _ in range(30):
            pull = slope[1:, 0] + slope[1:, 1:] @ best
            best = pull / np.linalg.norm(pull) if pull.any() else best
        trials = [(best[None], np.ones(1))]
        trials += [(np.vstack([atoms, best]), np.append(shares * (1 - step), step)) for step in (0.5, 0.15)]
        better = max(((_loop(modes, *trial), *trial) for trial in trials), key=lambda trial: trial[0].radius())
        if better[0].radius() <= rate * (1 + 1e-7):
            break
        loop, atoms, shares = better
    return loop.radius(), atoms, shares
