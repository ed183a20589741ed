"""What is required of the rate or the decay, for the plots that show how fast a loop settles."""

import math
from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.numerics.arrays import Array
from certkit.report.content.bounds import is_met, is_missed
from certkit.report.numbers import exact, log10, nearest
from certkit.report.plots.canvas import COLOURS, required_colour


class RequiredPace(NamedTuple):
    """`slope` is that of log₁₀ of the mean square, for each second or, without a time base, each step."""

    slope: float
    outcome: str
    words: str

    @property
    def look(self) -> dict[str, Any]:
        label = f"required {self.words}" + f", {self.outcome}" * (self.outcome != "met")
        return {"color": required_colour(self.outcome), "lw": 1.2, "ls": "-.", "label": label}


def required_pace(v: Verified) -> RequiredPace | None:
    """The stricter, if both a rate and a decay are required."""
    st, found = v.statement, []
    for name, unit in (("rate", ""), ("decay", " /s")):
        if not (limit := st.required.get(name)):
            continue
        slope = log10(limit) / nearest(st.dt or fmpq(1)) if name == "rate" else -2 * nearest(limit) / math.log(10)
        outcome = "met" if is_met(v, name, limit) else "missed" if is_missed(v, name, limit) else "undecided"
        found.append(RequiredPace(slope, outcome, f"{name} of {exact(limit, 6)}{unit}"))
    return min(found, default=None)


def bound_colour(v: Verified) -> str:
    """That of the proved bound on the pace."""
    required = required_pace(v)
    return COLOURS[required.outcome if required else "met"]


def draw_required_slope(axes: Any, v: Verified, times: Array, seconds_each: float = 1.0) -> None:
    """From where the last line began. `seconds_each` converts the times, if they count steps."""
    if required := required_pace(v):
        limits = axes.get_ylim()
        axes.plot(times, axes.lines[-1].get_ydata()[0] + required.slope * seconds_each * times, **required.look)
        axes.set_ylim(limits)
