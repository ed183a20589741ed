"""Generalised Stein equations and spectral radii, without Kronecker products at all but small sizes."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from certkit.numerics.arrays import BREAKDOWNS, EPSILON, Array, diagonal_sizes, symmetric_part
from certkit.numerics.krylov import gmres_cycle, leading_eigenpair, norm
from certkit.numerics.packing import pack, pair_matrix, unpack
from certkit.numerics.pattern import balancing_scale, coupled_groups
from certkit.numerics.perron import perron_root
from certkit.numerics.single_stein import SingleStein

# The largest sizes at which the dense matrix is the faster way, and at which it still rescues a failed iteration.
_DENSE_SOLVE = 15
_DENSE_RADIUS = 14
_DENSE_RESCUE = 32
# GMRES is restarted at most so often, and has failed if it leaves more than this share of the right side.
_MOST_CYCLES = 12
_USEFUL_RESIDUAL = 1e-3


class SignedMap:
    """P ↦ Σₖ signs[k] · factors[k]ᵀ P factors[k] on symmetric matrices.

    `factors` has shape (k, n, n), and the signs are ±1. Rectangular factors can be applied but not solved with.
    Decompositions and the radius are kept between calls.
    """

    def __init__(self, factors: ArrayLike, signs: ArrayLike | None = None) -> None:
        self.factors: Array = np.array(factors, dtype=float, order="C")
        count, height, self.size = self.factors.shape
        self.signs: Array = np.ones(count) if signs is None else np.array(signs, dtype=float).reshape(count)
        self._similar: SignedMap | None = None
        self._signed = (self.factors * self.signs[:, None, None]).reshape(count * height, self.size).T

    def __call__(self, p: Array) -> Array:
        return symmetric_part(self._signed @ (p @ self.factors).reshape(-1, self.size))

    def of_stack(self, p: Array) -> Array:
        """The image of one matrix, or of each in a stack."""
        return sum((sign * f.T @ p @ f for sign, f in zip(self.signs, self.factors)), np.zeros(1))

    def transposed(self) -> "SignedMap":
        """The adjoint, X ↦ Σₖ signs[k] · factors[k] X factors[k]ᵀ."""
        return SignedMap(self.factors.mT, self.signs)

    @cached_property
    def matrix(self) -> Array:
        """The matrix that takes svec(P) to svec(map(P))."""
        return pair_matrix(self.factors.mT * self.signs[:, None, None], self.factors.mT)

    def near(self, other: "SignedMap") -> "SignedMap":
        """This map, which will precondition its solves with the decomposition of a map that is almost the same."""
        self._similar = other._similar or other
        return self

    def solve(self, rhs: Array, shift: float = 1.0, start: Array | None = None, rtol: float = 1e-13) -> Array:
        """The symmetric P with shift·P − map(P) = rhs, on either side of the radius.

        The residual is within rtol·‖rhs‖ in the Frobenius norm, or as near to that as rounding lets it come: with
        badly scaled states P can be accurate while its residual is large. Raises `LinAlgError` where the equation is
        singular to working precision or no useful answer was reached.
        """
        rhs = symmetric_part(np.asarray(rhs, dtype=float))
        with np.errstate(all="ignore"):
            if self.size > _DENSE_SOLVE:
                with suppress(*BREAKDOWNS):
                    return self._solve_iteratively(rhs, shift, start, rtol)
                with suppress(*BREAKDOWNS):
                    if self._balanced is not None:
                        balanced, units = self._balanced
                        return balanced._solve_iteratively(rhs * units, shift, None, 0.0) / units
            if self.size > _DENSE_RESCUE:
                raise np.linalg.LinAlgError("the Stein equation is singular, or its iteration did not converge")
            balanced, units = self._balanced or (self, np.ones_like(rhs))
            return balanced._solve_densely(rhs * units, shift) / units

    def radius(self) -> float:
        """The spectral radius, to about 1e-10 relative where it is well conditioned. May raise `LinAlgError`.

        On a large map that does not preserve semidefiniteness, a cluster of leading eigenvalues can make it too low.
        """
        return self._radius

    def _solve_densely(self, rhs: Array, shift: float) -> Array:
        matrix = shift * np.eye(len(self.matrix)) - self.matrix
        p = unpack(np.linalg.solve(matrix, pack(rhs)), self.size)
        correction = unpack(np.linalg.solve(matrix, pack(rhs - shift * p + self(p))), self.size)
        if not np.abs(correction).max() <= 0.1 * np.abs(p).max() < math.inf:
            raise np.linalg.LinAlgError("the Stein equation is singular to working precision")
        return p + correction

    def _solve_iteratively(self, rhs: Array, shift: float, start: Array | None, rtol: float) -> Array:
        """Restarted GMRES, preconditioned on the right with the Stein equation of the dominant factor."""
        mean, others = (self._similar or self)._split
        scale = max(abs(shift), mean.radius) or 1.0
        precondition = mean.inverse(shift if mean.distance(shift) > 1e-13 * scale else shift + 1e-8 * scale)

        def equation(p: Array) -> Array:
            return shift * p - self(p)

        p, residual, size = np.zeros_like(rhs), rhs, norm(rhs)
        if start is not None:
            start = symmetric_part(np.asarray(start, dtype=float))
            if norm(left := rhs - equation(start)) < size:
                p, residual = start, left
        if not EPSILON * scale * norm(precondition(rhs)) <= size:
            raise np.linalg.LinAlgError("the Stein equation's solution is too large for doubles to show its residual")
        for _ in range(_MOST_CYCLES):
            before = norm(residual)
            target = max(rtol * size, 8 * EPSILON * scale * norm(p))
            if before <= target:
                break
            step = residual  # With one factor the preconditioner is the inverse, and this is plain refinement.
            if self._similar or others.factors.any():
                step = gmres_cycle(lambda r: equation(precondition(r)), residual, max(target / 2, 1e-14 * before))
            candidate = p + precondition(step)
            after = norm(left := rhs - equation(candidate))
            if after < before:
                p, residual = candidate, left
            if not after < before / 10:
                break
        if not norm(residual) <= max(rtol, _USEFUL_RESIDUAL) * size < math.inf:
            raise np.linalg.LinAlgError("GMRES stalled")
        return p

    @cached_property
    def _balanced(self) -> tuple["SignedMap", Array] | None:
        """The map in balanced states, and the entrywise factor that takes P there. None if it is balanced."""
        scale = balancing_scale(self.factors)
        if (scale == 1).all():
            return None
        return SignedMap(self.factors * (scale / scale[:, None]), self.signs), np.outer(scale, scale)

    @cached_property
    def _split(self) -> tuple[SingleStein, "SignedMap"]:
        """The Stein equation of the factor whose powers decay slowest, and the map of the other factors.

        An orthogonal mixture of the positive factors gives the same map, so their principal component competes too:
        it finds mean dynamics that are spread over several factors.
        """
        positive = self.factors[self.signs > 0]
        negative = self.factors[self.signs < 0]
        if not positive.any():
            return SingleStein(np.zeros((self.size, self.size))), self
        best = 0
        if len(positive) > 1:
            flat = positive.reshape(len(positive), -1)
            unit = flat / np.abs(flat).max()
            rotation = np.linalg.eigh(unit @ unit.T)[1].T
            powers = np.vstack([unit, rotation[-1] @ unit]).reshape(-1, self.size, self.size)
            for _ in range(3):
                powers = powers @ powers
            best = int(np.argmax([norm(power) for power in powers]))
            if best == len(positive):
                positive = (rotation @ flat).reshape(positive.shape)
                best = best - 1
        others = np.concatenate([np.delete(positive, best, axis=0), negative])
        signs = np.repeat([1.0, -1.0], [len(positive) - 1, len(negative)])
        return SingleStein(positive[best]), SignedMap(others, signs)

    @cached_property
    def _radius(self) -> float:
        present = self.factors.any(axis=(1, 2))
        if present.sum() <= 1:
            return float(np.abs(np.linalg.eigvals(self.factors.sum(axis=0))).max() ** 2)
        if (self.signs[present] > 0).all() and len(groups := coupled_groups(self.factors)) > 1:
            return max(SignedMap(self.factors[:, group[:, None], group]).radius() for group in groups)
        balanced = self if self._balanced is None else self._balanced[0]
        if self.size > _DENSE_RADIUS:
            with suppress(*BREAKDOWNS), np.errstate(all="ignore"):
                return balanced._radius_iteratively()
        if self.size > _DENSE_RESCUE:
            raise np.linalg.LinAlgError("the search for the spectral radius did not converge")
        return float(np.abs(np.linalg.eigvals(balanced.matrix)).max())

    def _radius_iteratively(self) -> float:
        """The Perron root. With negative terms it counts only as an eigenvalue, and a larger one is looked for."""
        if not self.factors[self.signs < 0].any():
            return perron_root(*self._split)[0]
        identity, found = np.eye(self.size), []
        image = self(identity)
        if np.trace(image) < 0:
            return SignedMap(self.factors, -self.signs)._radius_iteratively()
        if np.linalg.eigvalsh(image)[0] >= -1e-12 * norm(image):
            with suppress(*BREAKDOWNS):
                root, vector = perron_root(*self._split)
                if vector is not None and norm(self(vector) - root * vector) <= 1e-9 * root * norm(vector):
                    found.append(root)
        try:
            largest, _ = leading_eigenpair(self, identity, lambda value: 1e-12 * value, False, 4 if found else 60)
        except np.linalg.LinAlgError:
            if not found:
                raise
            largest = 0.0
        return max([largest, *found])


def factorised(w: Array, modes: Array) -> tuple[Array, Array]:
    """Factors F and signs s with Σ W_ab M_aᵀ P M_b = Σ s Fᵀ P F. A diagonal W keeps the modes' order."""
    if not (np.isfinite(w).all() and np.isfinite(modes).all()):
        raise np.linalg.LinAlgError("the model is beyond the range of doubles")
    values, mixture = np.diag(w).copy(), np.eye(len(w))
    linked = np.flatnonzero((w != np.diag(values)).any(axis=0))
    if len(linked):
        part = w[np.ix_(linked, linked)]
        sizes = diagonal_sizes(part)
        values[linked], vectors = np.linalg.eigh(part / np.outer(sizes, sizes))
        values[linked[np.abs(values[linked]) < 1e-15]] = 0
        mixture[np.ix_(linked, linked)] = vectors.T * sizes
    used = values != 0
    used[:1] = True
    factors = np.tensordot(mixture[used] * np.sqrt(np.abs(values[used, None])), modes, 1)
    return factors, np.where(values[used] < 0, -1.0, 1.0)


def cayley_factors(drift: Any, noises: Any, speed: float) -> tuple[Any, Any]:
    """The factors of a discrete loop with the Lyapunov matrices of an analogue one, and B for its weights BᴴQB.

    `noises` is a stack of the matrices that independent white noises multiply. The speed may be no pole of the drift.
    """
    shift = speed * np.eye(len(drift))
    root = np.sqrt(2 * speed)
    back = root * np.linalg.inv(shift - drift)
    return np.concatenate([[(shift + drift) / root], noises]) @ back, back
