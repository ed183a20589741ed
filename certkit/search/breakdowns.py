"""Going on after a step of a search has broken down in floating point."""

from collections.abc import Iterator
from contextlib import contextmanager

from certkit.checker.errors import InputError


@contextmanager
def noting_breakdown(notes: list[str]) -> Iterator[None]:
    """A breakdown loses only what the step would have proved, and is added to the notes."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError.
        if (note := f"A step of the search broke down in floating point ({error}).") not in notes:
            notes.append(note)
