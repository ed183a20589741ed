"""What a user sees of a dead time, of unmodelled dynamics and of a band: the words, the JSON, the plots, the gate."""

from functools import cache

import control
import numpy as np
import pytest

import certkit
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.gate.bounds import verified_of
from certkit.gate.changes import compare
from certkit.gate.standard import Standard
from certkit.report.plots.drawn import Drawn
from certkit.report.plots.late_loop import LateLoop
from tests.checker.both import code

LAG = {"time": "continuous", "num": [1], "den": [1, 1], "dead_time": "0.5"}
WRITTEN = {"time": "continuous", "inputs": ["u"], "outputs": ["y"]}
BANDS = [{"band": [1, 2], "max": -9, "id": "R-7"}, {"band": [0, "0.01"], "min": 7}]


def problem(gain=2, bands=BANDS, **model):
    return {"model": LAG | model, "controller": {"K": gain, "law": "u = -Ky"}, "require": {"loop_gain": bands}}


@cache
def lag(**model):
    return certkit.certify(problem(**model), margins=True)


def drawn(stated, signal):
    loaded = certkit.load(stated)
    loop = Loop(read_statement(loaded.statement), loaded.gain)
    return LateLoop(loop, Setting([], set()), loop.ports[signal], "", "")


def test_the_figures_in_seconds_and_hertz_are_in_every_form(tmp_path):
    result, crossover = lag(), np.sqrt(3)
    shown, margin = result.to_dict(), (np.pi - np.arctan(crossover)) / crossover - 0.5
    assert shown["margins"]["dead_time"]["lower"] <= margin <= shown["margins"]["dead_time"]["upper"] < 1.002 * margin
    for band, hertz in zip(shown["loop_gain"], (1, 0.01)):
        assert band["at"]["u1"]["lower"] <= 20 * np.log10(2 / abs(1 + 2j * np.pi * hertz)) <= band["at"]["u1"]["upper"]
    assert result.requirements == {"stability": "proved", "loop_gain.1": "proved", "loop_gain.2": "refuted"}
    assert "the lowest loop gain from 0 to 0.01 Hz is at most 6.0" in result.reason
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for text in (str(result), page):
        assert "A dead time of 0.5 s at the input" in text and "on top of the stated dead time" in text
        assert "R-7" in text and "loop gain from 0 to 0.01 Hz" in text
    assert "stay out of what is shaded" in page and "infinitely many" in page and "could not compute" not in page
    for system in (result.plant_system, result.closed_loop):
        with pytest.raises(certkit.InputError, match="finite state"):
            system()


def test_unmodelled_dynamics_have_no_rate_and_end_at_half_the_sample_rate(tmp_path):
    result = lag(dt="0.1", unmodelled="0.1")
    assert result.rate == result.decay == (None, None)
    assert "stable for all unmodelled dynamics" in result.reason and "half their rate, 5 Hz" in result.reason
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "leave out the unmodelled dynamics" in page and "could not compute" not in page
    assert "not stable for some unmodelled dynamics" in certkit.certify(problem(unmodelled=2)).reason


def test_the_gate_sees_a_margin_that_falls_and_a_band_that_is_narrowed():
    def regressions(new):
        changes = compare(
            verified_of(lag()), verified_of(certkit.certify(new)), certkit.load(new), Standard(strict=True)
        )
        return " ".join(change.text for change in changes if change.regression)

    assert "the dead-time margin shrank" in regressions(problem(dead_time="0.6"))
    assert "from 1 to 2 Hz at u1 was dropped or loosened" in regressions(
        problem(bands=[BANDS[1], BANDS[0] | {"band": [1.5, 2]}])
    )
    assert regressions(problem(bands=BANDS[::-1])) == ""


def test_the_drawn_response_is_that_of_the_stated_loop():
    speeds = np.array([0.3, 1.7, 9])
    s, late = 1j * speeds, np.exp(-2j * speeds)
    smith = "m = tf(1/(s + 1), u)\ne = dead_time(m, 2) - m - y\nu = 3*e"
    stated = {
        "model": WRITTEN | {"equations": "y = dead_time(tf(1.2/(s + 1), u), 2)"},
        "controller": {"equations": smith},
    }
    assert drawn(stated, "e").loop_gain(speeds) == pytest.approx(3 * (1 + 0.2 * late) / (s + 1))
    assert drawn(stated, "y").loop_gain(speeds) == pytest.approx(3.6 * late / (s + 1 + 3 * (1 - late)))

    digital = {"model": LAG | {"num": [0.2, 1], "dt": "0.1", "dead_time": "0.27"}, "sensor": {"delay": 1}}
    digital["controller"] = {"pid": {"kp": 1, "ki": 1}, "method": "tustin", "law": "u = -Ky"}
    exact = Drawn(certkit.certify(digital, margins=False)._explanation).loops[0]
    assert drawn(digital, "u1").loop_gain(speeds) == pytest.approx(exact.loop_gain(speeds))

    times, y, _ = drawn(problem(), "u1").step_response(8)
    plant = control.tf(1, [1, 1]) * control.tf(*control.pade(0.5, 8))
    expected = control.step_response(control.feedback(plant, 2), np.linspace(0, 8, 2001))
    assert y[:, 0] == pytest.approx(np.interp(times, expected.time, expected.outputs), abs=0.02)


def test_dead_times_after_and_between_stages_are_those_at_the_inputs():
    def margins(equations):
        model = WRITTEN | {"dt": "0.1", "equations": equations}
        stated = {"model": model, "parameters": {"T": ["0.12", "0.12"]}, "controller": {"K": 1, "law": "u = -Ky"}}
        return certkit.certify(stated | {"require": {"dead_time_margin": "0.1"}}, margins=False)

    moved = margins("y = tf(1/(s*(s + 2)), dead_time(u, T + 0.07)) + tf(1/(s + 1), dead_time(u, 0.39))")
    lines = "a' = u\nb' = dead_time(a, T) - 2*b\nidle' = b + dead_time(a, 1) - idle\n"
    stated = margins(lines + "y = dead_time(b, 0.07) + dead_time(tf(1/(s + 1), u), 0.39)")
    ours, theirs = (result.margins["dead_time"] for result in (stated, moved))
    assert max(ours.lower, theirs.lower) <= min(ours.upper, theirs.upper) < 1.03 * ours.lower
    assert code(stated.certificate) == 0
    with pytest.raises(certkit.InputError, match="two ways with different dead times"):
        margins("a' = u - a\ny = a + dead_time(a, T)")
