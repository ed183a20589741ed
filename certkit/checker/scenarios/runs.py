"""All runs of a scenario on one cell, or a single run: what its enclosure shows."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.loop.scenario import badness
from certkit.checker.scenarios.bands import Band, tail_of, thinned
from certkit.checker.scenarios.circuit import Circuit
from certkit.checker.scenarios.enclosure import Enclosure, Watcher
from certkit.checker.scenarios.figures import first_deviation, of_every_run, of_one_run, traces
from certkit.checker.scenarios.flow import pieces
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.sample import SampleMap

# For each ranged signal of a single run: so many samples at this share, from −1 to 1, and so on.
Pattern = tuple[tuple[str, tuple[tuple[int, float], ...]], ...]
MOST_REMEMBERED = 1_024


class Shown(NamedTuple):
    """What one enclosure shows: for a cell the good sides, and the limits never reached; for a run, the opposite."""

    bounds: dict[str, fmpq]
    limits: frozenset[str]
    bands: dict[str, Band]
    tails: dict[str, tuple[float, float]]


class Runs:
    """`box` has the loop's axes, and then one from 0 to 1 for each start that has a range, in order of their names.

    What was computed is remembered, so a claim that a search has tried piece by piece is admitted at once.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.box: Box = [*circuit.loop.box, *[(fmpq(0), fmpq(1))] * len(circuit.ranged_starts)]
        self._remembered: dict[object, tuple[Shown, ...]] = {}

    def samples(self, cell: Box, plan: Plan, is_run: bool) -> Iterator[SampleMap]:
        for piece in pieces(self.circuit, cell[: len(self.circuit.loop.box)], plan, is_run):
            yield SampleMap(self.circuit, cell, plan, piece, is_run)

    def shown(
        self, cell: Box, plan: Plan, pattern: Pattern | None = None, watcher: Watcher = lambda work, stretch: None
    ) -> tuple[Shown, ...]:
        """One for each way in which the cell's dead times can fall. With a pattern, the cell is one run's point."""
        key = tuple(cell), plan, pattern
        if key not in self._remembered:
            assert pattern is None or all(low == high for low, high in cell)
            if len(self._remembered) >= MOST_REMEMBERED:
                del self._remembered[next(iter(self._remembered))]
            with np.errstate(all="ignore"):  # What is not finite is rejected.
                samples = self.samples(cell, plan, pattern is not None)
                self._remembered[key] = tuple(self._shown(sample, cell, pattern, watcher) for sample in samples)
        return self._remembered[key]

    def _shown(self, sample: SampleMap, cell: Box, pattern: Pattern | None, watcher: Watcher) -> Shown:
        shares = None
        if pattern is not None:
            shares = {name: np.repeat([x for _, x in steps], [n for n, _ in steps]) for name, steps in pattern}
        enclosure = Enclosure(sample, shares, watcher)
        signals = traces(enclosure)
        rows = [stretch.rows for stretch in (enclosure.head, enclosure.tail) if stretch]
        ramps = [node for node in sample.nodes if not node.ramps]
        if pattern is not None:
            limits = {node.label for node in ramps if any(x.lower[:, node.row].max() > 0 for x in rows)}
        else:
            touched = {node.label for node in ramps if any(x.upper[:, node.row].max() >= 0 for x in rows)}
            limits = {node.label for node in ramps if enclosure.tail} - touched
        figures = of_every_run if pattern is None else of_one_run
        bounds = figures(signals, first_deviation(enclosure), self.circuit.scenario.band)
        for figure in bounds.keys() & self.circuit.ends.keys() if pattern is None else ():
            end = self.circuit.worst_end(figure, cell[: len(self.circuit.loop.box)])
            bounds[figure] = min(bounds[figure], end, key=partial(badness, figure))
        named = {name: trace for name, trace in signals.items() if name is not None}
        return Shown(
            bounds,
            frozenset(limits),
            {name: thinned(trace) for name, trace in named.items()},
            {name: tail_of(trace) for name, trace in named.items() if trace.is_complete},
        )
