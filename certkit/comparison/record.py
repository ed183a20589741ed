"""What a comparison found."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certkit.checker.errors import InputError
from certkit.comparison.tally import Difference
from certkit.files import write_atomically
from certkit.report.content.comparison import NO_PROOF, Curves
from certkit.report.text import printable

EXIT_CODES = {"match": 0, "differs": 1, "untested": 2}


@dataclass(frozen=True, repr=False)
class Comparison:
    """A test of code against the stated controller. It is true only for a match; docs/compare.md has each attribute."""

    verdict: str
    reason: str
    tolerance: float
    rows: int
    differences: dict[str, float]
    first: Difference | None
    causes: list[str]
    rounding: str | None
    start: str
    aligned: bool | None
    warnings: list[str]
    notes: list[str]
    log: str
    _findings: list[str] = field(compare=False)
    _curves: Curves | None = field(compare=False)
    _controller: Any = field(compare=False)
    _digest: str = field(compare=False)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    @property
    def sentences(self) -> list[str]:
        """All that is said below the verdict."""
        warnings = [f"Warning: {sentence}" for sentence in self.warnings]
        return [printable(line) for line in (self.reason, *warnings, *self._findings, *self.notes, NO_PROOF)]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        first = self.first and self.first._asdict()
        if first and not math.isfinite(first["computed"]):
            first["computed"] = None
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public | {"first": first}

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the signal that differs first, or else most, as SVG."""
        check_plot_name(path)
        if self._curves is None:
            raise InputError(f"{path}: no row was compared, so there is nothing to draw")
        from certkit.report.plots.difference import difference_file

        write_atomically(path, difference_file(self._curves))

    def __bool__(self) -> bool:
        return self.verdict == "match"

    def __str__(self) -> str:
        return "\n  ".join([f"Comparison: {self.verdict}", *self.sentences])

    def __repr__(self) -> str:
        return f"<Comparison {self.verdict}: {printable(self.reason)}>"


def check_plot_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".svg":
        raise InputError(f"{path}: the drawing is SVG; end its name in .svg")
