"""The signals at which margins are taken: what each is called, which have a row, and which are held to a limit."""

from collections.abc import Sequence

from certkit.checker.kernel import Verified
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import INPUTS, OUTPUTS
from certkit.checker.rules import QUANTITIES, limited_by
from certkit.checker.rules.base import EACH
from certkit.report.text import clipped, listed

# The quantities that a signal's row has.
COLUMNS = {name: quantity for name, quantity in QUANTITIES.items() if quantity.at_signals}
# A sentence names so many signals, and counts the rest.
_MOST_NAMES = 12


def has_several_signals(st: Statement) -> bool:
    """Whether margins at the plant's inputs can differ from those at what the controller reads."""
    return st.m > 1 or st.sensor.width > 1


def of_the_one_loop(st: Statement) -> list[str]:
    """A single input, and the single signal that is read if there is one. The loop gain is the same at both."""
    return [] if st.m != 1 else st.inputs if has_several_signals(st) else [*st.inputs, *st.read]


def is_proved_at(v: Verified, signal: str, kinds: Sequence[str] = tuple(COLUMNS)) -> bool:
    """Whether one of these margins has a bound at the signal."""
    return any(f"{kind}.{signal}_{side}" in v.bounds for kind in kinds for side in ("lower", "upper"))


def with_rows(v: Verified) -> list[str]:
    """Those at which margins are required, or would be, and those at which one is proved."""
    return [signal for signal in v.loop.ports if signal in v.loop.required_signals or is_proved_at(v, signal)]


def has_one_row(v: Verified) -> bool:
    """Whether the loop is broken at its one input alone, so that its figures need no table and name no signal."""
    return v.statement.m <= 1 and with_rows(v) == v.statement.inputs


def held_at(v: Verified, requirement: str) -> list[str]:
    """The signals at which a requirement limits a margin. One on all inputs together holds at each of them too."""
    quantity = next(iter(limited_by(requirement).values()))
    if quantity.at_signals == EACH:
        return v.loop.required_signals
    if quantity.at_signals:
        return list(dict.fromkeys([*v.statement.inputs, *v.loop.required_signals]))
    return v.statement.inputs if quantity.name in ("delay", "dead_time") else []


def described(v: Verified, signal: str) -> str:
    """Such as "the input volts"."""
    read = "output" if v.statement.reads_outputs else "sensor of"
    role = {INPUTS: "input", OUTPUTS: read}.get(v.loop.ports[signal].place, "signal")
    return f"the {role} {clipped(signal, 60)}"


def named(signals: Sequence[str]) -> str:
    rest = len(signals) - _MOST_NAMES
    return listed([clipped(signal, 60) for signal in signals[:_MOST_NAMES]] + [f"{rest} more"] * (rest > 0))
