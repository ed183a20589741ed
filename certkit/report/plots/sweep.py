"""The gain of some loops against frequency, in floating point, on a grid that is refined wherever a curve bends."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from certkit.numerics.arrays import Array
from certkit.report.plots.doubles import Complex

_FIRST_POINTS = 160
_MOST_POINTS = 8_000
_MOST_DECADES = 9
# Each halves the intervals that are too coarse. These resolve a damping ratio of a millionth.
_MOST_ROUNDS = 18
# Between neighbours, log L and log(1 + L) move by at most this: about 0.9 dB or 6°.
_FINE = 0.1
# A turn of a gain below 1 counts in proportion to that gain, but for at least so much.
_LEAST_WEIGHT = 0.2
# A dead time turns the phase by at most so many radians between the first points, so that no whole turn is missed.
_FIRST_TURN = 1.0
# Past so many radians of dead time, the curves end once the gain stays below the next figure, which is -20 dB.
_LEAST_TURN = 20
_SMALL_GAIN = 0.1
# Around a lightly damped pole the first points lie at these multiples of its half-width. None is on it.
_NEAR_A_POLE = (-8, -3, -1, -0.3, -0.05, 0.05, 0.3, 1, 3, 8)


class FrequencyResponse(NamedTuple):
    """`frequencies` are in Hz, or without a time base in cycles a sample. `gains` has a row for each loop."""

    frequencies: Array
    gains: Complex


def sweep(loops: Sequence[Any], marks: Sequence[float] = (), further_delay: float = 0.0) -> FrequencyResponse:
    """It spans the poles, the crossovers and the `marks`, and is fine enough for `further_delay` seconds more."""
    poles = np.concatenate([loop.corners() for loop in loops])
    late = max(loop.dead_time for loop in loops) + further_delay
    marked = [math.tau * mark for mark in marks if mark]
    low, high = _span(loops, np.abs(poles), marked)
    speeds = np.unique([*np.geomspace(low, high, _FIRST_POINTS), *_near(poles, loops[0].dt), *marked])
    speeds, gains = _evaluated(loops, speeds[(speeds >= low) & (speeds <= high)])
    if late:
        large = speeds[np.abs(gains).max(axis=0) > _SMALL_GAIN]
        high = min(high, max(_LEAST_TURN / late, 2 * large.max(initial=0), 100 * low, *marked))
        even = np.arange(1, min(high * late / _FIRST_TURN, _MOST_POINTS / 2)) * _FIRST_TURN / late
        speeds, gains = _evaluated(loops, np.unique([*speeds[speeds < high], *even[even > low], high]))
    for _ in range(_MOST_ROUNDS):
        weights = np.abs(gains[:, 1:]).clip(_LEAST_WEIGHT, 1)
        bends = np.maximum(steps(gains, further_delay * np.diff(speeds), weights), steps(1 + gains)).max(axis=0)
        coarse = np.flatnonzero(bends > _FINE)
        if not (len(coarse) and (room := _MOST_POINTS - len(speeds)) > 0):
            break
        # A round takes at most half of the points that are left, and first for where the loop gain is large.
        coarse = coarse[np.argsort(-np.abs(gains[:, coarse]).max(axis=0), kind="stable")[: room // 2 + 1]]
        middles, more = _evaluated(loops, np.sqrt(speeds[coarse] * speeds[coarse + 1]))
        speeds, order = np.unique([*speeds, *middles], return_index=True)
        gains = np.hstack([gains, more])[:, order]
    if len(speeds) < 2:
        raise OverflowError("the loop gain is past the range of floats")
    return FrequencyResponse(speeds / math.tau, gains)


def steps(gains: Complex, further_turn: Any = 0.0, weights: Any = 1.0) -> Array:
    """How far the logarithm moves from each point to the next. The weights are those of its imaginary part."""
    turns = (np.diff(np.angle(gains)) + math.pi) % math.tau - math.pi
    return np.hypot(np.diff(np.log(np.abs(gains) + 1e-12)), weights * (np.abs(turns) + further_turn))


def decibels(gain: Complex) -> Array:
    return 20 * np.log10(np.abs(gain) + 1e-300)


def crossings(x: Array, level: Array, other: Array) -> list[tuple[float, float]]:
    """x and the other curve, where the level passes through zero."""
    i = np.flatnonzero((level[:-1] > 0) != (level[1:] > 0))
    share = level[i] / (level[i] - level[i + 1])
    return list(zip(x[i] + share * (x[i + 1] - x[i]), other[i] + share * (other[i + 1] - other[i])))


def _span(loops: Sequence[Any], corners: Array, marked: list[float]) -> tuple[float, float]:
    """In radians. A digital loop ends just short of half the sample rate, where its gain is often zero."""
    dt = loops[0].dt
    high = 0.995 * math.pi / dt if dt else max([30 * (corners.max(initial=0) or 1.0), *marked])
    slowest = corners[corners > high * 1e-7].min(initial=high / 10)
    low = min([max(slowest / 30, high / 10**_MOST_DECADES), high / 100, *marked])
    return _past_crossover(loops, low, 0.1), high if dt else _past_crossover(loops, high, 10)


def _past_crossover(loops: Sequence[Any], end: float, factor: float) -> float:
    """The end, moved by decades for as long as a gain is heading for 0 dB or has only just passed it."""
    way = 1 if factor < 1 else -1
    for _ in range(2 * _MOST_DECADES):
        sizes = way * decibels(_evaluated(loops, np.array([end, end * factor]))[1])
        if sizes.shape[1] < 2 or not ((sizes[:, 0] < 10) & (sizes[:, 1] > sizes[:, 0] + 10)).any():
            break
        end *= factor
    return end


def _near(poles: Complex, dt: float | None) -> Array:
    """Points across each resonance. One beside its own antiresonance could hide between any two others."""
    sharp = poles[(poles.imag > 0) & (np.abs(poles.real) < 0.1 * np.abs(poles))]
    centres = np.abs(np.angle(np.exp(1j * sharp.imag * dt))) / dt if dt else sharp.imag
    widths = np.maximum(np.abs(sharp.real), 1e-7 * centres)
    return (centres[:, None] + np.outer(widths, _NEAR_A_POLE)).ravel()


def _evaluated(loops: Sequence[Any], speeds: Array) -> tuple[Array, Complex]:
    """Without any point that falls on a pole."""
    with np.errstate(all="ignore"):
        gains = np.array([loop.loop_gain(speeds) for loop in loops])
        kept = (np.abs(gains) < 1e100).all(axis=0)
    return speeds[kept], gains[:, kept]
