"""Assembling an open loop from a plant and the checker's diagram of its links.

Only second moments matter, so k independent noises are replaced by the k + 1 corners of a simplex that has theirs.
"""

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
from certkit.search.design.open_loop import Objective, OpenLoop, Perturbation
from certkit.search.design.plants import DesignPlant
from certkit.search.design.regulator import Units


def simplex(count: int) -> Array:
    """Rows that have zero mean and unit covariance if one is drawn at random."""
    return helmert(count + 1).T * np.sqrt(count + 1)


class _Draw(NamedTuple):
    """What happens on one side in one sample: the chain's step, whether the packet is lost, and the random gains."""

    chance: float
    before: int
    after: int
    lost: bool
    gains: Array


def _draws(side: Channel, change: Perturbation) -> tuple[list[_Draw], Array]:
    """What can happen on one side in one sample, and the stationary distribution of its chain."""
    loss = change.loss[1] if change.loss and change.loss[0] == side.side else side.loss or fmpq(0)
    sizes = np.sqrt([approx(x) for x in side.gain_variance])
    shares = np.array([approx(1 - loss), approx(loss)])
    gains = 1 + simplex(len(sizes[sizes > 0])) @ np.diag(sizes)[sizes > 0]
    if side.burst is None or change.without_bursts:
        outcomes = [(share, 0, 0, lost) for share, lost in zip(shares, (False, True)) if share]
        shares = np.ones(1)
    else:
        outcomes = [(approx(o.chance.value[0, 0]), *o[:3]) for o in side.outcomes(Parametric.of(side.onset(loss)))]
    return [_Draw(x[0] / len(gains), x[1], x[2], x[3], row) for x, row in product(outcomes, gains)], shares


def _linked(link: Link, source: Any, drawn: dict[str, _Draw]) -> Any:
    """One term of a signal, under these draws."""
    noise = prod(drawn[side].gains[channel] - 1 for side, _, channel in link.draws)
    return noise * (source if link.factor is None else floats(link.factor.value) @ source)


class _Signals:
    """The signals of one sample, each as a map of the stored states, the command and the noises, in that order.

    `stores` has the units of each stored state, and `steps` the plant's equally likely maps of (x, u).
    """

    def __init__(
        self, st: Statement, plant: DesignPlant, units: Units, objective: Objective, change: Perturbation
    ) -> None:
        self._st = st
        self._plant = plant
        self._objective = objective
        self._change = change
        delays = {"sensor": st.sensor.delay, "actuator": st.actuator.delay + change.delay}
        self.stores = {"plant": units.states}
        for side, unit in zip(st.channels, (units.read, units.inputs)):
            self.stores |= {f"{side.side} {i}": unit for i in [*range(delays[side.side]), *["hold"] * side.holds]}
        self._process = np.hstack([objective.process, plant.noise * objective.is_stated]) / np.sqrt(units.speed)
        noises = {"process": self._process.shape[1], "sensor": st.sensor.width, "actuator": plant.m}
        columns = self.stores | {"command": units.inputs} | {name: np.ones(count) for name, count in noises.items()}
        starts = list(accumulate(map(len, columns.values()), initial=0))
        basis = np.diag(1 / np.concatenate(list(columns.values())))
        self._given: dict[str, Any] = {f"{x.side} hold": np.zeros((x.width, len(basis))) for x in st.channels}
        self._given |= {name: basis[start:end] for name, start, end in zip(columns, starts, starts[1:])}
        sensor, actuator = (np.array([*map(approx, side.noise_rms)]) * objective.is_stated for side in st.channels)
        sensor = np.hypot(sensor, objective.measurement) * np.sqrt(units.speed)
        self._added = {"sensor noise": sensor[:, None] * self._given["sensor"]}
        self._added["actuator noise"] = actuator[:, None] * self._given["actuator"]
        scatter = np.tensordot(simplex(len(plant.parts) - 1), plant.parts[1:], 1)
        self.steps = plant.parts[0] / units.speed + scatter / np.sqrt(units.speed)

    def maps(self, draws: tuple[_Draw, _Draw]) -> Any:
        """Under these draws at the sensor and the actuator, for each step: next state, reading, and what costs."""
        st = self._st
        gain = self._change.gain
        given = dict(self._given)
        m, p = self._plant.m, st.sensor.width
        drawn = {side.side: draw for side, draw in zip(st.channels, draws)}
        lost = {side for side in drawn if drawn[side].lost}
        no_controller = Running(zeros(0, 0), zeros(0, p), zeros(m, 0), zeros(m, p))
        diagram = Wiring(st, zeros(p, st.n + m), no_controller, Change(delay=self._change.delay), lost)

        def value(name: str) -> Any:
            if name not in given:
                links = [link for link in diagram.links[name] if link.source != "disturbance"]
                given[name] = sum((_linked(x, value(x.source), drawn) for x in links), self._added.get(name, 0))
            return given[name]

        z = np.vstack([given["plant"], value(INPUTS) if gain is None else gain @ value(INPUTS)])
        given["measured"] = self._plant.output @ z if st.reads_outputs else given["plant"]
        kept = [value(diagram.stores[name]) for name in self.stores if name != "plant"]
        rest = np.vstack([*kept, value(OUTPUTS), self._objective.rows @ z])
        moved = self.steps @ z + self._process @ given["process"]
        return np.concatenate([moved, np.tile(rest, (len(moved), 1, 1))], axis=1)


def assemble(st: Statement, plant: DesignPlant, units: Units, objective: Objective, change: Perturbation) -> OpenLoop:
    """The checker's diagram of the links, with the plant in doubles, and open where the controller will be."""
    signals = _Signals(st, plant, units, objective, change)
    (sensor, first), (actuator, second) = (_draws(side, change) for side in st.channels)
    pairs = list(product(sensor, actuator))
    count = len(signals.steps)
    states = np.concatenate(list(signals.stores.values()))
    stack = np.concatenate([signals.maps(pair) for pair in pairs])
    stack[:, : len(states) + st.sensor.width] *= np.concatenate([states, units.read])[:, None]
    used = stack.any(axis=(0, 1)) | (np.arange(stack.shape[2]) < len(states) + plant.m)
    return OpenLoop(
        stack[:, :, used],
        np.repeat([a.chance * b.chance / count for a, b in pairs], count),
        np.repeat([a.before * len(second) + b.before for a, b in pairs], count),
        np.repeat([a.after * len(second) + b.after for a, b in pairs], count),
        np.kron(first, second),
        units._replace(states=states),
        st.is_analogue,
        plant.growth,
    )
