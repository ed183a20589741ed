"""Logs that are stored by column: Parquet, NumPy and MATLAB files, and tables in memory."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.arrays.array import Loader, Stored
from certkit.formats.logs.clock import SAMPLE_ROWS, TimeColumn, usual_step
from certkit.formats.logs.header import Layout, MissingColumn, Wanted, find_layout, folded
from certkit.formats.logs.rows import Rows, label, value
from certkit.formats.logs.settings import StatedStep, stated_by_name
from certkit.formats.logs.source import LogSource, from_arrow, metadata_of
from certkit.formats.logs.stream import Position
from certkit.formats.messages import listed, reading, shown
from certkit.formats.notation import Notation, is_missing, is_numeric
from certkit.formats.storage import file_size, limit_expansion

# Rows are converted so many at a time, so that memory does not grow with the log.
CHUNK_ROWS = 2**16


class Column(NamedTuple):
    """A stored column, which is read when `load` is called."""

    name: str
    load: Loader
    time: np.ndarray | None = None  # Its own, if it comes from a timetable or a series.


def parquet_rows(path: Path, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    import pyarrow.parquet

    with reading("Parquet"), path.open("rb") as stream:
        file = pyarrow.parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        names = file.schema_arrow.names
        total = file.metadata.num_rows
        size = file_size(path)
        unpacked = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
        limit_expansion(max(unpacked, 8 * total), size)

        def batches(places: Sequence[int], length: int) -> Iterator[dict[int, np.ndarray]]:
            for batch in file.iter_batches(length, columns=[names[place] for place in places], use_threads=False):
                yield {place: from_arrow(batch.column(names[place])) for place in places}

        def sample(place: int) -> np.ndarray:
            return next(batches([place], SAMPLE_ROWS), {place: np.zeros(0)})[place]

        metadata = metadata_of(file.schema_arrow.with_metadata(file.metadata.metadata or {}))
        converter = _Converter(_named_layout(names, wanted).with_steps(stated_by_name(metadata)), wanted, sample)
        for batch in batches(converter.layout.used, CHUNK_ROWS):
            yield converter.rows(batch)
            reached(size * converter.done // max(1, total))


def array_rows(arrays: list[Stored], wanted: Wanted, reached: Position, source: LogSource) -> Iterator[Rows]:
    layout, columns = _with_own_time(*_columns(arrays, wanted), wanted)
    layout = layout.with_steps([*_stated_beside(arrays), *stated_by_name(source.metadata)])
    n, m = len(wanted.states), len(wanted.inputs)
    total = len(columns[layout.values[0]].load())

    def sample(place: int) -> np.ndarray:
        if len(columns[place].load()) != total:
            raise InputError("its length is not that of the states")
        return columns[place].load()[:SAMPLE_ROWS]

    converter = _Converter(layout, wanted, sample)
    used = {place: columns[place].load() for place in converter.layout.used}
    for place, column in used.items():
        lacks_last_input = place in layout.values[n:] and len(layout.values) == n + m and len(column) == total - 1
        if lacks_last_input:
            used[place] = np.append(column, np.nan if column.dtype.kind in "fiub" else np.array([None]))
        elif len(column) != total:
            raise InputError(
                f"{shown(layout.names[place])} has {len(column):,} values and {shown(layout.names[layout.values[0]])} "
                f"has {total:,}; give each one value for every step (an input may lack the last)"
            )
    for start in range(0, total, CHUNK_ROWS):
        yield converter.rows({place: column[start : start + CHUNK_ROWS] for place, column in used.items()})
        reached(source.size * converter.done // total)


def _stated_beside(arrays: list[Stored]) -> Iterator[StatedStep]:
    """The sample times among the lone numbers, such as Ts or fs. No other is loaded."""
    for array in arrays:
        if math.prod(array.shape) == 1 and stated_by_name([(array.name, 1)]):
            with suppress(InputError):  # It is a pickle, or no number.
                number = np.ravel(array.load())
                is_duration = number.dtype.kind == "m"
                yield from stated_by_name([(array.name, f"{_as_seconds(number)[0]} s" if is_duration else number[0])])


def _with_own_time(layout: Layout, columns: list[Column], wanted: Wanted) -> tuple[Layout, list[Column]]:
    """Signals that bring their own times make one table only if those agree. They are then its time column."""
    timed = [(column.name, column.time) for column in (columns[i] for i in layout.values) if column.time is not None]
    if not timed or layout.as_transitions:
        return layout, columns
    (first, time), *others = ((name, _as_seconds(time)) for name, time in timed)
    tolerance = (usual_step(np.diff(time)) or 0) / 100
    for name, other in others:
        both = slice(min(len(time), len(other)))
        if not np.allclose(time[both], other[both], 0, tolerance, equal_nan=True):
            raise InputError(
                f"{shown(first)} and {shown(name)} were logged at different times; "
                "log them at one rate, or join them in one timetable"
            )
    if wanted.options.time is not None:
        return layout, columns
    layout = replace(layout, names=(*layout.names, "Time"), clocks=(len(columns),), clock_is_sure=True)
    return layout, [*columns, Column("Time", lambda: timed[0][1])]


def _as_seconds(time: np.ndarray) -> np.ndarray:
    time = time - np.datetime64(0, "s") if time.dtype.kind == "M" else time
    return time / np.timedelta64(1, "s") if time.dtype.kind == "m" else time.astype(float)


def _named_layout(names: Sequence[str], wanted: Wanted) -> Layout:
    """The layout by `data.columns` if it lists each column but a data frame's index, or else by their own names."""
    stated = list(wanted.options.columns or ())
    listable = [name not in ("", "__index_level_0__") for name in names]
    if not stated or sum(listable) != len(stated):
        return find_layout(names, wanted)
    renamed = [stated.pop(0) if is_listed else name for name, is_listed in zip(names, listable)]
    return replace(find_layout(renamed, wanted), by_position=True)


