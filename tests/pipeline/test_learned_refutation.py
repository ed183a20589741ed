"""A gain that is plainly unstable on a learned model is refuted, and a bound on the rate is below the true one."""

import numpy as np
import pytest
from flint import fmpq

import certkit
from benchmarks.pendulum import TRUTH, learning, one_run
from certkit.checker.kernel import Proof, Verified
from certkit.checker.uncertainty.kinds import read_statement
from certkit.identification.evidence import gather
from certkit.search.claims import held
from certkit.search.family import learned_indefinite
from certkit.search.family.learned_indefinite import prove_indefinite_growth
from tests.checker.both import code
from tests.checker.builder import replaced
from tests.oracle import EXPECTED, given, true_figures
from tests.studies import study

MOMENT = EXPECTED["pendulum/problem.toml"]["true_second_moment"]
LOG = one_run(2000, 0).columns


def assert_refuted(result, moment, rule):
    assert result.verdict == "refuted" and code(result.certificate) == 1
    assert rule in [claim["rule"] for claim in result.certificate["claims"]]
    assert 1 < result.rate.lower <= true_figures(result, moment)[0]


@pytest.mark.parametrize("gain", ["[0 0]", "[16.6 5]", study("[-16 -60]"), study("[-100 -2]")])
def test_every_mean_of_the_pendulum_is_unstable(gain):
    assert_refuted(certkit.certify(learning(LOG) | given(gain)), MOMENT, "rate_of_mean")


def test_an_unstable_gain_within_the_tolerance_refutes_a_stable_one():
    result = certkit.certify(learning(LOG) | given("[-16 -5]", tolerance=30))
    assert result.verdict == "refuted" and code(result.certificate) == 1 and "within the tolerance" in result.reason


def test_units_do_not_matter():
    model = TRUTH["model"] | {"A": "[1 5e-8; 4.9e5 0.98]", "B": "[0; 5e4]"}
    model["modes"] = [{"A": "[0 0; 4e5 0]"}, {"A": "[0 0; 0 0.3]"}, {"B": "[0; 6e4]"}]
    result = certkit.certify(learning(LOG | {"speed": LOG["speed"] * 1e6}) | {"model": model} | given("[0 0]"))
    assert_refuted(result, MOMENT, "rate_of_mean")


def test_a_log_too_short_for_a_set_is_not_needed():
    result = certkit.certify(learning(one_run(5, 0).columns) | given("[16.6 5]"))
    assert_refuted(result, MOMENT, "rate_of_mean")
    assert result.confidence is None


def test_a_required_rate_is_refuted_for_a_stable_loop():
    result = certkit.certify(learning(LOG) | given("[-16.6 -5]") | {"require": {"rate": "0.2"}}, margins=False)
    assert result.verdict == "refuted" and 0.2 < result.rate.lower <= true_figures(result, MOMENT)[0] < 1


def test_a_plant_without_a_nominal_mode_takes_both_ends_of_the_set():
    model = {"modes": [{"A": "[1 0; 0 0]"}, {"A": "[0 1; 0 0]"}, {"A": "[0 0; 0 1]", "B": "[0; 1]"}]}
    mean = np.array([0.5, 0.5, 1.1])
    log = certkit.simulate({"model": model, "noise": {"mean": mean, "variance": [0.0125] * 3}}, steps=1, runs=8000)
    problem = {"model": model, "noise": {"bound": 1.6}, "data": {"files": [log.columns]}}
    result = certkit.certify(problem | given("[1 1]"))
    assert_refuted(result, np.outer(mean, mean) + 0.0125 * np.eye(3), "rate_two_sided")


@pytest.mark.study
def test_a_long_chain_is_refuted_without_a_solver():
    n = 16
    a = 0.5 * np.eye(n) + 0.2 * (np.eye(n, k=1) + np.eye(n, k=-1))
    model = {"A": a, "B": np.eye(n)[:, :1], "modes": [{"B": 0.3 * np.eye(n)[:, :1]}]}
    log = certkit.simulate({"model": model, "noise": {"variance": [0.1]}}, steps=300).columns
    result = certkit.certify(learning(log) | {"model": model} | given(np.eye(n)[:1]), solver="newton")
    assert result.verdict == "refuted" and result.rate.lower <= true_figures(result, np.diag([1, 0.1]))[0]


@pytest.mark.parametrize(("gain", "grows"), [("-1.6", True), ("-0.7", False)])
def test_a_loop_with_a_delay_and_bursts(gain, grows):
    """x⁺ = (0.8 + 0.2 w) x + u, where u is one sample late, and zero if its packet is lost."""
    model = {"A": 0.8, "B": 1, "modes": [{"A": 0.2}]}
    log = certkit.simulate({"model": model, "noise": {"variance": [0.3]}}, steps=500).columns
    problem = certkit.Problem(**learning(log) | {"model": model} | given(gain))
    link = {"delay": "1", "loss": "1/10", "on_loss": "zero", "burst": "2", "gain_variance": ["0"], "noise_rms": ["0"]}
    statement = read_statement(problem.statement | {"sensor": link})
    fit = gather(statement, problem.logs, 1, None, None).fit
    proof = Proof(statement, [[gain]], fit.summary, next(fit.confidence_sets()))
    assert prove_indefinite_growth(proof, fmpq(1)) == grows
    assert code(Verified(proof, {}).document) == (1 if grows else 3)

    noise, chances = np.diag([0.2, 0]), np.array([[17 / 18, 1 / 18], [1 / 2, 1 / 2]])
    steps = [np.array([[0.8, float(gain) * arrives], [1, 0]]) for arrives in (1, 0)]
    squares = [np.kron(step, step) + 0.3 * np.kron(noise, noise) for step in steps]
    rate = np.abs(np.linalg.eigvals(np.block([[chances[i, j] * squares[j] for i in range(2)] for j in range(2)]))).max()
    assert (rate > 1) == grows and float(held(proof, "rate_lower") or 0) <= rate


def test_both_checkers_take_both_ends_of_the_set_in_a_loop_with_a_delay(monkeypatch):
    monkeypatch.setattr(learned_indefinite._MeanRoute, "candidates", lambda *_: [])
    model = {"A": 0.8, "B": 1, "modes": [{"A": 0.2}]}
    log = certkit.simulate({"model": model, "noise": {"variance": [0.3]}}, steps=2000).columns
    problem = certkit.Problem(**learning(log) | {"model": model} | given("1"))
    link = {"delay": "1", "loss": None, "on_loss": None, "burst": None, "gain_variance": ["0"], "noise_rms": ["0"]}
    statement = read_statement(problem.statement | {"sensor": link})
    fit = gather(statement, problem.logs, 1, None, None).fit
    proof = Proof(statement, [["1"]], fit.summary, next(fit.confidence_sets()))
    assert prove_indefinite_growth(proof, fmpq(1))
    document = Verified(proof, {}).document
    assert code(document) == 1 and document["claims"][0]["rule"] == "rate_two_sided"
    assert code(replaced(document, ("claims", 0, "bound"), "2.2")) == 4  # The true rate is 2.19.
