"""The choice of SDP solver, with the real MOSEK package and no licence."""

import os
import subprocess
import sys

import pytest

import certkit
from certkit.search.design.state_feedback import solvers
from tests.oracle import case


def run(tmp_path, *options):
    pytest.importorskip("mosek")
    (tmp_path / "empty.lic").touch()
    unlicensed = os.environ | {"MOSEKLM_LICENSE_FILE": str(tmp_path / "empty.lic"), "HOME": str(tmp_path)}
    command = [sys.executable, "-m", "certkit", "certify", case("double_integrator.toml"), *options]
    return subprocess.run(command, cwd=tmp_path, env=unlicensed, capture_output=True, text=True)


@pytest.mark.study
def test_an_unlicensed_mosek_is_passed_over_with_one_line(tmp_path):
    done = run(tmp_path, "--solver", "sdp")
    assert done.returncode == 0
    assert len(done.stderr.splitlines()) == 1 and "MOSEK" in done.stderr


def test_an_unlicensed_mosek_is_an_error_when_asked_for(tmp_path):
    done = run(tmp_path, "--solver", "mosek")
    assert done.returncode == 2
    assert "licence" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(("installed", "backend"), [(True, "MOSEK"), (False, "CLARABEL")])
def test_mosek_is_chosen_when_it_has_a_licence(monkeypatch, installed, backend):
    monkeypatch.setattr(solvers, "mosek_trouble", lambda: None)
    monkeypatch.setattr(solvers, "find_spec", lambda _: installed)
    assert solvers.best_backend.__wrapped__() == backend


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(certkit.InputError, match="clarabel"):
        certkit.certify(case("double_integrator.toml"), solver="sedumi")
