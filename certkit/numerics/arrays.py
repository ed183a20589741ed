"""Floating-point arrays from what a caller passes, with a message where that cannot be done."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from certkit.checker.errors import InputError

Array = NDArray[np.floating[Any]]

# What a computation in doubles raises when it breaks down. `LinAlgError` is a `ValueError`.
BREAKDOWNS = (ValueError, OverflowError)
EPSILON = float(np.finfo(float).eps)
# Asymmetry up to this share of the largest entry is put down to rounding.
_SYMMETRY_TOLERANCE = 1e-9


def real_array(value: ArrayLike, name: str) -> Array:
    """The value as an array of finite doubles."""
    try:
        given = np.asarray(value)
        array = given.real.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if np.iscomplexobj(given):
        raise InputError(f"{name} must be real, not complex")
    if not np.isfinite(array).all():
        raise InputError(f"{name} has an entry that is not a finite number")
    return array


def shaped(value: ArrayLike, name: str, *shape: int | str) -> Array:
    """The value as a finite array of this shape, in which a name stands for any positive length."""
    array = real_array(value, name)
    fits = all(got > 0 if isinstance(want, str) else got == want for got, want in zip(array.shape, shape))
    if array.ndim != len(shape) or not fits:
        raise InputError(f"{name} must have shape ({', '.join(map(str, shape))}), not {array.shape}")
    return array


def symmetric(value: ArrayLike, name: str, size: int | None = None) -> Array:
    """The value as a symmetric matrix; asymmetry from rounding is averaged out."""
    array = shaped(value, name, size or "n", size or "n")
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} must be square, not of shape {array.shape}")
    if np.abs(array - array.T).max() > _SYMMETRY_TOLERANCE * np.abs(array).max():
        raise InputError(f"{name} must be symmetric")
    return symmetric_part(array)


def symmetric_part(x: Array) -> Array:
    return (x + x.T) * 0.5


def diagonal_sizes(a: Array) -> Array:
    """√|aᵢᵢ|, by whose products to divide for a unit diagonal. The largest of them, or else 1, stands in for a zero."""
    sizes = np.sqrt(np.abs(np.diag(a)))
    return np.where(sizes > 0, sizes, sizes.max(initial=0) or 1.0)


def whole_number(value: int, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def positive_number(value: float, name: str) -> float:
    number = real_array(value, name)
    if number.ndim or number <= 0:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(number)


def root(a: Array, floor: float = 0.0) -> Array:
    """R with RᵀR = A, after raising A's eigenvalues at unit diagonal to the floor."""
    sizes = diagonal_sizes(a)
    values, vectors = np.linalg.eigh(symmetric_part(a) / np.outer(sizes, sizes))
    return np.sqrt(np.maximum(values, floor))[:, None] * vectors.T * sizes
