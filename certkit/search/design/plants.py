"""The plants of the family in doubles, without a controller."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.base import MeanError
from certkit.numerics.arrays import Array
from certkit.numerics.held_step import held_step, uncorrelated
from certkit.numerics.rational import approx, floats
from certkit.search.boxes import Point
from certkit.search.family.polynomials import Function


@dataclass(frozen=True)
class DesignPlant:
    """x⁺, or dx/dt, is (parts[0] + Σ vₖ parts[k]) (x, u) + noise w, with v and w white and of unit variance.

    `growth` is what this plant's loop may have beyond that of the real one: the logarithm of a factor on the rate.
    """

    parts: Array
    noise: Array
    output: Array
    growth: float = 0.0

    @property
    def n(self) -> int:
        return self.parts.shape[1]

    @property
    def m(self) -> int:
        return self.parts.shape[2] - self.n

    @property
    def signals(self) -> Array:
        """The outputs, states and inputs, as maps of (x, u)."""
        return np.vstack([self.output, np.eye(self.n + self.m)])


class DesignPlants:
    """Makes the family's plant at any point. A sampled plant comes with its exact moments over one sample."""

    def __init__(self, loop: Loop) -> None:
        self.statement = loop.statement
        model = loop.models[0]
        axes = len(loop.statement.box)
        self._mean, self._covariance, self._output = (
            Function(part, axes) for part in (model.mean, model.covariance, model.output)
        )
        self._modes = [Function(mode, axes) for mode in model.modes]
        self._error = floats(model.mismatch.size) if isinstance(model.mismatch, MeanError) else None

    @cached_property
    def has_mean_error(self) -> bool:
        return self._error is not None and bool(self._error.any())

    def at(self, point: Point, young: float | None = None) -> DesignPlant:
        """With the noise's mean as estimated; or a plant that stands above every mean, by Young's inequality."""
        place = np.array([approx(x) for x in point])
        mean = self._mean(place)
        covariance = self._covariance(place)
        if young and self._error is not None:
            covariance = covariance / (1 + young) + self._error / young
        return self._plant(place, mean, covariance, -np.log1p(young or 0.0))

    def extremes(self, point: Point) -> list[DesignPlant]:
        """With the noise's mean held at either end of each axis of its error."""
        if self._error is None:
            return []
        place = np.array([approx(x) for x in point])
        errors = uncorrelated(self._error, self._modes_at(place))
        mean = self._mean(place)
        covariance = self._covariance(place)
        return [self._plant(place, mean + sign * error, covariance) for error in errors for sign in (1, -1)]

    def _modes_at(self, place: Array) -> Array:
        return np.array([mode(place) for mode in self._modes]).reshape(-1, *self._mean(place).shape)

    def _plant(self, place: Array, mean: Array, covariance: Array, growth: float = 0.0) -> DesignPlant:
        st = self.statement
        parts = np.concatenate([[mean], uncorrelated(covariance, self._modes_at(place))])
        parts = held_step(parts, approx(st.dt)) if st.is_sampled else parts
        if not np.isfinite(parts).all():
            raise np.linalg.LinAlgError("the model is beyond the range of doubles")
        # What the additive noise shares with the multiplicative one moves only the mean of the state, which is zero.
        noise, parts = parts[1:, :, -1].T, parts[:, :, :-1]
        kept = parts.any(axis=(1, 2)) | (np.arange(len(parts)) == 0)
        return DesignPlant(parts[kept], noise[:, noise.any(axis=0)], self._output(place)[:, :-1], growth)
