"""What differs between two verified certificates, and which differences are regressions. All of it is exact."""

from collections.abc import Iterator
from itertools import filterfalse

from certkit.checker.kernel import Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.rules import limited_by
from certkit.gate.conditions import changed_conditions, stronger
from certkit.gate.figures import changed_figures
from certkit.gate.limits import wider_limits
from certkit.gate.parameters import unused_parameters
from certkit.gate.scenarios import changed_scenarios
from certkit.gate.seconds import changed_bands, less_unmodelled, shorter_dead_times
from certkit.gate.standard import BaselineChange, Standard
from certkit.gate.statements import changed_parts, controller_of, differing, port_now, same
from certkit.gate.uncertainty import stronger_uncertainty
from certkit.problem import Problem
from certkit.report.content.seconds import is_band
from certkit.report.content.signals import held_at, named
from certkit.report.numbers import as_typed, exact
from certkit.report.text import clipped


def compare(old: Verified, new: Verified, problem: Problem, standard: Standard) -> list[BaselineChange]:
    """The changes from one certificate to the next, which is about `problem`. Regressions come first."""
    changes = [
        *_verdict(old.verdict, new.verdict),
        *changed_figures(old, new, problem, standard),
        *changed_scenarios(old, new, standard),
        *changed_statement(old, new, standard.strict),
        *_required_signals(old, new, standard.strict),
    ]
    return sorted(changes, key=lambda change: not change.regression)


def changed_statement(old: Verified, new: Verified, strict: bool) -> Iterator[BaselineChange]:
    """The changes in what is stated and assumed, apart from what is proved."""
    before, after = old.statement, new.statement
    yield from map(stronger, stronger_uncertainty(old, new))
    yield from changed_conditions(before, after)
    yield from map(stronger, dict.fromkeys([*shorter_dead_times(old, new), *less_unmodelled(before, after)]))
    yield from map(stronger, wider_limits(old, new))
    yield from unused_parameters(old, new, strict)
    yield from _requirements(before, after, strict)
    yield from changed_bands(old, new, strict)
    yield from _weights(before, after)
    yield from _controller(old, new)
    if parts := changed_parts(old, new):
        yield BaselineChange("model", f"the model changed ({', '.join(parts)})")
    yield from _logs(old, new)


def _verdict(old: str, new: str) -> Iterator[BaselineChange]:
    if old != new:
        yield BaselineChange("verdict", f"the verdict was {old}, and is now {new}", old == "certified")


def _requirements(old: Statement, new: Statement, strict: bool) -> Iterator[BaselineChange]:
    for key in filterfalse(is_band, old.required | new.required):
        was = old.required.get(key)
        now = new.required.get(key)
        name = clipped(key, 60)
        at_least = next(iter(limited_by(key).values())).more_is_better
        relation = ">=" if at_least else "<="
        if now is None:
            yield BaselineChange("requirement", f"the requirement {name} {relation} {exact(was)} was dropped", strict)
        elif was is None:
            yield BaselineChange("requirement", f"the requirement {name} {relation} {exact(now)} is new")
        elif as_typed(was) != as_typed(now):
            is_looser = (now < was) == at_least
            how = f"{'loosened' if is_looser else 'tightened'} from {exact(was)} to {exact(now)}"
            yield BaselineChange("requirement", f"the requirement on the {name} was {how}", strict and is_looser)


def _required_signals(old: Verified, new: Verified, strict: bool) -> Iterator[BaselineChange]:
    """The signals at which a requirement that both certificates have was dropped, or is new."""
    for key in (key for key in old.statement.required if key in new.statement.required):
        was, now = held_at(old, key), held_at(new, key)
        kept = [port_now(signal, old.loop, new.loop) for signal in was]
        if dropped := [signal for signal, name in zip(was, kept) if name not in now]:
            yield BaselineChange("requirement", f"the {key} is no longer required at {named(dropped)}", strict)
        if added := [signal for signal in now if signal not in kept]:
            yield BaselineChange("requirement", f"the {key} is now also required at {named(added)}")


def _weights(old: Statement, new: Statement) -> Iterator[BaselineChange]:
    if old.has_cost != new.has_cost:
        yield BaselineChange(
            "weights", "the problem no longer has a cost" if old.has_cost else "the problem now has a cost"
        )
    elif old.has_cost and (keys := differing(old.source["cost"], new.source["cost"])):
        yield BaselineChange("weights", f"the weights changed ({', '.join(keys)})")


def _controller(old: Verified, new: Verified) -> Iterator[BaselineChange]:
    was, now = old.statement.controller, new.statement.controller
    if was != now:
        remark = ": this result is not about your controller" * (was == "given")
        yield BaselineChange("gain", f"the controller was {was}, and is now {now}{remark}", was == "given")
    if not same(before := controller_of(old), after := controller_of(new)):
        is_gain = not isinstance(before, dict) and not isinstance(after, dict)
        yield BaselineChange("gain", f"the {'gain' if is_gain else 'controller'} changed")


def _logs(old: Verified, new: Verified) -> Iterator[BaselineChange]:
    before, after = old.document["data"], new.document["data"]
    if not same(before, after):
        are_same = before and after and all(same(before.get(key), after.get(key)) for key in ("samples", "fingerprint"))
        was, now = (side.summary.samples if side.summary else 0 for side in (old, new))
        reading = "the same logs give other sums" if are_same else "the logs changed"
        if are_same and "fingerprint" not in before:  # Measured logs are known by their sums alone.
            reading = "the sums over the logs changed"
        yield BaselineChange("logs", f"{reading}: {now:,} samples, against {was:,}")
