"""The step of a continuous plant under a held input, as its mean and its uncorrelated random parts."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import expm

from certkit.numerics.arrays import Array


def uncorrelated(covariance: Array, modes: Array) -> Array:
    """Mixtures of the modes that, under independent noises of unit variance, have this covariance."""
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    parts = np.tensordot((sizes[:, None] * vectors * np.sqrt(np.abs(values))).T[values > 1e-13], modes, 1)
    return parts[parts.any(axis=(1, 2))]


def held_step(parts: Array, dt: float, jumps: Sequence[tuple[float, Array]] = ()) -> Array:
    """The mean and the random parts of a continuous plant's step under a held input."""
    count, n, width = parts.shape
    square = np.concatenate([parts, np.zeros((count, width - n, width))], axis=1)
    one = np.eye(width)

    def through(generator: Array, lifted: Callable[[Array], Array]) -> Array:
        total, now = np.eye(len(generator)), 0.0
        for time, jump in jumps:
            total = lifted(np.vstack([jump, one[n:]])) @ expm(generator * (time - now)) @ total
            now = time
        return expm(generator * (dt - now)) @ total

    mean = through(square[0], lambda jump: jump)[:n]
    if count == 1:
        return mean[None]
    if not square[1:, :, :-1].any() and width > n:  # Only additive noise: the integral of exp(Aτ) W exp(Aᵀτ).
        halvings = int(np.log2(1 + np.abs(square[0]).sum(axis=0).max() * dt)) + 12
        step = expm(square[0] * dt / 2**halvings)
        total = (square[1:] @ square[1:].mT).sum(axis=0) * dt / 2**halvings
        total = (total + step @ total @ step.T) / 2
        for _ in range(halvings):
            total, step = total + step @ total @ step.T, step @ step
        return np.concatenate([[mean], uncorrelated(total[:n, :n], np.eye(n)[:, :, None] * one[-1])])
    generator = np.kron(square[0], one) + np.kron(one, square[0]) + sum(np.kron(f, f) for f in square[1:])
    second = through(generator, lambda jump: np.kron(jump, jump))
    second = second.reshape((width,) * 4)[:n, :n].transpose(0, 2, 1, 3).reshape(n * width, -1)
    if not np.abs(second).max() < 1e100:
        raise np.linalg.LinAlgError("the noise of one sample is beyond the range of doubles")
    covariance = second - np.outer(mean, mean)
    covariance[np.abs(covariance) < 1e-14 * np.abs(second)] = 0
    return np.concatenate([[mean], uncorrelated(covariance, np.eye(n * width).reshape(-1, n, width))])
