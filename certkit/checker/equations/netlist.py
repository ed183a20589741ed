"""A linear system as sums of named signals, with coefficients that depend on the parameters (proofs/equations.md)."""

from collections.abc import Collection, Iterable, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from certkit.checker.core.expressions import Ratio, Reader
from certkit.checker.errors import limit

# A coefficient for each signal, state or source that is read, and under the key ONE the constant term. None is zero.
Linear = dict[str, Ratio]
ONE = "1"
MAX_TIMES = 100


class Limit(NamedTuple):
    """The signal of this name is its definition, clipped. `line` is the name that its line defines."""

    low: Ratio
    high: Ratio
    line: str
    offset: int


class Switch(NamedTuple):
    """While the limit of this name is reached, the signal is `instead` in place of its definition."""

    limit: str
    instead: Linear


class Netlist:
    """`signals` are as they are while no limit is reached. `states` has the next value, or the slope, of each.

    Whatever is read and is in neither is a source. A name that the user did not write has a character that no name has.
    A signal that is in `dead_times` is its definition so many seconds ago.
    """

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.signals: dict[str, Linear] = {}
        self.states: dict[str, Linear] = {}
        self.limits: dict[str, Limit] = {}
        self.switches: dict[str, Switch] = {}
        self.dead_times: dict[str, Ratio] = {}

    def unit(self, name: str) -> Linear:
        return {name: self.reader.constant(1)}

    def combined(self, terms: Iterable[tuple[Ratio, Linear]]) -> Linear:
        total: Linear = {}
        for factor, linear in terms:
            for name, coefficient in linear.items() if factor.numerator != 0 else ():
                term = self.reader.times(factor, coefficient)
                total[name] = self.reader.add(total[name], term) if name in total else term
        return {name: coefficient for name, coefficient in total.items() if coefficient.numerator != 0}

    def reads(self, name: str) -> list[str]:
        """What this signal reads at the same instant, whether or not a limit is reached."""
        switch = self.switches.get(name)
        return [*self.signals.get(name, ()), *([switch.limit, *switch.instead] if switch else ())]

    def ordered(self) -> list[str]:
        """The signals, each after all that it reads. Raises `CycleError` if there is no such order."""
        order = TopologicalSorter({name: self.reads(name) for name in self.signals}).static_order()
        return [name for name in order if name in self.signals]

    def rows(self, wanted: Sequence[Linear], sources: Sequence[str], opened: Collection[str] = ()) -> list[list[Ratio]]:
        """Each sum in terms of the states and then of these sources. Other sources are zero.

        A signal that is `opened` is a source to its readers. Every dead time is taken as zero.
        """
        columns = [*self.states, *sources]
        values = dict[str, Linear]()

        def resolved(linear: Linear) -> Linear:
            return self.combined((c, values[name]) for name, c in linear.items() if name in values)

        values |= {name: self.unit(name) for name in columns if name not in self.signals or name in opened}
        for name in self.ordered():
            if name not in opened:
                values[name] = resolved(self.signals[name])
        zero = self.reader.constant(0)
        return [[row.get(name, zero) for name in columns] for row in map(resolved, wanted)]

    def late_rows(
        self, wanted: Sequence[Linear], sources: Sequence[str], opened: Collection[str] = ()
    ) -> list[tuple[Ratio, list[list[Ratio]]]]:
        """The same with the dead times: each sum is that of these rows, on the states and sources so long ago.

        The times differ, and the first is zero. No other has only zeros.
        """
        late = [name for name in self.ordered() if name in self.dead_times]
        zero = self.reader.constant(0)
        width = len(self.states) + len(sources)
        rows = self.rows([*(self.signals[name] for name in late), *wanted], [*sources, *late], [*opened, *late])
        times, spread = [zero], list[dict[int, list[Ratio]]]()
        # A dead time reads only those before it, whose rows are then spread over the times already.
        for row in rows:
            parts = {0: row[:width]}
            for name, factor, earlier in zip(late, row[width:], spread):
                for index, part in earlier.items() if factor.numerator != 0 else ():
                    place = place_of(self.reader.add(times[index], self.dead_times[name]), times)
                    held = parts.get(place, [zero] * width)
                    parts[place] = [self.reader.add(a, self.reader.times(factor, b)) for a, b in zip(held, part)]
            spread.append(parts)
        found = spread[len(late) :]
        terms = [(time, [parts.get(i, [zero] * width) for parts in found]) for i, time in enumerate(times)]
        return [
            terms[0],
            *((time, rows) for time, rows in terms[1:] if any(x.numerator != 0 for row in rows for x in row)),
        ]

    def behind(self, kept: Iterable[str]) -> set[str]:
        """These, and all that they depend on."""
        needed, waiting = set[str](), list(kept)
        while waiting:
            if (name := waiting.pop()) not in needed:
                needed.add(name)
                waiting += [*self.reads(name), *self.states.get(name, ())]
        return needed

    def prune(self, kept: Iterable[str]) -> None:
        """Drop all that these do not depend on."""
        needed = self.behind(kept)
        for table in (self.signals, self.states, self.limits, self.switches, self.dead_times):
            for name in table.keys() - needed:
                del table[name]


def place_of(time: Ratio, times: list[Ratio]) -> int:
    """Where the list has this time. It is added if it is new."""
    if time not in times:
        times.append(time)
        limit(len(times), MAX_TIMES, "the number of different dead times, with their sums,")
    return times.index(time)
