"""Numerical ranks and pseudo-inverses that do not depend on the units of rows and columns."""

import numpy as np

from certkit.numerics.arrays import Array

# After scaling, a singular value below this share of the largest is taken for rounding.
_RANK_TOLERANCE = 1e-12


def sizes(matrix: Array, axis: int) -> Array:
    """The largest magnitudes along an axis, to divide by: 1 stands in for 0."""
    largest = np.abs(matrix).max(axis=axis, keepdims=True)
    return np.where(largest > 0, largest, 1.0)


def row_space(matrix: Array) -> Array:
    """Orthonormal columns that span the rows of the matrix."""
    matrix = matrix / sizes(matrix, 1)
    units = sizes(matrix, 0)
    _, values, directions = np.linalg.svd(matrix / units, full_matrices=False)
    rank = int((values > _RANK_TOLERANCE * values[0]).sum())
    return np.eye(rank) if rank == matrix.shape[1] else np.linalg.qr((directions[:rank] * units).T)[0]


def left_inverse(matrix: Array) -> Array | None:
    """The pseudo-inverse of a matrix, or of each in a stack; None unless all have full column rank."""
    if matrix.shape[-2] < matrix.shape[-1]:
        return None
    units = sizes(matrix, -2)
    left, values, right = np.linalg.svd(matrix / units, full_matrices=False)
    if (values[..., -1] <= _RANK_TOLERANCE * values[..., 0]).any():
        return None
    return (right / units).mT @ (left / values[..., None, :]).mT
