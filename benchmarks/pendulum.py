"""The example pendulum: its true moments, simulated logs like the example's, and the problem of learning from them."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

import certkit

TRUTH = tomllib.loads((Path(__file__).parent.parent / "examples/pendulum/truth.toml").read_text(), parse_float=Decimal)
LOGGED = TRUTH | {"controller": {"K": "[16.6 5]", "law": "u = -Kx"}}


def one_run(steps: int, seed: int, runs: int = 1) -> certkit.Log:
    return certkit.simulate(LOGGED, steps=steps, runs=runs, seed=seed, excitation=2, initial=[0, 0])


def learning(*files: Any, **data: Any) -> dict[str, Any]:
    return {"model": TRUTH["model"], "noise": {"bound": 1}, "data": {"files": list(files), **data}}
