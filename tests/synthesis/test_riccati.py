"""The optimal gain: Newton's method against the SDP, SciPy and perturbation; and problems as engineers pose them."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
from hypothesis import assume, example
from hypothesis import given as for_all
from hypothesis import strategies as st

import certkit
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr
from certkit.search.design.state_feedback.solvers import SolverChoice
from tests.oracle import EXPECTED, case, float_loop
from tests.seeded import seeded

INTEGRATOR = {"A": "[1 .1; 0 1]", "B": "[0; .1]"}


def random_dynamics(seed, n, m, noise=0.1):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(3, n, n + m)) / np.sqrt(n) * np.array([0.9, noise, noise])[:, None, None]
    root = rng.normal(size=(n + m + 1, n + m))
    return Dynamics(factors, np.ones(3), root.T @ root, np.eye(n))


@seeded(12)
@example(seed=0, n=16)
@for_all(seed=st.integers(0, 10**6), n=st.integers(1, 5))
def test_newton_and_the_sdp_agree(seed, n):
    dynamics = random_dynamics(seed, n, (n + 1) // 2)
    newton, sdp = (Lqr(dynamics, SolverChoice(name)).optimum for name in ("newton", "clarabel"))
    assert (newton is None) == (sdp is None)
    assume(newton)
    assert newton.p == pytest.approx(sdp.p, abs=1e-5 * np.abs(newton.p).max())
    assert newton.gain == pytest.approx(sdp.gain, abs=1e-4 * np.abs(newton.gain).max())


@seeded(15)
@for_all(seed=st.integers(0, 10**6), n=st.integers(1, 4))
def test_the_gain_is_optimal(seed, n):
    dynamics = random_dynamics(seed, n, 2)
    best = Lqr(dynamics, SolverChoice()).optimum
    assume(best)
    rate, cost = float_loop(dynamics.factors, np.eye(3), best.gain, dynamics.h)
    assert rate < 1 and cost == pytest.approx(np.trace(best.p))
    for change in np.random.default_rng(seed).normal(size=(5, 2, n)) * 1e-3:
        assert float_loop(dynamics.factors, np.eye(3), best.gain + change, dynamics.h)[1] > cost


@pytest.mark.parametrize("n", [3, 30])
def test_without_noise_it_is_scipys_riccati_solution(n):
    dynamics = random_dynamics(n, n, 2, noise=0)
    (a, b), h = np.split(dynamics.factors[0], [n], axis=1), dynamics.h
    expected = scipy.linalg.solve_discrete_are(a, b, h[:n, :n], h[n:, n:], s=h[:n, n:])
    assert Lqr(dynamics, SolverChoice()).optimum.p == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.study
@seeded(20)
@for_all(seed=st.integers(0, 10**6), n=st.integers(1, 4), rank=st.integers(1, 5))
def test_units_across_twelve_orders_of_magnitude_change_nothing(seed, n, rank):
    rng = np.random.default_rng(seed)
    factors = random_dynamics(seed, n, 2).factors
    root = rng.integers(-3, 4, (rank, n)).astype(float)

    def certified(states, inputs):
        scaled = factors * states[:, None] / np.concatenate([states, inputs])
        nominal, *modes = ({"A": f[:, :n], "B": f[:, n:]} for f in scaled)
        cost = {"Q": (root / states).T @ (root / states), "R": inputs**-2, "X0": states**2}
        noise = {"mean": [0.5, -0.25], "covariance": [[1, 0.5], [0.5, 1]]}
        return certkit.certify({"model": nominal | {"modes": modes}, "noise": noise, "cost": cost})

    plain, scaled = (
        certified(np.ones(n), np.ones(2)),
        certified(*(2.0 ** rng.integers(-20, 21, size) for size in (n, 2))),
    )
    assert plain.verdict == scaled.verdict != "inconclusive"
    assume(plain)
    assert scaled.cost.upper == pytest.approx(plain.cost.upper, rel=2e-6, abs=1e-12)
    assert scaled.cost.upper <= (scaled.optimal_cost_lower or 0) * (1 + 2e-6) + 1e-12


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        (INTEGRATOR, {"R": 0}),
        (INTEGRATOR, {"N": "[.5; .5]"}),
        (INTEGRATOR, {"X0": [1, 0]}),
        (INTEGRATOR, {"R": "1e12", "Q": ["1e-6", "1e-12"]}),
        (INTEGRATOR, {"R": "1e-6", "Q": ["1e12", 1]}),
        ({"A": "[2 .1; 0 .5]", "B": "[1; .1]"}, {"Q": 0}),
        ({"A": "[1 .1; 0 1]", "B": "[0 0 0; .1 .1 0]"}, {"R": 0}),
        ({"A": "[1.00000001 0; 0 .5]", "B": "[1e-8; 1]"}, {}),
        ({"A": "[.99999999 0; 0 .5]", "B": "[0; 1]"}, {}),
        ({"A": "[1 1; 0 1]", "B": "[0; 1e-12]"}, {}),
    ],
)
def test_awkward_weights_and_poles_still_give_a_gain_proved_near_the_best(model, cost):
    result = certkit.certify({"model": model, "cost": cost})
    assert result.verdict == "certified"
    assert result.cost.upper <= result.optimal_cost_lower * (1 + 1e-6)


def test_a_gain_that_needs_more_digits_than_doubles_have_is_found_and_is_near_the_best():
    model = {"A": "[1e7 0 -3e-10; 0 -.3 2e4; 0 -.3 .5]", "B": "[-3e-9; -1e3; 5e5]"}
    result = certkit.certify({"model": model, "cost": {"Q": [2, "2e7", "1e-8"]}})
    assert result.verdict == "certified" and result.cost.upper <= result.optimal_cost_lower * (1 + 1e-5)


def test_where_no_gain_is_best_a_fair_one_is_given_with_a_note():
    result = certkit.certify({"model": INTEGRATOR, "cost": {"Q": [0, 1]}})
    assert result.verdict == "certified" and result.rate.upper < 1 - 1e-6
    assert result.cost.upper <= result.optimal_cost_lower * 1.01
    assert "No stabilising gain is best" in str(result)


@pytest.mark.parametrize("solver", ["clarabel", "sdp", "scs"])
@pytest.mark.parametrize(
    "name", ["suspension.toml", "badly_scaled.toml", "unpenalised_mode.toml", "threshold_above.toml"]
)
def test_the_sdp_solvers_certify_the_same(name, solver):
    result = certkit.certify(case(name), solver=solver)
    assert result.verdict == EXPECTED[name]["verdict"]
    if result:
        assert result.cost.upper == pytest.approx(EXPECTED[name]["cost"], rel=1e-4)
        assert "newton" not in result.certificate["provenance"]["solver"]


@pytest.mark.study
def test_known_moments_do_not_import_cvxpy():
    script = "import sys, certkit; assert all(map(certkit.certify, sys.argv[1:])); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, case("suspension.toml"), case("cart.toml")]).returncode == 0
