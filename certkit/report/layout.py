"""The text of a certificate file: ASCII JSON with one matrix row a line, so that a change shows well in a diff."""

import json
import re
from collections.abc import Iterator
from typing import Any

from certkit.checker.core.packed import DENOMINATORS, SECTIONS
from certkit.checker.legacy import first_format

# Deeper than this, a subdivision's witnesses move no further to the right.
_MOST_INDENT = 12
# The matrices of a plant with more states than this are packed, if they have more rows than this.
MOST_PLAIN_ROWS = 50
_NUMBERS = re.compile(r"[-0-9][-0-9./e]*+(?: [-0-9][-0-9./e]*+)*+")
_DENOMINATOR = re.compile(r"(/[0-9]++)(?= |\Z)")
_POWERS = {denominator: f"p-{power}" for power, denominator in DENOMINATORS.items() if len(denominator) > 4}


def certificate_text(document: dict[str, Any]) -> Iterator[str]:
    """The pieces of the file. A provenance that JSON cannot hold is left empty; it is no evidence."""
    try:
        provenance = json.dumps(document["provenance"], indent=1, allow_nan=False).replace("\n", "\n ")
    except (TypeError, ValueError, RecursionError):
        provenance = "{}"
    may_pack = document["format"] != first_format.FORMAT and len(document["problem"]["states"]) > MOST_PLAIN_ROWS
    yield "{"
    for name, value in document.items():
        if name != "provenance":
            yield f'\n "{name}": '
            yield from _pieces(value, 1, may_pack and name in SECTIONS)
            yield ","
    yield f'\n "provenance": {provenance}\n}}\n'


def _packed(value: Any) -> dict[str, list[str]] | None:
    """The short spelling of a large matrix of numbers. The checker writes it out to the very same strings."""
    if not (isinstance(value, list) and len(value) > MOST_PLAIN_ROWS):
        return None
    if not all(isinstance(row, list) and set(map(type, row)) == {str} for row in value):
        return None
    is_square = all(len(row) == len(value) for row in value)
    is_symmetric = is_square and all(tuple(row) == column for row, column in zip(value, zip(*value)))
    lines = []
    for i, row in enumerate(value, 1):
        kept = row[:i] if is_symmetric else row
        line = " ".join(kept)
        if line.count(" ") >= len(kept) or not _NUMBERS.fullmatch(line):
            return None
        pieces = _DENOMINATOR.split(line)
        pieces[1::2] = [_POWERS.get(denominator, denominator) for denominator in pieces[1::2]]
        lines.append("".join(pieces))
    return {"triangle" if is_symmetric else "rows": lines}


def _pieces(value: Any, depth: int, may_pack: bool) -> Iterator[str]:
    indent = "\n" + " " * min(depth, _MOST_INDENT)
    if may_pack and (packed := _packed(value)):
        ((form, lines),) = packed.items()
        yield f'{{"{form}": ['
        yield from (f'{"," * (i > 0)}{indent} "{line}"' for i, line in enumerate(lines))
        yield indent + "]}"
        return
    if value and isinstance(value, dict):
        brackets = "{}"
        entries = [(f"{json.dumps(name)}: ", entry) for name, entry in value.items()]
    elif value and isinstance(value, list) and isinstance(value[0], list | dict):
        brackets = "[]"
        entries = [("", entry) for entry in value]
    else:
        yield json.dumps(value)
        return
    for i, (label, entry) in enumerate(entries):
        yield f"{',' if i else brackets[0]}{indent} {label}"
        yield from _pieces(entry, depth + 1, may_pack)
    yield indent + brackets[1]
