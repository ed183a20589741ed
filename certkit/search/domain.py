"""Whether the plant is defined at the points of the box that a search visits, and how a claim names such a point."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist, is_semidefinite
from certkit.checker.core.inequalities import Form, System
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.statement import Statement
from certkit.numerics.rational import simplest
from certkit.search.boxes import Point, halves, probes
from certkit.search.claims import written

# Where a covariance that varies is looked at before the search: a second's work.
MOST_CELLS = 200
MOST_POINTS = 5_000


def place(
    statement: Statement, parameters: Sequence[fmpq], noise: tuple[Sequence[fmpq], fmpq_mat] | None
) -> dict[str, Any]:
    """The `at` of a claim, but for its gain."""
    at: dict[str, Any] = {"parameters": parameters} if statement.box else {}
    return written(at | ({"mean": noise[0], "covariance": noise[1]} if noise else {}))


class Domain:
    """Tests at each point visited that the plant is defined there, and that no denominator has changed sign."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._factors = [factor for divisor in statement.reader.divisors for factor, _ in divisor.factor()[1]]
        self._first: Point | None = None

    def visit(self, point: Point) -> None:
        first = self._first = point if self._first is None else self._first
        if any(factor(*point) == 0 for factor in self._factors):
            raise InputError(f"parameters: a denominator is zero at {self.named(point)}; narrow the intervals")
        if any(factor(*point) * factor(*first) < 0 for factor in self._factors):
            between = f"between {self.named(first)} and {self.named(point)}"
            raise InputError(f"parameters: a denominator is zero somewhere {between}; narrow the intervals")
        if point and not is_semidefinite(self.statement.at(point).covariance):
            raise InputError(f"noise: the covariance is not semidefinite at {self.named(point)}; narrow the intervals")

    def survey(self) -> None:
        """Visit the box, and halve the cells in which the covariance may yet fail to be semidefinite."""
        st, cells = self.statement, [list(self.statement.box)]
        axes = [Parametric.axis(i) if a < b else Parametric.of(a) for i, (a, b) in enumerate(st.box)]
        varies = (
            any(not entry.numerator.is_constant() or entry.denominator for entry in st.ratios()[2]) if st.box else False
        )
        system = System(set())
        with suppress(Rejected):  # A denominator that is zero throughout is found at the first point.
            if varies:
                system.demand(Form.constant(st.over(Setting(axes, system.divisors)).covariance), "the covariance")
        for _ in range(1 + varies * min(MOST_CELLS, MOST_POINTS // len(probes(st.box)))):
            if not cells:
                return
            for point in probes(cell := cells.pop(0)):
                self.visit(point)
            with suppress(Rejected):
                system.prove({}, cell, Checklist(""))
                continue
            axis = max(range(len(cell)), key=lambda i: (cell[i][1] - cell[i][0]) / (st.box[i][1] - st.box[i][0] or 1))
            lower, upper = cell[axis]
            cut = simplest((2 * lower + upper) / 3, (lower + 2 * upper) / 3)
            cells += halves(cell, axis, cut)

    def named(self, point: Point) -> str:
        return ", ".join(f"{name} = {text(value)}" for name, value in zip(self.statement.reader.names, point))
