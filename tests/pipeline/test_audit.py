"""A log that contradicts an assumption is never certified, and the reason says what is wrong."""

import re

import numpy as np
import pytest

import certkit
from benchmarks import audit
from benchmarks.pendulum import LOGGED, learning, one_run
from certkit.identification import scan

SHARED = {
    "A": "[.9 .2 0; 0 .8 .1; .1 0 1.05]",
    "B": "[0; 1; 1]",
    "modes": [{"A": "[.1 0 0; .2 0 0; .1 .1 0]"}, {"B": "[.1; .1; .3]"}],
}


def objection(problem, *words):
    result = certkit.certify(problem)
    assert result.verdict == certkit.verify(result, problem).verdict == "inconclusive"
    assert set(words) <= set(result.certificate["data"]["objections"]) and not result.certificate["claims"]
    return result.reason


def figure(reason, before):
    return float(re.search(before + r" ([-0-9.e]*[0-9])", reason)[1])


@pytest.fixture(params=["each state has its own modes", "states share modes"])
def plant(request):
    """A log, and a function from columns to the problem of learning from them."""
    if "own" in request.param:
        return one_run(2000, 0), learning
    log = certkit.simulate({"model": SHARED, "noise": {"variance": [0.2, 0.2]}}, steps=1000)
    return log, lambda columns, **data: learning(columns, **data) | {"model": SHARED}


def test_the_least_bound_is_named_and_is_enough(plant):
    log, problem = plant
    reason = objection(problem(log.columns) | {"noise": {"bound": 0.5}}, "bound")
    least = figure(reason, "would explain it is")
    assert "physics" in reason and 0.5 < least <= np.linalg.norm(log.noise, axis=1).max() * 1.001
    assert not certkit.identify(problem(log.columns) | {"noise": {"bound": least}}).objections
    assert certkit.identify(problem(log.columns) | {"noise": {"bound": least * 0.999}}).objections


def test_the_least_bound_is_enough_for_a_coarse_log_whose_states_share_modes():
    for seed in range(6):
        log = certkit.simulate({"model": SHARED, "noise": {"variance": [0.2, 0.2]}}, steps=300, seed=seed)
        coarse = learning({name: x.round(2) for name, x in log.columns.items()}, measurement_error=0.005)
        coarse["model"] = SHARED
        least = figure(certkit.identify(coarse | {"noise": {"bound": 0.05}}).objections[0], "would explain it is")
        assert not certkit.identify(coarse | {"noise": {"bound": least}}).objections


def test_the_least_measurement_error_is_named_and_is_enough(plant):
    log, problem = plant
    rounded = {name: values.round(6) for name, values in log.columns.items()}
    least = figure(objection(problem(rounded), "span"), "measurement_error =")
    assert least <= 5e-7
    assert not certkit.identify(problem(rounded, measurement_error=least)).objections
    assert certkit.identify(problem(rounded, measurement_error=least * 0.9)).objections


def test_the_row_of_an_outlier_is_its_line_in_the_file(tmp_path):
    log = one_run(300, 0)
    log.columns["speed"][200:] += 5
    log.save(tmp_path / "run.csv")
    assert re.search(r"row 201 of \S*run.csv", objection(learning(tmp_path / "run.csv"), "bound"))


@pytest.mark.parametrize("noise", [audit.ball, audit.rare(0.03), audit.rare(0.003)], ids=["ball", "skewed", "rare"])
def test_independent_noise_raises_no_alarm(noise):
    assert not any(audit.objects(noise, seed) for seed in range(15))


def test_correlated_and_drifting_noise_are_noticed():
    assert audit.objects(audit.sticky(0.5), 0) and audit.objects(audit.shifting(0.3), 0)


def test_friction_that_the_model_lacks_shows_as_correlated_residuals():
    rng, x, u = np.random.default_rng(0), np.zeros(3000), np.sin(np.arange(3000) / 40)
    u += 0.3 * rng.uniform(-1, 1, 3000)
    for t in range(2999):
        x[t + 1] = 0.95 * x[t] + 0.1 * u[t] - 0.01 * np.sign(x[t])
    problem = {
        "model": {"A": 0.95, "B": 0.1, "modes": "free"},
        "noise": {"bound": 5},
        "data": {"files": [{"x1": x, "u1": u}]},
    }
    reason = objection(problem, "correlation")
    assert "correlated" in reason and "false-alarm" in reason


def test_a_change_in_the_variance_is_drift():
    quiet = LOGGED | {"noise": LOGGED["noise"] | {"variance": [0.01] * 3}}
    later = certkit.simulate(quiet, steps=1500, excitation=2, seed=1)
    assert "squared residuals" in objection(learning(one_run(1500, 0).columns, later.columns), "drift")


@pytest.mark.parametrize("copied", [slice(None), slice(100, 104)], ids=["a whole run", "a few rows"])
def test_duplicates_are_noticed(copied):
    log = one_run(400, 0).columns
    assert "duplicate" in objection(learning(log, {name: values[copied] for name, values in log.items()}), "duplicates")


