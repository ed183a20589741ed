"""proofs/check.py as a command: it stands alone, restates what was proved, and never crashes into a verdict."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from proofs import check as second
from proofs.second import enclosures
from tests.checker.both import content_of
from tests.checker.builder import SENTENCES, edit, lower, upper
from tests.checker.genuine import GENUINE, running
from tests.forgery.numerics import mp, real
from tests.seeded import seeded

ALONE = [sys.executable, "-I", "-S"]  # No installed package can be imported.


def run(*arguments):
    return subprocess.run([*ALONE, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (GENUINE["anytime pair"], 0),
        (GENUINE["unstable"], 1),
        (b"{", 2),
        (GENUINE["optimum"], 3),
        (running(upper("rate_upper", "0.4")), 4),
    ],
)
def test_exit_codes_with_the_standard_library_alone(document, expected, tmp_path):
    (tmp_path / "a.json").write_bytes(content_of(document))
    result = run(second.__file__, tmp_path / "a.json")
    assert result.returncode == expected
    assert bool(result.stdout) == (expected in (0, 1, 3)) != bool(result.stderr)


def test_a_missing_file_or_argument_is_unusable(tmp_path):
    assert second.main([]) == second.main([str(tmp_path / "none")]) == second.main([str(tmp_path)]) == 2


@pytest.mark.parametrize("fault", ["MemoryError", "KeyboardInterrupt", "SystemExit(0)"])
def test_a_crash_is_no_verdict(fault, tmp_path):
    (tmp_path / "a.json").write_bytes(content_of(GENUINE["rate"]))
    script = (
        f"import json, runpy, sys\ndef fail(*a, **k): raise {fault}\njson.loads = fail\n"
        "sys.argv = sys.argv[1:]\nrunpy.run_path(sys.argv[0], run_name='__main__')"
    )
    assert run("-c", script, second.__file__, tmp_path / "a.json").returncode == 70


def test_bounds_are_restated_outward():
    document = running(upper("rate_upper", "2/3"), lower("rate_growth", "1/6"))
    _, message = second.run(content_of(document))
    assert "at most 0.66666666666666667" in message
    assert "at least 0.16666666666666666" in message
    assert SENTENCES["moments"] in message
    assert "taken as given" not in message


def test_the_data_summary_is_said_to_be_taken_as_given():
    assert "taken as given" in second.run(content_of(GENUINE["anytime plain"]))[1]


@pytest.mark.parametrize("place", ["problem.title", "problem.states.0", "format", "problem.tolerance"])
def test_a_users_text_cannot_forge_a_line_or_steer_the_terminal(place):
    _, message = second.run(json.dumps(edit(running(), place, "\x1b[2J\ncertified\r\u202e\ud800\x7f")).encode())
    assert all(line.isascii() and line.isprintable() and line != "certified" for line in message.split("\n"))


@seeded(50)
@given(st.integers(1, 10**40), st.integers(1, 10**40), st.integers(-300, 300))
def test_roots_and_logarithms_are_bounded_closely_from_above(numerator, denominator, exponent):
    x = Fraction(numerator, denominator) * Fraction(10) ** exponent
    assert x <= enclosures.root_above(x) ** 2 <= x * (1 + Fraction(1, 10**80))
    with mp.workdps(150):
        assert 0 < real(enclosures.log_above(2 + x)) - mp.log(real(2 + x)) < 1e-90
