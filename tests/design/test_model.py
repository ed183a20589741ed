"""The design's model in doubles is the loop that the checker assembles, and its gradient is that of its cost."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certkit
from certkit.checker.core.rationals import rows_of
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.numerics.rational import floats, on_grid
from certkit.search.design import moments
from certkit.search.design.assembly import assemble
from certkit.search.design.closed_loop import ClosedLoop
from certkit.search.design.objective import level_objective, stated_objective
from certkit.search.design.open_loop import Perturbation
from certkit.search.design.plants import DesignPlants
from certkit.search.design.regulator import Units
from certkit.search.design.rounding import factors, state_space
from certkit.search.family.sample import Member, Sampler
from tests.design.loops import OUTPUTS
from tests.seeded import seeded

LINKS = [
    {},
    {"delay": 1},
    {"gain_variance": "0.05"},
    {"loss": "0.2", "on_loss": "zero", "delay": 1},
    {"loss": "0.2", "on_loss": "hold", "gain_variance": "0.05"},
    {"loss": "0.2", "on_loss": "hold", "burst": 2},
]


def drawn(seed, time, sensor, actuator):
    """A stable plant with feedthrough and noise, and a weak controller of its order."""
    rng = np.random.default_rng(seed)
    a, b, c, d, mode = (rng.uniform(-0.3, 0.3, (2, 2)).round(2) for _ in range(5))
    model = {"A": a - np.eye(2) * (time != "discrete"), "B": b, "C": c, "D": d, "modes": [{"A": mode, "B": b}]}
    model |= {"time": "continuous"} if time != "discrete" else {}
    model |= {"dt": "0.5"} if time == "sampled" else {}
    links = {} if time == "analogue" else {"sensor": sensor, "actuator": actuator}
    problem = {"model": model, "noise": {"variance": "0.3"}, "cost": {"Q": 2, "R": 3}} | links | OUTPUTS
    statement = read_statement(certkit.Problem(problem).statement)
    controller = rng.uniform(-0.4, 0.4, (4, 4)) - np.diag([0, 0, 2, 2]) * (time == "analogue")
    controller[:2, :2] *= any(side.delay for side in statement.channels)
    plant = DesignPlants(Loop(statement, None)).at(())
    return statement, plant, Units.of(plant, floats(statement.h), True, statement.is_analogue), on_grid(controller, 2)


CASES = given(st.integers(0, 1000), st.sampled_from(["discrete", "sampled", "analogue"]), *[st.sampled_from(LINKS)] * 2)


@seeded(15)
@CASES
def test_the_cost_is_that_of_the_checkers_loop(seed, time, sensor, actuator):
    statement, plant, units, controller = drawn(seed, time, sensor, actuator)
    sampler = Sampler(Loop(statement, state_space(controller, 2, 2)), STATED)
    sample = sampler(Member(()))
    p = sample.lyapunov((sample.z.mT @ floats(statement.h) @ sample.z).sum(axis=0))
    loop = assemble(statement, plant, units, level_objective(statement, plant, "cost", 1), Perturbation())
    ours = floats(controller) * factors(loop.units, 2)
    assert ClosedLoop(loop, ours).cost == pytest.approx(np.vdot(p, floats(sampler.compiled().initial_moment())))
    below, above = (replace(loop, growth=sample.growth * share / units.speed) for share in (1.001, 0.999))
    assert ClosedLoop(above, ours).cost < ClosedLoop(below, ours).cost == np.inf


@seeded(8)
@CASES
def test_the_gradient_under_a_turned_input(seed, time, sensor, actuator):
    statement, plant, units, controller = drawn(seed, time, sensor, actuator)
    loop = assemble(statement, plant, units, stated_objective(statement, plant), Perturbation(np.diag([0.8 + 0.5j, 1])))
    at, way = floats(controller) * factors(loop.units, 2), np.random.default_rng(seed).normal(size=(4, 4)) * 1e-6
    way *= at != 0
    change = (ClosedLoop(loop, at + way).cost - ClosedLoop(loop, at - way).cost) / 2
    assert np.vdot(ClosedLoop(loop, at).slope().gradient, way) == pytest.approx(change, rel=1e-4)


def test_a_large_loop_is_solved_to_the_same_cost_without_its_dense_matrix(monkeypatch):
    statement, plant, units, controller = drawn(0, "discrete", LINKS[-1], LINKS[2])
    loop = assemble(statement, plant, units, stated_objective(statement, plant), Perturbation())
    at = floats(controller) * factors(loop.units, 2)
    dense = ClosedLoop(loop, at)
    monkeypatch.setattr(moments, "MOST_DENSE_UNKNOWNS", 0)
    assert ClosedLoop(loop, at).cost == pytest.approx(dense.cost)
    assert ClosedLoop(loop, at).slope().gradient == pytest.approx(dense.slope().gradient)


def test_a_controller_without_a_state_is_written_as_a_gain():
    gain = on_grid(np.array([[0.5, -2.0]]), 1)
    assert state_space(gain, 1, 2)["K"] == rows_of(gain)
