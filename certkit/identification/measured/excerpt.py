"""A passage of the log with the best fit's prediction, which a certificate keeps for the report's plots."""

from typing import Any

import numpy as np

from certkit.identification.measured.fits import Arx, filtered
from certkit.identification.measured.prediction import Windows, horizon_of, tolerable_horizon
from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array

# The size of the plot of predictions, which the certificate holds.
MOST_POINTS = 300
MOST_OUTPUTS = 4
WINDOWS = 12


def excerpt(sample: LogSample, plant: Arx, smoothing: int) -> dict[str, Any] | None:
    """From the middle of the longest unbroken piece: a row for each output, with a point for every `stride` rows."""
    piece, p = sample.segments()[0], plant.orders.p
    horizon = tolerable_horizon(plant, horizon_of(sample, p))
    lead = plant.history + 3 * smoothing + sample.drift
    room = piece.stop - piece.start - lead - horizon
    count = min(room // horizon, max(WINDOWS, MOST_POINTS // horizon))
    if count < 1:
        return None
    first = piece.start + lead + (room - count * horizon) // 2
    windows = Windows(sample, first + horizon * np.arange(count), horizon)
    measured, predicted = (
        x[..., :p].swapaxes(0, 1).reshape(-1, p) for x in (windows.measured, windows.predicted(plant))
    )
    rows = sample.values[first + horizon - lead : first + horizon + len(measured)]
    residuals = plant.residuals(filtered(rows, smoothing, sample.drift))[-len(measured) :]
    stride = 1 + (len(measured) - 1) // MOST_POINTS
    curves = {"measured": measured, "predicted": predicted, "residual": residuals - residuals.mean(axis=0)}
    if not all(np.abs(curve).max() < 1e100 for curve in curves.values()):
        return None
    return {"stride": stride, "horizon": horizon} | {name: _short(x[::stride]) for name, x in curves.items()}


def _short(curves: Array) -> list[list[float]]:
    """To a thousandth of each curve's range."""
    places = (3 - np.floor(np.log10(np.ptp(curves, axis=0).clip(1e-30)))).astype(int).tolist()
    return [[round(x, digits) for x in curve] for curve, digits in zip(curves.T.tolist()[:MOST_OUTPUTS], places)]
