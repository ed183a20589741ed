"""The oracle's confidence sets, from a certificate's sums: in floating point, and in an orthonormal basis."""

import random
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from tests.forgery.numerics import array, eigenvalues, exact, exceeds, identity, inverse, mp, real


def logged_modes(problem: dict[str, Any]) -> Any:
    """Fractions, indexed by mode, row and column, with any additive terms as the last column."""
    modes = np.vectorize(exact, otypes=[object])(problem["modes"])
    if problem["additive"] is None:
        return modes
    return np.concatenate([modes, np.vectorize(exact, otypes=[object])(problem["additive"])[:, :, None]], axis=2)


def probes(modes: Any, count: int) -> list[Any]:
    """Matrices M(z)ᵀppᵀM(z) at random z and p. These are all that the dynamics ask about a second moment."""
    rng, result = random.Random(0), []
    for _ in range(count):
        p, z = (np.array([rng.randint(-999, 999) for _ in range(size)], dtype=object) for size in modes.shape[1:])
        result.append(np.outer(modes @ z @ p, modes @ z @ p))
    return result


def span(modes: Any) -> list[Any]:
    """A basis of the probes' span, exactly, with each matrix as one row."""
    k = len(modes)
    table = [[QQ(x.numerator, x.denominator) for x in u.ravel()] for u in probes(modes, k * (k + 1) // 2 + 3)]
    reduced, pivots = DomainMatrix(table, (len(table), k * k), QQ).rref()
    return [[str(x) for x in row] for row in reduced.to_list()[: len(pivots)]]


class Region:
    """Where a certificate's sums put the `moment` or the `mean`, in coordinates θ for which Γ = I."""

    def __init__(self, document: dict[str, Any], which: str, level: int) -> None:
        problem, noise, sums = document["problem"], document["problem"]["noise"], document["data"]["sums"]
        modes, r = logged_modes(problem), real(noise["bound"])
        self.k = k = len(modes)
        self.anytime, self.is_mean, self.modes = noise["method"] == "anytime", which == "mean", modes
        h = mp.mpf(2) ** (-40 if self.anytime else -80)
        delta = (1 - real(noise["confidence"])) / (1 if problem["nominal"] is None else 2)
        acts = (modes != 0).any(axis=2)
        pairs = [(a, b) for a, b in combinations_with_replacement(range(k), 2) if a == b or any(acts[a] & acts[b])]
        index = {ordered: i for i, pair in enumerate(pairs) for ordered in (pair, pair[::-1])}
        if self.is_mean:
            self.basis, self.G, self.b = identity(k), identity(k) * 0, array(sums["c"], k) * r * h
            for pair, i in index.items():
                self.G[pair] = real(sums["A"][i]) * h
        else:
            basis: list[Any] = []
            for row in span(modes):
                u = array(row, k * k)
                u = u - sum(v * (v @ u) for v in basis)
                basis.append(u / mp.sqrt(u @ u))
            kronecker = identity(k * k) * 0
            for ((a, c), i), ((b, d), j) in product(index.items(), repeat=2):
                kronecker[a * k + b, c * k + d] = real(sums["AA"][i][j]) * h**2
            self.basis = np.array(basis)
            self.G, self.b = self.basis @ kronecker @ self.basis.T, self.basis @ array(sums["cc"], k * k) * (r * h) ** 2
        self.error = mp.sqrt(h * real(sums[f"error_{which}"])) * (r if self.is_mean else r**2)
        self.spectrum, self.ridge = eigenvalues(self.G), mp.mpf(4) ** (level - 2)
        self.inverse = inverse(self.G)
        self.centre = self.inverse @ self.b
        if self.anytime:
            self.V = self.G + identity(len(self.G)) * self.ridge
            odds = sum(mp.log(1 + x / self.ridge) for x in self.spectrum) + 2 * mp.log(
                (level + 1) * (level + 2) / delta
            )
            self.noise = mp.sqrt(odds * (r**2 if self.is_mean else r**4 / 2))
        else:
            tail = 2 + mp.sqrt(-2 * mp.log(delta)) if self.is_mean else r * mp.sqrt(2 * mp.log(2 * k / delta))
            self.noise = r * real(document["data"]["leverage"][which]) * tail

    def coordinates(self, words: Any) -> Any:
        return self.basis @ array(words, -1)

    def least_radius(self, witness: dict[str, Any]) -> Any:
        """The right side of the inequality on the radius."""
        residual = self.b - self.G @ self.coordinates(witness["estimate"])
        if self.anytime:
            return self.noise + self.error + mp.sqrt(residual @ inverse(self.V) @ residual)
        return self.noise + (self.error + mp.sqrt(residual @ self.inverse @ residual)) / real(witness["excitation"])

    def extreme(self, direction: Any) -> Any:
        """The θ in the region that is furthest along this direction."""
        if self.anytime:
            metric = self.inverse @ self.V @ self.inverse * (self.noise + self.error) ** 2
        else:
            metric = identity(len(self.G)) * (self.noise + self.error / mp.sqrt(self.spectrum[0])) ** 2
        reach = mp.sqrt(direction @ metric @ direction)
        return self.centre + metric @ direction / (reach or 1)

    def directions(self) -> list[Any]:
        rng, k = random.Random(1), self.k
        if self.is_mean:
            return [*identity(k), *(np.array([mp.mpf(rng.gauss(0, 1)) for _ in range(k)]) for _ in range(4))]
        return [np.vectorize(real, otypes=[object])(u).ravel() for u in probes(self.modes, 8)]

    def members(self) -> list[Any]:
        """Its centre, and points on its edge."""
        directions = [identity(self.k).ravel()] * (not self.is_mean) + self.directions()[:2]
        thetas = [self.centre, *(self.extreme(self.basis @ u * sign) for u in directions for sign in (1, -1))]
        return [(theta @ self.basis).reshape((self.k,) * (1 if self.is_mean else 2)) for theta in thetas]

    def escapes(self, witness: dict[str, Any]) -> bool:
        """Whether the radius is too small, or part of the region is outside what the rules will use."""
        k, radius, estimate = self.k, real(witness["radius"]), self.coordinates(witness["estimate"])
        shape = array(witness["shape"], k, k) if self.anytime else identity(k) * radius ** (1 + self.is_mean)
        for u, sign in product(self.directions(), (1, -1)):
            direction = self.basis @ u * sign
            gap = direction @ (self.extreme(direction) - estimate)
            if exceeds(gap * abs(gap), u @ shape @ u) if self.is_mean else exceeds(gap, u @ shape.ravel()):
                return True
        return exceeds(self.least_radius(witness), radius)
