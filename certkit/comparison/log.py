"""The log of a comparison: which columns it has, their ranges, and its rows in pieces."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.comparison.stated import Columns, Stated
from certkit.formats.logs import LogSource, Reading, RowBlock, read_rows
from certkit.formats.logs.blocks import Break
from certkit.formats.logs.reader import absent_columns
from certkit.formats.logs.source import LogOptions
from certkit.formats.messages import listed, within
from certkit.formats.storage import file_size
from certkit.numerics.arrays import Array

# A start is fitted, and a difference explained, within one piece. Each such trial runs the piece again.
PIECE_ROWS = 4_000
# Sums of squares of such numbers stay within the range of doubles.
LARGEST = 1e100
Advance = Callable[[int], object] | None


class Piece(NamedTuple):
    """Rows that follow one another. `rows` are their numbers in the file. It `continues` the piece before, or not.

    One that `opens_run` has the first rows of the log or of a run in it, and no gap or missing value before them.
    """

    rows: Array
    sources: Array
    logged: Array
    continues: bool
    opens_run: bool = False

    def cut(self, which: slice) -> "Piece":
        kept = self.rows[which], self.sources[which], self.logged[which]
        return Piece(*kept, True) if which.start else Piece(*kept, self.continues, self.opens_run)


class FirmwareLog:
    """A log of the code's inputs and outputs.

    It is read once for the ranges of the watched signals, and again for each pass over its `pieces`.
    """

    def __init__(self, source: LogSource, stated: Stated, advance: Advance = None) -> None:
        self.source, self._outputs = source, stated.statement.read
        self.columns = _columns(source, stated)
        width = len(self.columns.watched)
        self.low = np.full(width, np.inf)
        self.high = np.full(width, -np.inf)
        self.count = 0
        self.reading: Reading
        for block, _, logged in self._blocks(advance):
            if np.abs(block.values).max(initial=0) > LARGEST:
                row = block.row[np.abs(block.values).max(axis=1) > LARGEST][0]
                raise InputError(f"{source.name}: row {row} has a number above {LARGEST:g}; end the log before it")
            self.low = np.minimum(self.low, logged.min(axis=0, initial=np.inf))
            self.high = np.maximum(self.high, logged.max(axis=0, initial=-np.inf))
            self.count = self.count + len(logged)
            self.reading = block.reading

    def pieces(self, most: int, advance: Advance = None) -> Iterator[Piece]:
        """Each has `most` rows, or up to twice as many before a break."""
        held: Piece | None = None
        for block, sources, logged in self._blocks(advance):
            whole = Piece(block.row, sources, logged, False)
            edges = sorted({0, *np.flatnonzero(block.before).tolist(), len(logged)})
            for first, end in zip(edges, edges[1:]):
                part = whole.cut(slice(first, end))
                if held is None or block.before[first]:
                    yield from [held] if held else []
                    held = part._replace(continues=False, opens_run=bool(block.before[first] == Break.RUN))
                else:
                    rows, read, written = (np.concatenate(pair) for pair in zip(held[:3], part[:3]))
                    held = Piece(rows, read, written, held.continues, held.opens_run)
                while len(held.rows) >= 2 * most:
                    yield held.cut(slice(most))
                    held = held.cut(slice(most, None))
        yield from [held] if held else []

    def _blocks(self, advance: Advance) -> Iterator[tuple[RowBlock, Array, Array]]:
        sources, watched = self.columns
        outputs = [name for name in sources if name in self._outputs]
        others = [*watched, *(name for name in sources if name not in outputs)]
        names = outputs + others
        for block in read_rows(self.source, outputs or others, others if outputs else (), advance):
            read, written = (block.values[:, [names.index(name) for name in group]] for group in self.columns)
            yield block, read, written


def source_of(log: Any, options: LogOptions, dt: float | None) -> LogSource:
    if not isinstance(log, str | os.PathLike):
        return replace(LogSource.from_table(log, "the log", options), dt=dt)
    with within(name := os.fspath(log)):
        return LogSource(name, file_size(Path(log)), path=Path(log), options=options, dt=dt)


def _columns(source: LogSource, stated: Stated) -> Columns:
    st = stated.statement
    further = [name for name in (*stated.signals[st.m :], *st.outside, *stated.targets) if name not in st.signals]
    absent = absent_columns(source, st.read, st.inputs, further)
    watched = [name for name in stated.signals if name not in absent]
    if not watched:
        raise InputError(
            f"{source.name}: it has none of the signals that the controller computes, so nothing could differ; "
            f"name a column as one of {listed(stated.signals)}, or list the columns under [data], as in columns = [...]"
        )
    needed = stated.needs(watched)
    if lacking := [name for name in needed if name in absent]:
        raise InputError(
            f"{source.name}: there is no column {listed(lacking)}, which the controller reads; log it, even if it is "
            "constant, or list the columns under [data], as in columns = [...]"
        )
    # A target that is listed under [signals] is only what the plant's equations make of it.
    targets = [name for name in stated.targets if name in further and name not in (*absent, *st.outside)]
    return Columns(needed + targets, watched)
