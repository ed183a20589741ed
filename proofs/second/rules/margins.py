"""The margins of gain, phase, delay and loss."""

from fractions import Fraction

from ..assembly import Change, complex_gain
from ..enclosures import decibels, turn_in_degrees
from ..errors import require
from ..inequalities import Form, minus, scaled
from ..matrices import ONE, ZERO
from ..problem import Port, Problem
from ..rational import Divisor, Rational, scalar, variable
from ..step import Step
from ..syntax import fields, items, nonnegative, positive, text, whole
from .base import Claim
from .every_member import for_all, stable
from .one_member import fails, failure_fields


def further_axis(problem: Problem) -> Rational:
    return variable(len(problem.box + problem.gain_box))


def gain_lower(claim: Claim, problem: Problem) -> Fraction:
    fields(claim, "rule bound signal factor witness")
    bound = nonnegative(claim["bound"], "a margin")
    factor = positive(claim["factor"], "a factor")
    require(
        decibels(factor if claim["rule"] == "gain_up_lower" else 1 / factor)[0] > bound, "a factor reaches its bound"
    )
    change = Change(further_axis(problem), port=problem.port(claim["signal"]))
    for_all(problem, claim["witness"], stable, change, (min(ONE, factor), max(ONE, factor)))
    return bound


def gain_upper(claim: Claim, problem: Problem) -> Fraction:
    failure_fields(claim, problem, "signal factor")
    bound = nonnegative(claim["bound"], "a margin")
    factor = positive(claim["factor"], "a factor")
    size = factor if claim["rule"] == "gain_up_upper" else 1 / factor
    require(size >= 1 and decibels(size)[1] < bound, "a factor is within its bound")
    fails(claim, problem, Change(scalar(factor), port=problem.port(claim["signal"])))
    return bound


def rotation(port: Port, t: Rational) -> Change:
    divisors: set[Divisor] = set()
    over = (scalar(1) - t * 2 + t * t * 2).inverse(divisors)
    cosine = (scalar(1) - t * 2) * over
    sine = (t - t * t) * 2 * over
    return Change(complex_gain(cosine, sine), frozenset(divisors), port=port)


def phase_lower(claim: Claim, problem: Problem) -> Fraction:
    fields(claim, "rule bound signal turn witness")
    bound = nonnegative(claim["bound"], "a margin")
    turn = positive(claim["turn"], "a turn")
    require(turn_in_degrees(turn)[0] > bound, "a turn reaches its bound")
    change = rotation(problem.port(claim["signal"]), further_axis(problem))
    for_all(problem, claim["witness"], stable, change, (ZERO, turn))
    return bound


def phase_upper(claim: Claim, problem: Problem) -> Fraction:
    failure_fields(claim, problem, "signal turn")
    bound = nonnegative(claim["bound"], "a margin")
    turn = positive(claim["turn"], "a turn")
    require(turn_in_degrees(turn)[1] < bound, "a turn is within its bound")
    fails(claim, problem, rotation(problem.port(claim["signal"]), scalar(turn)))
    return bound


def delay_lower(claim: Claim, problem: Problem) -> Fraction:
    most = whole(fields(claim, "rule bound witness" + " at_once" * ("at_once" in claim))["bound"], 201, "a delay")
    N = whole(fields(claim["at_once"], "delays witness")["delays"], most + 1, "a delay") if "at_once" in claim else 0

    def supply(step: Step, i: int) -> Form:
        s = step.demands.unknown(f"scale{i}", 1)
        e = step.demands.unknown(f"energy{i}", 1)
        step.demands.add(s, "a scale")
        step.demands.add(e, "a scale")
        gained = step.expected(s, lambda b: b.d.take([i])) + step.expected(e, lambda b: b.port.take([i]))
        paid = scaled(N * N, step.expected(s, lambda b: (b.port - b.d - b.last).take([i])))
        return gained + minus(paid + step.expected(e, lambda b: (b.port - b.d).take([i])))

    def ask(step: Step) -> None:
        stable(step, [term for i in range(problem.m) for term in supply(step, i)])

    if "at_once" in claim:
        for_all(problem, claim["at_once"]["witness"], ask, Change(disturbance="after", memory=True))
    for delay, witness in enumerate(items(claim["witness"], most - N), N + 1):
        for_all(problem, witness, stable, Change(delay=delay))
    return Fraction(most)


def delay_upper(claim: Claim, problem: Problem) -> Fraction:
    failure_fields(claim, problem, "")
    most = whole(claim["bound"], 201, "a delay")
    fails(claim, problem, Change(delay=most + 1))
    return Fraction(most)


def loss_lower(claim: Claim, problem: Problem) -> Fraction:
    share = nonnegative(fields(claim, "rule bound witness")["bound"], "a share")
    sides = [side for side in (problem.sensor, problem.actuator) if side.lossy]
    for side, witness in zip(sides, items(claim["witness"], len(sides))):
        require(share <= side.most, "a side can lose this share")
        interval = side.onset(side.loss), side.onset(max(side.loss, share))
        for_all(problem, witness, stable, Change(onset=(side.name, further_axis(problem))), interval)
    return share


def loss_upper(claim: Claim, problem: Problem) -> Fraction:
    failure_fields(claim, problem, "side")
    share = nonnegative(claim["bound"], "a share")
    side = problem.sensor if text(claim["side"], "sensor", "actuator") == "sensor" else problem.actuator
    require(side.lossy and side.loss <= share <= side.most, "a side can lose this share, and states no more")
    fails(claim, problem, Change(onset=(side.name, scalar(side.onset(share)))))
    return share
