import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from certkit.cli.exits import run

SCALAR = """\
title = {title}
[model]
A = 1
B = 1
modes = [{{ A = 1 }}]
[noise]
{noise}
[controller]
K = {gain}
law = "u = -Kx"
{more}
"""


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CERTKIT_TRACEBACK", raising=False)


@pytest.fixture
def certkit(capsys):
    """Runs a command line in this process."""
    return lambda line, *more: Ran(run([*line.split(), *more]), *capsys.readouterr())


@pytest.fixture
def spawn():
    """Starts `python -m certkit` as a real process, in a group of its own."""
    started = []

    def start(line, python=(), env=None, **streams):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        command = [sys.executable, *python, "-m", "certkit", *line.split()]
        # A shell's background job ignores Ctrl-C, and its children would inherit that.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            started.append(subprocess.Popen(command, env=os.environ | (env or {}), **options | streams))
        finally:
            signal.signal(signal.SIGINT, before)
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def plant():
    """Writes x⁺ = (1 + w)x + u under u = -gain x, whose rate is (1 - gain)² + the variance."""

    def write(name="plant.toml", gain=0.5, variance=0.25, noise=None, more="", title="A scalar plant"):
        Path(name).parent.mkdir(exist_ok=True)
        noise = noise or f"variance = [{variance}]"
        Path(name).write_text(SCALAR.format(title=json.dumps(title), gain=gain, noise=noise, more=more))
        return name

    return write


@pytest.fixture
def rig(plant):
    """Writes a problem that learns its noise from `run.csv`. A large bound leaves it inconclusive."""

    def write(name="rig.toml", bound=0.2, log="run.csv"):
        rows = "".join(f"1,{i % 5},{1 + i % 5 + w}\n" for i, w in enumerate([0.125, -0.0625, -0.125, 0.03125, 0.0]))
        Path(log).write_text(f"x1,u1,x1_next\n{rows}")
        return plant(name, noise=f"bound = {bound}", more=f'[data]\nfiles = ["{log}"]')

    return write


@pytest.fixture
def forge():
    """Changes a certificate's gain, so that its witnesses no longer fit."""

    def change(path):
        Path(path).write_text(json.dumps(json.loads(Path(path).read_text()) | {"gain": [["-0.01"]]}))

    return change
