"""The author's words for a review board. They come from a problem file or from provenance, and may have any shape."""

from typing import Any

from certkit.report.text import clipped

ROLES = ("Prepared", "Reviewed", "Approved")
ON_TEXTS = "A requirement's text is the author's own. What is proved is the limit beside it."
EDITED = "The title and the words for the review are those of the problem file. The certificate notes others."
# Above what a problem file may hold, since an escape is longer than its character.
_MOST_LETTERS = 2_000
_MOST_ROLES = 12


class Review:
    """Every string here is safe to print on one line, and is empty if it was not stated."""

    def __init__(self, source: Any) -> None:
        stated = source if isinstance(source, dict) else {}
        self.author = _words(stated.get("author"))
        self.revision = _words(stated.get("revision"))
        self.date = _words(stated.get("date"))
        self.running_title = _words(stated.get("running_title"))
        roles = stated.get("signatures")
        self.signatures = list(filter(None, map(_words, roles[:_MOST_ROLES]))) if isinstance(roles, list) else []
        texts = stated.get("texts")
        self._texts = texts if isinstance(texts, dict) else {}

    @property
    def fields(self) -> list[tuple[str, str]]:
        named = {"Author": self.author, "Revision": self.revision, "Date": self.date}
        return [(name, words) for name, words in named.items() if words]

    @property
    def lines(self) -> list[str]:
        return [f"{name}: {words}" for name, words in self.fields]

    @property
    def roles(self) -> list[str]:
        """Who signs."""
        return self.signatures or list(ROLES)

    def text(self, requirement: str) -> str:
        return _words(self._texts.get(requirement))


def _words(value: Any) -> str:
    return clipped(value, _MOST_LETTERS) if isinstance(value, str) else ""
