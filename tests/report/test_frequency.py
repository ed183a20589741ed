"""The plots of a loop gain by their data and colours, and its crossover and bandwidth against python-control."""

import re
from functools import cache

import control
import numpy as np
import pytest
from matplotlib.colors import to_hex

import certkit
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.report.pages.render import markdown_report
from certkit.report.plots import dynamics, frequency, scenarios, state
from certkit.report.plots.canvas import GREEN, GREY, INK, RED, canvas
from certkit.report.plots.crossovers import crossovers, frequencies_of
from certkit.report.plots.drawn import Drawn
from certkit.report.plots.figures import plots
from certkit.report.plots.late_loop import LateLoop
from certkit.report.plots.sweep import decibels, sweep
from tests.report.samples import sample
from tests.report.test_pages import MARKDOWN, Page
from tests.report.test_signals import OUTER, certified
from tests.runs.loops import STEP, halving

S = control.tf("s")
# It has 6.02 dB and 27.1°, a disk margin of 0.37 and a peak sensitivity of 3.
CUBIC = 4 / (S + 1) ** 3
MISSED = {"gain_margin": 10, "phase_margin": 45, "disk_margin": 0.6, "sensitivity": 2}
MET = {"gain_margin": 3, "phase_margin": 20, "disk_margin": 0.2, "sensitivity": 4}


def stated(loop_gain, **model):
    polynomials = {"num": list(loop_gain.num[0][0]), "den": list(loop_gain.den[0][0])}
    return {"model": {"time": "continuous", **polynomials, **model}, "controller": {"K": 1, "law": "u = -Ky"}}


@cache
def cubic(**require):
    return certkit.certify(stated(CUBIC) | {"require": require}, margins=True)._explanation


@pytest.fixture(autouse=True)
def without_svg(monkeypatch):
    for module in (dynamics, frequency, scenarios, state):
        monkeypatch.setattr(module, "inline_svg", lambda *arguments, **keys: "")


def panels(explanation, signal=None):
    with canvas() as axes:
        figure = axes.figure
        frequency.loop_figure("loop", True, [], axes, Drawn(explanation, signal))
    return {panel.get_label(): panel for panel in figure.axes}


def labelled(panel, label):
    return [artist for artist in (*panel.lines, *panel.patches) if artist.get_label() == label]


def colours(panel):
    fills = [patch.get_facecolor() for patch in panel.patches] + [x.get_facecolor()[0] for x in panel.collections]
    return {to_hex(colour) for colour in [*(line.get_color() for line in panel.lines), *fills]}


def test_the_three_plots_show_the_loop_gain_in_hertz():
    drawn = panels(cubic(**MET))
    (gain,), (phase,), (nyquist,), (nichols,) = (labelled(panel, "the loop") for panel in drawn.values())
    expected = CUBIC(2j * np.pi * 10 ** gain.get_xdata())
    assert drawn["phase"].get_xlabel() == "frequency (Hz)"
    assert gain.get_ydata() == pytest.approx(20 * np.log10(abs(expected)))
    assert phase.get_ydata() == pytest.approx(np.degrees(np.unwrap(np.angle(expected))))
    assert nyquist.get_xdata() + 1j * nyquist.get_ydata() == pytest.approx(expected)
    assert nichols.get_xydata() == pytest.approx(np.column_stack([phase.get_ydata(), gain.get_ydata()]))


