"""How close a bound has to be, and how much room a claim leaves to another checker's arithmetic."""

from collections.abc import Iterable
from math import inf

from flint import fmpq

from certkit.checker.loop.scenario import badness
from certkit.checker.scenarios.circuit import DEVIATION, Circuit
from certkit.checker.scenarios.runs import Shown
from certkit.numerics.rational import approx, decimal
from certkit.search.scenarios.worst import WorstRuns

# The gap between the two sides that is good enough, as a share of the figure's scale: for one plant, and for a box.
PEAKS = {True: 1e-3, False: 1.8e-2}
OVERSHOOT = {True: 5e-4, False: 9e-3}
TIMES = {True: 1e-3, False: 4.5e-2}
# A peak or an error that is nearly zero is measured against this share of its signal's size.
NEARLY_ZERO = {True: 0.5, False: 0.2}
# A claim is this share of the scale weaker than what was computed.
ROOM = {True: 1e-5, False: 1e-4}
# A signal that stays at zero has no size. With this in its place, its bounds read as rounding errors do.
SCALE_OF_NOTHING = 1e-10


class Closeness:
    """When the bounds on a scenario's figures are close enough. All values here are those of `badness`."""

    def __init__(self, circuit: Circuit, worst: WorstRuns, is_single: bool, seconds: float) -> None:
        self._circuit = circuit
        self._scenario = circuit.scenario
        self._worst = worst
        self._is_single = is_single
        self._seconds = seconds
        # What even the cell of one point could not do better than.
        self.floors: dict[str, float] = {}

    def known(self, figure: str) -> float:
        return self._worst.found[figure].value

    @property
    def figures(self) -> list[str]:
        return [figure for figure in self._scenario.figures if figure in self._worst.found]

    def scale(self, figure: str) -> float:
        if figure == "overshoot":
            return max(100.0, self.known(figure))
        if figure in ("rise", "settling"):
            return max(self.known(figure), self._seconds)
        name = figure.partition(".")[2] if "." in figure else DEVIATION
        size = max(-self._worst.lowest[name], self._worst.highest[name])
        scale = max(abs(self.known(figure)), NEARLY_ZERO[self._is_single] * size)
        return scale if scale > 1e-100 else SCALE_OF_NOTHING

    def tolerance(self, figure: str) -> float:
        shares = {"overshoot": OVERSHOOT, "rise": TIMES, "settling": TIMES}.get(figure, PEAKS)
        return shares[self._is_single] * self.scale(figure)

    def bound(self, figure: str, shown: Iterable[Shown]) -> float:
        return max(badness(figure, approx(x.bounds[figure])) if figure in x.bounds else inf for x in shown)

    def looseness(self, figure: str, shown: Iterable[Shown]) -> float:
        """The gap in tolerances. It is 0 if one point has no bound either."""
        floor = max(self.known(figure), self.floors.get(figure, -inf))
        return (self.bound(figure, shown) - floor) / self.tolerance(figure) if floor < inf else 0

    def is_open(self, figure: str, shown: Iterable[Shown]) -> bool:
        """Whether this is a requirement that the runs meet and these bounds do not."""
        if figure not in self._scenario.required:
            return False
        most = badness(figure, approx(self._scenario.required[figure]))
        return max(self.known(figure), self.floors.get(figure, -inf)) < most < self.bound(figure, shown)

    def with_room(self, figure: str, value: fmpq, side: int) -> fmpq:
        """A short number beyond the value: worse for side 1, and better for −1. It stays on the requirement's side."""
        if self._is_exact(figure, value, side):
            return value
        value = badness(figure, value)
        room = decimal(ROOM[self._is_single or side < 0] * max(self.scale(figure), abs(approx(value))), 1)
        if figure in self._scenario.required:
            gap = side * (badness(figure, self._scenario.required[figure]) - value)
            room = min(room, gap / 4) if gap > 0 else room if gap < 0 else fmpq(0)
        unit = fmpq(10) ** (len(str(room.p)) - len(str(room.q)) - 1)
        rounded = side * ((side * value + room) / unit).ceil() * unit if room else value
        return badness(figure, rounded if "." in figure else max(rounded, fmpq(0)))

    def _is_exact(self, figure: str, value: fmpq, side: int) -> bool:
        """Whether no rounding moves it: a held response's time is in whole samples, and a limit's end is stated."""
        circuit = self._circuit
        if figure in ("rise", "settling"):
            return DEVIATION in circuit.held
        return side > 0 and figure in circuit.ends and circuit.ends[figure] == circuit.numbers.number(value)
