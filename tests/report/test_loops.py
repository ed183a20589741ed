"""What is said and drawn of loops with controllers, links, margins and a time base."""

import json
import re
from functools import cache

import control
import numpy as np
import pytest
from flint import fmpq

import certkit
from certkit.checker.kernel import check
from certkit.checker.rules import QUANTITIES
from certkit.report.content.reading import reading_list
from certkit.report.content.typed import polynomial
from certkit.report.pages.render import html_report, markdown_report
from certkit.report.plots.drawn import Drawn
from certkit.report.text import printable
from certkit.result import Result
from tests.report.samples import HOSTILE, NO_NOISE, full, learned, lower, result, sample, upper
from tests.report.test_pages import MARKDOWN, Page

TAG = '<img src=x>"|$a$</svg>'
LOOPS = {
    "analogue": {
        "model": {"time": "continuous", "num": [1], "den": [1, 3, 3, 1]},
        "controller": {"K": [[4]], "law": "u = -Ky"},
        "require": {"gain_margin": 6, "phase_margin": {"limit": 45, "id": "SYS-13"}},
    },
    "pid": {
        "model": {
            "time": "continuous",
            "dt": 0.1,
            "num": ["k"],
            "den": [1, 1],
            "inputs": [TAG],
            "outputs": [TAG + "y"],
        },
        "parameters": {"k": [1, 2]},
        "controller": {"pid": {"kp": 2, "ki": 1}, "method": "tustin", "law": "u = -Ky"},
        "actuator": {"delay": 1},
        "require": {"gain_margin": {"limit": 12, "id": TAG}},
    },
    "link": {
        "model": {"dt": 0.05, "A": [[1.1]], "B": [[1]], "states": ["level"]},
        "controller": {"K": [[0.87]], "law": "u = -Kx"},
        "actuator": {"loss": 0.1, "on_loss": "zero", "noise_rms": 0.1},
        "require": {"rms": {"level": 1}},
    },
    "two inputs": {
        "model": {"A": [[0.5, 0.1], [0, 0.5]], "B": [[1, 0], [0, 1]], "inputs": ["calm", "hot"]},
        "controller": {"K": [[0.2, 0], [0.1, 1.2]], "law": "u = -Kx"},
        "require": {"gain_margin": 6},
    },
}


@cache
def loop(name):
    return certkit.certify(LOOPS[name], margins=None if name in ("analogue", "link") else False)


@cache
def page(name):
    return html_report(loop(name)._explanation)


def test_an_analogue_loop_has_a_decay_and_margins_and_no_rate():
    found = json.loads(json.dumps(loop("analogue").to_dict()))
    gain, phase, *_ = control.margin(control.tf(4, [1, 3, 3, 1]))
    assert found["rate"] == {"lower": None, "upper": None} and found["gain"] is None
    assert found["decay"]["lower"] <= 1 - 4 ** (1 / 3) / 2 <= found["decay"]["upper"]
    assert found["margins"]["gain_up"]["lower"] <= 20 * np.log10(gain) <= found["margins"]["gain_up"]["upper"]
    assert found["margins"]["phase"]["lower"] <= phase <= found["margins"]["phase"]["upper"]
    assert found["margins"]["gain_down"] == {"lower": 60, "upper": None} and "delay" not in found["margins"]
    assert found["controller"] == {"A": [], "B": [], "C": [[]], "D": [[-4]]}
    assert not re.search(r"\brate\b|mean-square|sample", loop("analogue").explain())


def test_the_controller_is_the_one_that_runs_for_positive_feedback():
    runs = control.ss(*loop("pid").controller.values(), 0.1)
    assert runs(0.3 + 1j) == pytest.approx(-control.c2d(control.tf([2, 1], [1, 0]), 0.1, "tustin")(0.3 + 1j))


def test_a_scheduled_gain_is_shown_as_typed_and_given_at_the_middle():
    scheduled = {"K": [["a - 0.5"]], "law": "u = -Kx"}
    r = certkit.certify({"model": {"A": [["a"]], "B": [[1]]}, "parameters": {"a": [1, 2]}, "controller": scheduled})
    assert r.gain is None and r.controller["D"].tolist() == [[-1]]
    assert re.search(r"for u = -Kx\n +x1\n  u1 +a ?- ?0.5\n", str(r))


