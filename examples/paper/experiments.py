"""What each experiment does in one repetition. The shorter logs of a repetition are the first rows of its longest."""

import bisect
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

import certkit
from certkit.identification import (
    StructuredEstimate,
    estimate_moment,
    estimate_observed_moment,
    estimate_structured,
    planned_radius,
)
from examples.paper.averaging import averaged_operator, designed_rollouts
from examples.paper.plants import CONFIDENCE, PENDULUM, STRUCTURED, TOY, TOY_FREE, TOY_UNSTABLE, XING, Array, Plant
from examples.paper.samples import Samples, restarts, rollouts
from examples.paper.trial import METHODS, Trial

Sizes = tuple[int, ...]
TOY_BASES = {"modes": TOY, "free": TOY_FREE}


class Experiment(NamedTuple):
    run: Callable[[Trial, Sizes], None]
    sizes: Sizes
    quick_sizes: Sizes


def estimation(trial: Trial, sizes: Sizes) -> None:
    """fig:toy, fig:toy-operator, and the a-priori radius of lem:moment-sample-complexity."""
    log = restarts(TOY, max(sizes), trial.rng)
    for size in sizes:
        samples = log[:size]
        observed = estimate_observed_moment(samples.noise, TOY.bound, CONFIDENCE)
        trial.accuracy("observed hoeffding", size, observed.moment - TOY.moment, observed.radius)
        trial.identify("observed anytime", size, _noise_as_state(samples, TOY.bound), TOY.moment)
        for name, plant in TOY_BASES.items():
            anytime = trial.identify(f"{name} anytime", size, plant.learned(samples.columns, "anytime"), plant.moment)
            for method, moment in zip(METHODS, (trial.least_squares(name, plant, samples), anytime.second_moment)):
                trial.add(f"{name} {method} operator", size, plant.operator_error(plant.operator_matrix(moment)))
    for name, plant in TOY_BASES.items():
        for size in _ladder(10**4, 10**9, 11):
            # The log's z stand in for their distribution, which fills the unit ball.
            trial.add(f"{name} planned", size, planned_radius(plant.tensor, log.z, size, plant.bound, CONFIDENCE, 1))


def synthesis(trial: Trial, sizes: Sizes) -> None:
    """fig:toy-cost, and the same in the model-free basis."""
    log = restarts(TOY, max(sizes), trial.rng)
    for name, plant in TOY_BASES.items():
        trial.controller(f"{name} trivial", 0, plant, _trivial(plant))
    for size in sizes:
        samples = log[:size]
        for method in METHODS:
            trial.controller(f"modes {method}", size, TOY, trial.certify(f"modes {method}", TOY, samples, method))
        name = "free hoeffding"
        trial.controller(name, size, TOY_FREE, trial.certify_upper_moment(name, TOY_FREE, samples))
        trial.controller("free anytime", size, TOY_FREE, trial.certify("free anytime", TOY_FREE, samples, "anytime"))
        moment = estimate_moment(TOY.tensor, samples.z, samples.x_next, TOY.bound).moment
        trial.certainty_equivalent("modes", size, TOY, {"second_moment": _semidefinite(moment)})


def trajectories(trial: Trial, sizes: Sizes) -> None:
    """fig:toy-rollout: the last transitions of N rollouts, and all those of a single run of N steps."""

    def simulated(runs: int, steps: int) -> Samples:
        return rollouts(TOY, runs, steps, trial.rng, gain=(-0.5, -0.2), dither=35, initial=(1, 1))

    logs = {"tails": simulated(max(sizes), 25)[24::25], "single": simulated(1, max(sizes))}
    for name, log in logs.items():
        for size in sizes:
            trial.least_squares(name, TOY, log[:size], valid=name == "tails")
            trial.identify(f"{name} anytime", size, TOY.learned(log[:size].columns, "anytime"), TOY.moment)


def averaging(trial: Trial, sizes: Sizes) -> None:
    """fig:tsummers. The plant's modes span every [A, B], so least squares in them is the model-free one."""
    steps = 12
    log = designed_rollouts(XING, max(sizes), steps, trial.rng)
    for size in sizes:
        runs = log.first(size)
        trial.add("averaging", size, XING.operator_error(averaged_operator(runs)))
        for name, start in (("tail", steps - 1), ("full", 0)):
            # The bound affects only the radius, which is not used.
            moment = estimate_moment(TOY_FREE.tensor, *runs.transitions(start), bound=1).moment
            trial.add(name, size, XING.operator_error(TOY_FREE.operator_matrix(moment)))


