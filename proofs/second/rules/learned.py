"""The rules by which an indefinite P shows that a loop on a learned model grows."""

from fractions import Fraction
from typing import Any

from ..errors import Rejected, require
from ..inequalities import value
from ..kinds.learned import Learned
from ..matrices import ZERO, Matrix, mix, outer, semidefinite, zeros
from ..problem import Problem
from ..rational import constant
from ..step import Step
from ..syntax import fields, matrix, number, positive, symmetric
from ..tables import Axes
from .base import Claim
from .every_member import AS_STATED
from .one_member import along


def noise_and_gain(at: Any, problem: Problem) -> tuple[Learned, Axes]:
    """The axes are fixed at the gain that `at` names, if there is a tolerance."""
    if not isinstance(problem.noise, Learned):
        raise Rejected("the noise is learned from logs of the state")
    fields(at, "gain" * (problem.tolerance > 0))
    K = matrix(at["gain"], len(problem.gain()), problem.sensor.width) if at else []
    point = [x for row in K for x in row]
    require(all(a <= x <= b for x, (a, b) in zip(point, problem.gain_box)), "a gain is inside the box")
    return problem.noise, Axes([(x, x) for x in point])


def rate_of_mean(claim: Claim, problem: Problem) -> Fraction:
    gamma = positive(fields(claim, "rule bound at v P R S")["bound"], "a rate")
    noise, axes = noise_and_gain(claim["at"], problem)
    [model] = noise.models(axes)
    step = Step(problem, model._replace(pairs=[]), axes, AS_STATED)
    P, _, _ = (symmetric(claim[name], step.demands.sizes[name]) for name in "PRS")
    require(along(P, claim["v"]) < 0, "v'Pv < 0")
    step.demand(step.fall(gamma), "the fall of V for every mean")
    step.demands.test({name: claim[name] for name in "PRS"}, [])
    return gamma


def rate_two_sided(claim: Claim, problem: Problem) -> Fraction:
    gamma = positive(fields(claim, "rule bound at v split plus minus")["bound"], "a rate")
    noise, axes = noise_and_gain(claim["at"], problem)
    tau = number(claim["split"])
    k = problem.k
    require(noise.has_set and 0 < tau < 1, "there is a confidence set, and 0 < split < 1")
    require(problem.direct or not problem.all_random, "the sign of the noise is learned")
    least, most, mu, C = noise.data.enclosure

    def step(W: Matrix, shift: Fraction) -> Step:
        """Under [1 + shift, μ̂ᵀ; μ̂, W + C/shift] as the moment of (1, w), or diag(0, W)."""
        weight = ZERO if C is None else 1 + shift
        covariance = W if C is None else mix((1, W), (1 / shift, C), (-1 / weight, outer(mu, mu)))
        model = noise.model(axes, constant([[x / (1 + shift) for x in mu]], k), constant(covariance, k))
        return Step(problem, model._replace(weight=weight), axes, AS_STATED)

    def image(step: Step, P: Matrix) -> Matrix:
        return value(step.next, {"P": constant(P, len(P))}).numbers() if step.next else zeros(len(P), len(P))

    lower, upper = step(least, -tau), step(most, tau)
    plus = symmetric(claim["plus"], lower.loop.size)
    minus = symmetric(claim["minus"], lower.loop.size)
    P = mix((1, plus), (-1, minus))
    require(along(P, claim["v"]) < 0, "v'Pv < 0")
    require(semidefinite(plus) and semidefinite(minus), "both parts of P are >= 0")
    require(semidefinite(mix((gamma, P), (-1, image(upper, plus)), (1, image(lower, minus)))), "the fall of V is >= 0")
    return gamma
