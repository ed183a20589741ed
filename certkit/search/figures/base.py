"""What the search needs to know of a figure that is proved with a Lyapunov matrix."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any

from flint import fmpq

from certkit.checker.loop.wiring import ALL_INPUTS
from certkit.checker.rules.base import Quantity
from certkit.checker.rules.every_member import Goal
from certkit.numerics.rational import decimal
from certkit.search.boxes import Point
from certkit.search.family.prover import Obstacle, Prover, Scored
from certkit.search.family.sample import Member


class Figure(ABC):
    """One quantity of one loop: how to measure it on a member, and which goals prove it for all.

    A level is a value in the quantity's own unit. Its score is that value on a scale that all figures share, on which
    more is better and zero is the least.
    """

    quantity: Quantity
    # Whether `worse` gives a member's true figure. If not, it is too hopeful, and the inequalities themselves measure.
    is_measured = True
    # Whether the claim's witness is a list, with a tree for each goal.
    is_listed = False
    last_gaps: tuple[float, ...] = ()
    # Whether it is a figure of the loop as stated, for which the best constant witness is worth a search of its own.
    is_stated = False
    # The highest score for which a witness that varies is sought.
    most = inf

    def __init__(self, prover: Prover, signal: str | None = None) -> None:
        """A margin is taken at the signal, or without one at all inputs."""
        self.prover = prover
        self.loop = prover.loop
        self.statement = prover.statement
        self.name = self.quantity.name
        self.rule = f"{self.quantity.name}_{self.quantity.good_side}"
        self.bad_rule = f"{self.quantity.name}_{self.quantity.bad_side}"
        self.required: fmpq | None = self.statement.required.get(self.quantity.requirement)
        self.port = ALL_INPUTS
        self.place: dict[str, Any] = {}
        if signal is not None:
            self.port = self.loop.port(signal)
            self.place = {"signal": signal}
            self.name = f"{self.name}.{signal}"
            self.required = self.required if signal in self.loop.required_signals else None

    @property
    def is_tight(self) -> bool:
        """Whether the inequalities can show all that is true of one member."""
        return True

    @abstractmethod
    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        """The member's score, or None if it is no worse than this finding."""

    @abstractmethod
    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        """What the claim of this level asks, and its further fields."""

    def refute(self, finding: Scored, gap: float) -> bool:
        """Offer a bound from the bad side, for a score that much above the finding's."""
        return False

    def score(self, level: float) -> float:
        return level if self.quantity.more_is_better else 1 / level if level else inf

    def level(self, score: float, digits: int = 6) -> fmpq:
        """A short number whose score is at most this."""
        if self.quantity.more_is_better:
            return decimal(score, digits, fmpq.floor)
        return decimal(1 / score, digits, fmpq.ceil)

    def far_point(self, goal: Goal, member: Member) -> Point:
        """The member, at the harder end of the goal's own axis."""
        return (*member.point, goal.interval[1]) if goal.interval else member.point

    def score_at(self, obstacle: Obstacle) -> float | None:
        """The score that the obstacle's place on the goal's own axis stands for."""
        return None

    def is_bad(self, score: float, goal: int, member: Member, extra: Point) -> bool:
        return self.worse(member, Scored(score, member)) is not None
