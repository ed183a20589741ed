"""Choosing a plan: the step of an analogue loop, the parts of a sample, and the window of return."""

from collections.abc import Iterable
from math import ceil, comb, log2, sqrt

import numpy as np
from flint import fmpq

from certkit.checker.scenarios.plan import MOST, Plan
from certkit.checker.scenarios.runs import Runs
from certkit.checker.scenarios.taylor import Array
from certkit.numerics.rational import approx, decimal
from certkit.search.boxes import Point
from certkit.search.scenarios.simulation import SimulatedMember, Simulation

# A window is long enough when a box comes back this much smaller.
SHRINKING = 1 / 12
# An analogue loop's slowest mode falls by e in so many steps, unless a part would then be too long for the fastest.
STEPS_PER_TIME_CONSTANT = 16
# Under ranged signals a run's signal has to follow the sign of the response, which needs shorter steps.
STEPS_UNDER_RANGES = 100
# The work and the memory of a sample grow with its parts.
MOST_PARTS = 256
# A fast mode may turn or fall by this much in one step of an analogue loop.
MOST_IN_A_STEP = 64
# The oldest generators may be boxed once a box comes back this much smaller.
SHRINKING_IN_MEMORY = 0.4
# About so many generators are kept: for one plant; where the width comes from crossing limits, which more would not
# mend; and where it comes from errors that feed themselves, through the parameters or a switch.
FOR_A_POINT = 120
FOR_LIMITS = 500
FOR_FEEDBACK = 1_200
# Monomials beyond these cost more than halving the cell does.
MOST_MONOMIALS = 60
MOST_DEGREE = 4


def slopes_at(runs: Runs, point: Point) -> Array:
    """The matrix of the continuous states."""
    circuit = runs.circuit
    names = list(dict.fromkeys(name for name, _ in circuit.needed if name in circuit.slopes))
    matrix = np.zeros((len(names), len(names)))
    for row, name in zip(matrix, names):
        for (other, time), value in circuit.slopes[name].items():
            if other in names and not time:
                row[names.index(other)] = approx(value.at(list(point[: len(circuit.loop.box)])))
    return matrix


class Planner:
    """What the speeds of the continuous states, at some points of the box, say about a plan."""

    def __init__(self, runs: Runs, points: Iterable[Point]) -> None:
        self._runs = runs
        matrices = [slopes_at(runs, point) for point in points]
        self._speed = max(radius(np.abs(matrix)) for matrix in matrices)
        self.step = None
        if runs.circuit.statement.is_analogue:
            poles = np.concatenate([np.linalg.eigvals(matrix) for matrix in matrices])
            fastest = np.abs(poles).max(initial=0) or 1.0
            slowest = np.abs(poles.real).min(initial=fastest) or fastest
            steps = STEPS_UNDER_RANGES if runs.circuit.shares else STEPS_PER_TIME_CONSTANT
            # An oscillation within one step would let the radii of the parts grow.
            turning = np.abs(poles.imag).max(initial=0) * (4 if runs.circuit.shares else 1)
            self.step = decimal(1 / max(slowest * steps, fastest / MOST_IN_A_STEP, turning), 1)
        self.seconds: fmpq = self.step or runs.circuit.statement.dt or fmpq(1)

    def plan(self, parts: int) -> Plan:
        """For one point, and still without its length."""
        halvings = ceil(log2(max(1.0, 2 * self._speed * approx(self.seconds) / parts)))
        return Plan(0, parts, min(halvings, MOST["halvings"]), 1, 1, 1, 0, self.step)

    def parts(self, point: Point, samples: int, tolerance: float) -> int:
        """So many that what happens within a part is known to this share of each signal's size."""
        parts = min(MOST_PARTS, ceil(max(1.0, self._speed * approx(self.seconds) / 4)))
        while self._runs.circuit.flowing or self._runs.circuit.shares:
            factor = self._shortfall(SimulatedMember(self._runs, point, self.plan(parts)), samples, tolerance)
            if not factor > 1 or parts == MOST_PARTS:
                break
            parts = min(MOST_PARTS, ceil(parts * min(1.1 * factor, 8)))
        return parts

    def _shortfall(self, member: SimulatedMember, samples: int, tolerance: float) -> float:
        """The factor by which a part is too long. The slack falls with its square, and the rest with it."""
        sample, flow = member.sample, member.sample.flow
        shares = np.ones((samples, 1, len(member.sources) - 1))
        stage = Simulation([member]).advance(samples, shares)
        pulses = np.abs(member.pulses(samples)).sum((0, 2))
        sizes = tolerance * (np.abs(stage.signals).max((0, 1, 2)) + pulses) + np.finfo(float).tiny ** 0.25
        bends = np.abs(stage.variables[:, 0] @ (sample.bends.centre.T @ member.columns).T)
        slack = (bends.reshape(samples, sample.plan.parts, len(flow.weights.T)) @ flow.weights.T).max((0, 1))
        factor = sqrt((slack / sizes[len(sizes) - len(slack) :]).max(initial=0))
        if self._runs.circuit.shares:
            rest = next(self._runs.samples([(x, x) for x in member.point], sample.plan, False)).flow.rest
            effect = np.abs(member.sensitivities(samples)[:, :, : len(rest)]).sum(0) @ rest
            factor = max(factor, (effect / sizes).max(initial=0) / 2)
        return float(factor)


def radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0)) if np.isfinite(matrix).all() else np.inf


def window_of(matrices: Iterable[Array], shrinking: float = SHRINKING) -> int | None:
    """So many samples that each matrix takes some box well into itself. None if there is no such number."""
    window = 2
    for matrix in matrices:
        while not radius(np.abs(np.linalg.matrix_power(matrix, window))) <= shrinking:
            window = ceil(window * 1.2)
            if window > MOST["window"]:
                return None
    return window


def on_cells(plan: Plan, axes: int, order: int, memory: int, generators: int) -> Plan:
    """The plan for a cell with so many ranged axes, in which errors are remembered for `memory` samples."""
    degree = max(d for d in range(1, MOST_DEGREE + 1) if d == 1 or comb(axes + d, d) <= MOST_MONOMIALS)
    blocks = max(4, generators // max(order, 8))
    block = min(ceil(memory / blocks), MOST["block"])
    return plan._replace(degree=degree if axes else 0, block=block, memory=ceil(memory / block))
