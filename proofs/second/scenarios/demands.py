"""What a bound on a figure demands of a signal, and whether a sample's lines meet that (docs/format/scenarios.md)."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from ..errors import require
from ..matrices import ZERO
from ..stated_scenarios import sign_of
from .circuit import DEVIATION
from .forms import Interval
from .piece import Plan

BOTH = (1, -1)
# For each part of a sample, the range at its start and at its end.
Lines = list[list[Interval]]


class Demand(NamedTuple):
    """About the signal times each of `signs`, from the time `start` to `stop`, which are counted in samples.

    If `always`, each is below the level at all those times before `stop`. Otherwise one is above it at one of them, or
    just before one. A demand `in_window` is about the window alone, and so about the long run.
    """

    figure: str
    signal: str
    signs: tuple[int, ...]
    level: Fraction
    always: bool
    start: Fraction
    stop: Fraction
    in_window: bool = False

    def may_pass(self, low: float, high: float) -> bool:
        return any((high if sign > 0 else -low) >= self.level for sign in self.signs)

    def is_decided_by(self, lines: Lines, time: int) -> bool:
        """Whether this sample's lines break a demand that is `always`, or meet one that is not."""
        start, stop = ((x - time) * len(lines) for x in (self.start, self.stop))
        for j, ends in enumerate(lines):
            if not self.may_pass(min(low for low, _ in ends), max(high for _, high in ends)):
                continue
            first = max(start - j, ZERO)
            last = min(stop - j, Fraction(1))
            for sign in self.signs if first < last or (first == last and not self.always) else ():
                a, b = (sign * Fraction(end[(sign > 0) == self.always]) for end in ends)
                peak = max(a + (b - a) * first, a + (b - a) * last)
                if peak > self.level or (peak == self.level and self.always):
                    return True
        return False


def demands_of(figure: str, bound: Fraction, is_run: bool, plan: Plan, band: Fraction, first: Interval) -> list[Demand]:
    """For the bad side of one run, or the good side of all. `first` is the range of the first deviation."""
    head = Fraction(plan.samples)
    end = Fraction(plan.samples + plan.window)
    require(is_run or figure == "rise" or plan.window > 0, "a bound for all time has a window")
    if "." in figure:
        return [Demand(figure, figure[3:], (sign_of(figure),), sign_of(figure) * bound, not is_run, ZERO, end)]
    require(figure == "error" or first[0] > 0 or first[1] < 0, "the way is not zero")
    require(is_run or bound >= 0, "a figure of the response is not negative")
    if is_run and bound <= 0:
        return []
    if figure == "error":
        return [Demand(figure, DEVIATION, BOTH, bound, not is_run, head, end, True)]
    way = Fraction((max if is_run else min)(map(abs, first)))
    onward = (1 if first[1] < 0 else -1,)
    time = bound / plan.step
    if figure == "overshoot":
        return [Demand(figure, DEVIATION, onward, way * bound / 100, not is_run, ZERO, end)]
    if figure == "rise":
        require(not is_run or time <= end, "a run is followed until its bound on the rise")
        return [Demand(figure, DEVIATION, onward, -way / 10, is_run, ZERO, time)]
    return [Demand(figure, DEVIATION, BOTH, way * band / 100, not is_run, time if is_run else min(time, head), end)]
