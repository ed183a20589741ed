"""The spectral radius of a large positive map, P ↦ AᵀPA + noise(P).

For γ above ρ(A)², the map noise ∘ (γ − Aᵀ·A)⁻¹ is positive, and its Perron eigenvalue μ(γ) falls through 1 where γ
is the radius. That eigenvalue stands well apart even when A is near I, and 1/μ is nearly linear in γ.
"""

import math

import numpy as np

from certkit.numerics.arrays import Array
from certkit.numerics.krylov import LinearMap, leading_eigenpair, norm
from certkit.numerics.single_stein import SingleStein

# The relative accuracy of the radius, and the finer one of μ that it takes.
_ACCURACY = 1e-11
_TIGHT = 1e-13
_MOST_STEPS = 200


def perron_root(mean: SingleStein, noise: LinearMap) -> tuple[float, Array | None]:
    """The radius and its eigenvector; ρ(A)² and None where the noise does not raise the radius.

    μ is first computed loosely while it is far from 1. Far from normal that can put it on the wrong side of 1, which
    shows as a bracket that closes on no root, and the search is repeated with full accuracy.
    """
    for looseness in (1e-4, 0.0):
        root, vector, miss = _search(mean, noise, looseness)
        if vector is None or abs(miss) < 1e-4:
            break
    return root, vector


def _search(mean: SingleStein, noise: LinearMap, looseness: float) -> tuple[float, Array | None, float]:
    """A bracketed secant method on the miss 1/μ − 1, in the offset γ − ρ(A)². Also returns the last miss."""
    size = len(mean.a)
    identity: Array = np.eye(size) / math.sqrt(size)
    vector = identity
    noise_size = float(np.vdot(identity, noise(identity)))
    offset = max(abs(noise_size), noise_size + norm(mean.a) ** 2 / size - mean.radius, _ACCURACY * mean.radius)
    if offset == 0:
        return 0.0, None, 0.0
    low, high, moves = 0.0, math.inf, [math.inf, math.inf]
    # Where the noise reaches the slowest mode, μ has a pole at offset zero.
    last_offset, last_miss = 0.0, -1.0
    for _ in range(_MOST_STEPS):
        # Some of I goes back into each start, or a mode that leads only at this shift could stay unseen.
        start = vector + min(1.0, max(abs(last_miss), 1e-4)) * identity
        inverse = mean.inverse(mean.radius + offset)
        try:
            gain, vector = _loop_gain(inverse, noise, start, looseness)
        except OverflowError:
            gain = math.inf
        miss = 1 / max(gain, 1e-100) - 1
        low, high = (offset, high) if miss < 0 else (low, offset)
        guess = offset - miss * (offset - last_offset) / (miss - last_miss) if miss != last_miss else math.nan
        close = _ACCURACY * (mean.radius + offset)
        if abs(miss) < 1e-4 and abs(guess - offset) <= close:
            return mean.radius + guess, inverse(vector), miss
        if high <= close:
            return mean.radius, None, miss
        if high - low <= close:
            return mean.radius + offset, inverse(vector), miss
        if not low < guess < high or abs(math.log(guess / offset)) > moves[-2] / 2:
            guess = high / 100 if low == 0 else low * 10 if high == math.inf else math.sqrt(low * high)
        guess = max(min(guess, offset * 1e3), offset / 1e3, _ACCURACY * mean.radius / 2)
        moves.append(abs(math.log(guess / offset)))
        last_offset, last_miss, offset = offset, miss, guess
    raise np.linalg.LinAlgError("the search for the spectral radius did not converge")


def _loop_gain(inverse: LinearMap, noise: LinearMap, start: Array, looseness: float) -> tuple[float, Array]:
    """μ and its eigenvector, the more accurately the nearer μ is to 1."""

    def tolerance(gain: float) -> float:
        return max(abs(gain), 1e-6) * max(_TIGHT, looseness * min(1.0, abs(gain - 1)))

    gain, vector = leading_eigenpair(lambda r: noise(inverse(r)), start, tolerance, rightmost=True)
    return gain, vector / math.copysign(norm(vector), np.trace(vector))
