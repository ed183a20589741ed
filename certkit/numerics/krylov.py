"""GMRES and Arnoldi's method for linear maps on matrices.

They are written on NumPy because SciPy's cost more in overhead than a step does at 40 states. SciPy's `eigs` also tests
for convergence only when its basis is full, so that it takes more steps from a warm start, and its import takes as long
as the rest of the search at that size.
"""

import math
from collections.abc import Callable

import numpy as np

from certkit.numerics.arrays import Array

LinearMap = Callable[[Array], Array]

# The longest basis of GMRES, and the most doubles in it: 256 MB.
_GMRES_LENGTH = 300
_GMRES_DOUBLES = 2**25
# The length of Arnoldi's basis, and the part of it that a restart keeps.
_ARNOLDI_LENGTH = 48
_ARNOLDI_KEPT = 16


def norm(x: Array) -> float:
    """The Frobenius norm."""
    return math.sqrt(np.einsum("i,i", flat := x.ravel(), flat))


def _extend(basis: Array, used: int, image: Array) -> Array:
    """Store the part of the image that is new as basis[used], and return the image's coordinates."""
    known, coordinates = basis[:used], np.empty(used + 1)
    first = known @ image.ravel()
    new_part = image.ravel() - first @ known
    second = known @ new_part
    new_part -= second @ known
    coordinates[:used] = first + second
    coordinates[used] = length = norm(new_part)
    if not math.isfinite(length):
        raise OverflowError("the iteration overflowed")
    np.divide(new_part, length or 1.0, out=basis[used])
    return coordinates


def gmres_cycle(apply: LinearMap, rhs: Array, target: float) -> Array:
    """An X with ‖apply(X) − rhs‖ ≤ target, or the best within one basis. The caller checks the true residual."""
    length = min(_GMRES_LENGTH, rhs.size, max(30, _GMRES_DOUBLES // rhs.size))
    basis = np.empty((length + 1, rhs.size))
    reduced = [norm(rhs)]
    basis[0] = rhs.ravel() / reduced[0]
    rotations: list[tuple[float, float]] = []
    columns = []
    for j in range(length):
        column = _extend(basis, j + 1, apply(basis[j].reshape(rhs.shape))).tolist()
        for i, (cos, sin) in enumerate(rotations):
            column[i], column[i + 1] = cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]
        pivot = math.hypot(column[j], column[j + 1])
        if pivot == 0:
            break
        cos, sin = column[j] / pivot, column[j + 1] / pivot
        rotations.append((cos, sin))
        columns.append([*column[:j], pivot])
        reduced[j:] = cos * reduced[j], -sin * reduced[j]
        if abs(reduced[-1]) <= target:
            break
    used = len(columns)
    upper = np.zeros((used, used))
    for j, column in enumerate(columns):
        upper[: j + 1, j] = column
    return (np.linalg.solve(upper, reduced[:used]) @ basis[:used]).reshape(rhs.shape)


def leading_eigenpair(
    apply: LinearMap, start: Array, tolerance: Callable[[float], float], rightmost: bool, cycles: int = 60
) -> tuple[float, Array]:
    """The largest real part (or modulus) of an eigenvalue, and the real part of its eigenvector.

    Arnoldi's method with thick restarts; it stops when the residual is within `tolerance(value)`.
    """
    basis = np.empty((_ARNOLDI_LENGTH + 1, start.size))
    projected = np.zeros((_ARNOLDI_LENGTH + 1, _ARNOLDI_LENGTH))
    basis[0] = start.ravel() / norm(start)
    used, next_look = 0, 3
    for _ in range(cycles):
        while used < _ARNOLDI_LENGTH:
            column = _extend(basis, used + 1, apply(basis[used].reshape(start.shape)))
            projected[: used + 2, used] = column
            used += 1
            if used < next_look and column[-1] > 1e-10 * norm(column):
                continue
            next_look = min(used + 2 + used // 4, _ARNOLDI_LENGTH)
            values, vectors = np.linalg.eig(projected[:used, :used])
            scores = values.real if rightmost else np.abs(values)
            order = np.argsort(-scores, kind="stable")
            value = float(scores[order[0]])
            vector = vectors[:, order[0]]
            if abs(column[-1] * vector[-1]) <= tolerance(value):
                return value, (vector.real @ basis[:used]).reshape(start.shape)
        wanted = [k for k in order[:_ARNOLDI_KEPT] if values[k].imag >= 0]
        parts = [vectors[:, k].real for k in wanted] + [vectors[:, k].imag for k in wanted if values[k].imag > 0]
        kept = np.linalg.qr(np.column_stack(parts))[0]
        used = kept.shape[1]
        basis[:used], basis[used] = kept.T @ basis[:-1], basis[-1]
        corner, border = kept.T @ projected[:-1] @ kept, projected[-1] @ kept
        projected[:] = 0
        projected[:used, :used], projected[used, :used] = corner, border
    raise np.linalg.LinAlgError("the eigenvalue iteration did not converge")
