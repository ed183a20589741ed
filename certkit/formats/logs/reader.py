"""Reading a log, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.arrays.array import Stored
from certkit.formats.arrays.stored import has_objects, open_arrays
from certkit.formats.logs.blocks import RowBlock, in_blocks
from certkit.formats.logs.columnar import array_rows, parquet_rows
from certkit.formats.logs.header import MissingColumn, Wanted
from certkit.formats.logs.pairing import Transitions, pair
from certkit.formats.logs.rows import Rows
from certkit.formats.logs.source import LogSource
from certkit.formats.logs.stream import Position
from certkit.formats.matlab.signals import read_signals, read_times
from certkit.formats.messages import listed, within
from certkit.formats.storage import file_kind

Chunk = TypeVar("Chunk")
Progress = Callable[[int], object] | None


def read_rows(
    source: LogSource, names: Sequence[str], inputs: Sequence[str] = (), progress: Progress = None, *, skip: int = 0
) -> Iterator[RowBlock]:
    """Stream a log's named columns as blocks of complete rows, in file order, with each break marked.

    Text and Parquet are read in constant memory. A fault raises `InputError` when it is reached, so nothing may be
    concluded before the iteration has ended.

    Parameters
    ----------
    source : LogSource
        The log, with the options of [data].
    names : sequence of str
        The columns to read; at least one. In a file of arrays they may together be one matrix `y` or `x`.
    inputs : sequence of str
        Further columns, which follow those. They may be one matrix `u`, and may lack their last value.
    progress : callable, optional
        Is told each further amount of `source.size`.
    skip : int
        How many rows to leave out at the start, whether complete or not.

    Yields
    ------
    Block
        `values[i]` comes one step after the row before it exactly if `before[i]` is `Break.NONE`, which is 0.
        `reading.step` is the usual step in seconds, from the first 1,000 rows. Without a time column, and where
        that is a counter or has an unknown unit, it is the one that the log states, or else None.
        `what_was_read` puts the last block's `reading` into words.

    Examples
    --------
    >>> from certkit.formats.logs.source import LogOptions
    >>> table = {"time [ms]": [0, 2, 4, 8, 10], "y": [1, 2, 3, 4, 5]}
    >>> (block,) = read_rows(LogSource.from_table(table, "log", LogOptions()), ["y"])
    >>> block.before.tolist(), block.reading.step
    ([3, 0, 0, 1, 0], 0.002)
    """
    wanted = Wanted(tuple(names), tuple(inputs), source.options, paired=False, keeps_repeats=source.keeps_repeats)
    return _streamed(source, wanted, partial(in_blocks, wanted=wanted, skip=skip), progress)


def read_transitions(
    source: LogSource, states: Sequence[str], inputs: Sequence[str], progress: Progress = None
) -> Iterator[Transitions]:
    """The log's transitions in order, a chunk at a time. Progress and faults are as in `read_rows`."""
    wanted = Wanted(tuple(states), tuple(inputs), source.options, keeps_repeats=source.keeps_repeats)
    return _streamed(source, wanted, partial(pair, wanted=wanted), progress)


def absent_columns(source: LogSource, names: Sequence[str], inputs: Sequence[str], others: Sequence[str]) -> set[str]:
    """Which of these the log lacks. In a bare array, or in matrices `y` and `u`, it has the first two groups."""

    def lacks(first: Sequence[str], second: Sequence[str], by_name: bool = False) -> set[str]:
        wanted = Wanted(tuple(first or second), tuple(second if first else ()), source.options, paired=False)
        try:
            next(_rows(source, replace(wanted, by_name=by_name), lambda _: None), None)
        except MissingColumn as error:
            if not error.absent:
                raise
            return set(error.absent)
        return set()

    with within(source.name):
        try:
            return lacks(names, [*inputs, *others])
        except InputError:
            # Arrays that are not named have to be as wide as what is asked for.
            with suppress(InputError):
                if not (absent := lacks(names, [*inputs, *others], True)).issuperset(names):
                    return absent
            with suppress(InputError):
                if others and not lacks(names, inputs) and not any(_has_column(source, name) for name in others):
                    return set(others)
            raise


