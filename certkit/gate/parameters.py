"""Parameters that are still listed, and on which the plant or the controller no longer depends."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from certkit.checker.core.expressions import Ratio, Reader
from certkit.checker.core.rationals import NUMBER
from certkit.checker.equations.meaning import Equations
from certkit.checker.kernel import Verified
from certkit.gate.standard import BaselineChange
from certkit.gate.statements import controller_of


def unused_parameters(old: Verified, new: Verified, strict: bool) -> Iterator[BaselineChange]:
    """A parameter in the controller stands for a tolerance, which is lost where a number takes its place."""
    kept = set(old.statement.reader.names) & set(new.statement.reader.names)
    for topic, noun, used in (("model", "plant", _in_plant), ("gain", "controller", _in_controller)):
        idle = kept - used(new) if kept else set()
        for name in sorted(idle & used(old) if idle else ()):
            yield BaselineChange(topic, f"the {noun} no longer uses the parameter {name}", strict)


def _in_plant(verified: Verified) -> set[str]:
    st = verified.statement
    stated = [st.source.get(key) for key in ("nominal", "modes", "output", "transfer", "dead_time")]
    used = _in_entries([*stated, *st.noise.stated_moments], st.reader.names)
    used |= _in_ratios(chain(*st.unmodelled or ()), st.reader)
    return used | _in_equations(st.equations, bool(st.scenarios)) if st.equations else used


def _in_controller(verified: Verified) -> set[str]:
    source = controller_of(verified)
    if not isinstance(source, dict):
        return set()
    if "equations" in source and (equations := verified.loop.controller.equations):
        return _in_equations(equations, bool(verified.scenarios))
    entries = [part for key, part in source.items() if key not in ("law", "method")]
    return _in_entries(entries, verified.statement.reader.names)


def _in_equations(equations: Equations, has_scenarios: bool) -> set[str]:
    """In their linear part and dead times. A limit's end or a constant term moves only a scenario's figures."""
    if has_scenarios:
        sums = [*equations.signals.values(), *equations.states.values()]
        sums += [switch.instead for switch in equations.switches.values()]
        ends = [end for found in equations.limits.values() for end in (found.low, found.high)]
        return _in_ratios(chain(ends, equations.dead_times.values(), *map(dict.values, sums)), equations.reader)
    side = equations.side
    terms = equations.late_rows([*equations.states.values(), *map(equations.unit, side.defines)], side.reads)
    return _in_ratios((x for time, rows in terms for x in chain([time], *rows)), equations.reader)


def _in_entries(part: Any, names: list[str]) -> set[str]:
    reader = Reader(names)
    return _in_ratios((reader.read(word, "an entry") for word in set(_expressions(part))), reader)


def _in_ratios(ratios: Iterable[Ratio], reader: Reader) -> set[str]:
    """The parameters on which one of them depends. Neither 0*mass nor mass/mass does."""
    used = set[str]()
    for numerator, powers in ratios:
        denominator = reader.ring.constant(1)
        for place in powers.elements():
            denominator *= reader.divisors[place]
        for i, name in enumerate(reader.names):
            if name not in used and numerator.derivative(i) * denominator != numerator * denominator.derivative(i):
                used.add(name)
    return used


def _expressions(part: Any) -> Iterator[str]:
    if isinstance(part, str) and not NUMBER.fullmatch(part):
        yield part
    elif isinstance(part, list | dict):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _expressions(inner)
