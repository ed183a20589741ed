"""The verdict and the assumptions follow from the claims, and a certificate may state no others."""

from fractions import Fraction

import pytest

from certkit.checker.errors import Rejected
from certkit.checker.kernel import Proof, Verified, check
from certkit.checker.uncertainty.kinds import read_statement
from certkit.checker.uncertainty.regression import Summary
from tests.checker.both import CODES, REJECTED, code
from tests.checker.builder import SENTENCES, certificate, edit, lower, upper
from tests.checker.genuine import GENUINE, HALF, running

COST, FLOOR = upper("cost_upper", "5/2", "5/2"), lower("cost_lower", "5/2", "5/2")
EDGE, LOOSE = lower("rate_edge", "1/2"), upper("rate_upper", 2)
CASES = {
    "no claim": (running(), "inconclusive"),
    "stable": (running(HALF), "certified"),
    "an upper rate of 1": (running(upper("rate_upper", 1)), "inconclusive"),
    "a cost alone": (running(COST), "inconclusive"),
    "a margin alone": (running(upper("noise_margin", 2)), "inconclusive"),
    "a lower rate below 1": (running(EDGE), "inconclusive"),
    "a lower rate of 1": (certificate(1, upper("rate_upper", 1), lower("rate_edge", 1)), "refuted"),
    "not stabilisable": (GENUINE["threshold"], "refuted"),
    "the better upper rate first": (running(HALF, LOOSE), "certified"),
    "the better upper rate last": (running(LOOSE, HALF), "certified"),
    "the better lower rate first": (certificate(2, lower("rate_edge", 4), lower("rate_growth", "1/2")), "refuted"),
    "the better lower rate last": (certificate(2, lower("rate_growth", "1/2"), lower("rate_edge", 4)), "refuted"),
    "a rate met exactly": (running(HALF, EDGE, rate="1/2"), "certified"),
    "a rate not shown": (running(HALF, rate="0.4"), "inconclusive"),
    "a rate missed": (running(HALF, EDGE, rate="0.4"), "refuted"),
    "a rate of zero": (running(HALF, rate=0), "inconclusive"),
    "a rate met without stability": (running(LOOSE, rate=2), "inconclusive"),
    "a rate met by an unstable loop": (certificate(1, LOOSE, lower("rate_edge", 1), rate=2), "refuted"),
    "a cost met exactly": (running(FLOOR, COST, HALF, cost="5/2"), "certified"),
    "a cost under additive noise": (edit(GENUINE["cost"], "problem.additive", [["1"]]), "inconclusive"),
    "a cost not claimed": (running(HALF, cost=9), "inconclusive"),
    "a cost not shown": (running(HALF, COST, cost=2), "inconclusive"),
    "a cost missed": (running(HALF, FLOOR, cost=2), "refuted"),
    "a cost met without stability": (running(COST, cost=9), "inconclusive"),
    "a cost below the optimum": (certificate("1 1", lower("optimal_cost_lower", 2, 2), R=2, cost=1), "inconclusive"),
    "a stable loop's cost below the optimum": (
        running(HALF, lower("optimal_cost_lower", 1), cost="1/2"),
        "inconclusive",
    ),
    "one requirement of two": (running(HALF, COST, rate="0.4", cost=9), "inconclusive"),
}


@pytest.mark.parametrize("name", CASES)
def test_only_the_verdict_that_follows_is_accepted(name):
    document, right = CASES[name]
    for verdict in CODES:
        assert code(document | {"verdict": verdict}) == (CODES[right] if verdict == right else REJECTED)


@pytest.mark.parametrize(
    ("document", "findings"),
    [
        (running(COST, cost=9), {"stability": "inconclusive", "cost": "inconclusive"}),
        (running(LOOSE, rate=2), {"stability": "inconclusive", "rate": "proved"}),
        (running(HALF, EDGE, COST, rate="0.4", cost=9), {"stability": "proved", "rate": "refuted", "cost": "proved"}),
        (
            certificate(1, lower("rate_edge", 1), upper("cost_upper", 0, 0), Q=0, rate=1, cost=9),
            {"stability": "refuted", "rate": "inconclusive", "cost": "refuted"},
        ),
    ],
)
def test_each_requirement_has_its_own_finding(document, findings):
    assert check(document).findings == findings


