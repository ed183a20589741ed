"""The short spelling of large matrices. It is only text: `unpacked` writes it out before anything is read."""

import re
from typing import Any

from certkit.checker.core.fields import MAX_VALUES
from certkit.checker.errors import limit, require

SECTIONS = ("problem", "claims")
DENOMINATORS = {str(power): f"/{2**power}" for power in range(1, 100)}
_BINARY = re.compile(r"p-([1-9][0-9]?)(?= |\Z)")


def unpacked(document: dict[str, Any]) -> dict[str, Any]:
    """The certificate with a list of rows for each packed matrix. What was given stays as it is."""
    result, entries = dict(document), 0
    waiting: list[tuple[Any, Any]] = [(result, name) for name in SECTIONS]
    while waiting:
        container, key = waiting.pop()
        value = container[key]
        if isinstance(value, dict) and (form := _form(value)):
            lines = value[form]
            require(all(isinstance(line, str) for line in lines), f"{form}: each row must be one string")
            entries += sum(line.count(" ") + 1 for line in lines) * (2 if form == "triangle" else 1)
            limit(entries, MAX_VALUES, "the number of entries in packed matrices")
            rows = [_entries(line) for line in lines]
            container[key] = _mirrored(rows) if form == "triangle" else rows
        elif isinstance(value, dict):
            container[key] = value = dict(value)
            waiting += [(value, name) for name in value]
        elif isinstance(value, list) and value and isinstance(value[0], list | dict):
            container[key] = value = list(value)
            waiting += [(value, i) for i in range(len(value))]
    return result


def _form(value: dict[str, Any]) -> str | None:
    return next((form for form in ("rows", "triangle") if len(value) == 1 and isinstance(value.get(form), list)), None)


def _entries(line: str) -> list[str]:
    pieces = _BINARY.split(line)
    pieces[1::2] = [DENOMINATORS[power] for power in pieces[1::2]]
    return "".join(pieces).split(" ")


def _mirrored(rows: list[list[str]]) -> list[list[str]]:
    require(all(len(row) == i for i, row in enumerate(rows, 1)), "triangle: row i must have i entries")
    return [row + [below[i] for below in rows[i + 1 :]] for i, row in enumerate(rows)]
