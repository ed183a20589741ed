"""LQR with singular weights on sampled physical plants, against SciPy; and loops that are far from normal."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.signal
from hypothesis import given as for_all
from hypothesis import strategies as st

import certkit
from certkit.search.limits import members
from tests.oracle import bound, case
from tests.physical import flexible, low_pass, masses, rod, tanks
from tests.seeded import seeded
from tests.studies import study


def notes(result):
    return " ".join(result.certificate["provenance"]["notes"])


def assert_optimal(result, cost):
    assert result.verdict == "certified" and not notes(result)
    assert result.cost.upper == pytest.approx(cost, rel=2e-6)
    assert result.cost.upper <= result.optimal_cost_lower * (1 + 2e-6)
    assert result.rate.upper <= result.rate.lower * (1 + 1e-6)


@seeded(16)
@for_all(
    kind=st.sampled_from([rod, tanks, masses, flexible]),
    n=st.sampled_from([12, 16, 24]),
    dt=st.sampled_from([1e-3, 0.03, 1.0]),
    r=st.sampled_from([1e-4, 1.0, 100.0]),
)
def test_a_weight_on_the_outputs_gives_the_least_cost(kind, n, dt, r):
    plant = kind(n, dt)
    assert_optimal(certkit.certify(plant.problem(r)), plant.least_cost(r))


@pytest.mark.study
@pytest.mark.parametrize(
    "plant",
    [
        rod(60, 1e-3),
        rod(20, 0.01, loss=2),
        rod(20, 0.01, loss=-0.1),
        rod(8, 0.1).delayed(15),
        tanks(24, 0.01).measured_at(8),
        masses(20, 1, damping=0),
        low_pass(20, 0.2),
    ],
    ids=["long", "lossy", "unstable", "delayed", "unweighted tail", "undamped", "companion form"],
)
def test_awkward_plants_get_the_least_cost(plant):
    assert_optimal(certkit.certify(plant.problem()), plant.least_cost())


def test_the_reference_rod():
    assert_optimal(certkit.certify(case("rod12.toml")), 5442.548)


def test_noise_on_the_input_of_a_rod_costs_a_little_more():
    plant = rod(20, 0.01)
    problem = plant.problem(noise={"variance": [1]})
    problem["model"]["modes"] = [{"B": plant.b}]
    result = certkit.certify(problem)
    assert_optimal(result, result.optimal_cost_lower)
    assert plant.least_cost() < result.optimal_cost_lower


def test_a_slow_stable_mode_without_a_weight_gets_no_note():
    result = certkit.certify({"model": {"A": "[.99999999 0; 0 .5]", "B": "[1; 1]"}, "cost": {"Q": [0, 1]}})
    assert_optimal(result, (1 + 65**0.5) / 8)


def test_an_unweighted_rigid_body_is_named_and_the_bound_is_that_of_the_other_modes():
    plant = flexible(12, 0.01).measured_at(5)
    result = certkit.certify(plant.problem())
    assert "No stabilising gain is best" in notes(result) and "not proved to be optimal" in notes(result)
    others = plant._replace(a=plant.a[2:, 2:], b=plant.b[2:], c=plant.c[:, 2:])
    assert result.optimal_cost_lower == pytest.approx(others.least_cost(), rel=1e-6)
    assert result.cost.upper < 1.01 * result.optimal_cost_lower


def test_a_poor_gain_is_improved_or_else_says_that_it_is_not_optimal(monkeypatch):
    plant = rod(14, 1)
    monkeypatch.setattr(members.Lqr, "gains", lambda _: iter([]))  # That leaves the gain zero.
    assert_optimal(certkit.certify(plant.problem()), plant.least_cost())
    monkeypatch.setattr(members, "prove_optimal_cost", lambda *_: None)
    assert "not proved to be optimal" in notes(certkit.certify(plant.problem()))


def test_the_reference_filter():
    result = certkit.certify(case("filter25.toml"))
    assert result.rate.lower <= 0.9288099 <= result.rate.upper <= result.rate.lower * (1 + 1e-6)
    assert certkit.verify(result).verdict == "certified"


@pytest.mark.parametrize(
    ("order", "cutoff", "design"),
    [(12, 0.05, scipy.signal.butter), study(18, 0.05, scipy.signal.butter), study(20, 0.3, scipy.signal.bessel)],
)
def test_filters_in_companion_form_are_enclosed(order, cutoff, design):
    """Rounding its coefficients to doubles makes the second one unstable."""
    plant = low_pass(order, cutoff, design)
    result = certkit.certify({"model": {"A": plant.delayed(5).a}})
    with mpmath.workdps(60):
        coefficients = [1, *(-mpmath.mpf(x) for x in result.certificate["problem"]["nominal"][0][:order])]
        rate = Fraction(str(max(map(abs, mpmath.polyroots(coefficients, maxsteps=500, extraprec=400))) ** 2))
    assert result.verdict == ("certified" if rate < 1 else "refuted")
    assert bound(result, "rate_lower") <= rate <= bound(result, "rate_upper") <= rate * Fraction(1000001, 10**6)
    assert rate >= 1 or result.cost.upper <= result.cost.lower * (1 + 1e-6)


def test_a_cascade_of_equal_tanks_is_enclosed():
    result = certkit.certify({"model": {"A": tanks(30, 0.01).a}})
    assert result.rate.lower <= np.exp(-0.02) <= result.rate.upper <= result.rate.lower * (1 + 1e-6)
