"""What is done to a measured log's rows before they are summed: spikes become breaks, and rest precedes each run.

No logged value is changed (proofs/measured.md).
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.measured import Cleaning

# A value is held against the median of itself and so many rows on either side.
NEIGHBOURS = 2
# Rest is added to so many runs at a time, which bounds the memory that many short runs take.
RUNS_AT_ONCE = 64


class SignalRows(NamedTuple):
    """Consecutive rows of outputs and inputs; which of them follow a break; and which of those start a run."""

    values: Any
    breaks: Any
    starts: Any


def doubles(numbers: Iterable[Any], absent: float) -> Any:
    """The nearest double to each."""
    return np.array([absent if x is None else int(x.p) / int(x.q) for x in numbers])


def distances(values: Any) -> Any:
    """Of each value from the median around it. The first and last rows serve only as neighbours."""
    windows = np.lib.stride_tricks.sliding_window_view(values, 2 * NEIGHBOURS + 1, axis=0)
    return np.abs(windows[..., NEIGHBOURS] - np.sort(windows, axis=-1)[..., NEIGHBOURS])


class Cleaner:
    """Takes one log's rows in order, and hands them on. `left_out` counts the rows with a spike."""

    def __init__(self, cleaning: Cleaning, history: int) -> None:
        self._limits = None if cleaning.spikes is None else doubles(cleaning.spikes, np.inf)
        self._rest = None if cleaning.rest is None else doubles(cleaning.rest, np.nan)
        self._history = history
        self._held: SignalRows | None = None
        self._follows_a_spike = False
        self.left_out = 0

    def add(self, rows: SignalRows) -> Iterator[SignalRows]:
        """The last rows are held back until their neighbours have come."""
        if self._limits is None:
            yield from self._rested(rows._replace(breaks=rows.breaks & ~rows.starts))
            return
        held = self._held or SignalRows(*(np.repeat(part[:1], NEIGHBOURS, axis=0) for part in rows))
        rows = SignalRows(*map(np.concatenate, zip(held, rows)))
        self._held = SignalRows(*(part[-2 * NEIGHBOURS :] for part in rows))
        if len(rows.values) > 2 * NEIGHBOURS:
            yield from self._rested(self._broken_at_spikes(rows))

    def finish(self) -> Iterator[SignalRows]:
        """At either end of the log, the end row stands in for the missing neighbours."""
        if self._held:
            yield from self.add(SignalRows(*(np.repeat(part[-1:], NEIGHBOURS, axis=0) for part in self._held)))

    def _broken_at_spikes(self, rows: SignalRows) -> SignalRows:
        """A row with a break on both sides is part of no sample."""
        spikes = (distances(rows.values) > self._limits).any(axis=1)
        values, breaks, starts = (part[NEIGHBOURS:-NEIGHBOURS] for part in rows)
        after = np.append(self._follows_a_spike, spikes[:-1])
        self._follows_a_spike = bool(spikes[-1])
        self.left_out += int(spikes.sum())
        return SignalRows(values, ((breaks | after) & ~starts) | spikes, starts)

    def _rested(self, rows: SignalRows) -> Iterator[SignalRows]:
        """Here a run's first row has a break only if it is a spike, which then parts it from the rest before it."""
        if self._rest is None:
            yield rows._replace(breaks=rows.breaks | rows.starts)
            return
        cuts = np.flatnonzero(rows.starts)[RUNS_AT_ONCE::RUNS_AT_ONCE]
        for values, breaks, starts in zip(*(np.split(part, cuts) for part in rows)):
            places = np.repeat(np.flatnonzero(starts), self._history)
            resting = np.where(np.isnan(self._rest), values[places], self._rest)
            first = np.arange(len(places)) % self._history == 0
            yield SignalRows(
                np.insert(values, places, resting, axis=0),
                np.insert(breaks, places, first),
                np.insert(np.zeros_like(starts), places, first),
            )
