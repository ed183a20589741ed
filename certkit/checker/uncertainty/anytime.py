"""The method `anytime`: an ellipsoid that holds at every length of the log (proofs/anytime.md)."""

from typing import Any

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import whole
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import block, symmetric
from certkit.checker.uncertainty.method import PRECISION, Method, determinant_and_form
from certkit.checker.uncertainty.regression import Regression


class Anytime(Method):
    name = "anytime"
    fields = "level shape"
    bits = 20
    max_modes = 64
    # No log of fewer than 2⁶³ samples passes at a level above 33, and those levels have this share of δ.
    unspent = fmpq(1, 35)

    def prove(
        self, fit: Regression, theta: fmpq_mat, radius: fmpq, witness: dict[str, Any], checklist: Checklist
    ) -> tuple[fmpq_mat, arb]:
        level = whole(witness["level"], 64, f"{fit.name}.level")
        shape = symmetric(witness["shape"], fit.k, f"{fit.name}.shape")
        checklist.semidefinite(shape, f"{fit.name}: the shape")
        side = fit.gram * radius
        corner = shape if fit.visible is None else fit.visible.around(shape)
        test = block([[fit.g - fit.gram * ridge(level), side], [side, corner]])
        checklist.semidefinite(test, f"{fit.name}: [G − λΓ, sΓ; sΓ, D]")
        return shape, least_radius(fit, theta, level)


def ridge(level: int) -> fmpq:
    """λ_j."""
    return fmpq(4**level, 16)


def least_radius(fit: Regression, theta: fmpq_mat, level: int) -> arb:
    """An enclosure of the least radius s that holds for this estimate. G + λΓ must be ≻ 0."""
    prior = fit.gram * ridge(level)
    determinant, misfit = determinant_and_form(fit.g + prior, fit.b - fit.g * theta)
    odds = determinant / determinant_and_form(prior, theta * 0)[0] * ((level + 1) * (level + 2) / fit.delta) ** 2
    with precision(PRECISION):
        kappa = arb(odds).log() / (1 if fit.is_mean else 2)
        return arb(fit.scale) * (kappa.sqrt() + arb(fit.error).sqrt()) + arb(misfit).sqrt()
