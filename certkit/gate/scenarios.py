"""Scenarios against their baseline: figures that got worse, and scenarios that are gone or no longer as hard."""

from collections.abc import Iterator
from typing import TypeAlias

from flint import fmpq

from certkit.checker.core.expressions import Ratio, Reader
from certkit.checker.kernel import Verified
from certkit.checker.loop.scenario import OF_THE_RESPONSE, Scenario, bad_side, badness, good_side
from certkit.checker.loop.statement import Statement
from certkit.checker.scenarios.circuit import free_signals
from certkit.checker.scenarios.rules import ProvedSoFar
from certkit.gate.standard import BaselineChange, Standard
from certkit.gate.statements import is_same_loop
from certkit.report.content.parameters import named_in
from certkit.report.content.scenarios import demand, label, unit
from certkit.report.content.typed import entry
from certkit.report.numbers import exact, outward
from certkit.report.text import clipped

# The search may stop so far from the worst run: in points of overshoot, and as a share of a time or of a signal's size.
_WIDTH_OF_OVERSHOOT = fmpq(1)
_WIDTH_OF_TIMES = fmpq(1, 20)
_WIDTH_OF_PEAKS = fmpq(1, 50)
# The tolerance is a share of at least this overshoot, and for an error or a peak at least this of the signal's span.
_LEAST_OVERSHOOT = fmpq(10)
_LEAST_ERROR = fmpq(1, 100)
_ZERO = ("0", "0")
# A number, or an expression in parameters that have a range.
End: TypeAlias = fmpq | Ratio


def changed_scenarios(old: Verified, new: Verified, standard: Standard) -> Iterator[BaselineChange]:
    if not (old.scenarios or new.scenarios):
        return
    ends = _Ends(old.statement, new.statement)
    added = {name: known for name, known in new.scenarios.items() if name not in old.scenarios}
    slack = fmpq(standard.tolerance.numerator, standard.tolerance.denominator)
    is_same = is_same_loop(old, new)
    for name, was in old.scenarios.items():
        now = new.scenarios.get(name)
        if now is None:
            alike = [x for x in added.values() if not any(_conditions(was.scenario, x.scenario, ends, True))]
            if not alike:
                yield BaselineChange("scenario", f"the scenario {name} was removed", True)
                continue
            now = added.pop(alike[0].scenario.name)
            yield BaselineChange("scenario", f"the scenario {name} is now called {now.scenario.name}")
        conditions = list(_conditions(was.scenario, now.scenario, ends, standard.strict))
        requirements = _requirements(was.scenario, now.scenario)
        proved = [*_figures(was, now, slack, is_same and not conditions), *_limits(was, now, standard.strict)]
        for change in (*conditions, *_unread(was.scenario, now.scenario, old, new), *requirements, *proved):
            yield change._replace(text=f"in scenario {now.scenario.name}, {change.text}")
    yield from (BaselineChange("scenario", f"the scenario {name} is new") for name in added)


class _Ends:
    """Reads the expressions of both problems alike."""

    def __init__(self, old: Statement, new: Statement) -> None:
        self._statements = old, new
        self._reader = Reader(list(dict.fromkeys([*old.reader.names, *new.reader.names])))

    def of(self, old: tuple[str, ...], new: tuple[str, ...]) -> tuple[list[End], list[End]]:
        before, after = ([self._end(word, st) for word in words] for words, st in zip((old, new), self._statements))
        return before, after

    def _end(self, word: str, st: Statement) -> End:
        box = dict(zip(st.reader.names, st.box))
        ratio = self._reader.read(word, "a scenario")
        if any(box[name][0] < box[name][1] for name in named_in(word) if name in box):
            return ratio
        return self._reader.value(ratio, [box[name][0] if name in box else fmpq(1) for name in self._reader.names])


def _same(old: list[End], new: list[End]) -> bool:
    return all(type(a) is type(b) and a == b for a, b in zip(old, new))


