"""Simulated noise and trajectories."""

from collections.abc import Sequence

import numpy as np

from certkit.checker.loop.channels import Channel
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx

DISTRIBUTIONS = ("ball", "two-point", "gaussian")


def in_ball(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> Array:
    """Points spread uniformly over the unit ball."""
    points = rng.standard_normal((*shape, size + 2))
    return points[..., :size] / np.linalg.norm(points, axis=-1, keepdims=True)


def white_noise(rng: np.random.Generator, shape: tuple[int, ...], size: int, distribution: str) -> Array:
    """Vectors with zero mean and unit covariance."""
    if distribution == "ball":
        return in_ball(rng, shape, size) * np.sqrt(size + 2)
    if distribution == "two-point":
        return rng.choice([-1.0, 1.0], (*shape, size))
    return rng.standard_normal((*shape, size))


def trajectories(modes: Array, noise: Array, gain: Array, start: Array, dither: Array) -> tuple[Array, Array]:
    """States (steps + 1, runs, n) and inputs (steps, runs, m) under u = Kx + dither.

    `modes` is (k + 1, n, n + m + 1): the nominal mode first, and the additive terms in the last column.
    """
    steps, runs, m = dither.shape
    n = start.shape[1]
    z = np.ones((steps + 1, runs, n + m + 1))
    z[0, :, :n] = start
    block = max(1, 100_000 // (runs * modes[0].size))
    for first in range(0, steps, block):
        for t, matrices in enumerate(modes[0] + np.tensordot(noise[first : first + block], modes[1:], 1), first):
            z[t, :, n:-1] = z[t, :, :n] @ gain.T + dither[t]
            z[t + 1, :, :n] = (matrices @ z[t, :, :, None])[..., 0]
    return z[:, :, :n], z[:-1, :, n:-1]


class _Link:
    """One side of a loop, with everything random drawn beforehand. A sample may be passed through it again."""

    def __init__(self, side: Channel, rng: np.random.Generator, shape: tuple[int, int], distribution: str) -> None:
        (steps, runs), self._side = shape, side

        def noise(sizes: list[float]) -> Array:
            if not any(sizes):
                return np.zeros((steps, 1, 1))
            draws = [white_noise(rng, shape, 1, distribution) * size for size in sizes]
            return np.concatenate(draws, axis=2)

        self.gain = 1 + noise([approx(variance) ** 0.5 for variance in side.gain_variance])
        self.additive = noise([approx(size) for size in side.noise_rms])
        self._sent, self._arrived = (np.zeros((steps + more, runs, side.width)) for more in (side.delay, 1))
        self._lost = np.zeros((steps, runs, 1), bool)
        if side.loss:
            onset = approx(side.onset(side.loss))
            chance = rng.random((steps + 1, runs, 1))
            again = onset if side.burst is None else 1 - approx(1 / side.burst)
            lost = chance[0] < approx(side.loss)
            for t in range(steps):
                self._lost[t] = lost = chance[t + 1] < np.where(lost, again, onset)

    def delayed(self, signal: Array, t: int) -> Array:
        self._sent[t + self._side.delay] = signal
        return self._sent[t]

    def delivered(self, signal: Array, t: int) -> Array:
        if not self._side.loss:
            return signal
        self._arrived[t + 1] = np.where(self._lost[t], self._arrived[t] if self._side.holds else 0, signal)
        return self._arrived[t + 1]


def loop_trajectories(
    modes: Array,
    noise: Array,
    read: Array,
    controller: Sequence[Array],
    channels: tuple[Channel, Channel],
    start: Array,
    dither: Array,
    rng: np.random.Generator,
    distribution: str,
) -> tuple[Array, Array]:
    """The states with the applied inputs, and the sensor's readings, each (steps + 1, runs, ·), of a digital loop.

    `modes` is as for `trajectories`. The sensor reads `read` @ (x, u), and the controller is (A, B, C, D) for u = +Ky.
    The dither is added to the plant's input. The controller, the delays and the held packets start at rest.
    """
    steps, runs, m = dither.shape
    n = start.shape[1]
    a, b, c, d = controller
    sensor, actuator = (_Link(side, rng, (steps + 1, runs), distribution) for side in channels)
    z = np.ones((steps + 1, runs, n + m + 1))
    readings = np.empty((steps + 1, runs, len(read)))
    z[0, :, :n], memory, through = start, np.zeros((runs, len(a))), read[:, n:]
    is_direct = through.any()
    is_delayed = any(side.delay for side in channels)
    around = np.eye(m) if is_delayed else np.linalg.inv(np.eye(m) - d @ through)

    def way_round(y: Array, t: int) -> tuple[Array, Array]:
        """What reaches the controller, and what reaches the plant."""
        readings[t] = y * sensor.gain[t] + sensor.additive[t]
        received = sensor.delivered(sensor.delayed(readings[t], t), t)
        u = actuator.delayed(actuator.delivered(memory @ c.T + received @ d.T, t), t)
        return received, (u + actuator.additive[t]) * actuator.gain[t]

    for t in range(steps + 1):
        y = z[t, :, :n] @ read[:, :n].T
        received, u = way_round(y, t)
        z[t, :, n:-1] = u = (u + dither[t] if t < steps else u) @ around.T
        if is_direct:
            received, _ = way_round(y + u @ through.T, t)
        memory = memory @ a.T + received @ b.T
        if t < steps:
            moves = z[t] @ modes.transpose(0, 2, 1)
            z[t + 1, :, :n] = moves[0] + np.einsum("rk,krn->rn", noise[t], moves[1:])
    return z[:, :, :-1], readings
