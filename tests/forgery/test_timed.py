"""The short form of the forgery campaign on scenarios, and evidence that its oracle can fail."""

import pytest

from tests.checker.builder import edit
from tests.checker.timed import timed
from tests.forgery.timed import MUTATIONS, trials
from tests.forgery.timed_oracle import falsehoods
from tests.studies import studies_except

LATE = "a limit in the plant, and a state that is read late"


@pytest.mark.parametrize(
    "original", studies_except(timed(), "a ranged start through a limit", "a ranged load between samples")
)
def test_no_forgery_divides_the_checkers_or_passes_while_false(original):
    assert not list(falsehoods(timed()[original]))
    assert [trial for trial in trials(original, len(MUTATIONS)) if trial.failed] == []


@pytest.mark.parametrize(
    ("figure", "below", "above"),
    [("overshoot", "5.5", "8"), ("rise", "1.55", "1.7"), ("settling", "2.7", "2.95"), ("max.x", "0.78", "0.87")],
)
def test_the_oracle_finds_a_false_bound(figure, below, above):
    forged = edit(timed()[LATE], "claims.0.bounds", {figure: below}, "claims.1.bounds", {figure: above})
    assert list(falsehoods(forged)) == [f"scenario_all: {figure}", f"scenario_run: {figure}"]


def test_the_oracle_finds_a_false_word_on_a_limit_and_a_false_verdict():
    document = timed()["a ranged start through a limit"]
    assert list(falsehoods(edit(document, "claims.1.never", ["u"]))) == ["scenario_all: limit u"]
    assert "scenario_run: limit u" in falsehoods(edit(document, "claims.2.at", ["0"]))
    assert list(falsehoods(document | {"verdict": "refuted"})) == ["the verdict refuted"]
    assert "the verdict certified" in falsehoods(timed()["a ranged load between samples"] | {"verdict": "certified"})
