"""The rules for a measured plant, on certificates that are written by hand, in both checkers.

The log's moments are those of y = a y(t−1) + b u(t−1) + d with white signals of variance 1, so G = I. At the default
a = b = 1, rms d = 1/10 and misfit 3/2, the set is the disk |Δ|² ≤ 1/80 at a delay of 1. A delay of 2 enters at √101.
"""

from fractions import Fraction as F

import pytest

from certkit.checker.errors import Rejected
from certkit.checker.kernel import check
from certkit.checker.replay import Replay
from certkit.checker.rules import RULES
from proofs import check as second
from proofs.second import assumptions
from proofs.second.kinds.measured import SENTENCES
from tests.checker.both import REJECTED, UNUSABLE, assert_rejected_for, code, content_of
from tests.checker.builder import DROP, TINY, edit, eye, leaf, rows, sealed


def sums(*table):
    return [[str(F(x) * 2**168) for x in row] for row in table]


def measured(*claims, K="-1/2", a=1, b=1, d=F(1, 10), require=None, **more):
    noise = {"kind": "measured", "na": "1", "nb": "1", "nk": ["1", "2"], "smoothing": "1", "skip": "0", "misfit": "1.5"}
    problem = {"title": "", "states": ["y"], "inputs": ["u"], "outputs": ["y"], "feedback": "outputs", "noise": noise}
    problem |= dict.fromkeys(("nominal", "additive", "cost")) | {"modes": [], "parameters": [], "tolerance": "0"}
    problem |= {"controller": "given", "require": {"rate": None, "cost": None} | (require or {})} | more
    table = sums([a * a + b * b + d * d, a, b, 0], [a, 1, 0, 0], [b, 0, 1, 0], [0, 0, 0, 1])
    document = {
        "format": "certkit/3",
        "verdict": "inconclusive",
        "assumptions": SENTENCES,
        "provenance": {},
        "gain": None,
    }
    document |= {
        "controller": {"law": "u = Ky", "method": None, "K": [[K]]},
        "problem": problem,
        "claims": list(claims),
    }
    data = {"samples": "1", "objections": [], "caveats": [], "rival_delay": None, "sums": table}
    return sealed(document | {"data": data, "confidence_set": None})


def claim(rule, bound, *witness, **more):
    return {"rule": rule, "bound": str(bound), "witness": list(witness)} | more


def robust(P, R, S, scale, v=None):
    return leaf(P, R=R, S=S, multiplier0=scale) | ({} if v is None else {"v": [str(v)]})


# Under K = −1/2 the pole lies within 1/2 ± 1/8, and under K = 1 within 2 ± 0.16.
RATE = claim("rate_upper", F(25, 64), robust(1, F(5, 4), 5, F(1, 16)))
COVERED = claim("misfit_lower", 4, robust(1, 2, 2, F(3, 10)))
GROWS = robust(-1, F(-9, 10), 9, F(9, 80), v=1)
ALL = claim("rate_of_all", F(27, 8), GROWS)
REFUTED = claim("refuted_misfit", 2, robust(-1, F(-9, 10), 9, F(27, 100), v=1))
# This plant has |Δ|² = 1/4 and the misfit √26, and its pole is 1.
ONE = {
    "rule": "misfit_upper",
    "bound": "5.1",
    "delay": "1",
    "plant": [["3/2", "1"]],
    "witness": leaf(-1) | {"v": ["1"]},
}
# With six times the gain the pole lies within −2 ± 0.36.
MISSED = claim("gain_up_upper", "15.6", GROWS, factor="6", signal="u")
SLOW = claim("rate_of_all", F(9, 64), robust(-1, F(-3, 4), 3, F(3, 80), v=1))
# A phase has two copies, each with a multiplier.
TURNED = leaf(eye(2), R=eye(2, 2), S=eye(2, 2), multiplier0=F(1, 40), multiplier1=F(1, 40))
PHASE = claim("phase_lower", 1, TURNED, turn="0.01", signal="u")

