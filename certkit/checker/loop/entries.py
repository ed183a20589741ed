"""Tables of numbers, or of expressions in the parameters, and their values at a point or over a box."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly

from certkit.checker.core.expressions import Ratio, Reader
from certkit.checker.core.fields import items
from certkit.checker.core.parametric import Divisor, Parametric, placed, zeros
from certkit.checker.core.rationals import matrix, words
from certkit.checker.equations.ratios import MAX_ORDER
from certkit.checker.equations.transfer import Rows
from certkit.checker.errors import require


class Table(NamedTuple):
    """`entries` is the matrix itself where there are no parameters."""

    height: int
    width: int
    entries: Any


class Setting(NamedTuple):
    """Each axis of the box as a variable or a number, and the divisors met so far, none of which may be zero."""

    values: Sequence[Parametric]
    divisors: set[Divisor]


class Entries(Reader):
    def table(self, rows: Any, height: int, width: int, where: str) -> Table:
        """Without parameters the entries are numbers."""
        if not self.names:
            return Table(height, width, matrix(rows, height, width, where))
        return Table(height, width, [self.read(word, where) for word in words(rows, height, width, where)])

    def ratios(self, listed: Any, where: str) -> list[Ratio]:
        """A list of entries, such as the coefficients of a polynomial."""
        found = self.table([items(listed, MAX_ORDER + 1, where)], 1, len(listed), where).entries
        return found if self.names else list(map(self.constant, found.entries()))

    def derived(self, rows: Rows, width: int) -> Table:
        """A table that the checker has worked out."""
        table = Table(len(rows), width, [entry for row in rows for entry in row])
        return table if self.names else table._replace(entries=self.at(table, []))

    def at(self, table: Table, point: Sequence[fmpq]) -> fmpq_mat:
        """The value at a point where no divisor is zero."""
        height, width, entries = table
        return (
            fmpq_mat(height, width, [self.value(e, point) for e in entries]) if isinstance(entries, list) else entries
        )

    def over(self, tables: Sequence[Table], setting: Setting) -> list[Parametric]:
        """The tables as functions of the axes that vary."""

        def polynomial(source: fmpq_mpoly) -> Parametric:
            total = zeros(1, 1)
            for powers, coefficient in source.to_dict().items():
                term = Parametric.of(coefficient)
                for value, power in zip(setting.values, powers):
                    for _ in range(power):
                        term *= value
                total += term
            return total

        def entry(ratio: Ratio) -> Parametric:
            value = polynomial(ratio.numerator)
            for i in ratio.denominator.elements():
                value *= inverses[i]
            return value

        def whole(height: int, width: int, entries: Any) -> Parametric:
            if not isinstance(entries, list):
                return Parametric.of(entries)
            return placed(
                height, width, [(*divmod(i, width), entry(e)) for i, e in enumerate(entries) if e.numerator != 0]
            )

        divisors = [polynomial(divisor) for divisor in self.divisors]
        require(all(divisors), "a denominator is zero in the box")
        inverses = [divisor.inverse(setting.divisors) for divisor in divisors]
        return [whole(*table) for table in tables]
