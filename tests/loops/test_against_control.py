"""Loops of every kind, certified end to end and held against python-control and against plain eigenvalues."""

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certkit
from tests.loops.plants import KINDS, TIMES, case, growth
from tests.seeded import seeded
from tests.studies import studies_except, study

SLACK = 1e-7  # For the oracle's own rounding.


def contains(pair, value, slack=SLACK):
    lower, upper = (pair["lower"], pair["upper"])
    return (lower is None or lower <= value + slack * abs(value)) and (
        upper is None or value - slack * abs(value) <= upper
    )


def first_unstable(is_stable, end):
    """The first point in (0, end] that is not stable, or the end."""
    grid = np.concatenate([[0], np.geomspace(1e-4, 1, 400) * end])
    for low, high in zip(grid, grid[1:]):
        if not is_stable(high):
            for _ in range(40):
                low, high = ((low + high) / 2, high) if is_stable((low + high) / 2) else (low, (low + high) / 2)
            return high
    return end


@pytest.mark.parametrize("time", studies_except(TIMES, "sampled"))
@seeded(25)
@given(seed=st.integers(0, 10**6), kind=st.sampled_from(KINDS))
def test_stability_and_decay(time, seed, kind):
    problem, around, dt = case(seed, kind, time)
    found, decay = certkit.certify(problem, margins=False).to_dict(), -growth(around) / (dt or 1)
    assert found["verdict"] == ("certified" if decay > 0 else "refuted")
    assert contains(found["decay"], decay, 1e-6)
    assert found["decay"]["upper"] - found["decay"]["lower"] <= 1e-6 * min(1, abs(decay))
    assert [end is None for end in found["rate"].values()] == [not dt] * 2
    assert contains(found["rate"], np.exp(-2 * decay * (dt or 0)))


@pytest.mark.parametrize(
    ("seed", "kind", "time"),
    [(0, "motor", "analogue"), (10, "pendulum", "sampled"), (41, "random", "discrete"), (6, "random", "analogue")]
    + [study(22, "stiff motor", "sampled"), study(2, "masses", "discrete"), study(18, "lag", "analogue")],
)
def test_margins(seed, kind, time):
    problem, around, dt = case(seed, kind, time)
    margins = certkit.certify(problem, margins=True).to_dict()["margins"]
    frequencies = np.geomspace(1e-4, np.pi / dt if dt else 1e5, 3_000)
    response = around(np.exp(1j * frequencies * dt) if dt else 1j * frequencies)
    expected = {
        "gain_up": first_unstable(lambda x: growth(around, 10 ** (x / 20)) < 0, 60),
        "gain_down": first_unstable(lambda x: growth(around, 10 ** (-x / 20)) < 0, 60),
        "phase": first_unstable(lambda x: growth(around, np.exp(1j * np.radians(x))) < 0, 180),
        "disk": control.disk_margins(around, frequencies)[0],
        "sensitivity": np.abs(1 / (1 + response)).max(),
    }
    for name, value in expected.items():
        assert contains(margins[name], value, 3e-4), name
        assert margins[name]["lower"] >= value * (1 - 1e-3), name
        if value not in (60, 180):  # Short of the cap, both ends are proved.
            assert margins[name]["upper"] <= value * (1 + 1e-3), name
    if dt:
        late = around
        for _ in range(int(margins["delay"]["lower"])):
            assert growth(late := control.ss(0, 1, 1, 0, dt) * late) < 0
        assert margins["delay"]["upper"] == margins["delay"]["lower"] and growth(control.ss(0, 1, 1, 0, dt) * late) > 0


def unity(num, den, **more):
    model = {"time": "continuous", "num": list(map(float, num)), "den": list(map(float, den))}
    return {"model": model, "controller": {"K": 1, "law": "u = -Ky"}, **more}


S = control.tf("s")
LOOPS = {
    "conditionally stable": 400 * (S + 1) ** 2 / (S**3 * (S + 10) * (S + 20)) * 2,
    "stable again beyond a gap": 0.4 * (S**2 + 2 * S + 4) / (S * (S + 4) * (S + 6) * (S**2 + 1.4 * S + 1)) * 10,
    "three crossovers": 1 / (S * (S + 1)) + 3 * S / (S**2 + 0.3 * S + 25),
    "poles on the axis": (2 * S + 1) / (S**2 + 4),
}


@pytest.mark.parametrize("name", LOOPS)
def test_the_margin_is_the_nearest_of_those_that_python_control_lists(name):
    loop = LOOPS[name]
    margins = certkit.certify(unity(loop.num[0][0], loop.den[0][0])).to_dict()["margins"]
    gains, phases, *_ = control.stability_margins(loop, returnall=True)
    decibels = 20 * np.log10(gains[(gains > 1e-6) & (gains < 1e6)])
    assert contains(margins["gain_up"], min([60, *decibels[decibels > 0]]), 1e-5)
    assert contains(margins["gain_down"], min([60, *-decibels[decibels < 0]]), 1e-5)
    assert contains(margins["phase"], np.abs(phases).min(), 1e-5)
    assert margins["phase"]["upper"] < 1.001 * margins["phase"]["lower"]
    assert all(
        pair["lower"] == 60 or pair["upper"] < 1.001 * pair["lower"] for key, pair in margins.items() if "gain" in key
    )


def test_a_requirement_beyond_a_gap_is_refuted_although_its_end_is_stable():
    loop = LOOPS["stable again beyond a gap"]
    assert growth(control.ss(loop), 10 ** (26.5 / 20)) < 0 < growth(control.ss(loop), 10 ** (18 / 20))
    assert certkit.certify(unity(loop.num[0][0], loop.den[0][0], require={"gain_margin": 26.5})).verdict == "refuted"


@pytest.mark.parametrize(
    "problem",
    [
        unity([1], [1, 0, 0]),
        unity([1, 0], [1, 1, 0]),
        {
            "model": {"time": "continuous", "dt": 0.1, "A": [[0, 1], [0, -1]], "B": [[0], [1]]},
            "controller": {"K": [[0, 1]], "law": "u = -Kx"},
        },
        {"model": {"time": "continuous", "dt": 0.5, "A": 0, "B": 1}, "controller": {"K": 4, "law": "u = -Kx"}},
        {"model": {"A": 1, "B": 1}, "controller": {"K": 1, "law": "u = -Kx"}, "actuator": {"delay": 1}},
    ],
    ids=["an undamped swing", "a hidden integrator", "a sampled drift", "a sampled flip", "a delayed swing"],
)
def test_a_pole_on_the_boundary_is_refuted(problem):
    assert certkit.certify(problem).verdict == "refuted"


@pytest.mark.parametrize(
    ("decay", "verdict"), [("2", "certified"), ("2.000000001", "refuted"), ("1.999999999", "certified")]
)
def test_a_decay_is_decided_at_its_limit(decay, verdict):
    assert certkit.certify(unity([2], [1, 5, 4], require={"decay": decay}), margins=False).verdict == verdict
