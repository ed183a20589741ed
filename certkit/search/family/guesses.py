"""Constant witnesses from Lyapunov equations, for loops that are too large for the solver or slow in it.

They come from the middle of a cell. Young's inequality then gives the unknowns for an uncertain mean or gain.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from flint import fmpq
from scipy.optimize import minimize_scalar

from certkit.checker.loop.family import Loop
from certkit.numerics.arrays import BREAKDOWNS, Array
from certkit.numerics.pattern import balancing_scale
from certkit.numerics.rational import approx, floats
from certkit.search.family.inequality import MIDDLE, Cell
from certkit.search.family.sample import Member, Sample, Sampler
from certkit.search.family.solver import Solution, Solver

# How much of the loop's decay a witness leaves unused, as room for the other members.
SHARES = (1e-5, 1e-3, 0.02, 0.1, 0.3, 1.0)
# How much of a witness of stability is added to one of the cost, for the same purpose.
COST_SHARES = (1e-6, 1e-3, 1e-2, 0.1, 1.0)


class Guesses:
    """Witnesses that need no solver.

    For the goals of the rate, the noise margin and the cost. `signed` is as for `Goal.step`.
    """

    def __init__(self, loop: Loop, sampler: Sampler, signed: bool) -> None:
        self._loop = loop
        self._statement = loop.statement
        self._sampler = sampler
        self._has_error = signed and loop.models[0].mismatch is not None
        self._h = floats(loop.statement.h)
        self._directions = cache(self._find_directions)

    def solution(self, solver: Solver, cell: Cell, member: Member, noise_factor: fmpq) -> Solution | None:
        """`member` is the middle of the cell."""
        trace = next((test for test in solver.tests if test.size == 1 and "" in test.names), None)
        with suppress(*BREAKDOWNS):
            sample, young, forms = self._directions(member, approx(noise_factor), trace is not None)
            for p in forms:
                if trace is not None:  # The largest multiple that the bound on the cost allows.
                    bound, spent = (
                        trace.values(
                            {"": {MIDDLE: a * np.eye(1)}, "P": {MIDDLE: b * p}}, cell, trace.degrees({})
                        ).item()
                        for a, b in ((1, 0), (0, -1))
                    )
                    p = p * (bound / spent * (1 - 1e-7) if spent > 0 else 1)
                for multipliers in self._multipliers(sample, member, p, trace is not None):
                    found = {"": np.eye(1), "P": p} | self._for_the_mean(p, young) | multipliers
                    unknowns: dict[str, Any] = {name: {MIDDLE: x} for name, x in found.items()}
                    if solver.holds(unknowns, cell) and (solution := solver.rounded(unknowns, cell)):
                        return solution
        return None

    def _find_directions(self, member: Member, noise_factor: float, is_cost: bool) -> tuple[Sample, float, list[Array]]:
        def sampled(young: float) -> Sample:
            return self._sampler(member, noise_factor=noise_factor, young=young)

        def badness(power: float) -> float:
            sample = sampled(10**power)
            if not (is_cost and sample.is_stable):
                return sample.growth
            x0 = floats(self._sampler.compiled().initial_moment())
            return -1 / (float(np.vdot(sample.lyapunov(sample.weight(self._h)[: sample.size, : sample.size]), x0)) or 1)

        young = 0.0
        if self._has_error:
            young = 10 ** minimize_scalar(badness, bounds=(-7, 3), method="bounded", options={"xatol": 0.01}).x
        sample, forms = sampled(young), []
        metric = np.diag(balancing_scale(sample.square) ** -2.0)
        room = abs(sample.growth)
        growths = [max(sample.growth, -20) + min(room, 20) * share for share in SHARES]
        for growth in growths[-1:] if is_cost else growths:
            with suppress(*BREAKDOWNS):
                forms.append(sample.slowed(0.0 if is_cost else growth).lyapunov(metric))
        if is_cost:
            p = sample.lyapunov(sample.weight(self._h)[: sample.size, : sample.size])
            forms = [p + x * share * (np.trace(p) or 1) / np.trace(x) for x in forms for share in COST_SHARES]
        return sample, young, forms

    def _for_the_mean(self, p: Array, young: float) -> dict[str, Array]:
        if not young:
            return {}
        plant = np.flatnonzero(np.arange(len(p)) % self._sampler.compiled().assembly.order < self._statement.n)
        return {"R": p * (1 + young), "S": p[np.ix_(plant, plant)] * (1 + 1 / young) * (1 + 1e-5)}

    def _multipliers(self, sample: Sample, member: Member, p: Array, is_cost: bool) -> Iterator[dict[str, Array]]:
        """Each U weighs what it costs, relative to P, against the cross term that it has to bear."""
        n, tolerance = sample.size, approx(self._loop.tolerance)
        if sample.factors.shape[2] == n:
            yield {}
            return
        y = self._sampler.compiled().read(member)
        rows = sample.change_of(p) + sample.weight(self._h)[n:] * is_cost
        sizes, crossing = (np.sqrt(np.abs(np.diag(x @ np.linalg.solve(p, x.T)))) for x in (y, rows[:, :n]))
        sizes = np.maximum(sizes, 1e-9 * sizes.max())
        reach = tolerance * sizes.sum()
        own = np.abs(rows[:, n:]).sum(axis=1)
        for factor in (1, 3, 0.3):
            inputs = own + factor * (crossing + 1e-9) / reach
            readings = inputs.sum() * tolerance * reach / sizes * (1 + 1e-3)
            named = (("U", inputs), ("Y0_", readings))
            yield {f"{name}{i}": x * np.eye(1) for name, values in named for i, x in enumerate(values)}
