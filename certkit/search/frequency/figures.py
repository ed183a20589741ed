"""Each quantity's score, which is its bound on a scale where more is better; and the claim that stands for a score."""

from math import atan2, cos, degrees, exp, inf, log, log10, radians, sin
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.frequency.question import Question
from certkit.checker.loop.family import Loop
from certkit.checker.rules import QUANTITIES
from certkit.checker.rules.frequency import ASKED
from certkit.numerics.rational import approx, decimal, exact, shortest_decimal
from certkit.search.boxes import Point
from certkit.search.claims import required_rate
from certkit.search.frequency.members import SweptMember

Parts = dict[str, fmpq]


class SweptFigure:
    """One whose bound is its score. `name` is such as "phase.volts", and `slowest` the loop's slowest speed."""

    # Whether a member can fail on the way to a score and yet hold at it.
    has_path = False

    def __init__(self, loop: Loop, name: str, slowest: float) -> None:
        kind, dot, signal = name.partition(".")
        self.loop = loop
        self.name = name
        self.quantity = QUANTITIES[kind]
        self.slowest = slowest
        self.place = {"signal": signal} if dot else {}
        is_required = not dot or signal in loop.required_signals
        self.required = loop.statement.required.get(self.quantity.requirement) if is_required else None

    @property
    def cap(self) -> float:
        """The search ends at this score."""
        return inf if self.quantity.cap is None else approx(self.quantity.cap)

    def score(self, bound: fmpq) -> float:
        return approx(bound)

    def bound(self, score: float) -> float:
        return score

    def between(self, low: float, high: float) -> fmpq:
        """A short bound whose score is between these."""
        return shortest_decimal(*sorted(exact(self.bound(score)) for score in (low, high)))

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        """The claim's own fields."""
        return {"bound": bound}

    def question(self, bound: fmpq, is_all: bool) -> Question:
        claim = {name: text(x) for name, x in self.parts(bound, is_all).items()} | self.place
        return ASKED[self.quantity][0](self.loop, claim, is_all)[1]

    def member(self, point: Point, score: float) -> SweptMember:
        """The member at this point of the box, asked whether it reaches the score."""
        return SweptMember(self.loop, self.question(decimal(self.bound(score), 15), False), point)

    def scan(self, end: float) -> list[float]:
        """The scores at which a member is tried, in order."""
        return [end]

    def score_at(self, place: fmpq) -> float:
        """Of a place on the path."""
        return approx(place)


def _beside(value: float, is_above: bool, size: float) -> fmpq:
    """A short number just above or below this one, by a share of the size."""
    ends = (
        exact(value) + exact(size * share + abs(value) * 1e-15) * (1 if is_above else -1) for share in (1e-10, 1e-9)
    )
    low, high = sorted(ends)
    return shortest_decimal(low, high)


class SweptGain(SweptFigure):
    """A gain margin, up or down, in decibels."""

    has_path = True

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        way = 1 if self.quantity.name == "gain_up" else -1
        factor = 10 ** (approx(bound) / 20)
        return {"bound": bound, "factor": _beside(factor**way, is_all == (way > 0), (1 - 1 / factor) * factor**way)}

    def scan(self, end: float) -> list[float]:
        return list(end * np.array([1e-3, 0.01, 0.03, 0.06, 0.1, 0.15, *np.linspace(0.2, 1, 9)]))

    def score_at(self, place: fmpq) -> float:
        return abs(20 * log10(approx(place)))


class SweptPhase(SweptGain):
    """The phase margin, in degrees."""

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        half = radians(approx(bound) / 2)
        turn = sin(half) / (sin(half) + cos(half))
        return {"bound": bound, "turn": _beside(turn, is_all, turn)}

    def score_at(self, place: fmpq) -> float:
        return 2 * degrees(atan2(approx(place), 1 - approx(place)))


class SweptDeadTime(SweptFigure):
    """The dead-time margin."""

    has_path = True

    @property
    def cap(self) -> float:
        """A hundred times the loop's slowest time: one that bears so much has a loop gain below 1."""
        slowest = 100 * approx(self.loop.statement.dt or 1) / self.slowest
        return approx(decimal(max(slowest, approx(self.required or 0)), 1, fmpq.ceil))

    def scan(self, end: float) -> list[float]:
        return list(np.geomspace(end * 1e-6, end, 16))


class SweptDelay(SweptFigure):
    """The delay margin, in further samples. A member's score is the first with which it is unstable."""

    has_path = True

    @property
    def cap(self) -> float:
        return max(super().cap, approx(self.required or 0))

    def question(self, bound: fmpq, is_all: bool) -> Question:
        return super().question(bound if is_all else bound - 1, is_all)

    def scan(self, end: float) -> list[float]:
        return sorted({*range(1, min(int(end), 60) + 1), *np.linspace(1, end, 60).astype(int).tolist()})


class SweptSensitivity(SweptFigure):
    """The peak sensitivity. Its score is the inverse."""

    def score(self, bound: fmpq) -> float:
        return 1 / approx(bound) if bound else inf

    def bound(self, score: float) -> float:
        return 1 / score


class SweptLoopGain(SweptFigure):
    """The loop gain in a band. Its score is the lowest loop gain as a factor, or the inverse of the highest."""

    # A loop gain of zero or without end has no decibels.
    cap = 1e15

    def __init__(self, loop: Loop, name: str, slowest: float) -> None:
        super().__init__(loop, name, slowest)
        _, band, signal = name.split(".", 2)
        self.place = {"band": band, "signal": signal}
        self.required = loop.statement.required[f"loop_gain.{band}"]
        self._way = 1 if self.quantity.more_is_better else -1

    def score(self, bound: fmpq) -> float:
        return 10 ** min(self._way * approx(bound) / 20, 300)

    def bound(self, score: float) -> float:
        return self._way * 20 * log10(score)

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        factor = 10 ** (approx(bound) / 20)
        return {"bound": bound, "factor": _beside(factor, is_all == (self._way > 0), factor)}


class SweptDecay(SweptFigure):
    """The decay of an analogue loop. Its score is negative for an unstable loop."""


class SweptRate(SweptDecay):
    """The rate of a digital loop. Its score is the decay in one sample."""

    # Past this, a delay's size on the edge leaves the range of doubles.
    cap = 3.0

    def __init__(self, loop: Loop, name: str, slowest: float) -> None:
        super().__init__(loop, name, slowest)
        self.required = required_rate(loop.statement)

    def score(self, bound: fmpq) -> float:
        return -log(max(approx(bound), 1e-300)) / 2

    def bound(self, score: float) -> float:
        return exp(-2 * score)

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        edge = approx(bound) ** 0.5
        return {"bound": bound, "edge": bound if bound == 1 else _beside(edge, not is_all, min(abs(1 - edge), edge))}


class SweptStability(SweptFigure):
    """Stability under unmodelled dynamics. It has no bound, and any score stands for it."""

    def parts(self, bound: fmpq, is_all: bool) -> Parts:
        return {}


FIGURES: dict[str, Any] = {
    "stability": SweptStability,
    "rate": SweptRate,
    "decay": SweptDecay,
    "gain_up": SweptGain,
    "gain_down": SweptGain,
    "phase": SweptPhase,
    "delay": SweptDelay,
    "dead_time": SweptDeadTime,
    "disk": SweptFigure,
    "sensitivity": SweptSensitivity,
    "loop_gain_max": SweptLoopGain,
    "loop_gain_min": SweptLoopGain,
}
