"""The checks of a log's residuals, with the likely cause of what they find (docs/learning.md, "The audit")."""

from collections.abc import Sequence

import numpy as np

from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.sums import LearnedModel, Samples
from certkit.formats.logs import LogSource
from certkit.identification.contradictions import Contradictions
from certkit.identification.finding import Finding, not_run, plot_summary
from certkit.identification.measurement_errors import STEP, error_advice
from certkit.identification.offsets import constant_terms, operating_point_advice
from certkit.identification.residuals import time_structure
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx


def audit_residuals(
    statement: Statement, model: LearnedModel, logs: Sequence[LogSource], found: Contradictions, z: Array, x_next: Array
) -> list[Finding]:
    """The findings on bound, span, correlation and drift. `z` and `x_next` are the transitions that were kept."""
    st = statement
    names = [statement.states[i] for i in model.noisy]
    if not z.shape[1]:
        return [not_run(check, "the logs hold no transition") for check in ("bound", "span", "correlation", "drift")]
    samples = model.samples(z, x_next, range(st.n))
    noisy = Samples(*([part[i] for i in model.noisy] for part in samples))
    bound, span = found.findings(approx(st.noise.bound))
    correlation, drift = time_structure(noisy, names)
    if bound.failed or span.failed:
        parts = (slice(start, start + STEP) for start in range(0, z.shape[1], STEP))
        needed, error = np.hstack([found.scores(model.samples(z[:, i], x_next[:, i], range(st.n))) for i in parts])
        if bound.failed:
            bound = bound._replace(residuals=plot_summary("noise needed, as a multiple of the bound", needed, 1.0))
        if span.failed:
            span = span._replace(residuals=plot_summary("distance from the span of the modes", error, 0.0))
    findings = [bound, span, correlation, drift]
    if any(finding.failed for finding in findings) and (constants := constant_terms(model, z, samples)).any():
        centred = noisy._replace(y=[y - constants[i] for i, y in zip(model.noisy, noisy.y)])
        explained = [i for i in (0, 1) if findings[i].failed]
        for i, without in enumerate(time_structure(centred, names), 2):
            if findings[i].failed and not without.failed:
                message = f"The check for {without.check} fails because of a constant in the residuals."
                findings[i] = findings[i]._replace(message=message)
                explained.append(i)
        for i in explained[:1]:
            findings[i] = _continued(findings[i], operating_point_advice(constants, st.states))
    if span.failed:
        columns = [np.concatenate([now, after]) for now, after in zip(z, x_next)] + list(z[st.n :])
        findings[1] = _continued(findings[1], error_advice(st, model, logs, columns))
    return findings


def _continued(finding: Finding, advice: str) -> Finding:
    return finding._replace(message=f"{finding.message} {advice}")
