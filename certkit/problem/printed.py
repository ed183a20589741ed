"""Floats from Python that stand for the decimals which they print as.

Equations and the sample time are in decimals. A number that meets them has to be one too: as a binary float, a dead
time of 0.1 would be longer than a sample of 0.1, and a required peak of 0.3 below a limit of 0.3.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

_KEYS = {
    "model": ("dead_time", "unmodelled"),
    "controller": ("prewarp",),
    "require": ("dead_time_margin", "loop_gain"),
}
_SECTIONS = ("scenarios", "tune")
# No valid value lies deeper than the limit of a scenario's peak, and a list that holds itself has no end.
_MOST_DEPTH = 6


def with_printed_floats(tables: dict[str, Any]) -> dict[str, Any]:
    """The tables with decimals in those keys. Parameters are among them only where they can meet such a number."""

    def has(section: str, key: str) -> bool:
        return isinstance(tables.get(section), Mapping) and tables[section].get(key) is not None

    found = dict(tables)
    for section, keys in _KEYS.items():
        if given := {key: _printed(tables[section][key]) for key in keys if has(section, key)}:
            found[section] = {**tables[section], **given}
    has_scenarios = isinstance(tables.get("scenarios"), Mapping) and bool(tables["scenarios"])
    meets_decimals = has("model", "equations") or has("controller", "equations") or has("model", "dead_time")
    sections = [*_SECTIONS, *["parameters"] * (meets_decimals or has_scenarios)]
    return found | {section: _printed(tables[section]) for section in sections if section in tables}


def _printed(value: Any, depth: int = 0) -> Any:
    if isinstance(value, float | np.floating):
        return Decimal(str(value))
    if depth < _MOST_DEPTH and isinstance(value, Mapping):
        return {key: _printed(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim < 2:
        return _printed(list(value) if value.ndim else value[()], depth)
    if depth < _MOST_DEPTH and isinstance(value, list | tuple):
        return [_printed(item, depth + 1) for item in value]
    return value
