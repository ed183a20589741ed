"""A verdict that a late column or another fit would change says so, or is withheld. The logs are simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

import certkit
from benchmarks import logger_rigs, rigs
from certkit.checker.loop.family import Loop
from certkit.identification.measured.fits import Arx
from certkit.identification.measured.requirements import Requirements
from certkit.pipeline.common import opened
from certkit.pipeline.measured import measured
from examples.rig import simulate
from tests.checker.both import code
from tests.checker.builder import DROP, edit, sealed
from tests.measured import rig
from tests.studies import study

LATER = "would not survive one more sample of delay"


def test_a_verdict_that_one_more_sample_would_change_says_so_wherever_it_is_shown():
    """The logged plant bears a gain of 14, and with one more sample of delay one of 7.5."""
    result = certkit.certify(rig.problem(gain=8), margins=False)
    assert rig.pole_size(3, [1.7, -0.72, 0.02], 8) > 1
    [warning] = result.warnings
    assert result.verdict == "certified" and warning.startswith(f"The verdict {LATER}")
    assert warning in "".join(str(result).splitlines()[:4]) and result.to_dict()["warnings"] == [warning]
    assert certkit.verify(result).warnings == certkit.verify(result, rig.problem(gain=8)).warnings == [warning]
    assert certkit.verify(edit(result.certificate, "data.doubts", DROP), rig.problem(gain=8)).verdict == "rejected"
    assert not certkit.certify(rig.problem(gain=2), margins=False).warnings


@pytest.mark.parametrize(
    ("name", "safe", "tight"),
    [
        ("gain_margin", 6, 12),
        study("phase_margin", 30, 76),
        study("delay_margin", 1, 9),
        study("disk_margin", 0.3, 0.93),
        study("sensitivity", 3, 1.55),
        ("rate", 0.95, 0.8),
        study("rms", {"y": 0.1}, {"y": 0.029}),
    ],
)
def test_a_requirement_has_the_warning_just_where_one_more_sample_loses_it(name, safe, tight):
    for limit, is_lost in ((safe, False), (tight, True)):
        problem = rig.problem(gain=2, nk=(2, 2), require={name: limit}, sensor={"noise_rms": 0.1 * (name == "rms")})
        now, later = (certkit.certify(problem | {"actuator": {"delay": k}}, margins=False) for k in (0, 1))
        assert now.verdict == "certified" and (later.verdict != "certified") == is_lost
        assert [name.replace("_", " ") in words and LATER in words for words in now.warnings] == [True] * is_lost


def test_a_margin_at_an_output_is_refuted_and_warned_of_as_one_at_an_input_is():
    """With one input and one output, the two are the same."""
    tight, missed = (
        certkit.certify(rig.problem(gain=2, nk=(2, 2), require={"gain_margin": x, "at": ["y"]}), margins=False)
        for x in (12, 25)
    )
    assert tight.verdict == "certified" and LATER in tight.warnings[0]
    assert missed.verdict == "refuted" and any(claim.get("signal") == "y" for claim in missed.certificate["claims"])


@pytest.mark.study
def test_the_rms_of_one_plant_is_that_which_is_proved_for_a_tiny_set():
    links = {"sensor": {"noise_rms": 0.1, "loss": 0.2, "burst": 3, "on_loss": "hold"}, "actuator": {"noise_rms": 0.2}}
    stated = rig.problem(rig.log(noise=1e-7), gain=2, nk=(2, 2), **links)
    proved = certkit.certify(stated | {"require": {"rms": {"y": 9, "u": 9}}}, margins=False).rms
    for share in (0.97, 1.01):
        limits = {name: share * proved[name].upper for name in "yu"}
        with opened(stated | {"require": {"rms": limits}}) as (problem, st):
            sums = measured(problem, st, 1, None, None).sums
            missed = Requirements(Loop(st, problem.gain, None, sums)).missed(Arx.best_of(sums))
        assert sorted(missed) == ["rms.u", "rms.y"] * (share < 1)


def test_a_refutation_that_rests_on_the_extra_sample_says_so():
    marginal, hopeless = (certkit.certify(rig.problem(gain=gain, actuator={"delay": 1})) for gain in (10, 20))
    assert marginal.verdict == hopeless.verdict == "refuted" and not hopeless.warnings
    assert "one sample less of delay" in marginal.warnings[0]


def test_a_refutation_does_not_stand_against_a_better_fit_that_is_stable():
    """One lag and a long delay are stated for two lags."""
    problem = rig.problem(gain=12, na=1, nk=(1, 8), data={"smoothing": 20})
    result = certkit.certify(problem)
    assert rig.pole_size(2, [1.7, -0.72, 0.02], 12) < 1
    assert "prediction" in result.certificate["data"]["objections"] and "predicts the log with" in result.reason
    assert certkit.certify(problem | {"controller": {"K": 40, "law": "u = -Ky"}}).verdict == "refuted"


def test_a_log_in_which_the_load_outweighs_the_steps_refutes_no_good_controller():
    """The input's own share is above that at which the log itself is objected to."""
    log = logger_rigs.Logged.drawn(logger_rigs.routine, [21, 7])
    problem = rig.problem(
        log.columns, na=1, nb=2, data={"smoothing": 20}, controller=log.controller(log.rig.good_gain())
    )
    problem["model"]["dt"] = log.dt
    assert not certkit.identify(problem).objections
    result = certkit.certify(problem)
    assert result.best_fit_stable is False and "feedback" in result.certificate["data"]["objections"]


