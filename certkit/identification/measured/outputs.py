"""What an output's column shows of having been worked on: compression, or cleaning that looks ahead."""

from typing import Any, NamedTuple

import numpy as np

from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array

MOST_ROWS = 5_000
# A historian leaves at least this share of the rows on a line through their neighbours, with so many corners.
STRAIGHT_SHARE = 0.3
FEWEST_CORNERS = 10
# A corner or a jump is this many times the column's resolution, which rounding alone cannot give.
ABOVE_ROUNDING = 5
# How many rows of the output's own past, and of the inputs' steps, explain it; and how far it may look ahead.
OWN_LAGS = 20
INPUT_LAGS = 96
AHEAD = 4
# In standard errors. Chance does that less than once in 10^8 logs.
SIGNIFICANT = 6
# Four equal lags have knees of 2.3 and 4.7 at 20 and 40 dB. A second-order Butterworth filter, run twice, 1.8 and 3.2.
FILTERED_KNEE = 2.0
CUT_OFF_KNEE = 3.6
# The place in a spectrum of 0.012 cycles a sample, which a filter against noise lets pass; and the dB of a resonance.
LOW, PEAK = 6, 5
# That of 0.3 cycles a sample. Above it, even a mild digital filter falls steeply.
HIGH = 154


def compression(sample: LogSample, p: int, output: int) -> str | None:
    """How a historian has filled in the rows that it did not keep: "interpolated" or "held".

    A sensor's noise bends the column at every row, and its rounding makes bends of only a unit or two.
    """
    values = sample.lagged(output, range(3))
    distinct = np.unique(values)
    if len(distinct) < FEWEST_CORNERS:
        return None
    slopes = values[:, 0] - values[:, 1]
    bends = np.abs(slopes - values[:, 1] + values[:, 2])
    unit = _resolution(distinct)
    is_straight = bends <= max(2.5 * unit, 0.005 * np.quantile(bends, 0.95))
    corners = bends[~is_straight]
    jumps = np.abs(slopes[slopes != 0])
    if len(corners) < FEWEST_CORNERS or np.median(corners) < 2 * ABOVE_ROUNDING * unit:
        return None
    # Each jump crosses the dead band, and ends on a value of its own, unlike those of a coarse sensor.
    has_dead_band = np.quantile(jumps, 0.05) > 0.3 * np.median(jumps) and len(distinct) > 0.5 * min(len(jumps), 1_000)
    is_held = np.mean(slopes == 0) > STRAIGHT_SHARE and has_dead_band
    # A smooth motion also runs straight for a while, but then bends one way over many rows.
    signed = (slopes - values[:, 1] + values[:, 2]) * ~is_straight
    has_corners = signed[1:] @ signed[:-1] < 0.7 * (signed @ signed)
    is_interpolated = np.mean(is_straight & (np.abs(slopes) > ABOVE_ROUNDING * unit)) > STRAIGHT_SHARE and has_corners
    if not (is_held or is_interpolated) or _bends_with_the_inputs(sample, p, output):
        return None
    return "held" if is_held else "interpolated"


def _resolution(distinct: Array) -> float:
    """The least gap between two values, and no less than single precision leaves."""
    return float(max(np.diff(distinct).min(), 1e-7 * np.abs(distinct).max()))


def _bends_with_the_inputs(sample: LogSample, p: int, output: int) -> bool:
    """Without noise, a gain or an integrator turns steps into a staircase or into straight lines."""
    lags = _input_lags(sample, p)
    rows = sample.rows(lags + 2, MOST_ROWS)
    if len(rows) < 4 * lags * (sample.values.shape[1] - p):
        return False
    changes = np.diff(sample.values, axis=0, prepend=0) / sample.sizes
    table = np.hstack([changes[rows - lag, p:] for lag in range(lags)] + [changes[rows - 1, output, None]])
    bends = changes[rows, output] - changes[rows - 1, output]
    return bool(np.linalg.norm(bends - table @ np.linalg.lstsq(table, bends)[0]) < 0.05 * np.linalg.norm(bends))