@pytest.mark.parametrize("order", [1, -1])
def test_the_best_bound_on_each_quantity_is_kept(order):
    worse = [LOOSE, upper("cost_upper", 9, 3), upper("noise_margin", 1), lower("rate_growth", "0.1")]
    worse += [lower("cost_lower", 1), lower("optimal_cost_lower", 0)]
    best = [HALF, COST, upper("noise_margin", 2), EDGE, FLOOR, lower("optimal_cost_lower", 1)]
    quantities = ["rate_upper", "cost_upper", "noise_margin", "rate_lower", "cost_lower", "optimal_cost_lower"]
    verified = check(running(*(worse + best)[::order]))
    assert [verified.theorems[quantity].claim for quantity in quantities] == best
    assert [Fraction(str(x)) for x in sorted(verified.bounds.values())] == [0.5, 0.5, 1, 2, 2.5, 2.5]


def test_not_stabilisable_does_not_lower_a_better_rate():
    claims = lower("not_stabilisable", v="1"), lower("rate_edge", 4)
    assert check(certificate(2, *claims)).bounds["rate_lower"] == 4


@pytest.mark.parametrize("name", ["rate", "anytime plain"])
def test_a_proof_writes_the_claims_that_it_admitted_and_no_other(name):
    document = GENUINE[name]
    statement = read_statement(document["problem"])
    summary = document["data"] and Summary(statement, document["data"])
    proof = Proof(statement, document["gain"], summary, document["confidence_set"])
    for claim in document["claims"]:
        proof.admit(claim)
    with pytest.raises(Rejected):
        proof.admit(upper("rate_upper", "0.1"))
    assert Verified(proof, {}, version=document["format"]).document == document


@pytest.mark.parametrize("name", ["rotation", "additive", "everything varies", "no set", "hoeffding plain"])
def test_no_assumption_can_be_dropped_added_or_reworded(name):
    listed = GENUINE[name]["assumptions"]
    for key, sentence in SENTENCES.items():
        others = {other: listed[other] for other in listed if other != key}
        for forged in [others, others | {key: sentence + " "}] if key in listed else [listed | {key: sentence}]:
            assert code(GENUINE[name] | {"assumptions": forged}) == REJECTED


def test_the_genuine_certificates_use_every_assumption():
    assert {key for document in GENUINE.values() for key in document["assumptions"]} == set(SENTENCES)


@pytest.mark.parametrize(("limit", "finding"), [("0.99", "refuted"), ("1", "inconclusive"), ("5", "inconclusive")])
def test_that_no_controller_stabilises_refutes_only_a_rate_below_one(limit, finding):
    """x⁺ = diag(2, 3)x + (0, u). The idle gain has the rate 9, and the best one 4."""
    hopeless, idle = lower("not_stabilisable", P="1 0; 0 0", v="1 0"), lower("rate_edge", 9, "0 0; 0 1")
    document = certificate("2 0 0; 0 3 1", gain="0 0", rate=limit)
    proof = Proof(read_statement(document["problem"] | {"controller": "synthesised"}), document["gain"])
    proof.admit(idle)
    assert Verified(proof, {}).findings == {"stability": "inconclusive", "rate": "inconclusive"}
    proof.admit(hopeless)
    assert Verified(proof, {}).findings == {"stability": "refuted", "rate": finding}


def test_an_unstable_given_gain_misses_a_rate_above_one_too():
    document = certificate("2 1", lower("rate_edge", 4), gain=0, rate=2)
    assert check(document).findings == {"stability": "refuted", "rate": "refuted"}


@pytest.mark.parametrize(("claims", "floor"), [((HALF,), 1), ((HALF, FLOOR), 2.5), ((), None)])
def test_only_a_stable_loop_without_a_floor_of_its_own_takes_the_best_possible_cost(claims, floor):
    document = edit(running(*claims, lower("optimal_cost_lower", 1)), "format", "certkit/2")
    found = check(document).bounds.get("cost_lower")
    assert (found and float(found)) == floor