def _streamed(
    source: LogSource, wanted: Wanted, arrange: Callable[[Iterator[Rows]], Iterator[Chunk]], progress: Progress
) -> Iterator[Chunk]:
    position = reported = 0

    def reached(offset: int) -> None:
        nonlocal position
        position = max(position, min(offset, source.size))

    chunks = arrange(_all_signals(source, wanted, reached))
    while True:
        with within(source.name):
            chunk = next(chunks, None)
        position = source.size if chunk is None else position
        if progress and position > reported:
            progress(position - reported)
            reported = position
        if chunk is None:
            return
        yield chunk


def _all_signals(source: LogSource, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    """The log's rows, or the reason why there are none if the signals are spread over several files."""
    try:
        yield from _rows(source, wanted, reached)
    except MissingColumn as error:
        for other in source.others:
            found = [name for name in error.absent[:8] if _has_column(other, name)]
            if found and not all(_has_column(other, name) for name in wanted.states + wanted.inputs):
                raise InputError(
                    f"it lacks {listed(found)}, which {other.name} has. Each file is read as a run of its own, and "
                    "needs every signal; join the files into one table, with a row for each step"
                ) from None
        raise


def _has_column(source: LogSource, name: str) -> bool:
    try:
        next(_rows(source, Wanted((name,), (), source.options, paired=False, by_name=True), lambda _: None), None)
    except InputError:
        return False
    return True


def _rows(source: LogSource, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    if source.path is None:
        arrays = [
            Stored(name, values.shape, partial(np.asarray, values), in_order=True) for name, values in source.table
        ]
        yield from array_rows(arrays, wanted, reached, source)
        return
    kind = file_kind(source.path)
    if kind in ("text", "gzip"):
        from certkit.formats.logs.delimited import text_rows

        yield from text_rows(source.path, wanted, reached)
    elif kind == "xlsx":
        from certkit.formats.logs.workbook import workbook_rows

        yield from workbook_rows(source.path, wanted, reached)
    elif kind == "parquet":
        yield from parquet_rows(source.path, wanted, reached)
    elif kind in ("mat", "hdf5"):
        yield from _matlab_rows(source, source.path, kind, wanted, reached)
    else:
        with open_arrays(source.path, kind) as arrays:
            named = arrays if kind.startswith("np") else _as_columns(arrays, wanted)
            yield from array_rows(named, wanted, reached, source)


def _matlab_rows(source: LogSource, path: Path, kind: str, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    """From the plain arrays if they have the signals, and else from all that the file holds."""
    try:
        times = read_times(path, kind) if _lacks_seconds(source, path, kind, wanted) else []
        with open_arrays(path, kind) as arrays:
            yield from array_rows(_as_columns(arrays + times, wanted), wanted, reached, source)
    except MissingColumn:
        signals, unread = read_signals(path, kind)
        if not (signals or unread):
            raise
        try:
            yield from array_rows(_as_columns(signals, wanted), wanted, reached, source)
        except InputError as error:
            message = f"{error}. {unread}" if unread else str(error)
            if isinstance(error, MissingColumn):
                raise MissingColumn(message, absent=error.absent) from None
            raise InputError(message) from None


def _lacks_seconds(source: LogSource, path: Path, kind: str, wanted: Wanted) -> bool:
    """Whether the time may be an object beside the plain arrays, such as a `duration`, since they do not give it."""
    with open_arrays(path, kind) as arrays:
        if wanted.options.time is False or not has_objects(path, kind):
            return False
        try:
            rows = next(array_rows(_as_columns(arrays, wanted), wanted, lambda _: None, source), None)
        except InputError:
            return wanted.options.time is not None
    return rows is not None and rows.layout.time_unit is None


def _as_columns(arrays: list[Stored], wanted: Wanted) -> list[Stored]:
    """A signal goes by its label and a struct's field by its own name, unless another of its names is wanted."""
    names = {*wanted.states, *wanted.inputs, *wanted.next_states, wanted.options.time, wanted.options.run}

    def chosen(array: Stored) -> str:
        field = str(array.name).rpartition(".")[2]
        return next((name for name in (array.name, array.label, field) if name and name in names), array.label or field)

    return [array._replace(name=chosen(array)) for array in arrays]
