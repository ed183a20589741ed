"""The loop's equations as blocks that each read late, and their dead times on a cell (proofs/frequency.md)."""

from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.hull import sign_on
from certkit.checker.core.parametric import Parametric, degrees_of, eye, picking, zeros
from certkit.checker.core.taylor import span
from certkit.checker.errors import Rejected, require
from certkit.checker.frequency.question import DEAD_TIME, DELAY, period, random_part
from certkit.checker.loop.dead_time import Late, shifts
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.wiring import INNER, INPUTS, OUTPUTS, Port

PLANT = "plant"
CONTROLLER = "controller"
NOW = zeros(1, 1)
Interval = tuple[fmpq, fmpq]


class Block(NamedTuple):
    """`matrix` times the `source`, late by `fixed` and by the time of its groups, is a term of the `target`.

    Of a state it is a term of the slope, or of the change in one sample. The term begins at entry `first`.
    """

    target: str
    source: str
    matrix: Parametric
    fixed: fmpq = fmpq(0)
    group: int | None = None
    first: int = 0


class Group(NamedTuple):
    """A time that several dead times have in common. If it `is_further`, the place on the path is added to it."""

    time: Parametric
    is_further: bool


class Cell(NamedTuple):
    """The box, and for each group its time. In a sampled loop that is whole samples less a fraction of one."""

    box: tuple[Interval, ...]
    times: tuple[Interval, ...]
    fractions: tuple[Interval, ...]


