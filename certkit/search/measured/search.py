"""Everything that can be proved about one controller and every plant that fits the log."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from math import floor, log10

from flint import fmpq, fmpq_mat

from certkit.checker.kernel import Proof, Verified
from certkit.checker.loop.family import STATED
from certkit.checker.rules.every_member import stability
from certkit.checker.rules.misfit import MISFIT, within
from certkit.identification.measured.changes import TRIALS
from certkit.numerics.arrays import BREAKDOWNS
from certkit.numerics.line_search import bisected
from certkit.numerics.rational import ONE, approx, decimal, exact, floats
from certkit.search.claims import held, is_stable, offer, required_rate
from certkit.search.effort import Effort
from certkit.search.family.analysis import LoopAnalysis
from certkit.search.family.covering import Cover
from certkit.search.measured.margins import Margins
from certkit.search.measured.missed import refute
from certkit.search.measured.plants import FittedPlants
from certkit.search.measured.riccati import SmallGain
from certkit.search.measured.unstable import Unstable, nearest_unstable
from certkit.search.wanted import wanted_figures

# A plant that fits so much worse than the best is of no interest.
LARGEST_MISFIT = 1e6


class MeasuredSearch:
    """The search for a measured plant.

    `unstable` is the best-fitting plant with an unstable loop that was found. `notes` are no evidence.
    """

    def __init__(self, proof: Proof, effort: Effort) -> None:
        self._effort = effort
        self.proof = proof
        self.misfit = proof.statement.noise.misfit
        self.plants = FittedPlants(proof.loop)
        self.unstable: Unstable | None = None
        self.notes: list[str] = []

    def run(self, margins: bool | None = None) -> None:
        """Stability or instability, the rate, the misfits up to which they hold, and then the margins."""
        stable = self.plants.best.rate < 1
        steps = [self._rate, self._covered] if stable else [self._rate_of_all, self._refuted]
        for step in (*steps, self._one_unstable):
            self.attempt(step)
        if is_stable(self.proof):
            quick = Margins(self.plants, self._analysis.prover)
            for name in wanted_figures(self.proof, margins)[0]:
                self.attempt(partial(quick.at_a_signal, name))
            self._analysis.margins = quick.table()
            self._analysis.margins_and_rms(margins)
            self.notes += self._analysis.notes
            for name, finding in Verified(self.proof, {}).findings.items():
                if finding == "inconclusive" and name in TRIALS:
                    self.attempt(partial(refute, self.proof, name))

    @cached_property
    def _analysis(self) -> LoopAnalysis:
        return LoopAnalysis(self.proof, self._effort)

    def attempt(self, step: Callable[[], object]) -> None:
        """A step whose arithmetic may break down. That loses only what the step would have proved, and is noted."""
        try:
            step()
        except (*BREAKDOWNS, ArithmeticError) as error:
            if (note := f"A step of the search broke down in floating point ({error}).") not in self.notes:
                self.notes.append(note)

    def _rate(self) -> None:
        least = self.plants.least_rate(self.misfit)
        if least is None:
            return
        if self.proof.loop.tolerance:
            self._analysis.stability()
        for share in () if self.proof.loop.tolerance else (0, 0.01, 0.1, 0.5, 0.99):
            if self._offer_rate(_rounded_rate(least + share * (1 - least), fmpq.ceil), True):
                break
        most = required_rate(self.proof.statement) if is_stable(self.proof) else None
        if most is not None and held(self.proof, "rate_upper") > most and not self._offer_rate(most, True):
            self._rate_of_all(approx(most))

    def _offer_rate(self, gamma: fmpq, stable: bool) -> bool:
        found = self.plants.witnesses(self.misfit, gamma, stable) if gamma > 0 else None
        return bool(found) and offer(self.proof, "rate_upper" if stable else "rate_of_all", bound=gamma, witness=found)

    def _rate_of_all(self, least: float = 1.0) -> None:
        """A rate that every plant exceeds, if there is one from `least` up. No pole may cross its circle in the set."""
        delays = self.plants.within(self.misfit)
        size = approx(self.misfit)
        top = min(delay.rate for delay in delays)

        def holds(gamma: float) -> bool:
            return all(delay.solve(size, gamma, False) for delay in delays)

        starts = (least + (top - least) * share for share in (1e-6, 0.03, 0.1, 0.25, 0.5, 0.75) if top > least)
        if (start := next(filter(holds, starts), None)) is not None:
            best = bisected(holds, start, top, lambda _: 4e-3 * (top - least))
            trials = [_rounded_rate(best, fmpq.floor), decimal(start, 12, fmpq.ceil)]
            any(self._offer_rate(gamma, False) for gamma in trials if gamma > exact(least))

    def _covered(self) -> None:
        least = self.misfit if is_stable(self.proof) else ONE
        if not self.proof.loop.tolerance:
            self._largest("misfit_lower", True, least)
            return

        def holds(misfit: float) -> bool:
            """By the general search, which alone covers a box of gains."""
            bound = max(least, decimal(misfit, 3, fmpq.floor))
            loop = within(self.proof.loop, bound)
            budget = self._effort.budget(MISFIT.label, 0.2)
            corner = tuple(lower for lower, _ in loop.box)
            trees = [Cover(loop, stability(STATED), i, (), budget).run(corner).tree for i in range(len(loop.models))]
            return all(trees) and offer(self.proof, "misfit_lower", bound=bound, witness=trees)

        if holds(0):
            bisected(holds, approx(least), self.plants.largest_misfit(True, approx(MISFIT.cap)), lambda x: 0.05 * x)

    def _refuted(self) -> None:
        self._largest("refuted_misfit", False, self.misfit if "rate_lower" in self.proof.theorems else ONE)

    def _largest(self, rule: str, stable: bool, least: fmpq) -> None:
        most = self.plants.largest_misfit(stable, approx(max(fmpq(MISFIT.cap), self.misfit)))
        trials = [decimal(most * share, 4, fmpq.floor) for share in (1, 0.998, 0.99, 0.95, 0.8)]
        for misfit in [*(trial for trial in trials if trial > least), least]:
            found = self.plants.witnesses(misfit, 1, stable)
            if found and offer(self.proof, rule, bound=misfit, witness=found):
                return

    def _one_unstable(self) -> None:
        found = self.unstable = nearest_unstable(self.plants, approx(held(self.proof, "misfit_lower") or ONE))
        if found is None or found.misfit > LARGEST_MISFIT:
            return
        delay = self.plants.delays[found.plant.delay]
        for digits in (6, 8, 10, 13, 17):
            theta = fmpq_mat([[decimal(x, digits) for x in row] for row in found.plant.theta])
            plant = found.plant._replace(theta=floats(theta))
            misfit = delay.misfit_of(theta)
            closed = self.plants.feedback.closed(plant)
            if closed.rate() > 1 and (misfit < found.misfit * 1.0005 or digits == 17):
                with suppress(*BREAKDOWNS):
                    witness = SmallGain(closed, self.plants.outputs, delay.regressors).growth_witness()
                    bound = decimal(misfit * (1 + 1e-9), 4, fmpq.ceil)
                    if offer(self.proof, "misfit_upper", bound=bound, delay=plant.delay, plant=theta, witness=witness):
                        return


def _rounded_rate(gamma: float, way: Callable) -> fmpq:
    """To four digits of its distance from 1."""
    step = fmpq(10) ** (floor(log10(max(abs(1 - gamma), 1e-15))) - 3)
    return way(exact(gamma) / step) * step
