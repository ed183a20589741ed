"""The controller as the user stated it, and the one that runs (proofs/assembly.md)."""

from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.expressions import Ratio
from certkit.checker.core.fields import choice, fields, items, positive
from certkit.checker.core.parametric import Parametric, blocks, eye, picking, placed, zeros
from certkit.checker.core.rationals import matrix, words
from certkit.checker.core.transcendental import bounds
from certkit.checker.equations.meaning import Equations, Side
from certkit.checker.equations.netlist import Linear
from certkit.checker.equations.transfer import Rows, realised
from certkit.checker.errors import require
from certkit.checker.loop.dead_time import columns_read, rank, seconds, whole_box
from certkit.checker.loop.entries import Entries, Setting, Table
from certkit.checker.loop.model import Model
from certkit.checker.loop.signs import require_causal, require_ordered_ends
from certkit.checker.loop.statement import MAX_SIGNALS, Statement

# The share of the next sample in the rule of integration.
METHODS = {"forward": fmpq(0), "tustin": fmpq(1, 2), "backward": fmpq(1)}
FORMS = {"K": "law K", "pid": "law pid", "num": "law num den", "A": "law A B C D", "equations": "equations"}
# How far a prewarped step may be from the true one, as a share of it. That is a few roundings of a double.
PREWARP_ERROR = fmpq(1, 10**15)
# [A, B] and [C, D] of a system, and whether it is still to be discretised.
Part = tuple[Table, Table, bool]


class Running(NamedTuple):
    """c⁺ = Ac + By, or dc/dt in an analogue loop, and u = Cc + Dy. Here y is all that `Controller.reading` gives."""

    A: Parametric
    B: Parametric
    C: Parametric
    D: Parametric


