"""The rate, the decay and the noise margin."""

from fractions import Fraction
from functools import partial

from ..assembly import Change
from ..dead_time import at_rest
from ..errors import require
from ..matrices import ONE, semidefinite
from ..problem import Problem
from ..rational import constant
from ..step import Step
from ..syntax import fields, nonnegative, number, positive, vector
from .base import Claim
from .every_member import for_all, stable
from .one_member import holds, reaches, read_P, step_of
from .short_form import short_form


def contracts(gamma: Fraction, step: Step) -> None:
    step.demands.add(step.P, "P", strict=True)
    step.demand(step.fall(gamma), "the fall of V")


def rate_upper(claim: Claim, problem: Problem) -> Fraction:
    gamma = nonnegative(fields(claim, "rule bound witness")["bound"], "a rate")
    for_all(
        problem, claim["witness"], partial(contracts, gamma), short=partial(short_form, problem, "rate_upper", gamma)
    )
    return gamma


def rate_lower(claim: Claim, problem: Problem) -> Fraction:
    """Also `rate_edge`, which has no v."""
    gamma = positive(fields(claim, "rule bound at P" + " v" * (claim["rule"] == "rate_lower"))["bound"], "a rate")
    reaches(claim, problem, gamma)
    return gamma


def rate_growth(claim: Claim, problem: Problem) -> Fraction:
    gamma = positive(fields(claim, "rule bound at P")["bound"], "a rate")
    step = step_of(claim, problem)
    P = read_P(claim, problem, step.loop.size)
    require(any(map(any, P)) and semidefinite(P), "P >= 0 and is not zero")
    holds(step, step.rise(gamma), claim)
    return gamma


def rate_equilibrium(claim: Claim, problem: Problem) -> Fraction:
    require(problem.sampled, "an equilibrium is one of a sampled loop")
    step = step_of(fields(claim, "rule at v"), problem)
    v = constant([vector(claim["v"], step.loop.size)], step.loop.size).T
    zeta = step.mean_zeta() @ v
    moves = step.each(at_rest(step.stated) @ step.z)
    require(bool(v) and not moves @ zeta and not step.kept @ zeta - v, "the mean rests at v")
    return ONE


def decay_lower(claim: Claim, problem: Problem) -> Fraction:
    require(problem.analogue, "a rule on the decay is about an analogue loop")
    decay = number(fields(claim, "rule bound witness")["bound"])
    for_all(problem, claim["witness"], partial(contracts, 1 - 2 * decay))
    return decay


def decay_upper(claim: Claim, problem: Problem) -> Fraction:
    require(problem.analogue, "a rule on the decay is about an analogue loop")
    decay = number(fields(claim, "rule bound at P", "v")["bound"])
    reaches(claim, problem, 1 - 2 * decay)
    return decay


def noise_margin(claim: Claim, problem: Problem) -> Fraction:
    f = number(fields(claim, "rule bound witness")["bound"])
    noise = problem.noise
    require(f >= 1, "a noise margin is >= 1")
    require(noise.is_known or noise.has_set, "a noise margin is about moments")

    def ask(step: Step) -> None:
        require(step.model.mismatch is None or not problem.all_random, "the covariance is learned")
        stable(step)

    short = partial(short_form, problem, "noise_margin", f)
    for_all(problem, claim["witness"], ask, Change(noise_factor=f), short=short)
    return f
