"""One figure for each signal: its loop gain as a Bode plot, a Nyquist plot and a Nichols chart, with its margins."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from certkit.checker.kernel import Verified
from certkit.report.content.bounds import enclosure, is_missed, key_of, label, quantity_of
from certkit.report.content.members import is_family, where
from certkit.report.content.seconds import frequency_unit
from certkit.report.content.signals import described, has_one_row, has_several_signals
from certkit.report.numbers import nearest
from certkit.report.plots.bode import bode
from certkit.report.plots.canvas import GREEN, RED, Plot, inline_svg, required_colour, styles
from certkit.report.plots.drawn import Drawn
from certkit.report.plots.margins import (
    BARS,
    REGIONS,
    Margin,
    RequiredGain,
    drawn_delay,
    is_inside,
    margins_at,
    required_gains,
)
from certkit.report.plots.planes import CLOSED_GAINS, nichols, nyquist
from certkit.report.plots.sweep import decibels, sweep
from certkit.report.plots.view import Curve, View
from certkit.report.text import listed

# The curve with a required delay is drawn above this gain. Its further turns would hide the loop's own.
_NEAR_ONE = 0.4
# A line of the legend has room for about so many letters.
_LEGEND_LETTERS = 165
# In inches: the figure without its legend, a line of that, and each panel's left and lower edge, width and height.
_WIDTH = 10.2
_HEIGHT = 2.8
_LEGEND_ROW = 0.18
_PANELS = {
    "gain": (0.72, 1.5, 3.74, 1.05),
    "phase": (0.72, 0.45, 3.74, 0.93),
    "nyquist": (5.1, 0.45, 2.15, 2.1),
    "nichols": (7.88, 0.45, 2.25, 2.1),
}


def loop_figure(name: str, is_first: bool, signals: list[str], axes: Any, drawn: Drawn) -> Plot:
    """It stands for all these signals. The caption of the first says how to read them all."""
    v, figure = drawn.verified, axes.figure
    view = view_of(drawn)
    handles = list(_legend(view))
    columns = _LEGEND_LETTERS // (max(len(handle.get_label()) for handle in handles) + 6)
    axes.remove()
    panels = _panels(figure, math.ceil(len(handles) / columns))
    bode(panels["gain"], panels["phase"], view, frequency_unit(v.statement))
    nyquist(panels["nyquist"], view)
    nichols(panels["nichols"], view)
    for key, title in {"gain": "Bode", "nyquist": "Nyquist", "nichols": "Nichols"}.items():
        panels[key].set_title(title, loc="left", fontsize=9, fontweight="bold", pad=3)
    svg = inline_svg(panels["gain"], name, columns, handles)
    words = [_subject(drawn), *drawn.words, *_reading_aid(view)] if is_first else drawn.words or [_subject(drawn)]
    if view.required_gains:
        words.append("The loop gain is required to stay out of what is shaded in the Bode plot.")
    proved = [*_proved(drawn, view.margins), *_missed(v, drawn.signal, view.margins)]
    title = f"Loop gain at {listed([described(v, signal) for signal in signals])}"
    return Plot(name, title, svg, proved, words, is_wide=True)


def _panels(figure: Any, legend_rows: int) -> dict[str, Any]:
    """They have fixed places, since finding these would take as long as drawing."""
    height = _HEIGHT + _LEGEND_ROW * legend_rows
    figure.set_layout_engine("none")
    figure.set_size_inches(_WIDTH, height)
    return {
        key: figure.add_axes((left / _WIDTH, bottom / height, wide / _WIDTH, tall / height), label=key)
        for key, (left, bottom, wide, tall) in _PANELS.items()
    }


def view_of(drawn: Drawn) -> View:
    v = drawn.verified
    margins = margins_at(v, drawn.signal)
    gains = list(required_gains(v, drawn.signal))
    delays = [(margin, *delay) for margin in margins if (delay := drawn_delay(v, margin))[0]]
    ends = [end for gain in gains for end in (gain.low, gain.high)]
    frequencies, responses = sweep(drawn.loops, ends, max((seconds for _, seconds, _ in delays), default=0))
    looks = styles(len(responses))
    loops = [Curve(gain, look | {"label": loop.label}) for loop, gain, look in zip(drawn.loops, responses, looks)]
    further = []
    for margin, seconds, words in delays:
        look = {"color": required_colour(margin.outcome), "lw": 1.1, "ls": ":"}
        late = responses[drawn.worst_for(margin.kind)] * np.exp(-1j * math.tau * frequencies * seconds)
        further.append(Curve(late, look | {"label": words}, np.abs(late) > _NEAR_ONE))
    for gain in responses:
        if (inside := _misses(frequencies, gain, margins, gains)).any():
            look = {"color": RED, "lw": 4.5, "alpha": 0.55, "label": "where the curve misses a limit"}
            further.append(Curve(gain, look | {"marker": "o" * int(inside.sum() == 1)}, inside))
    return View(frequencies, loops, further, margins, gains, drawn.nominal.dt is not None)


def _misses(frequencies: Any, gain: Any, margins: list[Margin], gains: list[RequiredGain]) -> np.ndarray:
    """The points of a curve that are in a region or a band which is proved to be missed."""
    inside = np.zeros(len(gain), bool)
    for margin in margins:
        if margin.outcome == "missed" and margin.kind in REGIONS and margin.limit is not None:
            inside |= is_inside(margin.kind, nearest(margin.limit), gain)
    for low, high, level, is_max, outcome in gains:
        # The ends are points of the grid, but for rounding.
        within = (frequencies >= low * (1 - 1e-9)) & (frequencies <= high * (1 + 1e-9))
        inside |= within & ((decibels(gain) > level) == is_max) & (outcome == "missed")
    return inside


def _legend(view: View) -> Iterator[Any]:
    looks = {curve.look["label"]: curve.look for curve in view.loops + view.further}
    yield from (Line2D([], [], **look) for look in looks.values())
    met = [margin for margin in view.margins if margin.outcome == "met"]
    for colour in dict.fromkeys(x.colour for x in met if x.kind in BARS):
        yield Line2D(
            [], [], color=colour, lw=3.5, label="margin (proved)" if colour == GREEN else "margin (not required)"
        )
    yield from (Patch(color=x.colour, alpha=0.16, lw=0, label=f"{x.name} (proved)") for x in met if x.kind in REGIONS)
    ticks = [x.demand for x in met if x.limit is not None and x.kind in BARS]
    if ticks:
        look = {"color": required_colour("met"), "ls": "", "marker": "|", "ms": 9, "mew": 1.5}
        yield Line2D([], [], label=f"required: {', '.join(dict.fromkeys(ticks))}", **look)
    for margin in view.margins:
        if margin.outcome != "met":
            yield Line2D([], [], color=margin.colour, lw=3.5, label=margin.shortfall)
        elif margin.kind in REGIONS and margin.limit is not None:
            words = f"required {margin.name}: {margin.demand}"
            yield Line2D([], [], color=required_colour("met"), lw=1, ls="--", label=words)
    for outcome in dict.fromkeys(gain.outcome for gain in view.required_gains):
        yield Patch(color=required_colour(outcome), alpha=0.15, label=f"limit on the loop gain: {outcome}")


def _subject(drawn: Drawn) -> str:
    v = drawn.verified
    others = " and closed at all other signals" * (has_several_signals(v.statement) or not has_one_row(v))
    return f"The loop gain L in floating point, with the loop broken there{others}."


def _reading_aid(view: View) -> list[str]:
    levels = listed([str(level).replace("-", "−") for level in CLOSED_GAINS])
    words = [f"The cross is the point −1. On the Nichols chart's grey lines, L/(1 + L) has {levels} dB."]
    if view.margins:
        words.append(
            "A bar reaches from the edge of stability as far as the margin, and a tick marks what is required. "
            "Red is missed, and amber undecided. In the Bode plot a bar stands at the crossover nearest to instability."
        )
    return words


def _proved(drawn: Drawn, margins: list[Margin]) -> list[str]:
    v, confidence = drawn.verified, drawn.explanation.confidence
    parts = [
        f"the {x.name} is {enclosure(v, drawn.name(x.kind), [quantity_of(x.kind).good_side])}"
        for x in margins
        if x.kind in (*BARS, *REGIONS) and x.size is not None and x.outcome != "missed"
    ]
    start = "For every loop of the family" if is_family(v) else "For this loop"
    start += f", with {confidence} confidence" if confidence else ""
    return [f"{start}, {listed(parts)}."] if parts else []


def _missed(v: Verified, signal: str, margins: list[Margin]) -> Iterator[str]:
    """Those of the signal, and those of all inputs together or of a link, which no one curve shows."""
    if margins and v.findings["stability"] == "refuted":
        yield f"{'Some loop of the family' if is_family(v) else 'The loop'} is unstable, and so has no margin."
    for margin in margins:
        quantity = quantity_of(margin.kind)
        name = f"{margin.kind}.{signal}" if quantity.at_signals else margin.kind
        if margin.outcome == "missed" and margin.size is not None:
            shown = enclosure(v, name, [quantity.bad_side]) + where(v, key_of(name, quantity.bad_side))
            yield f"The {margin.name} is {shown}, which misses {margin.demand}."
    drawn = {margin.kind for margin in margins if margin.outcome == "missed"}
    for kind in ("disk", "sensitivity", "dead_time", "delay", "loss") if signal in v.statement.inputs else ():
        limit = v.statement.required.get(quantity_of(kind).requirement)
        if kind not in drawn and limit is not None and is_missed(v, kind, limit):
            yield f"The whole loop misses its required {label(v, kind)}, which this signal's curve cannot show."
