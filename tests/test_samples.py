"""Frozen certificates and problem files of each format. Every later release must open them unchanged."""

import json
from pathlib import Path

import pytest

import certkit
from certkit.checker.legacy import first_format, second_format
from certkit.checker.rules import RULES
from certkit.checker.scenarios.rules import SCENARIO_RULES
from proofs import check

FOLDER = Path(__file__).parent / "samples"
FOLDERS = {"certkit/1": FOLDER, "certkit/2": FOLDER / "second", "certkit/3": FOLDER / "third"}
RULES_OF = {"certkit/1": first_format.RULES, "certkit/2": second_format.RULES, "certkit/3": [*RULES, *SCENARIO_RULES]}


def name(path):
    return path.relative_to(FOLDER).as_posix()


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.cert.json")), ids=name)
def test_a_frozen_certificate_opens_whole_in_both_checkers(path):
    stored, result = json.loads(path.read_text()), certkit.verify(path)
    assert FOLDERS[stored["format"]] == path.parent
    assert result.verdict == stored["verdict"]
    assert result.certificate == stored
    assert check.main([str(path)]) == result.exit_code


@pytest.mark.parametrize("version", FOLDERS)
def test_every_rule_has_a_frozen_sample(version):
    claims = [
        claim for path in FOLDERS[version].glob("*.cert.json") for claim in json.loads(path.read_text())["claims"]
    ]
    assert {claim["rule"] for claim in claims} == set(RULES_OF[version])


@pytest.mark.parametrize("problem", sorted(FOLDER.rglob("*.toml")), ids=name)
def test_a_frozen_problem_and_its_log_still_replay(problem):
    """The sums and the fingerprint are part of the format: a change to either would reject stored certificates."""
    certificate = problem.with_suffix(".cert.json")
    result = certkit.verify(certificate, problem)
    assert result.replayed and result.verdict == json.loads(certificate.read_text())["verdict"]


def test_a_replay_holds_a_requirement_to_its_identifier():
    problem = FOLDER / "second" / "sampled_box.toml"
    relabelled = json.loads(problem.with_suffix(".cert.json").read_text().replace("REQ-7", "REQ-8"))
    assert certkit.verify(relabelled).verdict == "certified"
    assert "labels" in certkit.verify(relabelled, problem).reason
