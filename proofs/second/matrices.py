"""Exact linear algebra on lists of fractions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm

from .errors import require
from .signs import Triangle, has_sign

Vector = list[Fraction]
Matrix = list[Vector]
ZERO = Fraction(0)
ONE = Fraction(1)


def diagonal(entries: Sequence[Fraction]) -> Matrix:
    return [[x if i == j else ZERO for j in range(len(entries))] for i, x in enumerate(entries)]


def zeros(height: int, width: int) -> Matrix:
    return [[ZERO] * width for _ in range(height)]


def transpose(A: Matrix) -> Matrix:
    return [list(column) for column in zip(*A)]


def beside(A: Matrix, B: Matrix) -> Matrix:
    return [a + b for a, b in zip(A, B)]


def outer(u: Vector, v: Vector) -> Matrix:
    return [[x * y for y in v] for x in u]


def dot(u: Iterable[Fraction], v: Iterable[Fraction]) -> Fraction:
    return sum((x * y for x, y in zip(u, v) if x and y), ZERO)


def inner(A: Matrix, B: Matrix) -> Fraction:
    """tr(AᵀB)."""
    return sum(map(dot, A, B), ZERO)


def times(A: Matrix, B: Matrix) -> Matrix:
    columns = transpose(B)
    return [[dot(row, column) for column in columns] for row in A]


def mix(*terms: tuple[Fraction | int, Matrix]) -> Matrix:
    """The sum of weight × matrix over at least one term."""
    weights = [Fraction(weight) for weight, _ in terms]
    return [[dot(weights, entries) for entries in zip(*rows)] for rows in zip(*(A for _, A in terms))]


def semidefinite(A: Matrix) -> bool:
    return has_sign(whole_triangle(A), strict=False)


def definite(A: Matrix) -> bool:
    return has_sign(whole_triangle(A), strict=True)


def whole_triangle(A: Matrix) -> Triangle:
    require(transpose(A) == A, "a matrix that is tested for a sign is symmetric")
    scale = lcm(*(x.denominator for row in A for x in row))
    return [[x.numerator * (scale // x.denominator) for x in row[i:]] for i, row in enumerate(A)]


def determinant(A: Matrix) -> Fraction:
    """det A, for A ≻ 0."""
    result = ONE
    while A:
        (pivot, *top), *rest = A
        require(pivot > 0, "a matrix under a logarithm is definite")
        result = result * pivot
        ratios = [x / pivot for x in top]
        A = [[x - first * ratio for x, ratio in zip(row, ratios)] if first else row for first, *row in rest]
    return result


def echelon(rows: Iterable[Vector]) -> Matrix:
    """The basis of the span of the rows that is in reduced row echelon form."""
    basis: dict[int, Vector] = {}

    def cleared(row: Vector, column: int, by: Vector) -> Vector:
        return [x - row[column] * y if y else x for x, y in zip(row, by)] if row[column] else row

    for row in rows:
        for column, known in basis.items():
            row = cleared(row, column, known)
        lead = next((column for column, x in enumerate(row) if x), None)
        if lead is not None:
            row = [x / row[lead] for x in row]
            basis = {column: cleared(known, lead, row) for column, known in basis.items()} | {lead: row}
    return [basis[column] for column in sorted(basis)]


def solve(A: Matrix, B: Matrix) -> Matrix:
    """A⁻¹B."""
    reduced, size = echelon(beside(A, B)), len(A)
    require([row[:size] for row in reduced] == diagonal([ONE] * size), "a linear system has one solution")
    return [row[size:] for row in reduced]


def border(corner: Fraction, edge: Vector, A: Matrix) -> Matrix:
    """[corner, edgeᵀ; edge, A]."""
    return [[corner, *edge], *([x, *row] for x, row in zip(edge, A))]


def adjoint(W: Matrix, modes: list[Matrix], L: Matrix, P: Matrix) -> Matrix:
    """Σ_ab W_ab (M_a L)ᵀ P (M_b L)."""
    closed = [times(M, L) for M in modes]
    terms = [(1, times(transpose(F), times(P, mix(*zip(row, closed))))) for row, F in zip(W, closed)]
    return mix((1, zeros(len(L[0]), len(L[0]))), *terms)