TRUE = {
    "the rate at its very edge": (measured(RATE), 0),
    "a larger misfit, and a plant beyond it": (measured(RATE, COVERED, ONE), 0),
    "a misfit alone gives no verdict": (measured(COVERED), 3),
    "one unstable plant refutes nothing": (edit(measured(ONE), "problem.noise.misfit", "6"), 3),
    "all plants grow": (measured(ALL, REFUTED, K="1"), 1),
    "all plants miss a rate": (measured(RATE, SLOW, require={"rate": "0.14"}), 1),
    "all plants miss a gain margin": (measured(RATE, MISSED, require={"gain_margin": "16"}), 1),
    "a phase margin": (measured(RATE, PHASE, require={"phase_margin": "1"}), 0),
    "the best fit alone": (
        edit(measured(claim("rate_upper", "0.26", robust(1, "1.04", 26, 0))), "problem.noise.misfit", "1"),
        0,
    ),
    "a log without noise": (measured(claim("rate_upper", "0.26", robust(1, "1.04", 26, 0)), d=0), 0),
    "objections and no claim": (edit(measured(), "data.objections", ["delay"], "data.sums.1.1", "0"), 3),
    "one delay": (
        edit(measured(RATE), "problem.noise.nk.1", "1", "data.sums", sums(["2.01", 1, 1], [1, 1, 0], [1, 0, 1])),
        0,
    ),
    "warnings": (edit(measured(RATE), "data.caveats", ["levels"], "data.rival_delay", "3"), 0),
}
# Here u(t−2) is u(t−1), so both delays fit alike. A delay of 2 gives poles of size 0.7.
TWO_DELAYS = sums([F(201, 100), 1, 1, 1], [1, 1, 0, 0], [1, 0, 1, 1], [1, 0, 1, 1])
KNOWN = {"kind": "known", "mean": [], "covariance": []}
COST = {"Q": [["1"]], "R": [["1"]], "N": [["0"]], "X0": [["1"]]}
FALSE = {
    "a rate just below": edit(measured(RATE), "claims.0.bound", F(25, 64) - TINY),
    "a larger stated misfit": edit(measured(RATE), "problem.noise.misfit", F(3, 2) + TINY),
    "a multiplier too small": edit(measured(RATE), "claims.0.witness.0.multiplier0", rows(F(1, 16) - TINY)),
    "a negative multiplier": measured(claim("rate_upper", "0.01", robust(1, 2, 2, -1)), d=0),
    "a multiplier with no term": measured(
        claim("rate_upper", "0.26", robust(1, "1.04", 26, 0) | {"multiplier0": {}}), d=0
    ),
    "an S too small": edit(measured(RATE), "claims.0.witness.0.S", rows(5 - TINY)),
    "a delay left out": edit(measured(RATE), "data.sums", TWO_DELAYS),
    "a tolerance left out": measured(RATE, tolerance="0.001"),
    "no R": edit(measured(RATE), "claims.0.witness.0", leaf()),
    "no model": edit(measured(RATE), "claims.0.witness", []),
    "one copy's multiplier": edit(measured(RATE, PHASE), "claims.1.witness.0.multiplier1", rows(F(1, 41))),
    "a covered misfit too large": edit(measured(COVERED), "claims.0.bound", "4.01"),
    "a covered misfit on the edge": measured(
        claim("misfit_lower", "1.25", robust(1, 2, 2, "1/2")), K="0", a=F(1, 2), d=F(2, 3)
    ),
    "a covered misfit by an indefinite P": measured(claim("misfit_lower", "1.5", robust(-1, F(-9, 10), 9, 1)), K="1"),
    "a plant that fits worse": edit(measured(ONE), "claims.0.bound", "5.09"),
    "a negative bound on its misfit": edit(measured(ONE), "claims.0.bound", "-5.1"),
    "a plant that is stable": edit(measured(ONE), "claims.0.plant.0.0", F(3, 2) - TINY),
    "a plant of another delay": edit(measured(ONE), "claims.0.delay", "3"),
    "a positive P for a plant": edit(measured(ONE), "claims.0.witness.P", [["1"]], "claims.0.plant.0.0", "1"),
    "a zero v": edit(measured(ALL, K="1"), "claims.0.witness.0.v", ["0"]),
    "a growth too large": edit(measured(ALL, K="1"), "claims.0.bound", F(27, 8) + TINY),
    "a growth of zero": edit(measured(ALL, K="1"), "claims.0.bound", "0"),
    "a negative growth": edit(measured(ALL, K="1"), "claims.0.bound", "-1"),
    "growth with a delay left out": edit(measured(ALL, K="1"), "data.sums", TWO_DELAYS),
    "growth of no model": edit(measured(ALL, K="1"), "claims.0.witness", []),
    "growth without a list": edit(measured(ALL, K="1"), "claims.0.witness", 1),
    "a refuted misfit too large": edit(measured(REFUTED, K="1"), "claims.0.bound", "2.01"),
    "a refuted misfit of a stable loop": measured(REFUTED),
    "a misfit below 1": measured(claim("misfit_lower", "0.5", robust(1, 2, 2, 0)), d=0),
    "a gain that some plant bears": edit(measured(RATE, MISSED), "claims.1.factor", "4"),
    "one member's growth": measured({"rule": "rate_lower", "bound": "1", "at": {}, "P": [["-1"]], "v": ["1"]}, K="1"),
    "a noise margin": measured(RATE, claim("noise_margin", 2, robust(1, 2, 2, 1))),
    "growth of a stated plant": edit(
        measured(claim("rate_of_all", 2, leaf(-1) | {"v": ["1"]}), K="1"),
        "problem.noise",
        KNOWN,
        "problem.nominal",
        [["1", "1"]],
        "data",
        None,
    ),
    "a claim despite an objection": edit(measured(RATE), "data.objections", ["smoothing"]),
    "an unknown objection": edit(measured(), "data.objections", ["drift"]),
    "an unknown caveat": edit(measured(), "data.caveats", ["drift"]),
    "a singular G at another delay": edit(measured(RATE), "data.sums.3.3", "0"),
    "an indefinite G": edit(measured(RATE), "data.sums.3.3", "-1"),
    "a negative residual": edit(
        measured(claim("rate_upper", "0.5", robust(1, 2, 2, 0))),
        "data.sums.0.0",
        str(2**168 * 3 // 2),
        "problem.noise.misfit",
        "1",
    ),
    "sums that are not symmetric": edit(measured(), "data.sums.1.3", "1"),
    "no samples": edit(measured(), "data.samples", "0"),
    "no data": edit(measured(), "data", None),
    "a confidence set": edit(measured(), "confidence_set", {}),
    "a stated misfit below 1": edit(measured(), "problem.noise.misfit", "0.99"),
    "a delay of zero": edit(measured(), "problem.noise.nk", ["0", "1"]),
    "three delays": edit(measured(), "problem.noise.nk", ["1", "2", "3"]),
    "a range that runs backward": edit(measured(), "problem.noise.nk", ["2", "1"], "data.sums", eye(2)),
    "a nominal plant": measured(nominal=[["1", "1"]]),
    "a mode": measured(modes=[[["1", "1"]]]),
    "additive terms": measured(additive=[])
    | {"assumptions": SENTENCES | {"additive": assumptions.SENTENCES["additive"]}},
    "an output matrix": measured(output=[["1", "0"]]),
    "continuous time": measured(time="continuous", require={"decay": "1"}),
    "a cost": measured(cost=COST),
    "a parameter": measured(parameters=[{"name": "k", "lower": "0", "upper": "1"}])
    | {"assumptions": SENTENCES | {"parameters": assumptions.SENTENCES["parameters"]}},
    "no input": edit(
        measured(),
        "problem.inputs",
        [],
        "problem.controller",
        "none",
        "controller",
        DROP,
        "data.sums",
        eye(2),
        "gain",
        [],
    ),
    "delays that are no list": edit(measured(), "problem.noise.nk", "12"),
    "other states": measured(states=["x"]),
    "state feedback": edit(measured(), "problem.feedback", DROP, "controller.law", "u = Kx"),
    "the usual assumption": measured(RATE) | {"assumptions": {"model": "The plant obeys the stated model exactly."}},
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_certificate_passes(name):
    document, expected = TRUE[name]
    assert code(document) == expected


def test_the_rate_of_all_plants_is_not_said_of_all_gains():
    """With K = 0 the pole is near 1, so a loop within this tolerance has a far lower rate."""
    document = sealed(edit(measured(ALL, K="1"), "problem.tolerance", "1"))
    assert code(document) == 1
    for said in (RULES["rate_of_all"].proves, second.run(content_of(document))[1]):
        assert "under the stated controller, every plant" in said and "every loop" not in said


def test_the_second_format_has_its_own_assumptions():
    present = measured(RATE)
    older = sealed(present | {"format": "certkit/2"})
    assert present["assumptions"].keys() - older["assumptions"].keys() == {"alignment"} and code(older) == 0
    assert code(present | {"format": "certkit/2"}) == code(older | {"format": "certkit/3"}) == REJECTED


QUADRUPLED = [[str(4 * F(x)) for x in row] for row in measured()["data"]["sums"]]
LATER_FIELDS = {
    "drift": ("problem.noise.drift", "2", "data.sums", QUADRUPLED),
    "spikes": ("problem.noise.spikes", ["0.5", None], "data.left_out", "3"),
    "at_rest": ("problem.noise.at_rest", [None, "-1"]),
    "doubts": ("data.doubts", {"later": ["stability"]}),
    "a caveat": ("data.caveats", ["few_levels"]),
    "an objection": ("data.objections", ["compression"], "claims", []),
}


@pytest.mark.parametrize("name", LATER_FIELDS)
def test_a_field_of_the_third_format_passes_there_and_is_rejected_in_the_second(name):
    document = sealed(edit(measured(RATE), *LATER_FIELDS[name]))
    assert code(document) == (0 if document["claims"] else 3)
    assert code(sealed(document | {"format": "certkit/2"})) == REJECTED
    if name in document["problem"]["noise"]:
        assert name in document["assumptions"] and code(document | {"assumptions": SENTENCES}) == REJECTED


@pytest.mark.parametrize(
    "change",
    [
        ("problem.noise.drift", "1"),
        ("problem.noise.drift", None),
        ("problem.noise.spikes", ["1", None]),
        ("problem.noise.spikes", ["0", None], "data.left_out", "0"),
        ("problem.noise.spikes", ["1"], "data.left_out", "0"),
        ("problem.noise.spikes", ["1", None], "data.left_out", "-1"),
        ("problem.noise.at_rest", ["1e24", None]),
        ("problem.noise.at_rest", True),
        ("data.left_out", "0"),
        ("data.doubts", {"later": ["gain_margin"]}),
        ("data.doubts", {"later": "stability"}),
        ("data.doubts", {"later": ""}),
        ("data.doubts", {"other": []}),
        ("data.doubts", None),
    ],
    ids=str,
)
def test_a_malformed_field_of_the_third_format_is_rejected(change):
    assert_rejected_for(edit(measured(RATE), *change), "^(noise|data)")


def test_the_findings_of_the_second_format_are_lists():
    assert_rejected_for(edit(measured(RATE), "format", "certkit/2", "data.caveats", None), "data.caveats")


def test_a_finding_that_the_format_has_a_word_for_must_be_listed():
    document = measured(RATE)
    found = Replay(document["problem"], None, document["data"] | {"objections": ["compression"]})
    with pytest.raises(Rejected, match="other files"):
        check(document, found)
    older = edit(document, "format", "certkit/2")
    assert check(older, found).later_findings["objections"] == ["compression"]
    assert check(older, found._replace(data=None)).replayed


def test_the_drift_has_a_limit():
    assert code(edit(measured(), "problem.noise.drift", "20001")) == UNUSABLE


@pytest.mark.parametrize("name", FALSE)
def test_a_false_certificate_is_rejected(name):
    assert code(FALSE[name]) == REJECTED


@pytest.mark.parametrize(
    "change", [("smoothing", "2001"), ("na", "48"), ("nk", ["200", "201"]), ("nk", ["1", "199"])], ids=str
)
def test_limits(change):
    assert code(edit(measured(), f"problem.noise.{change[0]}", change[1])) == UNUSABLE


@pytest.mark.parametrize(("key", "word"), [("objections", "delay"), ("caveats", "levels")])
def test_the_lists_of_the_audit_have_a_limit(key, word):
    assert code(edit(measured(), f"data.{key}", [word] * 101)) == UNUSABLE