def test_a_margin_that_a_hidden_resonance_takes_away_is_withheld():
    plant = rigs.built(rigs.Design((50, 10), 4, (1.1, 0.002, 0), smoothing=16, hold=30))
    problem = plant.problem(plant.log(np.random.default_rng(0)), plant.critical_gain() / 2)
    met, missed = (certkit.certify(problem | {"require": {"gain_margin": x}}, margins=False) for x in (3, 8))
    assert met.verdict == "certified"
    assert missed.certificate["data"]["objections"] == ["margins"] and "a resonance" in missed.reason


def test_a_margin_that_a_better_fit_misses_is_warned_of_or_if_it_is_far_better_withheld():
    """One lag is stated for a lag and a mode. The real margin is 6.3 dB, and the set has 14."""

    def asked(noise, decibels):
        columns = rig.log(rows=500, num=[0, 0.003], den=np.convolve([1, -0.97], [1, -1.75, 0.85]), noise=noise)
        stated = rig.problem(
            columns, gain=3, na=1, nk=(1, 6), data={"smoothing": 12}, require={"gain_margin": decibels}
        )
        return certkit.certify(stated, margins=False)

    assert (met := asked(0.003, 4)).verdict == "certified" and not met.warnings
    assert asked(0.003, 10).certificate["data"]["objections"] == ["margins"]
    assert "predicts the log clearly better" in asked(0.02, 10).warnings[0]


def test_a_margin_that_one_run_misses_is_withheld():
    other = {name: x / 100 for name, x in rig.log(1, 400, [0, 0, 0.1], noise=0.0002).items()}
    problem = rig.problem(rig.log(), rig.log(2), other)
    met, missed = (certkit.certify(problem | {"require": {"gain_margin": x}}, margins=False) for x in (6, 12))
    assert met.verdict == "certified"
    assert missed.certificate["data"]["objections"] == ["margins"] and "data.files[3]" in missed.reason


def test_an_older_certificate_replays_with_what_todays_audit_finds_as_a_warning(monkeypatch):
    log = logger_rigs.Logged.drawn(logger_rigs.compressed, 1)
    problem = rig.problem(log.columns, gain=0.5 * log.unit, nk=(1, 8), data={"smoothing": 12})
    assert certkit.certify(problem).certificate["data"]["objections"] == ["compression"]
    with monkeypatch.context() as patch:
        patch.setattr("certkit.identification.measured.faults.compression", lambda *_: None)
        unaudited = certkit.certify(problem, margins=False).certificate
    assert certkit.verify(unaudited, problem).verdict == "rejected"
    older = sealed(unaudited | {"format": "certkit/2"})
    result = certkit.verify(older, problem)
    assert (result.verdict, result.replayed, code(older)) == ("certified", True, 0)
    assert "would withhold its verdict. An output was compressed" in result.warnings[0]


def test_the_note_on_bandwidth_comes_only_where_the_input_is_silent():
    rng = np.random.default_rng(0)
    u = sum(np.sin(speed * np.arange(3000)) for speed in (0.01, 0.023, 0.04))
    slow = {"u": u, "y": lfilter(rig.NUM, rig.DEN, u) + 1e-5 * rng.standard_normal(3000)}
    for columns, is_noted in ((slow, True), (rig.log(), False)):
        result = certkit.certify(rig.problem(columns, gain=3, nk=(2, 2), data={"smoothing": 12}), margins=False)
        assert ("The loop acts up to" in str(result)) == is_noted


def test_the_example_has_no_warning_and_no_note_but_what_was_read():
    result = certkit.certify(simulate.__file__.replace("simulate.py", "problem.toml"), margins=False)
    assert result.verdict == "certified" and not result.warnings
    assert [note[:4] for note in result.certificate["provenance"]["notes"]] == ["Read"]
