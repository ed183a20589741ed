"""From the sums in a certificate's `data` section to the two regressions: second moment and mean."""

from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.fields import choice, fields, items, nonnegative, whole
from certkit.checker.core.rationals import identity, matrix, symmetric
from certkit.checker.errors import require
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.ranks import Visible, logged_modes

OBJECTIONS = ("bound", "span", "correlation", "drift", "duplicates", "dependence", "selection", "excitation")


class Regression(NamedTuple):
    """b ≈ Gθ, where |θ|² is θᵀΓθ. The log's inexactness moves b by at most `scale` √`error` in the G⁻¹ norm.

    θ is the mean of k noises, or the coordinates of their second moment in `visible`. Its set may miss with chance δ.
    """

    gram: fmpq_mat
    g: fmpq_mat
    b: fmpq_mat
    error: fmpq
    scale: fmpq
    leverage: fmpq
    delta: fmpq
    k: int
    visible: Visible | None = None

    @property
    def is_mean(self) -> bool:
        return self.visible is None

    @property
    def name(self) -> str:
        return "mean" if self.is_mean else "moment"

    def coordinates(self, estimate: fmpq_mat) -> fmpq_mat:
        """θ̂, for a column μ̂ or a matrix Ŵ."""
        return estimate if self.visible is None else self.gram.solve(self.visible.traces(estimate))


def linked_pairs(modes: list[fmpq_mat]) -> list[tuple[int, int]]:
    """The a ≤ b at which Aᵢ can be non-zero: a = b, or the two modes act on a common state."""
    rows = [{i for i, row in enumerate(mode.tolist()) if any(row)} for mode in modes]
    return [(a, b) for a, b in combinations_with_replacement(range(len(modes)), 2) if a == b or rows[a] & rows[b]]


class Summary:
    """The `data` section, read. `mean` is None without a nominal mode.

    `products[place[a, b], place[c, d]]` times `unit` is Σ Aᵢ[a, b] Aᵢ[c, d], and `cc` is Σ cᵢcᵢᵀ. The squares of the
    lengths of cᵢ − Aᵢwᵢ add up to at most `squared_errors`.
    """

    def __init__(self, statement: Statement, data: Any) -> None:
        self.source = data
        k = statement.k
        noise = statement.noise
        r = noise.bound
        unit = fmpq(1, 4**noise.estimator.bits)
        samples, fingerprint, objections, sums, leverage = fields(
            data, "samples fingerprint objections sums leverage", "data"
        )
        self.samples = whole(samples, 2**63, "data.samples")
        whole(fingerprint, 2**64, "data.fingerprint")
        self.objections = [choice(word, OBJECTIONS, "objection") for word in items(objections, 99, "objections")]
        zeta = noise.estimator.leverages(leverage)
        delta = (1 - noise.confidence) / (2 if statement.has_nominal else 1)

        modes = logged_modes(statement)
        require(any(mode != mode * 0 for mode in modes), "a learned model needs a mode that is not zero")
        pairs = linked_pairs(modes)
        a, c, aa, cc, error_moment, error_mean = fields(sums, "A c AA cc error_moment error_mean", "data.sums")
        a = matrix([a], 1, len(pairs), "sums.A")
        c = matrix([c], 1, k, "sums.c").transpose()
        aa, denominator = symmetric(aa, len(pairs), "sums.AA").numer_denom()
        place = np.full((k, k), len(pairs))
        table = np.zeros((len(pairs) + 1,) * 2, dtype=object)
        table[:-1, :-1] = [[int(value) for value in row] for row in aa.tolist()]
        total = fmpq_mat(k, k)
        for i, (p, q) in enumerate(pairs):
            place[p, q] = place[q, p] = i
            total[p, q] = total[q, p] = a[0, i]

        self.products = table
        self.place = place
        self.unit = unit**2 / denominator
        self.cc = symmetric(cc, k, "sums.cc") * (r * unit) ** 2
        self.visible = Visible(modes)
        g = self.visible.sandwich(lambda p, q, s, t: table[place[p, q], place[s, t]]) * self.unit
        gram = self.visible.around(identity(k))
        b = self.visible.traces(self.cc)
        error = nonnegative(error_moment, "sums.error_moment") * unit
        self.moment = Regression(gram, g, b, error, r**2, zeta[0], delta, k, self.visible)
        error = nonnegative(error_mean, "sums.error_mean") * unit
        mean = Regression(identity(k), total * unit, c * (r * unit), error, r, zeta[1], delta, k)
        self.mean = mean if statement.has_nominal else None
        self.squared_errors = r**2 * error

    def sandwich(self, z: fmpq_mat) -> fmpq_mat:
        """Σ AᵢZAᵢ."""
        numerator, denominator = z.numer_denom()
        place = self.place
        weights = np.frompyfunc(int, 1, 1)(np.array(numerator.tolist(), dtype=object))
        total = np.zeros(place.shape, object)
        for a, b in np.argwhere(place < len(self.products) - 1):
            total[a] += weights[b] @ self.products[place[a, b]][place]
        return fmpq_mat(total.tolist()) * (self.unit / denominator)
