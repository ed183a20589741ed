"""Margins at each signal, as the user sees them."""

import re
from functools import cache

import control
import numpy as np
import pytest

import certkit
from certkit.report.pages.render import html_report
from certkit.report.plots.drawn import Drawn
from tests.report.cascade import cascade
from tests.report.test_coverage import LOOPS, forms
from tests.report.test_pages import Page
from tests.studies import study

Z = control.tf([1, 0], [1], 0.01)
SPEED = 1 / (Z - 0.9)
# The loop gain at the angle, and so at the speed's target.
OUTER = 4 * control.feedback(0.3 * SPEED) * 0.1 / (Z - 1)


@cache
def certified(*at):
    return certkit.certify(cascade(require={"gain_margin": 12, **({"at": list(at)} if at else {})}))


def test_each_signal_has_a_row_and_a_missed_figure_is_marked():
    result = certified()
    assert result.verdict == "refuted" and list(result.margins_at) == ["volts", "angle", "speed"]
    gain, phase, *_ = control.margin(OUTER)
    row = result.to_dict()["margins_at"]["angle"]
    assert row["gain_up"]["lower"] <= 20 * np.log10(gain) <= row["gain_up"]["upper"] < 12
    assert row["phase"]["lower"] <= phase <= row["phase"]["upper"]
    for text in forms(result):
        assert re.search(r"angle\s*yes\s*10\.4\d* to 10\.4\d* missed", text)
        assert re.search(r"volts\s*yes\s*[\d.]+ to [\d.]+(?![\d.]| missed)", text)
    assert '"gain margin at least 12 dB" (at volts, angle and speed): ' in result.reason
    assert re.search(r"upward is at most 10\.4\d* dB on the output angle", result.reason)
    assert "on the input" not in result.reason and not result.warnings


def test_a_signal_that_is_not_required_and_misses_gets_a_warning():
    result = certified("volts")
    assert result and "(at volts). No margin is required at the outputs." in result.reason
    (warning,) = result.warnings
    assert re.match(r"At the output angle .* upward is at most 10\.4\d* dB \(against 12\)", warning)
    assert re.search(r"\n  angle +no +10\.4.* missed", str(result)) and warning in result.reason


def test_each_row_has_its_plots_and_the_step_is_at_the_worst_signal():
    result = certified("volts", "speed_target")
    drawn, frequencies = Drawn(result._explanation), np.array([3.0, 40.0, 200.0])
    assert drawn.signal == "speed_target" and len(drawn.loops) == 1
    assert drawn.loops[0].loop_gain(frequencies) == pytest.approx(OUTER(np.exp(0.01j * frequencies)))
    text = Page(html_report(result._explanation)).text
    assert re.findall(r"Loop gain at the \w+ (\w+)", text) == list(result.margins_at) and text.count("Nichols ") > 4
    assert "A unit step is added at the signal speed_target" in text and "dB, missed" in text
    assert re.search(r"upward gain margin of at least 10\.4\d* dB, at the signal speed_target", text)


@pytest.mark.parametrize(
    ("require", "said"),
    [study({"gain_margin": 40}, r"dB \(against 40\)"), ({}, "dB, which is far less than at u1 and u2")],
)
def test_a_fragile_output_is_named_from_its_proved_row(require, said):
    result = certkit.certify(LOOPS["column"] | {"require": require})
    first, second = result.warnings
    assert result and re.match(rf"At the output y1 .*downward is at most 0\.307\d* {said}", first) and "y2" in second
    assert "floating point" not in result.reason


def test_a_loop_with_one_signal_needs_no_table():
    result = certkit.certify(LOOPS["biproper"], margins=False)
    assert list(result.margins_at) == ["u1"] and "each signal" not in str(result) and "(at " not in result.reason
