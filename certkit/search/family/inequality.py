"""One of a rule's inequalities in doubles: its Bernstein coefficients on a cell, as values and as linear maps."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from certkit.checker.core.inequalities import NORM, Form
from certkit.checker.core.parametric import Parametric
from certkit.numerics.arrays import Array
from certkit.numerics.feasibility import Basis, basis
from certkit.search.family.polynomials import Polynomial, bernstein_table, hull

Cell = Sequence[tuple[float, float]]
# An unknown that is affine on a cell: its value in the middle under the key −1, and its slope along each axis.
Affine = dict[int, Array]
MIDDLE = -1
Indices = Any  # An array of whole numbers or of truth values.


class ApproxInequality:
    """One inequality in doubles.

    `spaces` holds each unknown's basis. The empty name is the factor on the constant terms, a 1 × 1 unknown.
    """

    def __init__(self, form: Form, axes: int, spaces: dict[str, Basis], chain: int, parts: int) -> None:
        self.size = form.size
        self.axes = axes
        self._spaces = spaces
        self._copies = (chain, parts)
        denominator = form.denominator()
        self.denominator = Polynomial.of(Parametric.of(1), axes, Parametric.of(1).over(denominator))
        self.terms = []
        self._least = np.array(form.degrees({}, axes), dtype=int)
        for left, name, right in form.terms:
            if name != NORM:
                cleared = right.over(denominator - left.denominator)
                self.terms.append((Polynomial.of(left, axes), name, Polynomial.of(right, axes, cleared)))

    def degrees(self, varying: dict[str, Sequence[int]]) -> Array:
        """As the checker counts them, if each unknown has slopes along these axes."""
        highest = self._least
        for left, name, right in self.terms:
            own = np.array([axis in varying.get(name, ()) for axis in range(self.axes)], dtype=int)
            highest = np.maximum(highest, left.powers.max(axis=0) + right.powers.max(axis=0) + own)
        return highest

    def weights(self, cell: Cell, degrees: Array) -> Array:
        """The denominator's coefficients, by which the others are divided."""
        powers, values = self.denominator
        dense = np.zeros(np.maximum(degrees, powers.max(axis=0)) + 1)
        if dense.shape != tuple(degrees + 1):  # The test has a lower degree than its denominator, whose middle serves.
            middle = self.denominator.at(np.array([(a + b) / 2 for a, b in cell]))[0, 0]
            return np.full(int(np.prod(counts(cell, degrees))), middle)
        dense[tuple(powers.T)] = values[:, 0, 0] if self.axes else values[0, 0, 0]
        return hull(dense, cell)

    def values(self, unknowns: dict[str, Affine], cell: Cell, degrees: Array) -> Array:
        """Every coefficient of the test, for these unknowns."""
        strides = np.array([int(np.prod(degrees[i + 1 :] + 1)) for i in range(self.axes)], dtype=int)
        total = np.zeros((int(np.prod(degrees + 1)), self.size, self.size))
        for left, name, right in self.terms:
            for shift, x in _on_the_axes(unknowns[name], cell, strides):
                image = x @ right.coefficients if name else x[0, 0] * right.coefficients
                places = right.powers @ strides + shift
                for place, factor in zip(left.powers @ strides, left.coefficients):
                    total[places + place] += factor.T @ image
        values = hull((total + total.mT).reshape(*(degrees + 1), self.size, self.size), cell)
        return values / (2 * self.weights(cell, degrees)[:, None, None])

    def operators(self, name: str, slope: int, chosen: Indices, cell: Cell, degrees: Array) -> Array:
        """For the chosen coefficients, the maps from an unknown's middle value or slope. They are not yet divided."""
        powers, maps = self._maps[name]
        factors = np.ones((len(chosen), len(powers)))
        for axis, index in enumerate(np.unravel_index(chosen, counts(cell, degrees)) if self.axes else ()):
            factors *= bernstein_table(int(degrees[axis]), *cell[axis], int(axis == slope))[index][:, powers[:, axis]]
        return np.tensordot(factors, maps, 1)

    @property
    def names(self) -> set[str]:
        return {name for _, name, _ in self.terms}

    @cached_property
    def space(self) -> Basis:
        """The smallest of the usual bases that holds a value of the test."""
        rng = np.random.default_rng(0)
        chain, parts = self._copies
        point = [(0.7, 0.7)] * self.axes
        unknowns = {name: {MIDDLE: s.unpack(rng.normal(size=s.count))} for name, s in self._spaces.items()}
        value = self.values(unknowns, point, self._least)[0]
        for blocks, pairs in ((chain, parts), (chain, 1)):
            if self.size % (blocks * pairs) == 0:
                space = basis(self.size, blocks, pairs == 2)
                if np.allclose(space.unpack(space.pack(value)), value, rtol=1e-9, atol=1e-14 * np.abs(value).max()):
                    return space
        return basis(self.size)

    @cached_property
    def _maps(self) -> dict[str, tuple[Array, Array]]:
        """For each unknown, the powers that occur, and for each of them the map from its coordinates to the test's."""
        found: dict[str, dict[tuple[int, ...], Array]] = {}
        for left, name, right in self.terms:
            maps = found.setdefault(name, {})
            inputs = self._spaces[name].matrices
            for right_power, factor in zip(right.powers, right.coefficients):
                image = (inputs @ factor if name else factor[None]).mT.reshape(-1, len(factor))
                for power, other in zip(map(tuple, left.powers + right_power), left.coefficients):
                    part = self.space.pack((image @ other).reshape(-1, self.size, self.size)).T
                    maps[power] = maps[power] + part if power in maps else part
        return {
            name: (np.array(list(maps), dtype=int).reshape(len(maps), self.axes), np.array(list(maps.values())))
            for name, maps in found.items()
        }


def counts(cell: Cell, degrees: Array) -> tuple[int, ...]:
    """The number of different coefficients along each axis."""
    return tuple(int(d) + 1 if a < b else 1 for (a, b), d in zip(cell, degrees))


def _on_the_axes(unknown: Affine, cell: Cell, strides: Array) -> list[tuple[int, Array]]:
    slopes = [(axis, x / (cell[axis][1] - cell[axis][0])) for axis, x in unknown.items() if axis != MIDDLE]
    constant = unknown[MIDDLE] - sum(x * sum(cell[axis]) for axis, x in slopes)
    return [(0, constant), *((int(strides[axis]), 2 * x) for axis, x in slopes)]
