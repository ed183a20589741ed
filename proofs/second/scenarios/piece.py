"""Where a cell's dead times fall, and the names of the variables at a sample (docs/format/scenarios.md)."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import ceil, floor, prod
from typing import Any, NamedTuple

from ..errors import limit, require
from ..hull import Box
from ..matrices import ONE, ZERO
from ..problem import Problem
from ..syntax import fields, positive, whole
from .circuit import Circuit, Term
from .functions import Function

RANGES = {
    "degree": (0, 12),
    "parts": (1, 1_024),
    "halvings": (0, 60),
    "block": (1, 1_024),
    "memory": (1, 1_024),
    "samples": (1, 400_000),
    "window": (0, 200_000),
}


class Plan(NamedTuple):
    step: Fraction
    degree: int
    parts: int
    halvings: int
    block: int
    memory: int
    samples: int
    window: int


def read_plan(value: Any, problem: Problem) -> Plan:
    fields(value, " ".join(RANGES) + " step" * problem.analogue)
    counts = {name: whole(value[name], 2**63, name) for name in RANGES}
    for name, (least, most) in RANGES.items():
        limit(counts[name], most, f"a plan's {name}")
        require(counts[name] >= least, f"a plan's {name} is at least {least}")
    return Plan(positive(value["step"], "a step") if problem.analogue else problem.dt or ONE, **counts)


class Piece:
    """`wholes` has e for each dead time of a held variable, and `kinks` 1 − f for those that are kinked.

    `copies` has, for each earlier value that was named, the variable whose next value it is.
    """

    def __init__(self, circuit: Circuit, plan: Plan, is_run: bool) -> None:
        self.circuit = circuit
        self.plan = plan
        self.is_run = is_run
        self.times = list(dict.fromkeys([circuit.functions.zero, *(time for _, time in circuit.needed)]))
        self.wholes: dict[Function, int] = {}
        self.kinks: dict[Function, Function] = {}
        self.copies: dict[str, str] = {}

    def is_held(self, name: str) -> bool:
        return name not in self.circuit.slopes and (self.is_run or name not in self.circuit.shares)

    def name(self, term: Term) -> str:
        return f"{term[0]}, late {self.times.index(term[1])}" if term[1] else term[0]

    def in_part(self, term: Term, part: int, is_new: bool = False) -> str:
        """The variable that holds a held term's old or new value in this part."""
        name = term[0]
        for age in range(-((part - self.wholes[term[1]] - 1 + is_new) // self.plan.parts)):
            self.copies[older := f"{term[0]}, {age + 1} back"] = name
            name = older
        return name


def pieces(circuit: Circuit, cell: Box, plan: Plan, is_run: bool) -> Iterator[Piece]:
    functions = circuit.functions
    is_held = Piece(circuit, plan, is_run).is_held
    sums = [x for table in (circuit.flowing, circuit.held, circuit.nexts, circuit.inputs) for x in table.values()]
    sums += [node.argument for node in circuit.nodes.values()]
    direct = {time for terms in sums for name, time in terms if is_held(name)}
    options = []
    for time in dict.fromkeys([functions.zero, *(time for name, time in circuit.needed if is_held(name))]):
        parts = time * functions.number(plan.parts / plan.step)
        low, high = (max(end, ZERO) for end in parts.extent(cell))
        limit(ceil(high), 1_000 * plan.parts, "the parts of a sample in a dead time")
        first = ceil(low) - 1 if low == high or time in direct else floor(low)
        options.append([(time, e, parts if e + 1 > low else None) for e in range(first, ceil(high))])
    limit(prod(map(len, options)), 64, "the pieces of a cell")
    for choice in product(*options):
        piece = Piece(circuit, plan, is_run)
        piece.wholes = {time: e for time, e, _ in choice}
        piece.kinks = {time: functions.number(e + ONE) - parts for time, e, parts in choice if parts is not None}
        yield piece
