"""Equations beside the other forms, and in every job."""

import control
import numpy as np
import pytest

import certkit
from certkit import InputError
from certkit.symbolic import ranks, threshold
from tests.equations.support import PLANT, loop
from tests.problem.support import motor

MATRICES = {"equations": None, "A": [[0, 1], [0, -1]], "B": [0, 2], "C": [1, 0]}
TRANSFER = {"equations": None, "num": 2, "den": "s*(s + 1)"}
PI = {"pid": {"kp": "0.5", "ki": "0.05"}, "method": "backward", "law": "u = -Ky"}
CODE = "total = limit(last(total) - 0.05*dt*angle, -1, 1)\nvolts = total - 0.5*angle"
HIDDEN = "angle = tf(2 / (s*(s + 1)), volts)"


@pytest.mark.study
def test_the_bounds_are_those_of_the_older_forms():
    def bounds(keys):
        result = certkit.certify(keys | {"actuator": {"delay": 1}}, margins=True)
        assert result.verdict == "certified"
        margins = [result.margins[name].lower for name in ("gain_up", "phase", "disk", "delay")]
        return [1 - result.rate.upper, *margins, result.margins["sensitivity"].upper]

    expected = bounds(loop(PI, model=MATRICES))
    for keys in (loop(CODE), loop(PI, HIDDEN), loop(CODE, model=TRANSFER)):
        assert bounds(keys) == pytest.approx(expected, rel=0.01)


def test_a_certificate_is_held_to_the_lines_of_its_problem():
    keys = loop("volts = -k*angle", parameters={"k": [0.5, 1]}, sensor={"loss": 0.1, "on_loss": "hold"})
    result = certkit.certify(keys)
    assert certkit.verify(result, keys).verdict == "certified"
    for change in ({"controller": {"equations": "volts = k*angle"}}, {"model": loop(plant=f"{PLANT}*2")["model"]}):
        assert certkit.verify(result, keys | change).verdict == "rejected"


def test_the_wrong_sign_is_refuted():
    assert certkit.certify(loop("volts = angle")).verdict == "refuted"


@pytest.mark.parametrize(
    ("keys", "is_gain"),
    [
        (loop({}, HIDDEN), False),
        (loop({}), False),
        (loop({}, model={"outputs": None}, cost={"Q": 2}), True),
        (loop({"law": "u = -Kx"}, model={"modes": [{"B": [0, 1]}]}, noise={"variance": 0.01}), True),
    ],
)
def test_a_controller_is_designed_for_equations(keys, is_gain):
    result = certkit.certify(keys, margins=False)
    assert result.verdict == "certified" and (result.gain is not None) == is_gain


@pytest.mark.parametrize(("pole", "verdict"), [("0.5", "certified"), ("1.5", "refuted")])
def test_a_discrete_plant_without_input(pole, verdict):
    assert certkit.certify({"model": {"inputs": [], "equations": f"x = {pole}*last(x)"}}).verdict == verdict


def test_noise_is_learned_under_a_controller_that_reads_the_named_states():
    model = {"states": "level", "inputs": "flow", "A": 0.9, "B": 1, "modes": [{"A": 1}]}
    keys = {"model": model, "controller": {"equations": "flow = -0.5*level - 0.1*last(level)"}}
    log = certkit.simulate(keys | {"noise": {"variance": 0.01}}, steps=2000)
    learned = keys | {"noise": {"bound": 0.3}, "data": {"files": [log.columns]}}
    assert certkit.certify(learned, margins=False).verdict == "certified"
    assert certkit.identify(learned)


def test_a_measured_plant_under_equations():
    model = {"outputs": ["y"], "inputs": ["u"], "dt": 0.01, "arx": {"na": 1, "nb": 1, "nk": 1}}
    keys = {"model": model, "data": {"files": [dict(zip("yu", motor()))]}}
    keys |= {"controller": {"equations": "e = -y\nu = limit(0.5*e, -3, 3)"}, "require": {"at": "e", "gain_margin": 6}}
    assert certkit.certify(keys, margins=False).verdict == "certified"
    assert certkit.identify(keys)


def test_the_systems_of_a_result():
    result = certkit.certify(loop(CODE, HIDDEN), margins=False)
    plant, z = control.c2d(control.tf(2, [1, 1, 0]), 0.1), 0.3 + 0.8j
    gain = -0.5 - 0.005 * z / (z - 1)
    assert result.plant_system()(z) == pytest.approx(plant(z))
    assert result.controller_system()(z) == pytest.approx(gain)
    assert control.ss(*result.controller.values(), 0.1)(z) == pytest.approx(gain)
    assert result.closed_loop()(z) == pytest.approx(plant(z) / (1 - gain * plant(z)))


def test_a_system_under_equations():
    system = control.tf(2, [1, 1, 0], inputs="volts", outputs="angle")
    problem = certkit.Problem.from_system(system, controller={"equations": ["e = -angle", "volts = e"]})
    assert certkit.certify(problem, margins=False).verdict == "certified"


def test_a_simulation_is_of_the_linear_loop_and_says_so():
    limited = loop("volts = limit(target - 0.5*angle + 3, -0.01, 0.01)", signals={"target": ""})
    log = certkit.simulate(limited, steps=30)
    plain = certkit.simulate(loop({"K": 0.5, "law": "u = -Ky"}, model=MATRICES), steps=30)
    assert list(log.columns) == ["time", "angle", "speed", "volts"]
    assert np.allclose(log.columns["angle"], plain.columns["angle"])
    assert all(words in log.notes[0] for words in ("no limit is applied", "constant terms", "outside signals are zero"))
    assert certkit.simulate(loop(), steps=3).notes == ()


@pytest.mark.parametrize("dt", ["0.1", None])
def test_states_without_names_start_at_rest_and_are_not_logged(dt):
    keys = loop(plant="angle = tf(1/(s + 1), speed)\nspeed' = volts - speed", model={"dt": dt})
    log = certkit.simulate(keys, steps=5)
    assert list(log.columns) == ["time", "angle", "speed", "volts"] and log.columns["angle"][0] == 0
    with pytest.raises(InputError, match="start at rest"):
        certkit.simulate(keys, steps=5, initial=[1, 1])


def test_a_threshold_keeps_the_term_of_a_parameter_that_is_zero():
    keys = {"model": {"inputs": "u", "outputs": "y", "equations": "y = 0.5*last(y) + last(u)"}}
    found = threshold(keys | {"controller": {"equations": "u = limit(-k*y, -1, 1)"}, "parameters": {"k": 0}})
    assert "-0.5 < k < 1.5" in repr(found).replace("1/2", "0.5").replace("3/2", "1.5")
    assert "while no limit is reached" in str(found) and found.stable_as_stated
    with pytest.raises(InputError, match="state a value other than 0"):
        threshold(keys | {"controller": {"equations": "u = tf(k/(z - 1), -y)"}, "parameters": {"k": 0}})


def test_ranks_of_modes_on_named_states():
    keys = loop(model={"modes": [{"B": [0, 1]}, {"B": [0, 2]}]}, noise={"variance": 0.01})
    assert not ranks(keys).independent
    assert not ranks(keys | {"parameters": {"k": 1}}, true_model=keys).missing
