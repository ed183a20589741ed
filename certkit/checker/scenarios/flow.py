"""A continuous plant through one sample, on one cell (proofs/scenarios.md, section 4)."""

from collections.abc import Iterator
from itertools import product
from math import prod

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.errors import limit
from certkit.checker.loop.channels import MAX_DELAY
from certkit.checker.scenarios.circuit import Circuit, Sum, Term, later
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.quotients import Quotient
from certkit.checker.scenarios.taylor import Array, Expansion, TaylorMatrix, exp_above, up

MAX_PIECES = 64
MAX_JUMPS = 4
# For each dead time, the whole parts d in it and the share f of one more. None stands for f = 1.
Piece = dict[Quotient, tuple[int, Quotient | None]]
# What the flow starts from: a state, a held variable so many samples ago, or a ranged signal's mean over one part.
Column = tuple[str, Term | str, int]


def is_held(circuit: Circuit, name: str, is_run: bool) -> bool:
    """Whether a variable is constant through each sample. A ranged signal is so only in a single run."""
    return name not in circuit.slopes and (is_run or name not in circuit.shares)


def pieces(circuit: Circuit, cell: Box, plan: Plan, is_run: bool) -> Iterator[Piece]:
    """Each member of the cell has its dead times in one of these pieces, with 0 < f ≤ 1.

    Where a dead time only feeds slopes, the state is continuous in it, and f = 0 serves as well.
    """
    part = (plan.step or circuit.statement.dt or fmpq(1)) / plan.parts
    sums: list[dict] = [circuit.flowing, circuit.held, circuit.nexts, circuit.cuts]
    read = [*(value for table in sums for value in table.values()), *(node[0] for node in circuit.nodes.values())]
    direct = {time for value in read for name, time in value if is_held(circuit, name, is_run)}
    options = {circuit.numbers.zero: [(-1, None)]}
    for name, time in circuit.needed:
        if time not in options and is_held(circuit, name, is_run):
            low, high = (max(end, 0) / part for end in time.extent(cell))
            first = int(low.ceil()) - 1 if time in direct or low == high else int(low.floor())
            limit(int(high.ceil()), 5 * MAX_DELAY * plan.parts, "a dead time, in parts of a sample,")
            options[time] = [
                (d, None if d + 1 <= low else time * (1 / part) - circuit.numbers.number(d))
                for d in range(first, int(high.ceil()))
            ]
    limit(prod(map(len, options.values())), MAX_PIECES, "the number of ways in which a cell's dead times fall")
    return (dict(zip(options, choice)) for choice in product(*options.values()))


