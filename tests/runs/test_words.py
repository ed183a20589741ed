import re

import certkit
from certkit.checker.kernel import Proof, Verified
from certkit.gate.bounds import verified_of
from certkit.report.plots.canvas import canvas
from certkit.report.plots.scenarios import wanted
from certkit.result import Result
from tests.runs.loops import PUSHED, STEP, halving, heater


def test_the_first_lines_name_the_miss_its_run_and_the_limits():
    first, *others = heater()._explanation.conclusion
    assert re.fullmatch(
        r'This controller misses the requirement <b>T-1 "maximum of heat at most 3.2" in scenario warm: '
        r"it is at least 3\.\d+ in the run under target = 3\.",
        first,
    )
    assert "In scenario warm, every run meets this much: rise time of heat at most 20 s." in others
    assert (
        "In it, some run reaches the limit in the line of power; no run ever reaches the limit in the line of integral."
        in others
    )
    assert "nothing saturates but at a stated limit" in heater().assumptions[0]
    assert "from every start, as long as no limit is reached" in heater().explain()


def test_each_form_has_the_figures_and_the_run(tmp_path):
    for name in ("r.html", "r.md"):
        heater().report(tmp_path / name, certificate="my heater.json")
    html, markdown = ((tmp_path / name).read_text() for name in ("r.html", "r.md"))
    for text in (html, markdown, heater().explain(), heater()._repr_html_()):
        assert "Scenario warm" in text and "Settling time of heat" in text and "between samples too" in text
    assert "<b>T-1" not in html + markdown + heater()._repr_html_() and "&lt;b&gt;T-1" in html
    assert 'certkit simulate "my heater.json" --scenario warm.max.heat -o run.csv' in markdown
    assert all(
        words in html for words in ("every run (proved)", "run that misses", ">required, missed<", "it stays between")
    )


def test_a_side_that_is_not_proved_is_said_to_be_missing():
    v = verified_of(heater())
    proof = Proof(v.statement, v.document["controller"])
    nothing = Result(Verified(proof, {}))
    assert '"rise time of heat at most 20 s" in scenario warm is neither proved nor refuted: no bound' in nothing.reason
    assert "it is not proved whether a run reaches the limits in the lines of integral and power" in nothing.reason
    for claim in v.document["claims"]:
        if claim["rule"] == "scenario_run":
            proof.admit(claim)
    runs = Result(Verified(proof, {}))
    assert runs.verdict == "refuted" and "s; no upper bound is proved" in runs.reason and "every run" not in runs.reason
    assert "nothing is proved of it" in wanted(verified_of(nothing))[1][0]
    (draw,) = wanted(verified_of(runs))[0].values()
    with canvas() as axes:
        plot = draw(axes)
    assert "No band that holds every run is proved." in plot.illustration and "every run (proved)" not in plot.svg


def test_met_margins_are_not_said_to_be_all_that_is_required():
    result = certkit.certify(halving(step=STEP | {"require": {"max": {"x": 3}}}) | {"require": {"rate": 0.5}})
    assert result.verdict == "refuted" and "It meets what is required outside the scenarios: rate" in result.reason
    assert "Only the samples count." in result.explain()


def test_a_parameter_that_only_a_scenario_reads_is_used():
    problem = halving(push=PUSHED | {"signals": {"load": "size"}}) | {"parameters": {"size": [0, 1], "idle": [0, 1]}}
    result = certkit.certify(problem, margins=False)
    assert result.verdict == "certified" and "depends on idle, so" in result.reason
