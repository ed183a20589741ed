"""Generated diagrams, against python-control's `interconnect`."""

import control
import numpy as np
import pytest

import certkit
from certkit.checker.loop.family import Loop
from certkit.checker.uncertainty.kinds import read_statement
from certkit.numerics.middle import middle
from certkit.numerics.rational import floats
from certkit.problem.control import closed_loop, plant_system
from tests.equations.diagrams import INNER, INPUTS, OUTPUTS, Diagram
from tests.studies import studies_among, study


def loop_gain(loop, name, point):
    """At one complex frequency, from the checker's plant and its controller, opened at the signal."""
    running = loop.controller.running(middle(loop.statement), name * (name in INNER))
    a, b, c, d = (floats(part.value) for part in running)
    own = c @ np.linalg.solve(point * np.eye(len(a)) - a, b) + d
    names = [*INPUTS, *[name] * (name in INNER), *OUTPUTS]
    gains = np.zeros((len(names), len(names)), complex)
    gains[-2:, :2], gains[:-2, -2:], gains[:-2, 2:-2] = plant_system(loop)(point), own[:, :2], own[:, 2:]
    place = names.index(name)
    entering = gains[:, place].copy()
    gains[:, place] = 0
    return np.linalg.solve(np.eye(len(names)) - gains, entering)[place]


@pytest.mark.parametrize("dt", [0, 0.125], ids=["analogue", "digital"])
@pytest.mark.parametrize("seed", studies_among(range(5), 3, 4))
def test_poles_and_loop_gains_are_those_of_the_blocks(seed, dt):
    diagram = Diagram(seed, dt)
    problem = certkit.load(diagram.problem)
    loop, point = Loop(read_statement(problem.statement), problem.gain), 0.8 + 0.7j
    for name in ("u", "w", INNER[seed % 3]):
        opened = diagram.opened(name)
        assert loop_gain(loop, name, point) == pytest.approx(opened(point), rel=1e-7)
    expected = np.poly(control.feedback(opened, sign=1).A)
    assert np.poly(closed_loop(loop).A) == pytest.approx(expected, rel=1e-7, abs=1e-9)


def first_loss(is_stable, most):
    """The least change up to `most` at which stability is lost, to a part in 4,000 of `most`; or `most`."""
    coarse = next((x for x in np.linspace(0, most, 201) if not is_stable(x)), None)
    return most if coarse is None else next(x for x in np.linspace(coarse - most / 200, coarse, 21) if not is_stable(x))


def margins_enclose_those_of_the_blocks(diagram, names):
    problem = diagram.problem | {"require": {"at": names, "gain_margin": 0.01, "phase_margin": 0.01}}
    result = certkit.certify(problem, margins=False)
    assert result.verdict == "certified"
    for name in names:
        opened, row = diagram.opened(name), result.margins_at[name]
        truths = {
            "gain_up": first_loss(lambda x, at=opened: diagram.is_stable(at, 10 ** (x / 20)), 60),
            "gain_down": first_loss(lambda x, at=opened: diagram.is_stable(at, 10 ** (-x / 20)), 60),
            "phase": first_loss(lambda x, at=opened: diagram.is_stable(at, np.exp(1j * np.radians(x))), 180),
        }
        for key, truth in truths.items():
            assert 0.97 * truth - 0.05 <= row[key].lower <= truth, (name, key)
            assert row[key].upper is None or truth - 0.05 <= row[key].upper, (name, key)


@pytest.mark.parametrize(("seed", "dt"), [study(9, 0), (9, 0.125)])
def test_margins_at_an_input_an_output_and_an_inner_signal(seed, dt):
    margins_enclose_those_of_the_blocks(Diagram(seed, dt), ["u", "w", "b"])