def _numbers(ends: list[End]) -> list[fmpq]:
    """In their order; none if one of them is no number."""
    numbers = sorted(end for end in ends if isinstance(end, fmpq))
    return numbers if len(numbers) == len(ends) else []


def _conditions(old: Scenario, new: Scenario, ends: _Ends, strict: bool) -> Iterator[BaselineChange]:
    """Each run of the baseline has to be one still. A larger step is let pass, with its final value as much larger."""
    growths = []
    for noun, before, after in (("start of", old.start, new.start), ("signal", old.signals, new.signals)):
        for name in before | after:
            words = before.get(name, _ZERO), after.get(name, _ZERO)
            if _same(*(pair := ends.of(*words))):
                continue
            was, now = map(_numbers, pair)
            text = f"the {noun} {clipped(name, 60)} was {_shown(words[0])}, and is now {_shown(words[1])}"
            are_steps = bool(was and now and was[0] == was[1] != 0 and now[0] == now[1])
            if was and now and now[0] <= was[0] and was[1] <= now[1]:
                yield BaselineChange("scenario", text)
            elif are_steps and noun == "signal" and now[0] / was[0] > 1:
                growths.append(now[0] / was[0])
                yield BaselineChange("scenario", f"{text}, a larger step", strict)
            else:
                cause = "a smaller step" if are_steps and 0 <= now[0] / was[0] < 1 else "which does not cover that"
                yield BaselineChange(
                    "scenario", f"{text}, {cause if was and now else 'which may not cover that'}", True
                )
    if old.response != new.response:
        was_named, now_named = (clipped(x.response or "not stated", 60) for x in (old, new))
        yield BaselineChange(
            "scenario", f"the response was {was_named}, and is now {now_named}", old.response is not None
        )
    if old.final is None:
        return
    if new.final is None:
        yield BaselineChange("scenario", f"the final value {entry(old.final)} was dropped", True)
        return
    if not _same(*(pair := ends.of((old.final,), (new.final,)))):
        was, now = map(_numbers, pair)
        follows = bool(was and now) and any(was[0] * growth == now[0] for growth in growths)
        text = f"the final value was {entry(old.final)}, and is now {entry(new.final)}"
        yield BaselineChange("scenario", text, strict or not follows)
    if old.band != new.band:
        how = "widened" if new.band > old.band else "narrowed"
        text = f"the band of settling was {how} from {exact(old.band)}% to {exact(new.band)}%"
        yield BaselineChange("scenario", text, new.band > old.band)


def _unread(was: Scenario, now: Scenario, old: Verified, new: Verified) -> Iterator[BaselineChange]:
    """A signal that is still given, and has left the plant or the whole loop, as when its factor has become 0."""
    in_plant = _read(new, True) | set(free_signals(new.loop)).difference(new.statement.outside)
    lost = {
        "plant": _read(old, True) - in_plant - (_read(new, False) - _read(old, False)),
        "controller": _read(old, False) - _read(new, False) - in_plant,
    }
    for side, names in lost.items():
        for name in sorted(names & was.signals.keys() & now.signals.keys()):
            yield BaselineChange("scenario", f"the {side} no longer depends on the signal {clipped(name, 60)}", True)


def _read(verified: Verified, is_plant: bool) -> set[str]:
    """What that side's equations pass on to its states, or to the other side."""
    parts = [part for part in verified.loop.equations if part.side.is_plant == is_plant]
    return {name for part in parts for name in part.behind([*part.states, *part.side.defines])}


def _shown(ends: tuple[str, str]) -> str:
    return entry(ends[0]) if ends[0] == ends[1] else f"in [{entry(ends[0])}, {entry(ends[1])}]"


