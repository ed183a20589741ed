"""The reference problems. The figures in cases/expected.json were computed independently. The logs are simulated."""

import json
import tomllib

import numpy as np
import pytest

import certkit
from tests.oracle import EXPECTED, case, true_figures
from tests.studies import study

KNOWN = [name for name in EXPECTED if "/" not in name]


def with_data(name, **data):
    problem = tomllib.loads(case(f"{name}/problem.toml").read_text(), parse_float=str)
    problem["data"] |= {"files": [case(f"{name}/{problem['data']['files'][0]}")]} | data
    return problem


def assert_covers_the_truth(result, name):
    expected = EXPECTED[f"{name}/problem.toml"]
    rate, cost = true_figures(result, expected["true_second_moment"])
    assert result.verdict == "certified" and result.confidence == 0.95
    assert rate <= result.rate.upper < 1
    assert (result.cost.lower or 0) <= cost <= result.cost.upper
    assert (result.optimal_cost_lower or 0) <= expected["true_optimal_cost"] <= cost


@pytest.mark.parametrize("name", KNOWN)
def test_known_moments_give_the_expected_verdict_and_figures(name):
    result, expected = certkit.certify(case(name)), EXPECTED[name]
    assert result.verdict == certkit.verify(result).verdict == expected["verdict"]
    for quantity in {"rate", "cost"} & expected.keys():
        lower, upper = getattr(result, quantity)
        assert lower <= expected[quantity] <= upper
        assert upper - lower <= 1e-6 * upper or upper <= 1e-11
    if "cost" in expected:
        assert expected["cost"] * (1 - 1e-6) <= result.optimal_cost_lower <= expected["cost"]
    if expected.get("gain"):
        assert result.gain == pytest.approx(np.array(expected["gain"]), rel=1e-5, abs=1e-8)
        assert all(len(word.strip("-0.").replace(".", "")) <= 9 for row in result.certificate["gain"] for word in row)


@pytest.mark.parametrize(
    ("name", "field", "radius", "cost"),
    [
        ("toy_paper", "radius", 0.0761597, 2.3129),
        study("toy_unstable", "radius", 0.617731, 24.07),
        study("structured_paper", "mean_radius", 0.0245957, 455.97),
    ],
)
def test_hoeffding_gives_the_reference_radii_and_costs(name, field, radius, cost):
    problem = certkit.load(case(f"{name}/problem.toml"))
    assert getattr(certkit.identify(problem), field) == pytest.approx(radius, rel=5e-6)
    result = certkit.certify(problem)
    assert result.cost.upper == pytest.approx(cost, rel=5e-4)
    assert_covers_the_truth(result, name)
    assert certkit.verify(result, problem).replayed and not certkit.verify(result).replayed


@pytest.mark.parametrize(
    ("name", "cost"), [("toy_paper", 2.112), ("toy_unstable", 8.77), ("structured_paper", 436), study("pendulum", 2870)]
)
def test_anytime_is_as_tight_as_the_reference(name, cost):
    result = certkit.certify(with_data(name, method="anytime"))
    assert_covers_the_truth(result, name)
    assert result.cost.upper <= cost


@pytest.mark.parametrize(("name", "rows", "samples"), [study("pendulum", 601, 600), ("toy_unstable", 1200, 1200)])
def test_a_short_log_is_enough(name, rows, samples):
    import pandas

    problem = with_data(name, method="anytime")
    problem["data"]["files"] = [pandas.read_csv(problem["data"]["files"][0], nrows=rows)]
    result = certkit.certify(problem)
    assert result.samples == samples
    assert_covers_the_truth(result, name)


@pytest.mark.parametrize("name", ["suspension.toml", study("cart.toml"), study("pendulum/problem.toml")])
def test_running_again_gives_the_same_certificate(name):
    first, second = (json.dumps(certkit.certify(case(name)).certificate) for _ in range(2))
    assert first == second
