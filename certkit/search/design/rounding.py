"""A controller in the user's units and in few digits, as a certificate holds it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.rationals import rows_of
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats, submatrix
from certkit.search.design.regulator import Units
from certkit.search.design.state_feedback.lqr import rounded_gain

# Tried in turn. The last loses nothing of a double.
DIGITS = (6, 8, 10, 12, 14, 17)


def factors(units: Units, order: int) -> Array:
    """Those that take the entries of a controller from the user's units to the balanced ones."""
    own = units.states[:order]
    return np.outer(np.concatenate([units.inputs, own / units.speed]), 1 / np.concatenate([units.read, own]))


def rounded(controller: Array, factors: Array, will_do: Callable[[Array], bool]) -> fmpq_mat:
    """In the fewest digits that will do. `controller`, and what `will_do` is asked about, are in balanced units."""
    for digits in DIGITS:
        short = rounded_gain(controller / factors, digits, factors)
        if will_do(floats(short) * factors):
            break
    return short


def state_space(controller: fmpq_mat, m: int, p: int) -> dict[str, Any]:
    """From [D, C; B, A], for m inputs and p outputs of the plant."""
    if controller.nrows() == m:
        return {"law": "u = Ky", "method": None, "K": rows_of(controller)}
    inputs = range(m)
    outputs = range(p)
    rows = range(m, controller.nrows())
    columns = range(p, controller.ncols())
    places = {"A": (rows, columns), "B": (rows, outputs), "C": (inputs, columns), "D": (inputs, outputs)}
    return {"law": "u = Ky", "method": None} | {key: rows_of(submatrix(controller, *at)) for key, at in places.items()}
