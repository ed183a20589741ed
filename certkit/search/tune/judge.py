"""How good a set of values is: one number for the optimiser, from the room of every requirement."""

from collections.abc import Callable, Mapping
from math import asinh, exp, inf
from typing import NamedTuple

from flint import fmpq

from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof
from certkit.search.frequency.choice import can_be_swept
from certkit.search.tune.fitted import FittedGauge
from certkit.search.tune.gauges import STABILITY, Gauge, GaugeReading
from certkit.search.tune.moments import MomentGauge
from certkit.search.tune.proved import Proved
from certkit.search.tune.simulated import Simulated
from certkit.search.tune.swept import Swept

Values = Mapping[str, fmpq]
# More room than this share of a limit is not sought. A requirement with less counts for more, by e in each SOFTNESS.
ENOUGH = 0.2
SOFTNESS = 0.07
# The costs from which up a requirement is missed, the loop is unstable, and there is no loop to measure.
MISSES = 1.0
UNSTABLE = 10.0
BROKEN = 1e4
# The cases that have been the worst, of which so many are kept for each requirement.
MOST_SUSPECTS = 3


class Assessment(NamedTuple):
    """One set of values, judged.

    `readings` has the requirements with less than enough room. Unless it `is_whole`, only suspects were tried.
    """

    values: Values
    cost: float
    readings: dict[str, GaugeReading]
    is_whole: bool

    @property
    def least_room(self) -> float:
        return min((reading.room for reading in self.readings.values()), default=ENOUGH)


class Judge:
    """Gives each set of values its cost.

    Values are measured on the suspects, and on the whole family only if they would then be the best so far. `check`
    raises `InputError` for values that make no valid problem. `handicaps` is room that a requirement needs beyond its
    limit, since its proof fell short.
    """

    def __init__(
        self, blank: Callable[[Values], Proof], requirements: list[str], check: Callable[[Values], object]
    ) -> None:
        self._check = check
        self._blank, self.requirements = blank, requirements
        self.handicaps = dict.fromkeys(requirements, 0.0)
        self.best: Assessment | None = None
        self.failure = ""
        self._suspects: dict[str, list[int]] = {}
        self._tried: dict[tuple[fmpq, ...], Assessment] = {}

    def __call__(self, values: Values, to_beat: float | None = None) -> Assessment:
        """A trial that costs less than `to_beat`, or by default than the best, is whole."""
        to_beat = to_beat if to_beat is not None else self.best.cost if self.best else inf
        known = self._tried.get(key := tuple(values.values()))
        if known is None or not (known.is_whole or known.cost >= to_beat):
            try:
                gauges = _Gauges(self._blank(values))
                known = self._trial(values, gauges, False)
                if known.cost < to_beat:
                    self._check(values)
                    known = self._trial(values, gauges, True)
            except (Rejected, InputError, ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError.
                self.failure, known = str(error), Assessment(values, BROKEN, {}, True)
            self._tried[key] = known
        if known.is_whole and (self.best is None or known.cost < self.best.cost):
            self.best = known
        return known

    def ask_more(self, handicaps: Mapping[str, float]) -> None:
        self.handicaps |= handicaps
        self.best, self._tried = None, {}

    def _trial(self, values: Values, gauges: "_Gauges", is_whole: bool) -> Assessment:
        # With nothing else to go by, the decay is made as fast as it can be.
        decay = self._read(STABILITY, gauges, is_whole, 0 if self.requirements else inf)
        if decay and not decay.room > 0:
            return Assessment(values, UNSTABLE + asinh(min(-decay.room, 1e100) * 1e9), {STABILITY: decay}, is_whole)
        if not self.requirements:
            return Assessment(values, 1 / (2 + asinh(decay.room * 1e9)) if decay else 0.0, {}, is_whole)
        readings = {}
        for name in self.requirements:
            if reading := self._read(name, gauges, is_whole, ENOUGH + self.handicaps[name]):
                readings[name] = reading._replace(room=max(reading.room - self.handicaps[name], -2))
        rooms = [reading.room for reading in readings.values()]
        if missed := [-room for room in rooms if not room >= 0]:
            return Assessment(values, MISSES + max(missed) + sum(missed) / len(self.requirements), readings, is_whole)
        cost = sum(exp(-room / SOFTNESS) - exp(-ENOUGH / SOFTNESS) for room in rooms) / len(self.requirements)
        return Assessment(values, cost, readings, is_whole)

    def _read(self, name: str, gauges: "_Gauges", is_whole: bool, ceiling: float) -> GaugeReading | None:
        gauge = gauges.of(name)
        suspects = self._suspects.setdefault(name, [])
        cases = gauge.cases(name)
        # A suspect is kept by its place, since the members of a gain with a tolerance move with that gain.
        places = list(dict.fromkeys([*suspects, *range(len(cases))])) if is_whole else suspects or [0]
        found = gauge.worst(name, [cases[i] for i in places if i < len(cases)], ceiling)
        if found is None:
            return None
        if found[1] in cases:
            suspects[:] = list(dict.fromkeys([cases.index(found[1]), *suspects]))[:MOST_SUSPECTS]
        return found[0]


class _Gauges:
    """For one controller, the quickest gauge of each requirement."""

    def __init__(self, proof: Proof) -> None:
        self._quick: list[Swept | MomentGauge | FittedGauge] = [FittedGauge(proof)]
        if proof.statement.noise.has_modes:
            self._quick = [Swept(proof), MomentGauge(proof)] if can_be_swept(proof) else [MomentGauge(proof)]
        self._simulated = Simulated(proof)
        self._proved = Proved(proof)

    def of(self, name: str) -> Gauge:
        if name.startswith("scenarios."):
            return self._simulated
        return next((gauge for gauge in self._quick if name == STABILITY or gauge.takes(name)), self._proved)
