"""How many independent samples an experiment needs, by the paper's a-priori bound.

The bound is on the radius that `estimate_moment` will report, and holds with probability at least `confidence`. The
experiment draws z from the rows of `z`, each equally likely; a large sample stands in for a continuous distribution,
and `z_bound` is then the largest ‖z‖ that it can give. All of this is floating point, and none of it is evidence.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from certkit.algebra import matricize
from certkit.checker.errors import InputError
from certkit.identification.least_squares import moment_design, moment_radius_factor, risk, squares
from certkit.numerics.arrays import positive_number, shaped, whole_number
from certkit.numerics.spans import left_inverse


def planned_radius(
    tensor: ArrayLike, z: ArrayLike, samples: int, bound: float, confidence: float = 0.95, z_bound: float | None = None
) -> float:
    """A bound on the radius from this many samples; infinite where they are too few for the lemma.

    Parameters
    ----------
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The points that the experiment draws from, each equally likely.
    samples : int
        The number of samples that the experiment will have.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that the radius holds.
    z_bound : float, optional
        The largest ‖z‖. By default that of the longest row.

    Returns
    -------
    float
        A bound on the radius that `estimate_moment` will report.

    Examples
    --------
    >>> round(planned_radius(model_free_tensor(1), [[1], [-1]], samples=10_000, bound=1), 3)
    0.028
    """
    scale, threshold = _constants(tensor, z, bound, confidence, z_bound)
    excess = math.sqrt(whole_number(samples, "the number of samples", 1)) - threshold
    return scale / excess if excess > 0 else math.inf


def planned_samples(
    tensor: ArrayLike, z: ArrayLike, radius: float, bound: float, confidence: float = 0.95, z_bound: float | None = None
) -> int:
    """The least number of samples for which `planned_radius` is at most this radius.

    Parameters
    ----------
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The points that the experiment draws from, each equally likely.
    radius : float
        The radius that is wanted.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that the radius holds.
    z_bound : float, optional
        The largest ‖z‖. By default that of the longest row.

    Returns
    -------
    int
        The number of samples.

    Examples
    --------
    >>> planned_samples(model_free_tensor(1), [[1], [-1]], radius=0.1, bound=1)
    893
    """
    scale, threshold = _constants(tensor, z, bound, confidence, z_bound)
    root = threshold + scale / positive_number(radius, "the radius")
    if root > 1e150:
        raise InputError(f"a radius of {radius!r} needs more than 1e300 samples")
    return math.ceil(root**2)


def _constants(
    tensor: ArrayLike, z: ArrayLike, bound: float, confidence: float, z_bound: float | None
) -> tuple[float, float]:
    """The a and b of the bound a / (√N − b)."""
    model = shaped(tensor, "the model tensor", "n_x", "n_z", "n_w")
    points = shaped(z, "z", "N", model.shape[1])
    modes = model.shape[2]
    longest = float(np.linalg.norm(points, axis=1).max())
    reach = (longest or 1.0) if z_bound is None else positive_number(z_bound, "z_bound")
    if longest > reach * (1 + 1e-12):
        raise InputError(f"z_bound is {reach:.6g}, but a row of z has length {longest:.6g}")
    design, _ = moment_design(model)
    unknowns = design.shape[2]
    kurtosis_root = np.asarray(np.linalg.qr(squares(points / reach), mode="r")) / math.sqrt(len(points))
    inverse = left_inverse((kurtosis_root @ design).reshape(-1, unknowns))
    if inverse is None:
        raise InputError(f"the rows of z do not excite all {unknowns} unknowns, so no number of samples is enough")
    # ‖M ⊛ M‖² / γ_W. The spectral norm of a tensor is at most that of each of its matricizations.
    tensor_norm = min(np.linalg.norm(matricize(design, mode), 2) for mode in (1, 2, 3))
    condition = float(tensor_norm * np.linalg.norm(inverse, 2)) ** 2
    tau = math.sqrt(2 * math.log(2 * unknowns / risk(confidence)))
    return moment_radius_factor(modes, bound, confidence) * math.sqrt(modes) * condition, condition * tau