class Controller:
    """From a certificate's `gain`, which is a list, or its `controller`, which is an object.

    `gain` is the matrix for u = +Ky of a static controller whose entries are numbers, and is otherwise None.
    An improper analogue controller also reads so many `derivatives` of its signal.
    """

    def __init__(self, statement: Statement, source: Any) -> None:
        self.statement, self.source = statement, source
        self.gain: fmpq_mat | None = None
        self.derivatives = 0
        # The h in the method's formula for s. Prewarping makes it longer than dt.
        self.step = statement.dt
        self._entries = Entries(statement.reader.names)
        m = statement.m
        p = statement.sensor.width
        # Systems side by side, whose outputs add up.
        self._parts: list[Part] = []
        self.equations: Equations | None = None
        self._openings: dict[str, Part] = {}
        _require_no_bypass(statement)
        if not isinstance(source, dict):
            require(not statement.reads_outputs, "gain: a controller that reads the outputs belongs in `controller`")
            self.sign = 1
            self.gain = matrix(source, m, p, "gain")
            return
        require(m > 0, "controller: the plant has no input")
        form = next((key for key in FORMS if key in source), "K")
        method, *_ = fields(source, f"method {FORMS[form]}", "controller", optional="prewarp")
        letter = "y" if statement.reads_outputs else "x"
        law = (
            ""
            if form == "equations"
            else choice(source["law"], [f"u = K{letter}", f"u = -K{letter}"], "controller.law")
        )
        self.sign = -1 if "-" in law else 1
        self.method = None if method is None else METHODS[choice(method, METHODS, "controller.method")]
        require(method is None or (form != "K" and statement.dt is not None), "controller.method: it has no meaning")
        require(
            form not in ("num", "pid") or m == p == 1, "controller: a transfer function has one input and one output"
        )
        if "prewarp" in source:
            self._read_prewarp(*fields(source["prewarp"], "frequency step", "controller.prewarp"))
        if form == "K":
            table = self._entries.table(source["K"], m, p, "controller")
            self._parts = [(self._entries.table([], 0, p, "controller"), table, False)]
            if not isinstance(table.entries, list) or all(
                e.numerator.is_constant() and not e.denominator for e in table.entries
            ):
                self.gain = self._entries.at(table, [fmpq(0)] * len(statement.box)) * self.sign
        elif form == "A":
            order = len(items(source["A"], MAX_SIGNALS, "controller.A"))
            for key, height, width in (("A", order, order), ("B", order, p), ("C", m, order), ("D", m, p)):
                words(source[key], height, width, f"controller.{key}")
            joined = ([a + b for a, b in zip(source[i], source[j])] for i, j in ("AB", "CD"))
            motion, output = (self._entries.table(rows, len(rows), order + p, "controller") for rows in joined)
            self._parts = [(motion, output, self.method is not None)]
        elif form == "num":
            self._add_transfer(*(self._entries.ratios(source[key], f"controller.{key}") for key in ("num", "den")))
        elif form == "pid":
            self._add_pid(fields(source["pid"], "kp ki kd tf", "controller.pid"))
        else:
            self._read_equations(source["equations"])

    @property
    def _width(self) -> int:
        return self.statement.sensor.width + self.derivatives

    @property
    def order(self) -> int:
        return sum(motion.height for motion, _, _ in self._parts)

    @property
    def has_dead_time(self) -> bool:
        return bool(self.equations and any(time.numerator != 0 for time in self.equations.dead_times.values()))

    def reading(self, model: Model) -> Parametric:
        """The map from z to the outputs or the state, followed by the derivatives that the controller reads."""
        state = picking(range(model.mean.height), model.mean.width)
        rows = [model.output if self.statement.reads_outputs else picking(range(self.statement.n), state.width)]
        for _ in range(self.derivatives):
            own = rows[-1] @ state.T
            require(not rows[-1] - own @ state, "controller: it differentiates the plant's input")
            is_smooth = not any(own @ mode for mode, _ in model.noise_pairs())
            require(is_smooth, "controller: it differentiates the plant's noise")
            rows.append(own @ model.mean)
        return blocks([[row] for row in rows]) if self.derivatives else rows[0]

    def running(self, setting: Setting, opened: str = "") -> Running:
        """The controller in the loop's own time, for u = +Ky. Axes after the parameters are a gain's entries.

        Equations can be `opened` at one of their signals. Every dead time is taken as zero.
        """
        return self._joined([self._opened(opened)] if opened else self._parts, setting, bool(opened))

    def late(self, setting: Setting, opened: str = "") -> list[tuple[Parametric, Running]]:
        """The controller with its dead times: the sum of these, each on c and y so long ago. The first has none."""
        if not (self.equations and self.has_dead_time):
            return [(zeros(1, 1), self.running(setting, opened))]
        first, *others = self.equations.late_rows(*self._question(opened))
        times, tables = zip(first, *sorted(others, key=lambda term: rank(term[0], self._entries, self.statement.box)))
        parts = [self._joined([self._part(rows)], setting, bool(opened)) for rows in tables]
        return list(zip(seconds(times, self._entries, setting), parts))

    def _joined(self, parts: list[Part], setting: Setting, is_opened: bool) -> Running:
        m, p = self.statement.m + is_opened, self._width + is_opened
        moved = setting.values[len(self.statement.box) :]
        tables = self._entries.over([table for part in parts for table in part[:2]], setting)
        total = Running(zeros(0, 0), zeros(0, p), zeros(m, 0), zeros(m, p))
        if self.gain is not None:
            entries = [(*divmod(i, p), value) for i, value in enumerate(moved)]
            return total._replace(D=placed(m, p, entries) if moved else Parametric.of(self.gain))
        for motion, output, (_, _, in_s) in zip(tables[::2], tables[1::2], parts):
            n = motion.height
            own = picking(range(n), n + p).T
            read = picking(range(n, n + p), n + p).T
            part = Running(motion @ own, motion @ read, output @ own, output @ read)
            a, b, c, d = self._discretised(part, setting) if in_s and n else part
            both = blocks([[total.A, zeros(total.A.height, n)], [zeros(n, total.A.height), a]])
            total = Running(both, blocks([[total.B], [b]]), blocks([[total.C, c * self.sign]]), total.D + d * self.sign)
        return total

    def _discretised(self, system: Running, setting: Setting) -> Running:
        """With s = (z − 1) / (h (θz + 1 − θ))."""
        (a, b, c, d), h, theta = system, self.step, self.method
        assert h is not None and theta is not None
        back = (eye(a.height) - a * (theta * h)).inverse(setting.divisors)
        motion = (back - eye(a.height) * (1 - theta)) * (1 / theta) if theta else eye(a.height) + a * h
        return Running(motion, back @ b * h, c @ back, d + c @ back @ b * (theta * h))

    def _add(self, motion: Rows, output: Rows, in_z: bool = False) -> None:
        tables = [self._entries.derived(rows, len(motion) + self._width) for rows in (motion, output)]
        self._parts.append((tables[0], tables[1], self.method is not None and not in_z))

    def _add_transfer(self, num: list[Ratio], den: list[Ratio]) -> None:
        """A term of `num` above the degree n of `den` is its coefficient times sⁿ/den, on a derivative."""
        self.derivatives = excess = max(0, len(num) - len(den))
        require(bool(num and den), "controller: the transfer function is empty")
        require(self.statement.is_analogue or not excess, "controller: the transfer function is improper")
        motion, output = realised(num[excess:], den, self._entries)
        for coefficient in reversed(num[:excess]):
            further = realised([coefficient, *[self._entries.constant(0)] * len(motion)], den, self._entries)
            for row, other in zip(motion + output, further[0] + further[1]):
                row.append(other[-1])
        self._add(motion, output)

    def _add_pid(self, terms: list[Any]) -> None:
        """kp + ki/s + kd s/(tf s + 1). A term that is null has no state."""
        entries, dt = self._entries, self.statement.dt
        kp, ki, kd, tf = (None if word is None else entries.ratios([word], "controller.pid")[0] for word in terms)
        zero, one = entries.constant(0), entries.constant(1)
        require(self.method is not None or self.statement.is_analogue, "controller: a digital pid needs a method")
        require(kd is not None or tf is None, "controller.pid: tf needs kd")
        ideal = [kd] if kd and not tf and self.statement.is_analogue else []
        self.derivatives, more = len(ideal), [zero] * len(ideal)
        self._add([], [[kp or zero, *ideal]])
        if ki:
            self._add([[zero, one, *more]], [[ki, zero, *more]])
        if kd and tf:
            self._add_transfer([kd, zero], [tf, one])
        elif kd and dt:
            require(self.method == METHODS["backward"], "controller.pid: a derivative without tf is improper")
            self._add([[zero, one]], [[entries.times(kd, entries.constant(way / dt)) for way in (-1, 1)]], in_z=True)

    def _read_prewarp(self, frequency: Any, step: Any) -> None:
        """Tustin's method is exact at ω if h is 2 tan(ω dt / 2) / ω. The proof is about the stated h, next to that."""
        dt = self.statement.dt
        omega = positive(frequency, "controller.prewarp.frequency")
        require(self.method == METHODS["tustin"], "controller.prewarp: it belongs to Tustin's method")
        assert dt
        require(omega * dt < bounds(arb.pi)[0], "controller.prewarp: it is not below half the sample rate")
        self.step = step = positive(step, "controller.prewarp.step")
        lower, upper = bounds(lambda: 2 * arb(omega * dt / 2).tan() / arb(omega * step))
        require(1 - PREWARP_ERROR < lower < upper < 1 + PREWARP_ERROR, "controller.prewarp: the step is not its own")

    def _read_equations(self, text: Any) -> None:
        st = self.statement
        require(st.reads_outputs, "controller.equations: they read the plant's outputs")
        side = Side(False, st.is_analogue, st.outputs, st.inputs, list(st.outside), st.dt, self.method, st.zeros)
        side = side._replace(step=self.step)
        self.equations = equations = Equations(text, "controller.equations", side, self._entries)
        for name in (name for name in (st.equations.lines if st.equations else st.states) if name in equations.lines):
            fault = f"{name} is a name of the plant too; rename one of them"
            equations.parser.refuse(equations.lines[name].offset, fault)
        require_causal(equations.dead_times.values(), self._entries, st.box, "controller.equations")
        require_ordered_ends(equations, self._entries, st.box)
        self._parts = [self._opened("")]

    def _opened(self, signal: str) -> Part:
        assert self.equations
        if signal not in self._openings:
            self._openings[signal] = self._part(self.equations.rows(*self._question(signal)))
        return self._openings[signal]

    def _question(self, signal: str) -> tuple[list[Linear], list[str], list[str]]:
        """What to ask the equations. With a signal, its readers get a last column, and its definition a last row."""
        st = self.statement
        equations = self.equations
        opened = [signal] * bool(signal)
        assert equations
        defined = [*map(equations.unit, st.inputs), *(equations.signals[name] for name in opened)]
        return [*equations.states.values(), *defined], [*st.outputs, *opened], opened

    def _part(self, rows: Rows) -> Part:
        assert self.equations
        order, width = len(self.equations.states), len(rows[0])
        return self._entries.derived(rows[:order], width), self._entries.derived(rows[order:], width), False


def _require_no_bypass(st: Statement) -> None:
    """A law on the state would pass by a dead time that is stated between the state and an output."""
    late = st.late(whole_box(st.box))[1:] if st.m and st.has_late_states and not st.reads_outputs else []
    require(
        all(column >= st.n for term in late for column in columns_read(term.output)),
        "controller.law: it reads the state at once, so the dead time of the plant's outputs would be left out "
        "of the loop; write the law with y in place of x, or remove that dead time",
    )
