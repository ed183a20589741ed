"""Limits on the plant's inputs that got wider or are gone. More is then assumed of the actuator."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from flint import fmpq

from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import ONE
from certkit.checker.kernel import Verified
from certkit.gate.statements import corners, places
from certkit.report.numbers import exact
from certkit.report.text import clipped

# The least and the greatest value of a signal.
Span = tuple[fmpq, fmpq]


def wider_limits(old: Verified, new: Verified) -> Iterator[str]:
    """A limit may move between the plant and the controller, or stand before a factor."""
    before, after = map(_spans_of_inputs, (old, new))
    for name, was, place in zip(old.statement.inputs, before, places(old.statement.inputs, new.statement.inputs)):
        if was is None or place is None:
            continue
        opening = f"the input {clipped(name, 40)} was limited to {_shown(was)}"
        if (now := after[place]) is None:
            yield f"{opening}, and now has no limit"
        elif now[0] < was[0] or now[1] > was[1]:
            yield f"{opening}, and is now limited to {_shown(now)}"


def _shown(span: Span) -> str:
    return f"[{exact(span[0])}, {exact(span[1])}]"


def _spans_of_inputs(verified: Verified) -> list[Span | None]:
    """For each input, the tightest ends that a limit gives it at any corner of the box."""
    st = verified.statement
    found: dict[str, list[Span]] = {name: [] for name in st.inputs}
    for equations in verified.loop.equations:
        for corner in corners(st):
            with suppress(ZeroDivisionError):
                spans = _spans(equations, corner)
                if equations.side.is_plant:
                    spans_by_input = [(x, spans[key]) for key in equations.limits for x in equations.signals[key]]
                else:
                    spans_by_input = [(name, spans[name]) for name in st.inputs if name in spans]
                for name, span in spans_by_input:
                    found[name].append(span)
    return [(max(x[0] for x in own), min(x[1] for x in own)) if own else None for own in found.values()]


def _spans(equations: Equations, point: Any) -> dict[str, Span]:
    """Those of the limits, and of each signal that is a sum of them and of constants."""
    value = equations.reader.value
    spans = {ONE: (fmpq(1), fmpq(1))}
    for name in equations.ordered():
        terms = equations.signals[name]
        if limit := equations.limits.get(name):
            spans[name] = value(limit.low, point), value(limit.high, point)
        elif terms.keys() - {ONE} and terms.keys() <= spans.keys() and name not in equations.switches:
            parts = [sorted(value(factor, point) * end for end in spans[x]) for x, factor in terms.items()]
            spans[name] = sum((low for low, _ in parts), fmpq(0)), sum((high for _, high in parts), fmpq(0))
    return spans
