"""The peak sensitivity and the disk margin, which are both gains from a disturbance at a port."""

from fractions import Fraction

from ..assembly import Change, complex_gain
from ..errors import require
from ..inequalities import Form, minus, scaled, square
from ..matrices import diagonal, semidefinite
from ..problem import Port, Problem
from ..rational import constant, identity
from ..step import Step
from ..syntax import fields, matrix, nonnegative
from .base import Claim
from .every_member import for_all, stable
from .one_member import disturbed_power, fails, failure_fields


def at_port(claim: Claim, problem: Problem) -> tuple[Claim, Port, int]:
    """The claim without its `signal`; the port, which is all inputs if it has none; and the number of its entries."""
    rest = {name: x for name, x in claim.items() if name != "signal"}
    return (rest, problem.port(claim["signal"]), 1) if "signal" in claim else (rest, Port(), problem.m)


def d_and_u(step: Step) -> tuple[Form, Form]:
    size = square(step.loop.entries)
    return step.expected(size, lambda b: b.d), step.expected(size, lambda b: b.port)


def d_and_e(step: Step, i: int, weight: Form) -> tuple[Form, Form]:
    d = step.expected(weight, lambda b: b.d.take([i]))
    return d, step.expected(weight, lambda b: b.port.take([i]) - b.d.take([i]) * Fraction(1, 2))


def sensitivity_upper(claim: Claim, problem: Problem) -> Fraction:
    claim, port, _ = at_port(claim, problem)
    peak = nonnegative(fields(claim, "rule bound witness")["bound"], "a peak")

    def ask(step: Step) -> None:
        d, u = d_and_u(step)
        step.demands.add(step.P, "P")
        step.demand(step.fall() + scaled(peak**2, d) + minus(u), "the fall of V with its supply")

    for_all(problem, claim["witness"], ask, Change(disturbance="before", port=port))
    return peak


def sensitivity_lower(claim: Claim, problem: Problem) -> Fraction:
    claim, port, m = at_port(claim, problem)
    failure_fields(claim, problem, "real imaginary")
    require(not (problem.sensor.random or problem.actuator.random), "no side is random")
    peak = nonnegative(claim["bound"], "a peak")
    Delta = complex_gain(*(constant(matrix(claim[key], m, m), m) for key in ("real", "imaginary")))
    require(semidefinite((identity(2 * m) - Delta.T @ Delta * peak**2).numbers()), "the feedback is small enough")
    fails(claim, problem, Change((identity(2 * m) - Delta).inverse(set()), port=port))
    return peak


def sensitivity_power(claim: Claim, problem: Problem) -> Fraction:
    claim, port, _ = at_port(claim, problem)
    step, power = disturbed_power(claim, problem, Change(disturbance="before", port=port))
    peak = nonnegative(claim["bound"], "a peak")
    d, u = map(power, d_and_u(step))
    require(d > 0 and peak**2 * d <= u, "the disturbance is amplified so much")
    return peak


def disk_lower(claim: Claim, problem: Problem) -> Fraction:
    claim, port, m = at_port(claim, problem)
    alpha = nonnegative(fields(claim, "rule bound witness")["bound"], "a margin")
    require(alpha <= 2, "a disk margin is <= 2")

    def ask(step: Step) -> None:
        supply = []
        for i in range(m):
            scale = step.demands.unknown(f"scale{i}", 1)
            step.demands.add(scale, "a scale")
            d, e = d_and_e(step, i, scale)
            supply += d + scaled(-(alpha**2), e)
        stable(step, supply)

    for_all(problem, claim["witness"], ask, Change(disturbance="after", port=port))
    return alpha


def disk_upper(claim: Claim, problem: Problem) -> Fraction:
    claim, port, m = at_port(claim, problem)
    failure_fields(claim, problem, "delta")
    alpha = nonnegative(claim["bound"], "a margin")
    deltas = matrix(claim["delta"], m, 2)
    require(all(a * a + b * b <= alpha**2 for a, b in deltas), "each delta is in the disk")
    half = complex_gain(*(constant(diagonal(part), m) for part in zip(*deltas))) * Fraction(1, 2)
    fails(claim, problem, Change((identity(2 * m) + half) @ (identity(2 * m) - half).inverse(set()), port=port))
    return alpha


def disk_power(claim: Claim, problem: Problem) -> Fraction:
    claim, port, m = at_port(claim, problem)
    step, power = disturbed_power(claim, problem, Change(disturbance="after", port=port))
    links = any(side.loss or any(side.variances["gain"]) for side in (problem.sensor, problem.actuator))
    require(links or bool(step.model.pairs), "there is multiplicative noise")
    alpha = nonnegative(claim["bound"], "a margin")
    for i in range(m):
        d, e = map(power, d_and_e(step, i, square(1)))
        require(d <= alpha**2 * e, "the power of d is small enough at each input")
    return alpha
