"""What a problem is held to, and the record of one difference from its baseline."""

from fractions import Fraction
from typing import NamedTuple

from certkit.checker.core.rationals import NUMBER, number
from certkit.checker.errors import InputError


class Standard(NamedTuple):
    """The options of `check`. `margins` asks for them even where neither the default nor the baseline does."""

    tolerance: Fraction = Fraction(1, 100)
    strict: bool = False
    solver: str = "auto"
    effort: float = 1
    margins: bool = False


class BaselineChange(NamedTuple):
    """One difference, under a topic.

    That is verdict, cost, margin, rms, scenario, assumption, requirement, weights, gain, model, logs or problem.
    """

    topic: str
    text: str
    regression: bool = False


def read_tolerance(given: str | float) -> Fraction:
    """The exact share that "0.01" or "1%" means."""
    word = str(given).strip().lower()
    digits = "0" * word.startswith(".") + word.removesuffix("%").strip()
    if NUMBER.fullmatch(digits):
        value = number(digits, "tolerance")
        if word.endswith("%") and value >= 0 or 0 <= value < 1:
            return Fraction(int(value.p), int(value.q)) / (100 if word.endswith("%") else 1)
    raise InputError(f"tolerance: {given!r} is neither a share below 1 nor a percentage; write 0.01 or 1%")
