"""A loop without random parts, in the frequency domain."""

from collections.abc import Sequence
from functools import cached_property, partial
from math import ceil, inf
from typing import Any

from certkit.checker.frequency.question import Question, period
from certkit.checker.signals import deciding
from certkit.numerics.rational import approx
from certkit.search.boxes import Point, count_ranges, spread_over
from certkit.search.frequency.figures import FIGURES, SweptDelay
from certkit.search.frequency.members import SweptMember
from certkit.search.tune.gauges import STABILITY, CaseByCase, GaugeReading, largest_room

# The centre, the ends of the axes and the corners come first among the points of a box.
MOST_POINTS = 41


class Swept(CaseByCase):
    """Measures by frequency. A case is the name of a figure, and a point of the box."""

    def takes(self, requirement: str) -> bool:
        return all(name.partition(".")[0] in FIGURES for name in deciding(self.loop, requirement))

    def cases(self, requirement: str) -> Sequence[tuple[str, Point]]:
        names = [STABILITY] if requirement == STABILITY else deciding(self.loop, requirement)
        return [(name, point) for point in self._points for name in names]

    def read(self, requirement: str, case: Any, ceiling: float) -> GaugeReading | None:
        name, point = case
        if name == STABILITY:
            return self._stability(point, ceiling)
        limit = self.statement.required[requirement]
        # A digital loop's decay is measured by its rate, whose score is the decay in one sample.
        is_by_rate = name == "decay" and not self.statement.is_analogue
        name = "rate" if is_by_rate else name
        figure = FIGURES[name.partition(".")[0]](self.loop, name, self._slowest)
        needed = approx(limit * period(self.statement)) if is_by_rate else figure.score(limit)
        if not needed > 0:
            return None

        member = partial(figure.member, point)
        if isinstance(figure, SweptDelay):
            first = next(
                (k for k in range(1, ceil(needed * (1 + max(ceiling, 0))) + 1) if not member(k).holds([])), None
            )
            return None if first is None else GaugeReading((first - 1 / 2) / (needed + 1 / 4) - 1, first - 1)
        if figure.has_path or figure.quantity.name in ("rate", "decay") or self.statement.unmodelled:
            # A loop can fail on the way to a margin, and hold again at it.
            way = (1, 0.5) if figure.has_path else (1,)
            most = figure.cap if figure.quantity.cap and figure.cap >= needed else inf
            room = largest_room(lambda x: all(member(min(x * needed, most) * part).holds([]) for part in way), ceiling)
        else:
            room = 1 / (member(1).peak([])[0] or 1e-300) / needed - 1
        if room is None:
            return None
        if is_by_rate or not room > -1:
            return GaugeReading(room, approx(limit) * (1 + room) if is_by_rate else None)
        return GaugeReading(room, figure.bound(needed * (1 + room)))

    @cached_property
    def _points(self) -> list[Point]:
        box = self.loop.box
        points = spread_over(box)
        corners = [point for point in points if all(x in ends for x, ends in zip(point, box))]
        ranged = count_ranges(box)
        return list(dict.fromkeys([points[0], *corners, *points[: 1 + 2 * ranged * (ranged < 3)]]))[:MOST_POINTS]

    @cached_property
    def _slowest(self) -> float:
        return SweptMember(self.loop, Question(), self._points[0]).scale[0]

    def _stability(self, point: Point, ceiling: float) -> GaugeReading | None:
        """The decay, to a few percent. Under unmodelled dynamics, what the small-gain test has to spare."""
        if self.statement.unmodelled:
            member = FIGURES[STABILITY](self.loop, STABILITY, 1).member(point, 1)
            if member.is_stable:
                gain = member.peak([])[0]
                return GaugeReading((1 - gain) / (1 + gain) * 1e-9)
        name = "decay" if self.statement.is_analogue else "rate"
        figure = FIGURES[name](self.loop, name, self._slowest)
        seconds = approx(period(self.statement))

        def holds(decay: float) -> bool:
            return figure.member(point, decay).is_stable

        if ceiling < inf and holds(min(ceiling * seconds, figure.cap)):
            return None
        sign = 1 if ceiling > 0 and holds(0) else -1
        low = self._slowest * 1e-4
        high = min(self._slowest * 1e6, figure.cap)
        while high > 1.1 * low:
            middle = (low * high) ** 0.5
            low, high = (middle, high) if holds(sign * middle) == (sign > 0) else (low, middle)
        return GaugeReading(sign * (low if sign > 0 else high) / seconds)
