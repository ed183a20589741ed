"""The keys that are in seconds or by frequency: `dead_time`, `unmodelled`, `prewarp` and `loop_gain`."""

from collections.abc import Mapping
from typing import Any

from flint import arb, fmpq

from certkit.checker.core.expressions import Reader
from certkit.checker.core.rationals import number, text
from certkit.checker.core.transcendental import bounds
from certkit.checker.errors import InputError, limit
from certkit.checker.loop.bands import MAX_BANDS, read_weight
from certkit.checker.loop.dead_time import shifts
from certkit.checker.loop.family import Loop
from certkit.formats.messages import brief, counted, shown
from certkit.formats.notation import TYPOGRAPHY
from certkit.numerics.rational import approx
from certkit.problem.schema import BandSection, ControllerSection, ModelSection, validated
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.controller import Gain
from certkit.problem.sections.model import read_names
from certkit.problem.sections.review import Labels
from certkit.problem.values.entries import entry, nonnegative, scalar
from certkit.problem.values.formulas import is_symbolic, spelled
from certkit.problem.values.grid import is_number
from certkit.problem.values.matrices import MatrixReader

# Beyond this a level is a factor of 10^50, and was hardly meant in dB.
MOST_DECIBELS = 1_000
# Digits of a prewarped step: those of a double, and two more.
STEP_DIGITS = 19


def read_dead_time(model: ModelSection, inputs: int, clock: Clock, reader: MatrixReader) -> dict[str, Any]:
    """The statement's `dead_time`, unless it is zero."""
    if model.dead_time is None:
        return {}
    where = "model.dead_time"
    grid = reader.read(model.dead_time, where, symbolic=True)
    if not inputs:
        raise InputError(f"{where}: it makes the inputs late, and the plant has none; give model.B, or remove it")
    words = grid.rows[0] * inputs if grid.height == grid.width == 1 else grid.vector(inputs, "one for each input")
    if negative := [word for word in words if is_number(word) and word.startswith("-")]:
        raise InputError(f"{where}: {brief(negative[0])} is negative; give the seconds by which the input is late")
    if all(word == "0" for word in words):
        return {}
    if not clock.is_continuous:
        samples = clock.whole_samples(number(words[0])) if is_number(words[0]) and len(set(words)) == 1 else None
        raise InputError(
            f"{where}: it is for a continuous plant, and this one is discrete, so it has nothing between its samples. "
            'If the model is in continuous time, add time = "continuous". If not, state whole samples as '
            f"delay{f' = {samples}' * bool(samples)} under [actuator], and do not round"
        )
    for word in dict.fromkeys(filter(is_number, words)):
        if (samples := clock.whole_samples(number(word))) and clock.dt and number(word) > samples * clock.dt:
            reader.notes.append(
                f"{where} is {word}, which is longer than {counted(samples, 'sample')} by a rounding error, and is "
                f'taken as it is. For whole samples, write "{text(samples * clock.dt)}".'
            )
    return {"dead_time": words}


def read_unmodelled(model: ModelSection, inputs: int, clock: Clock, reader: MatrixReader) -> dict[str, Any]:
    """The statement's `unmodelled`, unless it is zero."""
    value, where = model.unmodelled, "model.unmodelled"
    if value is None:
        return {}
    if isinstance(value, list | tuple | Mapping) or hasattr(value, "ninputs"):
        raise InputError(f'{where}: expected one ratio in s, as text such as "(0.05*s + 0.2) / (0.01*s + 1)"')
    if is_symbolic(value):
        value = spelled(value)
    ratio = value.translate(TYPOGRAPHY).strip() if isinstance(value, str) else nonnegative(value, where)
    num, _ = read_weight(ratio, Reader(reader.parameters))
    if all(coefficient.numerator == 0 for coefficient in num):
        return {}
    if not inputs:
        raise InputError(f"{where}: it multiplies the inputs, and the plant has none; give model.B, or remove it")
    if not clock.is_continuous and clock.dt is None:
        raise InputError(
            f'{where}: a ratio in s is by frequency, which needs seconds; give model.dt, or time = "continuous"'
        )
    return {"unmodelled": ratio}


def prewarped(gain: Gain, controller: ControllerSection, clock: Clock) -> Gain:
    """The controller with its `prewarp`: the frequency, and the step that stands for dt in Tustin's formula."""
    where = "controller.prewarp"
    if controller.prewarp is None:
        return gain
    if controller.method != "tustin" or not isinstance(gain, dict) or clock.dt is None:
        raise InputError(f'{where}: it belongs to Tustin\'s method; give method = "tustin", or remove prewarp')
    omega, dt = scalar(controller.prewarp, where), clock.dt
    if omega <= 0:
        raise InputError(f"{where}: {shown(controller.prewarp)} is not above zero; give it in rad/s, or remove it")
    pi = bounds(arb.pi)[0]
    if omega * dt >= pi:
        raise InputError(
            f"{where}: {brief(text(omega))} rad/s is not below half the sample rate, {approx(pi / dt):.6g} rad/s"
        )
    stretch = bounds(lambda: arb(omega * dt / 2).tan() / arb(omega * dt / 2))[0]
    rounded = fmpq((stretch * 10**STEP_DIGITS + fmpq(1, 2)).floor(), 10**STEP_DIGITS)
    return gain | {"prewarp": {"frequency": text(omega), "step": text(rounded * dt)}}


