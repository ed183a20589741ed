"""How much work a search may do. It is counted in arithmetic, so that no result depends on the machine's speed."""

from enum import Enum, auto
from math import isfinite
from numbers import Real
from threading import Lock

from certkit.checker.errors import InputError
from certkit.workers import Progress

# Floating-point operations for one bound at the usual effort: a few seconds.
USUAL_WORK = 2e11
# At this effort one bound can take ten minutes, and more is not advised.
MOST_ADVISED = 100


class Shortfall(Enum):
    """Why a bound is looser than usual. `causes.py` has the sentences."""

    BUDGET = auto()
    ROWS = auto()
    UNKNOWNS = auto()
    TURNING = auto()
    PRECISION = auto()
    CAUTION = auto()
    EDGE = auto()
    TIMES = auto()
    IMPROPER = auto()


class Effort:
    """The work that the user allows.

    `level` multiplies every budget. `shortfalls` has the cause of each bound that stayed loose, by its label.
    """

    def __init__(self, level: float = 1, jobs: int = 1, progress: Progress | None = None) -> None:
        if isinstance(level, bool) or not isinstance(level, Real) or not isfinite(level) or level <= 0:
            raise InputError(
                f"effort: {level!r} is not a positive number; 1 is the usual effort, and 10 is ten times it"
            )
        self.level: float = float(level)
        self.jobs: int = jobs
        self.progress: Progress | None = progress
        self.shortfalls: dict[str, Shortfall] = {}

    def budget(self, stage: str, share: float = 1) -> "Budget":
        return Budget(self, stage, USUAL_WORK * share * self.level)

    def fall_short(self, label: str, cause: Shortfall) -> None:
        self.shortfalls[label] = cause

    def advice(self, subject: str) -> str:
        """For a search whose budget ran out."""
        if self.level >= MOST_ADVISED:
            return f"{subject} ran out of its budget, even at this effort. State a smaller problem, or require less."
        more = min(10 * self.level, MOST_ADVISED)
        return f"{subject} ran out of its budget; --effort {more:g} may get further."


class Budget:
    """The work that is left for one bound. Threads may share it."""

    def __init__(self, effort: Effort, stage: str, most: float) -> None:
        self._effort = effort
        self._stage = stage
        self._most = int(most)
        self._spent = 0
        self._lock = Lock()
        self.jobs = effort.jobs
        # A limit of the search, other than this budget, that the work has met.
        self.limit: Shortfall | None = None
        self.spend(0)

    def spend(self, work: float) -> None:
        with self._lock:
            self._spent += int(work)
            if self._effort.progress:
                self._effort.progress(
                    f"Proving the {self._stage}", min(100, 100 * self._spent // max(self._most, 1)), 100
                )

    @property
    def share_spent(self) -> float:
        return self._spent / max(self._most, 1)

    @property
    def is_spent(self) -> bool:
        return self._spent >= self._most

    def cause(self, is_exact: bool) -> Shortfall:
        """Why the work failed. The test `is_exact` if every true claim has a witness."""
        if self.limit or self.is_spent:
            return self.limit or Shortfall.BUDGET
        return Shortfall.PRECISION if is_exact else Shortfall.CAUTION
