"""The stability, rate, noise margin and cost of one controller, whatever the loop and however it was stated."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import fmpq

from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof
from certkit.search.boxes import Point
from certkit.search.breakdowns import noting_breakdown
from certkit.search.claims import is_open, is_stable, required_rate
from certkit.search.effort import Effort
from certkit.search.family.learned_growth import prove_growth
from certkit.search.frequency.choice import is_swept_for_stability
from certkit.search.one_plant.cost import CostBracket
from certkit.search.one_plant.one_loop import OneLoop

if TYPE_CHECKING:
    from certkit.search.family.analysis import LoopAnalysis


class Analysis:
    """The search for what can be proved about one controller before its margins.

    The claims collect in the proof. `notes` says which steps broke down; each loses only what it would have proved.
    `bracket` holds the witnesses of the cost, if the loop is one Lyapunov equation.
    """

    def __init__(self, proof: Proof, effort: Effort) -> None:
        self.proof, self.effort = proof, effort
        self.notes: list[str] = []
        self.bracket: CostBracket | None = None
        self._is_one_loop = False

    @cached_property
    def family(self) -> "LoopAnalysis":
        from certkit.search.family.analysis import LoopAnalysis  # It imports SciPy, which one loop does not need.

        family = LoopAnalysis(self.proof, self.effort)
        family.notes = self.notes
        return family

    def run(self) -> "Analysis":
        proof, st = self.proof, self.proof.statement
        if proof.summary and proof.summary.objections:
            return self
        if one := None if is_swept_for_stability(proof) else OneLoop.above_all(proof):
            self._enclose(one)
        self._is_one_loop = bool(one) and not st.noise.is_arbitrary  # A bounded noise still has its worst to be found.
        if not self._is_one_loop:
            self.family.stability()
            self.family.cost_and_noise_margin()
        if proof.loop.learned:
            # Where the sign of the noise matters and was not learned, nothing stands below.
            with suppress(Rejected), noting_breakdown(self.notes):
                self._bound_from_below()
        return self

    def worst_point(self, figure: str) -> Point:
        """The parameters and the gain's entries of the worst member found, for the rate or the cost."""
        return () if self._is_one_loop else self.family.prover.worst_for(figure).point

    def worst_plant(self, figure: str) -> dict[str, Any]:
        """That member's `at`, for the rules that are about every controller."""
        at = {} if self._is_one_loop else self.family.prover.at(self.family.prover.worst_for(figure))
        return {name: value for name, value in at.items() if name != "gain"}

    def _enclose(self, one: OneLoop) -> None:
        with noting_breakdown(self.notes):
            one.rate()
        if is_stable(self.proof):
            with noting_breakdown(self.notes):
                one.noise_margin()
            with noting_breakdown(self.notes):
                self.bracket = one.cost() if self.proof.statement.has_cost else None

    def _bound_from_below(self) -> None:
        proof = self.proof
        below = OneLoop.below_learned(self.proof)
        if not is_stable(proof):
            prove_growth(below, fmpq(1))
        if is_open(proof, "rate") and (limit := required_rate(proof.statement)):
            prove_growth(below, limit)
        if is_stable(proof) and proof.statement.has_cost:
            below.cost()
