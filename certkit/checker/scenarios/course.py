"""Following a set from sample to sample, through the limits (proofs/scenarios.md, sections 6 and 7)."""

from collections.abc import Callable, Iterator

import numpy as np

from certkit.checker.errors import limit
from certkit.checker.scenarios.sample import Node, SampleMap
from certkit.checker.scenarios.sets import Set, sizes
from certkit.checker.scenarios.taylor import MAX_ENTRIES, Array, require_finite, rounding, up

# Samples are looked at in batches, of at most this length and about this many numbers.
BATCH = 128
BATCH_ENTRIES = 1_000_000
MAX_GENERATORS = 2**19
# An excess that is known to this share of its terms is at a tie, where a slope would only magnify roundings.
TIE = 2.0**-30
# What a sample costs beyond its products, in operations on doubles: the interpreter's share.
OVERHEAD = 1_000_000
# The values of the sources at a sample, with a row for each polynomial's constant that they go into.
Sources = Callable[[int], Array]
# A bound on what the ranged signals add to each watched row at a sample.
Spread = Callable[[int], Array]
# A node as a sum of slopes times rows, plus a constant, to within an error.
Relaxation = tuple[dict[int, float], float, float]


class Course:
    """The set that holds the state at the sample `time`.

    Without a `spread` it is the answer of the loop without limits to ranged signals that last for the first sample.
    """

    def __init__(self, sample: SampleMap, state: Set, time: int, sources: Sources, spread: Spread | None) -> None:
        self.sample = sample
        self.time = time
        self.work = 0
        self._sources = sources
        self._spread = spread
        self._count = state.coefficients
        self._terms = np.concatenate([state.terms, _generators(state.box)])
        # The number of generators in each block, oldest first, and the samples since the last block was made.
        self._blocks = [len(self._terms) - state.coefficients]
        self._age = 0

    @property
    def state(self) -> Set:
        return Set(self._terms, np.zeros(self._terms.shape[1]), self._count)

    def batches(self, samples: int) -> Iterator[Set]:
        """Go on for so many samples. Each batch holds the watched rows and the flow's columns at some of them."""
        sample = self.sample
        shown = slice(self.sample.columns.stop)
        rows = sample.instant.height + sample.knots.height + sample.bends.height
        length = BATCH_ENTRIES // (rows * self._count * len(sample.basis.corners) // sample.basis.size)
        length = max(1, min(BATCH, length))
        for first in range(0, samples, length):
            polynomials, rests = [], []
            for _ in range(min(length, samples - first)):
                values = self._step().entries(shown)
                polynomials.append(values.polynomial.copy())
                rests.append(values.rest)
            batch = Set(np.array(polynomials), np.array(rests), self._count)
            require_finite(batch.terms, batch.box, self._terms)
            yield batch

    def _step(self) -> Set:
        sample, n = self.sample, self._terms.shape[1]
        terms = np.zeros((len(self._terms), sample.instant.width))
        terms[:, :n] = self._terms
        sources = self._sources(self.time)
        terms[: len(sources) * sample.basis.size : sample.basis.size, n : n + len(sample.sources)] = sources
        given = Set(terms, np.zeros(terms.shape[1]), self._count)
        values = self._instant(given)
        if self._spread and sample.nodes:
            values = self._through_limits(given, values, self._spread(self.time))
        moved = sample.end(values.entries(sample.columns))
        stored = values.entries(slice(sample.columns.stop, None))
        is_pulse = self._spread is None and self.time == 0
        box = np.concatenate([up(moved.box + sample.flow.rest) if is_pulse else moved.box, stored.box])
        self._terms = np.concatenate([np.concatenate([moved.terms, stored.terms], axis=1), _generators(box)])
        self.work += sample.end.work + len(terms) * sample.end.width * sample.end.height * (1 + sample.basis.axes)
        self.time += 1
        self._forget()
        return values

    def _instant(self, given: Set) -> Set:
        instant = self.sample.instant
        self.work += OVERHEAD + instant.work + given.terms.size * (instant.height + 64)
        return instant(given)

    def _through_limits(self, given: Set, values: Set, spread: Array) -> Set:
        """Give each node its value, in their order. One that is surely zero changes nothing."""
        sample = self.sample
        rows = slice(len(self.sample.nodes))
        highs = values.terms[0, rows] + up(sizes(values.terms[1:, rows]) + values.box[rows] + spread[rows])
        if highs[sample.ramps].max() < 0:  # The hull is no wider, and takes longer.
            return values
        ends = None
        for node in sample.nodes:
            if ends is None:
                centre, reach = values.entries(rows).hull(sample.basis)
                reach += spread[rows]
                ends = (centre - reach).min(0).tolist(), (centre + reach).max(0).tolist()
            if all(ends[1][row] < 0 for row in node.ramps or [node.row]):
                continue
            slopes, constant, error = self._switch(node, given, *ends) if node.ramps else _ramp(node.row, *ends)
            terms = np.concatenate([given.terms, np.zeros((1, given.terms.shape[1]))])
            column = terms[:, node.row - len(sample.nodes)]
            size = abs(constant)
            for row, slope in slopes.items():
                column[:-1] += slope * values.terms[:, row]
                error += abs(slope) * (values.box[row] + spread[row])
                size += abs(slope) * np.abs(values.terms[:, row]).sum()
            column[0] += constant
            column[-1] = up(error + rounding(2) * size)
            given = given._replace(terms=terms)
            values = self._instant(given)
            ends = None
        return values

    def _switch(self, node: Node, given: Set, lows: list[float], highs: list[float]) -> Relaxation:
        """σ·gap, for σ in {0, 1}. It is σm + (gap − m)/2 for the gap's middle m, to within half the gap's radius."""
        if any(lows[row] > 0 for row in node.ramps):
            return {node.row: 1.0}, 0.0, 0.0
        middle = (lows[node.row] + highs[node.row]) / 2
        radius = max(highs[node.row] - middle, middle - lows[node.row])
        slopes = {node.row: 0.5}
        row, *others = [row for row in node.ramps if not highs[row] < 0]
        reach = max(highs[row], -lows[row])
        if not others and reach > TIE * (sizes(given.terms) @ np.abs(self.sample.instant.centre[:, row])):
            # σ − excess/reach lies in [0, 1] as σ does, and this slope holds a loop that slides along the limit.
            slopes[row] = middle / up(reach)
        return slopes, 0.0, (abs(middle) + radius) / 2

    def _forget(self) -> None:
        """Replace generators by the box that holds them, on the plan's schedule."""
        plan, blocks, count = self.sample.plan, self._blocks, self._count
        limit(len(self._terms) * self.sample.instant.height, MAX_ENTRIES, "the number of entries in a scenario's set")
        limit(len(self._terms), MAX_GENERATORS, "the number of generators in a scenario's set")
        self._age += 1
        if self._age < plan.block:
            return
        self._age = 0
        first = count + sum(blocks)
        blocks.append(self._box(first, len(self._terms)))
        if len(blocks) >= 2 * plan.memory:
            blocks[: plan.memory] = [self._box(count, count + sum(blocks[: plan.memory]))]

    def _box(self, first: int, stop: int) -> int:
        boxed = _generators(up(sizes(self._terms[first:stop])))
        self._terms = np.concatenate([self._terms[:first], boxed, self._terms[stop:]])
        return len(boxed)


def _ramp(row: int, lows: list[float], highs: list[float]) -> Relaxation:
    """On [low, high], max(x, 0) − λx lies between 0 and its values at the ends, for any λ in [0, 1]."""
    low, high = lows[row], highs[row]
    if low >= 0:
        return {row: 1.0}, 0.0, 0.0
    slope = high / (high - low)
    half = up(max(-slope * low, (1 - slope) * high) / 2)
    return {row: slope}, half, half


def _generators(box: Array) -> Array:
    return np.diag(box)[box != 0]
