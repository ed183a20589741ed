"""Confidence sets: each test on them is made, and at the place where an independent evaluation puts it."""

from fractions import Fraction

import pytest

from tests.checker.both import REJECTED, accepted, code
from tests.checker.builder import DROP, TINY, certificate, edit, eye, lower, rows, upper
from tests.checker.genuine import GENUINE, HALF, SCALAR_LOG, running
from tests.checker.learning import LEVEL, learned, logged
from tests.forgery.numerics import mp
from tests.forgery.oracle import falsehoods
from tests.forgery.sets import Region

METHODS = ["anytime", "hoeffding"]
BARE = {name: edit(document, "claims", []) for name, document in GENUINE.items() if document["confidence_set"]}
PARTS = [(name, which) for name in BARE for which in ("moment", "mean") if which in BARE[name]["confidence_set"]]
NOMINAL, HOEFFDING, UNSET = BARE["anytime nominal"], BARE["hoeffding nominal"], edit(GENUINE["no set"], "claims", [])


@pytest.mark.parametrize(("name", "which"), PARTS)
def test_the_least_radius_is_the_oracles_to_60_digits(name, which):
    least = Region(BARE[name], which, LEVEL).least_radius(BARE[name]["confidence_set"][which])
    above, below = (Fraction(mp.nstr(least * (1 + sign * mp.mpf("1e-60")), 90)) for sign in (1, -1))
    assert accepted(edit(BARE[name], f"confidence_set.{which}.radius", above))
    assert code(edit(BARE[name], f"confidence_set.{which}.radius", below)) == REJECTED


@pytest.mark.parametrize("name", ["anytime plain", "anytime pair", "hoeffding plain", "hoeffding pair"])
def test_a_radius_that_is_short_by_less_than_the_precision_is_rejected(name):
    least = Region(BARE[name], "moment", LEVEL).least_radius(BARE[name]["confidence_set"]["moment"])
    radius = Fraction(mp.nstr(least * (1 - mp.mpf("1e-90")), 99))
    assert code(edit(BARE[name], "confidence_set.moment.radius", radius)) == REJECTED


@pytest.mark.parametrize(("name", "which"), [part for part in PARTS if "hoeffding" not in part[0]])
def test_the_shape_must_cover_the_radius(name, which):
    shape = BARE[name]["confidence_set"][which]["shape"]
    smaller = eye(len(shape), Fraction(shape[0][0]) * Fraction(1, 2 if len(shape) > 1 else 1) * Fraction(99, 100))
    assert code(edit(BARE[name], f"confidence_set.{which}.shape", smaller)) == REJECTED


