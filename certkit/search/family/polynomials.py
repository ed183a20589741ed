"""The checker's parametric matrices in doubles, and Bernstein coefficients on a cell."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, reduce
from math import comb
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.polynomial.polynomial import polymul, polypow
from numpy.typing import NDArray

from certkit.checker.core.inequalities import Form, Term
from certkit.checker.core.parametric import Divisor, Parametric, powers_of, zeros
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats


class Polynomial(NamedTuple):
    """Σ coefficients[i] · Π p^powers[i]."""

    powers: NDArray[np.int_]
    coefficients: Array

    @staticmethod
    def of(source: Parametric, axes: int, terms: dict | None = None) -> "Polynomial":
        """The numerator, or these terms of the same shape."""
        terms = source.terms if terms is None else terms
        powers = np.array([powers_of(m, axes) for m in terms], dtype=int).reshape(len(terms), axes)
        values = np.array([floats(c) for c in terms.values()]).reshape(len(terms), source.height, source.width)
        return Polynomial(powers, values)

    def at(self, point: Array) -> Array:
        return np.tensordot((point**self.powers).prod(axis=1), self.coefficients, 1)


class Function:
    """A parametric matrix, to be evaluated at points."""

    def __init__(self, source: Parametric, axes: int) -> None:
        self._numerator = Polynomial.of(source, axes)
        self._denominator = None
        self._constant = self._numerator.at(np.ones(axes)) if source.is_constant else None
        if source.denominator:
            self._denominator = Polynomial.of(Parametric.of(1), axes, Parametric.of(1).over(source.denominator))

    def __call__(self, point: Array) -> Array:
        if self._constant is not None:
            return self._constant
        return self._numerator.at(point) / (self._denominator.at(point) if self._denominator else 1.0)


def shifted(form: Form, origin: Sequence[fmpq]) -> Form:
    """The form in the offsets from this point, exactly. In a narrow cell doubles would cancel its coefficients."""
    offsets = [Parametric.axis(i) + Parametric.of(x) for i, x in enumerate(origin)]

    def moved(terms: dict[int, fmpq_mat], height: int, width: int) -> dict[int, fmpq_mat]:
        total = zeros(height, width)
        for m, c in terms.items():
            factors = [offset for offset, power in zip(offsets, powers_of(m, len(origin))) for _ in range(power)]
            total += reduce(mul, factors, Parametric.of(c))
        return total.terms

    def whole(part: Parametric) -> Parametric:
        denominator = Counter[Divisor]()
        for divisor, power in part.denominator.items():
            terms = moved(Parametric.polynomial(divisor).terms, 1, 1)
            denominator[tuple((m, c[0, 0]) for m, c in terms.items())] = power
        return Parametric(part.height, part.width, moved(part.terms, part.height, part.width), denominator)

    return Form(form.size, [Term(whole(left), name, whole(right)) for left, name, right in form.terms])


@lru_cache(maxsize=4096)
def bernstein_table(degree: int, a: float, b: float, centred: int = 0) -> Array:
    """Entry (j, k) is coefficient j of pᵏ s^centred on [a, b], where s runs from −1 to 1. One row if a = b."""
    if a == b:
        return a ** np.arange(degree + 1.0)[None]
    monomials = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1 - centred):
        terms = polymul(polypow([a, b - a], k, maxpower=100), polypow([-1.0, 2.0], centred))
        monomials[: len(terms), k] = terms
    return np.array([[comb(j, i) / comb(degree, i) for i in range(degree + 1)] for j in range(degree + 1)]) @ monomials


def hull(dense: Array, cell: Sequence[tuple[float, float]]) -> Array:
    """All Bernstein coefficients, as one stack, from an array that has an index for the power of each axis first."""
    tail = dense.shape[len(cell) :]
    for axis, (a, b) in enumerate(cell):
        shape = dense.shape
        dense = bernstein_table(shape[axis] - 1, a, b) @ dense.reshape(int(np.prod(shape[:axis])), shape[axis], -1)
        dense = dense.reshape(*shape[:axis], -1, *shape[axis + 1 :])
    return dense.reshape(-1, *tail)
