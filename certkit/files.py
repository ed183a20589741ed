"""Writing a file so that a failure leaves the earlier one whole."""

import os
from collections.abc import Iterable
from pathlib import Path

from certkit.checker.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: str | Iterable[str]) -> None:
    """Replace the file by the text, or by its pieces in turn, or raise `InputError` and leave it as it was."""
    pieces = [content] if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # A pipe or a device is written to, not replaced.
            with open(path, "w", encoding="utf-8", newline="\n") as stream:
                stream.writelines(pieces)
        else:
            _replace(Path(path).resolve(), pieces)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from error


def _replace(target: Path, pieces: Iterable[str]) -> None:
    draft = target.with_name(f".certkit-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "x", encoding="utf-8", errors="replace", newline="\n") as stream:
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
