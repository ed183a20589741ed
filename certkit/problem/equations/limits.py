"""Limits that have no meaning, or that would make the linear loop another loop than the one that is meant."""

import numpy as np

from certkit.checker.core.cells import Box
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import Limit
from certkit.checker.loop.family import Loop
from certkit.problem.equations.dependence import Dependence, Pattern

_DEAD_ZONE = (
    "this limit makes a dead zone, which is zero while no limit is reached, so the linear loop would lose the path {}; "
    "write the signal without it, and state what the dead zone takes away as an outside signal under [signals]"
)


def check_dead_zones(equations: Equations, box: Box) -> None:
    """Refuse a path of feedback that exists only while a limit is reached.

    A limit that feeds back into its own argument is anti-windup or a rate limit, and may cancel elsewhere, as long as
    all that is read still reaches something.
    """
    if not equations.limits:
        return
    linear = Dependence(equations, box)
    clipped = Dependence(equations, box, pass_through=False)
    names, side = linear.names, equations.side
    ends = list(equations.states if side.is_plant else side.defines)
    driven = clipped.between(names, side.reads).any(axis=1)
    driving = clipped.between(ends, names).any(axis=0)
    for name, limit in equations.limits.items():
        if clipped.feeds_itself(name):
            continue
        # A gain on one limit adds to each transfer function a multiple of the product of those to and from the limit.
        after = linear.between(names, [name])[:, 0]
        before = linear.between([name], names)[0]
        if (lost := np.outer(after & driving, before & driven) & ~linear.pattern).any():
            _refuse_dead_zone(equations, limit, names[np.flatnonzero(lost.any(axis=0))[0]])
    ends += side.defines if side.is_plant and not linear.between(ends, side.reads).any() else []
    for read in side.reads:
        if clipped.between(ends, [read]).any() and not linear.between(ends, [read]).any():
            on_the_way = (limit for name, limit in equations.limits.items() if clipped.between([name], [read]).any())
            _refuse_dead_zone(equations, next(on_the_way, next(iter(equations.limits.values()))), read)


def _refuse_dead_zone(equations: Equations, limit: Limit, source: str) -> None:
    is_named = source in equations.lines or source in equations.side.reads
    equations.parser.refuse(limit.offset, _DEAD_ZONE.format(f"from {source:.60}" if is_named else "through it"))


def check_circles(loop: Loop, plant: Pattern, controller: Pattern, cure: str) -> None:
    """Refuse a limit in a circle without a state. The patterns are the direct terms of a loop without delay."""
    st, own = loop.statement, loop.controller.equations
    outputs = st.outputs if st.reads_outputs else []
    # A signal is its side and its name. The plant has the outputs, and the controller the inputs.
    reads: dict[tuple[bool, str], list[tuple[bool, str]]] = {}
    for is_plant, equations, direct, given, made in (
        (True, st.equations, plant, st.inputs, outputs),
        (False, own, controller, outputs, st.inputs),
    ):
        reads |= {(is_plant, name): [(not is_plant, name)] for name in given}
        if equations:
            at_once = equations.signals.keys() - {x for x, time in equations.dead_times.items() if time.numerator != 0}
            reads |= {(is_plant, x): [(is_plant, y) for y in equations.reads(x)] for x in at_once}
        elif loop.has_derivatives:
            reads[is_plant, made[0]] = [(is_plant, given[0])] * bool(direct.any())
        else:
            reads |= {(is_plant, x): [(is_plant, y) for y, on in zip(given, row) if on] for x, row in zip(made, direct)}
    reads |= {(True, name): [] for name, time in zip(st.inputs, st.input_dead_times) if time.numerator != 0}
    if st.equations and loop.has_derivatives and plant[1:].any():
        reads[True, outputs[0]] += [(True, name) for name in st.equations.limits]
    for equations in loop.equations:
        for name, limit in equations.limits.items():
            start = equations.side.is_plant, name
            seen, waiting = set(), list(reads[start])
            while waiting:
                if (signal := waiting.pop()) not in seen:
                    seen.add(signal)
                    waiting += reads.get(signal, ())
            if start in seen:
                fault = "the plant and the controller both pass their input straight through, and such an algebraic"
                equations.parser.refuse(limit.offset, f"{fault} loop cannot be solved with this limit in it; {cure}")
