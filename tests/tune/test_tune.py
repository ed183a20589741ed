"""[tune]: the numbers meet what is required, as another tool sees it, and the certificate is about them."""

import json
from pathlib import Path

import control
import numpy as np
import pytest

import certkit
from certkit import InputError
from certkit.cli.exits import run
from certkit.testing import assert_certified

RIG = Path(__file__).parents[2] / "examples/rig/run.csv"
LOOP = {
    "model": {"time": "continuous", "num": [1], "den": [1, 3, 3, 1]},
    "tune": {"kp": [0.1, 1000], "ki": [0.01, 10]},
    "controller": {"pid": {"kp": "kp", "ki": "ki"}, "law": "u = -Ky"},
    "require": {"phase_margin": 45, "decay": 0.15},
}
SCALAR = {"model": {"A": 2, "B": 1}, "tune": {"k": [0, 10]}, "controller": {"K": "k", "law": "u = -Kx"}}


def tuned(problem, **options):
    return certkit.certify(problem, margins=False, **options)


@pytest.fixture(scope="module")
def result():
    return tuned(LOOP)


def test_short_decimals_meet_the_requirements_with_room(result):
    assert result.verdict == "certified" and result.to_dict()["tuned"] == result.tuned
    assert all(float(f"{x:.3g}") == x for x in result.tuned.values())
    loop = control.tf([result.tuned["kp"], result.tuned["ki"]], [1, 3, 3, 1, 0])
    assert control.margin(loop)[1] > 45 * 1.1 and control.feedback(loop).poles().real.max() < -0.15 * 1.1
    assert float(result.certificate["controller"]["pid"]["kp"]) == result.tuned["kp"]
    assert "Copy these" in result.reason


def test_the_same_problem_gives_the_same_numbers_and_shows_progress(result):
    stages = set()
    again = tuned(LOOP | {"tune": dict(reversed(LOOP["tune"].items()))}, progress=lambda name, *_: stages.add(name))
    assert again.tuned == result.tuned and "Tuning" in stages


def test_a_replay_holds_the_numbers_against_the_problem(result):
    certificate = result.certificate
    assert certkit.verify(certificate, LOOP).tuned == result.tuned
    assert "an unverified note" in certkit.verify(certificate).reason
    others = [
        LOOP | {"tune": LOOP["tune"] | {"kp": [100, 1000]}},
        LOOP | {"controller": {"pid": {"kp": "2*kp", "ki": "ki"}, "law": "u = -Ky"}},
        {key: table for key, table in LOOP.items() if key not in ("tune", "controller")},
    ]
    assert [certkit.verify(certificate, other).verdict for other in others] == ["rejected"] * 3
    for words in ({"kp": "0.123", "ki": "0.1"}, {"kp": [], "ki": "1"}, None):
        assert certkit.verify(certificate | {"provenance": {"tuned": words}}, LOOP).verdict == "rejected"


def test_a_conflict_is_named_and_refutes_nothing():
    # The pole 2 - k is within 0.1 from k = 1.9 up, and then the gain cannot rise by 5 dB.
    found = tuned(SCALAR | {"require": {"rate": 0.01, "gain_margin": 5}}, effort=0.2)
    assert found.verdict == "inconclusive" and certkit.verify(found.certificate).verdict == "inconclusive"
    assert "conflict: " in found.reason and "gain_margin, at about" in found.reason
    assert "too near its limit" not in found.reason


def test_ranges_without_a_stable_loop_refute_nothing():
    found = tuned(SCALAR | {"tune": {"k": [-1, 0.5]}}, effort=0.3)
    assert found.verdict == "inconclusive" and "make the loop stable" in found.reason and found.tuned == {"k": 0.5}


def test_a_refuted_controller_points_to_it():
    found = tuned({"model": SCALAR["model"], "controller": {"K": 0.5, "law": "u = -Kx"}})
    assert found.verdict == "refuted" and "[tune]" in found.reason and found.to_dict()["tuned"] is None


def test_under_multiplicative_noise():
    noisy = {"model": {"A": 2, "B": 1, "modes": [{"B": 1}]}, "noise": {"variance": [0.1]}, "require": {"rate": 0.5}}
    found = tuned(SCALAR | noisy)
    assert found and (2 - found.tuned["k"]) ** 2 + 0.1 * found.tuned["k"] ** 2 < 0.5


