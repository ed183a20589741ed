"""Degenerate problems, and a failure of floating point in the search, still end in a verdict."""

import numpy as np
import pytest

import certkit
from certkit.search.drivers import stated
from certkit.search.one_plant import one_loop


def learned(a, mode, count):
    """x⁺ = [a + w mode] (x, u), from transition rows."""
    rng = np.random.default_rng(0)
    z, w = rng.normal(size=(count, 2)), rng.uniform(-0.3, 0.3, count)
    rows = {"x1": z[:, 0], "u1": z[:, 1], "x1_next": z @ a + w * (z @ mode)}
    model = {"A": a[0], "B": a[1], "modes": [{"A": mode[0], "B": mode[1]}]}
    return {"model": model, "noise": {"bound": 0.3}, "data": {"files": [rows]}}


@pytest.mark.parametrize(
    "problem",
    [
        learned([0.5, 1], [0, 1], 400) | {"controller": {"K": 0, "law": "u = Kx"}},
        learned([0.5, 1], [0.5, 0], 1) | {"cost": {"Q": 0, "R": 0}},
    ],
    ids=["the noise misses the loop", "nothing costs anything"],
)
def test_a_degenerate_learned_loop_is_certified(problem):
    result = certkit.certify(problem)
    assert result.verdict == "certified" and "broke down" not in str(result)


@pytest.mark.parametrize("error", [np.linalg.LinAlgError, OverflowError, ZeroDivisionError])
@pytest.mark.parametrize(
    ("module", "step", "verdict"),
    [
        (one_loop, "RateSearch", "inconclusive"),
        (one_loop, "enclose_cost", "certified"),
        (stated, "offer_lower", "certified"),
    ],
)
def test_a_breakdown_loses_only_its_own_step(monkeypatch, error, module, step, verdict):
    def fail(*_):
        raise error("out of range")

    monkeypatch.setattr(module, step, fail)
    result = certkit.certify({"model": {"A": 2, "B": 1}})
    assert result.verdict == certkit.verify(result).verdict == verdict
    assert "broke down in floating point (out of range)" in str(result)
