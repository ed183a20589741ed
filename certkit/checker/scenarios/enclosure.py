"""The band of each watched signal on one cell, for all time (proofs/scenarios.md, sections 8 and 9)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from certkit.checker.errors import Rejected, limit
from certkit.checker.scenarios.course import Course, Sources, Spread
from certkit.checker.scenarios.sample import SampleMap
from certkit.checker.scenarios.sets import Set, sizes
from certkit.checker.scenarios.taylor import Array, require_finite, rounding, up

MAX_POINTS = 8_000_000
# A box to return to is tried so often, each time with twice the room that the last try lacked.
ROUNDS = 5
NO_RETURN = "no set is found that the loop never leaves"
T = TypeVar("T")


class BoundingLines(NamedTuple):
    """Over some samples. In each part of each, the signal lies between two lines, given at the part's two ends."""

    lower: Array
    upper: Array


class SampleSpan(NamedTuple):
    """Some samples: the bounds on the watched rows, and the lines of the watched signals, by sample, part and end."""

    rows: BoundingLines
    signals: dict[str | None, BoundingLines]


# It is told of the work that was done, and of the stretch that came of it, if any. It may raise, and decides nothing.
Watcher = Callable[[int, SampleSpan | None], None]


class Enclosure:
    """`head` is the plan's samples. `tail` is the window, which then repeats for ever, or None.

    `shares` has, for a single run, each ranged signal's share in each sample.
    """

    def __init__(self, sample: SampleMap, shares: dict[str, Array] | None, watcher: Watcher) -> None:
        self.sample = sample
        self._watcher = watcher
        plan = sample.plan
        self._width = sample.watched.stop + sample.knots.height + sample.bends.height
        limit((plan.samples + plan.window) * self._width, MAX_POINTS, "the number of values in a scenario's band")
        values = np.zeros((plan.samples + plan.window, 1, len(sample.sources)))
        values[..., 0] = 1
        self._spreads = np.zeros((1, self._width))
        if shares is None and sample.sources[1:]:
            self._spreads = self._pulses()
        for i, (name, _) in enumerate(sample.sources[1:] if shares else (), 1):
            values[:, 0, i] = (shares or {})[sample.circuit.shares[name]]
        course = Course(sample, sample.start, 0, values.__getitem__, self._spread)
        self.head = self._stretch(course, plan.samples)
        self.tail: SampleSpan | None = None
        if plan.window:
            state = course.state
            centre = state._replace(terms=state.polynomial, box=state.rest)
            self.tail = self._returned(centre, 1, values.__getitem__, self._spread, self._stretch)

    def _spread(self, time: int) -> Array:
        return self._spreads[min(time, len(self._spreads) - 1)]

    def _returned(
        self, start: Set, share: float, sources: Sources, spread: Spread | None, follow: Callable[[Course, int], T]
    ) -> T:
        """The window from a box around the polynomials that holds this set, and ends within that share of the box."""
        plan, radii = self.sample.plan, 2 * start.box
        for _ in range(ROUNDS):
            course = Course(self.sample, start._replace(box=radii), plan.samples, sources, spread)
            found = follow(course, plan.window)
            reached = up(sizes(course.state.polynomial - start.terms) + course.state.rest)
            if (reached <= share * radii).all():
                return found
            radii = np.maximum(radii, 2 * reached / share)
        raise Rejected(NO_RETURN)

    def _looked(self, course: Course, samples: int) -> Iterator[tuple[Array, Array, Array]]:
        """For each batch, the hull of the watched rows and the knots, and the sizes of the bends."""
        sample = self.sample
        for batch in course.batches(samples):
            columns = batch.entries(sample.columns)
            hulls = [part.hull(sample.basis) for part in (batch.entries(sample.watched), sample.knots(columns))]
            centre, reach = (np.concatenate(pair, axis=-1) for pair in zip(*hulls))
            bends = sample.bends(columns)
            products = (sample.knots.work + sample.bends.work) * len(batch.box) // 8 + centre.size * 64
            self._watcher(course.work + products * batch.coefficients // sample.basis.size, None)
            course.work = 0
            yield centre, reach, up(sizes(bends.terms) + bends.box)

    def _pulses(self) -> Array:
        """What the ranged signals can add to each row of the loop without limits: at each sample, and last for ever."""
        sample, plan = self.sample, self.sample.plan
        pulses = np.eye(len(sample.sources))[1:]
        n, size = len(sample.states), sample.basis.size

        def sources(time: int) -> Array:
            return pulses[:0] if time else pulses

        def sums(course: Course, samples: int) -> tuple[Array, Array]:
            """The running sums at their largest Bernstein index, and the last ones at each."""
            total, largest = np.zeros(1), []
            for centre, reach, bends in self._looked(course, samples):
                bends = np.broadcast_to(bends[:, None], (*centre.shape[:2], bends.shape[1]))
                running = total + np.concatenate([np.abs(centre) + reach, bends], axis=-1).cumsum(0)
                largest.append(running.max(1))
                total = running[-1]
            return np.concatenate(largest), total

        count = len(pulses) * size
        course = Course(sample, Set(np.zeros((count, n)), np.zeros(n), count), 0, sources, None)
        head, total = sums(course, plan.samples)
        if not plan.window:
            return up(head)
        left = Set(np.zeros((size, n)), up(sizes(course.state.terms)), size)
        # Each window halves the box, so all of them add at most twice what the first does.
        _, window = self._returned(left, 1 / 2, sources, None, sums)
        return up(np.vstack([head, (total + 2 * window).max(0)]))

    def _stretch(self, course: Course, samples: int) -> SampleSpan:
        parts = []
        for centre, reach, bends in self._looked(course, samples):
            spreads = np.array([self._spread(time) for time in range(course.time - len(centre), course.time)])
            spread, bent = np.split(spreads, [centre.shape[-1]], axis=1)
            lower = (centre - reach).min(1) - spread
            upper = (centre + reach).max(1) + spread
            parts.append(self._lines(lower, upper, bends + bent))
            self._watcher(0, parts[-1])
        signals = {name: _joined([part.signals[name] for part in parts]) for name in parts[0].signals}
        return SampleSpan(_joined([part.rows for part in parts]), signals)

    def _lines(self, lower: Array, upper: Array, bends: Array) -> SampleSpan:
        sample = self.sample
        circuit = self.sample.circuit
        flow = self.sample.flow
        count, first = len(lower), sample.watched.stop
        signals = {
            name: BoundingLines(*(np.repeat(bound[:, row], 2).reshape(count, 1, 2) for bound in (lower, upper)))
            for row, name in enumerate(circuit.held, len(sample.nodes) + 1)
        }
        if circuit.flowing:
            lows, highs = (
                x[:, first:].reshape(count, -1, len(circuit.flowing))[:, flow.corners] for x in (lower, upper)
            )
            lows, highs = lows.min(3), highs.max(3)
            slack = (bends.reshape(count, sample.plan.parts, -1) @ flow.weights.T + flow.slack)[:, :, None]
            slack = up(slack + rounding(1) * (np.abs(lows) + np.abs(highs)))
            lows, highs = lows - slack, highs + slack
            require_finite(lows, highs)
            signals |= {name: BoundingLines(lows[..., i], highs[..., i]) for i, name in enumerate(circuit.flowing)}
        require_finite(lower, upper)
        return SampleSpan(BoundingLines(lower[:, :first].copy(), upper[:, :first].copy()), signals)


def _joined(parts: list[BoundingLines]) -> BoundingLines:
    return BoundingLines(*map(np.concatenate, zip(*parts)))
