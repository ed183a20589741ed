"""MAT-files up to version 7, read by SciPy once their structure is known to be sound."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from certkit.checker.errors import InputError
from certkit.formats.arrays.array import Stored
from certkit.formats.messages import shown
from certkit.formats.storage import FREE_EXPANSION, MAX_EXPANSION, dense, limit_expansion
from certkit.warning_filters import thread_warnings

Element = tuple[int, memoryview, memoryview]
MAX_NESTING = 16
# The format's codes: for kinds of element, for classes of array, and the flag of a complex one.
_MATRIX = 14
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_CHAR = 4
_SPARSE = 5
_LAST_NUMERIC = 15
_FUNCTION = 16
_OPAQUE = 17
_LEADING = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}
_COMPLEX_FLAG = 0x800
_EMPTY_MATRIX = _MATRIX, 0


def mat5_arrays(path: Path) -> Iterator[Stored]:
    """The numeric variables, with the fields of a struct as "plant.A". Text, cells and objects are passed over."""
    content = path.read_bytes()
    if 0 not in content[:4]:  # Version 4 has no header, and neither nesting nor compression.
        content = _numeric_part(content)
    with thread_warnings("error"):  # SciPy only warns of a variable that is unreadable or given twice.
        variables = scipy.io.loadmat(io.BytesIO(content))
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _flattened(name, value)


def _flattened(name: str, value: Any) -> Iterator[Stored]:
    if scipy.sparse.issparse(value):
        yield Stored(name, value.shape, partial(dense, value))
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "fiubc" and value.size:
        yield Stored(name, value.shape, lambda: value)


def _numeric_part(content: bytes) -> bytes:
    """The same file, uncompressed and with nothing but numeric arrays and single structs of them.

    SciPy allocates whatever sizes a file declares, and can crash on a type code that it does not know.
    """
    order = _byte_order(content)
    kept = (piece for _, body in _top_level(content, order) for piece in _matrix(body, order, 0) or [])
    return b"".join([content[:128], *kept])


def check_mat5(path: Path) -> bool:
    """Refuse a file that is not safe to read whole, with its cells and objects. False for version 4, which has none."""
    content = path.read_bytes()
    if 0 in content[:4]:
        return False
    order = _byte_order(content)
    store = struct.unpack_from(f"{order}Q", content, 116)[0]  # The place of the variable that holds all objects.
    found = content[116:124] in (bytes(8), b" " * 8)
    for place, body in _top_level(content, order):
        parts = _checked(body, order, 0)
        if place == store:
            _sound(len(parts) == 4 and parts[3][1][2:4] == content[126:128])
            kind, inner, _ = next(_elements(parts[3][1][8:], order))
            _sound(kind == _MATRIX)
            _checked(inner, order, 0)
            found = True
    _sound(found)
    return True


def mat5_classes(path: Path) -> dict[str, str]:
    """Each variable's class, or "array" for numbers and text, in a file that `check_mat5` has passed."""
    content = path.read_bytes()
    order, classes = _byte_order(content), {}
    for _, body in _top_level(content, order):
        if not (parts := list(_elements(body, order))):
            continue
        kind, _ = _class(parts, order)
        name = bytes(parts[1 if kind == _OPAQUE else 2][1]).decode("ascii", "replace")
        if name in classes:
            raise InputError(f"the variable {shown(name)} is saved twice in it; save the file again without -append")
        if name and kind in (_OBJECT, _OPAQUE):
            classes[name] = bytes(parts[3][1]).decode("ascii", "replace")
        elif name:
            classes[name] = {_CELL: "cell", _STRUCT: "struct", _FUNCTION: "function_handle"}.get(kind, "array")
    return classes


def _byte_order(content: bytes) -> str:
    _sound(content[126:128] in (b"IM", b"MI"))
    return "<" if content[126:128] == b"IM" else ">"


