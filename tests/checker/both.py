"""Running both checkers on one certificate. Any exception but their own two is a crash, and is passed on."""

import json
import re
from typing import Any

import pytest

from certkit.checker.core.fields import parse
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import check
from proofs import check as second

CODES = {"certified": 0, "refuted": 1, "inconclusive": 3}
UNUSABLE, REJECTED = 2, 4


def content_of(document: Any) -> bytes:
    return document if isinstance(document, bytes) else json.dumps(document).encode()


def first_code(document: Any) -> int:
    try:
        return CODES[check(parse(content_of(document))).verdict]
    except InputError:
        return UNUSABLE
    except Rejected:
        return REJECTED


def second_code(document: Any) -> int:
    return second.run(content_of(document))[0]


def code(document: Any) -> int:
    """The exit code, on which the two must agree."""
    ours, theirs = first_code(document), second_code(document)
    assert ours == theirs, f"certkit exits {ours} and proofs/check.py exits {theirs}"
    return ours


def accepted(document: Any) -> bool:
    return code(document) in CODES.values()


def assert_rejected_for(document: Any, words: str) -> None:
    """The first checker says these words, and the second does not get as far as the assumptions and the verdict."""
    with pytest.raises(Rejected, match=words):
        check(document)
    status, reason = second.run(content_of(document))
    # An edit that cannot be sealed leaves these two as they were, and they are tested last.
    assert status == REJECTED and not re.search("assumptions|certified|refuted|inconclusive", reason)
