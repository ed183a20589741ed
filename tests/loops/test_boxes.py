"""Proofs over a box: they hold at members that the search never saw, and a miss inside the box is found."""

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certkit
from tests.loops.plants import growth
from tests.seeded import seeded

PID = {"pid": {"kp": 3, "ki": 2, "kd": 0.4, "tf": 0.05}, "law": "u = -Ky"}


def motor(dt, parameters, den=("J*L", "J + L", 1), **more):
    model = {"time": "continuous", "num": [2], "den": list(den)} | ({"dt": dt} if dt else {})
    return {"model": model, "parameters": parameters, "controller": PID | ({"method": "tustin"} if dt else {}), **more}


def around(dt, j, inductance):
    s = control.tf("s")
    plant, pid = control.ss(2 / ((j * s + 1) * (inductance * s + 1))), control.ss(3 + 2 / s + 0.4 * s / (0.05 * s + 1))
    return control.c2d(pid, dt, "tustin") * control.c2d(plant, dt) if dt else pid * plant


@seeded(4)
@given(seed=st.integers(0, 10**6), dt=st.sampled_from([0, 0.05]), inductance=st.sampled_from([1e-4, 0.3]))
def test_the_bounds_hold_at_sampled_members(seed, dt, inductance):
    rng = np.random.default_rng(seed)
    box = {"J": sorted(rng.uniform(0.8, 1.6, 2).round(3)), "L": [inductance, 1.5 * inductance]}
    found = certkit.certify(motor(dt, box, require={"phase_margin": 5}), margins=False).to_dict()
    assert found["verdict"] == "certified"
    assert found["decay"]["lower"] >= 0.98 * found["decay"]["upper"]
    phase = found["margins"]["phase"]
    assert phase["lower"] >= 0.98 * phase["upper"]
    for _ in range(20):
        loop = around(dt, *(rng.uniform(*ends) for ends in box.values()))
        assert -growth(loop) / (dt or 1) >= found["decay"]["lower"]
        assert growth(loop, np.exp(1j * np.radians(phase["lower"] * rng.choice([1, rng.random()])))) < 0


@pytest.mark.study
@pytest.mark.parametrize("dt", [0, 0.05])
def test_an_unstable_slice_between_the_probes_is_found(dt):
    problem = motor(dt, {"p": [0, 1]}, den=(1, "2000*(p - 0.4137)^2 - 1.5", 1))
    result = certkit.certify(problem)
    (claim,) = (claim for claim in result.certificate["claims"] if "at" in claim)
    assert result.verdict == "refuted" and abs(float(claim["at"]["parameters"][0]) - 0.4137) < 0.03


def test_a_requirement_inside_the_enclosure_is_still_decided():
    box = {"J": [1, 1.1], "L": 0.3}
    worst = certkit.certify(motor(0.05, box, require={"gain_margin": 1}), margins=False).to_dict()["margins"]["gain_up"]
    for share, verdict in ((0.99, "certified"), (1.00001, "refuted")):
        limit = round(worst["upper"] * share, 6)
        assert worst["lower"] < limit
        assert certkit.certify(motor(0.05, box, require={"gain_margin": limit}), margins=False).verdict == verdict


def test_a_small_budget_ends_in_a_verdict_that_says_what_effort_could_buy():
    problem = motor(0, {"J": [0.05, 50], "L": [0.01, 0.3]})
    hurried, usual = certkit.certify(problem, effort=1e-5), certkit.certify(problem)
    assert hurried.verdict == "inconclusive" and "--effort" in hurried.reason
    assert usual.verdict == "certified" and "--effort" not in str(usual)


def test_the_certificate_does_not_depend_on_the_jobs():
    problem, stages = motor(0, {"J": [0.05, 50], "L": [0.01, 0.3]}), set()
    alone = certkit.certify(problem, progress=lambda stage, done, total: stages.add(stage))
    assert "split" in alone.certificate["claims"][0]["witness"] and "Proving the decay" in stages
    assert certkit.certify(problem, jobs=2).certificate == alone.certificate


@pytest.mark.parametrize("effort", [0, -1, float("nan"), "high", True])
def test_effort_is_a_positive_number(effort):
    with pytest.raises(certkit.InputError, match="effort"):
        certkit.certify(motor(0, {"J": 1, "L": 1}), effort=effort)
