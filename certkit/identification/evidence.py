"""From a problem's logs to the `data` section of its certificate, with the audit of the assumptions."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.leverage import hoeffding_sums, leverages
from certkit.checker.uncertainty.ranks import logged_modes, mode_rank
from certkit.checker.uncertainty.regression import Summary
from certkit.checker.uncertainty.sums import LearnedModel
from certkit.formats.logs import LogSource
from certkit.formats.messages import counted
from certkit.identification.audit import audit_residuals
from certkit.identification.each_log import scan_each
from certkit.identification.excitation import excitation, weakest_direction
from certkit.identification.finding import Finding
from certkit.identification.repeats import dependence, duplicates
from certkit.identification.scan import Job, Scan, scan
from certkit.identification.sets import Fit
from certkit.numerics.rational import decimal
from certkit.workers import Progress


class Evidence(NamedTuple):
    """What the logs of a learned plant show.

    `fit.summary` is for the certificate. `replayed` is the same section with no margin on the leverages.
    """

    fit: Fit
    replayed: dict[str, Any]
    audit: list[Finding]
    digests: dict[str, str]
    notes: list[str]
    hints: list[str]


def gather(
    statement: Statement, logs: tuple[LogSource, ...], jobs: int, scheduler: str | None, progress: Progress | None
) -> Evidence:
    st = statement
    _check_modes(st)
    model = LearnedModel(st)
    scans = _scans(st, model, logs, jobs, scheduler, progress)
    total = next(scans)
    for other in scans:
        total.absorb(other)
    if progress:
        progress("Auditing the logs", 0, None)
    width = st.n + st.m
    hoeffding = st.noise.estimator.needs_independent_runs
    kept = np.hstack([np.empty((width + st.n, 0)), *(values for _, values in total.kept.parts)])
    audit = audit_residuals(st, model, logs, total.contradictions, kept[:width], kept[width:])
    informative = sum(map(len, total.keys))
    audit.append(duplicates(total.keys, total.passages, logs, st.states, st.inputs))
    notes = _notes_on_rows(total, kept.shape[1])
    hints = []
    regressors = None
    if hoeffding:
        kept = np.hstack(total.finals)
        total.sums, regressors = hoeffding_sums(model, kept[:width], kept[width:])
        audit.append(dependence(kept[: st.n], kept[width:]))
        if total.breaks["reversal in time"]:
            notes.append("Each reversal in time was taken as the restart of an independent run; make sure that it is.")
        if regressors is None:
            notes.append("Every sample determines its noise, so the radius is that for observed noise.")
        if kept.shape[1] < total.transitions:
            used = f"{counted(kept.shape[1], 'sample')} of {total.transitions:,} transitions"
            hints.append(
                f'hoeffding uses only the last transition of each run, here {used}; method = "anytime" uses all.'
            )
    summary, data, replayed = _data_section(st, model, total, regressors)
    fit, names = Fit(st, summary), st.states + st.inputs
    audit.append(total.selection.finding(min(informative, total.sums.samples)))
    audit.append(excitation(fit, kept[:width], names, st.n))
    if kept.shape[1] > 2 * width and (weak := weakest_direction(kept[:width], names, st.n))[0] < 0.1:
        hints.append(f"The excitation is weak: {weak[1]}. More dither would help more than more samples.")
    if total.transitions > 2 * max(1, informative):
        hints.append(
            "In most transitions the noise's effect is too small beside the measurement error to count. Measure more "
            "finely, or excite the plant more."
        )
    summary.objections = [finding.check for finding in audit if finding.failed]
    data["objections"] = replayed["objections"] = summary.objections
    return Evidence(fit, replayed, audit, total.digests, notes, hints)


def _notes_on_rows(total: Scan, tested: int) -> list[str]:
    """What was left out of the sums, and of the audit, which kept so many transitions."""
    notes = list(total.selection.notes())
    if causes := ", ".join(f"{cause} ({count:,})" for cause, count in sorted(total.breaks.items()) if count):
        notes.append(f"Rows were not paired across: {causes}.")
    if tested < total.transitions:
        notes.append(f"Correlation and drift were tested on {tested:,} transitions, in evenly spaced stretches.")
    return notes


def _data_section(
    st: Statement, model: LearnedModel, total: Scan, regressors: Any
) -> tuple[Summary, dict[str, Any], dict[str, Any]]:
    """The certificate's `data`, as the checker reads it and as it is written; and what a replay compares with it."""
    hoeffding = st.noise.estimator.needs_independent_runs
    data: dict[str, Any] = {
        "samples": str(total.sums.samples),
        "fingerprint": str(total.fingerprint),
        "objections": [],
        "leverage": {"moment": "0", "mean": "0"} if hoeffding else None,
        "sums": total.sums.document(model),
    }
    summary, replayed = Summary(st, data), data
    if hoeffding:  # BLAS may differ in the last bits on another machine, whose replay must not come out higher.
        least = leverages(model, summary, regressors)
        replayed = data | {"leverage": {name: text(decimal(x, 16, fmpq.ceil)) for name, x in least.items()}}
        data = data | {"leverage": {name: text(decimal(x * (1 + 1e-8), 9, fmpq.ceil)) for name, x in least.items()}}
        summary = Summary(st, data)
    return summary, data, replayed


def _check_modes(statement: Statement) -> None:
    modes = logged_modes(statement)
    rank = mode_rank(modes) if modes else 0
    if rank == 0:
        raise InputError('model.modes: with [data] there must be some noise to learn; give modes, or modes = "free"')
    if statement.has_nominal and rank < len(modes):
        spare = next(a for a in range(1, len(modes) + 1) if mode_rank(modes[:a]) < a)
        raise InputError(
            f"model.modes: mode {spare} is zero or a combination of those before it (they have rank {rank} of "
            f"{len(modes)}), so no log can tell its noise apart; remove it"
        )


def _scans(
    st: Statement,
    model: LearnedModel,
    logs: tuple[LogSource, ...],
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> Iterator[Scan]:
    job = partial(Job, model, st.states, st.inputs, st.noise.estimator.needs_independent_runs)
    return scan_each(scan, job, logs, jobs, scheduler, progress)
