"""The Bode and Nyquist plots of the loop gain at one signal, with the proved margins."""

import math
from typing import Any

import numpy as np
from flint import fmpq
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator, MultipleLocator

from certkit.checker.loop.bands import GainBand
from certkit.numerics.arrays import Array
from certkit.report.content.bounds import enclosure, figure, is_missed, label, quantity_of, split
from certkit.report.content.members import is_family
from certkit.report.content.signals import described, has_one_row, has_several_signals
from certkit.report.numbers import nearest
from certkit.report.plots.canvas import GREEN, GREY, INK, RED, Plot, inline_svg, panels, powers_of_ten, styles
from certkit.report.plots.mean_loop import Complex, Drawn
from certkit.report.text import listed

_GAINS = ("gain_up", "gain_down")
_POINTS = 240
_MOST_DECADES = 9
# The plots end where a dead time has turned the phase by so many radians.
_MOST_TURN = 20
_PAPER = {"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5}
_BAR = {"color": GREEN, "lw": 4, "solid_capstyle": "butt", "zorder": 4}


def bode(axes: Any, drawn: Drawn) -> Plot:
    v, (frequencies, gains) = drawn.verified, _responses(drawn)
    top, bottom = panels(axes, shared=True)
    x, curves = np.log10(frequencies), [(20 * np.log10(np.abs(gain) + 1e-300), _phase(gain)) for gain in gains]
    for loop, (size, phase), style in zip(drawn.loops, curves, styles(len(curves))):
        top.plot(x, size, label=loop.label if len(curves) > 1 else None, **style)
        bottom.plot(x, phase, **style)
    high = max(size.max() for size, _ in curves)
    low = min(size.min() for size, _ in curves)
    reach = max(40, *(nearest(v.bounds.get(f"{name}_upper", fmpq(0))) + 10 for name in map(drawn.name, _GAINS)))
    top.set_ylim(max(min(low - 5, -12), min(high, 0) - reach), min(max(high + 5, 12), max(low, 0) + reach))
    top.axhline(0, color=GREY, lw=0.8)
    for band in _bands(drawn):
        level, (floor, ceiling) = nearest(band.decibels), top.get_ylim()
        ends = [math.log10(math.tau * nearest(end)) if end else x[0] for end in (band.low, band.high)]
        top.fill_between(ends, level, level + (1e4 if band.is_max else -1e4), color=RED, alpha=0.13, lw=1)
        top.set_ylim(min(floor, level - 10), max(ceiling, level + 10))
    low, high = max(min(bottom.get_ylim()[0] - 8, -225), -380), min(max(bottom.get_ylim()[1] + 8, -135), 200)
    for level in (-180, 180):
        bottom.axhline(level, color=GREY, lw=0.8)
    _bars(top, bottom, drawn, x, curves)
    unit = "rad/s" if v.statement.is_analogue or v.statement.dt else "rad/sample"
    top.set(ylabel="gain (dB)")
    bottom.set(xlabel=f"frequency ({unit})", ylabel="phase (°)", xlim=(x[0] - 0.04, x[-1] + 0.04), ylim=(low, high))
    top.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 4, 10]))
    bottom.yaxis.set_major_locator(MultipleLocator(45 if high - low < 200 else 90 if high - low < 400 else 180))
    powers_of_ten(bottom.xaxis)
    proved = _proved(drawn, ["gain_up", "gain_down", "phase"])
    bars = ["A bar is a proved margin, at the crossover that is nearest to instability."]
    words = [_subject(drawn), *drawn.words, *bars * bool(proved)]
    words += ["The loop gain is required to stay out of what is shaded."] * bool(_bands(drawn))
    return Plot("bode", "Bode plot of the loop gain", inline_svg(top, "bode"), proved, words)


