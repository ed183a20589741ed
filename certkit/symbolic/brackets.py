"""Boundaries of stability that have no exact form: found in floating point, and enclosed by two proved values."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError
from certkit.numerics.rational import approx, decimal, exact
from certkit.symbolic.one_value import approx_growth
from certkit.symbolic.roots import real_roots
from certkit.symbolic.sweep import ParameterSweep

# The values tried are this many steps apart in the stated range, and a factor of √2 apart for so many steps beyond.
INSIDE, BEYOND = 16, 20
# The digits to which the two ends of a boundary are to agree, tried in turn.
DIGITS = (10, 8, 6, 4)


class Bracket(NamedTuple):
    """The loop is proved stable at one end and unstable at the other. `stable_side` is "below" or "above"."""

    lower: fmpq
    upper: fmpq
    stable_side: str

    @property
    def decimal(self) -> str:
        return text((self.lower + self.upper) / 2)


class ValueScan:
    """A search along one parameter.

    `tried` holds the values at which there is a loop, in order, with the growth that floating point shows there.
    """

    def __init__(self, sweep: ParameterSweep) -> None:
        self._sweep = sweep
        self._status = cache(sweep.status)
        found = [(x, self._growth(x)) for x in self._values()]
        self.tried = [(x, growth) for x, growth in found if not math.isnan(growth)]
        changes = [(a, b, at_a < 0) for (a, at_a), (b, at_b) in pairwise(found) if at_a < 0 <= at_b or at_b < 0 <= at_a]
        self.brackets = [bracket for change in changes if (bracket := self._bracket(*change))]

    def proved(self, status: str, lower: fmpq | None = None, upper: fmpq | None = None) -> fmpq | None:
        """A value, in this range if one is given, at which the loop is proved to have this status."""
        inside = [pair for pair in self.tried if lower is None or lower <= pair[0] <= upper]
        clearest = sorted(inside, key=lambda pair: pair[1], reverse=status == "unstable")[:2]
        return next((x for x, _ in clearest if self._status(x) == status), None)

    def _values(self) -> Iterator[fmpq]:
        """They stop short of any pole, so that the loop is continuous between any two."""
        lower, upper = self._sweep.varied.stated
        values = {lower + (upper - lower) * fmpq(i, INSIDE) for i in range(INSIDE + 1)} | {fmpq(0)}
        if side := self._sweep.varied.side:
            values |= {side.most_loss * fmpq(i, INSIDE) for i in range(INSIDE + 1)}
        sizes = [abs(end) for end in (lower, upper) if end] or [fmpq(1)]
        size = min(sizes) / 2 ** (BEYOND // 2)
        last = max(sizes) * 2 ** (BEYOND // 2)
        for _ in range(8 * BEYOND):
            values |= {decimal(size, 3), -decimal(size, 3)}
            if size >= last:
                break
            size *= fmpq(1415, 1000)
        poles = real_roots(self._sweep.divisors)
        for x in sorted(values):
            if not any(min(x, lower) <= pole.upper and pole.lower <= max(x, lower) for pole in poles):
                yield x

    def _growth(self, x: fmpq) -> float:
        with suppress(InputError):  # Far from the stated range, the exponential may be too large to enclose.
            if self._sweep.is_admitted(x):
                return approx_growth(self._sweep.step(x))
        return math.nan

    def _bracket(self, left: fmpq, right: fmpq, is_stable_below: bool) -> Bracket | None:
        """The narrowest enclosure around the estimate that can be proved."""
        from scipy.optimize import brentq

        span = approx(right - left)
        wanted = ("stable", "unstable")[:: 1 if is_stable_below else -1]
        ends = [(left, right)]
        with suppress(ValueError, RuntimeError):
            x = exact(brentq(lambda x: self._growth(exact(x)), approx(left), approx(right), xtol=span * 1e-14))
            widths = [max(abs(x), (right - left) / 100) / 10**digits for digits in DIGITS]
            ends[:0] = [
                (max(left, decimal(x - width, digits, fmpq.floor)), min(right, decimal(x + width, digits, fmpq.ceil)))
                for width, digits in zip(widths, DIGITS)
            ]
        for lower, upper in ends:
            if self._status(lower) == wanted[0] and self._status(upper) == wanted[1]:
                return Bracket(lower, upper, "below" if is_stable_below else "above")
        return None
