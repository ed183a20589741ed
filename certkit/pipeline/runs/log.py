"""The columns of one run, and the figures that they show."""

import math

import numpy as np
from flint import fmpq

from certkit.checker.errors import InputError, limit
from certkit.numerics.arrays import Array
from certkit.numerics.rational import decimal
from certkit.pipeline.runs.motion import LARGEST, Motion
from certkit.pipeline.runs.trials import Trial
from certkit.pipeline.runs.wiring import WiredLoop
from certkit.problem.equations.plant import named_states
from certkit.report.content.scenarios import label, unit
from certkit.report.numbers import exact, nearest
from certkit.report.text import listed

MOST_NUMBERS = 50_000_000
# Unless the user says otherwise, a log has no more rows than this.
_USUAL_ROWS = 200_000
# Rows for each sample of a continuous plant, at least; and for its shortest time constant.
_FEWEST_PARTS = 4
_PARTS_OF_A_TIME_CONSTANT = 10
# Without a length, a run doubles from this one until its second half moves by this share of its range.
_FIRST_SAMPLES = 256
_MOST_SAMPLES = 2**16
_STILL = 1e-3


def logged(trial: Trial, steps: int | None, interval: float | None) -> tuple[dict[str, Array], list[str]]:
    """The columns by name, and the notes. `steps` counts samples, and in an analogue loop rows."""
    st = trial.loop.statement
    if interval is not None and not st.is_continuous:
        raise InputError("interval: a discrete plant has nothing between its samples; omit it")
    if unnamed := [x for x in trial.start if x not in named_states(st.source) and not x.startswith("last(")]:
        raise InputError(f"scenario: it starts {unnamed[0]!r:.60}, a state that has no meaning outside the checker")
    sample = trial.sample or _analogue_sample(trial, interval)
    names, motion = _motion(trial, sample)
    samples = None if trial.end is None else int(trial.end / sample)
    parts = _parts(trial, motion, sample, interval, steps or samples or _MOST_SAMPLES // 8)
    if steps is not None:
        samples = -(-steps // parts) if st.is_analogue else steps
    samples = samples or _until_still(trial, motion, [names.index(x) for x in trial.scenario.watched])
    limit(samples * (parts * len(names) + motion.width), MOST_NUMBERS, "the count of numbers to simulate")
    values = motion.run(trial.at_samples(samples + 1), samples, parts)
    notes = list(trial.notes)
    if len(values) <= samples * parts:
        notes.append(f"The log ends early, where the run passes {LARGEST:g}.")
    elif samples == _MOST_SAMPLES and not (steps or trial.end):
        notes.append("The run may not have come to rest; give more steps to see it longer.")
    values = values[: steps + 1] if steps and st.is_analogue else values
    times = np.arange(len(values)) * nearest(sample) / parts
    columns = dict(zip(names, values.T))
    clock = "time" if st.is_continuous or st.dt else "step"
    while clock in columns:
        clock += "_"
    if st.is_continuous:
        notes.append(f"There is a row every {exact(sample / parts, 6)} s.")
    figures = measured(trial, times, columns)
    shown = [f"the {label(trial.scenario, figure)} is {value:.6g}{unit(figure)}" for figure, value in figures.items()]
    notes += [f"In these rows, in floating point, {listed(shown)}."] * bool(shown)
    return {clock: times} | columns, notes


def measured(trial: Trial, times: Array, columns: dict[str, Array]) -> dict[str, float]:
    """Those figures of the scenario that the rows show. A time that they do not reach is left out, as is the error."""
    scenario, found = trial.scenario, {}
    for figure in scenario.figures:
        kind, _, signal = figure.partition(".")
        if signal:
            found[figure] = float(columns[signal].max() if kind == "max" else columns[signal].min())
    if scenario.final is None or not (way := (final := nearest(trial.final())) - columns[scenario.response][0]):
        return found
    beyond = 100 * (columns[scenario.response] - final) / way
    found["overshoot"] = max(0.0, float(beyond.max()))
    if (beyond >= -10).any():
        found["rise"] = float(times[np.argmax(beyond >= -10)])
    if (settled := np.flatnonzero(abs(beyond) > nearest(scenario.band)).max(initial=-1) + 1) < len(times):
        found["settling"] = float(times[settled])
    return {figure: found[figure] for figure in scenario.figures if figure in found}


def _motion(trial: Trial, sample: fmpq) -> tuple[list[str], Motion]:
    st = trial.loop.statement
    wiring = WiredLoop(trial.loop, trial.point, trial.start, trial.signals, sample)
    hidden = set(st.states) - {*named_states(st.source), *st.outputs, *trial.scenario.watched}
    signals = {name: value for name, value in wiring.signals.items() if name not in hidden}
    return list(signals), Motion(wiring, list(signals.values()), list(trial.signals))


def _analogue_sample(trial: Trial, interval: float | None) -> fmpq:
    """Where no signal changes, any length will do for a sample, so it is that of a row."""
    if interval is not None:
        return decimal(interval, 15)
    fastest = _motion(trial, fmpq(1))[1].fastest
    return decimal(1 / (_PARTS_OF_A_TIME_CONSTANT * fastest) if 1e-100 < fastest < 1e100 else 0.1, 1)


def _parts(trial: Trial, motion: Motion, sample: fmpq, interval: float | None, samples: int) -> int:
    """The rows for each sample."""
    if not trial.loop.statement.is_continuous or trial.sample is None:
        return 1
    if interval is not None:
        parts = max(1, math.ceil(min(nearest(sample) / interval * (1 - 1e-9), 1e18)))
        limit(parts, _USUAL_ROWS // 100, "interval: the number of rows in a sample")
        return parts
    wanted = max(_FEWEST_PARTS, min(_PARTS_OF_A_TIME_CONSTANT * motion.fastest * nearest(sample), 1_000))
    return max(1, min(2 ** math.ceil(math.log2(wanted)), _USUAL_ROWS // samples))


def _until_still(trial: Trial, motion: Motion, watched: list[int]) -> int:
    samples = _FIRST_SAMPLES
    while samples < _MOST_SAMPLES:
        values = motion.run(trial.at_samples(samples + 1), samples, 1)[:, watched]
        ranges = np.ptp(values, axis=0)
        if len(values) <= samples or ranges.any() and (np.ptp(values[samples // 2 :], axis=0) <= _STILL * ranges).all():
            break
        samples *= 2
    return samples
