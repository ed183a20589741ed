"""Bounds on the moments of the noise."""

from typing import NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import block


class MomentBound(NamedTuple):
    """The noise's mean is `mean` + e with eeᵀ ⪯ `mean_error_bound`, and its covariance is below `covariance_bound`.

    Without a bound on it, e is zero. Without a nominal mode the sign of w does not matter to a direct loop, so a zero
    mean with the covariance bound W̄ stands for "W is below W̄".
    """

    mean: list[fmpq]
    covariance_bound: fmpq_mat
    mean_error_bound: fmpq_mat | None


def padded(p: fmpq_mat, corner: fmpq_mat) -> fmpq_mat:
    """diag(P, corner)."""
    n, m = p.nrows(), corner.nrows()
    return block([[p, fmpq_mat(n, m)], [fmpq_mat(m, n), corner]]) if m else p
