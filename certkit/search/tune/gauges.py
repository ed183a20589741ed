"""How well one controller meets a requirement, as the searches for the proofs measure it in doubles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from certkit.checker.kernel import Proof

STABILITY = "stability"
# Room is told to this share of a limit.
RESOLUTION = 0.004


class GaugeReading(NamedTuple):
    """How well one requirement is met.

    `room` is the share of its limit by which a requirement is met, and is negative if it is missed. `value` is the
    figure itself, where that is known.
    """

    room: float
    value: float | None = None


class Gauge(ABC):
    """Measures requirements under one controller.

    A case is a figure on one member, and means the same under any other controller. The room of
    stability is the decay in a second or a sample, or else any number with the same sign.
    """

    def __init__(self, proof: Proof) -> None:
        self.proof = proof
        self.loop = proof.loop
        self.statement = proof.statement

    @abstractmethod
    def cases(self, requirement: str) -> Sequence[Hashable]:
        """All that are worth a look, the likeliest first."""

    @abstractmethod
    def worst(self, requirement: str, cases: Sequence, ceiling: float) -> tuple[GaugeReading, Hashable] | None:
        """The case with the least room, unless all have this much."""


class CaseByCase(Gauge):
    """A case that is no worse than those before it is passed over cheaply."""

    @abstractmethod
    def read(self, requirement: str, case: Hashable, ceiling: float) -> GaugeReading | None:
        """None if it has this much room."""

    def worst(self, requirement: str, cases: Sequence, ceiling: float) -> tuple[GaugeReading, Hashable] | None:
        found = None
        for case in cases:
            if (reading := self.read(requirement, case, ceiling)) and reading.room < ceiling:
                found, ceiling = (reading, case), reading.room
        return found


def largest_room(holds: Callable[[float], bool], ceiling: float) -> float | None:
    """By bisection. `holds` is asked about a multiple of what is required. None if it holds with all this room."""
    if ceiling <= -1 or holds(1 + ceiling):
        return None
    low, high = 0.0, 1 + ceiling
    while high - low > RESOLUTION * min(1, 4 * high) and high > 1e-6:
        middle = (low + high) / 2 if low or high > 0.5 else high / 4
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low - 1
