"""Many runs of a scenario at once, in floating point, on the checker's own matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.runs import Runs
from certkit.checker.scenarios.sample import SampleMap
from certkit.checker.scenarios.taylor import Array
from certkit.search.boxes import Point


class SimulatedMember:
    """One plant and start. Its matrices act on the states, the number 1, the shares and the nodes, in that order.

    `shown` has a row for each part of a sample and each of the `signals`.
    """

    def __init__(self, runs: Runs, point: Point, plan: Plan) -> None:
        self.point = point
        (self.sample,) = runs.samples([(x, x) for x in point], plan, True)
        sample, circuit, flow = self.sample, runs.circuit, self.sample.flow
        self.order = n = len(sample.states)
        self.signals = [*circuit.held, *circuit.flowing]
        self.sources = [name for name, _ in sample.sources[:1]] + list(circuit.shares)
        places = [*range(n), *(n + self.sources.index(name) for name, _ in sample.sources)]
        places += range(n + len(self.sources), n + len(self.sources) + len(sample.nodes))
        instant = np.zeros((sample.instant.height, n + len(self.sources) + len(sample.nodes)))
        instant[:, places] = sample.instant.centre.T
        self.columns = columns = instant[sample.columns]
        self.excess = instant[: len(sample.nodes)]
        self.motion = np.vstack([sample.end.centre.T @ columns, instant[sample.columns.stop :]])
        held = instant[len(sample.nodes) + 1 : sample.watched.stop]
        knots = (sample.knots.centre.T @ columns).reshape(
            flow.corners.max() + 1, len(circuit.flowing), instant.shape[1]
        )
        self.shown = np.stack([np.vstack([held, knots[block]]) for block in flow.corners[:, 0, 0]])
        self.start = sample.start.terms[0]

    def linearised(self, active: Sequence[bool] = ()) -> Array:
        """The matrix of the states while these nodes are not zero."""
        values = np.eye(self.motion.shape[1], self.order)
        for row in np.flatnonzero(active):
            values[row - len(self.excess)] = self.excess[row] @ values
        return self.motion @ values

    def sensitivities(self, samples: int) -> Array:
        """By sample, signal and state: how the signals depend on the state so long before, without limits."""
        rows = self.shown[:1, :, : self.order]
        power = self.linearised()
        while len(rows) < samples:
            rows = np.concatenate([rows, rows @ power])
            power = power @ power
        return rows[:samples]

    def pulses(self, samples: int) -> Array:
        """By sample, signal and share: the answer to a share of 1 in the first sample."""
        shares = slice(self.order + 1, self.order + len(self.sources))
        return np.concatenate([self.shown[:1, :, shares], self.sensitivities(samples - 1) @ self.motion[:, shares]])


class Stage(NamedTuple):
    """Some samples of each run: the variables by sample and run, and the signals by sample, run, part and signal."""

    variables: Array
    signals: Array


class Simulation:
    """The members side by side. States that a member lacks are zero, and come last among the states."""

    def __init__(self, members: Sequence[SimulatedMember]) -> None:
        self.members = members
        self.order = n = max(member.order for member in members)
        self._nodes = members[0].sample.nodes
        self._first_node = n + len(members[0].sources)

        def widened(member: SimulatedMember, matrix: Array) -> Array:
            return np.insert(matrix, [member.order] * (n - member.order), 0, axis=-1)

        self._excess = np.array([widened(x, x.excess) for x in members])
        self._shown = np.array([widened(x, x.shown) for x in members])
        self._motion = np.array([np.pad(widened(x, x.motion), [(0, n - x.order), (0, 0)]) for x in members])
        self._state = np.array([np.pad(x.start, (0, n - x.order)) for x in members])[..., None]
        # The nodes that were not zero in the last sample, by run.
        self.active = np.zeros((len(members), len(self._nodes)), dtype=bool)

    def advance(self, samples: int, shares: Array | None = None) -> Stage:
        """`shares` is by sample, run and signal. Without it each ranged signal is at its middle."""
        n, first = self.order, self._first_node
        variables = np.zeros((samples, len(self.members), self._motion.shape[2], 1))
        variables[:, :, n] = 1
        if shares is not None:
            variables[:, :, n + 1 : first, 0] = shares
        ramps = self.members[0].sample.ramps
        for now in variables:
            now[:, :n] = self._state
            if len(ramps) and (excess := self._excess @ now)[:, ramps].max() > 0:
                for row, switches, _ in self._nodes:
                    is_on = excess[:, list(switches or [row])].max(1) > 0
                    if is_on.any():
                        now[:, first + row] = excess[:, row] * is_on
                        excess += self._excess[:, :, first + row, None] * now[:, None, first + row]
            self._state = self._motion @ now
        self.active = variables[-1, :, first:, 0] != 0
        for node in self._nodes:
            self.active[:, node.row] = self.active[:, list(node.ramps or [node.row])].any(1)
        runs, parts, count, width = self._shown.shape
        signals = variables[..., 0].transpose(1, 0, 2) @ self._shown.reshape(runs, -1, width).transpose(0, 2, 1)
        return Stage(variables[..., 0], signals.reshape(runs, samples, parts, count).transpose(1, 0, 2, 3))

    def reached(self, stage: Stage) -> dict[str, Array]:
        """For each limit, how far each run has passed it, summed over its samples."""
        found: dict[str, Array] = {}
        for row, switches, label in self._nodes:
            if not switches:
                found[label] = found.get(label, 0) + stage.variables[:, :, self._first_node + row].sum(0)
        return found


def sample_seconds(sample: SampleMap) -> fmpq:
    return sample.flow.length * sample.plan.parts