def _requirements(old: Scenario, new: Scenario) -> Iterator[BaselineChange]:
    """They are a part of what the scenario asks, so one that asks less fails even without `strict`."""
    for figure in old.required | new.required:
        was = old.required.get(figure)
        now = new.required.get(figure)
        if now is None:
            text = f'the requirement "{label(old, figure)} {demand(old, figure)}" was dropped'
            yield BaselineChange("requirement", text, True)
        elif was is None:
            yield BaselineChange("requirement", f'the requirement "{label(new, figure)} {demand(new, figure)}" is new')
        elif was != now:
            is_looser = badness(figure, now) > badness(figure, was)
            how = f"{'loosened' if is_looser else 'tightened'} from {exact(was)} to {exact(now)}{unit(figure)}"
            yield BaselineChange("requirement", f"the requirement on the {label(new, figure)} was {how}", is_looser)


def _figures(old: ProvedSoFar, new: ProvedSoFar, slack: fmpq, is_same: bool) -> Iterator[BaselineChange]:
    """`is_same` says that the loop and its runs are, so that only the search can have done worse."""
    for figure in old.scenario.figures:
        is_about_another = figure in OF_THE_RESPONSE and old.scenario.response != new.scenario.response
        if (figure, good_side(figure)) not in old.bounds or is_about_another:
            continue
        for change in _judged(old, new, figure, slack):
            if not is_same or figure not in new.scenario.figures:
                yield change
            elif change.regression:
                yield BaselineChange(
                    change.topic, f"{change.text}; the loop is the same, so the baseline's bound still holds"
                )


def _judged(old: ProvedSoFar, new: ProvedSoFar, figure: str, slack: fmpq) -> Iterator[BaselineChange]:
    up = good_side(figure) == "upper"
    name = label(old.scenario, figure)
    a, b = (known.bounds.get((figure, good_side(figure))) for known in (old, new))
    assert a is not None
    if b is None:
        was = f"at {'most' if up else 'least'} {outward(a, up, digits=4)}{unit(figure)}"
        yield BaselineChange("scenario", f"the {name}, which was {was}, is no longer proved", True)
        return
    size, width = _scale(old, figure, a)
    if abs(b - a) <= slack * size:
        return
    verb = "rose" if b > a else "fell"
    text = f"the {name} {verb} from {outward(a, up, [b], 4)} to {outward(b, up, [a], 4)}{unit(figure)}"
    worst_then = old.bounds.get((figure, bad_side(figure)), a)
    worst_now = new.bounds.get((figure, bad_side(figure)))
    if badness(figure, b - a) < 0:
        yield BaselineChange("scenario", text)
    elif worst_now is not None and badness(figure, worst_now - worst_then) > slack * size:
        yield BaselineChange("scenario", text, True)
    elif abs(b - a) <= slack * size + width:
        yield BaselineChange("scenario", f"{text}, which is within the width of its bounds")
    else:
        yield BaselineChange("scenario", f"{text}; no run was found that is so much worse", True)


def _scale(known: ProvedSoFar, figure: str, bound: fmpq) -> tuple[fmpq, fmpq]:
    """What the tolerance is a share of, and how far the search alone may move the bound. A figure may well be zero."""
    if figure == "overshoot":
        return max(bound, _LEAST_OVERSHOOT), _WIDTH_OF_OVERSHOOT
    if figure in ("rise", "settling"):
        return bound, bound * _WIDTH_OF_TIMES
    assert known.band
    band = known.band[figure.partition(".")[2] or known.scenario.response]
    span = fmpq(*float(band.upper.max()).as_integer_ratio()) - fmpq(*float(band.lower.min()).as_integer_ratio())
    if figure == "error":
        return max(bound, span * _LEAST_ERROR), span * _WIDTH_OF_PEAKS
    size = max(abs(bound), span * _LEAST_ERROR)
    return size, max(abs(bound), span) * _WIDTH_OF_PEAKS


def _limits(old: ProvedSoFar, new: ProvedSoFar, strict: bool) -> Iterator[BaselineChange]:
    for name, word in new.limits.items():
        if old.limits.get(name) == "never" and word != "never":
            now = "is now reached" if word == "reached" else "is no longer proved not to be"
            yield BaselineChange(
                "scenario", f"the limit in the line of {clipped(name, 60)} was never reached, and {now}", strict
            )
