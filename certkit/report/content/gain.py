"""The gain as tables that fit a width, so that no digit is ever cut off."""

from typing import NamedTuple

from certkit.report.content.explanation import Explanation

GAP = 2


class GainColumns(NamedTuple):
    """Some columns of K: the names of the signals that they read, and for each input its name and entries."""

    states: list[str]
    rows: list[tuple[str, list[str]]]


class GainTable(NamedTuple):
    """A gain, laid out. `caveat` says what the bands leave out, if anything."""

    bands: list[GainColumns]
    whole: bool
    caveat: str


def folded(explanation: Explanation, width: int, most_inputs: int, most_lines: int) -> GainTable:
    """K in bands of `width` characters and so many lines in all. Past that, a corner of it."""
    if not explanation.controller.is_gain:
        return GainTable([], True, "")
    k, inputs = explanation.controller, explanation.inputs[:most_inputs]
    bands: list[GainColumns] = []
    room = 0
    for j, state in enumerate(k.columns):
        column = [k.entry(i, j) for i in range(len(inputs))]
        needed = max(map(len, [state, *column])) + GAP
        if needed > room:
            if bands and (len(bands) + 1) * (len(inputs) + 1) > most_lines:
                break
            bands.append(GainColumns([], [(name, []) for name in inputs]))
            room = width - max(map(len, inputs))
        room -= needed
        bands[-1].states.append(state)
        for (_, entries), entry in zip(bands[-1].rows, column):
            entries.append(entry)
    if len(inputs) < len(explanation.inputs) or sum(len(band.states) for band in bands) < len(k.columns):
        return GainTable(bands, False, "This is only a corner of K; the certificate holds all of it.")
    dotted = any("..." in entry for band in bands for _, entries in band.rows for entry in entries)
    return GainTable(bands, True, "Dots stand for further digits, which the certificate holds." * dotted)
