"""Each command, from its arguments to its files and exit code."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest

from certkit.cli import actions, parser
from certkit.version import __version__

COMMANDS = ["certify", "verify", "report", "coq", "check", "identify", "simulate", "threshold", "ranks", "init"]


def test_version(certkit):
    assert certkit("--version") == (0, f"certkit {__version__}\n", "")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples_that_parse(certkit, monkeypatch, command):
    for name in set(COMMANDS) - {"check"}:
        monkeypatch.setattr(actions, name, lambda *_, **__: 99)
    monkeypatch.setattr("certkit.cli.check.check", lambda *_, **__: 99)
    ran = certkit(f"{command} --help")
    examples = re.findall(rf"^ +certkit ({command}.*)$", ran.out, re.MULTILINE)
    assert ran.code == 0
    assert {parser.parse_and_run(shlex.split(example)) for example in examples} == {99}


def test_init_writes_a_problem_that_is_certified(certkit):
    assert certkit("init").code == 0
    assert certkit("certify problem.toml").code == 0


def test_init_overwrites_only_by_force(certkit):
    Path("mine.toml").write_text("my work")
    ran = certkit("init mine.toml")
    assert (ran.code, Path("mine.toml").read_text()) == (2, "my work")
    assert "--force" in ran.err
    assert certkit("init mine.toml --force").code == 0
    assert "[model]" in Path("mine.toml").read_text()


def test_the_certificate_goes_to_the_current_folder_by_default(certkit, plant):
    ran = certkit("certify", plant("models/arm.v2.toml"))
    assert "Wrote arm.v2.cert.json" in ran.out
    assert json.loads(Path("arm.v2.cert.json").read_text())["verdict"] == "certified"


@pytest.mark.parametrize(("verdict", "code"), [("certified", 0), ("refuted", 1), ("inconclusive", 3)])
def test_each_verdict_has_its_code_certificate_and_report(certkit, plant, rig, verdict, code):
    name = rig(bound=5) if verdict == "inconclusive" else plant(gain=0.5 if code == 0 else 0.1)
    for line in (f"certify {name} -o c.json --report a.md", "verify c.json", f"verify c.json --problem {name}"):
        ran = certkit(line, "--json")
        assert (ran.code, ran.json()["verdict"]) == (code, verdict)
    assert certkit("report c.json -o b.md").code == code
    assert verdict in Path("a.md").read_text().lower()
    assert verdict in Path("b.md").read_text().lower()


def test_json_holds_the_enclosure(certkit, plant):
    found = certkit("certify --json", plant()).json()
    assert found["gain"] == [[-0.5]]
    assert found["rate"]["lower"] <= 0.5 <= found["rate"]["upper"] < 0.501
    assert found["cost"]["lower"] <= 2.5 <= found["cost"]["upper"] < 2.501


def test_margins_are_proved_as_the_flags_say(certkit, plant):
    def phase(flags):
        return certkit(f"certify --json {flags}", plant()).json()["margins"]["phase"]["lower"]

    assert phase("") > 0 and phase("--no-margins") is None
    Path("design.toml").write_text("[model]\nA = [[1.2]]\nB = [[1]]\n")
    usual, asked = (certkit(f"certify design.toml --json {flags}").json() for flags in ("", "--margins --effort 2"))
    assert (
        usual["synthesised"] and usual["margins"]["phase"]["lower"] is None and asked["margins"]["phase"]["lower"] > 0
    )


@pytest.mark.parametrize("effort", ["0", "-1", "nan", "much"])
def test_an_effort_that_is_no_positive_number_is_refused(certkit, plant, effort):
    ran = certkit(f"certify -o c.json --effort={effort}", plant())
    assert ran.code == 2 and "effort" in ran.err and not Path("c.json").exists()


def test_explain_adds_the_definitions(certkit, plant, monkeypatch):
    name, meaning = plant(), "each step multiplies the mean square"
    assert meaning in certkit("certify -o c.json --no-margins --explain", name).out
    assert meaning in certkit("verify c.json --explain --problem", name).out
    monkeypatch.delattr(parser, "parse_and_run")  # These forms start without the parser.
    assert meaning in certkit("verify --explain c.json").out and meaning not in certkit("verify c.json").out
    assert certkit("verify c.json --explain --json").json()["verdict"] == "certified"


def test_a_forged_certificate_is_rejected_and_gets_no_report(certkit, plant, forge):
    certkit("certify", plant())
    forge("plant.cert.json")
    ran = certkit("verify plant.cert.json --json")
    assert (ran.code, ran.json()["verdict"]) == (4, "rejected")
    ran = certkit("report plant.cert.json -o review.html")
    assert (ran.code, Path("review.html").exists()) == (4, False)
    assert "rejected" in ran.err


def test_a_certificate_about_other_files_is_rejected(certkit, plant):
    certkit("certify", plant())
    plant(variance=0.3)
    assert certkit("verify plant.cert.json").code == 0
    assert certkit("verify plant.cert.json --problem plant.toml").code == 4
    assert certkit("report plant.cert.json -o r.md --problem plant.toml").code == 4
    assert not Path("r.md").exists()


def test_verify_is_the_same_with_and_without_the_parser(certkit, plant):
    certkit("certify", plant())
    for line in ("verify plant.cert.json", "verify --json plant.cert.json", "verify absent.json --json"):
        assert certkit(line) == certkit(line, "--jobs", "1")


@pytest.mark.usefixtures("no_unasked_margins")
@pytest.mark.parametrize(
    "line",
    [
        "certify rig.toml -o rig.toml",
        "certify rig.toml -o ./sub/../run.md",
        "certify rig.toml -o soft.json",
        "certify rig.toml -o hard.json",
        "certify rig.toml --report run.md",
        "certify rig.toml -o same.md --report same.md",
        "certify filed.toml -o gain.csv",
        "report proof.md -o proof.md",
        "report proof.md -o run.md --problem rig.toml",
        "simulate filed.toml -o filed.toml",
        "simulate filed.toml -o gain.csv",
        "check rig.toml --junit rig.toml",
        "check --junit rig.toml filed.toml",
        "check rig.toml --junit linked.xml",
        "check rig.toml rig.cert.json --baseline . --update",
    ],
)
def test_no_output_overwrites_an_input(certkit, plant, rig, line):
    rig(log="run.md")
    plant("filed.toml", gain='{ file = "gain.csv" }')
    for name in ("gain.csv", "proof.md", "rig.cert.json"):
        Path(name).write_text("0.5\n")
    os.mkdir("sub")
    os.symlink("rig.toml", "soft.json")
    os.symlink("run.md", "linked.xml")
    os.link("run.md", "hard.json")
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    ran = certkit(line)
    assert ran.code == 2
    assert "overwrite" in ran.err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_simulated_log_is_seeded_and_can_be_identified_and_certified(certkit, plant):
    plant(variance=0.01)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert certkit(f"simulate plant.toml -o {name}.csv --steps 300 --seed {seed} --initial -0.5").code == 0
    assert Path("a.csv").read_text() == Path("b.csv").read_text() != Path("c.csv").read_text()
    assert "-0.5" in Path("a.csv").read_text().splitlines()[1].split(",")
    plant("rig.toml", noise="bound = 1", more='[data]\nfiles = ["a.csv"]')
    ran = certkit("identify rig.toml --json")
    assert (ran.code, ran.json()["samples"]) == (0, 300)
    assert certkit("certify rig.toml").code == 0


def test_one_step_gives_transition_rows(certkit, plant):
    assert certkit("simulate -o log.csv --steps 1 --runs 7 --distribution two-point --excitation 2", plant()).code == 0
    header, *rows = Path("log.csv").read_text().splitlines()
    assert "x1_next" in header
    assert len(rows) == 7


def test_identify_exits_3_when_the_log_breaks_the_bound(certkit, rig):
    ran = certkit("identify", rig(bound=0.01))
    assert ran.code == 3
    assert "No noise within the bound 0.01 explains" in ran.out


def test_threshold_finds_where_the_rate_is_one(certkit, plant):
    plant(variance='"s"', more="[parameters]\ns = [0, 2]")
    ran = certkit("threshold plant.toml --parameter s")
    assert "3/4" in ran.out or "0.75" in ran.out
    as_json = certkit("threshold plant.toml --parameter s --json")
    assert (as_json.code, type(as_json.json())) == (ran.code, dict)
    assert certkit("threshold plant.toml --parameter t").code == 2


def test_ranks_notices_a_missing_mode(certkit, plant):
    Path("truth.toml").write_text(Path(plant()).read_text().replace("{ A = 1 }", "{ B = 1 }"))
    assert certkit("ranks plant.toml --against plant.toml").code == 0
    ran = certkit("ranks plant.toml --against truth.toml --json")
    assert (ran.code, type(ran.json())) == (1, dict)


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_rejection_says_what_to_do(certkit, plant, rig, forge):
    certkit("certify", rig())
    assert "certify this one" in certkit("verify rig.cert.json --problem", plant()).out
    Path("run.csv").write_text(Path("run.csv").read_text().replace("3125", "3"))
    assert "fewer digits" in certkit("verify rig.cert.json --problem rig.toml").out
    certkit("certify plant.toml")
    forge("plant.cert.json")
    assert "may have been edited" in certkit("verify plant.cert.json").out


def test_a_log_in_place_of_a_problem_is_told_apart(certkit, rig):
    rig()
    assert "run.csv: this is a log" in certkit("certify run.csv").err


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_required_rate_above_one_is_pointed_out(certkit, plant):
    assert "0.98 for 98%" in certkit("certify", plant(more="[require]\nrate = 98")).out
    assert "98%" not in certkit("certify", plant(more="[require]\nrate = 1")).out


@pytest.mark.usefixtures("no_unasked_margins")
def test_the_measurement_error_that_is_assumed_is_shown(certkit, rig):
    assert "taken as exact to double precision" in certkit("certify", rig()).out
    Path("rig.toml").write_text(Path("rig.toml").read_text() + "measurement_error = { x1 = 0.001 }")
    assert "taken as accurate to 0.001" in certkit("certify rig.toml").out
