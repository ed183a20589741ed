"""Gain tolerances, parameters and bounded noise: bounds hold for every member, and a refutation names one."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st

import certkit
from tests.checker.both import code
from tests.oracle import claim, float_loop, given
from tests.seeded import seeded
from tests.studies import study

INTEGRATOR = {"model": {"A": "[1 .1; 0 1]", "B": "[0; .1]"}}
UNIT = {"parameters": {"p": [0, 1]}}


@seeded(8)
@for_all(seed=st.integers(0, 10**6), tolerance=st.sampled_from([0, 0.02, 0.1]))
def test_the_bounds_cover_sampled_members(seed, tolerance):
    rng = np.random.default_rng(seed)
    base, slope, mode = (rng.integers(-5, 6, (2, 3)) / 10 for _ in range(3))
    entries = [[f"{x} + ({y})/(1 + p^2)" for x, y in zip(*rows)] for rows in zip(base, slope)]
    model = {"A": [row[:2] for row in entries], "B": [row[2:] for row in entries]}
    model["modes"] = [{"A": mode[:, :2], "B": mode[:, 2:]}]
    gain = rng.integers(-5, 6, (1, 2)) / 10
    result = certkit.certify({"model": model, "noise": {"variance": ["p/2"]}} | UNIT | given(gain, tolerance=tolerance))

    def figures(p, k):
        return float_loop([base + slope / (1 + p * p), mode], np.diag([1, p / 2]), k)

    if result.verdict == "refuted":
        at = claim(result, "rate_lower", "rate_edge")["at"]
        moved = np.array([[float(Fraction(x)) for x in at["gain"][0]]]) if tolerance else gain
        assert figures(float(Fraction(at["parameters"][0])), moved)[0] > 1 - 1e-9
        return
    assert result.verdict == "certified"
    corners = [gain + tolerance * np.array(signs) for signs in [(1, 1), (1, -1), (-1, 1), (-1, -1)]]
    rate, cost = np.max([figures(p, k) for p in np.linspace(0, 1, 21) for k in corners], axis=0)
    assert rate <= result.rate.upper and cost <= result.cost.upper


@pytest.mark.parametrize(("tolerance", "verdict"), [("1e-9", "certified"), ("2.4", "certified"), ("2.6", "refuted")])
def test_a_tolerance_is_proved_nearly_up_to_the_truth(tolerance, verdict):
    """The loop is lost when the first entry reaches zero."""
    assert certkit.certify(INTEGRATOR | given("[-2.585 -3.575]", tolerance=tolerance), margins=False).verdict == verdict


@pytest.mark.parametrize(("tolerance", "verdict"), [("0.499999", "certified"), ("0.5", "refuted")])
def test_a_tolerance_at_its_edge(tolerance, verdict):
    assert (
        certkit.certify({"model": {"A": 1, "B": 1}} | given("-0.5", tolerance=tolerance), margins=False).verdict
        == verdict
    )


def test_a_synthesised_gain_leaves_room_for_its_tolerance():
    problem = {"model": {"A": 1, "B": 1}, "cost": {"R": 1000}}
    assert abs(certkit.certify(problem).gain.item()) < 0.1
    result = certkit.certify(problem | {"controller": {"tolerance": "0.3"}})
    assert result.verdict == "certified" and result.gain.item() < -0.3


@pytest.mark.parametrize("form", ["states", study("C = I"), study("continuous")])
def test_a_tolerance_on_eight_states_is_proved_however_the_gain_reads_them(form):
    rng = np.random.default_rng(1)
    a, b, gain = rng.normal(size=(8, 8)) / 5, rng.normal(size=(8, 2)), rng.normal(size=(2, 8)).round(2) / 50
    model = {"A": a - np.eye(8), "B": b, "time": "continuous"} if form == "continuous" else {"A": a, "B": b}
    controller = {"K": gain, "law": "u = Ky" if form == "C = I" else "u = Kx", "tolerance": "0.001"}
    result = certkit.certify(
        {"model": model | ({"C": np.eye(8)} if form == "C = I" else {}), "controller": controller}, margins=False
    )
    assert result.verdict == "certified" and code(result.certificate) == 0
    for signs in rng.choice([-1, 1], (200, 2, 8)):
        poles = np.linalg.eigvals(model["A"] + b @ (gain + signs / 1000))
        if form == "continuous":
            assert -poles.real.max() >= result.decay.lower
        else:
            assert np.abs(poles).max() ** 2 <= result.rate.upper


@pytest.mark.study
@pytest.mark.parametrize("kind", ["bounded noise", "a parameter", "a tolerance"])
def test_a_family_too_large_for_the_solver_is_proved_by_guesses(kind):
    rng = np.random.default_rng(0)
    a, mode = (rng.normal(size=(42, 42)).round(2) / scale for scale in (10, 100))
    b = np.eye(42)[:, :1]
    varying = [[f"{x:.3f} + p*{y:.4f}" if y > 0.01 else f"{x:.3f}" for x, y in zip(*rows)] for rows in zip(a, mode)]
    problem, worst = {
        "bounded noise": ({"model": {"A": a, "modes": [{"A": mode}]}, "noise": {"bound": 1}}, a + mode),
        "a parameter": ({"model": {"A": varying}} | UNIT, a + mode * (mode > 0.01)),
        "a tolerance": ({"model": {"A": a, "B": b}} | given(0 * b.T, tolerance="0.002"), a + b / 500),
    }[kind]
    result = certkit.certify(problem, effort=0.1)
    assert result.verdict == "certified"
    assert np.abs(np.linalg.eigvals(worst)).max() ** 2 <= result.rate.upper < 0.8


@pytest.mark.study
def test_a_large_gain_needs_no_enumeration_of_corners():
    rng = np.random.default_rng(0)
    model = {"A": rng.normal(size=(20, 20)) / 5, "B": rng.normal(size=(20, 6))}
    assert certkit.certify({"model": model, "controller": {"tolerance": "1e-4"}}).verdict == "certified"


@pytest.mark.parametrize(
    ("entry", "centre", "width"),
    [
        study("0.5 + 0.6/(1 + 1e12*(p - 0.31371)^2)", "0.31371", "1e-6"),
        ("1.0000001 - (p - 0.37137)^2", "0.37137", "1e-3"),
        ("1 - (p - 1/3)^2", "1/3", "0"),
        study("1 - (p - 0.123457)^2", "0.123457", "0"),
    ],
)
def test_a_thin_unstable_slice_is_found_and_named(entry, centre, width):
    result = certkit.certify({"model": {"A": entry}} | UNIT)
    assert result.verdict == "refuted"
    assert abs(
        Fraction(claim(result, "rate_lower", "rate_edge")["at"]["parameters"][0]) - Fraction(centre)
    ) <= Fraction(width)


@pytest.mark.parametrize(
    ("a", "rate"),
    [study("0.5 + 0.49/(1 + 1e12*(p - 0.31371)^2)", 0.9801), ([[0, "1.9*p"], ["1.9*(1 - p)", 0]], 0.9025)],
    ids=["a thin stable peak", "no common Lyapunov function"],
)
def test_cells_cover_what_one_witness_cannot(a, rate):
    result = certkit.certify({"model": {"A": a}} | UNIT)
    assert result.verdict == "certified" and result.rate.lower <= rate <= result.rate.upper
    assert "split" in claim(result, "rate_upper")["witness"]


@pytest.mark.parametrize(
    ("model", "noise", "words"),
    [
        ({"A": "0.001/(p - 0.3137)"}, None, "denominator"),
        ({"A": "1e-30/(p^2 - 0.5)^2"}, None, "denominator"),
        ({"A": "0.5*(p - 0.25)/(p - 0.25)"}, None, "denominator"),
        ({"A": "0.5", "modes": [{"A": 1}]}, {"variance": ["(p - 0.3)*(p - 0.31)"]}, "not semidefinite"),
    ],
)
def test_a_plant_that_is_undefined_inside_the_box_is_bad_input(model, noise, words):
    with pytest.raises(certkit.InputError, match=words):
        certkit.certify({"model": model} | UNIT | ({"noise": noise} if noise else {}))


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [("1 + 1.99*p", 1, "certified"), ("1 + 2.1*p", 1, "inconclusive"), (2, "p - 0.3137", "refuted")],
    ids=["one narrow window of gains", "each plant has a gain, but no common one", "the input vanishes inside"],
)
def test_synthesis_for_a_whole_box(a, b, verdict):
    result = certkit.certify({"model": {"A": a, "B": b}} | UNIT)
    assert result.verdict == verdict
    assert (result.gain is not None) == (verdict == "certified")


def test_a_requirement_over_the_box():
    plant = {"model": {"A": "0.9 - (p - 0.4)^2"}} | UNIT
    assert certkit.certify(plant | {"require": {"rate": "0.8101", "cost": "5.27"}}).verdict == "certified"
    assert certkit.certify(plant | {"require": {"rate": "0.8099"}}).requirements == {
        "stability": "proved",
        "rate": "refuted",
    }


@pytest.mark.parametrize(("bound", "verdict"), [("0.49999", "certified"), ("0.5", "refuted")])
def test_bounded_noise_at_its_edge(bound, verdict):
    assert certkit.certify({"model": {"A": "0.5", "modes": [{"A": 1}]}, "noise": {"bound": bound}}).verdict == verdict


def test_the_witness_for_bounded_noise_falls_along_every_sequence():
    a, b = np.array([[1, 0.05], [0.49, 0.98]]), np.array([[0], [0.05]])
    modes = [{"A": np.array([[0, 0], [0.4, 0]])}, {"B": np.array([[0], [0.06]])}]
    result = certkit.certify({"model": {"A": a, "B": b, "modes": modes}, "noise": {"bound": 0.4}})
    assert result.verdict == "certified"
    p = np.array([[float(Fraction(x)) for x in row] for row in claim(result, "rate_upper")["witness"]["P"]])
    for angle in np.linspace(0, 2 * np.pi, 200):
        loop = a + 0.4 * np.cos(angle) * modes[0]["A"] + (b + 0.4 * np.sin(angle) * modes[1]["B"]) @ result.gain
        assert np.linalg.eigvalsh(result.rate.upper * p - loop.T @ p @ loop).min() >= 0
    hopeless = certkit.certify({"model": {"A": a, "B": b, "modes": modes}, "noise": {"bound": 1}})
    assert hopeless.verdict == "refuted" and hopeless.gain is None


def test_a_bound_of_one_proves_the_joint_spectral_radius_bound():
    modes = [np.array([[0.5, 0.4], [0, 0.3]]), np.array([[0.2, 0], [0.5, 0.4]])]
    result = certkit.certify({"model": {"modes": [{"A": a} for a in modes]}, "noise": {"bound": 1}})
    assert result.rate.upper**0.5 == pytest.approx(certkit.algebra.joint_spectral_radius_bounds(modes)[1], rel=1e-6)
    assert np.abs(np.linalg.eigvals(modes[0] @ modes[1])).max() <= result.rate.upper
