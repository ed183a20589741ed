"""What counts as a stronger assumption about a plant that is fitted to a measured log."""

from collections.abc import Iterator

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.gate.statements import fell, places
from certkit.report.text import clipped


def stronger_fit(old: Verified, new: Verified) -> Iterator[str]:
    """A larger misfit or a wider range of delays assumes less. Other orders or smoothing give sets with no order."""
    before, after = old.statement.noise, new.statement.noise
    if after.kind != before.kind:
        yield "the plant was fitted to a log, and is now stated"
        return
    yield from fell("the misfit", before.misfit, after.misfit)
    was, now = before.orders, after.orders
    if now.delays[0] > was.delays[0] or now.delays[-1] < was.delays[-1]:
        ranges = (f"[{orders.delays[0]}, {orders.delays[-1]}]" for orders in (was, now))
        yield "the range of delays no longer covers {}, and is {}".format(*ranges)
    changes = {"na": (was.na, now.na), "nb": (was.nb, now.nb), "the smoothing": (before.smoothing, after.smoothing)}
    for name, (first, second) in changes.items():
        if first != second:
            yield f"{name} changed from {first} to {second}, so the new set of plants need not cover the old one"
    yield from _more_cleaning(old, new)
    if old.summary.rival_delay is None and new.summary.rival_delay is not None and new.is_stable:
        yield f"the verdict now rests on the range of delays, since a delay of {new.summary.rival_delay} also fits"


def _more_cleaning(old: Verified, new: Verified) -> Iterator[str]:
    """Cleaning that is new comes with a listed assumption, which the gate reports as such."""
    before = old.statement.noise.cleaning
    after = new.statement.noise.cleaning
    if before.drift and after.drift:
        yield from fell("the width of the drift's average", fmpq(before.drift), fmpq(after.drift), " rows")
    names, were = (v.statement.outputs + v.statement.inputs for v in (new, old))
    for i, (name, place) in enumerate(zip(names, places(names, were))):
        if before.spikes and after.spikes and (limit := after.spikes[i]) is not None:
            if place is None or (was := before.spikes[place]) is None:
                yield f"spikes of {clipped(name, 40)} are now left out"
            else:
                yield from fell(f"the limit for spikes of {clipped(name, 40)}", was, limit)
        if before.rest and after.rest and place is not None and before.rest[place] != after.rest[i]:
            yield f"another value at rest is assumed for {clipped(name, 40)}"
