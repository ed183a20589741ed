"""Coq accepts the exported theorems, and refuses them once a number, a sign or a range is changed."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from certkit.cli.exits import run
from certkit.coq.folder import COLLECTOR, LIBRARY
from tests.coq.loops import CART, GAIN, LOOPS, SHAKY
from tests.coq.noises import STORED, partly_seen

pytestmark = pytest.mark.skipif(not os.environ.get("CERTKIT_TEST_COQ"), reason="they need Coq; `make coq` runs them")

EXAMPLES = Path(__file__).parents[2] / "examples" / "certificates"
AXIOMS_OF_THE_REALS = {"sig_forall_dec", "sig_not_dec", "functional_extensionality_dep", "classic"}


@pytest.fixture(scope="module")
def motor(tmp_path_factory):
    """The README's motor, checked as its user would. That leaves the compiled library in a cache of these tests."""
    root = tmp_path_factory.mktemp("coq")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(root / "cache"))
        patch.setenv("OCAMLRUNPARAM", COLLECTOR)
        assert run(["coq", str(EXAMPLES / "motor.cert.json"), "-o", str(root / "motor"), "--check"]) == 0
        for name in LIBRARY:
            for compiled in root.glob(f"cache/certkit/coq/*/{name}.vo"):
                shutil.copy(compiled, root / "motor")
        subprocess.run(["make", "-s", "Ratios.vo", "Possible.vo", "Witness.vo"], cwd=root / "motor", check=True)
        yield root / "motor"


def refusal(motor, folder, *names):
    """What Coq says against these files, in turn. Listing the axioms takes longer than most checks, and is left out."""
    for name in LIBRARY if folder != motor else ():
        shutil.copy(motor / f"{name}.vo", folder)
    for name in names:
        text = (folder / f"{name}.v").read_text("utf-8")
        (folder / f"{name}.v").write_text(text.replace("Print Assumptions theorems.", ""), "utf-8")
        command = ["coqc", "-q", "-noglob", "-Q", ".", "Certkit", f"{name}.v"]
        if (ran := subprocess.run(command, cwd=folder, capture_output=True, text=True)).returncode:
            return ran.stderr
    return None


def assert_refused(motor, folder, changes):
    """Each by a check that computes false, and not for its syntax."""
    statement = (folder / "Statement.v").read_text("utf-8")
    for old, new in changes:
        assert old in statement
        (folder / "Changed.v").write_text(statement.replace(old, new), "utf-8")
        assert '"true = true"' in (refusal(motor, folder, "Changed") or "accepted"), new


def test_the_motor_rests_on_the_standard_axioms_alone(motor, exported):
    account = json.loads(exported(EXAMPLES / "motor.cert.json", "--check", "--json", folder=motor)[1])
    assert account["checked"]
    assert (account["covered"], account["not_covered"]) == (["stability", "gain_margin", "phase_margin"], {})
    others = {name.rpartition(".")[2] for name in account["axioms"] if not name.startswith(("Uint63.", "PrimInt63."))}
    assert others == AXIOMS_OF_THE_REALS


def test_a_changed_motor_is_refused(motor):
    changes = [
        ("proportional 1;", "proportional 100;"),
        ('negated ["u1"]', "negated []"),
        ('"gain" 18 22', '"gain" 18 2200'),
        ('"gain" 18 22', '"gain" 22 18'),
        ('"lag" 0.08', '"lag" 0'),
        ("Sampled 0.005", "Sampled 0.5"),
        ("the_controller 0 0", "the_controller 0 1"),
        ("has_gain_margin 6 ", "has_gain_margin 6.01 "),
        ('has_gain_margin 6 "u1"', 'has_gain_margin 6 "volts"'),
        ("has_phase_margin 45 ", "has_phase_margin 45.01 "),
        ("has_gain_margin 6 ", "has_gain_margin (-6) "),
        ("has_phase_margin 45 ", "has_phase_margin (-45) "),
    ]
    assert_refused(motor, motor, changes)


CHANGES = {
    "no_input": [("rate_below 0.9", "rate_below 0.8"), ('[$"a"; 1]', '[$"a"; 1; 0]')],
    "analogue_pid": [("decay_above 0.3", "decay_above 0.6")],
    "forward": [
        ("has_decay 2 ", "has_decay 2.01 "),
        ("has_decay 2 0.01", "has_decay 200 0.0001"),
        ("the_controller 0 2", "the_controller 0 3"),
    ],
    "cascade": [('"speed_target" - "speed"', '"speed_target" + "speed"'), ("dt : Q := 0.002", "dt : Q := 0.2")],
    "ratios": [("9 / (s + 3)", "9.01 / (s + 3)"), ("(z - 0.1)", "(z + 0.1)")],
    # The last has the same value, and a hidden unstable pole that the coefficients lack.
    "typed_ratios": [('"off" 0 0', '"off" 0 0.1'), ("(s + 2) / (s + 2)", "(s - 2) / (s - 2)")],
    "algebraic_of_two_inputs": [("; -2; ", "; 0; ")],
    "varying_matrix": [('"w" 8 10', '"w" 0 10')],
    "prewarped": [("prewarped_step : Q := ", "prewarped_step : Q := 100 * ")],
    "tolerance": [("(-2 + 0.1)", "(-2 + 2)")],
    "ideal_pid": [
        ("unfiltered_derivative 0.25", "unfiltered_derivative (-0.75)"),
        ("with_derivatives 1", "with_derivatives 0"),
    ],
    "two_derivatives": [("[10; 14;", "[-10; 14;")],
    "held_reading": [("LostToHeld 0.5", "LostToHeld 0.99")],
    "known_noise": [
        ('"v" 0.1 0.3', '"v" 0.1 30'),
        ("Known [0.1;", "Known [-1.1;"),
        ("[0.02; 0.1]]", "[0.02; -0.1]]"),
        ("[0.02; 0.1]]", "[0.02]]"),
        ("LostToZero 0.1", "LostToZero 1"),
    ],
    "bounded_noise": [("Bounded 0.2", "Bounded 2"), ("Bounded 0.2", "Bounded (-0.2)")],
}


