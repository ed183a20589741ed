"""The loop of one scenario, with each signal an exact sum of terms (docs/format/scenarios.md, "The loop")."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import NamedTuple

from ..channels import Channel
from ..equations import Equations
from ..equations import Sum as Stated
from ..errors import limit, require
from ..expressions import Expressions
from ..hull import Box
from ..matrices import ONE
from ..problem import Problem
from ..rational import stacked
from ..stated_scenarios import Scenario, sign_of
from ..tables import Axes
from .functions import Function, Functions, combined

# A variable's name, and the seconds by which it is read late.
Term = tuple[str, Function]
Sum = dict[Term, Function]
# The name of the variable that is 1 from time 0 on.
UNIT = "1"
# The key of the response less its final value. That of any other watched signal is its name after a dot.
DEVIATION = "deviation"


class Node(NamedTuple):
    """A ramp of the limit with this label, whose `argument` is its excess; or a switch on it, with its gap."""

    argument: Sum
    label: str
    is_switch: bool = False


def ramps_of(label: str) -> list[str]:
    return [f"over {label}", f"under {label}"]


def later(terms: Sum, seconds: Function) -> Sum:
    return {(name, time + seconds): c for (name, time), c in terms.items()}


class Circuit:
    """`slopes`, `nexts` and `inputs` define the variables. None of `gaps_to_zero` may be negative.

    `start` has the ends of each start by its variable, and `shares` the ranged signals by their variables.
    """

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self.problem, self.scenario = problem, scenario
        self.box = problem.box + problem.gain_box
        self.functions = functions = Functions(self.box)
        self.slopes: dict[str, Sum] = {}
        self.nexts: dict[str, Sum] = {}
        self.nodes: dict[str, Node] = {}
        self.gaps_to_zero: list[Function] = []
        self.labels: list[str] = []
        # The value of each limit, with its low and its high end.
        self.clips: list[tuple[Sum, Function, Function]] = []
        self.controller = problem.controller()
        self.read = problem.places_of_ports["read"]
        self.read_scenario()
        own, read = self.plant()
        commands, lines = self.commands(self.delayed(read, problem.sensor)) if problem.m else ([], {})
        self.inputs = {f"u {i}": x for i, x in enumerate(self.delayed(commands, problem.actuator))}
        self.watch(self.outside | first_of(problem.inputs, commands) | lines | own, own)
        if problem.analogue:
            require(not (self.labels or problem.loop_has_dead_time), "an analogue loop has no limit and no dead time")
            solved = functions.solved({(name, functions.zero): terms for name, terms in self.inputs.items()})
            for table in (self.slopes, self.flowing):
                table.update({key: functions.substituted(terms, solved) for key, terms in table.items()})
            self.inputs = {}
        self.needed = self.needed_terms()

    def variable(self, name: str) -> Sum:
        return {(name, self.functions.zero): self.functions.one}

    def constant(self, value: Function) -> Sum:
        return combined([(value, self.variable(UNIT))])

    def plus(self, first: Sum, second: Sum) -> Sum:
        return combined([(self.functions.one, first), (self.functions.one, second)])

    def minus(self, first: Sum, second: Sum) -> Sum:
        return combined([(self.functions.one, first), (-self.functions.one, second)])

    def expression(self, word: str) -> Function:
        reader = Expressions(self.problem.names)
        value = reader.read(word)
        self.functions.divide_as(reader)
        return self.functions.entry(value)

    def read_scenario(self) -> None:
        problem = self.problem
        half = self.functions.number(ONE / 2)
        self.start: dict[str, list[Function]] = {}
        for name, ends in sorted(self.scenario.start.items()):
            require(problem.states.count(name) == 1, "a start is that of one state")
            self.start[f"x {problem.states.index(name)}"] = [*map(self.expression, ends)]
        self.ranged_starts = [name for name, (a, b) in self.start.items() if a != b]
        has_free = problem.m and not self.controller.equations
        free = [name + "_target" for name in self.read] + [name + "_load" for name in problem.inputs]
        self.outside: dict[str, Sum] = {name: {} for name in problem.outside + (free if has_free else [])}
        self.shares: dict[str, str] = {}
        # A share goes by its number, since a signal's name may be any text and could be that of a stored value.
        for i, (name, ends) in enumerate(self.scenario.signals.items()):
            require(name in self.outside, "a scenario's signal is an outside one")
            a, b = map(self.expression, ends)
            share = f"share {i}"
            self.outside[name] = combined(
                [((a + b) * half, self.variable(UNIT)), ((b - a) * half, self.variable(share))]
            )
            self.shares |= {share: name} if a != b else {}

    def free(self, name: str) -> Sum:
        return {} if name in self.problem.outside else self.outside.get(name, {})

    def plant(self) -> tuple[dict[str, Sum], list[Sum]]:
        """Its signals by name, and what the controller reads."""
        problem, functions = self.problem, self.functions
        functions.divide_as(problem.reader)
        functions.divide_as(problem.output_reader)
        # For each input: what the plant receives, and how late.
        self.arrivals = [
            (self.plus(self.variable(f"u {i}"), self.free(name + "_load")), functions.entry(time))
            for i, (name, time) in enumerate(zip(problem.inputs, problem.input_dead_times))
        ]
        inputs = [later(*arrival) for arrival in self.arrivals]
        names = [f"x {i}" for i in range(problem.n)]
        states = [*map(self.variable, names)]
        lines = {}
        if problem.equations:
            lines = self.lines(problem.equations, dict(zip(problem.inputs, inputs)), names)
            outputs = [lines[name] for name in problem.outputs]
        else:
            table = problem.modes[0] + (problem.output or [])
            rows = [combined(zip(map(functions.entry, row), states + inputs)) for row in table]
            (self.slopes if problem.continuous else self.nexts).update(zip(names, rows))
            outputs = states[: len(problem.outputs)] if problem.output is None else rows[problem.n :]
        own = first_of(problem.outputs + problem.states, outputs + states) | lines
        return own, outputs if problem.reads_outputs else states

    def commands(self, read: list[Sum]) -> tuple[list[Sum], dict[str, Sum]]:
        """What the controller commands, and its lines."""
        problem = self.problem
        controller = self.controller
        functions = self.functions
        if controller.equations:
            names = [f"c {i}" for i in range(len(controller.equations.states))]
            lines = self.lines(controller.equations, dict(zip(problem.outputs, read)), names)
            return [lines[name] for name in problem.inputs], lines
        read = [self.minus(terms, self.free(name + "_target")) for name, terms in zip(self.read, read)]
        for _ in range(controller.derivatives):
            require(all(name in self.slopes for name, _ in read[-1]), "what is differentiated is a sum of states")
            read.append(combined((c, self.slopes[name]) for (name, _), c in read[-1].items()))
        axes = Axes(self.box)
        A, B, C, D = controller.running(axes)
        for divisor in axes.divisors:
            functions.inverse(functions.unpacked(divisor))
        names = [f"c {i}" for i in range(A.height)]
        values = [*map(self.variable, names), *read]
        rows = [combined(zip(row, values)) for row in functions.matrix(stacked([A, B], [C, D]))]
        (self.slopes if problem.analogue else self.nexts).update(zip(names, rows))
        return rows[len(names) :], {}

    def delayed(self, signals: list[Sum], side: Channel) -> list[Sum]:
        for age in range(side.delay):
            names = [f"{side.name} {i} {age}" for i in range(len(signals))]
            self.nexts.update(zip(names, signals))
            signals = [*map(self.variable, names)]
        return signals

    def lines(self, equations: Equations, reads: dict[str, Sum], states: list[str]) -> dict[str, Sum]:
        """The value of each line. The states become variables of these names."""
        entry = self.functions.entry
        self.functions.divide_as(equations.reader)
        values = {"": self.variable(UNIT), **self.outside, **reads}
        values.update(zip(equations.states, map(self.variable, states)))
        labels, counts = {}, Counter[str]()
        for key, (line, _, _) in equations.limits.items():
            counts[line] += 1
            labels[key] = line if counts[line] == 1 else f"{line} ({counts[line]})"
        self.labels += labels.values()

        def total(terms: Stated) -> Sum:
            return combined((entry(c), values[key]) for key, c in terms.items())

        graph = {key: [*terms, *equations.otherwise.get(key, ())] for key, terms in equations.signals.items()}
        for key in filter(graph.__contains__, TopologicalSorter(graph).static_order()):
            value = total(equations.signals[key])
            if key in equations.dead_times:
                value = later(value, entry(equations.dead_times[key]))
            elif key in equations.otherwise:
                gap = self.minus(total(equations.otherwise[key]), value)
                self.nodes[key] = Node(gap, labels[equations.switched_by[key]], True)
                value = self.plus(value, self.variable(key))
            elif key in labels:
                time = self.functions.zero
                low, high = map(entry, equations.limits[key][1:])
                if equations.context.plant:
                    value, time = self.arrivals[self.problem.inputs.index(next(iter(equations.signals[key])))]
                    is_ranged = any(name in self.shares for name, _ in value)
                    require(not (is_ranged and self.problem.continuous), "a continuous plant limits a held signal")
                    self.gaps_to_zero += [high, -low] if time else []
                value = later(self.limited(value, low, high, labels[key]), time)
            values[key] = value
        motion = self.slopes if equations.context.continuous else self.nexts
        motion.update(zip(states, map(total, equations.states.values())))
        return {name: values[name] for name in equations.lines}

    def limited(self, value: Sum, low: Function, high: Function, label: str) -> Sum:
        over, under = ramps_of(label)
        self.nodes[over] = Node(self.minus(value, self.constant(high)), label)
        self.nodes[under] = Node(self.minus(self.constant(low), value), label)
        self.clips.append((self.plus(self.minus(value, self.variable(over)), self.variable(under)), low, high))
        return self.clips[-1][0]

    def is_kept_by_a_limit(self, figure: str, bound: Fraction, cell: Box) -> bool:
        """Whether this is a peak of a limit's value, and that limit's end is within the bound throughout the cell."""
        terms = (self.flowing | self.held).get(figure[3:]) if "." in figure else None
        return any(
            high.extent(cell)[1] <= bound if sign_of(figure) > 0 else low.extent(cell)[0] >= bound
            for value, low, high in self.clips
            if value == terms
        )

    def watch(self, named: dict[str, Sum], of_plant: dict[str, Sum]) -> None:
        self.flowing: dict[str, Sum] = {}
        self.held: dict[str, Sum] = {}
        for name in self.scenario.watched:
            require(name in named, "a scenario watches a signal of the loop")
            flows = self.problem.analogue or (self.problem.continuous and name in of_plant)
            table = self.flowing if flows else self.held
            table["." + name] = named[name]
            if name == self.scenario.response and self.scenario.final is not None:
                table[DEVIATION] = self.minus(named[name], self.constant(self.expression(self.scenario.final)))

    def needed_terms(self) -> list[Term]:
        roots = [*self.flowing.values(), *self.held.values(), *(node.argument for node in self.nodes.values())]
        needed = list(dict.fromkeys(term for terms in roots for term in terms))
        for name, time in needed:
            require(not (time and any(self.start.get(name, ()))), "a state that is read late starts at zero")
            require(not (time and self.problem.analogue), "nothing is read late in an analogue loop")
            reads = later(self.slopes[name], time) if name in self.slopes else (self.nexts | self.inputs).get(name, {})
            needed += [term for term in reads if term not in needed]
            limit(len(needed), 1_200, "the variables of a scenario")
        return needed


def first_of(names: list[str], signals: list[Sum]) -> dict[str, Sum]:
    return {name: signals[names.index(name)] for name in names}
