"""The gate with equations, and with margins at named signals."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from certkit.gate.examination import Task, examine
from certkit.gate.standard import Standard
from tests.gate.test_figures import gate  # noqa: F401
from tests.report.cascade import CONTROLLER, PLANT, cascade
from tests.studies import study

TWO_INPUTS = Path(__file__).parent / "two_inputs"


def required(*at):
    return {"gain_margin": 6, "at": list(at)}


@pytest.fixture
def compare(request):
    """As `gate`, against a baseline that holds only what is required."""
    run = request.getfixturevalue("gate")
    return lambda old, new, **standard: run(old, new, margins=False, **standard)


def test_comments_spelling_and_descriptions_are_no_change(compare):
    respelt = CONTROLLER.replace("# rad/s", "# rpm").replace("0.3*", "(.30) * ")
    new = cascade(respelt, "# A motor\n" + PLANT, signals={"target": "reworded", "load": "too"})
    assert compare(cascade(), new, strict=True) == ["", ""]


def test_a_changed_line_is_a_changed_controller_or_model(compare):
    assert compare(cascade(), cascade(CONTROLLER.replace("24", "12"))) == ["", "the controller changed"]
    assert compare(cascade(), cascade(plant=PLANT.replace("load", "2*load"))) == ["", "the model changed (equations)"]


def test_a_parameter_that_is_left_in_a_comment_or_a_limit_is_no_longer_used(compare):
    parameters = {"gain": 1, "kp": 0.3}
    old = cascade(CONTROLLER.replace("0.3", "kp"), parameters=parameters)
    new = cascade(CONTROLLER.replace("-24", "-kp"), PLANT.replace("gain*", "") + "# gain", parameters=parameters)
    failed, _ = compare(old, new, strict=True)
    assert failed == "the plant no longer uses the parameter gain\nthe controller no longer uses the parameter kp"


def test_a_margin_that_falls_at_one_signal_fails_under_its_new_name_too(compare):
    retuned = CONTROLLER.replace("4*", "4.5*").replace("speed_target", "wanted")
    old, new = cascade(require=required("speed_target")), cascade(retuned, require=required("wanted"))
    failed, passed = compare(old, new, strict=True)
    assert "the gain margin upward at speed_target shrank" in failed and "required at" not in failed + passed


@pytest.mark.parametrize("strict", [study(False), True])
def test_a_signal_that_is_no_longer_required_is_noticed(compare, strict):
    old, new = cascade(require=required("volts", "speed_target")), cascade(require=required("volts", "angle"))
    failed, passed = compare(old, new, strict=strict)
    assert "the gain_margin is no longer required at speed_target" in (failed if strict else passed)
    assert "is now also required at angle" in passed and bool(failed) == strict


def test_a_refused_line_stays_on_one_row(tmp_path):
    path = tmp_path / "loop.json"
    path.write_text(json.dumps(cascade("volts = angle * speed")))
    (remark,) = examine(Task("loop", path, None, Standard(), False)).remarks
    assert "not linear" in remark and remark.endswith(": volts = angle * speed") and "\n" not in remark


def test_the_second_format_is_held_to_the_margin_at_each_input(compare):
    problem = tomllib.loads((TWO_INPUTS / "before.toml").read_text(), parse_float=str)
    assert compare(TWO_INPUTS / "before.cert.json", problem, strict=True) == ["", ""]
    problem["controller"]["K"][1][1] = "0.3"
    failed, _ = compare(TWO_INPUTS / "before.cert.json", problem)
    # The loop is unstable from a gain of 1.9, which is 19.55 dB above 0.2 and 16.03 dB above 0.3.
    assert re.search(r"upward at u2 shrank by \S+ from 19\.5\d* to 16\.0", failed) and "u1" not in failed
