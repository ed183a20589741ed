"""The residuals that a failed check of the audit objects to, from their summary in the certificate's provenance."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from certkit.report.content.provenance import Residuals
from certkit.report.plots.canvas import BLUE, GREY, INK, RED, Plot, inline_svg, panels
from certkit.report.text import capital, listed


def residual_plot(axes: Any, residuals: Residuals, checks: list[str], name: str) -> Plot:
    top, bottom = panels(axes, shared=False)
    places = (np.arange(len(residuals.mean)) + 0.5) * residuals.length / len(residuals.mean)
    top.fill_between(places, residuals.low, residuals.high, color=BLUE, alpha=0.25, lw=0, step="mid", label="range")
    top.plot(places, residuals.mean, color=INK, lw=1.2, label="mean")
    if residuals.limit is not None:
        top.axhline(residuals.limit, color=RED, lw=1.2, ls="--", label="limit")
    top.set(xlabel="transition, in the order of the log", ylabel="value", xlim=(0, residuals.length))
    lags = np.arange(1, len(residuals.autocorrelation) + 1)
    chance = 2 / residuals.length**0.5
    bottom.axhspan(-chance, chance, color=GREY, alpha=0.3, lw=0, label="white noise")
    bottom.vlines(lags, 0, residuals.autocorrelation, color=BLUE, lw=3)
    bottom.set(xlabel="lag", ylabel="correlation")
    bottom.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    for panel in (top, bottom):
        panel.yaxis.set_major_locator(MaxNLocator(3))
    words = [
        f"{capital(residuals.label)}: the range and the mean in equal stretches of the log, and the autocorrelation.",
        "The grey band is two standard deviations of that of white noise.",
        "The numbers are noted in the certificate, and not verified.",
    ]
    if "correlation" in checks:
        words.append("That check also weighs the residuals by the signals, so it can find more than is drawn here.")
    return Plot(name, f"Why the audit failed: {listed(checks)}", inline_svg(top, name, columns=4), [], words)
