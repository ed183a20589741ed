"""The search for any loop that is not direct: one with outputs, a dynamic controller, links or a continuous plant."""

from contextlib import suppress
from itertools import islice
from math import log
from typing import Any

from flint import fmpq

from certkit.checker.core.transcendental import USUAL_PLACES
from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.rules.optimum import OPTIMAL_COST
from certkit.identification.evidence import Evidence
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, decimal
from certkit.search.analysis import Analysis
from certkit.search.boxes import probes
from certkit.search.breakdowns import noting_breakdown
from certkit.search.claims import is_stable, is_unstable, required_rate, verdict
from certkit.search.design.designer import Designer
from certkit.search.design.remarks import advice_on_requirements, advice_without_a_controller, notes_on_design
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.drivers.base import Search
from certkit.search.drivers.remarks import BOUND_IS_CAUTIOUS
from certkit.search.effort import Effort
from certkit.search.family.coordinates import places_needed
from certkit.search.family.learned_indefinite import prove_indefinite_growth
from certkit.search.frequency.choice import is_only_swept
from certkit.search.limits.members import Limits

# The controllers that are offered for proof, of those that meet the requirements and of those that only stabilise.
MOST_TRIALS = 4


class AssembledSearch(Search):
    """The search for a loop that is not direct.

    A controller is what a certificate holds: rows of a gain, or the `controller` object.
    """

    def __init__(self, statement: Statement, solver: SolverChoice, effort: Effort, evidence: Evidence | None) -> None:
        super().__init__(statement, solver, effort)
        self.evidence = evidence
        # What a confidence set is shaped to: how the cost responds to the noise.
        self._sensitivity: Array | None = None
        self.domain.survey()

    def examine(self, gain: Any) -> Proof:
        analysis = self._analysed(gain, self.effort)
        self.notes += analysis.notes
        return analysis.proof

    def run(self, gain: Any) -> Proof:
        proof = self._designed() if gain is None else self.examine(gain)
        if not (is_stable(proof) or is_unstable(proof)):
            if self.evidence:
                self.advice += self.evidence.hints
            elif not self.statement.noise.is_known:
                self.advice.append(BOUND_IS_CAUTIOUS)
        return proof

    def _analysed(self, gain: Any, effort: Effort) -> Analysis:
        for proof in self._blank_proofs(gain):
            analysis = Analysis(proof, effort).run()
            if proof.summary and proof.summary.objections:
                break
            if proof.loop.learned and not is_stable(proof):
                with noting_breakdown(self.notes):
                    prove_indefinite_growth(proof, fmpq(1))
            if is_stable(proof) or is_unstable(proof):
                break
        return analysis

    def _blank_proofs(self, gain: Any) -> list[Proof]:
        """For learned noise, one for each confidence set, and last one that rests on the bound alone."""
        if self.evidence is None:
            is_enclosed = gain is not None and not is_only_swept(loop := Loop(self.statement, gain))
            places = places_needed(loop) if is_enclosed else USUAL_PLACES
            return [Proof(self.statement, gain, places=places)]
        fit = self.evidence.fit
        sets = () if fit.summary.objections else fit.confidence_sets(self._sensitivity)
        return [Proof(self.statement, gain, fit.summary, witness) for witness in (*sets, None)]

    def _designed(self) -> Proof:
        """The proof for a designed controller, or one without a controller; with what no controller can do."""
        blanks = self._blank_proofs(None)
        if blanks[0].summary and blanks[0].summary.objections:
            return blanks[0]
        if blanks[0].loop.learned:
            with noting_breakdown(self.notes):
                self._sensitivity = Designer(blanks[0].loop, SolverChoice(), self.effort).noise_sensitivity()
                blanks = self._blank_proofs(None)
        proof = blanks[0]
        limits = Limits(proof.loop, self.domain, SolverChoice())
        designer = None
        self._refute(limits, proof, thorough=False)
        is_refuted = verdict(proof) == "refuted"
        for blank in () if is_unstable(proof) else blanks:
            with noting_breakdown(self.notes):
                designer = Designer(blank.loop, self.solver, self.effort)
                proof = self._best(designer, is_refuted) or proof
            if is_stable(proof) or is_refuted:
                break
        for theorem in list(blanks[0].theorems.values()):
            with suppress(Rejected):
                proof.admit(theorem.claim)
        if verdict(proof) == "inconclusive":
            self._refute(limits, proof, thorough=True)
        if is_stable(proof):
            self._bound_the_cost(limits, proof)
        with noting_breakdown(self.notes):
            if is_stable(proof):
                self.advice += advice_on_requirements(proof)
            elif verdict(proof) != "refuted":
                self.advice += advice_without_a_controller(proof, bool(designer and designer.has_stable_samples))
        if designer and designer.is_short_of_effort and verdict(proof) == "inconclusive":
            self.advice.append(self.effort.advice("The design"))
        return proof

    def _best(self, designer: Designer, is_refuted: bool) -> Proof | None:
        """The first that is certified; or of those that are proved stable, the one that meets most requirements."""
        stable: list[tuple[Analysis, list[str]]] = []
        stages = (designer.meeting_requirements, _is_certified), (designer.stabilising, is_stable)
        for controllers, is_enough in stages[is_refuted or not self.statement.required :]:
            with noting_breakdown(self.notes):
                for controller in () if stable else islice(controllers(), MOST_TRIALS):
                    analysis = self._tried(controller, designer)
                    if is_stable(analysis.proof):
                        stable.append((analysis, list(notes_on_design(designer))))
                    if is_enough(analysis.proof):
                        break
        if not stable:
            return None
        analysis, notes = max(stable, key=lambda pair: [*Verified(pair[0].proof, {}).findings.values()].count("proved"))
        self.notes += [*notes, *analysis.notes]
        self.effort.shortfalls |= analysis.effort.shortfalls
        return analysis.proof

    def _tried(self, controller: Any, designer: Designer) -> Analysis:
        """The members on which it does worst are handed to the designer, for the next one."""
        analysis = self._analysed(controller, Effort(self.effort.level, self.effort.jobs, self.effort.progress))
        notes = list(analysis.notes)
        analysis.family.margins_and_rms(False)
        analysis.notes = notes  # The margins are taken up again for the controller that is kept.
        for member in (analysis.family.prover.slowest, *analysis.family.prover.worst.values()):
            if (point := member.point[: len(self.statement.box)]) not in designer.points:
                designer.points.append(point)
        return analysis

    def _refute(self, limits: Limits, proof: Proof, thorough: bool) -> None:
        """Try to prove, of what is still open, that no controller does it."""
        st = self.statement
        if st.noise.from_logs and not proof.loop.learned:
            return
        with noting_breakdown(self.notes):
            if not is_stable(proof):
                limits.refute_stability(proof, thorough=thorough)
            unmet = {name for name, finding in Verified(proof, {}).linear_findings.items() if finding != "proved"}
            if is_unstable(proof):
                return
            if st.is_continuous and "decay" in unmet:
                limits.refute_the_decay(proof, st.required["decay"], thorough)
            if st.is_sampled and st.dt and "rate" in unmet and (rate := st.required["rate"]) < 1:
                decay = -log(max(approx(rate), 1e-40)) / approx(2 * st.dt)
                limits.refute_the_decay(proof, decimal(decay * (1 - 1e-9), 12, fmpq.floor), thorough)
            if not st.is_continuous and unmet & {"rate", "decay"} and (rate := required_rate(st)) is not None:
                limits.refute_the_rate(proof, rate, thorough=thorough)
        if "cost" in st.required and not thorough:
            self._bound_the_cost(limits, proof)

    def _bound_the_cost(self, limits: Limits, proof: Proof) -> None:
        st = self.statement
        if OPTIMAL_COST.obstacle(st) or "optimal_cost_lower" in proof.theorems:
            return
        if proof.loop.learned or not st.noise.from_logs:
            with noting_breakdown(self.notes):
                limits.bound_the_cost(proof, limits.at(max(probes(st.box), key=limits.least_cost)))


def _is_certified(proof: Proof) -> bool:
    return verdict(proof) == "certified"
