"""From a measured problem's logs to the `data` section of its certificate, with the audit."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.measured import LogSums
from certkit.formats.logs import LogSource
from certkit.formats.messages import counted
from certkit.identification.finding import Finding
from certkit.identification.measured.audit import Audit
from certkit.identification.measured.faults import Faults, excitation
from certkit.identification.measured.fits import Arx, samples_needed
from certkit.identification.measured.sample import LogSample
from certkit.identification.measured.scan import MeasuredScan, scan_all
from certkit.identification.measured.spikes import without_spikes
from certkit.identification.measured.usable import for_the_audit
from certkit.workers import Progress


class Measurement(NamedTuple):
    """What the logs of a measured plant show.

    `best` is None where the log determines no best fit, and `is_stable` where its loop was not audited.
    """

    sums: LogSums
    sample: LogSample
    best: Arx | None
    is_stable: bool | None
    audit: list[Finding]
    digests: dict[str, str]
    notes: list[str]
    scan: MeasuredScan


def measure(
    st: Statement,
    controller: Any,
    logs: Sequence[LogSource],
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Measurement:
    """Read the logs and audit them. `controller` is as a certificate states it."""
    total = scan_all(st, logs, jobs, scheduler, progress)
    _check_length(st, total)
    if progress:
        progress("Auditing the logs", 0, None)
    return audited(st, controller, total, logs)


def audited(st: Statement, controller: Any, total: MeasuredScan, logs: Sequence[LogSource]) -> Measurement:
    """Without a controller, only the log itself is tested."""
    cleaning = st.noise.cleaning
    data: dict[str, Any] = {"samples": str(total.samples), "objections": [], "caveats": [], "rival_delay": None}
    data |= {} if cleaning.spikes is None else {"left_out": str(total.left_out)}
    data["sums"] = [list(map(str, row)) for row in total.sums]
    logged = total.stretches.sample().cleaned(cleaning)
    notes = total.notes()
    is_stable = None
    if not logged.is_whole:
        notes.append(f"The audit used {counted(len(logged.age), 'row')}, in evenly spaced stretches.")
    rested = partial(for_the_audit, cleaning=cleaning, orders=st.noise.orders, smoothing=st.noise.smoothing)
    sample, sums = rested(logged), LogSums(st.noise, data)
    try:
        best = Arx.best_of(sums)
    except Rejected:
        best = None
    findings = {"excitation": excitation(st, logged, best is None)}
    if findings["excitation"].passed:
        faults = Faults(st, logged)
        spikes = None if cleaning.spikes else without_spikes(logged, st.n)
        findings |= {finding.check: finding for finding in faults.findings}
        data["caveats"], notes = list(faults.caveats), [*notes, *faults.caveats.values()]
        notes += ["The log has spikes, which widen the set. `certkit identify` proposes how to leave them out."] * bool(
            spikes
        )
        if controller is not None:
            audit = Audit(Loop(st, controller, None, sums), sample, [log.name for log in logs])
            if not any(finding.failed for finding in faults.findings):
                audit.compare_predictions(rested(logged.cleaned(spikes)) if spikes else sample)
                findings["filter"] = audit.restore(faults.filters) or findings["filter"]
                if faults.no_refutation and audit.may_refute:
                    findings["feedback"] = faults.no_refutation
            findings |= {finding.check: finding for finding in audit.findings}
            notes, is_stable = notes + audit.notes, audit.is_stable
            data["caveats"] = audit.caveats + data["caveats"]
            data["rival_delay"] = audit.rival_delay and str(audit.rival_delay)
            data |= {"doubts": {"prediction": audit.doubted}} if audit.doubted else {}
    data["objections"] = [check for check, finding in findings.items() if finding.failed]
    found = list(findings.values())
    return Measurement(LogSums(st.noise, data), sample, best, is_stable, found, total.digests, notes, total)


def _check_length(st: Statement, total: MeasuredScan) -> None:
    orders, smoothing = st.noise.orders, st.noise.smoothing
    have = total.samples - total.runs
    needed = samples_needed(orders, smoothing)
    if have < needed:
        window = st.noise.cleaning.history(orders, smoothing) + 1
        spikes = f". {counted(total.left_out, 'row')} counted as spikes: a higher limit keeps more" * bool(
            total.left_out
        )
        raise InputError(
            f"data: too few rows. These orders and smoothing need {needed + max(1, total.runs):,} samples, and the "
            f"logs give {total.samples:,}, since a sample spans {window:,} unbroken rows. Log for longer, or lower "
            f"the smoothing, {'the drift, ' * bool(st.noise.cleaning.drift)}the orders or the longest delay{spikes}"
        )
