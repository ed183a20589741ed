"""The [tune] section: numbers of the user's own controller that certkit is to choose."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.expressions import NAME
from certkit.checker.core.rationals import text
from certkit.checker.equations.meaning import RESERVED
from certkit.checker.errors import InputError, limit
from certkit.formats.messages import listed, shown
from certkit.numerics.rational import shortest_decimal
from certkit.problem.schema import ControllerSection, Document
from certkit.problem.sections.clock import Clock
from certkit.problem.sections.controller import Gain, read_controller, read_law
from certkit.problem.sections.model import MAX_NAME
from certkit.problem.sections.seconds import prewarped
from certkit.problem.values.entries import scalar
from certkit.problem.values.formulas import is_symbolic
from certkit.problem.values.matrices import MatrixReader

# A search without slopes loses its way among more.
MAX_TUNED = 12
Values = Mapping[str, fmpq]
Ranges = dict[str, tuple[fmpq, fmpq]]
_ENTRIES = ("K", "pid", "num", "den", "A", "B", "C", "D", "equations")
# A comment, or a name that is no part of a number such as 1e5.
_WORD = re.compile(rf"#[^\n]*|(?<![\w.]){NAME.pattern}")


class Tuning(NamedTuple):
    """The ranges, and all that it takes to read the controller with numbers in place of their names."""

    ranges: Ranges
    controller: ControllerSection
    plant: dict[str, Any]
    clock: Clock
    reader: MatrixReader

    def gain(self, values: Values) -> Gain:
        section = written_in(self.controller, values)
        return prewarped(
            read_controller(section, read_law(section), self.plant, self.clock, self.reader), section, self.clock
        )


def read_ranges(document: Document) -> Ranges:
    """Sorted by name: the order of a table's keys means nothing."""
    limit(len(document.tune), MAX_TUNED, "tune: the number of names")
    model, ranges = document.model, Ranges()
    roles = {"a parameter": document.parameters, "an outside signal": document.signals}
    roles |= {
        "a signal of the plant": dict.fromkeys([*(model.inputs or ()), *(model.outputs or ()), *(model.states or ())])
    }
    if document.controller.equations is not None:
        lines = re.findall(rf"^\s*({NAME.pattern})\s*'?\s*=", document.controller.equations, re.M)
        roles |= {"reserved in equations": dict.fromkeys(RESERVED), "defined by a line": dict.fromkeys(lines)}
    for name, ends in document.tune.items():
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise InputError(f"tune: {shown(name)} cannot be a name; use ASCII letters, digits and _")
        limit(len(name), MAX_NAME, "tune: the length of a name")
        where = f"tune.{name}"
        if role := next((role for role, names in roles.items() if name in names), None):
            raise InputError(f"{where}: the name is also {role}; keep one of the two, or rename it")
        if not (isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1) or len(ends) != 2:
            raise InputError(
                f"{where}: expected [lowest, highest], not {shown(ends)}; write a chosen number into the controller"
            )
        low, high = (scalar(end, where) for end in ends)
        if low >= high:
            raise InputError(
                f"{where}: the lower end is not below the upper end; give the range to search, lowest first"
            )
        if not fmpq(1, 10**100) < high - low <= 2 * max(-low, high) < 10**100:
            raise InputError(f"{where}: the range is beyond 1e-100 to 1e100; choose other units")
        ranges[name] = low, high
    if ranges:
        _check_uses(document, ranges)
    return {name: ranges[name] for name in sorted(ranges)}


def typical(ranges: Ranges) -> dict[str, fmpq]:
    """Values with which to read the problem. They are off the middle, which is often 0 and would drop a term."""
    return {
        name: shortest_decimal(low + (high - low) * fmpq(61, 100), low + (high - low) * fmpq(62, 100)) or high
        for name, (low, high) in ranges.items()
    }


def written_in(controller: ControllerSection, values: Values) -> ControllerSection:
    def numeral(name: str) -> str:
        word = text(values[name])
        return f"({word})" if values[name] < 0 or "/" in word else word

    def replaced(words: str) -> str:
        if words.strip() in values:
            return text(values[words.strip()])
        return _WORD.sub(lambda word: numeral(word[0]) if word[0] in values else word[0], words)

    entries = {key: _mapped(getattr(controller, key), replaced) for key in _ENTRIES if values}
    return controller.model_copy(update=entries)


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    """With each text changed. The name of a matrix file is none."""
    if isinstance(value, str):
        return change(value)
    if isinstance(value, Mapping):
        return value if "file" in value else {key: _mapped(item, change) for key, item in value.items()}
    if is_symbolic(value) and value.free_symbols:
        return _mapped(value.tolist() if hasattr(value, "tolist") else str(value), change)
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return _mapped(value.tolist(), change)
    return [_mapped(item, change) for item in value] if isinstance(value, list | tuple) else value


def _names_in(value: Any, among: Collection[str]) -> list[str]:
    found: set[str] = set()

    def note(words: str) -> str:
        found.update(word[0] for word in _WORD.finditer(words))
        return words

    _mapped(value, note)
    return [name for name in among if name in found]


def _check_uses(document: Document, ranges: Ranges) -> None:
    plant = [getattr(document.model, key, None) for key in (*_ENTRIES, "modes", "dead_time", "unmodelled")]
    if shared := _names_in(plant, ranges):
        raise InputError(
            f"tune: the plant has {listed(shared)}, and only the controller's numbers are chosen; "
            "an uncertain number of the plant belongs under [parameters]"
        )
    used = _names_in([getattr(document.controller, key) for key in _ENTRIES], ranges)
    if idle := [name for name in ranges if name not in used]:
        raise InputError(
            f"tune: the controller does not read {listed(idle)}; write the name where its number stands, as in "
            f'pid = {{ kp = "{idle[0]}" }}, or remove it'
        )
