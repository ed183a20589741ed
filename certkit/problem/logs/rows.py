"""What every format's reader hands on: rows of numbers."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

FULL, SHORT, EMPTY = range(3)


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of a log, with NaN for a missing number."""

    values: np.ndarray  # States, inputs and any next states, each a row of this array.
    line: np.ndarray
    form: np.ndarray  # SHORT: it stops before its inputs. EMPTY: blank, a comment or the header again.
    time: np.ndarray | None
    run: np.ndarray | None  # A hash of the label, or 0 where that is missing.

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(None if part is None else part[..., which] for part in self._parts()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(self._parts(), other._parts())
        return type(self)(*(None if a is None else np.concatenate([a, b], axis=-1) for a, b in pairs))

    def _parts(self) -> list[Any]:
        return [getattr(self, part.name) for part in fields(self)]
