"""The poles and the step response of the mean loop, and the mean square of any loop with known noise."""

import math
from typing import Any

import numpy as np
from flint import fmpq
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from scipy.linalg import expm

from certkit.checker.loop.family import STATED
from certkit.numerics.arrays import Array
from certkit.numerics.stein import SignedMap
from certkit.report.content.bounds import enclosure, figure
from certkit.report.content.members import at_the_middle, claim_of, is_family, point_of, where
from certkit.report.content.randomness import is_random
from certkit.report.content.requirements import deciding_bound, is_unstable, pace
from certkit.report.content.signals import described
from certkit.report.numbers import log10, nearest, outward, root_above
from certkit.report.plots.canvas import BLUE, GREY, INK, RED, Plot, decades, drawable, inline_svg, panels, styles
from certkit.report.plots.curves import horizon, log_mean_square
from certkit.report.plots.drawn import MEAN_ONLY, Drawn
from certkit.report.plots.pace import bound_colour, draw_required_slope, required_pace
from certkit.report.text import listed
from certkit.search.family.sample import Member, Sample, Sampler

_MOST_SIGNALS = 4
_MOST_ANALOGUE_STATES = 20
_COLOURS = (INK, "#c2681a", GREY, "#a39a2a")


def poles(axes: Any, drawn: Drawn) -> Plot:
    v, proved = drawn.verified, []
    found = [loop.poles() for loop in drawn.loops]
    if v.statement.is_analogue:
        found = [places.real + 1j * places.imag / math.tau for places in found]
    required, colour = required_pace(v), bound_colour(v)
    for loop, places, style, mark in zip(drawn.loops[::-1], found[::-1], styles(len(found))[::-1], "x+1"):
        axes.plot(places.real, places.imag, mark, color=style["color"], ms=7, mew=1.4, label=loop.label, zorder=4)
    noun = "mean loop" if is_random(v.statement) else "loop"
    every = f"Every pole of each {noun} of the family" if is_family(v) else f"Every pole of the {noun}"
    confidence = f", with {drawn.explanation.confidence} confidence" * bool(drawn.explanation.confidence)
    if v.statement.is_analogue:
        axes.axvline(0, color=GREY, lw=1.2, ls=":", label="edge of stability")
        if v.is_stable and "decay_lower" in v.bounds:
            axes.axvline(-nearest(v.bounds["decay_lower"]), color=colour, lw=1.4, ls="--", label="bound (proved)")
            proved = [f"{every} has a real part of at most −{figure(v, 'decay_lower', 4)} /s."]
        if required:
            axes.axvline(required.slope * math.log(10) / 2, **required.look)
        axes.margins(0.1)
        reach = max(max(1.15 * np.abs(places.imag).max(), 0.03 * np.abs(places).max()) for places in found) or 1.0
        axes.set(xlabel="real part (1/s)", ylabel="imaginary part (Hz)", ylim=(-reach, reach))
    else:
        axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY, lw=1.2, ls=":", label="edge of stability"))
        if v.is_stable and "rate_upper" in v.bounds:
            radius = root_above(v.bounds["rate_upper"])
            axes.add_patch(Circle((0, 0), nearest(radius), color=colour, alpha=0.16, lw=0, label="bound (proved)"))
            proved = [f"{every} has a modulus of at most {outward(radius, True, [fmpq(1)], 4)}{confidence}."]
        if required:
            allowed = 10 ** min(required.slope * nearest(v.statement.dt or fmpq(1)) / 2, 1)
            axes.add_patch(Circle((0, 0), allowed, fill=False, **required.look))
        reach = 1.1 * max(1, *(np.abs(places).max() for places in found))
        axes.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
        axes.set(xlim=(-1.4 * reach, 1.4 * reach), ylim=(-reach, reach))
    words = ["The poles in floating point, with any that a zero hides."]
    words += ["The unmodelled dynamics are left out."] * bool(v.statement.unmodelled)
    words += drawn.words if not v.statement.m else [MEAN_ONLY] * is_random(v.statement)
    return Plot(
        "poles", "Poles of the closed loop" if v.statement.m else "Poles", inline_svg(axes, "poles"), proved, words
    )


