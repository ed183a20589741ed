"""Tests that the noise's moments do not depend on the past or on time (docs/learning.md, "The audit").

For each state, the noise term y and then the square of its residual are regressed on what explains them in the model.
Under the assumptions the residuals are martingale differences, so their products with anything known earlier sum to
about zero. Whatever the declared measurement error could add to such a sum is taken off first.
"""

from collections.abc import Iterator
from math import log, sqrt
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.uncertainty.sums import Samples
from certkit.identification.finding import Finding, not_run, plot_summary
from certkit.numerics.arrays import Array

# The chance, for all tests together, that they object to a sound log.
FALSE_ALARM = 1e-5
LAGS = (1, 2, 3, 5, 10)
MOST_REGRESSORS = 64


class Series(NamedTuple):
    """Regressors, also orthonormal; residuals, their likely size, and what the measurement error may add to one."""

    name: str
    x: Array
    basis: Array
    residual: Array
    size: Array
    error: Array


class Statistic(NamedTuple):
    """One test's score, and what it looks at."""

    score: float
    words: str
    series: Series


def _series(samples: Samples, names: list[str], skipped: list[str]) -> Iterator[Series]:
    """The series that can be tested. The names of the others are added to `skipped`."""
    for row, y, slack, name in zip(samples.j, samples.y, samples.slack, names):
        x = np.array(list(row.values())).T
        length = np.linalg.norm(x, axis=1)
        clear = length > 16 * slack
        x = x[clear] / length[clear, None]
        y = y[clear] / length[clear]
        error = slack[clear] / length[clear]
        if not (first := _regressed(f"residuals of {name}", x, y, error)):
            skipped.append(f"residuals of {name}")
            continue
        yield first
        a, b = np.triu_indices(x.shape[1])
        if len(a) <= MOST_REGRESSORS:
            squares = x[:, a] * x[:, b] * np.where(a == b, 1, sqrt(2))
            y = np.abs(first.residual)
            if second := _regressed(f"squared residuals of {name}", squares, y**2, (2 * y + error) * error):
                yield second
                continue
        skipped.append(f"squared residuals of {name}")


def _regressed(name: str, x: Array, target: Array, error: Array) -> Series | None:
    """None if the samples are too few, or rounding explains the residuals."""
    if len(target) < 2 * x.shape[1] + 20:
        return None
    basis = _orthonormal(x)
    residual = target - basis @ (basis.T @ target)
    if np.mean(residual**2) <= 16 * np.mean(error**2) + 1e-18 * np.mean(target**2):
        return None
    return Series(name, x, basis, residual, _likely_size(x, residual), error)


def _orthonormal(x: Array) -> Array:
    x = x / (np.linalg.norm(x, axis=0) + 1e-300)
    values, vectors = np.linalg.eigh(x.T @ x)
    kept = values > 1e-10 * values[-1]
    return x @ (vectors[:, kept] / np.sqrt(values[kept]))


def _likely_size(x: Array, residual: Array) -> Array:
    """The residuals' standard deviation: a fit of their squares, and at least half their average."""
    basis = _orthonormal(x**2)
    return np.sqrt(np.maximum(basis @ (basis.T @ residual**2), np.mean(residual**2) / 2))


def _score(total: Any, allowance: Any, seen: Any, expected: Any) -> Any:
    """A sum in standard deviations, by the larger of observed and expected variance: skewed noise needs both."""
    return np.maximum(np.abs(total) - allowance, 0) / np.sqrt(np.maximum(seen, expected) + 1e-300)


def _correlations(s: Series) -> Iterator[Statistic]:
    for lag in LAGS:
        products, sizes = (v[lag:] * v[:-lag] for v in (s.residual, s.size))
        # The error's effect depends on the signals, and so on the earlier noise.
        errors = s.error[lag:] * (np.abs(s.residual[:-lag]) + s.error[:-lag])
        alike = (np.einsum("sa,sa->s", x[lag:], x[:-lag]) for x in (s.x, s.basis * sqrt(len(s.x) / s.basis.shape[1])))
        for weight in (np.ones(len(products)), *alike):
            terms = weight * products
            score = _score(terms.sum(), np.abs(weight) @ errors, terms @ terms, weight**2 @ sizes**2)
            share = np.clip(terms.sum() / (weight**2 @ s.residual[lag:] ** 2 + 1e-300), -1, 1)
            yield Statistic(float(score), f"the {s.name} have a correlation of {share:.2f} at lag {lag}", s)


def _drifts(s: Series) -> Iterator[Statistic]:
    time = np.linspace(0, 1, len(s.residual))
    basis = s.basis
    shapes = {"along the log": time, "between the middle of the log and its ends": np.abs(time - 0.5)}
    shapes |= {f"about {share:.0%} of the way through": time > share for share in (0.1, 0.25, 0.5, 0.75, 0.9)}
    columns = np.column_stack([s.x, np.ones(len(time))])
    for words, shape in shapes.items():
        added = columns * shape[:, None]
        added -= basis @ (basis.T @ added)
        squares = added**2
        scores = _score(s.residual @ added, s.error @ np.abs(added), s.residual**2 @ squares, s.size**2 @ squares)
        new = squares.sum(axis=0) > 1e-6
        yield from (Statistic(float(score), f"the {s.name} shift {words}", s) for score in scores[new])


def time_structure(samples: Samples, names: list[str]) -> list[Finding]:
    """The findings on correlation and drift, from the unweighted rows of the noisy states, in the order of time."""
    found: dict[str, list[Statistic]] = {"correlation": [], "drift": []}
    skipped: list[str] = []
    for series in _series(samples, names, skipped):
        found["correlation"] += _correlations(series)
        found["drift"] += _drifts(series)
    limit = sqrt(2 * log(2 * max(1, sum(map(len, found.values()))) / FALSE_ALARM))
    rate = f"false-alarm rate about 1 in {1 / FALSE_ALARM:,.0f}"
    findings = []
    for check, trouble in (("correlation", "are correlated in time"), ("drift", "drift")):
        worst = max(found[check], key=lambda statistic: statistic.score, default=None)
        if worst is None:
            findings.append(not_run(check, "too few residuals stand above the measurement error"))
        elif worst.score <= limit:
            words = f"largest score {worst.score:.1f}, limit {limit:.1f}; {rate}"
            more = f" and {len(skipped) - 6} more" * (len(skipped) > 6)
            gaps = f" These could not be tested: {', '.join(skipped[:6])}{more}." * bool(skipped)
            findings.append(Finding(check, True, f"No sign that the residuals {trouble} ({words}).{gaps}"))
        else:
            message = f"The residuals {trouble}: {worst.words} ({worst.score:.1f} standard deviations; {rate})."
            cure = {
                "correlation": "The model lacks some dynamics, or the noise is not white; more data will not help.",
                "drift": "The plant or its noise changed during the log, or the model does not fit all of it.",
            }
            plot = plot_summary(worst.series.name, worst.series.residual)
            findings.append(Finding(check, False, f"{message} {cure[check]}", plot))
    return findings
