"""The audit's false alarms on logs that obey the assumptions, and how often it notices ones that do not."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

import certkit
from benchmarks.measure import table
from benchmarks.pendulum import learning
from certkit.identification.sampling import in_ball, trajectories
from certkit.numerics.arrays import Array

STEPS = 2000
MEAN = np.array([0.2, -0.1, 0.25])
MODES = np.zeros((4, 2, 4))
MODES[0, :, :3] = [[1, 0.05, 0], [0.49, 0.98, 0.05]]
MODES[1, 1, 0] = 0.4
MODES[2, 1, 1] = 0.3
MODES[3, 1, 2] = 0.06
Noise = Callable[[np.random.Generator], Array]


def ball(rng: np.random.Generator) -> Array:
    return MEAN + 0.6 * in_ball(rng, (STEPS,), 3)


def rare(chance: float) -> Noise:
    return lambda rng: np.where(rng.random((STEPS, 1)) < chance, [0.6, 0.5, -0.6], MEAN / 4)


def sticky(chance: float) -> Noise:
    """The noise keeps its last value with this chance, which is then its correlation at lag one."""
    return lambda rng: ball(rng)[np.maximum.accumulate(np.arange(STEPS) * (rng.random(STEPS) > chance))]


def shifting(size: float) -> Noise:
    return lambda rng: ball(rng) - size * np.outer(np.arange(STEPS) > STEPS // 2, [0, 0, 1])


def objects(noise: Noise, seed: int) -> bool:
    """Whether the audit objects to a run of the pendulum under this noise."""
    rng = np.random.default_rng(seed)
    x, u = trajectories(
        MODES, noise(rng)[:, None], np.array([[-16.6, -5]]), np.zeros((1, 2)), rng.uniform(-2, 2, (STEPS, 1, 1))
    )
    return bool(certkit.identify(learning(np.hstack([x[:-1, 0], u[:, 0]]))).objections)


def offset_problem(seed: int, offset: float, error: float) -> dict[str, Any]:
    """x⁺ = −x/2 + (1 + w/2) u for 50,000 steps, logged by a sensor that reads too high."""
    rng = np.random.default_rng(seed)
    u = rng.choice([-1, 1], 50_000) * rng.uniform(0.5, 1, 50_000)
    x = lfilter([0, 1], [1, 0.5], (1 + rng.uniform(-1, 1, 50_000) / 2) * u)
    data = {"files": [{"x1": x + offset, "u1": u}], "measurement_error": {"x1": error}}
    return {"model": {"A": -0.5, "B": 1, "modes": [{"B": 0.5}]}, "noise": {"bound": 1}, "data": data}


def offset_table() -> None:
    rows = []
    for offset in (0.009, 0.015):
        found = [" ".join(certkit.identify(offset_problem(seed, offset, 0.01)).objections) for seed in range(10)]
        counts = sum(map(bool, found)), sum("operating point" in words for words in found)
        rows.append((offset, *(f"{count} of {len(found)}" for count in counts)))
    table(["Sensor offset, with a declared error of 0.01", "Objections", "An offset is suspected"], rows)


def main() -> None:
    cases: list[tuple[str, Noise, int]] = [
        ("Independent, uniform in a ball", ball, 1000),
        ("Independent, an outlier in 3% of steps", rare(0.03), 1000),
        ("Independent, an outlier in 0.3% of steps", rare(0.003), 1000),
        *((f"Correlation {chance} at lag one", sticky(chance), 100) for chance in (0.1, 0.2, 0.3)),
        *((f"One mean shifts by {size} halfway", shifting(size), 100) for size in (0.05, 0.1, 0.2)),
    ]
    rows = [(words, f"{sum(objects(noise, seed) for seed in range(runs))} of {runs:,}") for words, noise, runs in cases]
    table([f"Noise in {STEPS:,} steps of the pendulum", "Objections"], rows)
    offset_table()
