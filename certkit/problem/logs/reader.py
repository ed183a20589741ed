"""Reading a log."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from certkit.problem.logs.pairing import Transitions, pair
from certkit.problem.logs.rows import Rows
from certkit.problem.logs.source import LogSource
from certkit.problem.messages import reading, within


def read_transitions(
    source: LogSource, states: Sequence[str], inputs: Sequence[str], progress: Callable[[int], object] | None = None
) -> Iterator[Transitions]:
    """The log's transitions, in order, a chunk at a time."""
    import pyarrow.csv

    with within(source.name):
        with reading("CSV"):
            table = pyarrow.csv.read_csv(source.path)
            names = [*states, *inputs, *(f"{s}_next" for s in states if f"{s}_next" in table.column_names)]
            values = np.array([table[name].to_numpy() for name in names], float)
        rows = Rows(values, np.arange(len(table)) + 2, np.zeros(len(table), np.int8), None, None)
        yield from pair([rows], len(states), len(inputs))
    if progress:
        progress(source.size)