def test_a_miss_names_the_parameters_the_input_and_the_frequency():
    assert re.search(r'SYS-13 "phase margin at least 45 degrees": .* at most 27.1\d degrees', loop("analogue").reason)
    assert f"dB on the input {TAG} at k = 2." in loop("pid").reason
    assert "on the input hot" in loop("two inputs").reason and "0.5 cycles a sample" in loop("two inputs").reason
    plant = control.c2d(control.tf(2, [1, 1]), 0.1) * control.tf(1, [1, 0], 0.1)
    crossover = control.margin(plant * control.c2d(control.tf([2, 1], [1, 0]), 0.1, "tustin"))[2]
    hertz = re.search(r"not verified:.* near ([\d.]+) Hz", loop("pid").reason)[1]
    assert float(hertz) == pytest.approx(crossover / 2 / np.pi, rel=0.01)


def test_a_time_base_gives_seconds_and_a_float_is_shown_as_typed():
    r, text = loop("link"), str(loop("link"))
    assert r.decay.lower <= -np.log(0.9 * 0.23**2 + 0.1 * 1.1**2) / 0.1 <= r.decay.upper
    assert r.rms["level"].lower <= (0.01 / (1 - 0.9 * 0.23**2 - 0.121)) ** 0.5 <= r.rms["level"].upper
    assert re.search(r"Delay margin +exactly 1 whole sample of 0.05 s", text) and "Loss margin" in text
    assert re.search(r"for u = -Kx\n +level\n  u1 +0.87\n", text) and "negative" not in text
    assert "10% of packets lost" in text and "every 0.05 s" in text
    assert not re.search(r"\d\.\.\.|9999999", r.explain() + markdown_report(r._explanation))


@pytest.mark.parametrize("name", LOOPS)
def test_the_terminal_result_is_short_and_explain_has_the_definitions(name):
    r = loop(name)
    assert len(str(r).splitlines()) <= 32
    for claim in r._explanation.claims:
        meaning = QUANTITIES[claim.name.partition(".")[0]].meaning
        assert meaning in r.explain() and meaning not in str(r) and meaning in Page(page(name)).text


def test_a_quantity_needs_only_its_line_in_the_checkers_table(monkeypatch):
    monkeypatch.setitem(
        QUANTITIES, "jitter", QUANTITIES["phase"]._replace(name="jitter", label="jitter margin", unit="s")
    )
    verified = check(full().certificate)
    verified.bounds["jitter_lower"] = fmpq(1, 4)
    r = Result(verified)
    assert r.to_dict()["margins"]["jitter"] == {"lower": 0.25, "upper": None}
    assert re.search("Jitter margin +at least 0.25 s", str(r))


def test_the_first_lines_say_when_certkit_chose_the_controller():
    chosen = full(controller="synthesised")
    assert chosen.synthesised and "certkit chose" in str(chosen).splitlines()[1]
    assert not sample("full").synthesised and "chose" not in str(sample("full"))
    assert "chose" not in str(sample("no gain")) and sample("no gain").controller is None


def test_the_failure_of_a_chosen_controller_is_not_called_a_refutation():
    missed = full(controller="synthesised", require={"rate": "0.4", "cost": None})
    assert missed.verdict == "inconclusive" and "It is not proved that every controller does" in missed.reason
    unstable = result(lower("rate_edge", "4"), gain=[["1"]], controller="synthesised", **NO_NOISE)
    assert unstable.verdict == "inconclusive" and "is not stable" in unstable.reason
    assert "not proved that every controller fails" in unstable.reason


def test_a_rate_that_no_controller_reaches_is_not_blamed_on_one():
    claim = lower("optimal_rate_lower", "0.25") | {"v": ["1"]}
    r = result(claim, gain=None, require={"rate": "0.2", "cost": None})
    assert r.verdict == "refuted" and r.reason.startswith('No stabilising controller meets the requirement "rate')
    assert "misses" not in r.reason and "at least 0.25 with any controller" in str(r)


def test_default_weights_make_no_headline():
    unasked, stated = full(), full(provenance={"states_cost": True})
    assert "cost" not in str(unasked).lower() and "Cost (default weights)" in unasked.explain()
    assert "above the best possible" not in unasked.explain() and unasked.cost == stated.cost
    assert "Best possible cost" in str(stated) and "25% above the best possible" in stated.explain()


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["1", "-1", "0"], "s^2 - s"),
        (["-1", "a-b", "-2*a"], "-s^2 + (a-b) s - 2*a"),
        (["1/m", "-a+b"], "(1/m) s + (-a+b)"),
        (["0"], "0"),
    ],
)
def test_a_polynomial_keeps_its_meaning(words, shown):
    assert polynomial(words, "s") == shown


