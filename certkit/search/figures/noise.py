"""The factor by which the covariance of the plant's multiplicative noise may grow. The score is its excess over one."""

from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq

from certkit.checker.rules import noise_margin
from certkit.checker.rules.every_member import Goal, without_sign
from certkit.numerics.rational import decimal
from certkit.search.family.prover import Prover, Scored
from certkit.search.family.sample import Member
from certkit.search.figures.base import Figure
from certkit.search.figures.search import FigureSearch
from certkit.search.one_plant.noise_margin import LARGEST_FACTOR


class NoiseMargin(Figure):
    """How far the noise may grow. It is bounded from the safe side only."""

    quantity = noise_margin.NOISE_MARGIN
    is_stated = True

    def __init__(self, prover: Prover) -> None:
        super().__init__(prover)
        self.rule = "noise_margin"

    def score(self, level: float) -> float:
        return level - 1

    def level(self, score: float, digits: int = 6) -> fmpq:
        return 1 + decimal(score, digits, fmpq.floor)

    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        def is_stable(excess: float) -> bool:
            with suppress(np.linalg.LinAlgError):  # Under a large factor, one sample's step can overflow.
                return self.prover.sampler(member, noise_factor=1 + excess).is_stable
            return False

        low = 1e-9
        high = than.score * (1 - 1e-4) if than else LARGEST_FACTOR
        if is_stable(high):
            return None if than else Scored(high, member)
        while high > low * (1 + 2e-5):
            middle = (low * high) ** 0.5
            low, high = (middle, high) if is_stable(middle) else (low, middle)
        return Scored(high, member)

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [noise_margin.goal(self.loop, level)], {}


def prove(prover: Prover) -> None:
    st = prover.statement
    is_learned = prover.loop.learned is not None and (st.has_nominal or prover.is_signless)
    if not (st.noise.is_known or is_learned):
        return
    model = without_sign(prover.loop, prover.loop.models[0]) if prover.is_signless else prover.loop.models[0]
    if model.without_additive_terms().noise_pairs():
        FigureSearch(NoiseMargin(prover)).run()
