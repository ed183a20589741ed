"""The shared parts of error messages."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from certkit.checker.errors import InputError, Rejected


def shown(value: Any) -> str:
    """A value as a message quotes it: short, on one line and free of control characters."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    if isinstance(value, int) and value.bit_length() > 200:
        return "a very long number"
    if isinstance(value, Decimal):
        return str(value)[:60]
    if hasattr(value, "columns"):
        return "a data frame"
    return " ".join(reprlib.repr(value).split())


def brief(word: str) -> str:
    """An exact number to six digits, whatever its size."""
    numerator, _, denominator = word.partition("/")
    return f"{Decimal(numerator) / Decimal(denominator or 1):.6g}"


def listed(names: Iterable[Any], most: int = 12) -> str:
    quoted = [shown(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun[:-1]}ies" if noun.endswith("y") else f"{count:,} {noun}s"


def closest(word: str, options: Iterable[str]) -> str | None:
    """The option that the word most likely misspells."""
    by_folded = {option.casefold(): option for option in options}
    matches = difflib.get_close_matches(word[:200].strip().casefold(), by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, options: Iterable[str]) -> str:
    match = closest(word, options)
    return "" if match is None else f" (did you mean {shown(match)}?)"


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place before the message of any failure inside. What the checker rejects is here bad input."""
    try:
        yield
    except (InputError, Rejected) as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from error.__cause__


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an `InputError`. Their types are many and undocumented."""
    try:
        yield
    except (InputError, Rejected):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise InputError(f"cannot read the file: {error.strerror}") from error
        cause = "".join(c if c.isprintable() else " " for c in str(error)[:200]) or type(error).__name__
        raise InputError(f"cannot be read as {kind} ({cause}); save or copy it again") from error