def structured_estimation(trial: Trial, sizes: Sizes) -> None:
    """fig:struct-est."""
    plant = STRUCTURED
    log = restarts(plant, max(sizes), trial.rng)
    for size in sizes:
        paper = _structured_estimate(log[:size])
        spread = paper.mean_radius * (paper.mean_radius + 2 * np.linalg.norm(paper.mean))
        moment = paper.covariance + np.outer(paper.mean, paper.mean)
        trial.accuracy("moment hoeffding", size, moment - plant.moment, float(paper.covariance_radius - spread))
        trial.accuracy("mean hoeffding", size, paper.mean - plant.mean, paper.mean_radius)
        found = trial.identify("moment anytime", size, plant.learned(log[:size].columns, "anytime"), plant.moment)
        assert found.mean is not None
        trial.accuracy("mean anytime", size, found.mean - plant.mean, found.mean_radius)


def structured_synthesis(trial: Trial, sizes: Sizes) -> None:
    """fig:struct-cost."""
    plant = STRUCTURED
    log = restarts(plant, max(sizes), trial.rng)
    trial.controller("structured trivial", 0, plant, _trivial(plant))
    for size in sizes:
        for method in METHODS:
            name = f"structured {method}"
            trial.controller(name, size, plant, trial.certify(name, plant, log[:size], method))
        paper = _structured_estimate(log[:size])
        estimate = {"mean": paper.mean, "covariance": _semidefinite(paper.covariance)}
        trial.certainty_equivalent("structured", size, plant, estimate)


def samples_needed(trial: Trial, sizes: Sizes) -> None:
    """The shortest log with a certificate, on two plants for which the noise bound alone gives none.

    It is found by bisection, over `sizes` scaled to suit each case. The pendulum takes every second size, because a
    search for a gain that fails is slow under a nominal mode.
    """
    toy = restarts(TOY_UNSTABLE, 60 * max(sizes), trial.rng)
    run = rollouts(PENDULUM, 1, max(sizes), trial.rng, gain=(-16.6, -5), dither=2, initial=(0, 0))

    def search(name: str, lengths: Sequence[int], certified: Callable[[int], certkit.Result | None]) -> None:
        place = bisect.bisect_left(lengths, True, key=lambda length: certified(length) is not None)
        trial.add(f"{name} needed", 0, lengths[place] if place < len(lengths) else None)
        trial.add(f"{name} out of range", 0, place in (0, len(lengths)))

    search(
        "toy_unstable hoeffding",
        [60 * size for size in sizes],
        lambda length: trial.certify_upper_moment("toy_unstable hoeffding", TOY_UNSTABLE, toy[:length]),
    )
    search(
        "toy_unstable anytime",
        [2 * size for size in sizes],
        lambda length: trial.certify("toy_unstable anytime", TOY_UNSTABLE, toy[:length], "anytime"),
    )
    search(
        "pendulum anytime",
        sizes[2::2],
        lambda length: trial.certify("pendulum anytime", PENDULUM, run[:length], "anytime"),
    )


@cache
def _trivial(plant: Plant) -> certkit.Result:
    return certkit.certify(plant.bounded())


def _structured_estimate(samples: Samples) -> StructuredEstimate:
    plant = STRUCTURED
    assert plant.nominal is not None
    return estimate_structured(plant.nominal, plant.tensor, samples.z, samples.x_next, plant.bound, CONFIDENCE)


def _noise_as_state(samples: Samples, bound: float) -> certkit.Problem:
    """The plant x⁺ = w, which is how `identify` is told that the noise is observed."""
    names = ["w1", "w2", "w3"]
    columns = dict(zip(names, np.vstack([np.zeros(3), samples.noise]).T))
    model = {"states": names, "modes": [{"c": unit} for unit in np.eye(3)]}
    return certkit.Problem(model=model, noise={"bound": bound}, data={"files": [columns], "confidence": CONFIDENCE})


def _semidefinite(matrix: Array) -> Array:
    """The nearest semidefinite matrix: an estimate from few samples is often no moment at all."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def _ladder(first: int, last: int, rungs: int) -> Sizes:
    return tuple(round(size) for size in np.geomspace(first, last, rungs).tolist())


_DECADES = (10, 30, 100, 300, 1000, 3000, 10_000)
_QUICK = (100, 1000)
EXPERIMENTS = {
    "estimation": Experiment(estimation, _DECADES, _QUICK),
    "synthesis": Experiment(synthesis, _DECADES, (100, 300, 3000)),
    "trajectories": Experiment(trajectories, _DECADES[:-1], _QUICK),
    "averaging": Experiment(averaging, (*_DECADES, 30_000), _QUICK),
    "structured-estimation": Experiment(structured_estimation, _DECADES, _QUICK),
    "structured-synthesis": Experiment(structured_synthesis, (3, 20, 200, 2000), (200, 2000)),
    "samples-needed": Experiment(samples_needed, _ladder(80, 280, 15), (60, 200, 400)),
}
