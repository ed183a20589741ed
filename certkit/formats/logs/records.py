"""Tables of cells, from text or a workbook: reading the rows below the header."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.clock import TimeColumn
from certkit.formats.logs.header import Wanted, folded
from certkit.formats.logs.heading import Heading, Record, is_blank, is_comment, is_word, length, table_width
from certkit.formats.logs.rows import EMPTY, FULL, SHORT, Rows, label, value
from certkit.formats.logs.settings import StatedStep, agree, stated_by_name, stated_in_row
from certkit.formats.messages import shown
from certkit.formats.notation import COMMENT_MARKS, SECONDS, Notation, is_missing, is_numeric, trimmed

SAMPLED_ROWS = 200
BESIDE_ROWS = 50  # Settings that stand beside the data end within so many rows.
_REMARK = re.compile(r"(?:comment|note|remark|annotation|event|marker|message|kommentar|bemerkung)s?|")


class RecordReader:
    """Turns the records below a heading into rows of numbers. In text, rows may be `ragged`."""

    def __init__(self, heading: Heading, notation: Notation, wanted: Wanted, unit: str, ragged: bool) -> None:
        self.notation, self.unit = notation, unit
        self.preamble = {_key(cells) for _, cells in heading.preamble}
        # Where the first column has no text, a row that starts as one in the preamble did is such a setting again.
        has_text = any(cells and is_word(cells[0]) for _, cells in heading.sample[:1])
        above = heading.preamble[: len(heading.preamble) - len(heading.captions) - 1]
        self.settings = set() if has_text else {cells[0] for _, cells in above if cells and is_word(cells[0])}
        self.states = len(wanted.states)
        self.as_steps = len(heading.layout.values) == self.states + len(wanted.inputs)
        self.width = len(heading.layout.names)
        self.layout = heading.layout
        self.captions = heading.captions
        self.sample = [record for record in heading.sample[:SAMPLED_ROWS] if not self.is_idle(record[1])]
        timed = heading.layout.with_time(
            self._sample_times, self._sample_values, wanted.options.time or None, self._time_unit
        )
        # A time column comes first, and `time = false` sets all of them aside, so then they are only reported.
        self.goes_by_settings = timed.time_unit is None and wanted.options.time is not False
        self.channels = () if wanted.options.time is False else timed.values
        self.layout = timed.with_steps(self._stated_steps(heading, timed.used))
        self.clock = TimeColumn(notation, self.layout.time_zero)
        self.ragged = ragged
        self.least = self._least_width() if ragged else 0
        if ragged:
            self.width = self.width if heading.layout.by_position else length(heading.layout.names)
            self._check_width()

    def is_idle(self, cells: list[Any]) -> bool:
        """Whether the row is no sample: blank, a comment, or the heading again, as in files that were joined."""
        if is_blank(cells) or (is_comment(cells) and (self.width > 1 or trimmed(cells[0]).startswith(COMMENT_MARKS))):
            return True
        if cells[0] in self.settings and not any(self.layout.names[place] in cells for place in self.layout.values):
            return True
        first = self.layout.values[0]
        return not (first < len(cells) and is_numeric(cells[first])) and _key(cells) in self.preamble

    def passes_over(self, cells: list[Any]) -> bool:
        """`is_idle`, for a row that is being read. A later segment or a joined file must keep the sample time."""
        if not self.is_idle(cells):
            return False
        if self.goes_by_settings and self.layout.stated_steps:
            for later in stated_in_row(cells, self.channels, self.notation.mark):
                earlier = [step for step in self.layout.stated_steps if step.key == later.key]
                if earlier and not any(agree(later.seconds, step.seconds) for step in earlier):
                    raise InputError(
                        f"the stated sample time changes, from {earlier[0].seconds:.6g} s to {later}; keep the part "
                        "that was logged at the controller's rate"
                    )
        return True

    def rows(self, records: Iterable[Record], unfinished: int | None = None) -> Rows:
        """The records' numbers. The line numbered `unfinished` has no line end."""
        layout = self.layout
        table = []
        lines = []
        forms = []
        times = []
        labels = []
        for line, cells in records:
            form = EMPTY if self.passes_over(cells) else FULL
            if form == FULL and self.ragged and not self.least <= len(cells) <= self.width:
                form, cells = self._fitted(cells, line, line == unfinished)
            cells = [] if form == EMPTY else cells
            cells = cells + [None] * (len(layout.names) - len(cells))
            numbers, place = [], 0
            try:
                for place in layout.values:
                    numbers.append(value(cells[place], self.notation))
                if layout.time is not None:
                    place = layout.time
                    times.append(self.clock.read(cells[place]))
                    if math.isinf(times[-1]):
                        raise InputError(f"{shown(cells[place])} is not a finite time; correct it")
            except InputError as error:
                name = shown(layout.names[place]) if layout.names[place] else place + 1
                raise InputError(f"{self.unit} {line}, column {name}: {error}") from None
            if layout.run is not None:
                labels.append(label(cells[layout.run]))
            table.append(numbers)
            lines.append(line)
            forms.append(form)
        return Rows(
            np.array(table, float).reshape(len(lines), len(layout.values)).T,
            np.array(lines, np.int64),
            np.array(forms, np.int8),
            None if layout.time is None else np.array(times, float),
            None if layout.run is None else np.array(labels, np.int64),
            layout,
        )

    def _fitted(self, cells: list[Any], line: int, unfinished: bool) -> tuple[int, list[Any]]:
        """The form and the trustworthy cells of a row that is longer or shorter than the header."""
        if len(cells) > self.width:
            if all(map(is_missing, cells[self.width :])) or table_width(cells, self.width) <= self.width:
                return FULL, cells
            raise InputError(
                f"line {line}: it has {length(cells)} cells and the header has {self.width}; name every column, "
                "and if numbers have decimal commas, separate the columns by semicolons"
            )
        if unfinished:  # The logger may have stopped in the middle of the last number.
            cells = cells[:-1]
        has_states = self.as_steps and max(self.layout.values[: self.states]) < len(cells)
        return (SHORT, cells) if has_states else (FULL, [])

    def _stated_steps(self, heading: Heading, read: list[int]) -> list[StatedStep]:
        """From the rows above the data, each also as names for the row below it, and from cells beside the data."""
        above = [cells for _, cells in heading.preamble]
        mark = self.notation.mark
        steps = [step for cells in above for step in stated_in_row(cells, self.channels, mark)]
        for names, cells in zip(above, above[1:]):
            if not any(map(is_numeric, names)):
                steps += stated_by_name((pair for pair in zip(names, cells) if is_numeric(pair[1])), mark)
        for _, cells in heading.sample[:BESIDE_ROWS]:
            if not self.is_idle(cells):
                steps += stated_in_row(["|" if i in read else cell for i, cell in enumerate(cells)], mark=mark)
        return steps

    def _sample_values(self) -> list[object]:
        return [[cells[place] for place in self.layout.values if place < len(cells)] for _, cells in self.sample]

    def _sample_times(self, place: int, zero: int) -> np.ndarray:
        clock = TimeColumn(self.notation, zero)
        return np.array([clock.read(cells[place]) for _, cells in self.sample if place < len(cells)], float)

    def _time_unit(self, place: int) -> str:
        """Seconds for dates and clock times, and otherwise what a row of units says."""
        if not all(is_numeric(cells[place]) or is_missing(cells[place]) for _, cells in self.sample if cells[place:]):
            return "s"
        words = (str(cells[place]) for _, cells in self.captions if cells[place:])
        return next((word for word in words if folded(word.strip("[](){} ")) in SECONDS), "")

    def _least_width(self) -> int:
        """A row may leave out remarks at its end, but no column that is read or that usually holds a number."""
        least = max(self.layout.used) + 1
        for place in range(self.width - 1, least - 1, -1):
            if 2 * sum(place < len(cells) and is_numeric(cells[place]) for _, cells in self.sample) > len(self.sample):
                return place + 1
        return least

    def _check_width(self) -> None:
        """If no row is as wide as the header, a name may have split in two and shifted the rest.

        It has not if the names to spare are for remarks, or if a row of units is as wide as the header.
        """
        longest = max((len(cells) for _, cells in self.sample), default=self.width)
        spare = self.layout.names[longest : self.width]
        is_aligned = (
            self.layout.by_position
            or all(_REMARK.fullmatch(folded(name)) for name in spare)
            or any(length(cells) == self.width for _, cells in self.captions)
        )
        if spare and (longest <= max(self.layout.used) or not is_aligned):
            raise InputError(
                f"line {self.sample[0][0]}: the rows have {longest} cells and the header has {self.width}; "
                "use the same separator in both, and quote any name that contains it"
            )


def _key(cells: list[Any]) -> tuple[str, ...]:
    return tuple(trimmed(str(cell)) for cell in cells[: length(cells)])