@pytest.mark.parametrize(("require", "bar", "tick", "absent"), [(MISSED, RED, RED, GREEN), (MET, GREEN, INK, RED)])
def test_each_margin_has_the_colour_of_its_outcome_and_a_mark_at_its_limit(require, bar, tick, absent):
    drawn = panels(cubic(**require))
    gain, turn = require["gain_margin"], require["phase_margin"]
    ends = {
        ("gain", "gain_up"): -gain,
        ("phase", "phase"): turn - 180,
        ("nyquist", "gain_up"): -(10 ** (-gain / 20)),
        ("nyquist", "phase"): -np.cos(np.radians(turn)),
        ("nichols", "gain_up"): -gain,
        ("nichols", "phase"): turn - 180,
    }
    for (name, kind), end in ends.items():
        (proved,), (required, *_) = labelled(drawn[name], kind), labelled(drawn[name], f"required {kind}")
        assert (proved.get_color(), required.get_color()) == (bar, tick), (name, kind)
        assert np.isclose(required.get_xydata(), end).any(), (name, kind)
    assert labelled(drawn["nichols"], "gain_up")[0].get_ydata() == pytest.approx([0, -6.02], abs=0.02)
    for name in ("nyquist", "nichols"):
        assert {to_hex(labelled(drawn[name], x)[0].get_facecolor()) for x in ("disk", "sensitivity")} == {bar}
    circle, disk = (
        labelled(drawn["nyquist"], f"required {x}")[0].get_xydata() @ [1, 1j] for x in ("sensitivity", "disk")
    )
    assert abs(1 + circle) == pytest.approx(1 / require["sensitivity"])
    assert 2 * abs((1 + disk) / (1 - disk)) == pytest.approx(require["disk_margin"])
    # The downward margin is met either way.
    for panel in drawn.values():
        for line in labelled(panel, "gain_down"):
            line.remove()
        assert absent not in colours(panel)
        assert bool(labelled(panel, "where the curve misses a limit")) == (require is MISSED)


def test_beside_a_miss_nothing_is_green_that_was_not_required():
    assert all(GREEN not in colours(panel) for panel in panels(cubic(phase_margin=45)).values())
    assert labelled(panels(cubic(phase_margin=45))["nyquist"], "gain_up")[0].get_color() == GREY


def test_an_unstable_loop_misses_what_is_required():
    unstable = certkit.certify(stated(3 * CUBIC) | {"require": {"gain_margin": 6}})._explanation
    drawn = panels(unstable)["nyquist"]
    assert labelled(drawn, "required gain_up")[0].get_color() == RED and GREEN not in colours(drawn)


def test_a_missed_dead_time_is_drawn_as_the_loop_with_the_delay_that_fails():
    drawn = panels(cubic(dead_time_margin=1))
    label = "with a further delay of 0.384 s"
    assert all(labelled(panel, label)[0].get_color() == RED for panel in drawn.values())
    s = 2j * np.pi * 10 ** labelled(drawn["gain"], label)[0].get_xdata()
    shown = np.isfinite(s)
    assert np.nanmax(s.imag) > control.margin(CUBIC)[3]
    assert labelled(drawn["nyquist"], label)[0].get_xydata()[shown] @ [1, 1j] == pytest.approx(
        CUBIC(s[shown]) * np.exp(-0.3843 * s[shown]), abs=0.01
    )


def test_a_band_is_red_only_if_it_is_missed():
    bands = [{"band": [1, 2], "max": -20}, {"band": [0.01, 0.1], "min": 10}]
    drawn = panels(certkit.certify(stated(CUBIC) | {"require": {"loop_gain": bands}}, margins=False)._explanation)
    met, missed = labelled(drawn["gain"], "required loop gain")
    assert (met.get_color(), missed.get_color()) == (INK, RED)
    assert missed.get_xydata() == pytest.approx(np.array([[-2, 10], [-1, 10]]))
    x, y = labelled(drawn["gain"], "where the curve misses a limit")[0].get_data()
    assert np.nanmax(x) == pytest.approx(-1) and np.nanmax(y) < 10


def test_in_a_cascade_only_the_signal_that_misses_is_red():
    e = certified()._explanation
    assert [RED in colours(panels(e, signal)["nyquist"]) for signal in ("volts", "angle")] == [False, True]
    outer = crossovers(e).at["angle"]
    assert float(outer.crossover) == pytest.approx(control.margin(OUTER)[3] / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("at", "titles"),
    [(["u", "x"], ["the input u and the output x"]), (["x"], ["the input u", "the output x"])],
)
def test_a_single_loop_is_drawn_once_unless_its_two_signals_are_held_differently(at, titles):
    made = certkit.certify(halving() | {"require": {"gain_margin": 3, "at": at}}, margins=True)
    assert [plot.title for plot in plots(made._explanation)[0] if plot.is_wide] == [f"Loop gain at {x}" for x in titles]


