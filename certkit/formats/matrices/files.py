"""A matrix from a file of its own: .mat, .npy, .npz or delimited text."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certkit.checker.core.expressions import NAME
from certkit.checker.errors import InputError, limit
from certkit.formats.arrays.stored import ARRAY_KINDS, open_arrays
from certkit.formats.matrices.matlab import outside_block_comments
from certkit.formats.messages import listed, reading, shown, suggestion, within
from certkit.formats.notation import Notation, detect_mark, is_missing, refuse_bracketed, trimmed
from certkit.formats.storage import MAX_ENTRIES, decode, file_kind, read_bytes

Rows = list[list[str]]


class Matrix(NamedTuple):
    """A matrix as its file holds it."""

    content: np.ndarray | Rows
    maybe_one_column: bool = False  # Its two columns could be one with decimal commas.


class NoSuchArray(InputError):
    """The file has no plain array that is meant. It may yet have an object."""


def read_matrix(
    path: Path, name: str | None, decimal: str | None, choose: Callable[[list[str]], str | None], symbols: Sequence[str]
) -> Matrix:
    """The matrix of this name, or else the one that `choose` picks from the file's names.

    In text, the `symbols` are entries and not labels.
    """
    kind = file_kind(path)
    if kind == "text":
        _refuse_name(name)
        return Matrix(*_from_text(decode(read_bytes(path)), decimal, symbols))
    if kind not in ARRAY_KINDS:
        raise InputError(f"matrices are not read from {kind} files; save it as .csv, .mat, .npy or .npz")
    with open_arrays(path, kind) as arrays:
        names = [str(stored.name) for stored in arrays]
        if len(arrays) == 1 and arrays[0].name is None:
            _refuse_name(name)
            stored = arrays[0]
        elif (chosen := choose(names) if name is None else name) in names:
            stored = arrays[names.index(chosen)]
        elif name is None and names:
            raise NoSuchArray(f'it holds {listed(names)}; say which one is meant, as in name = "{names[0][:60]}"')
        else:
            held = f"{suggestion(name, names)}; it holds {listed(names)}" if name and names else ""
            raise NoSuchArray(f"there is no numeric array {shown(name) if name else 'in it'}{held}")
        limit(math.prod(max(1, length) for length in stored.shape), MAX_ENTRIES, "the number of entries")
        return Matrix(stored.load())


def _refuse_name(name: str | None) -> None:
    if name is not None:
        raise InputError(
            f"it holds one matrix without a name, so it cannot be told whether that is {shown(name)}; "
            "check the file, and remove name"
        )


def _from_text(text: str, mark: str | None, parameters: Sequence[str]) -> tuple[Rows, bool]:
    if "\0" in text:
        raise InputError("this is not a text file; save the matrix as .csv, .mat, .npy or .npz")
    lines = {i: line for i, line in outside_block_comments(text.split("\n")).items() if _has_content(line)}
    if not lines:
        raise InputError("there is no matrix in the file; write one row on each line")
    delimiter = _delimiter("\n".join(lines.values()), mark)
    with reading("CSV"):
        table = {i: _cells(line, delimiter) for i, line in lines.items()}
    limit(sum(map(len, table.values())), MAX_ENTRIES, "the number of entries")
    table = _without_labels(table, parameters)
    cells = ((f"line {i}", cell) for i, row in table.items() for cell in row)
    notation = Notation(mark, stated=True) if mark else Notation(detect_mark(cells, delimiter))
    rows = []
    for i, row in table.items():
        with within(f"line {i}"):
            for cell in row:
                refuse_bracketed(cell)
            rows.append([notation.read(cell) or cell for cell in row])
    doubtful = not mark and all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", line.strip()) for line in lines.values())
    if doubtful and (padded := [i for i, line in lines.items() if re.search(r",0\d", line)]):
        line = f"line {padded[0]}: {shown(lines[padded[0]])}"
        raise InputError(f'{line} seems to have a decimal comma; add decimal = "," or decimal = "." beside the file')
    return rows, doubtful


def _has_content(line: str) -> bool:
    line = trimmed(line)
    first = re.split(r"[,;\s]", line)[0]
    is_error = is_missing(first) or re.match(r"#{2,}[,;\t]", line)  # A spreadsheet's, such as #DIV/0! or ####.
    return bool(line.strip(",; \t")) and not (line.startswith(("#", "%", "sep=")) and not is_error)


def _delimiter(text: str, mark: str | None) -> str:
    unquoted = re.sub(r'"[^"\n]*"', "0", text)
    if ";" in unquoted:
        return ";"
    if re.search(r"[^\s,] *\t\s*[^\s,]", unquoted.replace("\n", ",")):
        return "\t"
    spaced = re.search(r"[0-9] +[-+]?[0-9]", unquoted)
    return "," if "," in unquoted and mark != "," and not spaced else " "


def _cells(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    cells = [trimmed(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _without_labels(table: dict[int, list[str]], parameters: Sequence[str]) -> dict[int, list[str]]:
    """The table without a row of column names, and without the row names under an empty corner."""
    (_, top), *below = table.items()
    if below and not top[0] and _are_labels(top[1:]) and _are_labels([row[0] for _, row in below]):
        return {i: row[1:] for i, row in below}
    if below and all(NAME.match(cell) and not is_missing(cell) and cell.lower() != "inf" for cell in top):
        named = {name for cell in top for name in NAME.findall(cell)}
        return table if named & set(parameters) else dict(below)
    return table


def _are_labels(cells: list[str]) -> bool:
    """Whether the cells are names, or count up from 0 or 1."""
    counts = ([str(i) for i in range(start, start + len(cells))] for start in (0, 1))
    return all(map(NAME.match, cells)) or cells in counts