@pytest.mark.parametrize("name", LOOPS)
def test_the_first_page_can_lead_a_review(name):
    e, (first, rest) = loop(name)._explanation, page(name).split('<section id="plots">')
    words = [e.controller.law, *e.assumptions, *(x for row in e.requirements for x in (row.identifier, row.value))]
    for source in (first, loop(name)._repr_html_(), MARKDOWN.render(markdown_report(e))):
        shown = Page(source)
        assert [x for x in words if x not in shown.text] == [] and "img" not in shown.tags
    assert "Block diagram" in first and "There is no plot" not in rest
    assert all(f'id="{plot}"' in rest for plot in ("loop0", "poles", "step")) and "rad/" not in first + rest
    assert "img" not in Page(rest).tags and rest.count("<svg") == rest.count("</svg>")


def test_matrices_that_do_not_fit_the_first_page_follow_it():
    modes = [[[str(a + 2)] * 7] * 6 for a in range(4)]
    noise = {"kind": "bounded", "bound": "1"}
    names = {"states": list("abcdef"), "nominal": [["0.125"] * 7] * 6, "modes": modes, "noise": noise}
    source = html_report(result(gain=None, **names)._explanation)
    first, rest = source.split('<section id="plots">')
    assert "<b>A</b>" in first and "<b>B4</b>" not in first and "Further matrices" in first and "<b>B4</b>" in rest


def test_the_loop_that_is_drawn_is_the_worst_member_and_then_the_middle():
    frequencies = np.array([0.1, 3, 20])
    pid = control.c2d(control.tf([2, 1], [1, 0]), 0.1, "tustin") * control.tf(1, [1, 0], 0.1)
    loops = Drawn(loop("pid")._explanation).loops
    for drawn, k in ((loops[0], 2), (loops[-1], 1.5)):
        plant = control.c2d(control.tf(k, [1, 1]), 0.1)
        assert drawn.loop_gain(frequencies) == pytest.approx((plant * pid)(np.exp(0.1j * frequencies)))
        times, y, _ = drawn.step_response(3)
        assert y[:, 0] == pytest.approx(control.step_response(control.feedback(plant, pid), times).outputs)


def test_the_loop_is_broken_at_the_input_that_fails_with_the_others_closed():
    drawn, z = Drawn(loop("two inputs")._explanation), np.exp(0.7j)
    closed = np.array([[0.3, 0.1], [0, 0.5]])
    assert drawn.signal == drawn.verified.statement.inputs[1]
    expected = np.array([0.1, 1.2]) @ np.linalg.solve(z * np.eye(2) - closed, [0, 1])
    assert drawn.loops[0].loop_gain(np.array([0.7])) == pytest.approx([expected])


def test_the_reading_list_has_the_rules_that_are_used_and_no_others():
    def files(r):
        return {name for folder in reading_list(r._explanation.verified) for name in folder.files}

    assert {"kernel.py", "assembly.py", "definite.py", "phase_margin.py", "known.py"} <= files(loop("analogue"))
    assert not {"rms.py", "loss_margin.py", "learned.py", "sums.py"} & files(loop("analogue"))
    assert {"learned.py", "anytime.py", "regression.py"} <= files(sample("anytime"))
    assert "phase_margin.py" not in files(sample("anytime"))


def test_a_failed_audit_gets_its_residual_plot():
    curves = {"low": [-1, -2], "mean": [0, 0.5], "high": [1, 3], "autocorrelation": [0.9, 0.8]}
    residuals = {"label": HOSTILE[:70], "length": 500, "limit": None, **curves}
    audit = [
        {"check": name, "passed": False, "message": "", "residuals": residuals} for name in ("correlation", "drift")
    ]
    r = learned(objections=["correlation"], with_set=False, gain=None, provenance={"audit": audit})
    shown = Page(html_report(r._explanation))
    assert shown.text.count("Why the audit failed: correlation and drift") == 1 and shown.tags.count("figure") == 1
    assert printable(HOSTILE[:70]) in shown.text and "script" not in shown.tags


@pytest.mark.parametrize("junk", [7, [1], {"phase_upper": "fast"}, {"phase_upper": float("nan")}])
def test_frequencies_of_another_shape_are_passed_over(junk):
    document = loop("analogue").certificate | {"provenance": {"frequencies": junk, "law": junk, "states_cost": junk}}
    assert "critical frequency" not in Result(check(document)).explain()


def test_a_sample_time_names_the_step():
    assert "step (of 0.01 s)" in html_report(result(upper("rate_upper", "0.6"), dt="0.01")._explanation)


def test_a_parameter_with_one_value_is_shown_as_a_constant():
    result = certkit.certify({"model": {"A": "a*b"}, "parameters": {"a": ["0.5", 1], "b": "0.3"}})
    assert "Every value of a from 0.5 to 1." in result.explain() and "With b = 0.3." in result.explain()
