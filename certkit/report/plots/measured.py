"""The plots of a plant that is fitted to a measured log. The passage of the log is provenance, of any shape."""

from typing import Any

import numpy as np

from certkit.checker.kernel import Verified
from certkit.identification.measured.band import extreme_responses, response
from certkit.identification.measured.fits import Arx
from certkit.numerics.arrays import Array
from certkit.report.numbers import exact, nearest
from certkit.report.plots.canvas import BLUE, GREY, INK, RED, Plot, inline_svg
from certkit.report.plots.doubles import approx

_MOST_POINTS = 1_000
_UNCHECKED = "The passage is noted in the certificate, and nothing checks it."


def has_excerpt(verified: Verified) -> bool:
    fit = verified.document["provenance"].get("fit")
    return isinstance(fit, dict) and isinstance(fit.get("excerpt"), dict)


def prediction(output: int, axes: Any, explanation: Any) -> Plot:
    (time, measured), (_, predicted) = (_curve(axes, explanation, name, output) for name in ("measured", "predicted"))
    axes.plot(time, measured, color=GREY, lw=2.2, label="measured")
    axes.plot(time, predicted, color=BLUE, lw=1, label="predicted by the best fit")
    axes.set_ylabel("output")
    horizon = _count(explanation, "horizon")
    name = f"prediction{output}"
    drawn = (
        "A passage of the unsmoothed log. The prediction follows the logged input, and starts afresh from the earlier "
        f"outputs every {horizon:,} samples."
    )
    return Plot(
        name, f"Measured and predicted {explanation.outputs[output]}", inline_svg(axes, name), [], [drawn, _UNCHECKED]
    )


def residual(output: int, axes: Any, explanation: Any) -> Plot:
    sums, name = explanation.verified.summary, f"residual{output}"
    size = np.sqrt(approx(sums.fits[sums.best_delay].residual)[output, output])
    axes.axhspan(-size, size, color=BLUE, alpha=0.15, lw=0, label="its rms over the whole log")
    axes.plot(*_curve(axes, explanation, "residual", output), color=INK, lw=1, label="residual of the best fit")
    axes.set_ylabel("residual")
    drawn = "What the best fit's equation leaves of the smoothed log, in the same passage. It need not look like noise."
    return Plot(name, f"Residual of {explanation.outputs[output]}", inline_svg(axes, name), [], [drawn, _UNCHECKED])


def band(part: str, output: int, source: int, axes: Any, explanation: Any) -> Plot:
    v, name = explanation.verified, f"{part}{output}-{source}"
    sums, noise, dt = v.summary, v.statement.noise, v.statement.dt
    angles = np.geomspace(np.clip(2 * np.pi / sums.samples, 1e-4, 0.03), np.pi, 150)
    best = response(Arx.best_of(sums), angles)[:, output, source]
    speeds = angles / (2 * np.pi * (nearest(dt) if dt else 1))

    def shown(values: Any) -> Array:
        if part == "gain":
            return 20 * np.log10(np.abs(values).clip(1e-100))
        return np.degrees(np.unwrap(np.angle(best)) + np.angle(values * best.conj()))

    edge = shown(extreme_responses(sums, noise.misfit, output, source, angles))
    low = np.minimum(edge.min(axis=0), shown(best))
    high = np.maximum(edge.max(axis=0), shown(best))
    axes.fill_between(speeds, low, high, color=BLUE, alpha=0.25, lw=0, label="plants in the set")
    axes.plot(speeds, shown(best), color=BLUE, label="best fit")
    if v.bounds.get("misfit_upper", noise.misfit + 1) <= noise.misfit and "refuted_misfit" not in v.bounds:
        delay, theta = explanation.wording.unstable_plant
        unstable = response(Arx(sums.orders, delay, approx(theta)), angles)[:, output, source]
        axes.plot(speeds, shown(unstable), color=RED, lw=1, label="a plant with an unstable loop")
    if noise.smoothing > 1:
        axes.axvline(speeds[-1] / np.pi * 2.3 / noise.smoothing, color=GREY, ls=":", label="smoothing halves the log")
    axes.set(xscale="log", ylabel="gain (dB)" if part == "gain" else "phase (degrees)")
    axes.set_xlabel("frequency (Hz)" if dt else "frequency (cycles a sample)")
    axes.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    axes.xaxis.set_minor_formatter("")
    drawn = (
        f"The band spans some extreme plants at a misfit of {exact(noise.misfit)}, so the set's own may be wider. "
        "At frequencies that the log does not excite, its width comes from the assumed orders alone."
    )
    title = f"{part.capitalize()} from {explanation.inputs[source]} to {explanation.outputs[output]}"
    return Plot(name, title, inline_svg(axes, name), [], [drawn])


def _excerpt(explanation: Any) -> dict[str, Any]:
    return explanation.verified.document["provenance"]["fit"]["excerpt"]


def _count(explanation: Any, key: str) -> int:
    if type(value := _excerpt(explanation).get(key)) is not int or not 0 < value < 10**9:
        raise ValueError("the passage of the log is malformed")
    return value


def _curve(axes: Any, explanation: Any, key: str, output: int) -> tuple[Array, Array]:
    """Its times and values. It labels the axis of time."""
    rows = _excerpt(explanation).get(key)
    dt = explanation.verified.statement.dt
    row = rows[output] if isinstance(rows, list) and output < len(rows) else None
    if not (isinstance(row, list) and 0 < len(row) <= _MOST_POINTS):
        raise ValueError("the passage of the log is malformed")
    if not all(type(x) in (int, float) and abs(x) < 1e100 for x in row):
        raise ValueError("the passage of the log is malformed")
    axes.set_xlabel("time in the passage (s)" if dt else "samples in the passage")
    return np.arange(len(row)) * _count(explanation, "stride") * (nearest(dt) if dt else 1), np.array(row, dtype=float)
