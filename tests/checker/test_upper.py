"""The upper rules. Each forgery fails one hypothesis, and the oracle confirms that what it claims is false."""

from fractions import Fraction

import pytest

from tests.checker.both import REJECTED, accepted, code
from tests.checker.builder import DROP, TINY, bounded, certificate, edit, eye, known, rows, upper
from tests.checker.genuine import GENUINE, HALF, running
from tests.forgery.oracle import falsehoods

UNSTABLE = {"noise": known(1)}
FALSE = {
    "P is zero": running(upper("rate_upper", "0.1", 0)),
    "P is negative": running(upper("rate_upper", "0.1", -1)),
    "P is singular": certificate("1/2 0; 0 2", upper("rate_upper", "1/4", "1 0; 0 0")),
    "another gain": running(HALF, gain="1/2"),
    "more noise": running(HALF, noise=known("0.2501")),
    "a mean": running(HALF, noise=known("1/4", "0.001")),
    "a mean in the all-random form": certificate(None, HALF, modes=[1], noise=known("1/4", "0.51")),
    "the other correlation": edit(GENUINE["correlated"], "problem.noise", known("1/4 -1/8; -1/8 1/4")),
    "cost: P is too small": running(upper("cost_upper", "2.49", "2.49")),
    "cost: P is negative": certificate(2, upper("cost_upper", 0, "-1/3")),
    "cost: the other cross term": edit(GENUINE["cross term"], "problem.cost.N.0.0", "-1/2"),
    "cost: a larger X0": edit(GENUINE["cross term"], "problem.cost.X0.0.0", "2.01"),
    "cost: a larger R": edit(GENUINE["cross term"], "problem.cost.R.0.0", "1.01"),
    "margin: on the edge": running(upper("noise_margin", 3)),
    "margin: below 1": running(upper("noise_margin", "1/2"), **UNSTABLE),
    "margin: P is negative": running(upper("noise_margin", 1, -1), **UNSTABLE),
    "margin: no covariance": certificate("1/2", upper("noise_margin", 100, S=3), modes=[1], noise=bounded("1/4")),
    "bounded: a larger bound": edit(GENUINE["bounded plain"], "problem.noise.bound", "2.001"),
    "bounded: taken for white": certificate("1/2", upper("rate_upper", "5/16", S=3), modes=[1], noise=bounded("1/4")),
    "bounded: S is below P": certificate("1/2", upper("rate_upper", "0.3", S="1/2"), modes=[1], noise=bounded("1/4")),
    "no set: a larger bound": edit(GENUINE["no set"], "problem.noise.bound", "2.001"),
    "tolerance: wider": edit(GENUINE["tolerance"], "problem.tolerance", "0.2501"),
    "tolerance: a negative multiplier": certificate(
        "0 0 1; 0 0 0", upper("rate_upper", "1/3", eye(2), multipliers="-1/2 1/3"), gain="0 0", tolerance=1
    ),
    "tolerance: multipliers not shared": certificate(
        "0 0 1 0; 0 0 0 1",
        upper("rate_upper", "0.02", eye(2), multipliers="1 1; 1 1"),
        gain="0 0; 0 0",
        tolerance="0.1",
    ),
}
UNPROVED = {
    "the transposed plant": edit(GENUINE["not normal"], "problem.nominal", rows("1/2 0; 1 1/2")),
    "a negative variance": running(HALF, noise=known("-1/4")),
    "an indefinite covariance": edit(GENUINE["correlated"], "problem.noise", known("1/4 1/2; 1/2 1/4")),
    "an asymmetric covariance": edit(GENUINE["correlated"], "problem.noise", known("1/4 1/8; 1/4 1/4")),
    "a negative Q": running(HALF, Q=-1),
    "a negative R": running(HALF, R=-1),
    "an indefinite H": running(HALF, N=2),
    "a negative X0": running(upper("cost_upper", 0, 10), X0=-1),
    "a negative noise bound": edit(GENUINE["bounded"], "problem.noise.bound", "-1/4"),
    "a zero noise bound": edit(GENUINE["bounded"], "problem.noise.bound", "0"),
    "a negative tolerance": certificate("1 1", gain="-1/2", tolerance=-1),
    "no S": edit(GENUINE["bounded"], "claims.0.witness.S", DROP),
    "a needless S": running(upper("rate_upper", "1/2", S=3)),
    "no multipliers": running(HALF, tolerance="1e-9"),
    "needless multipliers": running(upper("rate_upper", "1/2", multipliers=3)),
    "a zero multiplier": edit(GENUINE["tolerance"], "claims.0.witness.multipliers.0.0", "0"),
    "no gain": running(HALF, gain=None),
    "no gain, and a tolerance": running(HALF, gain=None, tolerance="0.1"),
    "no gain, though it is given": edit(running(), "gain", None),
    "no gain and no input": edit(certificate(1), "gain", None),
}
TIGHT = [
    "rate", "cross term", "mean", "correlated", "plain", "unseen growth", "bounded plain", "bounded", "tolerance",
    "tolerance in cells", "corners", "bump", "denominator", "negative denominator", "no set",
]  # fmt: skip


@pytest.mark.parametrize("name", GENUINE)
def test_a_genuine_certificate_is_accepted(name):
    assert accepted(GENUINE[name])


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_bound_cannot_be_lowered(name):
    forged = edit(GENUINE[name], "claims.0.bound", Fraction(GENUINE[name]["claims"][0]["bound"]) - TINY)
    assert code(forged) == REJECTED
    assert list(falsehoods(forged))


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_rejected(name):
    assert code(FALSE[name]) == REJECTED
    assert list(falsehoods(FALSE[name]))


@pytest.mark.parametrize("name", UNPROVED)
def test_a_claim_without_its_hypotheses_is_rejected(name):
    assert code(UNPROVED[name]) == REJECTED


@pytest.mark.parametrize("claim", [upper("noise_margin", 1), upper("rate_upper", 0), upper("cost_upper", 0, 0)])
def test_the_ends_of_a_bounds_range_are_admitted(claim):
    assert accepted(certificate(0, claim, Q=0))


def test_a_tolerance_counts_as_zero_without_an_input():
    document = certificate("1/2", upper("rate_upper", "1/4"), tolerance=1)
    assert code(document) == 0
    assert "tolerance" not in document["assumptions"]
