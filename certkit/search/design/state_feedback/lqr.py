"""The optimal gain for given moments, by the chosen solver, and its rounding to few digits."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from flint import fmpq_mat

from certkit.numerics.arrays import Array
from certkit.numerics.rational import decimal, floats
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.newton import (
    Fastest,
    GainAndCost,
    fastest,
    first_guess,
    newton,
    seems_stable,
    solve_riccati,
)
from certkit.search.design.state_feedback.riccati_sdp import solve_riccati_sdp
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.design.state_feedback.units import balancing_units

# Each count of digits that is tried costs a radius and a solve, so a larger plant starts at eight.
SHORT_SEARCH_STATES = 12


def rounded_gain(gain: Array, digits: int, units: Array) -> fmpq_mat:
    """Each entry to so many digits, and fewer where it hardly counts in its row. `units` puts entries on one scale."""
    sizes = np.abs(gain) * units
    shares = sizes / np.maximum(sizes.max(axis=1, keepdims=True, initial=0), 1e-5)
    kept = np.minimum(digits, digits + 2 + np.floor(np.log10(np.maximum(shares, 1e-99)))).astype(int)
    return fmpq_mat(*gain.shape, [decimal(x, d) if d > 0 else 0 for x, d in zip(gain.ravel(), kept.ravel().tolist())])


def _decay(problem: Dynamics, gain: Array) -> float:
    return 1 - problem.closed(gain).radius()


def _tends_to_the_edge(problem: Dynamics, best: GainAndCost) -> bool:
    """Whether the loop is next to instability, and another step of Newton's method would not leave it where it is."""
    if (decay := _decay(problem, best.gain)) > 1e-7:
        return False
    return decay < 1e-12 or abs(_decay(problem, problem.greedy(best.p)) - decay) > decay / 100


class Lqr:
    """One LQR problem, solved in balanced units. Gains and cost matrices come out in the user's units.

    Times `states`, `inputs` and `gain_units`, entry by entry, a state, an input and a gain are in the balanced units.
    """

    def __init__(self, dynamics: Dynamics, solver: SolverChoice) -> None:
        self.dynamics, self.solver = dynamics, solver
        self.states, self.inputs = balancing_units(dynamics)
        self.balanced = dynamics.transformed(np.diag(self.states), np.diag(self.inputs))
        self.gain_units = np.outer(self.inputs, 1 / self.states)
        self.attained = True

    @cached_property
    def _best(self) -> GainAndCost | None:
        problem = self.balanced
        if self.solver.riccati_by_sdp:
            best = solve_riccati_sdp(problem, self.solver)
            return best if best and seems_stable(problem.closed(best.gain)) else None
        best = solve_riccati(problem)
        self.solver.used["newton"] = "converged" if best else "no stabilising start"
        if best and np.linalg.eigvalsh(problem.h)[0] < 1e-12 and _tends_to_the_edge(problem, best):
            # A mode on the unit circle that costs nothing: ever weaker gains are ever better, so raise the weights.
            raised = solve_riccati(problem.with_weight(problem.h + 1e-10 * np.eye(len(problem.h))))
            if raised and _decay(problem, raised.gain) > 10 * max(_decay(problem, best.gain), 1e-14):
                best, self.attained = raised, False
        return best

    @cached_property
    def optimum(self) -> GainAndCost | None:
        """None if no stabilising gain was found."""
        try:
            best = self._best
        except np.linalg.LinAlgError:
            return None
        return best and GainAndCost(best.gain / self.gain_units, best.p * np.outer(self.states, self.states))

    @cached_property
    def fastest(self) -> Fastest:
        best = fastest(self.balanced, first_guess(self.balanced), enough=0.5)
        return Fastest(best.gain / self.gain_units, best.rate, best.p * np.outer(self.states, self.states))

    def gains(self) -> Iterator[fmpq_mat]:
        """Exact gains to try in turn: the optimum in few digits and then in more, and last any that stabilises."""
        if self.optimum:
            for digits in self._digits(self.optimum):
                yield rounded_gain(self.optimum.gain, digits, self.gain_units)
        with suppress(np.linalg.LinAlgError):
            if self.fastest.rate < 1 + 1e-9:
                with suppress(np.linalg.LinAlgError):
                    polished = newton(self.balanced, self.fastest.gain * self.gain_units)
                    yield rounded_gain(polished.gain / self.gain_units, 12, self.gain_units)
                for digits in (4, 8, 17):
                    yield rounded_gain(self.fastest.gain, digits, self.gain_units)

    def _digits(self, best: GainAndCost) -> Iterator[int]:
        """Counts of digits, from the least that leave the cost as it is and, up to eight, the rate."""
        problem, gain = self.balanced, best.gain * self.gain_units
        if problem.n > SHORT_SEARCH_STATES:
            yield from (8, 12, 17)
            return
        with suppress(np.linalg.LinAlgError):
            rate, cost = self._figures(gain)
            for digits in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14):
                short = floats(rounded_gain(best.gain, digits, self.gain_units)) * self.gain_units
                with suppress(np.linalg.LinAlgError):
                    new_rate, new_cost = self._figures(short)
                    near = np.abs(short - gain).max() <= 1e-5 * np.abs(gain).max() + 1e-9
                    steady = digits >= 8 or (near and abs(new_rate - rate) <= 2e-7 * rate + 1e-12)
                    if steady and new_rate < 1 and (new_cost <= cost * (1 + 1e-7) + 1e-12).all():
                        yield digits
                        break
        yield 17

    def _figures(self, gain: Array) -> tuple[float, Array]:
        closed = self.balanced.closed(gain)
        return closed.radius(), np.diag(closed.solve(self.balanced.weight(gain)))


def least_scaled(problem: Dynamics, rate: float) -> Lqr | None:
    """The problem, scaled about as little as lets its optimal loop meet the rate. More would raise the cost."""
    best, enough, too_little = None, rate, 1.0
    for _ in range(12):
        lqr = Lqr(problem.scaled(middle := (enough + too_little) / 2), SolverChoice())
        if lqr.optimum and problem.closed(lqr.optimum.gain).radius() < rate - 1e-5 * min(rate, 1 - rate):
            best, enough = lqr, middle
        else:
            too_little = middle
    return best
