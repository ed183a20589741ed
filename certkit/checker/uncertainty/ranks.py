"""Rank conditions on the modes, over the rationals (proofs/ranks.md)."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement, islice
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from certkit.checker.core.rationals import block
from certkit.checker.errors import limit
from certkit.checker.loop.statement import Statement

MAX_PRODUCTS = 2_000_000


def logged_modes(statement: Statement) -> list[fmpq_mat]:
    """The modes as they act in a log: with the additive terms as one more column, if there are any."""
    modes = statement.at([]).modes
    if statement.additive is None:
        return modes
    return [block([[mode, fmpq_mat(statement.n, 1, c)]]) for mode, c in zip(modes, statement.additive.tolist())]


def row_basis(a: fmpq_mat) -> fmpq_mat:
    """Independent rows with the same span, in reduced echelon form."""
    reduced, rank = a.rref()
    return fmpq_mat(rank, a.ncols(), reduced.entries()[: rank * a.ncols()])


def mode_rank(modes: Sequence[fmpq_mat]) -> int:
    """The dimension of the modes' span."""
    return fmpq_mat([mode.entries() for mode in modes]).rank()


def visible_basis(modes: Sequence[fmpq_mat]) -> fmpq_mat:
    """A basis U₁ … U_d of span{M(z)ᵀ P M(z)}; row l holds the upper triangle of U_l, row by row."""
    k = len(modes)
    n = modes[0].nrows()
    width = modes[0].ncols()
    place = {pair: i for i, pair in enumerate(combinations_with_replacement(range(k), 2))}
    tables = [mode.tolist() for mode in modes]
    fibre = {
        (i, p): [(a, table[i][p]) for a, table in enumerate(tables) if table[i][p] != 0]
        for i in range(n)
        for p in range(width)
    }
    pairs = combinations_with_replacement([position for position, entries in fibre.items() if entries], 2)
    basis, products = fmpq_mat(0, len(place)), 0
    while basis.nrows() < len(place) and (batch := list(islice(pairs, max(200, len(place))))):
        products += sum(len(fibre[first]) * len(fibre[second]) for first, second in batch)
        limit(products, MAX_PRODUCTS, "the number of products that the visible part of the moment takes")
        rows = fmpq_mat(len(batch), len(place))
        for row, ((i, p), (j, q)) in enumerate(batch):
            for left, right in ((fibre[i, p], fibre[j, q]), (fibre[i, q], fibre[j, p])):
                for a, x in left:
                    for b, y in right:
                        rows[row, place[min(a, b), max(a, b)]] += x * y * (1 + (a == b))
        basis = row_basis(block([[basis], [rows]]))
    return basis


class Visible:
    """Traces against the basis of the part of the second moment that the dynamics see."""

    def __init__(self, modes: Sequence[fmpq_mat]) -> None:
        self.basis = visible_basis(modes)
        self.a, self.b = np.triu_indices(len(modes))
        self.is_whole = self.basis.nrows() == len(self.a)
        self._halved = fmpq_mat(self.basis)
        for column in np.flatnonzero(self.a == self.b).tolist():
            for row in range(self.basis.nrows()):
                self._halved[row, column] *= fmpq(1, 2)

    def traces(self, x: fmpq_mat) -> fmpq_mat:
        """The column of tr(U_l X), for a symmetric X."""
        return self._halved * fmpq_mat([[2 * x[a, b]] for a, b in zip(self.a.tolist(), self.b.tolist())])

    def sandwich(self, products: Callable[[Any, Any, Any, Any], Any]) -> fmpq_mat:
        """The matrix of Σᵢ tr(U_k Aᵢ U_l Aᵢ), where products(a, c, b, d) is the integer Σᵢ Aᵢ[a, c] Aᵢ[b, d]."""
        a = self.a[:, None]
        b = self.b[:, None]
        c = self.a[None, :]
        d = self.b[None, :]
        middle = fmpz_mat((products(a, c, b, d) + products(a, d, b, c)).tolist())
        numerator, denominator = self._halved.numer_denom()
        return fmpq_mat(numerator * middle * numerator.transpose()) * (2 / fmpq(denominator) ** 2)

    def around(self, x: fmpq_mat) -> fmpq_mat:
        """The matrix of tr(U_k X U_l X), for a symmetric X."""
        numerator, denominator = x.numer_denom()
        table = np.array([[int(value) for value in row] for row in numerator.tolist()], dtype=object)
        return self.sandwich(lambda a, c, b, d: table[a, c] * table[b, d]) / denominator**2
