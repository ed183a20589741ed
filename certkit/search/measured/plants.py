"""The set in floating point, delay by delay, and the bisections over it."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import diagonal
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.wiring import Change
from certkit.identification.measured.feedback import Feedback
from certkit.identification.measured.fits import Arx
from certkit.numerics.arrays import Array
from certkit.numerics.line_search import bisected
from certkit.numerics.rational import approx, exact_matrix, floats, whitener
from certkit.search.measured.riccati import RiccatiSolution, SmallGain


class PlantsOfDelay:
    """The plants of one delay. `entry` is the misfit of the best of them, which is `centre`."""

    def __init__(self, plants: "FittedPlants", delay: int) -> None:
        self._plants = plants
        self._fit = plants.sums.fits[delay]
        w = exact_matrix(plants.outputs)
        self.centre = Arx(plants.sums.orders, delay, floats(self._fit.theta))
        self.residual = floats(w * self._fit.residual * w.transpose())
        self.entry = max(1.0, float(np.sqrt(np.linalg.eigvalsh(self.residual)[-1].clip(0))))

    @cached_property
    def regressors(self) -> Array:
        return whitener(self._fit.gram)

    @cached_property
    def rate(self) -> float:
        """That of the central plant."""
        return self._plants.feedback.closed(self.centre).rate()

    @cached_property
    def small_gain(self) -> SmallGain:
        return SmallGain(self._plants.feedback.closed(self.centre), self._plants.outputs, self.regressors)

    def misfit_of(self, theta: fmpq_mat) -> float:
        w = exact_matrix(self._plants.outputs)
        return max(1.0, float(np.linalg.eigvalsh(floats(w * self._fit.residual_of(theta) * w.transpose()))[-1])) ** 0.5

    def omega(self, misfit: float) -> Array:
        return misfit**2 * np.eye(len(self.residual)) - self.residual

    def solve(self, misfit: float, gamma: float, stable: bool) -> RiccatiSolution | None:
        return self.small_gain.solve(self.omega(misfit), gamma, stable) if (self.rate < gamma) == stable else None

    def largest_misfit(self, stable: bool, too_large: float) -> float:
        """For a delay whose best plant has a witness."""
        ends = np.log(self.entry), np.log(too_large)
        return float(np.exp(bisected(lambda x: bool(self.solve(np.exp(x), 1, stable)), *ends, lambda _: 1e-3)))

    def least_rate(self, misfit: float, too_low: float) -> float:
        """For a delay whose plants are proved stable."""
        return bisected(lambda x: bool(self.solve(misfit, x, True)), 1.0, too_low, lambda x: 4e-3 * max(1 - x, 1e-9))


class FittedPlants:
    """The plants that fit a log.

    Under the stated loop, or a changed one. `outputs` whitens S*, with a floor for a log that has no noise.
    """

    def __init__(self, loop: Loop, change: Change = STATED) -> None:
        self._loop = loop
        self.sums = loop.summary
        self.feedback = Feedback(loop.controller, change)
        variances = [self.sums.sums[i, i] * self.sums.unit for i in range(loop.statement.n)]
        self.outputs = whitener(self.sums.allowance(fmpq(1)) + diagonal(variances) / 10**34)
        self.delays = {delay: PlantsOfDelay(self, delay) for delay in self.sums.orders.delays}
        self.best = self.delays[self.sums.best_delay]

    def changed(self, change: Change) -> "FittedPlants":
        return FittedPlants(self._loop, change)

    def within(self, misfit: fmpq) -> list[PlantsOfDelay]:
        """In the order of the checker's models."""
        return [self.delays[delay] for delay in self.sums.delays(misfit)]

    def witnesses(self, misfit: fmpq, gamma: fmpq | int, stable: bool) -> list[dict[str, Any]] | None:
        """One for each of the checker's models, if all are found."""
        found = []
        for delay in self.within(misfit):
            if (solution := delay.solve(approx(misfit), approx(gamma), stable)) is None:
                return None
            found.append((delay, solution))
        return [delay.small_gain.witness(solution) for delay, solution in found]

    def largest_misfit(self, stable: bool, cap: float) -> float:
        """Up to which the loops of all plants can be shown stable, or unstable. It is at most 1 if there is none."""
        most = cap
        for delay in sorted(self.delays.values(), key=lambda delay: delay.entry):
            if delay.entry < most and not delay.solve(most, 1, stable):
                if not delay.solve(delay.entry, 1, stable):
                    return delay.entry * (1 - 1e-9)
                most = delay.largest_misfit(stable, most)
        return most

    def least_rate(self, misfit: fmpq) -> float | None:
        """The least γ below 1 that can be shown to bound the rate of every plant."""
        delays = sorted(self.within(misfit), key=lambda delay: -delay.rate)
        size = approx(misfit)
        if not all(delay.solve(size, 1.0, True) for delay in delays):
            return None
        gamma = delays[0].rate
        for delay in delays:
            if not delay.solve(size, gamma, True):
                gamma = delay.least_rate(size, gamma)
        return gamma