def step_response(axes: Any, drawn: Drawn) -> Plot:
    e, st = drawn.explanation, drawn.verified.statement
    top, bottom = panels(axes, shared=True)
    noun, names = ("output", e.outputs) if st.outputs else ("state", e.states)
    labels = [drawable(name, f"{noun} {i}") for i, name in enumerate(names[:_MOST_SIGNALS], 1)]
    responses = [loop.step_response(_duration(drawn)) for loop in drawn.loops]
    shape = {"drawstyle": "steps-post"} if not st.is_analogue and len(responses[0][0]) < 80 else {}
    for loop, (times, y, u), style in zip(drawn.loops, responses, styles(len(responses))):
        bottom.plot(times, 1 - u[:, 0], label=loop.label if len(responses) > 1 else None, **style, **shape)
        if len(names) == 1:
            top.plot(times, y[:, 0], **style, **shape)
    times, y, _ = responses[0]
    for i, colour in zip(range(len(names) if len(names) > 1 else 0), _COLOURS):
        top.plot(times, y[:, i], color=colour, lw=1.4, label=labels[i], **shape)
    unit = "time (s)" if st.is_analogue or st.dt else "step"
    top.set(ylabel=f"{noun}s" if len(names) > 1 else drawable(names[0], noun))
    bottom.set(xlabel=unit, ylabel="counteraction", xlim=(0, times[-1]))
    bottom.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for panel in (top, bottom):
        panel.yaxis.set_major_locator(MaxNLocator(4))
    shown = listed([name + f" ({label})" * (label != name and len(names) > 1) for name, label in zip(names, labels)])
    whose = f", in the loop that is {drawn.loops[0].label}" * (len(names) > 1 and len(responses) > 1)
    words = [
        f"A unit step is added at {described(e.verified, drawn.signal)}. Above is the mean response of {shown}{whose}.",
        "Below is the part of the step that the loop takes back, which is the step response of L/(1 + L).",
    ]
    words += ["The unmodelled dynamics are left out."] * bool(st.unmodelled)
    words += ["No limit is applied."] * any(part.limits for part in e.verified.loop.equations)
    words += ["Only the sampling instants are drawn; the plant can swing further between them."] * st.is_sampled
    return Plot("step", "Step response", inline_svg(top, "step", columns=4 if len(responses) == 1 else 2), [], words)


def mean_square(axes: Any, drawn: Drawn) -> Plot:
    """Noise and losses can make it grow while every pole of the mean loop is stable."""
    v = drawn.verified
    st = drawn.verified.statement
    key = deciding_bound(drawn.verified)
    at = claim_of(v, key).get("at", {}) if key else {}
    sample = Sampler(v.loop, STATED)(Member(tuple(point_of(v, at))))
    if st.is_analogue:
        times, logs = _analogue_mean_square(sample)
    else:
        step = SignedMap(sample.square.mT)
        times, logs = log_mean_square(step, horizon(step, sample.growth / math.log(10)))
        times = times * (nearest(st.dt) if st.dt else 1)
    name = pace(v)
    fails = is_unstable(v)
    proved = []
    axes.plot(times, logs, color=RED if fails else BLUE, lw=2, label="mean square (illustration)")
    side = "upper" if st.is_analogue == fails else "lower"
    if (fails or v.is_stable) and (bound := v.bounds[f"{name}_{side}"]) != 0:
        slope = -2 * nearest(bound) / math.log(10) if st.is_analogue else log10(bound) / nearest(st.dt or fmpq(1))
        gaps = logs - slope * times
        height = gaps.min() - 0.5 if fails else gaps.max() + 0.5
        axes.plot(
            times,
            slope * times + height,
            color=INK if fails else bound_colour(v),
            lw=1.3,
            ls="--",
            label="slope (proved)",
        )
        place = where(v, f"{name}_{side}")
        proved = [f"The {name} is {enclosure(v, name, [side])}{place}. That fixes only the line's slope."]
    draw_required_slope(axes, v, times)
    axes.set(xlabel="time (s)" if st.is_analogue or st.dt else "step", ylabel="mean square of the state")
    decades(axes)
    member = where(v, key) if key and at else at_the_middle(v)
    words = [f"The mean square of the loop's whole state in floating point{member}, from a random start of size 1."]
    words += ["The additive noise is left out."] * st.has_additive_noise
    title = "How the state grows" if fails else "How the state decays" if v.is_stable else "How the state moves"
    return Plot("state", title, inline_svg(axes, "state"), proved, words)


def _analogue_mean_square(sample: Sample) -> tuple[Array, Array]:
    if sample.size > _MOST_ANALOGUE_STATES:
        raise OverflowError("the loop is too large to draw")
    drift, *noises = sample.square
    one = np.eye(sample.size)
    generator = np.kron(drift, one) + np.kron(one, drift) + sum(np.kron(f, f) for f in noises)
    times = np.linspace(0, 12 / max(abs(sample.growth), 1e-6 * np.abs(drift).max(), 1e-30), 200)
    step = expm(generator * times[1])
    moments = [one.ravel() / sample.size]
    for _ in times[1:]:
        moments.append(step @ moments[-1])
    return times, np.log10(np.array(moments) @ one.ravel())


def _duration(drawn: Drawn) -> float:
    """Long enough for the slowest mode to settle, or to show that it does not."""
    if drawn.is_by_frequency:
        late = max(loop.dead_time for loop in drawn.loops)
        bounds = drawn.verified.bounds
        decay = nearest(bounds.get("decay_upper", bounds.get("decay_lower", fmpq(0))))
        return min(2 * late + (5 / decay if decay > 0 else 3 / -decay), 1_000 * late) if decay else 30 * late
    speeds = np.concatenate([loop.speeds(loop.poles()) for loop in drawn.loops])
    dt = drawn.loops[0].dt
    if not len(speeds):
        return (len(drawn.loops[0].a) + 2) * (dt or 1.0)
    slowest = speeds[speeds.real.argmax()]
    speed = max(abs(slowest.real), abs(slowest.imag) / 40, 1e-7 * np.abs(speeds).max())
    return (3 if slowest.real > 0 else 5) / speed if speed else 20 * (dt or 1.0)
