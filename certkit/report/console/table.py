"""The gate's table, in plain text so that it reads the same in a terminal and in a CI log."""

from collections.abc import Sequence
from typing import NamedTuple

from certkit.report.text import printable


class GateRow(NamedTuple):
    """One problem's row."""

    status: str
    verdict: str
    rate: str
    cost: str
    problem: str
    remarks: Sequence[str]
    decay: str = ""


def table_text(rows: Sequence[GateRow]) -> str:
    """A line for each problem, and its remarks below it. The name is last, so that no name can shift a column."""
    has_decay = any(row.decay for row in rows)
    rows = [GateRow("Status", "Verdict", "Rate <=", "Cost <=", "Problem", (), "Decay/s >="), *rows]
    cells = [[cell or "-" for cell in (*row[:4], *[row.decay] * has_decay)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = []
    for row, figures in zip(rows, cells):
        lines.append("  ".join([*map(str.ljust, figures, widths), printable(row.problem)]))
        lines += [f"  - {printable(remark)}" for remark in row.remarks]
    return "\n".join(lines)
