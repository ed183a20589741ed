"""From simulated logs to certificates."""

import numpy as np
import pytest

import certkit
from benchmarks import coverage
from benchmarks.pendulum import TRUTH, learning, one_run
from tests.checker.both import code
from tests.oracle import EXPECTED, given, true_figures
from tests.studies import study

MOMENT = EXPECTED["pendulum/problem.toml"]["true_second_moment"]
PLAIN = {"modes": [{"A": 1}, {"B": 1}]}


def learned(model, noise, bound, steps=1, runs=3000, data=None, **settings):
    log = certkit.simulate({"model": model, "noise": noise}, steps=steps, runs=runs, **settings)
    return {"model": model, "noise": {"bound": bound}, "data": {"files": [log.columns], **(data or {})}}


def assert_covers(result, moment):
    rate, cost = true_figures(result, moment)
    assert result.verdict == "certified" and result.confidence is not None
    assert rate <= result.rate.upper and (result.cost.lower or 0) <= cost <= result.cost.upper


@pytest.mark.parametrize("seed", [1, study(2), study(3)])
def test_six_hundred_steps_of_the_pendulum_are_enough(seed):
    assert_covers(certkit.certify(learning(one_run(600, seed).columns)), MOMENT)


@pytest.mark.study
def test_a_given_gain_with_a_tolerance():
    assert_covers(certkit.certify(learning(one_run(2000, 0).columns) | given("[-20 -6]", tolerance="0.2")), MOMENT)


@pytest.mark.parametrize(("steps", "verdict"), [(600, "certified"), study(60, "inconclusive")])
@pytest.mark.parametrize("units", [study((1e-6, 1, 1)), (1, 1e6, 1e-3)])
def test_units_do_not_change_the_verdict(units, steps, verdict):
    units = np.array(units)

    def scaled(part):
        scales = {"A": units[:2], "B": units[2]}
        return {
            name: np.array(part[name], dtype=float) * units[:2, None] / scales[name] for name in "AB" if name in part
        }

    model = TRUTH["model"] | scaled(TRUTH["model"]) | {"modes": [scaled(mode) for mode in TRUTH["model"]["modes"]]}
    log = {name: values * unit for (name, values), unit in zip(one_run(steps, 0).columns.items(), units)}
    assert certkit.certify(learning(log) | {"model": model}).verdict == verdict


def test_a_wide_set_comes_with_a_fair_estimate_of_the_samples_needed():
    log = one_run(4000, 5).columns
    short = certkit.certify(learning({name: values[:101] for name, values in log.items()}))
    assert short.verdict == "inconclusive" and short.gain is None and "estimate" in short.reason
    total = int(short.reason.split(" in all")[0].rsplit("(")[-1].replace(",", ""))
    assert certkit.certify(learning({name: values[: 3 * total] for name, values in log.items()})).verdict == "certified"


@pytest.mark.study
def test_a_rounded_log_is_covered_once_its_error_is_declared():
    log = {name: values.round(4) for name, values in one_run(2000, 0).columns.items()}
    exact, rounded = (
        certkit.certify(learning(one_run(2000, 0).columns)),
        certkit.certify(learning(log, measurement_error="5e-5")),
    )
    assert_covers(rounded, MOMENT)
    assert rounded.cost.upper > exact.cost.upper


@pytest.mark.parametrize("method", ["anytime", "hoeffding"])
def test_the_measurement_error_widens_the_set(method):
    problem = learned(PLAIN, {"variance": [0.1, 0.1]}, 0.7, data={"method": method})
    exact = certkit.identify(problem).radius
    problem["data"]["measurement_error"] = 1e-3
    assert exact * 1.01 < certkit.identify(problem).radius


@pytest.mark.parametrize("method", ["anytime", "hoeffding"])
@pytest.mark.parametrize("nominal", [{}, study({"A": "[.5 .2; 0 .4]", "B": "[0; 1]"})])
def test_the_model_free_basis(method, nominal):
    model = nominal | {"modes": "free", "states": ["p", "v"], "inputs": ["f"]}
    problem = learned(
        model, {"variance": [0.01] * 6}, 0.3, runs=600 if method == "hoeffding" else 3000, data={"method": method}
    )
    result = certkit.certify(problem)
    assert_covers(result, np.diag([1.0] * bool(nominal) + [0.01] * 6))
    assert any("18 of the 21 directions" in note for note in certkit.identify(problem).notes)


def test_observable_noise_gets_the_radius_for_observed_noise():
    model = {"modes": [{"A": "[1 0; 0 1]"}, {"A": "[0 -1; 1 0]"}]}
    estimate = certkit.identify(learned(model, {"variance": [0.1, 0.2]}, 1, data={"method": "hoeffding"}))
    assert estimate.radius == pytest.approx(np.sqrt(2 * np.log(2 * 2 / 0.05) / 3000), rel=1e-6)
    assert np.linalg.norm(estimate.second_moment - np.diag([0.1, 0.2]), 2) < estimate.radius


