"""The exact operator E*(W; P) = Σ W_ab M_aᵀ P M_b of one loop or one plant."""

from collections.abc import Sequence
from functools import cached_property
from math import lcm
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.rationals import block, combine, identity
from certkit.checker.loop.family import Loop


class Operator:
    """P ↦ Σ W_ab M_aᵀ P M_b. It works on integers, to spare FLINT a gcd for each entry of each product."""

    def __init__(self, w: fmpq_mat, modes: Sequence[fmpq_mat], size: int) -> None:
        self.w = w
        self.modes = modes
        self.size = size

    @staticmethod
    def of_plant(loop: Loop, at: Any) -> "Operator":
        """That of the plant that `at` names, on (x, u)."""
        return Operator(*loop.member_plant(at, Checklist("")), loop.statement.n + loop.statement.m)

    @cached_property
    def terms(self) -> list[tuple[fmpz_mat, fmpz_mat, fmpq]]:
        """The image of P is the sum of left P right × weight."""
        terms = []
        for a, (row, mode) in enumerate(zip(self.w.tolist(), self.modes, strict=True)):
            if any(row):
                is_alone = not any(row[:a] + row[a + 1 :])
                left, denominator = mode.numer_denom()
                right, below = (left, denominator) if is_alone else combine(row, self.modes, mode * 0).numer_denom()
                terms.append((left.transpose(), right, (row[a] if is_alone else fmpq(1)) / (denominator * below)))
        return terms

    def __call__(self, p: fmpq_mat) -> fmpq_mat:
        numerator, denominator = p.numer_denom()
        common = lcm(*(int(weight.q) for _, _, weight in self.terms))
        parts = (left * (numerator * right) * (weight * common).p for left, right, weight in self.terms)
        return fmpq_mat(sum(parts, fmpz_mat(self.size, self.size))) / (denominator * common)


def lift(gain: fmpq_mat) -> fmpq_mat:
    """[I; K], which takes x to z."""
    return block([[identity(gain.ncols())], [gain]])
