"""The plants that fit a measured log, by the Riccati equations that prove them stable."""

from collections.abc import Sequence
from functools import cached_property
from math import log
from typing import Any

from certkit.checker.core.parametric import Parametric
from certkit.checker.frequency.question import period
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import phase_margin
from certkit.checker.signals import deciding
from certkit.numerics.rational import approx, decimal
from certkit.search.claims import required_rate
from certkit.search.measured.margins import AXES
from certkit.search.measured.plants import FittedPlants
from certkit.search.measured.ports import Perturbed
from certkit.search.tune.gauges import STABILITY, CaseByCase, GaugeReading, largest_room

_AXES = {axis.name: axis for axis in AXES}


class FittedGauge(CaseByCase):
    """Measures the plants that fit a log. A case is the name of a figure."""

    def takes(self, requirement: str) -> bool:
        if requirement in ("disk_margin", "sensitivity"):
            is_random = any(side.is_random for side in self.statement.channels)
            return not is_random and len(deciding(self.loop, requirement)) == 1
        return requirement in ("rate", "decay", "gain_margin", "phase_margin", "delay_margin")

    def cases(self, requirement: str) -> Sequence[str]:
        return [STABILITY] if requirement == STABILITY else list(deciding(self.loop, requirement))

    def read(self, requirement: str, case: Any, ceiling: float) -> GaugeReading | None:
        kind, _, signal = case.partition(".")
        st, misfit = self.statement, self.statement.noise.misfit
        if kind == STABILITY:
            return self._stability(ceiling)
        limit = approx(st.required[requirement])
        if kind in ("rate", "decay"):
            needed = -log(max(approx(required_rate(st) or 1), 1e-300))
            return (
                GaugeReading(-log(self._rate) / needed - 1, self._rate if kind == "rate" else None)
                if needed > 0
                else None
            )
        if not limit > 0:
            return None
        if kind == "delay":
            first = next((k for k in range(1, int(limit) + 2) if not self._holds(Change(delay=k))), None)
            return None if first is None else GaugeReading((first - 1 / 2) / (limit + 1 / 4) - 1, first - 1)
        if kind in ("disk", "sensitivity"):
            is_disk, inputs = kind == "disk", list(range(st.m))
            loops = (
                Perturbed(self._plants, delay, approx(misfit), inputs, share=0.5 if is_disk else 1)
                for delay in self._plants.within(misfit)
            )
            radius = max(min(loop.reach(is_disk).radius for loop in loops), 1e-9)
            return GaugeReading(radius / limit - 1, radius) if is_disk else GaugeReading(radius * limit - 1, 1 / radius)
        axis, port = _AXES[kind], self.loop.port(signal)

        def holds(share: float) -> bool:
            place = Parametric.of(decimal(axis.place(axis.length(share * limit)), 6))
            return self._holds(phase_margin.rotated(port, place) if kind == "phase" else Change(place, port=port))

        room = largest_room(holds, ceiling)
        return None if room is None else GaugeReading(room, limit * (1 + room))

    @cached_property
    def _plants(self) -> FittedPlants:
        return FittedPlants(self.loop)

    @cached_property
    def _rate(self) -> float:
        return max(self._plants.least_rate(self.statement.noise.misfit) or 1.0, 1e-300)

    def _holds(self, change: Change) -> bool:
        misfit = self.statement.noise.misfit
        return all(delay.solve(approx(misfit), 1, True) for delay in self._plants.changed(change).within(misfit))

    def _stability(self, ceiling: float) -> GaugeReading | None:
        """Short of stability, the share of the misfit that is not covered, and the growth of the central plants."""
        misfit = self.statement.noise.misfit
        seconds = approx(period(self.statement))
        delays = self._plants.within(misfit)
        if all(delay.solve(approx(misfit), 1, True) for delay in delays):
            return None if ceiling <= 0 else GaugeReading(-log(self._rate) / 2 / seconds)
        if (rate := max(delay.rate for delay in delays)) >= 1:
            return GaugeReading(-1 - log(rate))
        return GaugeReading(min(self._plants.largest_misfit(True, approx(misfit)) / approx(misfit) - 1, -1e-9))
