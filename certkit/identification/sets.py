"""Confidence sets from the sums, shaped to the problem; and their exact witness for the checker."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.core.rationals import text
from certkit.checker.errors import Rejected
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.confidence import ConfidenceSet
from certkit.checker.uncertainty.ranks import logged_modes
from certkit.checker.uncertainty.regression import Summary, linked_pairs
from certkit.identification.chernoff import Bound, Chernoff
from certkit.identification.parts import PARTS
from certkit.numerics.arrays import Array
from certkit.numerics.rational import decimal, floats

# The room that a witness leaves for rounding, tried in turn.
ROOMS = (1e-4, 1e-2, 0.5)


class Shape(NamedTuple):
    """Ŵ and B; with a nominal mode also μ̂, C and the t of the covariance bound. `chernoff` replaces Ŵ + B."""

    moment: Array
    b: Array
    mean: Array
    c: Array | None
    split: float
    chernoff: Bound | None = None

    def covariance_bound(self, share: float = 1.0) -> Array:
        """Σ̄, if the set were this share of its size."""
        moment = self.moment + share * (self.chernoff.moment - self.moment if self.chernoff else self.b)
        if self.c is None:
            return moment
        t = min(1.0, self.split * share)
        return moment - (1 - t) * np.outer(self.mean, self.mean) + (1 / t - 1) * share**2 * self.c


class Fit:
    """Both regressions. Unless `usable`, the log gives estimates but no confidence set.

    A sensitivity is a k × k matrix Z ⪰ 0 such that what is to be proved gets worse by tr(ZB) when B is added to the
    noise's covariance. Without one, Z = I.
    """

    def __init__(self, statement: Statement, summary: Summary) -> None:
        self.statement, self.summary = statement, summary
        self.parts = [PARTS[statement.noise.method](fit) for fit in (summary.moment, summary.mean) if fit]
        self.usable = all(part.usable for part in self.parts)
        self._last: tuple[Array, Array] | None = None  # A sensitivity and its B, which takes long with many modes.

    def confidence_sets(self, sensitivity: Array | None = None) -> Iterator[dict[str, Any]]:
        """Witnesses that the checker accepts as a `confidence_set`, the best for this sensitivity first.

        There are at most two, with and without the Chernoff bound, and none if the log is too short.
        """
        shapes = self.shapes(sensitivity) if self.usable else []
        for shape in sorted(shapes, key=lambda shape: self.price(shape, sensitivity)):
            for witness in (self.witness(shape, room) for room in ROOMS):
                try:
                    ConfidenceSet(self.statement, self.summary, witness)
                except Rejected:
                    continue
                yield witness
                break

    def shape(self, sensitivity: Array | None = None) -> Shape:
        """The set that adds least to tr(Z Σ̄)."""
        return min(self.shapes(sensitivity), key=lambda shape: self.price(shape, sensitivity))

    def price(self, shape: Shape, sensitivity: Array | None) -> float:
        return float(np.vdot(self._normalised(sensitivity), shape.covariance_bound()))

    def shapes(self, sensitivity: Array | None = None, times: float = 1.0) -> list[Shape]:
        """The method's own set, and then the one with the Chernoff bound if there is one.

        With `times`, they are estimates for a log that is so many times as long, and have no witness.
        """
        z = self._normalised(sensitivity)
        moment, *rest = self.parts
        if not (self._last and np.array_equal(self._last[0], z)):
            self._last = z, moment.shape(z, self._linked)
        b = self._last[1] * moment.narrowed(times)
        own = Shape(floats(moment.estimate), b, np.zeros(len(z)), None, 1.0)
        for part in rest:
            mean = floats(part.estimate)[:, 0]
            c = part.shape(z, self._linked) * part.narrowed(times) ** 2
            c = np.where(np.abs(c) > 1e-12 * np.abs(c).max(), c, 0)
            own = own._replace(mean=mean, c=c, split=float(np.sqrt(np.vdot(z, c) / (mean @ z @ mean + 1e-300))))
        with suppress(np.linalg.LinAlgError):
            if self._chernoff:
                return [own, own._replace(chernoff=self._chernoff.fitted(z, times))]
        return [own]

    def witness(self, shape: Shape, room: float = ROOMS[0]) -> dict[str, Any]:
        """The `confidence_set` of a certificate, with the shapes larger by the share `room`."""
        result: dict[str, Any] = {"moment": self.parts[0].witness(shape.b, room)}
        if shape.c is not None:
            lower = np.clip(np.sqrt(self._mean_error_effect(shape.c)), 1e-6, 0.5)
            result["mean"] = self.parts[1].witness(shape.c, room)
            result["split"] = text(decimal(np.clip(shape.split, 1e-9, 1), 3))
            result["lower_split"] = text(decimal(lower, 2))
        if shape.chernoff and self._chernoff:
            result["chernoff"] = self._chernoff.witness(shape.chernoff, room)
        return result

    def extrapolated(self) -> "Fit | None":
        """For an estimate of the samples needed, never for a proof: the fit of so many logs like this as give a set."""
        weakest = min(part.weights[0] for part in self.parts)
        if self.statement.noise.estimator.needs_independent_runs or min(part.balance for part in self.parts) < 1e-9:
            return None
        times = np.frompyfunc(lambda word: str(int(word) * ceil(2 / weakest)), 1, 1)
        data = self.summary.source
        sums = {name: np.array(times(words)).tolist() for name, words in data["sums"].items()}
        longer = data | {"samples": times(data["samples"]), "sums": sums}
        return (
            Fit(self.statement, Summary(self.statement, longer)) if 2 / weakest * self.summary.samples < 1e15 else None
        )

    @cached_property
    def _chernoff(self) -> Chernoff | None:
        return Chernoff.of(self.statement, self.summary)

    @cached_property
    def _linked(self) -> Array:
        pattern = np.zeros((self.statement.k,) * 2)
        for a, b in linked_pairs(logged_modes(self.statement)):
            pattern[a, b] = pattern[b, a] = 1
        return pattern

    def _normalised(self, sensitivity: Array | None) -> Array:
        if sensitivity is None or not 0 < np.trace(sensitivity) < np.inf:
            sensitivity = np.eye(self.statement.k)
        return sensitivity / np.trace(sensitivity)

    def _mean_error_effect(self, c: Array) -> float:
        """What the mean's error does to the next state, beside a state of the same size: a guide for τ."""
        modes = np.array([floats(mode) for mode in self.statement.at([]).modes])[:, :, : self.statement.n]
        return abs(float(np.einsum("ab,aij,bji->", c, modes, modes))) or float(np.trace(c)) * 1e-2
