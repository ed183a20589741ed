"""Plants of the set and their frequency responses, in floating point."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.uncertainty.measured import LogSums
from certkit.identification.measured.fits import Arx
from certkit.numerics.arrays import Array, diagonal_sizes
from certkit.numerics.rational import floats

DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)


def response(plant: Arx, angles: Array) -> Any:
    """From the inputs to the outputs, at each frequency in radians a sample. Θ may be a stack, for each frequency."""
    return np.linalg.solve(*_polynomials(plant, angles))


def extreme_responses(sums: LogSums, misfit: fmpq, output: int, source: int, angles: Array) -> Any:
    """For each frequency, the responses of plants on the set's edge that move it most in some directions."""
    found = []
    for delay in sums.delays(misfit):
        fit = sums.fits[delay]
        centre = Arx(sums.orders, delay, floats(fit.theta))
        left = _root(floats(sums.allowance(misfit) - fit.residual))
        right = _root(floats(fit.gram.inv())).T
        a, b = _polynomials(centre, angles)
        y = np.linalg.solve(a, b)[:, :, source]
        u = np.eye(sums.orders.m)[source]
        lags = np.exp(-1j * angles)[:, None]
        z = [y * lags**lag for lag in range(1, sums.orders.na + 1)]
        z += [u * lags**lag for lag in range(delay, delay + sums.orders.nb)]
        # To first order, the response moves by row Δ z.
        slopes = (np.linalg.inv(a)[:, output] @ left)[:, :, None] * (np.hstack(z) @ right.T)[:, None]
        first, values, second = np.linalg.svd((DIRECTIONS[:, None, None, None] * slopes).real, full_matrices=False)
        changes = left @ (first * (values > 1e-9 * values[..., :1])[..., None, :]) @ second @ right
        found.append(response(centre._replace(theta=centre.theta + changes), angles)[..., output, source])
    return np.concatenate(found)


def plants_in(sums: LogSums, misfit: fmpq) -> Iterator[Arx]:
    """At each delay of the set, the best fit, and the plants just inside its edge with the most and the least gain."""
    p, m, na, nb, _ = sums.orders
    for delay in sums.delays(misfit):
        fit = sums.fits[delay]
        yield (centre := Arx(sums.orders, delay, floats(fit.theta)))
        left = _root(floats(sums.allowance(misfit) - fit.residual))
        right = _root(floats(fit.gram.inv())).T
        of_inputs = centre.theta * (np.arange(p * na + m * nb) >= p * na)
        first, values, second = np.linalg.svd(
            np.linalg.pinv(left) @ of_inputs @ np.linalg.inv(right), full_matrices=False
        )
        change = 0.98 * left @ (first * values / max(values[0], 1e-300)) @ second @ right
        yield from (centre._replace(theta=centre.theta + way * change) for way in (1, -1))


def _polynomials(plant: Arx, angles: Array) -> tuple[Any, Any]:
    p, m, na, nb, _ = plant.orders
    theta = plant.theta
    lag = np.exp(-1j * angles)[:, None, None]
    a = np.eye(p) - sum(theta[..., i * p : (i + 1) * p] * lag ** (i + 1) for i in range(na))
    return a, sum(theta[..., p * na + j * m : p * na + (j + 1) * m] * lag ** (plant.delay + j) for j in range(nb))


def _root(a: Array) -> Array:
    """R with RRᵀ = A."""
    sizes = diagonal_sizes(a)
    values, vectors = np.linalg.eigh(a / np.outer(sizes, sizes))
    return sizes[:, None] * vectors * np.sqrt(values.clip(0))
