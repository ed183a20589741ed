"""The margins at each signal as a table, and the warnings about a weak signal that no requirement covers."""

from collections.abc import Iterator
from typing import NamedTuple

from certkit.checker.kernel import Verified
from certkit.report.content.bounds import brief, enclosure, is_met, is_missed, key_of, label
from certkit.report.content.members import where
from certkit.report.content.signals import COLUMNS, described, has_one_row, held_at, is_proved_at, named, with_rows
from certkit.report.numbers import exact
from certkit.report.text import capital, clipped, listed

# Margins below these, in dB and degrees, are fragile by any standard, whatever is required.
SMALL = {"gain_up": 3, "gain_down": 3, "phase": 15}
_HEADINGS = {"gain_up": "Gain up (dB)", "gain_down": "Gain down (dB)", "phase": "Phase (degrees)"}
# So many weak signals get a warning each, and the rest share one.
_MOST_WARNINGS = 3


class TableCell(NamedTuple):
    """One margin at one signal.

    `mark` is "missed" where the limit is proved to be missed, "undecided" where it is held and open, or empty.
    """

    figure: str
    mark: str
    is_held: bool


class MarginRow(NamedTuple):
    """The margins at one signal."""

    signal: str
    cells: dict[str, TableCell]
    # "yes", "no", or "in part" for an input that is held only to what is required of all inputs together.
    required: str

    @property
    def name(self) -> str:
        return clipped(self.signal, 60)

    @property
    def mark(self) -> str:
        marks = {cell.mark for cell in self.cells.values()}
        return next((mark for mark in ("missed", "undecided") if mark in marks), "")


class MarginTable(NamedTuple):
    headings: list[str]
    rows: list[MarginRow]


def rows(v: Verified) -> list[MarginRow]:
    """Empty if no margin is proved at any signal."""
    signals = with_rows(v)
    return [row_at(v, signal) for signal in signals] if any(is_proved_at(v, signal) for signal in signals) else []


def margin_table(v: Verified) -> MarginTable | None:
    """None where the figures of the whole loop say it all."""
    if has_one_row(v) or not (found := rows(v)):
        return None
    return MarginTable([_HEADINGS.get(kind) or capital(label(v, kind)) for kind in COLUMNS], found)


def weak_signals(v: Verified) -> Iterator[str]:
    """A warning for each signal that is proved to miss a limit which it is not held to, or to be very fragile."""
    weak = {row.signal: sentence for row in rows(v) if (sentence := _unheld_misses(v, row) or _small_margin(v, row))}
    yield from list(weak.values())[:_MOST_WARNINGS]
    if rest := list(weak)[_MOST_WARNINGS:]:
        yield f"The loop is also weak at {named(rest)}, where that margin is not required."


def row_at(v: Verified, signal: str) -> MarginRow:
    cells, held = {}, []
    for kind, quantity in COLUMNS.items():
        name = f"{kind}.{signal}"
        limit = v.statement.required.get(quantity.requirement)
        is_held, mark = False, ""
        if limit is not None:
            is_held = signal in held_at(v, quantity.requirement)
            held.append(is_held)
            mark = "missed" if is_missed(v, name, limit) else "undecided" * (is_held and not is_met(v, name, limit))
        cells[kind] = TableCell(brief(enclosure(v, name, with_unit=False)) or "-", mark, is_held)
    return MarginRow(signal, cells, "no" if not any(held) else "yes" if all(held) else "in part")


def _bad_side(v: Verified, kind: str, signal: str) -> str:
    name, side = f"{kind}.{signal}", COLUMNS[kind].bad_side
    return f"the {label(v, kind)} is {enclosure(v, name, [side])}{where(v, key_of(name, side))}"


def _unheld_misses(v: Verified, row: MarginRow) -> str:
    missed = [kind for kind, cell in row.cells.items() if cell.mark == "missed" and not cell.is_held]
    clauses = [
        f"{_bad_side(v, kind, row.signal)} (against {exact(v.statement.required[COLUMNS[kind].requirement])})"
        for kind in missed
    ]
    return bool(missed) * (
        f"At {described(v, row.signal)} the loop misses what is required only at other signals: {listed(clauses)}. "
        "To require it there, list the signal in require.at."
    )


def _small_margin(v: Verified, row: MarginRow) -> str:
    """One that the figure of the whole loop hides, as that is over twice as large."""
    for kind, small in SMALL.items():
        most = v.bounds.get(f"{kind}.{row.signal}_upper", small)
        if most < small and 2 * most < v.bounds.get(f"{kind}_lower", 0):
            return (
                f"At {described(v, row.signal)} {_bad_side(v, kind, row.signal)}, "
                f"which is far less than at {named(v.loop.required_signals)}."
            )
    return ""
