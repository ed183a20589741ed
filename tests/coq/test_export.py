"""What `certkit coq` writes and says. These tests need no Coq."""

import json
import re
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.core.rationals import number
from certkit.checker.kernel import check
from certkit.coq.folder import LIBRARY, library_folder
from certkit.coq.scope import NotCovered, admit_loop
from certkit.coq.text import Names, Terms, comment, numeral, string
from tests.coq.loops import CART, GAIN, LOOPS, SHAKY
from tests.seeded import seeded

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
LAG = {"time": "continuous", "num": [1], "den": [1, 1]}
UNIT = {"K": 0.5, "law": "u = -Ky"}
OTHER_LOOPS = {
    "dead_time": {"model": LAG | {"dt": 0.1, "dead_time": 0.05}, "controller": UNIT},
    "cover dead_time": {
        "model": {"time": "continuous", "inputs": ["u"], "outputs": ["y"], "equations": "y' = dead_time(u, 0.1) - y"},
        "controller": UNIT,
    },
    "unmodelled": {"model": LAG | {"unmodelled": "0.2 / (0.01*s + 1)"}, "controller": UNIT},
    "bursts": {"model": CART, "controller": GAIN, "actuator": {"loss": 0.1, "on_loss": "zero", "burst": 2}},
    "gain_variance": {"model": CART, "controller": GAIN, "actuator": {"gain_variance": 0.01}},
    "tolerance": {
        "model": {"A": 0.5, "B": [[0.1] * 7]},
        "controller": {"K": [[0]] * 7, "law": "u = Kx", "tolerance": 0.1},
    },
    "comes to zero": {
        "model": LAG | {"inputs": ["u"], "outputs": ["y"]},
        "controller": {"equations": "u = tf(1/s - 1/s - 1, y)"},
    },
    "measured": SAMPLES / "second" / "measured.cert.json",
    "white noise": SAMPLES / "second" / "white_noise_sampled.cert.json",
    "does not prove": SAMPLES / "known_refuted.cert.json",
}


@pytest.mark.parametrize("reason", OTHER_LOOPS)
def test_a_loop_that_the_library_cannot_state_gets_no_theorem(reason, exported, tmp_path):
    code, printed = exported(OTHER_LOOPS[reason], "--json")
    account = json.loads(printed)
    assert (code, account["covered"], account["folder"]) == (3, [], None)
    assert reason in account["not_covered"]["stability"]
    assert not (tmp_path / "theorems").exists()


@pytest.mark.parametrize("place", [("problem",), ("problem", "noise"), ("controller",), ("controller", "pid")])
def test_a_field_of_a_later_release_is_declined(place):
    verified = check(json.loads((ROOT / "examples/certificates/motor.cert.json").read_bytes()))
    admit_loop(verified)
    section = verified.statement.source if place[0] == "problem" else verified.document["controller"]
    (section[place[1]] if place[1:] else section)["backlash"] = "1"
    with pytest.raises(NotCovered, match="backlash"):
        admit_loop(verified)


def test_each_requirement_is_listed_once_and_nothing_is_called_checked(exported, tmp_path):
    loop = {"model": CART, "controller": GAIN, "require": {"rate": 0.95, "disk_margin": 0.1, "gain_margin": 50}}
    code, printed = exported(loop, "--json")
    account = json.loads(printed)
    assert (code, account["verdict"], account["checked"]) == (0, "refuted", False)
    assert account["covered"] == ["stability", "rate"]
    assert account["not_covered"].keys() == {"disk_margin", "gain_margin"}
    statement = (tmp_path / "theorems" / "Statement.v").read_text("utf-8")
    assert re.findall(r"^Theorem (\w+)", statement, re.MULTILINE) == ["stability", "rate"]
    assert "[[1; 0.1; 0];\n     [0; 0.95; 0.1]]" in statement
    assert "Not covered: disk_margin" in statement
    printed = exported(tmp_path / "loop.cert.json")[1]
    assert "Coq has checked nothing yet" in printed
    assert "checked by Coq" not in printed


def test_a_scenario_is_not_covered(exported):
    scenario = {"start": {"position": [-0.1, 0.1]}, "require": {"max": {"position": 1}}}
    account = json.loads(
        exported({"model": CART | {"dt": 0.1}, "controller": GAIN, "scenarios": {"nudge": scenario}}, "--json")[1]
    )
    assert account["covered"] == ["stability"]
    assert ["nudge" in key for key in account["not_covered"]] == [True]


