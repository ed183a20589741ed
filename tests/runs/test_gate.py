import json
from functools import cache

import pytest

import certkit
from certkit.cli.exits import run
from certkit.gate.bounds import verified_of
from certkit.gate.changes import compare
from certkit.gate.standard import Standard
from tests.runs.loops import PUSHED, STEP, halving
from tests.scenarios.support import loop

BOTH = {"step": STEP, "push": PUSHED}


def certified(problem):
    return verified_of(certkit.certify(problem, margins=False))


@cache
def baseline():
    return certified(halving(**BOTH))


def changes(problem, old=None, strict=False):
    found = compare(old or baseline(), certified(problem), certkit.load(problem), Standard(strict=strict))
    return [change.text for change in found if change.regression], [x.text for x in found if not x.regression]


def test_the_same_scenarios_are_no_change():
    assert baseline().verdict == "certified"
    assert changes(halving(step=STEP | {"final": "8/2"}, push=PUSHED), strict=True) == ([], [])


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("push", {"signals": {"load": [-1, 0.5]}}, "load was in [-1, 1], and is now in [-1, 0.5], which does not"),
        ("push", {"signals": {"load": 1}}, "load was in [-1, 1], and is now 1"),
        ("step", {"signals": {"target": 2.9}}, "target was 3, and is now 2.9, a smaller step"),
        ("step", {"signals": {"target": 3, "load": -0.01}}, "load was 0, and is now -0.01"),
        ("step", {"band": 5}, "band of settling was widened from 2% to 5%"),
        ("step", {"final": 4.01}, "final value was 4, and is now 4.01"),
        ("step", {"response": "next"}, "response was x, and is now next"),
        ("step", {"require": {"max": {"x": 6}}}, '"overshoot of x at most 5%" was dropped'),
        ("push", {"require": {"max": {"x": 2}, "min": {"x": -3}}}, "minimum of x was loosened from -2 to -3"),
    ],
)
def test_an_easier_scenario_is_a_regression(name, change, words):
    failed, _ = changes(halving(**BOTH | {name: BOTH[name] | change}))
    assert any(text.startswith(f"in scenario {name}, ") and words in text for text in failed), failed


def test_a_narrower_start_is_a_regression():
    def problem(size):
        loop = {"model": {"A": 0.5, "B": 1}, "controller": {"K": 0.2, "law": "u = -Kx"}}
        return loop | {"scenarios": {"let_go": {"start": {"x1": [-1, size]}, "response": "x1"}}}

    failed, _ = changes(problem(0.9), certified(problem(1)))
    assert "the start of x1 was in [-1, 1], and is now in [-1, 0.9]" in failed[0]


def test_a_removed_scenario_fails_and_a_renamed_or_stricter_one_passes():
    assert changes(halving(step=STEP))[0] == ["the scenario push was removed"]
    stricter = STEP | {"require": {"overshoot": 4, "max": {"x": 6}, "rise": 9}}
    failed, passed = changes(halving(step=stricter, shove=PUSHED, more=STEP), strict=True)
    assert not failed and {"the scenario push is now called shove", "the scenario more is new"} < set(passed)


def test_a_larger_step_fails_only_where_a_figure_does_or_under_strict():
    small, large = ({"signals": {"target": 3 * k}, "response": "x", "final": 4 * k} for k in (1, 2))
    old = certified(halving(step=small))
    assert not changes(halving(step=large), old)[0] and changes(halving(step=large), old, strict=True)[0]


def test_a_figure_that_got_worse_is_a_regression():
    """Tighter limits leave the linear loop as it is."""
    failed, _ = changes(halving("u = limit(target - x/4, -0.2, 2.05)", **BOTH))
    assert any("in scenario push, the maximum of x rose from 1.33" in text for text in failed)
    assert any("in scenario step, the rise time of x rose from 2" in text for text in failed)
    assert all(text.startswith("in scenario") for text in failed)
    assert any("minimum of x fell" in text for text in failed)


def test_a_parameter_in_a_limit_counts_where_there_is_a_scenario():
    def problem(end):
        return halving(f"u = limit(target - x/4, -9, {end})", push=PUSHED) | {"parameters": {"top": [8, 9]}}

    failed, _ = changes(problem(9), certified(problem("top")), strict=True)
    assert "the controller no longer uses the parameter top" in failed


def test_the_command_fails_on_an_easier_scenario_and_lists_the_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ["check", "loop.json", "--baseline", "proofs", "--junit", "out.xml"]
    (tmp_path / "loop.json").write_text(json.dumps(halving(step=STEP)))
    assert run([*command, "--update"]) == 0
    (tmp_path / "loop.json").write_text(json.dumps(halving(step=STEP | {"band": 3})))
    assert run(command) == 1
    written = (tmp_path / "out.xml").read_text()
    assert "regression: in scenario step, the band" in written and "Scenario step. Maximum of x: between" in written


def driven(received="limit(u, -3, 3) - load", command="limit(2*(r - y), -4, 4)"):
    scenario = {"signals": {"r": 1, "load": 0.1}, "require": {"max": {"y": 2}}}
    keys = loop(f"y = 0.5*last(y) + last(w)/4\nw = {received}", f"u = {command}", scenario, 1, "discrete")
    return keys | {"signals": {"r": "", "load": ""}}


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (driven("limit(u, -3, 3.5) - load"), "the input u was limited to [-3, 3], and is now limited to [-3, 3.5]"),
        (driven("u - load"), "the input u was limited to [-3, 3], and is now limited to [-4, 4]"),
        (driven("u - load", "2*(r - y)"), "the input u was limited to [-3, 3], and now has no limit"),
        (driven("limit(u, -3, 3) - 0*load"), "the plant no longer depends on the signal load"),
        (driven(command="limit(2*(0*r - y), -4, 4)"), "the controller no longer depends on the signal r"),
        (driven("u - load", "3*limit(2*(r - y)/3, -1, 1)"), None),
        (driven(command="2*(r - y)"), None),
    ],
)
def test_a_wider_limit_and_a_signal_without_effect_are_regressions(new, words):
    failed, _ = changes(new, certified(driven()))
    assert any(words in text for text in failed) if words else not failed
