"""A sentence says no more than its theorem, and a loop whose figures hide a weakness gets a warning."""

import json
import re
from copy import deepcopy
from functools import cache

import control
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import certkit
from certkit.checker.rules import RULES
from certkit.cli.exits import run
from certkit.problem.problem import load_as_stored
from certkit.report.content.fragility import _Member
from certkit.report.pages.render import html_report, markdown_report
from tests.measured import rig
from tests.report.test_pages import MARKDOWN, Page
from tests.seeded import seeded

DECOUPLER = [[0.798834, -0.629738], [0.078863, -0.0639942]]
ONE = np.eye(2).tolist()
LOOPS = {
    "resonant": {
        "model": {"time": "continuous", "dt": "0.001", "num": [2, 96, 5760000], "den": [1, 96, 5760000, 0]},
        "controller": {"pid": {"kp": 150, "ki": 2250}, "method": "tustin", "law": "u = -Ky"},
        "require": {"delay_margin": 5},
    },
    "column": {
        "model": {"time": "continuous", "A": -np.eye(2), "B": ONE, "C": [[87.8, -86.4], [108.2, -109.6]]},
        "controller": {"A": np.zeros((2, 2)), "B": ONE, "C": DECOUPLER, "D": DECOUPLER, "law": "u = -Ky"},
        "require": {"gain_margin": 40},
    },
    "biproper": {
        "model": {"time": "continuous", "num": [1, 2], "den": [1, 1]},
        "controller": {"pid": {"kp": 3, "ki": 1}, "law": "u = -Ky"},
        "require": {"phase_margin": 120},
    },
    "bursts": {
        "model": {"time": "continuous", "dt": "0.08", "num": [10], "den": [1, 1, 0]},
        "controller": {"num": [4, 8], "den": [1, 12], "method": "tustin", "law": "u = -Ky"},
        "actuator": {"loss": "0.1", "on_loss": "zero", "burst": 3},
        "require": {"disk_margin": "0.7"},
    },
    "lossy": {
        "model": {"A": "0.5", "B": 1},
        "controller": {"K": "1.6", "law": "u = -Kx"},
        "actuator": {"loss": "0.4", "on_loss": "zero"},
        "require": {"loss_margin": "0.2"},
    },
    "decoupled": {
        "model": {"A": [[0.9, 0], [0, 0.9]], "B": ONE},
        "controller": {"K": [[0.4, 0], [0, 0.4]], "law": "u = -Kx"},
        "require": {"gain_margin": 6},
    },
}


@cache
def stored(name):
    return certkit.verify(certkit.certify(load_as_stored(LOOPS[name]), margins=False).certificate)


def forms(result):
    e = result._explanation
    return [
        str(result),
        result.explain(),
        Page(MARKDOWN.render(markdown_report(e))).text,
        Page(result._repr_html_()).text,
    ]


def late_radius(plant, controller, dt, eighths):
    """The largest pole when the input is late, by following a model of eight steps a sample through one sample."""
    fine, running = control.c2d(control.ss(plant), dt / 8), control.ss(control.c2d(controller, dt, "tustin"))
    n, order = fine.nstates, running.nstates
    x, c, line = np.split(np.eye(n + order + eighths), [n, n + order])
    error = -fine.C @ x
    u, c = running.C @ c + running.D @ error, running.A @ c + running.B @ error
    for _ in range(8):
        line = np.vstack([u, line])
        x, line = fine.A @ x + fine.B @ line[-1:], line[:-1]
    return np.abs(np.linalg.eigvals(np.vstack([x, c, line]))).max()


def test_a_delay_margin_is_not_shown_as_a_range_of_seconds():
    result = stored("resonant")
    for text in forms(result):
        assert "5 whole samples of 0.001 s" in text and "nothing is proved between whole samples" in text
        assert "0.005" not in text
    (warning,) = result.warnings
    assert result and "0.625 samples (0.000625 s)" in warning and "not verified" in warning
    plant, pi = control.tf([2, 96, 5760000], [1, 96, 5760000, 0]), control.tf([150, 2250], [1, 0])
    assert late_radius(plant, pi, 0.001, 4) < 1 < late_radius(plant, pi, 0.001, 5)


