"""Bounded noise whose moments are learned from logs."""

from __future__ import annotations

from typing import Any

from ..errors import Rejected, limit, require
from ..matrices import Matrix, Vector
from ..statement import Plant, Statement
from ..syntax import number, text, vector
from .bounded import Bounded
from .regressions import Data, Moments

SENTENCES = {
    "stationary": "In the log and in service, the noise has one mean and second moment, given all earlier noise and "
    "signals, the other runs so far and this step's logged signals.",
    "selection": "No two transitions share a draw of the noise. No run or row was chosen by its outcome, and the "
    "settings preceded the log.",
    "independence": "The runs are independent, and their number and lengths were fixed in advance.",
    "measurement": "Each logged number's error is within the stated one, and independent of present and later noise.",
    "confidence": "The confidence set holds the true moments; at most a share 1 - confidence of logs make it miss.",
}


class Learned(Bounded):
    fields = "bound confidence method measurement_error"
    member_fields = ""
    from_logs = True

    def __init__(self, problem: Statement, source: dict[str, Any]) -> None:
        super().__init__(problem, source)
        self.confidence = number(source["confidence"])
        self.method = text(source["method"], "anytime", "hoeffding")
        require(0 < self.confidence < 1, "0 < confidence < 1")
        require(min(vector(source["measurement_error"], problem.n + problem.m)) >= 0, "measurement errors are >= 0")
        require(not problem.names, "a learned model has no parameters")
        limit(problem.k, 64 if self.method == "anytime" else 16, "the modes of a learned model")
        self.moments: Moments | None = None

    def read_logs(self, data: Any, confidence_set: Any) -> None:
        self.data = Data(data, self.problem, self.method, self.r, self.confidence)
        self.objections = self.data.objections
        self.has_set = confidence_set is not None
        if self.has_set:
            self.moments = self.data.confidence_set(confidence_set)

    def assumptions(self) -> dict[str, str]:
        keys = [key for key in SENTENCES if self.has_set and (key != "independence" or self.method == "hoeffding")]
        return super().assumptions() | {key: SENTENCES[key] for key in keys}

    def upper(self, plant: Plant) -> tuple[Vector, Matrix, Matrix | None]:
        return self.moments[:3] if self.moments else super().upper(plant)

    def member(self, at: Any, plant: Plant) -> Matrix:
        if self.moments is None:
            raise Rejected("a lower rule for a learned model has no confidence set")
        return self.moments.lower

    def covers_complex(self) -> bool:
        return not self.has_set or len(self.data.visible_basis()) == len(self.data.pairs)
