"""From rows to blocks of complete rows, with the breaks between them marked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.clock import Pace
from certkit.formats.logs.header import Wanted
from certkit.formats.logs.rows import EMPTY, Reading, Rows
from certkit.formats.logs.succession import stretches
from certkit.formats.messages import listed


class Break(IntEnum):
    """What lies between a row and the one before it. Of several causes, the greatest is given."""

    NONE = 0
    GAP = 1  # The time does not advance by one step, or there is an empty row and no time column.
    MISSING = 2  # Rows with a missing value were left out.
    RUN = 3  # The log or a new run starts: its label changes, or the time goes back.


# A cause above all those of `Break`: a run starts, and its first rows are left out.
_CUT_RUN = Break.RUN + 1


@dataclass(frozen=True)
class RowBlock:
    """Complete rows of one log, in file order. There may be none."""

    values: np.ndarray  # Finite doubles: a row for each row of the log, and a column for each name.
    before: np.ndarray  # The `Break` before each row. That of the first row refers to the block before.
    is_cut: np.ndarray  # For each row: it starts a run whose earlier rows are skipped or incomplete.
    row: np.ndarray  # The line or row in the file, counted from 1.
    reading: Reading  # The columns, the number of rows so far, and the usual step in seconds.


def in_blocks(chunks: Iterable[Rows], wanted: Wanted, skip: int) -> Iterator[RowBlock]:
    """The complete rows of a log. How the rows are cut into chunks changes only how these are."""
    names, pace = wanted.states + wanted.inputs, Pace()
    pending = _CUT_RUN if skip else int(Break.RUN)
    found = 0
    filled = np.zeros(len(names), bool)
    for stretch in stretches(chunks, wanted, skip):
        rows = stretch.rows
        absent = np.isnan(stretch.rows.values)
        if rows.time is not None:
            steps = stretch.in_step & ~(stretch.restarts | stretch.unplaced[1:] | stretch.unplaced[:-1])
            pace.follow(rows.time[1:][steps] - rows.time[:-1][steps], rows.line[:-1][steps])
        filled |= ~absent.all(axis=1)
        incomplete = absent.any(axis=0) | stretch.unplaced
        after = np.where(stretch.restarts, Break.RUN, np.where(stretch.in_step, Break.NONE, Break.GAP))
        # A row without its time or its label may already belong to the next run.
        after[stretch.restarts & (stretch.unplaced & (rows.form != EMPTY))[:-1]] = _CUT_RUN
        causes = np.append(pending, after).astype(np.int8)
        own = np.where(rows.form == EMPTY, Break.GAP, np.where(causes == Break.RUN, _CUT_RUN, Break.MISSING))
        causes[incomplete] = np.maximum(causes, own)[incomplete]
        # The last row comes again as the first of the next stretch, so it gathers the causes that are still pending.
        kept = np.flatnonzero(~incomplete[: None if stretch.final else -1])
        groups = np.append(0, kept + 1)
        before = np.maximum.reduceat(np.append(causes, np.int8(Break.NONE)), groups)
        pending = int(before[-1])
        found += len(kept)
        values = np.ascontiguousarray(rows.values.T[kept])
        breaks = np.minimum(before[:-1], np.int8(Break.RUN))
        yield RowBlock(values, breaks, before[:-1] == _CUT_RUN, rows.line[kept], stretch.reading)
    if not filled.all():
        raise InputError(f"there is no number in the column {listed(np.array(names)[~filled].tolist())}; fill it in")
    if not found:
        raise InputError("every row has a missing value; fill in what is missing")
