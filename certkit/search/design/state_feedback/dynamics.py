"""A linear-quadratic problem with known, or bounding, moments, in doubles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq_mat

from certkit.numerics.arrays import Array, diagonal_sizes, symmetric_part
from certkit.numerics.rational import floats
from certkit.numerics.stein import SignedMap, factorised


def lifted(gain: Array) -> Array:
    """[I; K]."""
    return np.vstack([np.eye(gain.shape[1]), gain])


@dataclass(frozen=True)
class Dynamics:
    """E*(P) = Σ signs[k] factors[k]ᵀ P factors[k], with the weight H and the initial moment X0."""

    factors: Array
    signs: Array
    h: Array
    x0: Array

    @classmethod
    def of(cls, w: fmpq_mat, modes: Sequence[fmpq_mat], h: fmpq_mat, x0: fmpq_mat) -> "Dynamics":
        return cls(*factorised(floats(w), np.array([floats(mode) for mode in modes])), floats(h), floats(x0))

    @property
    def n(self) -> int:
        return self.factors.shape[1]

    @property
    def m(self) -> int:
        return self.factors.shape[2] - self.n

    def adjoint(self, p: Array) -> Array:
        """E*(P), on z."""
        return SignedMap(self.factors, self.signs)(p)

    def closed(self, gain: Array) -> SignedMap:
        """E*_K."""
        return SignedMap(self.factors @ lifted(gain), self.signs)

    def weight(self, gain: Array) -> Array:
        """H_K."""
        return symmetric_part(lifted(gain).T @ self.h @ lifted(gain))

    def greedy(self, p: Array) -> Array:
        """The gain that minimises H_K + E*_K(P), and the least such where several do."""
        z, n = self.h + self.adjoint(p), self.n
        sizes = diagonal_sizes(z[n:, n:])
        curvature = z[n:, n:] / np.outer(sizes, sizes)
        return -np.linalg.lstsq(curvature, z[n:, :n] / sizes[:, None], rcond=1e-14)[0] / sizes[:, None]

    def mean(self) -> Array:
        """The mean dynamics [A, B], or where there are none, the principal component of the factors."""
        if self.factors[0].any():
            return self.factors[0]
        flat = (self.factors * (self.signs > 0)[:, None, None]).reshape(len(self.factors), -1)
        return (np.linalg.eigh(flat @ flat.T)[1][:, -1] @ flat).reshape(self.factors[0].shape)

    def with_weight(self, h: Array) -> "Dynamics":
        return replace(self, h=h)

    def scaled(self, rate: float) -> "Dynamics":
        """The plant whose loops are stable exactly where this one's are under the rate."""
        return replace(self, factors=self.factors / np.sqrt(rate))

    def transformed(self, states: Array, inputs: Array) -> "Dynamics":
        """The same problem in the coordinates `states` x and `inputs` u."""
        back = np.zeros_like(self.h)
        back[: self.n, : self.n], back[self.n :, self.n :] = np.linalg.inv(states), np.linalg.inv(inputs)
        h = symmetric_part(back.T @ self.h @ back)
        x0 = symmetric_part(states @ self.x0 @ states.T)
        return Dynamics(states @ self.factors @ back, self.signs, h, x0)
