"""Witnesses in the frequency domain, written by hand so that one test alone stands between a true and a false claim."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from proofs.second.errors import Rejected
from proofs.second.frequency.numbers import CONTEXT, SLIP, Disk, Series
from tests.checker.both import CODES, accepted, assert_rejected_for, code, content_of, second
from tests.checker.builder import edit, split
from tests.checker.loops import ANALOGUE, OUTPUT, QUARTER, loop, pid, sampled
from tests.checker.written import third_format, written

FIRST, LAST = "claims.0.witness", "claims.1.witness"
STRETCH = f"{FIRST}.sweeps.0.0"
BANDS = "problem.require.loop_gain"
ENTRY = "problem.nominal.0.0"


def claimed(document, *claims, **needs):
    return edit(third_format(document, **needs), "claims", list(claims))


def leaf(*stretches, degrees=""):
    return {"degrees": degrees.split(), "sweeps": [list(stretches)]}


def stable(degrees=""):
    """Of a digital loop whose one pole is near zero."""
    return {"rule": "rate_sweep", "bound": "0.81", "edge": "0.9", "witness": leaf({"angle": "0.25"}, degrees=degrees)}


def slow(degrees=""):
    """Of an analogue loop whose one pole is near −0.1."""
    witness = leaf({"angle": "0.2", "to": "0.05"}, {"angle": "0.5"}, degrees=degrees)
    return {"rule": "decay_sweep", "bound": "0.01", "witness": witness}


def root(rule, s, radius="0.001", at=None, **more):
    witness = {"real": f"{s.real:.9f}", "imaginary": f"{s.imag:.9f}", "radius": radius}
    return {"rule": rule, "at": at or {}, "witness": witness} | more


def fed(rule, frequency, *rows, **more):
    return {"rule": rule, "at": {}, "witness": {"frequency": frequency, "fed": [[x, "0"] for x in rows]}} | more


GROWING = claimed(loop("1 1", "0", **ANALOGUE), root("decay_member", 1, "1/4", bound="0"))
# The sensitivity is (z − 2)/(z − 1/2), whose size is 2 at all frequencies.
AT_REST = claimed(loop("2 1", "-3/2"), QUARTER, fed("sensitivity_member", "0", "1", bound="1.9"))
# The loop gain is 1/s. Its size is above 0.02 up to 7 Hz, and below 0.5 from 0.4 Hz on.
INTEGRATOR = loop("0 1", "-1", **ANALOGUE)
IN_BAND = {"band": "1", "signal": "u0"}
BANDED = claimed(
    INTEGRATOR,
    slow(),
    fed("loop_gain_max_member", "1", "1", bound="-40", factor="0.02", **IN_BAND),
    loop_gain=[{"band": ["1", "2"], "max": "0"}],
)
LINES = leaf({"angle": "0.2", "to": "0.5", "weight": ["0", "0.7"]}, {"angle": "0.4", "weight": ["2.1", "2.1"]})
PERTURBED = claimed(
    edit(INTEGRATOR, "problem.unmodelled", "2*s/(s + 10)"),
    {"rule": "stability_sweep", "witness": LINES},
    fed("loop_gain_min_member", "5", "1", "0", bound="0", factor="0.5", **IN_BAND),
    loop_gain=[{"band": ["5", "10"], "min": "-99"}],
)
QUADRANTS = [{"angle": "0.25", "to": "0.25"}, {"angle": "0.75"}]
TWO_INPUTS = claimed(
    loop("0 0 1 0; 0 0 0 1", "0 0; 0 0"),
    stable() | {"witness": leaf(*QUADRANTS)},
    {"rule": "disk_sweep", "bound": "0.1", "witness": leaf(*(x | {"scales": ["1", "1"]} for x in QUADRANTS))},
)
# In degree 1 the control points of p(1 − p) are zero, and all of it is in their error.
HUMP = "2*p*(1 - p)"
HUMPED = claimed(loop([[HUMP, "1"]], "0", box={"p": (0, 1)}), stable("1"))
PEAK = {"rule": "sensitivity_sweep", "bound": "2.5", "witness": stable("1")["witness"]}
HUMPED_RESPONSE = claimed(loop([[HUMP, HUMP]], "-1", box={"p": (0, 1)}), stable("1"), PEAK)
CANCELLED = claimed(loop([["(1/(p - 2))^0/9", "1"]], "0", box={"p": (0, 1)}), stable())
DIVIDED = claimed(loop([["0.1/(3 + p + p^2)", "1"]], "0", box={"p": (-1, 1)}), stable("2"))
LATE = claimed(loop("0 1", "-0.1", box={"p": (-1, 1)}, dead_time=["0.1/(3 + p + p^2)"], **ANALOGUE), slow())
NEAR_A_POLE = claimed(
    loop([["(p - 1)/(p^2 - 1)", "1"]], "0", box={"p": (0, 3)}, **ANALOGUE),
    root("decay_member", 1 / 3, at={"parameters": ["2"]}, bound="0"),
)
# ẋ = w and ẇ = u, each read a sample late, under u = −y.
CHAIN = written("w' = u\nx' = dead_time(w, 1)\ny = dead_time(x, 1)", "u = -y", states=["w", "x"], **sampled("1"))
TWO_WAYS = written("x' = x + u\ny = dead_time(x, 1) + dead_time(x, 2)", "u = 0", states=["x"], **ANALOGUE)

TRUE = {
    "the upper end of a band": edit(BANDED, f"{LAST}.frequency", "2"),
    "a cell of several samples has a fraction of one as a variable": claimed(
        loop("-1 1", "-0.1", box={"p": ("0.5", "1.5")}, dead_time=["p"], **sampled("1")), stable("2")
    ),
    "a dead time with a divisor has no fixed part": edit(
        LATE, "problem.dead_time", ["(9 + p)/(9 + p/9)"], FIRST, split(2, "1.9", slow()["witness"]) | {"above": {}}
    ),
    "a derivative is as late as the slope": claimed(
        loop("0 1", pid(kp="0", kd="2"), dead_time=["1"], **ANALOGUE, **OUTPUT),
        root("decay_member", np.log(-2 + 0j), bound="0"),
    ),
    "the dead times of a chain add up": claimed(
        CHAIN, root("rate_member", np.log(max(np.roots([2, -4, 2, 1, 1]), key=abs)), bound="1", edge="1")
    ),
    "an analogue state may be read by two ways": claimed(TWO_WAYS, root("decay_member", 1, bound="0")),
}
# For each fault: a certificate that passes, the words of the first checker's refusal, and the changes that make it.
FAULTS = {
    "a witness that is no object": (GROWING, "an object", FIRST, None),
    "a disk that touches the edge": (GROWING, "past the edge", f"{FIRST}.radius", "1/2"),
    "a feedback on its radius": (AT_REST, "within its radius", "claims.1.bound", "2"),
    "a root at rest": (AT_REST, "non-zero", "gain", [["-1"]], "claims", AT_REST["claims"][1:]),
    "below the band": (BANDED, "not in the band", f"{LAST}.frequency", "0.99"),
    "above the band": (BANDED, "not in the band", f"{LAST}.frequency", "2.01"),
    "sweeps that are no list": (BANDED, "a list", f"{FIRST}.sweeps", None),
    "a stretch of one frequency": (
        BANDED,
        "out of order",
        *(f"{FIRST}.sweeps.0", [{"angle": "0.2", "to": "0.05"}] * 2 + [{"angle": "0.5"}]),
    ),
    "only Δ is fed": (PERTURBED, "it is zero", f"{LAST}.fed", [["0", "0"], ["1", "0"]]),
    "a negative weight": (PERTURBED, "negative", f"{STRETCH}.weight", ["0", "-0.7"]),
    "an edge of radius zero": (HUMPED, "not positive", "claims.0.edge", "0"),
    "a scale of zero": (TWO_INPUTS, "not positive", f"{LAST}.sweeps.0.0.scales.0", "0"),
    "a pole of 1.2 between the control points": (HUMPED, "half-plane", ENTRY, f"2.4*{HUMP}"),
    "a peak of 1.5 between the control points": (HUMPED_RESPONSE, "half-plane", "claims.1.bound", "1.45"),
    "a cancelled divisor with a zero inside": (CANCELLED, "denominator", ENTRY, "(1/(p - 0.3))^0/9"),
    "a cancelled divisor with a zero at the lower end": (CANCELLED, "denominator", ENTRY, "(1/p)^0/9"),
    "a cancelled divisor with a zero at the upper end": (CANCELLED, "denominator", ENTRY, "(1/(p - 1))^0/9"),
    "a divisor whose terms cancel its constant": (DIVIDED, "denominator", ENTRY, "0.1/(2 + p + p^2)"),
    "a divisor whose terms outweigh its constant": (DIVIDED, "denominator", ENTRY, "0.1/(1.9 + p + p^2)"),
    "a dead time whose divisor's interval ends at zero": (
        LATE,
        "denominator",
        "problem.dead_time.0",
        "0.1/(2 + p + p^2)",
    ),
    "a divisor that is lost in the rounding": (
        NEAR_A_POLE,
        "denominator",
        *("claims.0.at.parameters", ["1." + "0" * 200 + "1"]),
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_both_checkers_pass_a_true_claim(name):
    assert accepted(TRUE[name])


@pytest.mark.parametrize("name", FAULTS)
def test_both_checkers_reject_the_fault_itself(name):
    document, words, *changes = FAULTS[name]
    assert accepted(document)
    assert_rejected_for(edit(document, *changes), words)


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ((), "refuted"),
        (("problem.controller", "synthesised"), "inconclusive"),
        ((BANDS, [{"band": ["1", "2"], "max": "0"}, {"band": ["900", "999"], "max": "-50"}]), "inconclusive"),
    ],
)
def test_a_member_refutes_only_its_own_band_and_only_a_given_controller(changes, verdict):
    assert code(edit(BANDED, f"{BANDS}.0.max", "-50", *changes)) == CODES[verdict]


@pytest.mark.parametrize(("seconds", "decay"), [("1e30", "0"), ("1e15", "-1")])
def test_the_second_checker_refuses_a_delay_whose_rounding_it_does_not_cover(seconds, decay):
    late = claimed(loop("-1 1", "-0.1", dead_time=[seconds], **ANALOGUE), slow() | {"bound": decay})
    assert "moderate" in second.run(content_of(late))[1]


@pytest.mark.parametrize("exponent", [("1e15", "0"), ("0", "1e30")])
def test_the_second_checker_refuses_an_exponential_whose_rounding_it_does_not_cover(exponent):
    with localcontext(CONTEXT), pytest.raises(Rejected, match="moderate"):
        Disk(*map(Decimal, exponent)).exp()


def test_the_second_checker_refuses_a_divisor_that_may_just_reach_zero():
    with localcontext(CONTEXT), pytest.raises(Rejected, match="far from zero"):
        divisor = Series.of(1)
        divisor.rest = 2 / (1 + SLIP) - 1
        Series.of(1).over(divisor)
