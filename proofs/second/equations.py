"""The linear system that the lines of a plant or a controller state (docs/format/equations.md)."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from .errors import Rejected, limit, require
from .expressions import Quotient, polynomial
from .lines import Lines, Node
from .matrices import ONE, ZERO
from .polynomials import Terms, gcd, product
from .syntax import NAME, number, text
from .tables import Table, Tables

PI = "3.141592653589793"
ARGUMENTS = {"last": (1, 2), "tf": (2,), "limit": (3,), "when_limited": (3,), "dead_time": (2,)}
# A non-zero coefficient for each key that is read. The key "" stands for the number 1.
Sum = dict[str, Quotient]
Ratio = tuple[Terms, Terms]


class Context(NamedTuple):
    """Where the lines stand. `zeros` are the parameters whose one value is 0."""

    plant: bool
    continuous: bool
    reads: list[str]
    defines: list[str]
    outside: list[str]
    zeros: list[str]
    dt: Fraction | None
    theta: Fraction | None = None
    # What stands for dt in the method.
    h: Fraction | None = None


class Equations:
    """`signals` has each signal's definition while no limit is reached, and `states` each next value or slope."""

    def __init__(self, value: Any, context: Context, reader: Tables) -> None:
        self.context = context
        self.reader = reader
        self.one = reader.monomial(ONE)
        lines = Lines(value)
        self.lines = lines.right
        self.signal_names = {*context.reads, *context.outside, *self.lines}
        names = ["s", "z", "dt", "pi", *ARGUMENTS, *reader.names, *context.outside, *context.reads, *self.lines]
        require(all(re.fullmatch(NAME, name) for name in names), "what equations may read has a name of the grammar")
        require(len(set(names)) == len(names), "a name in equations has one meaning")
        require(set(context.defines) <= set(self.lines), "the equations define what they must")
        require(context.continuous or not lines.slopes, "only continuous equations have a derivative")
        self.signals: dict[str, Sum] = {}
        self.states: dict[str, Sum] = {name + "'": {} for name in lines.slopes}
        # What a `when_limited` reads while its limit is reached.
        self.otherwise: dict[str, Sum] = {}
        # The key of that limit; and for each limit, in the order of the text, its line and its ends.
        self.switched_by: dict[str, str] = {}
        self.limits: dict[str, tuple[str, Quotient, Quotient]] = {}
        self.counts = Counter[str]()
        # The seconds by which a signal is later than its definition.
        self.dead_times: dict[str, Quotient] = {}
        for name, node in self.lines.items():
            self.line_name = name
            self.signals[name] = self.sum(node)
            if name in lines.slopes:
                self.states[name + "'"] = self.signals[name]
                self.signals[name] = {name + "'": self.one}
        needed = self.reached(self.lines)
        self.dead_times = {key: time for key, time in self.dead_times.items() if key in needed}
        for key in self.dead_times if context.plant else ():
            require(key not in self.reached(self.signals[key]), "no dead time lies in a loop within the plant")
        self.signals, self.states = ({k: x for k, x in t.items() if k in needed} for t in (self.signals, self.states))
        try:
            self.order = [key for key in TopologicalSorter(self.signals).static_order() if key in self.signals]
        except CycleError:
            raise Rejected("the equations have a circle without a state") from None
        keys = (f"limit#{i + 1}" for i in range(self.counts["limit"]))
        self.limits = {key: self.limits[key] for key in keys if key in needed}
        self.has_limit = bool(self.limits)
        read = {key for table in (self.signals, self.states) for terms in table.values() for key in terms}
        self.driven = not read.isdisjoint(["", *context.outside])
        self.has_pi = any("pi" in node.names() for node in self.lines.values())

    def reached(self, keys: Iterable[str]) -> set[str]:
        needed, fresh = set[str](), set(keys)
        while fresh:
            needed |= fresh
            tables = (self.signals, self.states, self.otherwise)
            fresh = {key for name in fresh for table in tables for key in table.get(name, ())} - needed
        return needed

    def late_tables(self, opened: str | None = None) -> list[tuple[Quotient, Table]]:
        """`table` as a sum over the times by which its columns are read late. Only the first, for 0, may be zero."""
        columns = [*self.states, *self.context.reads, *([opened] if opened else [])]
        zero = self.reader.monomial(ZERO)
        times = [zero]
        values = {key: {0: {key: self.one}} for key in columns}

        def resolved(terms: Sum) -> dict[int, Sum]:
            known = [(c, values[key]) for key, c in terms.items() if key in values]
            indices = {i for _, parts in known for i in parts}
            return {i: combined((c, parts.get(i, {})) for c, parts in known) for i in indices}

        def later(i: int, by: Quotient) -> int:
            if (time := times[i].plus(by)) not in times:
                times.append(time)
                limit(len(times), 100, "the different dead times")
            return times.index(time)

        for key in self.order:
            if key != opened:
                parts, values[key] = resolved(self.signals[key]), {}
                for i, part in parts.items():
                    i = later(i, self.dead_times[key]) if key in self.dead_times else i
                    values[key][i] = combined([(self.one, part), (self.one, values[key].get(i, {}))])
        rows = [*map(resolved, self.states.values()), *(values[name] for name in self.context.defines)]
        rows += [resolved(self.signals[opened])] if opened else []
        return [
            (time, self.reader.settled([[row.get(i, {}).get(key, zero) for key in columns] for row in rows]))
            for i, time in enumerate(times)
            if i == 0 or any(row.get(i) for row in rows)
        ]

    def table(self, opened: str | None = None) -> Table:
        """[A, B; C, D] without dead times. The readers of an opened signal get a last column, and it a last row."""
        columns = [*self.states, *self.context.reads, *([opened] if opened else [])]
        values = {key: {key: self.one} for key in columns}

        def resolved(terms: Sum) -> Sum:
            return combined((c, values[key]) for key, c in terms.items() if key in values)

        for key in self.order:
            if key != opened:
                values[key] = resolved(self.signals[key])
        rows = [*map(resolved, self.states.values()), *(values[name] for name in self.context.defines)]
        rows += [resolved(self.signals[opened])] if opened else []
        zero = self.reader.monomial(ZERO)
        return self.reader.settled([[row.get(key, zero) for key in columns] for row in rows])

    def constant(self, node: Node) -> Quotient:
        word, dt = node.word, self.context.dt
        if word in self.reader.names:
            return self.reader.monomial(ZERO if word in self.context.zeros else ONE, word)
        if word == "dt" and dt:
            return self.reader.monomial(dt)
        require(node.kind == "number" or word == "pi", f"{word[:40]!r} is a constant")
        return self.reader.monomial(number(PI if word == "pi" else word))

    def factor(self, node: Node) -> Quotient:
        terms = self.sum(node)
        require(not any(terms), "what has to be constant holds no signal")
        return terms.get("", self.reader.monomial(ZERO))

    def sum(self, node: Node) -> Sum:
        kind, word, parts = node
        if kind == "name" and word in self.signal_names:
            in_order = word in self.signals or word not in self.lines
            require(in_order or self.context.plant or self.context.continuous, "a name is read below its definition")
            return {word: self.one}
        if kind == "call":
            require(len(parts) in ARGUMENTS.get(word, ()), "a function is known, and has its arguments")
            return getattr(self, "call_" + word)(*parts)
        if kind in ("+", "-"):
            return combined([(self.reader.monomial(ONE if kind == "+" else -ONE), self.sum(part)) for part in parts])
        if kind == "*":
            return reduce(multiplied, map(self.sum, parts))
        if kind == "^":
            limit(int(word), 16, "a power")
            value = reduce(Quotient.times, [self.factor(parts[0])] * int(word), self.one)
        else:
            value = self.reader.invert(self.factor(parts[0])) if kind == "/" else self.constant(node)
        return {"": value} if value.above else {}

    def numbered(self, kind: str) -> str:
        self.counts[kind] += 1
        return f"{kind}#{self.counts[kind]}"

    def defined(self, key: str, terms: Sum) -> Sum:
        self.signals[key] = terms
        return {key: self.one}

    def store(self, state: str, terms: Sum) -> None:
        self.states[state] = terms
        limit(len(self.states), 1_000, "the states of equations")

    def call_last(self, signal: Node, count: Node | None = None) -> Sum:
        require(not self.context.continuous, "last needs samples")
        require(signal.kind == "name" and signal.word in self.signal_names, "last takes the name of a signal")
        back = ONE if count is None else number(count.word) if count.kind == "number" else ZERO
        require(back.denominator == 1 and 1 <= back <= 200, "last goes back from 1 to 200 samples")
        keys = [signal.word, f"last({signal.word})", *(f"last({signal.word}, {i + 1})" for i in range(1, int(back)))]
        for newer, older in zip(keys, keys[1:]):
            self.store(older, {newer: self.one})
        return {keys[-1]: self.one}

    def call_dead_time(self, signal: Node, seconds: Node) -> Sum:
        require(self.context.continuous, "a dead time is in continuous equations")
        key = self.numbered("dead_time")
        terms = self.sum(signal)
        self.dead_times[key] = self.factor(seconds)
        return self.defined(key, terms)

    def call_limit(self, signal: Node, low: Node, high: Node) -> Sum:
        on_input = signal.kind == "name" and signal.word in self.context.reads
        require(on_input or not self.context.plant, "a plant's limit is on an input")
        key, terms = self.numbered("limit"), self.sum(signal)
        self.limits[key] = self.line_name, self.factor(low), self.factor(high)
        return self.defined(key, terms)

    def call_when_limited(self, signal: Node, limited: Node, free: Node) -> Sum:
        require(not (self.context.plant or self.context.continuous), "when_limited is in a digital controller")
        above = signal.kind == "name" and signal.word in self.signals
        require(above and self.lines[signal.word][:2] == ("call", "limit"), "when_limited names a limit above it")
        key = self.numbered("switch")
        [self.switched_by[key]] = self.signals[signal.word]
        self.otherwise[key] = self.sum(limited)
        return self.defined(key, self.sum(free))

    def call_tf(self, ratio: Node, signal: Node) -> Sum:
        variable = next((name for name in ratio.names() if name in ("s", "z")), None)
        numerator, denominator = self.ratio(ratio, variable)
        order = denominator.degree()
        require(numerator.degree() <= order, "a ratio is proper")
        require(variable != "z" or not self.context.continuous, "a ratio in z needs samples")
        if variable == "s" and not self.context.continuous:
            numerator, denominator = (self.discretised(f, order) for f in (numerator, denominator))
            require(denominator.degree() == order, "the method keeps the order of a ratio")
        *motion, output = self.reader.realised(self.coefficients(numerator), self.coefficients(denominator))
        key = self.numbered("tf")
        states = [f"{key}[{i + 1}]" for i in range(order)]
        columns = [*({state: self.one} for state in states), self.defined(key, self.sum(signal))]
        for state, row in zip(states, motion):
            self.store(state, combined(zip(row, columns)))
        return combined(zip(output, columns))

    def line(self, slope: Fraction, offset: Fraction) -> Terms:
        """slope × the variable + offset."""
        return Terms.of(((power, *[0] * len(self.reader.names)), c) for power, c in enumerate((offset, slope)))

    def ratio(self, node: Node, variable: str | None) -> Ratio:
        one = self.line(ZERO, ONE)
        require(node.kind != "call", "a ratio holds no function")
        if node.kind == "name" and node.word == variable:
            return self.line(ONE, ZERO), one
        if not node.parts:
            return Terms(((0, *powers), c) for powers, c in self.constant(node).above), one
        parts = [self.ratio(part, variable) for part in node.parts]
        numerator, denominator = parts[0]
        if node.kind == "-":
            return -numerator, denominator
        if node.kind == "/":
            self.reader.invert(self.coefficients(numerator)[0])
            return denominator, numerator
        if node.kind == "^":
            limit(int(node.word), 100, "a power in a ratio")
            parts = [(one, one), *parts * int(node.word)]
        numerator, denominator = parts[0]
        for above, below in parts[1:]:
            if node.kind == "+":
                common = gcd(denominator, below)
                numerator = product(numerator, below // common) + product(above, denominator // common)
                denominator = product(denominator, below // common)
            else:
                numerator = product(numerator, above)
                denominator = product(denominator, below)
            denominator = denominator if numerator else one
        return numerator, denominator

    def coefficients(self, f: Terms) -> list[Quotient]:
        """Highest power first."""
        parts = (f.coefficient(power).items() for power in range(f.degree(), -1, -1))
        return [Quotient(polynomial((powers[1:], c) for powers, c in part), Counter()) for part in parts]

    def discretised(self, f: Terms, order: int) -> Terms:
        """f(s) gᵒʳᵈᵉʳ at s = (z − 1)/g, with g = dt (θz + 1 − θ), by Horner's rule."""
        dt, theta = self.context.h or self.context.dt, self.context.theta
        if dt is None or theta is None:
            raise Rejected("a ratio in s has no method to discretise it")
        total, scale = Terms(), self.line(ZERO, ONE)
        for power in range(order, -1, -1):
            total = total * self.line(ONE, -ONE) + f.coefficient(power) * scale
            scale *= self.line(dt * theta, dt * (1 - theta))
        return total.within_limits()


def weight(value: Any, reader: Tables) -> list[list[Quotient]]:
    """The numerator and the denominator of `unmodelled`, highest power first."""
    require("s" not in reader.names, "no parameter is named s")
    lines = Lines(f"w = {text(value)}").right
    require(len(lines) == 1, "unmodelled is one ratio")
    require(set(lines["w"].names()) <= {"s", *reader.names}, "unmodelled holds s, numbers and parameters")
    ratios = Equations("", Context(True, True, [], [], [], [], None), Tables([]))
    ratios.reader = reader
    return [ratios.coefficients(f) or [reader.monomial(ZERO)] for f in ratios.ratio(lines["w"], "s")]


def combined(parts: Iterable[tuple[Quotient, Sum]]) -> Sum:
    total: Sum = {}
    for factor, terms in parts:
        for key, c in terms.items() if factor.above else ():
            total[key] = total[key].plus(factor.times(c)) if key in total else factor.times(c)
    return {key: c for key, c in total.items() if c.above}


def multiplied(first: Sum, second: Sum) -> Sum:
    require(not (any(first) and any(second)), "no two signals are multiplied")
    constant, terms = (second, first) if any(first) else (first, second)
    return combined((c, terms) for c in constant.values())
