"""Robust designs hold for every moment in their set."""

from dataclasses import replace

import numpy as np
import pytest

from certkit.search.design.state_feedback.robust import Uncertain, design
from certkit.search.design.state_feedback.solvers import SolverChoice
from tests.oracle import float_loop

MODES = np.zeros((3, 2, 3))
MODES[0, 1, 0], MODES[1, 1, 1], MODES[2, 1, 2] = 0.4, 0.3, 0.06
NOMINAL = np.array([[1, 0.05, 0], [0.49, 0.98, 0.05]])
PENDULUM = Uncertain(
    NOMINAL, MODES, np.array([0.2, -0.1, 0.25]), 0.3 * np.eye(3), 0.03 * np.eye(3), np.eye(3), np.eye(2)
)


def assert_holds(plant, found):
    rng = np.random.default_rng(0)
    for _ in range(50):
        error, turn = rng.normal(size=3), np.linalg.qr(rng.normal(size=(3, 3)))[0]
        mean = plant.mean + (
            0 if plant.mean_error_bound is None else np.sqrt(plant.mean_error_bound) @ error / np.linalg.norm(error)
        )
        covariance = (
            np.sqrt(plant.covariance_bound)
            @ turn
            * rng.choice([0.0, 1.0, 1.0], 3)
            @ turn.T
            @ np.sqrt(plant.covariance_bound)
        )
        moment = np.outer([1, *mean], [1, *mean]) + np.pad(covariance, (1, 0))
        rate, cost = float_loop([plant.nominal, *plant.modes], moment, found.gain)
        assert rate < 1 and cost <= np.trace(found.p) * (1 + 1e-6)


@pytest.mark.parametrize("solver", ["newton", "clarabel"])
def test_robust_lqr_is_stable_for_every_moment_below_the_bound(solver):
    plant = replace(PENDULUM, mean_error_bound=None)
    assert_holds(plant, design(plant, SolverChoice(solver)))


def test_the_robust_sdp_covers_every_mean_in_the_set():
    assert_holds(PENDULUM, design(PENDULUM, SolverChoice("clarabel")))


def test_the_riccati_stand_in_is_valid_and_no_better_than_the_sdp():
    plant = replace(PENDULUM, mean_error_bound=1e-3 * np.eye(3))
    cheap, best = design(plant, SolverChoice("newton")), design(plant, SolverChoice("clarabel"))
    assert_holds(plant, cheap)
    assert np.trace(best.p) <= np.trace(cheap.p)


def test_a_given_gain_is_kept():
    gain = np.array([[-25.0, -7.0]])
    found = design(PENDULUM, SolverChoice("clarabel"), gain)
    assert found.gain == pytest.approx(gain)
    assert_holds(PENDULUM, found)
    assert design(PENDULUM, SolverChoice("clarabel"), -gain) is None


@pytest.mark.parametrize(("radius", "feasible"), [(0.9, True), (0.999, True), (1.001, False)])
def test_the_sdp_is_reliable_near_the_edge(radius, feasible):
    """x⁺ = (2 + e)x + u with |e| ≤ radius can be stabilised exactly while the radius is below one."""
    one = np.ones((1, 1))
    plant = Uncertain(
        np.array([[2.0, 1]]), np.array([[[1.0, 0]]]), np.zeros(1), 0 * one, radius**2 * one, np.eye(2), one
    )
    found = design(plant, SolverChoice("clarabel"))
    assert (found is not None and abs(2 + found.gain.item()) + radius < 1) == feasible
