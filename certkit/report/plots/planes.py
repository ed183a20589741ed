"""The Nyquist plot and the Nichols chart. They show the same shapes around the point -1, each in its own axes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, MultipleLocator

from certkit.numerics.arrays import Array
from certkit.report.numbers import nearest
from certkit.report.plots.canvas import GREY, INK, required_colour
from certkit.report.plots.doubles import Complex
from certkit.report.plots.margins import BARS, REGIONS, Margin, outline
from certkit.report.plots.sweep import decibels, steps
from certkit.report.plots.view import Curve, View

# The coordinates of some values of L, and the points after which their line is interrupted.
Projection = Callable[[Complex], tuple[Array, Array, Any]]
# Of L/(1 + L) in dB, for the lines of the Nichols chart.
CLOSED_GAINS = (6, 3, 1, -3, -6, -12)
# The others lie where the margins are drawn.
_LABELLED = (1, -3, -12)
# Values of L further out are drawn at this distance, which is far outside the plot.
_FAR = 1e3
# A step of log L above this was not resolved, as across an undamped pole. A line there would be a false chord.
_JUMP = 1.0
_CIRCLE = np.exp(1j * np.linspace(-math.pi, math.pi, 181))


def nyquist(axes: Any, view: View) -> None:
    """With the mirror image in thin lines."""
    axes.plot(_CIRCLE.real, _CIRCLE.imag, color=GREY, lw=0.7, ls=":")
    for gain, look, _ in view.loops:
        Curve(gain, look | {"lw": 0.6, "alpha": 0.4, "label": "mirror image"}).draw(axes, *_cartesian(gain.conj()))
    _draw(axes, view, _cartesian)
    # Wide enough for a required downward margin of up to 18 dB.
    left = max(2.8, 1.15 * 10 ** (min(_required(view, "gain_down"), 18) / 20))
    axes.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    axes.set(xlim=(-left, 1.3), ylim=(-0.49 * (left + 1.3), 0.49 * (left + 1.3)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))


def nichols(axes: Any, view: View) -> None:
    """The phase is wrapped, so that every turn of the curve is seen against the one critical point."""
    axes.grid(False)
    for level in CLOSED_GAINS:
        closed = 10 ** (level / 20) * _CIRCLE
        phase, size, gaps = _polar(closed / (1 - closed))
        Curve(closed, {"color": "#c5cbd4", "lw": 0.6, "zorder": 1}).draw(axes, phase, size, gaps)
        if level in _LABELLED:
            i = phase.argmin()
            words = f"{level:+}".replace("-", "−")
            axes.text(
                phase[i] + 2, size[i], words, color=GREY, size=7, ha="right" if level > 0 else "left", va="bottom"
            )
    _draw(axes, view, _polar)
    sizes = [min(x.size, 45) for x in view.margins if x.kind.startswith("gain") and x.size and x.size < 60]
    reach = 5 + max(25, *sizes, *(min(_required(view, kind), 200) for kind in ("gain_up", "gain_down")))
    peak = max(decibels(curve.gain).max() for curve in view.loops)
    axes.set(xlabel="phase (°)", ylabel="gain (dB)", xlim=(-360, 0), ylim=(min(-reach, peak - 15), reach))
    axes.xaxis.set_major_locator(MultipleLocator(90))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 10]))


def _required(view: View, kind: str) -> float:
    return max((nearest(x.limit) for x in view.margins if x.kind == kind and x.limit), default=0)


def _cartesian(gain: Complex) -> tuple[Array, Array, Any]:
    near = gain / np.maximum(np.abs(gain) / _FAR, 1)
    return near.real, near.imag, (steps(gain) > _JUMP) & (len(gain) > 2)


def _polar(gain: Complex) -> tuple[Array, Array, Any]:
    phase = np.degrees(np.angle(-gain)) - 180
    return phase, decibels(gain), np.abs(np.diff(phase)) > math.degrees(_JUMP)


def _draw(axes: Any, view: View, project: Projection) -> None:
    for curve in view.loops + view.further:
        curve.draw(axes, *project(curve.gain))
    for margin in view.margins:
        if margin.kind in REGIONS:
            _region(axes, margin, project)
        elif margin.kind in BARS:
            _bar(axes, margin, project)
    axes.plot(*project(np.array([-1 + 0j]))[:2], "+", color=INK, ms=8, zorder=7)


def _region(axes: Any, margin: Margin, project: Projection) -> None:
    if margin.size:
        x, y, gaps = project(outline(margin.kind, margin.size))
        if project is _cartesian or not gaps.any():
            axes.fill(x, y, color=margin.colour, alpha=0.14, lw=0, label=margin.kind)
    if margin.limit is not None:
        edge = outline(margin.kind, nearest(margin.limit))
        look = {"color": required_colour(margin.outcome), "lw": 1, "ls": "--", "label": f"required {margin.kind}"}
        Curve(edge, look).draw(axes, *project(edge))


def _bar(axes: Any, margin: Margin, project: Projection) -> None:
    """A limit that is not met is joined to the bar by a thin line, which the curve crosses."""
    if margin.size is not None:
        x, y, _ = project(outline(margin.kind, margin.size))
        axes.plot(x, y, color=margin.colour, lw=2.6, solid_capstyle="butt", zorder=4, label=margin.kind)
    if margin.limit is None:
        return
    x, y, _ = project(outline(margin.kind, nearest(margin.limit)))
    colour = required_colour(margin.outcome)
    if margin.outcome != "met":
        axes.plot(x, y, color=colour, lw=0.9, zorder=4)
    for end, before in ((-1, -2), (0, 1))[: 2 if margin.kind == "phase" else 1]:
        heading = math.degrees(math.atan2(y[end] - y[before], x[end] - x[before]))
        look = {"color": colour, "marker": (2, 2, heading), "ms": 9, "mew": 1.5, "zorder": 5}
        axes.plot(x[end], y[end], label=f"required {margin.kind}", **look)
