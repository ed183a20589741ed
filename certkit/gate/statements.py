"""Lining up what two certificates state."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from flint import fmpq

from certkit.checker.core.rationals import NUMBER, number
from certkit.checker.equations.syntax import has_same_meaning
from certkit.checker.kernel import Verified
from certkit.checker.legacy import first_format
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement
from certkit.report.numbers import as_typed, exact

# Of more parameters than this, only the lowest and the highest corner are tried.
_MOST_AXES = 6
_NOT_THE_MODEL = ("title", "labels", "require", "cost", "controller", "signals", "scenarios")
_LABELS = {"tolerance": "gain tolerance", "output": "C or D", "transfer": "num or den", "dead_time": "dead time"}


def same(old: Any, new: Any) -> bool:
    """Equal, however the numbers are spelt."""
    if old == new:
        return True
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and not differing(old, new)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(same, old, new))
    return all(isinstance(word, str) and NUMBER.fullmatch(word) for word in (old, new)) and number(old) == number(new)


def differing(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    pairs = {key: (old.get(key), new.get(key)) for key in old | new}
    return [key for key, pair in pairs.items() if not (same(*pair) or has_same_meaning(key, *pair))]


def corners(st: Statement) -> list[tuple[fmpq, ...]]:
    return list(dict.fromkeys(product(*st.box) if len(st.box) <= _MOST_AXES else zip(*st.box)))


def controller_of(verified: Verified) -> Any:
    """The rows of the gain, or the `controller` object."""
    return verified.document.get("controller", verified.document["gain"])


def is_first_format(verified: Verified) -> bool:
    return bool(verified.document["format"] == first_format.FORMAT)


def changed_parts(old: Verified, new: Verified) -> list[str]:
    """The parts of the model that differ. What the baseline's format could not state is not among them."""
    before, after = old.statement.source, new.statement.source
    left_out = _NOT_THE_MODEL + first_format.IDLE_FIELDS * (is_first_format(old) and new.statement.is_direct)
    parts = []
    for key in differing(before, after):
        if key in ("noise", "sensor", "actuator") and key in before and key in after:
            shared = before[key].keys() & after[key].keys()
            parts += [f"{key} {part}" for part in differing(before[key], after[key]) if part in shared]
        elif key not in left_out:
            parts.append(_LABELS.get(key, key))
    return parts


def is_same_loop(old: Verified, new: Verified) -> bool:
    """Whether both are about one plant, controller and log, so that what either proves holds for the other."""
    return (
        not changed_parts(old, new)
        and same(controller_of(old), controller_of(new))
        and same(_summary(old), _summary(new))
    )


def _summary(verified: Verified) -> Any:
    """The `data` section without the warnings of a measured log, on which no claim rests."""
    data = verified.document["data"]
    return data and {key: value for key, value in data.items() if key not in ("caveats", "doubts")}


def places(old: Sequence[str], new: Sequence[str]) -> list[int | None]:
    """Where each of the old signals is now: under its name, or in its place if it was only renamed."""
    if list(old) == list(new):
        return list(range(len(old)))
    return [
        new.index(name) if name in new else i if len(old) == len(new) and new[i] not in old else None
        for i, name in enumerate(old)
    ]


def port_now(signal: str, old: Loop, new: Loop) -> str | None:
    """What the new loop calls a signal at which the old one can be broken. None if it is gone."""
    if signal in new.ports:
        return signal
    place = old.ports[signal].place
    before, after = ([name for name, port in loop.ports.items() if port.place == place] for loop in (old, new))
    index = places(before, after)[before.index(signal)]
    return None if index is None else after[index]


def fell(what: str, old: fmpq, new: fmpq, unit: str = "") -> Iterator[str]:
    """A float and the decimal that it was typed as count as one number."""
    if as_typed(new) < as_typed(old):
        yield f"{what} fell from {exact(old)}{unit} to {exact(new)}{unit}"
