"""What the three plots of one signal's loop gain share."""

from typing import Any, NamedTuple

import numpy as np

from certkit.numerics.arrays import Array
from certkit.report.plots.doubles import Complex
from certkit.report.plots.margins import Margin, RequiredGain


class Curve(NamedTuple):
    """One curve of a plot. `look` holds Matplotlib's keywords. With `shown`, only those of its points are drawn."""

    gain: Complex
    look: dict[str, Any]
    shown: Any = True

    def draw(self, axes: Any, x: Array, y: Array, gaps: Any = ()) -> None:
        """The line is interrupted after each point that `gaps` marks."""
        after = np.flatnonzero(gaps) + 1
        x, y = (np.insert(np.where(self.shown, values, np.nan), after, np.nan) for values in (x, y))
        axes.plot(x, y, **self.look)


class View(NamedTuple):
    """What is drawn of one signal.

    `loops` are members of the family. The `further` curves show a required delay, or where a limit is missed.
    """

    frequencies: Array
    loops: list[Curve]
    further: list[Curve]
    margins: list[Margin]
    required_gains: list[RequiredGain]
    is_digital: bool
