"""What the searches for a direct loop share, whether its noise is stated or learned."""

from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.kernel import Proof
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats
from certkit.search.analysis import Analysis
from certkit.search.claims import is_open, is_stable
from certkit.search.design.state_feedback.lqr import Lqr, rounded_gain
from certkit.search.design.state_feedback.robust import Uncertain, design
from certkit.search.drivers.base import Search


class DirectSearch(Search):
    """The search for a discrete plant under u = Kx."""

    def analysed(self, proof: Proof) -> Analysis:
        """Only the last controller's shortfalls are kept."""
        self.effort.shortfalls.clear()
        analysis = Analysis(proof, self.effort).run()
        self.notes += [note for note in analysis.notes if note not in self.notes]
        return analysis

    def uncertain(self, point: Sequence[fmpq] = ()) -> Uncertain:
        """The plant in doubles, under the stated moments or the bound alone."""
        st, plant = self.statement, self.statement.at(point)
        mean, covariance_bound, mean_error_bound = st.noise.upper_moments(plant, None)
        modes = np.array([floats(mode) for mode in plant.modes]).reshape(st.k, st.n, st.n + st.m)
        moments = (
            floats(fmpq_mat(1, st.k, mean))[0],
            floats(covariance_bound),
            None if mean_error_bound is None else floats(mean_error_bound),
        )
        return Uncertain(floats(plant.nominal), modes, *moments, floats(st.h), floats(st.x0))

    def rounded_gains(self, gain: Array, plant: Uncertain) -> Iterator[fmpq_mat]:
        """A robust gain in few digits, and then in more."""
        gain_units = Lqr(plant.dynamics(), self.solver).gain_units
        return (rounded_gain(gain, digits, gain_units) for digits in (5, 10))

    def bound_gains(self, point: Sequence[fmpq] = (), rate: float = 1.0) -> Iterator[fmpq_mat]:
        """Gains designed for every noise within the bound, to stay under the rate."""
        if found := design(plant := self.uncertain(point).scaled(rate), self.solver):
            yield from self.rounded_gains(found.gain, plant)

    def advise_on_requirements(self, proof: Proof, cure: str) -> None:
        for name in ("rate", "cost"):
            if is_stable(proof) and is_open(proof, name):
                self.advice.append(f"The required {name} lies between the bounds that could be proved; {cure}.")
