"""Noise with a stated mean and covariance."""

from __future__ import annotations

from typing import Any

from ..errors import require
from ..matrices import Matrix, Vector
from ..plant import Model
from ..statement import Plant, Statement
from ..tables import Axes
from .base import Kind, second_moment

STEPWISE = "Given all that came before, and this step's state and input, the noise has the stated mean and covariance."
WHITE = "The plant's noise is white in Itô's sense, with the stated intensity, and independent of the initial state."


class Known(Kind):
    fields = "mean covariance"
    is_known = True

    def __init__(self, problem: Statement, source: dict[str, Any]) -> None:
        super().__init__(problem, source)
        require(not problem.continuous or source["mean"] == ["0"] * problem.k, "white noise has the mean 0")

    def assumptions(self) -> dict[str, str]:
        return {"moments": WHITE if self.problem.continuous else STEPWISE} if self.problem.k else {}

    def upper(self, plant: Plant) -> tuple[Vector, Matrix, Matrix | None]:
        return plant.mean, plant.covariance, None

    def member(self, at: Any, plant: Plant) -> Matrix:
        return second_moment(plant.mean, plant.covariance)

    def models(self, axes: Axes) -> list[Model]:
        problem = self.problem
        problem.evaluate(tuple(lower for lower, _ in problem.box))
        moments = axes.matrices(problem.reader, (problem.mean, problem.k), (problem.covariance, problem.k))
        return [self.model(axes, *moments)]
