"""Files as bytes and as text: sizes, digests, formats, encodings and the guards against bombs."""

import codecs
import hashlib
import math
import os
import re
import stat
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from certkit.checker.errors import InputError, limit
from certkit.formats.messages import reading

# A text that is read whole has to fit in memory.
MAX_TEXT_BYTES = 2**28
MAX_ENTRIES = 10_000_000  # Of one matrix.
MAX_EXPANSION = 200  # Measured numbers compress less than twentyfold; a bomb, a thousandfold.
# A compressed file may unpack to so many bytes, however small it is.
FREE_EXPANSION = 2**26
_HDF5 = b"\x89HDF\r\n\x1a\n"
GZIP = b"\x1f\x8b"
_OCTAVE = re.compile(rb"^[#%] name: .*\r?\n[#%] type: ", re.M)
_SIGNATURES = ((GZIP, "gzip"), (b"PAR1\x15", "parquet"), (b"\x93NUMPY", "npy"))
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def file_size(path: Path) -> int:
    """The size of a regular file. Anything else is refused, as it may never end and cannot be read twice."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError("there is no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}") from error
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"this is a {'folder' if path.is_dir() else 'pipe or device'}; name a file")
    return status.st_size


def file_digest(path: Path) -> str:
    file_size(path)
    with reading("a file"), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def locate(name: str | os.PathLike[str], folder: Path) -> Path:
    """The file that a problem names. Backslashes, as typed on Windows, separate folders everywhere."""
    return folder / os.path.expanduser(os.fspath(name).replace("\\", "/"))


def relative_name(path: Path, folder: Path) -> str:
    """The name under which a file is recorded: relative to the problem, with forward slashes."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # Another drive.
        return path.name


def read_bytes(path: Path) -> bytes:
    limit(file_size(path), MAX_TEXT_BYTES, "the size of the file in bytes")
    with reading("a file"):
        return path.read_bytes()


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes reveal, by a byte-order mark or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even = head[0:400:2].count(0)
    odd = head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) * 8 <= max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(content: bytes) -> str:
    """The text, with \\n for every line end. Bytes of an unknown code page become lone surrogates."""
    encoding = marked_encoding(content) or "utf-8"
    with reading(f"{encoding.upper()} text"):
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def limit_expansion(unpacked: int, packed: int) -> None:
    """Refuse a decompression bomb."""
    if unpacked > FREE_EXPANSION + MAX_EXPANSION * packed:
        raise InputError(
            f"it unpacks to more than {MAX_EXPANSION} times its size, which is past the limit; "
            "if the file is genuine, save it without compression"
        )


def limit_archive(path: Path) -> None:
    """Refuse a zip bomb. The zipfile module never yields more than a member declares."""
    with zipfile.ZipFile(path) as archive:
        limit_expansion(sum(member.file_size for member in archive.infolist()), file_size(path))


def dense(matrix: Any) -> np.ndarray:
    """The entries of a SciPy sparse matrix from a file, whose indices SciPy would otherwise follow unchecked."""
    limit_expansion(8 * math.prod(matrix.shape), matrix.data.nbytes)
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise InputError("a sparse matrix is damaged; save it again")
        matrix.check_format(full_check=True)
    return matrix.toarray()


def file_kind(path: Path) -> str:
    """The format, whatever the file's name: text, gzip, parquet, xlsx, npy, npz, mat, hdf5 or octave."""
    file_size(path)
    with reading("a file"), path.open("rb") as stream:
        head = stream.read(520)
    if head.startswith(b"PK\x03\x04"):
        with reading("a zip archive, as .xlsx and .npz files are"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if any(name.startswith("xl/") and name.endswith("workbook.xml") for name in members):
            return "xlsx"
        if any(name.endswith(".npy") for name in members):
            return "npz"
        raise InputError("this archive is neither .xlsx nor .npz; unpack it, or save the table as .xlsx or CSV")
    if _HDF5 in (head[:8], head[512:]):
        return "hdf5"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV")
    if head[:1] == b"\x80" and head[1:2] in b"\x02\x03\x04\x05":
        raise InputError("this is a pickle, which could run code and is never loaded; save it as .npz or CSV")
    if _OCTAVE.search(head) and b"\0" not in head:
        return "octave"
    if path.suffix.lower() == ".mat" or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "mat" if b"\0" in head else "text"
    return next((kind for mark, kind in _SIGNATURES if head.startswith(mark)), "text")
