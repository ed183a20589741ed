"""The gate, end to end."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from certkit.gate import examination, suite
from certkit.gate.outcome import exit_code
from certkit.workers import WorkerLost

GATE = "check plant.toml --baseline stored"
NOISELESS = "[model]\nA = 1\nB = 1"
STORED = Path("stored/plant.cert.json")


@pytest.fixture
def stored(certkit, plant):
    plant()
    assert certkit(f"{GATE} --update").code == 0
    return STORED.read_bytes()


@pytest.fixture
def mixed(plant, rig):
    plant("good.toml"), plant("bad.toml", gain=0.1), rig("open.toml", bound=5)
    Path("broken.toml").write_text("[model")


def statuses(ran):
    return [problem["status"] for problem in ran.json()["problems"]]


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_broken_file_does_not_stop_the_rest(certkit, mixed):
    ran = certkit("check broken.toml good.toml absent.toml bad.toml open.toml --json --junit gate.xml")
    assert (ran.code, ran.json()["passed"]) == (2, False)
    assert statuses(ran) == ["error", "certified", "error", "refuted", "inconclusive"]
    assert [problem["verdict"] for problem in ran.json()["problems"][:2]] == [None, "certified"]
    cases = ElementTree.parse("gate.xml").findall(".//testcase")
    assert [case[0].tag for case in cases] == ["error", "system-out", "error", "failure", "failure"]
    assert not list(Path().glob("*.json"))


@pytest.mark.usefixtures("no_unasked_margins")
@pytest.mark.parametrize(("names", "code"), [("good", 0), ("good open", 3), ("open bad good", 1), ("bad broken", 2)])
def test_the_gravest_finding_gives_the_code(certkit, mixed, names, code):
    ran = certkit("check", *(f"{name}.toml" for name in names.split()))
    assert ran.code == code
    assert ran.out.splitlines()[-1].startswith("Failed" if code else "Passed")
    assert all(f" {name}.toml\n" in ran.out for name in names.split())


def test_no_problems_is_no_pass():
    assert exit_code([]) == 2


def test_a_baseline_is_what_certify_writes(certkit, stored):
    certkit("certify plant.toml")
    assert Path("plant.cert.json").read_bytes() == stored
    ran = certkit(f"{GATE} --json")
    assert (ran.code, ran.json()["problems"][0]["baseline"]["changes"]) == (0, [])


def test_a_regression_fails_until_it_is_tolerated_or_accepted(certkit, plant, stored):
    plant(gain=0.4)
    ran = certkit(f"{GATE} --junit gate.xml")
    assert ran.code == 1
    for words in ("regression: the cost bound rose", "regression: the margin 1 - rate shrank by 22", "gain changed"):
        assert words in ran.out
    assert ElementTree.parse("gate.xml").find(".//failure").get("type") == "regressed"
    assert certkit(f"{GATE} --tolerance 21%").code == 1
    assert certkit(f"{GATE} --tolerance 0.23").code == 0
    assert STORED.read_bytes() == stored
    assert certkit(f"{GATE} --update").code == certkit(GATE).code == 0


@pytest.mark.usefixtures("no_unasked_margins")
def test_better_bounds_from_a_stronger_assumption_fail(certkit, plant, stored):
    plant(variance=0.2)
    ran = certkit(f"{GATE} --tolerance 50%")
    assert ran.code == 1
    assert "stronger assumption" in ran.out
    assert "cost bound fell" in ran.out


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_changed_log_is_named(certkit, rig):
    rig("plant.toml")
    assert certkit(f"{GATE} --update").code == 0
    Path("run.csv").write_text(Path("run.csv").read_text().replace("1.125", "1.12"))
    assert "the logs changed" in certkit(GATE).out


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_missing_baseline_is_reported_and_does_not_pass(certkit, plant):
    plant()
    ran = certkit(GATE)
    assert ran.code == 2
    assert f"{STORED} is missing" in ran.out
    assert not STORED.parent.exists()


@pytest.mark.usefixtures("no_unasked_margins")
@pytest.mark.parametrize("damage", ["forged", "truncated"])
def test_a_baseline_that_does_not_verify_is_rejected(certkit, stored, forge, damage):
    forge(STORED) if damage == "forged" else STORED.write_bytes(stored[:200])
    ran = certkit(f"{GATE} --json")
    assert (ran.code, statuses(ran)) == (4, ["rejected"])
    assert certkit(f"{GATE} --update").code == 0
    assert STORED.read_bytes() == stored


@pytest.mark.usefixtures("no_unasked_margins")
def test_update_keeps_the_baseline_of_a_broken_file(certkit, plant, stored):
    Path("plant.toml").write_text("[model")
    assert certkit(f"{GATE} --update", plant("other.toml")).code == 2
    assert STORED.read_bytes() == stored
    assert Path("stored/other.cert.json").exists()


@pytest.mark.usefixtures("no_unasked_margins")
def test_update_does_not_make_a_refutation_pass(certkit, plant, stored):
    plant(gain=0.1)
    assert certkit(f"{GATE} --update").code == certkit(GATE).code == 1


@pytest.mark.usefixtures("no_unasked_margins")
def test_two_problems_may_not_share_a_baseline(certkit, plant):
    plant("a/plant.toml"), plant("b/Plant.toml")
    assert certkit("check a/plant.toml b/Plant.toml").code == 0
    ran = certkit("check a/plant.toml b/Plant.toml --baseline stored --update")
    assert (ran.code, os.path.exists("stored")) == (2, False)
    assert "share the baseline" in ran.err
    assert statuses(certkit("check a/plant.toml ./a/plant.toml --baseline stored --update --json")) == ["certified"]


@pytest.mark.usefixtures("no_unasked_margins")
def test_an_internal_error_is_no_verdict_and_does_not_stop_the_rest(certkit, mixed, monkeypatch):
    load = examination.load
    monkeypatch.setattr(examination, "load", lambda path: 1 / 0 if path.stem == "open" else load(path))
    ran = certkit("check open.toml bad.toml --json")
    assert (ran.code, statuses(ran)) == (70, ["internal error", "refuted"])


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_problem_that_kills_its_worker_does_not_stop_the_rest(certkit, mixed, monkeypatch):
    def deadly(function, tasks, **_):
        for task in tasks:
            if task.name == "open.toml":
                raise WorkerLost("a worker process died")
            yield function(task)

    monkeypatch.setattr(suite, "map_in_order", deadly)
    ran = certkit("check good.toml open.toml bad.toml --json")
    assert (ran.code, statuses(ran)) == (2, ["certified", "error", "refuted"])


def test_jobs_give_the_serial_answer(certkit, mixed):
    line = "check good.toml broken.toml bad.toml --json"
    assert certkit(f"{line} --jobs 2") == certkit(line)


@pytest.mark.usefixtures("no_unasked_margins")
def test_awkward_names_and_titles_stay_text(certkit, plant):
    name = plant('<a>&"\x1b[2J\n.toml', title="]]> \x00\x1b</testcase>")
    ran = certkit("check --junit gate.xml", name)
    assert (ran.code, len(ran.out.splitlines())) == (0, 4)
    assert "\x1b" not in ran.out
    assert ElementTree.parse("gate.xml").find(".//testcase").get("name") == '<a>&"\\x1b[2J\\n.toml'


@pytest.mark.usefixtures("no_unasked_margins")
def test_the_summary_counts_in_words(certkit, plant):
    ran = certkit("check a.toml b.toml --baseline none", plant())
    assert ran.out.endswith("3 problems: 1 without a baseline, 2 errors.\n")


@pytest.mark.usefixtures("no_unasked_margins")
def test_deleting_the_controller_is_a_regression(certkit, stored):
    Path("plant.toml").write_text(Path("plant.toml").read_text().partition("[controller]")[0])
    ran = certkit(f"{GATE} --tolerance 99%")
    assert ran.code == 1
    assert "regression: the controller was given, and is now synthesised" in ran.out
    assert "certkit chose the controller" in certkit("check plant.toml").out


def test_strict_fails_on_a_dropped_requirement(certkit):
    Path("plant.toml").write_text(f"{NOISELESS}\n[require]\nrate = 0.9")
    assert certkit(f"{GATE} --update").code == 0
    Path("plant.toml").write_text(NOISELESS)
    assert (certkit(GATE).code, certkit(f"{GATE} --strict").code) == (0, 1)
    assert certkit(f"{GATE} --strict --update").code == certkit(f"{GATE} --strict").code == 0


def test_strict_fails_on_a_baseline_whose_problem_is_gone(certkit):
    Path("plant.toml").write_text(NOISELESS), Path("gone.toml").write_text(NOISELESS)
    assert certkit(f"{GATE} gone.toml --update").code == 0
    assert certkit(GATE).code == 0
    ran = certkit(f"{GATE} --strict --update --json --junit gate.xml")
    assert (ran.code, statuses(ran)) == (1, ["certified", "regressed"])
    assert ran.json()["problems"][1]["baseline"]["status"] == "orphaned"
    assert "delete the baseline" in ElementTree.parse("gate.xml").find(".//failure").get("message")
    Path("stored/gone.cert.json").unlink()
    assert certkit(f"{GATE} --strict").code == 0


def test_a_baseline_keeps_the_margins_that_were_asked_for(certkit):
    Path("plant.toml").write_text(NOISELESS)
    for options, has_margins in (("", False), ("--margins", True), ("--effort 2", True)):
        assert certkit(f"{GATE} --update {options}").code == 0
        assert ('"rule": "phase_' in STORED.read_text()) is has_margins


@pytest.mark.parametrize(("options", "words"), [("--strict", "add --baseline"), ("--effort 0", "positive number")])
def test_a_wrong_option_is_one_message(certkit, plant, options, words):
    ran = certkit(f"check {options}", plant(), plant("other.toml"))
    assert (ran.code, ran.out, ran.err.count(words)) == (2, "", 1)


def test_an_analogue_loop_shows_its_decay(certkit):
    Path("plant.toml").write_text('[model]\ntime = "continuous"\nA = 1\nB = 1\n[controller]\nK = 3\nlaw = "u = -Kx"')
    head, row = certkit("check plant.toml").out.splitlines()[:2]
    assert float(row[head.index("Decay") :].split()[0]) == pytest.approx(2, rel=1e-3)
