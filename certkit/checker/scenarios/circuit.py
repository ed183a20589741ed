"""The loop of one scenario, with its limits, as exact sums of variables (proofs/scenarios.md, section 1).

The variables are the states, the number 1, the share of each ranged signal, the nodes that are not linear, and the
plant's inputs, at which the loop is cut. All of them are zero before time 0.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.expressions import Reader
from certkit.checker.core.parametric import Parametric, blocks
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import ONE, Linear
from certkit.checker.errors import limit, require
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.scenario import Scenario
from certkit.checker.loop.statement import Statement
from certkit.checker.scenarios.quotients import Quotient, Quotients

MAX_VARIABLES = 1_200
# The response less its final value, which is watched under this key.
DEVIATION = None
# A variable as it was so many seconds ago, and a sum of such terms.
Term = tuple[str, Quotient]
Sum = dict[Term, Quotient]


class Ramp(NamedTuple):
    """The node max(excess, 0): how far one end of the limit with this label is passed."""

    excess: Sum
    label: str


class SwitchNode(NamedTuple):
    """The node that is `gap` while one of the two ramps is above zero, and else zero. At a tie it may be either."""

    gap: Sum
    ramps: tuple[str, str]


def obstacle(st: Statement) -> str:
    """Why this loop can have no scenario; empty if it can."""
    if not st.noise.is_known:
        return "a scenario needs a stated plant, and this one is learned, measured or has noise that is only bounded"
    if st.k or st.has_additive_noise or any(side.is_random for side in st.channels):
        return "a scenario needs a loop without random parts: no modes, loss, gain_variance or noise_rms"
    if st.unmodelled:
        return "a scenario cannot cover model.unmodelled, which bounds no peak in time"
    return ""


def limit_labels(loop: Loop) -> dict[tuple[bool, str], str]:
    """For each limit, by whether it is the plant's and by its key: the name of its line, numbered from the second."""
    labels = {}
    seen = Counter[str]()
    for equations in loop.equations:
        for key, found in sorted(equations.limits.items(), key=lambda pair: pair[1].offset):
            seen[found.line] += 1
            labels[equations.side.is_plant, key] = found.line + f" ({seen[found.line]})" * (seen[found.line] > 1)
    return labels


def free_signals(loop: Loop) -> list[str]:
    """The outside signals that a controller has if it is not in equations."""
    st = loop.statement
    if not st.m or any(not part.side.is_plant for part in loop.equations):
        return []
    return [*(f"{name}_target" for name in st.read), *(f"{name}_load" for name in st.inputs)]


def outside_signals(loop: Loop) -> list[str]:
    """The stated ones, and the free ones."""
    return list(dict.fromkeys([*loop.statement.outside, *free_signals(loop)]))


def combined(parts: Iterable[tuple[Quotient, Sum]]) -> Sum:
    total: Sum = {}
    for factor, part in parts:
        for term, coefficient in part.items() if factor else ():
            product = factor * coefficient
            total[term] = total[term] + product if term in total else product
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def later(value: Sum, seconds: Quotient) -> Sum:
    return {(name, time + seconds): coefficient for (name, time), coefficient in value.items()}


