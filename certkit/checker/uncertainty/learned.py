"""Bounded noise whose moments are learned from logs of the state (proofs/anytime.md, proofs/hoeffding.md)."""

from typing import Any

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import choice, fraction, nonnegative
from certkit.checker.core.rationals import words
from certkit.checker.errors import limit, require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.moments import MomentBound
from certkit.checker.loop.statement import Plant, Statement
from certkit.checker.uncertainty.anytime import Anytime
from certkit.checker.uncertainty.base import Moments
from certkit.checker.uncertainty.bounded import Bounded
from certkit.checker.uncertainty.confidence import ConfidenceSet
from certkit.checker.uncertainty.hoeffding import Hoeffding
from certkit.checker.uncertainty.method import Method
from certkit.checker.uncertainty.regression import Summary

METHODS: dict[str, Method] = {method.name: method for method in (Anytime(), Hoeffding())}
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
    """Without a confidence set, the claims rest on the bound alone."""

    kind = "learned"
    fields = "bound confidence method measurement_error"
    member_fields = ""
    from_logs = True
    is_arbitrary = False

    def __init__(self, statement: Statement, source: dict[str, Any]) -> None:
        super().__init__(statement, source)
        require(not statement.box, "a learned model cannot have parameters")
        self.confidence = fraction(source["confidence"], "noise.confidence")
        self.method = choice(source["method"], METHODS, "noise.method")
        self.estimator = METHODS[self.method]
        limit(statement.k, self.estimator.max_modes, "the number of modes of a learned model")
        errors = words([source["measurement_error"]], 1, statement.n + statement.m, "measurement_error")
        self.errors = [nonnegative(word, "measurement_error") for word in errors]

    def summary(self, data: Any) -> Summary:
        return Summary(self.statement, data)

    def confidence_set(self, summary: Summary, witness: Any) -> ConfidenceSet:
        return ConfidenceSet(self.statement, summary, witness)

    def assumptions(self, has_set: bool) -> dict[str, str]:
        keys = [
            key for key in SENTENCES if has_set and (key != "independence" or self.estimator.needs_independent_runs)
        ]
        return super().assumptions(has_set) | {key: SENTENCES[key] for key in keys}

    def upper_moments(self, plant: Plant, learned: ConfidenceSet | None) -> MomentBound:
        return learned.upper_moments if learned else super().upper_moments(plant, None)

    def member(self, at: Any, plant: Plant, learned: ConfidenceSet | None, checklist: Checklist) -> Moments:
        """No member, but moments whose operator is below the true one on all P ⪰ 0 (proofs/learned_floor.md)."""
        require(learned is not None, "a lower bound for a learned model needs a confidence set")
        assert learned
        return learned.lower_moments

    def admit_complex_signals(self, loop: Loop) -> None:
        """Complex signals also feel the part of the second moment that no log of real ones shows."""
        seen = not loop.learned or loop.summary.visible.is_whole
        require(seen, "the logs do not show all of the second moment, which a complex gain would feel")
