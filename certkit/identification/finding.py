"""One result of the audit."""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, decimal

# The sizes of a plot of residuals, which the certificate holds.
MOST_BINS = 100
MOST_LAGS = 20


class Finding(NamedTuple):
    """The result of one check.

    `passed` is None if the check did not run. `check` is the word that a certificate lists when it has failed. A check
    that failed may keep a `plot_summary` of the residuals that it objects to.
    """

    check: str
    passed: bool | None
    message: str
    residuals: dict[str, Any] | None = None

    @property
    def failed(self) -> bool:
        return self.passed is False


def not_run(check: str, why: str) -> Finding:
    return Finding(check, None, f"Not tested for {check}: {why}.")


def plot_summary(label: str, values: Array, limit: float | None = None) -> dict[str, Any]:
    """Enough to draw a series of any length: its range and mean in equal stretches, and its autocorrelation."""
    values = np.clip(np.nan_to_num(values), -1e100, 1e100)
    bins = np.array_split(values, min(MOST_BINS, len(values)))
    centred = values - values.mean()
    lags = range(1, min(MOST_LAGS, len(values) // 2) + 1)
    curves = {
        "low": [part.min() for part in bins],
        "mean": [part.mean() for part in bins],
        "high": [part.max() for part in bins],
        "autocorrelation": [centred[lag:] @ centred[:-lag] / (centred @ centred + 1e-300) for lag in lags],
    }
    short = {name: [float(f"{x:.3g}") for x in curve] for name, curve in curves.items()}
    return {"label": label, "length": len(values), "limit": limit, **short}


def at_least(value: float, digits: int = 3) -> str:
    """The value rounded up."""
    return f"{approx(decimal(value, digits, fmpq.ceil)):.{digits}g}"
