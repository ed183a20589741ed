"""The loop's equations with their dead times, and their determinants on a cell."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import ceil, floor
from typing import Any, NamedTuple

from ..dead_time import lags
from ..enclosures import Interval
from ..errors import limit, require
from ..hull import coefficients
from ..matrices import ONE, ZERO
from ..problem import Port, Problem
from ..rational import LOW, Rational, choose, highest_powers, identity, nothing, scalar
from ..tables import Axes
from .models import NOTHING, Grid, as_interval, as_series, held_integral, on_cube, product
from .numbers import Series

# The factors of the signal after the port and of that before it: in the port's own row, and in what is read.
PORT_ROWS: dict[str, Any] = {
    "disk": ((1, -1), (ONE / 2, ONE / 2)),
    "sensitivity": ((1, -1), (1, 0)),
    "max": ((1, 0), (0, 1)),
    "min": ((0, 1), (1, 0)),
}
Unknown = tuple[str, int]
# The power of v; 1 or 2 for the denominator or the numerator of the port's factor; a fixed time; and the groups.
Monomial = tuple[int, int, Fraction | int, tuple[int, ...]]
Function = dict[Monomial, Series]
Row = dict[Unknown, Function]


class Question(NamedTuple):
    kind: str = ""
    port: Port = Port()
    path: Interval = (ZERO, ZERO)
    radius: Fraction = ZERO
    inset: Fraction = ZERO
    band: Interval | None = None

    def marks(self, t: Fraction) -> list[Interval]:
        """The real and imaginary parts of what each marker stands for."""
        return [(ONE, ZERO), *([(1 - t, -t), (1 - t, t)] if self.kind == "phase" else [(ONE, ZERO), (t, ZERO)])]


class Cell(NamedTuple):
    box: tuple[Interval, ...]
    times: list[Interval]
    fractions: tuple[Interval, ...]

    def lateness(self, monomial: Monomial) -> Interval:
        low, high = (monomial[2] + sum((self.times[g][side] for g in monomial[3]), ZERO) for side in (0, 1))
        return low, high


class Functions(NamedTuple):
    chi: Function
    responses: list[list[Function]]
    # How many of the feedbacks are the port's.
    fed: int
    variables: int


def monomial(power: int = 0, marker: int = 0) -> Monomial:
    return power, marker, 0, ()


class Equations:
    """`further` is "delay", "dead_time" or empty."""

    def __init__(self, problem: Problem, port: Port, further: str) -> None:
        self.problem = problem
        self.further = further
        self.box = problem.box + problem.gain_box
        self.unit = problem.dt or ONE
        axes = Axes(self.box)
        self.blocks: list[tuple[str, int, str, Rational, Fraction | int, tuple[int, ...]]] = []
        self.groups: list[tuple[Rational, bool]] = []
        reads = self.add_plant(axes)
        inner = int(port.place == "inner")
        order = self.add_controller(axes, port.name if inner else None, reads)
        self.weight = problem.weight(axes)
        self.divisors = axes.divisors
        self.degree = problem.n + order
        sizes = {"x": problem.n, "read": reads, "c": order, "inputs": problem.m, "inner": inner}
        self.unknowns = [(name, i) for name, size in sizes.items() for i in range(size)]
        entries = range(problem.m) if port.entry is None else [port.entry * (not inner)]
        self.ported = {(port.place, entry): ("port", entry) for entry in entries}
        self.perturbed = {("inputs", i): ("delta", i) for i in range(problem.m) if self.weight}
        self.columns = [*self.unknowns, *self.ported.values(), *self.perturbed.values()]
        limit(len(self.columns), 100, "the equations of a characteristic function")
        matrices = [block[3] for block in self.blocks]
        keys = [key for M in matrices for part in (*M.rows.values(), *map(dict, M.below)) for key in part]
        self.used = highest_powers(keys, len(self.box))
        self.minors = cache(self.first_minors)
        self.finished = cache(self.last_rows)

    def add(self, target: str, source: str, M: Rational, time: Rational, first: int = 0, links: int = 0) -> None:
        if not M:
            return
        time = time * (1 / self.unit)
        fixed: Fraction | int = 0 if time.below else Fraction(time.rows.get(0, {}).get(0, 0), time.scale)
        fixed = fixed if self.problem.analogue else floor(fixed)
        rest = time - scalar(fixed)
        further = {"dead_time": source, "delay": target}.get(self.further) == "inputs"
        groups: tuple[int, ...] = ()
        if rest or further:
            known = [(f.rows, f.scale, f.below, flag) for f, flag in self.groups]
            name = rest.rows, rest.scale, rest.below, further
            self.groups += [(rest, further)] * (name not in known)
            groups = ([*known, name].index(name),)
        self.blocks.append((target, first, source, M, fixed + links, groups))

    def add_plant(self, axes: Axes) -> int:
        problem, now = self.problem, nothing(1, 1)
        x = range(problem.n)
        u = range(problem.n, problem.n + problem.m)
        terms = problem.late(axes)
        outputs = [(term.time, term.output) for term in terms]
        signals = [outputs if problem.reads_outputs else [(now, choose(x, problem.n + problem.m))]]
        while len(signals) <= problem.controller().derivatives:
            require(not any(M.columns(u) for _, M in signals[-1]), "what is differentiated does not hold the input")
            signals.append([(time + t.time, M.columns(x) @ t.motion) for time, M in signals[-1] for t in terms])
        if moved := problem.sampled and problem.has_late_states:
            lag, left = lags(terms, problem.reads_outputs), list(x)
            self.add("x", "x", sum((t.motion.columns(x) for t in terms), nothing(problem.n, problem.n)), now)
            while left:
                own = [j for j in left if not lag[j] - lag[left[0]]]
                left = [j for j in left if j not in own]
                for time, M, _ in terms:
                    self.add("x", "inputs", choose(own, problem.n).T @ M.take(own).columns(u), time + lag[own[0]])
        for time, M, _ in () if moved else terms:
            self.add("x", "x", M.columns(x) - identity(problem.n) * (not problem.continuous), time)
            self.add("x", "inputs", M.columns(u), time)
        for k, signal in enumerate(signals):
            for time, M in signal:
                self.add("read", "x", M.columns(x), now if moved else time, k * M.height)
                self.add("read", "inputs", M.columns(u), time, k * M.height)
        return len(signals) * problem.sensor.width

    def add_controller(self, axes: Axes, opened: str | None, reads: int) -> int:
        problem, m = self.problem, self.problem.m
        for time, (A, B, C, D) in problem.controller().late(axes, opened):
            rows = [("c", A - identity(A.height) * (not problem.analogue), B)]
            rows += [(name, C.take(r), D.take(r)) for name, r in (("inputs", range(m)), ("inner", range(m, C.height)))]
            for target, own, read in rows:
                links = (problem.sensor.delay + problem.actuator.delay) * (target == "inputs")
                self.add(target, "c", own, time, 0, links)
                self.add(target, "read", read.columns(range(reads)), time, 0, links)
                self.add(target, "inner", read.columns(range(reads, read.width)), time, 0, links)
        return A.height

    def ranges(self, box: Sequence[Interval], path: Interval) -> list[Interval]:
        more = [t / self.unit if self.further == "dead_time" else t for t in path]
        spans = [(as_interval(time, box), further) for time, further in self.groups]
        return [(a + more[0] * further, b + more[1] * further) for (a, b), further in spans]

    def cell(self, box: Sequence[Interval], path: Interval, slots: Sequence[Interval] = ()) -> Cell | None:
        for divisor in self.divisors:
            f = Rational(1, 1, {0: {key & ~LOW: x for key, x in divisor}})
            hull = [c[0][0] for c in coefficients(f, f.degrees(len(box)), list(box))]
            require(min(hull) > 0 or max(hull) < 0, "a divisor has one sign throughout a cell")
        times, fractions = [], []
        for g, (a, b) in enumerate(self.ranges(box, path)):
            over, most = slots[g] if slots else (a - 1, b)
            first = ONE * max(floor(over) + 1, ceil(a))
            a = max(a, over)
            b = min(b, most)
            is_whole = self.further == "delay" and self.groups[g][1]
            if b <= over or b < (first if is_whole else a):
                return None
            if is_whole or not self.problem.sampled:
                times.append((first, ONE * floor(b)) if is_whole else (a, b))
                fractions.append((ZERO, ZERO))
            else:
                times.append((first, ONE * ceil(b)))
                fractions.append((first - b, first - a) if first == ceil(b) else (ZERO, ONE))
        return Cell(tuple(box), times, tuple(fractions))

    def functions(self, cell: Cell, kind: str, inset: Fraction, terms: int) -> Functions:
        box = tuple(ends if used else (ZERO, ZERO) for ends, used in zip(cell.box, self.used))
        return self.finished(box + cell.fractions, "gain" if kind == "phase" else kind, inset, terms)

    def last_rows(self, intervals: tuple[Interval, ...], kind: str, inset: Fraction, terms: int) -> Functions:
        own, read = PORT_ROWS.get(kind, ((1, -1), None))
        marks = (1, 2) if kind == "gain" else (0, 0)

        def row(names: Sequence[Unknown], factors: Sequence[Any], marks: Sequence[int] = (0, 0)) -> Row:
            return {name: {monomial(0, mark): Series.of(x)} for name, x, mark in zip(names, factors, marks) if x}

        rows = [row((after, before), own, marks) for before, after in self.ported.items()]
        reads = [row((after, before), read) for before, after in self.ported.items() if read]
        fed = len(reads)
        for signal, after in self.perturbed.items():
            rows.append(row((after, self.ported.get(signal, signal)), (1, -1)))
            reads.append(row((self.ported.get(signal, signal),), (1,)))
        minors = self.minors(intervals, inset, terms)
        places = range(len(rows) - len(reads), len(rows))

        def determinant(last: list[Row]) -> Function:
            return self.expand(minors, last, set()).get(frozenset(self.columns), {})

        responses = [[determinant([*rows[:j], new, *rows[j + 1 :]]) for j in places] for new in reads]
        return Functions(determinant(rows), responses, fed, sum(a < b for a, b in intervals))

    def first_minors(self, intervals: tuple[Interval, ...], inset: Fraction, terms: int) -> dict[Any, Function]:
        problem = self.problem
        values = on_cube(intervals)
        count = len(self.box)
        slope = [-inset, 1 if problem.analogue else 2 - inset]
        unity = [1]
        scale = unity if problem.analogue else [1, -1]
        rows: dict[Unknown, Row] = {
            name: {name: {monomial(k): Series.of(c) for k, c in enumerate(slope if name[0] in "xc" else unity) if c}}
            for name in self.unknowns
        }
        grids = [as_series(block[3], values[:count]) for block in self.blocks]
        own = [grid for grid, block in zip(grids, self.blocks) if block[0] == block[2] == "x"]
        A = own[0] if own else [[NOTHING] * problem.n] * problem.n

        terms //= 2 if any(a < b for a, b in intervals) else 1

        @cache
        def integral(group: int | None) -> Grid:
            return held_integral(
                A, Series.of(self.unit) * (Series.of(1) if group is None else values[count + group]), terms
            )

        for grid, (target, first, source, _, fixed, groups) in zip(grids, self.blocks):
            parts: list[tuple[Any, Grid]] = [(scale if target in ("x", "c") else unity, grid)]
            if target == "x" and problem.sampled:
                parts = [(scale, product(integral(None), grid))]
                parts += [(slope, product(integral(g), grid)) for g in groups if intervals[count + g][1] > 0]
            for factor, part in parts:
                for i, j, x in ((i, j, x) for i, line in enumerate(part) for j, x in enumerate(line) if x):
                    name = self.perturbed.get((source, j), self.ported.get((source, j), (source, j)))
                    entry = rows[target, first + i].setdefault(name, {})
                    for key, c in (((k, 0, fixed, groups), c) for k, c in enumerate(factor) if c):
                        entry[key] = entry.get(key, NOTHING) + x * Series.of(-c)
        later = {*self.ported, *self.ported.values(), *self.perturbed, *self.perturbed.values()}
        return self.expand({frozenset(): {monomial(): Series.of(1)}}, list(rows.values()), later)

    def expand(self, minors: dict[Any, Function], rows: list[Row], later: set[Unknown]) -> dict[Any, Function]:
        work, minus = 0, Series.of(-1)
        for i, row in enumerate(rows):
            needed = set(self.columns).difference(later, *rows[i + 1 :])
            larger: dict[Any, Function] = {}
            for name, entry in row.items():
                after = set(self.columns[self.columns.index(name) + 1 :])
                signed = entry, {key: x * minus for key, x in entry.items()}
                for taken, minor in minors.items():
                    if name in taken or not needed <= taken | {name}:
                        continue
                    total = larger.setdefault(taken | {name}, {})
                    work = work + len(entry) * len(minor)
                    limit(work, 3_000_000, "the products of a characteristic function")
                    for (k, mark, fixed, groups), x in signed[len(taken & after) % 2].items():
                        for (h, other, more, further), y in minor.items():
                            key = k + h, mark + other, fixed + more, tuple(sorted(groups + further))
                            total[key] = total[key] + x * y if key in total else x * y
            minors = larger
        return minors


def equations_of(problem: Problem, question: Question) -> Equations:
    require(problem.is_certain, "the loop has no random part")
    key = question.port, question.kind if question.kind in ("delay", "dead_time") else ""
    if key not in problem.opened:
        problem.opened[key] = Equations(problem, *key)
    return problem.opened[key]
