"""The measurements as Markdown: the source of every number in docs/paper.md."""

from collections.abc import Iterable

import numpy as np

from examples.paper.results import Results
from examples.paper.trial import BOUND_MISSED, OBJECTED, RADIUS_MISSED

CHECKS = (OBJECTED, RADIUS_MISSED, BOUND_MISSED)
SLOPES_FROM = 100


def summary(experiments: dict[str, Results]) -> str:
    rows = [
        [name, str(results.repetitions), f"{results.seconds:.0f}"]
        + ["{} of {}".format(*results.tally(check)) for check in CHECKS]
        for name, results in experiments.items()
    ]
    lines = ["# Measurements", "", *_table(["experiment", "repetitions", "CPU seconds", *CHECKS], rows)]
    for name, results in experiments.items():
        lines += [f"## {name}", "", *_curves(results), *_constants(results)]
        lines += [*(f"- {words}" for words in results.incidents), ""] if results.incidents else []
    return "\n".join(lines)


def _curves(results: Results) -> list[str]:
    """Medians by size. A percentage is the share of repetitions in which the quantity exists, if not all."""
    tables: dict[tuple[int, ...], list[list[str]]] = {}
    for name, series in results.series.items():
        if name not in CHECKS and series.sizes.all():
            cells = map(_cell, series.median, series.share_finite)
            tables.setdefault(tuple(series.values), []).append([name, *cells, f"{series.slope(SLOPES_FROM):.2f}"])
    return [
        line
        for sizes, rows in tables.items()
        for line in _table(["median at N =", *map(str, sizes), f"slope from {SLOPES_FROM}"], rows)
    ]


def _constants(results: Results) -> list[str]:
    rows = [
        [name, *(f"{series.quantile(level)[0]:.4g}" for level in (0, 0.1, 0.5, 0.9, 1)), f"{series.pooled.mean():.4g}"]
        for name, series in results.series.items()
        if not series.sizes.any()
    ]
    return _table(["quantity", "least", "10%", "median", "90%", "most", "mean"], rows)


def _cell(median: float, share: float) -> str:
    return (f"{median:.3g}" if np.isfinite(median) else "none") + (f" ({share:.0%})" if share < 1 else "")


def _table(head: list[str], rows: Iterable[list[str]]) -> list[str]:
    body = [f"| {' | '.join(row)} |" for row in rows]
    return [f"| {' | '.join(head)} |", "|---" * len(head) + "|", *body, ""] if body else []
