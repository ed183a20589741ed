"""Rational bounds on logarithms, angles and matrix exponentials, from ball arithmetic (proofs/sampling.md)."""

from collections.abc import Callable

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpz

from certkit.checker.core.precision import precision
from certkit.checker.errors import InputError

BITS = 320
# The binary places to which an exponential is rounded, unless a certificate asks for more; and the most it may.
USUAL_PLACES = 200
MOST_PLACES = 4_000
MOST_BITS = 40_960


def bounds(ball: Callable[[], arb]) -> tuple[fmpq, fmpq]:
    """Rationals strictly below and strictly above a number."""
    with precision(BITS):
        value = ball()
        room = value.rad().fmpq() + fmpq(1, 2**300)
        return value.mid().fmpq() - room, value.mid().fmpq() + room


def decibels(ratio: fmpq) -> tuple[fmpq, fmpq]:
    """20 log₁₀ of a positive ratio."""
    return bounds(lambda: 20 * arb(ratio).log() / arb(10).log())


def degrees(real: fmpq, imaginary: fmpq) -> tuple[fmpq, fmpq]:
    """The angle of a number above the real axis."""
    return bounds(lambda: arb.atan2(arb(imaginary), arb(real)) * 180 / arb.pi())


def on_grid(balls: Callable[[], arb_mat], places: int) -> tuple[fmpq_mat, fmpq]:
    """A matrix to so many binary places, and a bound on the error of each entry."""
    bits = BITS + places - USUAL_PLACES
    grid = fmpz(2) ** places
    while bits <= MOST_BITS:
        with precision(bits):
            table = balls()
            entries = table.entries()
            tiny = 1 / arb(grid)
            huge = arb(2) ** 2_000
            if all(x.rad() < tiny and abs(x) < huge for x in entries):
                # Adding 1 first rounds away an exponent like −10⁹, which would make a huge fraction.
                middles = [fmpq(((x.mid() + 1).mid().fmpq() * grid + fmpq(1, 2)).floor(), grid) - 1 for x in entries]
                if all(abs(x - arb(middle)) < 3 * tiny for x, middle in zip(entries, middles)):
                    return fmpq_mat(table.nrows(), table.ncols(), middles), fmpq(3, grid)
        bits *= 2
    raise InputError("the plant grows or moves too much in one sample for its exponential to be enclosed; check dt")
