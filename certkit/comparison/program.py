"""A digital controller as a list of sums in doubles, with its limits."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from certkit.checker.equations.netlist import ONE
from certkit.numerics.arrays import Array

Sum = Mapping[str, float]
# The side of a limit is -1 at its lower end, 1 at its upper end, and 0 between them.
UNKNOWN = 2
# So many rows take about as long as setting out does.
FIRST_AHEAD = 64
# Of the matrices that are held at once: 32 MB.
MOST_ENTRIES = 2**22
_Terms = list[tuple[int, float]]


class ProgramLimit(NamedTuple):
    """A limit. `line` is the name that its line defines."""

    low: float
    high: float
    line: str


class Hints(NamedTuple):
    """The side of each limit in each row, or `UNKNOWN`. It is followed where the signal is within `slack` of it."""

    sides: np.ndarray
    slack: Sequence[float]


class ProgramTrace(NamedTuple):
    """What a program computed.

    For each row, all of the program's `names` and the side of each limit; and the state after the last row.
    """

    values: Array
    sides: np.ndarray
    end: Array


class _Mode(NamedTuple):
    """With each limit on one side: all values, and those before each limit, from 1, states, sources and errors.

    `band` is −A as one sample's share of a banded matrix.
    """

    values: Array
    unclipped: Array
    band: Array


class Program:
    """The controller as a program that can be run along a log.

    `signals` come in an order in which each reads only those before it. `states` has the next value of each. A switch
    is a signal with another sum, which counts while the named limit is reached.
    """

    def __init__(
        self,
        sources: Sequence[str],
        signals: Mapping[str, Sum],
        states: Mapping[str, Sum],
        limits: Mapping[str, ProgramLimit],
        switches: Mapping[str, tuple[str, Sum]],
        watched: Sequence[str],
    ) -> None:
        self.order = len(states)
        self.limits = dict(limits)
        self.has_switches = bool(switches)
        self.names = [ONE, *states, *sources, *signals, *(f"next {name}" for name in states)]
        self.given = 1 + len(states) + len(sources)
        place = {name: i for i, name in enumerate(self.names)}
        number = {name: i for i, name in enumerate(limits)}
        self.watched = [place[name] for name in watched]
        # For each watched signal, the number of the limit that defines it, if one does.
        self.own_limits = [number.get(_behind_aliases(name, signals, limits)) for name in watched]

        def terms(linear: Sum) -> _Terms:
            return [(place[name], coefficient) for name, coefficient in linear.items()]

        self._steps: list[tuple[_Terms, int | None, tuple[int, _Terms] | None]] = [
            (terms(linear), number.get(name), (number[other[0]], terms(other[1])) if other else None)
            for name, linear in signals.items()
            for other in [switches.get(name)]
        ]
        self._steps += [(terms(linear), None, None) for linear in states.values()]
        self._low, self._high = (np.array([clip[i] for clip in limits.values()], float) for i in (0, 1))
        self._modes: dict[bytes, _Mode] = {}
        self._most_rows = max(1, MOST_ENTRIES // (1 + 2 * self.order**2))

    def run(
        self, sources: Array, start: Array, hints: Hints | None = None, errors: Array | None = None
    ) -> ProgramTrace:
        """`errors` has for each row what is added to each sum.

        While no limit changes its side the program is linear. So rows are run ahead, and kept up to the first change.
        """
        n, count = self.order, len(sources)
        given = np.column_stack([np.ones(count), np.zeros((count, n)), sources, *([] if errors is None else [errors])])
        values = np.empty((count, len(self.names)))
        all_sides = np.empty((count, len(self.limits)), np.int8)
        sides: np.ndarray = np.zeros(len(self.limits), np.int8)
        state, width = start, given.shape[1]
        row = 0
        ahead = FIRST_AHEAD if self.limits else count
        tries = 0
        while row < count:
            mode = self._mode(sides)
            part = given[row : row + min(ahead, self._most_rows)].copy()
            pushes = part @ mode.values[len(self.names) - n :, :width].T
            states = _followed(mode.band, state[:, None], pushes[:, :, None])[:, :, 0]
            part[:, 1 : 1 + n] = states[:-1]
            found = self._sides(part @ mode.unclipped[:, :width].T, hints, row)
            changed = (found != sides).any(axis=1)
            # Each try settles one more limit of a row. Only a tie in the last bit could need more.
            changed[0] &= tries <= len(sides)
            kept = int(changed.argmax()) if changed.any() else len(part)
            values[row : row + kept] = part[:kept] @ mode.values[:, :width].T
            all_sides[row : row + kept] = sides
            sides = found[kept] if kept < len(part) else sides
            ahead = 4 * ahead if kept == len(part) else FIRST_AHEAD
            row = row + kept
            state = states[kept]
            tries = 0 if kept else tries + 1
        return ProgramTrace(values, all_sides, state)

    def responses(self, sides: np.ndarray, with_drift: bool = False) -> Array:
        """Rows × watched × states: how the watched signals move with the start, while the limits keep these sides.

        `with_drift` adds as many columns, for a constant that is added to a state in each row.
        """
        n = self.order
        moved = np.eye(n, n * (1 + with_drift))
        drift = np.eye(n, n * (1 + with_drift), n)
        found = np.empty((len(sides), len(self.watched), moved.shape[1]))
        changes = np.flatnonzero(np.diff(sides, axis=0).any(axis=1)) + 1
        edges = sorted({*range(0, len(sides), self._most_rows), *changes.tolist(), len(sides)})
        for first, end in zip(edges, edges[1:]):
            mode = self._mode(sides[first])
            states = _followed(mode.band, moved, np.broadcast_to(drift, (end - first, *drift.shape)))
            found[first:end] = mode.values[self.watched, 1 : 1 + n] @ states[:-1]
            moved = states[-1]
        return found

    def growth(self) -> float:
        """The factor by which a state can grow in each row while no limit is reached."""
        n = self.order
        motion = self._mode(np.zeros(len(self.limits), np.int8)).values[len(self.names) - n :, 1 : 1 + n]
        return float(np.abs(np.linalg.eigvals(motion)).max(initial=0)) if np.isfinite(motion).all() else 1.0

    def coefficients(self) -> Array:
        """Sums × names. A row is zero where the sum only copies a value, which nothing rounds."""
        table = np.zeros((len(self._steps), len(self.names)))
        for row, (terms, _, _) in zip(table, self._steps):
            for place, coefficient in [] if [abs(c) for _, c in terms] == [1] else terms:
                row[place] = coefficient
        return table

    def _sides(self, unclipped: Array, hints: Hints | None, first: int) -> np.ndarray:
        sides = (unclipped >= self._high).astype(np.int8) - (unclipped <= self._low)
        if hints is None:
            return sides
        told = hints.sides[first : first + len(sides)]
        edge = np.where(np.where(told, told, sides) > 0, self._high, self._low)
        return np.where((told != UNKNOWN) & (np.abs(unclipped - edge) <= hints.slack), told, sides).astype(np.int8)

    def _mode(self, sides: np.ndarray) -> _Mode:
        if (key := sides.tobytes()) not in self._modes:
            n, size = self.order, len(self.names)
            rows = np.eye(size)
            unclipped = np.zeros((len(sides), size))
            for i, (terms, limit, switch) in enumerate(self._steps, self.given):
                for place, coefficient in switch[1] if switch and sides[switch[0]] else terms:
                    rows[i] += coefficient * rows[place]
                if limit is not None:
                    unclipped[limit] = rows[i]
                    if sides[limit]:
                        rows[i] = np.eye(1, size)[0] * (self._high if sides[limit] > 0 else self._low)[limit]
            band = np.zeros((n, 2 * n))
            for column in range(n):
                band[column, n - column : 2 * n - column] = -rows[size - n :, 1 + column]
            if len(self._modes) * size**2 > MOST_ENTRIES:
                self._modes.clear()
            self._modes[key] = _Mode(rows, unclipped, band)
        return self._modes[key]


def _followed(band: Array, start: Array, pushes: Array) -> Array:
    """x⁺ = Ax + push, from several starts side by side. That is a banded triangular system, which LAPACK solves."""
    known = np.concatenate([start[None], pushes])
    if not known.size:
        return known
    stacked = dtbtrs(np.tile(band, (len(known), 1)).T, known.reshape(-1, start.shape[1]), uplo="L", diag="U")[0]
    return stacked.reshape(known.shape)


def _behind_aliases(name: str, signals: Mapping[str, Sum], limits: Mapping[str, ProgramLimit]) -> str:
    while name not in limits and list(signals.get(name, {}).values()) == [1]:
        (name,) = signals[name]
    return name
