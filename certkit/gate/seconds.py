"""Dead times that got shorter, unmodelled dynamics that got smaller, and bands that are no longer required."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from flint import fmpq, fmpq_poly

from certkit.checker.core.parametric import Parametric
from certkit.checker.errors import Rejected
from certkit.checker.kernel import Verified
from certkit.checker.loop.bands import GainBand
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.statement import Statement
from certkit.gate.standard import BaselineChange
from certkit.gate.statements import corners, fell, places, port_now
from certkit.report.content.seconds import span
from certkit.report.numbers import as_typed, exact
from certkit.report.text import clipped

# The longest dead time, by the row and the column of [A, B; C, D] that it lies between.
Times = dict[tuple[int, int], fmpq]


def _settings(st: Statement) -> list[Setting]:
    return [Setting([Parametric.of(x) for x in corner], set()) for corner in corners(st)]


def _longest(st: Statement) -> Times:
    """With the samples by which the actuator is late, so that these may be restated as a dead time."""
    found: Times = {}
    for setting in _settings(st) if st.is_continuous else ():
        with suppress(Rejected):
            for time, motion, output in st.late(setting):
                for k, x in enumerate(motion.value.entries() + output.value.entries()):
                    place = divmod(k, st.n + st.m)
                    seconds = time.value[0, 0] + (st.dt or 0) * st.actuator.delay * (place[1] >= st.n)
                    found |= {place: max(seconds, found.get(place, seconds))} if x else {}
    return found


def inputs_are_as_late(old: Statement, new: Statement) -> bool:
    """Whether a dead time makes up for any samples of delay that the actuator has lost."""
    return new.has_dead_time and old.is_continuous and not any(_shorter_in_the_plant(old, new))


def shorter_dead_times(old: Verified, new: Verified) -> Iterator[str]:
    if old.statement.has_dead_time:
        yield from _shorter_in_the_plant(old.statement, new.statement)
    if "equations" in old.document.get("controller", {}) and old.loop.controller.has_dead_time:
        yield from fell("the controller's longest dead time", _in_the_controller(old), _in_the_controller(new), " s")


def _shorter_in_the_plant(old: Statement, new: Statement) -> Iterator[str]:
    """Path by path if the plant has kept its states and outputs, and else by what is longest after each input."""
    before, after = _longest(old), _longest(new)
    now_at = places(old.inputs, new.inputs)
    rows = old.states + old.outputs
    if before.keys() == after.keys() and now_at == list(range(new.m)) and old.n == new.n:
        for (row, column), time in before.items():
            source, end = map(_called, ((old.states + old.inputs)[column], rows[row]))
            way = f"of {source}" + f" on its way to {end}" * bool(old.equations and old.equations.dead_times)
            yield from fell(f"the dead time {way}", time, after[row, column], " s")
        return
    columns = [
        (f"of {clipped(old.inputs[i], 40)}", [old.n + i], [new.n + j]) for i, j in enumerate(now_at) if j is not None
    ]
    for words, *own in [*columns, ("of a state", range(old.n), range(new.n))]:
        was, now = (
            max([fmpq(0), *(time for (_, column), time in times.items() if column in chosen)])
            for times, chosen in zip((before, after), own)
        )
        yield from fell(f"the longest dead time {words}", was, now, " s")


def _called(name: str) -> str:
    return "the state of a tf" if "#" in name else clipped(name, 40)


def _in_the_controller(v: Verified) -> fmpq:
    times = [fmpq(0)]
    for setting in _settings(v.statement) if v.loop.has_dead_time else ():
        with suppress(Rejected):
            times += [time.value[0, 0] for time, _ in v.loop.controller.late(setting)]
    return max(times)


def less_unmodelled(old: Statement, new: Statement) -> Iterator[str]:
    """Unless, at each corner of the old box, one corner of the new has a bound as high at every frequency."""
    if not old.unmodelled:
        return
    was = clipped(old.source["unmodelled"], 80)
    if not new.unmodelled:
        yield f"the unmodelled dynamics within {was} were dropped"
        return
    # 22/7 is just above π, so this is past half the sample rate.
    highest = (fmpq(22, 7) / new.dt) ** 2 if new.dt else None
    before, after = map(_squared_gains, (old, new))
    if any(all(_is_ever_negative(c * b - a * d, highest) for c, d in after) for a, b in before):
        now = clipped(new.source["unmodelled"], 80)
        yield f"the bound on unmodelled dynamics is {now}, which at some frequency is below {was}"


def _squared_gains(st: Statement) -> list[tuple[fmpq_poly, ...]]:
    """|num(jω)|² and |den(jω)|², as polynomials in ω², at each corner of the box."""

    def squared(row: Parametric) -> fmpq_poly:
        rising = [c * (-1) ** (k // 2) for k, c in enumerate(reversed(row.value.entries()))]
        return fmpq_poly(rising[::2]) ** 2 + (fmpq_poly(rising[1::2]) ** 2).left_shift(1)

    found = []
    for setting in _settings(st):
        with suppress(Rejected):
            if (pair := tuple(map(squared, st.weight(setting)))) not in found:
                found.append(pair)
    return found


def _is_ever_negative(polynomial: fmpq_poly, highest: fmpq | None) -> bool:
    """From 0 up to there. It keeps its sign between two of its real roots."""
    roots = [root.real.mid().fmpq() for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
    end = highest or 2 * max([fmpq(1), *roots])
    ends = sorted({fmpq(0), end, *(root for root in roots if 0 < root < end)})
    return any(polynomial((a + b) / 2) < 0 for a, b in pairwise(ends))


def changed_bands(old: Verified, new: Verified, strict: bool) -> Iterator[BaselineChange]:
    """A band is still required if some band of the other certificate asks at least as much."""
    for band in old.statement.bands:
        for signal in band.at:
            if not _is_implied(band, port_now(signal, old.loop, new.loop), new.statement):
                yield BaselineChange(
                    "requirement", f"the requirement {_words(band, signal)} was dropped or loosened", strict
                )
    for band in new.statement.bands:
        for signal in band.at:
            if not _is_implied(band, port_now(signal, new.loop, old.loop), old.statement):
                yield BaselineChange("requirement", f"the requirement {_words(band, signal)} is new or tightened")


def _is_implied(band: GainBand, signal: str | None, st: Statement) -> bool:
    sign = 1 if band.is_max else -1
    return any(
        (other.is_max, signal in other.at) == (band.is_max, True)
        and as_typed(other.low) <= as_typed(band.low)
        and as_typed(other.high) >= as_typed(band.high)
        and sign * as_typed(other.decibels) <= sign * as_typed(band.decibels)
        for other in st.bands
    )


def _words(band: GainBand, signal: str) -> str:
    return f"loop_gain {'<=' if band.is_max else '>='} {exact(band.decibels)} dB {span(band)} at {clipped(signal, 40)}"
