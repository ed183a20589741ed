"""Constants that must keep their sign throughout the box: each dead time, and the width of each limit."""

from collections.abc import Iterable
from itertools import product

from flint import fmpz

from certkit.checker.core.cells import Box
from certkit.checker.core.expressions import Ratio
from certkit.checker.core.hull import coefficients
from certkit.checker.core.parametric import Parametric, degrees_of
from certkit.checker.equations.meaning import Equations
from certkit.checker.errors import require
from certkit.checker.loop.dead_time import seconds, whole_box
from certkit.checker.loop.entries import Entries


def require_causal(times: Iterable[Ratio], reader: Entries, box: Box, where: str) -> None:
    require(
        all(_least_coefficient(time, box) >= 0 for time in seconds(times, reader, whole_box(box))),
        f"{where}: a dead time is negative, or is not proved to be at least 0 for all values of the parameters; "
        "correct it, or make it a parameter of its own",
    )


def require_ordered_ends(equations: Equations, reader: Entries, box: Box) -> None:
    """Otherwise a limit is always reached, and what is proved "while no limit is reached" is about no run."""
    for low, high, _, offset in equations.limits.values():
        width = reader.add(high, reader.times(low, reader.constant(-1)))
        (span,) = reader.over([reader.derived([[width]], 1)], whole_box(box))
        if _least_coefficient(span, box) <= 0:
            equations.parser.refuse(offset, _disorder(low, high, reader, box))


def _disorder(low: Ratio, high: Ratio, reader: Entries, box: Box) -> str:
    """The fault in words, at a corner of the box if it shows at one."""
    divisors = [reader.divisors[i] for i in low.denominator | high.denominator]
    used = [i for i in range(len(box)) if any(f.degrees()[i] > 0 for f in (low.numerator, high.numerator, *divisors))]
    for corner in product(*(ends if i in used else ends[:1] for i, ends in enumerate(box))):
        if not all(divisor(*corner) for divisor in divisors):
            continue
        if (below := reader.value(low, corner)) >= (above := reader.value(high, corner)):
            at = ", ".join(f"{reader.names[i]:.60} = {corner[i]!s:.40}" for i in used)
            fault = f"the low end, {below!s:.40}, is not below the high end, {above!s:.40}"
            return f"{fault}{at and f', at {at}'}; write limit(x, low, high)"
    return (
        "the low end is not proved to be below the high end for all values of the parameters; "
        "narrow their ranges, or make each end a parameter of its own"
    )


def _least_coefficient(value: Parametric, box: Box) -> fmpz:
    """The least Bernstein coefficient of a polynomial that has the value's sign, wherever no divisor is zero."""
    signed = Parametric(1, 1, value.terms)
    for divisor, power in value.denominator.items():
        signed *= Parametric.polynomial(divisor) if power % 2 else 1
    hull = coefficients(signed.terms, degrees_of(signed.terms, len(box)), box) if signed else ()
    return min((coefficient[0, 0] for coefficient in hull), default=fmpz(0))
