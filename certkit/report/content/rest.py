"""Where a loop with limits comes to rest, and the warning if a limit lies before that point.

The point is solved for in rationals at single values of the parameters. So a limit that is named is passed, and one
that is passed only between the values tried is not found.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.expressions import Ratio
from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.core.rationals import block, identity
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import ONE
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Verified
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.entries import Setting
from certkit.report.content.members import mean_model, ranged
from certkit.report.content.randomness import is_random
from certkit.report.numbers import exact, outward
from certkit.report.text import clipped

WITHIN_LIMITS = "Stability, margins, rms and cost are those of the deviations while no limit is reached."
THROUGH_LIMITS = " Only a scenario says what happens at a limit."
# Each range is tried at its ends and quarters, one parameter at a time.
_PARTS = 4
_SWEEPS = 2
# A point takes some milliseconds, and every result with a limit pays for them.
_MOST_POINTS = 400
Point = tuple[fmpq, ...]


class _Asked(NamedTuple):
    """What a limit is asked for at rest, and its ends."""

    value: fmpq
    low: fmpq
    high: fmpq

    def excess(self, is_high: bool) -> fmpq:
        return self.value - self.high if is_high else self.low - self.value


def on_limits(v: Verified) -> list[str]:
    """What the verdict's first lines say if the equations have a limit."""
    if not (v.theorems and any(part.limits for part in v.loop.equations)):
        return []
    unknown = "A fit to a log does not say where the loop rests, so see that no limit is reached there."
    return [WITHIN_LIMITS + THROUGH_LIMITS * bool(v.scenarios), *[unknown] * (not v.statement.noise.has_modes)]


def limits_passed(v: Verified) -> Iterator[str]:
    """A warning for each limit that a stable loop's point of rest passes, with the outside signals at zero."""
    st = v.statement
    limits = [limit for part in v.loop.equations for limit in part.limits.values()]
    if not (limits and v.is_stable and st.noise.has_modes):
        return
    try:
        rest = _Rest(v)
        found = [rest.worst(index, is_high) for index, is_high in product(range(len(limits)), (False, True))]
    except (ZeroDivisionError, Rejected, InputError):
        yield "The point of rest could not be worked out, so see that no limit is reached there."
        return
    caveat = " (for the mean loop, not verified)" * (is_random(st) or bool(st.k))
    for (limit, is_high), (point, asked) in zip(product(limits, (False, True)), found):
        if asked.excess(is_high) <= 0:
            continue
        end = asked.high if is_high else asked.low
        values = ranged(v, point)
        yield (
            f"At rest{', with the outside signals at zero,' * bool(st.outside)} the limit in the line of "
            f"{clipped(limit.line, 60)} is passed{' at ' * bool(values)}{values}: it is asked for "
            f"{outward(asked.value, not is_high, [end], 4)} and ends at {exact(end)}{caveat}. "
            "So the loop cannot rest where the figures hold."
        )


class _Part:
    """The constant terms and the limits of some equations, as rows over their states, what they read, and 1."""

    def __init__(self, equations: Equations) -> None:
        self._reader, side = equations.reader, equations.side
        sources = [*side.reads, ONE]
        wanted = [*equations.states.values(), *map(equations.unit, [*side.defines, *equations.limits])]
        self._rows = equations.rows(wanted, sources)
        self._ends = [(limit.low, limit.high) for limit in equations.limits.values()]
        self._own = len(wanted) - len(self._ends)
        self.has_constants = any(row[-1].numerator != 0 for row in self._rows)

    def constants(self, point: Point) -> list[fmpq]:
        """Those of the states' motion, and then of what the equations define."""
        return [self._value(row[-1], point) for row in self._rows[: self._own]]

    def asked(self, point: Point, states_and_reads: list[fmpq] | None) -> Iterator[_Asked]:
        """None stands for a loop that rests at zero."""
        for row, ends in zip(self._rows[self._own :], self._ends):
            terms = zip(row, [*states_and_reads, 1]) if states_and_reads else ()
            value = sum((self._value(entry, point) * x for entry, x in terms), fmpq(0))
            yield _Asked(value, *(self._value(end, point) for end in ends))

    def _value(self, entry: Ratio, point: Point) -> fmpq:
        return self._reader.value(entry, point[: len(self._reader.names)])


class _Rest:
    def __init__(self, verified: Verified) -> None:
        self._verified = verified
        sides = (verified.statement.equations, verified.loop.controller.equations if verified.statement.m else None)
        self._parts = [_Part(equations) if equations else None for equations in sides]
        self._is_at_zero = not any(part.has_constants for part in self._parts if part)
        self._at = cache(self._asked)

    def worst(self, index: int, is_high: bool) -> tuple[Point, _Asked]:
        """The point that was found to ask most of one end of a limit, by a search along each axis in turn."""
        box = self._verified.loop.box
        best = tuple((lower + upper) / 2 for lower, upper in box)
        for _, (axis, (lower, upper)) in product(range(_SWEEPS), enumerate(box)):
            parts = _PARTS if self._at.cache_info().currsize < _MOST_POINTS else 1
            values = [lower + (upper - lower) * k / parts for k in range(parts + 1)]
            tried = [best, *((*best[:axis], x, *best[axis + 1 :]) for x in values)]
            best = max(tried, key=lambda point: self._at(point)[index].excess(is_high))
        return best, self._at(best)[index]

    def _asked(self, point: Point) -> list[_Asked]:
        values = (None, None) if self._is_at_zero else self._solved(point)
        return [asked for part, own in zip(self._parts, values) if part for asked in part.asked(point, own)]

    def _solved(self, point: Point) -> tuple[list[fmpq], list[fmpq]]:
        """The plant's (x, u) and the controller's (c, y) at rest. A delay is a wire there, and a derivative is zero."""
        v, st = self._verified, self._verified.statement
        n, m, p = st.n, st.m, st.sensor.width
        setting = Setting([Parametric.of(x) for x in point], set())
        model = mean_model(v, setting).without_additive_terms()
        state = picking(range(n), n + m).value
        motion = model.mean.value - state * int(not st.is_continuous)
        plant, controller = (part.constants(point) if part else [] for part in self._parts)
        if not m:
            return motion.solve(-fmpq_mat(n, 1, plant[:n])).entries(), []
        a, b, c, d = (part.value for part in v.loop.controller.running(setting))
        order = a.nrows()
        first = picking(range(p), b.ncols()).value.transpose()
        sensed, sent = map(_delivered, st.channels)
        read = model.output.value if st.reads_outputs else state
        equations = block(
            [
                [motion, fmpq_mat(n, order), fmpq_mat(n, p)],
                [read * sensed, fmpq_mat(p, order), -identity(p)],
                [fmpq_mat(order, n + m), a - identity(order) * int(not st.is_analogue), b * first],
                [-picking(range(n, n + m), n + m).value, c * sent, d * first * sent],
            ]
        )
        plant = plant if plant and st.reads_outputs else (plant or [0] * n)[:n] + [0] * p
        controller = controller or [0] * (order + m)
        constants = [*plant[:n], *(x * sensed for x in plant[n:])]
        constants += [*controller[:order], *(x * sent for x in controller[order:])]
        solution = equations.solve(-fmpq_mat(len(constants), 1, constants)).entries()
        return solution[: n + m], solution[n + m :]


def _delivered(side: Channel) -> fmpq:
    """The share of a constant signal that a link delivers on average."""
    return fmpq(1) if side.holds or not side.loss else 1 - side.loss
