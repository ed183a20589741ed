"""What a reduced echelon form shows at a glance, on rows kept as their non-zero entries."""

from flint import fmpq, fmpq_mat

Sparse = dict[int, fmpq]


def sparse_rows(a: fmpq_mat) -> list[Sparse]:
    return [{j: x for j, x in enumerate(row) if x} for row in a.tolist()]


def kernel(rows: list[Sparse], width: int) -> dict[int, Sparse]:
    """For each column without a pivot, the null vector that is 1 there and 0 in the other such columns.

    The rows are those of a reduced echelon form, each times any non-zero factor.
    """
    pivots = [min(row) for row in rows]
    vectors = {j: {j: fmpq(1)} for j in sorted(set(range(width)) - set(pivots))}
    for pivot, row in zip(pivots, rows):
        for j in row.keys() - {pivot}:
            vectors[j][pivot] = -row[j] / row[pivot]
    return vectors
