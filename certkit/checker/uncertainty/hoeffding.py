"""The method `hoeffding`: a ball, from one sample of each of many independent runs (proofs/hoeffding.md)."""

from typing import Any

from flint import arb, fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative, positive
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import identity
from certkit.checker.uncertainty.method import PRECISION, Method, determinant_and_form
from certkit.checker.uncertainty.regression import Regression


class Hoeffding(Method):
    name = "hoeffding"
    fields = "excitation"
    bits = 40
    max_modes = 16
    needs_independent_runs = True

    def leverages(self, value: Any) -> list[fmpq]:
        return [nonnegative(word, "data.leverage") for word in fields(value, "moment mean", "data.leverage")]

    def prove(
        self, fit: Regression, theta: fmpq_mat, radius: fmpq, witness: dict[str, Any], checklist: Checklist
    ) -> tuple[fmpq_mat, arb]:
        excitation = positive(witness["excitation"], f"{fit.name}.excitation")
        checklist.semidefinite(fit.g - fit.gram * excitation**2, f"{fit.name}: full rank, G − σ²Γ")
        return identity(fit.k) * radius ** (1 + fit.is_mean), least_radius(fit, theta, excitation)


def least_radius(fit: Regression, theta: fmpq_mat, excitation: fmpq) -> arb:
    """An enclosure of the least radius β that holds for this estimate. G ⪰ excitation² Γ must hold."""
    _, misfit = determinant_and_form(fit.g, fit.b - fit.g * theta)
    with precision(PRECISION):
        tail = (2 * arb((1 if fit.is_mean else 2 * fit.k) / fit.delta).log()).sqrt() + 2 * fit.is_mean
        inexact = arb(fit.scale) * arb(fit.error).sqrt() + arb(misfit).sqrt()
        return arb(fit.scale * fit.leverage) * tail + inexact / arb(excitation)
