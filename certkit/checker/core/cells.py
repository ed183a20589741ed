"""Covering a box of parameters and gains with cells (proofs/parameter_box.md)."""

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from certkit.checker.core.fields import fields, whole
from certkit.checker.core.rationals import number
from certkit.checker.errors import limit, require

MAX_TREE_DEPTH = 200
Box = list[tuple[fmpq, fmpq]]


def cells(tree: Any, box: Box, depth: int = 0) -> Iterator[tuple[Box, Any]]:
    """The leaves of a tree of splits, with their cells. Each split is of a cell into two, so they cover the box."""
    if not (isinstance(tree, dict) and "split" in tree):
        yield box, tree
        return
    limit(depth + 1, MAX_TREE_DEPTH, "the depth of a subdivision")
    word, at, below, above = fields(tree, "split at below above", "split")
    axis = whole(word, len(box), "split")
    cut = number(at, "split.at")
    lower, upper = box[axis]
    require(lower < cut < upper, "split: the cut is not inside its cell")
    yield from cells(below, [*box[:axis], (lower, cut), *box[axis + 1 :]], depth + 1)
    yield from cells(above, [*box[:axis], (cut, upper), *box[axis + 1 :]], depth + 1)
