"""Logs in .xlsx workbooks."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles.numbers import is_date_format, is_timedelta_format

from certkit.checker.errors import InputError, limit
from certkit.formats.logs.header import MissingColumn, Wanted
from certkit.formats.logs.heading import HEAD_ROWS, Heading, Record, find_heading, has_data
from certkit.formats.logs.records import BESIDE_ROWS, RecordReader
from certkit.formats.logs.rows import Rows
from certkit.formats.logs.settings import StatedStep, stated_in_row
from certkit.formats.logs.stream import Position
from certkit.formats.messages import listed, reading, shown, suggestion, within
from certkit.formats.notation import Notation, detect_mark
from certkit.formats.storage import limit_archive
from certkit.warning_filters import thread_warnings

# Rows are converted so many at a time, so that memory does not grow with the log.
CHUNK_ROWS = 10_000
# Excel's own limit.
MAX_SHEET_ROWS = 2**20
_UNSAVED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^<>]*/>)\s*+(?!<(?:\w+:)?v>[^<])")


def workbook_rows(path: Path, wanted: Wanted, reached: Position) -> Iterator[Rows]:
    with reading("an .xlsx workbook"), path.open("rb") as file:
        limit_archive(path)
        sheet, heading = _chosen(_opened(file, values=True).worksheets, wanted)
        with within(f"sheet {shown(sheet.title)}"):
            if _may_lack_values(path):
                _refuse_unsaved(sheet, _opened(file, values=False)[sheet.title], heading)
            if not heading.sample:
                return
            reader = RecordReader(heading, _notation(heading, wanted), wanted, "row", ragged=False)
            width = len(heading.layout.names)
            below = (record for record in _records(sheet, width) if record[0] >= heading.sample[0][0])
            while chunk := _taken(below, CHUNK_ROWS):
                yield reader.rows(chunk)
                reached(file.tell())


def _opened(file: Any, values: bool) -> Any:
    with thread_warnings("ignore"):  # They are about styles and extensions.
        book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
    book._date_formats = set()  # openpyxl would round these cells to milliseconds, and has no option against it.
    return book


def _content(cell: Any) -> Any:
    """A cell's value, with dates and times to the microsecond."""
    value = cell.value
    if value is None or cell.data_type != "n" or not (kind := _time_format(cell.number_format)) or abs(value) > 1e7:
        return value
    elapsed = dt.timedelta(days=value)
    return (dt.datetime.min + elapsed).time() if kind == "date" and 0 <= value < 1 else elapsed


@lru_cache(maxsize=256)
def _time_format(code: str) -> str | None:
    return "duration" if is_timedelta_format(code) else "date" if is_date_format(code) else None


def _may_lack_values(path: Path) -> bool:
    """A quick look for a formula with no value after it."""
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as stream:
                text = b""
                while piece := stream.read(2**20):
                    if _UNSAVED.search(text := text[-1_000:] + piece):
                        return True
    return False


def _refuse_unsaved(values: Any, formulas: Any, heading: Heading) -> None:
    """A formula that was never calculated looks like an empty cell. A time column of them would go unnoticed."""
    layout = heading.layout
    start = len(heading.preamble) - len(heading.captions) + 1
    formulas.reset_dimensions()
    rows = zip(*(sheet.iter_rows(min_row=start, max_col=len(layout.names)) for sheet in (values, formulas)))
    with thread_warnings("ignore"):
        for number, (saved, written) in enumerate(islice(rows, MAX_SHEET_ROWS), start):
            for place in (*layout.used, *layout.clocks[: 1 if layout.clock_is_sure else None]):
                if written[place].data_type == "f" and saved[place].value is None and saved[place].data_type == "n":
                    raise InputError(
                        f"row {number}, column {shown(layout.names[place])}: the formula has no saved value; "
                        "open the workbook in a spreadsheet program, and save it again"
                    )


def _records(sheet: Any, width: int | None = None) -> Iterator[Record]:
    sheet.reset_dimensions()  # Many writers declare them wrongly.
    for number, cells in enumerate(sheet.iter_rows(max_col=width), 1):
        limit(number, MAX_SHEET_ROWS, "the number of a row")
        yield number, list(map(_content, cells))


def _taken(records: Iterator[Record], count: int) -> list[Record]:
    with thread_warnings("ignore"):
        return list(islice(records, count))


def _chosen(sheets: list[Any], wanted: Wanted) -> tuple[Any, Heading]:
    """The sheet that `data.sheet` names, or else the only one that has the columns.

    In that case a sheet without the columns may state the sample time.
    """
    name = wanted.options.sheet
    titles = [sheet.title for sheet in sheets]
    if name is not None and name not in titles:
        raise InputError(f"there is no sheet {shown(name)}{suggestion(name, titles)}; the sheets are {listed(titles)}")
    elsewhere: list[StatedStep] = []
    found = []
    failure = MissingColumn("the workbook has no sheet of cells", -2)
    for sheet in (sheet for sheet in sheets if name in (None, sheet.title)):
        unit = f"sheet {shown(sheet.title)}, row"
        head = _taken(_records(sheet), HEAD_ROWS)
        try:
            found.append((sheet, find_heading(head, wanted, unit)))
        except MissingColumn as error:
            elsewhere += [step for _, cells in head[:BESIDE_ROWS] for step in stated_in_row(cells)]
            failure = max(failure, error, key=lambda error: error.likeness)
    if not found:
        raise failure
    filled = [pair for pair in found if has_data(pair[1])]
    if len(filled) > 1:
        raise InputError(
            f"the sheets {listed(sheet.title for sheet, _ in filled)} all have the columns; "
            'choose one under [data], as in sheet = "…", or put them on one sheet with a run column'
        )
    sheet, heading = next(chain(filled, found))
    return sheet, replace(heading, layout=heading.layout.with_steps(elsewhere))


def _notation(heading: Heading, wanted: Wanted) -> Notation:
    """The decimal mark of numbers that are stored as text."""
    if wanted.options.decimal:
        return Notation(wanted.options.decimal, stated=True)
    places = [*heading.layout.values, *heading.layout.clocks[:1]]
    cells = ((f"row {line}", row[place]) for line, row in heading.sample for place in places if place < len(row))
    return Notation(detect_mark(cells, ";"))
