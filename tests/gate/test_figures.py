"""Which movements of the proved figures are regressions."""

from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq

import certkit
from certkit.checker.rules import QUANTITIES
from certkit.gate.baseline import Baseline
from certkit.gate.bounds import BoundPair
from certkit.gate.examination import certify_against
from certkit.gate.figures import ComparedFigure, judged
from certkit.gate.standard import Standard
from tests.studies import study

HERE = Path(__file__).parent
SAMPLES = HERE.parent / "samples"


def fails(name, old, new, slack="0.01", is_slight=False):
    def exact(word):
        return fmpq(*Fraction(word).as_integer_ratio())

    was, now = (side and BoundPair(QUANTITIES[name], *map(exact, side.split())) for side in (old, new))
    return any(
        change.regression for change in judged(ComparedFigure("margin", name, was, now), exact(slack), is_slight)
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "regressed"),
    [
        ("cost", "100 100", "101 101", False),
        ("cost", "100 100", "101.00000000000000000001 101.00000000000000000001", True),
        ("cost", "100 100", "50 50", False),
        ("cost", "0 0", "1e-9 1e-9", True),
        ("cost", "100 100", None, True),
        ("phase", "50 50.02", "49.4 49.42", True),
        ("phase", "49.9 50", "49.1 50", False),  # The same worst member, in a wider enclosure.
        ("phase", "49.15 50", "48.4 49.25", True),  # Both ends moved by 1.5%.
        ("phase", "49.15 50", "40 50", True),
        ("phase", "50", "49", False),  # From logs there is no worst member.
        ("phase", "50", "48", True),
        ("sensitivity", "2 1.99", "2.03 1.99", False),
        ("sensitivity", "2 1.97", "2.04 2.01", True),
        ("gain_up", "60", "59 60.02", False),
        ("gain_up", "60", "58 58.02", True),
        ("gain_up", "60 70", "60 61", False),
        ("delay", "40", "39 39", True),
        ("delay", "3 3", "2 2", True),
        ("delay", "3 3", "2 3", False),
        ("delay", "3 3", "1 3", True),
    ],
)
def test_a_figure_fails_only_beyond_the_tolerance_and_its_width(name, old, new, regressed):
    assert fails(name, old, new) is regressed


def test_the_tolerance_is_used():
    assert not fails("cost", "100 100", "110 110", "0.1")
    assert fails("cost", "100 100", "100.001 100.001", "0")


def test_one_sample_is_rounding_if_nothing_else_moved():
    assert not fails("delay", "3 3", "2 2", is_slight=True)
    assert fails("delay", "3 3", "1 1", is_slight=True)


@pytest.fixture
def gate(tmp_path):
    """The regressions, and the other changes, from one problem or certificate to another problem."""

    def run(old, new, margins=None, **standard):
        if not isinstance(old, Path):
            certkit.certify(old, margins=margins).save(old := tmp_path / "old.cert.json")
        _, held = certify_against(certkit.load(new), old, Standard(**standard))
        assert held.status == "verified"
        return ["\n".join(c.text for c in held.changes if c.regression is wanted) for wanted in (True, False)]

    return run


def scalar(gain=0.5, model=(), **keys):
    controller = {} if gain is None else {"controller": {"K": gain, "law": "u = -Kx"}}
    return {"model": {"A": 1, "B": 1, **dict(model)}, **controller, **keys}


@pytest.mark.parametrize("baseline", [study("today's"), "certkit/1"])
def test_a_retune_that_costs_phase_margin_fails(gate, baseline):
    old = HERE / "retune/before.cert.json" if baseline == "certkit/1" else str(HERE / "retune/before.toml")
    failed, _ = gate(old, HERE / "retune/after.toml")
    # python-control gives 46.70° and 35.81°, and SciPy's Lyapunov solver the two costs.
    assert "the phase margin shrank by 23.4%, from 46.6" in failed
    assert "to 35.7" in failed
    assert "the cost bound under the baseline's weights rose by 224%, from 204481" in failed
    assert gate(old, HERE / "retune/before.toml", strict=True) == ["", ""]


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.cert.json")), ids=lambda path: path.name)
def test_every_stored_certificate_serves_as_a_baseline(path):
    problem = certkit.load(scalar())
    held = Baseline(path).compared_with(problem, certkit.certify(problem, margins=False), Standard(effort=0.01))
    assert held.status == "verified"
    assert any(change.topic == "model" for change in held.changes)