def _columns(arrays: list[Stored], wanted: Wanted) -> tuple[Layout, list[Column]]:
    """The columns: vectors by name, the matrices x, u and x_next, or one matrix that is the whole table."""
    names = [*wanted.states, *wanted.inputs]
    if len(arrays) == 1 and arrays[0].name is None:
        columns = _table(arrays[0], wanted.options.columns or names, stated=bool(wanted.options.columns))
        return find_layout([column.name for column in columns], wanted), columns
    keys = {folded(name) for name in (*names, *wanted.next_states)}
    # A lone number beside the columns, such as a sample time or a run's number, is a setting and not a column.
    arrays = [array for array in arrays if math.prod(array.shape) != 1 or folded(str(array.name)) in keys]
    vectors = [array for array in arrays if math.prod(array.shape) == max(array.shape, default=1)]
    columns = [Column(str(array.name), cache(partial(_flat, array)), array.time) for array in vectors]
    is_table = all(array.in_order for array in arrays)
    try:
        return (_named_layout if is_table else find_layout)([column.name for column in columns], wanted), columns
    except MissingColumn as error:
        if wanted.by_name:
            raise
        failure = error
    matrices = [array for array in arrays if len(array.shape) == 2 and min(array.shape) > 1]
    groups = {"x": wanted.states, "u": wanted.inputs, "xnext": wanted.next_states}
    if not wanted.paired and any(folded(str(array.name)) == "y" for array in arrays):
        groups |= {"x": (), "y": wanted.states}
    if grouped := [array for array in arrays if groups.get(folded(str(array.name)))]:
        columns = [column for column in columns if not groups.get(folded(column.name))]
        columns += [column for array in grouped for column in _group(array, groups[folded(str(array.name))])]
    elif wanted.options.columns and len(matrices) == 1:
        columns += _table(matrices[0], wanted.options.columns, stated=True)
    elif matrices and not failure.found:
        raise MissingColumn(
            f"{listed(array.name for array in matrices)}: a matrix does not say what its columns are; save a vector "
            "for each state and input, or matrices x and u, or list its columns under [data], as in columns = [...]",
            absent=failure.absent,
        )
    elif not columns:
        raise MissingColumn("there are no numeric arrays in it; save one for each name")
    else:
        raise failure
    return find_layout([column.name for column in columns], wanted), columns


def _flat(array: Stored) -> np.ndarray:
    return np.ravel(array.load())


def _split(array: Stored, names: Sequence[str], axis: int) -> list[Column]:
    load = cache(array.load)
    loaders = (partial(lambda i: np.moveaxis(load(), axis, 0)[i], i) for i in range(len(names)))
    return [Column(name, loader, array.time) for name, loader in zip(names, loaders)]


