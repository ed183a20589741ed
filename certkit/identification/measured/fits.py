"""Least-squares ARX fits in floating point, for the audit and the choice of orders. No proof rests on them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.measured import Cleaning, LogSums, Orders
from certkit.identification.measured.sample import LogSample
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats

# Rows are thinned until the regression's table takes 32 MB.
MOST_ENTRIES = 4_000_000
# A residual this small beside its signal is rounding, and tells no fit from another.
ROUNDING = 1e-12


class Arx(NamedTuple):
    """One plant: y(t) = Θz(t)."""

    orders: Orders
    delay: int
    theta: Array

    @staticmethod
    def best_of(sums: LogSums) -> "Arx":
        return Arx(sums.orders, sums.best_delay, floats(sums.fits[sums.best_delay].theta))

    @property
    def history(self) -> int:
        return max(self.orders.na, self.delay + self.orders.nb - 1)

    @property
    def radius(self) -> float:
        """The size of its largest pole."""
        p, na = self.orders.p, self.orders.na
        return float(
            np.abs(np.linalg.eigvals(np.vstack([self.theta[:, : p * na], np.eye(p * (na - 1), p * na)]))).max()
        )

    def coefficients(self) -> tuple[Array, Array]:
        """A₁ … A_na and B₀ … B_(nb−1)."""
        p, m, na, nb, _ = self.orders
        a = self.theta[:, : p * na].reshape(p, na, p)
        b = self.theta[:, p * na :].reshape(p, nb, m)
        return a.swapaxes(0, 1), b.swapaxes(0, 1)

    def behind(self, source: int, kernel: Array) -> "Arx":
        """This plant, with a filter on one input."""
        p, m, na, nb, _ = self.orders
        b = self.coefficients()[1]
        longer = np.concatenate([b, np.zeros((len(kernel) - 1, p, m))])
        longer[:, :, source] = np.column_stack([np.convolve(row, kernel) for row in b[:, :, source].T])
        theta = np.hstack([self.theta[:, : p * na], *longer])
        return Arx(self.orders._replace(nb=nb + len(kernel) - 1), self.delay, theta)

    def from_inputs(self, states: int) -> tuple[Array, Array]:
        """The maps from u to the next value of a loop's state of this size, and to the regressor."""
        n, m = self.orders.states(self.delay), self.orders.m
        z, stored = (np.eye(n + m)[places, n:] for places in self.orders.realisation(self.delay))
        return np.vstack([self.theta @ z, stored, np.zeros((states - n, m))]), z

    def residuals(self, values: Array) -> Array:
        """y − Θz on consecutive rows, from row `history` on. The offset is still in it."""
        a, b = self.coefficients()
        p = self.orders.p
        first = self.history
        end = len(values)
        outputs = sum(values[first - lag : end - lag, :p] @ part.T for lag, part in enumerate(a, 1))
        inputs = sum(values[first - lag : end - lag, p:] @ part.T for lag, part in enumerate(b, self.delay))
        return values[first:, :p] - outputs - inputs


class Fitted(NamedTuple):
    """G and S, as means, are `gram_root`ᵀ `gram_root` and `residual_root`ᵀ `residual_root`. Both are triangular."""

    plant: Arx
    gram_root: Array
    residual_root: Array

    @property
    def size(self) -> float:
        """The logarithm of the root of det S."""
        return float(np.log(np.abs(np.diag(self.residual_root))).sum())

    def misfit(self, best: "Fitted") -> float:
        return float(np.linalg.norm(self.residual_root @ np.linalg.inv(best.residual_root), 2))


def filtered(values: Array, width: int, drift: int = 0) -> Array:
    """Three moving averages, less one of `drift` rows. The first rows of the result lack some of their window."""
    box = np.ones(width) / width
    kernel = np.convolve(np.convolve(box, box), box)
    if drift:
        kernel = np.convolve(kernel, (np.arange(drift) == 0) - 1 / drift)
    return np.column_stack([np.convolve(column, kernel)[: len(values)] for column in values.T])


class LaggedRegression:
    """The smoothed signals at all the lags of `orders`. Every fit with those or fewer lags uses the same rows."""

    def __init__(self, sample: LogSample, orders: Orders, smoothing: int) -> None:
        rows = sample.rows(Cleaning(sample.drift).history(orders, smoothing))
        self.orders = orders
        self.stride = 1 + len(rows) * orders.width // MOST_ENTRIES
        rows = rows[:: self.stride]
        signals = filtered(sample.values - sample.values.mean(axis=0), smoothing, sample.drift)
        lagged = [signals[rows - lag, : orders.p] for lag in range(orders.na + 1)]
        self._table = np.hstack(lagged + [signals[rows - lag, orders.p :] for lag in orders.input_lags])
        self._floor = ROUNDING * np.ptp(sample.values, axis=0)
        self.run = sample.run[rows]

    def fits(self, part: Any = slice(None)) -> "Fits":
        """On these of the rows, with each run's mean taken out."""
        table = self._table[part]
        _, edges, counts = np.unique(self.run[part], return_index=True, return_counts=True)
        if len(table):
            table = table - np.repeat(np.add.reduceat(table, edges) / counts[:, None], counts, axis=0)
        p, na, orders = self.orders.p, self.orders.na, self.orders
        floor = np.concatenate([np.tile(self._floor[:p], na + 1), np.tile(self._floor[p:], len(orders.input_lags))])
        root: Any = np.linalg.qr(np.vstack([table / np.sqrt(max(1, len(table))), np.diag(floor)]), mode="r")
        return Fits(orders, root, (len(table) - len(edges)) * self.stride)


class Fits(NamedTuple):
    """The fits at all delays.

    `root` is a triangular factor of the mean of vvᵀ. `samples` leaves one out for each run's offset.
    """

    orders: Orders
    root: Array
    samples: int

    def at(self, delay: int, na: int, nb: int) -> Fitted:
        p, m = self.orders.p, self.orders.m
        inputs = p * (self.orders.na + 1) + m * (delay - self.orders.delays.start)
        z = [*range(p, p * (na + 1)), *range(inputs, inputs + m * nb)]
        r: Any = np.linalg.qr(self.root[:, [*z, *range(p)]], mode="r")
        q = len(z)
        theta = np.linalg.solve(r[:q, :q], r[:q, q:]).T
        return Fitted(Arx(Orders(p, m, na, nb, range(delay, delay + 1)), delay, theta), r[:q, :q], r[q:, q:])

    def misfit_of(self, plant: Arx, best: Fitted) -> float:
        """Of a plant that was fitted to other rows."""
        centre = self.at(plant.delay, plant.orders.na, plant.orders.nb)
        root = np.vstack([centre.residual_root, centre.gram_root @ (plant.theta - centre.plant.theta).T])
        return centre._replace(residual_root=root).misfit(best)

    def best(self, delays: Iterable[int], na: int, nb: int) -> Fitted:
        return min((self.at(delay, na, nb) for delay in delays), key=lambda fitted: fitted.size)


def samples_needed(orders: Orders, smoothing: int) -> int:
    """With fewer, chance alone lets a large share of the disturbance mimic the signals."""
    return (orders.regressors + orders.p) * max(10, 4 * smoothing)
