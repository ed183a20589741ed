"""How well a plant predicts the unsmoothed log over many steps."""

from typing import Any, NamedTuple

import numpy as np

from certkit.identification.measured.fits import Arx
from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array

SHORTEST_HORIZON = 8
LONGEST_HORIZON = 150
MOST_WINDOWS = 150
# An unstable plant's prediction may grow by so much over a horizon before it says nothing.
MOST_GROWTH = 10.0


def horizon_of(sample: LogSample, p: int) -> int:
    """The steps in which the fastest output forgets most of where it was, as far as the log's length allows."""
    piece = sample.values[sample.segments()[0], :p]
    lags = np.unique(np.geomspace(SHORTEST_HORIZON, LONGEST_HORIZON, 20).astype(int))
    lags = lags[(lags <= len(piece) / 16) | (lags == lags[0])]
    moved = (lag for lag in lags if ((piece[lag:] - piece[:-lag]).var(axis=0) > 1.5 * piece.var(axis=0)).any())
    return int(next(moved, lags[-1]))


def tolerable_horizon(plant: Arx, horizon: int) -> int:
    """No longer than an unstable plant can be predicted."""
    growth = np.log(plant.radius + 1e-300)
    return (
        horizon if growth * horizon < np.log(MOST_GROWTH) else max(SHORTEST_HORIZON, int(np.log(MOST_GROWTH) / growth))
    )


class Windows(NamedTuple):
    """Passages of the log. In each, `horizon` rows set the state and the offset, and as many again are predicted.

    `starts` holds the first row of each, which has `history` unbroken rows before it.
    """

    sample: LogSample
    starts: Any
    horizon: int

    @staticmethod
    def spread(sample: LogSample, horizon: int, history: int) -> "Windows":
        ends = sample.rows(history + 2 * horizon - 1)
        chosen = ends[:: max(horizon // 2, 1 + len(ends) // MOST_WINDOWS)]
        return Windows(sample, chosen - 2 * horizon + 1, horizon)

    @property
    def measured(self) -> Array:
        """All signals, by step, window and column."""
        return self.sample.values[self.starts + np.arange(self.horizon, 2 * self.horizon)[:, None]]

    def predicted(self, plant: Arx) -> Array:
        """The outputs, by step, window and column.

        The state is fitted, since raw lags would pass their noise on. So is the offset, or a higher order would win
        just by following a drift.
        """
        values = self.sample.values
        p, _, na, _, _ = plant.orders
        length = 2 * self.horizon
        rows = self.starts + np.arange(length)[:, None]
        count = len(self.starts)
        n = p * na
        pushes = sum(values[rows - lag, p:] @ b.T for lag, b in enumerate(plant.coefficients()[1], plant.delay))
        pushes = pushes + offsets(self.sample, plant)[self.sample.run[self.starts]]
        # Beside each window runs the free response from each unit state, and from each unit offset.
        state = np.vstack([np.hstack([values[self.starts - lag, :p] for lag in range(1, na + 1)]), np.eye(n + p, n)])
        runs = np.empty((length, count + n + p, p))
        own = plant.theta[:, :n].T
        for step in range(length):
            runs[step] = state @ own
            runs[step, :count] += pushes[step]
            runs[step, -p:] += np.eye(p)
            state = np.hstack([runs[step], state[:, : n - p]])
        if not np.abs(runs).max() < 1e100:
            return np.full((self.horizon, count, p), np.inf)
        sizes = values[:, :p].std(axis=0).clip(1e-300)
        lead = slice(self.horizon)
        free = (runs[lead, count:] / sizes).swapaxes(1, 2).reshape(-1, n + p)
        lengths = np.linalg.norm(free, axis=0).clip(1e-300)
        missed = ((values[rows[lead], :p] - runs[lead, :count]) / sizes).swapaxes(1, 2).reshape(-1, count)
        corrections = np.linalg.lstsq(free / lengths, missed, rcond=1e-9)[0] / lengths[:, None]
        return runs[self.horizon :, :count] + np.einsum("tnp,nw->twp", runs[self.horizon :, count:], corrections)

    def error(self, plant: Arx) -> float:
        """The rms error as a share of the output's standard deviation; the geometric mean over several outputs."""
        p = plant.orders.p
        errors = np.sqrt(np.square(self.measured[..., :p] - self.predicted(plant)).mean(axis=(0, 1)))
        return float(np.exp(np.log((errors / self.sample.values[:, :p].std(axis=0)).clip(1e-9)).mean()))


def offsets(sample: LogSample, plant: Arx) -> Array:
    """For each run, the mean of the residual."""
    usable = sample.age[plant.history :] >= plant.history
    runs = sample.run[plant.history :][usable]
    residuals = plant.residuals(sample.values)[usable]
    count = len(sample.origins)
    sums = np.column_stack([np.bincount(runs, column, count) for column in residuals.T])
    return sums / np.bincount(runs, minlength=count).clip(1)[:, None]
