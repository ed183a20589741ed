"""The continuous states through one sample (docs/format/scenarios.md, "The flow")."""

from __future__ import annotations

from collections.abc import Collection
from itertools import product

from ..errors import limit
from .circuit import Sum, Term, later
from .functions import Function
from .piece import Piece
from .taylor import Cell, Matrix, Sizes, applied, exp_above, products, sizes_of, times, up


class Flow:
    """`end`, `knots` and `bends` act on the variables at a sample.

    corners[signal][part] has, for each end of the part, the names of its knots. The slack there is `slack`, plus
    weights[signal][part] times the sizes of the bends. `rest` is what ranged signals add to the end beyond their means.
    """

    def __init__(self, piece: Piece, cell: Cell) -> None:
        self.piece = piece
        self.cell = cell
        circuit = piece.circuit
        length = circuit.functions.number(piece.plan.step / piece.plan.parts)
        self.states = [term for term in circuit.needed if term[0] in circuit.slopes]
        self.slopes = {
            piece.name(state): {term: c * length for term, c in later(circuit.slopes[state[0]], state[1]).items()}
            for state in self.states
        }
        self.driving, self.direct = (
            list(dict.fromkeys(term for terms in table.values() for term in terms if term not in self.states))
            for table in (self.slopes, circuit.flowing)
        )
        self.ranged = [term for term in self.direct if not piece.is_held(term[0])]
        self.direct = [term for term in self.direct if term not in self.ranged]
        self.kinked = [term for term in self.driving if piece.is_held(term[0]) and term[1] in piece.kinks]
        self.A = self.matrix(self.slopes, self.states)
        self.move = self.moved(self.driving, circuit.functions.one)
        self.C = self.matrix(circuit.flowing, self.states)
        self.W = exp_above(self.majorant())
        self.CW = times(sizes_of(self.C), self.W)
        self.bound_rest(self.follow())

    def matrix(self, rows: dict[str, Sum], terms: Collection[Term]) -> Matrix:
        """These columns of it."""
        name = self.piece.name
        return self.cell.matrix({i: {name(x): c for x, c in row.items() if x in terms} for i, row in rows.items()})

    def moved(self, inputs: list[Term], share: Function) -> Matrix:
        """[Φ, Γ] over this share of a part."""
        rows = {i: {term: c * share for term, c in row.items()} for i, row in self.slopes.items()}
        square = self.matrix(rows | {self.piece.name(term): {} for term in inputs}, self.states + inputs)
        return {i: row for i, row in self.cell.exp(square, self.piece.plan.halvings).items() if i in rows}

    def picked(self, terms: list[Term], part: int, new: Collection[Function] = ()) -> Matrix:
        """The variable that each term is in this part: an old value, a new one for these times, or a mean."""
        piece, rows = self.piece, {}
        for term in terms:
            name = piece.name(term)
            variable = piece.in_part(term, part, term[1] in new) if piece.is_held(term[0]) else f"{name}, mean {part}"
            rows[name] = {variable: self.cell.one}
        return rows

    def follow(self) -> list[Sizes]:
        """Returns the sizes of the states at the start of each part."""
        piece, cell, signals = self.piece, self.cell, self.piece.circuit.flowing
        jumping = list(dict.fromkeys(time for _, time in self.direct if time in piece.kinks))
        limit(len(jumping), 4, "the dead times in the direct terms of watched signals")
        choices = [[time for time, is_new in zip(jumping, x) if is_new] for x in product((0, 1), repeat=len(jumping))]
        kinks = [
            self.moved(terms, left)
            for time, left in piece.kinks.items()
            if (terms := [term for term in self.kinked if term[1] == time])
        ]
        bend = products((self.A, self.matrix(self.slopes, self.states + self.driving)))
        output = self.matrix(signals, self.states + self.direct)
        X = {name: {name: cell.one} for name in self.slopes}
        self.knots: Matrix = {}
        self.bends: Matrix = {}
        self.corners: dict[str, list[list[list[str]]]] = {signal: [] for signal in signals}
        self.weights: dict[str, list[dict[str, float]]] = {signal: [] for signal in signals}
        starts, bend_weights = [], self.bend_weights()
        for j in range(piece.plan.parts):
            starts.append(sizes_of(X))
            Z, J = X | self.picked(self.driving, j), {}
            for term in self.kinked:
                old, new = (piece.in_part(term, j, is_new) for is_new in (False, True))
                J[piece.name(term)] = {new: cell.one, old: cell.minus_one} if new != old else {}
            ends = X, products((self.move, Z), *((kink, J) for kink in kinks))
            bends = products((bend, Z)) | J
            for signal in signals:
                weights = {i: x for i, x in bend_weights[signal].items() if bends[i]}
                self.bends |= {f"bend {j} {i}": bends[i] for i in weights}
                self.weights[signal].append({f"bend {j} {i}": x for i, x in weights.items()})
                self.corners[signal].append([[], []])
                for end, new_times in product((0, 1), choices):
                    values = self.picked(self.direct, j, new_times)
                    name = f"knot {j + end} {signal} {[[*row] for row in values.values()]}"
                    if name not in self.knots:
                        self.knots |= products(({name: output[signal]}, ends[end] | values))
                    self.corners[signal][j][end].append(name)
            X = ends[1]
        self.end = X
        return starts

    def majorant(self) -> Sizes:
        """The sizes of A, but that a negative diagonal counts as zero."""
        sizes = sizes_of(self.A)
        for i, row in self.A.items():
            if i in row:
                sizes[i][i] = up(max(0, row[i].terms[0] + up(sum(row[i].sizes[1:]) + row[i].radius)))
        return sizes

    def bend_weights(self) -> Sizes:
        """For each signal, the slack for each unit of a state's bend and of a kinked term's jump."""
        B, weights = self.matrix(self.slopes, self.kinked), {}
        bent = times(self.CW, sizes_of(products((self.A, B))))
        kinked = sizes_of(products((self.C, B)))
        for i, row in self.CW.items():
            jumps = {j: up(bent[i].get(j, 0) / 8 + kinked[i].get(j, 0) / 4) for j in [*bent[i], *kinked[i]]}
            weights[i] = {j: x / 8 for j, x in row.items()} | jumps
        return weights

    def bound_rest(self, starts: list[Sizes]) -> None:
        E = self.matrix(self.slopes, [term for term in self.driving if not self.piece.is_held(term[0])])
        within = {i: up(sum(row.values()) / 3) for i, row in times(self.W, sizes_of(products((self.A, E)))).items()}
        self.rest = {i: up(sum(applied(X[i], within) for X in starts)) for i in within}
        F = sizes_of(self.matrix(self.piece.circuit.flowing, self.ranged))
        self.slack = {
            i: up(applied(self.CW[i], self.rest) + applied(row, within) + sum(F[i].values()))
            for i, row in sizes_of(self.C).items()
        }
