"""Each rule admits a true claim, and rejects one that is true only if something is overlooked."""

from math import exp, log, pi, sqrt

import pytest

from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof, Verified, check
from certkit.checker.uncertainty.kinds import read_statement
from tests.scenarios.support import every_run, loop, one_run, plan, proof_of

STEP = {"signals": {"r": 1}, "response": "y", "final": 1}
R = {"signals": {"r": ""}}
LAG = loop("y' = 2*(u - y)", "u = r", STEP | {"require": {"max": {"y": 2}, "min": {"y": -1}}}, **R)
# Half a swing takes 0.5 s, so every sample of a step's response is below 1, and the first peak lies between two.
RINGING = loop(f"y' = v\nv' = {4 * pi**2 + 1}*(u - y) - 2*v", "u = r", STEP, dt=1, **R)


def peak(value, **more):
    return {"require": {"max": {"y": value}}} | more


def admits(keys, claim):
    try:
        proof_of(keys).admit(claim)
    except Rejected:
        return False
    return True


@pytest.mark.parametrize(
    ("figure", "truth"), [("rise", log(10) / 2), ("settling", log(50) / 2), ("max.y", 1), ("min.y", 0), ("error", 0)]
)
def test_each_figure_of_a_lag_on_both_sides(figure, truth):
    worse, fine = -1e-3 if figure == "min.y" else 1e-3, plan(parts=8)
    assert admits(LAG, every_run({figure: truth + worse}, fine))
    assert not admits(LAG, every_run({figure: truth - worse / 1e3}, fine))
    assert admits(LAG, one_run({figure: truth - worse}, fine))
    assert not admits(LAG, one_run({figure: truth + worse / 1e3}, fine))


@pytest.mark.parametrize("parts", [1, 3, 201])
def test_a_peak_between_samples_counts(parts):
    truth, chosen = 100 * exp(-1 / 2), plan(12, 8, parts=parts)._replace(halvings=5)
    assert not admits(RINGING, every_run({"overshoot": truth - 1e-6}, chosen))
    assert not admits(RINGING, one_run({"overshoot": truth + 1e-6}, chosen))
    assert admits(RINGING, every_run({"overshoot": truth + 0.1}, chosen)) == (parts == 201)


def test_a_step_downward_has_the_same_figures():
    keys = RINGING | {"scenarios": {"s": {"signals": {"r": -3}, "response": "y", "final": -3}}}
    chosen = plan(12, 8, parts=200)
    assert admits(keys, every_run({"overshoot": 60.8}, chosen))
    assert admits(keys, one_run({"overshoot": 60.5}, chosen))
    assert not admits(keys, every_run({"overshoot": 60.6}, chosen))


@pytest.mark.parametrize("window", [0, 1, 10])
def test_a_slow_drift_after_the_head_counts(window):
    keys = loop("y' = 0.001*(u - y)", "u = r", peak(0.5, signals={"r": 1}), **R)
    assert not admits(keys, every_run({"max.y": 0.999}, plan(20, window)))


def test_the_answer_to_a_ranged_signal_after_the_head_counts():
    keys = loop("y' = u - y", "u = r", peak(2, signals={"r": [-1, 1]}), **R)
    assert admits(keys, every_run({"max.y": 1.5}, plan(30, 30)))
    assert not admits(keys, every_run({"max.y": 0.9999}, plan(30, 30)))


def test_a_slight_instability_never_returns():
    keys = loop("y' = 0.001*y + u", "u = 0*y", peak(2, start={"y": 1e-9}))
    assert not admits(keys, every_run({"max.y": 1e9}))


def test_a_load_may_change_between_samples():
    """The worst one swings with the plant, once in each sample."""
    plant = f"y' = v\nv' = load - {4 * pi**2 + 1}*y - 2*v + u"
    keys = loop(plant, "u = 0*y", peak(1, signals={"load": [-1, 1]}), dt=1, signals={"load": ""})
    truth = (1 + exp(-1 / 2)) / (1 - exp(-1 / 2)) / (4 * pi**2 + 1)
    for parts in (1, 2, 3, 100):
        assert not admits(keys, every_run({"max.y": truth * 0.9999}, plan(12, 8, parts=parts)._replace(halvings=5)))
    assert admits(keys, every_run({"max.y": truth * 1.1}, plan(12, 8, parts=100)))


def test_the_inside_of_the_box_counts():
    keys = loop("y' = 4*p*(1 - p)*u - y", "u = r", peak(2, signals={"r": 1}), parameters={"p": [0, 1]}, **R)
    for degree in (1, 2):
        assert not admits(keys, every_run({"max.y": 0.999}, plan(degree=degree)))
    halves = {"split": "0", "at": "0.5", "below": plan().source, "above": plan().source}
    assert admits(keys, every_run({"max.y": 1.02}, halves))
    assert not admits(keys, every_run({"max.y": 1.02}, halves | {"above": plan(window=0).source}))
    assert not admits(keys, every_run({"max.y": 9}, plan(degree=0)))
    assert admits(keys, one_run({"max.y": 0.99}, at=["0.5"]))
    assert not admits(keys, one_run({"max.y": -9}, at=["1.01"]))


def test_every_start_counts_with_its_own_way():
    keys = loop("y' = 2*(u - y)", "u = r", STEP | peak(2, start={"y": [-1, 0.5]}, final=0.9), **R)
    assert admits(keys, every_run({"overshoot": 25.1}))
    assert not admits(keys, every_run({"overshoot": 24.9}))
    assert admits(keys, one_run({"overshoot": 24.9}, at=["1"]))
    assert not admits(keys, one_run({"overshoot": 5.3}, at=["0"]))


