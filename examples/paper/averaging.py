"""The baseline: averaging over rollouts, after Xing, Gravell, He, Johansson and Summers (arXiv 2002.06613).

Every rollout draws its input at time t from one distribution, whose mean and variance are themselves drawn once for
each t. The averages over the rollouts then form a single trajectory of first and second moments, and two regressions
along it give the dynamics. The method assumes that the noise on A is uncorrelated with that on B.
"""

from typing import NamedTuple

import numpy as np

from certkit.algebra import skron, svec
from examples.paper.plants import Array, Plant
from examples.paper.samples import restarts


class Rollouts(NamedTuple):
    """States (runs, steps + 1, 2), inputs (runs, steps), and the mean and variance of the input at each step."""

    x: Array
    u: Array
    input_mean: Array
    input_variance: Array

    def first(self, runs: int) -> "Rollouts":
        return self._replace(x=self.x[:runs], u=self.u[:runs])

    def transitions(self, start: int = 0) -> tuple[Array, Array]:
        """The rows z and x⁺ of every step from `start` on."""
        z = np.dstack([self.x[:, :-1], self.u])
        return z[:, start:].reshape(-1, 3), self.x[:, start + 1 :].reshape(-1, 2)


def designed_rollouts(plant: Plant, runs: int, steps: int, rng: np.random.Generator) -> Rollouts:
    """Gaussian first states and inputs, with the default design of the authors' code (TSummersLab/sysid-multinoise)."""
    mean, spread = rng.standard_normal(steps), 0.1 * rng.standard_normal(steps)
    u = mean + spread * rng.standard_normal((runs, steps))
    noise = restarts(plant, runs * steps, rng).noise.reshape(steps, runs, -1)
    x = [rng.standard_normal((runs, 2))]
    for w, inputs in zip(noise, u.T):
        matrices = np.tensordot(w, plant.tensor, (1, 2)) + (0 if plant.nominal is None else plant.nominal)
        x.append(np.einsum("rij,rj->ri", matrices, np.column_stack([x[-1], inputs])))
    return Rollouts(np.stack(x, axis=1), u, mean, spread**2)


def averaged_operator(rollouts: Rollouts) -> Array:
    """The estimate of the matrix that takes svec E[z zᵀ] to svec E[x⁺ x⁺ᵀ]."""
    x, _, input_mean, input_variance = rollouts
    means, moments = x.mean(axis=0), np.einsum("rti,rtj->tij", x, x) / len(x)
    z_means = np.column_stack([means[:-1], input_mean])
    mean_dynamics = skron(np.linalg.lstsq(z_means, means[1:])[0].T)

    # The input is independent of the state, so their cross moment is the product of the means.
    z_moments = np.einsum("ti,tj->tij", z_means, z_means)
    z_moments[:, :2, :2] = moments[:-1]
    z_moments[:, 2, 2] += input_variance
    before, after = np.array([svec(z) for z in z_moments]), np.array([svec(m) for m in moments[1:]])

    # What the mean dynamics leave unexplained is linear in E[x xᵀ] and E[u²] alone.
    blocks = svec(np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])) != 0
    noise_dynamics = np.zeros_like(mean_dynamics)
    noise_dynamics[:, blocks] = np.linalg.lstsq(before[:, blocks], after - before @ mean_dynamics.T)[0].T
    return mean_dynamics + noise_dynamics
