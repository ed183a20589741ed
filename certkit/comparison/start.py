"""Running a program along a piece of a log, from a known state or from one that is fitted to it."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from certkit.comparison.log import Piece
from certkit.comparison.program import UNKNOWN, Hints, Program, ProgramTrace
from certkit.numerics.arrays import Array

# The fit is linear once the sides of the limits are right, and they settle in a few rounds or not at all.
ROUNDS = 6
# A direction of the state that moves the signals by less than this share of the most visible one is left alone.
FAINT = 1e-10
# A misfit is clipped to this many tolerances, so that a run which overflows still has a size.
HUGE = 1e120


class SignalRanges(NamedTuple):
    """For each watched signal: its least and greatest value in the log, and the difference that is allowed."""

    low: Array
    high: Array
    allowed: Array


class Replayed(NamedTuple):
    """A piece of the log, replayed. `misfit` is logged less computed, in units of what is allowed."""

    piece: Piece
    start: Array
    is_fitted: bool
    trace: ProgramTrace
    misfit: Array

    @property
    def lasts(self) -> int:
        """The number of rows before the first that differs."""
        differs = (np.abs(self.misfit) > 1).any(axis=1)
        return int(differs.argmax()) if differs.any() else len(self.misfit)

    @property
    def agrees(self) -> bool:
        return self.lasts == len(self.misfit)

    @property
    def size(self) -> float:
        return rms(self.misfit)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else 0.0


def least_rows(program: Program) -> int:
    """A fitted start can meet as many rows as it has entries. Each is to be outweighed by rows that could fail."""
    return 3 * program.order + 4


def logged_sides(program: Program, logged: Array, scale: SignalRanges) -> Hints:
    """A signal is at its limit in the rows with its extreme value, if that is the limit's."""
    sides = np.full((len(logged), len(program.limits)), UNKNOWN)
    slack = [0.0] * len(program.limits)
    clips = list(program.limits.values())
    for column, limit, low, high, allowed in zip(logged.T, program.own_limits, *scale):
        if limit is not None:
            above = (column == high) & (abs(high - clips[limit].high) <= allowed)
            below = (column == low) & (abs(low - clips[limit].low) <= allowed)
            sides[:, limit] = above.astype(int) - below
            slack[limit] = allowed
    return Hints(sides, slack)


def free_rows(program: Program, piece: Piece, scale: SignalRanges) -> np.ndarray:
    """Rows × watched: whether the logged signal is off its limit."""
    sides = logged_sides(program, piece.logged, scale).sides
    return np.array([np.ones(len(sides), bool) if i is None else sides[:, i] == 0 for i in program.own_limits]).T


def rows_at_limits(program: Program, piece: Piece, scale: SignalRanges) -> int:
    """Those at the head of the piece in which every logged signal is at its limit. They say little of the state."""
    is_free = free_rows(program, piece, scale).any(axis=1)
    return int(is_free.argmax()) if is_free.any() else len(piece.rows)


def replay(program: Program, piece: Piece, scale: SignalRanges, start: Array, hints: Hints | None = None) -> Replayed:
    """Where rounding could decide whether a limit is reached, `when_limited` follows the log."""
    if hints is None and program.has_switches:
        hints = logged_sides(program, piece.logged, scale)
    trace = program.run(piece.sources, start, hints)
    misfit = (piece.logged - trace.values[:, program.watched]) / scale.allowed
    return Replayed(piece, start, False, trace, np.clip(np.nan_to_num(misfit, nan=HUGE), -HUGE, HUGE))


