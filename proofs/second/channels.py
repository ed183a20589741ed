"""A problem's `sensor` or `actuator`."""

from fractions import Fraction
from typing import Any, NamedTuple

from .errors import limit, require
from .matrices import ONE, ZERO
from .rational import Rational, scalar
from .syntax import fields, items, nonnegative, number, text, whole


class Fate(NamedTuple):
    """Of one packet: the state of the chain before it and after it, whether it is lost, and the chance."""

    before: int
    after: int
    lost: bool
    chance: Rational


class Channel:
    def __init__(self, name: str, value: Any, width: int) -> None:
        self.name, self.width = name, width
        wire = dict.fromkeys(("loss", "on_loss", "burst")) | dict.fromkeys(
            ("gain_variance", "noise_rms"), ["0"] * width
        )
        value = fields({"delay": "0", **wire} if value is None else value, "delay " + " ".join(wire))
        self.delay = whole(value["delay"], 2**63, "a delay")
        limit(self.delay, 200, "a delay")
        self.variances = {
            "gain": [nonnegative(x, "a variance") for x in items(value["gain_variance"], width)],
            "additive": [nonnegative(x, "an rms") ** 2 for x in items(value["noise_rms"], width)],
        }
        self.lossy = value["loss"] is not None
        self.bursty = value["burst"] is not None
        require(self.lossy or (value["on_loss"] is None and not self.bursty), "on_loss and burst come with a loss")
        self.loss = nonnegative(value["loss"], "a loss") if self.lossy else ZERO
        require(self.loss < 1, "a loss is < 1")
        self.holds = self.lossy and text(value["on_loss"], "hold", "zero") == "hold"
        self.random = self.lossy or any(self.variances["gain"])
        self.shares, self.most = [ONE], ONE
        if self.bursty:
            self.burst = number(value["burst"])
            require(self.burst >= 1, "a burst is >= 1")
            self.shares = [1 - self.loss, self.loss]
            self.most = self.burst / (self.burst + 1)
            require(0 < self.loss <= self.most, "a chain has this loss and burst")

    def onset(self, share: Fraction) -> Fraction:
        return share / ((1 - share) * self.burst) if self.bursty else share

    def fates(self, onset: Rational | None) -> list[Fate]:
        onset = scalar(self.onset(self.loss)) if onset is None else onset
        fates = [Fate(0, 0, False, scalar(1) - onset), Fate(0, int(self.bursty), True, onset)]
        if self.bursty:
            fates += [Fate(1, 0, False, scalar(1 / self.burst)), Fate(1, 1, True, scalar(1 - 1 / self.burst))]
        return [fate for fate in fates if fate.chance]
