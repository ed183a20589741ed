"""Every check in proofs/identities/ holds, and its wrong variant does not."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from proofs.identities.checks import Check, checks_in, run
from tests.studies import study

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted(path.stem for path in (ROOT / "proofs/identities").glob("*.py") if path.stem != "checks")
BY_SCRIPT = {script: checks_in(vars(import_module(f"proofs.identities.{script}"))) for script in SCRIPTS}
CHECKS = [study(c, id=f"{script}.{name}") for script in SCRIPTS for name, c in BY_SCRIPT[script].items()]


@pytest.mark.parametrize("check", CHECKS)
def test_identity_holds(check):
    assert check.holds()


@pytest.mark.parametrize("check", CHECKS)
def test_wrong_variant_fails(check):
    assert not check.holds(**check.wrong)


@pytest.mark.parametrize("script", SCRIPTS)
def test_script_has_checks_and_is_in_the_index(script):
    assert BY_SCRIPT[script]
    assert f"| `{script}` |" in (ROOT / "proofs/README.md").read_text(encoding="utf-8")


def test_each_correction_names_its_check():
    rows = (ROOT / "proofs/corrections.md").read_text(encoding="utf-8").splitlines()
    named = [row.split("`")[-2] for row in rows if row.endswith("` |")]
    assert named == list(BY_SCRIPT["corrections"])


def test_a_script_runs_alone():
    command = [sys.executable, "-X", "utf8", "-m", "proofs.identities.boxes"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["ok"] * len(BY_SCRIPT["boxes"])


@pytest.mark.parametrize("answer", [False, True])
def test_run_fails_a_check_that_is_false_or_cannot_fail(answer, capsys):
    assert run({"constant": Check(lambda sign=1: answer, {"sign": -1})}) == 1
    assert "FAILED  constant" in capsys.readouterr().out
