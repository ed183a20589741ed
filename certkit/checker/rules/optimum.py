"""What no controller can do, on one plant of the family. Only these rules refute a problem of synthesis."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, fraction, positive
from certkit.checker.core.inequalities import Form, Term
from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import weighted_pairs
from certkit.checker.rules.base import Quantity, Rule
from certkit.checker.rules.cost import COST, below_trace
from certkit.checker.rules.one_member import along, read_witness

_SAMPLED = "a sampled plant has no such rule"
OPTIMAL_COST = Quantity(
    "optimal_cost",
    "best possible cost",
    "No stabilising controller costs less.",
    more_is_better=False,
    needs_stability=False,
    obstacle=lambda st: COST.obstacle(st) or _SAMPLED * st.is_sampled,
)
OPTIMAL_RATE = Quantity(
    "optimal_rate",
    "best possible rate",
    "No controller gives a lower rate.",
    more_is_better=False,
    needs_stability=False,
    obstacle=lambda st: "the plant is continuous" * st.is_continuous,
)
OPTIMAL_DECAY = Quantity(
    "optimal_decay",
    "best possible decay",
    "No controller gives a faster decay.",
    more_is_better=True,
    unit="/s",
    needs_stability=False,
)
NO_CONTROLLER = Quantity(
    "not_stabilisable",
    "stabilising controller",
    "No controller, linear or not, makes the plant mean-square stable.",
    more_is_better=False,
    needs_stability=False,
)


def optimal_cost_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    fields(claim, "rule at P bound", "claim")
    p = read_witness(loop, claim, loop.statement.n, checklist)
    st = loop.statement
    test = Form.constant(st.h) + _rise(loop, claim["at"], fmpq(1), checklist)
    checklist.semidefinite(test.deferred({"P": Parametric.of(p)}), "H + E*(P) − diag(P, 0)")
    return below_trace(claim, p, st.x0)


def not_stabilisable(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    fields(claim, "rule at P v", "claim")
    _grows_under_every_input(loop, claim, fmpq(1), checklist)
    return fmpq(1)


def optimal_rate_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    gamma = fraction(fields(claim, "bound rule at P v", "claim")[0], "optimal_rate_lower.bound")
    _grows_under_every_input(loop, claim, gamma, checklist)
    return gamma


def optimal_decay_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    decay = positive(fields(claim, "bound rule at P v", "claim")[0], "optimal_decay_upper.bound")
    require(loop.statement.is_continuous, "optimal_decay_upper: the plant is not continuous")
    _grows_under_every_input(loop, claim, 1 - 2 * decay, checklist)
    return decay


def _grows_under_every_input(loop: Loop, claim: Any, gamma: fmpq, checklist: Checklist) -> None:
    p = read_witness(loop, claim, loop.statement.n, checklist)
    require(along(p, claim["v"]) > 0, f"{claim['rule']}: vᵀPv is not positive")
    test = _rise(loop, claim["at"], gamma, checklist).deferred({"P": Parametric.of(p)})
    checklist.semidefinite(test, f"E*(P) − {'γ ' * (gamma != 1)}diag(P, 0)")


def _rise(loop: Loop, at: Any, gamma: fmpq, checklist: Checklist) -> Form:
    """E*(P) − γ diag(P, 0), for the plant that `at` names."""
    w, modes = loop.member_plant(at, checklist)
    n = loop.statement.n
    width = loop.statement.h.nrows()
    pairs = weighted_pairs(Parametric.of(w), list(map(Parametric.of, modes)))
    now = Form.of("P", n).through(picking(range(n), width))
    return Form(width, [Term(left, "P", right) for left, right in pairs]) - now * gamma


_SOME = "for some plant of the family,"
_ALONG = ("vᵀPv > 0",)
RULES = (
    Rule(
        optimal_cost_lower,
        OPTIMAL_COST,
        "lower",
        f"{_SOME} every stabilising controller costs at least {{bound}}",
        ("tr(P X0) ≥ bound",),
    ),
    Rule(not_stabilisable, NO_CONTROLLER, "lower", f"{_SOME} no controller stabilises", _ALONG, "not_stabilisable"),
    Rule(optimal_rate_lower, OPTIMAL_RATE, "lower", f"{_SOME} no controller gives a rate below {{bound}}", _ALONG),
    Rule(optimal_decay_upper, OPTIMAL_DECAY, "upper", f"{_SOME} no controller gives a decay above {{bound}}", _ALONG),
)
