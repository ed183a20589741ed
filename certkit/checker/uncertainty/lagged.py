"""The sums over a measured log. They are exact integers, so no machine or chunking can change them.

A number is split into limbs: whole numbers of at most 2^20 in size, the k-th of which counts 2^(21k) units of the grid.
Moving sums of limbs fit into 64 bits, and sums of 2^12 products of limbs into a double (proofs/measured.md).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import fmpz_mat

from certkit.checker.errors import InputError
from certkit.checker.uncertainty.measured import GRID_BITS, LARGEST, Cleaning, Orders

LIMB_BITS = 21
PRODUCT_ROWS = 2**12
BLOCK_ROWS = 2**16


class LaggedSums:
    """Takes one log's rows in order. `total()` is Σ (v − μ)(v − μ)ᵀ, where μ is the run's mean of v, on the grid."""

    def __init__(self, orders: Orders, smoothing: int, drift: int = 0) -> None:
        p = orders.p
        self._filters = [partial(_smoothed, smoothing), *[partial(_less_its_mean, drift)] * bool(drift)]
        self._entries = [(lag, i) for lag in range(orders.na + 1) for i in range(p)]
        self._entries += [(lag, p + j) for lag in orders.input_lags for j in range(orders.m)]
        # A sample needs so many unbroken rows before its own.
        self.history = Cleaning(drift).history(orders, smoothing)
        self.samples = self.runs = 0
        self._gram = fmpz_mat(orders.width, orders.width)
        self._tail = np.zeros((self.history, p + orders.m))
        self._age = -1
        self._run_count, self._run_sum = 0, [0] * orders.width

    def add(self, values: Any, breaks: Any, starts: Any) -> None:
        """Rows of outputs and inputs; which of them follow a break; and which of those start a run."""
        if not np.all(np.abs(values) < float(LARGEST)):
            raise InputError(f"a logged number is not below {LARGEST:g}: choose other units")
        for first in range(0, len(values), BLOCK_ROWS):
            part = slice(first, first + BLOCK_ROWS)
            self._add(values[part], breaks[part] | starts[part], np.flatnonzero(starts[part]))

    def total(self) -> list[list[int]]:
        """It ends the present run."""
        self._centre([(self._run_count, self._run_sum)])
        self._run_count, self._run_sum = 0, [0] * len(self._entries)
        return [[int(x) for x in row] for row in self._gram.tolist()]

    def _add(self, values: Any, breaks: Any, starts: Any) -> None:
        places = np.arange(len(values))
        age = places - np.maximum.accumulate(np.where(breaks, places, -1 - self._age))
        rows = np.concatenate([self._tail, values])
        used = np.flatnonzero(age >= self.history)
        self._tail, self._age = rows[len(values) :], int(age[-1])
        columns = [_limbs(column) for column in rows.T.copy()]
        for linear in self._filters:
            columns = [_carried(column, linear) for column in columns]
        columns = [{k: x.astype(float) for k, x in column.items()} for column in columns]
        limbs = [(i, k, lag, x) for i, (lag, c) in enumerate(self._entries) for k, x in columns[c].items()]
        weights = fmpz_mat(len(limbs), len(self._entries))
        for place, (i, k, _, _) in enumerate(limbs):
            weights[place, i] = 1 << (LIMB_BITS * k)
        # Run 0 is the one that the last block left open.
        run = np.searchsorted(starts, used, "right")
        counts = np.bincount(run, minlength=len(starts) + 1)
        gram = np.zeros((len(limbs), len(limbs)), np.int64)
        sums = np.zeros((len(counts), len(limbs)), np.int64)
        for first in range(0, len(used) if limbs else 0, PRODUCT_ROWS):
            chosen = used[first : first + PRODUCT_ROWS] + self.history
            start, stop = chosen[0], chosen[-1] + 1
            is_whole = stop - start == len(chosen)
            table = np.array([x[start - lag : stop - lag] if is_whole else x[chosen - lag] for _, _, lag, x in limbs])
            gram += (table @ table.T).astype(np.int64)
            which, edges = np.unique(run[first : first + PRODUCT_ROWS], return_index=True)
            sums[which] += np.add.reduceat(table, edges, axis=1).T.astype(np.int64)
        kept = np.union1d(np.flatnonzero(counts), [0, len(starts)])
        self._gram += weights.transpose() * _integers(gram) * weights
        runs = list(zip(counts[kept].tolist(), (_integers(sums[kept]) * weights).tolist()))
        runs[0] = runs[0][0] + self._run_count, [a + b for a, b in zip(runs[0][1], self._run_sum)]
        self._run_count, self._run_sum = runs.pop()
        self._centre(runs)
        self.samples += len(used)

    def _centre(self, runs: list[tuple[int, list[Any]]]) -> None:
        """Σ (v − μ)(v − μ)ᵀ = Σ vvᵀ − μ (Σv)ᵀ − (Σv − nμ) μᵀ. A mean is rounded to the nearest unit, a half upward."""
        if runs := [(count, total) for count, total in runs if count]:
            means = fmpz_mat([[(2 * x + count) // (2 * count) for x in total] for count, total in runs])
            rests = fmpz_mat([[x - n * mean for x, mean in zip(xs, row)] for (n, xs), row in zip(runs, means.tolist())])
            self._gram -= means.transpose() * fmpz_mat([total for _, total in runs]) + rests.transpose() * means
            self.runs += len(runs)


def _integers(table: Any) -> fmpz_mat:
    return fmpz_mat(*table.shape, table.ravel().tolist())


def _limbs(column: Any) -> dict[int, Any]:
    """Of the numbers rounded to the grid, a half to even. Each operation is exact."""
    rest, found = column * 2.0**GRID_BITS, {}
    for k in range(int(np.frexp(np.abs(rest).max())[1]) // LIMB_BITS, -1, -1):
        limb = np.rint(rest * 2.0 ** (-LIMB_BITS * k))
        rest -= limb * 2.0 ** (LIMB_BITS * k)
        if limb.any():
            found[k] = limb.astype(np.int64)
    return found


def _moving_sum(width: int, limb: Any) -> Any:
    """A running sum may wrap around, and its differences do not."""
    sums = np.cumsum(limb)
    sums[width:] -= sums[:-width].copy()
    return sums


def _smoothed(width: int, limb: Any) -> Any:
    for _ in range(3 if width > 1 else 0):
        limb = _moving_sum(width, limb)
    return limb


def _less_its_mean(width: int, limb: Any) -> Any:
    """The column less its moving average, times the width."""
    return width * limb - _moving_sum(width, limb)


def _carried(limbs: dict[int, Any], linear: Callable[[Any], Any]) -> dict[int, Any]:
    """A linear filter of each limb, with the carries passed on."""
    found = {}
    carry = np.int64(0)
    k = min(limbs, default=0)
    half = 1 << (LIMB_BITS - 1)
    while k <= max(limbs, default=-1) or carry.any():
        limb = (linear(limbs[k]) if k in limbs else 0) + carry
        carry = (limb + half) >> LIMB_BITS
        if (limb := limb - (carry << LIMB_BITS)).any():
            found[k] = limb
        k += 1
    return found
