"""The two checkers compute the same enclosures of a scenario, and refuse the same loops."""

from fractions import Fraction

import pytest

from tests.checker.both import REJECTED, UNUSABLE, accepted, code, content_of, second
from tests.checker.builder import DROP, edit
from tests.checker.loops import ANALOGUE, link, sampled
from tests.checker.timed import ROOM, TARGET, every_run, one_run, plan, single_terms, timed, with_scenario
from tests.checker.written import written

LIMITED = "a ranged start through a limit"
LATE = "a limit in the plant, and a state that is read late"
SCENARIO = "problem.scenarios.s."


@pytest.mark.parametrize("name", timed() | single_terms())
def test_both_checkers_prove_each_bound_and_no_better_one(name):
    """So neither can lose an error term that the other has."""
    document = (timed() | single_terms())[name]
    assert accepted(document)
    for claim in (claim for claim in document["claims"] if "bounds" in claim):
        for figure, bound in claim["bounds"].items():
            is_upper = (claim["rule"] == "scenario_all") != figure.startswith("min.")
            better = Fraction(bound) + (-3 if is_upper else 3) * ROOM
            assert code(edit(document, "claims", [claim | {"bounds": {figure: str(better)}}])) == REJECTED, figure


def test_a_line_that_reads_late_and_feeds_nothing_is_no_part_of_an_analogue_loop():
    """The line ends at 25. Its late input must not pass for a signal with a range."""
    plant = "y' = u - y\nseen = dead_time(u, 1)"
    loop = written(plant, "u = 50*r - y", states=["y"], **ANALOGUE, **TARGET)
    document = with_scenario(loop, signals={"r": "1"}, require={"max.seen": "2"})
    claim = every_run(plan(50, 30, step="0.1")) | {"never": [], "bounds": {"max.seen": "51"}}
    assert accepted(edit(document, "claims", [claim], "problem.equations", plant.replace("1)", "0)")))
    for bound in ("1.5", "51"):
        assert code(edit(document, "claims", [claim | {"bounds": {"max.seen": bound}}])) == REJECTED


@pytest.mark.parametrize(
    ("plant", "controller", "more"),
    [
        ("y' = u - y", "u = r*(p - 0.3)/(p - 0.3)", {}),
        ("y' = limit(u, 1, 2) - y", "u = r", {"dead_time": ["0.1"]}),
        ("x' = u - x\ny = x + u", "u = limit(r - y, -9, 9)", {"states": ["x"]}),
        ("x' = u - x\ny = x + u", "u = r + (p + 0.7)*(y - r)", {"states": ["x"]}),
    ],
    ids=["a divisor", "a late limit off zero", "a limit in a circle", "a circle without a solution"],
)
def test_a_loop_without_a_meaning_is_rejected(plant, controller, more):
    def stated(plant, controller, **more):
        loop = written(plant, controller, box={"p": (0, 1)}, **{"states": ["y"]} | more, **sampled("1/2"), **TARGET)
        claim = every_run(plan(2, 0)) | {"never": [], "bounds": {}}
        return edit(with_scenario(loop, signals={"r": "1"}), "claims", [claim])

    assert accepted(stated(plant, "u = r", **{key: x for key, x in more.items() if key == "states"}))
    assert code(stated(plant, controller, **more)) == REJECTED


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        (LIMITED, ["claims.1.bounds", {"rise": "99"}], REJECTED),
        (LIMITED, ["claims.2.at.0", "1.01"], REJECTED),
        (LIMITED, ["claims.1.never", ["u"]], REJECTED),
        (LIMITED, ["claims.1.witness.above.window", "0"], REJECTED),
        (LIMITED, [SCENARIO + "start.last(next).1", "1.01"], REJECTED),
        (LIMITED, ["problem.actuator", link(loss="1/100"), "claims", []], REJECTED),
        (LIMITED, ["problem.sensor", link(noise_rms=1), "claims", []], REJECTED),
        (LIMITED, ["claims.2.plan.samples", "400001"], UNUSABLE),
        (LIMITED, ["claims.1", DROP], 3),
        (LIMITED, ["claims.0", DROP], 3),
        (LATE, [SCENARIO + "start", {"x": "1e-30"}], REJECTED),
        (LATE, [SCENARIO + "require", {"max.x": "0.7", "min.x": "-9"}], 1),
        (LATE, [SCENARIO + "require", {"max.x": "0.7", "min.x": "-9"}, "problem.controller", "synthesised"], 3),
    ],
)
def test_each_hypothesis_counts(name, changes, expected):
    assert code(edit(timed()[name], *changes)) == expected


def test_a_limit_is_reached_only_by_a_run_that_passes_it():
    def claimed(start):
        run = one_run(plan(3, 0)) | {"bounds": {}, "reached": ["u"]}
        return edit(timed()[LIMITED], SCENARIO + "start.last(next)", start, "claims", [run])

    assert [accepted(claimed(start)) for start in ("0.67", "2/3", "-0.67")] == [True, False, True]


def test_the_second_format_has_no_scenario():
    document = edit(timed()["a gain with a tolerance"], "format", "certkit/2")
    assert code(document) == code(edit(document, "claims", [])) == code(edit(document, "problem.scenarios", DROP))
    assert code(document) == REJECTED
    assert accepted(edit(document, "claims", [], "problem.scenarios", DROP))


def test_the_second_checker_says_what_is_proved():
    lines = second.run(content_of(edit(timed()[LIMITED], "claims.1.bounds", {"min.u": "-2"})))[1].splitlines()
    assert 'proved: in every run of the scenario s, "min.u" is at least -2' in lines
    assert 'proved: in some run of the scenario s, the limit "u" is reached' in lines
