"""Matrices in MATLAB's notation, split into the texts of their entries. Nothing is evaluated.

matrix = [factor "*"] (literal | "diag(" literal ")" | ("eye" | "zeros" | "ones") "(" size ["," size] ")") ["'"] [";"]
"""

import re

from certkit.checker.core.expressions import NAME
from certkit.checker.errors import InputError, limit
from certkit.formats.messages import shown
from certkit.formats.notation import TYPOGRAPHY, UNSIGNED

MAX_SIZE = 2_001
_START = re.compile(r"\[|\b(?:diag|eye|zeros|ones) *\(")
_BODY = re.compile(
    r"(?:\[(?P<literal>[^\[\]]*+)\]"
    r"|diag *\( *\[(?P<diagonal>[^\[\]]*+)\] *\)"
    r"|(?P<function>eye|zeros|ones) *\( *(?P<height>[0-9]{1,9}) *(?:, *(?P<width>[0-9]{1,9}) *)?\))"
    r"(?P<transposed>\.?')?\s*+;?"
)
_TOKEN = re.compile(rf"(\s*+)({UNSIGNED}|{NAME.pattern}|\S)(?=(\s?))")


def is_matlab(source: str) -> bool:
    return _START.search(source) is not None


def outside_block_comments(lines: list[str]) -> dict[int, str]:
    """The lines by their numbers, except those from a %{ to its %}. As in MATLAB, each of these stands alone."""
    kept, depth = {}, 0
    for number, line in enumerate(lines, 1):
        depth += line.strip() in ("%{", "#{")
        if not depth:
            kept[number] = line
        elif line.strip() in ("%}", "#}"):
            depth -= 1
    if depth:
        raise InputError("a block comment is not closed; put %} on a line of its own")
    return kept


def split_matrix(source: str) -> list[list[str]]:
    """The rows of a text for which `is_matlab` holds. They may differ in length."""
    lines = re.split(r"\r\n?|\n", source.translate(TYPOGRAPHY))
    source = "\n".join(outside_block_comments(lines).values())
    source = re.sub(r"\.\.\.[^\n]*\n|%[^\n]*", " ", source).strip()
    start = _START.search(source)
    body = _BODY.fullmatch(source, start.start()) if start else None
    factor = source[: start.start()].strip() if start else ""
    if body is None or (factor and not _is_factor(factor)):
        raise InputError(
            f'cannot read {shown(source)} as a matrix; write one pair of brackets, as in "[1 0.5; 0 1]", '
            "or a list of rows without quotes"
        )
    if body["function"]:
        height = int(body["height"])
        width = int(body["width"] or body["height"])
        limit(max(height, width), MAX_SIZE, f"the size in {shown(source)}")
        on, off = {"eye": ("1", "0"), "zeros": ("0", "0"), "ones": ("1", "1")}[body["function"]]
        rows = [[on if i == j else off for j in range(width)] for i in range(height)]
    elif body["diagonal"] is not None:
        rows = _diagonal(_rows(body["diagonal"]))
    else:
        rows = _rows(body["literal"])
    if body["transposed"] and len({len(row) for row in rows}) == 1:
        rows = [list(column) for column in zip(*rows)]
    return [[f"{factor}({word})" for word in row] for row in rows] if factor else rows


def _is_factor(source: str) -> bool:
    """Whether the text is a product that ends in *. In "1 + 2*[…]" the sum would apply to the matrix."""
    depth, previous = 0, "*"
    for _, token, _ in _TOKEN.findall(source):
        depth += (token == "(") - (token == ")")
        if depth < 0 or (depth == 0 and token in "+-" and previous not in "*/^"):
            return False
        previous = token
    return source == "-" or (depth == 0 and previous == "*" and not source.endswith("**"))


def _diagonal(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        raise InputError("diag takes one row or one column; write the diagonal's entries alone")
    words = [word for row in rows for word in row]
    limit(len(words), MAX_SIZE, "the length of a diagonal")
    return [["0"] * i + [word] + ["0"] * (len(words) - i - 1) for i, word in enumerate(words)]


def _rows(inside: str) -> list[list[str]]:
    return [_entries(line.strip()) for line in re.split("[;\n]", inside) if line.strip()]


def _entries(line: str) -> list[str]:
    """Split as MATLAB does: "1 -2" has two entries, and "1 - 2" and "1-2" have one."""
    entries: list[list[str]] = [[]]
    depth, by_space = 0, False
    for before, token, after in _TOKEN.findall(line):
        if token == "," and depth == 0:
            if not entries[-1]:
                raise InputError(f"an entry is missing before a comma in {shown(line)}; write 0 for zero")
            entries.append([])
            continue
        complete = entries[-1] and entries[-1][-1] not in "+-*/^("
        if before and depth == 0 and complete and token not in "*/^)" and not (token in "+-" and after):
            entries.append([])
            by_space = True
        entries[-1] += [before, token]
        depth += (token == "(") - (token == ")")
    if (by_space and re.search("[0-9],[0-9]", line)) or re.search("[0-9],0[0-9]", line):
        raise InputError(
            f"the commas in {shown(line)} could be decimal commas; "
            "write decimals with a point, and put a space after a comma that separates entries"
        )
    return ["".join(tokens).strip() for tokens in entries if tokens]
