"""The mistakes that are tried on a piece of a log: to explain a difference, or to see whether one would have shown."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.comparison.log import Piece
from certkit.comparison.program import Program
from certkit.comparison.start import Replayed, SignalRanges, from_any_start, least_rows, refined, replay
from certkit.comparison.stated import Columns, Number, Stated
from certkit.numerics.arrays import Array

# Each number costs a run of the piece, and a controller in matrices can have thousands.
MOST_NUMBERS = 60
SHIFTS = (1, -1, 2, -2, 3, -3)


class SuspectFactor(NamedTuple):
    """Something that may be off by a factor: a typed `number`, or else columns of the log, which `words` name."""

    words: str
    number: Number | None
    sources: list[int]
    watched: list[int]


class Shift(NamedTuple):
    """These columns of the log are so many rows late."""

    rows: int
    sources: list[int]
    watched: list[int]


class Changes:
    """Replays of a piece under one change each."""

    def __init__(self, stated: Stated, columns: Columns, program: Program, scale: SignalRanges) -> None:
        self.stated = stated
        self.columns = columns
        self.program = program
        self.scale = scale
        self.numbers = list(islice(stated.numbers(), MOST_NUMBERS))
        self.has_more_numbers = len(list(islice(stated.numbers(), MOST_NUMBERS + 1))) > MOST_NUMBERS
        self.methods = {
            name: other
            for name, gain in stated.other_methods()
            if (other := stated.changed(gain, stated.point, columns)) is not None
        }
        self._scaled: Callable[[Number, float], Program | None] = cache(partial(_with_factor, stated, columns))

    def factors(self) -> Iterator[SuspectFactor]:
        """The plainest first."""
        sources, watched = self.columns
        yield from (SuspectFactor(name, None, [], [i]) for i, name in enumerate(watched))
        if len(sources) > 1:
            yield SuspectFactor("all that the controller reads", None, list(range(len(sources))), [])
        yield from (SuspectFactor(name, None, [i], []) for i, name in enumerate(sources))
        yield from (SuspectFactor(number.words, number, [], []) for number in self.numbers)

    def shifts(self) -> Iterator[Shift]:
        """All that is computed against all that is read, and then each column alone."""
        sources, watched = (list(range(len(names))) for names in self.columns)
        st = self.stated.statement
        delays = [st.sensor.delay, st.actuator.delay, st.sensor.delay + st.actuator.delay]
        yield from (Shift(rows, [], watched) for rows in dict.fromkeys([*SHIFTS, *delays]) if rows)
        for rows in SHIFTS[:2]:
            yield from (Shift(rows, [], [i]) for i in watched if len(watched) > 1)
            yield from (Shift(rows, [i], []) for i in sources if len(sources) > 1)
        outputs = [i for i, name in enumerate(self.columns.sources) if name in st.read]
        if 1 < len(outputs) < len(sources):
            yield from (Shift(rows, outputs, []) for rows in SHIFTS[:2])

    def scaled(self, base: Replayed, factor: SuspectFactor, by: float, refit: bool = False) -> Replayed | None:
        """As if the code had this thing multiplied. None if that is no controller of this order.

        The start stays, unless it is to `refit`.
        """
        program = self._scaled(factor.number, by) if factor.number else self.program
        if program is None or program.order != self.program.order or (factor.watched and not by):
            return None
        sources = base.piece.sources.copy()
        logged = base.piece.logged.copy()
        low, high, allowed = (part.copy() for part in self.scale)
        sources[:, factor.sources] *= by
        for part in (logged.T, low, high, allowed):
            part[factor.watched] /= by
        scale = SignalRanges(np.minimum(low, high), np.maximum(low, high), np.abs(allowed))
        piece = base.piece._replace(sources=sources, logged=logged)
        if refit and factor.watched:  # A start that was fitted to a signal in another unit is no guide.
            run = from_any_start(program, piece, scale, np.zeros(program.order))
        else:
            run = (_refitted if refit else replay)(program, piece, scale, base.start)
        return run._replace(misfit=run.misfit * np.sign(allowed))

    def shifted(self, base: Replayed, shift: Shift, refit: bool = False) -> Replayed | None:
        """With the late columns moved up. The rows that this leaves incomplete are dropped."""
        piece = base.piece
        count = len(base.piece.rows) - abs(shift.rows)
        if count < least_rows(self.program):
            return None
        kept = slice(max(0, -shift.rows), max(0, -shift.rows) + count)
        moved = slice(max(0, shift.rows), max(0, shift.rows) + count)
        sources = piece.sources[kept].copy()
        logged = piece.logged[kept].copy()
        sources[:, shift.sources] = piece.sources[moved, shift.sources]
        logged[:, shift.watched] = piece.logged[moved, shift.watched]
        start = base.trace.values[kept.start, 1 : 1 + self.program.order]
        return self.run(self.program, Piece(piece.rows[kept], sources, logged, False), start, refit)

    def run(self, program: Program, piece: Piece, start: Array, refit: bool = False) -> Replayed:
        """From a start that suits this program and piece. Without `refit`, one step of the fit has to do."""
        start = start if len(start) == program.order else np.zeros(program.order)
        if refit:
            return _refitted(program, piece, self.scale, start)
        run = replay(program, piece, self.scale, start)
        return run if run.agrees or not program.order else refined(program, run, self.scale)


def _refitted(program: Program, piece: Piece, scale: SignalRanges, start: Array) -> Replayed:
    return from_any_start(program, piece, scale, start, is_thorough=False)


def _with_factor(stated: Stated, columns: Columns, number: Number, by: float) -> Program | None:
    return stated.changed(*number.scaled(fmpq(round(by * 2**40), 2**40)), columns)