def test_other_weights_alone_change_nothing(gate):
    assert gate(scalar(), scalar(cost={"Q": 100})) == ["", "the weights changed (Q)"]


def test_a_controller_designed_for_other_weights_is_judged_by_the_old_ones(gate):
    failed, _ = gate(scalar(None), scalar(None, cost={"Q": 0.1, "R": 0.001}))
    # The gain is now 0.990195, which costs (1 + K²)/(1 − (1 − K)²) in place of the golden ratio.
    assert "under the baseline's weights rose by 22.5%, from 1.61803" in failed
    assert "to 1.98067" in failed


def test_the_weights_follow_states_that_were_reordered(gate):
    def problem(order):
        def listed(values):
            return [values[i] for i in order]

        a = [listed(row) for row in listed([[1, 0.1], [0, 0.9]])]
        model = {"A": a, "B": listed([[0], [1]]), "states": listed(["place", "speed"])}
        return scalar([listed([0.5, 0.4])], model, cost={"Q": listed([100, 1])})

    failed, others = gate(problem([0, 1]), problem([1, 0]), margins=False)
    assert not failed
    assert "baseline's weights" not in others


def test_margins_that_the_baseline_holds_are_proved_though_the_default_would_not(gate):
    def boxed(gain):
        return scalar(gain, {"B": "b"}, parameters={"b": [0.9, 1.1]})

    assert not certkit.certify(boxed(0.55)).certificate["claims"][-1]["rule"].startswith(("gain", "sens"))
    assert "gain margin upward shrank" in gate(boxed(0.5), boxed(0.55), margins=True)[0]
    assert not gate(boxed(0.5), boxed(0.501), margins=True)[0]


def test_an_rms_is_still_compared_when_its_requirement_is_dropped(gate):
    def noisy(gain, **keys):
        return scalar(gain, {"C": 2}, actuator={"noise_rms": 0.1}, **keys)

    failed, _ = gate(noisy(0.5, require={"rms": {"x1": 1}}), noisy(0.4), margins=False)
    assert "the rms of x1 rose by 8.26%, from 0.1155 to 0.1251" in failed  # 0.1 / √(1 − (1 − K)²)


def test_a_longer_sample_is_judged_per_second(gate):
    def sampled(dt, gain=1):
        return scalar(gain, {"A": 0, "time": "continuous", "dt": dt})

    failed, others = gate(sampled(0.1), sampled(0.2, 0.7), margins=False)
    assert "the decay shrank by 28.5%" in failed  # From −ln(0.9)/0.1 to −ln(0.86)/0.2, although the rate improved.
    assert "1 - rate" not in failed + others
    assert "the cost is not compared" in others
    assert "delay margin" not in gate(sampled(0.1), sampled(0.105))[0]
    assert "the decay shrank by 20" in gate(sampled(None), sampled(None, 0.8))[0]


def test_an_unchanged_loop_passes_however_weak_the_new_search(gate):
    problem = scalar(0.5, {"B": "b"}, parameters={"b": [0.9, 1.1]})
    assert not gate(problem, problem, margins=True, effort=1e-9, tolerance=Fraction(0))[0]


def test_a_lost_proof_is_named_once(gate):
    failed, _ = gate(scalar(), scalar(3))
    assert "the verdict was certified, and is now refuted" in failed
    assert "the margin 1 - rate, which was 0.7" in failed
    assert "phase" not in failed
