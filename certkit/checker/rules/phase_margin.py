"""The phase margin, at one signal at a time. A `turn` t stands for twice the angle of (1 − t) + jt."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative, positive
from certkit.checker.core.parametric import Divisor, Parametric
from certkit.checker.core.transcendental import degrees
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.wiring import Change, Port
from certkit.checker.rules.base import EACH, Quantity, Rule, needs_input
from certkit.checker.rules.every_member import Goal, extra_axis, prove, stability
from certkit.checker.rules.one_member import prove_unstable, read_instability

PHASE = Quantity(
    "phase",
    "phase margin",
    "The loop stays stable when the phase at any one of the signals where it is taken is shifted, either way, by "
    "anything up to this. The shift is the same at all frequencies, so it is no delay.",
    more_is_better=True,
    unit="°",
    requirement="phase_margin",
    group="margins",
    obstacle=needs_input,
    cap=fmpq(180),
    at_signals=EACH,
)


def rotated(port: Port, turn: Parametric) -> Change:
    divisors: set[Divisor] = set()
    real = Parametric.of(1) - turn
    scale = (real * real + turn * turn).inverse(divisors)
    return Change((real * real - turn * turn) * scale, real * turn * scale * 2, frozenset(divisors), port=port)


def goal(loop: Loop, port: Port, turn: fmpq) -> Goal:
    return stability(rotated(port, extra_axis(loop)), (fmpq(0), turn))


def phase_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, signal, end, witness = fields(claim, "rule bound signal turn witness", "claim")
    bound = nonnegative(word, "phase_lower.bound")
    turn = positive(end, "phase_lower.turn")
    require(2 * degrees(1 - turn, turn)[0] > bound, "phase_lower: the turn does not reach the bound")
    prove(loop, goal(loop, loop.port(signal), turn), witness, checklist)
    return bound


def phase_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    word, signal, end = read_instability(loop, claim, "signal turn")
    bound = nonnegative(word, "phase_upper.bound")
    turn = positive(end, "phase_upper.turn")
    require(2 * degrees(1 - turn, turn)[1] < bound, "phase_upper: the turn is not within the bound")
    prove_unstable(loop, claim, rotated(loop.port(signal), Parametric.of(turn)), checklist)
    return bound


RULES = (
    Rule(
        phase_lower,
        PHASE,
        "lower",
        "every loop of the family stays stable with the phase shifted by up to {bound}°",
        ("the turn reaches the bound",),
    ),
    Rule(
        phase_upper,
        PHASE,
        "upper",
        "some loop of the family is unstable with the phase shifted by less than {bound}°",
        ("the turn is within the bound", "vᵀPv < 0, or P ≠ 0"),
    ),
)
