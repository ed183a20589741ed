"""Whether one assembled loop is mean-square stable (proofs/threshold.md)."""

from itertools import combinations_with_replacement

import numpy as np
from flint import arb_mat, fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.precision import precision
from certkit.checker.loop.step import Step
from certkit.checker.rules.one_member import value
from certkit.numerics.rational import floats, midpoints

BITS = 400


def _places(step: Step) -> list[tuple[int, int]]:
    """The upper triangle of P, in each state of the chains of bursts. E*_K neither reads nor writes the rest."""
    order = step.loop.order
    triangle = list(combinations_with_replacement(range(order), 2))
    return [(copy * order + i, copy * order + j) for copy in range(step.loop.copies) for i, j in triangle]


def residual(step: Step) -> fmpq_mat:
    """The matrix of P ↦ P − E*_K(P), or of minus the generator in an analogue loop. A row is one entry's image."""
    places = _places(step)
    size = step.loop.size
    rows = []
    terms = [(left.value.transpose(), right.value) for left, _, right in (step.now - step.next).terms]
    for i, j in places:
        unit, image = fmpq_mat(size, size), fmpq_mat(size, size)
        unit[i, j] = unit[j, i] = 1
        for left, right in terms:
            image += left * unit * right
        rows.append([(image[a, b] + image[b, a]) / 2 for a, b in places])
    return fmpq_mat(rows)


def stability(step: Step) -> str | None:
    """Stable or unstable, by the checker's inequality. None only where an enclosed exponential leaves it open."""
    places = _places(step)
    matrix = residual(step).transpose()
    identity = fmpq_mat([[int(i == j)] for i, j in places])

    def shown_by(solution: fmpq_mat) -> str | None:
        p = fmpq_mat(step.loop.size, step.loop.size)
        for (i, j), x in zip(places, solution.entries()):
            p[i, j] = p[j, i] = x
        if not is_semidefinite(value(step.fall(), p), strict=True):
            return None
        return "stable" if is_semidefinite(p) else "unstable"

    try:
        with precision(BITS):
            near = midpoints(arb_mat(matrix).solve(arb_mat(identity), algorithm="approx"))
        if found := shown_by(near):
            return found
    except ZeroDivisionError:
        pass
    if step.model.rounding:
        return None
    return shown_by(matrix.solve(identity)) if matrix.det() else "unstable"


def approx_growth(step: Step) -> float:
    """The rate less 1, or the generator's largest real eigenvalue, in floating point. NaN if it overflows."""
    i, j = np.array(_places(step)).T
    matrix = np.zeros((len(i), len(i)))
    for a, b in ((floats(left.value), floats(right.value)) for left, _, right in (step.next - step.now).terms):
        matrix += sum(a[np.ix_(p, r)] * b[np.ix_(q, s)] for p, q in ((i, j), (j, i)) for r, s in ((i, j), (j, i)))
    matrix *= np.where(i == j, 0.25, 0.5)[:, None]
    return float(np.linalg.eigvals(matrix).real.max()) if np.isfinite(matrix).all() else np.nan
