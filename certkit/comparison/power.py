"""What a log that agrees could have shown: each mistake is planted in turn, to see whether it is noticed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from certkit.comparison.changes import Changes, Shift, SuspectFactor
from certkit.comparison.start import Replayed, start_columns, without

# The share by which a number is put off.
PLANTED = 0.1
# The comparison could not have failed if not even this many times that share would show in anything.
GROSS = 5


class Power(NamedTuple):
    """Which mistakes the log could have shown.

    `hidden` would be noticed, but for a fitted start. `unnoticed` would not be, from any start.
    """

    could_fail: bool
    hidden: list[SuspectFactor]
    unnoticed: list[SuspectFactor]
    other_methods: list[str]
    hides_offset: list[str]
    shows_shift: bool


def power(changes: Changes, runs: Sequence[Replayed]) -> Power:
    """Where a start was fitted, a mistake is noticed only if no other start could make up for it."""
    program, scale = changes.program, changes.scale
    starts = [start_columns(program, run, scale)[:, : program.order * run.is_fitted] for run in runs]
    hidden: list[SuspectFactor] = []
    unnoticed: list[SuspectFactor] = []
    most = 0.0
    for factor in changes.factors():
        if factor.watched:
            continue
        shown, lasting, is_tried = 0.0, 0.0, False
        for run, columns in zip(runs, starts):
            if shown <= 1 and (changed := changes.scaled(run, factor, 1 + PLANTED)):
                moved, is_tried = changed.misfit - run.misfit, True
                shown = max(shown, np.abs(without(columns, moved.ravel())).max())
                lasting = max(lasting, np.abs(moved[len(moved) // 2 :]).max(axis=1).min())
        most = max(most, shown)
        if is_tried and shown <= 1:
            (hidden if lasting > max(1, 100 * shown) else unnoticed).append(factor)
    methods = [
        name
        for name, other in changes.methods.items()
        if all(changes.run(other, run.piece, run.start).agrees for run in runs)
    ]
    offsets = [
        name
        for i, name in enumerate(changes.columns.watched)
        if not any(_is_free(changes, run, i).any() for run in runs if not run.is_fitted)
        and any(_hides_offset(changes, run, columns, i) for run, columns in zip(runs, starts) if run.is_fitted)
    ]
    return Power(most * GROSS > 1, hidden, unnoticed, methods, offsets, _shows_shift(changes, runs))


def _is_free(changes: Changes, run: Replayed, signal: int) -> np.ndarray:
    limit = changes.program.own_limits[signal]
    return np.ones(len(run.misfit), bool) if limit is None else run.trace.sides[:, limit] == 0


def _hides_offset(changes: Changes, run: Replayed, columns: np.ndarray, signal: int) -> bool:
    """Whether some start moves this signal by one amount in all rows in which it is not at its limit."""
    is_free = _is_free(changes, run, signal)
    own = columns.reshape(*run.misfit.shape, -1)[is_free, signal]
    return bool(is_free.any()) and bool(np.abs(without(own, np.ones(len(own)))).max() < 0.01)


def _shows_shift(changes: Changes, runs: Sequence[Replayed]) -> bool:
    """Whether each output and each input of the plant is compared, and would differ if it were a row off."""
    st, (sources, watched) = changes.stated.statement, changes.columns
    if not set(st.read) <= set(sources) or not set(st.inputs) <= set(watched):
        return False
    outputs = [sources.index(name) for name in st.read]
    inputs = [watched.index(name) for name in st.inputs]
    groups: list[tuple[list[int], list[int]]] = [([i], []) for i in outputs]
    groups += [([], [i]) for i in inputs] + [([], inputs)] * (len(inputs) > 1)
    return all(
        any((moved := changes.shifted(run, Shift(rows, *group))) and not moved.agrees for run in runs)
        for group in groups
        for rows in (1, -1)
    )
