"""The crossover frequencies and the bandwidth at each signal. They are computed in floating point, and not proved."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from certkit.numerics.arrays import Array
from certkit.report.content.explanation import Explanation
from certkit.report.content.randomness import is_random
from certkit.report.content.seconds import frequency_unit
from certkit.report.content.signals import has_one_row
from certkit.report.numbers import rough
from certkit.report.plots.doubles import UNDRAWABLE, Complex, strict_floats
from certkit.report.plots.drawn import Drawn, drawn_signals, obstacle
from certkit.report.plots.sweep import crossings, decibels, sweep
from certkit.report.text import clipped

_HALF_POWER = -3
# A cell lists so many frequencies. Of more, it has the first ones and the last.
_MOST_LISTED = 3


class Crossover(NamedTuple):
    """Each is a list of frequencies without their unit, or "none"."""

    crossover: str
    bandwidth: str


class Crossovers(NamedTuple):
    """`words` say what the figures are, and of which loop."""

    at: dict[str, Crossover]
    unit: str
    words: str
    # The same figures as labelled lines, for a page without a table of signals.
    lines: list[tuple[str, str]]


def crossovers(explanation: Explanation) -> Crossovers | None:
    """None unless the loop is proved stable, since an unstable one has no bandwidth."""
    v, found, whose = explanation.verified, {}, ""
    if not (v.is_stable and v.statement.m) or obstacle(explanation):
        return None
    for signal in drawn_signals(v)[0]:
        with suppress(*UNDRAWABLE), strict_floats():
            nominal = Drawn(explanation, signal).nominal
            frequencies, (gain,) = sweep([nominal])
            found[signal] = Crossover(*(_listed(x) for x in frequencies_of(frequencies, gain)))
            whose = nominal.words
    noun = "mean loop" if is_random(v.statement) else "loop"
    words = (
        f"Crossover and bandwidth are computed in floating point for the {noun}{whose}, and are not proved. "
        "They are where the loop gain L passes 0 dB, and where L/(1 + L) falls below −3 dB."
    )
    unit = frequency_unit(v.statement)
    lines = [
        (name + f" at {clipped(signal, 60)}" * (not has_one_row(v)), shown + f" {unit}" * (shown != "none"))
        for signal, figures in found.items()
        for name, shown in zip(("Crossover", "Bandwidth"), figures)
    ]
    return Crossovers(found, unit, words, lines) if found else None


def frequencies_of(frequencies: Array, gain: Complex) -> tuple[list[float], list[float]]:
    """Each crossover, and each frequency at which the closed loop's gain falls through half power."""
    x = np.log(frequencies)
    closed = decibels(gain) - decibels(1 + gain) - _HALF_POWER
    at_one, at_half = ([float(np.exp(place)) for place, _ in crossings(x, y, x)] for y in (decibels(gain), closed))
    return at_one, at_half[0 if closed[0] > 0 else 1 :: 2]


def _listed(frequencies: list[float]) -> str:
    words = list(map(rough, frequencies))
    if len(words) > _MOST_LISTED:
        words[_MOST_LISTED - 1 : -1] = ["…"]
    return ", ".join(words) or "none"
