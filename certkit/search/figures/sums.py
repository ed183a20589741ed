"""The cost and the rms values, which are both weighted sums that a Lyapunov equation gives."""

from abc import abstractmethod
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import diagonal, inner
from certkit.checker.rules import cost, rms
from certkit.checker.rules.every_member import Goal
from certkit.checker.rules.one_member import value
from certkit.numerics.arrays import Array
from certkit.numerics.pattern import speed_of
from certkit.numerics.rational import approx, decimal, floats
from certkit.search.claims import offer
from certkit.search.family.prover import Prover, Scored
from certkit.search.family.sample import Member, Sampler
from certkit.search.figures.base import Figure
from certkit.search.figures.search import FigureSearch
from certkit.search.one_plant.cost import bracket
from certkit.search.one_plant.equation import Equation
from certkit.search.one_plant.one_loop import OneLoop

# The constant state never decays. With this share taken off it at each step, the sum is finite, and is rms² / (2 leak).
LEAK = fmpq(1, 10**8)


class SumFigure(Figure):
    """A figure that one Lyapunov equation gives for each member."""

    # The relative width to which one plant's figure is enclosed, unless a requirement needs more.
    first_gap = 4e-7

    @abstractmethod
    def measure(self, member: Member) -> float:
        """The member's figure, in doubles."""

    @abstractmethod
    def enclose_one(self, member: Member, gap: float, upper: bool) -> bool:
        """Offer the member's bound from below and, if it is the whole family, from above."""

    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        score = self.score(max(self.measure(member), 1e-150))
        return Scored(score, member).if_worse(than)

    def refute(self, finding: Scored, gap: float) -> bool:
        return self.enclose_one(finding.member, gap, upper=False)

    def prove(self) -> None:
        enclosure = FigureSearch(self)
        if not self.prover.is_single:
            enclosure.run()
            return
        for gap in (self.first_gap, 1e-12):
            if gap == self.first_gap or enclosure.is_open():
                self.enclose_one(self.prover.slowest, gap, upper=True)


class Cost(SumFigure):
    """The expected cost from X0."""

    quantity, is_stated = cost.COST, True

    @cached_property
    def _x0(self) -> Array:
        return floats(self.prover.sampler.compiled().initial_moment())

    def measure(self, member: Member) -> float:
        sample = self.prover.sampler(member)
        return float(np.vdot(sample.lyapunov(sample.weight(floats(self.statement.h))), self._x0))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [cost.goal(self.loop, level)], {}

    def enclose_one(self, member: Member, gap: float, upper: bool) -> bool:
        """It narrows the bracket by itself where a requirement needs that."""
        return OneLoop(self.prover.proof, self.prover.step(member), upper, self.prover.at(member)).cost() is not None


class Rms(SumFigure):
    """The stationary rms of one signal under the additive noise."""

    quantity, first_gap = rms.RMS, 1e-5

    def __init__(self, prover: Prover, signal: str, sampler: Sampler) -> None:
        super().__init__(prover)
        self.signal = signal
        self.sampler = sampler
        self.name = f"rms.{signal}"
        self.required = self.statement.required.get(self.name)

    def measure(self, member: Member) -> float:
        sample = self.sampler(member)
        step = self.sampler.compiled(member.model).step
        st, order = step.statement, step.loop.order
        row = np.vstack([sample.output[:, :-1], np.eye(st.n + st.m)])[st.signals.index(self.signal)] @ sample.z
        constant = np.arange(order - 1, sample.size, order)
        leak = 1e-7
        factors = sample.square.copy()
        if sample.is_analogue:
            leak *= speed_of(factors[0, :-1, :-1])
            factors[0, -1, -1] = -leak
        else:
            factors[:, constant] *= 1 - leak
        return sqrt(abs(2 * leak * sample.lyapunov(row.T @ row, factors)[order - 1, order - 1]))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [rms.goal(self.signal, level)], {"signal": self.signal}

    def enclose_one(self, member: Member, gap: float, upper: bool) -> bool:
        step = self.prover.step(member, rms.WITH_NOISE)
        proof = self.prover.proof
        leak = LEAK * decimal(min(1, 1e5 * gap), 1)
        equation = Equation(step, leak=leak)
        order = step.loop.order
        digits = 2 - int(np.log10(gap))
        start = diagonal([int(i == order - 1) for i in range(step.loop.size)])
        weight = equation.weight(value(rms.excess(step, self.signal, fmpq(0)), start))
        if (found := bracket(equation.lyapunov, weight, start, decimal(gap, 1))) is None:
            return False

        def level(p: fmpq_mat) -> float:
            speed = equation.speed if self.statement.is_analogue else 1
            return sqrt(max(0.0, approx(2 * leak * inner(p, start) * speed)))

        high, low = found.p + found.step, found.p - found.step
        if upper:
            most = decimal(level(high) * (1 + gap), digits, fmpq.ceil)
            offer(proof, "rms_upper", bound=most, signal=self.signal, witness={"P": high})
        least = decimal(level(low) * (1 - gap), digits, fmpq.floor)
        return offer(proof, "rms_lower", bound=least, signal=self.signal, at=self.prover.at(member), P=low)


def prove_cost(prover: Prover) -> None:
    Cost(prover).prove()


def prove_rms(prover: Prover, signals: list[str]) -> None:
    sampler = Sampler(prover.loop, rms.WITH_NOISE)
    for signal in signals:
        Rms(prover, signal, sampler).prove()
