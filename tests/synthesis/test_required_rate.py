"""Synthesis meets a required rate where some gain does, and otherwise proves that none does."""

from fractions import Fraction

import numpy as np
import pytest

import certkit
from tests.oracle import bound, true_figures
from tests.physical import masses, rod, tanks
from tests.studies import study

INTEGRATOR = {"A": "[1 .1; 0 1]", "B": "[0; .1]"}
# u = −1.6x gives the least rate, 0.4² + 1.6²/4 = 0.8.
NOISY_INPUT = {"model": {"A": 2, "B": 1, "modes": [{"B": 1}]}, "noise": {"variance": ["0.25"]}}


def notes(result):
    return " ".join(result.certificate["provenance"]["notes"])


@pytest.mark.parametrize(
    ("problem", "rate"),
    [
        ({"model": INTEGRATOR}, "0.5"),
        ({"model": INTEGRATOR}, "1e-6"),
        ({"model": INTEGRATOR, "cost": {"Q": 0}}, "0.9"),
        ({"model": {"A": 2, "B": 1}}, "0"),
        ({"model": {"A": "[.5 0; 0 2]", "B": "[0; 1]"}, "cost": {"R": 100}}, "0.25"),
        (rod(20, 0.1).problem(), "0.98"),
        (tanks(12, 0.1).problem(), "0.8"),
        (masses(16, 0.1).problem(), "0.95"),
    ],
)
def test_the_required_rate_is_met(problem, rate):
    result = certkit.certify(problem | {"require": {"rate": rate}})
    assert result.verdict == certkit.verify(result).verdict == "certified"
    assert bound(result, "rate_upper") <= Fraction(rate)
    assert true_figures(result, np.eye(1))[0] <= float(rate) * (1 + 1e-6) + 1e-12


def test_the_lqr_gain_is_kept_where_it_is_fast_enough_and_a_note_says_where_it_is_not():
    plain, loose, tight = (
        certkit.certify({"model": INTEGRATOR, "require": require}) for require in ({}, {"rate": "0.9"}, {"rate": "0.5"})
    )
    assert (loose.gain == plain.gain).all() and not notes(loose)
    assert "designed to meet the required rate" in notes(tight)
    assert tight.optimal_cost_lower == pytest.approx(plain.cost.upper, rel=1e-5)


def test_speed_is_given_up_where_the_cost_is_required_too():
    fast = certkit.certify({"model": INTEGRATOR, "require": {"rate": "0.5"}})
    both = certkit.certify({"model": INTEGRATOR, "require": {"rate": "0.5", "cost": fast.cost.upper / 2}})
    assert both.verdict == "certified" and fast.rate.upper < both.rate.upper <= 0.5


@pytest.mark.parametrize(
    "family",
    [
        {"model": {"A": [["1", "0.1"], ["0", "a"]], "B": "[0; .1]"}, "parameters": {"a": ["0.95", "1.05"]}},
        study({"model": INTEGRATOR | {"modes": [{"A": "[0 0; 0 1]"}]}, "noise": {"bound": "0.05"}}),
        {"model": INTEGRATOR, "controller": {"tolerance": "0.01"}},
    ],
    ids=["box", "bounded noise", "tolerance"],
)
def test_it_is_met_throughout_a_family(family):
    assert certkit.certify(family).rate.lower > 0.7
    assert certkit.certify(family | {"require": {"rate": "0.7"}}).verdict == "certified"


@pytest.mark.parametrize(
    ("problem", "rate", "least"),
    [
        (NOISY_INPUT, "0.7", "0.8"),
        (NOISY_INPUT, "0.799999999", "0.8"),
        (NOISY_INPUT, "0", "0.8"),
        ({"model": {"A": "[.9 0; 1 2]", "B": "[0; 1]"}}, "0.5", "0.81"),
        ({"model": {"A": [["a", 0], [1, 2]], "B": "[0; 1]"}, "parameters": {"a": ["0.1", "0.9"]}}, "0.5", "0.81"),
        ({"model": {"A": 2, "B": 1, "modes": [{"A": 1}]}, "noise": {"bound": "0.5"}}, "0.2", "0.25"),
    ],
)
def test_a_rate_that_no_controller_meets_is_refuted(problem, rate, least):
    result = certkit.certify(problem | {"require": {"rate": rate}})
    assert result.verdict == certkit.verify(result).verdict == "refuted"
    assert result.requirements["stability"] == "proved"
    assert Fraction(rate) < bound(result, "optimal_rate_lower") <= Fraction(least)
    assert bound(result, "optimal_rate_lower") > Fraction(least) * Fraction(99, 100)


def test_a_rate_just_above_the_least_is_met():
    assert certkit.certify(NOISY_INPUT | {"require": {"rate": "0.800000001"}}).verdict == "certified"


def test_a_rate_far_beyond_a_noisy_input_is_refuted():
    plant = masses(14, 0.1)
    problem = plant.problem(noise={"variance": [1]}, require={"rate": "0.5"})
    problem["model"]["modes"] = [{"B": plant.b}]
    result = certkit.certify(problem)
    assert result.verdict == "refuted" and 0.5 < bound(result, "optimal_rate_lower") < result.rate.upper


def test_a_miss_of_the_gain_that_was_found_refutes_nothing():
    """Each plant in the box can be stopped in one step, and no one gain has a rate under 0.25 on all."""
    box = {"model": {"A": [["a"]], "B": 1}, "parameters": {"a": ["1", "2"]}}
    result = certkit.certify(box | {"require": {"rate": "0.2"}})
    assert result.verdict == "inconclusive" and "no proof that every gain does" in result.reason
