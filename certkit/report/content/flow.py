"""Which signal reads which, in a loop with equations: the graph that its diagram draws."""

from collections.abc import Sequence
from typing import NamedTuple

from certkit.checker.equations.meaning import Equations
from certkit.checker.kernel import Verified
from certkit.report.content.margin_table import rows

# With more boxes than these the diagram would not fit a page.
_MOST_NODES = 36
# What stands for a side that is not in equations. No signal has such a name.
_PLANT = "the plant"
_CONTROLLER = "the controller"
_FORMS = {"last": "last", "tf": "tf", "dead_time": "late"}


class FlowNode(NamedTuple):
    """A line of the equations, or a side without any. `forms` say how it has a state, and `reads` names other nodes."""

    name: str
    reads: Sequence[str]
    outside: Sequence[str] = ()
    forms: Sequence[str] = ()
    has_limit: bool = False


class SignalFlow(NamedTuple):
    """The nodes in the order in which a signal passes them. `marks` has the mark of each signal with a row."""

    controller: list[FlowNode]
    plant: list[FlowNode]
    marks: dict[str, str]


def flow(v: Verified) -> SignalFlow | None:
    """None without equations or a controller, or if there are too many lines to draw."""
    st = v.statement
    if not (v.loop.equations and st.m and (v.document["gain"] is not None or "controller" in v.document)):
        return None
    plant = _lines(st.equations, st.inputs) if st.equations else _whole(_PLANT, st.inputs, st.read)
    if own := v.loop.controller.equations:
        controller = _lines(own, st.read)
    else:
        names = [node.name for node in plant]
        controller = _whole(_CONTROLLER, st.read if set(st.read) <= set(names) else names, st.inputs)
    nodes = controller + plant
    if len(nodes) > _MOST_NODES or len({node.name for node in nodes}) < len(nodes):
        return None
    is_code = bool(own) and not st.is_analogue
    marks = {row.signal: row.mark for row in rows(v)}
    return SignalFlow(controller if is_code else _downstream(controller, st.read), _downstream(plant, st.inputs), marks)


def _whole(title: str, reads: Sequence[str], defines: Sequence[str]) -> list[FlowNode]:
    return [FlowNode(title, reads), *(FlowNode(name, [title]) for name in defines)]


def _lines(equations: Equations, given: Sequence[str]) -> list[FlowNode]:
    nodes = []
    for name, line in equations.lines.items():
        words = dict.fromkeys(tree.word for tree in line.right.walk() if tree.kind == "name")
        calls = {tree.word for tree in line.right.walk() if tree.kind == "call"}
        reads = [word for word in words if word != name and (word in equations.lines or word in given)]
        outside = [word for word in words if word in equations.side.outside]
        forms = ["∫"] * line.is_slope + [shown for call, shown in _FORMS.items() if call in calls]
        nodes.append(FlowNode(name, reads, outside, forms, "limit" in calls))
    return nodes


def _downstream(nodes: list[FlowNode], given: Sequence[str]) -> list[FlowNode]:
    """In the reverse of the order in which a depth-first walk leaves them, so that only feedback runs upward."""
    seen, left = set[str](), list[FlowNode]()

    def visit(node: FlowNode) -> None:
        if node.name not in seen:
            seen.add(node.name)
            for reader in reversed([other for other in nodes if node.name in other.reads]):
                visit(reader)
            left.append(node)

    driven = [node for node in nodes if not set(given).isdisjoint(node.reads)]
    for node in driven[::-1] + nodes:
        visit(node)
    return left[::-1]