def from_any_start(
    program: Program, piece: Piece, scale: SignalRanges, first_try: Array, is_thorough: bool = True
) -> Replayed:
    """From `first_try` if the piece then agrees, and otherwise from the start that explains it best.

    A start is fitted to ever more rows. One that holds well beyond its own rows shows where a difference begins.
    """
    tried = replay(program, piece, scale, first_try)
    if tried.agrees or not program.order:
        return tried
    rows = least_rows(program) + rows_at_limits(program, piece, scale)
    total = len(piece.rows)
    proven = [tried] * (tried.lasts >= rows)
    fits: list[Replayed] = []
    start = first_try
    while True:
        start = _fitted(program, piece.cut(slice(rows)), scale, start, is_thorough and len(fits) < 2)
        fit = replay(program, piece, scale, start)._replace(is_fitted=True)
        if fit.agrees:
            return refined(program, fit, scale) if rows < total else fit
        fits.append(fit)
        proven += [fit] * (fit.lasts >= 2 * rows)
        if rows >= total:
            break
        rows = max(6 * rows, 2 * fit.lasts) if is_thorough or len(fits) < 2 else total
    closest = min(fits, key=lambda fit: fit.size)
    if proven:
        longest = max(proven, key=lambda fit: fit.lasts * (1 if fit.is_fitted else 2))
        return longest if closest.lasts <= 2 * longest.lasts else closest
    return closest if closest.size < tried.size / 2 else tried


def refined(program: Program, fit: Replayed, scale: SignalRanges) -> Replayed:
    """With the start fitted to all of its rows, unless it then agrees no longer."""
    step = least_squares(start_columns(program, fit, scale), fit.misfit.ravel())
    better = replay(program, fit.piece, scale, fit.start + step)._replace(is_fitted=True)
    return better if better.size < fit.size and (better.agrees or not fit.agrees) else fit


def start_columns(program: Program, run: Replayed, scale: SignalRanges, with_drift: bool = False) -> Array:
    """How each entry of the start moves the computed signals, in the order of `misfit.ravel()`."""
    moved = program.responses(run.trace.sides, with_drift) / scale.allowed[:, None]
    return np.clip(np.nan_to_num(moved.reshape(run.misfit.size, -1)), -HUGE, HUGE)


def without(columns: Array, values: Array) -> Array:
    """What no sum of the columns explains."""
    return values - columns @ least_squares(columns, values)


def least_squares(columns: Array, values: Array) -> Array:
    sizes = np.linalg.norm(columns, axis=0)
    sizes = np.where(sizes > FAINT * sizes.max(initial=0), sizes, np.inf)
    return np.linalg.lstsq(columns / sizes, values, rcond=FAINT)[0] / sizes


def _fitted(program: Program, piece: Piece, scale: SignalRanges, start: Array, is_thorough: bool) -> Array:
    """Gauss and Newton's method. A limit that the log shows keeps the log's side, and the others are guessed."""
    shown = logged_sides(program, piece.logged, scale)._replace(slack=[np.inf] * len(program.limits))
    best = replay(program, piece, scale, start)
    seen: set[bytes] = set()
    for guess in _guesses(shown.sides, is_thorough):
        state = start
        for hints in [shown._replace(sides=guess), *[shown] * ROUNDS]:
            run = replay(program, piece, scale, state, hints)
            # The same sides lead to the same fit.
            if (sides := run.trace.sides.tobytes()) in seen:
                break
            seen.add(sides)
            state = state + least_squares(start_columns(program, run, scale), run.misfit.ravel())
        if state is not start:
            best = min(best, replay(program, piece, scale, state), key=lambda run: run.size)
        if best.agrees:
            break
    return best.start


def _guesses(shown: Array, is_thorough: bool) -> Iterator[Array]:
    """For the limits that the log does not show: wherever they come out, none reached, and each held for a time."""
    yield shown
    hidden = np.flatnonzero(shown[0] == UNKNOWN)
    if not len(hidden):
        return
    yield np.where(shown == UNKNOWN, 0, shown)
    for limit in hidden if is_thorough else ():
        # A state that is guessed past its limit moves nothing, though it may have been just short of it.
        for rows in (1, 3):
            guess = shown.copy()
            guess[:rows, limit] = 0
            yield guess
        for side, rows in [(0, len(shown)), *product((1, -1), (len(shown), len(shown) // 4))]:
            guess = shown.copy()
            guess[:, limit] = side * (np.arange(len(shown)) < rows)
            yield guess
