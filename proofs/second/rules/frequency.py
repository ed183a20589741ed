"""The rules in the frequency domain: what each asks of the loop (docs/format/frequency.md)."""

from fractions import Fraction

from ..enclosures import Interval, decibels, turn_in_degrees
from ..errors import require
from ..frequency.every_member import for_every_member
from ..frequency.loop import Question
from ..frequency.one_member import for_one_member
from ..matrices import ONE, ZERO
from ..problem import Port, Problem
from ..syntax import fields, nonnegative, number, positive, text, whole
from .base import Claim
from .one_member import member

# Each quantity's own fields, and the words for its bound.
FORMS = {
    "stability": ("", ""),
    "rate": ("bound edge", "a rate of {}"),
    "decay": ("bound", "a decay of {} /s"),
    "gain_up": ("bound signal factor", "an upward gain margin of {} dB at {{signal}}"),
    "gain_down": ("bound signal factor", "a downward gain margin of {} dB at {{signal}}"),
    "phase": ("bound signal turn", "a phase margin of {} degrees at {{signal}}"),
    "delay": ("bound", "a delay margin of {} whole samples"),
    "dead_time": ("bound", "a dead-time margin of {} s"),
    "disk": ("bound", "a disk margin of {} at {{signal}}"),
    "sensitivity": ("bound", "a peak sensitivity of {} at {{signal}}"),
    "loop_gain_max": ("bound band signal factor", "a highest loop gain of {} dB at {{signal}} in band {{band}}"),
    "loop_gain_min": ("bound band signal factor", "a lowest loop gain of {} dB at {{signal}} in band {{band}}"),
}


def asked(name: str, claim: Claim, problem: Problem, every: bool) -> tuple[Fraction, Question]:
    if name == "stability":
        return Fraction(every), Question()
    bound = number(claim["bound"])
    port = problem.port(claim["signal"]) if "signal" in claim else Port()

    def path(start: Fraction, end: Fraction) -> Interval:
        return (min(start, end), max(start, end)) if every else (end, end)

    def beside(size: Interval, above: bool) -> None:
        require(size[0] > bound if above else size[1] < bound, "a change is on the right side of its bound")

    if name == "decay":
        require(problem.analogue, "the loop is analogue")
        return bound, Question(inset=bound)
    if name.startswith("loop_gain"):
        side = name[-3:]
        numbers = [str(i + 1) for i, band in enumerate(problem.bands) if band.is_max == (side == "max")]
        require(text(claim["band"]) in numbers, "there is such a band")
        band = problem.bands[int(claim["band"]) - 1]
        gain = positive(claim["factor"], "a factor")
        beside(decibels(gain), every == (side == "min"))
        return bound, Question(side, port, radius=gain if side == "min" else 1 / gain, band=(band.low, band.high))
    nonnegative(claim["bound"], "a bound")
    if name == "rate":
        edge = positive(claim["edge"], "an edge")
        require(bound > 0 and (edge * edge <= bound if every else edge * edge >= bound), "the edge gives the bound")
        return bound, Question(inset=1 - edge)
    if name.startswith("gain"):
        factor = positive(claim["factor"], "a factor")
        require((size := factor if name == "gain_up" else 1 / factor) >= 1, "a factor goes its way")
        beside(decibels(size), every)
        return bound, Question("gain", port, path(ONE, factor))
    if name == "phase":
        beside(turn_in_degrees(turn := positive(claim["turn"], "a turn")), every)
        return bound, Question(name, port, path(ZERO, turn))
    if name == "delay":
        return bound, Question(name, path=path(ZERO, ONE * whole(claim["bound"], 10**9, "a delay") + (not every)))
    if name == "dead_time":
        return bound, Question(name, path=path(ZERO, bound))
    require(bound <= 2 if name == "disk" else bound > 0, "a disk is at most 2, and a peak is positive")
    return bound, Question(name, port, radius=bound if name == "disk" else 1 / bound)


def test(claim: Claim, problem: Problem) -> Fraction:
    name, _, way = claim["rule"].rpartition("_")
    optional = "signal" if name in ("disk", "sensitivity") else ""
    fields(claim, f"rule witness {FORMS[name][0]}" + " at" * (way == "member"), optional)
    bound, question = asked(name, claim, problem, way == "sweep")
    if way == "sweep":
        for_every_member(problem, question, claim["witness"])
    else:
        require(problem.is_certain, "the loop has no random part")
        for_one_member(problem, question, member(claim["at"], problem, uses_K=True)[0], claim["witness"])
    return bound
