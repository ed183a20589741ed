"""From rows to transitions, each a row with the state that followed it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.header import Wanted
from certkit.formats.logs.rows import EMPTY, Reading, Rows
from certkit.formats.logs.succession import EMPTY_ROW, MISSING_VALUE, RowStretch, stretches
from certkit.formats.messages import listed


@dataclass(frozen=True)
class Transitions:
    """Consecutive transitions of one log, one in each column. There may be none."""

    z: np.ndarray  # States, then inputs.
    x_next: np.ndarray
    row: np.ndarray  # The line or row of z, counted from 1.
    last: np.ndarray  # True for the final step of a run. If that step is incomplete, no other stands in for it.
    breaks: dict[str, int]  # How often each cause kept rows from being paired.
    lost: int  # Steps that were left out for something that was logged only after they began.
    run_lengths: frozenset[int]  # In rows, of the runs that ended here.
    reading: Reading  # So far.


def pair(chunks: Iterable[Rows], wanted: Wanted) -> Iterator[Transitions]:
    """The transitions of a log's rows. How the rows are cut into chunks changes only how these are."""
    pairing = _Pairing(wanted)
    yield from map(pairing.advance, stretches(chunks, wanted))
    pairing.refuse_if_none()


class _Pairing:
    """Pairs rows as they arrive."""

    def __init__(self, wanted: Wanted) -> None:
        self.n = len(wanted.states)
        self.width = len(wanted.states + wanted.inputs)
        self.unfilled = dict(enumerate(wanted.states + wanted.inputs + wanted.next_states))  # No number seen yet.
        # The newest transition waits here until it is known whether its run goes on.
        self.waiting = [np.empty((self.width, 0)), np.empty((self.n, 0)), np.empty(0, np.int64), np.empty(0, np.int64)]
        # Rows are given places 0, 1, 2 and so on. An empty row shares the place of the row above it.
        self.place: int | None = None
        self.latest_end = -1
        self.found = 0
        self.all_breaks: Counter[str] = Counter()

    def advance(self, stretch: RowStretch) -> Transitions:
        """The transitions that start in these rows. Unless the stretch is final, the last row only ends one."""
        rows = stretch.rows
        absent = np.isnan(stretch.rows.values)
        self.unfilled = {i: name for i, name in self.unfilled.items() if i < len(absent) and absent[i].all()}
        places = np.cumsum(rows.form != EMPTY)
        places += (self.place or 0) - places[0]
        self.place = int(places[-1])
        ends = places[np.append(stretch.restarts, stretch.final)]
        if rows.layout.as_transitions:
            usable = ~(stretch.unplaced | absent.any(axis=0))[: None if stretch.final else -1]
            lost = int(np.count_nonzero(~usable))
            breaks = Counter({MISSING_VALUE: lost})
            following = rows.values[self.width :]
        else:
            usable, lost, breaks = self._steps(stretch, absent)
            following, places = rows.values[: self.n, 1:], places[1:]
        chosen = slice(len(usable)) if usable.all() else np.flatnonzero(usable)
        parts = [part[..., chosen] for part in (rows.values[: self.width], following, rows.line, places)]
        z, x_next, row, reached = self._release(parts, stretch.final)
        lengths = frozenset(np.unique(np.diff(ends, prepend=self.latest_end)).tolist()) - {0}
        last = np.isin(reached, ends)
        self.latest_end = int(ends.max(initial=self.latest_end))
        self.all_breaks += breaks
        return Transitions(z, x_next, row, last, dict(+breaks), lost, lengths, stretch.reading)

    def refuse_if_none(self) -> None:
        if not self.found and self.all_breaks:
            if self.unfilled:
                raise InputError(f"there is no number in the column {listed(self.unfilled.values())}; fill it in")
            causes = ", ".join(f"{cause}: {count:,}" for cause, count in self.all_breaks.items())
            raise InputError(
                f"no row can be paired with the next ({causes}); fill in what is missing, and remove empty rows"
            )

    def _steps(self, stretch: RowStretch, absent: np.ndarray) -> tuple[np.ndarray, int, Counter[str]]:
        """Which rows can be paired with the next, how many cannot because of the next, and the breaks."""
        empty, restarts = stretch.rows.form == EMPTY, stretch.restarts
        no_state = stretch.unplaced | absent[: self.n].any(axis=0)
        no_input = np.any(absent[self.n :], axis=0)
        begun = ~(no_state[:-1] | no_input[:-1])
        goes_on = ~(restarts | empty[1:])
        missing = (no_state[:-1] | (no_input[:-1] & goes_on)) & ~empty[:-1]
        breaks = stretch.breaks.copy()
        breaks[MISSING_VALUE] = int(missing.sum()) + bool(stretch.final and no_state[-1] and not empty[-1])
        breaks[EMPTY_ROW] = int(np.count_nonzero(empty[:-1] & ~restarts))
        # A column that only looks like a clock may count outcomes, such as the packets that arrived.
        no_end = no_state[1:] if stretch.rows.layout.time_is_sure else no_state[1:] | ~stretch.in_step
        lost = int(np.count_nonzero(begun & goes_on & no_end)) + breaks[EMPTY_ROW]
        return begun & ~(no_state[1:] | restarts) & stretch.in_step, lost, breaks

    def _release(self, parts: list[np.ndarray], final: bool) -> list[np.ndarray]:
        """Put the waiting transition first. The newest waits in its place if it reaches the newest row."""
        self.found += len(parts[2])
        newest = parts[3] if len(parts[3]) else self.waiting[3]
        cut = -1 if not final and self.place in newest[-1:] else None
        joined = [np.concatenate(pair, axis=-1) for pair in zip(self.waiting, parts)]
        self.waiting = [(part[..., cut:] if cut else part[..., :0]).copy() for part in joined]
        return [np.ascontiguousarray(part[..., :cut]) for part in joined]