@pytest.mark.parametrize("name", LOOPS)
def test_coq_accepts_the_loop_as_stated(name, motor, exported, tmp_path):
    account = json.loads(exported(LOOPS[name], "--json")[1])
    assert (account["verdict"], account["not_covered"]) == ("certified", {})
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None
    assert_refused(motor, tmp_path / "theorems", CHANGES.get(name, []))


@pytest.mark.parametrize("name", ["problem", "suspension", "network"])
def test_coq_accepts_the_examples(name, motor, exported, tmp_path):
    assert "stability" in json.loads(exported(EXAMPLES / f"{name}.cert.json", "--json")[1])["covered"]
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None


def test_a_title_or_a_name_is_no_coq(motor, exported, tmp_path):
    model = CART | {"states": ['x" *) Qed. (*', "θ received"], "inputs": ["stable"]}
    exported(
        {"title": '*) Axiom wrong : False. (* "', "model": model, "controller": GAIN, "require": {"gain_margin": 1}}
    )
    with (tmp_path / "theorems" / "Statement.v").open("a") as statement:
        statement.write("Fail Check wrong.\n")
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None


def test_a_refusal_leaves_nothing_covered(motor, exported, tmp_path, monkeypatch):
    monkeypatch.setattr("certkit.coq.text._whole", lambda value: "up []")
    code, printed = exported({"model": CART, "controller": GAIN}, "--check", "--json")
    account = json.loads(printed)
    assert (code, account["checked"], account["covered"]) == (3, False, [])
    assert "Coq refused" in account["not_covered"]["stability"]


SET_CHANGES = {
    "nominal": [("[[6.1574133;", "[[615.74133;"), ("[[0.24166035;", "[[-0.24166035;"), ("([0.176014625;", "([17.6;")],
}


@pytest.mark.parametrize("name", STORED)
def test_coq_accepts_the_confidence_set_as_the_certificate_has_it(name, motor, exported, tmp_path):
    assert json.loads(exported(STORED[name], "--json")[1])["covered"] == ["stability"]
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None
    assert_refused(motor, tmp_path / "theorems", SET_CHANGES.get(name, []))


def test_a_set_that_is_seen_in_part_speaks_only_through_the_loops_own_modes(motor, exported, tmp_path):
    assert json.loads(exported(partly_seen(tmp_path), "--json")[1])["covered"] == ["stability"]
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None
    assert_refused(motor, tmp_path / "theorems", [("Some the_modes", "Some (map (map (Times 0)) the_modes)")])


@pytest.mark.parametrize("covariance", [[[0.1, 0.1], [0.1, 0.1]], [["v", 0], [0, 0]]])
def test_a_singular_covariance_has_a_noise_too(covariance, motor, exported, tmp_path):
    exported({"model": SHAKY, "noise": {"covariance": covariance}, "parameters": {"v": [0, 0.1]}, "controller": GAIN})
    assert "Theorem noise_exists" in (tmp_path / "theorems" / "Statement.v").read_text("utf-8")
    assert refusal(motor, tmp_path / "theorems", "Witness", "Statement") is None


def test_the_meaning_of_stability_under_noise_can_fail(motor, tmp_path):
    shutil.copy(Path(__file__).with_name("NoiseCanWin.v"), tmp_path)
    assert refusal(motor, tmp_path, "NoiseCanWin") is None


def test_no_loop_is_stable_by_dividing_by_zero(motor, tmp_path):
    shutil.copy(Path(__file__).with_name("NothingFromZero.v"), tmp_path)
    assert refusal(motor, tmp_path, "NothingFromZero") is None


def test_a_compiled_file_in_the_folder_is_not_believed(motor, exported, tmp_path, monkeypatch):
    """The planted Witness.vo is right, and newer than its source, which is wrong."""
    folder = shutil.copytree(motor, tmp_path / "theorems")
    os.utime(folder / "Witness.vo", (2**32, 2**32))
    monkeypatch.setattr("certkit.coq.text._whole", lambda value: "up []")
    code, printed = exported(EXAMPLES / "motor.cert.json", "--check")
    assert code == 3 and "Coq refused" in printed


@pytest.mark.parametrize(
    ("ending", "complaint"),
    [
        ("Axiom wrong : False. Print Assumptions wrong.", "Unexpected axiom: wrong"),
        ("Unset Guard Checking. Fixpoint f (n : nat) : False := f n. Print Assumptions f.", "assumed to be guarded"),
        ("", "does not print its axioms"),
    ],
)
def test_make_fails_on_a_further_assumption(ending, complaint, motor, tmp_path):
    folder = shutil.copytree(motor, tmp_path / "theorems")
    (folder / "Statement.v").write_text(ending)
    made = subprocess.run(["make", "-s"], cwd=folder, capture_output=True, text=True)
    assert made.returncode and complaint in made.stderr
