"""Sets of vectors on a cell, and their images under a Taylor matrix (proofs/scenarios.md, section 3)."""

from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from certkit.checker.errors import limit
from certkit.checker.scenarios.taylor import GROWTH, MAX_ENTRIES, TINY, Array, Monomials, TaylorMatrix, rounding, up

_ones = lru_cache(maxsize=256)(np.ones)


class Set(NamedTuple):
    """At the point t and the shares s, the vector is P₀(t) + Σ sᵢPᵢ(t) + Σ εⱼgⱼ + e, for some |εⱼ| ≤ 1 and |e| ≤ box.

    `terms` has a row for each coefficient of P₀, P₁, …, so many `coefficients`, and then one for each generator gⱼ.
    Both arrays may have a first axis more, for many sets at once.
    """

    terms: Array
    box: Array
    coefficients: int

    @property
    def polynomial(self) -> Array:
        return self.terms[..., : self.coefficients, :]

    @property
    def rest(self) -> Array:
        """A bound on what the polynomials leave out."""
        return up(sizes(self.terms[..., self.coefficients :, :]) + self.box)

    def entries(self, chosen: slice) -> "Set":
        return Set(self.terms[..., chosen], self.box[..., chosen], self.coefficients)

    def hull(self, basis: Monomials) -> tuple[Array, Array]:
        """For each Bernstein index, a centre and a spread. At each t the vector is within a mean of those intervals."""
        polynomial = self.polynomial
        shape = (*polynomial.shape[:-2], self.coefficients // basis.size, basis.size, polynomial.shape[-1])
        values = basis.bernstein @ polynomial.reshape(shape)
        rest = self.rest + rounding(self.coefficients) * sizes(polynomial)
        return values[..., 0, :, :], up(np.abs(values[..., 1:, :, :]).sum(-3) + rest[..., None, :])


def sizes(terms: Array) -> Array:
    """The sum of the sizes of the rows, not yet rounded up."""
    return _ones(terms.shape[-2]) @ np.abs(terms)


def _times(array: Array, matrix: Array) -> Array:
    """As one product of matrices, however many axes the array has."""
    if array.ndim == 2:
        return array @ matrix
    lead = array.shape[:-1]
    return (array.reshape(prod(lead), array.shape[-1]) @ matrix).reshape(*lead, matrix.shape[1])


class Map:
    """A Taylor matrix, laid out to be applied many times. The rows that are marked as `copies` are exact."""

    def __init__(self, matrix: TaylorMatrix, copies: list[bool] | None = None) -> None:
        self.basis = basis = matrix.basis
        self.height, self.width = height, width = matrix.radius.shape
        self.centre = np.ascontiguousarray(matrix.terms[0].T)
        is_rounded = ~np.array(copies or [False] * height, dtype=bool)
        self._loose = up(matrix.radius + rounding(basis.size * width) * matrix.size).T * is_rounded
        self._size = np.where(is_rounded, matrix.size.T, self.centre)
        self._tiny = TINY * is_rounded
        self._varying = varying = np.flatnonzero(matrix.terms[1:].any(axis=(0, 2)))
        self.work = (basis.size**2 * width) * len(varying)
        limit(self.work, MAX_ENTRIES, "the number of products of coefficients in a sample")
        if len(varying):
            terms = matrix.terms[:, varying].transpose(0, 2, 1)
            shifts = np.zeros((basis.size, width, basis.size, len(varying)))
            for term, places in zip(terms[1:], basis.products[1:]):
                shifts[np.arange(len(places)), :, places] = term
            self._shifts = shifts.reshape(basis.size * width, -1)
            self._linear = np.concatenate(terms[1 : 1 + basis.axes], axis=1)
            self._higher = matrix.by_degree[2:, varying].transpose(0, 2, 1).reshape(-1, len(varying))
            self._top = int((basis.degrees < basis.degree).sum())

    def __call__(self, given: Set) -> Set:
        terms = _times(given.terms, self.centre)
        box = (sizes(given.terms) + given.box) @ self._loose + given.box @ self._size
        if len(self._varying):
            kept, dropped = self._variation(given)
            terms[..., : given.coefficients, self._varying] += kept
            box[..., self._varying] += dropped
        return Set(terms, box * GROWTH + self._tiny, given.coefficients)

    def _variation(self, given: Set) -> tuple[Array, Array]:
        """What the terms of degree 1 and more add to the polynomials, and a bound on all else that they add."""
        basis = self.basis
        lead = given.terms.shape[:-2]
        rows = len(self._varying)
        parts = given.polynomial.reshape(*lead, -1, basis.size, self.width)
        generators = given.terms[..., given.coefficients :, :]
        kept = _times(parts.reshape(*lead, -1, basis.size * self.width), self._shifts)
        unkept = np.concatenate([parts[..., self._top :, :].reshape(*lead, -1, self.width), generators], axis=-2)
        linear = sizes(_times(unkept, self._linear)).reshape(*lead, basis.axes, rows).sum(-2)
        beyond = basis.beyond[2:] @ np.abs(parts).sum(-3) + sizes(generators)[..., None, :]
        higher = beyond.reshape(*lead, len(self._higher)) @ self._higher
        return kept.reshape(*lead, given.coefficients, rows), linear + higher
