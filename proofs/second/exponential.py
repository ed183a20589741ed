"""Matrix exponentials to a number of binary places, by scaling and squaring with a running bound on the error."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from .errors import Unusable, limit
from .matrices import Matrix


class Ball(NamedTuple):
    """In units of 2⁻ᵇⁱᵗˢ: a matrix, and a bound on the largest row sum of the sizes of its errors."""

    middle: list[list[int]]
    radius: int
    bits: int

    @staticmethod
    def around(A: Matrix, bits: int) -> Ball:
        return Ball([[(x.numerator << bits) // x.denominator for x in row] for row in A], len(A[0]), bits)

    def norm(self) -> int:
        return max(sum(map(abs, row)) for row in self.middle)

    def times(self, other: Ball, over: int = 1) -> Ball:
        columns = list(zip(*other.middle))
        unit = over << self.bits
        spread = self.norm() * other.radius + self.radius * (other.norm() + other.radius)
        middle = [[sum(map(mul, row, column)) // unit for column in columns] for row in self.middle]
        return Ball(middle, spread // unit + 1 + len(columns), self.bits)

    def plus(self, other: Ball, sign: int = 1) -> Ball:
        middle = [[x + sign * y for x, y in zip(*rows)] for rows in zip(self.middle, other.middle)]
        return Ball(middle, self.radius + other.radius, self.bits)

    def entries(self, places: list[list[tuple[int, int]]]) -> Ball:
        """The matrix of the entries at these places."""
        return Ball([[self.middle[i][j] for i, j in row] for row in places], self.radius * len(places[0]), self.bits)


def exponential(A: Matrix, bits: int) -> Ball:
    """exp(A) is D exp(D⁻¹AD) D⁻¹. The error is bounded in norm, so the powers of two in D first even out the units."""
    powers, indices = evening_powers(A), range(len(A))
    extra = max(powers) - min(powers)
    E = by_squaring(
        [[A[i][j] * Fraction(2) ** (powers[j] - powers[i]) for j in indices] for i in indices], bits + extra
    )
    middle = [[E.middle[i][j] >> extra + powers[j] - powers[i] for j in indices] for i in indices]
    return Ball(middle, E.radius + len(A), bits)


def evening_powers(A: Matrix) -> list[int]:
    """Powers under which no entry is much above 2ᵗ, for about the least t ≥ 0: longest paths, by Bellman and Ford."""
    sizes = [
        (i, j, x.numerator.bit_length() - x.denominator.bit_length())
        for i, row in enumerate(A)
        for j, x in enumerate(row)
        if x
    ]
    t = 0
    while True:
        powers = [0] * len(A)
        for _ in range(len(A) + 1):
            before = list(powers)
            for i, j, size in sizes:
                powers[i] = max(powers[i], powers[j] + size - t)
            if powers == before:
                limit(max(powers), 100_000, "the bits of an exponential")
                return powers
        t += 1 + t // 2


def by_squaring(A: Matrix, bits: int) -> Ball:
    halvings = int(max(sum(map(abs, row)) for row in A)).bit_length() + 12
    small = Ball.around([[x / 2**halvings for x in row] for row in A], bits)
    total = term = Ball([[(i == j) << bits for j in range(len(A))] for i in range(len(A))], 0, bits)
    for k in range(1, bits // 12 + 2):
        term = term.times(small, over=k)
        total = total.plus(term)
    total = total._replace(radius=total.radius + 1)  # The norm of `small` is below 2⁻¹², so the tail is below one unit.
    for _ in range(halvings):
        total = total.times(total)
        limit((total.norm() + total.radius).bit_length() - bits, 100_000, "the bits of an exponential")
    return total


def to_places(enclose: Callable[[int], Ball], places: int) -> Matrix:
    """To so many binary places, each within 3 units of the truth. `enclose` works to a given number of bits."""
    for bits in (120 + places << doublings for doublings in range(8)):
        if bits > 40_960:
            break
        middle, radius, _ = enclose(bits)
        if radius.bit_length() < bits - places - 32:
            nearest = [[(x >> bits - places - 1) + 1 >> 1 for x in row] for row in middle]
            limit(max(abs(x) for row in nearest for x in row).bit_length() - places, 2_000, "the bits of a step")
            return [[Fraction(x, 2**places) for x in row] for row in nearest]
    raise Unusable("an exponential needs more than 40,960 bits")
