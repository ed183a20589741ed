"""The loss margin. The axis is the chance that losses set in, and the score the share beyond the stated one."""

from math import log10
from typing import Any

from flint import fmpq

from certkit.checker.core.parametric import Parametric
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import loss_margin
from certkit.checker.rules.every_member import Goal
from certkit.numerics.rational import approx, decimal, exact
from certkit.search.family.prover import Prover, Scored
from certkit.search.figures.axis import AxisFigure


class Loss(AxisFigure):
    """The share of packets that may be lost, on each side that loses any."""

    quantity = loss_margin.LOSS
    is_listed = True

    def __init__(self, prover: Prover) -> None:
        self.sides = loss_margin.lossy(prover.statement)
        self.quantity = self.quantity._replace(cap=min(side.most_loss for side in self.sides))
        self.least = min(side.loss for side in self.sides)
        super().__init__(prover)

    def score(self, level: float) -> float:
        return level - approx(self.least)

    def level(self, score: float, digits: int = 6) -> fmpq:
        return min(self.least + decimal(score, digits, fmpq.floor), *(side.most_loss for side in self.sides))

    def _share(self, share: fmpq, goal: int) -> fmpq:
        return min(max(share, self.sides[goal].loss), self.sides[goal].most_loss)

    def value(self, score: float, goal: int) -> float:
        return approx(self.sides[goal].onset(self._share(self.least + exact(score), goal)))

    def length(self, value: float, goal: int) -> float:
        burst = self.sides[goal].burst
        return self.score(value if burst is None else 1 - 1 / (1 + value * approx(burst)))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return loss_margin.goals(self.loop, level), {}

    def refute(self, finding: Scored, gap: float) -> bool:
        side = self.sides[finding.detail]
        beyond = decimal(finding.score * (1 + gap / 2), 2 - int(log10(gap)), fmpq.ceil)
        share = self._share(self.least + beyond, finding.detail)
        change = Change(onset=(side.side, Parametric.of(side.onset(share))))
        return self.prover.refute("loss_upper", finding.member, change, bound=share, side=side.side)
