"""Every way of giving a matrix: lists, arrays, SymPy, MATLAB text and files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.errors import InputError, Rejected, limit
from certkit.formats.matlab.systems import (
    CONTROLLERS,
    PLANTS,
    LinearSystem,
    as_system,
    described,
    objects_in,
    read_system,
)
from certkit.formats.matrices.files import NoSuchArray, read_matrix
from certkit.formats.matrices.matlab import is_matlab, split_matrix
from certkit.formats.messages import counted, listed, shown, within
from certkit.formats.storage import file_digest, locate, relative_name
from certkit.problem.schema import MatrixFile, validated
from certkit.problem.values.entries import entry, float_text
from certkit.problem.values.formulas import is_symbolic
from certkit.problem.values.grid import MAX_ENTRIES, Grid

_KEYS = {"A", "B", "Q", "R", "N", "K", "X0"}
_SHARED = {f"controller.{key}" for key in ("A", "B", "C", "D", "num", "den")}  # The model has these too.
_ALIASES = {"numerator": "num", "denominator": "den"}
_FILE_SUFFIXES = (".mat", ".npy", ".npz", ".csv")


class MatrixReader:
    """Reads the matrices of one problem, and records the digest of each file that it opens."""

    def __init__(self, folder: Path, parameters: Sequence[str]) -> None:
        self.folder = folder
        self.parameters = list(parameters)
        self.files: dict[str, str] = {}
        self.systems: dict[str, LinearSystem] = {}  # By key, those that were read whole or in part.
        self.continuous_keys: tuple[str, ...] = ()  # The sections or keys whose matrices are in continuous time.
        self.dt: fmpq | None = None
        self.notes: list[str] = []
        self._taken: dict[str, str] = {}  # By file, the object that another key has read whole.
        self._defaults: set[tuple[str, str]] = set()

    def read(self, value: Any, where: str, symbolic: bool = False) -> Grid:
        """The matrix at this key. Its entries may be expressions only if `symbolic`."""
        names = self.parameters if symbolic else None
        if isinstance(value, os.PathLike):
            value = {"file": value}
        if isinstance(value, Mapping):
            return self._from_file(validated(MatrixFile, value, where), where, names)
        if isinstance(value, str) and is_file_name(value):
            raise InputError(f"{where}: to read a file, write {{ file = {shown(value)} }}")
        if isinstance(value, str) and is_matlab(value):
            with within(where):
                rows = split_matrix(value)
            return _loosely(_from_lists(rows, where, names))
        return _from_object(value, where, names)

    def read_system(self, value: Any, where: str) -> LinearSystem:
        """The object that `{ file = …, name = … }` names at this key."""
        source = validated(MatrixFile, value, where)
        path, name = self._opened(source, where)
        unfit = CONTROLLERS if where.startswith("model") else PLANTS
        with within(f"{where}: {name}"):
            self.systems[where] = read_system(path, source.name, unfit, self._taken.get(name, ""))
        self._taken[name] = self.systems[where].name
        return self.systems[where]

    def _opened(self, source: MatrixFile, where: str) -> tuple[Path, str]:
        path = locate(source.file, self.folder)
        name = relative_name(path, self.folder)
        if name not in self.files:
            with within(f"{where}: {name}"):
                self.files[name] = file_digest(path)
        return path, name

    def _from_file(self, source: MatrixFile, where: str, names: Sequence[str] | None) -> Grid:
        path, name = self._opened(source, where)
        with within(f"{where}: {name}"):
            try:
                choose = partial(self._default, name, where)
                content, maybe_one_column = read_matrix(path, source.name, source.decimal, choose, self.parameters)
            except NoSuchArray as error:
                content = self._from_system(path, source.name, where, error)
                maybe_one_column = False
        grid = _from_object(content, f"{where} ({name})", names)
        return replace(_loosely(grid), maybe_one_column=maybe_one_column)

    def _default(self, file: str, where: str, names: list[str]) -> str | None:
        """The array that is meant where none is named: the only one, or else the one that is named like the key.

        An only array that is named like another key is not taken. Neither a mode nor a dynamic controller takes an A
        that another key has taken, or one with an A1 or the like beside it.
        """
        key = where.rpartition(".")[2]
        if len(names) == 1:
            return None if names[0] in _KEYS - {key} else names[0]
        is_doubtful = (file, key) in self._defaults or any(name != key and name.startswith(key) for name in names)
        if key not in names or (is_doubtful and ("modes" in where or where in _SHARED)):
            return None
        self._defaults.add((file, key))
        return key

    def _from_system(self, path: Path, name: str | None, where: str, absent: NoSuchArray) -> Any:
        """A matrix of an object, such as "sys.A". It has a meaning only in that object's kind of time."""
        with within(f"{absent}, and any objects in it cannot be read"):
            objects = objects_in(path)
        variable, _, part = (name or "").rpartition(".")
        if name in objects:
            raise InputError(
                f"{described({name: objects[name]})} is no matrix; "
                f'name one of its matrices, as in name = "{name}.A", or give a whole system under the key system'
            )
        if variable not in objects:
            raise InputError(f"{absent}; it also holds {described(objects)}") if objects else absent
        self.systems[where] = system = as_system(variable, objects[variable])
        if any(system.input_delays + system.output_delays):
            raise InputError(
                f"{shown(variable)} has a delay, which its matrices lack; give it whole, under the key system"
            )
        parts = {key.lower(): value for key, value in system.parts.items()}
        if (content := parts.get(_ALIASES.get(part.lower(), part.lower()))) is None:
            raise InputError(
                f"the {system.kind} object {shown(variable)} has {listed(system.parts)}, not {shown(part)}"
            )
        is_static = len(system.parts.get("A", system.parts.get("den", "")[1:])) == 0
        if not is_static and bool(system.dt) == where.startswith(self.continuous_keys):
            own, other = ("discrete", "continuous") if system.dt else ("continuous", "discrete")
            raise InputError(
                f"{shown(variable)} is in {own} time, and this key is read in {other} time; "
                "give the whole object under the key system, or convert it in MATLAB"
            )
        return content


