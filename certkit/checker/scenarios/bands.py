"""Bands that are short enough to keep and to draw. No verdict rests on them."""

from typing import NamedTuple

import numpy as np

from certkit.checker.scenarios.figures import Trace
from certkit.checker.scenarios.taylor import Array, double

# More than a figure has points across.
MOST_PIECES = 600


class Band(NamedTuple):
    """From times[i] to times[i + 1] the signal lies between lower[i] and upper[i]."""

    times: Array
    lower: Array
    upper: Array


def thinned(trace: Trace) -> Band:
    """The trace before its tail, in at most `MOST_PIECES` pieces."""
    starts = np.arange(0, trace.tail, -(-trace.tail // MOST_PIECES))
    lower = np.minimum.reduceat(trace.lower[: trace.tail].min(1), starts)
    upper = np.maximum.reduceat(trace.upper[: trace.tail].max(1), starts)
    return Band(np.append(starts, trace.tail) * double(trace.length), lower, upper)


def tail_of(trace: Trace) -> tuple[float, float]:
    return float(trace.lower[trace.tail :].min()), float(trace.upper[trace.tail :].max())


def united(bands: list[Band], tails: list[tuple[float, float]]) -> Band:
    """One band that holds them all. With a tail for each it reaches as far as the longest, and else the shortest."""
    times = (max if tails else min)(bands, key=lambda band: band.times[-1]).times
    lower = np.full(len(times) - 1, np.inf)
    upper = -lower
    for band, (low, high) in zip(bands, tails or [(np.inf, -np.inf)] * len(bands)):
        first = np.searchsorted(band.times, times[:-1], side="right") - 1
        last = np.maximum(first, np.searchsorted(band.times, times[1:], side="left") - 1)
        lows = np.append(band.lower, low)
        highs = np.append(band.upper, high)
        for offset in range((last - first).max() + 1):
            places = np.minimum(first + offset, last)
            lower = np.minimum(lower, lows[places])
            upper = np.maximum(upper, highs[places])
    return Band(times, lower, upper)
