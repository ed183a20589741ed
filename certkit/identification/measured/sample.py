"""The rows that are kept in memory: all of a short log, and evenly spaced stretches of a long one."""

from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.cleaning import NEIGHBOURS, distances, doubles
from certkit.checker.uncertainty.measured import Cleaning
from certkit.formats.logs import Break, RowBlock
from certkit.numerics.arrays import Array

# The rows that are kept, in stretches long enough to predict from.
MOST_KEPT = 100_000
SHORTEST_STRETCH = 4_096
_FIELDS = [(name, np.int64) for name in ("log", "run", "place", "row")] + [("broken", bool), ("first", bool)]


class LogSample(NamedTuple):
    """The kept rows.

    `age` counts the unbroken rows before each. `origins` has the number of each run's log, and its first row.
    `is_first` marks the rows with which a run really begins, and `is_logged` those that are not the rest before one.
    Fits take a moving average of `drift` rows off the values, unless it is 0.
    """

    values: Array
    age: Any
    run: Any
    origins: list[tuple[int, int]]
    is_first: Any
    is_logged: Any
    is_whole: bool = True
    drift: int = 0

    @staticmethod
    def of(values: Array) -> "LogSample":
        """Of one unbroken run."""
        age = np.arange(len(values))
        return LogSample(values, age, np.zeros_like(age), [(0, 1)], age == 0, age >= 0)

    def cleaned(self, cleaning: Cleaning) -> "LogSample":
        """Without the rows that have a spike, and with the stated drift."""
        found = self._replace(drift=cleaning.drift or self.drift)
        if cleaning.spikes is None:
            return found
        away = distances(np.pad(self.values, [(NEIGHBOURS, NEIGHBOURS), (0, 0)], "edge"))
        is_spike = (away > doubles(cleaning.spikes, np.inf)).any(axis=1)
        kept = np.flatnonzero(~is_spike)
        return found._taken(kept, ((self.age == 0) | np.append(False, is_spike[:-1]))[kept])

    def rested(self, cleaning: Cleaning, rows: int) -> "LogSample":
        """With so many rows of rest before each run, if the rig was at rest."""
        if cleaning.rest is None:
            return self
        source = np.repeat(np.arange(len(self.age)), 1 + rows * self.is_first)
        is_new = np.append(True, np.diff(source) > 0)
        is_logged = np.append(is_new[1:], True)
        found = self._taken(source, is_new & (self.age[source] == 0))
        rest = doubles(cleaning.rest, np.nan)
        values = np.where(is_logged[:, None] | np.isnan(rest), found.values, rest)
        return found._replace(values=values, is_first=found.is_first & is_new, is_logged=is_logged)

    def _taken(self, rows: Any, broken: Any) -> "LogSample":
        parts = {name: getattr(self, name)[rows] for name in ("values", "run", "is_first", "is_logged")}
        return self._replace(age=_ages(broken), **parts)

    @property
    def sizes(self) -> Array:
        """Each column's standard deviation, or for a constant one a size above its rounding."""
        return np.maximum(self.values.std(axis=0), 1e-13 * np.abs(self.values).max(axis=0)).clip(1e-300)

    def centred(self) -> Array:
        """The values, less the mean of their run."""
        counts = np.bincount(self.run).clip(1)
        means = np.column_stack([np.bincount(self.run, column) / counts for column in self.values.T])
        return self.values - means[self.run]

    def rows(self, history: int, most: int = MOST_KEPT) -> Any:
        """The logged ones that follow so many unbroken rows, thinned evenly to at most so many."""
        rows = np.flatnonzero((self.age >= history) & self.is_logged)
        return rows[:: 1 + len(rows) // (most + 1)]

    def lagged(self, column: int, lags: range) -> Array:
        """One column at each of these lags."""
        return self.values[self.rows(lags[-1])[:, None] - np.array(lags), column]

    def segments(self) -> list[slice]:
        """The unbroken pieces, longest first."""
        edges = [*np.flatnonzero(self.age == 0).tolist(), len(self.age)]
        return sorted(map(slice, edges, edges[1:]), key=lambda piece: piece.start - piece.stop)


def _ages(broken: Any) -> Any:
    places = np.arange(len(broken))
    return places - np.maximum.accumulate(np.where(broken, places, 0))


class Stretches:
    """Collects the sample. It is the same however the logs are cut into blocks, or shared among workers."""

    def __init__(self, history: int) -> None:
        self._length = max(SHORTEST_STRETCH, 6 * history)
        self._spacing = 1
        self._seen = 0
        self._runs = 0
        self._parts: list[tuple[Any, Array]] = []
        self._count = 0

    def add(self, block: RowBlock, log: int) -> None:
        """The next block of one log."""
        marks = np.zeros(len(block.row), _FIELDS)
        marks["log"] = log
        marks["row"] = block.row
        marks["broken"] = block.before > Break.NONE
        marks["first"] = block.before == Break.RUN
        marks["run"] = self._runs + np.cumsum(marks["first"])
        marks["place"] = self._seen + np.arange(len(marks))
        self._seen, self._runs = self._seen + len(marks), int(marks["run"][-1])
        self._keep([(marks, block.values)])

    def absorb(self, other: "Stretches") -> None:
        parts, self._parts, self._count = self._parts + other._parts, [], 0
        self._spacing = max(self._spacing, other._spacing)
        self._keep(parts)

    def sample(self) -> LogSample:
        marks, values = (np.concatenate(parts) for parts in zip(*self._parts))
        starts = np.append(True, (np.diff(marks["log"]) != 0) | (np.diff(marks["run"]) != 0))
        age = _ages(starts | marks["broken"] | np.append(True, np.diff(marks["place"]) != 1))
        origins = list(zip(marks["log"][starts].tolist(), marks["row"][starts].tolist()))
        return LogSample(values, age, np.cumsum(starts) - 1, origins, marks["first"], age >= 0, self._spacing == 1)

    def _keep(self, parts: list[tuple[Any, Array]]) -> None:
        for marks, values in parts:
            # Each log starts at another point of the cycle, so that many short logs are thinned too.
            chosen = (marks["place"] // self._length + marks["log"]) % self._spacing == 0
            if chosen.any():
                self._parts.append((marks, values) if chosen.all() else (marks[chosen], values[chosen]))
                self._count += int(chosen.sum())
        if self._count > MOST_KEPT:
            parts = self._parts
            self._parts = []
            self._count = 0
            self._spacing = 2 * self._spacing
            self._keep(parts)
