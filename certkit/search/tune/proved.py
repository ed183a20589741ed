"""A requirement that has no quicker measure, by the search for its proof."""

from collections.abc import Sequence
from functools import cached_property

from certkit.checker.signals import deciding
from certkit.numerics.rational import approx
from certkit.search.claims import held, is_stable
from certkit.search.effort import Effort
from certkit.search.family.analysis import LoopAnalysis
from certkit.search.tune.gauges import CaseByCase, GaugeReading

# A rough bound will do.
EFFORT = 0.1


class Proved(CaseByCase):
    """Measures by proving. A case is the name of a figure."""

    def cases(self, requirement: str) -> Sequence[str]:
        return list(deciding(self.loop, requirement))

    def read(self, requirement: str, case: object, ceiling: float) -> GaugeReading | None:
        quantity = deciding(self.loop, requirement)[str(case)]
        limit = approx(self.statement.required[requirement])
        if not limit > 0:
            return None
        analysis = self._analysis
        if is_stable(self.proof) and quantity.group == "margins":
            analysis.margin(str(case))
        elif is_stable(self.proof):
            analysis.margins_and_rms(False)
        if not (bound := held(self.proof, f"{case}_{quantity.good_side}")):
            return GaugeReading(-1)
        return GaugeReading((approx(bound) / limit) ** (1 if quantity.more_is_better else -1) - 1, approx(bound))

    @cached_property
    def _analysis(self) -> LoopAnalysis:
        analysis = LoopAnalysis(self.proof, Effort(EFFORT))
        analysis.stability()
        return analysis
