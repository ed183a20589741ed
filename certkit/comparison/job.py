"""`compare`."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from certkit.checker.errors import InputError
from certkit.comparison.changes import Changes
from certkit.comparison.findings import Findings
from certkit.comparison.log import Advance, FirmwareLog, source_of
from certkit.comparison.record import Comparison
from certkit.comparison.start import SignalRanges
from certkit.comparison.stated import Stated
from certkit.comparison.tally import Tally
from certkit.formats.logs import what_was_read
from certkit.formats.logs.source import LogOptions
from certkit.formats.messages import shown
from certkit.identification.sample_time import check_steps
from certkit.numerics.rational import approx
from certkit.pipeline.common import Source, opened
from certkit.pipeline.threads import one_thread
from certkit.problem import Problem
from certkit.problem.controller_alone import load_controller
from certkit.report.content.comparison import identity
from certkit.workers import Progress


def compare(
    problem: Source,
    log: Any,
    *,
    tolerance: float = 1e-4,
    at_rest: bool = False,
    time: str | bool | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Test whether a log of the code that runs agrees with the stated controller. This is no proof.

    Parameters
    ----------
    problem : Problem, path or dict
        The problem, its file or its keys. In a file or a dict, `model` needs only `inputs`, `outputs` and `dt`.
    log : path, data frame or dict of columns
        What the code read, and at least one signal that it computed.
    tolerance : float
        The difference that is allowed, as a share of each signal's range in the log.
    at_rest : bool
        Says that the code starts each run with all states at zero, so that no start is fitted.
    time : str or False, optional
        The time column, as `data.time` names it.
    progress : callable, optional
        It is called with a stage's name, the work done, and the total or None.

    Returns
    -------
    Comparison
        Its verdict is "match", "differs", or "untested" if the comparison could not have failed.

    Raises
    ------
    InputError
        If the problem, the log or an option is unusable.

    Examples
    --------
    >>> stated = {"model": {"inputs": "u", "outputs": "y"}, "controller": {"equations": "u = -2*y"}}
    >>> compare(stated, {"y": [1, 2, 4, 3], "u": [-2, -4, -8, -6]}).verdict
    'match'
    >>> compare(stated, {"y": [1, 2, 4, 3], "u": [2, 4, 8, 6]}).causes[0]
    'the code has the other sign for u'
    """
    return compare_loaded(*load_controller(problem), log, tolerance, at_rest, time, progress)


def compare_loaded(
    problem: Problem,
    options: LogOptions,
    log: Any,
    tolerance: float,
    at_rest: bool,
    time: str | bool | None,
    progress: Progress | None,
) -> Comparison:
    if isinstance(tolerance, bool) or not isinstance(tolerance, numbers.Real) or not 1e-16 <= float(tolerance) < 1:
        raise InputError(f"tolerance: {shown(tolerance)} is not a share from 1e-16 to below 1; write 0.001 for 0.1%")
    if time is True or not isinstance(time, str | bool | None):
        raise InputError(f"time: expected the name of a column or False, not {shown(time)}")
    with opened(problem) as (_, st):
        stated = Stated(st, problem.gain)
    dt = approx(st.dt) if st.dt else None
    source = source_of(log, options if time is None else replace(options, time=time), dt)
    with one_thread(), np.errstate(all="ignore"):
        read = FirmwareLog(source, stated, _stage(progress, "Reading the log", source.size))
        check_steps([(source.name, read.reading)], dt)
        # A constant signal has no range, so its value stands in.
        sizes = np.where(read.high > read.low, read.high - read.low, np.where(read.high, np.abs(read.high), 1))
        scale = SignalRanges(read.low, read.high, np.maximum(float(tolerance) * sizes, 1e-150))
        program = stated.program(read.columns)
        tally = Tally(program, read, scale, at_rest, _stage(progress, "Comparing", source.size))
        if progress:
            progress("Trying mistakes", 0, None)
        found = Findings(tally, Changes(stated, read.columns, program, scale), float(tolerance), at_rest)
    digest = source.digest()
    drawn = read.columns.watched.index(tally.first.signal) if tally.first else int(tally.largest.argmax())
    return Comparison(
        verdict=found.verdict,
        reason=found.reason,
        tolerance=float(tolerance),
        rows=tally.compared,
        differences=found.shares,
        first=tally.first,
        causes=[cause.words for cause in found.causes],
        rounding=found.rounding,
        start="fitted" if tally.fitted_starts else "rest",
        aligned=found.aligned,
        warnings=found.warnings,
        notes=[*found.notes, *what_was_read([(source.name, read.reading)])],
        log=source.name,
        _findings=found.sentences + _on_alignment(found, problem, digest),
        _curves=tally.curves(drawn) if tally.compared else None,
        _controller=identity(st, problem.gain),
        _digest=digest,
    )


def _stage(progress: Progress | None, name: str, total: int) -> Advance:
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if progress:
            progress(name, done, total)

    return advance


def _on_alignment(found: Findings, problem: Problem, digest: str) -> list[str]:
    """It matters to a plant that is fitted to a log, whose certificate has to assume it."""
    is_measured = problem.statement["noise"]["kind"] == "measured"
    if found.aligned is False:
        return [
            "So either the logger or the code has this shift. If the logger has it, align the columns before a plant "
            "is fitted to them. If the code has it, the problem has to state it as a delay."
        ]
    if found.aligned is None:
        is_open = is_measured and found.verdict == "match"
        return ["This log does not settle whether the plant's columns are aligned."] * is_open
    aligned = "The columns are aligned: a row has the outputs that the controller read, and the inputs it then wrote."
    if not is_measured:
        return [aligned]
    is_own = any(log.digest() == digest for log in problem.logs)
    scope = "for this log" if is_own else "for logs that the same logger wrote in the same way"
    return [f"{aligned} That settles, {scope}, the alignment that a certificate of the measured plant assumes."]
