"""Completely positive operators: the dynamics of second moments."""

import math

import numpy as np
from numpy.typing import ArrayLike

from certkit.checker.errors import InputError
from certkit.numerics.arrays import Array, diagonal_sizes, shaped, symmetric
from certkit.numerics.stein import SignedMap

# A negative eigenvalue counts as rounding up to this share of the largest.
_SEMIDEFINITE_TOLERANCE = 1e-10


class CPOperator:
    """S(X) = Σₐ Mₐ X Mₐᵀ for a list of m × n modes Mₐ, from symmetric n × n to symmetric m × m matrices.

    Parameters
    ----------
    modes : array_like, shape (r, m, n)
        The Mₐ. `from_moment` makes them from a model tensor and its noise.

    Examples
    --------
    >>> plant = CPOperator([[[2, 1]]])  # x⁺ = 2x + u
    >>> loop = plant.closed_loop([[-1.5]])
    >>> round(loop.spectral_radius(), 6), loop.solve_lyapunov([[3]]).round(6)
    (0.25, array([[4.]]))
    """

    def __init__(self, modes: ArrayLike) -> None:
        self._backward = SignedMap(shaped(modes, "the list of modes", "r", "m", "n"))
        self._backward.factors.flags.writeable = False
        self._forward = self._backward.transposed()

    @classmethod
    def from_moment(cls, tensor: ArrayLike, moment: ArrayLike) -> "CPOperator":
        """Z ↦ Σ W[a, b] Mₐ Z M_bᵀ, for a model tensor and the second moment W ⪰ 0 of its noise."""
        model = shaped(tensor, "the model tensor", "n_x", "n_z", "n_w")
        root = _root(symmetric(moment, "the moment", model.shape[2]))
        return cls(np.moveaxis(model @ root, 2, 0))

    @property
    def modes(self) -> Array:
        """The modes, read-only, of shape (r, m, n). Those of `from_moment` are mixtures of the tensor's."""
        return self._backward.factors

    def __repr__(self) -> str:
        return "<CPOperator with {} modes of shape ({}, {})>".format(*self.modes.shape)

    def __call__(self, x: ArrayLike) -> Array:
        """S(X)."""
        return self._forward(symmetric(x, "the operator's argument", self.modes.shape[2]))

    def adjoint(self) -> "CPOperator":
        """S*(P) = Σₐ Mₐᵀ P Mₐ, for which tr(S(X) P) = tr(X S*(P))."""
        return CPOperator(self.modes.mT)

    def closed_loop(self, gain: ArrayLike) -> "CPOperator":
        """The operator with the modes Aₐ + Bₐ K, for Mₐ = [Aₐ, Bₐ] and the law u = Kx."""
        _, states, width = self.modes.shape
        if width <= states:
            raise InputError(f"the modes are {states} by {width}, so there is no input to close a loop with")
        k = shaped(gain, "the gain", width - states, states)
        return CPOperator(self.modes[:, :, :states] + self.modes[:, :, states:] @ k)

    def matrix(self) -> Array:
        """The matrix that takes svec(X) to svec(S(X)). It has about m²n²/4 entries."""
        return self._forward.matrix.copy()

    def norm(self) -> float:
        """The largest ‖S(X)‖₂ over ‖X‖₂ ≤ 1, which is ‖S(I)‖₂."""
        return float(np.linalg.eigvalsh(self._forward(np.eye(self.modes.shape[2])))[-1])

    def spectral_radius(self) -> float:
        """The rate ρ: the second moment decays if and only if ρ < 1."""
        _, height, width = self.modes.shape
        if height != width:
            raise InputError(f"the modes must be square, not {height} by {width}; close the loop first")
        return self._backward.radius()

    def solve_lyapunov(self, weight: ArrayLike) -> Array:
        """The P with P − S*(P) = H, so that tr(P X) = Σₜ tr(H Sᵗ(X)). Raises `InputError` unless ρ < 1."""
        h = symmetric(weight, "the weight", self.modes.shape[2])
        if (rate := self.spectral_radius()) >= 1:
            raise InputError(f"the Lyapunov equation needs a stable operator, and the spectral radius is {rate:.9g}")
        return self._backward.solve(h)


def joint_spectral_radius_bounds(matrices: ArrayLike) -> tuple[float, float]:
    """The bounds √(ρ/r) and √ρ on the joint spectral radius of r matrices, where ρ is their CP operator's radius.

    They are computed in floating point and are not proved.

    Parameters
    ----------
    matrices : array_like, shape (r, n, n)
        The matrices that the plant switches among.

    Returns
    -------
    lower, upper : float
        The two bounds.

    Examples
    --------
    >>> [round(bound, 3) for bound in joint_spectral_radius_bounds([[[0.3]], [[0.4]]])]
    [0.354, 0.5]
    """
    modes = shaped(matrices, "the list of matrices", "r", "n", "n")
    if modes.shape[1] != modes.shape[2]:
        raise InputError(f"the matrices must be square, not {modes.shape[1]} by {modes.shape[2]}")
    rate = SignedMap(modes).radius()
    return math.sqrt(rate / len(modes)), math.sqrt(rate)


def _root(moment: Array) -> Array:
    """An L with L Lᵀ = W, found at unit diagonal so that small variances keep their digits."""
    sizes = diagonal_sizes(moment)
    values, vectors = np.linalg.eigh(moment / np.outer(sizes, sizes))
    if values[0] >= -_SEMIDEFINITE_TOLERANCE * values[-1]:
        vectors = sizes[:, None] * vectors
    else:
        # A variance that is zero up to rounding spoils the scaled test.
        values, vectors = np.linalg.eigh(moment)
        if values[0] < -len(moment) * 1e-15 * values[-1]:
            raise InputError(f"the moment must be positive semidefinite, and it has the eigenvalue {values[0]:.3g}")
    kept = max(1, int((values > 0).sum()))
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :kept]
