"""The characteristic function χ on a cell: the determinant of the loop's equations (proofs/frequency.md).

It is a polynomial in v and in the delays. In an analogue loop v is s, less the edge. In a digital one z is
(1 + v)/(1 − v) times the edge's radius. Either way the roots that must not exist have Re v ≥ 0.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flint import arb, fmpq

from certkit.checker.core.precision import precision
from certkit.checker.core.taylor import ONE, ZERO, Function, Table, enclosed, integral, is_zero, times, variables
from certkit.checker.errors import limit
from certkit.checker.frequency.question import DEAD_TIME, DELAY, FEEDBACK, GAIN, PHASE, Question, period
from certkit.checker.frequency.system import CONTROLLER, PLANT, Cell, DelayedSystem, Interval
from certkit.checker.loop.family import Loop
from certkit.checker.loop.wiring import INPUTS, Port

MAX_EQUATIONS = 100
MAX_PRODUCTS = 3_000_000
# The bits of the arithmetic and the terms of an exponential's series: for a cell, and to find a root of one member.
# Half of the terms will do beside the error of a Taylor model.
USUAL = (128, 8)
FINE = (320, 36)
# A monomial is one integer. Its digits are the power of v, its marker, and the power of each block's delay.
DIGIT = 256
DENOMINATOR = 1
NUMERATOR = 2
PORT = "port"
UNMODELLED = "unmodelled"
Polynomial = dict[int, Function]
Name = tuple[str, int]
Row = dict[Name, Polynomial]


class Lateness(NamedTuple):
    """A fixed time, and so many times that of each group."""

    fixed: fmpq
    counts: tuple[int, ...]

    def between(self, times: Sequence[Interval]) -> Interval:
        low, high = (sum(count * ends[side] for count, ends in zip(self.counts, times)) for side in (0, 1))
        return self.fixed + low, self.fixed + high


class DelayedTerm(NamedTuple):
    """v to a power, late, and times the DENOMINATOR or NUMERATOR of the port's factor if that is its marker."""

    power: int
    marker: int
    lateness: Lateness


Terms = dict[DelayedTerm, Function]
# What has been worked out for each loop, for its next claim.
_INTEGRALS: WeakKeyDictionary[Loop, dict] = WeakKeyDictionary()
_DETERMINANTS: WeakKeyDictionary[Loop, dict[tuple[Port, str], "Determinants"]] = WeakKeyDictionary()


class Characteristic(NamedTuple):
    """χ, of this `degree` in v. `responses[i][j]` is χ times the gain from what is fed at j to what is read at i.

    The first `fed` of those are the entries of the question's port, and the others are the inputs' Δ.
    """

    chi: Terms
    responses: list[list[Terms]]
    degree: int
    fed: int
    variables: int


