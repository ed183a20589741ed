"""The gain margins. The axis is the factor, and the score is in decibels."""

from math import log10
from typing import Any

from flint import fmpq

from certkit.checker.core.parametric import Parametric
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import gain_margin
from certkit.checker.rules.every_member import Goal
from certkit.numerics.rational import approx, decimal, exact, shortest_decimal
from certkit.search.boxes import Point
from certkit.search.family.prover import Scored
from certkit.search.family.sample import Member
from certkit.search.figures.axis import AxisFigure


class GainUp(AxisFigure):
    """How far the gain at a port may rise."""

    quantity, way = gain_margin.GAIN_UP, 1

    def value(self, score: float, goal: int) -> float:
        return 10 ** (self.way * score / 20)

    def length(self, value: float, goal: int) -> float:
        return abs(20 * log10(value))

    def _factor(self, low: float, high: float) -> fmpq:
        return shortest_decimal(*sorted(exact(self.value(score, 0)) for score in (low, high)))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        factor = self._factor(approx(level) * (1 + 1e-9) + 1e-13, approx(level) * (1 + 1e-6) + 1e-12)
        return [gain_margin.goal(self.loop, self.port, factor)], {"factor": factor}

    def far_point(self, goal: Goal, member: Member) -> Point:
        assert goal.interval
        return (*member.point, goal.interval[self.way > 0])

    def refute(self, finding: Scored, gap: float) -> bool:
        factor = self._factor(finding.score * (1 + gap / 4), finding.score * (1 + gap / 2))
        bound = decimal(finding.score * (1 + gap * 0.6), 2 - int(log10(gap)), fmpq.ceil)
        self.note_frequency(finding)
        change = Change(Parametric.of(factor), port=self.port)
        return self.prover.refute(self.bad_rule, finding.member, change, bound=bound, factor=factor, **self.place)


class GainDown(GainUp):
    """How far it may fall."""

    quantity = gain_margin.GAIN_DOWN
    way = -1
