"""Tables of numbers or of expressions, transfer functions as such tables, and their values on the axes."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .errors import limit, require
from .expressions import Expressions, Polynomial, Quotient
from .matrices import ONE, ZERO
from .rational import Divisor, Rational, constant, gathered, scalar, variable
from .syntax import items, number

# Its entries are quotients if the problem has parameters, and otherwise fractions.
Table = list[list[Any]]


class Tables(Expressions):
    def entry(self, word: Any) -> Quotient:
        return self.read(word) if self.names else self.monomial(number(word))

    def table(self, rows: Any, height: int, width: int) -> Table:
        read = self.read if self.names else number
        return [[read(x) for x in items(row, width)] for row in items(rows, height)]

    def settled(self, rows: list[list[Quotient]]) -> Table:
        return rows if self.names else [[x.at(()) for x in row] for row in rows]

    def state_space(self, num: Any, den: Any) -> Table:
        limit(max(len(items(num)), len(items(den))), 101, "the coefficients of a transfer function")
        require(1 <= len(num) <= len(den), "a transfer function is proper")
        return self.settled(self.realised([*map(self.entry, num)], [*map(self.entry, den)]))

    def realised(self, num: list[Quotient], den: list[Quotient]) -> list[list[Quotient]]:
        """[A, B; C, D] of a proper transfer function."""
        order, lead = len(den) - 1, self.invert(den[0])
        a = [x.times(lead).times(self.monomial(-ONE)) for x in den]
        b = [x.times(lead) for x in [self.monomial(ZERO)] * (len(den) - len(num)) + num]
        zero = self.monomial(ZERO)
        one = self.monomial(ONE)
        rows = []
        for i in range(1, order + 1):
            into = b[i].plus(a[i].times(b[0])) if len(num) == len(den) else b[i]
            rows.append([a[i], *(one if j == i else zero for j in range(1, order)), into])
        if len(num) == 1 and order > 0:
            rows = [[one if j == i else zero for j in range(order + 1)] for i in range(1, order)]
            rows.append([*reversed(a[1:]), b[order]])
        return [*rows, [*(zero if j else one for j in range(order)), b[0]]]


class Axes:
    """A value for each axis: itself where its interval has two ends, and else a number. It collects the divisors."""

    def __init__(self, box: Sequence[tuple[Fraction, Fraction]]) -> None:
        self.values = [variable(axis) if a < b else scalar(a) for axis, (a, b) in enumerate(box)]
        self.divisors: set[Divisor] = set()

    def polynomial(self, f: Polynomial) -> Rational:
        parts = []
        for powers, c in f:
            term = scalar(c)
            for value, power in zip(self.values, powers):
                for _ in range(power):
                    term *= value
            parts.append((0, 0, term))
        return gathered(1, 1, parts)

    def matrices(self, reader: Tables, *tables: tuple[Table, int]) -> list[Rational]:
        """Each table, given with its width. All the reader's divisors count, whether or not they are in these."""
        if not reader.names:
            return [constant(*table) for table in tables]
        inverses = {f: self.polynomial(f).inverse(self.divisors) for f in reader.divisors}

        def entry(x: Quotient) -> Rational:
            result = self.polynomial(x.above)
            for f in x.below.elements():
                result *= inverses[f]
            return result

        return [
            gathered(len(rows), width, [(i, j, entry(x)) for i, row in enumerate(rows) for j, x in enumerate(row)])
            for rows, width in tables
        ]
