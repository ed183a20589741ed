"""A log that contradicts an assumption is never certified, and the reason says what is wrong."""

import json
import re
import tomllib

import numpy as np
import pytest

import certkit
from benchmarks import audit
from benchmarks.pendulum import LOGGED, learning, one_run
from certkit.identification import scan
from certkit.report.content.provenance import Provenance
from tests.studies import study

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


def advised_errors(reason):
    return tomllib.loads(re.search(r"measurement_error = \{.*?\}", reason)[0])["measurement_error"]


def test_a_rounded_log_is_advised_half_the_last_digit_of_each_column(plant):
    log, problem = plant
    first, second, *_ = log.columns
    rounded = log.columns | {first: log.columns[first].round(7), second: log.columns[second].round(4)}
    errors = advised_errors(objection(problem(rounded), "span"))
    assert errors == {first: 5e-8, second: 5e-5}
    assert not certkit.identify(problem(rounded, measurement_error=errors)).objections


def test_the_least_errors_are_in_each_columns_units_and_are_enough(plant):
    log, problem = plant
    rng = np.random.default_rng(0)
    noisy = {name: x + 1e-7 * x.std() * rng.uniform(-1, 1, len(x)) for name, x in log.columns.items()}
    reason = objection(problem(noisy), "span")
    errors = advised_errors(reason)
    shares = [error / np.sqrt(np.mean(noisy[name] ** 2)) for name, error in errors.items()]
    assert "operating point" not in reason and len(shares) > 1 and max(shares) < min(1.02 * min(shares), 1.02e-7)
    assert not certkit.identify(problem(noisy, measurement_error=errors)).objections
    assert certkit.identify(problem(noisy, measurement_error={name: 0.9 * x for name, x in errors.items()})).objections


@pytest.mark.parametrize("seed", range(3))
def test_an_offset_within_the_declared_error_raises_no_alarm(seed):
    estimate = certkit.identify(audit.offset_problem(seed, 0.009, 0.01))
    assert not estimate.objections and "Not tested" not in str(estimate)


def test_an_offset_beyond_the_declared_error_is_called_a_constant():
    message = " ".join(certkit.identify(audit.offset_problem(0, 0.02, 0.001) | {"noise": {"bound": 2}}).objections)
    assert "operating point" in message and "shift" not in message and "dynamics" not in message
    assert figure(message, "of about") == pytest.approx(0.03, rel=0.1)


def test_an_operating_point_is_suspected_and_a_wrong_model_is_not_taken_for_one(plant):
    log, problem = plant
    moved = {name: values + 0.3 * i for i, (name, values) in enumerate(log.columns.items(), 1)}
    assert "operating point" in objection(problem(moved), "span")
    first = next(iter(log.columns))
    assert "operating point" not in objection(problem(log.columns | {first: 1.1 * log.columns[first]}), "span")


def test_a_check_that_did_not_run_has_not_passed(tmp_path):
    problem = learning(one_run(10, 0).columns)
    result = certkit.certify(problem)
    outcomes = {entry["check"]: entry["passed"] for entry in result.certificate["provenance"]["audit"]}
    assert (outcomes["bound"], outcomes["correlation"], outcomes["drift"]) == (True, None, None)
    assert not result.certificate["data"]["objections"]
    assert "Not tested for drift" in str(certkit.identify(problem))
    earlier = result.certificate
    earlier["provenance"]["audit"] = [entry | {"passed": True} for entry in earlier["provenance"]["audit"]]
    for shown in (result, certkit.verify(earlier)):
        for name in ("report.html", "report.md"):
            shown.report(tmp_path / name)
        page, notes = ((tmp_path / name).read_text(encoding="utf-8") for name in ("report.html", "report.md"))
        assert re.search("drift</bdi></th><td[^>]*><b>not run", page)
        assert all("could not test the logs for correlation" in " ".join(text.split()) for text in (notes, str(shown)))


def test_a_failed_check_keeps_a_short_summary_of_its_residuals():
    log = one_run(3000, 0).columns
    moved = LOGGED | {"noise": LOGGED["noise"] | {"variance": [0.005] * 3}}
    problem = learning(log, certkit.simulate(moved, steps=3000, seed=1).columns) | {"noise": {"bound": 0.7}}
    source = certkit.certify(problem).certificate["provenance"]
    plots = {entry.check: entry.residuals for entry in Provenance(source).audit}
    assert plots["span"] is None and len(json.dumps(source["audit"])) < 12_000
    assert max(plots["bound"].high[:50]) > plots["bound"].limit > max(plots["bound"].high[50:])
    assert np.mean(plots["drift"].mean[:50]) > 0 > np.mean(plots["drift"].mean[50:])
    source["audit"][0]["residuals"]["low"][0] = "1"
    assert Provenance(source).audit[0].residuals is None


def test_the_row_of_an_outlier_is_its_line_in_the_file(tmp_path):
    log = one_run(300, 0)
    log.columns["speed"][200:] += 5
    log.save(tmp_path / "run.csv")
    assert re.search(r"row 201 of \S*run.csv", objection(learning(tmp_path / "run.csv"), "bound"))


@pytest.mark.parametrize(
    "noise", [audit.ball, study(audit.rare(0.03)), study(audit.rare(0.003))], ids=["ball", "skewed", "rare"]
)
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
