"""A text file as blocks of whole lines, unpacked and with one kind of line end."""

import codecs
import gzip
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from certkit.checker.errors import InputError
from certkit.formats.messages import reading
from certkit.formats.storage import GZIP, limit_expansion, marked_encoding

# A file is read in blocks, and a line is limited, so that memory does not grow with the log.
BLOCK_BYTES = 2**21
MAX_LINE_BYTES = 2**24
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
Position = Callable[[int], object]


def blocks(
    path: Path, encoding: str | None, reached: Position | None = None, size: int | None = None
) -> Iterator[bytes]:
    """The text in UTF-8, or as it is if its code page is unknown. Every block but the last ends in \\n.

    `reached` is told how far into the file the reading has come.
    """
    rest = b""
    for piece in _pieces(path, encoding, reached, size or BLOCK_BYTES):
        if b"\r" in piece or rest.endswith(b"\r"):
            piece, rest = rest + piece, b""
            whole = piece.rstrip(b"\r")  # A \n may follow in the next piece.
            keep = max(len(whole), len(piece) - 2)
            piece = _one_line_end(piece[:keep]) + piece[keep:]
        end = piece.rfind(b"\n") + 1
        if end:
            yield b"".join((rest, memoryview(piece)[:end]))
            rest = piece[end:]
        else:
            rest += piece
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes; a log has a line for each step"
            )
    if rest := _one_line_end(rest).rstrip(b"\x1a\0"):
        yield rest


def _one_line_end(text: bytes) -> bytes:
    """Python's csv module on Windows writes \\r\\r\\n unless it is told not to."""
    if text.count(b"\r") == text.count(b"\r\n"):
        return text.replace(b"\r", b"")
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _pieces(path: Path, encoding: str | None, reached: Position | None, size: int) -> Iterator[bytes]:
    with reading("text"), path.open("rb") as file:
        packed = file.peek(2)[:2] == GZIP
        with reading("gzip" if packed else "text"):
            stream = gzip.GzipFile(fileobj=file) if packed else file
            piece = stream.read(512)
            encoding = marked_encoding(piece) or encoding or "utf-8"
            decoder = None if codecs.lookup(encoding).name == "utf-8" else codecs.getincrementaldecoder(encoding)()
            if decoder is None and len(_CONTROL.findall(piece.rstrip(b"\0"))) > 2 + len(piece) / 32:
                raise InputError("this is not a table of text; a log is CSV, gzipped CSV, Parquet, .xlsx, .npz or .mat")
            piece, total = piece.removeprefix(codecs.BOM_UTF8), 0
            while piece:
                total += len(piece)
                limit_expansion(total, file.tell())
                with reading(f"{encoding} text"):
                    text = piece if decoder is None else decoder.decode(piece).encode()
                yield text
                if reached:
                    reached(file.tell())
                piece = stream.read(size)
            if decoder is not None:
                with reading(f"{encoding} text"):
                    decoder.decode(b"", final=True)
