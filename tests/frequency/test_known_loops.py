"""Loops with dead time or unmodelled dynamics whose figures are known, and the causes of an open verdict."""

import math

import pytest

import certkit
from tests.checker.both import second_code

FEEDBACK = {"K": 1, "law": "u = -Ky"}


def proved(model, controller=FEEDBACK, **more):
    result = certkit.certify({"model": {"time": "continuous"} | model, "controller": controller} | more, margins=True)
    assert second_code(result.certificate) == result.exit_code
    return result


def stretches(result):
    def count(tree):
        return count(tree["below"]) + count(tree["above"]) if "split" in tree else sum(map(len, tree.get("sweeps", [])))

    return sum(count(claim["witness"]) for claim in result.certificate["claims"] if claim["rule"].endswith("_sweep"))


def test_a_loop_that_is_unstable_only_between_whole_samples():
    model = {"dt": "0.001", "num": [2, 96, 5760000], "den": [1, 96, 5760000, 0]}
    controller = {"pid": {"kp": 150, "ki": 2250}, "method": "tustin", "law": "u = -Ky"}
    result = proved(model, controller, require={"dead_time_margin": "0.001"})
    assert result.verdict == "refuted" and result.margins["delay"] == (5, 5)
    assert result.margins["dead_time"] == pytest.approx((0.0005523, 0.0005523), rel=1e-3)


@pytest.mark.study
def test_a_long_delay_needs_no_longer_proof():
    """An integrator is stable while gain × dead time < π/2. Holding the input adds half a sample."""
    short, long = (proved({"dt": 1, "num": [f"1/{late}"], "den": [1, 0], "dead_time": late}) for late in (20, 20_000))
    assert long.margins["dead_time"] == pytest.approx([20_000 * (math.pi / 2 - 1) - 0.5] * 2, rel=1e-3)
    assert stretches(long) < 2 * stretches(short)


@pytest.mark.study
def test_dead_times_that_pass_whole_samples_at_different_moments():
    lines = "y = tf(1/(s*(s + 2)), dead_time(u, 0.19)) + tf(1/(s + 1), dead_time(u, 0.33))"
    lower, upper = proved({"dt": "0.1", "inputs": ["u"], "outputs": ["y"], "equations": lines}).margins["dead_time"]
    assert 0.999 * upper < lower < upper


def test_a_predictor_cancels_the_dead_time():
    """The roots are −1 and −4, whatever the dead time."""
    model = {"inputs": ["u"], "outputs": ["y"], "equations": "y = tf(1/(s + 1), u)", "dead_time": 5}
    lines = "guess = tf(1/(s + 1), u)\nu = -3*(y + guess - dead_time(guess, 5))"
    assert proved(model, {"equations": lines}).decay == pytest.approx((1, 1), rel=1e-3)


def test_a_loop_gain_that_ends_above_one_is_unstable_with_any_dead_time():
    assert proved({"num": [2, 1], "den": [1, 1], "dead_time": "1e-3"}).verdict == "refuted"
    assert proved({"num": [2, 1], "den": [1, 1]}, require={"dead_time_margin": "1e-3"}).verdict == "refuted"


def test_a_hidden_mode_is_found():
    assert proved({"num": [1, -1], "den": [1, 0, -1], "dead_time": "0.1"}).decay.upper < -0.999


@pytest.mark.study
def test_a_narrow_unstable_part_inside_the_box_is_found():
    model = {"num": ["1.6 - 40*(p - 0.37)^2/(1 + 30*(p - 0.37)^2)"], "den": [1, 0], "dead_time": 1}
    assert proved(model, parameters={"p": [0, 1]}).verdict == "refuted"


@pytest.mark.parametrize(("bound", "verdict"), [("0.99", "certified"), ("1.01", "refuted")])
def test_the_small_gain_theorem_is_exact(bound, verdict):
    """The complementary sensitivity is 1/(s + 1)."""
    assert proved({"num": [1], "den": [1, 0], "unmodelled": bound}).verdict == verdict


def test_unmodelled_dynamics_in_a_sampled_loop_over_a_box():
    model = {"time": "continuous", "dt": "0.05", "num": ["gain"], "den": [3, "10.3", 1], "dead_time": "late"}
    problem = {
        "model": model | {"unmodelled": "(s + 2)/(s + 20)"},
        "parameters": {"gain": ["0.8", "1.25"], "late": ["0.11", "0.22"]},
        "controller": {"pid": {"kp": 8, "ki": 1}, "method": "tustin", "law": "u = -Ky"},
        "require": {"gain_margin": 6},
    }
    lower, upper = certkit.certify(problem, margins=False).margins["gain_up"]
    assert 0.98 * upper < lower < upper


def test_a_bound_that_grows_without_end_is_named_as_the_cause():
    result = proved({"num": [1], "den": [1, 0], "unmodelled": "0.1 + 0.1*s"})
    assert result.verdict == "inconclusive" and "as many poles as zeros" in result.reason
