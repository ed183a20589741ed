"""Strict feasibility of many small linear matrix inequalities in a few hundred variables.

It is a primal-dual interior-point method with the scaling of Nesterov and Todd. It suits a search over a box better
than a general solver does: it stops at the first feasible point, and takes on more inequalities without starting again.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import linalg, sparse

from certkit.numerics.arrays import Array, diagonal_sizes

# This share of each variable's size keeps the normal equations definite where a variable has no effect.
RIDGE = 1e-13


class Basis:
    """An orthonormal basis of the symmetric matrices with so many diagonal blocks, each real or [R, −I; I, R]."""

    def __init__(self, size: int, blocks: int, is_complex: bool) -> None:
        order, entries = size // blocks // (1 + is_complex), []
        for start in range(0, size, size // blocks):
            for i, j in zip(*(start + index for index in np.triu_indices(order))):
                entries.append([(i, j, 1.0), (i + order, j + order, 1.0)][: 1 + is_complex])
                if is_complex and i != j:
                    entries.append([(i + order, j, 1.0), (j + order, i, -1.0)])
        self.size = size
        self.count = len(entries)
        self.matrices = np.zeros((len(entries), size, size))
        for matrix, places in zip(self.matrices, entries):
            for i, j, value in places:
                matrix[i, j] = matrix[j, i] = value
        self.matrices /= np.linalg.norm(self.matrices, axis=(1, 2), keepdims=True)
        self._rows = sparse.csr_array(self.matrices.reshape(self.count, -1))
        self._columns = self._rows.T

    def pack(self, matrices: Array) -> Array:
        """The coordinates of the projections of a stack."""
        return (self._rows @ matrices.reshape(-1, self.size**2).T).T.reshape(*matrices.shape[:-2], self.count)

    def unpack(self, coordinates: Array) -> Array:
        flat = (self._columns @ coordinates.reshape(-1, self.count).T).T
        return flat.reshape(*coordinates.shape[:-1], self.size, self.size)

    def congruence(self, factors: Array) -> Array:
        """For each factor F of a stack, the matrix of X ↦ FXFᵀ."""
        right = (self.matrices.reshape(-1, self.size) @ factors).reshape(len(factors), self.count, self.size, self.size)
        return self.pack((right.mT.reshape(len(factors), -1, self.size) @ factors).reshape(right.shape))


@cache
def basis(size: int, blocks: int = 1, is_complex: bool = False) -> Basis:
    return Basis(size, blocks, is_complex)


def power(matrices: Array, exponent: float) -> Array:
    """A power of each symmetric matrix, with its eigenvalues made positive."""
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(np.abs(values), 1e-18 * np.abs(values).max(axis=-1, keepdims=True) + 1e-300)
    return vectors * values[..., None, :] ** exponent @ vectors.mT


def whitening_of(value: Array) -> Array:
    """W with W value Wᵀ = I, also where the diagonal spans more than doubles have digits."""
    sizes = diagonal_sizes(value)
    return power(value / np.outer(sizes, sizes), -0.5) / sizes


def inverse_of(value: Array) -> Array:
    whitening = whitening_of(value)
    return whitening.T @ whitening


class Feasibility:
    """Looks for an x that makes every block positive definite. The blocks are linear in x, with no constant term.

    Each block is kept in coordinates in which the guess at its value and the guess at its multiplier are one matrix.
    That is projected on the values that x can give. If the projection is definite, x is found; if what is left over is,
    there is none. `work` counts floating-point operations, roughly.
    """

    def __init__(self, count: int) -> None:
        self.count, self.work = count, 0.0
        self._operators: dict[Basis, Array] = {}
        self._guesses: dict[Basis, Array] = {}
        # From the variables in use to the caller's, and rows that keep a variable without effect from growing.
        self._back = np.zeros((0, count))
        self._ridge = np.zeros((0, count))

    def add(self, space: Basis, operators: Array) -> None:
        """Blocks of shape (how many, `space.count`, variables), scaled so that a good value is near the identity."""
        operators = operators @ self._back if len(self._back) else operators
        guesses = np.tile(np.eye(space.size), (len(operators), 1, 1))
        for store, new in ((self._operators, operators), (self._guesses, guesses)):
            store[space] = np.concatenate([store[space], new]) if space in store else new

    def solve(self, steps: int, room: float = 0.02) -> Array | None:
        """A candidate for x, which rounding may have spoilt. None if there seems to be none, or the steps ran out."""
        for _ in range(steps):
            self._factorise()
            blocks = [_Blocks(guess) for guess in self._guesses.values()]
            y, projected = self._project([block.guess for block in blocks])
            ratios = np.concatenate([block.ratios(part) for block, part in zip(blocks, projected)])
            if ratios.min() > room:
                return self._back @ y
            if ratios.max() < 1 + 1e-11:
                return None
            # Mehrotra's predictor moves the values by (projection − guess), and the multipliers by −projection.
            centring = (1 - min(1, 1 / max(1 - ratios.min(), ratios.max()))) ** 2
            sums = [block.target(centring, (part - block.guess) @ -part) for block, part in zip(blocks, projected)]
            moves = [
                part + (1 - centring) * (2 * inside - block.guess)
                for block, part, inside in zip(blocks, self._project(sums)[1], projected)
            ]
            pairs = [(move, total - move) for move, total in zip(moves, sums)]
            least = min(block.ratios(move).min() for block, pair in zip(blocks, pairs) for move in pair)
            self._advance(pairs, min(1.0, 0.9 / max(-least, 1e-9)))
        return None

    def _advance(self, moves: Sequence[tuple[Array, Array]], step: float) -> None:
        factors = {}
        for (space, guess), (of_value, of_multiplier) in zip(self._guesses.items(), moves):
            value = guess + step * of_value
            root = power(guess + step * of_multiplier, 0.5)
            factors[space] = factor = power(root @ power(root @ value @ root, -0.5) @ root, 0.5)
            self._guesses[space] = factor @ value @ factor
        size = np.sqrt(np.concatenate([(g**2).sum(axis=2).ravel() for g in self._guesses.values()]).mean())
        for space, factor in factors.items():
            self._guesses[space] = space.unpack(space.pack(self._guesses[space])) / size
            self._operators[space] = space.congruence(factor / np.sqrt(size)) @ self._operators[space]

    def _factorise(self) -> None:
        """The normal equations, in variables that are renewed whenever those grow ill-conditioned."""
        if not len(self._back):
            sizes = np.sqrt(sum((g**2).sum(axis=(0, 1)) for g in self._operators.values()))
            self._back, self._ridge = np.eye(self.count), np.diag(RIDGE * np.where(sizes > 0, sizes, 1 / RIDGE))
        for attempt in range(4):
            tables = {space: g.reshape(-1, self.count) for space, g in self._operators.items()}
            gram = sum(table.T @ table for table in [*tables.values(), self._ridge])
            self.work += (
                (sum(map(len, tables.values())) + self.count) * self.count * (self.count + 600.0)
                + 8.0 * self.count**3
                + 2e8
            )
            self._scale = np.diag(gram) ** -0.5
            self._root = _cholesky(gram * np.outer(self._scale, self._scale))
            if np.diag(self._root).min() > 1e-4 or attempt == 3:
                return
            change = self._scale[:, None] * linalg.solve_triangular(self._root, np.eye(self.count), check_finite=False)
            self._back, self._ridge = self._back @ change, self._ridge @ change
            self._operators = {s: (table @ change).reshape(self._operators[s].shape) for s, table in tables.items()}

    def _project(self, targets: list[Array]) -> tuple[Array, list[Array]]:
        """The variables whose blocks are nearest to the targets, and those blocks."""
        tables = [g.reshape(-1, self.count) for g in self._operators.values()]
        packed = [space.pack(t).ravel() for space, t in zip(self._operators, targets)]
        y = np.zeros(self.count)
        for _ in range(2):  # Near the boundary, the answer hangs on the last digits of what is left over.
            left = sum((t - table @ y) @ table for t, table in zip(packed, tables)) - self._ridge @ y @ self._ridge
            y += self._scale * linalg.cho_solve((self._root, False), self._scale * left, check_finite=False)
        return y, [space.unpack(g @ y) for space, g in self._operators.items()]


class _Blocks:
    """The guesses at the blocks of one size, with their eigenvectors."""

    def __init__(self, guess: Array) -> None:
        self.guess = guess
        self._values, self._vectors = np.linalg.eigh(guess)
        self._whitening = self._vectors / np.sqrt(self._values)[:, None, :]

    def ratios(self, matrices: Array) -> Array:
        """Their eigenvalues relative to the guess."""
        return np.linalg.eigvalsh(self._whitening.mT @ matrices @ self._whitening).ravel()

    def target(self, centring: float, product: Array) -> Array:
        """The sum of the two moves that takes value × multiplier to centring × I, given their own product."""
        vectors, values = self._vectors, self._values
        wanted = centring * np.eye(values.shape[1]) - vectors.mT @ (product + product.mT) @ vectors / 2
        return vectors @ (2 * wanted / (values[:, None] + values[:, :, None])) @ vectors.mT - self.guess


def _cholesky(gram: Array) -> Array:
    for shift in (0, 1e-14, 1e-12):
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(gram + shift * len(gram) * np.eye(len(gram))).T
    raise np.linalg.LinAlgError("the inequalities are beyond the range of doubles")
