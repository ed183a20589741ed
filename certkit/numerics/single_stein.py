"""Direct solvers for the Stein equation of one matrix, shift·P − AᵀPA = R."""

from functools import cached_property
from typing import Any

import numpy as np

from certkit.numerics.arrays import Array, symmetric_part
from certkit.numerics.krylov import LinearMap, norm

# A solve in the eigenbasis loses the square of the eigenvalues' condition number.
_WORST_CONDITION = 1e3
# A series that has not ended after 2⁴⁸ terms is left to the Schur form.
_MOST_DOUBLINGS = 48


class SingleStein:
    """The decompositions of A, kept for any number of shifts and right sides."""

    def __init__(self, a: Array) -> None:
        self.a = a
        self._values, self._vectors = np.linalg.eig(a)
        self.radius = float(np.abs(self._values).max()) ** 2

    def distance(self, shift: float) -> float:
        """How far the shift is from one at which the equation is singular."""
        return float(np.abs(shift - np.outer(self._values, self._values)).min())

    def inverse(self, shift: float) -> LinearMap:
        """R ↦ P, by the fastest method that is accurate for this matrix and shift."""
        return self._by_eigenbasis(shift) or self._by_doubling(shift) or self._by_schur(shift)

    @cached_property
    def _eigenbasis(self) -> tuple[Array, Array] | None:
        """Re V + Im V, a real basis as well conditioned as the eigenvectors V, and its inverse."""
        basis = self._vectors.real + self._vectors.imag
        try:
            inverse = np.linalg.inv(basis)
        except np.linalg.LinAlgError:
            return None
        return (basis, inverse) if np.linalg.norm(inverse, axis=1).max() <= _WORST_CONDITION else None

    def _by_eigenbasis(self, shift: float) -> LinearMap | None:
        """Four real products. In the real basis an entry is coupled only to those of the conjugate eigenvalues."""
        if self._eigenbasis is None:
            return None
        basis, inverse = self._eigenbasis
        # LAPACK lists a conjugate pair together, with the positive imaginary part first.
        partner = np.arange(len(basis)) + np.sign(self._values.imag).astype(int)
        gains = 1 / (shift - np.outer(self._values, self._values))
        same = (gains.real + gains.real[partner]) / 2
        both = (gains.real[partner] - gains.real) / 2
        one = gains.imag - gains.imag[partner]

        def solve(rhs: Array) -> Array:
            r = basis.T @ rhs @ basis
            swapped = r[partner]
            return symmetric_part(inverse.T @ (same * r + one * swapped + both * swapped[:, partner]) @ inverse)

        return solve

    def _by_doubling(self, shift: float) -> LinearMap | None:
        """Smith's sum of the Neumann series, for a shift above the radius. It needs no eigenvectors."""
        if shift <= self.radius:
            return None
        powers = [self.a / np.sqrt(shift)]
        while (size := norm(powers[-1])) > 1e-8:
            if size > 1e100 or len(powers) > _MOST_DOUBLINGS:
                return None
            powers.append(powers[-1] @ powers[-1])
        powers.pop()

        def solve(rhs: Array) -> Array:
            p = rhs / shift
            for power in powers:
                p += power.T @ p @ power
            return symmetric_part(p)

        return solve

    @cached_property
    def _schur(self) -> tuple[Any, Any]:
        from scipy.linalg import rsf2csf, schur

        return rsf2csf(*schur(self.a))

    def _by_schur(self, shift: float) -> LinearMap:
        """Substitution in the Schur form, for any shift."""
        upper, unitary = self._schur
        lower = np.ascontiguousarray(upper.conj().T)

        def solve(rhs: Array) -> Array:
            p = _triangular_stein(lower, upper, unitary.conj().T @ rhs @ unitary, shift)
            return symmetric_part((unitary @ p @ unitary.conj().T).real)

        return solve


def _triangular_stein(lower: Any, upper: Any, rhs: Any, shift: float) -> Any:
    """X with shift·X − lower X upper = rhs, by halving the longer side."""
    height, width = rhs.shape
    if rhs.size <= 48:
        matrix = (lower[:, None, :, None] * -upper.T[None, :, None, :]).reshape(rhs.size, rhs.size)
        matrix.flat[:: rhs.size + 1] += shift
        # Reversed, the matrix is upper triangular, so that LAPACK exchanges no rows.
        return np.linalg.solve(matrix[::-1, ::-1], rhs.ravel()[::-1])[::-1].reshape(rhs.shape)
    if height < width:
        return _triangular_stein(upper.T, lower.T, rhs.T, shift).T
    half = height // 2
    top = _triangular_stein(lower[:half, :half], upper, rhs[:half], shift)
    lower_rhs = rhs[half:] + lower[half:, :half] @ (top @ upper)
    return np.vstack([top, _triangular_stein(lower[half:, half:], upper, lower_rhs, shift)])
