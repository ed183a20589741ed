"""How a text table is written: its separator, its header and its decimal mark."""

from collections.abc import Iterator
from pathlib import Path

from certkit.formats.logs.header import MissingColumn, Wanted
from certkit.formats.logs.heading import HEAD_ROWS, Heading, Record, find_heading, has_data
from certkit.formats.logs.quoting import records, tidied
from certkit.formats.logs.stream import blocks
from certkit.formats.notation import COMMENT_MARKS, Notation, detect_mark

DELIMITERS = ";\t,| "


def sniff(path: Path, wanted: Wanted) -> tuple[str, Heading, Notation]:
    """The separator under which the wanted names stand above numbers, with that heading and the decimal mark."""
    head = _head(path, wanted.options.encoding)
    failure, without_data = None, None
    for delimiter in DELIMITERS:
        if delimiter != DELIMITERS[0] and delimiter.encode() not in head:
            continue
        rows = list(records(b"".join(tidied([head], delimiter)), delimiter, 1, lenient=True))
        try:
            heading = find_heading([_spaced(row) for row in rows] if delimiter == " " else rows, wanted, "line")
        except MissingColumn as error:
            if failure is None or (error.likeness > failure.likeness and (delimiter != " " or error.found)):
                failure = error
            continue
        if has_data(heading):
            return delimiter, heading, _notation(path, wanted, delimiter, heading, b'"' in head)
        without_data = without_data or (delimiter, heading, Notation(wanted.options.decimal))
    if without_data:
        return without_data
    raise failure or MissingColumn("it is empty")


def _head(path: Path, encoding: str | None) -> bytes:
    pieces, lines, size = [], 0, 0
    for block in blocks(path, encoding, size=2**16):
        pieces.append(block)
        lines = lines + block.count(b"\n")
        size = size + len(block)
        if lines > HEAD_ROWS or size > 2**21:
            break
    return b"\n".join(b"".join(pieces).split(b"\n", HEAD_ROWS)[:HEAD_ROWS])


def _spaced(record: Record) -> Record:
    """Where spaces separate, a comment's mark and a unit in brackets are not cells of their own."""
    line, cells = record
    joined: list[str] = []
    for cell in cells:
        is_unit = cell.startswith(("[", "(", "{")) and joined and joined[-1][-1:] not in ("]", ")", "}")
        in_unit = joined and sum(map(joined[-1].count, "[({")) > sum(map(joined[-1].count, "])}"))
        if is_unit or in_unit or (len(joined) == 1 and joined[0] in COMMENT_MARKS):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return line, joined


def _notation(path: Path, wanted: Wanted, delimiter: str, heading: Heading, quotes: bool) -> Notation:
    if wanted.options.decimal:
        return Notation(wanted.options.decimal, stated=True)
    if delimiter == "," and not quotes:
        return Notation(".")
    places = [*heading.layout.values, *heading.layout.clocks[:1]]

    def cells() -> Iterator[tuple[str, str]]:
        line = 1
        for block in tidied(blocks(path, wanted.options.encoding, size=2**16), delimiter):
            if b"." in block or b"," in block:
                for number, row in records(block, delimiter, line, lenient=True):
                    if number >= heading.sample[0][0] and row and not row[0].startswith(COMMENT_MARKS):
                        yield from ((f"line {number}", row[place]) for place in places if place < len(row))
            line += block.count(b"\n")

    return Notation(detect_mark(cells(), delimiter) or ".")
