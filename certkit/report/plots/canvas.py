"""Matplotlib figures as SVG to put inside a page: the same bytes each time, whatever the user's own settings."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

INK, GREY, BLUE, GREEN, RED = "#1c2430", "#6b7482", "#1f5fa8", "#17693a", "#b3261e"
COLOURS = {"met": GREEN, "missed": RED, "undecided": "#a86e00"}
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "certkit",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.2,
}
_DRAWING = RLock()  # Matplotlib keeps its settings for the whole process.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Plot(NamedTuple):
    name: str
    title: str
    svg: str
    proved: list[str]
    illustration: list[str]
    is_wide: bool = False


@contextmanager
def canvas() -> Iterator[Any]:
    """Axes to draw on. No text of the user's is drawn on them but through `drawable`."""
    with _DRAWING, style.context(["default", _SETTINGS]):
        yield Figure(figsize=(4.9, 2.9), layout="constrained").subplots()


def drawable(name: str, otherwise: str) -> str:
    """A signal's name if it is short and every font has its letters. Any other stands only in the page's own text."""
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_ ]{0,19}", name) else otherwise


def required_colour(outcome: str) -> str:
    """That of a limit. Green is kept for what is proved."""
    return INK if outcome == "met" else COLOURS[outcome]


def decades(axes: Any) -> None:
    """Label a vertical axis that holds logarithms, so that it can span more than floats do."""
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -1.1), max(high, 1.1) if high - low < 2 else high)
    powers_of_ten(axes.yaxis)


def powers_of_ten(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(8, integer=True))
    axis.set_major_formatter(FuncFormatter(lambda y, _: "10" + str(round(y)).translate(_RAISED) if y else "1"))


def panels(axes: Any, shared: bool) -> tuple[Any, Any]:
    """Two axes in the place of one, above each other. They may share the horizontal axis."""
    figure = axes.figure
    axes.remove()
    top, bottom = figure.subplots(2, sharex=shared)
    return top, bottom


def styles(count: int) -> list[dict[str, Any]]:
    """Of the worst members and then the middle one, which differ on paper without colour too. Red is for a miss."""
    worst = [{"color": "#6a3d9a", "lw": 1.5}, {"color": "#1b9aaa", "lw": 1.3, "ls": "-."}]
    return [*worst[: count - 1], {"color": BLUE, "lw": 1.6, "ls": "--" if count > 1 else "-"}]


def inline_svg(axes: Any, name: str, columns: int = 2, handles: Any = None) -> str:
    """The figure with its legend. Its ids start with the name, since several figures share a page."""
    if handles:
        axes.figure.legend(handles=handles, loc="upper center", ncols=columns, borderaxespad=0)
    elif any(panel.get_legend_handles_labels()[0] for panel in axes.figure.axes):
        axes.figure.legend(loc="outside upper center", ncols=columns)
    stream = io.StringIO()
    axes.figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    size, body = re.findall(r'<svg [^>]*(viewBox="[^"]*")[^>]*>(.*)', stream.getvalue(), re.S)[0]
    body = re.sub(r"<style.*?</style>", "", body, flags=re.S).replace("xlink:href", "href")
    body = re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", body)
    return f'<svg {size} role="img" aria-labelledby="{name}" stroke-linejoin="round">' + re.sub(r"\s+", " ", body)
