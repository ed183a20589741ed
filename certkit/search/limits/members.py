"""What no controller can do: the search for a member of the family that is too unstable, too slow or too costly.

It looks at the plant alone, with its whole state known at once, so what it proves holds behind any sensor or actuator.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from math import inf
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.rationals import diagonal, identity
from certkit.checker.kernel import Proof
from certkit.checker.loop.family import Loop
from certkit.numerics.rational import ONE, TEN, decimal
from certkit.search.boxes import Point, probes
from certkit.search.design.state_feedback.continuous import exact_cayley
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.domain import Domain, place
from certkit.search.limits.optimal import prove_optimal_cost
from certkit.search.limits.unstabilisable import offer_growth, prove_too_slow, prove_unstabilisable, scaled
from certkit.search.one_plant.operator import Operator

At = dict[str, Any]


class Regulated(NamedTuple):
    """E* of one member and its weight, in discrete time; and its LQR problem unless that is beyond doubles."""

    operator: Operator
    h: fmpq_mat
    lqr: Lqr | None


class Limits:
    """Proves what no controller can do.

    `solver` serves the first member that is asked for. A `suspect` is a member to try before all others. A search that
    is not `thorough` passes over every member for which doubles find a gain, however near the edge.
    """

    def __init__(self, loop: Loop, domain: Domain, solver: SolverChoice) -> None:
        self.loop = loop
        self.statement = loop.statement
        self._domain = domain
        self._solver = solver
        self._plants: dict[tuple[str, fmpq], Regulated] = {}

    def at(self, point: Point) -> At:
        """The member at these parameters; a bounded noise is spread evenly over the sphere."""
        st = self.statement
        self._domain.visit(point)
        even = ([fmpq(0)] * st.k, identity(st.k) * st.noise.bound**2 / max(st.k, 1)) if st.noise.is_arbitrary else None
        return place(st, point, even)

    def plant(self, at: At, rate: fmpq = ONE) -> Regulated:
        """A member of the family, scaled so that this rate becomes 1."""
        if (key := (repr(at), rate)) not in self._plants:
            if rate == 1:
                self._plants[key] = self._regulated(at, fmpq(0), SolverChoice() if self._plants else self._solver)
            else:
                operator, h, lqr = self.plant(at)
                operator, lqr = scaled(operator, lqr, rate)
                self._plants[key] = Regulated(operator, h, lqr)
        return self._plants[key]

    def _regulated(self, at: At, decay: fmpq, solver: SolverChoice) -> Regulated:
        st = self.statement
        operator = Operator.of_plant(self.loop, at)
        h, x0 = (st.h, st.x0) if st.has_cost else (identity(st.n + st.m), identity(st.n))
        if st.is_continuous:
            operator, h = exact_cayley(operator, h, decay)
        with suppress(np.linalg.LinAlgError):
            return Regulated(operator, h, Lqr(Dynamics.of(operator.w, operator.modes, h, x0), solver))
        return Regulated(operator, h, None)

    def bound_the_cost(self, proof: Proof, at: At) -> fmpq_mat | None:
        """As `prove_optimal_cost`."""
        operator, h, lqr = self.plant(at)
        return prove_optimal_cost(proof, operator, at, lqr, h)

    def refute_stability(self, proof: Proof, suspect: At | None = None, thorough: bool = True) -> None:
        st, suspects = self.statement, self._suspects(suspect)
        if st.controller == "given":  # The verdict does not hang on it, so a glance will do.
            suspects, thorough = suspects[:1], False
        if not any(self._is_refuted(proof, at, thorough) for at in suspects) and st.box and thorough:
            self._close_in(proof, list(st.box))

    def refute_the_rate(self, proof: Proof, rate: fmpq, suspect: At | None = None, thorough: bool = True) -> None:
        """Of a discrete plant. A rate of 1 or more asks only for stability."""
        for at in self._suspects(suspect) if rate < 1 else ():
            if not (rate and _is_stabilised(self.plant(at, rate).lqr, thorough)):
                operator, _, lqr = self.plant(at)
                if prove_too_slow(proof, operator, lqr, at, rate):
                    return

    def refute_the_decay(self, proof: Proof, decay: fmpq, thorough: bool = True) -> None:
        """Of a continuous plant, by a bound near the best decay if possible."""
        for at in self._suspects(None) if decay > 0 else ():
            if _is_stabilised(self._regulated(at, decay, SolverChoice()).lqr, thorough):
                continue
            low, high = fmpq(0), decay
            for _ in range(40):
                if high - low < min(low, decay - high) / 500:
                    break
                middle = decimal((low + high) / 2, 14)
                lqr = self._regulated(at, middle, SolverChoice()).lqr
                low, high = (middle, high) if lqr and lqr.optimum else (low, middle)
            near = decimal(high + min(high, decay - high) / 200, 4, fmpq.ceil)
            far = decimal((high + decay) / 2, 12)
            for bound in (x for x in (near, far, decay * (1 - TEN**-9)) if x < decay):
                operator, _, lqr = self._regulated(at, bound, SolverChoice())
                if offer_growth(proof, operator, lqr, "optimal_decay_upper", bound=bound, at=at):
                    return

    def _suspects(self, first: At | None) -> list[At]:
        """Members that may be beyond every controller, the likeliest first."""
        st = self.statement
        suspects = [*([] if first is None else [first]), *(self.at(point) for point in probes(st.box))]
        if st.noise.is_arbitrary:
            suspects += self._two_point_noises()
        return list({repr(at): at for at in suspects}.values())

    def _two_point_noises(self) -> Iterator[At]:
        """Noises that jump between the two ends of one axis, with a range of means."""
        st = self.statement
        steps = 10 if self.statement.n <= 12 else 0
        for axis, i in product(identity(st.k).tolist()[:16], range(-steps, steps + 1)):
            mean = st.noise.bound * fmpq(i, 10)
            yield place(
                st, probes(st.box)[0], ([x * mean for x in axis], diagonal(axis) * (st.noise.bound**2 - mean**2))
            )

    def _is_refuted(self, proof: Proof, at: At, thorough: bool = True) -> bool:
        operator, _, lqr = self.plant(at)
        return not _is_stabilised(lqr, thorough) and prove_unstabilisable(proof, operator, at, lqr)

    def least_cost(self, point: Point) -> float:
        """That of the member at these parameters, in doubles."""
        lqr = self.plant(self.at(point)).lqr
        return float(np.vdot(lqr.optimum.p, lqr.dynamics.x0)) if lqr and lqr.optimum else inf

    def _close_in(self, proof: Proof, cell: Box) -> None:
        """Shrink a cell around the costliest plant, in case control is lost at a simple value inside."""
        with suppress(np.linalg.LinAlgError):
            for _ in range(40 if self.statement.n <= 12 and len(cell) <= 4 else 0):
                halves = [(a, (a + b) / 2) for a, b in cell], [((a + b) / 2, b) for a, b in cell]
                worst = max((point for part in (cell, *halves) for point in probes(part)), key=self.least_cost)
                if self.least_cost(worst) == inf and self._is_refuted(proof, self.at(worst)):
                    return
                cell = [(max(a, x - (b - a) / 4), min(b, x + (b - a) / 4)) for x, (a, b) in zip(worst, cell)]


def _is_stabilised(lqr: Lqr | None, clearly: bool) -> bool:
    with suppress(np.linalg.LinAlgError):
        if lqr and lqr.optimum:
            return not clearly or lqr.balanced.closed(lqr.optimum.gain * lqr.gain_units).radius() < 0.999
    return False
