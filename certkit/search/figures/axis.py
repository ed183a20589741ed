"""A margin that is the length of an axis along which the loop stays stable. Its score is that length."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from certkit.numerics.rational import approx
from certkit.search.boxes import Point
from certkit.search.family.prover import Obstacle, Scored
from certkit.search.family.sample import Member, Sample, Sampler
from certkit.search.figures.base import Figure

# As shares of the axis: where a first member is looked at, and where each further one is.
CLOSE_LOOK = np.unique(np.concatenate([np.geomspace(1e-3, 1, 12), np.linspace(0, 1, 25)[1:]]))
GLANCE = (0.3, 0.6, 1 - 1e-4)


class AxisFigure(Figure):
    """A margin along an axis. A member's `Scored.detail` is the index of its goal."""

    @abstractmethod
    def value(self, score: float, goal: int) -> float:
        """The place on the goal's axis."""

    @abstractmethod
    def length(self, value: float, goal: int) -> float:
        """The inverse of `value`."""

    @property
    def longest(self) -> float:
        """How far to look: past the cap, so that the cap itself can be proved."""
        assert self.quantity.cap
        return self.score(approx(self.quantity.cap)) * 1.03

    @cached_property
    def samplers(self) -> list[Sampler]:
        return [Sampler(self.loop, goal.change) for goal in self.goals(self.level(self.longest / 2))[0]]

    def sample(self, member: Member, score: float, goal: int) -> Sample:
        return self.samplers[goal](member, self.value(score, goal))

    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        found = None
        for goal in range(len(self.samplers)):
            end = min(self.longest, (found or than or Scored(np.inf, member)).score)
            if than and all(self.sample(member, end * share, goal).is_stable for share in GLANCE):
                continue
            low = 0.0
            for high in sorted({*(end * CLOSE_LOOK), *(end * share for share in GLANCE)}):
                if not self.sample(member, high, goal).is_stable:
                    found = Scored(self._edge(member, goal, low, high), member, goal)
                    break
                low = high
        return found or (None if than else Scored(self.longest, member))

    def _edge(self, member: Member, goal: int, low: float, high: float) -> float:
        exactly = self.required is not None and self.score(approx(self.required))
        for _ in range(60):
            if high - low < (1e-11 if exactly and abs(exactly - high) < 1e-3 * high else 2e-5) * high:
                break
            middle = (low + high) / 2
            low, high = (middle, high) if self.sample(member, middle, goal).is_stable else (low, middle)
        return high

    def score_at(self, obstacle: Obstacle) -> float:
        return self.length(approx(obstacle.point[-1]), obstacle.goal)

    def is_bad(self, score: float, goal: int, member: Member, extra: Point) -> bool:
        return not self.samplers[goal](member, approx(extra[0])).is_stable

    def note_frequency(self, finding: Scored) -> None:
        """An analogue loop with a direct term can also go unstable through an infinite frequency. That is not noted."""
        sample = self.sample(finding.member, finding.score, finding.detail)
        stated = self.prover.sampler(finding.member)
        is_infinite = sample.is_analogue and sample.growth > 2 * np.abs(np.linalg.eigvals(stated.square[0])).max()
        if not is_infinite and (frequency := sample.frequency()) is not None:
            self.prover.frequencies[f"{self.name}_upper"] = frequency
