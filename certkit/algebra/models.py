"""Model tensors. The tensor M of x⁺ = Σₐ wₐ Mₐ z has shape (n_x, n_z, n_w), with M[:, :, a] = Mₐ = [Aₐ, Bₐ]."""

import numpy as np
from numpy.typing import ArrayLike

from certkit.algebra.tensors import matricize
from certkit.checker.errors import InputError
from certkit.numerics.arrays import Array, shaped, symmetric, symmetric_part, whole_number
from certkit.numerics.spans import left_inverse, sizes

# What a mode leaves outside a span counts as rounding up to this size.
_SPAN_TOLERANCE = 1e-10


def model_tensor(a: ArrayLike, b: ArrayLike | None = None) -> Array:
    """The tensor of the modes [Aₐ, Bₐ].

    Parameters
    ----------
    a : array_like, shape (n_w, n_x, n_x)
        The Aₐ.
    b : array_like, shape (n_w, n_x, n_u), optional
        The Bₐ, if there is an input.

    Returns
    -------
    ndarray, shape (n_x, n_x + n_u, n_w)
        Its slice [:, :, a] is [Aₐ, Bₐ].

    Examples
    --------
    >>> model_tensor([[[2]]], [[[3]]])[:, :, 0]
    array([[2., 3.]])
    """
    modes = shaped(a, "the list of A modes", "n_w", "n_x", "n_x")
    count, states, width = modes.shape
    if width != states:
        raise InputError(f"the A modes must be square, not {states} by {width}; give the B modes as a second list")
    if b is not None:
        modes = np.concatenate([modes, shaped(b, "the list of B modes", count, states, "n_u")], axis=2)
    return np.moveaxis(modes, 0, 2).copy()


def model_free_tensor(states: int, inputs: int = 0) -> Array:
    """The basis that assumes nothing: one unit matrix for each entry of [A, B], column by column, so M₍₃₎ = I.

    Parameters
    ----------
    states, inputs : int
        n_x and n_u.

    Returns
    -------
    ndarray, shape (n_x, n_x + n_u, n_x (n_x + n_u))
        The model tensor.

    Examples
    --------
    >>> model_free_tensor(2, 1).shape
    (2, 3, 6)
    """
    height = whole_number(states, "the number of states", 1)
    width = height + whole_number(inputs, "the number of inputs", 0)
    return np.eye(height * width).reshape(height, width, -1, order="F")


def change_basis(moment: ArrayLike, source: ArrayLike, target: ArrayLike) -> Array:
    """The second moment that gives the tensor `target` the dynamics that `moment` gives the tensor `source`.

    Raises `InputError` unless the target's modes are independent and span every mode of the source.

    Parameters
    ----------
    moment : array_like, shape (n_v, n_v)
        The second moment of the source's noise.
    source, target : array_like
        Model tensors of one plant size, with n_v and n_w modes.

    Returns
    -------
    ndarray, shape (n_w, n_w)
        The second moment of the target's noise.

    Examples
    --------
    >>> change_basis([[1]], model_tensor([[[2]]]), model_free_tensor(1))
    array([[4.]])
    """
    old = shaped(source, "the source tensor", "n_x", "n_z", "n_v")
    new = shaped(target, "the target tensor", old.shape[0], old.shape[1], "n_w")
    second = symmetric(moment, "the moment", old.shape[2])
    wanted, basis = matricize(old, 3).T, matricize(new, 3).T
    units = sizes(np.hstack([wanted, basis]), 1)
    wanted, basis = wanted / units, basis / units
    inverse = left_inverse(basis)
    if inverse is None:
        raise InputError("the modes of the target tensor are linearly dependent; leave out the redundant ones")
    coordinates = inverse @ wanted
    missed = (np.abs(basis @ coordinates - wanted) / sizes(wanted, 0)).max(axis=0)
    if missed.max() > _SPAN_TOLERANCE:
        raise InputError(
            f"mode {missed.argmax() + 1} of the source tensor is no combination of the target's modes; "
            "add it to the target, or use the model-free basis"
        )
    return symmetric_part(coordinates @ second @ coordinates.T)
