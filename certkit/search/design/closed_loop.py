"""The cost of one controller on one open loop, and its gradient.

A controller is one matrix [D, C; B, A], from its reading and its state to its command and its next state.
"""

from contextlib import suppress
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from certkit.numerics.arrays import BREAKDOWNS, Array
from certkit.numerics.stein import cayley_factors
from certkit.search.design.moments import MomentEquations
from certkit.search.design.open_loop import OpenLoop

# What one evaluation costs however small the loop, in floating-point operations.
OVERHEAD = 1.5e7


class Slope(NamedTuple):
    """The gradient of a cost, with a rough curvature.

    The second derivative along a change Δ is roughly 2 tr(Δᵀ left Δ right).
    """

    gradient: Array
    left: Array
    right: Array


class ClosedLoop:
    """An open loop under one controller.

    `cost` is infinite unless the loop is stable. `p` and `x` are its cost matrices and covariances.
    """

    # A form of the state that is taken off the stage cost.
    _paid: Any = 0.0

    def __init__(self, loop: OpenLoop, controller: Array) -> None:
        self.loop = loop
        self.cost = inf
        self.work = OVERHEAD
        self.size = loop.sizes[0] + len(controller) - loop.sizes[1]
        with suppress(*BREAKDOWNS), np.errstate(all="ignore"):
            self._close(controller + loop.offset)
            if (cost := self._cost()) >= 0:
                self.cost = loop.weight * cost + 1e-300

    def _close(self, controller: Array) -> None:
        """`maps` take (state, noise) to (next state, what costs), and change by `_left` Δ `_right`."""
        loop, size, (n, m, p) = self.loop, self.size, self.loop.sizes
        count, height, width = loop.maps.shape
        rows = np.r_[:n, size : size + height - n - p]
        columns = np.r_[:n, size : size + width - n - m]
        moved, fed = np.r_[:n, n + p : height], np.r_[:n, n + m : width]
        direct = np.zeros((count, size + height - n - p, size + width - n - m), loop.maps.dtype)
        left = np.zeros((count, direct.shape[1], len(controller)), direct.dtype)
        right = np.zeros((count, controller.shape[1], direct.shape[2]), direct.dtype)
        direct[:, rows[:, None], columns] = loop.maps[:, moved[:, None], fed]
        left[:, rows, :m] = loop.maps[:, moved, n : n + m]
        right[:, :p, columns] = loop.maps[:, n : n + p, fed]
        left[:, n:size, m:] = right[:, p:, n:size] = np.eye(size - n)
        if not loop.is_analogue:
            direct[:, :size] *= np.exp(-loop.growth / 2)
            left[:, :size] *= np.exp(-loop.growth / 2)
        self._left, self._right = left, right
        if loop.has_feedthrough:
            through = np.zeros((count, *controller.T.shape), direct.dtype)
            through[:, :p, :m] = loop.maps[:, n : n + p, n : n + m]
            self._left = left @ np.linalg.inv(np.eye(len(controller)) - controller @ through)
            self._right = np.linalg.solve(np.eye(controller.shape[1]) - through @ controller, right)
        self.maps = direct + self._left @ controller @ right

    def _cost(self) -> float:
        loop = self.loop
        size = self.size
        one = np.eye(self.size)
        factors = self.maps[:, :size, :size]
        before = loop.before
        after = loop.after
        roots = np.sqrt(loop.chances)[:, None, None]
        self._back = None
        if loop.is_analogue:  # A Cayley transform has the same cost matrix.
            mean = np.tensordot(loop.chances, factors, 1)
            scatter, drift = factors - mean, mean - loop.growth / 2 * one
            self.maps[:, :size, :size] = one + scatter
            factors, self._back = cayley_factors(drift, roots * scatter if len(roots) > 1 else scatter[:0], 1.0)
            before = after = np.zeros(len(factors), int)
        else:
            factors = roots * factors
        self._moments = MomentEquations(factors, before, after, len(loop.shares))
        self.work += self._moments.work + 8 * self.maps.size * size
        z, e = self.maps[:, size:, :size], self.maps[:, :size, size:]
        shares = loop.shares[loop.before]
        q = self._by_state(loop.before, z.conj().mT @ z - self._paid) + loop.floors[0] * one
        self._noise = self._by_state(loop.after, shares[:, None, None] * e @ e.conj().mT)
        self._noise = self._noise + loop.floors[1] * loop.shares[:, None, None] * one
        self.p = self._moments.costs(q if self._back is None else self._back.conj().T @ q @ self._back)
        direct = (loop.chances * shares) @ np.square(np.abs(self.maps[:, size:, size:])).sum(axis=(1, 2))
        return float(np.vdot(self.p, self._noise).real + direct)

    def _by_state(self, states: Any, forms: Any) -> Any:
        """The expectation of the forms, in a part for each state of the chain."""
        choice = (states == np.arange(len(self.loop.shares))[:, None]) * self.loop.chances
        return (choice @ forms.reshape(len(forms), -1)).reshape(-1, *forms.shape[1:])

    @cached_property
    def x(self) -> Any:
        x = self._moments.covariances(self._noise)
        return x if self._back is None else self._back @ x @ self._back.conj().T

    @property
    def moment(self) -> Any:
        """The second moment that the state gives to the signals that cost."""
        rows = self.maps[:, self.size :, : self.size]
        return np.tensordot(self.loop.chances, rows @ self.x[self.loop.before] @ rows.conj().mT, 1)

    def slope(self) -> Slope:
        loop, size = self.loop, self.size
        weighted = self._left.conj().mT.copy()
        spread = self._right.conj().mT.copy()
        weighted[:, :, :size] = weighted[:, :, :size] @ self.p[loop.after]
        spread[:, :size] = self.x[loop.before] @ spread[:, :size]
        spread[:, size:] *= loop.shares[loop.before, None, None]
        chances = loop.chances[:, None, None]
        shares = loop.shares[loop.before, None, None]
        return Slope(
            2 * loop.weight * (chances * weighted @ self.maps @ spread).sum(axis=0).real,
            loop.weight * (chances * shares * weighted @ self._left).sum(axis=0).real,
            (chances * self._right @ spread).sum(axis=0).real,
        )
