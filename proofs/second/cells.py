"""Trees of cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .errors import limit, require
from .hull import Box
from .syntax import fields, number, whole


def leaves(node: Any, cell: Box, depth: int = 0) -> Iterator[tuple[Any, Box]]:
    limit(depth, 200, "the depth of a tree")
    if not (isinstance(node, dict) and "split" in node):
        yield node, cell
        return
    fields(node, "split at below above")
    axis = whole(node["split"], len(cell), "an axis")
    at = number(node["at"])
    lower, upper = cell[axis]
    require(lower < at < upper, "a split is strictly inside its interval")
    for side, part in (("below", (lower, at)), ("above", (at, upper))):
        yield from leaves(node[side], [*cell[:axis], part, *cell[axis + 1 :]], depth + 1)
