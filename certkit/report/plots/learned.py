"""The plots of a confidence set for the moments of the noise."""

from typing import Any

import numpy as np
from flint import fmpq_mat
from matplotlib.ticker import MaxNLocator

from certkit.report.plots.canvas import BLUE, GREY, INK, Plot, inline_svg
from certkit.report.plots.doubles import approx


def moment(axes: Any, explanation: Any) -> Plot:
    v = explanation.verified
    learned = v.loop.learned
    _intervals(axes, np.diag(approx(learned.estimate)), np.diag(approx(learned.shape)), "mean square of the noise")
    proved = [f"With {explanation.confidence} confidence, the true second moment acts as one between Ŵ − B and Ŵ + B."]
    drawn = ["Only the diagonals of the estimate Ŵ and of these two matrices are drawn."]
    if v.statement.noise.method == "anytime":
        drawn.append("The set may be shaped to the gain, and so be wide where the noise matters little.")
    if not v.summary.visible.is_whole:
        drawn.append("The dynamics see only a part of the moment, so a single entry may differ from the true one.")
    return Plot("moment", "Estimated second moment of the noise", inline_svg(axes, "moment"), proved, drawn)


def mean(axes: Any, explanation: Any) -> Plot:
    learned = explanation.verified.loop.learned
    centre, _, mean_error_bound = learned.upper_moments
    _intervals(axes, approx(fmpq_mat([centre]))[0], np.sqrt(np.diag(approx(mean_error_bound))), "mean of the noise")
    proved = [f"The true mean lies in an ellipsoid around the estimate, with {explanation.confidence} confidence."]
    drawn = ["The bars are the extent of that ellipsoid along each mode, in floating point."]
    return Plot("mean", "Estimated mean of the noise", inline_svg(axes, "mean"), proved, drawn)


def _intervals(axes: Any, centres: Any, radii: Any, label: str) -> None:
    if not (np.abs(centres) + radii < 1e100).all():
        raise OverflowError("the confidence set is too large to draw")
    modes = np.arange(1, len(centres) + 1)
    few = len(centres) <= 16
    axes.axhline(0, color=GREY, lw=0.8)
    axes.vlines(
        modes, centres - radii, centres + radii, color=BLUE, alpha=0.35, lw=9 if few else 3, label="confidence set"
    )
    axes.plot(modes, centres, "o", color=INK, ms=5 if few else 2.5, label="estimate")
    axes.set(xlabel="noise mode", ylabel=label, xlim=(0.4, len(centres) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
