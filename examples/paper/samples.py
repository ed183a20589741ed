"""Simulated transitions, in the forms that the estimators and `certkit.Problem` take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

import certkit
from examples.paper.plants import INPUTS, STATES, Array, Plant

NEXT = [f"{name}_next" for name in STATES]


@dataclass(frozen=True, eq=False)
class Samples:
    """A row for each transition: z = (x, u), the next state, and the noise that led to it."""

    z: Array
    x_next: Array
    noise: Array

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.z[rows], self.x_next[rows], self.noise[rows])

    @property
    def columns(self) -> dict[str, Array]:
        return dict(zip(STATES + INPUTS + NEXT, np.hstack([self.z, self.x_next]).T))


def restarts(plant: Plant, count: int, rng: np.random.Generator) -> Samples:
    """The paper's repeated initialisation: one step from each of `count` points z, uniform in the unit ball."""
    log = certkit.simulate(plant.known(), steps=1, runs=count, seed=_seed(rng))
    return Samples(_rows(log, STATES + INPUTS), _rows(log, NEXT), log.noise)


def rollouts(
    plant: Plant,
    runs: int,
    steps: int,
    rng: np.random.Generator,
    *,
    gain: Sequence[float],
    dither: float,
    initial: Sequence[float],
) -> Samples:
    """Every transition of these runs under u = Kx + dither, one run after another."""
    problem = plant.known(controller={"K": [list(gain)], "law": "u = Kx"})
    log = certkit.simulate(problem, steps=steps, runs=runs, seed=_seed(rng), excitation=dither, initial=initial)
    z = _rows(log, STATES + INPUTS).reshape(runs, steps + 1, 3)
    return Samples(z[:, :-1].reshape(-1, 3), z[:, 1:, :2].reshape(-1, 2), log.noise)


def _rows(log: certkit.Log, names: list[str]) -> Array:
    return np.column_stack([log.columns[name] for name in names])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
