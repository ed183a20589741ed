"""The `data` of a learned model, and the confidence sets that its two regressions give."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from ..enclosures import log_above, root_above
from ..errors import limit, require
from ..matrices import (
    ONE,
    ZERO,
    Matrix,
    Vector,
    beside,
    border,
    determinant,
    diagonal,
    echelon,
    inner,
    mix,
    outer,
    semidefinite,
    solve,
    times,
    transpose,
    zeros,
)
from ..statement import Statement
from ..syntax import fields, items, nonnegative, number, positive, symmetric, text, vector, whole


class Moments(NamedTuple):
    """What the rules use: μ̂, Σ̄, C and W̲."""

    mean: Vector
    spread: Matrix
    doubt: Matrix | None
    lower: Matrix


class Data:
    def __init__(self, value: Any, problem: Statement, method: str, r: Fraction, confidence: Fraction) -> None:
        fields(value, "samples fingerprint objections leverage sums")
        self.problem = problem
        self.r = r
        self.confidence = confidence
        self.anytime, k = method == "anytime", problem.k
        self.samples = whole(value["samples"], 2**63, "samples")
        whole(value["fingerprint"], 2**64, "the fingerprint")
        limit(len(items(value["objections"])), 99, "objections")
        words = ("bound", "span", "correlation", "drift", "duplicates", "dependence", "selection", "excitation")
        self.objections = [text(word, *words) for word in value["objections"]]
        if self.anytime:
            require(value["leverage"] is None, "the leverage is null for anytime")
        else:
            self.zeta = {key: nonnegative(x, "leverage") for key, x in fields(value["leverage"], "moment mean").items()}

        self.modes = problem.evaluate(()).M[1:]
        if problem.additive is not None:
            self.modes = [beside(M, transpose([c])) for M, c in zip(self.modes, problem.additive)]
        rows = [{i for i, row in enumerate(M) if any(row)} for M in self.modes]
        require(any(rows), "some mode of a learned model is not zero")
        self.pairs = list(combinations_with_replacement(range(k), 2))
        linked = [(a, b) for a, b in self.pairs if a == b or rows[a] & rows[b]]
        self.place = {pair: i for i, (a, b) in enumerate(linked) for pair in ((a, b), (b, a))}

        sums = fields(value["sums"], "A c AA cc error_moment error_mean")
        h = ONE / 2 ** (40 if self.anytime else 80)
        A = vector(sums["A"], len(linked))
        self.A = [[h * A[self.place[a, b]] if (a, b) in self.place else ZERO for b in range(k)] for a in range(k)]
        self.c = [r * h * x for x in vector(sums["c"], k)]
        self.AA = mix((h**2, symmetric(sums["AA"], len(linked))))
        self.cc = mix((r**2 * h**2, symmetric(sums["cc"], k)))
        self.error_moment = r**2 * root_above(h * nonnegative(sums["error_moment"], "error_moment"))
        self.error_mean = r * root_above(h * nonnegative(sums["error_mean"], "error_mean"))

    def visible_basis(self) -> list[Matrix]:
        """U_1 … U_d."""
        n = self.problem.n
        width = len(self.modes[0][0])
        k = self.problem.k
        m = [[[M[i][p] for M in self.modes] for p in range(width)] for i in range(n)]

        def spanning() -> Iterator[Vector]:
            for (i, j), (p, q) in product(*(combinations_with_replacement(range(size), 2) for size in (n, width))):
                X = mix((1, outer(m[i][p], m[j][q])), (1, outer(m[i][q], m[j][p])))
                yield [X[a][b] + X[b][a] for a, b in self.pairs]

        triangles = [dict(zip(self.pairs, row)) for row in echelon(spanning())]
        return [[[U[min(a, b), max(a, b)] for b in range(k)] for a in range(k)] for U in triangles]

    def sandwich(self, U: Matrix) -> Matrix:
        """Σᵢ Aᵢ U Aᵢ."""
        total = zeros(len(U), len(U))
        for (a, b), left in self.place.items():
            for (c, d), right in self.place.items():
                if U[b][c]:
                    total[a][d] += U[b][c] * self.AA[left][right]
        return total

    def region(self, value: Any, which: str, delta: Fraction) -> tuple[Any, Matrix]:
        """Test the `moment` or the `mean` of a confidence set. Returns Ŵ and B, or μ̂ and C."""
        fields(value, "estimate radius " + ("level shape" if self.anytime else "excitation"))
        k = self.problem.k
        r = self.r
        s = positive(value["radius"], "a radius")
        shape = symmetric(value["shape"], k) if self.anytime else diagonal([s if which == "moment" else s**2] * k)
        estimate: Any
        if which == "moment":
            basis = self.visible_basis()
            estimate = symmetric(value["estimate"], k)

            def gram(images: list[Matrix]) -> Matrix:
                return [[inner(U, X) for X in images] for U in basis]

            Gamma = gram(basis)
            G = gram([self.sandwich(U) for U in basis])
            b = gram([self.cc])
            D = gram([times(shape, times(U, shape)) for U in basis])
            theta = solve(Gamma, gram([estimate]))
            sigma2 = r**4 / 2
            E = self.error_moment
        else:
            estimate = vector(value["estimate"], k)
            Gamma = diagonal([ONE] * k)
            G = self.A
            b = transpose([self.c])
            D = shape
            theta = transpose([estimate])
            sigma2 = r**2
            E = self.error_mean
        residual = mix((1, b), (-1, times(G, theta)))

        if self.anytime:
            j = whole(value["level"], 64, "the level")
            prior = mix((Fraction(4**j, 16), Gamma))
            cross = mix((s, Gamma))
            V = mix((1, G), (1, prior))
            require(semidefinite(shape), f"the shape of the {which} is >= 0")
            block = beside(mix((1, G), (-1, prior)), cross) + beside(cross, D)
            require(semidefinite(block), f"the shape of the {which} covers its radius")
            kappa = sigma2 * log_above(determinant(V) / determinant(prior) * ((j + 1) * (j + 2) / delta) ** 2)
            needed = root_above(kappa) + root_above(inner(residual, solve(V, residual))) + E
        else:
            g = positive(value["excitation"], "the excitation")
            require(semidefinite(mix((1, G), (-(g**2), Gamma))), f"the {which} is as excited as stated")
            if which == "moment":
                needed = r**2 * self.zeta[which] * root_above(2 * log_above(2 * k / delta))
            else:
                needed = r * self.zeta[which] * (2 + root_above(2 * log_above(1 / delta)))
            needed += (root_above(inner(residual, solve(G, residual))) + E) / g
        require(s > needed, f"the radius of the {which} is large enough")
        return estimate, shape

    def confidence_set(self, value: Any) -> Moments:
        """It keeps Ŵ − B, W̄, μ̂ and C as `enclosure`."""
        k = self.problem.k
        miss = 1 - self.confidence
        all_random = self.problem.all_random
        has_chernoff = isinstance(value, dict) and "chernoff" in value
        fields(value, ("moment" if all_random else "moment mean split lower_split") + " chernoff" * has_chernoff)
        W, B = self.region(value["moment"], "moment", miss if all_random else miss / 2)
        least = mix((1, W), (-1, B))
        most = self.chernoff_bound(value["chernoff"]) if has_chernoff else mix((1, W), (1, B))
        mu, C = ([ZERO] * k, None) if all_random else self.region(value["mean"], "mean", miss / 2)
        self.enclosure = least, most, mu, C
        if C is None:
            return Moments(mu, most, None, border(ZERO, mu, least))
        t = number(value["split"])
        tau = number(value["lower_split"])
        require(0 < t <= 1 and 0 < tau < 1, "0 < split <= 1 and 0 < lower_split < 1")
        covariance = mix((1, most), (t - 1, outer(mu, mu)), (1 / t - 1, C))
        return Moments(mu, covariance, C, border(1 - tau, mu, mix((1, least), (-1 / tau, C))))

    def chernoff_bound(self, value: Any) -> Matrix:
        """Test the `chernoff` of a confidence set. Returns W̄."""
        require(self.anytime, "only the method anytime has a Chernoff bound")
        fields(value, "p Z bound")
        k, p = self.problem.k, number(value["p"])
        require(20 * p in (5, 10, 16, 19), "p is 1/4, 1/2, 4/5 or 19/20")
        Z = symmetric(value["Z"], k)
        bound = symmetric(value["bound"], k)
        unit = diagonal([ONE] * k)
        require(semidefinite(Z), "Z >= 0")
        require(semidefinite(beside(bound, unit) + beside(unit, self.sandwich(Z))), "the bound is above the inverse")
        size = inner(Z, unit)
        seen = inner(Z, self.cc)
        delta = (1 - self.confidence) * Fraction(1, 140)
        require(seen >= 0, "the sum of the squares of c is not negative along Z")
        observed = (root_above(seen) + self.error_mean * root_above(size)) ** 2
        total = log_above(1 / (1 - p)) * observed + self.r**2 * size * log_above(k / delta)
        require(total < p, "tr(ZR) < 1")
        return bound
