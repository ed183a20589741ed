"""The LQR problem of a digital or an analogue plant, and the units that it suggests."""

from typing import NamedTuple

import numpy as np

from certkit.numerics.arrays import Array, symmetric_part
from certkit.search.design.plants import DesignPlant
from certkit.search.design.state_feedback.continuous import cayley, gain_from_cayley, natural_speed
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.design.state_feedback.units import balancing_units


def lqr_gain(
    parts: Array, h: Array, is_analogue: bool, growth: float, solver: SolverChoice | None = None
) -> Array | None:
    """The best gain among those whose loop grows by less than `growth`, a logarithm of the rate; or None."""
    n = parts.shape[1]
    if not is_analogue:
        problem = Dynamics(parts * np.exp(-growth / 2), np.ones(len(parts)), symmetric_part(h), np.eye(n))
        best = Lqr(problem, solver or SolverChoice()).optimum
        return best and best.gain
    parts = np.concatenate([[parts[0] - growth / 2 * np.eye(*parts[0].shape)], parts[1:]])
    speed = natural_speed(parts[0], h)
    problem = cayley(parts, h, speed)
    if len(parts) == 1 or np.linalg.matrix_rank(h[n:, n:]) < len(h) - n:  # A free input would get an infinite gain.
        inputs = balancing_units(problem)[1] ** 2 * (np.diag(h)[n:] == 0)
        problem = cayley(parts, h + np.diag([*np.zeros(n), *(1e-6 * speed * inputs)]), speed)
    best = Lqr(problem, solver or SolverChoice()).optimum
    return best and gain_from_cayley(best.gain, parts[0], speed)


class Units(NamedTuple):
    """The factors on the states, the inputs and what the controller reads, and the unit of an analogue loop's speed."""

    states: Array
    inputs: Array
    read: Array
    speed: float = 1.0

    @staticmethod
    def of(plant: DesignPlant, h: Array, reads_outputs: bool, is_analogue: bool) -> "Units":
        """Those in which one of each state and input matters about equally to the cost."""
        speed = natural_speed(plant.parts[0], h) if is_analogue else 1.0
        parts = plant.parts
        problem = cayley(parts, h, speed) if is_analogue else Dynamics(parts, np.ones(len(parts)), h, np.eye(plant.n))
        states, inputs = balancing_units(problem)
        sizes = np.linalg.norm(plant.output / np.concatenate([states, inputs]), axis=1)
        return Units(states, inputs, 1 / np.where(sizes > 0, sizes, 1) if reads_outputs else states, speed)
