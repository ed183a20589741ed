"""Faults of a `certkit/3` document that an older format would refuse on other grounds, and their nearest true cases."""

import pytest

from tests.checker.both import CODES, accepted, assert_rejected_for, code, content_of, second
from tests.checker.builder import DROP, edit, eye, known, lower, rows, upper
from tests.checker.genuine import SCALAR_LOG
from tests.checker.learning import learned, logged
from tests.checker.loops import ANALOGUE, LOOPS, OUTPUT, QUARTER, flow, link, pid, rms, sampled
from tests.checker.written import at, plain, third_format, written

NEEDS, PREWARP = "problem.require", "controller.prewarp"


def on_the_state(document, gain):
    """A plant in equations under u = Kx."""
    return edit(document, "problem.feedback", DROP, "controller", DROP, "gain", gain)


DISCRETE = plain("1/2 1", "0")
LAG = plain("-1 1", "-1", box={"p": (0, 1)}, **sampled("1/2"))
NO_INPUT = plain("-1", None, **ANALOGUE)
HOPELESS = plain("1 0", "0", lower("not_stabilisable", v="1"), **ANALOGUE)
TRANSFER = edit(third_format(LOOPS["transfer functions"]), "claims", [])
RATIO = plain("-1 1", {"num": ["1"], "den": ["1"]}, **ANALOGUE, **OUTPUT)
WARPED = plain("-1 1", pid("tustin", ki="1") | {"prewarp": {"frequency": "1e-9", "step": "1/2"}}, **sampled("1/2"))
IN_EQUATIONS = edit(plain("1/2 1", {"K": [["0"]]}, **OUTPUT), "controller", {"method": None, "equations": "u0 = y/4"})
LEARNED = third_format(learned(logged("0 1", ["1 0"], SCALAR_LOG, "anytime", gain="1/4")))
TWO_STATES = plain([["p", "0"], ["0", "0"]], None, upper("rate_upper", 2, eye(2)), box={"p": (0, 1)})
# Beside x it has replays of x and u, which jump at the end of a sample, and a record of x, which jumps at its start.
FLOWING = written(
    "x' = u - x\ny = dead_time(x, 1/100)",
    "u = -y",
    upper("rate_upper", 999, tree=flow(("1/100", 1), P=eye(4), F0=eye(5, 10))),
    states=["x"],
    **sampled("1/100"),
)
# The direct term closes no circle, as the controller reads y only into its state.
DIRECT_TERM = written(
    "y = last(next) + u\nnext = u/10",
    "seen = y\nheld = last(seen)/10\nu = held",
    upper("rate_upper", "0.9", "2 0; 0 1"),
    *(at(name, upper("gain_up_lower", "0.5", "2 0; 0 1"), factor="1.1") for name in ("seen", "held")),
    sensor=link(loss="1/2"),
)
LATE_OUTPUT = "w' = u - w\nx' = dead_time(w, 1) - x\ny = dead_time(u, 1)"

