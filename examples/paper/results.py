"""An experiment's numbers over all repetitions, and the statistics taken of them."""

import math
from collections import defaultdict

import numpy as np

from examples.paper.plants import Array
from examples.paper.runner import Record


class Series:
    """One quantity: for each size, its values over the repetitions. What does not exist counts as infinite."""

    def __init__(self, values: dict[int, list[float]]) -> None:
        self.values = {size: np.array(values[size]) for size in sorted(values)}
        self.sizes = np.array(list(self.values), dtype=float)

    @property
    def pooled(self) -> Array:
        return np.concatenate([np.empty(0), *self.values.values()])

    def quantile(self, level: float) -> Array:
        """For each size, a value that was measured: interpolating would spread the infinite ones."""
        return np.array([np.quantile(values, level, method="inverted_cdf") for values in self.values.values()])

    @property
    def median(self) -> Array:
        return self.quantile(0.5)

    @property
    def share_finite(self) -> Array:
        return np.array([np.isfinite(values).mean() for values in self.values.values()])

    def slope(self, start: int) -> float:
        """Of the least-squares line through log median against log size, from this size on; NaN without two points."""
        used = (self.sizes >= start) & np.isfinite(self.median)
        if used.sum() < 2:
            return math.nan
        return float(np.polyfit(np.log(self.sizes[used]), np.log(self.median[used]), 1)[0])


class Results:
    def __init__(self, records: list[Record]) -> None:
        self.repetitions = len(records)
        self.seconds = sum(record["seconds"] for record in records)
        self.incidents = [
            f"repetition {number}: {words}" for number, record in enumerate(records) for words in record["incidents"]
        ]
        values: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        for record in records:
            for name, size, value in record["points"]:
                values[name][size].append(value)
        self.series = {name: Series(by_size) for name, by_size in values.items()}

    def __getitem__(self, name: str) -> Series:
        return self.series[name]

    def tally(self, check: str) -> tuple[int, int]:
        """How often a check failed, and how often it was made."""
        outcomes = self.series.get(check, Series({})).pooled
        return int(outcomes.sum()), len(outcomes)