def nyquist(axes: Any, drawn: Drawn) -> Plot:
    (_, gains), bounds = _responses(drawn), drawn.verified.bounds
    around = np.exp(1j * np.linspace(-math.pi, math.pi, 91))
    axes.plot(around.real, around.imag, color=GREY, lw=0.7, ls=":")
    for loop, gain, style in zip(drawn.loops, gains, styles(len(gains))):
        gain = np.where(np.abs(gain) < 1e3, gain, np.nan)
        axes.plot(gain.real, gain.imag, label=loop.label, **style)
        axes.plot(gain.real, -gain.imag, **style | {"lw": 0.6, "alpha": 0.45})
    up, down, phase, disk = (
        nearest(bounds.get(f"{drawn.name(kind)}_lower", fmpq(0))) for kind in (*_GAINS, "phase", "disk")
    )
    if up or down or phase:
        arc = -np.exp(1j * np.radians(np.linspace(-1, 1, 61) * min(phase, 180)))
        ends = [-(10 ** (min(down, 40) / 20)), -(10 ** (-min(up, 200) / 20))]
        axes.plot(arc.real, arc.imag, **_BAR | {"lw": 2.2}, label="gain and phase margins (proved)")
        axes.plot(ends, [0, 0], **_BAR | {"lw": 2.2})
    if disk:
        near = (2 - min(disk, 1.99)) / (2 + min(disk, 1.99))
        centre, radius = -(1 / near + near) / 2, (1 / near - near) / 2
        name = f"{label(drawn.verified, 'disk')} (proved)"
        axes.add_patch(Circle((centre, 0), radius, color=GREEN, alpha=0.16, lw=0, label=name))
    axes.plot(-1, 0, "+", color=INK, ms=9, zorder=6)
    axes.set(xlabel="real part", ylabel="imaginary part", xlim=(-3.6, 1.8), ylim=(-1.9, 1.9), aspect="equal")
    proved = _proved(drawn, ["gain_up", "gain_down", "phase", "disk"])
    words = ["The same loop gain, with its mirror image in thin lines. The cross is the point −1."]
    has_bursts = any(side.burst for side in drawn.verified.statement.channels)  # No one curve stands for such a loop.
    words += ["The proved margins keep the curve out of what is green."] * (bool(proved) and not has_bursts)
    return Plot("nyquist", "Nyquist plot", inline_svg(axes, "nyquist"), proved, words)


def _bands(drawn: Drawn) -> list[GainBand]:
    return [band for band in drawn.verified.statement.bands if drawn.signal in band.at]


def _subject(drawn: Drawn) -> str:
    v = drawn.verified
    others = ", and closed at all other signals" * (has_several_signals(v.statement) or not has_one_row(v))
    return f"The loop gain L in floating point, with the loop broken at {described(v, drawn.signal)}{others}."


def _proved(drawn: Drawn, names: list[str]) -> list[str]:
    v, confidence = drawn.verified, drawn.explanation.confidence
    parts = [
        f"the {label(v, name)} is {shown}" for name in names if (shown := enclosure(v, drawn.name(name), ["lower"]))
    ]
    start = ("For every loop of the family" if is_family(v) else "For this loop") + (
        f", with {confidence} confidence" if confidence else ""
    )
    return [f"{start}, at {described(v, drawn.signal)}, {listed(parts)}."] if parts else []


def _responses(drawn: Drawn) -> tuple[Array, list[Complex]]:
    """Frequencies that span the open and the closed loop's poles and resolve their peaks, and each loop's gain."""
    poles = np.concatenate([loop.corners() for loop in drawn.loops])
    dt, sizes = drawn.loops[0].dt, np.abs(poles)
    high = math.pi / dt if dt else 30 * (sizes.max() or 1.0)
    low = max(sizes[sizes > high * 1e-7].min(initial=high / 10) / 30, high / 10**_MOST_DECADES)
    if late := max(loop.dead_time for loop in drawn.loops):
        high = min(high, _MOST_TURN / late)
    ends = [math.tau * nearest(end) for band in _bands(drawn) for end in (band.low, band.high) if end]
    low, high = min([low, *ends]), max([high, *ends])
    sharp = poles[(poles.imag > 0) & (np.abs(poles.real) < 0.1 * sizes)][:40]
    widths = np.maximum(np.abs(sharp.real), 1e-4 * sharp.imag)
    near = (sharp.imag[:, None] + np.outer(widths, (-8, -3, -1, -0.3, 0.3, 1, 3, 8))).ravel()
    grid = np.geomspace(min(low, high / 100), high * 0.995, _POINTS)
    near = np.append(near, np.linspace(0, _MOST_TURN / late, _POINTS) if late else [])
    grid = np.unique([*grid, *near[(near > grid[0]) & (near < grid[-1])]])
    gains = [loop.loop_gain(grid) for loop in drawn.loops]
    if not all(np.isfinite(gain).all() for gain in gains):
        raise OverflowError("the loop gain is past the range of floats")
    return grid, gains


