"""The forgery campaign: the two checkers must agree on each forgery, and the oracle must confirm what they accept."""

import json
from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

from tests.checker.both import CODES, content_of, first_code, second_code
from tests.checker.builder import ROOT, Json, sealed
from tests.checker.genuine import GENUINE
from tests.checker.loops import LOOPS
from tests.checker.swept import SWEPT
from tests.checker.written import WRITTEN
from tests.forgery.mutations import GENTLE, MUTATIONS
from tests.forgery.oracle import falsehoods

SAMPLES = {path.name: json.loads(path.read_bytes()) for path in sorted(ROOT.glob("tests/samples/*.cert.json"))}
ORIGINALS: dict[str, Json] = GENUINE | LOOPS | WRITTEN | SWEPT | SAMPLES


class Trial(NamedTuple):
    """`forge(original, number)` makes it again."""

    original: str
    number: int
    mutation: str
    codes: tuple[int, int]
    falsehoods: list[str]

    @property
    def failed(self) -> bool:
        return self.codes[0] != self.codes[1] or bool(self.falsehoods)


def forge(original: str, number: int) -> tuple[str, bytes]:
    """The last mutation's name, and a file that is not the original. Most have a fitting verdict and assumptions."""
    rng, others = Random(f"{original} {number}"), list(ORIGINALS.values())
    while True:
        document, mutation = ORIGINALS[original], MUTATIONS[number % len(MUTATIONS)]
        for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
            document = rng.choice(GENTLE)(document, rng, others)
        forged = mutation(document, rng, others)
        if isinstance(forged, dict) and rng.random() < 0.85:
            forged = sealed(forged)
        if forged != ORIGINALS[original]:
            return mutation.__name__.replace("_", " "), content_of(forged)


def trials(original: str, count: int, forge: Callable = forge, falsehoods: Callable = falsehoods) -> Iterator[Trial]:
    """Another campaign brings its own forger and its own oracle."""
    for number in range(count):
        mutation, content = forge(original, number)
        codes = first_code(content), second_code(content)
        accepted = any(code in CODES.values() for code in codes)
        yield Trial(original, number, mutation, codes, list(falsehoods(json.loads(content))) if accepted else [])
