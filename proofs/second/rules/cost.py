"""The quadratic cost, and the rms of a signal."""

from fractions import Fraction
from functools import partial
from itertools import product

from ..assembly import Change
from ..errors import require
from ..inequalities import FIXED, Form, Term, minus, on, scaled, square
from ..matrices import inner
from ..problem import Problem
from ..rational import Rational, choose, constant, gathered, identity, stacked
from ..step import Step
from ..syntax import fields, nonnegative, number, text
from .base import Claim
from .every_member import for_all
from .one_member import holds, read_P, step_of
from .short_form import short_form


def stage_cost(step: Step) -> Form:
    H = step.problem.H
    n, longer = step.problem.n, step.loop.n
    named = choose([*range(n), *range(longer, longer + len(H) - n)], longer + len(H) - n)
    return step.expected([Term(identity(len(H)), FIXED, constant(H, len(H)))], lambda branch: named @ branch.z)


def start(step: Step) -> Rational:
    """The second moment of ξ at the start."""
    problem, loop = step.problem, step.loop
    X0 = constant(problem.X0, problem.n)
    shares = product(problem.sensor.shares, problem.actuator.shares)
    parts = [(i * loop.order, i * loop.order, X0 * (a * b)) for i, (a, b) in enumerate(shares)]
    return gathered(loop.size, loop.size, parts)


def cost_upper(claim: Claim, problem: Problem) -> Fraction:
    bound = nonnegative(fields(claim, "rule bound witness")["bound"], "a cost")

    def ask(step: Step) -> None:
        X = start(step)
        units = [choose([i], step.loop.size).T for i in range(step.loop.size)]
        trace = [term for e in units for term in on(step.P, e, X @ e)]
        step.demands.add(step.P, "P")
        step.demands.add(scaled(bound, square(1)) + minus(trace), "bound - tr(P X0)")
        step.demand(step.fall() + minus(stage_cost(step)), "the fall of V less the cost")

    for_all(problem, claim["witness"], ask, short=partial(short_form, problem, "cost_upper", bound))
    return bound


def cost_lower(claim: Claim, problem: Problem) -> Fraction:
    bound = nonnegative(fields(claim, "rule bound at P")["bound"], "a cost")
    step = step_of(claim, problem)
    require(bound <= inner(read_P(claim, problem, step.loop.size), start(step).numbers()), "bound <= tr(P X0)")
    holds(step, step.rise() + stage_cost(step), claim)
    return bound


def excess(step: Step, claim: Claim) -> Form:
    """The square of the signal, less that of the bound."""
    problem, loop = step.problem, step.loop
    width = loop.n + problem.m
    index = problem.signals.index(text(claim["signal"], *problem.signals))
    named = choose([*range(problem.n), *range(loop.n, width)], width)
    row = stacked([step.model.output.columns(range(width))], [named]).take([index])
    ones = choose(((copy + 1) * loop.order - 1 for copy in range(loop.copies)), loop.width)
    level = nonnegative(claim["bound"], "an rms")
    return step.expected(square(1), lambda branch: row @ branch.z) + scaled(-(level**2), on(square(loop.copies), ones))


def rms_upper(claim: Claim, problem: Problem) -> Fraction:
    def ask(step: Step) -> None:
        step.demands.add(step.P, "P")
        step.demand(step.fall() + minus(excess(step, claim)), "the fall of V less the excess")

    for_all(problem, fields(claim, "rule bound signal witness")["witness"], ask, Change(additive=True))
    return number(claim["bound"])


def rms_lower(claim: Claim, problem: Problem) -> Fraction:
    require(not problem.noise.from_logs, "a member of a learned model refutes nothing")
    step = step_of(fields(claim, "rule bound signal at P"), problem, Change(additive=True))
    read_P(claim, problem, step.loop.size)
    holds(step, step.rise() + excess(step, claim), claim)
    return number(claim["bound"])
