"""The short form of the forgery campaign, and evidence that it can fail."""

import pytest

from certkit.checker.core import definite
from proofs.second import signs as second
from tests.checker.both import accepted
from tests.checker.builder import edit
from tests.checker.genuine import GENUINE
from tests.checker.loops import LOOPS
from tests.checker.written import WRITTEN
from tests.forgery.campaign import ORIGINALS, forge, trials
from tests.forgery.mutations import MUTATIONS
from tests.forgery.oracle import falsehoods
from tests.studies import studies_except

QUICK = ["cost", "bump", "growth", "anytime plain", "phase margin", "held lag", "bursts", "digital equations"]
QUICK += ["disk at an inner signal", "swept: neutral", "edge.cert.json"]


@pytest.mark.parametrize("original", studies_except(ORIGINALS, *QUICK))
def test_no_forgery_divides_the_checkers_or_passes_while_false(original):
    assert accepted(ORIGINALS[original])
    assert not list(falsehoods(ORIGINALS[original]))
    assert [trial for trial in trials(original, len(MUTATIONS)) if trial.failed] == []


def test_a_forgery_can_be_made_again():
    assert forge("cost", 5) == forge("cost", 5) != forge("cost", 5 + len(MUTATIONS))


def test_a_fault_in_one_checker_is_found(monkeypatch):
    monkeypatch.setattr(definite, "is_semidefinite", lambda *_: True)
    assert any(len(set(trial.codes)) == 2 for trial in trials("cost", 100))


def test_a_fault_in_both_checkers_is_found(monkeypatch):
    monkeypatch.setattr(definite, "is_semidefinite", lambda *_: True)
    monkeypatch.setattr(second, "by_elimination", lambda *_: True)
    assert any(trial.falsehoods and len(set(trial.codes)) == 1 for trial in trials("cost", 100))


@pytest.mark.parametrize(
    ("name", "verdict"), [("unstable", "certified"), ("unseen growth", "certified"), ("mean", "refuted")]
)
def test_the_oracle_finds_a_false_verdict(name, verdict):
    assert list(falsehoods(GENUINE[name] | {"verdict": verdict})) == [f"the verdict {verdict}"]


@pytest.mark.parametrize("name", [f"{name} at an inner signal" for name in ("gain", "phase", "sensitivity", "disk")])
def test_the_oracle_finds_a_claim_at_the_wrong_signal(name):
    assert WRITTEN[name]["claims"][1]["rule"] in falsehoods(edit(WRITTEN[name], "claims.1.signal", "y"))


def test_the_oracle_lets_one_member_refute_beside_a_pole_but_certifies_nothing_there():
    forged = edit(LOOPS["best rate"], "problem.parameters", [{"name": "p", "lower": "0", "upper": "1"}])
    forged = edit(edit(forged, "problem.nominal", [["1/2 + 1/(1000*p)", "0"]]), "claims.0.at", {"parameters": ["1/2"]})
    assert accepted(forged) and not list(falsehoods(forged))
    unasked = edit(forged, "problem.require", {"rate": None, "cost": None}) | {"verdict": "certified"}
    assert list(falsehoods(unasked)) == ["the verdict certified"]


def test_the_oracle_holds_a_verdict_to_the_required_signals():
    forged = edit(WRITTEN["phase at an inner signal"], "problem.require.at", ["half", "y"]) | {"verdict": "certified"}
    assert list(falsehoods(forged)) == ["the verdict certified"]


@pytest.mark.parametrize(("index", "bound"), [(0, "0.62"), (1, "3.3"), (2, "2.8"), (3, "0.6"), (4, "3.1")])
def test_the_oracle_holds_a_learned_claim_to_the_edge_of_the_set(index, bound):
    """Each bound is true of the noise that made the log, whose rate is 0.61, and false of some noise in the set."""
    forged = edit(GENUINE["anytime nominal"], f"claims.{index}.bound", bound)
    assert list(falsehoods(forged)) == [forged["claims"][index]["rule"]]
