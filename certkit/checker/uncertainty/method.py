"""The interface of the methods that turn a regression into a confidence set. `learned.py` has their table."""

from abc import ABC, abstractmethod
from math import prod
from typing import Any, ClassVar

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.rationals import diagonal_blocks, inner
from certkit.checker.errors import require
from certkit.checker.uncertainty.regression import Regression

PRECISION = 256


class Method(ABC):
    name: ClassVar[str]
    # The witness's fields beside `estimate` and `radius`.
    fields: ClassVar[str]
    # The log's numbers are rounded to multiples of 2^-bits.
    bits: ClassVar[int]
    max_modes: ClassVar[int]
    # It uses only the last transition of each run. The runs must be independent, and their number fixed in advance.
    needs_independent_runs: ClassVar[bool] = False
    # The share of 1 − confidence that its sets leave for the Chernoff bound.
    unspent: ClassVar[fmpq] = fmpq(0)

    def leverages(self, value: Any) -> list[fmpq]:
        """ζ for the second moment and for the mean, from `data.leverage`."""
        require(value is None, "data.leverage: only the method hoeffding has it")
        return [fmpq(0)] * 2

    @abstractmethod
    def prove(
        self, fit: Regression, theta: fmpq_mat, radius: fmpq, witness: dict[str, Any], checklist: Checklist
    ) -> tuple[fmpq_mat, arb]:
        """B or C, which holds with probability 1 − δ if the radius is above the enclosure returned with it."""


def determinant_and_form(v: fmpq_mat, x: fmpq_mat) -> tuple[fmpq, fmpq]:
    """det V and xᵀV⁻¹x for V ≻ 0."""
    rows = v.tolist()
    determinants = []
    form = fmpq(0)
    for group in diagonal_blocks(rows):
        part = fmpq_mat([[rows[i][j] for j in group] for i in group])
        piece = fmpq_mat([[x[i, 0]] for i in group])
        determinants.append(part.det())
        form += inner(piece, part.solve(piece))
    return prod(determinants), form
