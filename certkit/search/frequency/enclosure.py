"""Enclosing one figure: find its worst member in doubles, prove that one bad, and prove all good just short of it."""

from collections.abc import Iterator
from itertools import product
from math import inf, tau
from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.frequency.question import Question, period
from certkit.checker.kernel import Proof
from certkit.numerics.rational import approx, decimal, exact
from certkit.search.boxes import Point, count_ranges
from certkit.search.claims import held, is_undecided, offer
from certkit.search.effort import Effort, Shortfall
from certkit.search.frequency.cover import SweepCover, Uncovered
from certkit.search.frequency.figures import SweptDecay, SweptDelay, SweptFigure, SweptStability
from certkit.search.frequency.members import SweptMember
from certkit.search.frequency.witnesses import witnesses

# The shares by which a bound for all members stays short of the worst one, from the first that is tried to the last.
ONE_PLANT_GAPS = (4e-4, 1e-2, 0.1, 0.5)
FAMILY_GAPS = (0.016, 0.08, 0.4)
# The decay of one plant is first tried as closely as a Lyapunov equation gives it.
DECAY_GAP = 5e-7
# With more parameters than this, the corners are not all tried.
MOST_CORNER_AXES = 5


class ScoreBracket(NamedTuple):
    """The member holds at the score `low`, and fails at `high`."""

    low: float
    high: float
    point: Point


class Worse(Exception):
    """A member has turned up that the aim does not allow for."""


