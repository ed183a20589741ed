"""What a rule asks of the loop in the frequency domain."""

from typing import NamedTuple

from flint import fmpq

from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import ALL_INPUTS, Port

# The kinds of change. Along a path, the port is multiplied by a GAIN or turned in PHASE, or all inputs are later by a
# DELAY in whole samples or by a DEAD_TIME in seconds.
STATED = ""
GAIN = "gain"
PHASE = "phase"
DELAY = "delay"
DEAD_TIME = "dead_time"
DISK = "disk"
SENSITIVITY = "sensitivity"
MOST_GAIN = "max"
LEAST_GAIN = "min"
HALF = fmpq(1, 2)
# The other kinds feed a signal of the port back, through anything within a radius. With u after the port and a before
# it, the first pair is the factors of u and a in what is fed, and the second those in what is read.
FEEDBACK = {
    DISK: ((1, -1), (HALF, HALF)),
    SENSITIVITY: ((1, -1), (1, 0)),
    MOST_GAIN: ((1, 0), (0, 1)),
    LEAST_GAIN: ((0, 1), (1, 0)),
}


class Question(NamedTuple):
    """Whether the loop, so changed, has no root on or past an edge; or with a `band` in Hz, none on that stretch of it.

    The edge is the circle of radius 1 − `inset` for a digital loop, and the line Re s = −`inset` for an analogue one.
    """

    kind: str = STATED
    port: Port = ALL_INPUTS
    path: tuple[fmpq, fmpq] = (fmpq(0), fmpq(0))
    radius: fmpq = fmpq(0)
    inset: fmpq = fmpq(0)
    band: tuple[fmpq, fmpq] | None = None

    def factors(self, place: fmpq) -> tuple[tuple[fmpq, fmpq], tuple[fmpq, fmpq]]:
        """The denominator and the numerator of the port's factor, in real and imaginary parts. Both are affine."""
        if self.kind == PHASE:
            return (1 - place, -place), (1 - place, place)
        return (fmpq(1), fmpq(0)), (place, fmpq(0))


def random_part(statement: Statement) -> str:
    """Why the loop has no characteristic function; empty if it has one. Additive noise moves no root."""
    if not statement.noise.is_known or any(side.is_random for side in statement.channels) or statement.has_random_plant:
        return "it is proved only for a stated plant, without multiplicative noise or lost packets"
    return ""


def period(statement: Statement) -> fmpq:
    """The seconds in which times are counted: a sample, or else one."""
    return statement.dt or fmpq(1)
