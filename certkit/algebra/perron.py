"""The spectral radius of a large completely positive map, P ↦ AᵀPA + noise(P).

For γ above ρ(A)², the map noise ∘ (γ − Aᵀ·A)⁻¹ is positive, and its Perron eigenvalue μ(γ) falls through 1 where γ
is the radius. That eigenvalue stands well apart even when A is near I, and 1/μ is nearly linear in γ.
"""

import math

import numpy as np

from certkit.algebra.arrays import Array
from certkit.algebra.krylov import LinearMap, leading_eigenpair, norm
from certkit.algebra.single_stein import SingleStein

_ACCURACY = 1e-11
_MOST_STEPS = 200


def perron_radius(mean: SingleStein, noise: LinearMap, size: int) -> float:
    """The radius, by a secant method on 1/μ − 1 that is kept inside a bracket. Points are offsets from ρ(A)²."""
    vector = identity = np.eye(size)
    offset = float(np.trace(noise(identity))) / size
    if offset == 0:
        return mean.radius
    low, high = 0.0, math.inf
    # Where the noise reaches the slowest mode, μ has a pole at offset zero.
    last_offset, last_miss = 0.0, -1.0
    moves = [math.inf, math.inf]
    offset = max(offset, _ACCURACY * mean.radius)
    for _ in range(_MOST_STEPS):
        # Some of I goes back into each start, or a mode that leads only at this shift could stay unseen.
        start = vector + min(1.0, max(abs(last_miss), 1e-4)) * identity / math.sqrt(size)
        gain, vector = _loop_gain(mean.inverse(mean.radius + offset), noise, start)
        miss = 1 / max(gain, 1e-100) - 1
        low, high = (offset, high) if miss < 0 else (low, offset)
        guess = offset - miss * (offset - last_offset) / (miss - last_miss) if miss != last_miss else math.nan
        close = _ACCURACY * (mean.radius + offset)
        if abs(miss) < 1e-4 and abs(guess - offset) <= close:
            return mean.radius + guess
        if high - low <= close:
            return mean.radius + (guess if low <= guess <= high else low)
        if not low < guess < high or abs(math.log(guess / offset)) > moves[-2] / 2:
            guess = high / 100 if low == 0 else low * 10 if high == math.inf else math.sqrt(low * high)
        guess = max(min(guess, offset * 1e3), offset / 1e3, _ACCURACY * mean.radius / 2)
        moves.append(abs(math.log(guess / offset)))
        last_offset, last_miss, offset = offset, miss, guess
    raise np.linalg.LinAlgError("the search for the spectral radius did not converge")


def _loop_gain(inverse: LinearMap, noise: LinearMap, start: Array) -> tuple[float, Array]:
    """μ and its eigenvector, the more accurately the nearer μ is to 1."""

    def tolerance(gain: float) -> float:
        return max(abs(gain), 1e-6) * max(1e-12, 1e-4 * min(1.0, abs(gain - 1)))

    gain, vector = leading_eigenpair(lambda r: noise(inverse(r)), start, tolerance, rightmost=True)
    return gain, vector / math.copysign(norm(vector), np.trace(vector))
