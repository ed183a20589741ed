"""Notes on what equations leave unused."""

from collections.abc import Iterator
from typing import Any

from certkit.checker.core.expressions import NAME
from certkit.checker.equations.meaning import Equations
from certkit.checker.loop.family import Loop
from certkit.formats.messages import listed


def unused(loop: Loop, gain: Any) -> Iterator[str]:
    """A note for each kind of name that nothing reads, and for a method that has nothing to discretise."""
    st, anywhere = loop.statement, set[str]()
    for equations in loop.equations:
        side, read = equations.side, read_by(equations)
        anywhere |= read
        is_seen = side.is_plant and not st.reads_outputs
        idle = [name for name, line in equations.lines.items() if not (line.is_slope and is_seen)]
        if idle := [name for name in idle if name not in read and name not in side.defines]:
            yield f"In {equations.parser.where}, no other line reads {listed(idle)}."
        if idle := [name for name in side.reads if name not in read]:
            noun = "input" if side.is_plant else "output"
            yield f"No line of {equations.parser.where} reads the {noun} {listed(idle)}."
        if side.method is not None and "s" not in read:
            yield "controller.method has no effect: it discretises each tf that is written in s, and there is none."
    if idle := [name for name in st.outside if name not in anywhere]:
        yield f"No line reads the outside signal {listed(idle)}."
    stated = [*st.source.items(), *(gain.items() if isinstance(gain, dict) else ())]
    tables = [value for key, value in stated if key not in ("title", "parameters", "signals", "equations")]
    if idle := sorted(set(st.reader.names) - anywhere - set(_names_in(tables))):
        yield f"Nothing reads the parameter {listed(idle)}."


def read_by(equations: Equations) -> set[str]:
    """The names in the right sides, leaving out a line's own."""
    lines = equations.lines.items()
    return {
        tree.word for name, line in lines for tree in line.right.walk() if tree.kind == "name" and tree.word != name
    }


def _names_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from NAME.findall(value)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _names_in(item)
