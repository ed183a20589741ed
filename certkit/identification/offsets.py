"""A constant in the state equations, which a log taken about an operating point has and a linear model lacks."""

import numpy as np

from certkit.checker.uncertainty.sums import LearnedModel, Samples, length
from certkit.numerics.arrays import Array

# An offset counts from so many standard errors on.
LEAST_SCORE = 4


def constant_terms(model: LearnedModel, z: Array, samples: Samples) -> Array:
    """For each state, the constant that its equation needs in both halves of the log; zero if it needs none.

    Every linear term is fitted beside it, so a wrong A or B is not taken for one. Nor is what the measurement error or
    the mean of an additive noise can explain.
    """
    found = np.zeros(len(samples.y))
    if z.shape[1] < 4 * len(z) + 20:
        return found
    for i, (row, y, slack) in enumerate(zip(*samples)):
        sizes = length(row.values()) + slack
        weights = 1 / (sizes + np.median(sizes))
        allowed = slack + model.reach[i, len(z) :].sum()
        halves = [slice(len(y) // 2), slice(len(y) // 2, None)]
        first, second = (_constant(z[:, part], y[part], allowed[part], weights[part]) for part in halves)
        if first and 0.5 < second / first < 2:
            found[i] = _constant(z, y, allowed, weights)
    return found


def _constant(z: Array, y: Array, allowed: Array, weights: Array) -> float:
    """By weighted least squares; zero unless it stands out from the noise and from what is allowed."""
    weights = weights / weights.max()
    x = (z * weights).T
    targets = np.column_stack([weights, y * weights])
    x = x / (np.linalg.norm(x, axis=0) + 1e-300)
    ones, rest = (targets - x @ np.linalg.lstsq(x, targets, rcond=1e-12)[0]).T
    if ones @ ones < 1e-12 * (weights @ weights):  # The signals themselves hold a constant.
        return 0.0
    constant = ones @ rest / (ones @ ones)
    excess = abs(ones @ rest) - np.abs(ones) @ (allowed * weights)
    return float(constant) if excess > LEAST_SCORE * np.linalg.norm(ones * (rest - constant * ones)) else 0.0


def operating_point_advice(constants: Array, states: list[str]) -> str:
    terms = [f"{constant:.3g} in the next {name}" for constant, name in zip(constants, states) if constant]
    return (
        f"Throughout the log there is a constant term that the model lacks, of about {' and '.join(terms[:6])}. "
        "Suspect an operating point or a sensor's offset: the model is about deviations from rest, so subtract from "
        "each column its value at rest."
    )
