"""A loop with random parts, and the cost and rms of any loop, by the equations of its second moments."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from certkit.checker.frequency.question import period
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import rms
from certkit.checker.signals import deciding
from certkit.numerics.rational import approx
from certkit.search.effort import Effort
from certkit.search.family.prover import Prover, Scored
from certkit.search.family.sample import Member, Sampler
from certkit.search.figures import AT_A_SIGNAL, loss, rate, sums
from certkit.search.figures.base import Figure
from certkit.search.tune.gauges import STABILITY, CaseByCase, GaugeReading

# Under random parts the other margins have no measure but their proof.
TAKEN = ("rate", "decay", "cost", "rms", "gain_margin", "phase_margin", "loss_margin", "delay_margin")


class MomentGauge(CaseByCase):
    """Measures by second moments. A case is the name of a figure, and a member."""

    def takes(self, requirement: str) -> bool:
        return requirement.partition(".")[0] in TAKEN

    def cases(self, requirement: str) -> Sequence[tuple[str, Member]]:
        names = [STABILITY] if requirement == STABILITY else deciding(self.loop, requirement)
        return [(name, member) for member in self._prover.members for name in names]

    def read(self, requirement: str, case: Any, ceiling: float) -> GaugeReading | None:
        name, member = case
        if name == STABILITY:
            return GaugeReading(-self._prover.sampler(member).growth / 2 / approx(period(self.statement)))
        limit = self.statement.required[requirement]
        if name == "delay":
            tried = range(1, int(limit) + 2) if limit else ()
            first = next((k for k in tried if not Sampler(self.loop, Change(delay=k))(member).is_stable), None)
            return None if first is None else GaugeReading((first - 1 / 2) / (approx(limit) + 1 / 4) - 1, first - 1)
        figure = self._figure(name)
        needed = figure.score(approx(figure.required))
        if not needed > 0 or ceiling <= -1:
            return None
        if (found := figure.worse(member, Scored(needed * (1 + ceiling), member))) is None:
            return None
        has_level = found.score > 0 and (name != "decay" or self.statement.is_analogue)
        return GaugeReading(
            found.score / needed - 1, approx(figure.level(found.score)) if has_level and name != "loss" else None
        )

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.proof, Effort())

    @cached_property
    def _figures(self) -> dict[str, Figure]:
        return {}

    def _figure(self, name: str) -> Figure:
        if name not in self._figures:
            prover = self._prover
            kind, _, signal = name.partition(".")
            makers = {
                "rate": lambda: rate.Rate(prover),
                "decay": lambda: (rate.Decay if self.statement.is_analogue else rate.Rate)(prover),
                "cost": lambda: sums.Cost(prover),
                "rms": lambda: sums.Rms(prover, signal, Sampler(self.loop, rms.WITH_NOISE)),
                "loss": lambda: loss.Loss(prover),
            }
            self._figures[name] = makers[kind]() if kind in makers else AT_A_SIGNAL[kind](prover, signal)
        return self._figures[name]
