"""The phase margin. The axis is the rule's turn, and the score is in degrees."""

from math import atan2, cos, degrees, log10, radians, sin
from typing import Any

from flint import fmpq

from certkit.checker.core.parametric import Parametric
from certkit.checker.rules import phase_margin
from certkit.checker.rules.every_member import Goal
from certkit.numerics.rational import approx, decimal, exact, shortest_decimal
from certkit.search.family.prover import Scored
from certkit.search.figures.axis import AxisFigure


class Phase(AxisFigure):
    """How far the phase at a port may turn, either way."""

    quantity = phase_margin.PHASE

    def value(self, score: float, goal: int) -> float:
        half = radians(score / 2)
        return sin(half) / (sin(half) + cos(half))

    def length(self, value: float, goal: int) -> float:
        return 2 * degrees(atan2(value, 1 - value))

    def _turn(self, low: float, high: float) -> fmpq:
        return shortest_decimal(exact(self.value(low, 0)), exact(self.value(high, 0)))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        turn = self._turn(approx(level) * (1 + 1e-9) + 1e-13, approx(level) * (1 + 1e-6) + 1e-12)
        return [phase_margin.goal(self.loop, self.port, turn)], {"turn": turn}

    def refute(self, finding: Scored, gap: float) -> bool:
        turn = self._turn(finding.score * (1 + gap / 4), finding.score * (1 + gap / 2))
        bound = decimal(finding.score * (1 + gap * 0.6), 2 - int(log10(gap)), fmpq.ceil)
        self.note_frequency(finding)
        change = phase_margin.rotated(self.port, Parametric.of(turn))
        return self.prover.refute(self.bad_rule, finding.member, change, bound=bound, turn=turn, **self.place)