class DelayedSystem:
    """Times are in samples in a digital loop, and in seconds in an analogue one. `further` is the kind of a path."""

    def __init__(self, loop: Loop, port: Port, further: str) -> None:
        st = self.statement = loop.statement
        require(not random_part(st), f"a claim in the frequency domain: {random_part(st)}")
        self.port = port
        self.further = further
        self.blocks = list[Block]()
        self.groups = list[Group]()
        self._names: list[Any] = []
        setting = Setting(loop.setting.values, set(loop.setting.divisors))
        self._add_plant(loop, setting)
        self._add_controller(loop, setting)
        self.weight = st.weight(setting) if st.unmodelled else None
        self.divisors = setting.divisors
        monomials = [m for block in self.blocks for m in block.matrix.terms]
        monomials += [m for block in self.blocks for divisor in block.matrix.denominator for m, _ in divisor]
        # For each axis of the box, whether a matrix depends on it.
        self.used = [degree > 0 for degree in degrees_of(monomials, len(loop.box))]

    def ranges(self, box: Box, path: Interval) -> list[Interval]:
        """Bounds on the time of each group."""
        step = period(self.statement) if self.further == DEAD_TIME else 1
        spans = [span(group.time, box) for group in self.groups]
        return [
            (low + path[0] / step, high + path[1] / step) if group.is_further else (low, high)
            for group, (low, high) in zip(self.groups, spans)
        ]

    def cell(self, box: Box, path: Interval, slots: Box | None = None) -> Cell | None:
        """The members for which each group's time lies in its slot, above the lower end. None if there is none."""
        for divisor in self.divisors:
            sign_on(divisor, box)
        times, fractions = [], []
        for i, (low, high) in enumerate(self.ranges(box, path)):
            above, most = slots[i] if slots else (low - 1, high)
            first = (above.floor() + 1) if above >= low else low.ceil()
            low, high = max(low, above), min(high, most)
            is_whole = self.further == DELAY and self.groups[i].is_further
            if high <= above or high < low or (is_whole and high < first):
                return None
            fraction = fmpq(0), fmpq(0)
            if is_whole:
                low, high = fmpq(first), fmpq(high.floor())
            elif self.statement.is_sampled:
                fraction = (first - high, first - low) if first == high.ceil() else (fmpq(0), fmpq(1))
                low, high = fmpq(first), fmpq(high.ceil())
            times.append((low, high))
            fractions.append(fraction)
        return Cell(tuple(box), tuple(times), tuple(fractions))

    def _add_plant(self, loop: Loop, setting: Setting) -> None:
        st = self.statement
        x, u = (picking(part, st.n + st.m).T for part in (range(st.n), range(st.n, st.n + st.m)))
        terms = st.late(setting)
        motion = [(term.time, term.motion) for term in terms]
        reads = [[(term.time, term.output) for term in terms] if st.reads_outputs else [(NOW, x.T)]]
        for _ in range(loop.controller.derivatives):
            require(not any(row @ u for _, row in reads[-1]), "controller: it differentiates the plant's input")
            reads.append([(a + b, row @ x @ slope) for a, row in reads[-1] for b, slope in motion])
        is_moved = st.is_sampled and st.has_late_states
        if is_moved:
            motion = _at_the_inputs(terms, st.reads_outputs)
        for time, part in motion:
            self._add(PLANT, PLANT, part @ x if st.is_continuous else part @ x - eye(st.n), time)
            self._add(PLANT, INPUTS, part @ u, time)
        for order, rows in enumerate(reads):
            for time, part in rows:
                self._add(OUTPUTS, PLANT, part @ x, NOW if is_moved else time, order * part.height)
                self._add(OUTPUTS, INPUTS, part @ u, time, order * part.height)
        self.sizes = {PLANT: st.n, OUTPUTS: len(reads) * st.sensor.width}

    def _add_controller(self, loop: Loop, setting: Setting) -> None:
        """The links' delays commute with the plant, so both are put on the controller's commands."""
        st = self.statement
        reads = self.sizes[OUTPUTS]
        inner = int(self.port.place == INNER)
        y, w = (picking(part, reads + inner).T for part in (range(reads), range(reads, reads + inner)))
        command, defined = (picking(part, st.m + inner) for part in (range(st.m), range(st.m, st.m + inner)))
        links = fmpq(st.sensor.delay + st.actuator.delay)
        for time, (a, b, c, d) in loop.controller.late(setting, self.port.name * inner):
            self.sizes |= {CONTROLLER: a.height, INPUTS: st.m, INNER: inner}
            own = a if st.is_analogue else a - eye(a.height)
            rows = (CONTROLLER, own, b), (INPUTS, command @ c, command @ d), (INNER, defined @ c, defined @ d)
            for target, of_state, of_read in rows:
                for source, part in ((CONTROLLER, of_state), (OUTPUTS, of_read @ y), (INNER, of_read @ w)):
                    self._add(target, source, part, time, more=links * (target == INPUTS))

    def _add(
        self, target: str, source: str, matrix: Parametric, time: Parametric, first: int = 0, more: fmpq | int = 0
    ) -> None:
        if not matrix:
            return
        st = self.statement
        time = time * (1 / period(self.statement))
        fixed = time.terms[0][0, 0] if 0 in time.terms and not time.denominator else fmpq(0)
        fixed = fixed if st.is_analogue else fmpq(fixed.floor())
        is_further = (self.further, INPUTS) in ((DEAD_TIME, source), (DELAY, target))
        rest, group = time - Parametric.of(fixed), None
        if rest or is_further:
            if (name := (rest.terms, rest.denominator, is_further)) not in self._names:
                self._names.append(name)
                self.groups.append(Group(rest, is_further))
            group = self._names.index(name)
        self.blocks.append(Block(target, source, matrix, fixed + more, group, first))


def _at_the_inputs(terms: list[Late], reads_outputs: bool) -> list[tuple[Parametric, Parametric]]:
    """The terms of the slope, when each state is taken as late as the controller feels it."""
    if (later := shifts(terms, reads_outputs)) is None:
        raise Rejected("a state of the sampled plant reaches the controller by two ways with different dead times")
    n, width = terms[0].motion.height, terms[0].motion.width
    x, u = (picking(part, width).T @ picking(part, width) for part in (range(n), range(n, width)))
    found = [(NOW, sum((term.motion @ x for term in terms), zeros(n, width)))]
    for state, shift in enumerate(later):
        alike = [other for other in range(n) if not later[other] - shift]
        rows = picking(alike, n).T @ picking(alike, n)
        found += [(term.time + shift, rows @ term.motion @ u) for term in terms if state == alike[0]]
    return found