def test_a_scenario_through_a_limit_for_every_plant():
    found = tuned(
        {
            "model": {"dt": 1, "inputs": "u", "outputs": "y", "equations": "y = last(y) + b*last(u)"},
            "parameters": {"b": [0.8, 1.2]},
            "signals": {"r": "the target"},
            "tune": {"k": [0.0001, 2]},
            "controller": {"equations": "u = limit(k*(r - y), -1, 1)  # k is chosen"},
            "scenarios": {
                "up": {"signals": {"r": 3}, "response": "y", "final": 3, "require": {"overshoot": 2, "rise": 7}}
            },
        }
    )
    assert found and "# k is chosen" in found.certificate["controller"]["equations"]
    for b in (0.8, 1.2):
        y = [0]
        for _ in range(40):
            y.append(y[-1] + b * np.clip(found.tuned["k"] * (3 - y[-1]), -1, 1))
        assert max(y) < 3.06 and y[7] > 2.7


def test_on_a_measured_plant():
    problem = {
        "model": {"outputs": "speed", "inputs": "volts", "dt": 0.01, "arx": {"na": 2, "nb": 1, "nk": [1, 4]}},
        "data": {"files": [RIG], "smoothing": 12},
        "tune": {"kp": [0.01, 100]},
        "controller": {"pid": {"kp": "kp", "ki": 0.4}, "method": "tustin", "law": "u = -Ky"},
        "require": {"phase_margin": 40},
    }
    found = tuned(problem, effort=0.3)
    assert found and certkit.verify(found.certificate, problem).replayed


def test_what_is_about_the_shipped_controller_refuses_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("p.json").write_text(json.dumps(SCALAR))
    for line in ("check p.json", "compare p.json log.csv", "simulate p.json -o log.csv", "threshold p.json"):
        assert run(line.split()) == 2 and "remove [tune]" in "".join(capsys.readouterr())
    with pytest.raises(InputError, match="tune"):
        assert_certified(SCALAR)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tune": {"k": 1}}, r"expected \[lowest, highest\]"),
        ({"tune": {"k": [2, 1]}}, "not below"),
        ({"tune": {"k": [0, 1], "idle": [0, 1]}}, "does not read 'idle'"),
        ({"parameters": {"k": 1}}, "also a parameter"),
        ({"model": {"A": "k", "B": 1}}, "the plant has 'k'"),
        ({"controller": {}}, "does not read 'k'"),
    ],
)
def test_unusable_input(change, message):
    with pytest.raises(InputError, match=message):
        certkit.load(SCALAR | change)


def in_equations(lines, ranges, **required):
    model = {"time": "continuous", "dt": 0.1, "inputs": ["u"], "outputs": ["y"], "equations": "y' = u - y"}
    sections = {"signals": {"r": ""}, "tune": ranges, "require": required}
    return {"model": model, "controller": {"equations": lines}, **sections}


def test_no_values_are_chosen_that_the_user_could_not_state():
    shut = tuned(in_equations("u = limit(r - y, -most, most)", {"most": [-2, 2]}, phase_margin=40))
    assert shut.verdict == "certified" and shut.tuned["most"] > 0
    cut = tuned(in_equations("w = k*(r - y)\nu = w - y", {"k": [0, 1000]}, gain_margin=55, at=["w"]))
    assert cut.tuned["k"] > 0


def test_a_number_on_which_nothing_depends_is_named():
    ranges = {"kp": [1, 3], "kf": [0, 9], "most": [1, 5]}
    notes = tuned(in_equations("u = limit(kp*(r - y) + kf*r, -most, most)", ranges)).certificate["provenance"]["notes"]
    assert any("Nothing that is required depends on kf, most," in note for note in notes)


def test_an_end_of_a_range_is_the_decimal_that_was_typed():
    result = tuned(SCALAR | {"tune": {"k": [1.1, 1.1001]}})
    assert result.certificate["provenance"]["tuned"]["k"] in ("1.1", "1.1001")


def test_a_peak_at_the_end_of_a_limit_needs_no_room():
    keys = in_equations("u = limit(k*(r - y), -0.3, 0.3)", {"k": [5, 9]})
    result = tuned(keys | {"scenarios": {"s": {"signals": {"r": 0.2}, "require": {"max": {"u": 0.3}}}}})
    assert result.verdict == "certified"