TRUE = {
    "equations are a nominal mode, beside which the mean is learned": edit(
        LEARNED, "problem.nominal", None, "problem.equations", "y = last(u0)", "problem.states", ["last(u0)"]
    ),
    "additive noise in an algebraic loop": edit(
        third_format(LOOPS["algebraic"]),
        *("problem.actuator", link(noise_rms=1)),
        *("claims", [QUARTER, rms("rms_upper", 9, P="2 0; 0 0")]),
    ),
    "margins inside a random loop with a direct term": DIRECT_TERM,
    "a band of a discrete plant": edit(
        DISCRETE, "problem.dt", "1", f"{NEEDS}.loop_gain", [{"band": ["0", "0.5"], "max": "0"}]
    ),
    "a margin at a state, with no controller yet": edit(plain("1/2 1", None), f"{NEEDS}.at", ["x0"]),
    "a law on the state beside an output that reads the input late": on_the_state(
        written(LATE_OUTPUT, "", states=["w", "x"], **ANALOGUE), rows("0 0")
    ),
    "a late output without an input": edit(
        on_the_state(written("x' = -x\ny = dead_time(x, 1)", "", states=["x"], inputs=[], **ANALOGUE), []),
        *("problem.controller", "none"),
    ),
    "a sampled oscillator, whose trace is zero": plain(
        "0 1; -1 0", None, upper("rate_upper", "1.01", eye(2)), **sampled("1")
    ),
}
# For each fault: a certificate that passes, the words of the first checker's refusal, and the changes that make it.
FAULTS = {
    "a claim that is no object": (DISCRETE, "rule", "claims", [None]),
    "a gain that is no list": (DISCRETE, "gain", "gain", 5),
    "a noise that is no object": (DISCRETE, "noise", "problem.noise", None),
    "requirements in a list": (DISCRETE, "rate or cost", NEEDS, []),
    "requirements without a rate": (DISCRETE, "rate or cost", f"{NEEDS}.rate", DROP),
    "an unknown requirement": (DISCRETE, "unknown field", f"{NEEDS}.speed", "1"),
    "a requirement with a dot": (DISCRETE, "a dot", NEEDS, {"rate": None, "cost": None, "gain_margin.u0": "1"}),
    "a dead-time margin without an input": (NO_INPUT, "input", f"{NEEDS}.dead_time_margin", "1"),
    "a dead-time margin under losses": (
        edit(LAG, f"{NEEDS}.dead_time_margin", "1"),
        "lost packets",
        *("problem.sensor", link(loss="1/2")),
    ),
    "a margin at a name that two inputs have": (
        edit(plain("1/2 1 1", "0; 0"), f"{NEEDS}.at", ["u0"]),
        "two are named",
        *("problem.inputs", ["u0", "u0"]),
    ),
    "a dead time without an input": (NO_INPUT, "with an input", "problem.dead_time", []),
    "unmodelled without an input": (NO_INPUT, "with an input", "problem.unmodelled", "0.1"),
    "every controller, under a dead time": (HOPELESS, "does not cover", "problem.dead_time", ["1"]),
    "every controller, under unmodelled dynamics": (HOPELESS, "does not cover", "problem.unmodelled", "0.1"),
    "a step of an analogue loop with a dead time": (
        plain("-1 1", "-1", dead_time=["1"], **ANALOGUE),
        "analogue",
        *("claims", [upper("decay_lower", -9, eye(2))]),
    ),
    "a step with a dead time that has a range": (
        edit(LAG, "problem.dead_time", ["p/2"]),
        "has a range",
        *("claims", [upper("rate_upper", 9)]),
    ),
    "an empty transfer function": (TRANSFER, "empty or improper", "problem.transfer.num", []),
    "an improper transfer function": (TRANSFER, "empty or improper", "problem.transfer.num", ["1", "1", "1"]),
    "a controller without a denominator": (RATIO, "empty", "controller.den", []),
    "prewarping at rest": (WARPED, "not positive", f"{PREWARP}.frequency", "0"),
    "prewarping past half the sample rate": (WARPED, "half the sample rate", f"{PREWARP}.frequency", "7"),
    "a prewarped step of zero": (WARPED, "not positive", f"{PREWARP}.step", "0"),
    "a prewarped step that is too short": (WARPED, "not its own", f"{PREWARP}.step", "0.4999"),
    "prewarping in the second format": (WARPED, "prewarp", "format", "certkit/2"),
    "equations in the second format": (IN_EQUATIONS, "equations", "format", "certkit/2"),
    "a P over a box that is not symmetric": (TWO_STATES, "symmetric", "claims.0.witness.P.0.1", "0.1"),
    "modes that vary and add up to a constant": (
        plain("0", None, QUARTER, modes=["p", "1-p"], noise=known("1/4 1/4; 1/4 1/4"), box={"p": (0, 1)}),
        "rate_upper",
        *("claims.0.bound", "0.24"),
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_both_checkers_pass_a_true_certificate(name):
    assert accepted(TRUE[name])


@pytest.mark.parametrize("name", FAULTS)
def test_both_checkers_reject_the_fault_itself(name):
    document, words, *changes = FAULTS[name]
    assert accepted(document)
    assert_rejected_for(edit(document, *changes), words)


def test_a_piece_of_a_flow_holds_no_jump():
    within = edit(FLOWING, "problem.equations", "x' = u - x\ny = dead_time(x, 1/200)")
    assert accepted(FLOWING)
    assert_rejected_for(within, "within a piece")
    assert "each jump" in second.run(content_of(within))[1]


@pytest.mark.parametrize(
    ("pole", "rate", "verdict"),
    [(1, "0.135", "refuted"), (1, "0.136", "inconclusive"), (1, "0", "refuted"), (50, "0", "inconclusive")],
)
def test_the_best_decay_bounds_the_rate_unless_that_is_next_to_nothing(pole, rate, verdict):
    document = plain(f"-{pole} 0", 0, lower("optimal_decay_upper", pole, v="1"), **sampled("1"))
    assert code(edit(document, f"{NEEDS}.rate", rate)) == CODES[verdict]


def test_no_other_bound_is_taken_for_the_best_decay():
    document = plain("1/2 1", "0", upper("rate_upper", "1/4"), dt="1")
    assert code(edit(document, f"{NEEDS}.rate", "0.3")) == CODES["certified"]