class Circuit:
    """`slopes` and `nexts` move the continuous and the discrete states, and `cuts` defines the plant's inputs.

    `flowing` holds the watched signals that move between samples, and `held` the others. `needed` are the terms that
    these and the limits depend on. None of `margins` may be negative.
    """

    def __init__(self, loop: Loop, scenario: Scenario) -> None:
        self.loop = loop
        self.scenario = scenario
        self.statement = st = loop.statement
        self.numbers = Quotients(loop.box)
        require(not obstacle(st), f"{scenario.where}: {obstacle(st)}")
        self.labels = limit_labels(loop)
        is_linear = not (self.labels or loop.has_dead_time)
        require(is_linear or not st.is_analogue, f"{scenario.where}: an analogue loop has a limit or a dead time")
        self.slopes: dict[str, Sum] = {}
        self.nexts: dict[str, Sum] = {}
        self.cuts: dict[str, Sum] = {}
        self.nodes: dict[str, Ramp | SwitchNode] = {}
        self.margins: list[Quotient] = []
        # For each figure of a watched signal that is the value of a limit, the end that it cannot pass.
        self.ends: dict[str, Quotient] = {}
        self._clipped: list[tuple[Sum, Quotient, Quotient]] = []
        self._setting = Setting(loop.setting.values, set())
        self._read_scenario()
        own = self._plant()
        named = (self._controller() if st.m else {}) | own
        self._watch(named, own)
        self.needed = self._needed()
        for divisor in self._setting.divisors:
            self.numbers.inverse(self.numbers.of_terms(divisor))

    def unit(self, name: str) -> Sum:
        return {(name, self.numbers.zero): self.numbers.one}

    def plus(self, first: Sum, second: Sum, sign: int = 1) -> Sum:
        return combined([(self.numbers.one, first), (self.numbers.number(sign), second)])

    def solved(self, cuts: dict[str, Sum]) -> dict[Term, Sum]:
        """The inputs in terms of all else, by elimination in their order."""
        found = {(name, self.numbers.zero): value for name, value in cuts.items()}
        for term in found:
            rest = dict(found[term])
            scale = self.numbers.inverse(self.numbers.one - rest.pop(term, self.numbers.zero))
            found[term] = value = combined([(scale, rest)])
            found |= {other: self.substituted(found[other], {term: value}) for other in found}
        return found

    def substituted(self, value: Sum, known: dict[Term, Sum]) -> Sum:
        return combined((c, known.get(term, {term: self.numbers.one})) for term, c in value.items())

    def worst_end(self, figure: str, cell: Box) -> fmpq:
        """For a figure in `ends`, a bound on its good side that holds throughout this cell of the loop's box."""
        least, most = self.ends[figure].extent(cell)
        return least if figure.startswith("min.") else most

    def _expression(self, word: str) -> Quotient:
        reader = Reader(self.statement.reader.names)
        value = self.numbers.of_ratio(reader.read(word, self.scenario.where), reader)
        self.numbers.divide_by(reader)
        return value

    def _read_scenario(self) -> None:
        """A start is its first end plus a share from 0 to 1 of the way to the second. A signal's share is ±1 there."""
        scenario, st = self.scenario, self.statement
        self.start = {name: tuple(map(self._expression, ends)) for name, ends in sorted(scenario.start.items())}
        self.signals = {name: tuple(map(self._expression, ends)) for name, ends in sorted(scenario.signals.items())}
        for name in self.start:
            require(st.states.count(name) == 1, f"{scenario.where}.start: {name!r:.60} is not one state of the plant")
        self.ranged_starts = [name for name, (low, high) in self.start.items() if low != high]
        self.shares = {f"share {name}": name for name, (low, high) in self.signals.items() if low != high}
        self._outside: dict[str, Sum] = {name: {} for name in outside_signals(self.loop)}
        half = fmpq(1, 2)
        for name, (low, high) in self.signals.items():
            require(name in self._outside, f"{scenario.where}.signals: {name!r:.60} is no outside signal")
            parts = [((low + high) * half, self.unit(ONE)), ((high - low) * half, self.unit(f"share {name}"))]
            self._outside[name] = combined(parts)

    def _free(self, name: str) -> Sum:
        """A free signal. If the user has stated one of that name, it is only what the equations make of it."""
        return {} if name in self.statement.outside else self._outside.get(name, {})

    def _plant(self) -> dict[str, Sum]:
        """The plant's named signals. A name stands for its first place among the outputs and the states."""
        st, numbers = self.statement, self.numbers
        self.plant_states = [f"plant {i}" for i in range(st.n)]
        received = [self.plus(self.unit(f"input {i}"), self._free(f"{x}_load")) for i, x in enumerate(st.inputs)]
        times = [numbers.of_ratio(time, st.reader) for time in st.input_dead_times]
        self._unshifted = dict(zip(st.inputs, zip(received, times)))
        inputs = [later(value, time) for value, time in zip(received, times)]
        states = list(map(self.unit, self.plant_states))
        if st.equations:
            lines = self._lines(st.equations, dict(zip(st.inputs, inputs)), self.plant_states)
            outputs = [lines[name] for name in st.outputs]
        else:
            lines = {}
            stated = st.over(self._setting)
            motion, outputs = (self._times(part, states + inputs) for part in (stated.nominal, stated.output))
            (self.slopes if st.is_continuous else self.nexts).update(zip(self.plant_states, motion))
        self._read = outputs if st.reads_outputs else states
        return dict(reversed([*zip(st.outputs, outputs), *zip(st.states, states)])) | lines

    def _times(self, matrix: Parametric, values: list[Sum]) -> list[Sum]:
        return [combined(zip(row, values)) for row in self.numbers.of_matrix(matrix)]

    def _controller(self) -> dict[str, Sum]:
        """The controller's named signals. The name of an input stands for the command."""
        st, controller = self.statement, self.loop.controller
        read = self._delayed(self._read, st.sensor)
        names = [f"controller {i}" for i in range(controller.order)]
        if controller.equations:
            lines = self._lines(controller.equations, dict(zip(st.outputs, read)), names)
            commands = [lines[name] for name in st.inputs]
        else:
            lines = {}
            read = [self.plus(value, self._free(f"{name}_target"), -1) for value, name in zip(read, st.read)]
            for _ in range(controller.derivatives):
                is_smooth = all(name in self.slopes for name, _ in read[-1])
                require(is_smooth, f"{self.scenario.where}: a derivative without a filter reads a signal that jumps")
                read.append(combined((c, self.slopes[name]) for (name, _), c in read[-1].items()))
            a, b, c, d = controller.running(self._setting)
            values = [*map(self.unit, names), *read]
            motion, commands = (self._times(blocks([pair]), values) for pair in ((a, b), (c, d)))
            (self.slopes if st.is_analogue else self.nexts).update(zip(names, motion))
        self.cuts = {f"input {i}": value for i, value in enumerate(self._delayed(commands, st.actuator))}
        return dict(reversed(list(zip(st.inputs, commands)))) | lines

    def _delayed(self, values: list[Sum], side: Channel) -> list[Sum]:
        for step in range(side.delay):
            names = [f"{side.side} {step} {i}" for i in range(len(values))]
            self.nexts.update(zip(names, values))
            values = list(map(self.unit, names))
        return values

    def _lines(self, equations: Equations, reads: dict[str, Sum], states: list[str]) -> dict[str, Sum]:
        """The value of each line. Its states get these names, and its limits and switches become nodes."""
        numbers, reader, side = self.numbers, equations.reader, equations.side
        numbers.divide_by(reader)
        values = self._outside | reads | {ONE: self.unit(ONE)} | dict(zip(equations.states, map(self.unit, states)))

        def total(linear: Linear) -> Sum:
            return combined((numbers.of_ratio(c, reader), values[name]) for name, c in linear.items())

        for name in equations.ordered():
            value = total(equations.signals[name])
            if name in equations.dead_times:
                value = later(value, numbers.of_ratio(equations.dead_times[name], reader))
            elif name in equations.limits:
                low, high = (numbers.of_ratio(end, reader) for end in equations.limits[name][:2])
                label = self.labels[side.is_plant, name]
                if side.is_plant:
                    (source,) = equations.signals[name]
                    value = self._limited_input(source, low, high, label)
                else:
                    value = self._limited(value, low, high, label)
            elif name in equations.switches:
                label = self.labels[side.is_plant, equations.switches[name].limit]
                gap = self.plus(total(equations.switches[name].instead), value, -1)
                self.nodes[name] = SwitchNode(gap, (f"above {label}", f"below {label}"))
                value = self.plus(value, self.unit(name))
            values[name] = value
        motion = map(total, equations.states.values())
        (self.slopes if side.is_continuous else self.nexts).update(zip(states, motion))
        return {name: values[name] for name in equations.lines}

    def _limited(self, value: Sum, low: Quotient, high: Quotient, label: str) -> Sum:
        """limit(v, low, high) = v − max(v − high, 0) + max(low − v, 0)."""
        ceiling, floor = (combined([(end, self.unit(ONE))]) for end in (high, low))
        self.nodes[f"above {label}"] = Ramp(self.plus(value, ceiling, -1), label)
        self.nodes[f"below {label}"] = Ramp(self.plus(floor, value, -1), label)
        clipped = self.plus(self.plus(value, self.unit(f"above {label}"), -1), self.unit(f"below {label}"))
        self._clipped.append((clipped, low, high))
        return clipped

    def _limited_input(self, name: str, low: Quotient, high: Quotient, label: str) -> Sum:
        """The input is limited at the samples, and is late afterwards. That is the same if the limit passes 0."""
        value, time = self._unshifted[name]
        is_held = not (self.statement.is_continuous and any(source in self.shares for source, _ in value))
        require(is_held, f"{self.scenario.where}: a load with a range passes a limit in a continuous plant")
        self.margins += [high, low * -1] if time else []
        return later(self._limited(value, low, high, label), time)

    def _watch(self, named: dict[str, Sum], of_plant: dict[str, Sum]) -> None:
        scenario, st = self.scenario, self.statement
        named = self._outside | named
        self.names = list(named)
        self.flowing: dict[str | None, Sum] = {}
        self.held: dict[str | None, Sum] = {}
        self.deviation: Sum = {}
        for name in scenario.watched:
            require(name in named, f"{scenario.where}: {name!r:.60} is no signal")
            flows = st.is_analogue or (st.is_continuous and name in of_plant)
            group = self.flowing if flows else self.held
            group[name] = named[name]
            for clipped, low, high in self._clipped:
                if clipped == named[name]:
                    self.ends |= {f"min.{name}": low, f"max.{name}": high}
            if name == scenario.response and scenario.final is not None:
                final = combined([(self._expression(scenario.final), self.unit(ONE))])
                group[DEVIATION] = self.deviation = self.plus(named[name], final, -1)
        if st.is_analogue:
            inputs = self.solved(self.cuts)
            self.slopes = {name: self.substituted(value, inputs) for name, value in self.slopes.items()}
            self.flowing = {name: self.substituted(value, inputs) for name, value in self.flowing.items()}
            self.deviation = self.flowing.get(DEVIATION, {})
            self.cuts = {}

    def _needed(self) -> list[Term]:
        """A continuous state that is read late is a further state, whose slope is as late."""
        roots = [*self.flowing.values(), *self.held.values(), *(node[0] for node in self.nodes.values())]
        needed = list(dict.fromkeys(term for value in roots for term in value))
        seen = set(needed)
        sampled = self.nexts | self.cuts
        started = {self.plant_states[self.statement.states.index(x)] for x, ends in self.start.items() if any(ends)}
        for name, time in needed:
            fault = f"{self.scenario.where}.start: a state that is read late has no past to start from"
            require(not (time and name in started), fault)
            require(not (time and self.statement.is_analogue), f"{self.scenario.where}: an analogue line reads late")
            reads = later(self.slopes[name], time) if name in self.slopes else sampled.get(name, {})
            needed += [term for term in reads if term not in seen]
            seen.update(reads)
            limit(len(needed), MAX_VARIABLES, f"{self.scenario.where}: the number of variables")
        return needed
