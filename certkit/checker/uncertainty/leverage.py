"""What `hoeffding` needs beyond the sums: its weights, and a proved bound on Σ‖Hᵢ‖² (proofs/hoeffding.md)."""

from collections.abc import Iterator
from math import fsum, sqrt
from typing import Any

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.uncertainty.regression import Summary
from certkit.checker.uncertainty.sums import (
    LearnedModel,
    Rows,
    Samples,
    Sums,
    dot,
    doubles,
    exact_sums,
    fixed_point,
    headroom,
    length,
    no_sums,
    normalised,
    stacked,
    weighted,
)

UNIT = 2.0**-52
CHUNK = 20_000


def observed(model: LearnedModel, samples: Samples) -> Samples | None:
    """The noise itself, with J = I, if every M(zᵢ) is proved left invertible, and well so. Otherwise None."""
    k, n = model.k, len(samples.y)
    if n < k:
        return None
    samples, zero = normalised(samples), np.zeros(len(samples.y[0]))
    columns = [[row.get(a, zero) for row in samples.j] for a in range(k)]
    table = [[dot(left, right) for right in columns] + left for left in columns]
    with np.errstate(all="ignore"):
        for a in range(k):  # Gauss-Jordan on [JᵀJ, Jᵀ] proposes a left inverse, which the residual below then tests.
            pivot = [x / table[a][a] for x in table[a]]
            table = [pivot if b == a else [x - row[a] * p for x, p in zip(row, pivot)] for b, row in enumerate(table)]
        inverse = [row[k:] for row in table]
        slack = [
            length(dot(row, columns[b]) - (a == b) for b in range(k)) + dot(map(np.abs, row), samples.slack)
            for a, row in enumerate(inverse)
        ]
        if not np.all(length(slack) <= 2.0**-10):
            return None
    return Samples([{a: zero + 1} for a in range(k)], [dot(row, samples.y) for row in inverse], slack)


def hoeffding_sums(model: LearnedModel, z: Any, x_next: Any) -> tuple[Sums, Rows | None]:
    """The sums over one sample from each run, and the rounded J, or None for it where the noise is observed."""
    if z.shape[1] == 0:
        return no_sums(model), []
    samples = model.samples(z, x_next, model.noisy)
    noise = observed(model, samples)
    if noise is None:
        largest = length(x for row in samples.j for x in row.values()).max()
        weight = headroom(samples, model.bits) / max(largest, max(slack.max() for slack in samples.slack))
        samples = weighted(samples, [weight] * len(samples.y))
    j, y, errors = fixed_point(noise or samples, model.bits)
    total = no_sums(model)
    for part in _slices(z.shape[1], CHUNK):
        total = total.plus(exact_sums(model, _cut(j, part), [v[part] for v in y], [e[part] for e in errors]))
    return total, None if noise else j


def leverages(model: LearnedModel, summary: Summary, j: Rows | None) -> dict[str, float]:
    """Upper bounds on ζ_W and ζ_μ; zero where there is no such regression or it is singular, and so unusable."""
    if j is None:
        return dict.fromkeys(("moment", "mean"), (1 + 2.0**-40) / sqrt(summary.samples))
    k = model.k
    visible = summary.visible
    result = {"moment": 0.0, "mean": 0.0}
    place = np.zeros((k, k), dtype=int)
    place[visible.a, visible.b] = place[visible.b, visible.a] = range(len(visible.a))
    basis = fmpq_mat([[row[i] for i in place.ravel()] for row in visible.basis.tolist()])
    for name, fit in (("moment", summary.moment), ("mean", summary.mean)):
        if fit and is_semidefinite(fit.g, strict=True):
            inverse = fit.g.inv() if name == "mean" else basis.transpose() * fit.g.solve(basis)
            phi = doubles(inverse.entries()).reshape(inverse.nrows(), -1)
            squares = []
            for part in _slices(summary.samples, 1 + 500_000 // phi.size):
                dense = stacked(_cut(j, part), k) * 2.0**-model.bits
                a = dense.mT @ dense
                size = np.abs(dense).mT @ np.abs(dense)
                if name == "moment":
                    a, size = (np.einsum("sab,scd->sacbd", x, x).reshape(len(x), k * k, k * k) for x in (a, size))
                error = (len(phi) + 2 * len(j) + 4) * UNIT * _frobenius(np.abs(phi) @ size)
                squares.append(fsum((norm_bound(phi @ a) + error) ** 2))
            result[name] = sqrt(fsum(squares) * (k if name == "moment" else 1)) * (1 + 2.0**-30)
    return result


def norm_bound(h: Any, squarings: int = 18) -> Any:
    """For each matrix of a stack, a bound on its spectral norm, up to a relative 2⁻³², from ‖H‖² = ‖HHᵀ‖."""
    size = _frobenius(h)
    if squarings == 0:
        return size
    unit = h / size[:, None, None]
    return size * (np.sqrt(norm_bound(unit @ unit.mT, squarings - 1) + 2 * h.shape[2] * UNIT) + UNIT)


def _frobenius(h: Any) -> Any:
    return np.sqrt(np.einsum("sab,sab->s", h, h)) + 1e-140


def _cut(j: Rows, part: slice) -> Rows:
    return [{a: x[part] for a, x in row.items()} for row in j]


def _slices(count: int, step: int) -> Iterator[slice]:
    return (slice(i, i + step) for i in range(0, count, step))
