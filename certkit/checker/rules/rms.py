"""The stationary root mean square of one signal under the additive noise, at the sampling instants."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import choice, fields, nonnegative
from certkit.checker.core.inequalities import Form
from certkit.checker.core.parametric import blocks, eye, picking
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.checker.rules.base import Quantity, Rule
from certkit.checker.rules.every_member import Goal, prove

RMS = Quantity(
    "rms",
    "rms",
    "The root mean square of the signal in the long run, under the additive noise. In a digital loop it is taken "
    "at the sampling instants. It is no bound on the peak.",
    more_is_better=False,
    requirement="rms",
    group="rms",
    obstacle=lambda st: "" if st.has_additive_noise else "there is no additive noise: no noise_rms, no mode's c",
)
WITH_NOISE = Change(additive=True)


def excess(step: Step, signal: str, level: fmpq) -> Form:
    """The signal's mean square, less the square of the level."""
    st, loop = step.statement, step.loop
    width = st.n + st.m
    rows = blocks([[step.model.output @ picking(range(width), width + 1).T], [eye(width)]])
    row = picking([st.signals.index(choice(signal, st.signals, "signal"))], rows.height) @ rows
    one = Form.of("", loop.copies).through(loop.each(picking([loop.order - 1], loop.order)) @ loop.state)
    return loop.mean_square(lambda branch: row @ branch.z) - one * level**2


def goal(signal: str, level: fmpq) -> Goal:
    def demands(step: Step) -> None:
        step.system.demand(step.p, "P")
        step.demand(step.fall() - excess(step, signal, level), "P − E*_K(P) + bound² − |signal|²")

    return Goal(demands, WITH_NOISE)


def rms_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, signal, witness = fields(claim, "rule bound signal witness", "claim")
    level = nonnegative(word, "rms_upper.bound")
    prove(loop, goal(signal, level), witness, checklist)
    return level


def rms_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, signal, at, rows = fields(claim, "rule bound signal at P", "claim")
    require(not loop.statement.noise.from_logs, "no single member speaks for a plant that is learned")
    level = nonnegative(word, "rms_lower.bound")
    step = loop.member_step(at, checklist, WITH_NOISE)
    step.demand(step.rise() + excess(step, signal, level), "E*_K(P) − P + |signal|² − bound²")
    require(isinstance(rows, list), "rms_lower.P: expected a matrix")
    step.system.prove({"P": rows}, [], checklist)
    return level


RULES = (
    Rule(rms_upper, RMS, "upper", "in every loop of the family, the rms of the signal is at most {bound}"),
    Rule(rms_lower, RMS, "lower", "in some loop of the family, the rms of the signal is at least {bound}"),
)
