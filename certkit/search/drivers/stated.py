"""The search where the noise is stated: by its moments, or by a bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from math import inf

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import identity
from certkit.checker.kernel import Proof
from certkit.checker.loop.statement import Statement
from certkit.numerics.rational import ONE, approx, floats
from certkit.search.analysis import Analysis
from certkit.search.boxes import probes
from certkit.search.breakdowns import noting_breakdown
from certkit.search.claims import held, is_stable, is_unstable, required_rate, written
from certkit.search.design.state_feedback.common import common_gain
from certkit.search.design.state_feedback.dynamics import Dynamics, lifted
from certkit.search.design.state_feedback.lqr import least_scaled, rounded_gain
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.drivers.direct import DirectSearch
from certkit.search.drivers.remarks import (
    advice_on_stability,
    advice_on_synthesis,
    is_met,
    is_out_of_reach,
    note_on_rate,
    notes_on_lqr,
)
from certkit.search.effort import Effort
from certkit.search.limits.members import At, Limits
from certkit.search.limits.optimal import is_near_optimum
from certkit.search.limits.policy import POLICY_STATES, greedy, precise_gain, shortened
from certkit.search.one_plant.cost import offer_lower

# Each design for a box is followed by a proof, whose worst member joins the next design.
ROUNDS = 8


class StatedSearch(DirectSearch):
    """The search for a direct loop with stated noise. It examines a gain, or synthesises one."""

    def __init__(self, statement: Statement, solver: SolverChoice, effort: Effort | None = None) -> None:
        super().__init__(statement, solver, effort)
        self._blank = Proof(self.statement, None) if self.statement.controller == "synthesised" else None
        self._last: Analysis | None = None
        self.domain.survey()

    @cached_property
    def _limits(self) -> Limits:
        proof = self._blank or (self._last and self._last.proof)
        assert proof
        return Limits(proof.loop, self.domain, self.solver)

    def examine(self, gain: fmpq_mat) -> Proof:
        self._last = self.analysed(Proof(self.statement, written(gain)))
        return self._last.proof

    def run(self, gain: fmpq_mat | None) -> Proof:
        st = self.statement
        proof = self._first_stable(self._gains()) if gain is None else self.examine(gain)
        if st.m and not is_stable(proof):
            with noting_breakdown(self.notes):
                self._limits.refute_stability(proof, self._suspect())
            if gain is None and not is_unstable(proof):
                proof = self._first_stable(self._precise_gains())
        faster = None
        asks_for_speed = (limit := required_rate(st)) is not None and limit < 1
        if gain is None and asks_for_speed and not (is_met(proof, "rate") or is_unstable(proof)):
            faster = self._meet_the_rate(proof)
        proof = faster or proof
        is_lqr = self._has_one_plant() and gain is None and not faster
        if st.m and is_stable(proof):
            with noting_breakdown(self.notes):
                proof = self._bound_the_optimum(proof, is_lqr)
            if is_lqr:
                operator, _, lqr = self._limits.plant({})
                self.notes += notes_on_lqr(proof, operator, lqr is not None and not lqr.attained)
        if faster:
            self.notes.append(note_on_rate(proof))
        family = st.box or st.tolerance or st.noise.is_arbitrary
        self.advise_on_requirements(proof, "narrow the box or the bound" if family else "loosen it a little")
        self.advice += [*advice_on_synthesis(proof), *advice_on_stability(proof)]
        return proof

    def _has_one_plant(self) -> bool:
        return self.statement.noise.is_known and not (self.statement.box or self.statement.tolerance)

    def _first_stable(self, gains: Iterator[fmpq_mat]) -> Proof:
        assert self._blank
        return self._first(gains, is_stable) or self._blank

    def _first(self, gains: Iterator[fmpq_mat], will_do: Callable[[Proof], bool]) -> Proof | None:
        with noting_breakdown(self.notes):
            return next(filter(will_do, map(self.examine, gains)), None)
        return None

    def _meet_the_rate(self, slower: Proof) -> Proof | None:
        """The proof for a gain that meets the required rate; or None, and if possible a proof that none does.

        A loop is within a rate exactly when it is stable on the plant that is scaled by that rate.
        """
        rate = required_rate(self.statement) or fmpq(0)
        last = self._last
        meets = partial(is_met, name="rate")
        proof = self._first(self._gains(rate) if rate else self._cancelling_gains(), meets)
        if not proof:
            with noting_breakdown(self.notes):
                self._limits.refute_the_rate(slower, rate, self._suspect())
            if rate and not is_out_of_reach(slower, "rate"):
                proof = self._first(self._precise_gains(rate), meets)
        if proof and rate and self._has_one_plant() and not is_met(proof, "cost"):
            last = self._last
            if cheaper := self._first(self._cheaper_gains(rate), lambda trial: meets(trial) and is_met(trial, "cost")):
                return cheaper
        elif proof:
            return proof
        self._last = last
        return proof

    def _cheaper_gains(self, rate: fmpq) -> Iterator[fmpq_mat]:
        lqr = self._limits.plant({}).lqr
        if lqr and (found := least_scaled(lqr.dynamics, approx(rate))):
            yield from islice(found.gains(), 2)

    def _cancelling_gains(self) -> Iterator[fmpq_mat]:
        """A rate of zero can be proved only for a loop that is zero."""
        if self._has_one_plant():
            yield greedy(self._limits.plant({}).operator(identity(self.statement.n)), self.statement.n)

    def _precise_gains(self, rate: fmpq = ONE) -> Iterator[fmpq_mat]:
        st = self.statement
        if st.noise.is_known and not st.box:
            if (
                st.n <= POLICY_STATES
                and (gain := precise_gain(self._limits.plant({}, rate).operator, st.h, st.n)) is not None
            ):
                yield gain
            if rate == 1:
                yield fmpq_mat(st.m, st.n)

    def _gains(self, rate: fmpq = ONE) -> Iterator[fmpq_mat]:
        """The best gain for the middle of the box, or for samples of it, to which a failure adds its worst member."""
        st, points = self.statement, probes(self.statement.box)
        if not (lqr := self._limits.plant(self._limits.at(points[0]), rate).lqr):
            return
        if st.noise.is_arbitrary:
            yield from self.bound_gains(points[0], approx(rate))
        elif not st.box:
            for gain in lqr.gains():
                yield gain
                if st.tolerance:
                    break
        if not (st.box or st.tolerance) or lqr.optimum is None:
            return
        plants = [plant.dynamics for point in points if (plant := self._limits.plant(self._limits.at(point), rate).lqr)]
        start = lqr.optimum.gain * lqr.gain_units
        units = (np.diag(lqr.states), np.diag(lqr.inputs))
        for tried in range(ROUNDS):
            plants += self._worst_plant(rate)
            found = common_gain([plant.transformed(*units) for plant in plants], start)
            if found is None or (found is start and self._last and (rate == 1 or tried)):
                return
            yield rounded_gain((start := found) / lqr.gain_units, 6, lqr.gain_units)

    def _worst_plant(self, rate: fmpq) -> list[Dynamics]:
        """The worst member under the last gain, with its offset from that gain made part of the plant."""
        if self._last is None:
            return []
        point = self._last.worst_point("rate")
        st = self.statement
        if not (lqr := self._limits.plant(self._last.worst_plant("rate"), rate).lqr):
            return []
        shift = np.eye(st.n + st.m)
        if st.tolerance:
            shift[:, : st.n] = lifted(floats(fmpq_mat(st.m, st.n, point[len(st.box) :]) - self._last.proof.loop.gain))
        return [replace(lqr.dynamics, factors=lqr.dynamics.factors @ shift)]

    def _bound_the_optimum(self, proof: Proof, is_lqr: bool) -> Proof:
        """The proof with a bound on all controllers; or one for a better gain, if that turns up on the way."""
        assert self._last
        at = self._last.worst_plant("cost")
        found = self._last.bracket
        if is_lqr and "optimal_cost_lower" in proof.theorems:
            return proof
        lqr = self._limits.plant(at).lqr
        if is_lqr and found and offer_lower(proof, "optimal_cost_lower", at, found.p - found.step):
            return proof
        best = self._limits.bound_the_cost(proof, at)
        if best is None or not is_lqr or is_near_optimum(proof) or (lqr and not lqr.attained):
            return proof
        for digits in (12, 17, 25, 40):
            if is_stable(better := self.examine(shortened(best, digits))):
                for quantity in {"optimal_cost_lower", "optimal_rate_lower"} & proof.theorems.keys():
                    better.admit(proof.theorems[quantity].claim)
                if _cost(better) < _cost(proof) and is_met(better, "rate") >= is_met(proof, "rate"):
                    proof = better
            if is_near_optimum(proof):
                break
        return proof

    def _suspect(self) -> At | None:
        """The least stable member under the last gain."""
        return self._last.worst_plant("rate") if self._last else None


def _cost(proof: Proof) -> float:
    return inf if (upper := held(proof, "cost_upper")) is None else approx(upper)