@seeded(8)
@example(speed=27, late=0, scale=1e3)
@example(speed=31, late=1, scale=1e-3)
@given(speed=st.integers(23, 36), late=st.integers(0, 1), scale=st.sampled_from([1e-3, 1, 1e3]))
def test_the_warning_names_the_first_eighth_of_a_sample_that_is_unstable(speed, late, scale):
    mode = speed / 10 / scale
    num, den = [2, 0.06 * mode, mode**2], [1, 0.06 * mode, mode**2, 0]
    gains = {"kp": 0.25 / scale, "ki": 0.001 / scale**2}
    result = certkit.certify(
        {
            "model": {"time": "continuous", "dt": scale, "num": num, "den": den},
            "controller": {"pid": gains, "method": "tustin", "law": "u = -Ky"},
            "sensor": {"delay": late},
            "require": {"delay_margin": 1},
        },
        margins=False,
    )
    plant = control.tf([2, 0.006 * speed, speed**2 / 100], [1, 0.006 * speed, speed**2 / 100, 0])
    covered = range(8 * int(result.margins["delay"].lower or 0))
    unstable = [k / 8 for k in covered if late_radius(plant, control.tf([0.25, 0.001], [1, 0]), 1, 8 * late + k) > 1]
    assert [float(re.search(r"of (\S+) samples", warning)[1]) for warning in result.warnings] == unstable[:1]


def test_with_all_margins_that_warning_is_proved():
    model = {"time": "continuous", "dt": 1, "num": [2, 0.162, 7.29], "den": [1, 0.162, 7.29, 0]}
    controller = {"pid": {"kp": 0.25, "ki": 0.001}, "method": "tustin", "law": "u = -Ky"}
    (warning,) = certkit.certify({"model": model, "controller": controller}).warnings
    seconds = float(re.match(r"A further dead time of at most (\S+) s makes the loop unstable", warning)[1])
    plant, pi = control.tf(model["num"], model["den"]), control.tf([0.25, 0.001], [1, 0])
    assert late_radius(plant, pi, 1, int(8 * seconds)) < 1 < late_radius(plant, pi, 1, int(8 * seconds) + 1)


def test_margins_say_where_they_hold_and_a_fragile_sensor_is_named():
    result = stored("column")
    assert result and "(at u1 and u2). No margin is required at the outputs." in result.reason
    assert all("closed at all others. No margin is proved at the outputs." in text for text in forms(result))
    (warning,) = result.warnings
    assert "the sensor of y1 reads 4% low" in warning
    for reading, verdict in ((0.96, "refuted"), (0.97, "certified")):
        model = LOOPS["column"]["model"] | {"C": [[87.8 * reading, -86.4 * reading], [108.2, -109.6]]}
        assert certkit.certify(LOOPS["column"] | {"model": model, "require": {}}, margins=False).verdict == verdict


def test_a_loop_that_is_as_robust_at_its_sensors_gets_no_warning():
    assert stored("decoupled").warnings == []
    assert "No margin is required at the sensors of the state" in stored("decoupled").reason
    assert "No margin is" not in stored("resonant").reason and "at the plant's input u1" in str(stored("resonant"))


@pytest.mark.parametrize(
    "problem",
    [
        LOOPS["column"] | {"require": {}},
        LOOPS["decoupled"] | {"require": {}, "sensor": {"delay": 1, "loss": 0.2, "on_loss": "hold"}},
        LOOPS["bursts"] | {"require": {}, "actuator": {"delay": 1, "loss": 0.1, "on_loss": "zero"}},
        {"model": {"A": "a", "B": 1, "C": 2, "D": 0.5}, "parameters": {"a": [0, 1]}}
        | {"controller": {"K": 0.2, "law": "u = -Ky", "tolerance": 0.01}},
        rig.problem(gain=2, nk=(2, 2)),
    ],
)
def test_the_loop_that_warnings_look_at_is_the_checkers_mean_loop(problem):
    result = certkit.certify(problem, margins=False)
    member = _Member(result._explanation.verified, None)
    found, poles = member.plant.then(member.way_back()).closed_poles(), result.closed_loop().poles()
    assert np.trim_zeros(np.poly(found).round(12), "b") == pytest.approx(np.trim_zeros(np.poly(poles).round(12), "b"))