def read_loop_gain(value: Any, clock: Clock, labels: Labels) -> list[dict[str, Any]]:
    """The statement's bands. An entry with both `min` and `max` gives two."""
    where = "require.loop_gain"
    entries = [value] if isinstance(value, Mapping) else value
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"{where}: expected bands in Hz with a level in dB, as in [{{ band = [30, 200], max = -12 }}]")
    if not clock.is_continuous and clock.dt is None:
        raise InputError(f"{where}: its bands are in Hz, which needs the sample time; give model.dt")
    bands: list[dict[str, Any]] = []
    for i, table in enumerate(entries, 1):
        place = f"{where}[{i}]"
        band = validated(BandSection, table, place)
        common = {"band": _ends(band.band, f"{place}.band", clock)} | _signals(band, place)
        for side, level in _levels(band, place).items():
            bands.append(common | {side: text(level)})
            limit(len(bands), MAX_BANDS, f"{where}: the number of limits")
            labels.note(f"loop_gain.{len(bands)}", band, place)
    return bands


def _ends(value: Any, where: str, clock: Clock) -> list[str]:
    if not (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1) or len(value) != 2:
        raise InputError(f"{where}: expected its two ends in Hz, as in band = [30, 200]")
    low, high = (number(nonnegative(end, where)) for end in value)
    if low > high:
        raise InputError(f"{where}: its ends are in the wrong order; give the lower frequency first")
    if clock.dt and 2 * high * clock.dt > 1:
        most = 1 / (2 * clock.dt)
        raise InputError(
            f"{where}: {brief(text(high))} Hz is above half the sample rate, where a digital loop has no gain of its "
            f"own; give the band in Hz and not in rad/s, and end it at {entry(most)} or below"
        )
    return [text(low), text(high)]


def _levels(band: BandSection, where: str) -> dict[str, fmpq]:
    given = {"min": band.min, "max": band.max}
    levels = {side: scalar(level, f"{where}.{side}") for side, level in given.items() if level is not None}
    if not levels:
        raise InputError(f"{where}: it has no level; give max or min, in dB")
    for side, level in levels.items():
        if abs(level) > MOST_DECIBELS:
            raise InputError(f"{where}.{side}: {brief(text(level))} dB is out of range; give 20 log₁₀ of the factor")
    if len(levels) == 2 and levels["min"] > levels["max"]:
        raise InputError(f"{where}: min is above max, so no loop can meet it; exchange them")
    return levels


def _signals(band: BandSection, where: str) -> dict[str, list[str]]:
    if band.at is None:
        return {}
    names = read_names(band.at, "", 0, f"{where}.at")
    if not names or len(set(names)) < len(names):
        raise InputError(f"{where}.at: name each signal once, or remove at to mean every input")
    return {"at": names}


def refuse_uncovered(loop: Loop) -> None:
    """Refuse what no proof takes together with a dead time or with unmodelled dynamics."""
    st = loop.statement
    is_random = any(side.is_random for side in st.channels) or bool(st.k)
    if st.controller == "synthesised" and (st.has_dead_time or st.unmodelled):
        what = "a dead time" if st.has_dead_time else "unmodelled dynamics"
        raise InputError(
            f"controller: none is given, and the design does not take {what} into account; give the controller. "
            "One that was designed without can be certified with it"
        )
    if "cost" in st.required and (st.unmodelled or (loop.has_dead_time and st.is_analogue)):
        what = "unmodelled dynamics" if st.unmodelled else "a dead time in an analogue loop"
        raise InputError(f"require.cost: no cost is proved with {what}; require a margin, or the peak sensitivity")
    if st.unmodelled and (is_random or st.has_additive_noise):
        raise InputError(
            "model.unmodelled: it is proved by frequency, which does not cover lost packets or noise; "
            "state it in a problem of its own, without them"
        )
    has_range = st.has_dead_time and not all(term.time.is_constant for term in st.late(loop.setting))
    if has_range and st.is_sampled and (is_random or st.has_additive_noise or "cost" in st.required):
        raise InputError(
            "parameters: a dead time with a range is proved by frequency, which does not cover lost packets, noise "
            "or a cost; give the dead time one value here, and its range in a problem without them"
        )
    if st.has_late_states and st.is_sampled and shifts(st.late(loop.setting), st.reads_outputs) is None:
        needs = {"a dead time with a range": has_range, "unmodelled": bool(st.unmodelled)}
        needs |= {"dead_time_margin": "dead_time_margin" in st.required, "loop_gain": bool(st.bands)}
        for need in (need for need, is_asked in needs.items() if is_asked):
            raise InputError(
                "model.equations: a state reaches the controller by two ways with different dead times, and in a "
                f"digital loop {need} is not proved for that. If the state is stable, give each way a tf of its own, "
                "as in dead_time(tf(G, u), T); otherwise give each dead time one value, and require delay_margin or "
                "the gain and phase margins"
            )
    if st.has_dead_time and st.is_analogue and not st.m:
        raise InputError("model.equations: without an input a dead time lies in no loop, and moves no pole; remove it")
    if loop.has_dead_time and st.is_analogue and is_random:
        raise InputError(
            "model.modes: noise is not covered in an analogue loop with a dead time; "
            "give model.dt if the controller is digital, or remove the modes"
        )
