"""The weights and noises that a design is for, with the defaults for what the problem leaves out."""

from collections.abc import Iterator

import numpy as np

from certkit.checker.loop.statement import Statement
from certkit.numerics.arrays import Array, root
from certkit.numerics.pattern import balancing_scale
from certkit.numerics.rational import approx, floats
from certkit.search.design.open_loop import Objective
from certkit.search.design.plants import DesignPlant


def stated_objective(st: Statement, plant: DesignPlant) -> Objective:
    """A state gain is for the cost from X0. A controller that reads outputs needs noise on the state and on them."""
    rows = root(floats(st.h)) if st.has_cost else np.vstack([plant.output, np.eye(plant.n + plant.m)[plant.n :]])
    start = root(floats(st.x0)).T if st.has_cost else plant.parts[0, :, plant.n :]
    if not st.reads_outputs:
        return Objective(rows, start, np.zeros(st.sensor.width))
    sensor, actuator = (np.array([*map(approx, side.noise_rms)]) for side in st.channels)
    stated = np.hstack([plant.noise, plant.parts[0, :, plant.n :] * actuator])
    process = np.linalg.norm(stated)
    if sensor.any():
        level = float(np.sqrt(np.mean(np.square(sensor[sensor > 0]))))
    else:
        level = float(process / (np.linalg.norm(start) or 1.0)) or 1.0
    is_enough = process and not _misses_an_undamped_pole(plant.parts[0, :, : plant.n], stated, st.is_analogue)
    return Objective(rows, start * level * (not is_enough), level * (sensor == 0), True)


def _misses_an_undamped_pole(a: Array, noise: Array, is_analogue: bool) -> bool:
    """An observer would leave such a pole where it is."""
    scale = balancing_scale(a[None])
    a, noise, one = a * scale / scale[:, None], noise / scale[:, None], np.eye(len(a))
    size = np.linalg.norm(a if is_analogue else a - one) or 1.0
    poles = np.linalg.eigvals(a)
    undamped = poles[np.abs(poles.real if is_analogue else np.abs(poles) - 1) < 1e-7 * size]
    tests = (np.hstack([(a - pole * one) / size, noise / np.linalg.norm(noise)]) for pole in undamped)
    return any(np.linalg.matrix_rank(test, 1e-10) < len(a) for test in tests)


def defaults_taken(st: Statement, objective: Objective) -> list[str]:
    """In words, what `stated_objective` has made up for a controller that reads outputs."""
    where = "in proportion to X0" if st.has_cost else "at the inputs"
    taken = {
        "unit weights on the outputs and the inputs": not st.has_cost,
        f"process noise {where}": objective.process.any(),
        f"measurement noise of rms {objective.measurement.max(initial=0):.3g}": objective.measurement.any(),
    }
    return [words for words, is_taken in taken.items() if is_taken and st.reads_outputs]


def variations(plant: DesignPlant, objective: Objective) -> Iterator[Objective]:
    """Loop-transfer recovery, a gentler controller and a harder one. Each gives the descent another start."""
    rows, process, measurement, _ = objective
    inputs = plant.parts[0, :, plant.n :]
    on_inputs = np.arange(plant.n + plant.m) >= plant.n
    size = (np.linalg.norm(np.hstack([process, plant.noise])) or 1.0) / (np.linalg.norm(inputs) or 1.0)
    if objective.is_stated:
        yield objective._replace(process=np.hstack([process, 100 * size * inputs]))
    yield objective._replace(rows=rows * np.where(on_inputs, 30, 1), process=process / 30)
    yield objective._replace(rows=rows * np.where(on_inputs, 1 / 30, 1), measurement=measurement / 30)


def level_objective(st: Statement, plant: DesignPlant, name: str, most: float) -> Objective:
    """The one whose cost is 1 where the loop's cost, or the rms of one signal, is at its limit."""
    silent: Array = np.zeros(st.sensor.width)
    if name == "cost":
        return Objective(root(floats(st.h)) / np.sqrt(most), root(floats(st.x0)).T, silent)
    row = plant.signals[[st.signals.index(name.removeprefix("rms."))]]
    return Objective(row / most, np.zeros((plant.n, 0)), silent, True)
