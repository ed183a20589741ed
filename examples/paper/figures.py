"""The figures. A line is the median over the repetitions, and its band runs from the 10% to the 90% quantile."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from examples.paper.results import Results, Series
from examples.paper.trial import METHODS

Axes = Any
COLOURS = {"hoeffding": "#0072b2", "anytime": "#d55e00", "other": "#009e73", "plain": "#444444"}
BASES = {"modes": "True modes", "free": "Model-free basis"}
OPERATOR_ERROR = "relative error of the operator"


def estimation(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, panels = _figure(["Observed noise", *BASES.values()], "error and radius of W")
    for axes, name in zip(panels, ["observed", *BASES]):
        _accuracy(axes, results, name)
    yield "estimation", figure
    figure, panels = _figure(list(BASES.values()), OPERATOR_ERROR)
    for axes, name in zip(panels, BASES):
        for method in METHODS:
            _curve(axes, results[f"{name} {method} operator"], method, method)
    yield "operator", figure
    figure, panels = _figure(list(BASES.values()), "radius of W")
    for axes, name in zip(panels, BASES):
        _curve(axes, results[f"{name} planned"], "a-priori bound on the hoeffding radius", "plain")
        for method in METHODS:
            _curve(axes, results[f"{name} {method} radius"], f"{method} radius", method, "--")
    yield "planning", figure


def synthesis(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, panels = _figure(list(BASES.values()), "cost / optimum − 1")
    for axes, name in zip(panels, BASES):
        _costs(axes, results, name)
    yield "synthesis", figure


def trajectories(results: Results) -> Iterator[tuple[str, Figure]]:
    titles = ["Last steps of N rollouts", "One run of N steps (hoeffding radius not valid)"]
    figure, panels = _figure(titles, "error and radius of W")
    for axes, name in zip(panels, ["tails", "single"]):
        _accuracy(axes, results, name)
    yield "trajectories", figure


def averaging(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, (axes,) = _figure(["Rollouts of 12 steps"], OPERATOR_ERROR, "rollouts")
    _curve(axes, results["averaging"], "averaging", "other")
    _curve(axes, results["tail"], "least squares, last step", "hoeffding")
    _curve(axes, results["full"], "least squares, all steps", "plain")
    yield "averaging", figure


def structured_estimation(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, panels = _figure(["Second moment", "Mean"], "error and radius")
    for axes, name in zip(panels, ["moment", "mean"]):
        _accuracy(axes, results, name)
    yield "structured-estimation", figure


def structured_synthesis(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, (axes,) = _figure(["Structured plant"], "cost / optimum − 1")
    _costs(axes, results, "structured")
    yield "structured-synthesis", figure


def samples_needed(results: Results) -> Iterator[tuple[str, Figure]]:
    figure, panels = _figure(["toy_unstable, restarts", "Pendulum, one run"], "share with a certificate")
    lengths = np.geomspace(50, 20_000, 1000)
    for axes, plant in zip(panels, ["toy_unstable", "pendulum"]):
        axes.set(yscale="linear", ylim=(-0.03, 1.03))
        for method in METHODS:
            if series := results.series.get(f"{plant} {method} needed"):
                share = (series.pooled[:, None] <= lengths).mean(axis=0)
                axes.plot(lengths, share, color=COLOURS[method], label=method)
    yield "samples-needed", figure


DRAWINGS: dict[str, Callable[[Results], Iterator[tuple[str, Figure]]]] = {
    "estimation": estimation,
    "synthesis": synthesis,
    "trajectories": trajectories,
    "averaging": averaging,
    "structured-estimation": structured_estimation,
    "structured-synthesis": structured_synthesis,
    "samples-needed": samples_needed,
}


def draw(experiment: str, results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in DRAWINGS[experiment](results):
        handles, labels = figure.axes[0].get_legend_handles_labels()
        if len(figure.axes) == 1:
            figure.legend(handles, labels, loc="outside right center", frameon=False)
        else:
            figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        png = io.BytesIO()
        figure.savefig(png, dpi=100)
        # A palette makes the file a third of the size.
        Image.open(png).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(folder / f"{name}.png")


def _figure(titles: list[str], quantity: str, unit: str = "samples") -> tuple[Figure, list[Axes]]:
    figure = Figure((9, 4) if len(titles) > 1 else (7.5, 3.6), layout="constrained")
    panels = list(figure.subplots(1, len(titles), sharex=True, sharey=True, squeeze=False)[0])
    for axes, title in zip(panels, titles):
        axes.set(xscale="log", yscale="log", xlabel=f"{unit} N")
        axes.set_title(title, fontsize=11)
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
    panels[0].set_ylabel(quantity)
    return figure, panels


def _curve(axes: Axes, series: Series, label: str, colour: str, style: str = "-") -> None:
    """The line has a gap where the median does not exist, and the band where either edge does not."""
    low, median, high = (np.where(np.isfinite(q), q, np.nan) for q in map(series.quantile, (0.1, 0.5, 0.9)))
    axes.plot(series.sizes, median, style, marker="o", markersize=3, color=COLOURS[colour], label=label)
    axes.fill_between(series.sizes, low, high, color=COLOURS[colour], alpha=0.18, linewidth=0)


def _accuracy(axes: Axes, results: Results, name: str) -> None:
    for method in METHODS:
        _curve(axes, results[f"{name} {method} error"], f"{method} error", method)
        _curve(axes, results[f"{name} {method} radius"], f"{method} radius", method, "--")


def _costs(axes: Axes, results: Results, name: str) -> None:
    for method in METHODS:
        _curve(axes, results[f"{name} {method} cost"], f"{method}, true cost", method)
        _curve(axes, results[f"{name} {method} bound"], f"{method}, proved bound", method, "--")
    for part, label, style in (("cost", "true cost", "-"), ("bound", "proved bound", "--")):
        level = results[f"{name} trivial {part}"].median[0]
        axes.axhline(level, color=COLOURS["plain"], linestyle=style, linewidth=1, label=f"trivial, {label}")
    if equivalent := results.series.get(f"{name} equivalent cost"):
        _curve(axes, equivalent, "certainty equivalent", "other")
