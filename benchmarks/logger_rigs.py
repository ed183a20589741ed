"""Simulated process rigs under a PI or PID, logged as loggers really do it. Units and sample times are random."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import butter, filtfilt, lfilter

from benchmarks.rigs import Random
from certkit.numerics.arrays import Array

ROWS = 1_500
# A good controller has at least these margins with the real plant, in dB and in degrees.
GOOD_MARGINS = (10, 50)
_Z = np.exp(-1j * np.geomspace(1e-4, np.pi, 3_000))


class Process(NamedTuple):
    """y = num / den u, and the controller is gain × law_num / law_den, all in powers of 1/z and units of samples.

    `pid` holds the same controller at a gain of 1, and `slowest` is the plant's longest time constant.
    """

    num: Array
    den: Array
    law_num: Array
    law_den: Array
    pid: dict[str, float]
    slowest: float

    @staticmethod
    def drawn(rng: Random) -> "Process":
        """Two or three lags, and a dead time that is no whole number of samples."""
        slowest = np.exp(rng.uniform(np.log(12), np.log(60)))
        lags = np.array([slowest, slowest * rng.uniform(0.05, 0.35), slowest * rng.uniform(0.01, 0.04)])
        lags = lags[: rng.choice([2, 3, 3])]
        dead_time = rng.uniform(0.5, 5)
        shares = [np.prod(lag / (lag - np.delete(lags, i))) for i, lag in enumerate(lags)]
        step = 1 - np.exp(-np.maximum(np.arange(16) - dead_time, 0)[:, None] / lags) @ shares
        den = np.poly(np.exp(-1 / lags))
        num = np.convolve(np.diff(step, prepend=0), den)[: int(dead_time) + len(lags) + 2]
        num[: int(dead_time) + 1] = 0
        pid = {"kp": 1.0, "ki": 1 / (slowest * rng.uniform(0.7, 1.2))}
        law_num = np.array([1 + pid["ki"] / 2, pid["ki"] / 2 - 1])
        law_den = np.array([1.0, -1])
        if rng.random() < 0.4:
            pid |= {"kd": 0.7 * lags[1], "tf": max(0.6, 0.1 * lags[1])}
            lag = np.array([1 + 2 * pid["tf"], 1 - 2 * pid["tf"]])
            law_num = np.convolve(law_num, lag) + 2 * pid["kd"] * np.convolve([1, -1], law_den)
            law_den = np.convolve(law_den, lag)
        return Process(num, den, law_num, law_den, pid, slowest)

    def closed(self, gain: float) -> Array:
        return np.polynomial.polynomial.polyadd(
            np.convolve(self.den, self.law_den), gain * np.convolve(self.num, self.law_num)
        )

    def critical_gain(self) -> float:
        return _edge(lambda gain: np.abs(np.roots(self.closed(gain))).max() < 1)

    def phase_margin(self, gain: float) -> float:
        at = [np.polyval(part[::-1], _Z) for part in self[:4]]
        loop = gain * at[0] / at[1] * at[2] / at[3]
        return 180 + float(np.degrees(np.unwrap(np.angle(loop))[np.abs(loop) >= 1].min(initial=0)))

    def good_gain(self) -> float:
        decibels, degrees = GOOD_MARGINS
        return min(self.critical_gain() / 10 ** (decibels / 20), _edge(lambda gain: self.phase_margin(gain) >= degrees))

    def steps(self, rng: Random, rows: int = ROWS) -> Array:
        hold = self.slowest * rng.uniform(0.4, 1)
        edges = np.cumsum(np.maximum(2, rng.uniform(0.3, 1.7, rows) * hold))
        return rng.uniform(-1, 1, rows)[np.searchsorted(edges, np.arange(rows))]

    def answer(self, rng: Random, u: Array, noise: float | None = None) -> Array:
        """The output, with white noise of this share of its deviation."""
        y = lfilter(self.num, self.den, u)
        return y + (rng.uniform(0.003, 0.02) if noise is None else noise) * y.std() * rng.standard_normal(len(y))


def _edge(holds: Callable[[float], Any]) -> float:
    """The least gain at which a test begins to fail."""
    low = 0.05
    while holds(low * 1.3):
        low *= 1.3
    high = low * 1.3
    for _ in range(14):
        low, high = (middle, high) if holds(middle := (low + high) / 2) else (low, middle)
    return low


def plain(rig: Process, rng: Random) -> tuple[Array, Array]:
    return (u := rig.steps(rng)), rig.answer(rng, u)


def drifting(rig: Process, rng: Random) -> tuple[Array, Array]:
    """A ramp of up to three deviations of the output, and a random walk of up to one."""
    u, y = plain(rig, rng)
    ramp = np.linspace(0, rng.choice([-1, 1]) * rng.uniform(1, 3), len(y))
    walk = np.cumsum(rng.standard_normal(len(y))) * rng.uniform(0.2, 1) / np.sqrt(len(y))
    return u, y + y.std() * (ramp + walk)


def spiky(rig: Process, rng: Random) -> tuple[Array, Array]:
    u, y = plain(rig, rng)
    count = rng.integers(2, 9)
    y[rng.choice(len(y), count, replace=False)] += y.std() * rng.choice([-1, 1], count) * rng.uniform(1, 10, count)
    return u, y


def noisy(rig: Process, rng: Random) -> tuple[Array, Array]:
    return (u := rig.steps(rng)), rig.answer(rng, u, 0.1)


def input_late(rig: Process, rng: Random) -> tuple[Array, Array]:
    u, y = plain(rig, rng)
    return np.append(0, u[:-1]), y


def input_filtered(rig: Process, rng: Random) -> tuple[Array, Array]:
    """By a moving average of 2 to 10 rows, or by a lag with the same mean delay."""
    u, y = plain(rig, rng)
    width = rng.integers(2, 11)
    pole = (width - 1) / (width + 1)
    return lfilter(*((np.ones(width), width) if rng.random() < 0.6 else ([1 - pole], [1, -pole])), u), y


def output_cleaned(rig: Process, rng: Random) -> tuple[Array, Array]:
    """Forward and backward, by a Butterworth filter or a moving average."""
    u, y = plain(rig, rng)
    width = rng.integers(4, 13)
    return u, filtfilt(*(butter(rng.integers(2, 5), 1 / width) if rng.random() < 0.7 else (np.ones(width), width)), y)


def compressed(rig: Process, rng: Random) -> tuple[Array, Array]:
    """A historian keeps a point when the output has moved by 1 to 5% of its range, and draws lines between them."""
    u, y = plain(rig, rng)
    band, kept = rng.uniform(0.01, 0.05) * np.ptp(y), [0]
    for t in range(1, len(y)):
        kept += [t] * bool(abs(y[t] - y[kept[-1]]) > band or t == len(y) - 1)
    return u, np.interp(np.arange(len(y)), kept, y[kept])


def doublets(rig: Process, rng: Random) -> tuple[Array, Array]:
    """The input is logged before a limiter, which the real loop does not reach in service."""
    u = np.repeat([0.0, 1, -1, 0, 1, -1, 0], int(rig.slowest * rng.uniform(3, 5)))
    limit = rng.uniform(0.4, 0.8)
    return u, rig.answer(rng, u.clip(-limit, limit))


def closed_loop(rig: Process, rng: Random, steps: float = 1, load: float = 0.05) -> tuple[Array, Array]:
    """Under 0.7 of the good controller, with steps of the set-point and a wandering load at the input."""
    gain = 0.7 * rig.good_gain()
    pushes = lfilter([1], [1, -np.exp(-1 / (rig.slowest * rng.uniform(0.5, 3)))], rng.standard_normal(ROWS))
    errors = lfilter(rig.num, rig.den, load * pushes / pushes.std()) + 0.003 * rng.standard_normal(ROWS)
    wanted = steps * rig._replace(slowest=3 * rig.slowest).steps(rng)
    u = lfilter(gain * np.convolve(rig.law_num, rig.den), rig.closed(gain), wanted - errors)
    return u, lfilter(rig.num, rig.den, u) + errors


def routine(rig: Process, rng: Random) -> tuple[Array, Array]:
    return closed_loop(rig, rng, 10 ** rng.uniform(-2, -0.7), 1)


def step_at_start(rig: Process, rng: Random) -> tuple[Array, Array]:
    u = (np.arange(int(rig.slowest * rng.uniform(10, 16))) >= rng.integers(1, 6)) * 1.0
    return u, rig.answer(rng, u)


KINDS: dict[str, Callable[[Process, Random], tuple[Array, Array]]] = {
    "Plain": plain,
    "Drifting": drifting,
    "Spiky": spiky,
    "10% noise": noisy,
    "Closed loop, large steps": closed_loop,
    "Closed loop, routine": routine,
    "Input one row late": input_late,
    "Input filtered": input_filtered,
    "Output cleaned": output_cleaned,
    "Output compressed": compressed,
    "Doublets before a limiter": doublets,
    "One step, at the start": step_at_start,
}


class Logged(NamedTuple):
    """A log in the user's units, to six digits. `unit` takes a gain to those units."""

    rig: Process
    columns: dict[str, Array]
    dt: float
    unit: float

    @staticmethod
    def drawn(kind: Callable[[Process, Random], tuple[Array, Array]], seed: Any) -> "Logged":
        rng = np.random.default_rng(seed)
        rig = Process.drawn(rng)
        sizes = 10 ** rng.uniform(-2, 3, 2)
        offsets = rng.uniform(0, 5, 2)
        signals = zip("uy", kind(rig, rng), sizes, offsets)
        columns = {name: (size * (x + offset)).round(5 - int(np.log10(size))) for name, x, size, offset in signals}
        return Logged(rig, columns, float(rng.choice([0.001, 0.01, 0.25, 1, 5])), sizes[0] / sizes[1])

    def signals(self) -> dict[str, Any]:
        """All that `identify` needs."""
        return {"model": {"outputs": ["y"], "inputs": ["u"], "dt": self.dt}, "data": {"files": [self.columns]}}

    def controller(self, gain: float) -> dict[str, Any]:
        size = gain * self.unit
        scales = {"kp": size, "ki": size / self.dt, "kd": size * self.dt, "tf": self.dt}
        pid = {key: f"{value * scales[key]:.6g}" for key, value in self.rig.pid.items()}
        return {"pid": pid, "method": "tustin", "law": "u = -Ky"}

    def problem(self, proposal: Any, gain: float, extra_sample: bool = True) -> dict[str, Any]:
        """With the lines that `identify` proposed."""
        stated = self.signals()
        return {
            "model": stated["model"] | {"arx": proposal.arx},
            "data": stated["data"] | proposal.data,
            "controller": self.controller(gain),
        } | ({"actuator": proposal.actuator} if extra_sample else {})
