"""The mean square of a discrete plant under a state gain, in time and against the level of the noise."""

import math
from typing import Any

from flint import fmpq, fmpq_mat
from matplotlib.ticker import MaxNLocator

from certkit.report.content.bounds import figure
from certkit.report.content.explanation import Explanation
from certkit.report.content.members import is_family, where
from certkit.report.numbers import log10, nearest
from certkit.report.plots.canvas import BLUE, GREEN, GREY, INK, RED, Plot, decades, inline_svg
from certkit.report.plots.curves import horizon, log_mean_square, rates
from certkit.report.plots.doubles import approx
from certkit.report.plots.member import DrawnMember, drawn_member
from certkit.report.plots.pace import bound_colour, draw_required_slope, required_pace

_MOST_WORK = 10**9
_WIDEST_MARGIN = 1e6


def _member(explanation: Explanation) -> DrawnMember:
    st = explanation.verified.statement
    if (st.k + 1) * st.n**3 > _MOST_WORK:
        raise OverflowError("the loop is too large to draw")
    return drawn_member(explanation.verified)


def _conditions(explanation: Explanation) -> str:
    """What a proved statement in a caption must not be read without."""
    additive = ", without the additive noise" * (explanation.verified.statement.additive is not None)
    return (f", with {explanation.confidence} confidence" if explanation.confidence else "") + additive


def in_time(axes: Any, explanation: Explanation) -> Plot:
    v, member = explanation.verified, _member(explanation)
    step, stability = member.step(), v.findings["stability"]
    pace = {"proved": "rate_upper", "refuted": "rate_lower"}.get(stability)
    rate = v.bounds[pace] if pace and v.document["gain"] is not None else fmpq(*step.radius().as_integer_ratio())
    steps = horizon(step, log10(rate) if rate else -math.inf)
    times, logs = log_mean_square(step, steps)
    colour = RED if stability == "refuted" else BLUE
    axes.plot(times, logs, color=colour, lw=2, marker="o" * (len(times) < 8), label="mean square (illustration)")
    proved = []
    drawn = [f"The mean square E|x|² in floating point{member.words}, from a random start of size 1."]
    if len(times) == 1 or 2 * times[-1] - times[-2] <= steps:
        drawn.append("The curve ends where it reaches zero.")
    if v.statement.additive is not None:
        drawn.append("The additive noise is left out.")
    if stability == "proved":
        proved = _decay(axes, explanation, times, logs)
    elif stability == "refuted":
        proved = _growth(axes, explanation, times, logs)
        if v.statement.k:
            _without_noise(axes, member, steps)
    draw_required_slope(axes, v, times, nearest(v.statement.dt or fmpq(1)))
    step_name = f"step (of {nearest(v.statement.dt):.4g} s)" if v.statement.dt else "step"
    axes.set(xlabel=step_name, ylabel="mean square of the state", xlim=(-0.02 * steps, steps))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    decades(axes)
    title = {"proved": "How the state decays", "refuted": "How the state grows"}.get(stability, "How the state moves")
    if stability == "refuted" and logs[-1] < 0.1:
        title = "How the state fails to settle"
    return Plot("state", title, inline_svg(axes, "state"), proved, drawn)


def _decay(axes: Any, explanation: Explanation, times: Any, logs: Any) -> list[str]:
    v = explanation.verified
    proved = [f"The long-run factor is at most {figure(v, 'rate_upper')} a step{_conditions(explanation)}."]
    if v.bounds["rate_upper"] == 0:
        return proved
    line = times * log10(v.bounds["rate_upper"])
    axes.plot(times, line + (logs - line).max() + 0.5, color=bound_colour(v), lw=1.3, ls="--", label="slope (proved)")
    return [*proved, "That is the slope of the dashed line; its height means nothing."]


def _growth(axes: Any, explanation: Explanation, times: Any, logs: Any) -> list[str]:
    v = explanation.verified
    conditions = where(v, "rate_lower") + _conditions(explanation)
    if v.document["gain"] is None:
        return [f"Under no controller does the mean square go to zero from every start{conditions}."]
    line = times * log10(v.bounds["rate_lower"])
    axes.plot(times, line + (logs - line).min() - 0.5, color=INK, lw=1.2, ls="--", label="least growth (slope proved)")
    return [
        f"From some start, the long-run factor is at least {figure(v, 'rate_lower')} a step{conditions}. "
        "That is the slope of the dashed line; its height means nothing."
    ]


def _without_noise(axes: Any, member: DrawnMember, steps: int) -> None:
    """The loop that an ordinary analysis sees. It may leave the plot at the bottom."""
    noiseless = member.step(0.0)
    if noiseless.factors.any():
        low, high = axes.get_ylim()
        label = "noise at its mean" if member.mean.any() and not member.scales_mean else "without the noise"
        axes.plot(*log_mean_square(noiseless, steps), color=GREY, lw=1.3, ls="-.", label=f"{label} (illustration)")
        axes.set_ylim(max(axes.get_ylim()[0], low - max(0.6 * (high - low), 2)), high)


def noise_level(axes: Any, explanation: Explanation) -> Plot:
    v, member = explanation.verified, _member(explanation)
    margin = min(nearest(v.bounds.get("noise_margin", fmpq(1))), _WIDEST_MARGIN)
    top = 1.3 * max(margin, 1.0 if v.findings["stability"] == "refuted" or margin > 1 else 1.5)
    levels, found = rates(member, top)
    axes.plot(levels, found, color=BLUE, lw=2, label="rate (illustration)")
    axes.axhline(1, color=GREY, lw=1.2, ls=":", label="edge of stability")
    if required := required_pace(v):
        axes.axhline(10 ** min(required.slope * nearest(v.statement.dt or fmpq(1)), 1), **required.look)
    proved, worst = [], "worst-case " * is_family(v)
    ends = [end for end in ("lower", "upper") if f"rate_{end}" in v.bounds]
    for end in ends:
        mark, words = ("v", "at most") if end == "upper" else ("^", "at least")
        proved.append(f"{words} {figure(v, f'rate_{end}')}")
        height = approx(fmpq_mat([[v.bounds[f"rate_{end}"]]]))[0, 0]
        label = f"{worst}bound{'s' * (len(ends) > 1)} (proved)" if end == ends[0] else None
        axes.plot(1, height, mark, color=INK, ms=6, label=label, clip_on=False, zorder=5)
    proved = [f"At level 1 the {worst}rate is {' and '.join(proved)}{_conditions(explanation)}."] if proved else []
    if "noise_margin" in v.bounds:
        axes.axvspan(1, margin, color=GREEN, alpha=0.16, lw=0, label="noise margin (proved)")
        highest = figure(v, "noise_margin", 4)
        proved.append(f"The loop is stable at every level from 1 to {highest}{_conditions(explanation)}.")
    scaled = "power" if member.scales_mean or (v.loop.learned and not v.statement.has_nominal) else "covariance"
    axes.set(xlabel=f"noise level (factor on its {scaled})", ylabel="rate", xlim=(0, top))
    drawn = [f"The rate in floating point{member.words}, as the noise is scaled."]
    if not member.scales_mean:
        drawn.append(f"Level 1 is the noise as {'it was in the logs' if v.loop.learned else 'stated'}.")
    return Plot("level", "Rate against noise level", inline_svg(axes, "level"), proved, drawn)
