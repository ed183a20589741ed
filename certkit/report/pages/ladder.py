"""The geometry of a diagram of equations: a column of boxes, with feedback on its left and what skips on its right.

Shorter wires lie nearer to the boxes, so the loops of a cascade nest. A column fits a page whatever the names' lengths.
"""

from itertools import accumulate
from typing import NamedTuple

from certkit.report.content.diagram import BlockDiagram, DiagramBlock
from certkit.report.content.flow import FlowNode, SignalFlow
from certkit.report.text import clipped

# All in pixels. `_LETTER` is the width of one in the boxes' fixed-width font, and `_SMALL_LETTER` a bound for the rest.
_LETTER = 7.3
_SMALL_LETTER = 6.2
_BOX = 20
_PITCH = 33
_LANE = 11
_LINE = 13
# A wire enters a box so far above its middle, and leaves it so far below.
_OFFSET = 4
_HEADING = 20
_LIMIT_SIGN = 22
_PADDING = 8
_MOST_LETTERS = 28


class Box(NamedTuple):
    """One signal's box. `y` is its middle. `mark` is None if the signal has no row."""

    y: float
    name: str
    forms: str
    has_limit: bool
    outside: str
    mark: str | None


class Wire(NamedTuple):
    """SVG paths of the line and of its arrowheads, and the points at which it branches."""

    path: str
    tips: str
    joints: list[tuple[float, float]]


class Panel(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    block: DiagramBlock


class _Bus(NamedTuple):
    """A signal on its way to readers on one side of the column, all by their places in it."""

    source: int
    readers: list[int]

    @property
    def top(self) -> int:
        return min(self.source, *self.readers)

    @property
    def bottom(self) -> int:
        return max(self.source, *self.readers)


class Ladder:
    """The boxes span from `left` to `right`, and the names of outside signals start at `edge`."""

    def __init__(self, flow: SignalFlow, blocks: BlockDiagram) -> None:
        nodes = flow.controller + flow.plant
        split = len(flow.controller)
        readers = [[j for j, other in enumerate(nodes) if node.name in other.reads] for node in nodes]
        back = _lanes([_Bus(i, [j for j in found if j < i]) for i, found in enumerate(readers)])
        ahead = _lanes([_Bus(i, [j for j in found if j > i + 1]) for i, found in enumerate(readers)])
        link_height = max(map(_height, (blocks.sensor, blocks.actuator)))
        gap = link_height + _HEADING
        steps = [_PITCH + gap * (i == split) for i in range(1, len(nodes))]
        self._y = list(accumulate(steps, initial=_HEADING + _BOX / 2))
        self.boxes = [_box(node, y, flow) for node, y in zip(nodes, self._y)]
        self.left = max(_reach(back), _width(blocks.sensor)) + _PADDING
        self.right = self.left + max(_width(blocks.actuator), *map(_needed, self.boxes))
        self.edge = self.right + _reach(ahead) + _LANE
        self.width = self.edge + _LETTER * max(len(box.outside) for box in self.boxes) + _PADDING
        self.height = self._y[-1] + _BOX / 2 + _PADDING
        self.wires = [self._step(i) for i, found in enumerate(readers) if i + 1 in found]
        self.wires += [self._bus(bus, self.left, -lane) for bus, lane in back]
        self.wires += [self._bus(bus, self.right, lane) for bus, lane in ahead]
        self.wires += [self._entry(box.y - _OFFSET) for box in self.boxes if box.outside]
        end = self._y[split - 1] + _BOX / 2 + _PADDING
        start = self._y[split] - _BOX / 2 - _HEADING
        self.bands = [
            Panel(0, 0, self.width, end, DiagramBlock("Controller", [])),
            Panel(0, start, self.width, self.height - start, DiagramBlock("Plant", [])),
        ]
        spans = ((blocks.sensor, 1, self.left - 4), (blocks.actuator, self.left, self.edge - _LANE))
        top = (end + start - link_height) / 2 + 2
        self.links = [Panel(x, top, to - x, link_height - 4, block) for block, x, to in spans if block]

    def _step(self, i: int) -> Wire:
        x, end = (self.left + self.right) / 2, self._y[i + 1] - _BOX / 2
        return Wire(f"M{x:g} {self._y[i] + _BOX / 2:g}V{end:g}", f"M{x:g} {end:g}l-3 -6h6z", [])

    def _bus(self, bus: _Bus, side: float, lane: int) -> Wire:
        """Lanes count outward from a side of the boxes, and are negative on the left."""
        way = 1 if lane > 0 else -1
        x = side + (lane + way / 2) * _LANE
        entries = [self._y[j] - _OFFSET for j in bus.readers]
        levels = sorted([self._y[bus.source] + _OFFSET, *entries])
        path = f"M{x:g} {levels[0]:g}V{levels[-1]:g}" + "".join(f"M{x:g} {y:g}H{side:g}" for y in levels)
        return Wire(path, "".join(_tip(side, y, way) for y in entries), [(x, y) for y in levels[1:-1]])

    def _entry(self, y: float) -> Wire:
        return Wire(f"M{self.edge - 3:g} {y:g}H{self.right:g}", _tip(self.right, y, 1), [])


def _lanes(buses: list[_Bus]) -> list[tuple[_Bus, int]]:
    """Each bus that has a reader lies outside the shorter ones that it passes."""
    placed: list[tuple[_Bus, int]] = []
    for bus in sorted((bus for bus in buses if bus.readers), key=lambda bus: bus.bottom - bus.top):
        passed = [lane for other, lane in placed if other.top <= bus.bottom and bus.top <= other.bottom]
        placed.append((bus, 1 + max(passed, default=0)))
    return placed


def _reach(lanes: list[tuple[_Bus, int]]) -> float:
    return (1 + max((lane for _, lane in lanes), default=0)) * _LANE


def _tip(x: float, y: float, way: int) -> str:
    return f"M{x:g} {y:g}l{6 * way} -3v6z"


def _box(node: FlowNode, y: float, flow: SignalFlow) -> Box:
    name, outside = (clipped(words, _MOST_LETTERS) for words in (node.name, ", ".join(node.outside)))
    mark = flow.marks.get(node.name)
    return Box(y, name, " ".join([*node.forms, *[mark or ""] * bool(mark)]), node.has_limit, outside, mark)


def _needed(box: Box) -> float:
    """There is always room for the dot of a row."""
    return _LETTER * len(box.name) + _SMALL_LETTER * len(box.forms) + _LIMIT_SIGN * box.has_limit + 4 * _PADDING


def _width(block: DiagramBlock | None) -> float:
    return _SMALL_LETTER * max(map(len, [block.title, *block.lines])) + _PADDING if block else 0


def _height(block: DiagramBlock | None) -> float:
    return _LINE * (1 + len(block.lines)) + 10 if block else 0
