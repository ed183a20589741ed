"""How badly a plant may fit a measured log before the verdict on its loop can change (proofs/measured.md)."""

from copy import copy
from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, positive, whole
from certkit.checker.core.rationals import matrix, number
from certkit.checker.errors import require
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.rules.base import Quantity, Rule
from certkit.checker.rules.every_member import prove, stability
from certkit.checker.rules.one_member import all_grow
from certkit.checker.rules.rate import RATE


def needs_measurement(statement: Statement) -> str:
    return "" if statement.noise.kind == "measured" else "the plant is not fitted to a measured log"


MISFIT = Quantity(
    "misfit",
    "misfit covered",
    "The loop is stable with every plant whose residual on the smoothed log is at most this many times the best fit's.",
    more_is_better=True,
    needs_stability=False,
    obstacle=needs_measurement,
    cap=fmpq(100),
)
REFUTED_MISFIT = MISFIT._replace(
    name="refuted_misfit",
    label="misfit refuted",
    meaning=MISFIT.meaning.replace("stable", "unstable"),
)


def within(loop: Loop, misfit: fmpq) -> Loop:
    """The family of the plants that fit within this misfit, in place of the stated one."""
    other = copy(loop)
    other.models = loop.summary.models(misfit)
    return other


def misfit_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, witness = fields(claim, "rule bound witness", "claim")
    misfit = number(word, "misfit_lower.bound")
    prove(within(loop, misfit), stability(STATED), witness, checklist)
    return misfit


def misfit_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, nk, rows, witness = fields(claim, "rule bound delay plant witness", "claim")
    misfit = number(word, "misfit_upper.bound")
    delay = whole(nk, 2**31, "misfit_upper.delay")
    sums = loop.summary
    require(delay in sums.orders.delays, "misfit_upper: the delay is not a stated one")
    theta = matrix(rows, sums.orders.p, sums.orders.regressors, "misfit_upper.plant")
    checklist.semidefinite(sums.allowance(misfit) - sums.fits[delay].residual_of(theta), "bound² S* − S(Θ)")
    all_grow(loop, [sums.model(delay, theta)], STATED, 1, [witness], checklist)
    return misfit


def refuted_misfit(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, witness = fields(claim, "rule bound witness", "claim")
    misfit = number(word, "refuted_misfit.bound")
    all_grow(loop, loop.summary.models(misfit), STATED, 1, witness, checklist)
    return misfit


def rate_of_all(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    """The log does not say which plant is the real one, so only what holds for all of them refutes."""
    _, word, witness = fields(claim, "rule bound witness", "claim")
    require(not needs_measurement(loop.statement), f"rate_of_all: {needs_measurement(loop.statement)}")
    gamma = positive(word, "rate_of_all.bound")
    all_grow(loop, loop.models, STATED, gamma, witness, checklist)
    return gamma


_EVERY = "every plant that fits the log within a misfit of {bound} gives"
_ALONG = ("vᵀPv < 0",)
# Another gain within the tolerance may give a lower rate.
_STATED = "under the stated controller,"
RULES = (
    Rule(misfit_lower, MISFIT, "lower", f"{_EVERY} a stable loop"),
    Rule(misfit_upper, MISFIT, "upper", "a plant with a misfit of at most {bound} gives an unstable loop", _ALONG),
    Rule(refuted_misfit, REFUTED_MISFIT, "lower", f"{_EVERY} an unstable loop", _ALONG, "refuted_misfit"),
    Rule(rate_of_all, RATE, "lower", f"{_STATED} every plant of the family gives a rate of at least {{bound}}", _ALONG),
)
