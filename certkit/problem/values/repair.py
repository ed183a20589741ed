"""Symmetry and semidefiniteness of weights and covariances: tested exactly, and repaired if only rounding is amiss.

A miss is measured against √(aᵢᵢ aⱼⱼ), so that the decision does not depend on units.
"""

from flint import fmpq, fmpq_mat

from certkit.checker.core import rationals as exact
from certkit.checker.core.definite import is_semidefinite
from certkit.checker.errors import InputError
from certkit.formats.messages import brief
from certkit.problem.values.entries import exact_text
from certkit.problem.values.grid import Rows, limit_bits

_DIGITS = (15, 14, 13, 12)
ROUNDING = fmpq(1, 10 ** _DIGITS[-1])


def symmetrised(rows: Rows, where: str, notes: list[str]) -> Rows:
    """The symmetric part, which has the same quadratic form, if the matrix differs from it only by rounding."""
    pairs = [(i, j) for i, row in enumerate(rows) for j in range(i) if row[j] != rows[j][i]]
    if not pairs:
        return rows
    result = [list(row) for row in rows]
    sizes = [abs(exact.number(row[i])) for i, row in enumerate(rows)]
    for i, j in pairs:
        lower = exact.number(rows[i][j])
        upper = exact.number(rows[j][i])
        if (lower - upper) ** 2 > ROUNDING**2 * max(sizes[i] * sizes[j], lower * upper):
            raise InputError(
                f"{where}: not symmetric: row {j + 1}, column {i + 1} is {brief(rows[j][i])}, and differs by "
                f"{brief(str(abs(lower - upper)))} from row {i + 1}, column {j + 1}; make them equal"
            )
        result[i][j] = result[j][i] = exact_text((lower + upper) / 2)
    notes.append(f"{where} missed symmetry by rounding, and was replaced by its symmetric part.")
    return result


def semidefinite(rows: Rows, where: str, notes: list[str], scale: list[fmpq] | None = None) -> Rows:
    """The symmetric matrix if it is ⪰ 0, or else the same with its diagonal raised by a rounding error of `scale`.

    The scale is the diagonal itself, unless the matrix is a difference of larger numbers.
    """
    size = len(rows)
    limit_bits(rows, where)
    if all(row[i][0] != "-" and row.count("0") - (row[i] == "0") == size - 1 for i, row in enumerate(rows)):
        return rows
    matrix = exact.matrix(rows, size, size, where)
    verdict = _decide(matrix)
    if verdict:
        return rows
    weights = exact.diagonal([abs(matrix[i, i]) for i in range(size)] if scale is None else scale)
    if not _decide(matrix + weights * ROUNDING):
        raise InputError(f"{where}: not positive semidefinite: {_evidence(matrix)}")
    digits = next(d for d in _DIGITS if d == _DIGITS[-1] or _decide(matrix + weights / 10**d))
    result = [list(row) for row in rows]
    for i in range(size):
        result[i][i] = exact_text(matrix[i, i] + weights[i, i] / 10**digits)
    cause = "is too large and too nearly singular to test" if verdict is None else "missed semidefiniteness by rounding"
    notes.append(f"{where} {cause}, so its diagonal was raised by a relative 1e-{digits}.")
    return limit_bits(result, where)


def require_semidefinite(matrix: fmpq_mat, where: str) -> None:
    if not is_semidefinite(matrix):
        raise InputError(f"{where}: not positive semidefinite: {_evidence(matrix)}")


def _decide(matrix: fmpq_mat) -> bool | None:
    """Whether the matrix is ⪰ 0, or None where that is past the checker's limit."""
    try:
        return is_semidefinite(matrix)
    except InputError:
        return None


def _evidence(matrix: fmpq_mat) -> str:
    rows = matrix.tolist()
    for i, row in enumerate(rows):
        if row[i] < 0:
            return f"diagonal entry {i + 1} is {brief(str(row[i]))}; make it zero or more"
    cure = "correct it, or give more digits if it was rounded"
    for i, row in enumerate(rows):
        for j in range(i + 1, len(rows)):
            if row[j] ** 2 > row[i] * rows[j][j]:
                entry = f"row {i + 1}, column {j + 1} is {brief(str(row[j]))}"
                return f"{entry}, whose square exceeds the product of diagonal entries {i + 1} and {j + 1}; {cure}"
    return f"it has a negative eigenvalue; {cure}"