def test_a_bound_at_the_cap_says_so():
    text = str(stored("decoupled"))
    assert re.search(r"downward +at least 60 dB \(the worst of u1 and u2; the search stops there\)", text)
    assert re.search(r"upward +between [\d.]+ and [\d.]+ dB \(the worst of u1 and u2\)\n", text)


@pytest.mark.parametrize(("kp", "gain"), [(3, "3"), (1, "1"), ("0.9", None)])
def test_a_loop_gain_that_does_not_end_below_one_bears_no_delay(kp, gain):
    controller = {"pid": {"kp": kp, "ki": 1}, "law": "u = -Ky"}
    result = certkit.certify(LOOPS["biproper"] | {"controller": controller, "require": {}}, margins=False)
    found = [re.match(r"Any delay, however short, seems .* ends at (\S+)", warning)[1] for warning in result.warnings]
    assert result and found == [gain] * bool(gain)


def test_a_phase_margin_is_not_offered_for_a_delay():
    assert all("it says nothing of a delay" in text for text in forms(stored("biproper")))


def test_the_disk_margin_under_loss_is_named_for_what_it_is():
    result = stored("bursts")
    assert result.verdict == "refuted" and "the miss shows no unstable loop" in result.reason
    assert not re.search("(?i)(?<!small-gain )disk margin (is|at|between|of|\\()", str(result) + result._repr_html_())
    assert "small-gain disk margin missed: 0.7 required" in html_report(result._explanation)
    without = {key: part for key, part in LOOPS["bursts"].items() if key != "actuator"}
    assert "small-gain" not in str(certkit.certify(without | {"require": {"disk_margin": 1.9}}, margins=False)).lower()


def test_a_loss_margin_starts_at_the_stated_share():
    result = stored("lossy")
    assert result and all("from the stated 0.4 upward" in text for text in forms(result))
    idle, fragile = result.warnings
    assert "0.2 says nothing of the actuator, which already loses 0.4" in idle and "if none is lost" in fragile
    assert "grows from the stated share up to 1" in Page(html_report(result._explanation)).text
    lossless = {key: LOOPS["lossy"][key] for key in ("model", "controller")}
    assert certkit.certify(lossless).verdict == "refuted" and stored("bursts").warnings == []


def test_the_command_verifies_a_stored_vacuous_requirement_and_certifies_no_new_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lossy.json").write_text(json.dumps(LOOPS["lossy"]))
    stored("lossy").save("lossy.cert.json")
    assert run(["verify", "lossy.cert.json", "--problem", "lossy.json"]) == 0 and run(["certify", "lossy.json"]) == 2


@pytest.mark.parametrize(
    ("dropped", "said"),
    [
        (["lower", "upper"], "no bound on the gain margin upward at u2 is proved"),
        (["upper"], r"upward at u2 is at least 13.5\d* dB, and no upper bound is proved"),
        (["lower"], r"upward at u2 is at most 13.5\d* dB, and no lower bound is proved"),
        ([], r"upward at u2 is between 13.5\d* and 13.5\d* dB, and the limit lies between these bounds"),
    ],
)
def test_an_undecided_requirement_says_which_part_is(dropped, said):
    document = deepcopy(stored("decoupled").certificate) | {"verdict": "inconclusive"}
    document["problem"]["require"]["gain_margin"] = f"{20 * np.log10(4.75):.9f}"
    rules = {name for name, rule in RULES.items() if rule.quantity.name == "gain_up" and rule.side in dropped}
    document["claims"] = [claim for claim in document["claims"] if claim["rule"] not in rules]
    result = certkit.verify(document)
    assert re.search(f"{said}; the gain margin downward is at least 60 dB, which is enough.", result.reason)
    assert ("no bound upward at u2; at least 60 dB downward)" in str(result)) == (len(dropped) == 2)
    assert re.search(r"\n  u2 +yes .* undecided +at least 60 ", str(result))