class SweptSearch:
    """Proves both bounds of one figure by sweeps.

    `suspects` are members that were worst for other figures. `speed` is where the worst one fails.
    """

    def __init__(self, proof: Proof, figure: SweptFigure, effort: Effort, suspects: list[Point]) -> None:
        self.proof = proof
        self.loop = proof.loop
        self.figure = figure
        self.effort = effort
        self.suspects = suspects
        self.gaps: tuple[float, ...] = FAMILY_GAPS if count_ranges(self.loop.box) > 0 else ONE_PLANT_GAPS
        self._usual = self.gaps[0]
        if isinstance(figure, SweptDecay) and self.gaps is ONE_PLANT_GAPS:
            self.gaps = (DECAY_GAP, *ONE_PLANT_GAPS)
        self.speed: float | None = None
        self.worst = ScoreBracket(inf, inf, suspects[0])
        self._hints: list[float] = []
        self._cause: Shortfall | None = None

    def run(self) -> Shortfall | None:
        """Why the figure is not enclosed as closely as usual, or None if it is."""
        figure = self.figure
        self._survey()
        is_refuted = self._refute((*[DECAY_GAP / 2] * (DECAY_GAP in self.gaps), 1e-4, 1e-3, 1e-2, 0.1))
        if isinstance(figure, SweptStability):
            st = self.loop.statement
            if not is_refuted and st.is_analogue and st.unmodelled and len(st.unmodelled[0]) > len(st.unmodelled[1]):
                return Shortfall.IMPROPER
            is_decided = is_refuted or self._prove(0) or "unstable" in self.proof.theorems
            return None if is_decided else self._cause or Shortfall.EDGE
        if self.worst.high <= 0:
            # The verdict stands. This says how unstable it is at most.
            if is_refuted and isinstance(figure, SweptDecay):
                any(map(self._prove, self.gaps[: 1 + (DECAY_GAP in self.gaps)]))
            return None if is_refuted else Shortfall.EDGE
        gap = next((gap for gap in self.gaps if self._prove(gap)), None)
        cause = None if gap is not None and gap <= self._usual else self._cause or Shortfall.EDGE
        if self._is_open():
            self._decide()
        if gap is None and isinstance(figure, SweptDecay) and held(self.proof, self._key(True)) is None:
            self._prove(0.999)
        has_both = self.worst.high >= figure.cap * (1 - 1e-4) or held(self.proof, self._key(False)) is not None
        return cause or (None if has_both else Shortfall.CAUTION if self.loop.statement.unmodelled else Shortfall.EDGE)

    @property
    def _ends_at_cap(self) -> bool:
        """Whether members cannot be tried past the cap. A larger disk would hold an infinite gain."""
        return self.figure.quantity.name == "disk" and bool(self.loop.statement.unmodelled)

    def _scale(self) -> tuple[float, float]:
        return SweptMember(self.loop, Question(), self.worst.point).scale

    def _holds(self, point: Point, score: float) -> bool:
        return self.figure.member(point, score).holds(self._hints)

    def _survey(self) -> None:
        """The corners, and then steps along each axis from the worst so far."""
        box = self.loop.box
        axes = [axis for axis, (a, b) in enumerate(box) if a < b]
        corners = product(*(dict.fromkeys(ends) for ends in box)) if len(axes) <= MOST_CORNER_AXES else ()
        seen = dict.fromkeys([*reversed(self.suspects), *corners])
        for point in seen:
            self._consider(point, self.worst.low)
        for _ in range(3):
            for axis, share in product(axes, (0, 4, 2) if len(axes) > 3 else (0, 4, 2, 1, 3)):
                (low, high), point = box[axis], self.worst.point
                if (point := (*point[:axis], low + (high - low) * share / 4, *point[axis + 1 :])) not in seen:
                    seen[point] = None
                    self._consider(point, self.worst.low)

    def _consider(self, point: Point, than: float) -> bool:
        """Whether the member fails by this score, in which case it is the worst."""
        if (found := self._bracket(point, than)) is None:
            return False
        self.worst = self._narrowed(found, min(2e-5, self.gaps[0] / 10))
        return True

    def _bracket(self, point: Point, than: float) -> ScoreBracket | None:
        figure, is_first = self.figure, self.worst.high == inf
        if isinstance(figure, SweptStability):
            return None if than <= 0 or self._holds(point, 1) else ScoreBracket(0, 0, point)
        if isinstance(figure, SweptDecay):
            return self._decay(point, than)
        if not than > 0:
            return None
        end = min(than, figure.cap if isinstance(figure, SweptDelay) or self._ends_at_cap else figure.cap * 1.03)
        if not figure.has_path and not self.loop.statement.unmodelled:  # The test is in proportion to the score.
            score = 1 / (self.figure.member(point, 1).peak(self._hints)[0] or 1e-300)
            return ScoreBracket(score, score * (1 + 1e-9), point) if score < end else None
        end = min(end, 1e6) if figure.cap == inf else end
        end = max(1, round(end)) if isinstance(figure, SweptDelay) else end
        # Only one member is tried all along the path. A gap in that of another is found where the sweep is stuck.
        if not (is_first and point == self.suspects[-1]) and self._holds(point, end):
            return None
        low = 0.0
        for high in sorted({*figure.scan(end), end}):
            if not self._holds(point, high):
                return ScoreBracket(low, high, point)
            low = high
        return None

    def _decay(self, point: Point, than: float) -> ScoreBracket | None:
        high = min(than, self.figure.cap)
        if high < inf and self._holds(point, high):
            return None
        step = min(self.figure.slowest / 8, abs(high) or inf)
        if high > 0 and self._holds(point, 0):
            low = 0.0
            while step < high and step < 1e30 * self.figure.slowest and self._holds(point, step):
                low, step = step, step * 3
            return ScoreBracket(low, min(step, high), point)
        high = min(high, 0)
        while not self._holds(point, high - step):
            if step > 1e30 * self.figure.slowest:
                raise FloatingPointError("the roots have no bound")
            high, step = high - step, step * 3
        return ScoreBracket(high - step, high, point)

    def _narrowed(self, found: ScoreBracket, width: float) -> ScoreBracket:
        low, high, point = found
        # A score that is this small is taken for zero.
        least = 1e-12 * min(high - low, self.figure.slowest if isinstance(self.figure, SweptDecay) else 1)
        is_whole = isinstance(self.figure, SweptDelay)
        while high - low > (1 if is_whole else max(width * abs(high), least)):
            middle = (low + high) // 2 if is_whole else (low + high) / 2 if low else high / 8
            low, high = (middle, high) if self._holds(point, middle) else (low, middle)
        return ScoreBracket(low, high, point)

    def _key(self, is_all: bool) -> str:
        quantity = self.figure.quantity
        return f"{self.figure.name}_{quantity.good_side if is_all else quantity.bad_side}"

    def _refute(self, gaps: tuple[float, ...]) -> bool:
        figure = self.figure
        _, score, point = self.worst
        count = len(self.loop.statement.box)
        at: dict[str, Any] = {"parameters": point[:count]} if count else {}
        if moved := point[count:]:
            width = self.loop.gain.ncols()
            at["gain"] = [moved[i : i + width] for i in range(0, len(moved), width)]
        for bound in self._bad_bounds(gaps) if score <= figure.cap and score < inf else ():
            parts = figure.parts(bound - isinstance(figure, SweptDelay), False) | figure.place
            member = SweptMember(self.loop, figure.question(bound, False), point)
            for witness, speed in witnesses(member, self._hints):
                if offer(self.proof, f"{figure.quantity.name}_member", **parts, at=at, witness=witness):
                    # An analogue loop's root can also come in from infinity, which is no frequency.
                    is_far = "real" in witness and abs(approx(witness["real"])) + speed > 30 * self._scale()[1]
                    self.speed = None if is_far else speed
                    return True
        return False

    def _bad_bounds(self, gaps: tuple[float, ...]) -> Iterator[fmpq]:
        low, score, _ = self.worst
        if isinstance(self.figure, SweptDelay | SweptStability):
            yield exact(score)
            return
        for gap in gaps:
            step = gap * (abs(score) or abs(low))
            if score + step / 2 <= self.figure.cap:
                yield self.figure.between(score + step / 4, score + step / 2)

    def _prove(self, gap: float, bound: fmpq | None = None) -> bool:
        """At a bound, or this far short of the worst member. A member that is worse still moves the aim."""
        figure = self.figure
        # A verdict hangs on a stated bound, and nothing on that of an unstable family.
        budget = self.effort.budget(figure.quantity.label, 4 if bound is not None else 0.1 if self.worst.low < 0 else 1)
        for _ in range(8 if bound is None else 1):
            if (aim := bound if bound is not None else self._aim(gap)) is None:
                return False
            question = figure.question(aim, True)
            needed = figure.score(aim) + abs(figure.score(aim)) * gap / 2
            cleared: set[Point] = set()

            def suspect(
                point: Point, place: fmpq, speed: float, needed: float = needed, cleared: set = cleared
            ) -> None:
                self._hints = [*self._hints[-8:], speed]
                there = figure.score_at(place) if figure.has_path else 0
                scores = [there] if there and not self._holds(point, there) else [needed] * (point not in cleared)
                cleared.add(point)
                if any(self._consider(point, min(score, self.worst.low)) for score in scores):
                    raise Worse

            low, high = self._scale()
            to_hertz = 1 / tau / approx(period(self.loop.statement))
            try:
                tree = SweepCover(self.loop, question, (low * to_hertz, high * to_hertz), budget, suspect).tree()
            except Worse:
                self._refute((1e-4, 1e-2))
                continue
            except Uncovered as failure:
                self._cause = self._cause or failure.cause
                return False
            parts = figure.parts(aim, True) | figure.place
            return offer(self.proof, f"{figure.quantity.name}_sweep", **parts, witness=tree)
        return False

    def _aim(self, gap: float) -> fmpq | None:
        figure, low = self.figure, self.worst.low
        if isinstance(figure, SweptStability):
            return fmpq(1) if low > 0 else None
        if isinstance(figure, SweptDelay):
            return fmpq(int(min(low, figure.cap) * (1 if gap == self.gaps[0] else 1 - gap)))
        if low < 0:
            return figure.between(low * (1 + gap), low * (1 + gap * 0.9))
        if not low > 0:
            return fmpq(0) if figure.quantity.name == "dead_time" else None
        if low * (1 - gap) > figure.cap and gap == self.gaps[0] and not self._ends_at_cap:
            return decimal(figure.bound(figure.cap), 6)
        score = min(low, figure.cap)
        return figure.between(score * (1 - gap), score * (1 - gap * 0.9))

    def _is_open(self) -> bool:
        return is_undecided(self.proof, self.figure.name, self.figure.quantity, self.figure.required)

    def _decide(self) -> None:
        """The requirement lies between the bounds."""
        assert self.figure.required is not None
        needed = self.figure.score(self.figure.required)
        if self.worst.high < inf:
            self.worst = self._narrowed(self.worst, 1e-11)
        if self.worst.high > needed > 0:
            self._prove(
                0, fmpq(self.figure.required.ceil()) if isinstance(self.figure, SweptDelay) else self.figure.required
            )
        for gap in (1e-6, 1e-9):
            if self._is_open() and self.worst.high < needed:
                self._refute((gap,))