def is_file_name(value: str) -> bool:
    return value.lower().endswith(_FILE_SUFFIXES)


def _loosely(grid: Grid) -> Grid:
    """MATLAB and CSV have no flat lists and no scalars, so a single row or entry stands for them."""
    return replace(grid, rank=int(grid.width != 1)) if grid.height == 1 else grid


def _from_object(value: Any, where: str, names: Sequence[str] | None) -> Grid:
    if is_symbolic(value) and value.is_Matrix:
        if not all(getattr(size, "is_Integer", True) for size in value.shape):
            raise InputError(f"{where}: the matrix has a symbolic size; give its entries")
        limit(int(value.rows * value.cols), MAX_ENTRIES, f"{where}: the number of entries")
        return _from_lists((value if hasattr(value, "tolist") else value.as_explicit()).tolist(), where, names)
    if hasattr(value, "toarray"):
        limit(int(np.prod(value.shape, dtype=object)), MAX_ENTRIES, f"{where}: the number of entries")
        value = value.toarray()
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise InputError(f"{where}: some entries are masked; fill them in")
    if hasattr(value, "__array__") and not is_symbolic(value):
        return _from_array(np.asarray(value), where, names)
    if isinstance(value, list | tuple):
        return _from_lists(value, where, names)
    with within(where):
        return Grid([[entry(value, names)]], 0, where)


def _from_array(array: np.ndarray, where: str, names: Sequence[str] | None) -> Grid:
    if array.ndim > 2:
        raise InputError(f"{where}: the array has {array.ndim} dimensions; give one matrix")
    limit(max(array.size, *array.shape, 0), MAX_ENTRIES, f"{where}: the number of entries")
    table = np.atleast_2d(array)
    if table.dtype.kind in "iub":
        rows = [list(map(str, row)) for row in (table.astype(int) if table.dtype.kind == "b" else table).tolist()]
    elif table.dtype.kind == "f" and table.dtype.itemsize <= 8 and np.isfinite(table).all():
        rows = [list(map(float_text, row)) for row in table.tolist()]
    else:
        rows = _from_lists([list(row) for row in table], where, names).rows
    return Grid(rows, array.ndim, where)


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _from_lists(value: Sequence[Any], where: str, names: Sequence[str] | None) -> Grid:
    nested = any(map(_is_row, value))
    if nested and not all(map(_is_row, value)):
        raise InputError(f"{where}: numbers and rows are mixed; put every row in brackets of its own")
    table = value if nested else [value]
    limit(sum(map(len, table)), MAX_ENTRIES, f"{where}: the number of entries")
    rows: list[list[str]] = []
    for i, row in enumerate(table, 1):
        if len(row) != len(table[0]):
            lengths = f"row {i} has {counted(len(row), 'entry')} and row 1 has {len(table[0])}"
            raise InputError(f"{where}: {lengths}; make the rows equally long, and write decimals with a point")
        words: list[str] = []
        try:
            for item in row:
                words.append(entry(item, names))
        except (InputError, Rejected) as error:
            place = f"row {i}, column {len(words) + 1}" if nested else f"entry {len(words) + 1}"
            raise InputError(f"{where}, {place}: {error}") from None
        rows.append(words)
    return Grid(rows, 2 if nested else 1, where)
