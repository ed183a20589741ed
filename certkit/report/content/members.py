"""Which member of the family a bound is about, and where in the loop it goes wrong."""

import math
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from certkit.checker.core.parametric import Parametric, zeros
from certkit.checker.core.rationals import number
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Verified
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model, with_moments
from certkit.checker.loop.replays import Replays
from certkit.report.content.bounds import key_of, source, split
from certkit.report.content.controller import law_of
from certkit.report.content.kinds import wording
from certkit.report.content.provenance import Provenance
from certkit.report.content.seconds import frequency_unit
from certkit.report.content.signals import described
from certkit.report.numbers import exact, nearest, rough
from certkit.report.text import clipped

_MOST_ENTRIES = 12


def is_family(verified: Verified) -> bool:
    """Whether the bounds are on the worst of many loops, and not on one."""
    has_range = any(lower < upper for lower, upper in verified.loop.box)
    return has_range or bool(wording(verified).ranges or verified.statement.unmodelled)


def claim_of(verified: Verified, key: str) -> dict[str, Any]:
    return verified.theorems[source(verified, key)].claim


def point_of(verified: Verified, at: dict[str, Any]) -> list[fmpq]:
    """The point of the box that a claim names, and the middle along each axis that it does not."""
    named = [number(x) for x in [*at.get("parameters", []), *(x for row in at.get("gain", []) for x in row)]]
    return named + [(lower + upper) / 2 for lower, upper in verified.loop.box[len(named) :]]


def ranged(verified: Verified, point: Sequence[fmpq]) -> str:
    """The values of those parameters that have a range, as "mass = 2, drag = 1"."""
    st = verified.statement
    named = zip(st.reader.names, point, st.box)
    return ", ".join(f"{clipped(name, 40)} = {exact(x)}" for name, x, (lower, upper) in named if lower < upper)


def at_the_middle(verified: Verified) -> str:
    """The words for the loop that is drawn where no bound names one; empty if no parameter has a range."""
    return " at the middle of the parameter box" * any(lower < upper for lower, upper in verified.statement.box)


def where(verified: Verified, key: str) -> str:
    """The member that a bound is proved on, as words to end a clause with; empty for a single loop, or for all."""
    at, parts = claim_of(verified, key).get("at", {}), []
    if values := ranged(verified, [number(x) for x in at.get("parameters", [])]):
        parts.append(f"at {values}")
    if "gain" in at:
        law = law_of(verified)
        parts.append(f"with a gain within the tolerance ({_inline('K =', at['gain'], '-' in law)}, for {law})")
    if at.get("mean"):
        mean = _inline("mean", [at["mean"]])
        covariance = _inline("covariance", at["covariance"])
        if any(number(x) != 0 for row in at["covariance"] for x in row):
            parts.append(f"under a noise within the bound ({mean}, {covariance})")
        else:
            parts.append(f"under a constant noise within the bound ({_inline('w =', [at['mean']])})")
    return "".join(f" {part}" for part in parts)


def mean_model(verified: Verified, setting: Setting) -> Model:
    """The mean of a stated plant, without its noise."""
    st = verified.statement
    return with_moments(st.noise.bare_model(setting), st.over(setting).mean, zeros(0, 0))._replace(modes=[])


def order_of(verified: Verified) -> float:
    """About the number of states of the whole loop. An analogue dead time has no finite number."""
    st, loop = verified.statement, verified.loop
    if loop.has_dead_time and st.is_analogue:
        return math.inf
    order = st.n + loop.controller.order + sum(side.width * side.delay for side in st.channels)
    if not st.has_dead_time:
        return order
    try:
        corners = [Setting([Parametric.of(x) for x in corner], set()) for corner in list(zip(*st.box)) or [()]]
        return order + max(len(Replays(st, corner).states) for corner in corners)
    except (InputError, Rejected):
        return math.inf


def signal_of(verified: Verified, key: str) -> str | None:
    """The one signal at which a bound on a margin is proved; None if it is about all inputs, a link or no margin."""
    theorem = verified.theorems[source(verified, key)]
    inputs = verified.statement.inputs
    if theorem.rule.quantity.group != "margins" or "side" in theorem.claim:
        return None
    return theorem.claim.get("signal", inputs[0] if len(inputs) == 1 else None)


def channel(verified: Verified, key: str) -> str:
    """The signal or the link at which the bad side of a margin is proved, as words to end a clause with."""
    theorem = verified.theorems[source(verified, key)]
    if "side" in theorem.claim:
        return f" on the {theorem.claim['side']} link"
    if (signal := signal_of(verified, key)) in verified.loop.ports:
        return f" on {described(verified, signal or '')}"
    return " on all inputs together" * (theorem.rule.quantity.group == "margins")


def frequency(verified: Verified, provenance: Provenance, key: str) -> str:
    """The frequency at which the search found the bad side of a margin. Nothing checks it."""
    st = verified.statement
    name, side = split(key)
    # `certkit/2` noted it under the margin's name alone.
    keys = [verified.sources.get(key, key), key, key_of(name.partition(".")[0], side)]
    found = next((provenance.frequencies[key] for key in keys if key in provenance.frequencies), None)
    if found is None:
        return ""
    cycles = found / math.tau * (nearest(1 / st.dt) if st.dt else 1)
    return f"{rough(cycles)} {frequency_unit(st)}"


def _inline(name: str, rows: list[list[Any]], negated: bool = False) -> str:
    if sum(map(len, rows)) > _MOST_ENTRIES:
        return f"{name.removesuffix(' =')} as in the certificate"
    sign = -1 if negated else 1
    return f"{name} [{'; '.join(' '.join(exact(sign * number(x)) for x in row) for row in rows)}]"
