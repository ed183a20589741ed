"""All that the controller faces: the plant with its sensor and actuator, as a few linear systems drawn at random.

Only second moments matter, so k independent noises are replaced by the k + 1 corners of a simplex that has theirs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy.linalg import helmert

from certkit.checker.core.parametric import Parametric, zeros
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.controller import Running
from certkit.checker.loop.diagram import Link
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import INPUTS, OUTPUTS, Change, Wiring
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, floats
from certkit.search.design.plants import DesignPlant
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
    """Each of `maps` takes (state, command, noise) to (next state, reading, what costs), in balanced units.

    With its chance it is drawn when the chain of bursts is in the state `before`, and leaves that in the state `after`.
    `shares` is the chain's stationary distribution. An analogue loop has rates of change for next states, and the
    scatter of its maps is white noise.

    The closed loop counts as stable if its growth, the logarithm of its rate, is below `growth`. `floor` is the share
    of the largest weight and noise that every state gets. `offset` is added to the controller.
    `disturbance` is for a `Game`.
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
        (n, m, p), maps = self.sizes, self.maps.copy()
        mean = self.mean[: n + p, : n + m]
        maps[:, : n + p, : n + m] = mean + np.sqrt(1 - share) * (maps[:, : n + p, : n + m] - mean)
        return replace(self, maps=maps)


def simplex(count: int) -> Array:
    """Rows that have zero mean and unit covariance if one is drawn at random."""
    return helmert(count + 1).T * np.sqrt(count + 1)


class _Draw(NamedTuple):
    chance: float
    before: int
    after: int
    lost: bool
    gains: Array


def _draws(side: Channel, change: Perturbation) -> tuple[list[_Draw], Array]:
    """What can happen on one side in one sample, and the stationary distribution of its chain."""
    loss = change.loss[1] if change.loss and change.loss[0] == side.side else side.loss or fmpq(0)
    sizes, shares = np.sqrt([approx(x) for x in side.gain_variance]), np.array([approx(1 - loss), approx(loss)])
    gains = 1 + simplex(len(sizes[sizes > 0])) @ np.diag(sizes)[sizes > 0]
    if side.burst is None or change.without_bursts:
        outcomes, shares = [(share, 0, 0, lost) for share, lost in zip(shares, (False, True)) if share], np.ones(1)
    else:
        outcomes = [(approx(o.chance.value[0, 0]), *o[:3]) for o in side.outcomes(Parametric.of(side.onset(loss)))]
    return [_Draw(x[0] / len(gains), x[1], x[2], x[3], row) for x, row in product(outcomes, gains)], shares


def _linked(link: Link, source: Any, drawn: dict[str, _Draw]) -> Any:
    """One term of a signal, under these draws."""
    noise = prod(drawn[side].gains[channel] - 1 for side, _, channel in link.draws)
    return noise * (source if link.factor is None else floats(link.factor.value) @ source)


def assemble(st: Statement, plant: DesignPlant, units: Units, objective: Objective, change: Perturbation) -> OpenLoop:
    """The checker's diagram of the links, with the plant in doubles, and open where the controller will be."""
    m, p = plant.m, st.sensor.width
    delays = {"sensor": st.sensor.delay, "actuator": st.actuator.delay + change.delay}
    stores = {"plant": units.states}
    for side, unit in zip(st.channels, (units.read, units.inputs)):
        stores |= {f"{side.side} {i}": unit for i in [*range(delays[side.side]), *["hold"] * side.holds]}
    sensor_rms, actuator_rms = (np.array([*map(approx, side.noise_rms)]) * objective.is_stated for side in st.channels)
    sensor_rms = np.hypot(sensor_rms, objective.measurement) * np.sqrt(units.speed)
    process = np.hstack([objective.process, plant.noise * objective.is_stated]) / np.sqrt(units.speed)
    columns = stores | {"command": units.inputs}
    columns |= {"process": np.ones(process.shape[1]), "sensor": np.ones(p), "actuator": np.ones(m)}
    starts = list(accumulate(map(len, columns.values()), initial=0))
    basis = np.diag(1 / np.concatenate(list(columns.values())))
    signal = {name: basis[start:end] for name, start, end in zip(columns, starts, starts[1:])}
    scatter = np.tensordot(simplex(len(plant.parts) - 1), plant.parts[1:], 1)
    steps = plant.parts[0] / units.speed + scatter / np.sqrt(units.speed)

    added = {"sensor noise": sensor_rms[:, None] * signal["sensor"]}
    added["actuator noise"] = actuator_rms[:, None] * signal["actuator"]
    nothing = zeros(p, st.n + m), Running(zeros(0, 0), zeros(0, p), zeros(m, 0), zeros(m, p))

    def maps(*draws: _Draw) -> Any:
        drawn = {side.side: draw for side, draw in zip(st.channels, draws)}
        diagram = Wiring(st, *nothing, Change(delay=change.delay), {side for side in drawn if drawn[side].lost})
        given = {f"{side.side} hold": np.zeros((side.width, len(basis))) for side in st.channels} | signal

        def value(name: str) -> Any:
            if name not in given:
                links = [link for link in diagram.links[name] if link.source != "disturbance"]
                given[name] = sum((_linked(link, value(link.source), drawn) for link in links), added.get(name, 0))
            return given[name]

        z = np.vstack([signal["plant"], value(INPUTS) if change.gain is None else change.gain @ value(INPUTS)])
        given["measured"] = plant.output @ z if st.reads_outputs else signal["plant"]
        kept = [value(diagram.stores[name]) for name in stores if name != "plant"]
        rest = np.vstack([*kept, value(OUTPUTS), objective.rows @ z])
        return np.concatenate([steps @ z + process @ signal["process"], np.tile(rest, (len(steps), 1, 1))], axis=1)

    (sensor, first), (actuator, second) = (_draws(side, change) for side in st.channels)
    pairs, states = list(product(sensor, actuator)), np.concatenate(list(stores.values()))
    stack = np.concatenate([maps(*pair) for pair in pairs])
    stack[:, : len(states) + p] *= np.concatenate([states, units.read])[:, None]
    used = stack.any(axis=(0, 1)) | (np.arange(len(basis)) < len(states) + m)
    return OpenLoop(
        stack[:, :, used],
        np.repeat([a.chance * b.chance / len(steps) for a, b in pairs], len(steps)),
        np.repeat([a.before * len(second) + b.before for a, b in pairs], len(steps)),
        np.repeat([a.after * len(second) + b.after for a, b in pairs], len(steps)),
        np.kron(first, second),
        units._replace(states=states),
        st.is_analogue,
        plant.growth,
    )