def _table(array: Stored, names: Sequence[str], stated: bool) -> list[Column]:
    """A matrix with a row for each step. If its signals are `stated`, it may have a row for each of those."""
    if len(array.shape) == 1 == len(names):
        return [Column(names[0], array.load)]
    if stated and len(array.shape) == 2 and array.shape[0] == len(names) != array.shape[1]:
        return _split(array, names, 0)
    if len(array.shape) != 2 or array.shape[1] != len(names):
        cure = (
            "transpose it" if array.shape[:1] == (len(names),) else "list its columns as columns = [...] under [data]"
        )
        raise InputError(f"the array has the shape {array.shape}, and needs a column each for {listed(names)}; {cure}")
    return _split(array, names, 1)


def _group(array: Stored, names: Sequence[str]) -> list[Column]:
    if len(names) == 1 and math.prod(array.shape) == max(array.shape, default=1):
        return [Column(names[0], cache(partial(_flat, array)), array.time)]
    if len(array.shape) != 2 or array.shape.count(len(names)) != 1:
        raise InputError(
            f"{shown(array.name)} has the shape {array.shape}, which does not show a column for each of "
            f"{listed(names)}; save a vector under each name"
        )
    return _split(array, names, array.shape.index(len(names)))


class _Converter:
    """Turns consecutive slices of a log's columns into rows of numbers."""

    def __init__(self, layout: Layout, wanted: Wanted, sample: Callable[[int], np.ndarray]) -> None:
        self.notation = Notation(wanted.options.decimal or ".", stated=bool(wanted.options.decimal))
        self.layout = layout.with_time(
            lambda i, zero: TimeColumn(self.notation, zero).read_all(sample(i)),
            lambda: [repr(row) for row in zip(*(sample(i).tolist() for i in layout.values[: len(wanted.states)]))],
            wanted.options.time or None,
            lambda i: "s" if _is_dated(sample(i)) else "",
        )
        self.clock = TimeColumn(self.notation, self.layout.time_zero)
        self.done = 0

    def rows(self, columns: Mapping[int, np.ndarray]) -> Rows:
        layout = self.layout
        values = np.array([self._numbers(columns[place], place) for place in layout.values])
        time = None if layout.time is None else self._times(columns[layout.time], layout.time)
        run = None if layout.run is None else _labels(columns[layout.run])
        first, self.done = self.done + 1, self.done + values.shape[1]
        return Rows(values, np.arange(first, self.done + 1), np.zeros(values.shape[1], np.int8), time, run, layout)

    def _numbers(self, column: np.ndarray, place: int) -> np.ndarray:
        if column.dtype.kind in "fiub":
            with np.errstate(over="ignore"):
                numbers = column.astype(float)
            if not np.isinf(numbers).any():
                return numbers
        cells = column.astype(str) if column.dtype.kind in "MmS" else column
        return self._each(partial(value, notation=self.notation), cells, place)

    def _times(self, column: np.ndarray, place: int) -> np.ndarray:
        numeric = column.dtype.kind in "fiuMm"
        times = self.clock.read_all(column) if numeric else self._each(self.clock.read, column, place)
        return self._numbers(times, place)

    def _each(self, read: Callable[[object], float], column: np.ndarray, place: int) -> np.ndarray:
        numbers: list[float] = []
        try:
            for cell in column.tolist():
                numbers.append(read(cell))
        except InputError as error:
            row = self.done + len(numbers) + 1
            raise InputError(f"row {row}, column {shown(self.layout.names[place])}: {error}") from None
        return np.array(numbers, float)


def _is_dated(column: np.ndarray) -> bool:
    """Whether a time column holds dates, clock times or durations, which are read as seconds."""
    if column.dtype.kind in "OUT":
        return not all(is_numeric(cell) or is_missing(cell) for cell in map(str, column.tolist()))
    return column.dtype.kind in "Mm"


def _labels(column: np.ndarray) -> np.ndarray:
    if column.dtype.hasobject:
        return np.array([label(cell) for cell in column], np.int64)
    distinct, places = np.unique(column, return_inverse=True)
    return np.array([label(cell) for cell in distinct.tolist()], np.int64)[places]
