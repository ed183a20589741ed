"""Witnesses for all the plants of one delay, from the Riccati equation of the small-gain theorem.

With d in units of the set's size it reads γP = Σ aᵀRa + cᵀc + εI, where R = P + Pb (I − bᵀPb)⁻¹ bᵀP. It is solved in
coordinates in which d excites every direction alike, since the lags of a fast log are nearly equal.
"""

from math import ceil, log10
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import block_diag, solve_discrete_are

from certkit.identification.measured.feedback import Closed, angles_for, responses
from certkit.numerics.arrays import BREAKDOWNS, Array, symmetric_part
from certkit.numerics.rational import exact, exact_matrix, on_grid, rescaled
from certkit.numerics.stein import SignedMap

# The share of the small-gain condition that is given up for strict inequalities, twice over.
ROOM = 5e-4
# A direction that d excites less than this is scaled as if it did, which bounds the change of coordinates.
WEAKEST_DIRECTION = 1e-5
# Newton's method converges quadratically. If it needs more steps, there is no solution.
NEWTON_STEPS = 25


def carried_back(form: Array, t: Array, error: float) -> fmpq_mat:
    """Tᵀ form T in short decimals, whose rounding changes the form by less than the error."""
    powers = np.ceil(np.log10(np.linalg.norm(np.linalg.inv(t), axis=1))).astype(int).tolist()
    whole = exact_matrix(t).transpose() * exact_matrix(symmetric_part(form)) * exact_matrix(t)
    rounded = on_grid(rescaled(whole, powers, powers), ceil(log10(len(t) ** 2 / error)))
    return rescaled(rounded, [-e for e in powers], [-e for e in powers])


class RiccatiSolution(NamedTuple):
    """A witness in doubles.

    `slack` is the least eigenvalue of the inequality, `b` takes d to the state, and `size` is Ω as it was used.
    """

    p: Array
    r: Array
    b: Array
    size: Array
    slack: float


class BoundedInput(NamedTuple):
    """A further input w, which adds bw to the next state and zw to the regressor, and has |w| ≤ |cξ + dw|."""

    b: Array
    z: Array
    c: Array
    d: Array


