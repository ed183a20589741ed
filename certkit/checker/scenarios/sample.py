"""One sample of the loop on one cell, as matrices (proofs/scenarios.md, section 5)."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.equations.netlist import ONE
from certkit.checker.errors import Rejected, limit, require
from certkit.checker.scenarios.circuit import MAX_VARIABLES, Circuit, Ramp, Sum, SwitchNode, Term, combined
from certkit.checker.scenarios.flow import Column, Flow, Piece, is_held
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.quotients import Quotient
from certkit.checker.scenarios.sets import Map, Set
from certkit.checker.scenarios.taylor import Expansion, up


class Node(NamedTuple):
    """`row` holds a ramp's excess or a switch's gap. A switch has the rows of its `ramps`, and a ramp its `label`."""

    row: int
    ramps: tuple[int, ...]
    label: str


class SampleMap:
    """`instant` takes the `states`, the `sources` and the `nodes` at a sample to these rows, in order:

    one for each node, the response's deviation, the held signals, the flow's columns, and the next discrete states.
    `cell` has the loop's axes, and then the share of each ranged start.
    """

    def __init__(self, circuit: Circuit, cell: Box, plan: Plan, piece: Piece, is_run: bool) -> None:
        self.circuit = circuit
        self.plan = plan
        self._piece = piece
        self._is_run = is_run
        axes = cell[: len(circuit.loop.box)]
        expansion = Expansion(axes, plan.degree)
        self.basis = expansion.basis
        self.flow = flow = Flow(circuit, expansion, plan, piece, is_run)
        self._nexts = {name: circuit.nexts[name] for name, _ in circuit.needed if name in circuit.nexts}
        self._inputs: dict[Term, Sum] = {}
        needed = {name for name, _ in circuit.needed}
        self._inputs = circuit.solved({x: self._now(value) for x, value in circuit.cuts.items() if x in needed})
        order = self._ordered()
        watched = [*(circuit.nodes[name][0] for name in order), circuit.deviation, *circuit.held.values()]
        rows = [*map(self._now, watched), *map(self._column, flow.columns)]
        self.watched = slice(len(watched))
        self.columns = slice(len(watched), len(rows))
        for value in list(self._nexts.values()):
            self._now(value)  # This may add stored samples to the states.
        rows += map(self._now, self._nexts.values())
        zero = circuit.numbers.zero
        self.states = [*flow.states, *((name, zero) for name in self._nexts)]
        nodes = [(name, zero) for name in order]
        known = {*self.states, *nodes}
        self.sources = list(dict.fromkeys([(ONE, zero), *(x for row in rows for x in row if x not in known)]))
        is_outside = (name in circuit.shares or name.startswith("mean ") for name, _ in self.sources[1:])
        assert all(is_outside), "only a ranged signal may be left free"
        variables = [*self.states, *self.sources, *nodes]
        limit(len(variables), MAX_VARIABLES, f"{circuit.scenario.where}: the number of variables in a sample")
        copies = [list(row.values()) in ([], [circuit.numbers.one]) for row in rows]
        self.instant = Map(expansion.matrix(rows, variables), copies)
        self.end, self.knots, self.bends = map(Map, (flow.end, flow.knots, flow.bends))
        self.nodes = [self._node(name, order) for name in order]
        self.ramps = np.array([node.row for node in self.nodes if not node.ramps], dtype=int)
        self.start = self._start(expansion, cell[len(axes) :])
        for inverse in circuit.numbers.inverses:
            inverse.extent(axes)
        require(
            all(x.extent(axes)[0] >= 0 for x in circuit.margins),
            "a limit on an input that has a dead time is not proved to pass 0",
        )

    def _stored(self, name: str, samples: int) -> Sum:
        """A held variable so many samples ago."""
        value = self.circuit.unit(name)
        for back in range(1, samples + 1):
            self._nexts.setdefault(stored := f"stored {back} {name}", value)
            value = self.circuit.unit(stored)
        return value

    def _now(self, value: Sum) -> Sum:
        """A sum at the instant of a sample, in the variables."""
        circuit = self.circuit

        def read(name: str, time: Quotient) -> Sum:
            if not is_held(circuit, name, self._is_run):
                return {(name, time): circuit.numbers.one}
            return self._stored(name, -((-self._piece[time][0] - 1) // self.plan.parts))

        return circuit.substituted(combined((c, read(*term)) for term, c in value.items()), self._inputs)

    def _column(self, column: Column) -> Sum:
        kind, what, count = column
        if isinstance(what, str):
            return self._now(self._stored(what, count))
        return {what if kind == "state" else (f"mean {count} {what[0]}", what[1]): self.circuit.numbers.one}

    def _ordered(self) -> list[str]:
        """The nodes, each after those that it reads."""
        nodes = self.circuit.nodes
        reads = {name: [other for other, _ in self._now(node[0]) if other in nodes] for name, node in nodes.items()}
        for name, node in nodes.items():
            reads[name] += node.ramps if isinstance(node, SwitchNode) else ()
        try:
            return list(TopologicalSorter(reads).static_order())
        except CycleError:
            raise Rejected(f"{self.circuit.scenario.where}: a limit lies in a circle without a state") from None

    def _node(self, name: str, order: list[str]) -> Node:
        node = self.circuit.nodes[name]
        if isinstance(node, Ramp):
            return Node(order.index(name), (), node.label)
        return Node(order.index(name), tuple(map(order.index, node.ramps)), "")

    def _start(self, expansion: Expansion, shares: Box) -> Set:
        """The middle of the starts, and a polynomial for each share that has a range in the cell."""
        circuit = self.circuit
        ranges = dict(zip(circuit.ranged_starts, shares))
        rows: list[Sum] = [{}]
        for name, (low, high) in circuit.start.items():
            term = circuit.plant_states[circuit.statement.states.index(name)], circuit.numbers.zero
            first, last = ranges.get(name, (0, 0))
            if term in self.states:
                rows[0][term] = low + (high - low) * (first + last) * fmpq(1, 2)
                rows += [{term: (high - low) * (last - first) * fmpq(1, 2)}] * (first < last)
        start = expansion.matrix(rows, self.states)
        count = len(rows) * self.basis.size
        return Set(start.terms.transpose(1, 0, 2).reshape(count, len(self.states)), up(start.radius.sum(0)), count)