def _top_level(content: bytes, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each variable's place in the file, and its unpacked body."""
    place, unpacked = 128, 0
    for kind, body, whole in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, FREE_EXPANSION + MAX_EXPANSION * len(content) - unpacked + 1)
            unpacked += len(inflated)
            limit_expansion(unpacked, len(content))
            _sound(inflater.eof and len(inflated) >= 8)
            kind, body, _ = next(_elements(memoryview(inflated), order))
        _sound(kind == _MATRIX)
        yield place, body
        place += len(whole)


def _checked(body: memoryview, order: str, depth: int) -> list[Element]:
    """The parts of a matrix element of any class, once they and all within them have the types and sizes declared."""
    parts = list(_elements(body, order))
    if not parts:
        return parts
    kind, leading = _class(parts, order)
    _sound(depth <= 4 * MAX_NESTING and _has_leading(parts, leading))
    inner = parts[leading:]
    if kind in (_STRUCT, _OBJECT):
        fields = len(parts[leading - 1][1]) // max(1, struct.unpack_from(f"{order}i", parts[leading - 2][1])[0])
        expected = _entries(parts, order) * fields
    else:
        expected = _entries(parts, order) if kind == _CELL else int(kind > _LAST_NUMERIC)
    _sound(len(inner) == expected and all(part[0] == _MATRIX for part in inner))
    _sound(kind in (_SPARSE, _OPAQUE) or 0 <= _entries(parts, order) <= max(2**16, len(body)))
    for _, member, _ in inner:
        _checked(member, order, depth + 1)
    return parts


def _class(parts: list[Element], order: str) -> tuple[int, int]:
    """A matrix element's class, and how many of its parts come before any members."""
    _sound(len(parts) >= 3 and len(parts[0][1]) == 8)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind = flags & 0xFF
    return kind, _LEADING.get(kind, 4 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX_FLAG))


def _has_leading(parts: list[Element], count: int) -> bool:
    return len(parts) >= count and all(part[0] in _DATA_TYPES for part in parts[:count])


def _entries(parts: list[Element], order: str) -> int:
    return math.prod(np.frombuffer(parts[1][1], f"{order}i4", min(33, len(parts[1][1]) // 4)).tolist())


def _matrix(body: memoryview, order: str, depth: int) -> list[Any] | None:
    """The pieces of a matrix element, or None if it is of a class that is passed over."""
    parts = list(_elements(body, order))
    if not parts or depth > MAX_NESTING:
        return None
    kind, leading = _class(parts, order)
    if kind != _STRUCT and not _CHAR < kind <= _LAST_NUMERIC:
        return None
    if depth == 0 and not len(parts[2][1]):  # The nameless store behind MATLAB's objects.
        return None
    _sound(_has_leading(parts, leading))
    pieces: list[Any] = [part[2] for part in parts[:leading]]
    if kind == _STRUCT:
        name_length = struct.unpack_from(f"{order}i", parts[3][1])[0]
        if _entries(parts, order) != 1 or not len(parts[4][1]):
            return None
        _sound(len(parts[4][1]) == name_length * (len(parts) - leading))
        for _, field, _ in parts[leading:]:
            pieces += _matrix(field, order, depth + 1) or [struct.pack(f"{order}II", *_EMPTY_MATRIX)]
    return [struct.pack(f"{order}II", _MATRIX, sum(map(len, pieces))), *pieces]


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    """Each element's type, its data, and the whole of it with tag and padding."""
    while len(data):
        _sound(len(data) >= 8)
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # Up to four bytes share eight with their tag.
            _sound(kind >> 16 <= 4)
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)], data[:8]
            data = data[8:]
        else:
            end = 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            _sound(end <= len(data))
            yield kind, data[8 : 8 + size], data[:end]
            data = data[end:]


def _sound(condition: bool) -> None:
    if not condition:
        raise InputError("the MAT-file is damaged or cut short; save or copy it again")
