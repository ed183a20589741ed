"""The text of a certificate file: ASCII JSON with one matrix row a line, so that a change shows well in a diff."""

import json
from collections.abc import Iterator
from typing import Any

# Deeper than this, a subdivision's witnesses move no further to the right.
_MOST_INDENT = 12


def certificate_text(document: dict[str, Any]) -> Iterator[str]:
    """The pieces of the file. A provenance that JSON cannot hold is left empty; it is no evidence."""
    try:
        provenance = json.dumps(document["provenance"], indent=1, allow_nan=False).replace("\n", "\n ")
    except (TypeError, ValueError, RecursionError):
        provenance = "{}"
    yield "{"
    for name, value in document.items():
        if name != "provenance":
            yield f'\n "{name}": '
            yield from _pieces(value, 1)
            yield ","
    yield f'\n "provenance": {provenance}\n}}\n'


def _pieces(value: Any, depth: int) -> Iterator[str]:
    if value and isinstance(value, dict):
        brackets, entries = "{}", [(f"{json.dumps(name)}: ", entry) for name, entry in value.items()]
    elif value and isinstance(value, list) and isinstance(value[0], list | dict):
        brackets, entries = "[]", [("", entry) for entry in value]
    else:
        yield json.dumps(value)
        return
    indent = "\n" + " " * min(depth, _MOST_INDENT)
    for i, (label, entry) in enumerate(entries):
        yield f"{',' if i else brackets[0]}{indent} {label}"
        yield from _pieces(entry, depth + 1)
    yield indent + brackets[1]
