"""The loop gain at one signal throughout a required band. Its rules are those of `frequency.py`."""

from certkit.checker.frequency.question import random_part
from certkit.checker.loop.bands import GainBand
from certkit.checker.rules.base import Quantity, needs_input

HIGHEST, LOWEST = (
    Quantity(
        f"loop_gain_{side}",
        f"{word} loop gain",
        f"The {word} gain around the loop at any frequency of the band, with the loop broken at one signal.",
        more_is_better=side == "min",
        unit="dB",
        requirement="loop_gain",
        obstacle=lambda st: needs_input(st) or random_part(st),
    )
    for side, word in (("max", "highest"), ("min", "lowest"))
)


def quantity_of(band: GainBand) -> Quantity:
    return HIGHEST if band.is_max else LOWEST
