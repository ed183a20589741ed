"""The gain margins, upward and downward, at one signal at a time."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative, positive
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.transcendental import decibels
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.wiring import Change, Port
from certkit.checker.rules.base import EACH, Quantity, Rule, needs_input
from certkit.checker.rules.every_member import Goal, extra_axis, prove, stability
from certkit.checker.rules.one_member import prove_unstable, read_instability

GAIN_UP, GAIN_DOWN = (
    Quantity(
        f"gain_{way}",
        f"gain margin {way}ward",
        f"The loop stays stable when the gain at any one of the signals where it is taken is {verb} by anything up to "
        "this, while all else stays as it is.",
        more_is_better=True,
        unit="dB",
        requirement="gain_margin",
        group="margins",
        obstacle=needs_input,
        cap=fmpq(60),
        at_signals=EACH,
    )
    for way, verb in (("up", "raised"), ("down", "lowered"))
)


def goal(loop: Loop, port: Port, factor: fmpq) -> Goal:
    return stability(Change(extra_axis(loop), port=port), (min(factor, fmpq(1)), max(factor, fmpq(1))))


def gain_up_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    return _holds(loop, claim, 1, checklist)


def gain_down_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    return _holds(loop, claim, -1, checklist)


def gain_up_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    return _fails(loop, claim, 1, checklist)


def gain_down_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    return _fails(loop, claim, -1, checklist)


def _holds(loop: Loop, claim: Any, way: int, checklist: Checklist) -> fmpq:
    rule, word, signal, end, witness = fields(claim, "rule bound signal factor witness", "claim")
    bound = nonnegative(word, f"{rule}.bound")
    factor = positive(end, f"{rule}.factor")
    require(decibels(factor**way)[0] > bound, f"{rule}: the factor does not reach the bound")
    prove(loop, goal(loop, loop.port(signal), factor), witness, checklist)
    return bound


def _fails(loop: Loop, claim: Any, way: int, checklist: Checklist) -> fmpq:
    word, signal, end = read_instability(loop, claim, "signal factor")
    bound = nonnegative(word, "bound")
    factor = positive(end, "factor")
    require(
        factor**way >= 1 and decibels(factor**way)[1] < bound, f"{claim['rule']}: the factor is not within the bound"
    )
    prove_unstable(loop, claim, Change(Parametric.of(factor), port=loop.port(signal)), checklist)
    return bound


_HOLDS = "every loop of the family stays stable with the gain {} by up to {{bound}} dB"
_FAILS = "some loop of the family is unstable with the gain {} by less than {{bound}} dB"
_REACHES = ("the factor reaches the bound",)
_WITHIN = ("the factor is within the bound", "vᵀPv < 0, or P ≠ 0")
RULES = (
    Rule(gain_up_lower, GAIN_UP, "lower", _HOLDS.format("raised"), _REACHES),
    Rule(gain_up_upper, GAIN_UP, "upper", _FAILS.format("raised"), _WITHIN),
    Rule(gain_down_lower, GAIN_DOWN, "lower", _HOLDS.format("lowered"), _REACHES),
    Rule(gain_down_upper, GAIN_DOWN, "upper", _FAILS.format("lowered"), _WITHIN),
)
