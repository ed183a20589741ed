"""From the band of a cell, or of one run, to bounds on its figures (proofs/scenarios.md, section 10)."""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.scenarios.circuit import DEVIATION
from certkit.checker.scenarios.enclosure import BoundingLines, Enclosure
from certkit.checker.scenarios.taylor import GROWTH, TINY, Array, double, up

# A response has risen when this share of the way is left.
LEFT_AT_RISE = fmpq(1, 10)


class Trace(NamedTuple):
    """One signal's lines, in a row for each part of `length` seconds. Those from `tail` on repeat for ever."""

    lower: Array
    upper: Array
    length: fmpq
    tail: int

    @property
    def is_complete(self) -> bool:
        return self.tail < len(self.lower)

    def __neg__(self) -> "Trace":
        return self._replace(lower=-self.upper, upper=-self.lower)


def traces(enclosure: Enclosure) -> dict[str | None, Trace]:
    sample, found = enclosure.sample, {}
    for name, head in enclosure.head.signals.items():
        stretches: list[BoundingLines] = [head, enclosure.tail.signals[name]] if enclosure.tail else [head]
        lower, upper = (np.concatenate(bounds).reshape(-1, 2) for bounds in zip(*stretches))
        parts = head.lower.shape[1]
        found[name] = Trace(lower, upper, sample.flow.length * sample.plan.parts / parts, len(head.lower) * parts)
    return found


def first_deviation(enclosure: Enclosure) -> tuple[float, float]:
    """Bounds on the response's first value less its final one."""
    lower, upper = (float(bound[0, len(enclosure.sample.nodes)]) for bound in enclosure.head.rows)
    return lower, upper


def of_every_run(signals: dict[str | None, Trace], first: tuple[float, float], band: fmpq) -> dict[str, fmpq]:
    """The good side of each figure that has one."""
    found = {}
    for name, trace in signals.items():
        if trace.is_complete and name is DEVIATION:
            found["error"] = exact(max(trace.upper[trace.tail :].max(), -trace.lower[trace.tail :].min()))
        elif trace.is_complete:
            found |= {f"max.{name}": exact(trace.upper.max()), f"min.{name}": exact(trace.lower.min())}
    if DEVIATION in signals and (first[1] < 0 or first[0] > 0):
        trace = signals[DEVIATION] if first[1] < 0 else -signals[DEVIATION]
        way = exact(min(map(abs, first)))
        if (risen := _first(trace.lower, -_below(way * LEFT_AT_RISE))) is not None:
            found["rise"] = risen * trace.length
        if trace.is_complete:
            found["overshoot"] = 100 * exact(max(trace.upper.max(), 0)) / way
            level = _below(way * band / 100)
            if found["error"] < exact(level):
                found["settling"] = max(_last(trace.upper, level), _last(-trace.lower, level)) * trace.length
    return found


def of_one_run(signals: dict[str | None, Trace], first: tuple[float, float], band: fmpq) -> dict[str, fmpq]:
    """The bad side of each figure."""
    found: dict = {}
    for name, trace in signals.items():
        if name is not DEVIATION:
            found |= {f"max.{name}": exact(trace.lower.max()), f"min.{name}": exact(trace.upper.min())}
        else:
            late = [bound[trace.tail :].max(initial=0) for bound in (trace.lower, -trace.upper)]
            found["error"] = exact(max(late))
    if DEVIATION in signals and (first[1] < 0 or first[0] > 0):
        trace = signals[DEVIATION] if first[1] < 0 else -signals[DEVIATION]
        way = exact(max(map(abs, first)))
        risen = _first(trace.upper, -up(double(way * LEFT_AT_RISE)))
        found["rise"] = (len(trace.upper) if risen is None else risen) * trace.length
        found["overshoot"] = 100 * exact(max(trace.lower.max(), 0)) / way
        level = up(double(way * band / 100))
        found["settling"] = max(_last(trace.lower, level), _last(-trace.upper, level)) * trace.length
    return found


def exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def _below(value: fmpq) -> float:
    return double(value) / GROWTH - TINY


def _first(lines: Array, level: float) -> fmpq | None:
    """The first time, in parts, at which a line is above the level; as an infimum."""
    above = np.flatnonzero(lines.max(1) > level)
    if not len(above):
        return None
    start, end = map(exact, lines[above[0]])
    return int(above[0]) + (fmpq(0) if start > exact(level) else (exact(level) - start) / (end - start))


def _last(lines: Array, level: float) -> fmpq:
    """The last such time, or 0."""
    from_end = _first(lines[::-1, ::-1], level)
    return fmpq(0) if from_end is None else len(lines) - from_end
