"""The proved band of a scenario's signal over time, with what is required of it and its worst run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq
from matplotlib.ticker import MaxNLocator

from certkit.checker.core.expressions import Reader
from certkit.checker.kernel import Verified
from certkit.checker.loop.scenario import OF_THE_RESPONSE, OF_THE_WAY, bad_side
from certkit.checker.scenarios.bands import Band
from certkit.checker.scenarios.figures import exact
from certkit.checker.scenarios.rules import ProvedSoFar, Run
from certkit.numerics.arrays import Array
from certkit.report.content.runs import described, telling_run
from certkit.report.content.scenarios import enclosure, label
from certkit.report.numbers import nearest, outward
from certkit.report.plots.canvas import BLUE, GREEN, GREY, RED, Plot, drawable, inline_svg, required_colour
from certkit.report.text import capital, clipped, counted, listed

_MOST_PLOTS = 16
# Of the runs in one plot, which differ on paper without colour too.
_DASHES = ("-", "-.", ":")
# A discrete run of fewer steps is drawn as stairs.
_MOST_STEPS = 80
# The plot ends some time after the last change of more than this share of a curve's height.
_STILL = 0.01
_AFTERWARDS = 1.4
# A run that leaves for good is shown until it is so many times as far from its start as any required limit.
_RUNAWAY = 3


def wanted(v: Verified) -> tuple[dict[str, Callable[[Any], Plot]], list[str]]:
    """What to draw, by its subject, and a sentence for what is left out. Signals that miss a limit come first."""
    drawn, missing = [], []
    for known in v.scenarios.values():
        for signal in known.scenario.watched:
            subject = f"{clipped(signal, 60)} in scenario {clipped(known.scenario.name, 60)}"
            if known.band or known.runs:
                is_missed = any(_is_missed(known, figure) for figure in _figures(known, signal))
                drawn.append((not is_missed, subject, known, signal))
            elif signal == known.scenario.watched[0]:
                missing.append(f"There is no plot of {subject}, because nothing is proved of it.")
    drawn.sort(key=lambda entry: entry[0])
    if (rest := len(drawn) - _MOST_PLOTS) > 0:
        missing.append(f"There is no room for {counted(rest, 'more plot')} of the scenarios.")
    return {
        subject: partial(_in_time, v, known, signal, f"scenario{i}")
        for i, (_, subject, known, signal) in enumerate(drawn[:_MOST_PLOTS])
    }, missing


def _figures(known: ProvedSoFar, signal: str) -> list[str]:
    is_response = signal == known.scenario.response
    return [x for x in known.scenario.figures if x.partition(".")[2] == signal or is_response and x in OF_THE_RESPONSE]


def _is_missed(known: ProvedSoFar, figure: str) -> bool:
    return figure in known.scenario.required and known.judged(figure)[1]


def _outcome(known: ProvedSoFar, figure: str) -> str:
    if figure not in known.scenario.required or known.judged(figure)[0]:
        return "met"
    return "missed" if _is_missed(known, figure) else "undecided"


def _drawn_runs(known: ProvedSoFar, signal: str) -> list[tuple[Run, list[str]]]:
    """Each run that misses a limit on this signal, or else the most telling one, with the figures that it proves."""
    figures = _figures(known, signal)
    chosen = [x for x in figures if _is_missed(known, x)] or list(filter(None, [telling_run(known, figures)]))
    found: dict[str, tuple[Run, list[str]]] = {}
    for figure in chosen:
        run = known.runs[figure]
        found.setdefault(str((run.parameters, run.start, run.signals, run.end)), (run, []))[1].append(figure)
    if not found:
        return [(run, []) for run in list(known.runs.values())[:1]]
    return list(found.values())[: len(_DASHES)]


def _in_time(v: Verified, known: ProvedSoFar, signal: str, name: str, axes: Any) -> Plot:
    scenario = known.scenario
    runs = _drawn_runs(known, signal)
    band = known.band[signal] if known.band else None
    end = _end([*([band] if band else []), *(run.band[signal] for run, _ in runs)], known)
    levels = list(_levels(axes, v, known, signal, runs[0][0] if runs else None, end))
    paths = [_middle(run.band[signal]) for run, _ in runs]
    if not known.after:
        end = max((_before_runaway(*path, levels, end) for path in paths), default=end)
    heights = [*levels, *(height for path in paths for height in _until(end, *path))]
    proved = []
    words = ["No band that holds every run is proved."] * (not band)
    if band:
        band = _with_tail(band, known.after.get(signal), end)
        edges = (np.append(edge, edge[-1]) for edge in (band.lower, band.upper))
        colour = GREEN if all(_outcome(known, x) == "met" for x in _figures(known, signal)) else GREY
        style = {"facecolor": colour + "38", "edgecolor": colour, "lw": 0.6}
        axes.fill_between(band.times, *edges, step="post", label="every run (proved)", **style)
        heights += _until(end, band.times[:-1], band.lower, band.upper) if known.after else []
        proved = _on_the_band(v, known, signal)
    for i, ((run, figures), (times, values), dashes) in enumerate(zip(runs, paths, _DASHES), 1):
        which = f"run {i}" if runs[1:] else "the run drawn"
        is_missed = any(_is_missed(known, figure) for figure in figures)
        missing = f"{which}, which misses" if runs[1:] else "run that misses"
        kind = missing if is_missed else "worst run found" if figures else "one run"
        steps = "steps-mid" if not v.statement.is_continuous and (times < end).sum() < _MOST_STEPS else "default"
        axes.plot(times, values, color=RED if is_missed else BLUE, lw=1.5, ls=dashes, ds=steps, label=kind, zorder=4)
        words.append(f"{capital(which)} is the one {described(v, run)}.")
        facts = [f"the {label(scenario, x)} is {enclosure(known, x, [bad_side(x)])}" for x in figures]
        proved += [f"In {which}, {listed(facts)}."] * bool(facts)
    if heights and (height := max(heights) - min(heights)) > 0:
        axes.set_ylim(min(heights) - 0.06 * height, max(heights) + 0.08 * height)
    axes.set(xlabel="time (s)" if _has_seconds(v) else "step", ylabel=drawable(signal, ""), xlim=(0, end))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    words.append("A line is the middle of a run's enclosure." if runs else "The certificate holds no single run.")
    if runs and scenario.required.keys() & set(OF_THE_WAY) and signal == scenario.response:
        words.append(f"Limits in percent of the way are drawn for the way of {'run 1' if runs[1:] else 'that run'}.")
    title = f"Scenario {clipped(scenario.name, 60)}: {clipped(signal, 60)}"
    return Plot(name, title, inline_svg(axes, name, columns=3), proved, words)


def _middle(path: Band) -> tuple[Array, Array]:
    return (path.times[:-1] + path.times[1:]) / 2, path.lower / 2 + path.upper / 2


def _has_seconds(v: Verified) -> bool:
    return v.statement.is_continuous or v.statement.dt is not None


def _on_the_band(v: Verified, known: ProvedSoFar, signal: str) -> list[str]:
    assert known.band
    is_complete = signal in known.after
    # The band's times are rounded, by far less than this.
    last = exact(known.band[signal].times[-1]) * (1 + fmpq(1 if is_complete else -1, 10**12))
    time = outward(last, is_complete, digits=4)
    when = f"{time} s" if _has_seconds(v) else f"step {time}"
    between = ", between samples too" * v.statement.is_sampled
    if not is_complete:
        return [f"Every run is within the band until {when}{between}. No band is proved after that."]
    low, high = (outward(exact(x), up, digits=4) for x, up in zip(known.after[signal], (False, True)))
    return [f"Every run is within the band{between}, and from {when} on it stays between {low} and {high}."]


def _with_tail(band: Band, after: tuple[float, float] | None, end: float) -> Band:
    if after is None or end <= band.times[-1]:
        return band
    return Band(np.append(band.times, end), np.append(band.lower, after[0]), np.append(band.upper, after[1]))


def _until(end: float, times: Array, *curves: Array) -> list[float]:
    """The lowest and the highest value."""
    values = np.concatenate([curve[: max(1, int((times < end).sum()))] for curve in curves])
    return [float(values.min()), float(values.max())]


def _end(curves: list[Band], known: ProvedSoFar) -> float:
    """Late enough for every change, and for each time that is required or proved, unless that lies far beyond."""
    times = [0.0]
    for curve in curves:
        height = curve.upper.max() - curve.lower.min()
        moving = np.maximum(abs(curve.lower - curve.lower[-1]), abs(curve.upper - curve.upper[-1])) > _STILL * height
        times.append(curve.times[np.flatnonzero(moving)[-1] + 1] if moving.any() else curve.times[-1])
    longest = max(curve.times[-1] for curve in curves)
    marks = [known.scenario.required.get(x) for x in ("rise", "settling")] + [known.bounds.get(("settling", "lower"))]
    marked = [1.15 * nearest(mark) for mark in marks if mark is not None and nearest(mark) < 10 * max(times)]
    end = max([min(_AFTERWARDS * max(times), longest), *marked])
    return float(end if known.after else min(end, longest))


def _before_runaway(times: Array, values: Array, levels: list[float], end: float) -> float:
    reach = _RUNAWAY * max((abs(level - values[0]) for level in levels), default=0)
    near = np.flatnonzero(abs(values - values[0]) <= reach)
    return min(end, float(times[near[-1] + 1])) if reach and 3 < near[-1] < len(times) - 1 else end


def _first_value(path: Band) -> float:
    """The edge of the first piece from which the run moves away."""
    is_rising = len(path.lower) > 1 and path.upper[1] > path.upper[0]
    return float(path.lower[0] if is_rising else path.upper[0])


def _levels(axes: Any, v: Verified, known: ProvedSoFar, signal: str, run: Run | None, end: float) -> Iterator[float]:
    """Draw what is required, and yield its heights."""
    scenario, labels = known.scenario, set()
    required = {figure: nearest(limit) for figure, limit in scenario.required.items()}

    def colour(figure: str) -> str:
        return required_colour(_outcome(known, figure))

    def line(figure: str, times: tuple[float, float], heights: tuple[float, float]) -> float:
        outcome = _outcome(known, figure)
        words = "required" + f", {outcome}" * (outcome != "met")
        axes.plot(
            times, heights, color=colour(figure), lw=1.1, ls="--", label=None if words in labels else words, zorder=3
        )
        labels.add(words)
        return heights[0]

    yield from (line(x, (0, end), (required[x],) * 2) for x in (f"max.{signal}", f"min.{signal}") if x in required)
    if signal != scenario.response or scenario.final is None or run is None:
        return
    reader = Reader(v.statement.reader.names)
    final = nearest(reader.value(reader.read(scenario.final, "final"), run.parameters[: len(reader.names)]))
    axes.axhline(final, color=GREY, lw=1, ls=":", label="final value")
    yield final
    way = final - _first_value(run.band[signal])
    if "overshoot" in required:
        yield line("overshoot", (0, end), (final + way * required["overshoot"] / 100,) * 2)
    for side in (-1, 1):
        if "settling" in required and (time := required["settling"]) < end:
            edge = final + side * way * nearest(scenario.band) / 100
            yield line("settling", (time, end), (edge, edge))
            axes.plot((time, time), (edge, edge + side * way / 25), color=colour("settling"), lw=1.1)
        if "error" in required:
            yield line("error", (0.9 * end, end), (final + side * required["error"],) * 2)
    if "rise" in required and required["rise"] < end:
        axes.plot(required["rise"], final - way / 10, "<", color=colour("rise"), ms=5, label="required rise", zorder=5)