def test_additive_noise_is_learned_beside_the_rest_and_has_no_cost_to_require():
    model = {"A": "1.1", "B": 1, "modes": [{"A": "0.5"}, {"c": ["0.3"]}]}
    problem = learned(model, {"variance": [0.2, 0.2]}, 1, steps=1500, runs=1)
    result = certkit.certify(problem)
    assert_covers(result, np.diag([1, 0.2, 0.2]))
    assert any("additive" in sentence for sentence in result.assumptions)
    with pytest.raises(certkit.InputError, match="require.cost"):
        certkit.certify(problem | {"require": {"cost": 100}})


@pytest.mark.parametrize("model", [{"A": 1, "B": 1, "modes": [{"A": 1}]}, {"modes": [{"A": 1}, {"B": 1}]}])
def test_no_data_will_help_past_the_uncertainty_threshold(model):
    noise = {"variance": [2] if "A" in model else [2, 1]}
    result = certkit.certify(learned(model, noise, 1.75, runs=5000, distribution="two-point"))
    assert result.verdict == "refuted" and "No controller" in result.reason and result.confidence == 0.95


def test_a_learned_loop_is_refuted_where_it_must_grow():
    problem = learned(PLAIN, {"mean": [1.3, 0.5], "variance": [0.01, 0.01]}, 1.7, runs=20_000)
    assert certkit.certify(problem | given("0"), margins=False).verdict == "refuted"
    assert certkit.certify(problem | given("-2"), margins=False).verdict == "certified"


def test_the_bound_alone_is_used_where_the_log_is_too_short():
    result = certkit.certify(learned(PLAIN, {"variance": [0.1, 0.1]}, 0.7, runs=5))
    assert result.verdict == "certified" and result.confidence is None
    assert result.rate.upper == pytest.approx(0.49, rel=1e-5)


def test_hoeffding_on_one_run_points_to_anytime():
    result = certkit.certify(learning(one_run(500, 0).columns, method="hoeffding"))
    assert result.verdict == "inconclusive" and result.samples == 1 and "anytime" in result.reason


def test_a_replay_notices_other_logs_and_doctored_sums():
    log = one_run(2000, 0).columns
    result = certkit.certify(learning(log))
    assert certkit.verify(result, learning(log)).verdict == "certified"
    nudged = log | {"speed": log["speed"] * (1 + 1e-15 * (np.arange(2001) == 7))}
    assert certkit.verify(result, learning(nudged)).verdict == "rejected"
    doctored = result.certificate
    doctored["data"]["sums"]["error_moment"] = "0"
    assert "taken as given" in certkit.verify(doctored).reason
    assert certkit.verify(doctored, learning(log)).verdict == "rejected"


def test_the_sums_do_not_depend_on_how_runs_are_split_over_files():
    log = one_run(50, 0, runs=6).columns
    apart = [{name: values[log["run"] == run] for name, values in log.items()} for run in range(1, 7)]
    whole, split = (
        certkit.certify(learning(*files) | given("[0 0]"), margins=False).certificate["data"]
        for files in ([log], apart)
    )
    assert whole == split


def test_dependent_modes_are_named():
    model = {"A": 1, "B": 1, "modes": [{"A": 1}, {"B": 1}, {"A": 2, "B": 2}]}
    with pytest.raises(certkit.InputError, match="mode 3"):
        certkit.identify(learned(model, {"variance": [0.01] * 3}, 1, runs=10))


def test_the_trivial_set_needs_no_log():
    estimate = certkit.identify({"model": PLAIN, "noise": {"bound": 2}})
    assert estimate.second_moment + estimate.shape == pytest.approx(4 * np.eye(2))
    assert estimate.confidence is None and estimate.exit_code == 0


@pytest.mark.study
def test_the_set_covers_the_truth_under_adaptive_inputs_and_stopping_and_a_smaller_one_does_not():
    assert np.mean([outcome.missed for outcome in coverage.study(12, shrink=1)]) <= coverage.DELTA
    assert np.mean([outcome.missed for outcome in coverage.study(20, shrink=10)]) > 4 * coverage.DELTA


def test_the_chernoff_bound_covers_rare_extreme_noise_and_a_smaller_one_does_not():
    as_certified, cut = coverage.rare_study(8, (1, 30))
    assert as_certified == 0 and cut >= 3


def test_a_log_that_is_worse_than_none_says_so_and_does_not_block_a_requirement():
    problem = learned(PLAIN, {"variance": [0.1, 0.1]}, 0.7, runs=30)
    result = certkit.certify(problem)
    assert result.confidence == 0.95 and "lower cost bound" in str(result)
    strict = certkit.certify(problem | {"require": {"rate": "0.5"}})
    assert result.rate.upper > 0.5 and strict.verdict == "certified" and strict.confidence is None


@pytest.mark.parametrize(("bound", "steps"), [(1, 250), study(2, 700), study(4, 3500), study(8, 16_000)])
def test_a_loose_bound_costs_samples_as_its_square(bound, steps):
    problem = learning(one_run(steps, 7).columns) | {"noise": {"bound": bound}}
    result = certkit.certify(problem)
    assert_covers(result, MOMENT)
    assert code(result.certificate) == 0 and certkit.verify(result, problem).verdict == "certified"


@pytest.mark.study
def test_the_samples_needed_under_a_loose_bound_are_estimated_fairly():
    short = certkit.certify(learning(one_run(1000, 7).columns) | {"noise": {"bound": 4}})
    assert 1500 < int(short.reason.split(" in all")[0].rsplit("(")[-1].replace(",", "")) < 3000
