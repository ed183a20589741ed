"""Small linear matrix inequalities, handed straight to Clarabel: they are many, and cvxpy would dominate."""

from collections.abc import Callable, Sequence

import numpy as np

from certkit.numerics.arrays import Array

# The table of coefficients is dense. This is 32 MB of it.
MOST_COEFFICIENTS = 4_000_000
# The rows of one inequality, here and in our own solver. The work grows with their sixth power.
LARGEST_BLOCK = 40


def minimise(objective: Array, blocks: Callable[[Array], Sequence[Array]]) -> Array | None:
    """A candidate for the x that minimises objective·x with every block ⪰ 0. None if that fails, or is too large.

    `blocks` is affine. It takes a stack of vectors x, and gives for each block a stack of symmetric matrices.
    """
    import clarabel
    from scipy import sparse

    count = len(objective)
    sizes = [block.shape[-1] for block in blocks(np.zeros((1, count)))]
    if max(sizes) > LARGEST_BLOCK or count * sum(size**2 for size in sizes) > MOST_COEFFICIENTS:
        return None
    columns = []
    for block in blocks(np.vstack([np.zeros(count), np.eye(count)])):
        i, j = np.tril_indices(block.shape[-1])
        columns.append(block[:, i, j] * np.where(i == j, 1, np.sqrt(2)))
    table = np.hstack(columns)
    if not np.isfinite(table).all():
        return None
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    cones = [clarabel.PSDTriangleConeT(size) if size > 1 else clarabel.NonnegativeConeT(1) for size in sizes]
    slopes = sparse.csc_matrix((table[0] - table[1:]).T)
    try:
        answer = clarabel.DefaultSolver(sparse.csc_matrix((count, count)), objective, slopes, table[0], cones, settings)
        x = np.array(answer.solve().x)
    except BaseException as error:
        if not is_breakdown(error):
            raise
        return None
    return x if np.isfinite(x).all() else None


def is_breakdown(error: BaseException) -> bool:
    """Clarabel reports a numerical breakdown as a Rust panic, which is no `Exception`."""
    return type(error).__name__ == "PanicException"


def scalar(values: Array) -> Array:
    """A stack of numbers as a stack of blocks."""
    return values[:, None, None]
