"""What is written in another way is the same loop, and what would do nothing is refused."""

import numpy as np
import pytest

import certkit
from certkit import InputError
from tests.scenarios.support import loop

LATE = {"time": "continuous", "dt": 0.1, "num": [1, 2], "den": [1, 1]}
GAIN = {"K": 0.5, "law": "u = -Ky"}
PLANT = {"time": "continuous", "dt": 0.1, "inputs": ["u"], "outputs": ["y"], "equations": "y' = u - y"}


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), np.array([0.1])])
def test_a_float_for_a_time_is_the_decimal_that_the_sample_time_is(tenth):
    assert certkit.Problem(model=LATE | {"dead_time": tenth}, controller=GAIN).statement["dead_time"] == ["0.1"]


def test_a_parameter_is_a_decimal_only_where_it_can_meet_one():
    def lower(model):
        return certkit.Problem(model=model, controller=GAIN, parameters={"T": 0.1}).statement["parameters"][0]["lower"]

    assert lower(LATE | {"dead_time": "T"}) == lower(PLANT) == "0.1"
    assert lower(LATE) == "3602879701896397/36028797018963968"


def test_a_dead_time_just_past_a_sample_is_noted():
    (note,) = certkit.Problem(model=LATE | {"dead_time": 3 * 0.1}, controller=GAIN).notes
    assert "longer than 3 samples" in note and '"0.3"' in note


def test_a_replay_passes_over_comments_and_spacing_and_names_a_changed_line():
    def stated(plant, lines, bound):
        return {"model": PLANT | {"equations": plant, "unmodelled": bound}, "controller": {"equations": lines}}

    result = certkit.certify(stated("y' = u - y", "e = -y\nu = 2*e", "0.1*s/(s + 1)"), margins=False)
    same = stated("# A lag\ny'=u-y", "e = -y  # m\n\nu = (2.0) * e", "0.10 * s/(s+1)")
    assert certkit.verify(result, same).verdict == "certified"
    for other, words in [
        (
            stated("y' = u - y", "e = -y\nu = 2.1*e", "0.1*s/(s + 1)"),
            "controller.equations first differ at the line of u",
        ),
        (stated("y' = u - y\nw = y", "e = -y\nu = 2*e", "0.1*s/(s + 1)"), "differ at the line of w"),
        (stated("y' = u - y", "e = -y\nu = 2*e", "0.2*s/(s + 1)"), "problem.unmodelled"),
    ]:
        found = certkit.verify(result, other)
        assert found.verdict == "rejected" and words in found.reason


@pytest.mark.parametrize(
    ("plant", "controller", "name", "words"),
    [
        ("y' = u - y", GAIN, "y_target", "has it for free"),
        ("y' = u - y\nmiss = y_target - y", GAIN, "y_target", "has it for free"),
        ("y' = u - y", GAIN, "u_load", "has it for free"),
        ("y' = u - y", "u = -y", "load", "no line reads 'load'"),
    ],
)
def test_a_scenario_is_under_each_of_its_signals(plant, controller, name, words):
    with pytest.raises(InputError, match=words):
        certkit.load(loop(plant, controller, {"signals": {name: 1}}, signals={name: ""}))


def test_the_plant_may_read_a_load_that_has_the_name_of_a_free_one():
    assert certkit.load(loop("y' = u - y + u_load", GAIN, {"signals": {"u_load": 1}}, signals={"u_load": ""}))


def test_a_run_names_the_law_that_was_given():
    scenario = {"signals": {"y_target": 1}, "require": {"max": {"y": 0.1}}}
    result = certkit.certify(loop("y' = u - y", GAIN | {"tolerance": 0.1}, scenario), margins=False)
    assert "entries of K in u = Ky" in result.reason


def test_a_tuned_loop_that_is_unstable_is_called_so():
    sections = {"tune": {"k": [2, 3]}, "require": {"phase_margin": 30}}
    keys = {"model": {"A": 2, "B": 1}, "controller": {"K": "k", "law": "u = Kx"}, **sections}
    assert "neither proved nor refuted: this loop is not stable" in certkit.certify(keys, effort=0.1).reason


def test_a_threshold_says_that_it_leaves_scenarios_out():
    keys = loop("y = last(y) + last(u)", "u = -k*y", {"response": "y"}, 1, "discrete", parameters={"k": [0, 3]})
    assert "[scenarios] are left out" in str(certkit.symbolic.threshold(keys))
