"""Octave's own text format, which its `save` writes unless told otherwise, whatever the file is called."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from certkit.checker.errors import InputError, limit
from certkit.formats.arrays.array import Stored
from certkit.formats.messages import shown
from certkit.formats.storage import MAX_ENTRIES

_KEYWORD = re.compile(r"^[#%] ?(\w+): *(.*?) *$", re.M)
_COMMENT = re.compile(r"^[#%].*$", re.M)
_NUMERIC = re.compile(r"(float |bool |u?int\d+ |sparse (bool )?|(float )?diagonal )?(matrix|scalar)|bool")


def octave_arrays(text: str) -> list[Stored]:
    """The real numeric variables as arrays of their entries' texts, with the fields of a struct as "plant.A"."""
    parts = iter(re.split(r"^(?=[#%] name: )", text, flags=re.M)[1:])
    arrays = [array for part in parts for array in _variable(part, parts, "")]
    if len({array.name for array in arrays}) < len(arrays):
        raise InputError("a variable is saved twice in it; save the file again without -append")
    return arrays


def _variable(part: str, rest: Iterator[str], prefix: str) -> list[Stored]:
    """One variable. The members of a struct, a cell or an object follow it, and are taken from `rest`."""
    keys = dict(_KEYWORD.findall(part))
    name = prefix + keys["name"]
    kind = keys["type"].removeprefix("global ")
    words = _COMMENT.sub("", part).split()
    if "string" in kind:
        return []
    shape = (int(keys.get("rows", 1)), int(keys.get("columns", 1)))
    if "ndims" in keys:
        shape, words = tuple(map(int, words[: int(keys["ndims"])])), words[int(keys["ndims"]) :]  # type: ignore[assignment]
    if _NUMERIC.fullmatch(kind):
        return [Stored(name, shape, partial(_entries, name, kind, keys, shape, words))] if math.prod(shape) else []
    count = math.prod(shape) if kind == "cell" else int(keys.get("length", 0))
    members = [array for _, inner in zip(range(count), rest) for array in _variable(inner, rest, f"{name}.")]
    return members if kind == "scalar struct" else []


def _entries(name: str, kind: str, keys: dict[str, str], shape: tuple[int, ...], words: list[str]) -> np.ndarray:
    limit(math.prod(shape), MAX_ENTRIES, "the number of entries")
    count = 3 * int(keys["nnz"]) if "sparse" in kind else min(shape) if "diagonal" in kind else math.prod(shape)
    if len(words) != count:
        raise InputError(f"{shown(name)} has {len(words):,} numbers where it declares {count:,}; save it again")
    if "sparse" not in kind and "diagonal" not in kind:
        return np.array(words, object).reshape(shape, order="F" if "ndims" in keys else "C")
    array = np.full(shape, "0", object)
    if "diagonal" in kind:
        array[range(count), range(count)] = words
        return array
    places = [(int(i) - 1, int(j) - 1) for i, j in zip(words[::3], words[1::3])]
    if len(set(places)) < len(places) or not all(0 <= i < shape[0] and 0 <= j < shape[1] for i, j in places):
        raise InputError("a sparse matrix is damaged; save it again")
    for place, word in zip(places, words[2::3]):
        array[place] = word
    return array
