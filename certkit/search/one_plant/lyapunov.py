"""Short exact solutions of γP − E*(P) = R: in doubles, then in better coordinates, then in high precision."""

from collections.abc import Iterator
from contextlib import suppress
from math import ceil, log10

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import identity
from certkit.numerics.arrays import BREAKDOWNS, Array
from certkit.numerics.pattern import balancing_scale, decoupling_powers
from certkit.numerics.rational import ONE, approx
from certkit.search.one_plant.frames import DenseFrame, OperatorFrame
from certkit.search.one_plant.operator import Operator
from certkit.search.one_plant.whitening import Whitening

# Exact elimination has an unknown for each pair of states: 820 of them at this size.
EXACT_STATES = 40
# Where a verdict hangs on a solve, its precision is doubled up to this.
MOST_BITS = 2**16
MOST_GRADING = 30_000  # States × the orders of magnitude that their units span; the checker's work grows with both.


class Lyapunov:
    """The equations of one closed loop. Solves beyond double precision are rationed, unless a verdict hangs on them."""

    def __init__(self, operator: Operator, like: "Lyapunov | None" = None) -> None:
        """`like` has the same modes under other moments, and lends its units and its doubles."""
        self.operator, self.n = operator, operator.size
        self._units: dict[fmpq, tuple[OperatorFrame, fmpq_mat]] = {}
        self._precise_solves_left = 120 if self.n <= 8 else 30 if self.n <= 14 else 6 if self.n <= 20 else 0
        self.frame: OperatorFrame = OperatorFrame(operator, like.frame.powers) if like else _balanced(operator)
        if like:
            self.frame.modes = like.frame.modes
        self.whitening = Whitening(self.frame)

    @property
    def radius(self) -> float | None:
        """The rate in doubles, in the best coordinates so far: it can change after a call of `unit`."""
        with suppress(np.linalg.LinAlgError):
            if np.isfinite(value := self.whitening.frames[-1].map.radius()):
                return value
        return None

    def solve(
        self, frame: OperatorFrame, gamma: fmpq, rhs: fmpq_mat, slack: fmpq, needed: bool = False
    ) -> fmpq_mat | None:
        """In the frame's coordinates, P with γP − E*(P) within a third of slack·I of the right side, or None."""
        p = frame.in_doubles(gamma, rhs, slack)
        is_exact = not isinstance(frame, DenseFrame)
        if p is None and is_exact and self.n <= EXACT_STATES and (needed or self._precise_solves_left > 0):
            self._precise_solves_left -= 1
            return frame.precisely(gamma, rhs, slack, MOST_BITS if needed else 3072)
        return p

    def unit(self, gamma: fmpq, needed: bool = False) -> tuple[OperatorFrame, fmpq_mat] | None:
        """A frame, and in it P with γP − E*(P) near I. The frame is the simplest that will do."""
        if gamma not in self._units and (solved := self._unit(gamma, needed)):
            self._units[gamma] = solved
        return self._units.get(gamma)

    def _unit(self, gamma: fmpq, needed: bool) -> tuple[OperatorFrame, fmpq_mat] | None:
        frame, shift = self.frame, approx(gamma)
        for _ in range(0 if gamma < 1 < len(self.whitening.frames) else 6):  # The frame follows P's diagonal.
            try:
                p, accurate = frame.approx_unit(shift)
                if accurate:
                    return frame, frame.rounded(p, gamma)
            except BREAKDOWNS:
                p = _leading_terms(frame, shift)
            sizes = np.log10(np.abs(np.diag(p)))
            if not (np.isfinite(sizes).all() and np.ptp(sizes) > 3):
                break
            frame = OperatorFrame(self.operator, [a + ceil(b / 2) for a, b in zip(frame.powers, sizes - sizes.min())])
        for other in self._other_frames(shift):
            with suppress(*BREAKDOWNS):
                p, accurate = other.approx_unit(shift)
                if accurate:
                    return other, other.rounded(p, gamma)
        solved = self.solve(frame, gamma, identity(self.n), ONE, needed)
        return None if solved is None else (frame, solved)

    def _other_frames(self, shift: float) -> Iterator[OperatorFrame]:
        """Units that weaken the links of a cascade, and then dense coordinates."""
        with suppress(*BREAKDOWNS):
            weakening = decoupling_powers(self.frame.map.factors, shift)
            if self.n * np.ptp(weakening) > MOST_GRADING:
                return
            if weakening.any():
                yield OperatorFrame(self.operator, (self.frame.powers + weakening).tolist())
        yield from self.whitening.frames[1:] if shift >= 1 else self.whitening.frames[1:][-1:]
        while self.whitening.advance():
            yield self.whitening.frames[-1]

    def eigenmatrices(self, gamma: fmpq, adjoint: bool = False) -> fmpq_mat:
        """Columns that span the solutions of E*(P) = γP in `frame`, or the left null space of that equation."""
        shifted = self.frame.shifted(gamma).numer_denom()[0]
        kernel, count = (shifted.transpose() if adjoint else shifted).nullspace()
        columns = kernel.transpose().tolist()[:count]
        columns = [[fmpq(x) / max(column, key=abs) for x in column] for column in columns]
        return fmpq_mat(count, shifted.nrows(), [x for column in columns for x in column]).transpose()


def _balanced(operator: Operator) -> OperatorFrame:
    frame = OperatorFrame(operator, [0] * operator.size)
    with suppress(*BREAKDOWNS):
        powers = [-round(log10(x)) for x in balancing_scale(frame.map.factors)]
        if max(powers) - min(powers) > 1:
            return OperatorFrame(operator, powers)
    return frame


def _leading_terms(frame: OperatorFrame, shift: float) -> Array:
    """The first terms of the solution's series, as far as doubles reach: enough to see how its diagonal is graded."""
    p = np.eye(frame.n)
    with suppress(np.linalg.LinAlgError):
        for _ in range(frame.n):
            further = np.eye(frame.n) + frame.map(p) / shift
            if not np.abs(further).max() < 1e200:
                break
            p = further
    return p
