"""The words that a problem has for its readers: the [review] section, and each requirement's `id` and `text`.

Only the identifiers are part of the statement. The rest goes into a certificate's provenance, so editing it changes
nothing that is proved or compared.
"""

import datetime
from decimal import Decimal
from numbers import Real
from typing import Any

from certkit.checker.errors import InputError, limit
from certkit.formats.messages import shown
from certkit.problem.schema import Labelled, ReviewSection
from certkit.problem.sections.model import MAX_NAME

MAX_TEXT = 1_000
# More would not fit beside the verdict on one sheet.
MAX_SIGNATURES = 12


class Labels:
    """The identifiers and the texts of the requirements, each under the requirement's name."""

    def __init__(self) -> None:
        self.identifiers: dict[str, str] = {}
        self.texts: dict[str, str] = {}

    def note(self, name: str, table: Labelled, where: str) -> None:
        if table.id is not None:
            limit(len(table.id), MAX_NAME, f"{where}.id: its length")
            if not table.id.strip():
                raise InputError(f"{where}.id: it is empty; give the identifier, or remove id")
            self.identifiers[name] = table.id.strip()
        if table.text is not None:
            self.texts[name] = _words(table.text, f"{where}.text", MAX_TEXT)


def read_review(section: ReviewSection, labels: Labels) -> dict[str, Any]:
    """What is stated, as a certificate notes it. Nothing has a default."""
    review: dict[str, Any] = {}
    if section.author is not None:
        review["author"] = _words(", ".join(_each(section.author, "review.author")), "review.author", MAX_TEXT)
    if section.revision is not None:
        review["revision"] = _words(_revision(section.revision), "review.revision")
    if section.date is not None:
        review["date"] = _words(_date(section.date), "review.date")
    if section.running_title is not None:
        review["running_title"] = _words(section.running_title, "review.running_title")
    if section.signatures is not None:
        limit(len(section.signatures), MAX_SIGNATURES, "review.signatures: their number")
        review["signatures"] = _each(section.signatures, "review.signatures")
    return review | ({"texts": labels.texts} if labels.texts else {})


def _words(given: str, where: str, most: int = MAX_NAME) -> str:
    """One paragraph, however it was broken into lines."""
    words = " ".join(given.split())
    if not words:
        raise InputError(f"{where}: it is empty; fill it in, or remove it")
    limit(len(words), most, f"{where}: its length")
    return words


def _each(given: list[str], where: str) -> list[str]:
    return [_words(item, where) for item in given or [""]]


def _revision(value: Any) -> str:
    """A number keeps its digits, so that 1.10 is not 1.1."""
    if isinstance(value, bool) or not isinstance(value, str | Decimal | Real):
        raise InputError(f'review.revision: expected text or a number, such as "B" or 3, not {shown(value)}')
    return str(value)


def _date(value: Any) -> str:
    if not isinstance(value, str | datetime.date):
        raise InputError(f'review.date: expected a date, such as 2031-04-28 or "28 April 2031", not {shown(value)}')
    return str(value)
