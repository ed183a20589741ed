"""The mean of one loop of the family as a linear system in doubles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm, matrix_balance, schur

from certkit.numerics.arrays import Array
from certkit.report.plots.doubles import Complex

_POINTS = 300


@dataclass(frozen=True)
class MeanLoop:
    """ξ⁺, or dξ/dt, is aξ + bd, for a disturbance d at one signal. That signal `u` and `y` act on (ξ, d).

    `dt` is None in an analogue loop, and 1 in a digital one without a time base. `label` holds none of the user's text.
    """

    a: Array
    b: Array
    u: Array
    y: Array
    dt: float | None
    label: str
    words: str
    # The longest delay in the plant, in seconds.
    dead_time: float = 0.0

    def poles(self) -> Complex:
        return np.linalg.eigvals(self.a).astype(complex)

    def broken(self) -> tuple[Array, Array, Array, float]:
        """A, B, C and D of the loop gain L at the signal, with all others closed. There, d = (1 + L)u."""
        c, direct = self.u[0, :-1], self.u[0, -1]
        b = self.b[:, 0] / direct
        return self.a - np.outer(b, c), b, -c / direct, 1 / direct - 1

    @cached_property
    def _triangular(self) -> tuple[Complex, Complex, Complex, float]:
        """`broken`, in a basis in which A is upper triangular."""
        a, b, c, d = self.broken()
        a, scale = matrix_balance(a)
        upper, basis = schur(a, output="complex")
        return upper, basis.conj().T @ np.linalg.solve(scale, b), c @ scale @ basis, d

    def loop_gain(self, frequencies: Array) -> Complex:
        """At frequencies in radians, by back substitution for all of them at once."""
        upper, b, c, d = self._triangular
        points = 1j * frequencies if self.dt is None else np.exp(1j * frequencies * self.dt)
        states = np.zeros((len(b), len(points)), complex)
        for i in reversed(range(len(b))):
            states[i] = (b[i] + upper[i, i + 1 :] @ states[i + 1 :]) / (points - upper[i, i])
        return d + c @ states

    def speeds(self, poles: Complex) -> Complex:
        """Poles as those of a continuous system, without those of pure delays."""
        return poles if self.dt is None else (np.log(poles[np.abs(poles) > 1e-6]) / self.dt).astype(complex)

    def corners(self) -> Complex:
        """The speeds of the open and of the closed loop's poles."""
        return self.speeds(np.concatenate([self.poles(), np.linalg.eigvals(self.broken()[0])]))

    def step_response(self, duration: float) -> tuple[Array, Array, Array]:
        """Times, and y and u at them, after a unit step in the disturbance."""
        size, inputs = self.b.shape
        whole = np.block([[self.a, self.b], [np.zeros((inputs, size)), np.eye(inputs) * (self.dt is not None)]])
        if self.dt is None:
            interval, count = duration / _POINTS, _POINTS
            step = expm(whole * interval)
        else:
            samples = max(12, int(duration / self.dt))
            stride = -(-samples // _POINTS)
            interval = stride * self.dt
            count = samples // stride
            step = np.linalg.matrix_power(whole, stride)
        states = [np.eye(size + inputs)[size]]
        for _ in range(count):
            states.append(step @ states[-1])
        return np.arange(count + 1) * interval, np.array(states) @ self.y.T, np.array(states) @ self.u.T