def _phase(gain: Complex) -> Array:
    """In degrees and unwrapped, so that it lies between −360 and 0 where the gain first passes 1, or is nearest."""
    phase = np.degrees(np.unwrap(np.angle(gain)))
    size = np.log(np.abs(gain) + 1e-300)
    nearest_one = [*np.flatnonzero(size[:-1] * size[1:] < 0), np.abs(size).argmin()][0]
    return phase - 360 * math.ceil(phase[nearest_one] / 360 - 0.01)


def _crossings(x: Array, level: Array, other: Array) -> list[tuple[float, float]]:
    """x and the other curve, where the level passes through zero."""
    i = np.flatnonzero(level[:-1] * level[1:] < 0)
    share = level[i] / (level[i] - level[i + 1])
    return list(zip(x[i] + share * (x[i + 1] - x[i]), other[i] + share * (other[i + 1] - other[i])))


def _bars(top: Any, bottom: Any, drawn: Drawn, x: Array, curves: list[tuple[Array, Array]]) -> None:
    v, at_gain_one, at_half_turn = drawn.verified, [], []
    for size, phase in curves:
        half_turn = np.cos(np.radians(phase) / 2)
        at_gain_one += _crossings(x, size, phase)
        at_half_turn += _crossings(x, half_turn, size)
        # The response is real at zero frequency and at half the sampling rate, where it touches the level.
        is_flat = abs(size[1] - size[0]) < abs(x[1] - x[0])
        ends = [0] * bool(is_flat) + [-1] * (drawn.loops[0].dt is not None)
        at_half_turn += [(x[i], size[i]) for i in ends if abs(half_turn[i]) < 0.06]

    def bar(axes: Any, place: float, start: float, way: float, key: str, words: str) -> None:
        end = start + math.copysign(min(nearest(v.bounds[key]), abs(way)), way)
        name = split(key)[0]
        limit = v.statement.required.get(quantity_of(name).requirement)
        missed = limit is not None and is_missed(v, name, limit)
        colour, words = (RED, f"{words}, missed") if missed else (GREEN, words)
        axes.plot([place, place], [start, end], **_BAR | {"color": colour})
        # The label stands on the far side of the critical level, which the curve has left free.
        share = (place - x[0]) / (x[-1] - x[0])
        sides = {"ha": "left" if share < 0.15 else "center" if share < 0.85 else "right"}
        sides["va"] = "bottom" if way > 0 else "top"
        look = {"xytext": (0, math.copysign(4, way)), "textcoords": "offset points", "color": colour, "bbox": _PAPER}
        axes.annotate(words.format(figure(v, key, 3)), (place, start + way), **sides, **look)

    up, down, turn = (f"{drawn.name(kind)}_lower" for kind in (*_GAINS, "phase"))
    for key, sign in ((up, -1), (down, 1)):
        if key in v.bounds and (found := [(sign * size, place) for place, size in at_half_turn if sign * size > 0]):
            distance, place = min(found)
            bar(top, place, sign * distance, -sign * distance, key, f"{'+' if sign < 0 else '−'}{{}} dB")
    if turn in v.bounds and at_gain_one:
        place, angle = min(at_gain_one, key=lambda found: abs(found[1] % 360 - 180))
        bar(bottom, place, angle, 180 - angle % 360, turn, "{}°")
