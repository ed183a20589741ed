"""Exact matrices as doubles. Unlike the canvas, this does not load Matplotlib."""

from typing import Any

import numpy as np
from flint import fmpq_mat
from numpy.typing import NDArray

from certkit.checker.errors import InputError, Rejected
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats

Complex = NDArray[Any]
# Floating point gives up, or the middle of a box that nothing was claimed about is no valid plant.
UNDRAWABLE = (ArithmeticError, ValueError, Rejected, InputError)


def approx(a: fmpq_mat) -> Array:
    """The nearest floats. Raises `OverflowError` for an entry past their range."""
    result = floats(a)
    if not np.isfinite(result).all():
        raise OverflowError("an entry is past the range of floats")
    return result


def strict_floats() -> np.errstate:
    """Within it, an overflow raises and does not warn."""
    return np.errstate(over="raise", invalid="raise", divide="ignore", under="ignore")
