"""The checker's characteristic function in doubles, and the scales that balance its feedbacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certkit.checker.core.precision import precision
from certkit.checker.frequency.characteristic import USUAL, Characteristic
from certkit.checker.frequency.question import SENSITIVITY, Question
from certkit.checker.frequency.sweep import Hull
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx

Complex = NDArray[np.complex128]


class Doubles:
    """A characteristic function in doubles.

    `points` is indexed by the marker, the function (χ, then the responses), the delay, the power and the point.
    """

    def __init__(self, function: Characteristic, degrees: Sequence[int] = ()) -> None:
        self.degree = function.degree
        self.fed = function.fed
        self.count = len(function.responses)
        functions = [function.chi, *(terms for row in function.responses for terms in row)]
        self.delays = list(dict.fromkeys(term.lateness for terms in functions for term in terms))
        shape = (3, len(functions), len(self.delays), self.degree + 1)
        size = int(np.prod(np.add(degrees, 1)))
        self.points = np.zeros((*shape, size))
        self.errors = np.zeros(shape)
        for i, terms in enumerate(functions):
            with precision(USUAL[0]):
                hull = Hull.of(terms, degrees)
            columns = np.array(list(map(float, hull.points.transpose().entries()))).reshape(-1, size)
            for (power, marker, lateness), column, error in zip(terms, columns, hull.errors):
                place = marker, i, self.delays.index(lateness), power
                self.points[place], self.errors[place] = column, float(error.upper())
        if not (np.isfinite(self.points).all() and np.isfinite(self.errors).all() and self.points.any()):
            raise FloatingPointError("the characteristic function is past the range of doubles")


def markers(question: Question, place: Any, sign: int = 1) -> Complex:
    return np.array([1, *(complex(approx(a), sign * approx(b)) for a, b in question.factors(place))])


def tied(question: Question, fed: int) -> int:
    """So many feedbacks form one full matrix, and share a scale."""
    return fed if question.kind == SENSITIVITY else 1


def balancing(sizes: Array, together: int) -> Array:
    """Osborne's scales d for a stack of matrices: dᵢ Mᵢⱼ / dⱼ has the least sum of squares. For two that is optimal."""
    count = sizes.shape[-1]
    scales, squares = np.ones(sizes.shape[:-1]), sizes**2
    blocks = [np.arange(count) < together, *(np.arange(count) == i for i in range(together, count))]
    for _ in range(0 if len(blocks) == 1 else 1 if len(blocks) == 2 else 6):
        for block in blocks[1:]:
            scaled = squares * (scales[..., :, None] / scales[..., None, :]) ** 2
            out, into = (scaled[..., rows, :][..., ~rows].sum((-1, -2)) for rows in (block, ~block))
            # A triangular matrix has no best scale, and one that makes its corner negligible will do.
            out, into = (np.where(a > 0, a, 1e-16 / np.maximum(b, 1e-16)) for a, b in ((out, into), (into, out)))
            scales[..., block] *= ((into / out) ** 0.25)[..., None]
    return scales


def norms(matrices: Complex) -> Array:
    """The largest singular value of each in a stack."""
    if matrices.shape[-1] == 1:
        return np.abs(matrices[..., 0, 0])
    if matrices.shape[-1] > 2:
        return np.linalg.svd(matrices, compute_uv=False)[..., 0]
    total = (np.abs(matrices) ** 2).sum((-1, -2))
    area = np.abs(matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0])
    return (np.sqrt(total + 2 * area) + np.sqrt(np.maximum(total - 2 * area, 0))) / 2
