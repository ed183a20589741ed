"""All that the controller faces: the plant with its sensor and actuator, as a few linear systems drawn at random."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.numerics.arrays import Array
from certkit.search.design.regulator import Units


class Objective(NamedTuple):
    """The mean square of `rows` (x, u), under white noise that is made up for the design.

    `process` takes some of it to the state, and `measurement` is its rms on what the sensor reads. The additive noise
    that the problem states comes on top if `is_stated`.
    """

    rows: Array
    process: Array
    measurement: Array
    is_stated: bool = False


class Perturbation(NamedTuple):
    """A matrix on the plant's inputs, which may be complex; further samples of delay; another loss on one side."""

    gain: Any = None
    delay: int = 0
    loss: tuple[str, fmpq] | None = None
    without_bursts: bool = False


STATED = Perturbation()


@dataclass(frozen=True)
class OpenLoop:
    """The loop with its controller left out.

    Each of `maps` takes (state, command, noise) to (next state, reading, what costs), in balanced units.

    With its chance it is drawn when the chain of bursts is in the state `before`, and leaves that in the state `after`.
    `shares` is the chain's stationary distribution. An analogue loop has rates of change for next states, and the
    scatter of its maps is white noise.

    The closed loop counts as stable if its growth, the logarithm of its rate, is below `growth`. `floor` is the share
    of the largest weight and noise that every state gets. `offset` is added to the controller. `disturbance` is for a
    `Game`.
    """

    maps: Any
    chances: Array
    before: Any
    after: Any
    shares: Array
    units: Units
    is_analogue: bool
    growth: float = 0.0
    floor: float = 1e-10
    weight: float = 1.0
    offset: Any = 0.0
    disturbance: Any = 0.0

    @property
    def sizes(self) -> tuple[int, int, int]:
        """Those of the state, the command and the reading."""
        return len(self.units.states), len(self.units.inputs), len(self.units.read)

    @cached_property
    def mean(self) -> Any:
        return np.tensordot(self.chances * self.shares[self.before], self.maps, 1)

    @cached_property
    def weights(self) -> Array:
        """The stage cost as a form of (state, command)."""
        n, m, p = self.sizes
        rows = self.maps[:, n + p :, : n + m]
        return np.tensordot(self.chances * self.shares[self.before], rows.conj().mT @ rows, 1).real

    @cached_property
    def noises(self) -> Array:
        """The covariance of the additive noise on (next state, reading)."""
        n, m, p = self.sizes
        columns = self.maps[:, : n + p, n + m :]
        return np.tensordot(self.chances * self.shares[self.before], columns @ columns.conj().mT, 1).real

    @cached_property
    def floors(self) -> tuple[float, float]:
        weight, noise = (self.floor * (np.diag(form).max() or 1.0) for form in (self.weights, self.noises))
        return weight, noise

    @cached_property
    def has_feedthrough(self) -> bool:
        """Whether a command can reach the reading within its own sample."""
        n, m, p = self.sizes
        return bool(self.maps[:, n : n + p, n : n + m].any())

    def has_form_of(self, other: "OpenLoop") -> bool:
        return self.maps.shape == other.maps.shape and self.sizes == other.sizes

    def towards(self, other: "OpenLoop", share: float) -> "OpenLoop":
        """The loop that lies this share of the way to another of its form."""
        names = "maps", "chances", "shares", "growth", "offset", "disturbance"
        return replace(self, **{x: (1 - share) * getattr(self, x) + share * getattr(other, x) for x in names})

    def with_less_noise(self, share: float) -> "OpenLoop":
        """With this share taken off the variance of everything that multiplies the state and the command."""
        n, m, p = self.sizes
        maps = self.maps.copy()
        mean = self.mean[: n + p, : n + m]
        maps[:, : n + p, : n + m] = mean + np.sqrt(1 - share) * (maps[:, : n + p, : n + m] - mean)
        return replace(self, maps=maps)
