"""One loop of a certificate's family, in floating point. It is for pictures, and proves nothing."""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.rationals import matrix, number, symmetric
from certkit.checker.kernel import Verified
from certkit.numerics.arrays import Array
from certkit.numerics.stein import SignedMap
from certkit.report.content.kinds import wording
from certkit.report.content.members import at_the_middle, claim_of, where
from certkit.report.content.requirements import deciding_bound
from certkit.report.plots.doubles import approx


class DrawnMember(NamedTuple):
    """x⁺ = (nominal + Σ wₐ modes[a]) x. `words` says which member of the family this is."""

    nominal: Array
    modes: Array
    mean: Array
    covariance: Array
    words: str
    scales_mean: bool

    def step(self, level: float = 1.0) -> SignedMap:
        """The map from E[xxᵀ] to its next value, with the noise's power multiplied by the level."""
        mean = self.mean * (level**0.5 if self.scales_mean else 1.0)
        powers, directions = np.linalg.eigh(self.covariance * level)
        kept = powers != 0
        noise = np.tensordot((directions * np.sqrt(np.abs(powers))).T[kept], self.modes, 1)
        factors = np.concatenate([[self.nominal + np.tensordot(mean, self.modes, 1)], noise])
        return SignedMap(factors.mT, [1.0, *np.sign(powers[kept])])


def drawn_member(verified: Verified) -> DrawnMember:
    """The member that a refutation names; otherwise the middle of the box, with the stated or estimated noise."""
    st, key = verified.statement, deciding_bound(verified)
    at = claim_of(verified, key).get("at", {}) if key else {}
    plant = st.at([number(x) for x in at["parameters"]] if "parameters" in at else [(a + b) / 2 for a, b in st.box])
    words = where(verified, key) if key else at_the_middle(verified)
    if verified.document["gain"] is None:
        gain = fmpq_mat(st.m, st.n)
        words = " with no control (u = 0)" + words
    else:
        gain = matrix(at["gain"], st.m, st.n, "gain") if "gain" in at else verified.loop.gain
    mean, covariance, noise = _noise(verified, at, plant)
    through = np.vstack([np.eye(st.n), approx(gain)])
    modes = np.array([approx(mode) @ through for mode in plant.modes]).reshape(st.k, st.n, st.n)
    scales_mean = bool(wording(verified).ranges)
    return DrawnMember(approx(plant.nominal) @ through, modes, mean, covariance, words + noise, scales_mean)


def _noise(verified: Verified, at: dict[str, Any], plant: Any) -> tuple[Array, Array, str]:
    st = verified.statement
    learned = verified.loop.learned
    k = verified.statement.k
    if st.noise.is_known or not k:
        return approx(fmpq_mat(1, k, plant.mean))[0], approx(plant.covariance), ""
    if learned:
        mean = approx(fmpq_mat(1, k, learned.upper_moments.mean))[0]
        return mean, approx(learned.estimate) - np.outer(mean, mean), " under the estimated noise"
    if "mean" in at:
        return approx(matrix([at["mean"]], 1, k, "mean"))[0], approx(symmetric(at["covariance"], k, "covariance")), ""
    power = approx(fmpq_mat([[st.noise.bound**2 / k]]))[0, 0]
    return np.zeros(k), power * np.eye(k), " under one example, a random noise of full size and zero mean"
