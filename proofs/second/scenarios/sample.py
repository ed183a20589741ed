"""One sample of the loop on one piece of a cell, as rows (docs/format/scenarios.md, "The instant")."""

from __future__ import annotations

from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from ..errors import Rejected, limit, require
from ..hull import Box
from ..matrices import ZERO
from .circuit import DEVIATION, UNIT, Sum, ramps_of
from .flow import Flow
from .forms import Form, Forms, Row
from .functions import Function, combined
from .piece import Piece
from .taylor import Cell, Matrix, up

Exact = dict[str, Function]


class Sample:
    """Each row acts on the variables at a sample. `sources` are those beside the states, the nodes and the number 1.

    `watched` has the excess or gap of each node, the held signals and the deviation. `box` has the starts' axes too.
    """

    def __init__(self, piece: Piece, box: Box) -> None:
        self.piece = piece
        self.plan = piece.plan
        self.circuit = piece.circuit
        circuit = piece.circuit
        axes = box[: len(piece.circuit.box)]
        self.cell = Cell(axes, piece.plan.degree)
        self.basis = self.cell.basis
        self.flow = flow = Flow(piece, self.cell)
        needed = {name for name, _ in circuit.needed}
        inputs = circuit.functions.solved({name: self.now(x) for name, x in circuit.inputs.items() if name in needed})
        watched = {name: node.argument for name, node in circuit.nodes.items()} | circuit.held
        watched |= {name: x for name, x in circuit.flowing.items() if name == DEVIATION}
        seen, nexts = (
            {name: circuit.functions.substituted(self.now(x), inputs) for name, x in table.items()}
            for table in (watched, {name: x for name, x in circuit.nexts.items() if name in needed})
        )
        nexts |= {older: {newer: circuit.functions.one} for older, newer in piece.copies.items()}
        self.order = self.ordered(seen)
        self.inputs, self.watched, self.nexts = (self.rows(self.cell.matrix(x)) for x in (inputs, seen, nexts))
        self.nexts |= self.rows(flow.end)
        self.knots = self.rows(flow.knots)
        self.bends = self.rows(flow.bends)
        tables = self.inputs, self.watched, self.nexts, self.knots, self.bends
        self.columns = {name for table in tables[3:] for row in table.values() for name in row.entries}
        read = {name for table in tables for row in table.values() for name in row.entries}
        self.sources = sorted(read - {UNIT, *self.inputs, *self.nexts, *self.order})
        assert all(name.startswith("share ") for name in self.sources)
        limit(len(self.nexts) + 1 + len(self.sources) + len(self.order), 1_200, "the variables of a sample")
        rows = len(self.watched) + len(self.knots) + len(self.bends)
        limit((self.plan.samples + self.plan.window) * rows, 8_000_000, "the rows that a scenario shows")
        self.read_start(dict(zip(circuit.ranged_starts, box[len(axes) :])))
        for f in circuit.functions.divided:
            f.extent(axes)
        require(all(f.extent(axes)[0] >= 0 for f in circuit.gaps_to_zero), "a limit on a late input passes 0")

    def rows(self, matrix: Matrix) -> dict[str, Row]:
        return {name: Row(self.basis, entries) for name, entries in matrix.items()}

    def now(self, terms: Sum) -> Exact:
        piece, one = self.piece, self.circuit.functions.one
        names = (piece.in_part(term, 0) if piece.is_held(term[0]) else piece.name(term) for term in terms)
        return combined((c, {name: one}) for name, c in zip(names, terms.values()))

    def ordered(self, rows: dict[str, Exact]) -> list[str]:
        nodes = self.circuit.nodes
        graph = {name: [*rows[name], *ramps_of(node.label) * node.is_switch] for name, node in nodes.items()}
        try:
            return [name for name in TopologicalSorter(graph).static_order() if name in nodes]
        except CycleError:
            raise Rejected("a limit lies in a circle without a state") from None

    def read_start(self, shares: dict[str, tuple[Fraction, Fraction]]) -> None:
        """`count` is that of the coefficients of the polynomials, in the course that begins at `start`."""
        circuit, number = self.circuit, self.circuit.functions.number
        ranged = [name for name, (first, last) in shares.items() if first < last and name in self.nexts]
        self.count = self.basis.count * (1 + len(ranged))
        self.start: Forms = {}
        for name, (a, b) in circuit.start.items():
            first, last = shares.get(name, (ZERO, ZERO))
            if name in self.nexts:
                halves = [(b - a) * number((last - first) / 2 * (other == name)) for other in ranged]
                parts = [*map(self.cell.expanded, [a + (b - a) * number((first + last) / 2), *halves])]
                terms = [x for part in parts for x in part.terms]
                self.start[name] = Form(self.basis, self.count, terms, up(sum(part.radius for part in parts)))
