"""Which plots a report has. Each caption keeps what is proved apart from what is illustration."""

from collections.abc import Callable
from functools import partial
from typing import Any

from certkit.checker.kernel import Verified
from certkit.report.content.explanation import Explanation
from certkit.report.content.margin_table import row_at
from certkit.report.content.randomness import is_random
from certkit.report.content.requirements import is_unstable
from certkit.report.content.signals import named, of_the_one_loop
from certkit.report.plots import dynamics, frequency, scenarios, state
from certkit.report.plots.canvas import Plot, canvas
from certkit.report.plots.doubles import UNDRAWABLE, strict_floats
from certkit.report.plots.drawn import MOST_STATES, Drawn, drawn_signals, obstacle
from certkit.report.plots.margins import required_gains
from certkit.report.plots.residuals import residual_plot
from certkit.report.text import clipped

Wanted = dict[str, Callable[[Any], Plot]]
_MOST_RESIDUAL_PLOTS = 4


def plots(explanation: Explanation) -> tuple[list[Plot], list[str]]:
    """The plots that apply, and a sentence for each that could not be drawn."""
    v = explanation.verified
    # Where the noise decides the verdict, the mean loop does not show why.
    is_noise_first = is_random(v.statement) and is_unstable(v)
    wanted, missing = scenarios.wanted(v)
    wanted |= _residuals(explanation)
    if cause := explanation.wording.no_plots():
        missing.append(f"There is no plot of the loop, because {cause}.")
    else:
        drawn = Drawn(explanation)
        linear, undrawn = _linear(drawn)
        missing += undrawn
        first, second = (_noisy(drawn), linear) if is_noise_first else (linear, _noisy(drawn))
        own = {subject: partial(_with, draw, explanation) for subject, draw in explanation.wording.plots().items()}
        wanted |= first | second | own
    found = []
    for subject, draw in wanted.items():
        try:
            with strict_floats(), canvas() as axes:
                found.append(draw(axes))
        except UNDRAWABLE:
            missing.append(f"There is no plot of {subject}: floating point could not compute it.")
    # Wide figures stand together, so that none leaves a gap beside a narrow one.
    # They come first unless the others show a miss.
    is_wide_last = is_noise_first or v.verdict != v.linear_verdict
    return sorted(found, key=lambda plot: plot.is_wide == is_wide_last), missing


def _with(draw: Callable[[Any, Any], Plot], subject: Any, axes: Any) -> Plot:
    return draw(axes, subject)


def _linear(drawn: Drawn) -> tuple[Wanted, list[str]]:
    v, st = drawn.verified, drawn.verified.statement
    if st.m and not drawn.explanation.controller.exists:
        return {}, []
    if cause := obstacle(drawn.explanation):
        return {}, [f"There is no plot of the mean loop, because {cause}."]
    if not st.m:
        return {"the poles": partial(_with, dynamics.poles, drawn)}, []
    signals, rest = drawn_signals(v)
    loops: Wanted = {}
    for i, alike in enumerate(_by_figure(v, signals)):
        signal = alike[0]
        subject = drawn if signal == drawn.signal else Drawn(drawn.explanation, signal)
        draw = partial(frequency.loop_figure, f"loop{i}", i == 0, alike)
        loops[f"loop {i + 1}, at {clipped(signal, 60)}"] = partial(_with, draw, subject)
    wanted = {"the step response": dynamics.step_response, "the poles": dynamics.poles}
    missing = [f"There is no room for plots of the loops at {named(rest)}."] if rest else []
    if drawn.is_by_frequency:
        left_out = ["the poles", *["the step response"] * (not st.is_analogue)]
        cause = "a dead time gives it infinitely many" if st.is_analogue else f"it has more than {MOST_STATES} states"
        wanted = {name: draw for name, draw in wanted.items() if name not in left_out}
        missing.append(f"There is no plot of {' or '.join(left_out)} of the loop, because {cause}.")
    return loops | {name: partial(_with, draw, drawn) for name, draw in wanted.items()}, missing


def _by_figure(v: Verified, signals: list[str]) -> list[list[str]]:
    """The input and the output of a single loop share a figure, if the same is proved and required at both."""
    pair = [signal for signal in of_the_one_loop(v.statement) if signal in signals]
    shown = [(row_at(v, signal).cells, list(required_gains(v, signal))) for signal in pair]
    if len(set(pair)) < 2 or shown[0] != shown[1]:
        return [[signal] for signal in signals]
    return [pair, *([signal] for signal in signals if signal not in pair)]


def _noisy(drawn: Drawn) -> Wanted:
    e, v, st = drawn.explanation, drawn.verified, drawn.verified.statement
    has_loop = e.controller.exists or not st.m
    if v.loop.is_direct:
        wanted: Wanted = {"the state in time": partial(_with, state.in_time, e)}
        if is_random(v.statement) and has_loop:
            wanted["the rate against the noise"] = partial(_with, state.noise_level, e)
        return wanted
    is_drawn = has_loop and is_random(v.statement) and st.noise.is_known
    return {"the state in time": partial(_with, dynamics.mean_square, drawn)} if is_drawn else {}


def _residuals(explanation: Explanation) -> Wanted:
    """Checks that object to the same residuals share a plot."""
    failed = [entry for entry in explanation.provenance.audit if not entry.passed]
    wanted: Wanted = {}
    for i, entry in enumerate(failed):
        alike = [other for other in failed if other.residuals == entry.residuals]
        if entry.residuals and alike[0] is entry and len(wanted) < _MOST_RESIDUAL_PLOTS:
            checks = [other.check for other in alike]
            draw = partial(residual_plot, residuals=entry.residuals, checks=checks, name=f"residuals{i}")
            wanted[f"the residuals of the check {entry.check}"] = draw
    return wanted
