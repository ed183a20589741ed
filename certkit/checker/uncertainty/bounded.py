"""Noise of which only a bound on its length is known (proofs/bounded_noise.md)."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import positive
from certkit.checker.core.rationals import identity, inner, matrix, symmetric
from certkit.checker.errors import require
from certkit.checker.loop.moments import MomentBound
from certkit.checker.loop.statement import Plant, Statement
from certkit.checker.uncertainty.base import Moments, Uncertainty


class Bounded(Uncertainty):
    kind = "bounded"
    fields = "bound"
    member_fields = "mean covariance"
    is_arbitrary = True

    def __init__(self, statement: Statement, source: dict[str, Any]) -> None:
        super().__init__(statement, source)
        require(not statement.is_continuous, "white noise has no bound")
        self.bound = positive(source["bound"], "noise.bound")

    def assumptions(self, has_set: bool) -> dict[str, str]:
        return {"bound": "The length of the noise vector never exceeds the stated bound."}

    def upper_moments(self, plant: Plant, learned: Any) -> MomentBound:
        st = self.statement
        mean = [fmpq(0)] * st.k
        ball = identity(st.k) * self.bound**2
        return MomentBound(mean, ball * 0, ball) if st.has_nominal else MomentBound(mean, ball, None)

    def member(self, at: Any, plant: Plant, learned: Any, checklist: Checklist) -> Moments:
        k = self.statement.k
        row = matrix([at["mean"]], 1, k, "at.mean")
        covariance = symmetric(at["covariance"], k, "at")
        checklist.semidefinite(covariance, "the covariance of the chosen noise")
        power = inner(row, row) + inner(covariance, identity(k))
        require(power <= self.bound**2, "at: no noise within the bound has this mean and covariance")
        return Moments(row.entries(), covariance)
