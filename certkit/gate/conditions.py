"""The conditions that a loop works under: its time base, sensors, links and parameters, and when they got easier."""

from collections.abc import Iterator

from flint import fmpq

from certkit.checker.loop.channels import Channel
from certkit.checker.loop.statement import Statement
from certkit.gate.seconds import inputs_are_as_late
from certkit.gate.standard import BaselineChange
from certkit.gate.statements import fell, places
from certkit.report.numbers import as_typed, exact
from certkit.report.text import clipped


def stronger(text: str) -> BaselineChange:
    return BaselineChange("assumption", f"stronger assumption: {text}", True)


def changed_conditions(old: Statement, new: Statement) -> Iterator[BaselineChange]:
    yield from _time_base(old, new)
    yield from _feedback(old, new)
    for before, after, names in zip(old.channels, new.channels, ((old.read, new.read), (old.inputs, new.inputs))):
        if not (before.delay and before.side == "actuator" and inputs_are_as_late(old, new)):
            yield from map(stronger, _shorter_delay(before, after, old.dt, new.dt))
        yield from map(stronger, _fewer_losses(before, after))
        yield from map(stronger, _less_noise(before, after, *names))
    yield from map(stronger, fell("the tolerance on the gain", old.tolerance, new.tolerance))
    yield from map(stronger, _smaller_box(old, new))


def _time_base(old: Statement, new: Statement) -> Iterator[BaselineChange]:
    def described(st: Statement) -> str:
        if st.is_analogue:
            return "analogue"
        every = "" if st.dt is None else f", sampled every {exact(st.dt)} s"
        return f"digital with a {'continuous' if st.is_continuous else 'discrete'} plant{every}"

    if (old.is_continuous, old.is_analogue) != (new.is_continuous, new.is_analogue):
        text = f"the loop was {described(old)}, and is now {described(new)}"
        yield stronger(text) if new.is_analogue else BaselineChange("model", text)
    if old.dt is not None and new.dt is not None:
        yield from map(stronger, fell("the sample time", old.dt, new.dt, " s"))
        if new.dt > old.dt:
            yield BaselineChange("model", f"the sample time rose from {exact(old.dt)} s to {exact(new.dt)} s")


def _feedback(old: Statement, new: Statement) -> Iterator[BaselineChange]:
    def described(st: Statement) -> str:
        return clipped(", ".join(st.outputs), 80) if st.reads_outputs else "the whole state"

    if described(old) != described(new):
        text = f"the controller read {described(old)}, and now reads {described(new)}"
        saw_a_part = old.reads_outputs and len(old.outputs) < old.n
        sees_more = not new.reads_outputs or len(new.outputs) > len(old.outputs)
        yield stronger(text) if saw_a_part and sees_more else BaselineChange("model", text)


def _shorter_delay(old: Channel, new: Channel, old_dt: fmpq | None, new_dt: fmpq | None) -> Iterator[str]:
    if old_dt is not None and new_dt is not None and old_dt != new_dt:
        yield from fell(f"the {old.side}'s delay", old.delay * old_dt, new.delay * new_dt, " s")
    else:
        yield from fell(f"the {old.side}'s delay in samples", fmpq(old.delay), fmpq(new.delay))


def _fewer_losses(old: Channel, new: Channel) -> Iterator[str]:
    yield from fell(f"the {old.side}'s share of lost packets", old.loss or fmpq(0), new.loss or fmpq(0))
    if old.loss and new.loss and (old.burst or new.burst):
        # Independent losses come in runs too, of this mean length.
        before, after = (side.burst or 1 / (1 - side.loss) for side in (old, new))
        yield from fell(f"the mean length of the {old.side}'s bursts", before, after)


def _less_noise(old: Channel, new: Channel, old_names: list[str], new_names: list[str]) -> Iterator[str]:
    now_at = places(old_names, new_names)
    for key in ("gain_variance", "noise_rms"):
        before, after = getattr(old, key), getattr(new, key)
        for name, size, place in zip(old_names, before, now_at):
            if place is not None:
                yield from fell(f"the {old.side}'s {key} on {clipped(name, 40)}", size, after[place])
        if all(place is None for place in now_at):
            yield from fell(f"the {old.side}'s largest {key}", max([fmpq(0), *before]), max([fmpq(0), *after]))


def _intervals(st: Statement) -> dict[str, tuple[fmpq, fmpq]]:
    return {name: (as_typed(lower), as_typed(upper)) for name, (lower, upper) in zip(st.reader.names, st.box)}


def _smaller_box(old: Statement, new: Statement) -> Iterator[str]:
    intervals = _intervals(new)
    for name, (lower, upper) in _intervals(old).items():
        was = f"[{exact(lower)}, {exact(upper)}]"
        if name not in intervals:
            if lower < upper:
                yield f"the parameter {name} in {was} was dropped"
        elif intervals[name][0] > lower or intervals[name][1] < upper:
            yield f"the parameter {name} is in [{', '.join(map(exact, intervals[name]))}], which does not cover {was}"
