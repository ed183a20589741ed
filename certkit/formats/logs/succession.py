"""Which rows follow one another, and where a run ends.

Only a row's place, its time and its run label decide this. No measured value does, because a choice that depends on a
step's outcome would bias whatever is learned. Values are compared only between rows of one time, which hold no step.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.clock import LONGEST, SAMPLE_ROWS, SHORTEST, usual_step
from certkit.formats.logs.header import Layout, Wanted
from certkit.formats.logs.repetition import Repeats, refuse_multiplied
from certkit.formats.logs.rows import EMPTY, SHORT, Reading, Rows
from certkit.formats.logs.settings import StatedStep, agree
from certkit.formats.messages import shown

MISSING_VALUE = "missing value"
EMPTY_ROW = "empty row"
REVERSAL = "reversal in time"
GAP = "gap in time"
REPEAT = "repeated time"


class RowStretch(NamedTuple):
    """Consecutive rows. Each stretch but the first starts with the row that the one before it ended with."""

    rows: Rows
    unplaced: np.ndarray  # For each row: it lacks its time or its run label.
    restarts: np.ndarray  # For each interval between rows: a new run starts.
    in_step: np.ndarray  # For each interval: it is one step, as far as a time column shows.
    breaks: Counter[str]  # Those that the time shows.
    reading: Reading
    final: bool


def stretches(chunks: Iterable[Rows], wanted: Wanted, skip: int = 0) -> Iterator[RowStretch]:
    """A log's rows with the links between them, after the first `skip` rows of numbers."""
    succession, held = _Succession(wanted, skip), None
    for chunk in chunks:
        rows = succession.without_idle(succession.without_repeats(chunk))
        held = rows if held is None else held + rows
        if len(held) > (1 if succession.started else SAMPLE_ROWS):
            yield succession.advance(held, final=False)
            held = held[[-1]]
    if succession.skipped and not succession.count:
        raise InputError(f"it has {succession.skipped:,} rows, and all are skipped; lower skip under [data]")
    if held is None or not len(held):
        raise InputError("there are no rows of numbers below the header; log at least two steps")
    yield succession.advance(held, final=True)
    succession.refuse_returning_runs()