def test_a_rejected_certificate_is_not_exported(exported, tmp_path):
    forged = json.loads((SAMPLES / "known.cert.json").read_bytes()) | {"verdict": "refuted"}
    (tmp_path / "forged.json").write_text(json.dumps(forged))
    assert exported(tmp_path / "forged.json")[0] == 4
    assert not (tmp_path / "theorems").exists()


def test_no_file_of_the_user_is_replaced(exported, tmp_path):
    (tmp_path / "Makefile").write_text("all:\n")
    for folder in (tmp_path, tmp_path / "Makefile"):
        assert exported(SAMPLES / "known.cert.json", folder=folder)[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["all:\n"]


def test_an_empty_name_is_no_folder(exported, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert exported(SAMPLES / "known.cert.json", folder="")[0] == 2
    assert not any(tmp_path.iterdir())


def test_check_says_how_to_install_coq(exported, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    code, printed = exported(SAMPLES / "known.cert.json", "--check")
    assert code == 2
    assert "apt-get install coq libcoq-bignums" in printed


def test_equations_keep_their_names_and_say_what_is_left_out(exported, tmp_path):
    printed = exported(LOOPS["cascade"] | {"require": {}})[1]
    assert "no limit is reached" in printed
    statement = (tmp_path / "theorems/Statement.v").read_text("utf-8")
    assert 'Slope "speed" ((limit "force" (-80) 80 - 4 * "speed" - "load") / $"mass" - 9.81)' in statement
    assert '(when_limited "force" "last(integral)" ("last(integral)" + 900 * dt * "error"))' in statement


def test_a_comment_says_no_more_than_its_theorem(exported, tmp_path):
    lossy = {"controller": UNIT, "sensor": {"loss": 0.1, "on_loss": "zero"}, "require": {"rate": 0.99, "decay": 0.1}}
    exported(lossy | {"model": LAG | {"dt": 0.1}})
    statement = (tmp_path / "theorems/Statement.v").read_text("utf-8")
    comments = {name: text for text, name in re.findall(r"\(\* (.*) \*\)\nTheorem (\w+)", statement)}
    assert all("mean square" in comments[name] for name in ("stability", "rate", "decay"))
    assert all("at the samples" in comments[name] for name in ("stability", "decay"))


def test_the_noise_may_not_depend_on_a_loss_for_its_moments(exported):
    loop = {"model": SHAKY, "noise": {"variance": 0.1}, "controller": GAIN}
    assert "which of its packets are lost" in exported(loop | {"sensor": {"loss": 0.1, "on_loss": "zero"}})[1]


def test_a_ratio_is_stated_as_it_was_typed(exported, tmp_path):
    assert json.loads(exported(LOOPS["ratios"], "--json")[1])["covered"] == ["stability"]
    statement = (tmp_path / "theorems/Statement.v").read_text("utf-8")
    assert "Ratio (1 / s + 1 / (s * (s + 2 * pi)))" in statement
    defined = re.findall(r"^Definition (\w+) :=\n  Ratio ", statement, re.MULTILINE)
    assert len(defined) == 4 and f"multiplied_out [{'; '.join(defined)}]" in statement


@pytest.mark.parametrize(
    ("source", "term"),
    [
        ("-a^2", '-($"a" ^ 2)'),
        ("1/(a*b)", '1 / ($"a" * $"b")'),
        ("a-(b-1)", '$"a" - ($"b" - 1)'),
        ("2^-2", "(1 / 2) ^ 2"),
    ],
)
def test_an_entry_keeps_its_brackets(source, term):
    assert Terms().entry(source) == term


@seeded(100)
@given(st.integers(), st.integers(-40, 40), st.sampled_from([1, 2, 3, 7, 1024]))
def test_a_numeral_is_exact(digits, exponent, divisor):
    value = digits * fmpq(10) ** exponent / divisor
    assert number(numeral(value).replace(" ", "")) == value


@seeded(100)
@given(st.lists(st.text('*()" \n[]é\u202ex.'), max_size=4))
def test_users_text_stays_text(texts):
    names = Names()
    given_names = [names.new(text) for text in texts]
    assert len(set(given_names)) == len(texts)
    assert not any(set(string(name)[1:-1]) & set('"*() []\n\u202e') for name in given_names)
    assert not set(comment("".join(texts))[2:-2]) & set('*"\u202e')


def test_the_library_is_whole_and_assumes_nothing():
    files = {path.stem: path.read_text("utf-8") for path in library_folder().glob("*.v")}
    assert files.keys() == set(LIBRARY)
    for text in files.values():
        assert not re.search(r"\b(Admitted|admit|Axioms?|Parameters? \w+ :|Conjecture|Unset|Abort)\b", text)
