"""One pass over a log, in constant memory: how far each signal differs, and the pieces that deserve a closer look."""

import math
from typing import NamedTuple

import numpy as np

from certkit.comparison.log import PIECE_ROWS, Advance, FirmwareLog, Piece
from certkit.comparison.program import Program
from certkit.comparison.start import (
    Replayed,
    SignalRanges,
    free_rows,
    from_any_start,
    least_rows,
    replay,
    rows_at_limits,
)
from certkit.numerics.arrays import Array
from certkit.report.content.comparison import Curves

# A controller that is unstable alone is started afresh before it has multiplied a rounding error by more than this.
MOST_GROWTH = 30
# The pieces on which the power of the test is tried.
MOST_LIVELY = 6
# The stretches into which a drawing divides the log.
STRETCHES = 500


class Difference(NamedTuple):
    """The first row of the file that differs, and the first signal in it that does."""

    row: int
    signal: str
    logged: float
    computed: float


class Tally:
    """What a pass over the log has gathered.

    `largest` is in units of what is allowed. `worst` is the piece that has it, and `lively` those that move most.
    """

    def __init__(
        self, program: Program, log: FirmwareLog, scale: SignalRanges, at_rest: bool, advance: Advance
    ) -> None:
        self.program = program
        self.log = log
        self.scale = scale
        width = len(program.watched)
        self.largest = np.zeros(width)
        self.is_ever_free = np.zeros(width, bool)
        self.ends_reached = np.zeros((2, len(program.limits)), bool)
        self.first: Difference | None = None
        # The lines with a limit that the stated controller reaches in the first row that differs, or the one before.
        self.limited_at_first: list[str] = []
        self.worst: Replayed | None = None
        # Whether the present stretch goes back to a fitted start.
        self._is_fitted = False
        self.lively: list[tuple[float, Replayed]] = []
        self.compared = self.left_out = self.starts = self.fitted_starts = 0
        self._drawn = np.full((2, min(STRETCHES, log.count), 1 + 3 * width), np.nan)
        growth = program.growth()
        rows = math.log(MOST_GROWTH) / math.log(growth) / 2 if growth > 1 else math.inf
        self.is_restarted = rows < log.count / 2 and growth > 1 + 1e-5  # A double pole at 1 is computed no closer.
        self._read(max(int(min(rows, PIECE_ROWS)), 2 * least_rows(program)), at_rest, advance)

    def curves(self, signal: int) -> Curves:
        width = len(self.largest)
        drawn = self._drawn[:, ~np.isnan(self._drawn[0, :, 0])]
        logged, computed, difference = (drawn[:, :, 1 + signal + i * width] for i in range(3))
        allowed = float(self.scale.allowed[signal])
        first = self.first and self.first.row
        return Curves(self.log.columns.watched[signal], drawn[0, :, 0], logged, computed, difference, allowed, first)

    def _read(self, most: int, at_rest: bool, advance: Advance) -> None:
        program, is_known = self.program, False
        state: Array = np.zeros(program.order)
        for piece in self.log.pieces(most, advance):
            if not piece.continues:
                state = np.zeros(program.order)
                is_known = (at_rest and piece.opens_run) or not program.order
                self.starts += 1
                self._is_fitted = False
            if is_known and not (piece.continues and self.is_restarted):
                run = replay(program, piece, self.scale, state)
            elif len(piece.rows) >= least_rows(program):
                run = self._fitted(piece, state)
            elif not (run := replay(program, piece, self.scale, state)).agrees:
                self.left_out += len(piece.rows)
                continue
            # While every signal is at its limit, the log says too little of the state.
            is_known = self._count(run) >= least_rows(program) or is_known
            state = run.trace.end

    def _fitted(self, piece: Piece, first_try: Array) -> Replayed:
        """Rows at a limit can keep the fit from finding a start that exists. It then sets out after them."""
        run = from_any_start(self.program, piece, self.scale, first_try)
        head = rows_at_limits(self.program, piece, self.scale)
        if run.agrees or run.lasts < head or not 0 < head <= len(piece.rows) // 2:
            return run
        later = from_any_start(self.program, piece.cut(slice(head, None)), self.scale, first_try)
        self.left_out += head * later.agrees
        return later._replace(is_fitted=True) if later.agrees else run

    def _count(self, run: Replayed) -> int:
        """Returns the number of rows in which a signal is not at its limit."""
        piece = run.piece
        sizes = np.abs(run.misfit)
        program = self.program
        computed = run.trace.values[:, program.watched]
        if self.first is None and not run.agrees:
            row = run.lasts
            # Of the signals that differ, the one that is computed first is nearest to the cause.
            signal = min(np.flatnonzero(sizes[row] > 1).tolist(), key=program.watched.__getitem__)
            values = float(piece.logged[row, signal]), float(computed[row, signal])
            self.first = Difference(int(piece.rows[row]), self.log.columns.watched[signal], *values)
            reached = np.flatnonzero(run.trace.sides[row - 1 : row + 1].any(axis=0)).tolist() if row else []
            lines = [limit.line for limit in program.limits.values()]
            self.limited_at_first = list(dict.fromkeys(lines[i] for i in reached))
        if self.worst is None or sizes.max() > self.largest.max():
            self.worst = run
        self.largest = np.maximum(self.largest, sizes.max(axis=0))
        # A fitted start can make up for what the code did at a limit before any signal was free.
        tested = run.trace.sides[rows_at_limits(program, piece, self.scale) * run.is_fitted :]
        self.ends_reached |= np.array([(tested == side).any(axis=0) for side in (-1, 1)])
        is_free = free_rows(program, piece, self.scale)
        self.is_ever_free |= is_free.any(axis=0)
        steps = np.abs(np.diff(piece.logged, axis=0)) / self.scale.allowed * (is_free[1:] & is_free[:-1])
        self._is_fitted |= run.is_fitted
        entry = float(steps.sum()), run._replace(is_fitted=self._is_fitted)
        self.lively = sorted([*self.lively, entry], key=lambda pair: -pair[0])[:MOST_LIVELY]
        self.fitted_starts += run.is_fitted
        places = (self.compared + self.left_out + np.arange(len(sizes))) * self._drawn.shape[1] // self.log.count
        table = np.column_stack([piece.rows, piece.logged, computed, piece.logged - computed])
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        for ends, extreme in zip(self._drawn, (np.fmin, np.fmax)):
            ends[places[firsts]] = extreme(ends[places[firsts]], extreme.reduceat(table, firsts))
        self.compared += len(sizes)
        return int(is_free.any(axis=1).sum())