class Determinants:
    """Those of one system, by expansion along the rows. Those of the port and of Δ differ, and come last."""

    def __init__(self, loop: Loop, port: Port, further: str) -> None:
        st = loop.statement
        self.system = DelayedSystem(loop, port, further)
        self.statement, sizes = st, self.system.sizes
        chosen = range(st.m) if port.index is None else [port.index]
        # The unknown that the readers of a signal get, where it is not the signal itself.
        self._ported = {(port.place, index): (PORT, i) for i, index in enumerate(chosen)}
        self._perturbed = {(INPUTS, i): (UNMODELLED, i) for i in range(st.m) if st.unmodelled}
        self._names = [(name, i) for name, size in sizes.items() for i in range(size)]
        self._bits = {
            n: 1 << i for i, n in enumerate([*self._names, *self._ported.values(), *self._perturbed.values()])
        }
        limit(len(self._bits), MAX_EQUATIONS, "the number of equations of the characteristic function")
        self._delays = list(dict.fromkeys((block.fixed, block.group) for block in self.system.blocks))
        self._minors = lru_cache(maxsize=256)(self._first_minors)
        self._terms = lru_cache(maxsize=256)(self._finished)
        self._kept = _INTEGRALS.setdefault(loop, {})
        # The products of coefficients so far, for a search to count.
        self.work = 0

    def on(self, cell: Cell, kind: str, inset: fmpq, accuracy: tuple[int, int] = USUAL) -> Characteristic:
        box = tuple(ends if used else (fmpq(0), fmpq(0)) for ends, used in zip(cell.box, self.system.used))
        with precision(accuracy[0]):
            return self._terms(box + cell.fractions, GAIN if kind == PHASE else kind, inset, accuracy[1])

    def _finished(self, intervals: tuple[Interval, ...], kind: str, inset: fmpq, terms: int) -> Characteristic:
        fed, read = FEEDBACK.get(kind, ((1, -1), None))
        rows: list[Row] = []
        reads: dict[int, Row] = {}
        for before, after in self._ported.items():
            if read:
                reads[len(rows)] = {name: {0: arb(x)} for name, x in zip((after, before), read) if x}
            markers = (DENOMINATOR, NUMERATOR) if kind == GAIN else (0, 0)
            rows.append({name: {m * DIGIT: arb(x)} for name, x, m in zip((after, before), fed, markers) if x})
        for signal, after in self._perturbed.items():
            before = self._ported.get(signal, signal)
            reads[len(rows)] = {before: {0: ONE}}
            rows.append({after: {0: ONE}, before: {0: -ONE}})
        minors = self._minors(intervals, inset, terms)

        def determinant(last: list[Row]) -> Terms:
            return self._decoded(next(iter(self._expanded(minors, last, ()).values()), {}))

        responses = [[determinant([*rows[:j], row, *rows[j + 1 :]]) for j in reads] for row in reads.values()]
        degree = self.system.sizes[PLANT] + self.system.sizes[CONTROLLER]
        wide = sum(a < b for a, b in intervals)
        return Characteristic(determinant(rows), responses, degree, len(self._ported) if read else 0, wide)

    def _first_minors(self, intervals: tuple[Interval, ...], inset: fmpq, terms: int) -> dict[int, Polynomial]:
        later = [name for table in (self._ported, self._perturbed) for pair in table.items() for name in pair]
        return self._expanded({0: {0: ONE}}, self._rows(intervals, inset, terms), later)

    def _rows(self, intervals: tuple[Interval, ...], inset: fmpq, terms: int) -> list[Row]:
        """A state's row is times 1 − v in a digital loop, where `slope` is (1 − v)(z − 1)."""
        st = self.statement
        system = self.system
        values = variables(list(intervals))
        slope = {0: arb(-inset), 1: ONE if st.is_analogue else arb(2 - inset)}
        scale = {0: ONE} if st.is_analogue else {0: ONE, 1: -ONE}
        rows: dict[Name, Row] = {name: defaultdict(dict) for name in self._names}
        for name, row in rows.items():
            row[name] = dict(slope) if name[0] in (PLANT, CONTROLLER) else {0: ONE}
        axes = len(system.used)
        tables = [enclosed(block.matrix, values[:axes]) for block in system.blocks]
        is_own = [block.target == block.source == PLANT for block in system.blocks]
        own = tables[is_own.index(True)] if any(is_own) else [[ZERO] * st.n] * st.n

        def held(table: Table, fraction: int | None) -> Table:
            """Its effect on the state over a whole sample, or over the last fraction of one."""
            wide = sum(a < b for a, b in intervals)
            key = intervals[:axes] if fraction is None else intervals, fraction, wide, terms
            if key not in self._kept:
                time = (ONE if fraction is None else values[fraction]) * arb(period(st))
                self._kept[key] = integral(own, time, terms // 2 if wide else terms)
                self.work += st.n**3 * terms
            return times(self._kept[key], table)

        for block, table in zip(system.blocks, tables):
            parts = [(scale if block.target in (PLANT, CONTROLLER) else {0: ONE}, table)]
            if st.is_sampled and block.target == PLANT:
                parts = [(scale, held(table, None))]
                if block.group is not None and intervals[axes + block.group][1] > 0:
                    parts.append((slope, held(table, axes + block.group)))
            is_late = block.fixed != 0 or block.group is not None
            late = DIGIT ** (2 + self._delays.index((block.fixed, block.group))) * is_late
            for factor, part in parts:
                for i, j, x in ((i, j, x) for i, line in enumerate(part) for j, x in enumerate(line) if not is_zero(x)):
                    source = self._perturbed.get((block.source, j)) or self._ported.get((block.source, j))
                    entry = rows[block.target, block.first + i][source or (block.source, j)]
                    for power, c in factor.items():
                        entry[late + power] = entry.get(late + power, ZERO) + x * -c
        return list(rows.values())

    def _expanded(
        self, minors: dict[int, Polynomial], rows: list[Row], later: Collection[Name]
    ) -> dict[int, Polynomial]:
        """The minors with these further rows, by their sets of columns. Only those that can be completed are kept."""
        products = 0
        for done, row in enumerate(rows, 1):
            open_ = sum(self._bits[name] for name in {*later, *(name for rest in rows[done:] for name in rest)})
            larger: dict[int, Polynomial] = defaultdict(dict)
            for name, entry in row.items():
                bit = self._bits[name]
                entries = [(m, c) for m, c in entry.items() if not is_zero(c)]
                signed = entries, [(m, c * -1) for m, c in entries]
                for taken, minor in minors.items():
                    if taken & bit or (taken | bit | open_).bit_count() < len(self._bits):
                        continue
                    total = larger[taken | bit]
                    products += len(entries) * len(minor)
                    limit(products, MAX_PRODUCTS, "the number of products in the characteristic function")
                    for m, c in signed[(taken // bit).bit_count() % 2]:
                        for k, d in minor.items():
                            total[m + k] = total[m + k] + c * d if m + k in total else c * d
            minors = larger
        self.work += products
        return minors

    def _decoded(self, polynomial: Polynomial) -> Terms:
        found: Terms = {}
        for m, c in polynomial.items():
            powers = [(m // DIGIT ** (2 + i) % DIGIT, *delay) for i, delay in enumerate(self._delays)]
            counts = tuple(sum(k for k, _, of in powers if of == group) for group in range(len(self.system.groups)))
            lateness = Lateness(sum((k * fixed for k, fixed, _ in powers), fmpq(0)), counts)
            term = DelayedTerm(m % DIGIT, m // DIGIT % DIGIT, lateness)
            found[term] = found.get(term, ZERO) + c
        return {term: c for term, c in found.items() if not is_zero(c)}


def determinants(loop: Loop, question: Question) -> Determinants:
    further = question.kind if question.kind in (DELAY, DEAD_TIME) else ""
    kept = _DETERMINANTS.setdefault(loop, {})
    if (question.port, further) not in kept:
        kept[question.port, further] = Determinants(loop, question.port, further)
    return kept[question.port, further]