def test_a_limit_counts_and_is_told_apart():
    controller = "u = limit(limit(3*r, -5, 5), -2, 2)"
    keys = loop("y' = 2*(u - y)", controller, peak(9, signals={"r": 1}), **R)
    assert admits(keys, every_run({"max.y": 2.01}, never=["u (2)"]))
    assert admits(keys, one_run({"max.y": 1.99}, reached=["u"]))
    assert not admits(keys, one_run({"max.y": 2.01}))
    assert not admits(keys, every_run({}, never=["u"]))
    assert not admits(keys, every_run({}, plan(window=0), never=["u (2)"]))
    assert not admits(keys, one_run({}, reached=["u (2)"]))


def test_a_limit_that_only_a_ranged_signal_reaches_counts():
    keys = loop(
        "y' = 2*(u - y)", "a = limit(r, -1, 1)\nu = when_limited(a, 7, a)", peak(9, signals={"r": [0, 1.01]}), **R
    )
    assert admits(keys, every_run({"max.y": 20}))
    assert not admits(keys, every_run({"max.y": 6.99}))
    assert not admits(keys, every_run({}, never=["a"]))


def test_a_switch_at_a_tie_may_go_either_way():
    keys = loop("y' = 2*(u - y)", "a = limit(r, -1, 1)\nu = when_limited(a, 7, 2)", peak(9, signals={"r": 1}), **R)
    assert admits(keys, every_run({"max.y": 20}))
    assert not admits(keys, every_run({"max.y": 6.99}))
    assert not admits(keys, one_run({"max.y": 2.01}))


def test_a_direct_term_jumps_where_the_dead_time_is_a_whole_sample():
    """At exactly one sample the controller reads its first command in the one sample in which it looks."""
    controller = "first = r - last(r)\na = limit(last(first), -1, 0.5)\nkick = when_limited(a, 5*y, 0)\nu = first"
    plant = "x' = -x\ny = x + dead_time(u, lag)"
    scenario = {"signals": {"r": 1}, "require": {"max": {"kick": 9}}}
    for lags, truth in ((["0.1", "0.15"], 5), (["0.1001", "0.15"], 0)):
        keys = loop(plant, controller, scenario, parameters={"lag": lags}, **R)
        assert admits(keys, every_run({"max.kick": truth + 0.01}, plan(parts=1)))
        assert not admits(keys, every_run({"max.kick": truth - 0.01}, plan(parts=1)))


def test_an_error_needs_a_run_that_keeps_it():
    keys = loop("y' = 2*(u - y)", "u = r", STEP | {"signals": {"r": [0.5, 1]}}, **R)
    kept, gone = {"r": [["100", "-1"]]}, {"r": [["30", "-1"], ["70", "1"]]}
    assert admits(keys, one_run({"error": 0.49}, signals=kept))
    assert not admits(keys, one_run({"error": 0.49}, plan(100, 0), signals=kept))
    assert not admits(keys, one_run({"error": 0.1}, signals=gone))
    assert not admits(keys, every_run({"settling": 1e6}))
    for steps in ([["100", "-1.5"]], [["99", "-1"]], [["100", "0.1"]], [["0", "1"], ["100", "1"]], [["100"]]):
        assert not admits(keys, one_run({}, signals={"r": steps}))
    assert not admits(keys, one_run({}))


def test_a_loop_without_meaning_inside_the_box_is_rejected():
    problem = proof_of(loop("y' = u - y + 0*p", "u = r", peak(9, signals={"r": 1}), parameters={"p": [0, 1]}, **R))
    proof = Proof(problem.statement, problem.gain | {"equations": "u = r*(p - 0.3)/(p - 0.3)"})
    with pytest.raises(Rejected, match="denominator"):
        proof.admit(every_run({"max.y": 100}))


@pytest.mark.parametrize(
    "change",
    [
        {"bounds": {"max.v": "9"}},
        {"bounds": {"max.y": 9}},
        {"scenario": "other"},
        {"never": ["u"]},
        {"extra": "1"},
        {"witness": plan(step="0.1").source},
        {"witness": plan(samples=0).source},
    ],
)
def test_a_malformed_claim_is_rejected(change):
    assert not admits(LAG, every_run({"max.y": 9}) | change)


def test_work_is_limited():
    with pytest.raises(InputError, match="past the limit"):
        proof_of(LAG).admit(every_run({}, plan(400_000, 200_000, parts=64)))


def test_findings_follow_the_stated_bounds():
    def finding(required, *claims, controller="given"):
        keys = proof_of(LAG | {"scenarios": {"s": STEP | {"require": {"rise": required}}}})
        proof = Proof(read_statement(keys.statement.source | {"controller": controller}), keys.gain)
        for claim in claims:
            proof.admit(claim)
        return check(Verified(proof, {}).document).findings["scenarios.s.rise"]

    both = every_run({"rise": 1.25}), one_run({"rise": 1.125})
    assert [finding(x, *both) for x in (1.25, 1.2, 1.125, 1.1)] == ["proved", "inconclusive", "inconclusive", "refuted"]
    assert finding(9) == finding(1.1, *both, controller="synthesised") == "inconclusive"


def test_a_rejected_claim_changes_nothing():
    proof = proof_of(LAG)
    with pytest.raises(Rejected):
        proof.admit(one_run({"max.y": 0.5, "rise": sqrt(2)}))
    assert (proof.scenarios["s"].bounds, proof.scenarios["s"].claims) == ({}, [])
