"""Coordinates in which doubles can solve a loop's Lyapunov equations, and the solves in them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from math import ceil, log10

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat, fmpz_mat

from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import identity
from certkit.numerics.arrays import BREAKDOWNS, EPSILON, Array
from certkit.numerics.rational import ONE, approx, exact, floats, magnitude, midpoints, on_grid, rescaled
from certkit.numerics.stein import SignedMap, factorised
from certkit.search.one_plant.operator import Operator


class OperatorFrame:
    """The operator in the coordinates x̃ᵢ = 10^powers[i] xᵢ, in which residuals are measured against the identity."""

    def __init__(self, source: Operator, powers: Sequence[int]) -> None:
        self.source = source
        self.n = source.size
        self.powers = list(powers)
        self._inverse = [-power for power in powers]

    def inward(self, p: fmpq_mat) -> fmpq_mat:
        """A quadratic form in these coordinates."""
        return rescaled(p, self._inverse, self._inverse)

    def outward(self, p: fmpq_mat) -> fmpq_mat:
        """The inverse of `inward`, exactly."""
        return rescaled(p, self.powers, self.powers)

    def moment(self, x: fmpq_mat) -> fmpq_mat:
        """A second moment of the state in these coordinates."""
        return rescaled(x, self.powers, self.powers)

    def direction(self, v: list[fmpq]) -> list[fmpq]:
        """A state that is given in these coordinates, in the loop's own."""
        return rescaled(fmpq_mat([v]), [0], self._inverse).entries()

    @cached_property
    def operator(self) -> Operator:
        if len(set(self.powers)) == 1:
            return self.source
        return Operator(self.source.w, [rescaled(m, self.powers, self._inverse) for m in self.source.modes], self.n)

    @cached_property
    def modes(self) -> Array:
        """The operator's modes in doubles."""
        return np.array([floats(mode) for mode in self.operator.modes])

    @cached_property
    def map(self) -> SignedMap:
        """In doubles. Raises `LinAlgError` beyond their range."""
        return SignedMap(*factorised(floats(self.operator.w), self.modes))

    @cached_property
    def magnification(self) -> fmpq:
        """Roughly, the most by which the operator magnifies a matrix's norm."""
        with suppress(np.linalg.LinAlgError):
            if np.isfinite(size := float(np.abs(SignedMap(self.map.factors)(np.eye(self.n))).sum(axis=0).max())):
                return exact(size)
        return max(map(abs, self.operator(identity(self.n)).entries())) * self.n

    @cached_property
    def matrix(self) -> fmpq_mat:
        """The exact matrix of the operator on upper triangles."""
        i, j = np.triu_indices(self.n)
        total = fmpq_mat(len(i), len(i))
        for left, right, weight in self.operator.terms:
            a, b = (
                np.array([list(map(int, row)) for row in m.tolist()], dtype=object) for m in (left, right.transpose())
            )
            part = a[np.ix_(i, i)] * b[np.ix_(j, j)] + a[np.ix_(i, j)] * b[np.ix_(j, i)] * (i != j).astype(object)
            total += fmpq_mat(fmpz_mat(part.tolist())) * weight
        return total

    def shifted(self, gamma: fmpq) -> fmpq_mat:
        return identity(self.matrix.nrows()) * gamma - self.matrix

    def column(self, p: fmpq_mat) -> fmpq_mat:
        return fmpq_mat([[p[i, j]] for i in range(self.n) for j in range(i, self.n)])

    def square(self, column: Sequence[fmpq]) -> fmpq_mat:
        p, values = fmpq_mat(self.n, self.n), iter(column)
        for i in range(self.n):
            for j in range(i, self.n):
                p[i, j] = p[j, i] = next(values)
        return p

    def places(self, gamma: fmpq, slack: fmpq) -> int:
        """The decimal places of P that keep its residual well under the slack."""
        return -magnitude(slack / (5 * self.n * (gamma + self.magnification)))

    def rounded(self, p: Array, gamma: fmpq) -> fmpq_mat:
        """P in the fewest decimal places that move γP − E*(P) by under a tenth of I.

        `places` allows for rounding errors that all add up. In a large matrix they seldom do, which saves some digits.
        """
        places = self.places(gamma, ONE)
        for fewer in range(places - 2, places) if self.n > 12 and abs(places) < 100 else ():
            error = np.round(p, fewer) - p
            if np.abs(np.linalg.eigvalsh(approx(gamma) * error - self.map(error))).max() < 0.1:
                return on_grid(p, fewer)
        return on_grid(p, places)

    def in_doubles(self, gamma: fmpq, rhs: fmpq_mat, slack: fmpq) -> fmpq_mat | None:
        """P whose residual is under a third of the slack, refined against exact residuals where need be."""
        p, residual = rhs * 0, floats(rhs / slack)
        shift = approx(gamma)
        size = float(np.linalg.norm(residual))
        with suppress(*BREAKDOWNS):
            for _ in range(24):
                step = self.map.solve(residual, shift, rtol=min(1e-3, max(1e-13, 0.02 / (size or 1))))
                error = np.linalg.norm(residual - shift * step + self.map(step)) + self.rounding(shift, step)
                p += self.rounded(step, gamma) * slack
                if error < 0.2:
                    return p
                before = size
                residual = floats((rhs - p * gamma + self.operator(p)) / slack)
                size = float(np.linalg.norm(residual))
                if size < 0.3:
                    return p
                if not size < before / 4:
                    break
        return None

    def approx_unit(self, shift: float) -> tuple[Array, bool]:
        """P with shift·P − E*(P) = I, and whether its residual is surely small. May raise `LinAlgError`."""
        one = np.eye(self.n)
        p = self.map.solve(one, shift, rtol=1e-3)
        return p, bool(np.linalg.norm(one - shift * p + self.map(p)) + self.rounding(shift, p) < 0.2)

    def rounding(self, shift: float, p: Array) -> float:
        """About the error of a residual that is computed in doubles."""
        return 4 * EPSILON * (shift + approx(self.magnification)) * float(np.linalg.norm(p))

    def precisely(self, gamma: fmpq, rhs: fmpq_mat, slack: fmpq, most_bits: int) -> fmpq_mat | None:
        """The same by dense elimination, doubling the precision until the exact residual is small."""
        shifted, bits = self.shifted(gamma), 192
        while bits <= most_bits:
            with suppress(ZeroDivisionError, ValueError), precision(bits):
                answer = arb_mat(shifted).solve(arb_mat(self.column(rhs)), algorithm="approx")
                p = on_grid(self.square(midpoints(answer).entries()), self.places(gamma, slack))
                if np.linalg.norm(floats((rhs - p * gamma + self.operator(p)) / slack)) < 0.3:
                    return p
            bits *= 2
        return None


