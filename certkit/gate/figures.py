"""Which proved figures got worse. The checker's table of quantities says what there is, and which way is better."""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.checker.loop.statement import Statement
from certkit.gate import bounds
from certkit.gate.bounds import BoundPair, Enclosures
from certkit.gate.standard import BaselineChange, Standard
from certkit.gate.statements import is_same_loop, same
from certkit.problem import Problem
from certkit.report.content.bounds import SMALL_GAIN_DISK
from certkit.report.content.randomness import is_random
from certkit.report.content.signals import has_one_row
from certkit.report.numbers import outward
from certkit.report.text import clipped

# A search over a family stops within this share of its worst member, so a bound may move by as much for no reason.
SEARCH_WIDTH = fmpq(1, 50)


class ComparedFigure(NamedTuple):
    """One quantity, then and now. `width` is the share by which the search alone may have moved its bound."""

    topic: str
    label: str
    old: BoundPair
    new: BoundPair | None
    width: fmpq = SEARCH_WIDTH


def changed_figures(old: Verified, new: Verified, problem: Problem, standard: Standard) -> Iterator[BaselineChange]:
    """The figures that the baseline holds, each against the new loop's."""
    slack = fmpq(standard.tolerance.numerator, standard.tolerance.denominator)
    if is_same_loop(old, new):
        yield from _weaker_proofs(old, new, slack)
        return
    before = bounds.of_baseline(old, standard)
    names = {name: bounds.name_now(name, old, new) for name in before}
    after = bounds.including(filter(None, names.values()), new, standard)
    found = [
        *_cost(before.get("cost"), old.statement, new, problem, standard),
        *_speed(before, after, old.statement, new.statement),
        *(_margins(before, after, names, old, new) if new.is_stable else ()),
    ]
    figures = [item for item in found if isinstance(item, ComparedFigure)]
    is_slight = not any(_has_moved(figure, slack) for figure in figures if not figure.old.quantity.is_whole)
    for item in found:
        yield from judged(item, slack, is_slight) if isinstance(item, ComparedFigure) else [item]


def _weaker_proofs(old: Verified, new: Verified, slack: fmpq) -> Iterator[BaselineChange]:
    """The loop is the same, so the baseline still proves its bounds. Only the search can have done worse."""
    after = bounds.enclosures(new)
    reweighted = not same(old.statement.source["cost"], new.statement.source["cost"])
    for name, was in bounds.enclosures(old).items():
        if name not in after or name == "decay" and "rate" in after or name == "cost" and reweighted:
            continue
        topic, label = _naming(name, was, old)
        pair = (_distance_from_one(x) if name == "rate" else x for x in (was, after[name]))
        for change in judged(ComparedFigure(topic, label, next(pair), next(pair)), slack) if old.is_stable else ():
            if change.regression:
                yield BaselineChange(topic, f"{change.text}; the loop is the same, so the baseline's bound still holds")


def _naming(name: str, enclosure: BoundPair, *loops: Verified) -> tuple[str, str]:
    """The topic and the label."""
    quantity = enclosure.quantity
    signal = name.partition(".")[2]
    if quantity.at_signals:
        is_cautious = quantity.name == "disk" and any(is_random(loop.statement) for loop in loops)
        is_named = signal and not all(map(has_one_row, loops))
        place = f" at {clipped(signal, 40)}" if is_named else ""
        return "margin", (SMALL_GAIN_DISK if is_cautious else quantity.label) + place
    if signal:
        return quantity.name, f"{quantity.label} of {clipped(signal, 40)}"
    return {"cost": ("cost", "cost bound"), "rate": ("margin", "margin 1 - rate")}.get(name, ("margin", quantity.label))


def _width(st: Statement) -> fmpq:
    """From logs, the rate and the cost are solved for closely, and their other bound is far off."""
    return fmpq(0) if st.noise.from_logs else SEARCH_WIDTH


def _steps_differ(old: Statement, new: Statement) -> bool:
    return old.is_analogue != new.is_analogue or (None not in (old.dt, new.dt) and old.dt != new.dt)


def _cost(
    was: BoundPair | None, old: Statement, new: Verified, problem: Problem, standard: Standard
) -> Iterator[ComparedFigure | BaselineChange]:
    if was is None:
        return
    if _steps_differ(old, new.statement):
        yield BaselineChange("cost", "the cost is not compared, since it sums over steps of another length")
    elif (weights := bounds.carried_weights(old, new.statement)) is None:
        yield BaselineChange(
            "cost", "the cost is not compared, since the baseline weighs signals that the plant no longer has"
        )
    else:
        label = "cost bound" + " under the baseline's weights" * (not same(weights, new.statement.source["cost"]))
        yield ComparedFigure(
            "cost", label, was, bounds.cost_under(weights, problem, new, standard), _width(new.statement)
        )


def _speed(
    before: Enclosures, after: Enclosures, old: Statement, new: Statement
) -> Iterator[ComparedFigure | BaselineChange]:
    """The rate is per step, so it serves only where the steps are the same."""
    name = "decay" if old.is_analogue or _steps_differ(old, new) else "rate"
    if new.unmodelled:
        yield from [
            BaselineChange("margin", f"the {name} is not compared: under unmodelled dynamics there is none")
        ] * (name in before)
        return
    if name == "decay" and not all(st.dt or st.is_analogue for st in (old, new)):
        yield BaselineChange("margin", "the decay is not compared, since one of the two problems has no dt")
        return
    found = [
        _distance_from_one(side[name]) if name == "rate" else side[name] for side in (before, after) if name in side
    ]
    if name in before and found[0].guaranteed > 0:
        now = found[1] if name in after and found[1].guaranteed > 0 else None
        yield ComparedFigure(*_naming(name, found[0]), found[0], now, _width(new))


