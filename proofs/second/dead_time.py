"""Dead times as a sum of systems that read late, and the longer plant of a sample (docs/format/dead-time.md)."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from .errors import limit, require
from .expressions import Quotient, value_at
from .hull import coefficients
from .matrices import ZERO
from .plant import Model
from .rational import LOW, Rational, choose, gathered, stacked
from .tables import Axes, Tables

Box = Sequence[tuple[Fraction, Fraction]]


class Late(NamedTuple):
    """[A, B] and [C, D], which act on z = (x, u) as it was `time` seconds ago."""

    time: Rational
    motion: Rational
    output: Rational


def on_axes(times: Iterable[Quotient], reader: Tables, axes: Axes) -> list[Rational]:
    return axes.matrices(reader, *((reader.settled([[time]]), 1) for time in times))


def least_coefficients(values: Iterable[Quotient], reader: Tables, box: Box) -> Iterator[int]:
    """For each value, the least Bernstein coefficient of its numerator times its divisors of odd power."""
    for value in on_axes(values, reader, Axes(box)):
        odd = Counter(divisor for divisor, power in value.below.items() if power % 2)
        signed = Rational(1, 1, value.numerator_over(value.below + odd), value.scale)
        yield min(c[0][0] for c in coefficients(signed, signed.degrees(len(box)), list(box)))


def never_negative(times: Iterable[Quotient], reader: Tables, box: Box) -> None:
    require(all(c >= 0 for c in least_coefficients(times, reader, box)), "a dead time is at least 0 throughout the box")


def rank(time: Quotient, box: Box) -> list[Fraction]:
    """Its values at the lower corner, and with one parameter after the other at its upper end. Terms sort by this."""
    corner = [lower for lower, _ in box]
    points = [corner, *([*corner[:i], upper, *corner[i + 1 :]] for i, (_, upper) in enumerate(box))]
    require(all(value_at(f, point) for f in time.below for point in points), "no divisor is zero")
    return [time.at(point) for point in points]


def columns_in(M: Rational) -> set[int]:
    return {key & LOW for row in M.rows.values() for key in row}


def lengthened(model: Model, terms: list[Late], shapes: list[Late], inputs: list[Rational], dt: Fraction) -> Model:
    """`shapes` are the terms over the whole box, which fix the states. `inputs` are those of `problem.dead_time`."""
    n, m = model.mean.height, len(inputs)
    times, arrivals = ([time.numbers()[0][0] for time in group] for group in ([t.time for t in terms], inputs))

    def read_by(entry: int, lateness: Fraction) -> set[tuple[int, Fraction]]:
        rows = [(time, shape.motion.take([entry])) for time, shape in zip(times, shapes) if entry < n]
        return {(j, lateness + time) for time, row in rows for j in columns_in(row)}

    replays: set[tuple[int, Fraction]] = set()
    fresh = {(j, t) for t, shape in zip(times, shapes) for j in columns_in(shape.motion) | columns_in(shape.output)}
    fresh |= set(enumerate(arrivals, n))
    while fresh := {pair for pair in fresh if pair[1]} - replays:
        replays |= fresh
        limit(len(replays), 1_000, "the replays")
        fresh = {pair for replay in fresh for pair in read_by(*replay)}
    depths = {j: max(ceil(t / dt) for i, t in replays if i == j) for j, _ in sorted(replays)}
    limit(len(replays) + sum(depths.values()), 1_000, "the samples in the dead times")
    records = [(j, age) for j, depth in depths.items() for age in range(depth) if age or j < n]
    order = n + len(replays) + len(records)
    width = order + m + 1
    # The places in the longer z. What is not late is the entry itself, and so is the newest record of an input.
    replay_at = {(j, ZERO): j if j < n else order + j - n for j in range(n + m)}
    replay_at |= {pair: i for i, pair in enumerate(sorted(replays), n)}
    record_at = {(j, 0): order + j - n for j in range(n, n + m)}
    record_at |= {pair: i for i, pair in enumerate(records, n + len(replays))}

    def placed(M: Rational, latenesses: Sequence[Fraction]) -> Rational:
        used = sorted(columns_in(M))
        return M.columns(used) @ choose([replay_at[j, latenesses[j]] if j < n + m else width - 1 for j in used], width)

    slopes = [(0, 0, placed(term.motion, [time] * (n + m))) for time, term in zip(times, terms)]
    jumps: dict[Fraction, dict[int, int]] = {}
    for j, t in replays:
        rows = [(time, term.motion.take([j])) for time, term in zip(times, terms) if j < n]
        slopes += [(replay_at[j, t], 0, placed(row, [t + time] * (n + m))) for time, row in rows]
        age = ceil(t / dt) - 1
        jumps.setdefault(t - age * dt, {})[replay_at[j, t]] = record_at[j, age]
    for j, age in records:
        jumps.setdefault(dt if age else ZERO, {})[record_at[j, age]] = record_at[j, age - 1] if age else j
    down = choose(range(n), order).T
    noisy = [ZERO] * n + arrivals
    outputs = [(0, 0, placed(term.output, [time] * (n + m))) for time, term in zip(times, terms)]
    return model._replace(
        mean=gathered(order, width, slopes),
        pairs=[(down @ placed(M, noisy), down @ placed(N, noisy)) for M, N in model.pairs],
        output=gathered(model.output.height, width, outputs),
        jumps=[(t, choose([jumps[t].get(i, i) for i in range(order)], width)) for t in sorted(jumps)],
    )


def at_rest(model: Model) -> Rational:
    """The map that takes z to zero if the plant neither flows nor jumps."""
    own = choose(range(model.mean.height), model.mean.width)
    return stacked([model.mean], *([J - own] for _, J in model.jumps))


def lags(terms: list[Late], reads_outputs: bool) -> list[Rational]:
    """The one time after which the controller feels each state. One that it never feels has the first of these."""
    n, now = terms[0].motion.height, terms[0].time
    queue = deque((j, now) for j in range(n) if not reads_outputs)
    queue += [(j, term.time) for term in terms if reads_outputs for j in sorted(columns_in(term.output)) if j < n]
    lag: dict[int, Rational] = {}
    while queue:
        j, time = queue.popleft()
        if j not in lag:
            lag[j] = time
            queue += [(i, time + t.time) for t in terms for i in sorted(columns_in(t.motion.take([j]))) if i < n]
        require(not lag[j] - time, "all ways from a state to the controller are equally late")
    return [lag.get(j, [*lag.values(), now][0]) for j in range(n)]
