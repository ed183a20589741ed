"""`assert_certified` passes only on a proof, and says why it fails."""

import json
import warnings

import pytest

from certkit.checker.errors import InputError
from certkit.problem import load
from certkit.testing import assert_certified


def plant(gain=0.5, noise=None, **more):
    return {
        "title": "Arm",
        "model": {"A": 1, "B": 1, "modes": [{"A": 1}]},
        "noise": noise or {"variance": [0.25]},
        "controller": {"K": gain, "law": "u = -Kx"},
        **more,
    }


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_dict_a_problem_and_a_path_give_the_result(tmp_path):
    path = tmp_path / "arm.json"
    path.write_text(json.dumps(plant()))
    for problem in (plant(), load(plant()), path, str(path)):
        assert assert_certified(problem).rate.upper == pytest.approx(0.5, rel=1e-5)


def test_a_refutation_fails_with_the_whole_account():
    with pytest.raises(AssertionError, match="^Arm is refuted, not certified") as caught:
        assert_certified(plant(gain=0.1))
    assert "u = -Kx" in str(caught.value)


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_missed_requirement_fails():
    with pytest.raises(AssertionError, match="refuted.*rate"):
        assert_certified(plant(require={"rate": 0.4}))


def test_an_inconclusive_result_fails():
    log = {"x1": [1, 1.0], "u1": [0, 1.0], "x1_next": [1.5, 1.75]}
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_certified(plant(noise={"bound": 5}, data={"files": [log]}))


def test_bad_input_is_an_error_and_not_a_failure():
    with pytest.raises(InputError):
        assert_certified(plant(noise={"variance": [-1]}))


def test_a_baseline_is_held_as_by_the_gate(tmp_path):
    baseline = tmp_path / "arm.cert.json"
    with pytest.raises(AssertionError, match="is missing"):
        assert_certified(plant(), baseline=baseline)
    assert_certified(plant()).save(baseline)
    assert assert_certified(plant(), baseline=baseline)
    with pytest.raises(AssertionError, match="regression: the margin 1 - rate shrank"):
        assert_certified(plant(gain=0.4), baseline=baseline)
    assert assert_certified(plant(gain=0.4), baseline=baseline, tolerance=0.25)
    baseline.write_text(baseline.read_text().replace('"-0.5"', '"-0.1"'))
    with pytest.raises(AssertionError, match="is rejected"):
        assert_certified(plant(), baseline=baseline)


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_controller_that_certkit_chose_warns_unless_that_is_meant():
    with pytest.warns(UserWarning, match="certkit chose one") as caught:
        assert_certified(plant(controller={}))
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert assert_certified(plant(controller={}), synthesised=True)
        assert assert_certified(plant())


def test_strict_needs_a_baseline_and_keeps_its_requirements(tmp_path):
    with pytest.raises(InputError, match="baseline="):
        assert_certified(plant(), strict=True)
    tight, loose = (plant(require={"rate": rate}, model={"A": 1, "B": 1}) | {"noise": {}} for rate in (0.6, 0.7))
    assert_certified(tight).save(baseline := tmp_path / "arm.cert.json")
    assert assert_certified(loose, baseline=baseline)
    with pytest.raises(AssertionError, match="regression: the requirement on the rate was loosened"):
        assert_certified(loose, baseline=baseline, strict=True)