def test_a_coarse_log_that_meets_the_same_rows_by_chance_has_no_duplicates():
    model = {"A": 0.5, "modes": [{"c": [1]}]}
    log = certkit.simulate({"model": model, "noise": {"variance": [0.3]}}, steps=5000).columns
    data = {"files": [{"x1": log["x1"].round(2)}], "measurement_error": 0.005}
    assert not certkit.identify({"model": model, "noise": {"bound": 1}, "data": data}).objections


def scalar_run(rng, steps, start):
    """x⁺ = x/2 + (1 + w/2) u, with u and w each ±1."""
    u, w, x = rng.choice([-1.0, 1.0], steps + 1), rng.choice([-1.0, 1.0], steps), [start]
    for t in range(steps):
        x.append(x[t] / 2 + (1 + w[t] / 2) * u[t])
    return {"x1": np.array(x), "u1": u}


def scalar_objections(*files, **data):
    model = {"A": 0.5, "B": 1, "modes": [{"B": 0.5}]}
    return certkit.identify({"model": model, "noise": {"bound": 1}, "data": {"files": list(files), **data}}).objections


def test_a_copy_is_noticed_in_a_log_whose_rows_repeat_anyway():
    log = {name: values.round(2) for name, values in scalar_run(np.random.default_rng(0), 3000, 0.0).items()}
    copy = {name: values[500:700] for name, values in log.items()}
    assert not scalar_objections(log, measurement_error=0.005)
    assert re.search("duplicated.*row.*again at row", scalar_objections(log, copy, measurement_error=0.005)[0])


def test_runs_from_rest_that_set_out_alike_are_no_copies():
    rng = np.random.default_rng(0)
    assert not any(scalar_objections(scalar_run(rng, 40, 0.0), scalar_run(rng, 40, 0.0)) for _ in range(20))


def test_a_mean_on_a_tiny_mode_is_not_taken_for_correlation():
    rng = np.random.default_rng(0)
    u, x = 1e-7 * (1 + rng.normal(size=1001)), 1 + rng.normal(size=1001)
    rows = {"x1": x, "u1": u, "x1_next": 0.5 * x + 1e7 * rng.uniform(0.5, 1, 1001) * u}
    model = {"A": 0.5, "B": 0, "modes": "free"}
    found = certkit.identify({"model": model, "noise": {"bound": 1e7}, "data": {"files": [rows]}}).objections
    assert len(found) == 1 and "Rescale the modes or the units" in found[0]


def test_a_change_in_the_variance_is_noticed_under_a_large_mean():
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=1000), 0.9 + rng.uniform(-0.1, 0.1, 1000) * np.repeat([1, 0.4], 500)
    problem = {"model": {"modes": [{"A": 1}]}, "noise": {"bound": 1}, "data": {"files": [{"x1": x, "x1_next": w * x}]}}
    assert "squared residuals" in objection(problem, "drift")


def test_pure_feedback_is_named_with_its_gain():
    log = certkit.simulate(LOGGED, steps=10, runs=50, excitation=0, initial=[1, 0]).columns
    reason = objection(learning(log), "excitation")
    assert "torque ≈ -16.6 angle - 5 speed" in reason and "feedback" in reason
    assert "bound alone" not in reason


def test_too_little_excitation_says_when_no_log_is_needed():
    model = {"A": 0.5, "B": 1, "modes": [{"A": 0.1}, {"B": 0.1}]}
    truth = {"model": model, "noise": {"variance": [0.1, 0.1]}}
    log = certkit.simulate(truth, steps=5, runs=40, excitation=0, initial=[1]).columns
    assert "bound alone" in objection(learning(log) | {"model": model}, "excitation")


def test_shuffled_transitions_of_one_run_are_not_independent_samples():
    log, order = one_run(500, 0).columns, np.random.default_rng(0).permutation(500)
    rows = {name: values[order] for name, values in log.items()}
    rows |= {f"{name}_next": log[name][order + 1] for name in ("angle", "speed")}
    assert "anytime" in objection(learning(rows, method="hoeffding"), "dependence")


def test_an_objection_cannot_be_dropped_before_a_replay():
    problem = learning(one_run(200, 0).columns) | {"noise": {"bound": 0.5}}
    certificate = certkit.certify(problem).certificate
    certificate["data"]["objections"] = []
    assert certkit.verify(certificate, problem).verdict == "rejected"


def test_a_long_log_is_tested_on_stretches_from_its_whole_length(monkeypatch):
    monkeypatch.setattr(scan, "MOST_KEPT", 3000)
    moved = LOGGED | {"noise": LOGGED["noise"] | {"mean": [0.2, -0.1, 0]}}
    estimate = certkit.identify(learning(one_run(8000, 0).columns, certkit.simulate(moved, steps=3000, seed=1).columns))
    assert estimate.samples == 11_000 and any("evenly spaced" in note for note in estimate.notes)
    assert any("drift" in words for words in estimate.objections)


def test_gaps_are_counted_in_the_output():
    log = one_run(2000, 0).columns
    log["speed"][[500, 900]] = np.nan
    result = certkit.certify(learning(log))
    assert result.samples == 1996 and "missing value (2)" in str(result)