class DenseFrame(OperatorFrame):
    """The coordinates T x̃, for those x̃ of a diagonal frame. They serve a loop that is far from normal in any units.

    T is exact and its inverse is not, so that `operator` and `inward` are rounded: to 40 decimal places more than
    the change of coordinates can cost a quadratic form.
    """

    def __init__(self, outer: OperatorFrame, change: fmpq_mat) -> None:
        super().__init__(outer.source, outer.powers)
        self.outer, self.change = outer, change
        digits = max(0, magnitude(max(map(abs, change.entries())))) + max(0, magnitude(outer.magnification + 1))
        self._places = 40 + 2 * (digits + max(self.powers) - min(self.powers))
        with precision(4 * (self._places + 3 * digits + 20)):
            inverse = arb_mat(change).solve(arb_mat(identity(self.n)), algorithm="approx")
        self.inverse = on_grid(midpoints(inverse), self._places + digits + 5)

    @classmethod
    def whitening(cls, frame: OperatorFrame, p: Array) -> "DenseFrame":
        """The frame in which P ≻ 0, a quadratic form in the given one, is near a multiple of I."""
        root = on_grid(np.linalg.cholesky(p / np.linalg.eigvalsh(p)[0]).T, 3 + ceil(log10(frame.n)))
        if not isinstance(frame, DenseFrame):
            return cls(frame, root)
        places = 3 + ceil(log10(frame.n * np.linalg.norm(floats(frame.inverse))))
        return cls(frame.outer, on_grid(root * frame.change, places))

    def inward(self, p: fmpq_mat) -> fmpq_mat:
        return self.inverse.transpose() * self.outer.inward(p) * self.inverse

    def outward(self, p: fmpq_mat) -> fmpq_mat:
        return self.outer.outward(self.change.transpose() * p * self.change)

    def moment(self, x: fmpq_mat) -> fmpq_mat:
        return self.change * self.outer.moment(x) * self.change.transpose()

    def direction(self, v: list[fmpq]) -> list[fmpq]:
        return self.outer.direction((fmpq_mat([v]) * self.inverse.transpose()).entries())

    @cached_property
    def operator(self) -> Operator:
        modes = [on_grid(self.change * mode * self.inverse, self._places) for mode in self.outer.operator.modes]
        return Operator(self.source.w, modes, self.n)
