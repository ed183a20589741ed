"""Logs in text. Arrow reads each block that is plain; a block with anything unusual is read cell by cell."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from certkit.checker.errors import InputError
from certkit.formats.logs.dialect import sniff
from certkit.formats.logs.header import Wanted
from certkit.formats.logs.quoting import has_single_lines, records, tidied
from certkit.formats.logs.records import RecordReader
from certkit.formats.logs.rows import EMPTY, Rows, label
from certkit.formats.logs.stream import Position, blocks
from certkit.formats.notation import COMMENT_MARKS, is_missing, is_numeric

_FIRST_LINE = re.compile(rb".+")
_WORD_FIRST = re.compile(rb'\n[ "]*+[^-+.,;|#%/0-9\s]')
_FORTRAN = bytes.maketrans(b"Dd", b"ee")
_COMMENT_MARKS = tuple(mark.encode() for mark in COMMENT_MARKS)
_NULLS = ["", "NaN", "nan", "NA", "N/A", "null", "NULL"]


def text_rows(path: Path, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    delimiter, heading, notation = sniff(path, wanted)
    if not heading.sample and len(heading.preamble) < 1_000:
        return
    reader = RecordReader(heading, notation, wanted, "line", ragged=True)
    if delimiter == " ":  # Here an empty cell leaves no trace, and any that is lacking could be the first.
        reader.least = reader.width
    plain = _PlainBlocks(reader, delimiter)
    line = 1
    start = heading.sample[0][0] if heading.sample else heading.preamble[-1][0] + 1
    for block in tidied(blocks(path, wanted.options.encoding, reached), delimiter):
        if line < start:
            *above, block = block.split(b"\n", start - line)
            line += len(above)
        if line < start or not block:
            continue
        if (rows := plain.read(block, line)) is not None:
            line += len(rows)
        else:
            end = line + block.count(b"\n")
            rows = reader.rows(records(block, delimiter, line), unfinished=end)
            line = end
        yield rows


class _PlainBlocks:
    """Reads a block exactly as `RecordReader` would, or not at all."""

    def __init__(self, reader: RecordReader, delimiter: str) -> None:
        self.reader = reader
        self.layout = reader.layout
        self.delimiter = delimiter
        time, run = self.layout.time, self.layout.run
        self.types = {str(place): pa.float64() for place in self.layout.used}
        times = (cells[time] for _, cells in reader.sample if time is not None and time < len(cells))
        # Times that a double would round are read as text, as dates are.
        self.dated = bool(self.layout.time_zero) or not all(is_numeric(cell) or is_missing(cell) for cell in times)
        if self.dated:
            self.types[str(time)] = pa.string()
        if run is not None:
            self.types[str(run)] = pa.dictionary(pa.int32(), pa.binary())

    def read(self, block: bytes, line: int) -> Rows | None:
        layout = self.layout
        if self.reader.settings and 0 not in layout.used and _WORD_FIRST.search(b"\n" + block):
            return None
        if not has_single_lines(block, self.delimiter):
            return None
        if b"#" in block or b"%" in block or b"/" in block:  # A single byte is much the fastest to look for.
            lines = block.split(b"\n")
            marked = [i for i, text in enumerate(lines) if text.lstrip(b' \t"').startswith(_COMMENT_MARKS)]
            if marked and b'"' in block:
                return None
            for i in marked:
                lines[i] = b"" if self._is_idle(lines[i]) else lines[i]
            if marked and marked[-1] == len(lines) - 1 and not lines[-1]:
                lines.append(b"")
            block = b"\n".join(lines)
        table = self._table(block, line)
        if table is None and layout.run is None and not self.dated and (b"D" in block or b"d" in block):
            table = self._table(block.translate(_FORTRAN), line)
        if table is None:
            return None
        values = np.empty((len(layout.values), len(table)))
        for row, place in zip(values, layout.values):
            row[:] = _doubles(table[str(place)])
        form = np.zeros(len(table), np.int8)
        if not np.isfinite(values).all():
            if np.isinf(values).any():
                return None
            if len(void := np.flatnonzero(np.isnan(values).all(axis=0))):
                lines = block.split(b"\n")
                form[[i for i in void if self._is_idle(lines[i])]] = EMPTY
        time = None
        if layout.time is not None:
            column = table[str(layout.time)]
            try:
                time = self._dates(column) if self.dated else _doubles(column)
            except InputError:
                return None
            if np.isinf(time).any():
                return None
        run = None if layout.run is None else _labels(table[str(layout.run)].combine_chunks())
        return Rows(values, np.arange(line, line + len(table)), form, time, run, layout)

    def _is_idle(self, line: bytes) -> bool:
        return self.reader.passes_over(next(records(line, self.delimiter, 0, lenient=True), (0, []))[1])

    def _dates(self, column: Any) -> np.ndarray:
        for zone in () if self.layout.time_zero else (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                stamps = column.cast(pa.timestamp("us", zone)).combine_chunks()
                micros = np.frombuffer(stamps.buffers()[1], np.int64, len(stamps), 8 * stamps.offset)
                return self.reader.clock.read(column[0].as_py()) + (micros - micros[0]) / 1e6
        return self.reader.clock.read_all(np.array(column.to_pylist(), object))

    def _table(self, block: bytes, line: int) -> Any:
        """Arrow's reading, if each line is one row, and all that are not empty have one width."""
        first = _FIRST_LINE.search(block)
        cells = next(records(first[0], self.delimiter, line, lenient=True), (line, []))[1] if first else []
        width = len(cells)
        if width < self.reader.least or self.reader.notation.mark is None:
            return None
        types = self.types | {str(place): pa.null() for place in range(self.reader.width, width)}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(place) for place in range(width)], use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_NULLS,
                    decimal_point=self.reader.notation.mark,
                ),
            )
        except pa.ArrowInvalid:
            return None
        return table


def _doubles(column: Any) -> np.ndarray:
    """The column with NaN for null, straight from its buffers: Arrow's own conversion imports pandas."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    valid, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    known = np.unpackbits(np.frombuffer(valid, np.uint8), count=array.offset + len(array), bitorder="little")
    return np.where(known[array.offset :], values, np.nan)


def _labels(array: Any) -> np.ndarray:
    codes = [label(word.decode("utf-8", "surrogateescape")) for word in array.dictionary.to_pylist()]
    places = np.frombuffer(array.indices.buffers()[1], np.int32, len(array), 4 * array.offset)
    return np.array(codes, np.int64)[places]
