"""A certificate's `problem`, as far as it does not depend on the kind of its noise or on the controller."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any, NamedTuple

from .channels import Channel
from .dead_time import Late, least_coefficients, never_negative, on_axes, rank
from .equations import Context, Equations, weight
from .errors import limit, require
from .expressions import Quotient, value_at
from .matrices import ONE, ZERO, Matrix, Vector, beside, semidefinite, transpose
from .quantities import QUANTITIES
from .rational import Rational, choose, gathered
from .stated_scenarios import Scenario, read_scenarios
from .syntax import NAME, fields, items, matrix, nonnegative, number, positive, symmetric, text
from .tables import Axes, Table, Tables

FIELDS = "title states inputs nominal modes additive noise cost controller tolerance parameters require"
OPTIONAL = "time dt outputs output transfer equations signals feedback sensor actuator labels dead_time unmodelled"
OPTIONAL += " scenarios"


class Plant(NamedTuple):
    """The plant at one point. M[0] is the nominal mode; mean and covariance are empty unless the noise is known."""

    M: list[Matrix]
    mean: Vector
    covariance: Matrix


class Band(NamedTuple):
    """An entry of `require.loop_gain`, in hertz and decibels."""

    low: Fraction
    high: Fraction
    is_max: bool
    decibels: Fraction
    at: list[str]


class Statement:
    """`all_random` says that there is no nominal mode. `known` and `has_modes` are those of the kind of its noise."""

    def __init__(self, value: Any, known: bool, has_modes: bool) -> None:
        require(all(value[key] is not None for key in OPTIONAL.split() if key in value), "no optional field is null")
        require(isinstance(labels := value.get("labels", {}), dict), "the labels are an object")
        require(isinstance(outside := value.get("signals", {}), dict), "the outside signals are an object")
        self.title, *_ = map(text, [value["title"], *labels.values(), *outside.values()])
        self.outside = list(outside)
        self.outputs, self.states, self.inputs = (
            [text(name) for name in items(value.get(key, []))] for key in ("outputs", "states", "inputs")
        )
        self.signals = self.outputs + self.states + self.inputs
        n, m, k = self.n, self.m, self.k = len(self.states), len(self.inputs), len(items(value["modes"]))
        require(n >= 1, "there is a state")
        limit(max(n, m, len(self.outputs), len(outside)), 1_000, "states, inputs, outputs and outside signals")
        limit(k, 2_000, "modes")
        self.read_time_and_channels(value)
        self.read_parameters(items(value["parameters"]))
        self.read_cost(value["cost"])
        self.all_random = value["nominal"] is None and not value.keys() & {"transfer", "equations"}
        self.additive = None if value["additive"] is None else matrix(value["additive"], k, n)
        self.has_additive_noise = self.additive is not None or any(
            self.sensor.variances["additive"] + self.actuator.variances["additive"]
        )
        self.tolerance = nonnegative(value["tolerance"], "the tolerance") * (m > 0)
        self.read_requirements(value["require"])
        self.read_plant(value, known, has_modes)
        self.read_dead_times(value, known)
        self.unmodelled: list[list[Quotient]] | None = None
        entries = [x for mode in self.modes[1:] for row in mode for x in row]
        has_modes = any(x.above for x in entries) if self.names else any(entries)
        # Nothing multiplies a signal by something random or unknown.
        self.is_certain = known and not (has_modes or self.sensor.random or self.actuator.random)
        if "unmodelled" in value:
            require(known and m > 0 and (self.continuous or self.dt is not None), "unmodelled has a meaning")
            self.unmodelled = weight(value["unmodelled"], self.reader)
        self.scenarios: dict[str, Scenario] = {}
        if "scenarios" in value:
            has_seconds = self.continuous or self.dt is not None
            self.scenarios = read_scenarios(value["scenarios"], self.outputs or self.states, has_seconds)
            is_random = k or self.has_additive_noise or self.sensor.random or self.actuator.random
            require(known and not is_random and not self.unmodelled, "a scenario's loop is stated, and is not random")
        limited = [q for key in self.required for q in QUANTITIES.values() if q.requirement == key.partition(".")[0]]
        require(all(quantity.exists(self) for quantity in limited), "the problem has each quantity that it limits")

    def late(self, axes: Axes) -> list[Late]:
        """The nominal plant with its dead times. The first term has none."""
        terms = self.all_terms(axes)
        return [terms[i] for i in self.kept_terms]

    def weight(self, axes: Axes) -> list[Rational]:
        """The numerator and the denominator of `unmodelled`, each as a row."""
        return axes.matrices(self.reader, *((self.reader.settled([row]), len(row)) for row in self.unmodelled or []))

    def all_terms(self, axes: Axes) -> list[Late]:
        n = self.n
        p = len(self.outputs)
        width = self.n + self.m
        if self.equations:
            wholes = axes.matrices(self.reader, *((table, width) for table in self.late_tables))
        else:
            [motion], output = axes.matrices(self.reader, (self.modes[0], width)), choose(range(p), width)
            [output] = [output] if self.output is None else axes.matrices(self.output_reader, (self.output, width))
            wholes = [gathered(n + p, width, [(0, 0, motion), (n, 0, output)])]
        terms = []
        for time, value in zip(self.times, on_axes(self.times, self.reader, axes)):
            own = [(M, j) for M, row in zip(wholes, self.column_times) for j in range(width) if row[j] == time]
            total = gathered(n + p, width, [(0, j, M.columns([j])) for M, j in own])
            terms.append(Late(value, total.take(range(n)), total.take(range(n, n + p))))
        return terms

    def read_dead_times(self, value: dict[str, Any], known: bool) -> None:
        reader = self.reader
        n = self.n
        zero = self.reader.monomial(ZERO)
        self.input_dead_times = [zero] * self.m
        if "dead_time" in value:
            require(self.continuous and self.m > 0, "dead_time is that of a continuous plant's inputs")
            self.input_dead_times = [reader.entry(word) for word in items(value["dead_time"], self.m)]
        own = list(self.equations.dead_times.values()) if self.equations else []
        self.states_dead_time = "dead_time" in value or bool(own)
        if self.states_dead_time:
            never_negative(self.input_dead_times + own, reader, self.box)
        terms = self.equations.late_tables() if self.equations else [(zero, [])]
        self.late_tables = [table for _, table in terms]
        self.column_times = [[time.plus(x) for x in [zero] * n + self.input_dead_times] for time, _ in terms]
        self.times = [zero]
        for time in (time for row in self.column_times for time in row):
            self.times += [time] * (time not in self.times)
            limit(len(self.times), 100, "the different dead times")
        self.times[1:] = sorted(self.times[1:], key=lambda time: rank(time, self.box))
        self.has_dead_time = len(self.times) > 1
        others = self.all_terms(Axes(self.box))[1:] if self.has_dead_time else []
        self.kept_terms = [0, *(i + 1 for i, term in enumerate(others) if term.motion or term.output)]
        entries = [x for table in self.late_tables[1:] for row in table for x in row[:n]]
        self.has_late_states = any(x.above if self.names else x for x in entries)
        require(known or not self.has_dead_time, "a plant with a dead time has known noise")
        require(not (self.has_late_states and self.k), "a plant whose states are read late has no modes")

    def read_bands(self, listed: Any) -> None:
        limit(len(items(listed)), 64, "the bands")
        require(bool(listed) and (self.continuous or self.dt is not None), "loop_gain has a band, and seconds")
        for entry in listed:
            side = "max" if isinstance(entry, dict) and "max" in entry else "min"
            low, high = (nonnegative(x, "a frequency") for x in items(fields(entry, f"band {side}", "at")["band"], 2))
            require(low <= high and 2 * high * (self.dt or 0) <= 1, "a band lies below half the sample rate")
            at = [text(name) for name in items(entry.get("at", self.inputs))]
            limit(len(at), 1_000, "the signals of a band")
            require(0 < len(at) == len(set(at)), "a band has distinct signals, and at least one")
            self.bands.append(Band(low, high, side == "max", number(entry[side]), at))
            self.required[f"loop_gain.{len(self.bands)}"] = self.bands[-1].decibels

    def context(self, plant: bool, theta: Fraction | None = None) -> Context:
        """That of the plant's equations, or of the controller's."""
        reads, defines = (self.inputs, self.outputs) if plant else (self.outputs, self.inputs)
        zeros = [name for name, ends in zip(self.names, self.box) if ends == (0, 0)]
        continuous = self.continuous if plant else self.analogue
        return Context(plant, continuous, reads, defines, self.outside, zeros, self.dt, theta)

    def read_equations(self, value: Any, context: Context, reader: Tables) -> Equations:
        equations = Equations(value, context, reader)
        widths = [high.plus(low.times(reader.monomial(-ONE))) for _, low, high in equations.limits.values()]
        is_ordered = not widths or min(least_coefficients(widths, reader, self.box)) > 0
        require(is_ordered, "a limit's low is below its high throughout the box")
        return equations

    def read_time_and_channels(self, value: dict[str, Any]) -> None:
        self.continuous = "time" in value
        self.reads_outputs = "feedback" in value
        text(value.get("time", "continuous"), "continuous")
        text(value.get("feedback", "outputs"), "outputs")
        require(bool(self.outputs) or not self.reads_outputs, "feedback has an output to read")
        self.dt = positive(value["dt"], "dt") if "dt" in value else None
        self.sampled, self.analogue = (self.continuous and (self.dt is None) == absent for absent in (False, True))
        self.sensor = Channel("sensor", value.get("sensor"), len(self.outputs) if self.reads_outputs else self.n)
        self.actuator = Channel("actuator", value.get("actuator"), self.m)
        if "sensor" in value or "actuator" in value:
            require(self.m > 0 and not self.analogue, "a sensor or an actuator is in a digital loop")

    def read_cost(self, cost: Any) -> None:
        self.has_cost = cost is not None
        if self.has_cost:
            n, m = self.n, self.m
            N = matrix(fields(cost, "Q R N X0")["N"], n, m)
            self.X0 = symmetric(cost["X0"], n)
            self.H = beside(symmetric(cost["Q"], n), N) + beside(transpose(N), symmetric(cost["R"], m))
            require(semidefinite(self.H) and semidefinite(self.X0), "H >= 0 and X0 >= 0")

    def read_requirements(self, wishes: Any) -> None:
        """Those on rms get the keys "rms.signal"."""
        fields(wishes, "rate cost", "at " + " ".join(quantity.requirement for quantity in QUANTITIES.values()))
        require(isinstance(levels := wishes.get("rms", {}), dict), "the limits on rms are an object")
        require(all(signal in self.signals for signal in levels), "an rms is that of a signal")
        stated = {
            key: x
            for key, x in wishes.items()
            if key not in ("rms", "at", "loop_gain") and (x is not None or key not in ("rate", "cost"))
        }
        stated |= {f"rms.{signal}": x for signal, x in levels.items()}
        self.required = {key: nonnegative(x, "a requirement") for key, x in stated.items()}
        self.bands: list[Band] = []
        if "loop_gain" in wishes:
            self.read_bands(wishes["loop_gain"])

    def read_parameters(self, parameters: list[Any]) -> None:
        limit(len(parameters), 12, "parameters")
        self.names = [text(fields(parameter, "name lower upper")["name"]) for parameter in parameters]
        self.box = [(number(parameter["lower"]), number(parameter["upper"])) for parameter in parameters]
        require(all(re.fullmatch(NAME, name) for name in self.names), "parameters have names of the grammar")
        require(len(set(self.names)) == len(self.names), "parameters have distinct names")
        require(all(lower <= upper for lower, upper in self.box), "lower <= upper")

    def read_plant(self, value: dict[str, Any], known: bool, has_modes: bool) -> None:
        n = self.n
        m = self.m
        k = self.k
        p = len(self.outputs)
        # The divisors of [C, D] are kept apart, as the short form does not use them.
        reader = self.reader = Tables(self.names)
        self.output_reader = Tables(self.names)
        if self.names:
            limit((k + 1) * n * (n + m) + k * k, 50_000, "expressions")
        self.output: Table | None = None
        self.equations: Equations | None = None
        if "equations" in value:
            require(value["nominal"] is None and not value.keys() & {"output", "transfer"}, "equations stand alone")
            self.equations = self.read_equations(value["equations"], self.context(True), reader)
            require(self.states == [key.rstrip("'") for key in self.equations.states], "the states are the equations'")
            table = self.equations.table()
            nominal, self.output, self.output_reader = table[:n], table[n:], reader
        elif "transfer" in value:
            require(value["nominal"] is None and "output" not in value and k == 0, "a transfer function stands alone")
            require(m == p == 1 and self.reads_outputs and not self.has_cost, "nothing reads a transfer's state")
            *nominal, last = reader.state_space(**fields(value["transfer"], "num den"))
            require(len(nominal) == n, "a transfer function has as many states as its order")
            self.output, self.output_reader = [last], reader
        else:
            nominal = reader.table([["0"] * (n + m)] * n if self.all_random else value["nominal"], n, n + m)
            if "output" in value:
                self.output = self.output_reader.table(value["output"], p, n + m)
        require(self.output is None or has_modes, "a plant without modes has no [C, D]")
        require(self.output is not None or p in (0, n) or not has_modes, "the outputs are defined")
        self.modes = [nominal, *(reader.table(mode, n, n + m) for mode in value["modes"])]
        self.mean = reader.table([value["noise"]["mean"]], 1, k) if known else [[]]
        self.covariance = reader.table(value["noise"]["covariance"], k, k) if known else []
        self.divisors = reader.divisors
        self.evaluated: dict[tuple[Fraction, ...], Plant] = {}
        if not self.names:
            self.evaluate(())

    def evaluate(self, point: tuple[Fraction, ...]) -> Plant:
        def values(table: Table) -> Matrix:
            return [[x.at(point) for x in row] for row in table] if self.names else table

        if point not in self.evaluated:
            require(all(value_at(f, point) for f in self.divisors | self.output_reader.divisors), "no divisor is zero")
            plant = Plant([values(M) for M in self.modes], values(self.mean)[0], values(self.covariance))
            require(semidefinite(plant.covariance), "the covariance is >= 0")
            self.evaluated[point] = plant
        return self.evaluated[point]
