"""The Chernoff bound W̄ = tr(ZR) (Σ AᵢZAᵢ)⁻¹ that has the least price tr(SW̄), and its exact witness."""

from math import log, sqrt
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.rationals import rows_of, text
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.chernoff import CHOICES, odds
from certkit.checker.uncertainty.regression import Summary
from certkit.numerics.arrays import Array, symmetric_part
from certkit.numerics.rational import approx, floats, short_symmetric

MOST_LINKS = 1_024  # Ordered pairs of modes that act on a common state. A step of the search costs their square.


class Bound(NamedTuple):
    """W̄, with the Z and the p that give it."""

    moment: Array
    z: Array
    p: fmpq


class Chernoff:
    """The sums in doubles."""

    def __init__(self, statement: Statement, summary: Summary) -> None:
        linked = summary.place < len(summary.products) - 1
        self.k = statement.k
        first, self._second = np.nonzero(linked)
        self._starts = np.searchsorted(first, np.arange(self.k))
        places = summary.place[linked]
        self._products = summary.products[np.ix_(places, places)].astype(float) * approx(summary.unit)
        self._cc = floats(summary.cc)
        self._errors = approx(summary.squared_errors)
        self._margin = approx(statement.noise.bound) ** 2 * log(approx(odds(statement.noise)))
        sizes = np.linalg.eigvalsh(self._sandwich(np.eye(self.k)))
        self.usable = sizes[0] > 1e-9 * sizes[-1]

    @staticmethod
    def of(statement: Statement, summary: Summary) -> "Chernoff | None":
        """None if the method has no such bound, the modes are too many, or some noise never shows in the log."""
        if not statement.noise.estimator.unspent or np.sum(summary.place < len(summary.products) - 1) > MOST_LINKS:
            return None
        return found if (found := Chernoff(statement, summary)).usable else None

    def fitted(self, sensitivity: Array, times: float = 1.0) -> Bound:
        """For a log like this one that is so many times as long. The problem is convex in Z = LLᵀ."""
        from scipy.optimize import minimize

        k, one = self.k, np.eye(self.k)
        price = sensitivity / np.trace(sensitivity) + 1e-4 / k * one

        def weight(x: Array) -> Array:
            return x.reshape(k, k) @ x.reshape(k, k).T + 1e-6 / k * (x @ x) * one

        def objective(x: Array) -> tuple[float, Array]:
            z = weight(x)
            r = self._totals(z, times)[0]
            inverse = np.linalg.inv(self._sandwich(z))
            total, paid = np.vdot(z, r), np.vdot(price, inverse)
            slope = r / total - self._sandwich(inverse @ price @ inverse) / paid
            return float(np.log(total * paid)), 2 * ((slope @ x.reshape(k, k)).ravel() + 1e-6 / k * np.trace(slope) * x)

        values, vectors = np.linalg.eigh(self._sandwich(one))
        start = (vectors * (values[0] / values) ** 0.25).ravel()
        z = weight(minimize(objective, start, (), "L-BFGS-B", True, options={"maxiter": 60, "ftol": 1e-6}).x)
        r, p = self._totals(z, times)
        z = z / np.vdot(z, r)
        return Bound(symmetric_part(np.linalg.inv(self._sandwich(z))), z, p)

    def witness(self, bound: Bound, room: float) -> dict[str, Any]:
        """The `chernoff` of a confidence set, with each test passed by the share `room`."""
        z = short_symmetric(bound.z / (1 + room), 11)
        moment = np.linalg.inv(self._sandwich(floats(z))) * (1 + room)
        digits = min(3 - int(np.log10(room)) + int(np.log10(np.linalg.cond(moment))), 16)
        return {"p": text(bound.p), "Z": rows_of(z), "bound": rows_of(short_symmetric(moment, digits))}

    def _sandwich(self, z: Array) -> Array:
        """Σ AᵢZAᵢ."""
        terms = self._products * z[np.ix_(self._second, self._second)]
        return symmetric_part(np.add.reduceat(np.add.reduceat(terms, self._starts, 0), self._starts, 1))

    def _totals(self, z: Array, times: float) -> tuple[Array, fmpq]:
        """R, divided by `times`, for the p and the allowance for errors that make tr(ZR) least; and that p."""
        one = np.eye(self.k)
        tiny = 1e-30 * self._margin * np.trace(z)
        ratio = sqrt((self._errors * np.trace(z) + tiny) / (max(np.vdot(z, self._cc), 0) + tiny))
        observed = (1 + ratio) * self._cc + (1 + 1 / ratio) * self._errors * one
        options = [((self._margin / times * one - log(1 - approx(p)) * observed) / approx(p), p) for p in CHOICES]
        return min(options, key=lambda option: np.vdot(z, option[0]))
