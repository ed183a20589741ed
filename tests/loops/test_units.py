"""A verdict and its bounds are the same in any units and in any form, and the second checker agrees."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certkit
from tests.checker.both import code, second_code
from tests.loops.ordinary import FORMS, KINDS, PLANTS, Ordinary, Units
from tests.seeded import seeded
from tests.studies import studies_among, studies_except, study

FOLDER = Path(__file__).parents[1] / "cases" / "units"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CAPS = {"gain_up": 60, "gain_down": 60, "phase": 179}
REQUIRED = {"gain_margin": 0.1, "phase_margin": 1, "disk_margin": 0.01, "sensitivity": 100}
POWERS = st.integers(-6, 6)
UNITS = st.builds(Units, st.sampled_from([-7, 5, -6, 3, -4, -2]), POWERS, POWERS)


def without_the_delay_margin(problem):
    """That one takes most of the time."""
    return certkit.certify(problem | {"require": REQUIRED}, margins=False)


@pytest.mark.parametrize("name", studies_among(EXPECTED, "stage.toml", "disk_drive.toml", "piezo.toml"))
def test_an_ordinary_loop_in_si_units(name):
    result, expected = certkit.certify(FOLDER / name), EXPECTED[name]
    assert result.verdict == expected["verdict"] and code(result.certificate) == result.exit_code
    assert not result.certificate["provenance"]["notes"]
    for key, value in expected.get("margins", {}).items():
        lower, upper = result.margins[key]
        assert lower == CAPS.get(key) == value or (
            0.999 * value < lower <= 1.0003 * value <= 1.0006 * upper < 1.01 * lower
        )


@pytest.mark.parametrize("kind", studies_except(KINDS, "analogue"))
@seeded(4)
@given(st.integers(0, 999), st.sampled_from(PLANTS), UNITS, st.sampled_from(FORMS))
def test_the_bounds_do_not_depend_on_units_or_form(kind, seed, name, units, form):
    loop = Ordinary(seed, name, kind)
    own, other = without_the_delay_margin(loop.problem()), without_the_delay_margin(loop.problem(units, form))
    assert own.verdict == other.verdict == "certified" and second_code(other.certificate) == 0
    assert other.decay.lower * 10.0**units.time == pytest.approx(own.decay.lower, rel=1e-2)
    for key in ("gain_up", "gain_down", "phase", "disk"):
        assert other.margins[key].lower == pytest.approx(own.margins[key].lower, rel=1e-2)
    peak = other.margins["sensitivity"].upper
    assert peak == pytest.approx(own.margins["sensitivity"].upper, rel=1e-2)
    if kind != "lossy":
        gains = np.linspace(0.8, 1.25, 10) if "uncertain" in kind else np.ones(1)
        response = loop.loop_gain(np.geomspace(1e-3, np.pi / float(loop.dt or 1e-6), 20_000))
        swept = 1 / np.abs(1 + np.outer(gains, response)).min()
        assert swept <= peak <= swept * (1.025 if "uncertain" in kind else 1.01)


@pytest.mark.parametrize("noise", [study({"bound": 0.1}), {"variance": 0.3}], ids=["bounded", "known"])
def test_a_gain_on_states_in_far_apart_units(noise):
    def problem(position, force):
        b = [[0], [f"{0.01 / force}"]]
        model = {"A": [[1, f"{0.01 * position}"], [f"{0.02 / position}", 1]], "B": b, "modes": [{"B": b}]}
        return {
            "model": model,
            "noise": noise,
            "controller": {"K": [[8 * force / position, 4 * force]], "law": "u = -Kx"},
        }

    own, other = (without_the_delay_margin(problem(*units)) for units in ((1, 1), (1e-9, 1e6)))
    assert own.verdict == other.verdict == "certified"
    for key in ("gain_up", "gain_down", "phase", "disk"):
        assert other.margins[key].lower == pytest.approx(own.margins[key].lower, rel=1e-2)


@pytest.mark.study
def test_a_report_is_drawn_in_any_units(tmp_path):
    for name in ("stage.toml", "amplifier.toml", "ideal_pid.toml"):
        certkit.certify(FOLDER / name, margins=False).report(tmp_path / "report.html")
        assert (tmp_path / "report.html").read_text().count("<svg") >= 4
