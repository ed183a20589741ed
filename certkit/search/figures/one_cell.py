"""The best bound that constant witnesses give: one for the whole family, or one for each cell of the gain."""

from contextlib import suppress
from itertools import count
from math import sqrt
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.cells import Box
from certkit.numerics.arrays import BREAKDOWNS
from certkit.numerics.rational import approx
from certkit.search.claims import offer
from certkit.search.effort import Budget
from certkit.search.family.covering import MOST_DEPTH, Cover, TreeNode
from certkit.search.family.inequality import MIDDLE
from certkit.search.family.optimising import furthest
from certkit.search.family.prover import Prover
from certkit.search.family.sample import Member
from certkit.search.family.solver import Solution
from certkit.search.figures.base import Figure

# The shares of the hoped-for score that are tried until one has a witness. A guess is cheap, and often the best.
SHARES = (0.5, 0.03, 1e-3, 1e-6)
SHARES_OF_GUESSES = (1 - 1e-4, 0.99, 0.9, 0.5, 0.1, 1e-3, 1e-6)
# The relative width at which a bisection ends: with the solver, and with guesses, which are not the best anyway.
WIDTH = 1e-4
WIDTH_OF_GUESSES = 1e-3
# Above this many states the solver is too slow to better a guess.
MOST_STATES_REFINED = 22
# So many halvings of the gain go to a bound that decides nothing, unless it is this near the worst member's.
MOST_SPLITS = 6
NEAR = 0.017


class Attained(NamedTuple):
    """A level, with a constant witness for it."""

    score: float
    level: fmpq
    solution: Solution


def prove_with_constants(figure: Figure, hope: float, budget: Budget, needed: float = 0.0) -> float:
    """Offer the bound, and return its score, or zero.

    Where multipliers cover the gain, its worst cell is halved a few times; and on, while the score is below `needed`.
    """
    prover = figure.prover
    root = TreeNode(figure.prover.gains)
    whole = OneCell(figure, hope, budget).best()
    leaves = [(root, whole)]
    is_split = prover.needs_multipliers and not (prover.guesses or figure.statement.box)
    for splits in count() if is_split else ():
        node, found = worst = min(leaves, key=lambda leaf: leaf[1].score if leaf[1] else -leaf[0].depth)
        score = found.score if found else 0.0
        is_wanted = score < needed < hope or (splits < MOST_SPLITS and 0 < score < hope * (1 - NEAR))
        if not is_wanted or budget.is_spent or budget.limit or node.depth > MOST_DEPTH:
            break
        halves = node.divide(_widest(prover, node.box, found))
        leaves.remove(worst)
        leaves += [(half, OneCell(figure, hope, budget, half.box).best(score)) for half in halves]
    attained = [found for _, found in leaves if found]
    if len(attained) == len(leaves) > 1:
        for (node, _), found in zip(leaves, attained):
            node.leaf = found.solution.leaf
        score, level, _ = min(attained, key=lambda found: found.score)
        if score > (whole.score if whole else 0) and offer(prover.proof, figure.rule, bound=level, witness=root.tree()):
            return score
    is_proved = whole and offer(prover.proof, figure.rule, bound=whole.level, witness=whole.solution.leaf)
    return whole.score if whole and is_proved else 0.0


def _widest(prover: Prover, gains: Box, found: Attained | None) -> int:
    """The entry of the gain that costs the witness most; or without one, that moves the loop's step most."""
    sample = prover.sampler(Member(()))
    y = prover.sampler.compiled().read(Member(()))
    p = found.solution.unknowns["P"][MIDDLE] if found else np.eye(sample.size)
    widths = np.array([approx(b - a) for a, b in gains]).reshape(-1, len(y))
    reach = widths * np.sqrt(np.abs(np.diag(y @ np.linalg.solve(p, y.T))))
    if found:
        weights = np.array([found.solution.unknowns[f"U{i}"][MIDDLE].item() for i in range(len(widths))])
    else:
        weights = (sample.factors[:, :, sample.size :] ** 2).sum(axis=(0, 1))
    return int(np.argmax(reach * (weights * reach.sum(axis=1))[:, None]))


class OneCell:
    """The search for the best constant witness.

    `hope` is a score that no witness exceeds. `gains` is a part of the tolerance, for multipliers to cover.
    """

    def __init__(self, figure: Figure, hope: float, budget: Budget, gains: Box | None = None) -> None:
        self._figure = figure
        self._prover = figure.prover
        self._hope = hope
        self._budget = budget
        self._gains = gains
        self._attained: list[Attained] = []

    def best(self, sure: float = 0.0) -> Attained | None:
        """`sure` is a score that should have a witness."""
        prover = self._prover
        if prover.guesses:
            self._bisect(self._first(SHARES_OF_GUESSES, True), WIDTH_OF_GUESSES, True)
        is_loose = not self._attained or self._attained[-1].score < self._hope * (1 - NEAR)
        if is_loose and (not self._attained or prover.sampler.compiled().assembly.size <= MOST_STATES_REFINED):
            shares = (0.9 * sure / self._hope,) if sure else SHARES
            high = self._hope if self._attained else self._first(shares, False)
            if self._attained and not self._optimise():
                self._bisect(high, WIDTH, False)
        return self._attained[-1] if self._attained else None

    def _covering(self, score: float) -> tuple[fmpq, Cover]:
        level = self._figure.level(score, 7)
        (goal,), _ = self._figure.goals(level)
        return level, self._prover.covering(goal, 0, self._budget, self._gains)

    def _has_witness(self, score: float, only_guess: bool) -> bool:
        level, cover = self._covering(score)
        guide = self._attained[-1].solution.guide if self._attained else None
        if solution := cover.on_one_cell(guide, only_guess):
            self._attained.append(Attained(score, level, solution))
        return solution is not None

    def _first(self, shares: tuple[float, ...], only_guess: bool) -> float:
        """Find some witness, and return the least score that had none."""
        high = self._hope
        for share in shares:
            if self._has_witness(self._hope * share, only_guess) or self._budget.limit:
                break
            high = self._hope * share
        return high

    def _bisect(self, high: float, width: float, only_guess: bool) -> None:
        while self._attained and high - (low := self._attained[-1].score) > width * high and not self._budget.is_spent:
            if not self._has_witness(middle := sqrt(low * high), only_guess):
                high = middle

    def _optimise(self) -> bool:
        """Whether the best level was found by a few LMIs."""
        score, level, start = self._attained[-1]
        if score > self._hope * (1 - 2 * WIDTH):
            return True
        near = self._covering(score)[1]
        hoped, far = self._covering(self._hope)
        with suppress(*BREAKDOWNS):
            if near.solver.is_small and (found := furthest(near.solver, far.solver, start, near.whole)):
                score = self._figure.score(approx(level) + found[0] * approx(hoped - level))
                level, cover = self._covering(score)
                if score >= self._attained[-1].score and (solution := cover.solver.rounded(found[1], cover.whole)):
                    self._attained.append(Attained(score, level, solution))
                    return True
        return False
