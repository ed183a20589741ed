"""A design holds for the family and meets what is required. Where none is found, only a proof refutes."""

import numpy as np
import pytest

import certkit
from benchmarks.pendulum import learning, one_run
from tests.design.loops import ITO, OUTPUTS, PENDULUM, decided, pendulum, said
from tests.oracle import bound
from tests.studies import study

SPRING = {"A": "[1 .1; .5 1]", "B": "[0; .1]", "C": "[1 0]"}
BOUNDED = {"model": SPRING | {"modes": [{"A": "[0 0; 1 0]"}]}, "noise": {"bound": "0.2"}, "actuator": {"delay": 1}}
SHAKEN = {
    "model": PENDULUM | {"outputs": ["angle"], "inputs": ["torque"], "modes": [{"c": [0, 1]}]},
    "noise": {"variance": "0.01"},
    "sensor": {"noise_rms": "0.001"},
}
BOTH_LAWS = pytest.mark.parametrize("law", [{}, OUTPUTS], ids=["state", "outputs"])


@BOTH_LAWS
@pytest.mark.parametrize(
    "problem",
    [
        pendulum(actuator={"delay": 3}),
        pendulum(sensor={"delay": 1, "loss": "0.1", "on_loss": "zero"}, actuator={"gain_variance": "0.02"}),
        {"model": PENDULUM | {"B": [["0"], ["b"]]}, "parameters": {"b": [1, 3]}},
        study(BOUNDED),
        {"model": {"A": "1.5", "B": 1, "C": 1, "D": 2}, "actuator": {"gain_variance": "0.01"}},
    ],
)
def test_links_boxes_and_bounds(problem, law):
    decided(problem | law)


def test_a_tolerance():
    result = decided(pendulum(actuator={"delay": 1}, controller={"tolerance": 3}))
    assert np.abs(result.gain).min() > 3


def test_a_direct_term_is_taken_where_a_predictor_cannot_stabilise():
    """The predictor needs variance × (1 + A²) < 1, and a gain only variance < 1."""
    result = decided(
        {"model": {"A": "1.5", "B": 1, "C": 1, "modes": [{"A": 1}]}, "noise": {"variance": "0.7"}} | OUTPUTS
    )
    assert result.controller["D"].item() < -1


@BOTH_LAWS
@pytest.mark.parametrize(
    ("problem", "require"),
    [
        (ITO, {"decay": 2}),
        (pendulum(actuator={"delay": 1}), {"decay": 5}),
        ({"model": SPRING, "sensor": {"loss": "0.05", "on_loss": "hold"}}, {"rate": "0.6"}),
        (SHAKEN, {"rms": {"angle": "0.005", "torque": 1}}),
    ],
)
def test_a_requirement_that_the_first_design_misses_is_met(problem, law, require):
    assert "designed to meet the requirements" in said(decided(problem | law | {"require": require}))


@pytest.mark.parametrize(
    "require",
    [study({"gain_margin": 4, "phase_margin": 25}), {"delay_margin": 1, "sensitivity": 4}, {"disk_margin": "0.3"}],
)
def test_margins_that_lqg_lacks_are_met(require):
    assert "designed to meet the requirements" in said(decided(pendulum(require=require) | OUTPUTS))


def test_the_first_design_is_kept_where_it_will_do():
    plain, asked = (decided(ITO | OUTPUTS | {"require": require}) for require in ({}, {"decay": "0.1"}))
    assert asked.certificate["controller"] == plain.certificate["controller"] and "to meet" not in said(asked)


def test_a_required_cost_is_met_from_the_outputs():
    problem = pendulum(cost={"Q": 1}) | OUTPUTS
    decided(problem | {"require": {"cost": round(0.9 * decided(problem).cost.lower)}})


@BOTH_LAWS
@pytest.mark.parametrize(
    "problem",
    [
        {"model": {"time": "continuous", "dt": "0.1", "A": "[0 0; 1 1]", "B": "[0; 1]"}},
        {"model": {"time": "continuous", "A": 1, "B": 1, "modes": [{"B": 1}]}, "noise": {"variance": "0.6"}},
        {"model": {"A": 2, "B": [["b"]]}, "parameters": {"b": [-1, 2]}, "actuator": {"delay": 1}},
    ],
)
def test_a_plant_that_nothing_stabilises_is_refuted(problem, law):
    assert [claim["rule"] for claim in decided(problem | law, "refuted").certificate["claims"]] == ["not_stabilisable"]


@pytest.mark.parametrize("dt", [None, "0.1"])
def test_a_decay_beyond_a_pole_that_no_input_moves_is_refuted(dt):
    model = {"time": "continuous", "dt": dt, "A": "[-0.5 0; 1 1]", "B": "[0; 1]"}
    assert 0.5 <= bound(decided({"model": model, "require": {"decay": 1}}, "refuted"), "optimal_decay_upper") < 0.51
    decided({"model": model, "require": {"decay": "0.49"}})


def test_a_rate_or_a_cost_beyond_every_controller_is_refuted():
    problem = {"model": {"A": 2, "B": 1, "C": 1, "modes": [{"B": 1}]}, "noise": {"variance": "0.25"}} | OUTPUTS
    assert 0.79 < bound(decided(problem | {"require": {"rate": "0.7"}}, "refuted"), "optimal_rate_lower") <= 0.8
    assert decided(ITO | {"require": {"cost": 10}}, "refuted").optimal_cost_lower > 10


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ({"model": {"A": "[1.2 0; 0 .5]", "B": "[1; 1]", "C": "[0 1]"}} | OUTPUTS, "do not show its pole at 1.2"),
        ({"model": PENDULUM | {"A": "[0 1; 0 0]", "C": "[0 1]"}} | OUTPUTS, "do not show its pole at 0"),
        ({"model": {"A": 2, "B": 1}, "actuator": {"loss": "0.3", "on_loss": "zero"}}, "by a factor of 4 in a sample"),
        ({"model": {"A": "2.1", "B": 1}, "actuator": {"delay": 1}}, "A gain cannot remember"),
        ({"model": {"A": "1.2", "B": 1}, "actuator": {"delay": 1}, "require": {"rate": "0.3"}}, "leaves open: 'rate'"),
    ],
)
def test_a_failed_search_refutes_nothing_and_says_what_it_knows(problem, words):
    assert words in said(decided(problem, "inconclusive"))


def test_a_loss_just_inside_the_limit_has_a_gain():
    decided({"model": {"A": 2, "B": 1}, "actuator": {"loss": "0.249", "on_loss": "zero"}})


@pytest.fixture(scope="module")
def learned():
    return learning(one_run(3000, 0).columns)


@pytest.mark.parametrize("more", [study({}), OUTPUTS])
def test_learned_noise_with_a_required_rate(learned, more):
    result = certkit.certify(learned | more | {"require": {"rate": "0.75"}})
    assert result.verdict == certkit.verify(result).verdict == "certified" and "designed to meet" in said(result)


def test_a_rate_beyond_every_controller_is_refuted_from_a_log():
    model = {"A": "[0.9 0; 0 1.1]", "B": "[0; 1]", "modes": [{"A": "[0 0; 0 0.1]"}]}
    truth = {"model": model, "noise": {"variance": "0.1"}, "controller": {"K": "[0 1]", "law": "u = -Kx"}}
    log = certkit.simulate(truth, steps=500, seed=0, excitation=1)
    problem = {"model": model, "noise": {"bound": 1}, "data": {"files": [log.columns]}, "require": {"rate": "0.5"}}
    assert 0.5 < bound(decided(problem, "refuted"), "optimal_rate_lower") <= 0.81
