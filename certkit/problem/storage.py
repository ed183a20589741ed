"""Files as bytes and as text: sizes, digests, byte-order marks."""

import codecs
import hashlib
import os
import stat
import zipfile
from pathlib import Path

from certkit.checker.errors import InputError, limit
from certkit.problem.messages import reading

MAX_TEXT_BYTES = 2**28
MAX_EXPANSION = 200  # Measured numbers compress less than twentyfold; a bomb, a thousandfold.
FREE_EXPANSION = 2**26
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
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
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
