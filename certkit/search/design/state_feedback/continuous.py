"""A continuous LQR problem with Itô noise as a discrete one that has the same cost matrix.

With f = (Ax + Bu) / speed, let the state be x − f and its next value x + f. The change of a quadratic form between the
two is 2 / speed times its drift, so the two problems have the same inequalities, up to a change of variables.
"""

from contextlib import suppress

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import block, identity
from certkit.checker.loop.moments import padded
from certkit.numerics.arrays import Array, symmetric_part
from certkit.numerics.rational import decimal, floats, submatrix
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.one_plant.operator import Operator


def natural_speed(mean: Array, h: Array) -> float:
    """A rate of change in the middle of the optimal loop's poles, and clear of the plant's own."""
    n, sizes = len(mean), np.zeros(1)
    a, b = mean[:, :n], mean[:, n:]
    with suppress(np.linalg.LinAlgError):
        sizes = np.abs(np.linalg.eigvals(np.block([[a, -b @ np.linalg.pinv(h[n:, n:]) @ b.T], [-h[:n, :n], -a.T]])))
    speed = float(np.sqrt(max(sizes.min(), 1e-6 * sizes.max()) * sizes.max())) or 1.0
    poles = np.linalg.eigvals(a)
    return max((speed * x for x in (1.0, 1.3, 0.7, 1.9, 0.45)), key=lambda x: min(np.abs(poles / x - 1).min(), 0.25))


def cayley(parts: Array, h: Array, speed: float) -> Dynamics:
    """`parts` holds the drift [A, B], and then the matrices that independent white noises multiply."""
    n, width = parts[0].shape
    x, f = np.eye(n, width), parts[0] / speed
    back = np.linalg.inv(np.vstack([x - f, np.eye(width)[n:]]))
    factors = np.concatenate([[x + f], parts[1:] * np.sqrt(2 / speed)]) @ back
    return Dynamics(factors, np.ones(len(parts)), symmetric_part(back.T @ h @ back) * 2 / speed, np.eye(n))


def gain_from_cayley(gain: Array, mean: Array, speed: float) -> Array:
    """The gain on x that does what this one does on x − f."""
    n, f = len(mean), gain @ mean / speed
    return np.linalg.solve(np.eye(len(gain)) + f[:, n:], gain - f[:, :n])


def exact_cayley(generator: Operator, h: fmpq_mat, decay: fmpq) -> tuple[Operator, fmpq_mat]:
    """The same in exact arithmetic, for a member as the checker gives it, with its poles moved right by the decay."""
    x, mean, *modes = generator.modes
    n = x.nrows()
    width = x.ncols()
    mean = mean + x * decay
    speed = decimal(natural_speed(floats(mean), floats(h)), 2)
    noises = range(2, len(generator.modes))
    back = block([[x - mean / speed], [submatrix(identity(width), range(n, width), range(width))]]).inv()
    moments = padded(identity(1), submatrix(generator.w, noises, noises) * (2 / speed))
    operator = Operator(moments, [mode * back for mode in (x + mean / speed, *modes)], width)
    return operator, back.transpose() * h * back * (2 / speed)
