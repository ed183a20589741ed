"""What the first page of a report has room for. The Markdown and notebook forms have the same."""

from typing import NamedTuple

from certkit.problem.equations.plant import names_its_states
from certkit.report.content.diagram import BlockDiagram, diagram
from certkit.report.content.explanation import Explanation
from certkit.report.content.flow import flow
from certkit.report.content.gain import GAP, GainTable, folded
from certkit.report.content.model import PlantSummary, plant
from certkit.report.content.typed import TypedMatrix
from certkit.report.pages.ladder import Ladder
from certkit.report.plots.crossovers import Crossovers, crossovers

# A column of the page holds so many characters in a row, and so many rows of a plant's or a controller's matrices.
_WIDTH = 60
_MOST_ROWS = 13
_MOST_NAMES = 12


class FirstPage(NamedTuple):
    has_identifiers: bool
    diagram: BlockDiagram | None
    # It takes the diagram's place where there are equations.
    ladder: Ladder | None
    plant: PlantSummary
    # Those of the plant's matrices that there is room for, and whether the plant needs the width of the page.
    matrices: list[TypedMatrix]
    is_wide: bool
    signals: list[tuple[str, list[str]]]
    gain: GainTable
    controller_fits: bool
    crossovers: Crossovers | None

    @property
    def plant_fits(self) -> bool:
        return len(self.matrices) == len(self.plant.matrices)


def first_page(explanation: Explanation) -> FirstPage:
    e = explanation
    st = explanation.verified.statement
    stated = plant(explanation)
    has_states = st.noise.has_modes and names_its_states(st.source)
    blocks, graph = diagram(e), flow(e.verified)
    has_outputs = st.reads_outputs or "output" in st.source or bool(st.equations)
    names = {"States": e.states * has_states, "Inputs": e.inputs, "Outputs": e.outputs * has_outputs}
    is_wide = bool(st.equations or (stated.matrices and not _fitting(stated.matrices[:1], _WIDTH)))
    return FirstPage(
        any(row.identifier for row in e.requirements),
        blocks,
        Ladder(graph, blocks) if graph and blocks else None,
        stated,
        _fitting(stated.matrices, 2 * _WIDTH if is_wide else _WIDTH),
        is_wide,
        [(label, _abridged(words)) for label, words in names.items() if words],
        folded(e, width=56, most_inputs=4, most_lines=9),
        _fitting(e.controller.matrices, _WIDTH) == e.controller.matrices,
        crossovers(e),
    )


def _fitting(matrices: list[TypedMatrix], line: int) -> list[TypedMatrix]:
    """The first ones, as many as fit when they are set side by side in lines of so many characters."""
    rows, room, tallest = 0, 0, 0
    for i, (name, entries) in enumerate(matrices):
        width = len(name) + GAP + sum(max(map(len, column)) + GAP for column in zip(*entries))
        if width > room:
            rows, room, tallest = rows + tallest, line, 0
        room, tallest = room - width, max(tallest, len(entries))
        if room < 0 or rows + tallest > _MOST_ROWS:
            return matrices[:i]
    return matrices


def _abridged(names: list[str]) -> list[str]:
    return names if len(names) <= _MOST_NAMES else [*names[:3], "…", names[-1]]
