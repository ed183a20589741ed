"""From a measured problem to its result, held against plants that are drawn from the set."""

import json
import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import certkit
from tests.checker.both import code
from tests.checker.builder import replaced
from tests.measured import rig
from tests.seeded import seeded
from tests.studies import study

GAIN = 4


@cache
def certified():
    return certkit.certify(rig.problem(gain=GAIN))


def sizes(misfit, gain, count=300, more_delay=0):
    return [rig.pole_size(k + more_delay, theta, gain) for k, theta in rig.edge_plants(rig.log(), misfit, count)]


def test_a_stable_loop_is_certified_with_its_misfit():
    result, keys = certified(), certified().to_dict()
    assert (result.verdict, result.best_delay, result.best_fit_stable, code(result.certificate)) == (
        "certified",
        2,
        True,
        0,
    )
    assert (keys["confidence"], keys["refuted_misfit"], keys["misfit"]) == (None, None, result.misfit._asdict())
    assert max(sizes(result.misfit.lower, GAIN)) < 1 < max(sizes(1.05 * result.misfit.upper, GAIN, 1000))
    assert max(sizes(0.97 * result.misfit.upper, GAIN, 1000)) < 1
    assert 0.97 * result.rate.upper < max(sizes(1.5, GAIN)) ** 2 <= result.rate.upper


def test_the_margins_hold_for_the_set_and_are_not_far_from_its_own():
    margins = certified().margins
    for share, holds in ((1, True), (1.15, False)):
        up, turn = 10 ** (share * margins["gain_up"].lower / 20), np.radians(share * margins["phase"].lower)
        assert (max(sizes(1.5, GAIN * up)) < 1) == holds
        assert (max(sizes(1.5, GAIN * np.exp(1j * turn))) < 1) == holds
    assert max(sizes(1.5, GAIN, 20, int(margins["delay"].lower))) < 1
    z = np.exp(-1j * np.linspace(0, np.pi, 500))
    loops = [t[2] * z**k / (1 - t[0] * z - t[1] * z**2) for k, t in rig.edge_plants(rig.log(), 1.5, 300)]
    sensitivity = 1 / (1 + GAIN * np.array(loops))
    assert 0.93 < np.abs(sensitivity).max() / margins["sensitivity"].upper <= 1
    assert 0.9 < np.abs(sensitivity - 0.5).max() * margins["disk"].lower <= 1


def test_with_one_input_and_one_output_the_margins_at_both_are_the_same():
    problem = rig.problem(gain=2, nk=(2, 2), sensor={"delay": 1}, require={"gain_margin": 3, "at": ["u", "y"]})
    result = certkit.certify(problem)
    at_input, at_output = (result.margins_at[name] for name in "uy")
    for name, side in (("gain_up", 0), ("phase", 0), ("disk", 0), ("sensitivity", 1)):
        assert at_output[name][side] == pytest.approx(at_input[name][side], rel=0.02)
    assert code(result.certificate) == 0


def test_an_unstable_loop_is_refuted_with_its_misfit():
    result = certkit.certify(rig.problem(gain=20))
    assert (result.verdict, result.best_fit_stable, code(result.certificate)) == ("refuted", False, 1)
    assert min(sizes(result.refuted_misfit, 20)) > 1 and result.to_dict()["refuted_misfit"] > 1.5
    assert 1 < result.rate.lower <= min(sizes(1.5, 20)) ** 2
    assert "opposite sign" not in result.reason
    assert "opposite sign" in certkit.certify(rig.problem(gain=-3)).reason
    assert "signs in controller.equations" in certkit.certify(rig.problem(controller={"equations": "u = 3*y"})).reason


def test_an_inconclusive_result_shows_an_unstable_plant_that_fits():
    result = certkit.certify(rig.problem(gain=13.6))
    assert result.verdict == "inconclusive" and 1 < result.misfit.lower < result.misfit.upper < 1.5
    a, b, c, delay = re.search(r"y\(t\) = (\S+) y\(t-1\) - (\S+) y\(t-2\) \+ (\S+) u\(t-(\d)\)", result.reason).groups()
    theta, tables = np.array([float(a), -float(b), float(c)]), [rig.regression(rig.log(), k) for k in (int(delay), 2)]
    assert rig.pole_size(int(delay), theta, 13.6) > 1
    least = np.linalg.lstsq(tables[1][1], tables[1][0])[1].item() ** 0.5
    assert np.linalg.norm(tables[0][0][:, 0] - tables[0][1] @ theta) <= result.misfit.upper * least
    assert "Log again" in result.reason


@seeded(12)
@given(st.integers(0, 10**6), st.floats(0.2, 12), st.floats(0.8, 1.02))
def test_no_plant_on_the_edge_of_the_set_contradicts_a_claim(seed, gain, pole):
    columns = rig.log(seed, 250, [0, 0.03], np.poly([pole, 0.6]), noise=0.004)
    result = certkit.certify(rig.problem(columns, gain=gain), margins=False)
    assert code(result.certificate) == result.exit_code
    for misfit, stable in ((result.misfit.lower, True), (result.refuted_misfit, False)):
        for plant in rig.edge_plants(columns, misfit, 40) if misfit else ():
            assert (rig.pole_size(*plant, gain) < 1) == stable


