"""The named arrays in NumPy, MATLAB and Octave files. Nothing is unpickled, and no declared size is taken on trust."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.arrays.array import Stored
from certkit.formats.messages import reading
from certkit.formats.storage import decode, dense, file_size, limit_archive, read_bytes

ARRAY_KINDS = ("npy", "npz", "mat", "hdf5", "octave")


@contextmanager
def open_arrays(path: Path, kind: str) -> Iterator[list[Stored]]:
    """The arrays in a file whose `storage.file_kind` is one of `ARRAY_KINDS`."""
    with reading("a NumPy file" if kind.startswith("np") else "an Octave file" if kind == "octave" else "a MAT-file"):
        if kind == "npy":
            yield _described(None, lambda: path.open("rb"), file_size(path))
        elif kind == "npz":
            limit_archive(path)
            with zipfile.ZipFile(path) as archive:
                members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
                parts = (_described(m.filename[:-4], partial(archive.open, m), m.file_size) for m in members)
                yield _joined_sparse([stored for part in parts for stored in part])
        elif kind == "octave":
            from certkit.formats.arrays.octave import octave_arrays

            yield octave_arrays(decode(read_bytes(path)))
        elif kind == "mat":
            from certkit.formats.arrays.mat5 import mat5_arrays

            yield list(mat5_arrays(path))
        else:
            from certkit.formats.arrays.mat73 import mat73_arrays

            with mat73_arrays(path) as variables:
                yield variables


def has_objects(path: Path, kind: str) -> bool:
    """Whether a MAT-file has the store in which MATLAB keeps its objects."""
    if kind == "hdf5":
        import h5py

        with h5py.File(path, "r", locking=False) as file:
            return "#subsystem#" in file
    with path.open("rb") as stream:
        head = stream.read(124)
    return 0 not in head[:4] and head[116:] not in (bytes(8), b" " * 8)


def _described(name: str | None, opener: Callable[[], IO[bytes]], size: int) -> list[Stored]:
    """The array in a .npy stream, or each field of a structured one."""
    with opener() as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)

    def load(field: str | None = None) -> np.ndarray:
        if dtype.hasobject:
            raise InputError(
                f"{name or 'the array'} holds pickled Python objects, which are never loaded; save it with dtype=float"
            )
        if math.prod(max(1, length) for length in shape) * max(1, dtype.itemsize) > size and 0 not in shape:
            raise InputError(f"{name or 'the array'} declares more entries than the file holds; save it again")
        with opener() as stream:
            array = np.lib.format.read_array(stream, allow_pickle=False)
        return array if field is None else array[field]

    if dtype.names:
        return [Stored(field, shape + dtype[field].shape, partial(load, field)) for field in dtype.names]
    return [Stored(name, shape, load)]


def _joined_sparse(arrays: list[Stored]) -> list[Stored]:
    """The one matrix of a file from `scipy.sparse.save_npz`. Any other file's arrays stay as they are."""
    parts = {stored.name: stored for stored in arrays}
    if not {"format", "shape", "data"} <= parts.keys() or parts["shape"].shape != (2,):
        return arrays

    def load() -> np.ndarray:
        import scipy.sparse

        layout = parts["format"].load().astype(str).item()
        data = parts["data"].load()
        if layout == "coo":
            places = parts["coords"].load() if "coords" in parts else (parts["row"].load(), parts["col"].load())
            return dense(scipy.sparse.coo_array((data, tuple(places)), shape=shape))
        if layout not in ("csr", "csc"):
            raise InputError("this sparse format is not read; save the matrix as CSR, CSC or COO")
        build = scipy.sparse.csr_array if layout == "csr" else scipy.sparse.csc_array
        return dense(build((data, parts["indices"].load(), parts["indptr"].load()), shape=shape))

    shape = tuple(int(length) for length in parts["shape"].load())
    return [Stored(None, shape, load)]
