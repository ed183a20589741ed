"""The best-fitting plant whose loop is unstable."""

from typing import Any, NamedTuple

import numpy as np

from certkit.identification.measured.feedback import angles_for, responses
from certkit.identification.measured.fits import Arx
from certkit.numerics.arrays import Array
from certkit.numerics.line_search import bisected
from certkit.search.measured.plants import FittedPlants, PlantsOfDelay

# The scalings in the formula of Qiu and others for the real stability radius.
SCALINGS = (0.8, 0.5, 0.2, 0.05, 0.01)
# Each makes the grid of frequencies six times as fine around the worst.
REFINEMENTS = 3


class Unstable(NamedTuple):
    """A plant whose loop is unstable, and how well it fits."""

    misfit: float
    plant: Arx


def nearest_unstable(plants: FittedPlants, guess: float) -> Unstable | None:
    """`guess` is about the misfit that it will have, or less."""
    best = None
    for delay in sorted(plants.delays.values(), key=lambda delay: delay.entry):
        if best and delay.entry >= best.misfit:
            break
        found = Unstable(delay.entry, delay.centre) if delay.rate > 1 else _moved(plants, delay, guess)
        best = found if found and (best is None or found.misfit < best.misfit) else best
    return best


def _moved(plants: FittedPlants, delay: PlantsOfDelay, guess: float) -> Unstable | None:
    """Put a pole of the mean loop just outside the unit circle, by the least change of Θ."""
    closed = plants.feedback.closed(delay.centre)
    back = np.linalg.inv(plants.outputs)
    a, z, e = closed.averaged()
    radius = 1 + max(1e-9, 2e-4 * (1 - delay.rate))
    angles = angles_for(a, 120)
    shape = np.linalg.cholesky(delay.omega(1.05 * max(guess, delay.entry)))
    least = np.inf
    change = np.zeros_like(delay.centre.theta)
    for _ in range(REFINEMENTS):
        gains = delay.regressors @ z @ responses(a, e @ back @ shape, radius * np.exp(1j * angles))
        gains[np.abs(np.sin(angles)) < 1e-12] = gains[np.abs(np.sin(angles)) < 1e-12].real
        changes = shape @ _changes(gains)
        misfits = np.nan_to_num(_misfits(delay, changes), nan=np.inf)
        i, j = divmod(int(np.argmin(misfits)), len(angles))
        if misfits[i, j] < least:
            least, change = misfits[i, j], changes[i, j]
        angles = np.linspace(angles[max(0, j - 1)], angles[min(j + 1, len(angles) - 1)], 13)

    def plant(share: float) -> Arx:
        return delay.centre._replace(theta=delay.centre.theta + share * back @ change @ delay.regressors)

    def fails(share: float) -> bool:
        return plants.feedback.closed(plant(share)).rate() > radius

    share = next((share for share in (1, 1.01, 1.5, 4) if fails(share)), None)
    if share and len(closed.a) > 1:  # The mean square grows before the mean does.
        share = bisected(fails, share, 0, lambda _: 2e-3)
    return None if share is None else Unstable(float(_misfits(delay, share * change)), plant(share))


def _misfits(delay: PlantsOfDelay, changes: Array) -> Any:
    return np.sqrt(np.linalg.eigvalsh(delay.residual + changes @ changes.mT)[..., -1])


def _changes(gains: Any) -> Array:
    """For each trial direction d and each gain M, the least real Δ with ΔMd = d. It is huge where there is none."""
    p, trials = gains.shape[-1], []
    trials.append(np.linalg.svd(gains, full_matrices=False)[2][:, 0].conj())
    for scale in SCALINGS if p > 1 else ():
        both = np.block([[gains.real, -scale * gains.imag], [gains.imag / scale, gains.real]])
        second = np.linalg.svd(both, full_matrices=False)[2][:, 1]
        trials.append(second[:, :p] + 1j * scale * second[:, p:])
    d = np.array(trials)[..., None]
    wanted, given = (np.concatenate([x.real, x.imag], axis=-1) for x in (d, gains @ d))
    changes = wanted @ np.linalg.pinv(given, rcond=1e-10)
    missed = np.abs(changes @ given - wanted).max(axis=(-2, -1)) > 1e-6
    return np.where(missed[..., None, None], 1e100, changes)