class Flow:
    """From the values of `columns` at a sample, `end` gives the next `states`, to within `rest`.

    In each part, each flowing signal lies between lines through its values at the two ends, to within a slack.
    `knots` has a block of rows for such values, and corners[part, end] lists the blocks that can apply. The slack is
    `weights` times the sizes of that part's block of `bends`, plus `slack`.
    """

    def __init__(self, circuit: Circuit, expansion: Expansion, plan: Plan, piece: Piece, is_run: bool) -> None:
        self._expansion = expansion
        self._plan = plan
        self._piece = piece
        self.length = (plan.step or circuit.statement.dt or fmpq(1)) / plan.parts
        self.states = [term for term in circuit.needed if term[0] in circuit.slopes]
        # Time is counted in parts, so each slope is multiplied by the length of one.
        slopes = [later(circuit.slopes[name], time) for name, time in self.states]
        self._slopes = [{term: c * self.length for term, c in row.items()} for row in slopes]
        signals = list(circuit.flowing.values())
        read = list(dict.fromkeys(term for row in slopes + signals for term in row if term not in self.states))
        self._held = [term for term in read if is_held(circuit, term[0], is_run)]
        self._ranged = [term for term in read if term not in self._held]
        self._kinked = [term for term in self._held if piece[term[1]][1] is not None]
        self._driven = [term for term in self._ranged if any(term in row for row in slopes)]
        self._inputs = self._held + self._driven
        self.columns: list[Column] = [("state", term, 0) for term in self.states]
        for j, is_new in product(range(plan.parts), (False, True)):
            self.columns += [self._column(term, j, is_new) for term in self._inputs]
        self.columns = list(dict.fromkeys(self.columns))
        self._places = {column: i for i, column in enumerate(self.columns)}
        self._follow(signals)
        self._bound_slack(signals)

    def _column(self, term: Term, part: int, is_new: bool) -> Column:
        """What an input is in this part, before or after the instant at which its dead time lets it change."""
        if term in self._ranged:
            return "mean", term, part
        whole, share = self._piece[term[1]]
        return "held", term[0], -((part - whole - 1 + (is_new and share is not None)) // self._plan.parts)

    def _picked(self, terms: list[Term], part: int, new_times: set[Quotient]) -> Array:
        rows = np.zeros((len(terms), len(self.columns)))
        for row, term in zip(rows, terms):
            row[self._places[self._column(term, part, term[1] in new_times)]] = 1
        return rows

    def _matrix(self, rows: list[Sum], terms: list[Term]) -> TaylorMatrix:
        return self._expansion.matrix([{term: row[term] for term in terms if term in row} for row in rows], terms)

    def _moved(self, inputs: list[Term], share: Quotient | None = None) -> TaylorMatrix:
        """[Φ, Γ B] over one part, or over this share of it."""
        rows = [{term: c * (1 if share is None else share) for term, c in row.items()} for row in self._slopes]
        square = self._matrix(rows + [{}] * len(inputs), self.states + inputs)
        return square.exp(self._plan.halvings).part(slice(len(self.states)), slice(None))

    def _follow(self, signals: list[Sum]) -> None:
        n, basis = len(self.states), self._expansion.basis
        times = list(dict.fromkeys(time for _, time in self._kinked))
        jumping = [
            time for time in times if any(t == time and (x, t) in row for x, t in self._kinked for row in signals)
        ]
        limit(len(jumping), MAX_JUMPS, "the number of dead times in the direct terms of a scenario's signals")
        move = self._moved(self._inputs)
        kinks = []
        for time in times:
            terms = [term for term in self._kinked if term[1] == time]
            share = self._piece[time][1]
            assert share is not None
            left = Quotient(share.denominator - share.numerator, share.denominator)
            kinks.append((terms, self._moved(terms, left).part(slice(None), slice(n, None))))
        direct = [term for term in self._held if any(term in row for row in signals)]
        output = self._matrix(signals, self.states + direct)
        slope = self._matrix(self._slopes, self.states + self._inputs)
        self._a = slope.part(slice(None), slice(n))
        bend = self._a @ slope
        state = TaylorMatrix.of(basis, np.eye(n, len(self.columns)))
        knots: dict[tuple[int, bytes], TaylorMatrix] = {}
        bends, corners = [], []
        self._powers = np.zeros((n, n))

        def jumps(terms: list[Term], part: int) -> TaylorMatrix:
            return TaylorMatrix.of(basis, self._picked(terms, part, set(times)) - self._picked(terms, part, set()))

        for j in range(self._plan.parts):
            start = TaylorMatrix.stacked([state, TaylorMatrix.of(basis, self._picked(self._inputs, j, set()))])
            after = sum((kink @ jumps(terms, j) for terms, kink in kinks), move @ start)
            bends += [bend @ start, jumps(self._kinked, j)]
            for (knot, at), news in product(((j, state), (j + 1, after)), product((0, 1), repeat=len(jumping))):
                picked = self._picked(direct, j, {time for time, is_new in zip(jumping, news) if is_new})
                if (key := (knot, picked.tobytes())) not in knots:
                    knots[key] = output @ TaylorMatrix.stacked([at, TaylorMatrix.of(basis, picked)])
                corners.append(key)
            self._powers += state.size[:, :n]
            state = after
        places = {key: i for i, key in enumerate(knots)}
        self.end = state
        self.knots = TaylorMatrix.stacked(list(knots.values()))
        self.bends = TaylorMatrix.stacked(bends)
        self.corners = np.array([places[key] for key in corners]).reshape(self._plan.parts, 2, -1)

    def _bound_slack(self, signals: list[Sum]) -> None:
        a = self._a
        majorant = a.size.copy()
        np.fill_diagonal(majorant, np.maximum(np.diag(a.terms[0] + up(a.by_degree[1:].sum(0) + a.radius)), 0))
        growth = exp_above(up(majorant))
        output = self._matrix(signals, self.states)
        seen = up(output.size @ growth)
        kinked = self._matrix(self._slopes, self._kinked)
        self.weights = up(np.hstack([seen / 8, seen @ (a @ kinked).size / 8 + (output @ kinked).size / 4]))
        within = up(growth @ (a @ self._matrix(self._slopes, self._driven)).size.sum(1) / 3)
        self.rest = up(self._powers @ within)
        self.slack = up(seen @ self.rest + output.size @ within + self._matrix(signals, self._ranged).size.sum(1))
