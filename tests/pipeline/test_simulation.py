import numpy as np
import pytest

import certkit
from benchmarks.pendulum import LOGGED, TRUTH, learning
from tests.oracle import given


@pytest.mark.parametrize("distribution", ["ball", "two-point", "gaussian"])
def test_the_noise_has_the_stated_moments(distribution):
    noise = {"mean": [0.5, -1], "covariance": [[2, 0.6], [0.6, 0.5]]}
    problem = {"model": {"modes": [{"A": 1}, {"B": 1}]}, "noise": noise}
    log = certkit.simulate(problem, steps=1, runs=50_000, distribution=distribution)
    assert log.noise.mean(axis=0) == pytest.approx(noise["mean"], abs=0.03)
    assert np.cov(log.noise.T) == pytest.approx(np.array(noise["covariance"]), abs=0.04)
    assert log.columns["x1_next"] == pytest.approx(
        log.noise[:, 0] * log.columns["x1"] + log.noise[:, 1] * log.columns["u1"]
    )


@pytest.mark.parametrize(("steps", "runs", "independent"), [(1, 120, 120), (6, 20, 20), (120, 1, 1)])
def test_a_saved_log_reads_back_as_the_same_transitions(tmp_path, steps, runs, independent):
    log = certkit.simulate(TRUTH, steps=steps, runs=runs, seed=3)
    log.save(tmp_path / "log.csv")
    saved, held = (certkit.identify(learning(source)) for source in (tmp_path / "log.csv", log.columns))
    assert saved.samples == 120 and not saved.objections and saved.to_dict() == held.to_dict()
    assert certkit.identify(learning(tmp_path / "log.csv", method="hoeffding")).samples == independent


def test_the_seed_decides_the_log():
    first, again, other = (certkit.simulate(LOGGED, steps=20, seed=seed).columns["angle"] for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        ({"noise": {"bound": 1}}, {}, "known moments"),
        (given("[50 50]"), {"steps": 2000}, "unstable"),
        ({}, {"distribution": "gaussian", "steps": 5000}, "noise.bound"),
        ({}, {"steps": 0}, "steps"),
        ({}, {"initial": [1]}, "initial"),
        ({}, {"steps": 10**10}, "limit"),
    ],
)
def test_what_cannot_be_simulated_is_refused(change, settings, words):
    with pytest.raises(certkit.InputError, match=words):
        certkit.simulate(TRUTH | change, **({"steps": 10} | settings))
