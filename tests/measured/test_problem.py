"""Stating a measured problem: what is refused, and the orders that `identify` proposes."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import certkit
from certkit import InputError, symbolic
from examples.rig import simulate
from tests.measured import rig

MODEL = rig.problem()["model"]
NAMES = {"outputs": ["y"], "inputs": ["u"]}
TIMED = rig.log() | {"time": np.arange(1200) / 100}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (rig.problem(rig.log() | {"u": np.ones(1200)}), "the column 'u' is constant"),
        (rig.problem(rig.log() | {"y": 1e-20 * rig.log()["y"]}), "choose other units"),
        (rig.problem(rig.log() | {"y": 1e30 * rig.log()["y"]}), "choose other units"),
        (rig.problem(rig.log(rows=40)), "too few rows"),
        (rig.problem({"y": [1, 2, 4], "u": [0, 1, 0]}), "too few rows"),
        (rig.problem(data={"smoothing": 300}), "too few rows"),
        (rig.problem(data={"skip": 5000}), "skip"),
        (rig.problem(na=500), "past the limit of 48"),
        (rig.problem(na=0), "model.arx.na: 0 is not a whole number of at least 1"),
        (rig.problem(nb=1.5), "model.arx.nb"),
        (rig.problem(na=[2, 2]), "one whole number"),
        (rig.problem(nk=(0, 2)), "the shortest delay is 1"),
        (rig.problem(nk=(3, 1)), "runs backward"),
        (rig.problem(nk=(1, 2, 3)), "the shortest and the longest"),
        (rig.problem(nk=(1, 10**9)), "the longest delay"),
        (rig.problem(nk=(1, 200)), "narrow the range"),
        (rig.problem(data={"misfit": 0.9}), "data.misfit"),
        (rig.problem(data={"smoothing": 0}), "data.smoothing"),
        (rig.problem(data={"confidence": 0.95}), "no probability"),
        (rig.problem(noise={"bound": 1}), r"remove \[noise\]"),
        (rig.problem(cost={"Q": 1}), "cost: it weighs the states"),
        (rig.problem(model=MODEL | {"A": 1}), "beside arx"),
        (rig.problem(model=MODEL | {"arx": [2, 1, 1]}), "expected a table"),
        (rig.problem(model=MODEL | {"arx": {"na": 2, "nb": 1}}), "model.arx.nk is missing"),
        (rig.problem(model=MODEL | {"inputs": ["y"]}), "used twice"),
        (rig.problem(model=MODEL | {"inputs": []}), "model.inputs is missing"),
        (rig.problem(model=MODEL | {"time": "continuous", "dt": 1}), "is discrete"),
        (rig.problem(model=NAMES), "`certkit identify` proposes"),
        (rig.problem(controller={"K": 1, "law": "u = -Kx"}), 'write "u = -Ky"'),
        (rig.problem(TIMED, model=MODEL | {"dt": 0.0106}), "model.dt"),
        (rig.problem(TIMED, TIMED | {"time": np.arange(1200) / 50}), "a sample is 0.01 s"),
        ({"model": MODEL}, "there is no log"),
        (rig.problem(model={"A": 1, "B": 1}), "data.smoothing: it belongs to"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_a_message(problem, message):
    with pytest.raises(InputError, match=message):
        certkit.certify(problem)


@pytest.mark.parametrize("job", [lambda p: certkit.simulate(p, steps=5), symbolic.threshold, symbolic.ranks])
def test_jobs_for_a_stated_plant_refuse_a_fitted_one(job):
    with pytest.raises(InputError, match="needs a stated plant"):
        job(rig.problem())


def test_the_proposed_lines_can_be_pasted_and_certify():
    columns = rig.log(rows=2000, noise=0.005)
    proposal = certkit.identify({"model": NAMES, "data": {"files": [columns]}})
    pasted = tomllib.loads("\n".join(str(proposal).splitlines()[1:7]))
    assert pasted == {"model": {"arx": proposal.arx}, "data": {"smoothing": proposal.smoothing}}
    assert (proposal.arx["na"], proposal.arx["nb"], proposal.best_delay, proposal.exit_code) == (2, 1, 2, 0)
    assert proposal.smoothing > 1 and len(proposal.runners_up) == 4
    problem = rig.problem(columns, data=pasted["data"], model=NAMES | pasted["model"])
    assert certkit.certify(problem, margins=False).verdict == "certified"


@pytest.mark.study
def test_a_fast_plant_with_a_long_delay_is_hardly_smoothed():
    rng = np.random.default_rng(0)
    u, y = rng.standard_normal(1500), np.zeros(1500)
    for t in range(29, 1500):
        y[t] = 0.4 * y[t - 1] + u[t - 29] + 0.3 * rng.standard_normal()
    proposal = certkit.identify({"model": NAMES, "data": {"files": [{"y": y, "u": u}]}})
    assert (proposal.arx["na"], proposal.arx["nb"], proposal.best_delay) == (1, 1, 29) and proposal.smoothing <= 2


def test_identify_says_when_the_log_will_not_do():
    y = rig.log(rows=300)["y"]
    assert certkit.identify({"model": NAMES, "data": {"files": [{"y": y, "u": -2 * y}]}}).exit_code == 3
    with pytest.raises(InputError, match="too few rows"):
        certkit.identify({"model": NAMES, "data": {"files": [rig.log(rows=20)]}})


def test_the_example_is_what_its_script_writes_and_identify_proposes():
    folder = Path(simulate.__file__).parent
    assert (folder / "run.csv").read_text() == simulate.log()
    stated, proposal = tomllib.loads((folder / "problem.toml").read_text()), certkit.identify(folder / "signals.toml")
    assert (stated["model"]["arx"], stated["data"]["smoothing"]) == (proposal.arx, proposal.smoothing)


@pytest.mark.parametrize(
    ("inputs", "nk", "is_noted"), [(["u", "v"], [1, 3], True), (["u", "v"], 2, False), (["u"], [1, 3], False)]
)
def test_a_range_of_delays_beside_two_inputs_gets_a_note(inputs, nk, is_noted):
    model = NAMES | {"inputs": inputs, "arx": {"na": 1, "nb": 1, "nk": nk}}
    notes = certkit.Problem(model=model, data={"files": [rig.log()]}).notes
    assert any("not a delay for each input" in note for note in notes) == is_noted
