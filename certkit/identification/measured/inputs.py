"""What an input's column shows by itself: steps that have passed through a filter, or only a few levels."""

from typing import NamedTuple

import numpy as np

from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array

MOST_LEVELS = 5
# Levels lie apart by this share of the range, and together cover at most the second share, which allows for noise.
LEVEL_GAP = 0.03
LEVELS_COVER = 0.25
# Between the changes of successive rows. Steps have none, and an average of two rows has 0.5.
LEAST_CORRELATION = 0.2
# Of the median size of a series over its rms. Gaussian noise has 0.67, and a series that is mostly zero has 0.
SPARSE = 0.2
LONGEST_AVERAGE = 200
HIGHEST_ORDER = 4
LONGEST_KERNEL = 400
# A low-pass filter hardly overshoots, unlike a controller's answer to a step of its set-point.
MOST_OVERSHOOT = 0.25


class Filter(NamedTuple):
    """A filter that an input has passed. `kernel` is its response to a pulse, and adds up to 1."""

    kernel: Array
    is_average: bool

    @property
    def delay(self) -> float:
        """In samples, at low frequencies."""
        return float(np.arange(len(self.kernel)) @ self.kernel)


def levels(column: Array) -> int | None:
    """How many levels the column keeps to, if they are few."""
    values = np.unique(column)
    if len(values) <= MOST_LEVELS:
        return len(values)
    gaps = np.diff(values) / np.ptp(values)
    wide = gaps[gaps > LEVEL_GAP]
    return len(wide) + 1 if len(wide) < MOST_LEVELS and wide.sum() >= 1 - LEVELS_COVER else None


def filter_of(sample: LogSample, column: int) -> Filter | None:
    """The filter that has rounded off the column's steps, if there is one.

    Each step then spreads over several rows, always in one shape, and undoing the filter leaves a series that is mostly
    zero. Sines, noise and ramps at a limited rate have no such filter.
    """
    changes = np.diff(sample.lagged(column, range(HIGHEST_ORDER + 2))[:, ::-1])[:, ::-1]
    if len(changes) < 10 * HIGHEST_ORDER or not changes.any():
        return None
    changes = changes / np.abs(changes).max()
    spread = changes[:, 0] @ changes[:, 1] / max(changes[:, 0] @ changes[:, 0], 1e-300)
    if spread < LEAST_CORRELATION:
        return None
    if np.median(np.abs(changes[:, 0])) > 0.9:  # A triangle wave.
        return None
    return _average(changes[:, 0] - changes[:, 1], spread) or _lags(changes)


def _sparseness(series: Array) -> float:
    return float(np.median(np.abs(series)) / max(np.sqrt(np.square(series).mean()), 1e-300))


def _average(bends: Array, spread: float) -> Filter | None:
    """An average turns a step into a ramp, whose second bend undoes its first a fixed number of rows later.

    That is a correlation of −1/2. Steps at a fixed clock have it too, so the ramp's length must also explain `spread`,
    the correlation of successive changes.
    """
    widths = np.arange(2, min(LONGEST_AVERAGE, len(bends) // 8))
    if _sparseness(bends) > SPARSE or not len(widths) or not bends.any():
        return None
    correlations = np.array([bends[width:] @ bends[:-width] for width in widths]) / (bends @ bends)
    for width in widths[(correlations < -0.3) & (correlations > -0.8) & (np.abs(1 - 1 / widths - spread) < 0.15)][:1]:
        return Filter(np.ones(width) / width, True)
    return None


def _lags(changes: Array) -> Filter | None:
    """After a step, the changes of a recursive filter's output follow from the few before them."""
    from scipy.signal import lfilter

    moving = np.abs(changes[:, 1]) > 0.02
    if not moving.any() or np.median(np.abs(changes[moving, 0] / changes[moving, 1] - 1)) < 0.01:  # Straight ramps.
        return None
    for order in range(1, HIGHEST_ORDER + 1):
        now, before = changes[:, 0], changes[:, 1 : order + 1]
        quiet = np.ones(len(now), bool)
        for _ in range(5):  # The rows of the steps themselves are left out of the fit.
            weights = np.linalg.lstsq(before[quiet], now[quiet])[0]
            steps = now - before @ weights
            quiet = np.abs(steps) <= np.sqrt(np.square(steps).mean())
        # If each step comes long after the last, the rows in motion hold no step, and the fit leaves only rounding.
        is_exact = np.median(np.abs(steps[moving] / before[moving, 0])) < 0.02
        is_sparse = _sparseness(steps[moving]) < SPARSE or (is_exact and _sparseness(steps) < SPARSE)
        if is_sparse and _are_steps(steps, now):
            if np.abs(np.roots([1, *-weights])).max() >= 1:
                return None
            kernel = lfilter([1], [1, *-weights], np.arange(LONGEST_KERNEL) == 0)
            kernel = kernel[: np.flatnonzero(np.abs(kernel) > 0.01 * np.abs(kernel).max())[-1] + 1]
            found = Filter(kernel / kernel.sum(), False)
            is_low_pass = np.abs(found.kernel).sum() < 1 + 2 * MOST_OVERSHOOT
            return found if is_low_pass and found.delay > LEAST_CORRELATION else None
    return None


def _are_steps(steps: Array, changes: Array) -> bool:
    """Whether they are more than rounding, and do not cancel in pairs as the bends of a ramp do."""
    size = steps @ steps
    return bool(size > 1e-6 * (changes @ changes) and steps[1:] @ steps[:-1] > -0.2 * size)
