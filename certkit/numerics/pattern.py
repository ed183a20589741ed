"""Changes of state that leave a spectral radius alone and make it easier to compute."""

import numpy as np
from numpy.typing import NDArray

from certkit.numerics.arrays import Array

# Damped steps are slow along a chain of states, and a sweep is cheap.
_MOST_SWEEPS = 1000


def reachability(factors: Array) -> NDArray[np.bool_]:
    """Entry (i, j) is whether state j moves state i, in any number of steps or none."""
    reach = factors.any(axis=0) | np.eye(factors.shape[1], dtype=bool)
    while not reach.all():
        steps = reach.astype(np.float32)
        further = steps @ steps > 0
        if (further == reach).all():
            break
        reach = further
    return reach


def coupled_groups(factors: Array) -> list[NDArray[np.intp]]:
    """The strongly connected sets of states. A completely positive map has the largest radius among its sets."""
    reach = reachability(factors)
    leaders = (reach & reach.T).argmax(axis=1)
    return [np.flatnonzero(leaders == leader) for leader in sorted(set(leaders.tolist()))]


def decoupling_powers(factors: Array, shift: float) -> NDArray[np.intp]:
    """Powers of ten for the states that make each link between coupled groups weak beside the shift's distance.

    The distance is that from the groups' own eigenvalues. In such units a cascade of like stages is nearly normal.
    """
    groups, n = coupled_groups(factors), factors.shape[1]
    leaders = np.zeros(n, dtype=np.intp)
    distances = np.ones(n)
    for group in groups:
        poles = np.linalg.eigvals(factors[0][np.ix_(group, group)])
        noise = np.square(factors[1:, group[:, None], group]).sum() if len(group) == 1 else 0.0
        leaders[group] = group[0]
        distances[group] = max(np.abs(np.sqrt(np.abs(poles) ** 2 + noise) - np.sqrt(shift)).min(), 1e-15 * shift**0.5)
    links = np.abs(factors).max(axis=0) * (leaders[:, None] != leaders)
    with np.errstate(divide="ignore"):
        allowed = np.log10(np.sqrt(np.outer(distances, distances)) / 2) - np.log10(links)
    allowed[leaders[:, None] == leaders] = 0
    powers = np.zeros(n)
    for _ in range(2 * len(groups)):
        before, powers = powers, (allowed + powers).min(axis=1)
        if (powers == before).all():
            break
    return np.round(powers).astype(np.intp)


def balancing_scale(factors: Array) -> Array:
    """Powers of two D such that each row of D⁻¹ factors[k] D is near its column in size (Osborne's iteration).

    Factors that are nearly balanced already get D = I.
    """
    weights = np.abs(factors).max(axis=0)
    np.fill_diagonal(weights, 0)
    scale = np.ones(len(weights))
    for sweep in range(_MOST_SWEEPS):
        rows, columns = weights @ scale / scale, (1 / scale) @ weights * scale
        ratios = np.divide(rows, columns, out=np.ones_like(rows), where=(rows > 0) & (columns > 0))
        if max(ratios.max(), 1 / ratios.min()) < (1.02 if sweep else 4):
            break
        # A damped step, since all states move at once.
        scale *= ratios**0.35
    return np.exp2(np.round(np.log2(scale)))


def natural_powers(matrix: Array, speed: float) -> Array:
    """Powers of ten p such that the entries of diag(10ᵖ) A diag(10⁻ᵖ) are balanced, and near the speed in size.

    The least-squares fit of their logarithms follows any change of units exactly, also for a state that lies on no
    circle. Osborne's iteration then discounts the tiny entries that the fit takes too seriously.
    """
    links = (matrix != 0) & ~np.eye(len(matrix), dtype=bool)
    logs = np.log10(np.abs(matrix) / speed, out=np.zeros_like(matrix), where=links)
    joined = links + links.T.astype(float)
    powers = np.linalg.lstsq(np.diag(joined.sum(axis=1)) - joined, logs.sum(axis=0) - logs.sum(axis=1))[0]
    fitted = 10.0 ** np.where(links, logs + powers[:, None] - powers, -np.inf)
    return powers - np.log10(balancing_scale(fitted[None]))


def speed_of(drift: Array) -> float:
    """A rate of change in the middle of those of the poles, which is not one of them."""
    sizes = np.abs(np.linalg.eigvals(drift))
    return float(1.2345 * np.sqrt(max(sizes.min(), 1e-12 * sizes.max()) * sizes.max())) or 1.0
