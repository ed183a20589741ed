"""`threshold`: which quantity varies, under which controller, and the answer."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from typing import Any

from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError, Rejected, limit
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.rules.loss_margin import lossy
from certkit.checker.uncertainty.kinds import read_statement
from certkit.formats.messages import shown, suggestion
from certkit.pipeline.certification import certify
from certkit.pipeline.common import Source, opened, refuse_measured
from certkit.pipeline.simulation import designed
from certkit.problem import Problem
from certkit.report.text import listed
from certkit.symbolic.brackets import ValueScan
from certkit.symbolic.regions import Partition, meets
from certkit.symbolic.sweep import ParameterSweep, Varied
from certkit.symbolic.threshold_record import EnclosedThreshold, Threshold

MAX_STATES = 8
MAX_MODES = 64
# In the second moment of the assembled loop: 10 states for an exact threshold, and 24 for an enclosed one.
MAX_EXACT_UNKNOWNS = 55
MAX_UNKNOWNS = 300
NOISE = "noise"
_SAMPLED = "Sampling takes an exponential, so the boundaries have no exact form."


def threshold(problem: Source, parameter: str | None = None) -> Threshold | EnclosedThreshold:
    """Find the values of one quantity at which the loop is mean-square stable.

    Parameters
    ----------
    problem : Problem, path or dict
        Its noise must have known moments, and every other parameter one value.
    parameter : str, optional
        A parameter's name; "noise", the factor on the covariance; or "sensor.loss" or "actuator.loss". By default the
        only parameter, or the only one with an interval; or else the noise, or the only loss if there are no modes.

    Returns
    -------
    Threshold or EnclosedThreshold
        The exact answer wherever the loop is rational in the quantity. For a sampled plant, or a loop too large for
        that, the boundaries are enclosed. docs/symbolic.md has the limits.

    Examples
    --------
    >>> threshold({"model": {"A": "p"}, "parameters": {"p": 0}})
    <Threshold in p: -1 < p < 1>
    """
    with opened(problem) as (problem, st):
        refuse_measured(st, "a threshold")
        _refuse_without_a_step(st, problem.gain)
        if not st.noise.is_known:
            raise InputError("noise: a threshold needs known moments; give variance or covariance, and no [data]")
        is_direct = st.is_direct and not isinstance(problem.gain, dict)
        if is_direct:
            limit(st.n, MAX_STATES, "model: for an exact threshold, the number of states")
        limit(st.k, MAX_MODES, "model: for an exact threshold, the number of modes")
        varied = _varied(st, parameter)
        gain, origin = (problem.gain, "given") if problem.gain is not None else _synthesised(problem, st, varied)
        sweep = ParameterSweep(_with_its_replays(_with_its_terms(st, varied, gain), varied), varied, gain)
        why = _SAMPLED
        if sweep.unknowns > MAX_UNKNOWNS:
            raise InputError(
                f"a threshold is for small loops, and with controller and links this has {sweep.size:,} states; "
                "give the parameter a range, and prove that with `certkit certify`"
            )
        common: dict[str, Any] = {
            "parameter": varied.name,
            "gain": () if isinstance(gain, dict) else tuple(map(tuple, gain)),
            "controller": gain if isinstance(gain, dict) else None,
            "gain_origin": origin if st.m else "none",
            "notes": (*problem.notes, *_notes(st, varied, gain)),
            "_is_level": varied.is_level,
            "_is_analogue": st.is_analogue,
            "_stated": (text(varied.stated[0]), text(varied.stated[1])),
        }
        if sweep.is_rational:
            try:
                return _exact(sweep, common)
            except InputError as error:
                if is_direct:
                    raise
                why = f"The boundaries are only enclosed, because {error}."
        return _enclosed(problem, sweep, gain, common | {"notes": (why, *common["notes"])})


def _refuse_without_a_step(st: Statement, gain: Any) -> None:
    if st.unmodelled:
        raise InputError("model.unmodelled: a threshold is exact for one plant, and this is a set; remove it")
    if st.is_analogue and (st.has_dead_time or (isinstance(gain, dict) and Loop(st, gain).has_dead_time)):
        raise InputError(
            "model: a threshold needs a finite state, and an analogue loop with a dead time has none; "
            "certify proves its gain and dead-time margins, and any ranges of its parameters"
        )


def _with_its_replays(st: Statement, varied: Varied) -> Statement:
    """A late term that is zero throughout the box is dropped. This is the same loop with a range for what varies."""
    if varied.axis is None or not st.has_dead_time:
        return st
    times = [*st.input_dead_times, *(st.equations.dead_times.values() if st.equations else ())]
    parts = [part for time in times for part in (time.numerator, *(st.reader.divisors[i] for i in time.denominator))]
    if any(part.degrees()[varied.axis] > 0 for part in parts):
        raise InputError(
            f"parameters.{varied.name}: it is in a dead time, so the loop's number of states changes with it; "
            "certify proves the dead-time margin, which says how much longer a dead time may be"
        )
    wider = {"upper": text(st.box[varied.axis][1] + 1)}
    parameters = [p | wider if p["name"] == varied.name else p for p in st.source["parameters"]]
    return read_statement(st.source | {"parameters": parameters})


def _with_its_terms(st: Statement, varied: Varied, gain: Any) -> Statement:
    """Equations drop the terms of a parameter whose one value is 0. This is the same loop with them kept."""
    if varied.name not in st.zeros or not (stated := Loop(st, gain).equations):
        return st
    parameters = [p | {"upper": "1"} if p["name"] == varied.name else p for p in st.source["parameters"]]
    with suppress(Rejected):
        wider = read_statement(st.source | {"parameters": parameters})
        if [len(part.states) for part in Loop(wider, gain).equations] == [len(part.states) for part in stated]:
            return wider
    raise InputError(
        f"parameters.{varied.name}: at 0 its terms drop out of the equations, and at other values they make a loop of "
        "another kind, as with a further state; state a value other than 0 to find the threshold of that loop"
    )


def _exact(sweep: ParameterSweep, common: dict[str, Any]) -> Threshold:
    limit(sweep.unknowns, MAX_EXACT_UNKNOWNS, "for an exact threshold, the size of the loop's second moment")
    partition, varied = Partition(sweep), sweep.varied
    # No level is negative, and no link loses more than its bursts allow.
    regions = [r for r in partition.regions if varied.axis is not None or r.status in ("stable", "unstable")]
    stable = all(region.status == "stable" for region in regions if meets(region, *varied.stated))
    return Threshold(regions=tuple(regions), stable_as_stated=stable, _determinant=partition.determinant, **common)


def _enclosed(problem: Problem, sweep: ParameterSweep, gain: Any, common: dict[str, Any]) -> EnclosedThreshold:
    st = sweep.statement
    scan = ValueScan(sweep)
    lower, upper = sweep.varied.stated
    if not scan.tried:
        sweep.step(lower)  # This says why, if the stated loop cannot be sampled.
        raise InputError(f"parameters: no value of {sweep.varied.name} gives a loop that floating point can hold")
    stable: bool | None = False if scan.proved("unstable", lower, upper) is not None else None
    if stable is None and lower == upper:
        stable = scan.proved("stable", lower, upper) is not None or None
    elif stable is None:
        bare = {"controller": "given" if st.m else "none", "tolerance": "0", "require": {"rate": None, "cost": None}}
        verdict = certify(_changed(problem, st.source | bare, gain), margins=False).verdict
        stable = {"certified": True, "refuted": False}.get(verdict)
    return EnclosedThreshold(
        boundaries=tuple(scan.brackets),
        searched=(text(scan.tried[0][0]), text(scan.tried[-1][0])),
        stable_as_stated=stable,
        _has_stable_value=bool(scan.brackets or stable) or scan.proved("stable") is not None,
        _tried=len(scan.tried),
        **common,
    )


def _varied(st: Statement, parameter: str | None) -> Varied:
    names = st.reader.names
    losses = {f"{side.side}.loss": side for side in lossy(st)}
    ranged = [name for name, (lower, upper) in zip(names, st.box) if lower < upper]
    if parameter is None:
        if len(options := ranged or names or ([] if st.k else list(losses)) or [NOISE]) > 1:
            others = ", and give each of the others one value under [parameters]" * bool(ranged)
            raise InputError(
                f"parameters: a threshold is in one quantity, and there are {listed(options)}; "
                f"name one with --parameter{others}"
            )
        parameter = options[0]
    if parameter not in (choices := list(dict.fromkeys([*names, NOISE, *losses]))):
        raise InputError(
            f"parameter: there is no {shown(parameter)}{suggestion(str(parameter), choices)}; "
            f"choose from {listed(choices)}"
        )
    if loose := [name for name in ranged if name != parameter]:
        example = f"{loose[0]} = {text(sum(st.box[names.index(loose[0])]) / 2)}"
        raise InputError(
            f"parameters: only {parameter} may vary; give {listed(loose)} one value under [parameters], as in {example}"
        )
    if parameter in names:
        return Varied(parameter, st.box[names.index(parameter)], axis=names.index(parameter))
    side = losses.get(parameter)
    return Varied(parameter, (side.loss, side.loss) if side else (fmpq(1), fmpq(1)), side=side)


def _synthesised(problem: Problem, st: Statement, varied: Varied) -> tuple[Any, str]:
    """The controller that `certify` finds, or else one for a single value, with the words that say which."""
    lower, upper = varied.stated
    values = [lower + (upper - lower) * fmpq(i, 4) for i in (2, 1, 3, 0, 4)]
    if varied.axis is None:
        values = [lower * share for share in (fmpq(1, 2), fmpq(1, 10), fmpq(1, 1000), fmpq(0))]
    with suppress(InputError):  # `certify` refuses an interval with a pole in it.
        if gain := designed(problem):
            return gain, "synthesised for the problem as stated"
    for x in dict.fromkeys(values):
        with suppress(InputError):  # And a value at which there is no such plant or noise.
            if gain := designed(_changed(problem, varied.pinned(st, x), None)):
                return (
                    gain,
                    f"synthesised for {varied.name} = {text(x)}, since none was found for the problem as stated",
                )
    raise InputError(
        f"controller: a threshold is about one gain, and no stabilising one was found at any {varied.name} that was "
        "tried; give controller.K, or see what `certkit certify` says"
    )


def _changed(problem: Problem, statement: dict[str, Any], gain: Any) -> Problem:
    other = copy(problem)
    other.statement = {k: x for k, x in statement.items() if k != "labels"}
    other.gain = gain
    other.path = None
    return other


def _notes(st: Statement, varied: Varied, gain: Any) -> Iterator[str]:
    if fixed := [f"{name} = {text(st.box[i][0])}" for i, name in enumerate(st.reader.names) if i != varied.axis]:
        yield f"Held fixed: {listed(fixed)}."
    if varied.is_level and st.k == 0:
        yield "The model has no noise modes, so the noise level changes nothing."
    if varied.is_level and any(side.is_random for side in st.channels):
        yield "The noise level is that of the plant's modes: losses and gain_variance stay as stated."
    if varied.side and varied.side.burst:
        yield f"The bursts keep their mean length, so at most a share of {varied.side.most_loss} can be lost."
    if st.controller == "synthesised":
        yield "This is the threshold of one gain, not of stabilisability: another gain may be stable beyond it."
    if st.tolerance:
        yield "controller.tolerance is left out: the threshold is that of the gain itself."
    if any(part.limits for part in Loop(st, gain).equations):
        yield "The threshold is that of the deviations while no limit is reached."
    if st.required:
        yield "[require] is left out: the threshold is that of stability."
    if st.scenarios:
        yield "[scenarios] are left out: the threshold is that of stability."
    if st.has_additive_noise:
        yield "The additive noise is left out: with it, a stable loop stays bounded."
