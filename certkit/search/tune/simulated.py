"""The figures of scenarios, by simulating the worst runs."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, inf

from certkit.checker.loop.scenario import OF_THE_WAY, badness
from certkit.checker.scenarios.plan import Plan
from certkit.numerics.rational import approx
from certkit.search.boxes import Point, centre_of, spread_over
from certkit.search.effort import Effort
from certkit.search.scenarios.planning import Planner, window_of
from certkit.search.scenarios.simulation import SimulatedMember
from certkit.search.scenarios.worst import WorstRuns
from certkit.search.tune.gauges import Gauge, GaugeReading

# A run is followed for so many windows of its slowest mode, and for at most so many samples.
WINDOWS = 2
MOST_SAMPLES = 6_000
# It is always followed for so many times a required rise or settling time, so that a miss has a size.
REQUIRED_TIMES = 3
# The centre, and the corners of five axes.
MOST_POINTS = 33


class Simulated(Gauge):
    """Measures a scenario.

    A case is a point of the scenario's box. One simulation gives all the figures of a scenario.
    """

    def cases(self, requirement: str) -> Sequence[Point]:
        box = self.proof.scenarios[requirement.split(".")[1]].family.box
        points = spread_over(box)
        corners = [point for point in points if all(x in ends for x, ends in zip(point, box))]
        return list(dict.fromkeys([points[0], *corners]))[:MOST_POINTS]

    def worst(self, requirement: str, cases: Sequence, ceiling: float) -> tuple[GaugeReading, Point] | None:
        _, name, figure = requirement.split(".", 2)
        known = self.proof.scenarios[name]
        circuit = known.family.circuit
        required = known.scenario.required[figure]
        if figure in circuit.ends and badness(figure, circuit.worst_end(figure, self.loop.box) - required) <= 0:
            return None  # The limit itself sees to it, and needs no room.
        if name not in self._explored:
            self._explored[name] = WorstRuns(known.family, self._plan(name), Effort().budget(name))
        runs = self._explored[name]
        runs.explore(cases)
        if (found := runs.found.get(figure)) is None:
            return GaugeReading(-inf), cases[0]
        most = badness(figure, approx(required))
        signal = figure.partition(".")[2]
        # A limit of zero has no shares. A percent of the way stands in, or a tenth of the signal's span.
        size = abs(most) or (
            1.0 if figure in OF_THE_WAY else (runs.highest[signal or None] - runs.lowest[signal or None]) / 10
        )
        room = (most - found.value) / (size or 1.0)
        # Like a margin, a figure that is far off has a room of nearly -1.
        room = room if room >= 0 else room / (1 - room)
        return (GaugeReading(room, badness(figure, found.value)), found.point) if room < ceiling else None

    @cached_property
    def _explored(self) -> dict[str, WorstRuns]:
        return {}

    def _plan(self, name: str) -> Plan:
        known = self.proof.scenarios[name]
        centre = centre_of(known.family.box)
        planner = Planner(known.family, [centre])
        window = window_of([SimulatedMember(known.family, centre, planner.plan(1)).linearised()]) or MOST_SAMPLES
        times = [
            approx(x / planner.seconds) for key, x in known.scenario.required.items() if key in ("rise", "settling")
        ]
        least = min(ceil(REQUIRED_TIMES * max(times, default=0)), 10 * MOST_SAMPLES)
        parts = planner.parts(centre, 1, inf)
        return planner.plan(parts)._replace(samples=max(min(WINDOWS * window, MOST_SAMPLES), least, 20))
