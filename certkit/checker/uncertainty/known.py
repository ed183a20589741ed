"""Noise whose mean and covariance are stated. A plant without noise is the case of no modes."""

from typing import Any

from certkit.checker.core.definite import Checklist
from certkit.checker.errors import require
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import Model, with_moments
from certkit.checker.loop.moments import MomentBound
from certkit.checker.loop.statement import Plant, Statement
from certkit.checker.uncertainty.base import Moments, Uncertainty

STEPWISE = "Given all that came before, and this step's state and input, the noise has the stated mean and covariance."
WHITE = "The plant's noise is white in Itô's sense, with the stated intensity, and independent of the initial state."


class Known(Uncertainty):
    kind = "known"
    fields = "mean covariance"
    is_known = True

    def __init__(self, statement: Statement, source: dict[str, Any]) -> None:
        super().__init__(statement, source)
        require(not statement.is_continuous or source["mean"] == ["0"] * statement.k, "white noise has no mean")

    @property
    def stated_moments(self) -> tuple[Any, Any]:
        return self.source["mean"], self.source["covariance"]

    def assumptions(self, has_set: bool) -> dict[str, str]:
        return {"moments": WHITE if self.statement.is_continuous else STEPWISE} if self.statement.k else {}

    def upper_moments(self, plant: Plant, learned: Any) -> MomentBound:
        return MomentBound(plant.mean, plant.covariance, None)

    def member(self, at: Any, plant: Plant, learned: Any, checklist: Checklist) -> Moments:
        return Moments(plant.mean, plant.covariance)

    def models(self, loop: Loop, setting: Setting) -> list[Model]:
        self.statement.at(loop.corner, self.statement.checklist)  # So the family has a member.
        stated = self.statement.over(setting)
        return [with_moments(self.bare_model(setting), stated.mean, stated.covariance)]
