"""The paper's estimators and confidence radii on arrays, in floating point.

These are for experiments; nothing here is evidence. The samples are the rows of `z` (state and input) and `x_next`.
The radii hold for exact samples whose noises are independent of one another and of every z, with ‖w‖ ≤ `bound` and
a sample count fixed in advance.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from certkit.algebra import skron
from certkit.checker.errors import InputError
from certkit.numerics.arrays import Array, positive_number, shaped, whole_number
from certkit.numerics.packing import triangle, unpack
from certkit.numerics.spans import left_inverse, row_space

# Samples are summed in chunks of 1 MB, so that memory does not grow with the log.
_CHUNK_DOUBLES = 2**17


@dataclass(frozen=True, eq=False)
class MomentEstimate:
    """The true moment dynamics lie between those of `lower` and `upper`, on semidefinite arguments."""

    moment: Array
    radius: float

    @property
    def lower(self) -> Array:
        return self.moment - self.radius * np.eye(len(self.moment))

    @property
    def upper(self) -> Array:
        return self.moment + self.radius * np.eye(len(self.moment))


@dataclass(frozen=True, eq=False)
class MeanEstimate:
    """The true mean is within `radius` of `mean`."""

    mean: Array
    radius: float


@dataclass(frozen=True, eq=False)
class StructuredEstimate:
    """Some mean and covariance within these radii, in the 2-norm, give the true moment dynamics."""

    mean: Array
    covariance: Array
    mean_radius: float
    covariance_radius: float


def estimate_moment(
    tensor: ArrayLike, z: ArrayLike, x_next: ArrayLike, bound: float, confidence: float = 0.95
) -> MomentEstimate:
    """The least-squares second moment, with the paper's error bound as its radius.

    Where the dynamics do not see all of W, as in the model-free basis, the estimate is the one of least norm and
    need not be semidefinite. Raises `InputError` if the samples do not excite everything that the dynamics see.

    Parameters
    ----------
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The state and the input of each sample.
    x_next : array_like, shape (N, n_x)
        The next state of each.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that the radius holds.

    Returns
    -------
    MomentEstimate
        The estimate of W = E[w wᵀ], and its radius.

    Examples
    --------
    >>> z, x_next = [[1], [2]] * 500, [[0.5], [-1]] * 500  # x⁺ = w x, with w = ±0.5
    >>> found = estimate_moment(model_free_tensor(1), z, x_next, bound=0.5)
    >>> found.moment.round(6), found.radius < 0.05
    (array([[0.25]]), True)
    """
    model, before, after = _samples(tensor, z, x_next)
    count = model.shape[2]
    factor = moment_radius_factor(count, bound, confidence)
    design, basis = moment_design(model)
    coordinates, zeta = _regress(design, squares(before), squares(after))
    return MomentEstimate(unpack(basis @ coordinates, count), factor * math.sqrt(count) * zeta)


def recover_noise(tensor: ArrayLike, z: ArrayLike, x_next: ArrayLike) -> Array:
    """The noise of each sample, as rows. Raises `InputError` unless every sample determines its noise.

    Parameters
    ----------
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The state and the input of each sample.
    x_next : array_like, shape (N, n_x)
        The next state of each.

    Returns
    -------
    ndarray, shape (N, n_w)
        The w of each sample.

    Examples
    --------
    >>> recover_noise(model_free_tensor(1), [[1], [2]], [[0.5], [-1]]).round(6).tolist()
    [[0.5], [-0.5]]
    """
    model, before, after = _samples(tensor, z, x_next)
    inverses = left_inverse(np.tensordot(before, model, axes=(1, 1)))
    if inverses is None:
        raise InputError(
            "the noise cannot be observed: at some sample the vectors Mₐz are linearly dependent; use estimate_moment"
        )
    return (inverses @ after[:, :, None])[:, :, 0]


def estimate_observed_moment(noise: ArrayLike, bound: float, confidence: float = 0.95) -> MomentEstimate:
    """The average of w wᵀ over the rows of `noise`, with the paper's radius for observed noise.

    Parameters
    ----------
    noise : array_like, shape (N, n_w)
        Independent draws of w.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that the radius holds.

    Returns
    -------
    MomentEstimate
        The estimate of W = E[w wᵀ], and its radius.

    Examples
    --------
    >>> estimate_observed_moment([[0.5], [-0.5]], bound=0.5).moment
    array([[0.25]])
    """
    w = shaped(noise, "the noise", "N", "n_w")
    factor = moment_radius_factor(w.shape[1], bound, confidence)
    return MomentEstimate(w.T @ w / len(w), factor / math.sqrt(len(w)))


def estimate_mean(
    tensor: ArrayLike, z: ArrayLike, x_next: ArrayLike, bound: float, confidence: float = 0.95
) -> MeanEstimate:
    """The least-squares mean with the paper's radius. Subtract any nominal part from `x_next` first.

    Parameters
    ----------
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The state and the input of each sample.
    x_next : array_like, shape (N, n_x)
        The next state of each.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that the radius holds.

    Returns
    -------
    MeanEstimate
        The estimate of E[w], and its radius.

    Examples
    --------
    >>> estimate_mean(model_free_tensor(1), [[1], [1]], [[0.1], [0.3]], bound=0.5).mean.round(6)
    array([0.2])
    """
    model, before, after = _samples(tensor, z, x_next)
    factor = positive_number(bound, "the bound") * (2 + math.sqrt(-2 * math.log(risk(confidence))))
    if row_space(model.reshape(-1, model.shape[2])).shape[1] < model.shape[2]:
        raise InputError(
            "the modes are linearly dependent, so no data determine the mean; leave out the redundant ones"
        )
    mean, zeta = _regress(model, before, after)
    return MeanEstimate(mean, factor * zeta)


def estimate_structured(
    nominal: ArrayLike, tensor: ArrayLike, z: ArrayLike, x_next: ArrayLike, bound: float, confidence: float = 0.95
) -> StructuredEstimate:
    """The paper's structured set for x⁺ = (M₀ + Σₐ wₐ Mₐ) z, with `nominal` = M₀ = [A, B].

    The tensor holds the other modes. The mean and the second moment each take half of the risk.

    Parameters
    ----------
    nominal : array_like, shape (n_x, n_z)
        M₀.
    tensor : array_like, shape (n_x, n_z, n_w)
        The modes, as from `model_tensor`.
    z : array_like, shape (N, n_z)
        The state and the input of each sample.
    x_next : array_like, shape (N, n_x)
        The next state of each.
    bound : float
        The largest ‖w‖.
    confidence : float
        The probability that both radii hold.

    Returns
    -------
    StructuredEstimate
        The mean and the covariance of w, each with its radius.

    Examples
    --------
    >>> found = estimate_structured([[1]], model_free_tensor(1), [[1], [1]], [[1.1], [1.3]], bound=0.5)
    >>> found.mean.round(6), found.covariance.round(6)
    (array([0.2]), array([[0.01]]))
    """
    model, before, after = _samples(tensor, z, x_next)
    rest = after - before @ shaped(nominal, "the nominal mode", *model.shape[:2]).T
    each = 1 - risk(confidence) / 2
    first = estimate_mean(model, before, rest, bound, each)
    second = estimate_moment(model, before, rest, bound, each)
    radius = second.radius + first.radius * (first.radius + 2 * float(np.linalg.norm(first.mean)))
    return StructuredEstimate(first.mean, second.moment - np.outer(first.mean, first.mean), first.radius, radius)


def trivial_moment(modes: int, bound: float) -> MomentEstimate:
    """What ‖w‖ ≤ bound says with no data, and with certainty: 0 ⪯ W ⪯ bound² I.

    Parameters
    ----------
    modes : int
        The length of w.
    bound : float
        The largest ‖w‖.

    Returns
    -------
    MomentEstimate
        The middle of that set, and its radius.

    Examples
    --------
    >>> trivial_moment(1, bound=2).upper
    array([[4.]])
    """
    half = positive_number(bound, "the bound") ** 2 / 2
    return MomentEstimate(half * np.eye(whole_number(modes, "the number of modes", 1)), half)


def risk(confidence: float) -> float:
    """δ = 1 − confidence."""
    level = positive_number(confidence, "the confidence")
    if level >= 1:
        raise InputError(f"the confidence must be below 1, such as 0.95, not {confidence!r}")
    return 1 - level


def moment_radius_factor(modes: int, bound: float, confidence: float) -> float:
    """β_W / ζ_W, from the matrix Hoeffding bound."""
    return positive_number(bound, "the bound") ** 2 * math.sqrt(2 * math.log(2 * modes / risk(confidence)))


def moment_design(model: Array) -> tuple[Array, Array]:
    """M ⊛ M with its third mode in an orthonormal basis of what the dynamics see of svec(W), and that basis."""
    squared = skron(model)
    basis = row_space(squared.reshape(-1, squared.shape[2]))
    if not basis.size:
        raise InputError("every mode of the model tensor is zero, so there is nothing to estimate")
    return squared @ basis, basis


def squares(rows: Array) -> Array:
    """svec(v vᵀ) for each row v."""
    i, j, counts = triangle(rows.shape[1])
    return rows[:, i] * rows[:, j] * np.sqrt(counts)


def _samples(tensor: ArrayLike, z: ArrayLike, x_next: ArrayLike) -> tuple[Array, Array, Array]:
    model = shaped(tensor, "the model tensor", "n_x", "n_z", "n_w")
    before = shaped(z, "z", "N", model.shape[1])
    return model, before, shaped(x_next, "x_next", len(before), model.shape[0])


def _regress(design: Array, features: Array, targets: Array) -> tuple[Array, float]:
    """Least squares for targets[i] = Zᵢ θ with Zᵢ = design ×₂ features[i]: θ, and √Σᵢ ‖(Σⱼ ZⱼᵀZⱼ)⁻¹ ZᵢᵀZᵢ‖₂².

    The stacked Zᵢ are linear in the features, so the features' triangular factor stands in for all N of them.
    """
    height, width, unknowns = design.shape
    slices = design.transpose(1, 0, 2).reshape(width, -1)
    reduced = np.asarray(np.linalg.qr(np.hstack([features, targets]), mode="r"))[:width]
    inverse = left_inverse((reduced[:, :width] @ slices).reshape(-1, unknowns))
    if inverse is None:
        raise InputError(
            f"the {len(features)} samples do not excite all {unknowns} unknowns; "
            "take more, with inputs that are not a fixed function of the state"
        )
    weighted = (slices.reshape(-1, unknowns) @ inverse @ inverse.T).reshape(width, -1)
    total = 0.0
    step = max(16, _CHUNK_DOUBLES // (height * unknowns))
    for first in range(0, len(features), step):
        chunk = features[first : first + step]
        shape = (len(chunk), height, unknowns)
        total += _squared_norms((chunk @ weighted).reshape(shape), (chunk @ slices).reshape(shape)).sum()
    return inverse @ reduced[:, width:].ravel(), math.sqrt(total)


def _squared_norms(left: Array, right: Array) -> Array:
    """‖left[i]ᵀ right[i]‖₂², as an eigenvalue problem in the smaller of the two dimensions."""
    height, width = right.shape[1:]
    if height < width:
        gram = right @ right.mT.copy()
        # The diagonal is raised by a little more than rounding, so that a singular Gram matrix has a factor too.
        diagonal = np.einsum("nii->ni", gram)
        diagonal *= 1 + 1e-15 * height * width
        diagonal += np.finfo(float).tiny
        right = np.linalg.cholesky(gram)
    product = right.mT @ left
    return np.linalg.eigvalsh(product @ product.mT.copy())[:, -1]
