"""Whether an input holds anything but a controller's answer to the outputs."""

from typing import NamedTuple

import numpy as np

from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array

HIGHEST_ORDER = 6
MOST_ROWS = 5_000
# The outputs must explain all but this share of what the input's own past leaves, and of the input itself.
ONE_STEP_SHARE = 0.02
WHOLE_SHARE = 0.02
# A controller is at work if the outputs leave less than this share of what the input's own past leaves of its changes.
CONTROLLED = 0.7
# What they may leave of the input's deviation, and of its usual change from row to row. Within the first pair a fit
# learns the controller; within the second it is often bent so far as to refute a good one.
MOSTLY = (0.3, 1.0)
LARGELY = (0.7, 1.7)


class Following(NamedTuple):
    """The shares of an input's deviation and of its usual change that the outputs leave unexplained."""

    deviation: float
    changes: float

    def is_within(self, limits: tuple[float, float]) -> bool:
        return self.deviation < limits[0] and self.changes < limits[1]


def is_pure_feedback(sample: LogSample, p: int, column: int) -> bool:
    """Whether one linear controller of low order, fed with the outputs alone, gives this column in every run.

    A smooth set-point can hide from a prediction over one step, so the controller is also run freely.
    """
    values = sample.values[:, [*range(p), column]]
    values = (values - values.mean(axis=0)) / values.std(axis=0).clip(1e-300)
    rows = np.flatnonzero(sample.age >= HIGHEST_ORDER)
    rows = rows[:: 1 + len(rows) // MOST_ROWS]
    if len(rows) < 5 * (p + 1) * (HIGHEST_ORDER + 1):
        return False
    _, edges, counts = np.unique(sample.run[rows], return_index=True, return_counts=True)
    table = np.stack([values[rows - lag] for lag in range(HIGHEST_ORDER + 1)], axis=1)
    table -= np.repeat(np.add.reduceat(table, edges) / counts[:, None, None], counts, axis=0)
    for order in range(HIGHEST_ORDER + 1):
        now = table[:, 0, p]
        own = table[:, 1 : order + 1, p]
        outputs = table[:, : order + 1, :p].reshape(len(rows), -1)
        _, alone = _fit(own, now)
        law, together = _fit(np.hstack([own, outputs]), now)
        if together < ONE_STEP_SHARE * alone:
            den = np.append(1, -law[:order])
            num = law[order:].reshape(-1, p)
            pieces = [values[piece] for piece in sample.segments()[:20] if piece.stop - piece.start > 20]
            return bool(pieces) and all(_unexplained(piece, num, den) < WHOLE_SHARE for piece in pieces)
    return False


def starts_with_its_steps(sample: LogSample, column: int, rows: int) -> bool:
    """Whether the input moves, and in each run only within so many rows of its start."""
    moves = np.flatnonzero((np.diff(sample.values[:, column]) != 0) & (np.diff(sample.run) == 0)) + 1
    starts = np.searchsorted(sample.run, sample.run[moves])
    return bool(len(moves) and (moves - starts).max() <= rows)


def following(sample: LogSample, p: int, column: int) -> Following | None:
    """None unless a controller makes the input largely follow the outputs.

    It is regressed on the recent outputs, their running sums and a trend, as any PID's input could be. A slow input
    also follows from the outputs, through the plant's inverse. But only a controller passes each wiggle of the outputs
    on, so the regression must explain most rows' changes too, and better than the input's own past does.
    """
    rows = sample.rows(HIGHEST_ORDER + 2, MOST_ROWS)
    if len(rows) < 5 * (p + 1) * (HIGHEST_ORDER + 3):
        return None
    values = sample.centred() / sample.sizes
    lags = range(HIGHEST_ORDER + 1)
    changes = np.diff(values, axis=0, prepend=0)
    sums = np.cumsum(values[:, :p], axis=0)
    # What the running sums missed during a break is unknown, so each unbroken piece has an offset of its own.
    _, edges, counts = np.unique(np.cumsum(sample.age == 0)[rows], return_index=True, return_counts=True)
    table = np.column_stack([*(values[rows - lag, :p] for lag in lags), sums[rows], rows, values[rows, column]])
    table -= np.repeat(np.add.reduceat(table, edges) / counts[:, None], counts, axis=0)
    table /= np.linalg.norm(table, axis=0).clip(1e-300)
    left = table[:, -1] - table[:, :-1] @ np.linalg.lstsq(table[:, :-1], table[:, -1])[0]
    usual = max(_typical(np.diff(table[:, -1])), 1e-300)
    found = Following(float(np.linalg.norm(left)), min(_typical(np.diff(left)), 9 * usual) / usual)
    if not found.is_within(LARGELY):
        return None
    own = np.column_stack([changes[rows - lag, column] for lag in lags[1:]])
    both = np.column_stack([own, *(changes[rows - lag, :p] for lag in lags), values[rows, :p], np.ones(len(rows))])
    now = changes[rows, column]
    alone = _typical_error(own, now)
    is_smooth = alone <= 0.003 * _typical(now)  # As a sine or a ramp is, whose only wiggles are rounding.
    return found if not is_smooth and _typical_error(both, now) < CONTROLLED * alone else None


def _typical(series: Array) -> float:
    return float(np.median(np.abs(series)))


def _typical_error(columns: Array, target: Array) -> float:
    """Of a fit that leaves out the rare rows at which a set-point steps."""
    usual = np.ones(len(target), bool)
    for _ in range(3):
        errors = target - columns @ _fit(columns[usual], target[usual])[0]
        usual = np.abs(errors) <= 5 * _typical(errors)
    return _typical(errors)


def _fit(columns: Array, target: Array) -> tuple[Array, float]:
    weights = np.linalg.lstsq(columns, target)[0]
    return weights, float(np.linalg.norm(target - columns @ weights))


def _unexplained(piece: Array, num: Array, den: Array) -> float:
    """The share of the input that the freely running controller misses, but for its start and an offset."""
    from scipy.signal import lfilter

    run = sum(lfilter(column, den, output) for column, output in zip(num.T, piece.T))
    late = slice(len(piece) // 5, None)
    time = np.linspace(-1, 1, len(piece))
    if not np.isfinite(run).all():
        return np.inf
    trend = np.column_stack([np.ones(len(piece)), time])[late]
    return _fit(trend, (piece[:, -1] - run)[late])[1] / max(_fit(trend, piece[late, -1])[1], 1e-300)
