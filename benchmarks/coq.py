"""`certkit coq --check`: the README's motor with the library, then dense plants of 40 states, with it in the cache."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.measure import certkit, duration, table
from certkit import certify

MOTOR = Path(__file__).parent.parent / "examples/certificates/motor.cert.json"
STATES = 40
CLOCKS: dict[str, dict[str, Any]] = {
    "discrete": {},
    "analogue": {"time": "continuous"},
    "sampled": {"time": "continuous", "dt": 0.02},
}


def dense_loop(kind: str) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    a = rng.normal(size=(STATES, STATES)) * 0.7 / STATES**0.5 - np.eye(STATES) * (kind != "discrete")
    model = {"A": a.round(6), "B": rng.normal(size=(STATES, 2)).round(6), **CLOCKS[kind]}
    return {"model": model, "controller": {"K": (rng.normal(size=(2, STATES)) / 100).round(6), "law": "u = -Kx"}}


def main() -> None:
    if shutil.which("coqc") is None:
        print("Coq is not installed.")
        return
    with TemporaryDirectory() as scratch, patch.dict(os.environ, XDG_CACHE_HOME=scratch):
        cases = [("The motor with 6 dB and 45°, and the library", MOTOR, "30 s")]
        for kind in CLOCKS:
            path = Path(scratch) / f"{kind}.cert.json"
            certify(dense_loop(kind), margins=False).save(path)
            cases.append((f"{STATES} states, {kind}", path, "60 s"))
        rows = []
        for name, path, target in cases:
            run = certkit("coq", path, "-o", Path(scratch) / "theorems", "--check", cpu=True)
            rows.append((name, duration(run.seconds), target))
    table(["Loop", "CPU time", "Target"], rows)