@pytest.mark.parametrize(
    ("name", "met", "missed"),
    [
        ("rate", 0.9, 0.6),
        ("gain_margin", 6, 30),
        study("phase_margin", 20, 150),
        study("delay_margin", 1, 12),
        study("disk_margin", 0.3, 1.5),
        ("sensitivity", 3, 1.1),
    ],
)
def test_a_requirement_is_met_by_all_plants_or_missed_by_all(name, met, missed):
    for limit, expected in ((met, 0), (missed, 1)):
        result = certkit.certify(rig.problem(gain=2, nk=(2, 2), require={name: limit}), margins=False)
        assert result.exit_code == code(result.certificate) == expected, result.reason
        assert result.requirements["stability"] == "proved"


@pytest.mark.parametrize(
    ("gain", "sections", "expected"),
    [
        study(1, {"actuator": {"delay": 2}, "sensor": {"loss": 0.2, "on_loss": "hold", "burst": 2}}, 0),
        (4, {"actuator": {"delay": 6}}, 1),
        (3, {"actuator": {"gain_variance": 20}}, 1),
        (1, {"sensor": {"noise_rms": 0.1}, "require": {"rms": {"u": 0.2}}}, 0),
        (1, {"controller": {"K": 1, "law": "u = -Ky", "tolerance": 0.5}}, 0),
        (1, {"controller": {"K": 3, "law": "u = -Ky", "tolerance": 4}}, 3),
    ],
)
def test_links_and_a_tolerance(gain, sections, expected):
    result = certkit.certify(rig.problem(gain=gain, nk=(2, 2), **sections), margins=False)
    assert result.exit_code == code(result.certificate) == expected, result.reason
    assert expected or result.misfit.lower >= 1.5


def test_several_inputs_and_outputs_in_very_different_units():
    rng = np.random.default_rng(0)
    u, v = rig.steps(rng, 800), rig.steps(rng, 800)
    y, w = (lfilter([0, 0.1], [1, -0.9], x) + 0.003 * rng.standard_normal(800) for x in (u + 0.4 * v, v - 0.3 * u))
    model = {"outputs": ["y", "w"], "inputs": ["u", "v"], "arx": {"na": 1, "nb": 1, "nk": [1, 2]}}
    data = {"files": [{"y": 1e-6 * y, "w": 1e5 * w, "u": 1e4 * u, "v": v}], "smoothing": 2}
    controller = {"K": [[4e10, 0], [0, 4e-5]], "law": "u = -Ky"}
    require = {"gain_margin": 6, "disk_margin": 0.5}
    result = certkit.certify(
        {"model": model, "data": data, "controller": controller, "require": require}, margins=False
    )
    assert result.verdict == "certified" and result.misfit.upper < 1.5 * result.misfit.lower
    assert "mimics the logged signals, in each combination of the outputs." in str(result)


@pytest.mark.parametrize("data", [{"smoothing": 1}, {"misfit": 1}])
def test_a_log_without_noise(data):
    result = certkit.certify(rig.problem(rig.log(noise=0), data=data), margins=False)
    assert result.rate.upper == pytest.approx(rig.pole_size(2, [1.7, -0.72, 0.02], 1) ** 2, abs=2e-3)


def test_a_replay_finds_other_logs_other_settings_and_a_changed_warning():
    certificate, changed = certkit.certify(rig.problem(gain=3), margins=False).certificate, rig.log()
    assert certkit.verify(certificate, rig.problem(gain=3)).replayed
    assert "not replayed" in certkit.verify(certificate).reason
    changed["y"][700] = np.nextafter(changed["y"][700], 9)
    for other in (rig.problem(changed, gain=3), rig.problem(), rig.problem(gain=3, data={"misfit": 2})):
        assert certkit.verify(certificate, other).verdict == "rejected"
    assert (
        certkit.verify(replaced(certificate, ("data", "rival_delay"), "9"), rig.problem(gain=3)).verdict == "rejected"
    )


def test_the_report_draws_the_log_and_never_speaks_of_confidence(tmp_path):
    result = certified()
    for name in ("report.html", "report.md"):
        result.report(tmp_path / name)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Measured and predicted y", "Residual of y", "Gain from u", "Phase from u"))
    assert "There is no plot" not in page
    for words in (page, (tmp_path / "report.md").read_text(encoding="utf-8"), result.explain(), result._repr_html_()):
        assert "confiden" not in words.lower() and "obeys the stated model" not in words
    assert f"within a misfit of {result.misfit.lower:.4g}" in str(result).splitlines()[1]
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("passage", [study(None), {"stride": 0, "measured": [["<b>"]], "residual": 3}])
def test_a_damaged_passage_of_the_log_only_loses_its_plots(passage, tmp_path):
    certificate = certkit.certify(rig.problem(gain=13.6)).certificate
    certkit.verify(replaced(certificate, ("provenance", "fit", "excerpt"), passage)).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Measured and predicted" not in page and "a plant with an unstable loop" in page


def test_a_log_without_times_leaves_the_controllers_rate_as_a_listed_assumption():
    assert any("runs at the log's sample time" in sentence for sentence in certified().assumptions)


@pytest.mark.parametrize("controller", [3, {"K": 1}, {"law": "u = -Ky", "method": None, "num": ["1"], "den": ["0"]}])
def test_a_replay_rejects_a_malformed_controller(controller):
    assert certkit.verify(certified().certificate | {"controller": controller}, rig.problem(gain=None)).exit_code == 4


def test_a_gain_past_the_range_of_floats_is_refused():
    with pytest.raises(certkit.InputError, match="its gains must be below"):
        certkit.certify(rig.problem(gain="1e400"))
