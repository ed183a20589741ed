"""The delay margin of a digital loop, in whole samples, at all inputs at once."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, whole
from certkit.checker.core.inequalities import Form
from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.loop.assembly import Branch
from certkit.checker.loop.channels import MAX_DELAY
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.checker.rules.base import Quantity, Rule, needs_input
from certkit.checker.rules.every_member import Goal, prove, prove_each, stability
from certkit.checker.rules.one_member import prove_unstable, read_instability

_ANALOGUE = "an analogue loop has no samples; ask for a dead_time_margin, as a phase margin does not replace one"
DELAY = Quantity(
    "delay",
    "delay margin",
    "The loop stays stable when all inputs are late by any further whole number of samples up to this. "
    "A delay between whole samples, or one that varies, is not covered.",
    more_is_better=True,
    unit="samples",
    requirement="delay_margin",
    group="margins",
    obstacle=lambda st: needs_input(st) or _ANALOGUE * st.is_analogue,
    cap=fmpq(40),
    is_whole=True,
)


def goal(delay: int) -> Goal:
    return stability(Change(delay=delay))


def goal_at_once(most: int) -> Goal:
    """Every delay up to this one: it turns the signal a into u = a + d, where d is small if a changes slowly."""

    def demands(step: Step) -> None:
        st = step.statement
        mean_square = step.loop.expected
        supply = Form(step.loop.width)
        for i in range(st.m):
            slow, same = (step.system.unknown(f"{name}{i}", 1) for name in ("scale", "energy"))
            step.system.demand(slow, "the scale of an input")
            step.system.demand(same, "the scale of an input")
            supply += _excess(mean_square, slow, same, picking([i], st.m), most)
        step.demand_stability(supply, " + Σ scale (|d|² − N²|Δa|²) + Σ energy (|u|² − |a|²)")

    return Goal(demands, Change(disturbance="after", memory=True))


def _excess(mean_square: Callable[..., Form], slow: Form, same: Form, one: Parametric, most: int) -> Form:
    def a(branch: Branch) -> Parametric:
        return one @ (branch.port - branch.d)

    change = mean_square(slow, lambda b: a(b) - one @ b.remembered) * most**2
    return (
        mean_square(slow, lambda b: one @ b.d)
        - change
        + mean_square(same, lambda b: one @ b.port)
        - mean_square(same, a)
    )


def delay_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    """With no further delay the loop is stable too; the kernel asks for a proof of that."""
    _, word, witnesses = fields(claim, "rule bound witness", "claim", optional="at_once")
    most = whole(word, MAX_DELAY + 1, "delay_lower.bound")
    covered = 0
    if "at_once" in claim:
        count, witness = fields(claim["at_once"], "delays witness", "at_once")
        covered = whole(count, most + 1, "at_once.delays")
        prove(loop, goal_at_once(covered), witness, checklist)
    prove_each(loop, [goal(delay) for delay in range(covered + 1, most + 1)], witnesses, checklist)
    return fmpq(most)


def delay_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    most = whole(read_instability(loop, claim, "")[0], MAX_DELAY + 1, "delay_upper.bound")
    prove_unstable(loop, claim, Change(delay=most + 1), checklist)
    return fmpq(most)


RULES = (
    Rule(
        delay_lower,
        DELAY,
        "lower",
        "every loop of the family stays stable with each whole number of further samples of delay up to {bound}",
    ),
    Rule(
        delay_upper,
        DELAY,
        "upper",
        "some loop of the family is unstable with one sample more than {bound} of further delay",
        ("vᵀPv < 0, or P ≠ 0",),
    ),
)
