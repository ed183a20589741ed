"""Which signals depend on which. It serves refusals and notes, and no verdict."""

import random
from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np
from flint import fmpq, fmpq_mpoly, nmod, nmod_mat
from numpy.typing import NDArray

from certkit.checker.core.cells import Box
from certkit.checker.core.expressions import Ratio
from certkit.checker.core.parametric import Parametric
from certkit.checker.equations.meaning import Equations
from certkit.checker.errors import limit

# An entry is true if its row depends on its column.
Pattern = NDArray[np.bool_]
# Transfer functions are evaluated at one random point modulo this prime. One that is not zero vanishes there with a
# chance of about its degree in 2⁶¹.
PRIME = 2**61 - 1
# The work is the cube of this, and at this size takes some tens of seconds.
MAX_NAMES = 2_000


class Dependence:
    """Between all signals, states and sources of equations. Terms that cancel make no dependence.

    Unless limits `pass_through`, each has a gain of its own, as it has on average while it is reached at times.
    """

    def __init__(self, equations: Equations, box: Box, pass_through: bool = True) -> None:
        self.names = [*equations.side.reads, *equations.signals, *equations.states]
        with equations.parser.sizing(None):
            limit(len(self.names), MAX_NAMES, "the number of lines, calls and states together")
        self._places = {name: place for place, name in enumerate(self.names)}
        rng, size = random.Random(0), len(self.names)

        def drawn() -> nmod:
            return nmod(rng.randrange(2, PRIME), PRIME)

        point = [_residue(lower) if lower == upper else drawn() for lower, upper in box]
        divisors = [_value(divisor, point) for divisor in equations.reader.divisors]
        frequency = drawn()

        def value(ratio: Ratio) -> nmod:
            return _value(ratio.numerator, point) * _inverse(
                prod(divisors[i] ** n for i, n in ratio.denominator.items())
            )

        # Equal dead times have one factor, and no dead time has the factor 1.
        times = {name: int(value(time)) for name, time in equations.dead_times.items()}
        lateness = {time: drawn() for time in times.values()} | {0: 1}
        system = nmod_mat(size, size, PRIME)
        for row, name in enumerate(self.names):
            system[row, row] = frequency if name in equations.states else 1
            sums = [equations.states.get(name) or equations.signals.get(name, {})]
            if not pass_through and name in equations.switches:
                sums.append(equations.switches[name].instead)
            for linear in sums:
                gain = 1 if pass_through or name not in (*equations.limits, *equations.switches) else drawn()
                gain *= lateness[times.get(name, 0)]
                for source in linear.keys() & self._places:
                    system[row, self._places[source]] -= value(linear[source]) * gain
        self._transfer = system.inv()
        self.pattern: Pattern = np.fromiter(map(int, self._transfer.entries()), np.int64).reshape(size, size) != 0

    def between(self, readers: Sequence[str], sources: Sequence[str]) -> Pattern:
        return self.pattern[np.ix_(*([self._places[name] for name in names] for names in (readers, sources)))]

    def feeds_itself(self, signal: str) -> bool:
        return int(self._transfer[self._places[signal], self._places[signal]]) != 1


def pattern_of(*matrices: Parametric) -> Pattern:
    """The entries that are not zero in one of these matrices, which have one shape."""
    shape = matrices[0].height, matrices[0].width
    tables = (table for matrix in matrices for table in matrix.terms.values())
    found = (np.array([x != 0 for x in table.entries()], bool).reshape(shape) for table in tables)
    return reduce(np.logical_or, found, np.zeros(shape, bool))


def through(a: Pattern, b: Pattern, c: Pattern, d: Pattern) -> Pattern:
    """From the inputs to the outputs of a system whose matrices have these patterns."""
    while (further := a @ b & ~b).any():
        b = b | further
    return c @ b | d


def _inverse(value: nmod | int) -> nmod:
    return nmod(value, PRIME) ** (PRIME - 2)


def _residue(value: fmpq) -> nmod:
    return nmod(value.p, PRIME) * _inverse(nmod(value.q, PRIME))


def _value(polynomial: fmpq_mpoly, point: Sequence[nmod]) -> nmod:
    terms = polynomial.to_dict().items()
    return sum((_residue(c) * prod(x ** int(n) for x, n in zip(point, powers)) for powers, c in terms), nmod(0, PRIME))
