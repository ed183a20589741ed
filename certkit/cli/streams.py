"""Standard output and error, which may be closed, full, or unable to show Unicode."""

import codecs
import json
import logging
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from certkit.checker.errors import InputError

_ASCII = dict(
    zip(
        "≤≥⪰⪯≻≺≠≈±∞−–—×·‖→√ᵀ∈²³⁺⁻•‘’λ",
        "<= >= >= <= > < != ~ +/- inf - - - x * || -> sqrt ' in ^2 ^3 + ^- * ' ' lambda".split(),  # noqa: SIM905
        strict=True,
    )
)
# A message that ends in an indented line of the user's, and a caret under a place in it.
_POINTING = re.compile(r"(.*)\n( {4}[^\n]*)\n( {4,}\^)", re.DOTALL)


class ClosedPipe(Exception):
    """Nobody reads standard output any more."""


def say(text: str) -> None:
    """Print to standard output."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError as error:
        raise ClosedPipe from error
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror or error}") from error


def say_json(value: Any) -> None:
    say(json.dumps(value, allow_nan=False))


def complain(message: str) -> None:
    """Print to standard error, if that can be done. The message may quote the user's text."""
    pointing = _POINTING.fullmatch(message)
    lines = pointing.groups() if pointing else [message]
    shown = "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in lines)
    with suppress(OSError):
        _write(sys.stderr, f"certkit: {shown}")


@contextmanager
def notices() -> Iterator[None]:
    """Meanwhile, each of certkit's warnings goes to standard error once."""
    logger = logging.getLogger("certkit")
    handler = _Once(logging.WARNING)
    propagate, logger.propagate = logger.propagate, False
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagate


class _Once(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.seen:
            self.seen.add(message)
            complain(message)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # The descriptor was closed before Python started.
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "certkit.spell").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Python flushes again as it exits, and a second failure would replace the exit code.
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _spell(error: Any) -> tuple[str, int]:
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _ASCII:
        return _ASCII[character]
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")) and name.count(" ") == 3:
        return name.split()[-1].capitalize() if character.isupper() else name.split()[-1].lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return bare or ("" if unicodedata.combining(character) else ascii(character)[1:-1])


codecs.register_error("certkit.spell", _spell)
