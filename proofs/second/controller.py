"""A certificate's `gain` or `controller`, and the system that runs (docs/format/loop.md)."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .dead_time import columns_in, never_negative, on_axes, rank
from .enclosures import any_arctangent
from .equations import Equations
from .errors import limit, require
from .matrices import ONE, ZERO, Matrix, beside
from .plant import Model
from .rational import Rational, choose, constant, gathered, identity, nothing, stacked
from .statement import Statement
from .syntax import fields, items, matrix, positive, text
from .tables import Axes, Table, Tables

THETA = {"forward": ZERO, "tustin": ONE / 2, "backward": ONE}
System = tuple[Rational, Rational, Rational, Rational]


class Controller:
    """`K` is the gain for u = +Ky if that is a matrix of numbers. `parts` add up, and each is [A, B; C, D]."""

    def __init__(self, problem: Statement, value: Any) -> None:
        self.problem = problem
        self.reader = Tables(problem.names)
        m = problem.m
        p = problem.sensor.width
        self.K: Matrix | None = None
        self.derivatives = 0
        # The step in the method's formula, and whether there is a dead time.
        self.h, self.is_late = problem.dt, False
        self.is_prewarped = isinstance(value, dict) and "prewarp" in value
        self.equations: Equations | None = None
        self.parts: list[tuple[Table, Fraction | None]] = []
        if m and problem.has_late_states and not problem.reads_outputs:
            late = {j for term in problem.late(Axes(problem.box))[1:] for j in columns_in(term.output)}
            require(late.isdisjoint(range(problem.n)), "under a law on the state, no output reads a state late")
        if not isinstance(value, dict):
            require(not problem.reads_outputs, "a gain reads the state")
            self.K = matrix(value, m, p)
            return
        require(m > 0, "a controller has an input to drive")
        form = next((names for names in ("K", "pid", "num den", "equations") if names.split()[0] in value), "A B C D")
        fields(value, "law " * (form != "equations") + "method " + form, "prewarp")
        laws = ("u = Ky", "u = -Ky") if problem.reads_outputs else ("u = Kx", "u = -Kx")
        self.sign = 1 if text(value.get("law", laws[0]), *laws) == laws[0] else -1
        theta = None if value["method"] is None else THETA[text(value["method"], *THETA)]
        require(
            theta is None or (form != "K" and problem.dt is not None), "a method has a system to discretise, and dt"
        )
        require(form not in ("pid", "num den") or m == p == 1, "a transfer function has one input and one output")
        if self.is_prewarped:
            require(theta == THETA["tustin"], "prewarp comes with Tustin's method")
            self.read_prewarp(fields(value["prewarp"], "frequency step"))
        if form == "K":
            self.read_gain(self.reader.table(value["K"], m, p))
        elif form == "equations":
            require(problem.reads_outputs, "a controller in equations reads the outputs")
            self.equations = problem.read_equations(
                value["equations"], problem.context(False, theta)._replace(h=self.h), self.reader
            )
            never_negative(self.equations.dead_times.values(), self.reader, problem.box)
            self.is_late = any(time.above for time in self.equations.dead_times.values())
            taken = problem.equations.lines if problem.equations else problem.states
            require(not any(name in self.equations.lines for name in taken), "no name is used on both sides")
            self.parts = [(self.equations.table(), None)]
        elif form == "pid":
            self.read_pid(fields(value["pid"], "kp ki kd tf"), theta)
        elif form == "num den":
            self.parts = [(self.read_transfer(items(value["num"]), items(value["den"])), theta)]
        else:
            order = len(items(value["A"]))
            limit(order, 1_000, "the states of a controller")
            shapes = {"A": (order, order), "B": (order, p), "C": (m, order), "D": (m, p)}
            A, B, C, D = (self.reader.table(value[key], *shape) for key, shape in shapes.items())
            self.parts = [(beside(A, B) + beside(C, D), theta)]

    def read_prewarp(self, prewarp: dict[str, Any]) -> None:
        """h is within a share of 10⁻¹⁵ of 2 tan(ω dt / 2) / ω. The arctangent rises, so that can be tested on it."""
        omega = positive(prewarp["frequency"], "a frequency")
        self.h = positive(prewarp["step"], "a step")
        angle = omega * (self.problem.dt or ZERO) / 2
        slope = omega * self.h / 2
        share = Fraction(1, 10**15)
        below = any_arctangent(slope * (1 - share))[1]
        above = any_arctangent(slope * (1 + share))[0]
        require(below < angle < above, "the prewarped step is that of its frequency")

    def read_gain(self, K: Table) -> None:
        self.parts, names = [(K, None)], self.problem.names
        if not names:
            self.K = [[self.sign * x for x in row] for row in K]
        elif not any(x.below or any(any(powers) for powers, _ in x.above) for row in K for x in row):
            self.K = [[self.sign * x.at([ZERO] * len(names)) for x in row] for row in K]

    def read_transfer(self, num: list[Any], den: list[Any]) -> Table:
        """With a further column for each derivative."""
        limit(len(num), 101, "the coefficients of a transfer function")
        r = self.derivatives = max(len(num) - len(den), 0)
        require(r == 0 or self.problem.analogue, "a digital controller is proper")
        table = self.reader.state_space(num[r:], den)
        for k in range(1, r + 1):
            other = self.reader.state_space([num[r - k]] + ["0"] * (len(den) - 1), den)
            table = beside(table, [row[-1:] for row in other])
        return table

    def read_pid(self, pid: dict[str, Any], theta: Fraction | None) -> None:
        reader = self.reader
        kp, ki, kd, tf = map(pid.get, ("kp", "ki", "kd", "tf"))
        require(theta is not None or self.problem.analogue, "a digital pid has a method")
        require(tf is None or kd is not None, "tf comes with kd")
        self.parts = [(reader.table([["0" if kp is None else kp]], 1, 1), None)]
        if ki is not None:
            self.parts.append((reader.table([["0", "1"], [ki, "0"]], 2, 2), theta))
        if tf is not None:
            self.parts.append((reader.state_space([kd, "0"], [tf, "1"]), theta))
        elif kd is not None and self.problem.analogue:
            self.derivatives = 1
            columns = reader.table([[kd]], 1, 1), reader.table([["0"], ["0"]], 2, 1)
            self.parts = [(beside(part, column), None) for (part, _), column in zip(self.parts, columns)]
        elif kd is not None:
            require(theta == 1, "a derivative without tf is a backward difference")
            slopes = [reader.entry(kd).times(reader.monomial(sign / (self.problem.dt or ONE))) for sign in (-ONE, ONE)]
            self.parts.append((reader.table([["0", "1"]], 1, 2) + reader.settled([slopes]), None))

    def reads(self, model: Model) -> Rational:
        """What the controller reads, as a map of z, above each of its derivatives."""
        n, width = model.mean.height, model.mean.width
        signals = [model.output if self.problem.reads_outputs else choose(range(self.problem.n), width)]
        while len(signals) <= self.derivatives:
            C = signals[-1].columns(range(n))
            require(not signals[-1].columns(range(n, width)), "what is differentiated does not hold the input")
            require(not any(C @ M for M, N in model.pairs if N), "what is differentiated is not driven by noise")
            signals.append(C @ model.mean)
        return stacked(*([signal] for signal in signals))

    def running(self, axes: Axes, opened: str | None = None) -> System:
        """A, B, C and D in the loop's own time, for u = +Ky. Equations may be opened at one of their signals."""
        if opened and self.equations:
            return self.added([(self.equations.table(opened), None)], axes, True)
        return self.added(self.parts, axes, False)

    def late(self, axes: Axes, opened: str | None = None) -> list[tuple[Rational, System]]:
        """The times by which it reads late, each with its system. The first time is 0, and `running` is their sum."""
        if not (self.equations and self.is_late):
            return [(nothing(1, 1), self.running(axes, opened))]
        first, *others = self.equations.late_tables(opened)
        terms = [first, *sorted(others, key=lambda term: rank(term[0], self.problem.box))]
        times = on_axes([time for time, _ in terms], self.reader, axes)
        return [(time, self.added([(table, None)], axes, bool(opened))) for time, (_, table) in zip(times, terms)]

    def added(self, parts: Sequence[tuple[Table, Fraction | None]], axes: Axes, is_opened: bool) -> System:
        m = self.problem.m + is_opened
        p = self.problem.sensor.width + self.derivatives + is_opened
        entries = axes.values[len(self.problem.names) :]
        halves = [(rows, len(part) - m + p) for part, _ in parts for rows in (part[:-m], part[-m:])]
        matrices = axes.matrices(self.reader, *halves)
        A = nothing(0, 0)
        B = nothing(0, p)
        C = nothing(m, 0)
        D = nothing(m, p)
        if self.K is not None:
            moved = gathered(m, p, [(i // p, i % p, x) for i, x in enumerate(entries)])
            return A, B, C, moved if entries else constant(self.K, p)
        for motion, output, (_, theta) in zip(matrices[::2], matrices[1::2], parts):
            n = motion.height
            a, b, c, d = (half.columns(chosen) for half in (motion, output) for chosen in (range(n), range(n, n + p)))
            if n and theta is not None and (h := self.h):
                N = (identity(n) - a * (theta * h)).inverse(axes.divisors)
                a = (N - identity(n) * (1 - theta)) * (1 / theta) if theta else identity(n) + a * h
                b, c, d = N @ b * h, c @ N, d + c @ N @ b * (theta * h)
            A = stacked([A, nothing(A.height, n)], [nothing(n, A.width), a])
            B = stacked([B], [b])
            C = stacked([C, c * self.sign])
            D = D + d * self.sign
        return A, B, C, D
