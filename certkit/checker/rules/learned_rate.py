"""That a loop on a learned model grows, by an indefinite P (proofs/rate_of_mean.md, proofs/rate_two_sided.md)."""

from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, fraction, positive
from certkit.checker.core.inequalities import System
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import symmetric
from certkit.checker.errors import require
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.model import with_moments
from certkit.checker.loop.step import Step
from certkit.checker.rules.base import Rule
from certkit.checker.rules.one_member import along, value
from certkit.checker.rules.rate import RATE
from certkit.checker.uncertainty.learned import Learned


def mean_step(loop: Loop, at: Any) -> Step:
    """The step of the loop whose plant is the mean one, for every mean in the set."""
    setting = _setting(loop, at)
    (model,) = loop.models
    return Step(loop.controller, model._replace(covariance=model.covariance * 0), setting, STATED)


def mean_system(step: Step, gamma: fmpq) -> System:
    """In the unknowns P, R and S, of which P may have any sign."""
    step.demand(step.fall(gamma), "γP − E*_K(P), for every mean plant,")
    return step.system


def rate_of_mean(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, at, v, *_ = fields(claim, "rule bound at v P R S", "claim")
    gamma = positive(word, "rate_of_mean.bound")
    system = mean_system(mean_step(loop, at), gamma)
    p, _, _ = (symmetric(claim[name], system.sizes[name], name) for name in "PRS")
    require(along(p, v) < 0, "rate_of_mean: vᵀPv is not negative")
    system.prove({name: claim[name] for name in "PRS"}, [], checklist)
    return gamma


def enclosing_steps(loop: Loop, at: Any, tau: fmpq) -> list[Step]:
    """Two steps, whose operators are below and above the true one on all P ⪰ 0."""
    st, setting = loop.statement, _setting(loop, at)
    require(loop.learned is not None, "rate_two_sided: it needs a confidence set")
    require(st.has_nominal or loop.is_direct, "the sign of the noise matters here, and was not learned")
    steps = []
    for mean, covariance, weight in loop.learned.enclosing(tau):
        moments = Parametric.of(fmpq_mat(1, st.k, mean)), Parametric.of(covariance)
        model = with_moments(st.noise.bare_model(setting), *moments)._replace(weight=weight)
        steps.append(Step(loop.controller, model, setting, STATED))
    return steps


def rate_two_sided(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, at, v, split, *parts = fields(claim, "rule bound at v split plus minus", "claim")
    gamma = positive(word, "rate_two_sided.bound")
    lower, upper = enclosing_steps(loop, at, fraction(split, "rate_two_sided.split"))
    plus, minus = (symmetric(rows, lower.loop.size, "rate_two_sided") for rows in parts)
    require(along(plus - minus, v) < 0, "rate_two_sided: vᵀPv is not negative")
    checklist.semidefinite(plus, "P₊")
    checklist.semidefinite(minus, "P₋")
    test = (plus - minus) * gamma - value(upper.next, plus) + value(lower.next, minus)
    checklist.semidefinite(test, "γP − E*_K(P₊) at the upper moment + E*_K(P₋) at the lower")
    return gamma


def _setting(loop: Loop, at: Any) -> Setting:
    """The gain that `at` names, if there is a tolerance."""
    require(isinstance(loop.statement.noise, Learned), "this rule is for noise that is learned from logs of the state")
    return Setting([Parametric.of(x) for x in loop.point(at, loop.tolerance > 0)], set())


_SOME = "some loop of the family has a rate of at least {bound}"
RULES = (
    Rule(rate_of_mean, RATE, "lower", _SOME, ("vᵀPv < 0",)),
    Rule(rate_two_sided, RATE, "lower", _SOME, ("vᵀPv < 0",)),
)
