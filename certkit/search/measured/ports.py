"""How large a perturbation at the inputs or an output the loops of one delay bear, if nothing in them is random.

The perturbation w = δe and the set's own d = Δz are two blocks of the small-gain theorem, with a scale between them.
The scale is chosen on a grid of frequencies, and the Riccati equation then has the last word.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from certkit.checker.core.parametric import Parametric
from certkit.checker.loop import wiring
from certkit.identification.measured.feedback import Closed, angles_for, responses
from certkit.numerics.arrays import Array
from certkit.numerics.line_search import climbed
from certkit.search.measured.plants import FittedPlants, PlantsOfDelay
from certkit.search.measured.riccati import BoundedInput, RiccatiSolution, SmallGain

# Beyond every margin's cap. A controller that does nothing has no limit at all.
LARGEST_RADIUS = 1e4
# The places of inputs, or the port of one output.
Chosen = list[int] | wiring.Port


class ToleratedRadius(NamedTuple):
    """Every δ up to `radius` is borne, as far as the grid shows, with these scales on the parts of w."""

    radius: float
    scales: Array


class Perturbed:
    """The loop with the inputs `chosen` made u = gain × v + w, where v is the controller's. e is v + share × w.

    `chosen` may instead be the port of an output, which is then changed where the controller reads it.
    """

    def __init__(
        self,
        plants: FittedPlants,
        delay: PlantsOfDelay,
        misfit: float,
        chosen: Chosen,
        gain: complex = 1,
        share: float = 0,
    ) -> None:
        self._plants = plants
        self._delay = delay
        self._omega = delay.omega(misfit)
        closed = plants.feedback.closed(delay.centre)
        if isinstance(chosen, wiring.Port):
            b, zw, v = _at_an_output(closed, plants.changed(wiring.Change(Parametric.of(2), port=chosen)), delay)
        else:
            b, zw = (part[:, chosen] for part in delay.centre.from_inputs(len(closed.e)))
            v = closed.u[0][chosen]
        copies = 1 + isinstance(gain, complex)

        def real(part: Any) -> Array:
            return np.block([[part.real, -part.imag], [part.imag, part.real]]) if copies == 2 else part

        a = real(closed.a[0] + (gain - 1) * b @ v)
        z = real(closed.z[0] + (gain - 1) * zw @ v)
        self._closed = Closed(a[None], z[None], closed.u, real(closed.e), closed.mean, copies)
        self._port = BoundedInput(real(b), real(zw), real(v), share * np.eye(copies * len(v)))

    def reach(self, apart: bool = False) -> ToleratedRadius:
        """With a scale for each input if they are perturbed `apart`, and otherwise one for all."""
        a = self._closed.a[0]
        b, zw, c, d = self._port
        copies = np.eye(self._closed.copies)
        if np.abs(np.linalg.eigvals(a)).max() >= 1:
            return ToleratedRadius(0, np.ones(len(d)))
        values, vectors = np.linalg.eigh(self._omega)
        e = self._closed.e @ np.kron(copies, np.linalg.solve(self._plants.outputs, vectors * np.sqrt(values.clip(0))))
        whiten = np.kron(copies, self._delay.regressors)
        p = e.shape[1]
        states = responses(a, np.hstack([e, b]), np.exp(1j * angles_for(a)))
        to_z = whiten @ (self._closed.z[0] @ states + np.hstack([np.zeros((len(zw), p)), zw]))
        to_e = c @ states + np.hstack([np.zeros((len(d), p)), d])
        taken = to_z.conj().mT @ to_z

        def radius(logs: Array) -> float:
            roots = np.exp(logs / 2)
            try:
                left = np.linalg.cholesky(block_diag(np.eye(p), np.diag(roots**2)) - 1.005 * taken)
            except np.linalg.LinAlgError:
                return 0
            seen = np.linalg.solve(left, (roots[:, None] * to_e).conj().mT)
            return float(np.linalg.eigvalsh(seen.conj().mT @ seen).max(initial=LARGEST_RADIUS**-2) ** -0.5)

        floors = np.log(np.diagonal(taken.real, 0, 1, 2)[:, p:].max(axis=0).clip(1e-300))
        logs = floors if apart else np.full(len(d), floors.max())
        # Beyond this the set's own block is all that counts.
        span = 2 - np.log(np.diagonal(taken.real, 0, 1, 2)[:, :p].max().clip(1e-30, 1))
        logs = climbed(radius, logs, np.ones(len(d)), 0, span + 8)
        for direction in [*np.eye(len(d)), np.ones(len(d))] * 2 if apart and len(d) > 1 else ():
            logs = climbed(radius, logs, direction, -2, 2)
        return ToleratedRadius(radius(logs), np.exp(logs))

    def solve(self, radius: float, scales: Array) -> tuple[SmallGain, RiccatiSolution] | None:
        """With Σ scale (|w|² − radius² |e|²) as a further supply."""
        b, zw, c, d = self._port
        roots = np.sqrt(scales)
        port = BoundedInput(b / roots, zw / roots, radius * roots[:, None] * c, radius * d)
        small_gain = SmallGain(self._closed, self._plants.outputs, self._delay.regressors, port)
        found = small_gain.solve(self._omega, 1, True)
        return found and (small_gain, found)


def _at_an_output(closed: Closed, doubled: FittedPlants, delay: PlantsOfDelay) -> tuple[Array, Array, Array]:
    """What w adds to the next state and to the regressor, and the row v. That is one entry of the state."""
    other = doubled.feedback.closed(delay.centre)
    a, z = other.a[0] - closed.a[0], other.z[0] - closed.z[0]
    place = [int(np.abs(a).max(axis=0).argmax())]
    return a[:, place], z[:, place], np.eye(len(a))[place]