def _distance_from_one(rate: BoundPair) -> BoundPair:
    worst = None if rate.worst_found is None else 1 - rate.worst_found
    return BoundPair(rate.quantity._replace(more_is_better=True), 1 - rate.guaranteed, worst)


def _margins(
    before: Enclosures, after: Enclosures, names: dict[str, str | None], baseline: Verified, present: Verified
) -> Iterator[ComparedFigure | BaselineChange]:
    """Every other quantity."""
    old, new = baseline.statement, present.statement
    for name, was in sorted(before.items()):
        if name in ("cost", "rate", "decay"):
            continue
        topic, label = _naming(name, was, baseline, present)
        now = after.get(names[name] or "")
        if name == "noise_margin":  # It is a multiple of the stated noise, and a loop has it only if that can do harm.
            if now and all(same(old.source[key], new.source[key]) for key in ("modes", "noise")):
                yield ComparedFigure(topic, label, was, now)
        elif reason := was.quantity.obstacle(new) or "the signal is gone" * (names[name] is None):
            yield BaselineChange(topic, f"the {label} is not compared: {reason}")
        elif was.quantity.unit == "samples" and now and old.dt and new.dt and old.dt != new.dt:
            yield from _in_seconds(ComparedFigure(topic, label, was, now), now, old.dt, new.dt)
        else:
            yield ComparedFigure(topic, label, was, now)


def _in_seconds(figure: ComparedFigure, now: BoundPair, old_dt: fmpq, new_dt: fmpq) -> Iterator[ComparedFigure]:
    """Nothing is known to be lost if the new margin is at its cap, or within one of its samples of the old one."""
    quantity = now.quantity
    before = figure.old.guaranteed * old_dt
    after = now.guaranteed * new_dt
    if after >= before or (after + new_dt <= before and now.guaranteed != quantity.cap):
        timed = quantity._replace(unit="s", cap=None, is_whole=False)
        label = f"{figure.label} in whole samples, taken as a time,"
        yield ComparedFigure(
            figure.topic, label, BoundPair(timed, before), BoundPair(timed, after), new_dt / (before or 1)
        )


def _is_worse(enclosure: BoundPair, old: fmpq, new: fmpq, share: fmpq) -> bool:
    """By more than the share. Past its cap a margin is not searched for, so all such values count alike."""
    quantity = enclosure.quantity
    if quantity.cap is not None:
        old = min(old, quantity.cap)
        new = min(new, quantity.cap)
    return bool(new < old * (1 - share) if quantity.more_is_better else new > old * (1 + share))


def _has_moved(figure: ComparedFigure, slack: fmpq) -> bool:
    if figure.new is None:
        return True
    old, new = figure.old.guaranteed, figure.new.guaranteed
    return _is_worse(figure.old, old, new, slack) or _is_worse(figure.old, new, old, slack)


def judged(figure: ComparedFigure, slack: fmpq, is_slight: bool = False) -> Iterator[BaselineChange]:
    """The change of one figure. `is_slight` says that no other figure of the loop moved by more than the slack."""
    old, new, quantity = figure.old, figure.new, figure.old.quantity
    up = not quantity.more_is_better
    unit = " " * (quantity.unit not in ("", "°", "/s")) + quantity.unit
    is_main = quantity.name in ("rate", "decay", "cost")
    digits = 7 if is_main else 4
    if new is None:
        was = f"{outward(old.guaranteed, up, digits=digits)}{unit}"
        yield BaselineChange(figure.topic, f"the {figure.label}, which was {was}, is no longer proved", True)
        return
    a, b = old.guaranteed, new.guaranteed
    if a == b or not (is_main or _has_moved(figure, slack)):
        return
    verb = ("rose" if b > a else "fell") if up else ("grew" if b > a else "shrank")
    share = f" by {outward(abs(b - a) / a * 100, True, digits=3)}%," if a and not quantity.is_whole else ""
    text = f"the {figure.label} {verb}{share} from {outward(a, up, [b], digits)} to {outward(b, up, [a], digits)}{unit}"
    if not _is_worse(old, a, b, slack):
        yield BaselineChange(figure.topic, text)
    elif quantity.is_whole:
        may_be_as_good = new.worst_found is not None and not _is_worse(old, a, new.worst_found, slack)
        is_rounding = abs(a - b) == 1 and (is_slight or may_be_as_good)
        yield BaselineChange(figure.topic, text + ", which is within its rounding" * is_rounding, not is_rounding)
    elif new.worst_found is not None and _is_worse(old, old.worst_found or a, new.worst_found, slack):
        yield BaselineChange(figure.topic, text, True)
    elif not _is_worse(old, a, b, slack + figure.width):
        yield BaselineChange(figure.topic, f"{text}, which is within the width of its bounds")
    else:
        is_unexplained = new.worst_found is not None and bool(figure.width)
        yield BaselineChange(figure.topic, text + "; no loop was found that is so much worse" * is_unexplained, True)
