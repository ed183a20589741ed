"""The stated loop as a network: the plant, the controller, and the delays between them."""

from collections.abc import Collection, Mapping, Sequence

from flint import fmpq, fmpq_mat

from certkit.checker.core.parametric import Parametric, blocks
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.pipeline.runs.lines import Lines
from certkit.pipeline.runs.network import NOW, Network, Sum, later, plus, unit, weighted


class WiredLoop(Network):
    """One member's network.

    `point` has a value for each axis of the loop's box. The outside signals that are not `driven` are zero. `signals`
    has each signal by the user's name, which for an input is the controller's command. A driven one is the variable of
    its own name.
    """

    def __init__(
        self, loop: Loop, point: Sequence[fmpq], start: Mapping[str, fmpq], driven: Collection[str], sample: fmpq
    ) -> None:
        super().__init__(sample)
        self._loop = loop
        self._statement = st = loop.statement
        self._setting = Setting([Parametric.of(x) for x in point], set())
        self._constants = dict(zip(st.reader.names, point))
        self._outside = {name: unit(name) if name in driven else {} for name in st.outside}
        self._free = {name: unit(name) for name in driven if name not in st.outside}
        plant = self._plant(start)
        controller = self._controller() if st.m else {}
        self.signals = {name: unit(name) for name in driven} | plant
        self.signals |= {name: value for name, value in (controller | self._outside).items() if name not in plant}

    def _plant(self, start: Mapping[str, fmpq]) -> dict[str, Sum]:
        st = self._statement
        received = [plus(unit(f"input {i}"), self._free.get(f"{x}_load", {})) for i, x in enumerate(st.inputs)]
        times = [st.reader.value(time, list(self._constants.values())) for time in st.input_dead_times]
        if st.equations:
            reads = self._outside | dict(zip(st.inputs, received))
            named = Lines(self, st.equations, self._constants, reads, dict(zip(st.inputs, times)), start).signals
            outputs = [named[name] for name in st.outputs]
            self._read = [named[name] for name in st.read]
            return dict(zip(st.outputs, outputs)) | named
        names = [f"plant {i}" for i in range(st.n)]
        states = list(map(unit, names))
        z = [*states, *map(later, received, times)]
        stated = st.over(self._setting)
        for name, own, motion in zip(names, st.states, _times(stated.nominal.value, z)):
            self.state(name, motion, st.is_continuous, start.get(own, NOW))
        outputs = _times(stated.output.value, z)
        self._read = outputs if st.reads_outputs else states
        named = {}
        for name, value in [*zip(st.outputs, outputs), *zip(st.states, states)]:
            named.setdefault(name, value)
        return named

    def _controller(self) -> dict[str, Sum]:
        st, controller = self._statement, self._loop.controller
        read = self._read if st.is_analogue else [self.sampled(value, st.sensor.delay) for value in self._read]
        if controller.equations:
            reads = self._outside | dict(zip(st.outputs, read))
            named = Lines(self, controller.equations, self._constants, reads, {}, {}).signals
            commands = [named[name] for name in st.inputs]
        else:
            read = [plus(value, self._free.get(f"{name}_target", {}), -1) for value, name in zip(read, st.read)]
            for _ in range(controller.derivatives):
                read.append(self.slope_of(read[-1]))
            a, b, c, d = controller.running(self._setting)
            names = [self.fresh() for _ in range(a.height)]
            values = [*map(unit, names), *read]
            for name, motion in zip(names, _times(blocks([[a, b]]).value, values)):
                self.state(name, motion, st.is_analogue)
            commands = _times(blocks([[c, d]]).value, values)
            commands = commands if st.is_analogue else list(map(self.sampled, commands))
            named = dict(zip(st.inputs, commands))
        for i, command in enumerate(commands):
            if st.is_analogue:
                self.flowing[f"input {i}"] = command
            else:
                self.held[f"input {i}"] = self.sampled(command, st.actuator.delay)
        return named


def _times(matrix: fmpq_mat, values: list[Sum]) -> list[Sum]:
    return [weighted(zip(row, values)) for row in matrix.tolist()]
