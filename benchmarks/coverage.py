"""How often the `anytime` set misses the truth, under conditions chosen to make it miss.

The plant is x⁺ = (1.3 + 0.6 w₁) x + (1 + 0.6 w₂) u. The noise jumps between two points on the sphere, so it is as
extreme as its bound allows. The input is chosen, at each step, to push the running error of the estimate further. The
log is looked at every few steps, and ends as soon as its set proves a gain stable. A run misses if any set of it does.

A second study is of the Chernoff bound alone, under its worst noise: nearly zero, but on the sphere in a few steps.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import table
from certkit import Problem
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.kinds import read_statement
from certkit.checker.uncertainty.regression import Summary
from certkit.checker.uncertainty.sums import LearnedModel, Sums, anytime_sums, no_sums, normalised
from certkit.identification.chernoff import Chernoff
from certkit.identification.sets import Fit
from certkit.numerics.arrays import Array

DELTA = 0.05
NOMINAL = np.array([1.3, 1.0])
EFFECTS = np.array([0.6, 0.6])
LOOK_EVERY = 25
MOST_LOOKS = 60
RARE_LOOKS = [50 * 2**i for i in range(8)]
RARE_RUNS = 300
GAINS = np.linspace(-4, 0, 161)


class RunEnding(NamedTuple):
    """How one run ended.

    `missed`: some set left out the true moments. `wrong`: the run ended on a rate bound below the true rate.
    """

    missed: bool
    stopped: bool
    wrong: bool
    samples: int


def one_run(statement: Statement, model: LearnedModel, seed: int, shrink: float) -> RunEnding:
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, 2)
    chance = rng.choice([0.5, 0.2, 0.05])
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    mean = np.array([chance, 1 - chance]) @ points
    moment = points.T * [chance, 1 - chance] @ points
    sums = no_sums(model)
    missed = False
    x = 1.0
    error = np.array([1e-3, 1e-3])
    for _ in range(MOST_LOOKS):
        z = np.empty((2, LOOK_EVERY))
        x_next = np.empty((1, LOOK_EVERY))
        for t in range(LOOK_EVERY):
            # Mostly the input lines the regressor up with the error so far; otherwise it explores.
            aim = error if rng.random() < 0.6 else rng.standard_normal(2)
            z[:, t] = x, x * np.clip(aim[1] / aim[0], -20, 20) * EFFECTS[0] / EFFECTS[1]
            w = points[int(rng.random() > chance)]
            regressor = EFFECTS * z[:, t]
            x = x_next[0, t] = NOMINAL @ z[:, t] + regressor @ w
            error += regressor * (regressor @ (w - mean)) / (regressor @ regressor)
            x = x if 1e-30 < abs(x) < 1e30 else 1.0
        sums = sums.plus(anytime_sums(model, normalised(model.samples(z, x_next, model.noisy))))
        fit = Fit(statement, _summary(statement, model, sums))
        if not fit.usable:
            continue
        shape = fit.shapes()[0]
        assert shape.c is not None
        b, c, off = shape.b / shrink, shape.c / shrink**2, mean - shape.mean
        gaps = b + shape.moment - moment, b - shape.moment + moment, c - np.outer(off, off)
        missed |= bool(np.linalg.eigvalsh(np.array(gaps)).min() < 0)
        bounds = _rates(shape.mean, shape.covariance_bound(1 / shrink), c)
        if bounds.min() < 1:
            true = _rates(mean, moment - np.outer(mean, mean), 0 * c)[bounds.argmin()]
            return RunEnding(missed, True, bool(true > bounds.min()), sums.samples)
    return RunEnding(missed, False, False, sums.samples)


def _summary(statement: Statement, model: LearnedModel, sums: Sums) -> Summary:
    data: dict[str, Any] = {"samples": str(sums.samples), "fingerprint": "0", "objections": [], "leverage": None}
    return Summary(statement, data | {"sums": sums.document(model)})


def rare_run(statement: Statement, model: LearnedModel, seed: int, cuts: Sequence[float]) -> list[bool]:
    """For each factor by which its margin is cut, whether the bound missed the true moment at some length of the log.

    Until an extreme value has shown, the signals line up with it, and the bound is always shaped to its direction.
    """
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi)
    chance = rng.choice([0.03, 0.01, 0.003])
    extreme = np.array([np.cos(angle), np.sin(angle)])
    usual = 0.02 * rng.uniform(-1, 1, 2)
    moment = chance * np.outer(extreme, extreme) + (1 - chance) * np.outer(usual, usual)
    sums = no_sums(model)
    missed = [False] * len(cuts)
    seen = False
    for length in RARE_LOOKS:
        count = length - sums.samples
        z = np.where(rng.random(count) < (0.5 if seen else 0.9), extreme[:, None], rng.standard_normal((2, count)))
        hits = rng.random(count) < chance
        x_next = NOMINAL @ z + EFFECTS @ (z * np.where(hits, extreme[:, None], usual[:, None]))
        sums = sums.plus(anytime_sums(model, normalised(model.samples(z, x_next[None], model.noisy))))
        seen |= bool(hits.any())
        if chernoff := Chernoff.of(statement, _summary(statement, model, sums)):
            bounds = [chernoff.fitted(np.outer(extreme, extreme), cut).moment for cut in cuts]
            missed = [before or np.linalg.eigvalsh(bound - moment)[0] < 0 for before, bound in zip(missed, bounds)]
    return missed


def _rates(mean: Array, covariance_bound: Array, mean_error_bound: Array) -> Array:
    """For each gain, the least rate that the uncertain-mean rule proves: for one state it has a closed form."""
    z = np.column_stack([np.ones(len(GAINS)), GAINS])
    noise = z * EFFECTS
    worst = np.abs(z @ NOMINAL + noise @ mean) + np.sqrt(((noise @ mean_error_bound) * noise).sum(axis=1))
    return worst**2 + ((noise @ covariance_bound) * noise).sum(axis=1)


def _plant() -> tuple[Statement, LearnedModel]:
    model = {"A": NOMINAL[0], "B": NOMINAL[1], "modes": [{"A": EFFECTS[0]}, {"B": EFFECTS[1]}]}
    data = {"files": [np.zeros((2, 2))], "confidence": 1 - DELTA}
    statement = read_statement(Problem(model=model, noise={"bound": 1 + 1e-12}, data=data).statement)
    return statement, LearnedModel(statement)


def study(runs: int, shrink: float) -> list[RunEnding]:
    """The outcomes of seeded runs, with every radius divided by `shrink`."""
    statement, model = _plant()
    return [one_run(statement, model, seed, shrink) for seed in range(runs)]


def rare_study(runs: int, cuts: Sequence[float]) -> list[int]:
    """For each cut, the number of seeded runs in which the Chernoff bound missed."""
    statement, model = _plant()
    return np.sum([rare_run(statement, model, seed, cuts) for seed in range(runs)], axis=0).tolist()


def rare_table() -> None:
    names = ("As certified", "Cut threefold", "Cut tenfold")
    rows = [(words, RARE_RUNS, missed) for words, missed in zip(names, rare_study(RARE_RUNS, (1, 3, 10)))]
    table(["The Chernoff bound's margin", "Runs", f"Bound missed (allowed: {DELTA / 35:.2%})"], rows)


def main() -> None:
    rows = []
    for words, shrink in (("As certified", 1), ("Cut threefold", 3), ("Cut tenfold", 10)):
        missed, stopped, wrong, samples = np.array(study(1000, shrink)).T
        rows.append((words, len(missed), stopped.sum(), f"{np.median(samples):.0f}", missed.sum(), wrong.sum()))
    header = [
        "Radius",
        "Runs",
        "Stopped on a yes",
        "Median samples",
        f"Set missed (allowed: {DELTA:.0%})",
        "Rate bound false",
    ]
    table(header, rows)
    rare_table()
