"""What is proved and required at one signal, as shapes that the loop gain stays out of, and in which colour."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.report.content.bounds import figure, is_met, is_missed, key_of, label, quantity_of
from certkit.report.content.margin_table import row_at
from certkit.report.content.signals import COLUMNS, of_the_one_loop
from certkit.report.numbers import exact, nearest, rough
from certkit.report.plots.canvas import COLOURS, GREY
from certkit.report.plots.doubles import Complex

BARS = ("gain_up", "gain_down", "phase")
REGIONS = ("disk", "sensitivity")
_UNITS = {"gain_up": " dB", "gain_down": " dB", "phase": "°", "dead_time": " s", "delay": " samples"}
# Shapes end far outside every plot: at so many dB, just short of the disk that is a half-plane, and at this radius.
_MOST_DECIBELS = 200
_WIDEST_DISK = 1.99
_WIDEST_CIRCLE = 1e3
_AROUND = np.exp(1j * np.linspace(-math.pi, math.pi, 241))


class Margin(NamedTuple):
    """One margin to draw.

    `size` is the bound that decides: the bad side's if the limit is missed, and else the good side's. `limit` is None
    where nothing is required. `outcome` is then "met", as it is what is proved that is drawn.
    """

    kind: str
    name: str
    size: float | None
    figure: str
    limit: fmpq | None
    outcome: str
    colour: str
    # False where the limit is missed, and required only at other signals.
    is_held: bool = True

    @property
    def unit(self) -> str:
        return _UNITS.get(self.kind, "")

    @property
    def demand(self) -> str:
        assert self.limit is not None
        return f"{exact(self.limit, 4)}{self.unit}"

    @property
    def shortfall(self) -> str:
        """For the legend."""
        return f"{self.name} {self.outcome}: {self.demand} required{' elsewhere' * (not self.is_held)}"


class RequiredGain(NamedTuple):
    """A limit on the loop gain in dB, between two frequencies in Hz."""

    low: float
    high: float
    level: float
    is_max: bool
    outcome: str


def margins_at(v: Verified, signal: str) -> list[Margin]:
    """Those of its row, and a required delay if the whole loop passes through the signal.

    Where anything falls short, a margin of which nothing is required is grey, so that it does not read as a pass.
    """
    found = []
    for kind, cell in row_at(v, signal).cells.items():
        limit = v.statement.required.get(COLUMNS[kind].requirement) if cell.is_held or cell.mark else None
        if limit is not None or kind != "sensitivity":
            found.append(_margin(v, f"{kind}.{signal}", limit)._replace(is_held=cell.is_held))
    for kind in ("dead_time", "delay") if signal in of_the_one_loop(v.statement) else ():
        if (limit := v.statement.required.get(quantity_of(kind).requirement)) is not None:
            found.append(_margin(v, kind, limit))
    outcomes = {margin.outcome for margin in found} | {gain.outcome for gain in required_gains(v, signal)}
    if outcomes - {"met"}:
        found = [margin._replace(colour=GREY) if margin.limit is None else margin for margin in found]
    return [margin for margin in found if margin.size is not None or margin.limit is not None]


def required_gains(v: Verified, signal: str) -> Iterator[RequiredGain]:
    for i, band in enumerate(v.statement.bands, 1):
        for at, name in zip(band.at, v.limited(f"loop_gain.{i}")):
            if at == signal:
                low, high, level = map(nearest, (band.low, band.high, band.decibels))
                yield RequiredGain(low, high, level, band.is_max, _outcome(v, name, band.decibels))


def drawn_delay(v: Verified, margin: Margin) -> tuple[float, str]:
    """The further delay in seconds that shows a margin on a delay, and the words for it; zero for any other margin.

    Of a missed one it is the delay that fails, since a loop can be stable again at the longer one that is required.
    """
    if margin.kind not in ("dead_time", "delay") or not margin.limit:
        return 0.0, ""
    step = nearest(v.statement.dt or fmpq(1)) if margin.kind == "delay" else 1.0
    if margin.outcome != "missed" or margin.size is None:
        return step * nearest(margin.limit), f"with the required delay of {margin.demand}"
    failing = margin.size + (margin.kind == "delay")
    return step * failing, f"with a further delay of {rough(failing)}{margin.unit}"


def outline(kind: str, size: float) -> Complex:
    """The values of L at which a change within this margin closes the loop on -1; of a region, its edge."""
    if kind == "phase":
        return -np.exp(1j * np.radians(np.linspace(-1, 1, 61) * min(size, 179.9)))
    if kind == "disk":
        change = min(size, _WIDEST_DISK) / 2 * _AROUND
        return -(1 + change) / (1 - change)
    if kind == "sensitivity":
        return _AROUND / max(size, 1 / _WIDEST_CIRCLE) - 1
    exponent = min(size, _MOST_DECIBELS) / 20 * (1 if kind == "gain_down" else -1)
    return -np.array([1, 10**exponent], complex)


def is_inside(kind: str, size: float, gain: Complex) -> np.ndarray:
    """Where a loop gain is in the region of a disk margin or of a peak sensitivity."""
    return 2 * np.abs(1 + gain) < size * np.abs(1 - gain) if kind == "disk" else size * np.abs(1 + gain) < 1


def _outcome(v: Verified, name: str, limit: fmpq | None) -> str:
    """An unstable loop has no margin at all."""
    if limit is None or is_met(v, name, limit):
        return "met"
    return "missed" if is_missed(v, name, limit) or v.findings["stability"] == "refuted" else "undecided"


def _margin(v: Verified, name: str, limit: fmpq | None) -> Margin:
    kind = name.partition(".")[0]
    quantity = quantity_of(name)
    outcome = _outcome(v, name, limit)
    key = key_of(name, quantity.bad_side if outcome == "missed" else quantity.good_side)
    size, shown = (nearest(v.bounds[key]), figure(v, key, 3)) if key in v.bounds else (None, "")
    return Margin(kind, label(v, kind), size, shown, limit, outcome, COLOURS[outcome])
