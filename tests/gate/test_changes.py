"""Which differences between what two certificates state are regressions."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from certkit.checker.assumptions import assumptions
from certkit.checker.errors import InputError
from certkit.checker.uncertainty.kinds import read_statement
from certkit.gate.changes import changed_statement
from certkit.gate.noise_cover import covers
from certkit.gate.standard import read_tolerance
from certkit.problem import load

ON_A, ON_B = {"A": [["0", "0"], ["0.4", "0"]]}, {"B": [["0"], ["0.06"]]}
LOG = {"files": [np.zeros((3, 3))]}
BOUNDED = {"noise": {"bound": 1}}
LEARNED = {**BOUNDED, "data": LOG}
QUIET = {"modes": [], "noise": {}}
GIVEN = {"controller": {"K": [[17, 4]], "law": "u = -Kx"}}


def certificate(gain="-17", fingerprint="1", modes=(ON_A, ON_B), pole="0.98", model=(), **keys):
    """The parts of a verified certificate that say what it is about."""
    model = {"A": [["1", "0.05"], ["0.49", pole]], "B": [["0"], ["0.05"]], "modes": list(modes), **dict(model)}
    statement = read_statement(load({"model": model, "noise": {"variance": ["0.1", "0.2"]}, **keys}).statement)
    learned = "data" in keys
    document = {
        "format": "certkit/2",
        "gain": [[gain, "-4"]],
        "assumptions": assumptions(statement, learned),
        "data": {"samples": "2", "fingerprint": fingerprint} if learned else None,
    }
    summary = learned and SimpleNamespace(samples=2)
    parts = {"summary": summary, "assumptions": document["assumptions"], "loop": SimpleNamespace(equations=[])}
    return SimpleNamespace(statement=statement, document=document, **parts)


def changes(old, new, strict=False):
    return list(changed_statement(certificate(**old), certificate(**new), strict))


def link(side="actuator", **keys):
    return {side: ({"on_loss": "hold"} if "loss" in keys else {}) | keys}


def sampled(dt, **keys):
    return {"model": {"time": "continuous", "dt": dt}, **keys}


def reading(*rows, **keys):
    return {"model": {"C": list(rows)}, "controller": {"K": [[1] * len(rows)], "law": "u = -Ky"}, **keys}


def variance(*values, **keys):
    return {"noise": {"variance": list(values)}, **keys}


def learned(**data):
    return {**BOUNDED, "data": LOG | data}


def box(lower, upper, **keys):
    return {"parameters": {"p": [lower, upper]}, **keys}


def test_the_same_certificate_has_no_changes():
    assert changes({}, {}) == changes(LEARNED, LEARNED) == []
    assert changes({"gain": "0.5"}, {"gain": "1/2", "title": "Renamed"}) == []


def correlated(covariance):
    return {"noise": {"covariance": [["0.1", covariance], [covariance, "0.2"]]}}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ({}, variance("0.1", "0.199999999999999999999999"), "covariance is smaller"),
        ({}, variance("5", "0.1"), "covariance is smaller"),
        (correlated("0.1"), {}, "covariance is smaller"),
        ({}, {"modes": [{"A": [["0", "0"], ["0.04", "0"]]}, ON_B]}, "less noise"),
        ({}, {"modes": [{"A": [[0, 0], [0, 0]]}, ON_B]}, "less noise"),
        ({}, variance("0.1", modes=[ON_A]), "dropped, from 2 to 1"),
        ({"modes": [ON_A | {"c": ["1", "0"]}, ON_B]}, {}, "less noise"),
        (BOUNDED, {"noise": {"bound": "0.9"}}, "bound fell from 1 to 0.9"),
        (BOUNDED, {**BOUNDED, "modes": [ON_A, {"B": [["0"], ["0.01"]]}]}, "less noise"),
        (BOUNDED, {}, "taken as known"),
        (LEARNED, {}, "taken as known"),
        (BOUNDED, LEARNED, "newly assumed"),
        (LEARNED, learned(method="hoeffding"), "The runs are independent"),
        (LEARNED, learned(confidence="0.9"), "confidence fell from 0.95 to 0.9"),
        (learned(measurement_error="1e-6"), learned(measurement_error={"x1": "1", "x2": "1e-6"}), "error of u1 fell"),
        ({"controller": {"tolerance": "0.1"}}, {"controller": {"tolerance": "0.01"}}, "tolerance on the gain fell"),
        ({"controller": {"tolerance": "0.1"}}, {}, "tolerance on the gain fell"),
        (GIVEN, {}, "was given, and is now synthesised"),
        (link(delay=2), link(delay=1), "actuator's delay in samples fell from 2 to 1"),
        (link("sensor", delay=1), {}, "sensor's delay in samples fell from 1 to 0"),
        (link(loss="0.2"), link(loss="0.1"), "lost packets fell from 0.2 to 0.1"),
        (link(loss="0.2"), {}, "lost packets fell from 0.2 to 0"),
        (link(loss=0.2, burst=4), link(loss=0.2, burst=3), "bursts fell from 4 to 3"),
        (link(loss=0.2, burst=4), link(loss=0.2), "bursts fell from 4 to 1.25"),
        (link(gain_variance=0.1), {}, "gain_variance on u1 fell"),
        (link("sensor", noise_rms=[1, 1]), link("sensor", noise_rms=[2, 0.5]), "noise_rms on x2 fell from 1 to 0.5"),
        (GIVEN | link("sensor", noise_rms=1), reading([1, 0]), "largest noise_rms fell"),
        (sampled(0.2), sampled(0.1), "sample time fell from 0.2 s to 0.1 s"),
        (sampled(0.1, **link(delay=3)), sampled(0.2, **link(delay=1)), "delay fell from 0.3 s to 0.2 s"),
        (sampled(0.1), sampled(None), "is now analogue"),
        ({}, sampled(0.1), "cannot be shown"),
        (reading([1, 0]), GIVEN, "read y1, and now reads the whole state"),
        (reading([1, 0]), reading([1, 0], [0, 1]), "now reads y1, y2"),
        (box(0, 2, pole="p"), box(1, 3, pole="p"), "does not cover [0, 2]"),
        (box(0, 2, pole="p"), box(0, 1, pole="p"), "does not cover [0, 2]"),
        (box(0, 2, pole="p"), {}, "p in [0, 2] was dropped"),
        (box(0, 1, **variance("p", "1")), box(0, 1, **variance("p/2", "1")), "cannot be shown"),
        (
            box(0, 1, modes=[{"B": [[0], ["p"]]}, ON_A]),
            box(0, 1, modes=[{"B": [[0], ["p/2"]]}, ON_A]),
            "cannot be shown",
        ),
    ],
)
def test_a_stronger_assumption_is_a_regression(old, new, words):
    assert any(words in change.text and change.regression for change in changes(old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ({}, variance("0.1", "0.3"), "model changed (noise covariance)"),
        ({}, variance("0.2", "0.1", modes=[ON_B, ON_A]), "modes"),
        ({}, variance("10", "0.2", modes=[{"A": [["0", "0"], ["-0.04", "0"]]}, ON_B]), "modes"),
        ({}, variance("0.1", "0.2", "1", modes=[ON_A, ON_B, {"A": [[1, 0], [0, 0]]}]), "modes"),
        ({}, {"pole": "0.97"}, "model changed (nominal)"),
        ({}, {"gain": "-18"}, "gain changed"),
        ({}, {"controller": {"tolerance": "0.1"}}, "gain tolerance"),
        ({}, box(0, 2, pole="p"), "parameters"),
        (box(1, 2, pole="p"), box(0, 2, pole="p"), "parameters"),
        (box(0, 1, **variance("p", "1")), box(0, 1, **variance("p", "2")), "noise covariance"),
        (BOUNDED, {"noise": {"bound": 2}}, "noise bound"),
        (LEARNED, BOUNDED, "noise kind"),
        (LEARNED, learned(confidence="0.99", measurement_error="1e-3"), "noise confidence"),
        (LEARNED, {**LEARNED, "fingerprint": "2"}, "logs changed"),
        ({}, {"require": {"cost": 300}}, "is new"),
        ({}, {"cost": {"R": 0.5}}, "weights changed (R)"),
        ({}, GIVEN, "was synthesised, and is now given"),
        (QUIET, {}, "modes"),
        (QUIET, BOUNDED, "modes"),
        ({}, {"modes": [ON_A | {"c": [0, 0]}, ON_B]}, "additive"),
        ({}, link(loss=0.1, burst=3, noise_rms=1, gain_variance=0.1, delay=2), "actuator"),
        (link(loss=0.1), link(loss=0.2, burst=2), "actuator loss"),
        (link(loss=0.1), link(loss=0.1, on_loss="zero"), "actuator on_loss"),
        ({}, {"model": {"dt": 0.1}}, "dt"),
        (sampled(None), sampled(0.1), "was analogue, and is now digital"),
        (sampled(0.1, **link(delay=2)), sampled(0.2, **link(delay=1)), "sample time rose from 0.1 s to 0.2 s"),
        (GIVEN, reading([1, 0]), "read the whole state, and now reads y1"),
        (reading([1, 0], [0, 1]), GIVEN, "now reads the whole state"),
    ],
)
def test_other_changes_are_reported_and_pass(old, new, words):
    found = changes(old, new)
    assert any(words in change.text for change in found)
    assert not any(change.regression for change in found)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ({"require": {"rate": "0.95"}}, {}, "rate <= 0.95 was dropped"),
        ({"require": {"phase_margin": 45}}, {}, "phase_margin >= 45 was dropped"),
        ({"require": {"cost": 200}}, {"require": {"cost": 300}}, "loosened from 200 to 300"),
        ({"require": {"gain_margin": 6}}, {"require": {"gain_margin": 5}}, "loosened from 6 to 5"),
        (link(noise_rms=1) | {"require": {"rms": {"x1": 1}}}, link(noise_rms=1), "rms.x1 <= 1 was dropped"),
        (box(1, 2, pole="p"), box(1, 2), "no longer uses the parameter p"),
        (box(1, 2, pole="p"), box(1, 2, pole="p/p + 0*p"), "no longer uses the parameter p"),
        (box(1, 2, pole="p"), box(1, 2, controller={"K": [["p", 1]], "law": "u = Kx"}), "no longer uses"),
    ],
)
def test_strict_fails_on_what_is_otherwise_reported(old, new, words):
    assert not any(change.regression for change in changes(old, new))
    assert [words in change.text for change in changes(old, new, strict=True) if change.regression] == [True]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"require": {"gain_margin": 5, "sensitivity": 2}}, {"require": {"gain_margin": 6, "sensitivity": 1.5}}),
        ({"require": {"rate": 0.9}}, {"require": {"rate": {"limit": 0.9, "id": "R1"}}}),
        (box(1, 2, pole="p"), box(1, 2, pole="1/p")),
        (box(1, 2), box(1, 2)),
        (link(loss=0.1) | box(0.1, 0.2), link(loss="0.1") | box("0.1", "0.2")),
        ({"require": {"rate": "0.9"}}, {"require": {"rate": 0.9}}),
    ],
)
def test_strict_passes_what_is_no_looser(old, new):
    assert not any(change.regression for change in changes(old, new, strict=True))


def test_a_reworded_assumption_is_no_change():
    old = certificate(**LEARNED)
    old.document["assumptions"] = dict.fromkeys(old.document["assumptions"], "In other words.")
    assert not list(changed_statement(old, certificate(**LEARNED), True))


def test_covering_agrees_with_the_eigenvalues_of_the_full_difference():
    rng, answers = np.random.default_rng(0), set()

    def statement(modes, covariance):
        model = {"A": np.eye(2), "modes": [{"A": mode.reshape(2, 2)} for mode in modes]}
        return read_statement(load({"model": model, "noise": {"covariance": covariance}}).statement)

    for _ in range(60):
        sides = []
        for k, scale in ((rng.integers(1, 7), 4), (rng.integers(1, 3), 1)):
            modes, root = rng.integers(-3, 4, (k, 4)), rng.integers(-3, 4, (k, k + 2)) * scale
            sides.append((statement(modes, root @ root.T), modes.T @ root @ root.T @ modes))
        (new, more), (old, less) = sides
        expected = bool(np.linalg.eigvalsh(more - less)[0] > -1e-9)
        assert covers(new, old) == expected
        answers.add(expected)
    assert answers == {True, False}


@pytest.mark.parametrize("given", ["0.05", ".05", "5%", "5 %", "5E-2", "1/20", 0.05])
def test_a_tolerance_is_exact(given):
    assert read_tolerance(given) == Fraction(1, 20)


@pytest.mark.parametrize("given", ["5", "1", "-0.1", "-1%", "nan", "inf", "", "%", "1e999999999", float("nan")])
def test_an_unclear_tolerance_is_refused(given):
    with pytest.raises(InputError, match="tolerance"):
        read_tolerance(given)


def test_strict_fails_on_a_parameter_that_the_controller_no_longer_uses():
    def with_gain(*row):
        found = certificate(**box(1, 2))
        found.document["controller"] = {"law": "u = Kx", "method": None, "K": [list(row)]}
        return found

    def regressions(new, strict):
        return [change.text for change in changed_statement(with_gain("p", "1"), new, strict) if change.regression]

    assert regressions(with_gain("1.5", "1"), True) == ["the controller no longer uses the parameter p"]
    assert regressions(with_gain("1.5", "1"), False) == regressions(with_gain("2*p", "1"), True) == []