class _Succession:
    """Tells, as rows arrive, which of them follow on."""

    def __init__(self, wanted: Wanted, skip: int) -> None:
        self.wanted = wanted
        self.skip = skip
        self.skipped = 0
        self.count = 0
        self.started = False
        self.step: float | None = None
        self.latest_time, self.latest_label = np.nan, 0
        self.after_data = False
        self.run_starts: list[np.ndarray] = []
        self.repeats = Repeats()
        self.early_repeats = np.empty(0, np.int64)  # Their lines, until the step is learned.

    def without_repeats(self, rows: Rows) -> Rows:
        if rows.time is None or self.wanted.keeps_repeats or self._may_count_outcomes(rows.layout):
            return rows
        rows, lines = self.repeats.split(rows)
        if not self.started:
            self.early_repeats = np.append(self.early_repeats, lines)
        return rows

    def without_idle(self, rows: Rows) -> Rows:
        """Drop empty rows, but keep the first of a stretch where nothing else would show a missing sample."""
        if self.skipped < self.skip:
            counts = self.skipped + np.cumsum(rows.form != EMPTY)
            self.skipped = min(self.skip, int(counts.max(initial=self.skipped)))
            rows = rows[counts > self.skip]
        if not len(rows):
            return rows
        empty = rows.form == EMPTY
        self.count += int(np.count_nonzero(~empty))
        after_data, self.after_data = self.after_data, not empty[-1]
        if not empty.any():
            return rows
        if rows.time is not None or rows.layout.as_transitions:
            return rows[~empty]
        return rows[~empty | np.append(after_data, ~empty[:-1])]

    def advance(self, rows: Rows, final: bool) -> RowStretch:
        breaks: Counter[str] = Counter()
        unplaced = np.zeros(len(rows), bool)
        in_step = np.ones(len(rows) - 1, bool)
        # Without labels, each row that is a whole transition is a run of its own.
        restarts = np.full(len(rows) - 1, rows.layout.as_transitions)
        if rows.run is not None:
            unplaced |= rows.run == 0
            restarts = self._label_changes(rows.run, rows.line)
        if not self.started:
            self._learn_step(rows[: SAMPLE_ROWS + 1], restarts[:SAMPLE_ROWS])
        if rows.time is not None:
            unplaced |= np.isnan(rows.time)
            restarts, in_step = self._follow_time(rows.time, restarts, breaks)
        _refuse_short(rows, restarts)
        self.started = True
        return RowStretch(rows, unplaced, restarts, in_step, breaks, self._reading(rows.layout), final)

    def refuse_returning_runs(self) -> None:
        if not self.run_starts:
            return
        labels, lines = np.concatenate(self.run_starts, axis=1)
        order = np.argsort(labels, kind="stable")
        again = np.flatnonzero(np.diff(labels[order]) == 0)
        if len(again):
            i = again[np.argmin(lines[order[again + 1]])]
            raise InputError(
                f"row {lines[order[i + 1]]}: the run that starts in row {lines[order[i]]} comes back after "
                "another; sort the rows by run and then by time, or give each run a label of its own"
            )

    def _may_count_outcomes(self, layout: Layout) -> bool:
        """A counter of the packets that arrived repeats a row where one is lost, and noise is learned from that."""
        return self.wanted.paired and not layout.time_is_sure and layout.time_unit is None

    def _reading(self, layout: Layout) -> Reading:
        unit = None if layout.as_transitions else layout.time_unit  # Whole transitions may be any time apart.
        step = self.step * unit if self.step and unit else None
        stated, remarks = _in_force(layout.stated_steps, step, self.wanted.options.time is False)
        if stated and all(agree(other.seconds, stated[0].seconds) for other in stated):
            step = stated[0].seconds
        assumed = None
        if layout.time is not None and layout.assumed_unit:
            assumed = layout.names[layout.time], layout.assumed_unit
        return Reading("; ".join([layout.description, *remarks]), self.count, step, stated, assumed, self.repeats.count)

    def _label_changes(self, labels: np.ndarray, lines: np.ndarray) -> np.ndarray:
        filled = _filled(labels, labels == 0, self.latest_label)
        before = np.append(self.latest_label, filled[:-1])
        if len(starts := np.flatnonzero(filled != before)):
            self.run_starts.append(np.array([filled[starts], lines[starts]]))
        self.latest_label = filled[-1]
        return (filled[1:] != filled[:-1]) & (filled[:-1] != 0)

    def _follow_time(
        self, time: np.ndarray, restarts: np.ndarray, breaks: Counter[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The restarts with reversals added, and whether each interval is one step."""
        unknown = np.isnan(time)
        filled = _filled(time, unknown, self.latest_time)
        self.latest_time = filled[-1]
        with np.errstate(over="ignore"):
            intervals = np.diff(filled)
        judged = ~(restarts | unknown[1:] | unknown[:-1])
        if self.step is None and (forward := intervals[judged & (intervals > 0)]).size:
            self.step = float(forward[0])
        step = self.step or 1.0
        backward = (intervals < 0) & ~restarts
        long, short = intervals > LONGEST * step, intervals < SHORTEST * step
        breaks[REVERSAL] = int(np.count_nonzero(backward))
        breaks[GAP] = int(np.count_nonzero(long & judged))
        breaks[REPEAT] = int(np.count_nonzero(short & judged & ~backward))
        return restarts | backward, ~(long | short)

    def _learn_step(self, rows: Rows, restarts: np.ndarray) -> None:
        """From the log's first rows."""
        if rows.time is None:
            if self.wanted.options.time is None and not rows.layout.as_transitions:
                refuse_multiplied(rows)
            return
        with np.errstate(over="ignore"):
            intervals = np.diff(rows.time)
        intervals = intervals[~(restarts | np.isnan(intervals))]
        dropped = int(np.count_nonzero((rows.line[0] < self.early_repeats) & (self.early_repeats < rows.line[-1])))
        ignore = "or set time = false under [data] if the rows are consecutive steps whatever the time column says"
        if len(intervals) > 1 and 3 * np.count_nonzero(intervals < 0) > 2 * len(intervals):
            raise InputError(f"the time runs backwards; put the oldest row first{'' if dropped else f', {ignore}'}")
        still = int(np.count_nonzero(intervals == 0))
        total = len(intervals) + dropped
        # Under a coarse clock a quiet signal repeats its rows too. But then more than a stray 1% differ at one time.
        if total > 1 and 3 * (still + dropped) > total and 100 * still > len(intervals):
            if self._may_count_outcomes(rows.layout):
                name = shown(rows.layout.names[rows.layout.time or 0])
                cure = f"if it counts the steps, set time = {name} under [data], and exact repeats of a row are dropped"
                raise InputError(f"the counter {name} stands still from row to row; {cure}. If not, set time = false")
            raise InputError(
                "the time stands still while the values change, so it cannot show a missing sample; "
                f"log it with more digits and one row for each step, {ignore}"
                + (", including those that repeat the row above" if dropped else "")
            )
        self.step = usual_step(intervals)


def _in_force(
    stated: tuple[StatedStep, ...], step: float | None, ignored: bool
) -> tuple[tuple[StatedStep, ...], list[str]]:
    """The stated sample times that count beside a time column's `step`, and what the user is told of them all."""
    meant = tuple(one for one in stated if not one.is_default)
    if step:
        others = [one for one in meant if not agree(one.seconds, step)]
        return (), [f"the time column's step of {step:.6g} s counts, and not the stated {one}" for one in others]
    if ignored:
        return (), [f"the stated sample time, {one}, is not used, since time = false" for one in meant]
    if meant:
        return meant, [f"a stated sample time of {' or '.join(map(str, meant))}"]
    doubt = "is often only LabVIEW's default, so nothing confirms the sample time"
    return (), [f"the stated {one} {doubt}" for one in stated]


def _refuse_short(rows: Rows, restarts: np.ndarray) -> None:
    """A row may stop early at the end of a run. Anywhere else, the cell that it lacks could be any of them."""
    if (short := (rows.form[:-1] == SHORT) & ~restarts & (rows.form[1:] != EMPTY)).any():
        raise InputError(
            f"row {rows.line[np.argmax(short)]}: it has fewer cells than the header, so its numbers may be in the "
            "wrong columns; keep the separator, or write NaN, where a value is missing"
        )


def _filled(values: np.ndarray, unknown: np.ndarray, before: float) -> np.ndarray:
    """The values, with each unknown one replaced by the latest that is known."""
    if not unknown.any():
        return values
    latest = np.maximum.accumulate(np.where(unknown, -1, np.arange(len(values))))
    return np.where(latest < 0, before, values[latest])