def test_a_missed_rate_and_a_missed_peak_are_not_green():
    e = sample("missed")._explanation
    for draw, subject in ((dynamics.poles, Drawn(e)), (state.in_time, e)):
        with canvas() as axes:
            draw(axes, subject)
        (required,) = labelled(axes, "required rate of 0.4, missed")
        assert GREEN not in colours(axes) and RED in colours(axes)
    assert np.diff(required.get_ydata()) == pytest.approx(np.log10(0.4))
    run = certkit.certify(halving(step=STEP | {"require": {"max": {"x": 3}}}), margins=False)
    (draw,) = scenarios.wanted(run._explanation.verified)[0].values()
    with canvas() as axes:
        draw(axes)
    (limit,) = labelled(axes, "required, missed")
    assert limit.get_color() == RED and list(limit.get_ydata()) == [3, 3] and GREEN not in colours(axes)


def swept(loop_gain, **model):
    problem = certkit.load(stated(loop_gain, **model))
    loop = Loop(read_statement(problem.statement), problem.gain)
    frequencies, (gain,) = sweep([LateLoop(loop, Setting([], set()), loop.ports["u1"], "", "")])
    return 2 * np.pi * frequencies, gain


@pytest.mark.parametrize("damping", [1e-2, 1e-5])
@pytest.mark.parametrize("model", [{}, {"dead_time": 2}])
def test_a_resonance_beside_its_antiresonance_is_resolved(damping, model):
    loop_gain = 10 / S * (S**2 + 2 * damping * 70 * S + 4890) / (S**2 + 2 * damping * 70 * S + 4900)
    speeds, gain = swept(loop_gain, **model)
    fine = np.linspace(69, 71, 20_001)
    expected = decibels(loop_gain(1j * fine))
    assert abs(np.interp(fine, speeds, decibels(gain)) - expected).max() < 0.3
    assert len(speeds) < 3_000


def test_an_undamped_pole_is_passed_and_not_hit():
    speeds, gain = swept(S / (S**2 + 4), dead_time="0.1")
    assert frequencies_of(speeds, gain)[0] == pytest.approx([(17**0.5 - 1) / 2, (17**0.5 + 1) / 2], rel=0.002)
    assert decibels(gain).max() > 100


def test_every_turn_of_a_long_dead_time_is_followed_past_the_crossover():
    speeds, gain = swept(2 / (S + 1), dead_time=60)
    assert speeds[-1] > 10 and abs(np.diff(np.unwrap(np.angle(gain))))[speeds[1:] < 1.7].max() <= 0.1
    assert np.unwrap(np.angle(gain)) == pytest.approx(-60 * speeds - np.arctan(speeds))


@pytest.mark.parametrize("factor", [1e-7, 1, 1e7])
def test_a_crossover_far_from_every_pole_is_found(factor):
    speeds, gain = swept(factor / S, dead_time="1e-9")
    assert frequencies_of(speeds, gain) == (pytest.approx([factor], rel=0.01), pytest.approx([factor], rel=0.02))


def test_the_pages_lead_with_margins_and_mark_what_is_only_computed():
    loop_gain = 20 / (S * (S + 5))
    made = certkit.certify(stated(loop_gain) | {"require": {"phase_margin": 30}})
    expected = np.array([control.margin(loop_gain)[3], control.bandwidth(control.feedback(loop_gain))]) / (2 * np.pi)
    for page in (made._repr_html_().partition("</style>")[2], MARKDOWN.render(markdown_report(made._explanation))):
        text = Page(page).text
        shown = [float(re.search(rf"{name}\W+([\d.]+) Hz", text)[1]) for name in ("Crossover", "Bandwidth")]
        assert (
            shown == pytest.approx(expected, rel=0.005) and "in floating point for the loop, and are not proved" in text
        )
        assert text.index("Phase margin") < text.index("Bandwidth") < text.lower().index("decay")
    assert re.search(r"Computed, not proved\n +Crossover +0\.53\d* Hz", made.explain())
    assert crossovers(sample("unstable")._explanation) is None
    first, _, rest = str(certified()).partition("Margins at each signal")
    assert "rate" not in first.lower() and rest.index("Phase margin") < rest.index("Rate")
