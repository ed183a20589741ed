"""Holding a certificate against a problem file and its logs."""

from itertools import zip_longest
from typing import Any, NamedTuple

from certkit.checker.core.rationals import NUMBER, number
from certkit.checker.equations.syntax import bare_lines, has_same_meaning
from certkit.checker.errors import Rejected, require
from certkit.checker.legacy import first_format, second_format

# These are compared without their comments and spacing.
_TEXTS = ("problem.equations", "problem.unmodelled", "controller.equations")


class Replay(NamedTuple):
    """The `problem` and `data` sections made afresh from the user's files, and the gain if they give one."""

    problem: Any
    gain: Any
    data: Any

    def confirm(self, document: Any) -> dict[str, Any]:
        """Raise `Rejected` unless the certificate, already read, is about these. The title is free.

        Returns the findings of the audit that an older format could not state. They cannot reject it.
        """
        data, later = self.data, dict[str, Any]()
        if data is not None and document["format"] == second_format.FORMAT:
            data, later = second_format.known_and_later(data)
        free = ("title", *(first_format.IDLE_FIELDS if document["format"] == first_format.FORMAT else ()))
        stated, found = (
            {k: x for k, x in side.items() if k not in free} for side in (document["problem"], self.problem)
        )
        for key in stated.keys() ^ found.keys():
            _same(stated.get(key), found.get(key), f"problem.{key}")
        _same(stated, found, "problem")
        if self.gain is not None:
            name = "controller" if "controller" in document else "gain"
            _same(document[name], self.gain, name)
        if data is not None:
            # Objections only withhold claims, so a certificate may list more of them than today's audit finds.
            unlisted = [word for word in data["objections"] if word not in document["data"]["objections"]]
            apart = {"leverage": None} | ({} if unlisted else {"objections": None})
            _same(document["data"] | apart, data | apart, "data")
            for name, least in (data.get("leverage") or {}).items():
                stated = document["data"]["leverage"][name]
                require(number(stated) >= number(least), f"data.leverage.{name}: the logs give more than {stated:.40}")
        return later


def _same(stated: Any, found: Any, where: str) -> None:
    key = where.rpartition(".")[2] if where in _TEXTS else ""
    if stated == found or has_same_meaning(key, stated, found):
        return
    if key == "equations" and isinstance(stated, str) and isinstance(found, str):
        name = next(a or b for a, b in zip_longest(bare_lines(stated), bare_lines(found)) if a != b)[0]
        raise Rejected(f"it is about other files: {where} first differ at the line of {name:.60}")
    if isinstance(stated, dict) and isinstance(found, dict) and stated.keys() == found.keys():
        for key in found:
            _same(stated[key], found[key], f"{where}.{key}")
    elif isinstance(stated, list) and isinstance(found, list) and len(stated) == len(found):
        for i, pair in enumerate(zip(stated, found)):
            _same(*pair, f"{where}[{i}]")
    else:
        numbers = all(isinstance(word, str) and NUMBER.fullmatch(word) for word in (stated, found))
        difference = f"{where} is {_shown(stated)} in the certificate and {_shown(found)} in the files"
        require(numbers and number(stated) == number(found), f"it is about other files: {difference}")


def _shown(value: Any) -> str:
    text = "absent" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
