"""The peak gain of the sensitivity S, from a disturbance d at one signal, or at all inputs, to that port's value u."""

from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative
from certkit.checker.core.inequalities import Form
from certkit.checker.core.parametric import Parametric, eye, picking
from certkit.checker.core.rationals import block, identity, matrix
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import ALL_INPUTS, Change, Port
from certkit.checker.rules.base import TOGETHER, Quantity, Rule, needs_input
from certkit.checker.rules.every_member import Goal, prove
from certkit.checker.rules.one_member import disturbed_power, prove_unstable, read_instability

SENSITIVITY = Quantity(
    "sensitivity",
    "peak sensitivity",
    "The most by which the loop amplifies a disturbance at the plant's inputs, as seen at those inputs; under noise, "
    "in the mean square. In the row of one signal, the disturbance is added and seen at that signal.",
    more_is_better=False,
    requirement="sensitivity",
    group="margins",
    obstacle=needs_input,
    at_signals=TOGETHER,
)


def powers(step: Step) -> tuple[Form, Form]:
    """The mean squares of d and of u."""
    return step.loop.mean_square(lambda branch: branch.d), step.loop.mean_square(lambda branch: branch.port)


def goal(peak: fmpq, port: Port = ALL_INPUTS) -> Goal:
    def demands(step: Step) -> None:
        d, u = powers(step)
        step.system.demand(step.p, "P")
        step.demand(step.fall() + d * peak**2 - u, "P − E*_K(P) + β²|d|² − |u|²")

    return Goal(demands, Change(disturbance="before", port=port))


def sensitivity_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, witness = fields(claim, "rule bound witness", "claim", optional="signal")
    peak = nonnegative(word, "sensitivity_upper.bound")
    prove(loop, goal(peak, loop.port_of(claim)), witness, checklist)
    return peak


def fed_back(real: fmpq_mat, imaginary: fmpq_mat, port: Port = ALL_INPUTS) -> Change:
    """d = Δu, which multiplies the port by (I − Δ)⁻¹."""
    m = real.nrows()
    gain = (eye(2 * m) - Parametric.of(block([[real, -imaginary], [imaginary, real]]))).inverse(set())
    first = picking(range(m), 2 * m)
    second = picking(range(m, 2 * m), 2 * m)
    return Change(first @ gain @ first.T, second @ gain @ first.T, port=port)


def sensitivity_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    """By the small-gain theorem, since a feedback Δ with ‖Δ‖ ≤ 1/bound makes the loop unstable."""
    st = loop.statement
    word, *parts = read_instability(loop, claim, "real imaginary", "signal")
    port = loop.port_of(claim)
    size = port.width(st)
    require(not any(side.is_random for side in st.channels), "sensitivity_lower: Δu would depend on the sample's draws")
    peak = nonnegative(word, "bound")
    real, imaginary = (matrix(rows, size, size, "Δ") for rows in parts)
    delta = block([[real, -imaginary], [imaginary, real]])
    checklist.semidefinite(identity(2 * size) - delta.transpose() * delta * peak**2, "I − β²ΔᴴΔ")
    prove_unstable(loop, claim, fed_back(real, imaginary, port), checklist)
    return peak


def sensitivity_power(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    """By a disturbance that is amplified so much, for as long as one likes."""
    step, power = disturbed_power(loop, claim, "before", checklist)
    peak = nonnegative(claim["bound"], "sensitivity_power.bound")
    d, u = map(power, powers(step))
    require(d > 0 and u >= peak**2 * d, "sensitivity_power: the power of u is below β² times that of d")
    return peak


_SOME = "some loop of the family has a peak sensitivity of at least {bound}"
RULES = (
    Rule(sensitivity_upper, SENSITIVITY, "upper", "every loop of the family has a peak sensitivity of at most {bound}"),
    Rule(sensitivity_lower, SENSITIVITY, "lower", _SOME, ("vᵀPv < 0, or P ≠ 0",)),
    Rule(sensitivity_power, SENSITIVITY, "lower", _SOME, ("power of u ≥ bound² × power of d > 0",)),
)
