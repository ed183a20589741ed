"""The Bode plot of a loop gain, with a bar for each margin and a tick at what is required."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator, MultipleLocator

from certkit.numerics.arrays import Array
from certkit.report.numbers import nearest
from certkit.report.plots.canvas import GREY, powers_of_ten, required_colour
from certkit.report.plots.doubles import Complex
from certkit.report.plots.margins import Margin
from certkit.report.plots.sweep import crossings, decibels
from certkit.report.plots.view import View

# The gain is shown for at least so many dB on each side of 0, if it gets there.
_REACH = 40
# Past these degrees a phase runs out of the plot. If a margin lies there, it is wrapped instead.
_PHASES = (-380, 200)
_PAPER = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.5}


class _Bar(NamedTuple):
    """At the logarithm of a frequency, from the level of instability. `way` leads from there to the curve."""

    place: float
    level: float
    way: float


def bode(top: Any, bottom: Any, view: View, unit: str) -> None:
    x = np.log10(view.frequencies)
    bars = _bars(x, view)
    turn = bars.get("phase")
    is_wrapped = bool(turn and not all(_PHASES[0] < end < _PHASES[1] for end in (turn.level, turn.level + turn.way)))
    if turn and is_wrapped:
        bars["phase"] = turn._replace(level=-180)
    for curve in view.loops + view.further:
        phase = _phase(curve.gain) % -360 if is_wrapped else _phase(curve.gain)
        curve.draw(top, x, decibels(curve.gain))
        curve.draw(bottom, x, phase, np.abs(np.diff(phase)) > 270)
    low, high = bottom.dataLim.intervaly
    low = max(min(low - 10, -240), _PHASES[0])
    high = min(max(high + 10, -120), _PHASES[1])
    gains = _gains_shown(view, bars)
    frequencies = _frequencies_shown(x, view, bars, gains)
    bottom.set(xlabel=f"frequency ({unit})", ylabel="phase (°)", xlim=frequencies, ylim=(low, high))
    top.set(ylabel="gain (dB)", xlim=frequencies, ylim=gains)
    for axes, edge in ((top, 0), (bottom, -180), (bottom, 180)):
        axes.axhline(edge, color=GREY, lw=0.8)
    for start, end, level, is_max, outcome in view.required_gains:
        ends = [math.log10(start) if start else x[0], math.log10(end) if end else x[0]]
        top.fill_between(
            ends, level, level + (1e4 if is_max else -1e4), color=required_colour(outcome), alpha=0.15, lw=1
        )
        top.plot(ends, [level, level], color=required_colour(outcome), lw=1.2, label="required loop gain")
    for margin in view.margins:
        if margin.kind in bars:
            neighbour = bars.get({"gain_up": "gain_down", "gain_down": "gain_up"}.get(margin.kind, ""))
            _draw(bottom if margin.kind == "phase" else top, margin, bars[margin.kind], neighbour)
    top.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 4, 10]))
    span = np.ptp(bottom.get_ylim())
    bottom.yaxis.set_major_locator(MultipleLocator(45 if span < 200 else 90 if span < 420 else 180))
    for axes in (top, bottom):
        powers_of_ten(axes.xaxis)
    top.tick_params(labelbottom=False)


def _phase(gain: Complex) -> Array:
    """In degrees and unwrapped, so that it lies between −360 and 0 where the gain first passes 1, or is nearest."""
    phase = np.degrees(np.unwrap(np.angle(gain)))
    size = decibels(gain)
    nearest_one = [*np.flatnonzero(size[:-1] * size[1:] < 0), np.abs(size).argmin()][0]
    return phase - 360 * math.ceil(phase[nearest_one] / 360 - 0.01)


def _gains_shown(view: View, bars: dict[str, _Bar]) -> tuple[float, float]:
    sizes = decibels(np.array([curve.gain for curve in view.loops]))
    low, high = sizes.min(), sizes.max()
    reach = max([_REACH, *(abs(bar.way) + 10 for kind, bar in bars.items() if kind != "phase")])
    levels = [gain.level for gain in view.required_gains]
    floor = max(min(low - 5, -15), min(high, 0) - reach)
    ceiling = min(max(high + 5, 15), max(low, 0) + reach)
    return min([floor, *(level - 10 for level in levels)]), max([ceiling, *(level + 10 for level in levels)])


def _frequencies_shown(x: Array, view: View, bars: dict[str, _Bar], gains: tuple[float, float]) -> tuple[float, float]:
    """Up to a decade beyond where a gain is in the plot. Whole decades more would only crowd the crossovers."""
    sizes = decibels(np.array([curve.gain for curve in view.loops]))
    ends = [math.log10(end) for gain in view.required_gains for end in (gain.low, gain.high) if end]
    places = [*x[((sizes > gains[0]) & (sizes < gains[1])).any(axis=0)], *(bar.place for bar in bars.values()), *ends]
    return max(x[0], min(places, default=x[0]) - 1) - 0.04, min(x[-1], max(places, default=x[-1]) + 1) + 0.04


def _bars(x: Array, view: View) -> dict[str, _Bar]:
    """For each kind of margin, the crossover of any of the loops that is nearest to instability."""
    at_gain_one, at_half_turn = [], []
    for curve in view.loops:
        size, phase = decibels(curve.gain), _phase(curve.gain)
        half_turn = np.cos(np.radians(phase) / 2)
        at_gain_one += crossings(x, size, phase)
        at_half_turn += crossings(x, half_turn, size)
        # The response is real at zero frequency and at half the sampling rate, where it touches the level.
        is_flat = abs(size[1] - size[0]) < abs(x[1] - x[0])
        ends = [0] * bool(is_flat) + [-1] * view.is_digital
        at_half_turn += [(x[i], size[i]) for i in ends if abs(half_turn[i]) < 0.06]
    found = {
        "gain_up": [_Bar(place, 0, size) for place, size in at_half_turn if size < 0],
        "gain_down": [_Bar(place, 0, size) for place, size in at_half_turn if size > 0],
        "phase": [_Bar(place, 360 * (angle // 360) + 180, angle % 360 - 180) for place, angle in at_gain_one],
    }
    return {kind: min(bars, key=lambda bar: abs(bar.way)) for kind, bars in found.items() if bars}


def _draw(axes: Any, margin: Margin, bar: _Bar, neighbour: _Bar | None) -> None:
    """The label keeps clear of a neighbour, which stands on its side of the level."""
    place, level, way = bar
    if margin.limit is not None:
        height = level + math.copysign(min(nearest(margin.limit), 1e3), way)
        look = {"color": required_colour(margin.outcome), "ms": 15, "mew": 1.5, "zorder": 5}
        axes.plot(place, height, "_", label=f"required {margin.kind}", **look)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, height - (high - low) / 20), max(high, height + (high - low) / 20))
    if margin.size is None:
        return
    end = level + math.copysign(min(margin.size, abs(way)), way)
    look = {"color": margin.colour, "lw": 4, "solid_capstyle": "butt", "zorder": 4}
    axes.plot([place, place], [level, end], label=margin.kind, **look)
    sign = {"gain_up": "+", "gain_down": "−"}.get(margin.kind, "")
    words = f"{sign}{margin.figure}{margin.unit}" + f", {margin.outcome}" * (margin.outcome != "met")
    # The label stands on the far side of the critical level, which the curve has left free.
    left, right = axes.get_xlim()
    share = (place - left) / (right - left)
    sides = {"ha": "left" if share < 0.2 else "center" if share < 0.8 else "right"}
    if neighbour and abs(neighbour.place - place) < 0.2 * (right - left) and 0.25 < share < 0.75:
        sides["ha"] = "left" if neighbour.place < place else "right"
    sides["va"] = "bottom" if way < 0 else "top"
    offset = {"xytext": (0, math.copysign(3, -way)), "textcoords": "offset points"}
    axes.annotate(words, (place, level), color=margin.colour, bbox=_PAPER, zorder=6, **sides, **offset)