def _input_lags(sample: LogSample, p: int) -> int:
    return max(1, min(INPUT_LAGS, int(sample.age.max()) // (12 * (sample.values.shape[1] - p))))


class Explained(NamedTuple):
    """An output, fitted with many lags.

    `noise` is the spectrum of what the inputs leave of it, in dB, at 257 frequencies from 0 to the highest. `early`
    has, for each row ahead and each input, the standard errors by which the output answers a step before it comes. It
    is positive in the direction of the later answer.
    """

    noise: Array
    early: Array

    def knee(self, depth: float) -> float:
        """The ratio of the frequencies at which the noise has lost so many dB, and its first 6.

        It is infinite unless the noise starts level. A disturbance that the plant filters fades from the start.
        """
        lost = self.noise[LOW] - self.noise[LOW:]
        if lost.min() < -PEAK or lost.max() < depth:
            return np.inf
        start, end = (LOW + int(np.argmax(lost >= decibels)) for decibels in (6, depth))
        return end / start if start >= 2 * LOW and end <= HIGH else np.inf

    @property
    def is_filtered(self) -> bool:
        """Whether the noise ends more abruptly than lags would make it."""
        return self.knee(20) <= FILTERED_KNEE or self.is_cut_off

    @property
    def is_cut_off(self) -> bool:
        """Whether it ends as abruptly, and as far down, as after a filter that has run twice."""
        return self.knee(40) <= CUT_OFF_KNEE

    @property
    def foreseen(self) -> int | None:
        """An input whose steps the output answers before they come.

        A step that a controller makes opposes the output's move, so that sign counts only beside filtered noise.
        """
        scores = (np.abs(self.early) if self.is_filtered else self.early).max(axis=0)
        return int(scores.argmax()) if scores.max() > SIGNIFICANT else None

    def shares(self, kernel: Array) -> bool:
        """Whether the noise has passed through this filter, so that its spectrum follows the filter's gain."""
        gain = 20 * np.log10(np.hypot(np.abs(np.fft.rfft(kernel, 512)), 0.03))
        return bool(np.polyfit(gain[32:], self.noise[32:], 1)[0] > 0.5)


def explained(sample: LogSample, p: int, output: int) -> Explained | None:
    """None if the log is too short.

    A filter that runs both ways spreads the answer to a step over the rows before it. Only abrupt steps are looked at,
    since the rest of an input may be a controller's answer to the output.
    """
    lags = _input_lags(sample, p)
    m = sample.values.shape[1] - p
    rows = sample.rows(max(lags, OWN_LAGS) + AHEAD + 1, MOST_ROWS) - AHEAD
    if len(rows) < 5 * (OWN_LAGS + m * (lags + AHEAD)):
        return None
    values = sample.centred() / sample.sizes
    changes = np.diff(values[:, p:], axis=0, prepend=0)
    steps = changes * (np.abs(changes) > np.maximum(12 * np.median(np.abs(changes), axis=0), 0.2))
    table = np.column_stack(
        [steps[rows + lead] for lead in range(AHEAD, -1, -1)]
        + [values[rows - lag, p:] for lag in range(1, lags + 1)]
        + [np.ones(len(rows))]
        + [values[rows - lag, output] for lag in range(OWN_LAGS + 1) if lag]
        + [values[rows, output]]
    )
    # The floor stands for rounding, so that a log without noise shows nothing.
    root: Any = np.linalg.qr(np.vstack([table / np.sqrt(len(rows)), 1e-9 * np.eye(table.shape[1])]), mode="r")
    inverse = np.linalg.inv(root[:-1, :-1])
    weights = inverse @ root[:-1, -1]
    errors = np.linalg.norm(inverse, axis=1) * abs(root[-1, -1]) / np.sqrt(len(rows) - table.shape[1])
    scores = (weights / errors)[: AHEAD * m].reshape(AHEAD, m)
    gains = weights[(AHEAD + 1) * m : (AHEAD + 1 + lags) * m].reshape(lags, m).sum(axis=0)
    whitening = np.fft.rfft(np.append(1, -weights[-OWN_LAGS:]), 512)
    return Explained(-20 * np.log10(np.abs(whitening).clip(1e-9)), scores * np.sign(gains))
