"""The rules in the frequency domain, for loops without random parts (proofs/frequency.md).

Each quantity has two. `…_sweep` holds for every member, and `…_member` shows one that is bad. Both ask the same
question of the loop: the first along the whole path that leads to the bound, and the second at one place within it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative, positive, whole
from certkit.checker.core.rationals import number
from certkit.checker.core.transcendental import decibels, degrees
from certkit.checker.errors import require
from certkit.checker.frequency import member, sweep
from certkit.checker.frequency import question as kinds
from certkit.checker.frequency.question import Question
from certkit.checker.loop.family import Loop
from certkit.checker.rules import dead_time_margin, delay_margin, disk_margin, loop_gain, sensitivity
from certkit.checker.rules.base import TOGETHER, Quantity, Rule
from certkit.checker.rules.decay import DECAY
from certkit.checker.rules.gain_margin import GAIN_DOWN, GAIN_UP
from certkit.checker.rules.phase_margin import PHASE
from certkit.checker.rules.rate import RATE

# Delays cost nothing here. This only keeps the numbers short.
MAX_DELAY = 10**9
STABILITY = Quantity(
    "stability",
    "stability",
    "The loop is stable for all unmodelled dynamics within the stated bound.",
    more_is_better=True,
    needs_stability=False,
    obstacle=lambda st: "without unmodelled dynamics, the rate or the decay says this" * (not st.unmodelled),
)
_SWEPT = "χ stays in a half-plane on each stretch of frequencies"
_ROOTED = "χ has a root, or gets one from a feedback within its radius"
# From a claim, and whether it is about every member, to its bound and its question.
Ask = Callable[[Loop, dict[str, Any], bool], tuple[fmpq, Question]]


def _path(start: fmpq | int, end: fmpq, is_all: bool) -> tuple[fmpq, fmpq]:
    return (min(fmpq(start), end), max(fmpq(start), end)) if is_all else (end, end)


def _compare(size: tuple[fmpq, fmpq], bound: fmpq, is_above: bool) -> None:
    require(size[0] > bound if is_above else size[1] < bound, "the change is on the wrong side of the bound")


def _stability(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    return fmpq(is_all), Question()


def _rate(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bound = positive(claim["bound"], "bound")
    edge = positive(claim["edge"], "edge")
    require(edge**2 <= bound if is_all else edge**2 >= bound, "the edge is on the wrong side of the bound")
    return bound, Question(inset=1 - edge)


def _decay(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    require(loop.statement.is_analogue, "a digital loop has its decay from its rate")
    bound = number(claim["bound"], "bound")
    return bound, Question(inset=bound)


def _gain(way: int, loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bound = nonnegative(claim["bound"], "bound")
    factor = positive(claim["factor"], "factor")
    require(factor**way >= 1, "the factor goes the other way")
    _compare(decibels(factor**way), bound, is_all)
    return bound, Question(kinds.GAIN, loop.port(claim["signal"]), _path(1, factor, is_all))


def _phase(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bound = nonnegative(claim["bound"], "bound")
    turn = positive(claim["turn"], "turn")
    _compare(degrees(1 - turn, turn), bound / 2, is_all)
    return bound, Question(kinds.PHASE, loop.port(claim["signal"]), _path(0, turn, is_all))


def _delay(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bound = fmpq(whole(claim["bound"], MAX_DELAY, "bound"))
    return bound, Question(kinds.DELAY, path=_path(0, bound if is_all else bound + 1, is_all))


def _dead_time(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bound = nonnegative(claim["bound"], "bound")
    return bound, Question(kinds.DEAD_TIME, path=_path(0, bound, is_all))


def _disk(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    size = nonnegative(claim["bound"], "bound")
    require(size <= 2, "the disk holds δ = 2, which is no gain")
    return size, Question(kinds.DISK, loop.port_of(claim), radius=size)


def _sensitivity(loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    peak = positive(claim["bound"], "bound")
    return peak, Question(kinds.SENSITIVITY, loop.port_of(claim), radius=1 / peak)


def _band(is_max: bool, loop: Loop, claim: dict[str, Any], is_all: bool) -> tuple[fmpq, Question]:
    bands = {str(i): band for i, band in enumerate(loop.statement.bands, 1) if band.is_max == is_max}
    require(isinstance(claim["band"], str) and claim["band"] in bands, "band: there is none such")
    band = bands[claim["band"]]
    bound = number(claim["bound"], "bound")
    gain = positive(claim["factor"], "factor")
    _compare(decibels(gain), bound, is_all != is_max)
    kind, radius = (kinds.MOST_GAIN, 1 / gain) if is_max else (kinds.LEAST_GAIN, gain)
    return bound, Question(kind, loop.port(claim["signal"]), radius=radius, band=(band.low, band.high))


# For each quantity: its question, the claim's own fields, and the words for having it.
ASKED: dict[Quantity, tuple[Ask, str, str]] = {
    STABILITY: (_stability, "", ""),
    RATE: (_rate, "bound edge", "a rate of {} {{bound}}"),
    DECAY: (_decay, "bound", "a decay of {} {{bound}}"),
    GAIN_UP: (partial(_gain, 1), "bound signal factor", "an upward gain margin of {} {{bound}} dB"),
    GAIN_DOWN: (partial(_gain, -1), "bound signal factor", "a downward gain margin of {} {{bound}} dB"),
    PHASE: (_phase, "bound signal turn", "a phase margin of {} {{bound}}°"),
    delay_margin.DELAY: (_delay, "bound", "a delay margin of {} {{bound}} whole samples"),
    dead_time_margin.DEAD_TIME: (_dead_time, "bound", "a dead-time margin of {} {{bound}} s"),
    disk_margin.DISK: (_disk, "bound", "a disk margin of {} {{bound}}"),
    sensitivity.SENSITIVITY: (_sensitivity, "bound", "a peak sensitivity of {} {{bound}}"),
    loop_gain.HIGHEST: (
        partial(_band, True),
        "bound band signal factor",
        "a highest loop gain in the band of {} {{bound}} dB",
    ),
    loop_gain.LOWEST: (
        partial(_band, False),
        "bound band signal factor",
        "a lowest loop gain in the band of {} {{bound}} dB",
    ),
}


def _test(quantity: Quantity, is_all: bool, loop: Loop, claim: Any) -> fmpq:
    ask, names, _ = ASKED[quantity]
    optional = "signal" if quantity.at_signals == TOGETHER else ""
    fields(claim, f"rule witness {names} {'' if is_all else 'at'}", "claim", optional)
    bound, question = ask(loop, claim, is_all)
    if is_all:
        sweep.prove(loop, question, claim["witness"])
    else:
        member.refute(loop, question, claim["at"], claim["witness"])
    return bound


def _rule(quantity: Quantity, is_all: bool) -> Rule:
    def test(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
        return _test(quantity, is_all, loop, claim)

    test.__name__ = f"{quantity.name}_{'sweep' if is_all else 'member'}"
    side, who = (quantity.good_side, "every") if is_all else (quantity.bad_side, "some")
    tests = (_SWEPT if is_all else _ROOTED,)
    if quantity is STABILITY:
        word = "stable" if is_all else "unstable"
        return Rule(test, quantity, side, f"{who} loop of the family is {word}, with its unmodelled part", tests, word)
    having = ASKED[quantity][2].format("at least" if side == "lower" else "at most")
    return Rule(test, quantity, side, f"{who} loop of the family has {having}", tests)


RULES = tuple(_rule(quantity, is_all) for quantity in ASKED for is_all in (True, False))
