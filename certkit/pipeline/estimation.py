"""`identify`: the estimates and their radii, without a controller."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.errors import InputError
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.confidence import ConfidenceSet
from certkit.identification.evidence import Evidence, gather
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, decimal, floats
from certkit.pipeline.common import Source, opened
from certkit.pipeline.proposal import propose
from certkit.report.text import printable
from certkit.workers import Progress


@dataclass(frozen=True, eq=False)
class Estimate:
    """The moments of w. Radii are in the spectral or Euclidean norm, and None where the log gives no confidence set.

    The set for the second moment is `second_moment` ± `shape`, in the part of it that the dynamics see. The mean is
    estimated only under a nominal mode; its error e has eeᵀ ⪯ `mean_shape`.
    """

    method: str
    second_moment: Array
    radius: float | None = None
    shape: Array | None = None
    mean: Array | None = None
    mean_radius: float | None = None
    mean_shape: Array | None = None
    covariance: Array | None = None
    covariance_radius: float | None = None
    confidence: float | None = None
    samples: int | None = None
    objections: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        return 3 if self.objections or self.radius is None else 0

    def to_dict(self) -> dict[str, Any]:
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in values.items()}

    def __str__(self) -> str:
        lines = [f"Method: {self.method}" + ("" if self.samples is None else f", from {self.samples:,} samples")]
        if self.confidence is not None:
            lines[0] += f", at confidence {self.confidence:g}"
        for name, value, radius in (
            ("Second moment of w", self.second_moment, self.radius),
            ("Mean of w", self.mean, self.mean_radius),
            ("Covariance of w", self.covariance, self.covariance_radius),
        ):
            if value is not None:
                lines.append(
                    f"{name}, " + ("with no radius:" if radius is None else f"within a radius of {radius:.7g}:")
                )
                lines += ["  " + " ".join(f"{x:13.6g}" for x in row) for row in np.atleast_2d(value)]
        if self.objections:
            lines.append("The log fails the audit, so no confidence set is given:")
        return "\n".join(
            [*lines, *(f"  - {printable(words)}" for words in self.objections), *map(printable, self.notes)]
        )


def identify(
    problem: Source, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
) -> Estimate | Any:
    """Estimate a model's noise from its logs, or propose the orders of a plant that is fitted to them.

    Parameters
    ----------
    problem : Problem, path or dict
        The problem, its file or its keys.
    jobs : int
        The number of local processes that read the logs.
    scheduler : str, optional
        The address of a Dask cluster that reads them instead.
    progress : callable, optional
        It is called with a stage's name, the work done, and the total or None.

    Returns
    -------
    Estimate
        The noise's moments and their radii; without logs, the set that its bound alone implies. For a measured plant, a
        proposal with `arx` and `smoothing` instead (docs/measured.md).

    Raises
    ------
    InputError
        If the problem is unusable, or its moments are known.

    Examples
    --------
    >>> model = {"A": 0.5, "B": 1, "modes": [{"A": 0.2}]}
    >>> log = simulate({"model": model, "noise": {"variance": 0.25}}, steps=2000, distribution="two-point")
    >>> data = {"files": [log.columns], "measurement_error": 1e-12}
    >>> identify({"model": model, "noise": {"bound": 1}, "data": data}).second_moment.round(2)
    array([[0.25]])
    """
    with opened(problem, may_tune=True) as (problem, st):
        if st.noise.is_known:
            raise InputError("noise: the moments are known, so there is nothing to identify; give `bound` and [data]")
        if not st.noise.has_modes:
            return propose(problem, st, jobs, scheduler, progress)
        if st.noise.from_logs:
            return _learned(st, gather(st, problem.logs, jobs, scheduler, progress))
        r, one = approx(st.noise.bound), np.eye(st.k)
        mean: dict[str, Any] = {"mean": np.zeros(st.k), "mean_radius": r, "mean_shape": r * r * one}
        note = f"With no log, the trivial set: 0 ⪯ W ⪯ {r * r:.7g} I holds with certainty."
        return Estimate(
            "bound alone", r * r / 2 * one, r * r / 2, r * r / 2 * one, notes=[note], **(mean if st.has_nominal else {})
        )


def _learned(st: Statement, evidence: Evidence) -> Estimate:
    fit, found = evidence.fit, {}
    moment = floats(fit.parts[0].estimate)
    if st.has_nominal:
        mean = floats(fit.parts[1].estimate)[:, 0]
        found = {"mean": mean, "covariance": moment - np.outer(mean, mean)}
    objections = [finding.message for finding in evidence.audit if finding.failed]
    notes = evidence.notes + [finding.message for finding in evidence.audit if finding.passed is None] + evidence.hints
    if len(fit.parts[0].weights) < st.k * (st.k + 1) // 2:
        seen = f"{len(fit.parts[0].weights)} of the {st.k * (st.k + 1) // 2} directions"
        notes.append(f"The dynamics see {seen} of the second moment. The rest is shown as zero, and has no effect.")
    values: dict[str, Any] = found | {"samples": fit.summary.samples, "objections": objections, "notes": notes}
    if fit.usable and not objections:
        proved = ConfidenceSet(st, fit.summary, fit.witness(fit.shapes()[0], 1e-3))
        values |= {"shape": floats(proved.shape), "confidence": approx(st.noise.confidence)}
        values["radius"] = _above(np.linalg.norm(values["shape"], 2))
        if proved.upper_moments.mean_error_bound is not None:
            values["mean_shape"] = floats(proved.upper_moments.mean_error_bound)
            beta = values["mean_radius"] = _above(np.linalg.norm(values["mean_shape"], 2) ** 0.5)
            values["covariance_radius"] = _above(values["radius"] + beta * (beta + 2 * np.linalg.norm(mean)))
    elif not objections:
        notes.append("The samples are too few for a confidence set in every direction; log more data.")
    return Estimate(st.noise.method, moment, **values)


def _above(value: Any) -> float:
    return approx(decimal(float(value) * (1 + 1e-12), 7, fmpq.ceil))
