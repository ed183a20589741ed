"""Loops with figures that were computed independently, in floating point. Over a box they are the worst found."""

import json
from pathlib import Path

import pytest

import certkit
from tests.checker.both import CODES, code, second_code
from tests.forgery.oracle import falsehoods
from tests.studies import studies_among, study

FOLDER = Path(__file__).parents[1] / "cases" / "loops"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CAPS = {"gain_up": 60, "gain_down": 60}
LARGE = ("motor_pid.toml", "cart_observer.toml", "buck.toml", "masses.toml")


@pytest.mark.parametrize("name", studies_among(EXPECTED, *LARGE))
def test_verdict_and_figures(name, tmp_path):
    problem, expected = certkit.load(FOLDER / name), EXPECTED[name]
    result, is_box = certkit.certify(problem), bool(problem.statement["parameters"])
    found = result.to_dict()
    assert found["verdict"] == expected["verdict"] == certkit.verify(result, problem).verdict
    figures = {key: (found[key], expected[key]) for key in ("rate", "decay", "cost") if key in expected}
    figures |= {
        key: (found[group][key], x) for group in ("margins", "rms") for key, x in expected.get(group, {}).items()
    }
    for key, (pair, value) in figures.items():
        lower, upper = pair["lower"], pair["upper"]
        assert (lower is None or lower <= value + 1e-6 * abs(value)) and (
            upper is None or upper >= value - 1e-6 * abs(value)
        )
        if lower != CAPS.get(key, "none"):
            assert upper - lower <= abs(value) * (0.02 if is_box else 1e-6 if key in ("rate", "decay") else 1e-3), key
    if name not in ("motor_pid.toml", "masses.toml"):
        result.save(tmp_path / "a.json")
        document = json.loads((tmp_path / "a.json").read_bytes())
        assert code(document) == CODES[result.verdict] == result.exit_code
        if name not in LARGE:
            assert not list(falsehoods(document))


def test_the_noise_margin_of_a_sampled_plant_is_sought_short_of_overflow():
    model = {"time": "continuous", "dt": 0.3, "A": -1, "B": 1, "modes": [{"A": 0.1}]}
    problem = {"model": model, "noise": {"variance": 0.5}, "controller": {"K": 0, "law": "u = Kx"}}
    assert 399 < certkit.certify(problem, margins=False).noise_margin <= 400  # Stable while 0.005 f < 2.


@pytest.mark.parametrize(("rate", "verdict"), [study("0", "refuted"), ("0.818", "refuted"), ("0.82", "certified")])
def test_a_rate_that_no_controller_of_a_sampled_plant_meets_is_refuted(rate, verdict, tmp_path):
    """The input cannot reach the pole at −1, whose rate is exp(−0.2) = 0.81873."""
    model = {"time": "continuous", "dt": "0.1", "A": [[-1, 0], [0, 1]], "B": [[0], [1]]}
    result = certkit.certify({"model": model, "require": {"rate": rate}})
    assert result.verdict == verdict and second_code(result.certificate) == result.exit_code
    result.report(tmp_path / "report.html")
    if verdict == "refuted":
        least = result.reason.partition("the best possible rate is at least ")[2].split()[0].rstrip(".")
        assert float(rate) < float(least) <= 0.8187308
        loosened = result.certificate | {
            "problem": result.certificate["problem"] | {"require": {"rate": "0.82", "cost": None}}
        }
        assert certkit.verify(loosened).exit_code == second_code(loosened) == 4
