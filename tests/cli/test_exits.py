"""However a command fails, it says so once and never exits as if it had a verdict."""

import errno
import logging
import os
import platform
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from certkit import cli
from certkit.pipeline import certification


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "Missing command"),
        ("certifi plant.toml", "certifi"),
        ("certify", "PROBLEM"),
        ("certify plant.toml --sover sdp", "--sover"),
        ("certify plant.toml --solver guess", "guess"),
        ("certify plant.toml --jobs 0", "--jobs"),
        ("certify absent.toml", "absent.toml"),
        ("certify broken.toml", "broken.toml"),
        ("certify plant.toml -o nowhere/c.json", "nowhere does not exist"),
        ("certify plant.toml -o .", "folder"),
        ("certify plant.toml --report r.pdf", ".html or .md"),
        ("verify", "CERT"),
        ("verify a.json b.json", "b.json"),
        ("verify absent.json", "absent.json"),
        ("verify plant.toml", "plant.toml: this names a problem"),
        ("verify plant.html", "plant.html: this names a report"),
        ("certify plant.toml -o broken.toml", ".cert.json"),
        ("certify plant.toml -o r.html", "--report"),
        ("simulate plant.toml -o a.xlsx", "as CSV"),
        ("report c.json", "--output"),
        ("check", "PROBLEM"),
        ("check plant.toml --solver guess", "guess"),
        ("check plant.toml --update", "--baseline"),
        ("check plant.toml --baseline plant.toml", "folder"),
        ("check plant.toml --baseline b --tolerance 5", "1%"),
        ("identify plant.toml", "data"),
        ("simulate plant.toml -o a.csv --initial 1,x", "--initial"),
        ("simulate plant.toml -o a.csv --distribution flat", "two-point"),
        ("init a.json", ".toml"),
    ],
)
def test_bad_input_gives_one_message_and_exit_2(certkit, plant, line, words):
    plant()
    Path("broken.toml").write_text("[model")
    ran = certkit(line)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert words in ran.err
    assert sorted(os.listdir()) == ["broken.toml", "plant.toml"]
    ran = certkit(line, "--json")
    assert (ran.code, ran.json()["verdict"]) == (2, None)
    assert ran.json()["reason"] in ran.err


def test_a_name_in_a_message_cannot_drive_the_terminal(certkit):
    ran = certkit("verify", "\x1b[2J\rcertified\n\udcff.json")
    assert ran.code == 2
    assert ran.err.removesuffix("\n").isprintable()


class Panic(BaseException):
    pass


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (KeyboardInterrupt(), 130),
        (MemoryError(), 2),
        (ZeroDivisionError("two\nlines"), 70),
        (EOFError(), 70),
        (BrokenPipeError(errno.EPIPE, "a worker's pipe"), 70),
        (SystemExit(0), 70),
        (Panic(), 70),
    ],
)
def test_a_failure_midway_is_no_verdict(certkit, plant, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(certification, "certify", fail)
    ran = certkit("certify --json", plant())
    assert (ran.code, ran.json()["verdict"], ran.err.count("\n")) == (code, None, 1)
    assert os.listdir() == ["plant.toml"]


def test_the_traceback_is_shown_on_request(certkit, plant, monkeypatch):
    monkeypatch.setattr(certification, "certify", lambda *_, **__: 1 / 0)
    monkeypatch.setenv("CERTKIT_TRACEBACK", "1")
    assert "Traceback" in certkit("certify", plant()).err


def test_a_broken_installation_is_no_verdict(monkeypatch):
    monkeypatch.setitem(sys.modules, "certkit.cli.exits", None)
    with pytest.raises(SystemExit, match="70"):
        cli.main()


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the hook needs glibc")
def test_a_library_that_exits_gives_no_verdict():
    script = (
        "import ctypes; from certkit.cli import exits, main; exits.run = lambda _: ctypes.CDLL(None).exit(1); main()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 70
    assert "decides nothing" in done.stderr


@pytest.mark.usefixtures("no_unasked_margins")
@pytest.mark.parametrize(("error", "code"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)])
@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("certify plant.toml", "plant.cert.json"),
        ("check plant.toml --baseline . --update", "plant.cert.json"),
        ("check plant.toml --junit gate.xml", "gate.xml"),
        ("simulate plant.toml -o log.csv --steps 5", "log.csv"),
        ("init mine.toml --force", "mine.toml"),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_file_whole(certkit, plant, monkeypatch, error, code, line, output):
    def fail(_):
        raise error

    plant()
    Path(output).write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    assert certkit(line).code == code
    assert Path(output).read_text() == "earlier"
    assert set(os.listdir()) == {"plant.toml", output}


@pytest.mark.usefixtures("no_unasked_margins")
def test_a_notice_reaches_standard_error_once(certkit, plant, monkeypatch):
    certify = certification.certify

    def noisy(*arguments, **options):
        for _ in range(2):
            logging.getLogger("certkit").warning("%s is passed over", "MOSEK")
        return certify(*arguments, **options)

    monkeypatch.setattr(certification, "certify", noisy)
    monkeypatch.setattr("certkit.gate.examination.certify", noisy)
    for line in ("certify a.toml", "check a.toml b.toml"):
        plant("a.toml"), plant("b.toml")
        assert certkit(line).err == "certkit: MOSEK is passed over\n"


@pytest.fixture
def certificate(certkit, plant):
    assert certkit("certify", plant(title="Pendel mit Dämpfung, ρ ≤ 1, 振り子")).code == 0
    return "plant.cert.json"


def test_verify_imports_nothing_heavy(spawn, certificate):
    process = spawn(f"verify {certificate}", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "flint" in imported
    assert not imported & {"typer", "rich", "pydantic", "scipy", "sympy", "cvxpy", "jinja2", "pyarrow", "matplotlib"}


def test_an_ascii_terminal_gets_the_verdict(spawn, certificate):
    process = spawn(f"verify {certificate}", env={"PYTHONIOENCODING": "ascii:strict"})
    out, err = process.communicate()
    assert (process.returncode, err) == (0, "")
    assert "Dampfung, rho <= 1, \\u632f" in out


def test_a_closed_pipe_is_quiet(spawn, certificate):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(f"verify {certificate}", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error(spawn, certificate):
    with open("/dev/full", "w") as full:
        process = spawn(f"verify {certificate} --json", stdout=full)
    assert "No space left" in process.communicate()[1]
    assert process.returncode == 2


def test_ctrl_c_ends_the_command_and_its_workers(spawn, plant):
    """A worker is held by a baseline that is a FIFO. The pipes close only when every process has gone."""
    os.mkfifo("a.cert.json")
    process = spawn(f"check {plant('a.toml')} {plant('b.toml')} --baseline . --jobs 2")
    with open("a.cert.json", "w"):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=120) == ("", "certkit: interrupted\n")
    assert process.returncode == 130
