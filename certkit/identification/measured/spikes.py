"""Finding spikes, and the limits under [data] that would leave them out."""

import numpy as np

from certkit.checker.uncertainty.cleaning import NEIGHBOURS, distances
from certkit.checker.uncertainty.measured import Cleaning, Orders
from certkit.identification.measured.fits import LaggedRegression, samples_needed
from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array
from certkit.numerics.rational import decimal

# A spike is so many times as far from its neighbours as all but 3% of the rows are.
RARE, FAR = 0.97, 5
# Leaving the spikes out must bring the residual of a trial fit down to this share. A real pulse is no residual.
HELPS = 0.9
TRIAL_SMOOTHING = 3
TRIAL_ORDER = 3
TRIAL_DELAY = 30


def without_spikes(sample: LogSample, p: int) -> Cleaning | None:
    """Limits that leave out the spikes, if there are some and a fit is the better for it."""
    if len(sample.age) <= 20 * NEIGHBOURS:
        return None
    away = distances(sample.values)
    columns = sample.values.T
    usual = [_usual(column, far) if i < p else _span(column) for i, (column, far) in enumerate(zip(columns, away.T))]
    limits = [decimal(limit, 2) if far.max() > 1.2 * limit > 0 else None for limit, far in zip(usual, away.T)]
    if not any(limits):
        return None
    cleaning = Cleaning(spikes=limits)
    delays = range(1, max(1, min(TRIAL_DELAY, len(sample.age) // 20)) + 1)
    orders = Orders(p, len(columns) - p, TRIAL_ORDER, TRIAL_ORDER, delays)
    before, after = (
        LaggedRegression(rows, orders, TRIAL_SMOOTHING).fits() for rows in (sample, sample.cleaned(cleaning))
    )
    if after.samples < samples_needed(orders, TRIAL_SMOOTHING):
        return None
    sizes = [fits.best(delays, TRIAL_ORDER, TRIAL_ORDER).size for fits in (before, after)]
    return cleaning if sizes[1] - sizes[0] < np.log(HELPS) else None


def _usual(output: Array, away: Array) -> float:
    """Beyond the noise, a turn of the signal itself, and a step of a coarse sensor."""
    moves = np.abs(np.diff(output))
    least = moves[moves > 0].min(initial=np.inf)
    return float(max(FAR * np.quantile(away, RARE), np.quantile(moves, 0.9), 3 * least))


def _span(column: Array) -> float:
    """An input may really be pulsed, so only a value far outside its usual range is a spike."""
    return float(1.5 * np.ptp(np.quantile(column, [0.01, 0.99])))
