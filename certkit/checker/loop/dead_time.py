"""A system with dead times, as a sum of ordinary systems that each read late (proofs/dead_time.md).

With z = (x, u), the plant is dx/dt = Σ motion z(t − time) and y = Σ output z(t − time).
"""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.checker.core.expressions import Ratio
from certkit.checker.core.parametric import Parametric, eye, picking
from certkit.checker.errors import require
from certkit.checker.loop.entries import Entries, Setting


class Late(NamedTuple):
    """One term of the sum: its time in seconds, its [A, B] and its [C, D]."""

    time: Parametric
    motion: Parametric
    output: Parametric


def whole_box(box: Box) -> Setting:
    """An axis with equal ends is a number."""
    return Setting([Parametric.axis(i) if a < b else Parametric.of(a) for i, (a, b) in enumerate(box)], set())


def seconds(times: Iterable[Ratio], reader: Entries, setting: Setting) -> list[Parametric]:
    return reader.over([reader.derived([[time]], 1) for time in times], setting)


def rank(time: Ratio, reader: Entries, box: Box) -> list[fmpq]:
    """What terms are sorted by: the time at the box's lower corner, and with each parameter alone at its upper end."""
    corner = [lower for lower, _ in box]
    points = [corner, *([*corner[:i], upper, *corner[i + 1 :]] for i, (_, upper) in enumerate(box))]
    require(
        all(reader.divisors[i](*point) for i in time.denominator for point in points), "a dead time divides by zero"
    )
    return [reader.value(time, point) for point in points]


def columns_read(part: Parametric) -> list[int]:
    """Those that are not zero."""
    return sorted({i % part.width for table in part.terms.values() for i, x in enumerate(table.entries()) if x})


def shifts(terms: list[Late], reads_outputs: bool) -> list[Parametric] | None:
    """For each state, the dead time on every way from it to the controller. None if two ways differ.

    With each state taken so much later, only the inputs are late. A state that has no such way may take any time.
    """
    n = terms[0].motion.height
    found = dict[int, Parametric]()
    reads = [(term.time, term.output) for term in terms] if reads_outputs else [(terms[0].time, eye(n))]
    waiting = [(state, time) for time, part in reads for state in columns_read(part)]
    for state, time in waiting:
        if state < n and state not in found:
            found[state], row = time, picking([state], n)
            waiting += [(other, time + term.time) for term in terms for other in columns_read(row @ term.motion)]
        elif state < n and found[state] - time:
            return None
    spare = next(iter(found.values()), terms[0].time)
    return [found.get(state, spare) for state in range(n)]