class SmallGain:
    """One loop. `outputs` and `regressors` whiten S* and G, and every Ω is given in those units of the outputs."""

    def __init__(self, closed: Closed, outputs: Array, regressors: Array, port: BoundedInput | None = None) -> None:
        self._copies = np.eye(closed.copies)
        self._outputs = outputs
        e = closed.e @ np.kron(self._copies, np.linalg.inv(outputs))
        n = len(closed.e)
        port = port or BoundedInput(
            np.zeros((n, 0)), np.zeros((closed.z.shape[1], 0)), np.zeros((0, n)), np.zeros((0, 0))
        )
        self._t = t = _coordinates(closed, np.hstack([e, port.b]))
        back, k = np.linalg.inv(t), len(port.d)
        self._a = t @ closed.a @ back
        self._e = t @ e
        self._w = t @ port.b
        self._mean = np.tensordot(closed.mean, self._a, 1)

        # The inequality is on ξ followed by w.
        def beside(branches: Array, part: Array) -> Array:
            return np.concatenate([branches, np.broadcast_to(part, (len(branches), *part.shape))], axis=2)

        c = np.kron(self._copies, regressors) @ beside(closed.z @ back, port.z)
        seen = np.hstack([port.c @ back, port.d])
        self._weight = (c.mT @ c).sum(axis=0) + seen.T @ seen - np.diag([0.0] * n + [1.0] * k)
        self._step = SignedMap(beside(self._a, self._w))
        self._angles = angles_for(self._mean, 12)
        self._peaks: dict[float, float] = {}

    def solve(self, omega: Array, gamma: float, stable: bool) -> RiccatiSolution | None:
        """A P that shows the rate of every plant to be below γ if `stable`, and otherwise above it."""
        values, vectors = np.linalg.eigh(omega)
        values = values.clip(0) * (1 + 2 * ROOM) + 1e-6 * max(1, values[-1])
        b = self._e @ np.kron(self._copies, vectors * np.sqrt(values))
        try:
            spare = ROOM * min(1, gamma / (max(values[-1], self._w.any()) * self._peak(gamma)))
            q = self._weight + spare * np.eye(len(self._weight))
            p = self._by_pencil(b, q, gamma) if len(self._a) == 1 else self._by_newton(b, q, gamma, spare)
            r = p + p @ b @ _worst(p, b)
            slack = np.linalg.eigvalsh(np.pad(gamma * p, (0, len(q) - len(p))) - self._step(r) - self._weight)[0]
        except BREAKDOWNS:
            return None
        if slack > spare / 4 and (np.linalg.eigvalsh(p)[0] > 0) == stable:
            return RiccatiSolution(p, r, b, (vectors * values) @ vectors.T, slack)
        return None

    def witness(self, found: RiccatiSolution) -> dict[str, Any]:
        """The unknowns of the checker's inequalities, with `v` if P is indefinite."""
        p, r, b, size, slack = found
        reach = 1 + np.linalg.norm(self._step(np.eye(len(p))), 2)
        extra = min(slack / (2 * reach), ROOM)
        error = extra / (8 * (1 + np.linalg.norm(b, 2) ** 2))
        inputs = np.kron(self._copies, np.linalg.inv(np.linalg.cholesky(size)) @ self._outputs)
        return {
            "P": carried_back(p, self._t, error),
            "R": carried_back(r + extra * np.eye(len(p)), self._t, error),
            "S": carried_back(np.eye(len(inputs)) * (1 + ROOM), inputs, ROOM / 8),
            **{f"multiplier{copy}": fmpq_mat([[1]]) for copy in range(len(self._copies))},
            **self._falling(p),
        }

    def growth_witness(self) -> dict[str, Any]:
        """P and v for the central plant alone, if it is unstable."""
        p = self._step.solve(np.eye(self._step.size))
        reach = 1 + np.linalg.norm(self._step(np.eye(len(p))), 2)
        return {"P": carried_back(p, self._t, 0.1 / reach), **self._falling(p)}

    def _falling(self, p: Array) -> dict[str, list[fmpq]]:
        values, vectors = np.linalg.eigh(p)
        if values[0] > 0:
            return {}
        back = np.linalg.inv(self._t)
        places = ceil(log10(30 * len(p) * np.linalg.cond(back / np.linalg.norm(back, axis=1)[:, None])))
        places += ceil(log10(np.abs(values).max() / -values[0]) / 2)
        steps = [fmpq(10) ** (int(np.floor(np.log10(size))) - places) for size in np.linalg.norm(back, axis=1)]
        return {"v": [(exact(x) / step).round() * step for x, step in zip(back @ vectors[:, 0], steps)]}

    def _peak(self, gamma: float) -> float:
        """Roughly the largest squared gain from d to the state."""
        if gamma not in self._peaks:
            found = responses(self._mean / np.sqrt(gamma), np.hstack([self._e, self._w]), np.exp(1j * self._angles))
            self._peaks[gamma] = float(np.square(np.abs(found)).sum(axis=(1, 2)).max())
        return self._peaks[gamma]

    def _by_pencil(self, b: Array, q: Array, gamma: float) -> Array:
        """A port comes only with γ = 1."""
        n, p = b.shape
        a = self._a[0] / np.sqrt(gamma)
        inputs = np.hstack([self._w, b])
        cross = np.hstack([q[:n, n:], np.zeros((n, p))])
        weight = symmetric_part(block_diag(q[n:, n:], -np.eye(p)))
        return solve_discrete_are(a, inputs, symmetric_part(q[:n, :n]) / gamma, weight, s=cross, balanced=False)

    def _by_newton(self, b: Array, q: Array, gamma: float, spare: float) -> Array:
        """Each step lets d answer the last P in the worst way, and solves for the P of that loop."""
        p = np.zeros_like(q)
        for _ in range(NEWTON_STEPS):
            d = _worst(p, b) @ self._a
            p = SignedMap(self._a + b @ d).solve(q - (d.mT @ d).sum(axis=0), gamma)
            if np.linalg.norm(gamma * p - self._step(p + p @ b @ _worst(p, b)) - q) < spare / 4:
                break
        return p


def _worst(p: Array, b: Array) -> Array:
    """(I − bᵀPb)⁻¹ bᵀP. Raises `LinAlgError` unless the bracket is positive definite."""
    inner = np.eye(b.shape[1]) - b.T @ p @ b
    np.linalg.cholesky(inner)
    return np.linalg.solve(inner, b.T @ p)


def _coordinates(closed: Closed, e: Array) -> Array:
    """T for which Tξ has about unit covariance under white d. The integral over frequency serves unstable loops too."""
    mean, pushes = np.tensordot(closed.mean, closed.a, 1), e
    angles = angles_for(mean, 40)
    points = np.exp(0.5j * (angles[1:] + angles[:-1])) * (1 + 1e-9)
    shares = np.sqrt(np.diff(angles) / np.pi)
    # What is random in a step pushes the state in directions that the mean loop never takes.
    for _ in range(3 if len(closed.a) > 1 else 1):
        found = responses(mean, pushes, points) * shares[:, None, None]
        root = _narrowed(np.hstack([*found.real, *found.imag, np.zeros_like(mean)]))
        pushes = _narrowed(np.hstack([e, *((closed.a - closed.mean[:, None, None] * mean) @ root)]))
    sizes = np.linalg.norm(root, axis=1)
    sizes = np.where(sizes > 1e-30 * sizes.max(), sizes, sizes.max())
    vectors, values, _ = np.linalg.svd(root / sizes[:, None])
    return (vectors / values.clip(WEAKEST_DIRECTION)).T / sizes


def _narrowed(root: Array) -> Array:
    """A square matrix with the same product with its transpose."""
    return np.array(np.linalg.qr(root.T, mode="r")).T
