"""Noise of which only a bound on the length is stated."""

from __future__ import annotations

from typing import Any

from ..errors import require
from ..matrices import ONE, ZERO, Matrix, Vector, diagonal, dot, inner, semidefinite, zeros
from ..statement import Plant, Statement
from ..syntax import positive, symmetric, vector
from .base import Kind, second_moment


class Bounded(Kind):
    fields = "bound"
    member_fields = "mean covariance"

    def __init__(self, problem: Statement, source: dict[str, Any]) -> None:
        super().__init__(problem, source)
        require(not problem.continuous, "bounded noise is that of a discrete plant")
        self.r = positive(source["bound"], "the noise bound")

    def assumptions(self) -> dict[str, str]:
        return {"bound": "The length of the noise vector never exceeds the stated bound."}

    def upper(self, plant: Plant) -> tuple[Vector, Matrix, Matrix | None]:
        k = self.problem.k
        ball = diagonal([self.r**2] * k)
        return ([ZERO] * k, ball, None) if self.problem.all_random else ([ZERO] * k, zeros(k, k), ball)

    def member(self, at: Any, plant: Plant) -> Matrix:
        k = self.problem.k
        mu = vector(at["mean"], k)
        Sigma = symmetric(at["covariance"], k)
        require(semidefinite(Sigma), "the covariance is >= 0")
        require(dot(mu, mu) + inner(Sigma, diagonal([ONE] * k)) <= self.r**2, "the moments fit the noise bound")
        return second_moment(mu, Sigma)
