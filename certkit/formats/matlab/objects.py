"""The whole content of a MAT-file, read by mat-io once its structure is known to be sound.

Plain arrays do not come this way: mat-io takes declared sizes on trust, reads everything at once, and imports pandas.
"""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.messages import reading, shown
from certkit.warning_filters import heard_warnings

# A crafted file could nest objects until the stack runs out.
MAX_DEPTH = 16
MOST_RETRIED = 200  # Variables that are read one by one, each with the file's whole store of objects.
# mat-io's warnings that it left something out. Its others are about formats for display, time zones and the like.
_LOSS = re.compile(r"^Failed to|^Unreadable|^Unknown property|not supported|Returning raw")
# With these it hands on bookkeeping, or a guess, in the place of a value.
_UNSOUND = re.compile(r"Failed to parse subsystem|Unreadable variable|Unknown property|mat_to_\w*table")


class Unread(NamedTuple):
    """Stands for a variable that could not be read."""

    classname: str
    reason: str


class Contents(NamedTuple):
    """A file's variables, and for each of which mat-io left out some or all, its reason."""

    variables: dict[str, Any]
    losses: dict[str, str]

    def what_was_lost(self) -> str:
        """As a sentence without its full stop, or "" if nothing was."""
        losses = [f"{shown(name)} ({reason})" for name, reason in list(self.losses.items())[:3]]
        more = f" and {len(self.losses) - 3} more" if len(self.losses) > 3 else ""
        return f"The reader of MAT-files skipped some or all of {', '.join(losses)}{more}" if losses else ""


def load_variables(path: Path, kind: str) -> Contents:
    """The variables of a file whose `storage.file_kind` is "mat" or "hdf5". One that fails does not spoil the rest."""
    with reading("a MAT-file"):
        if kind == "hdf5":
            from certkit.formats.arrays.mat73 import check_mat73, mat73_classes

            check_mat73(path)
            classes = mat73_classes(path)
        else:
            from certkit.formats.arrays.mat5 import check_mat5, mat5_classes

            if not check_mat5(path):
                return Contents({}, {})
            classes = mat5_classes(path)
    variables, losses = _loaded(path, list(classes))
    if not losses:
        return Contents(variables, {})
    if len(classes) > MOST_RETRIED:
        raise InputError(f"some of its variables cannot be read ({losses[0]}); save those that you need on their own")
    contents = Contents({}, {})
    for name, classname in classes.items():
        variables, losses = _loaded(path, [name])
        unsound = [loss for loss in losses if _UNSOUND.match(loss)]
        # What is plain in a struct or a cell can be trusted, whatever happened to an object beside it.
        if name not in variables or (unsound and classname not in ("array", "struct", "cell")):
            variables[name] = Unread(classname, (unsound or losses or ["it is missing"])[0])
        contents.variables[name] = variables[name]
        if losses and classname != "array":
            contents.losses[name] = (unsound or losses)[0]
    return contents


def _loaded(path: Path, names: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The variables of these names, and mat-io's reasons for whatever it left out."""
    import pandas

    # Importing mat-io would leave this option set, which is the default only from pandas 3 on.
    option = pandas.option_context("future.infer_string", True) if pandas.__version__[:2] == "2." else nullcontext()
    with heard_warnings() as heard, option:
        import matio

        try:
            found = matio.load_from_mat(str(path), variable_names=list(names)) if names else {}
            losses = [text for text in heard if _LOSS.search(text)]
        except Exception as error:  # Its types are many and undocumented.
            found, losses = {}, [str(error) or type(error).__name__]
    printable = ["".join(c if c.isprintable() else " " for c in loss[:160]).rstrip(". ") for loss in losses]
    return {name: found[name] for name in names if name in found}, printable


def class_of(value: Any) -> str | None:
    """The class of an object, or of an array of them."""
    name = None if is_table(value) else getattr(value, "classname", None)
    return None if name is None else str(name)


def is_table(value: Any) -> bool:
    return hasattr(type(value), "iloc")


def members(value: Any) -> Mapping[str, Any]:
    """The properties of one object, or the fields of one struct. Anything else has none."""
    if isinstance(value, np.ndarray):
        return {name: value.flat[0][name] for name in value.dtype.names or ()} if value.size == 1 else {}
    properties = getattr(value, "properties", None) if class_of(value) else None
    return properties if isinstance(properties, Mapping) else {}


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiubc"


def texts(value: Any) -> list[str]:
    """The words of a char array, a string array or a cell of those."""
    if not isinstance(value, np.ndarray):
        return [value] if isinstance(value, str) else []
    if value.dtype.kind in "UT":
        return [word if isinstance(word, str) else "" for word in value.ravel().tolist()]
    return ["".join(texts(cell)) for cell in value.ravel()] if value.dtype.kind == "O" else []
