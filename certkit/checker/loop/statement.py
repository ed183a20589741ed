"""What a certificate is about: its `problem` section, read exactly, with every hypothesis on it tested."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.expressions import NAME, Ratio
from certkit.checker.core.fields import choice, fields, items, nonnegative, positive
from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.core.rationals import block, matrix, number, symmetric
from certkit.checker.equations.meaning import Equations, Side
from certkit.checker.equations.netlist import place_of
from certkit.checker.equations.transfer import Rows, realised
from certkit.checker.errors import limit, require
from certkit.checker.loop.bands import read_bands, read_weight
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.dead_time import Late, rank, seconds, whole_box
from certkit.checker.loop.entries import Entries, Setting, Table
from certkit.checker.loop.scenario import Scenario, read_scenarios
from certkit.checker.loop.signs import require_causal, require_ordered_ends

MAX_SIGNALS = 1_000
MAX_MODES = 2_000
MAX_PARAMETERS = 12
MAX_EXPRESSIONS = 50_000
FIELDS = "title states inputs nominal modes additive noise cost controller tolerance parameters require"
OPTIONAL = "time dt outputs output transfer equations signals feedback sensor actuator labels dead_time unmodelled"
OPTIONAL += " scenarios"


class Plant(NamedTuple):
    """The plant at one value of the parameters. The mean and covariance are zero unless they are known."""

    nominal: fmpq_mat
    modes: list[fmpq_mat]
    mean: list[fmpq]
    covariance: fmpq_mat


class Matrices(NamedTuple):
    """The same as functions of the axes, with [C, D]. The mean is a row."""

    nominal: Parametric
    modes: list[Parametric]
    mean: Parametric
    covariance: Parametric
    output: Parametric


class Statement:
    """n states, m inputs and k modes. `box` holds each parameter's interval, and `at` gives the plant in it.

    `uncertainty.kinds.read_statement` makes one. Its `noise` is then an `Uncertainty`.
    """

    def __init__(self, problem: Any, read_uncertainty: Callable[["Statement", Any], Any]) -> None:
        self.source = problem
        self.checklist = Checklist("problem")
        title, states, inputs, nominal, modes, additive, noise, cost, controller, tolerance, parameters, needs = fields(
            problem, FIELDS, "problem", OPTIONAL
        )
        require(all(problem.get(key, "") is not None for key in OPTIONAL.split()), "an optional field is null")
        self.states = items(states, MAX_SIGNALS, "states")
        self.inputs = items(inputs, MAX_SIGNALS, "inputs")
        self.outputs = items(problem.get("outputs", []), MAX_SIGNALS, "outputs")
        self.labels = problem.get("labels", {})
        require(isinstance(self.labels, dict), "labels: expected an object")
        # The signals that come from outside, each with its description.
        self.outside = problem.get("signals", {})
        require(isinstance(self.outside, dict), "signals: expected an object")
        limit(len(self.outside), MAX_SIGNALS, "the number of outside signals")
        names = [title, *states, *inputs, *self.outputs, *self.labels.values(), *self.outside.values()]
        require(all(isinstance(name, str) for name in names), "the title and names must be strings")
        self.n, self.m, self.k = n, m, k = len(states), len(inputs), len(items(modes, MAX_MODES, "modes"))
        require(n > 0, "the plant has no state")
        self.title = title
        self.has_nominal = nominal is not None or bool(problem.keys() & {"transfer", "equations"})
        self.additive = None if additive is None else matrix(additive, k, n, "additive")
        self.controller = choice(controller, ["given", "synthesised"] if m else ["none"], "controller")
        self.tolerance = nonnegative(tolerance, "tolerance")
        self._read_time_and_channels()
        self._read_requirements(needs)
        self._read_cost(cost)
        self._read_parameters(parameters)
        self.noise = read_uncertainty(self, noise)
        self._read_plant(nominal, modes)
        self._read_dead_times()
        self._read_unmodelled()
        self.scenarios: dict[str, Scenario] = {}
        if "scenarios" in problem:
            has_seconds = self.is_continuous or self.dt is not None
            self.scenarios = read_scenarios(problem["scenarios"], self.outputs or self.states, has_seconds)
        self._fixed = None if self.box else self._evaluate([], self.checklist)

    @property
    def is_analogue(self) -> bool:
        return self.is_continuous and self.dt is None

    @property
    def is_sampled(self) -> bool:
        return self.is_continuous and self.dt is not None

    @property
    def is_direct(self) -> bool:
        """Whether the plant is discrete, and its state reaches the controller and its input the plant unchanged."""
        further = {"time", "feedback", "sensor", "actuator", "equations", "unmodelled"}
        return self.noise.has_modes and not self.source.keys() & further

    @property
    def channels(self) -> tuple[Channel, Channel]:
        return self.sensor, self.actuator

    @property
    def has_additive_noise(self) -> bool:
        return self.additive is not None or any(x for side in self.channels for x in side.noise_rms)

    @property
    def has_random_plant(self) -> bool:
        """Whether a noise multiplies the plant's state or input."""
        modes = (mode.entries for mode in self._tables[1:-2])
        return any(any(x.numerator != 0 for x in mode) if self.box else any(mode.entries()) for mode in modes)

    @property
    def read(self) -> list[str]:
        """What the controller reads."""
        return self.outputs if self.reads_outputs else self.states

    @property
    def signals(self) -> list[str]:
        """A name stands for its first place here."""
        return [*self.outputs, *self.states, *self.inputs]

    def with_states(self, n: int) -> "Statement":
        """The statement as one model sees it. A measured plant, or one with dead time, has states without a name."""
        if n == self.n:
            return self
        other = copy(self)
        other.n, other.states = n, self.states + [self.states[0]] * (n - self.n)
        own = picking([*range(self.n), *range(n, n + self.m)], n + self.m).value
        states = picking(range(self.n), n).value
        other.h, other.x0 = own.transpose() * self.h * own, states.transpose() * self.x0 * states
        return other

    def at(self, point: Sequence[fmpq], checklist: Checklist | None = None) -> Plant:
        """The plant at this point. With a checklist, its covariance is tested too."""
        return self._fixed or self._evaluate(point, checklist)

    def late(self, setting: Setting) -> list[Late]:
        """The nominal plant with its dead times. The first term has none, and no other is zero throughout the box."""
        terms = self._terms(setting)
        return [terms[i] for i in self._kept_terms]

    def _terms(self, setting: Setting) -> list[Late]:
        whole, width = self.over(setting), self.n + self.m
        tables = self.reader.over([table for pair in self._late_tables for table in pair], setting)
        own = list(zip(tables[::2], tables[1::2])) or [(whole.nominal, whole.output)]
        terms = [Late(time, whole.nominal * 0, whole.output * 0) for time in seconds(self._times, self.reader, setting)]
        for (motion, output), places in zip(own, self._places):
            for place in set(places):
                chosen = picking([i for i in range(width) if places[i] == place], width)
                time, a, c = terms[place]
                terms[place] = Late(time, a + motion @ chosen.T @ chosen, c + output @ chosen.T @ chosen)
        return terms

    def weight(self, setting: Setting) -> list[Parametric]:
        """The numerator and the denominator of `unmodelled`, each as a row."""
        assert self.unmodelled
        return self.reader.over([self.reader.derived([part], len(part)) for part in self.unmodelled], setting)

    def over(self, setting: Setting) -> Matrices:
        """Every dead time is taken as zero, as in `at`."""
        nominal, *modes, mean, covariance = self.reader.over(self._tables, setting)
        state = picking(range(len(self.outputs)), self.n + self.m)
        output = self._outputs.over([self._output], setting)[0] if self._output else state
        return Matrices(nominal, modes, mean, covariance, output)

    def ratios(self) -> list[list[Ratio]]:
        """With parameters: the entries of all the modes, of the mean, and of the covariance."""
        *modes, mean, covariance = [table.entries for table in self._tables]
        return [[entry for mode in modes for entry in mode], mean, covariance]

    def _evaluate(self, point: Sequence[fmpq], checklist: Checklist | None) -> Plant:
        divisors = self.reader.divisors + self._outputs.divisors
        require(all(divisor(*point) != 0 for divisor in divisors), "a denominator is zero in the box")
        nominal, *modes, mean, covariance = [self.reader.at(table, point) for table in self._tables]
        if checklist and self.noise.is_known and self.k:
            checklist.semidefinite(covariance, "the noise covariance Σ")
        return Plant(nominal, modes, mean.entries(), covariance)

    def _read_time_and_channels(self) -> None:
        problem = self.source
        self.is_continuous = "time" in problem and bool(choice(problem["time"], ["continuous"], "time"))
        self.dt = positive(problem["dt"], "dt") if "dt" in problem else None
        self.reads_outputs = "feedback" in problem and bool(choice(problem["feedback"], ["outputs"], "feedback"))
        require(bool(self.outputs) or not self.reads_outputs, "feedback: there is no output to read")
        self.sensor = Channel(problem.get("sensor"), len(self.outputs) if self.reads_outputs else self.n, "sensor")
        self.actuator = Channel(problem.get("actuator"), self.m, "actuator")
        if problem.keys() & {"sensor", "actuator"}:
            require(self.m > 0 and not self.is_analogue, "a sensor or an actuator needs a digital loop")

    def _read_requirements(self, needs: Any) -> None:
        """The kernel tests the names, against the quantities that it has rules for."""
        require(isinstance(needs, dict) and needs.keys() >= {"rate", "cost"}, "require: rate or cost is missing")
        require(isinstance(needs.get("rms", {}), dict), "require.rms: expected an object")
        require(not any("." in name for name in needs), "require: a name has a dot")
        limits = {name: needs[name] for name in ("rate", "cost") if needs[name] is not None}
        self.margins_at = at = items(needs.get("at", []), MAX_SIGNALS, "require.at")
        require(all(isinstance(name, str) for name in at) and len(set(at)) == len(at), "require.at: expected names")
        require(bool(at) or "at" not in needs, "require.at: it names no signal")
        limits |= {name: word for name, word in needs.items() if name not in ("rate", "cost", "rms", "at", "loop_gain")}
        limits |= {f"rms.{name}": word for name, word in needs.get("rms", {}).items()}
        self.required = {name: nonnegative(word, f"require.{name:.40}") for name, word in limits.items()}
        self.bands = read_bands(needs["loop_gain"], self.inputs, self.dt) if "loop_gain" in needs else []
        require(not self.bands or self.is_continuous or self.dt is not None, "require.loop_gain: hertz need a dt")
        self.required |= {f"loop_gain.{i}": band.decibels for i, band in enumerate(self.bands, 1)}

    def _read_cost(self, cost: Any) -> None:
        self.has_cost, self.h, self.x0 = cost is not None, fmpq_mat(*[self.n + self.m] * 2), fmpq_mat(self.n, self.n)
        if cost is None:
            return
        q, r, cross, x0 = fields(cost, "Q R N X0", "cost")
        cross = matrix(cross, self.n, self.m, "N")
        self.h = block([[symmetric(q, self.n, "Q"), cross], [cross.transpose(), symmetric(r, self.m, "R")]])
        self.x0 = symmetric(x0, self.n, "X0")
        self.checklist.semidefinite(self.h, "the weight H = [Q, N; Nᵀ, R]")
        self.checklist.semidefinite(self.x0, "the initial moment X0")

    def _read_parameters(self, parameters: Any) -> None:
        listed = [fields(p, "name lower upper", "parameter") for p in items(parameters, MAX_PARAMETERS, "parameters")]
        names = [name for name, _, _ in listed]
        require(
            all(isinstance(name, str) and NAME.fullmatch(name) for name in names), "a parameter's name is not valid"
        )
        require(len(set(names)) == len(names), "two parameters have one name")
        self.box = [(number(lower, name), number(upper, name)) for name, lower, upper in listed]
        require(all(lower <= upper for lower, upper in self.box), "a parameter's interval is empty")
        self.reader, self._outputs = Entries(names), Entries(names)
        self.zeros = [name for name, ends in zip(names, self.box) if ends == (0, 0)]

    def _read_plant(self, nominal: Any, modes: Any) -> None:
        n = self.n
        m = self.m
        k = self.k
        p = len(self.outputs)
        output = self.source.get("output")
        if self.box:
            limit((k + 1) * n * (n + m) + k**2, MAX_EXPRESSIONS, "the number of expressions")
        self.equations: Equations | None = None
        self._output: Table | None
        if self.source.keys() & {"transfer", "equations"}:
            require(nominal is None and output is None and self.noise.has_modes, "the plant is stated twice")
            motion, rows = self._transfer() if "transfer" in self.source else self._equations()
            require(len(motion) == n, "states: their number is not the plant's order")
            plant, self._output = (self.reader.derived(part, n + m) for part in (motion, rows))
            self._outputs = self.reader
        else:
            require(output is not None or p in (0, n) or not self.noise.has_modes, "outputs: [C, D] is missing")
            plant = self.reader.table(nominal if self.has_nominal else [["0"] * (n + m)] * n, n, n + m, "nominal")
            self._output = None if output is None else self._outputs.table(output, p, n + m, "output")
        mean, covariance = self.noise.stated_moments
        self._tables = [
            plant,
            *(self.reader.table(mode, n, n + m, f"mode {a + 1}") for a, mode in enumerate(modes)),
            self.reader.table([mean], 1, k, "mean"),
            self.reader.table(covariance, k, k, "covariance"),
        ]

    def _read_dead_times(self) -> None:
        """Each term of the equations, or else the one of the matrices, has a time for each entry of z."""
        reader, n, m, equations = self.reader, self.n, self.m, self.equations
        zero = reader.constant(0)
        self.input_dead_times = [zero] * m
        if "dead_time" in self.source:
            require(self.is_continuous and m > 0, "dead_time: it needs a continuous plant with an input")
            self.input_dead_times = reader.ratios(self.source["dead_time"], "dead_time")
            require(len(self.input_dead_times) == m, "dead_time: expected one for each input")
            require_causal(self.input_dead_times, reader, self.box, "model.dead_time")
        terms = []
        if equations and equations.dead_times:
            require_causal(equations.dead_times.values(), reader, self.box, "model.equations")
            terms = equations.late_rows([*equations.states.values(), *map(equations.unit, self.outputs)], self.inputs)
        self._late_tables = [[reader.derived(part, n + m) for part in (rows[:n], rows[n:])] for _, rows in terms]
        self._times = [zero]
        self._places = [
            [place_of(reader.add(time, further), self._times) for further in [zero] * n + self.input_dead_times]
            for time in [time for time, _ in terms] or [zero]
        ]
        self.has_dead_time = len(self._times) > 1
        others = self._terms(whole_box(self.box))[1:] if self.has_dead_time else []
        kept = [i for i, term in enumerate(others, 1) if term.motion or term.output]
        self._kept_terms = [0, *sorted(kept, key=lambda i: rank(self._times[i], reader, self.box))]
        self.has_late_states = any(x.numerator != 0 for _, rows in terms[1:] for row in rows for x in row[:n])
        require(self.noise.is_known or not self.has_dead_time, "dead_time: the plant is not a stated one")
        require(not (self.has_late_states and self.k), "dead_time: a state that is read late cannot have noise")

    def _read_unmodelled(self) -> None:
        self.unmodelled: tuple[list[Ratio], list[Ratio]] | None = None
        if "unmodelled" in self.source:
            require(self.m > 0 and self.noise.is_known, "unmodelled: it needs a stated plant with an input")
            require(self.is_continuous or self.dt is not None, "unmodelled: a ratio in s needs a dt")
            self.unmodelled = read_weight(self.source["unmodelled"], self.reader)

    def _transfer(self) -> tuple[Rows, Rows]:
        require("equations" not in self.source and self.k == 0, "transfer: the plant is stated twice, or has modes")
        is_single = self.m == len(self.outputs) == 1
        require(is_single and self.reads_outputs and not self.has_cost, "transfer: its state has no meaning")
        num, den = (self.reader.ratios(x, "transfer") for x in fields(self.source["transfer"], "num den", "transfer"))
        require(0 < len(num) <= len(den), "transfer: the transfer function is empty or improper")
        return realised(num, den, self.reader)

    def _equations(self) -> tuple[Rows, Rows]:
        side = Side(True, self.is_continuous, self.inputs, self.outputs, list(self.outside), self.dt, None, self.zeros)
        self.equations = equations = Equations(self.source["equations"], "model.equations", side, self.reader)
        require(self.states == equations.state_names, "states: they are not those of the equations")
        require_ordered_ends(equations, self.reader, self.box)
        rows = equations.rows([*equations.states.values(), *map(equations.unit, self.outputs)], self.inputs)
        return rows[: self.n], rows[self.n :]
