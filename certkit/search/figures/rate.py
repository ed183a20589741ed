"""Stability, with the rate of a digital loop or the decay of an analogue one."""

from math import exp, inf, log, log10
from typing import Any

from flint import fmpq

from certkit.checker.rules import decay, rate
from certkit.checker.rules.every_member import Goal
from certkit.numerics.rational import ONE, decimal
from certkit.search.boxes import probes
from certkit.search.claims import held, is_stable, is_unstable, offer, required_rate
from certkit.search.family.prover import Prover, Scored
from certkit.search.family.sample import Member
from certkit.search.figures.base import Figure
from certkit.search.figures.one_cell import prove_with_constants
from certkit.search.figures.search import FigureSearch
from certkit.search.one_plant.decay import DecaySearch
from certkit.search.one_plant.equation import Equation, equilibrium
from certkit.search.one_plant.rate import RateSearch

# No upper rate is sought whose logarithm is further above both 0 and that of the worst member.
MOST_EXCESS = 5.0
# For a family on the edge, the score of the rate 1. The bound is 1.7% of twice this above it.
LEAST_OFFSET = 0.05
# Doubles cannot tell a member whose score is below this from one on the edge. Nor can they place a peak more finely
# than so many halvings do, or than numbers of so many bits.
EDGE = 1e-12
MOST_HALVINGS = 30
SIMPLE_BITS = 28
# Each member near the edge costs an exact decision.
MOST_EXACT_TRIES = 40


class Rate(Figure):
    """The score is −log of the rate, plus an offset that makes it positive for an unstable family."""

    quantity = rate.RATE
    last_gaps = (0.999,)
    is_stated, offset = True, 0.0
    # That of the least rate that is written down.
    fastest = 28.0

    def __init__(self, prover: Prover) -> None:
        super().__init__(prover)
        self.required = required_rate(self.statement)

    def score(self, level: float) -> float:
        return self.offset - log(max(level, 1e-300))

    def level(self, score: float, digits: int = 6) -> fmpq:
        return decimal(exp(-min(score - self.offset, self.fastest)), digits + max(0, -int(log10(score))), fmpq.ceil)

    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        score = self.offset + min(-self.prover.sampler(member).growth, self.fastest)
        return Scored(score, member).if_worse(than)

    @property
    def most(self) -> float:  # type: ignore[override]
        """A witness for a rate near zero spans too many powers of ten."""
        return self.offset + 40 / self.prover.sampler.compiled().assembly.order

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [rate.goal(self.loop, level)], {}

    def refute(self, finding: Scored, gap: float) -> bool:
        enclose_one_rate(self.prover, finding.member, upper=False)
        return True


class Decay(Rate):
    """The score is twice the decay."""

    quantity = decay.DECAY
    most = inf
    fastest = inf

    def __init__(self, prover: Prover) -> None:
        Figure.__init__(self, prover)

    def score(self, level: float) -> float:
        return self.offset + 2 * level

    def level(self, score: float, digits: int = 6) -> fmpq:
        return decimal((score - self.offset) / 2, digits, fmpq.floor)

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [decay.goal(self.loop, level)], {}

    def refute(self, finding: Scored, gap: float) -> bool:
        enclose_one_decay(self.prover, finding.member, -self.prover.sampler(finding.member).growth / 2, lower=False)
        return True


def prove(prover: Prover) -> None:
    figure = (Decay if prover.statement.is_analogue else Rate)(prover)
    worst = prover.survey(figure.worse)
    prover.slowest = worst.member
    if not prover.is_single:
        FigureSearch(figure).run(worst)
        if prover.can_refute and prover.is_family and not (is_stable(prover.proof) or is_unstable(prover.proof)):
            _close_in(figure)
        if "rate_upper" not in prover.proof.theorems and "decay_lower" not in prover.proof.theorems:
            _bound_the_growth(figure, worst)
    elif prover.statement.is_analogue:
        enclose_one_decay(prover, worst.member, worst.score / 2, lower=True)
    else:
        enclose_one_rate(prover, worst.member, upper=True)


def _close_in(figure: Rate) -> None:
    """Shrink a window around the least stable member, in case the loop touches the edge at simple parameters."""
    prover, count = figure.prover, len(figure.statement.box)
    worst = figure.worse(prover.worst[figure.name], None)
    window = figure.statement.box
    tried: set[Member] = set()
    for _ in range(MOST_HALVINGS if count else 0):
        assert worst
        for member in [worst.member._replace(point=point + worst.member.point[count:]) for point in probes(window)]:
            if (near := figure.worse(member, Scored(EDGE, member))) and len(tried) < MOST_EXACT_TRIES:
                if member not in tried and max(x.height_bits() for x in member.point) < SIMPLE_BITS:
                    tried.add(member)
                    figure.refute(near, 0)
                if is_unstable(prover.proof):
                    return
            worst = figure.worse(member, worst) or worst
        widths = [(b - a) / 4 for a, b in window]
        window = [(max(a, x - h), min(b, x + h)) for x, h, (a, b) in zip(worst.member.point, widths, figure.loop.box)]


def _bound_the_growth(figure: Rate, worst: Scored) -> None:
    """Stability is not proved. One try goes to saying how unstable the family is at most."""
    prover = figure.prover
    shortfalls = dict(figure.prover.effort.shortfalls)
    figure.required, growth = None, max(0.0, -worst.score)
    if growth > 100:
        return
    if prover.is_exact and is_unstable(prover.proof) and (growth > 1e-6 or not figure.statement.is_analogue):
        figure.offset = 2 * max(growth, LEAST_OFFSET * (growth <= 1e-6))
        enclosure = FigureSearch(figure)
        enclosure.gaps = enclosure.gaps[:1]
        enclosure.run(worst._replace(score=figure.offset - growth))
    elif not (prover.is_exact or is_unstable(prover.proof)) and figure.statement.noise.has_modes:
        figure.offset = growth + MOST_EXCESS
        prove_with_constants(figure, MOST_EXCESS, prover.effort.budget("rate", 0.02))
    prover.effort.shortfalls = shortfalls


def enclose_one_rate(prover: Prover, member: Member, upper: bool) -> None:
    """The member's rate from below and, if it is the whole family, from above; finely enough for the decay too."""
    proof = prover.proof
    step = prover.step(member)
    at = prover.at(member)
    near_one = abs(prover.sampler(member).growth) < 1e-4
    if near_one and prover.statement.is_sampled and (v := equilibrium(step)):
        offer(proof, "rate_equilibrium", at=at, v=v)
    search = RateSearch(proof, Equation(step).lyapunov, upper, at, step.model.rounding > 0)
    search.low = min(ONE, held(proof, "rate_lower") or fmpq(0)) if near_one else search.low
    search.run()


def enclose_one_decay(prover: Prover, member: Member, guess: float, lower: bool) -> None:
    """The same for an analogue loop."""
    DecaySearch(prover.proof, prover.step(member), lower, prover.at(member)).run(guess)
