"""Text into rows of cells, with one grammar of quotes wherever the text is cut."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.logs.heading import Record
from certkit.formats.logs.stream import MAX_LINE_BYTES
from certkit.formats.messages import reading
from certkit.formats.notation import COMMENT_MARKS


class Quoting:
    """A quote opens a cell only at its start. A comment is one line, whatever quotes it has."""

    def __init__(self, delimiter: str) -> None:
        mark = re.escape(delimiter)

        def row(inside: str) -> str:
            cell = rf'(?: *+"(?:{inside}++|"")*+"|(?! *+"))[^{mark}\n]*+'
            return rf"{cell}(?:{mark}{cell})*+"

        comment = rf"(?:{'|'.join(COMMENT_MARKS)})[^\n]*+"
        one_line, any_row = row(r'[^"\n]'), row('[^"]')
        self.closed_line = re.compile(one_line)
        self.row = re.compile(any_row)
        self.single_lines, self.whole_rows = (
            re.compile(rf'(?:[^"\n]*+\n|{comment}\n|{pattern}\n)*+'.encode()) for pattern in (one_line, any_row)
        )
        self.overrun = re.compile(rf'(?:^|{mark}) *+"(?:[^"\n]++|"")*+\n(?:[^"]++|"")*+"(?! *(?:{mark}|$))')


quoting_for = cache(Quoting)


def has_single_lines(block: bytes, delimiter: str) -> bool:
    """Whether each line of the block is a row, with no quote left open."""
    if b'"' not in block:
        return True
    text = np.frombuffer(b"\n" + block, np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    # The usual case, much faster than the grammar: quotes pair up within lines, and each pair starts a cell.
    are_paired = len(quotes) % 2 == 0 and not (np.searchsorted(quotes, np.flatnonzero(text == ord("\n"))) & 1).any()
    if are_paired and np.isin(text[quotes[::2] - 1], list(b'\n"' + delimiter.encode())).all():
        return True
    return quoting_for(delimiter).single_lines.fullmatch(block.removesuffix(b"\n") + b"\n") is not None


def tidied(text: Iterable[bytes], delimiter: str) -> Iterator[bytes]:
    """Blocks that do not end inside a quoted cell. Where spaces separate the cells, one does."""
    whole_rows = quoting_for(delimiter).whole_rows
    held = b""
    for block in text:
        if delimiter == " ":
            block = block.replace(b"\t", b" ")
            while b"  " in block:
                block = block.replace(b"  ", b" ")
            block = block.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
        block = held + block
        is_open = not (has_single_lines(block, delimiter) or whole_rows.fullmatch(block))
        held = block if is_open and len(block) < MAX_LINE_BYTES else b""
        if not held:
            yield block
    if held:
        yield held


def records(block: bytes, delimiter: str, first_line: int, lenient: bool = False) -> Iterator[Record]:
    """The block's rows of cells, each with the line where it starts. If `lenient`, a stray quote is passed over."""
    text = block.decode("utf-8", "surrogateescape").removesuffix("\n")
    lines = text.split("\n")
    if '"' not in text:
        yield from enumerate((line.split(delimiter) for line in lines), first_line)
        return
    quoting = quoting_for(delimiter)
    done = 0
    start = 0
    while done < len(lines):
        row = lines[done]
        if '"' not in row:
            cells = row.split(delimiter)
        elif quoting.closed_line.fullmatch(row):
            cells = _cells(row, delimiter)
        elif row.startswith(COMMENT_MARKS):
            cells = row.replace('"', "'").split(delimiter)
        else:
            whole = match[0] if (match := quoting.row.match(text, start)) else ""
            cells = _cells(whole, delimiter)
            below = whole.split("\n")[1:]
            end = start + len(whole)
            is_sound = cells and below and text[end : end + 1] in ("", "\n") and not quoting.overrun.search(whole)
            if is_sound and (lenient or all(line.count(delimiter) < max(1, len(cells) - 1) for line in below)):
                row = whole
            elif lenient:
                cells = row.split(delimiter)
            else:
                raise InputError(
                    f"line {first_line + done}: a quote opens a cell that swallows the rows below; "
                    "close or remove the quote"
                )
        yield first_line + done, cells
        done = done + 1 + row.count("\n")
        start = start + len(row) + 1


def _cells(row: str, delimiter: str) -> list[str]:
    with reading("CSV"):
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True), [])
