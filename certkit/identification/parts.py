"""One regression in doubles, with the estimate and the set that its method gives."""

from abc import ABC, abstractmethod
from functools import cached_property
from math import log, sqrt
from typing import Any, ClassVar

import numpy as np
from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import rows_of, text
from certkit.checker.uncertainty import anytime, hoeffding
from certkit.checker.uncertainty.method import PRECISION
from certkit.checker.uncertainty.regression import Regression
from certkit.identification.shape import fitted_shape
from certkit.numerics.arrays import Array, symmetric_part
from certkit.numerics.rational import approx, decimal, floats, magnitude, on_grid, short_symmetric


class Part(ABC):
    """One regression. `directions` are orthonormal, and the log has the weight `weights` along each."""

    # The set's width falls about as the number of samples to the power of minus this.
    narrowing: ClassVar[float]

    def __init__(self, fit: Regression) -> None:
        self.fit = fit
        basis = np.eye(fit.k)
        if visible := fit.visible:
            basis = np.zeros((fit.g.nrows(), fit.k, fit.k))
            basis[:, visible.a, visible.b] = basis[:, visible.b, visible.a] = floats(visible.basis)
        white = np.linalg.inv(np.linalg.cholesky(floats(fit.gram)))
        self.weights, rotation = np.linalg.eigh(symmetric_part(white @ floats(fit.g) @ white.T))
        self.directions = np.tensordot(rotation.T @ white, basis, 1)
        self.balance = float(self.weights[0] / self.weights[-1]) if self.weights[-1] > 0 else 0.0
        self._b = rotation.T @ white @ floats(fit.b)[:, 0]

    @property
    @abstractmethod
    def usable(self) -> bool:
        """Whether the log gives a set."""

    @abstractmethod
    def shape(self, sensitivity: Array, linked: Array) -> Array:
        """C for the mean. For the second moment, a B with a low price tr(ZB)."""

    @abstractmethod
    def _least_radius(self, theta: fmpq_mat) -> arb: ...

    @abstractmethod
    def _own_fields(self, shape: Array, room: float) -> dict[str, Any]: ...

    def unseen_modes(self) -> Array:
        """How much each mode takes part in the least excited direction."""
        return np.linalg.norm(self.directions[0].reshape(self.fit.k, -1), axis=1)

    @cached_property
    def estimate(self) -> fmpq_mat:
        """Least squares, with nothing along the directions that the log does not show."""
        seen = self.weights > 1e-14 * self.weights[-1]
        value = np.tensordot(self._b[seen] / self.weights[seen], self.directions[seen], 1)
        return on_grid(value[:, None] if self.fit.is_mean else symmetric_part(value), 9 - magnitude(self.fit.scale))

    @cached_property
    def radius(self) -> fmpq:
        """The checker's own bound, rounded up."""
        least = self._least_radius(self.fit.coordinates(self.estimate))
        with precision(PRECISION):
            return decimal(least.upper().fmpq() * (1 + fmpq(1, 10**12)), 7, fmpq.ceil)

    @property
    def error_share(self) -> float:
        """The share of the radius that comes from the measurement error, and does not shrink with more data."""
        return approx(self.fit.scale) * sqrt(approx(self.fit.error)) / approx(self.radius)

    def narrowed(self, times: float) -> float:
        """The share of its width that the set would have, if the log were so many times as long."""
        return self.error_share + (1 - self.error_share) * times**-self.narrowing

    def witness(self, shape: Array, room: float) -> dict[str, Any]:
        estimate = rows_of(self.estimate.transpose())[0] if self.fit.is_mean else rows_of(self.estimate)
        return {"estimate": estimate, "radius": text(self.radius)} | self._own_fields(shape, room)


class EllipsoidPart(Part):
    """A regression whose set is an ellipsoid."""

    narrowing = 1 / 2.12

    @property
    def usable(self) -> bool:
        return bool(self.weights[0] > 0.07)

    @cached_property
    def level(self) -> int:
        """The j that gives the smallest set."""

        def size(j: int) -> float:
            prior = approx(anytime.ridge(j))
            odds = np.log1p(self.weights / prior).sum() + 2 * log((j + 1) * (j + 2) / approx(self.fit.delta))
            return float(odds * np.sum(1 / (self.weights - prior)))

        return min((j for j in range(40) if approx(anytime.ridge(j)) < 0.95 * self.weights[0]), key=size)

    def shape(self, sensitivity: Array, linked: Array) -> Array:
        lengths = approx(self.radius) / np.sqrt(self.weights - approx(anytime.ridge(self.level)))
        axes = (self.directions.T * lengths).T
        return axes.T @ axes if self.fit.is_mean else fitted_shape(axes, sensitivity, linked)

    def _least_radius(self, theta: fmpq_mat) -> arb:
        return anytime.least_radius(self.fit, theta, self.level)

    def _own_fields(self, shape: Array, room: float) -> dict[str, Any]:
        digits = 3 - int(np.log10(room)) + int(np.log10(np.linalg.cond(shape)))
        return {"level": str(self.level), "shape": rows_of(short_symmetric(shape * (1 + room), min(digits, 16)))}


class Ball(Part):
    """A regression whose set is a ball."""

    narrowing = 1 / 2

    @property
    def usable(self) -> bool:
        return self.balance > 1e-14 and self.fit.leverage > 0

    @cached_property
    def excitation(self) -> fmpq:
        return decimal(sqrt(self.weights[0]) * 0.9, 3)

    @property
    def error_share(self) -> float:
        return super().error_share / approx(self.excitation)

    def shape(self, sensitivity: Array, linked: Array) -> Array:
        return approx(self.radius) ** (1 + self.fit.is_mean) * np.eye(self.fit.k)

    def _least_radius(self, theta: fmpq_mat) -> arb:
        return hoeffding.least_radius(self.fit, theta, self.excitation)

    def _own_fields(self, shape: Array, room: float) -> dict[str, Any]:
        return {"excitation": text(self.excitation)}


PARTS: dict[str, type[EllipsoidPart | Ball]] = {anytime.Anytime.name: EllipsoidPart, hoeffding.Hoeffding.name: Ball}
