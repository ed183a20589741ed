"""What a report takes from a comparison of the controller with a log of its code."""

from typing import Any, NamedTuple

from certkit.checker.core.expressions import NAME
from certkit.checker.equations.syntax import bare_lines
from certkit.checker.errors import InputError
from certkit.checker.kernel import Verified
from certkit.checker.loop.statement import Statement

NO_PROOF = "This is a test on one log, and no proof."


class Curves(NamedTuple):
    """One signal in stretches that begin at `rows`. Each curve has two rows: its least and its greatest value there."""

    signal: str
    rows: Any
    logged: Any
    computed: Any
    difference: Any
    allowed: float
    first: int | None


class Quoted(NamedTuple):
    """A comparison as a page shows it. `digest` is the log's SHA-256."""

    verdict: str
    sentences: list[str]
    digest: str
    curves: Curves | None


def identity(statement: Statement, gain: Any) -> Any:
    """Equal for two problems only if the same code would run both controllers."""
    if isinstance(gain, dict) and "equations" in gain:
        gain = gain | {"equations": bare_lines(gain["equations"])}
    st = statement
    words = set(NAME.findall(repr(gain)))
    values = {name: tuple(map(str, ends)) for name, ends in zip(st.reader.names, st.box) if name in words}
    return gain, str(st.dt), st.read, st.inputs, values


def quoted_for(verified: Verified, comparison: Any) -> Quoted:
    """Refuses a comparison of another controller than the certificate's."""
    if not hasattr(comparison, "_controller"):
        raise InputError("comparison: expected what certkit.compare returns")
    gain = verified.document.get("controller") or verified.document["gain"]
    if comparison._controller != identity(verified.statement, gain):
        raise InputError("comparison: it is about another controller than this certificate; compare with its problem")
    return Quoted(comparison.verdict, comparison.sentences, comparison._digest, comparison._curves)