FALSE = {
    "a negative B, whose square is the same": edit(NOMINAL, "confidence_set.moment.shape", rows(-1)),
    "too small a B": edit(NOMINAL, "confidence_set.moment.shape", rows("0.001")),
    "too small a C": edit(NOMINAL, "confidence_set.mean.shape", rows("1e-6")),
    "another moment": edit(NOMINAL, "confidence_set.moment.estimate", rows("0.25")),
    "another mean": edit(NOMINAL, "confidence_set.mean.estimate", ["0.09"]),
    "more confidence": edit(NOMINAL, "problem.noise.confidence", "0.91"),
    "a larger error": edit(NOMINAL, "data.sums.error_moment", str(2**45)),
    "a larger error in the mean": edit(NOMINAL, "data.sums.error_mean", str(2**45)),
    "more excitation": edit(
        HOEFFDING, "confidence_set.moment.excitation", "1e9", "confidence_set.moment.estimate", rows(0)
    ),
    "more leverage": edit(HOEFFDING, "data.leverage.mean", "0.0021"),
    "a claim despite an objection": edit(GENUINE["anytime plain"], "data.objections", ["span"]),
    "an additive term that was not seen": edit(
        BARE["half seen"], "problem.additive", rows("0; 1"), "confidence_set.moment.estimate", rows("1 -1/2; -1/2 1/4")
    ),
}
CONTRADICTORY = logged(None, ["1 0; 0 1", "0 1; 1 0"], [("1 0; 0 1", "0 0"), ("1 0; 0 0", "0 0")], "anytime")
NEGATIVE = learned(edit(CONTRADICTORY, "data.sums.cc", eye(2, -(2**96))))  # No log has these sums: Ŵ + B ≺ 0.
CORNER = Fraction(BARE["anytime pair"]["confidence_set"]["moment"]["estimate"][1][0])
UNPROVED = {
    "a split of 0": edit(NOMINAL, "confidence_set.split", "0"),
    "a negative split": edit(NOMINAL, "confidence_set.split", "-1"),
    "a split above 1": edit(NOMINAL, "confidence_set.split", 1 + TINY),
    "a lower split of 0": edit(NOMINAL, "confidence_set.lower_split", "0"),
    "a lower split of 1": edit(NOMINAL, "confidence_set.lower_split", "1"),
    "no mean": edit(NOMINAL, "confidence_set.mean", DROP),
    "a mean in the all-random form": edit(BARE["anytime plain"], "confidence_set", NOMINAL["confidence_set"]),
    "a level of 64": edit(NOMINAL, "confidence_set.mean.level", "64"),
    "a level past the data": edit(NOMINAL, "confidence_set.mean.level", "20"),
    "a fractional level": edit(NOMINAL, "confidence_set.mean.level", "3/2"),
    "a negative excitation": edit(HOEFFDING, "confidence_set.mean.excitation", "-500"),
    "no excitation": edit(HOEFFDING, "confidence_set.mean.excitation", "0"),
    "an asymmetric estimate": edit(BARE["anytime pair"], "confidence_set.moment.estimate.1.0", CORNER + TINY),
    "asymmetric cc": edit(BARE["anytime pair"], "data.sums.cc.1.0", "9", "confidence_set", None),
    "asymmetric AA": edit(BARE["anytime pair"], "data.sums.AA.1.0", "9", "confidence_set", None),
    "a confidence of 0": edit(UNSET, "problem.noise.confidence", "0"),
    "a confidence of 1": edit(UNSET, "problem.noise.confidence", "1"),
    "a negative measurement error": edit(UNSET, "problem.noise.measurement_error.0", "-1e-9"),
    "a negative error sum": edit(UNSET, "data.sums.error_moment", "-1"),
    "a negative error sum for the mean": edit(UNSET, "data.sums.error_mean", "-1"),
    "a negative leverage": edit(HOEFFDING, "data.leverage.moment", "-1"),
    "a leverage for anytime": edit(NOMINAL, "data.leverage", HOEFFDING["data"]["leverage"]),
    "no leverage for hoeffding": edit(HOEFFDING, "data.leverage", None),
    "too many samples": edit(UNSET, "data.samples", str(2**63)),
    "too long a fingerprint": edit(UNSET, "data.fingerprint", str(2**64)),
    "an unknown objection": edit(UNSET, "data.objections", ["taste"]),
    "no mode but zero": edit(UNSET, "problem.modes", [rows(0)]),
    "parameters": edit(UNSET, "problem.parameters", certificate("p", box={"p": (0, 1)})["problem"]["parameters"]),
    "no data": edit(UNSET, "data", None),
    "data for known moments": edit(running(HALF), "data", UNSET["data"]),
    "a set for known moments": edit(running(HALF), "confidence_set", NOMINAL["confidence_set"])
    | {"assumptions": running(HALF)["assumptions"]},
    "a lower bound without a set": edit(UNSET, "claims", [lower("rate_growth", "1e-9")]),
    "a margin without a set": edit(UNSET, "claims", [upper("noise_margin", 2)]),
    "a negative P under a lower bound": edit(BARE["anytime plain"], "claims", [lower("rate_lower", "0.1", -1, v="1")]),
    "a negative rate": edit(NEGATIVE, "claims", [upper("rate_upper", "-1e-9", eye(2))]),
    "a margin with a singular P": edit(NEGATIVE, "claims", [upper("noise_margin", 1, "1 0; 0 0")]),
}
TRUE = {
    "a split of 1": edit(NOMINAL, "confidence_set.split", "1"),
    "an objection beside a set": edit(NOMINAL, "data.objections", ["drift", "drift"]),
    "exact logs": edit(HOEFFDING, "data.sums.error_mean", "0", "problem.noise.measurement_error.0", "0"),
    "the excitation exactly": edit(HOEFFDING, "confidence_set.moment.excitation", "500"),
    "the most samples": edit(UNSET, "data.samples", str(2**63 - 1), "data.fingerprint", str(2**64 - 1)),
    "an indefinite upper bound": edit(NEGATIVE, "claims", [upper("noise_margin", 1, eye(2))]),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_set_is_accepted(name):
    assert accepted(TRUE[name])


@pytest.mark.parametrize("name", FALSE)
def test_a_false_set_is_rejected(name):
    assert code(FALSE[name]) == REJECTED
    assert list(falsehoods(FALSE[name]))


@pytest.mark.parametrize("name", UNPROVED)
def test_a_set_without_its_hypotheses_is_rejected(name):
    assert code(UNPROVED[name]) == REJECTED


def enclosure(document, which):
    """The estimate, and B or C, for one mode."""
    part = document["confidence_set"][which]
    size = Fraction(part["shape"][0][0]) if "shape" in part else Fraction(part["radius"]) ** (1 + (which == "mean"))
    return Fraction(part["estimate"][0] if which == "mean" else part["estimate"][0][0]), size


def assert_rates(document, most, least, **witness):
    assert accepted(edit(document, "claims", [upper("rate_upper", most, **witness), lower("rate_growth", least)]))
    assert code(edit(document, "claims", [upper("rate_upper", most - TINY, **witness)])) == REJECTED
    assert code(edit(document, "claims", [lower("rate_growth", least + TINY)])) == REJECTED


@pytest.mark.parametrize("method", METHODS)
def test_the_rules_use_both_edges_of_a_plain_set(method):
    W, B = enclosure(BARE[f"{method} plain"], "moment")
    assert_rates(BARE[f"{method} plain"], W + B, W - B)


@pytest.mark.parametrize("method", METHODS)
def test_the_rules_pay_for_an_uncertain_mean(method):
    document = learned(logged("1/2", ["1"], SCALAR_LOG, method))
    (W, B), (mu, C), S, a = enclosure(document, "moment"), enclosure(document, "mean"), 30, Fraction(1, 2)
    t, tau = (Fraction(document["confidence_set"][key]) for key in ("split", "lower_split"))
    spread = W + B - (1 - t) * mu**2 + (1 / t - 1) * C
    most = (a + mu) ** 2 * Fraction(S, S - 1) + spread + C * S
    assert_rates(document, most, (1 - tau) * a**2 + 2 * a * mu + W - B - C / tau, S=S)
