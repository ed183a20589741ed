"""Simulated rigs whose real dynamics exceed the form that is stated for them, with their logs and PI controllers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import cont2discrete, lfilter

from certkit.numerics.arrays import Array

ROWS = 4_000
ARX = {"na": 2, "nb": 1, "nk": [1, 12]}
Random = np.random.Generator


class Design(NamedTuple):
    """In units of samples. The plant has these lags and this delay, behind a non-linearity whose largest slope is 1.

    `resonance` is a mode's frequency and damping, and that of the zeros beside it as a share of the frequency. The
    input holds each level for `hold` samples on average. `gusts` is the size of a disturbance that the plant filters.
    `lead` is the time constant of a zero, and `easing` that of three lags that round the steps. `noise` scales errors.
    """

    lags: tuple[float, ...]
    delay: int
    resonance: tuple[float, float, float] | None = None
    shape: Callable[[Array], Array] = lambda u: u
    smoothing: int = 8
    hold: float = 15
    dither: float | None = None
    is_binary: bool = False
    gusts: float = 0
    lead: float = 0
    easing: float = 0
    noise: float = 1


class Rig(NamedTuple):
    """y = num / den u in powers of 1/z. The controller is gain × (1 + (1/reset) z/(z − 1))."""

    design: Design
    num: Array
    den: Array
    reset: float

    def is_stable(self, gain: float) -> bool:
        loop = np.convolve(self.den, [1, -1]) + gain * np.convolve(self.num, [1 + 1 / self.reset, -1])
        return bool(np.abs(np.roots(loop)).max() < 1)

    def critical_gain(self) -> float:
        """The least at which the real loop is unstable."""
        low = 1e-3
        while self.is_stable(low * 1.2):
            low *= 1.2
        high = low * 1.2
        for _ in range(12):
            low, high = (middle, high) if self.is_stable(middle := (low + high) / 2) else (low, middle)
        return high

    def log(self, rng: Random, rows: int = ROWS) -> dict[str, Array]:
        """Under random steps, which may be the dither of a closed loop at a quarter of the critical gain."""
        steps = rng.uniform(-1, 1, rows)[np.cumsum(rng.random(rows) < 1 / self.design.hold) % rows]
        steps = np.sign(steps) if self.design.is_binary else steps
        for _ in range(3 if self.design.easing else 0):
            steps = lfilter([1], [1 + self.design.easing, -self.design.easing], steps)
        size = lfilter(self.num, self.den, steps).std() * self.design.noise
        drift = lfilter([1], [1, -0.999], rng.standard_normal(rows)) * size * rng.uniform(0.0005, 0.003)
        noise = size * rng.uniform(0.001, 0.01)
        grid = size * rng.uniform(0.002, 0.02)
        errors = drift + noise * rng.standard_normal(rows)
        gusts = lfilter([1], self.den, rng.standard_normal(rows))
        errors += gusts * self.design.gusts * size / gusts.std()
        if self.design.dither is None:
            u = steps
            y = lfilter(self.num, self.den, self.design.shape(steps)) + errors
            return {"u": u, "y": 20 + np.round(y / grid) * grid}
        law = self.critical_gain() / 4 * np.array([1 + 1 / self.reset, -1])
        loop = np.convolve(self.den, [1, -1]) + np.convolve(self.num, law)
        dither = self.design.dither * steps
        y = lfilter(np.convolve(self.num, [1, -1]), loop, dither) + lfilter(
            np.convolve(self.den, [1, -1]), loop, errors
        )
        return {"u": dither - lfilter(law, [1, -1], y), "y": 20 + y}

    def problem(self, log: Any, gain: float) -> dict[str, Any]:
        return {
            "model": {"outputs": ["y"], "inputs": ["u"], "arx": ARX},
            "data": {"files": [log], "smoothing": self.design.smoothing},
            "controller": {
                "num": [f"{gain * (1 + 1 / self.reset):.6g}", f"{-gain:.6g}"],
                "den": [1, -1],
                "law": "u = -Ky",
            },
        }


def built(design: Design) -> Rig:
    num, den = np.ones(1), np.ones(1)
    for lag in design.lags:
        den = np.convolve(den, [lag, 1])
    if design.resonance:
        frequency, damping, zeros = design.resonance
        den = np.convolve(den, [frequency**-2, 2 * damping / frequency, 1])
        num = np.array([(zeros * frequency) ** -2, 2 * damping / (zeros * frequency), 1]) if zeros else num
    num = np.convolve(num, [design.lead, 1]) if design.lead else num
    (numerator,), denominator, _ = cont2discrete((num, den), 1.0)
    late = np.zeros(design.delay)
    return Rig(
        design, np.concatenate([late, numerator]), np.concatenate([denominator, late]), max(2.0, max(design.lags))
    )


def _plain(rng: Random) -> Design:
    return Design((rng.uniform(30, 100), rng.uniform(5, 20)), int(rng.integers(0, 5)))


def _extra_lag(rng: Random) -> Design:
    design = _plain(rng)
    return design._replace(lags=(*design.lags, rng.uniform(1, 4)))


def _resonance(rng: Random) -> Design:
    return _plain(rng)._replace(resonance=(rng.uniform(0.4, 1.5), rng.uniform(0.05, 0.4), 0))


def _curved_input(rng: Random) -> Design:
    bend = rng.uniform(0.3, 1)
    return _plain(rng)._replace(shape=lambda u: np.tanh(bend * u) / bend)


def _fast(rng: Random) -> Design:
    lags = rng.uniform(1, 6), rng.uniform(0.5, 2), rng.uniform(0.1, 0.5)
    smoothing = int(rng.choice([12, 20, 32]))
    hold = rng.uniform(1, 30)
    gusts = rng.uniform(0, 0.5)
    return Design(lags, int(rng.integers(0, 4)), smoothing=smoothing, hold=hold, gusts=gusts)


def _slow_resonance(rng: Random) -> Design:
    zeros = rng.choice([0, rng.uniform(0.8, 0.95), rng.uniform(1.05, 1.3)])
    return _plain(rng)._replace(resonance=(rng.uniform(0.05, 0.3), rng.uniform(0.01, 0.1), zeros))


def _hidden_resonance(rng: Random) -> Design:
    design = _plain(rng)._replace(resonance=(rng.uniform(0.4, 1.2), 10 ** rng.uniform(-2.7, -1.7), 0))
    return design._replace(smoothing=int(rng.choice([8, 16])), hold=rng.uniform(15, 60))


def _dead_zone(rng: Random) -> Design:
    width = rng.uniform(0.1, 0.7)
    return _plain(rng)._replace(shape=lambda u: u - np.clip(u, -width, width))


def _dead_zone_and_two_levels(rng: Random) -> Design:
    return _dead_zone(rng)._replace(is_binary=True)


def _slow_input(rng: Random) -> Design:
    design = _plain(rng)
    lags = (*design.lags, *rng.uniform(1, 5, 2))
    lead = rng.choice([0, rng.uniform(-8, 8)])
    return design._replace(lags=lags, lead=lead, easing=rng.uniform(3, 20), noise=10 ** rng.uniform(-4, 0))


def _little_excitation(rng: Random) -> Design:
    dither = 0.0 if rng.random() < 0.15 else 10 ** rng.uniform(-2.5, -0.5)
    return _extra_lag(rng)._replace(dither=dither)


USUAL = {"An extra lag": _extra_lag, "A resonance": _resonance, "A curved input": _curved_input}
HARD = {
    "Fast, and smoothed too much": _fast,
    "A slow resonance": _slow_resonance,
    "A sharp resonance that smoothing hides": _hidden_resonance,
    "A dead zone": _dead_zone,
    "A dead zone, and an input of two levels": _dead_zone_and_two_levels,
    "Two more lags, a zero, and a slow input": _slow_input,
    "Closed loop, little or no dither": _little_excitation,
}
