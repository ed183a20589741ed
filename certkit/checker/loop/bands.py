"""What a statement says by frequency: the bound on unmodelled dynamics, and the required loop gains."""

from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.expressions import Ratio, Reader
from certkit.checker.core.fields import fields, items, nonnegative
from certkit.checker.core.rationals import number, words
from certkit.checker.equations.ratios import Ratios
from certkit.checker.equations.syntax import Parser, Tree
from certkit.checker.errors import require

MAX_BANDS = 64
MAX_NAMES = 1_000


class GainBand(NamedTuple):
    """From `low` to `high` in hertz, the loop gain at each of these signals is at most, or at least, so many dB."""

    low: fmpq
    high: fmpq
    is_max: bool
    decibels: fmpq
    at: list[str]


def read_bands(listed: Any, inputs: list[str], dt: fmpq | None) -> list[GainBand]:
    where, bands = "require.loop_gain", []
    require(bool(items(listed, MAX_BANDS, where)), f"{where}: it has no band")
    for entry in listed:
        side = "max" if isinstance(entry, dict) and "max" in entry else "min"
        ends, level = fields(entry, f"band {side}", where, optional="at")
        low, high = (nonnegative(word, f"{where}.band") for word in words([ends], 1, 2, f"{where}.band"))
        require(low <= high, f"{where}.band: it is empty")
        require(dt is None or 2 * high * dt <= 1, f"{where}.band: it ends above half the sample rate")
        at = items(entry.get("at", inputs), MAX_NAMES, f"{where}.at")
        require(
            all(isinstance(name, str) for name in at) and 0 < len(set(at)) == len(at), f"{where}.at: expected names"
        )
        bands.append(GainBand(low, high, side == "max", number(level, f"{where}.{side}"), at))
    return bands


def read_weight(text: Any, reader: Reader) -> tuple[list[Ratio], list[Ratio]]:
    """The numerator and the denominator of a ratio in s, highest power first."""
    parser = Parser(text, "model.unmodelled")
    reader.where = parser.where
    require("s" not in reader.names, f"{parser.where}: a parameter is named s; rename it")

    def constant(tree: Tree) -> Ratio:
        if tree.kind == "number":
            return reader.constant(number(tree.word, parser.where))
        if tree.word not in reader.names:
            parser.refuse(tree.offset, f"{tree.word:.60} is not s or a parameter; write a ratio of polynomials in s")
        return reader.parameter(tree.word)

    ratios = Ratios(parser, reader, "s", constant)
    numerator, denominator = ratios.read(parser.expression())
    require(parser.is_finished, f"{parser.where}: the ratio takes one line")
    return ratios.coefficients(numerator), ratios.coefficients(denominator)
