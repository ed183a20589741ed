"""Testing a tree of sweeps."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from math import floor
from operator import add, mul
from typing import Any, NamedTuple

from ..cells import leaves
from ..enclosures import Interval
from ..errors import limit, require
from ..matrices import ONE, ZERO
from ..problem import Problem
from ..syntax import fields, items, nonnegative, number, positive, whole
from .loop import Cell, Equations, Function, Functions, Monomial, Question, equations_of
from .models import as_interval, control_points
from .numbers import CONTEXT, NIL, PI, UNIT, Disk, length, real, sine

MISS = Decimal("0.0642")
# The sums below are of decimals without radii. This share of the sum of their terms' sizes covers all their rounding,
# and that of a delay, whose exponent is below 10³⁰.
TINY = Decimal("1e-20")
Line = list[Decimal]


class Points(NamedTuple):
    """A row for each control point of the cell, with an entry for each monomial."""

    monomials: list[Monomial]
    rows: list[tuple[Decimal, ...]]
    errors: Line
    sizes: Line


def points_of(f: Function, degrees: list[int], count: int) -> Points:
    found = [control_points(x, degrees) for x in f.values()]
    rows = list(zip(*(column for column, _ in found))) or [()] * count
    return Points(list(f), rows, [error for _, error in found], [max(map(abs, column)) for column, _ in found])


def times(*polynomials: Sequence[Any], zero: Any = NIL) -> list[Any]:
    result = list(polynomials[0])
    for other in polynomials[1:]:
        longer = [zero] * (len(result) + len(other) - 1)
        for (i, x), (j, y) in product(enumerate(result), enumerate(other)):
            longer[i + j] += x * y
        result = longer
    return result


def for_every_member(problem: Problem, question: Question, tree: Any) -> None:
    loop = equations_of(problem, question)
    count, stretches = len(loop.box), 0
    slots = [(a - 1, b + 1) for a, b in loop.ranges(loop.box, question.path)]
    for leaf, box in leaves(tree, [*loop.box, question.path, *slots]):
        if (cell := loop.cell(box[:count], box[count], box[count + 1 :])) is None:
            require(leaf == {}, "an empty cell has an empty leaf")
            continue
        signs = (1, -1) if question.kind == "phase" else (1,)
        sweeps = [items(sweep) for sweep in items(fields(leaf, "degrees sweeps")["sweeps"], len(signs))]
        limit(stretches := stretches + sum(map(len, sweeps)), 50_000, "the stretches of a claim")
        with localcontext(CONTEXT):
            functions = loop.functions(cell, question.kind, question.inset, 8)
            degrees = [whole(d, 7, "a degree") for d in items(leaf["degrees"], functions.variables)]
            require(all(degrees), "a degree is at least 1")
            test = CellTest(loop, question, cell, functions, degrees)
            sides = [test.sweep(sweep, box[count], sign) for sweep, sign in zip(sweeps, signs)]
        if question.band is None:
            require(all(abs(a - b) <= 1 for side in sides for a, b in pairwise(side)), "neighbouring angles are close")
            turns = sides[0][-1] + sides[-1][-1] - 2 * floor((sides[0][0] + sides[-1][0] + 1) / 2)
            require(abs(turns - loop.degree) <= 1, "the angles count no root")


class CellTest:
    def __init__(self, loop: Equations, question: Question, cell: Cell, f: Functions, degrees: list[int]) -> None:
        self.loop = loop
        self.question = question
        self.cell = cell
        self.fed = f.fed
        self.count = len(f.responses)
        self.chi = points_of(f.chi, degrees, 1)
        require(bool(f.chi), "the characteristic function is not zero")
        self.responses = [points_of(g, degrees, len(self.chi.rows)) for row in f.responses for g in row]
        self.wide = [g for g, (a, b) in enumerate(cell.times) if a < b]
        limit(len(self.wide), 4, "the dead times that vary in a cell")
        self.growth = real(question.inset) if loop.problem.analogue else -real(1 - question.inset).ln()

    def sweep(self, stretches: list[Any], path: Interval, sign: int) -> list[Fraction]:
        loop, question = self.loop, self.question
        low, end = question.band or (ZERO, None if loop.problem.analogue else 1 / (2 * loop.unit))
        places = set(path) if question.kind in ("gain", "phase") else {ZERO}
        ends = [[Disk.of(x, sign * y) for x, y in question.marks(t)] for t in places]
        require(len(stretches) > 0, "a sweep has a stretch")
        for i, stretch in enumerate(stretches):
            is_last = i == len(stretches) - 1
            names = "angle" + " to" * (not is_last) + " scales" * (self.count > 1) + " weight" * bool(loop.weight)
            require(fields(stretch, names, "rough").get("rough", True) is True, "rough is true")
            high = end if is_last else number(stretch["to"])
            require(is_last or (high is not None and low < high and (end is None or high < end)), "frequencies rise")
            require(high is not None or low > 0, "the endless stretch starts above zero")
            Stretch(self, low, high, stretch).test(ends)
            low = high or ZERO
        return [number(stretch["angle"]) for stretch in stretches]


class Stretch:
    def __init__(self, cell: CellTest, low: Fraction, high: Fraction | None, source: dict[str, Any]) -> None:
        self.cell = cell
        self.source = source
        self.endless = high is None
        loop = cell.loop
        cycles = [f * loop.unit for f in (low, low if high is None else high)]
        self.speeds = [2 * PI * real(f) for f in cycles]
        self.bend = NIL
        x = self.speeds
        y = [UNIT, NIL if self.endless else UNIT]
        if not loop.problem.analogue:
            x = [sine(PI * real(f)) for f in cycles]
            y = [sine(PI * real(ONE / 2 - f)) for f in cycles]
            quarter = PI * real(cycles[1] - cycles[0]) / 2
            self.bend = 4 * MISS * (sine(quarter) / sine(PI / 2 - quarter)) ** 3
        xs, ys = [[UNIT]], [[UNIT]]
        for _ in range(loop.degree):
            xs, ys = [*xs, times(xs[-1], x)], [times(ys[0], y), *ys]
        self.powers = [times(a, b) for a, b in zip(xs, ys)]
        self.delay = cache(self.enclose_delay)

    def enclose_delay(
        self, fixed: Fraction, groups: tuple[int, ...]
    ) -> tuple[Decimal, list[list[Disk]] | None, Decimal]:
        """Its largest size, its parabola at each node, and what those miss as a share of that size."""
        cell, (slow, fast), growth = self.cell, self.speeds, self.cell.growth
        a, b = map(real, cell.cell.lateness((0, 0, fixed, groups)))
        if not (a or b):
            return UNIT, [[Disk(UNIT), Disk(2 * UNIT), Disk(UNIT)]] * 3 ** len(cell.wide), NIL
        longest = max(abs(a), abs(b))
        require(abs(growth) * longest < 10**15 and longest < 10**30, "an exponent is moderate")
        size = max(growth * a, growth * b).exp()
        halves = [groups.count(g) * real(cell.cell.times[g][1] - cell.cell.times[g][0]) / 2 for g in cell.wide]
        missed = MISS * ((fast - slow) / 2 * longest) ** 3
        for half in halves:
            missed = missed * Decimal("1.25") + MISS * (length(growth, fast) * half) ** 3
        missed += self.bend * longest
        if "rough" in self.source or self.endless or 4 * missed >= 1:
            return size, None, NIL
        columns, two = [], Disk(2 * UNIT)
        for speed in (slow, (slow + fast) / 2, fast):
            values = [Disk(growth * (a + b) / 2, -speed * (a + b) / 2).exp()]
            for half in halves:
                sooner, later = (Disk(way * growth * half, -way * speed * half).exp() for way in (-1, 1))
                values = [x * y for x in values for y in (sooner, two - (sooner + later) * Disk(UNIT / 2), later)]
            columns.append(values)
        return size, [[p, q * two * two - p - r, r] for p, q, r in zip(*columns)], missed

    def weight(self) -> Line:
        """The ends of a line above the bound on Δ."""
        loop, zero = self.cell.loop, Disk(NIL)
        ends = [real(nonnegative(w, "a weight")) for w in items(self.source["weight"], 2)]
        x = [Disk(speed / real(loop.unit), NIL, self.bend / real(loop.unit)) for speed in self.speeds]
        y = [Disk(UNIT), Disk(UNIT * (not self.endless))]
        degree = max(M.width for M in loop.weight) - 1
        squares = []
        for M in loop.weight:
            parts = [[zero] * (degree + 1)] * 2
            for k in range(M.width):
                a, b = as_interval(M, self.cell.cell.box, M.width - 1 - k)
                c = Disk(real((a + b) / 2) * (-1) ** (k // 2), NIL, real((b - a) / 2))
                parts[k % 2] = list(map(add, parts[k % 2], times([c], *[x] * k, *[y] * (degree - k), zero=zero)))
            squares.append(list(map(add, *(times(part, part, zero=zero) for part in parts))))
        line, ones = [Disk(w) for w in ends], [Disk(UNIT)] * 2
        room = map(Disk.__sub__, times(squares[1], line, line, zero=zero), times(squares[0], ones, ones, zero=zero))
        require(all(c.x >= c.radius for c in room), "the line is above the bound on the unmodelled part")
        return ends

    def test(self, ends: list[list[Disk]]) -> None:
        cell, count = self.cell, self.cell.count
        scales = [positive(d, "a scale") for d in items(self.source.get("scales", ["1"] * count), count)]
        require(cell.question.kind != "sensitivity" or len(set(scales[: cell.fed])) == 1, "a full block has one scale")
        line = [UNIT] * (1 + bool(cell.loop.weight))
        radii = [[real(cell.question.radius)] * len(line)] * cell.fed
        radii += [self.weight()] * (count - cell.fed) if cell.loop.weight else []
        factors = [[r * real(a / b) for r in radius] for radius, a in zip(radii, scales) for b in scales]
        turn = Disk(NIL, -PI * real(number(self.source["angle"]) % 2)).exp()
        for marks in ends:
            chi, errors = self.values(cell.chi, [turn * mark for mark in marks], line, False)
            others = [self.values(points, marks, factor, True) for points, factor in zip(cell.responses, factors)]
            for _, more in others:
                errors = list(map(add, errors, more))
            for node, (values, _) in enumerate(chi):
                rooms = (x - error * (1 + TINY) for x, error in zip(values, errors))
                holds = all(map(is_above_norm, rooms, *(zip(*nodes[node]) for nodes, _ in others)))
                require(holds, "the characteristic function stays in its half-plane")

    def values(self, points: Points, marks: list[Disk], factor: Line, is_complex: bool) -> tuple[list[Any], Line]:
        """The real and imaginary parts at each node, and the errors, for each control point of stretch and cell."""
        height = self.cell.loop.degree + len(factor) + 2
        nothing, square = [NIL] * height, [UNIT, 2 * UNIT, UNIT]
        nodes = [[[nothing] * len(points.monomials) for _ in "xy"] for _ in range(3 ** len(self.cell.wide))]
        rough: dict[Any, list[list[Line]]] = {}
        spread = nothing
        for i, (power, marker, fixed, groups) in enumerate(points.monomials):
            size, parabolas, missed = self.delay(fixed, groups)
            basis = times(self.powers[power], factor)
            mark = marks[marker]
            for _ in range(power % 4):
                mark = Disk(-mark.y, mark.x)
            even = times(basis, square)
            error = mark.above() * size * (points.errors[i] + (missed + TINY) * points.sizes[i])
            spread = [a + b * error for a, b in zip(spread, even)]
            if parabolas is None:
                parts = rough.setdefault((fixed, groups), [[nothing] * len(points.monomials) for _ in "xy"])
                parts[0][i], parts[1][i] = ([b * size * w for b in even] for w in (mark.x, mark.y))
            for parts, parabola in zip(nodes, parabolas or ()):
                turned = [mark * c for c in parabola]
                parts[0][i] = times(basis, [c.x for c in turned])
                parts[1][i] = times(basis, [c.y for c in turned]) if is_complex else nothing

        def summed(weights: list[Line]) -> Line:
            lines = list(zip(*weights)) or [()] * height
            return [sum(map(mul, line, row), NIL) for line in lines for row in points.rows]

        errors = [e for e in spread for _ in points.rows]
        for xs, ys in rough.values():
            errors = list(map(add, errors, map(length, summed(xs), summed(ys))))
        return [(summed(xs), summed(ys) if is_complex else []) for xs, ys in nodes], errors


def is_above_norm(room: Decimal, *entries: tuple[Decimal, Decimal]) -> bool:
    """Whether it is above the norm of a square matrix. Elimination without division keeps the signs of the pivots."""
    if room <= 0 or len(entries) < 2:
        return room > 0 and all(room * room > (x * x + y * y) * (1 + TINY) for x, y in entries)
    n = round(len(entries) ** 0.5)
    X = [[Disk(x / room, y / room) for x, y in entries[j::n]] for j in range(n)]
    H = [
        [Disk(UNIT * (i == j)) - sum((p.conjugate() * q for p, q in zip(a, b)), Disk(NIL)) for j, b in enumerate(X)]
        for i, a in enumerate(X)
    ]
    while H:
        (pivot, *top), *others = H
        if pivot.x <= pivot.radius:
            return False
        H = [[pivot * x - first * y for x, y in zip(row, top)] for first, *row in others]
    return True
