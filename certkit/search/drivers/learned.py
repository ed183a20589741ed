"""The search where the noise is learned: shape the confidence set to the controller, and the controller to the set."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import rows_of
from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.kinds import read_statement
from certkit.formats.messages import counted
from certkit.identification.evidence import Evidence
from certkit.identification.sets import ROOMS, Fit, Shape
from certkit.numerics.arrays import Array
from certkit.numerics.pattern import balancing_scale
from certkit.numerics.rational import approx, decimal, floats
from certkit.search.analysis import Analysis
from certkit.search.breakdowns import noting_breakdown
from certkit.search.claims import held, is_open, is_stable, is_unstable, required_rate, verdict
from certkit.search.design.state_feedback.robust import Design, Uncertain, design
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.drivers.direct import DirectSearch
from certkit.search.drivers.remarks import FOR_THE_RATE, advice_on_synthesis, is_met
from certkit.search.drivers.stated import StatedSearch
from certkit.search.effort import Effort
from certkit.search.family.learned_indefinite import prove_indefinite_growth
from certkit.search.limits.members import Limits
from certkit.search.limits.optimal import prove_optimal_cost
from certkit.search.limits.unstabilisable import prove_unstabilisable

MOST_DESIGNS = 16  # A quarter of that with many modes, where one takes seconds.


class LargestShare(NamedTuple):
    """The design for the largest share of the set for which one was found; None if the estimate itself has none."""

    shape: Shape
    design: Design | None
    share: float


class LearnedSearch(DirectSearch):
    """The search for a direct loop with learned noise. A gain that it synthesises is designed to stay under `rate`."""

    def __init__(
        self, statement: Statement, solver: SolverChoice, effort: Effort, evidence: Evidence, rate: float = 1.0
    ) -> None:
        super().__init__(statement, solver, effort)
        self.evidence = evidence
        self.fit = evidence.fit
        self.summary = evidence.fit.summary
        self._rate = rate
        self._bounded = self.uncertain().scaled(rate)
        self._reach: LargestShare | None = None

    def examine(self, gain: fmpq_mat | None) -> Proof:
        """With no gain, synthesise one. Where the set is too wide for a verdict, the bound alone may still give one."""
        if self.summary.objections:
            return self._proof(gain, None)
        proof = self._proof(gain, None)
        with noting_breakdown(self.notes):
            proof = self._from_the_set(gain) if self.fit.usable else proof
        reached = verdict(proof)
        if reached == "refuted" or (reached == "certified" and self._is_informative()):
            return proof
        for trial in self.bound_gains(rate=self._rate) if gain is None else [gain]:
            if not is_stable(alone := self.analysed(self._proof(trial, None)).proof):
                continue
            if not is_stable(proof) or (reached != "certified" and verdict(alone) == "certified"):
                self.notes.append("The confidence set is too wide to be of use, but the noise bound alone suffices.")
                return alone
            if (cost := held(alone, "cost_upper")) and cost < (held(proof, "cost_upper") or 0):
                self.notes.append(
                    f"The noise bound alone, without [data], gives a lower cost bound: {approx(cost):.4g}."
                )
            break
        return proof

    def _from_the_set(self, gain: fmpq_mat | None) -> Proof:
        reach = self._reach = self._widen(self.fit, gain)
        if gain is not None:
            return self.analysed(self._proof(gain, reach.shape)).proof
        for trial in self.rounded_gains(reach.design.gain, self._bounded) if reach.design and reach.share > 0.9 else ():
            if is_stable(proof := self.analysed(self._proof(trial, reach.shape)).proof):
                return proof
        return self._proof(None, reach.shape)

    def _is_informative(self) -> bool:
        """Whether the set's upper moment is under the trivial r²I."""
        assert self._reach
        return np.linalg.eigvalsh(self._reach.shape.covariance_bound())[-1] <= approx(self.statement.noise.bound) ** 2

    def run(self, gain: fmpq_mat | None) -> Proof:
        proof = self.examine(gain)
        if gain is not None and not self.summary.objections:
            with noting_breakdown(self.notes):
                proof = self._refuted(proof, gain)
        if gain is None and is_stable(proof) and not is_met(proof, "rate"):
            with noting_breakdown(self.notes):
                proof = self._faster(proof)
        if proof.loop.learned:
            with noting_breakdown(self.notes):
                self._add_lower_bounds(proof)
        self.advise_on_requirements(proof, "more data would narrow them")
        self.advice += advice_on_synthesis(proof)
        if not (is_stable(proof) or is_unstable(proof)):
            with noting_breakdown(self.notes):
                self.advice += [] if self.summary.objections else [self._diagnosis(gain)]
            self.advice += [] if "excitation" in self.summary.objections else self.evidence.hints
        if self.summary.objections == ["excitation"] and self._needs_no_log(gain):
            self.advice.append("The noise bound alone is enough for this problem: without [data] it is certified.")
        return proof

    def _faster(self, slower: Proof) -> Proof:
        """The proof for a gain that meets the required rate; or the slower one, if possible with one that none does."""
        if rate := required_rate(self.statement) or fmpq(0):
            search = LearnedSearch(self.statement, self.solver, self.effort, self.evidence, approx(rate))
            if is_met(proof := search.examine(None), "rate"):
                self.notes = [FOR_THE_RATE, *([] if proof.loop.learned else search.notes)]
                return proof
        if slower.loop.learned:
            Limits(slower.loop, self.domain, SolverChoice()).refute_the_rate(slower, rate)
        return slower

    def _refuted(self, proof: Proof, gain: fmpq_mat) -> Proof:
        """The proof with what an indefinite witness adds; or, if the set is too wide, a refutation without it."""
        if not (is_stable(proof) or is_unstable(proof)):
            for trial in [proof, self._proof(gain, None)][: 2 if proof.loop.learned else 1]:
                if self._grows(trial, fmpq(1)):
                    return trial
        if not is_unstable(proof) and is_open(proof, "rate") and self.statement.required["rate"] > 0:
            self._grows(proof, self.statement.required["rate"])
        return proof

    def _grows(self, proof: Proof, least: fmpq) -> bool:
        st, loop = self.statement, proof.loop
        corners = [fmpq_mat(st.m, st.n, Analysis(proof, self.effort).worst_point("rate"))] if loop.tolerance else []
        return any(prove_indefinite_growth(proof, least, gain) for gain in [*corners, None])

    def _needs_no_log(self, gain: fmpq_mat | None) -> bool:
        problem = self.statement.source
        bounded = read_statement(problem | {"noise": {"kind": "bounded", "bound": problem["noise"]["bound"]}})
        return verdict(StatedSearch(bounded, self.solver).run(gain)) == "certified"

    def _proof(self, gain: fmpq_mat | None, shape: Shape | None) -> Proof:
        rows = None if gain is None else rows_of(gain)
        for room in ROOMS if shape else ():
            with suppress(Rejected):
                assert shape
                return Proof(self.statement, rows, self.summary, self.fit.witness(shape, room))
        return Proof(self.statement, rows, self.summary)

    def _plant(self, shape: Shape, share: float) -> Uncertain:
        mean_error_bound = None if shape.c is None else shape.c * share**2
        return replace(
            self._bounded,
            mean=shape.mean,
            covariance_bound=shape.covariance_bound(share),
            mean_error_bound=mean_error_bound,
        )

    def _widen(self, fit: Fit, given: fmpq_mat | None) -> LargestShare:
        """Grow the set from the estimate to its full size, fitting its shape to each design on the way."""
        shape = fit.shape()
        modes = self._bounded.modes
        gain = None if given is None else floats(given)
        found = design(replace(self._plant(shape, 1e-9), mean_error_bound=None), SolverChoice(), gain)
        if not found and gain is not None:
            with suppress(np.linalg.LinAlgError):
                shape = fit.shape(self._sensitivity_of_growth(shape, gain))
        best = LargestShare(shape, found, 0.0)
        share = 1.0
        beyond = 1.0
        cost = np.inf
        attempts = 0
        for _ in range(0 if not found else MOST_DESIGNS if len(modes) <= 16 else MOST_DESIGNS // 4):
            if found:
                shape = fit.shape(found.sensitivity(modes))
            attempts += share == 1
            if found := design(self._plant(shape, share), self.solver, gain, best.design):
                before = cost
                cost = float(np.vdot(found.p, self._bounded.x0)) if share == 1 else np.inf
                best = LargestShare(shape, found, share) if cost <= before else best
            else:
                beyond = share
            if best.share == 1:
                if not found or cost > before * (1 - 1e-3):
                    break
            elif found and attempts < 4 and best.share > 0.6:
                share = 1.0
            elif beyond - best.share < 0.03 * best.share:
                break
            else:
                share = (best.share + beyond) / 2 if best.share else share / 3
        return best

    def _sensitivity_of_growth(self, shape: Shape, gain: Array) -> Array:
        """For a gain that is unstable at the estimate. A set shaped to its rate is the likeliest to refute it."""
        loop = self._plant(shape, 1e-9).dynamics().closed(gain)
        shift = 1.1 * loop.radius()
        weight = balancing_scale(loop.factors) ** 2
        p = loop.solve(np.diag(1 / weight), shift, rtol=1e-6)
        x = loop.transposed().solve(np.diag(weight), shift, rtol=1e-6)
        return Design(gain, p, p, x).sensitivity(self._bounded.modes)

    def _add_lower_bounds(self, proof: Proof) -> None:
        st = self.statement
        if st.m:
            operator, _, lqr = Limits(proof.loop, self.domain, SolverChoice()).plant({})
            if not is_stable(proof):
                prove_unstabilisable(proof, operator, {}, lqr)
            elif lqr:
                prove_optimal_cost(proof, operator, {}, lqr)

    def _diagnosis(self, gain: fmpq_mat | None) -> str:
        have = self.summary.samples
        fit = self.fit if self._reach else self.fit.extrapolated()
        if fit is None:
            return f"A confidence set in every direction needs more than {counted(have, 'sample')}; log more data."
        reach = self._reach or self._widen(fit, gain)
        if reach.design is None:
            subject = "the loop is unstable" if gain is not None else "no controller is stabilising"
            return (
                f"At the estimate itself {subject}, but that is not proved for the whole set. More data is unlikely to "
                "give a certificate, and may give a refutation. To judge the estimate alone, state it under [noise]."
            )
        if reach.share == 1 and fit is self.fit:
            spare = "its tolerance" if self.statement.tolerance else "an exact proof"
            return f"The set seems narrow enough for the gain, but leaves no room for {spare}. More data may help."
        times = self._times_needed(fit, reach)
        if times is None:
            return (
                "The confidence set is too wide, and the measurement error makes it so: more data at this signal level "
                "would not help. Measure more finely, or excite the plant more."
            )
        more = int(decimal(max(fit.summary.samples * times - have, have / 10), 2).ceil())
        afresh = self.statement.noise.estimator.needs_independent_runs
        return (
            f"The confidence set is too wide, and more data would help: an estimate, not a proof, is that about "
            f"{more:,} more samples ({have + more:,} in all) would do."
            + " hoeffding needs a new log of that length, fixed in advance."
            * afresh
        )

    def _times_needed(self, fit: Fit, reach: LargestShare) -> float | None:
        """How many times as long a log would give a set that costs this design no more than the share that it bears."""
        assert reach.design
        sensitivity = reach.design.sensitivity(self._bounded.modes)
        from_mean = np.sqrt(reach.design.sensitivity(self._plant(reach.shape, 1).dynamics().factors[:1]).item())

        def cost(shape: Shape, share: float) -> float:
            from_error = 0.0 if shape.c is None else share * np.sqrt(np.vdot(sensitivity, shape.c))
            return float(
                np.vdot(sensitivity, shape.covariance_bound(share)) + from_error * (2 * from_mean + from_error)
            )

        def suffices(times: float) -> bool:
            return min(cost(shape, 1) for shape in fit.shapes(sensitivity, times)) <= borne

        borne = cost(reach.shape, max(reach.share, 1e-4))
        low = 1.0
        high = 1e16
        if not suffices(high):
            return None
        while high > 1.05 * low:
            middle = (low * high) ** 0.5
            low, high = (low, middle) if suffices(middle) else (middle, high)
        return high
