"""Holding the band of one piece against a claim (docs/format/scenarios.md, "The band").

The lines of a sample are worked out only where a rough range leaves a demand open.
"""

from __future__ import annotations

from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from ..errors import require
from .circuit import DEVIATION, UNIT
from .course import Course, Spreads, returned, spreads_of
from .demands import Demand, Lines, demands_of
from .forms import Forms, Interval, Row, around
from .sample import Sample
from .taylor import Taylor, applied, up


class Found(NamedTuple):
    """In some samples: the demands that were decided, and the limits that may be, and that surely are, reached."""

    decided: set[Demand]
    touched: set[str]
    reached: set[str]


class Band:
    """`shares` has the share of each ranged signal at each sample of one run."""

    def __init__(self, sample: Sample, bounds: dict[str, Fraction], shares: dict[str, list[float]]) -> None:
        self.sample = sample
        self.bounds = bounds
        self.shares = shares
        self.demands: list[Demand] = []
        self.spreads = spreads_of(sample)
        self.envelopes = {signal: self.envelope(signal) for signal in sample.flow.corners}

    def limits(self) -> set[str]:
        """Test the bounds. Returns the limits that the run reaches, or that no run ever does."""
        sample, plan = self.sample, self.sample.plan
        course = Course(sample, sample.start, sample.count)
        found = [self.follow(course, range(plan.samples))]
        if plan.window:
            window = range(plan.samples, plan.samples + plan.window)
            found.append(returned(sample, course.state, sample.count, 1, lambda course: self.follow(course, window)))
        decided, touched, reached = (set().union(*sets) for sets in zip(*found))
        for demand in self.demands:
            require((demand in decided) != demand.always, f"the band shows the bound on {demand.figure[:60]}")
        return reached if sample.piece.is_run else set(sample.circuit.labels) - touched if plan.window else set()

    def follow(self, course: Course, times: range) -> Found:
        sample = self.sample
        found = Found(set(), set(), set())
        open_demands = None
        for time in times:
            spreads = self.spreads[min(time, len(self.spreads) - 1)]
            sources = {UNIT: 1.0} | {name: shares[time] for name, shares in self.shares.items()}
            forms = course.state | {name: course.form([x], 0) for name, x in sources.items()}
            for name, (low, _) in course.through_limits(forms, spreads).items():
                label = sample.circuit.nodes[name].label
                found.touched.add(label)
                found.reached.update([label] * (low > 0))
            course.advance(forms, {})
            if time == 0:
                first = self.range(sample.watched.get(DEVIATION), forms, spreads.get(DEVIATION, 0))
                for figure, bound in self.bounds.items():
                    band = sample.circuit.scenario.band
                    self.demands += demands_of(figure, bound, sample.piece.is_run, sample.plan, band, first)
            if open_demands is None:
                applying = (x for x in self.demands if time or not x.in_window)
                open_demands = [(x, range(ceil(x.start) - 1, floor(x.stop) + 1)) for x in applying]
            lines: dict[str, Lines] = {}
            for demand, span in open_demands:
                if time in span and demand.may_pass(*self.roughly(signal := demand.signal, forms, spreads)):
                    lines[signal] = lines.get(signal) or self.lines(signal, course, forms, spreads)
                    if demand.is_decided_by(lines[signal], time):
                        found.decided.add(demand)
                        open_demands = [pair for pair in open_demands if pair[0] is not demand]
        return found

    def range(self, row: Row | None, forms: Forms, spread: float) -> Interval:
        form = row.image(forms) if row else None
        return form.range(spread) if form else around(0, 0, spread)

    def lines(self, signal: str, course: Course, forms: Forms, spreads: Spreads) -> Lines:
        sample, flow = self.sample, self.sample.flow
        if signal not in flow.corners:
            return [[self.range(sample.watched[signal], forms, spreads.get(signal, 0))] * 2]
        columns, lines = course.shown(forms), []
        names = {name for part in flow.corners[signal] for end in part for name in end}
        knots = {name: self.range(sample.knots[name], columns, spreads.get(name, 0)) for name in names}
        for ends, weights in zip(flow.corners[signal], flow.weights[signal]):
            bends = {name: x.size for name in weights if (x := sample.bends[name].image(columns))}
            slack = up(flow.slack[signal] + applied(weights, bends) + applied(weights, spreads))
            lines.append([around(min(knots[x][0] for x in end), max(knots[x][1] for x in end), slack) for end in ends])
        return lines

    def envelope(self, signal: str) -> Row:
        """One row, whose entries hold those of every knot of a flowing signal, with room for the bends' slack."""
        sample = self.sample
        flow = self.sample.flow
        ranges = dict[str, list[Interval]]()
        for ends, weights in zip(flow.corners[signal], flow.weights[signal]):
            for column in sample.columns:
                slack = applied(weights, {x: flow.bends[x].get(column, sample.cell.zero).size for x in weights})
                for name in ends[0] + ends[1]:
                    c = flow.knots[name].get(column, sample.cell.zero)
                    stray = up(sum(c.sizes[1:]) + c.radius + slack)
                    ranges.setdefault(column, []).append(around(c.terms[0], c.terms[0], stray))
        entries = {}
        for column, found in ranges.items():
            low = min(low for low, _ in found)
            high = max(high for _, high in found)
            terms = [(low + high) / 2, *sample.cell.zero.terms[1:]]
            entries[column] = Taylor(sample.basis, terms, up(max(high - terms[0], terms[0] - low)))
        return Row(sample.basis, entries)

    def roughly(self, signal: str, forms: Forms, spreads: Spreads) -> Interval:
        """A range that holds the signal throughout a sample."""
        flow = self.sample.flow
        if signal not in flow.corners:
            return self.sample.watched[signal].roughly(forms, spreads.get(signal, 0))
        spread = flow.slack[signal]
        if spreads:
            parts = zip(flow.corners[signal], flow.weights[signal])
            spread += max(max(spreads[x] for x in a + b) + applied(weights, spreads) for (a, b), weights in parts)
        return self.envelopes[signal].roughly(forms, spread)
