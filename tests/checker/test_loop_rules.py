"""The rules of `certkit/2`. Each forgery drops one hypothesis, and the oracle confirms that what it claims is false."""

import pytest

from certkit.checker.rules import RULES
from proofs.second.rules import RULES as SECOND_RULES
from tests.checker.both import REJECTED, accepted, code
from tests.checker.builder import DROP, TINY, bounded, edit, eye, known, leaf, lower, rows, split, upper
from tests.checker.genuine import GENUINE, PAIR_LOG, SCALAR_LOG
from tests.checker.learning import learned, logged
from tests.checker.loops import (
    ANALOGUE,
    LOOPS,
    OUTPUT,
    QUARTER,
    at_one,
    each,
    flow,
    halved,
    ito,
    link,
    loop,
    lossy,
    noisy,
    power,
    rms,
    sampled,
    second_format,
)
from tests.checker.test_measured import measured
from tests.forgery.oracle import falsehoods


def changed(name, *changes):
    return edit(LOOPS[name], *changes)


def equilibrium(v):
    return {"rule": "rate_equilibrium", "at": {}, "v": v.split()}


def fed_back(bound, real):
    return at_one("sensitivity_lower", bound, eye(2, -1), "1 0", real=[[real]], imaginary=[["0"]])


def growing(rule, bound, **tables):
    return {"rule": rule, "bound": bound, "at": {}, "v": ["1"]} | {name: rows(x) for name, x in tables.items()}


TWO_SIDED = growing("rate_two_sided", "0.01", plus=0, minus=1) | {"split": "1/10"}


def hidden_divisor(lower, upper):
    """No form holds the divisor, and the controller has it all the same."""
    return loop("0 1", {"K": [["0/p"]]}, QUARTER, box={"p": (lower, upper)})


def only_feedthrough(K, *claims):
    """y = u, and u = −Ky."""
    return loop("0 0", {"K": [[K]]}, QUARTER, *claims, output=rows("0 1"), **OUTPUT)


def with_a_set(*claims, nominal="0 1", modes=("1 0",), log=SCALAR_LOG, gain="1/4", **more):
    return second_format(learned(logged(nominal, modes, log, "anytime", gain=gain), *claims), sensor=link(), **more)


LEARNED_STABLE = upper("rate_upper", "0.6", R=2, S=2)
FALSE = {
    "delay: P is negative": halved(each("delay_lower", 1, leaf("-3/2 -1; -1 -1"))),
    "rate: P is singular": loop("1/2 0; 0 2", None, upper("rate_upper", "1/4", tree={"P": {"": rows("1 0; 0 0")}})),
    "gain: the factor falls short": changed("gain margins", "claims.1.bound", "6.1"),
    "gain: the factor goes the other way": halved(each("gain_down_lower", 5, leaf(), factor="1.99")),
    "gain: past the edge": halved(each("gain_up_lower", "6.05", leaf(), factor="2.01")),
    "gain: P is negative": loop(
        "0 1", "1/2", QUARTER, each("gain_up_lower", 9, split(0, 2, leaf(), leaf(-1)), factor="3")
    ),
    "gain: stable again beyond a gap": loop(  # With the gain g the pole is 1/2 + g/(2 − g)/4.
        "1/2 1/4",
        {"K": [["-1/2"]]},
        upper("rate_upper", "9/16"),
        each("gain_up_lower", 20, leaf(), factor="11"),
        output=rows("1 1"),
        **OUTPUT,
    ),
    "gain: an input is left out": changed(
        "gain margin of two inputs", "claims.1", each("gain_up_lower", 9, leaf(), factor="3")
    ),
    "gain: the factor is outside the bound": changed("gain margins", "claims.2.bound", "6"),
    "gain: a lower gain refutes no higher one": halved(at_one("gain_up_upper", 1, -1, "1", factor="0.66", input="0")),
    "gain: stable at the factor": halved(at_one("gain_up_upper", 4, -1, "1", factor="1.5", input="0")),
    "gain: v is not negative": halved(at_one("gain_up_upper", 4, 1, "1", factor="1.5", input="0")),
    "gain: v is zero": halved(at_one("gain_up_upper", 4, 1, "0", factor="1.5", input="0")),
    "gain: P is zero": halved(at_one("gain_up_upper", 4, 0, factor="1.5", input="0")),
    "gain: no eigenmatrix": halved(at_one("gain_up_upper", 4, factor="1.5", input="0")),
    "phase: the turn falls short": changed("phase margin", "claims.1.bound", "29"),
    "phase: past the edge": halved(each("phase_lower", "29.5", leaf(eye(2)), turn="0.21")),
    "phase: the turn is outside the bound": changed("phase margin", "claims.2.bound", "28"),
    "phase: stable at the turn": changed("phase margin", "claims.2.turn", "0.2", "claims.2.bound", "28.1"),
    "delay: a witness is left out": changed("delay margin", "claims.1.bound", "3"),
    "delay: unstable": halved(each("delay_lower", 1, leaf("2 2; 2 4"))),
    "delay: the stated loop is unstable": loop("2 1", 0, each("delay_lower", 0)),
    "delay: stable one sample later": changed("delay margin", "claims.1", at_one("delay_upper", 0, eye(2, -1), "1 0")),
    "loss: past the edge": changed("loss margin", "claims.1.bound", "0.251"),
    "loss: stable at the share": changed("loss margin", "claims.2.bound", "0.24"),
    "loss: longer bursts": changed("bursts", "problem.actuator.burst", "1.26"),
    "sensitivity: too low": changed("sensitivity", "claims.1.bound", "1.99"),
    "sensitivity: an unstable loop": loop("2 1", 0, upper("sensitivity_upper", 1, 0)),
    "sensitivity: the feedback is too large": halved(fed_back("2.1", "0.55")),
    "sensitivity: the feedback does no harm": halved(fed_back(3, "1/4")),
    "sensitivity: X is not sustained": halved(power("sensitivity_power", 3, "16 4; 4 1")),
    "sensitivity: X is indefinite": noisy(power("sensitivity_power", "1.8", "-10 -5; -5 1")),
    "sensitivity: the power is too low": changed("sensitivity", "claims.3.bound", "2.01"),
    "disk: too large": changed("disk margin", "claims.1.bound", "0.401"),
    "disk: the scale is negative": only_feedthrough("-3/4", upper("disk_lower", 1, scale0=-1)),
    "disk: δ is outside": changed("disk margin", "claims.2.bound", "0.39"),
    "disk: δ does no harm": halved(at_one("disk_upper", "0.3", eye(2, -1), "1 0", delta=rows("-0.3 0"))),
    "disk: the power is too low": changed("disk under loss", "claims.2.bound", "0.11"),
    "disk: X is zero": lossy(power("disk_power", "0.11", eye(3, 0))),
    "rms: too low": changed("rms", "claims.1.bound", "1.249"),
    "rms: too high": changed("rms", "claims.2.bound", "1.251"),
    "rms: another signal": changed("rms of an output", "claims.2.signal", "x0"),
    "rms: more noise": changed("rms", "problem.actuator.noise_rms", ["1.001"]),
    "rms: noise on both sides": changed("rms", "problem.sensor", link(noise_rms="0.1")),
    "rms: a larger bound on the noise": changed("rms under bounded noise", "problem.noise.bound", "1.001"),
    "rms: an unstable loop": loop("2 1", 0, rms("rms_upper", 1, "u0", eye(2, 0)), actuator=link(noise_rms=1)),
    "decay: too fast": changed("analogue", "claims.0.bound", "1.501"),
    "decay: too slow": changed("analogue", "claims.1.bound", "1.499"),
    "decay: P is negative": loop("1 1", "-1/2", upper("decay_lower", 1, -1), **ANALOGUE),
    "decay: of a digital loop": loop("0 0", 0, lower("decay_upper", "1/2", -1, "1"), dt="1"),
    "analogue: more noise": changed("analogue", "claims.4.bound", "4.01"),
    "analogue: a cost that is too low": ito(upper("cost_upper", "3.3", "3.3")),
    "best cost: too high": changed("best analogue cost", "claims.0", lower("optimal_cost_lower", "1.01", "1.01")),
    "best rate: too high": changed("best rate", "claims.0.bound", "0.26"),
    "best rate: v is not positive": loop("1/2 0", 0, lower("optimal_rate_lower", "1/2", -1, "1")),
    "best decay: too low": changed("best decay", "claims.0.bound", "0.99"),
    "best decay: of a discrete plant": loop("0 0", 0, lower("optimal_decay_upper", "1/2", v="1"), dt="1"),
    "out of reach: it is within": loop("0 1", -1, lower("not_stabilisable", v="1"), **sampled("1")),
    "held: Euler's step": changed("held lag", "claims.1", lower("rate_edge", 1)),
    "held: the upper rate": changed("held lag", "claims.0.bound", "0.06982"),
    "held: the lower rate": changed("held lag", "claims.1.bound", "0.06983"),
    "held: the growth": changed("held lag", "claims.2.bound", "0.06983"),
    "held: the upper cost": changed("held lag", "claims.3", upper("cost_upper", "2.15", "2.15")),
    "held: the lower cost": changed("held lag", "claims.4", lower("cost_lower", "2.151", "2.151")),
    "held: noise between the samples": changed("held white noise", "claims.0.bound", "0.3678"),
    "held: additive noise between the samples": changed("held additive noise", "claims.1.bound", "0.999"),
    "equilibrium: v is zero": loop("-1 1", 0, equilibrium("0"), **sampled("1")),
    "equilibrium: the plant moves": loop("-1 1", 0, equilibrium("1"), **sampled("1")),
    "equilibrium: the delay line moves": loop("-1 1", 0, equilibrium("1 1"), actuator=link(delay=1), **sampled("1")),
    "equilibrium: the plant is discrete": loop("0 1", 0, equilibrium("1")),
    "flow: it is too steep": changed("flow", "claims.0", upper("rate_upper", "1/3", tree=flow(("1/2", 1), F0="1/3"))),
    "flow: longer than the sample": changed(
        "flow", "claims.0", upper("rate_upper", "1/3", tree=flow(("1", 1), F0="1/3"))
    ),
    "flow: a slower member": changed("flow", "problem.parameters.0.lower", "0.6"),
    "flow: more noise": changed("flow in pieces", "problem.noise", known("1.3")),
    "flow: the plant is discrete": loop(
        "-1", None, upper("rate_upper", "1/2", tree=flow(("1/2", 1), F0="1/2")), dt="1/2"
    ),
    "P varies: between the ends": loop(
        "3*p*(1-p)", None, upper("rate_upper", "1/2", tree={"P": {"0": [["2"]], "1": [["1"]]}}), box={"p": (0, 1)}
    ),
    "P varies: the cost at one end": changed("P varies", "claims.0.bound", "5.99"),
    "scheduled: a pole in the box": changed("scheduled", "problem.parameters.0.upper", "1"),
    "tolerance: wider": changed("tolerance on an output gain", "problem.tolerance", "0.126"),
    "algebraic: without the feedthrough": changed("algebraic", "problem.output.0.1", "0"),
    "law: the other sign": changed("transfer functions", "controller.law", "u = Ky"),
    "transfer: a zero hides a pole": loop(
        "1 1", {"num": ["1", "-2"], "den": ["1", "-2"]}, upper("rate_upper", "1/4", eye(2))
    ),
    "method: Euler's in place of Tustin's": loop(
        "0 1",
        {"method": "forward", "A": [["-3"]], "B": [["1"]], "C": [["0"]], "D": [["0"]]},
        upper("rate_upper", "1/2", "9 0; 0 1"),
        dt="1",
    ),
    "gain noise: more on one side": changed("gain noise on both sides", "problem.sensor.gain_variance", ["0.251"]),
    "bounded: a larger bound": changed("bounded and lossy", "problem.noise", bounded("0.45")),
    "bounded: R is too small": changed("bounded and lossy", "claims.0", upper("rate_upper", "0.2", R="1/2", S=1)),
}
UNPROVED = {
    "of all plants: the plant is stated": loop("2", None, each("rate_of_all", 1, leaf(-1) | {"v": ["1"]})),
    "measured: the trees are no list": measured(each("rate_upper", 1) | {"witness": None}),
    "measured: the witnesses are no list": measured(each("rate_of_all", 1) | {"witness": None}),
    "a divisor changes its sign": hidden_divisor(-1, 1),
    "a divisor is zero at the lower end": hidden_divisor(0, 1),
    "a divisor is zero at the upper end": hidden_divisor(-1, 0),
    "a divisor is zero on a fixed axis": hidden_divisor(0, 0),
    "flow: in an analogue loop": loop("-1", None, upper("decay_lower", 0, tree=flow(("1", 1), F0=1)), **ANALOGUE),
    "flow: of a plant that is discrete": loop("0", None, upper("rate_upper", 1, tree=flow(("1", 1), F0=1)), dt="1"),
    "P is not symmetric": changed("pi", "claims.0.witness.P", rows("2 2; 0 2")),
    "P varies: a letter for a digit": changed("P varies", "claims.0.witness.P", {"x": eye(2, 5)}),
    "algebraic: and a random actuator": changed("algebraic", "problem.actuator", link(loss="0")),
    "two-sided: a split of zero": with_a_set(TWO_SIDED | {"split": "0"}, gain=2),
    "two-sided: a gain below the box": edit(
        with_a_set(TWO_SIDED | {"at": {"gain": [["1.9"]]}}, gain=3), "problem.tolerance", "1"
    ),
    "best cost: none is stated": changed("best analogue cost", "problem.cost", None),
    "sensitivity: Δ would see the sensor's draws": halved(fed_back("1/2", "0.6"), sensor=link(loss="0")),
    "two-sided: the sign of the noise": with_a_set(TWO_SIDED, nominal=None),
    "of the mean: the noise is not learned": loop(
        "3",
        None,
        growing("rate_of_mean", "2", P=-1, R="-0.9", S=9) | {"at": {"mean": ["0"], "covariance": [["0"]]}},
        modes=[1],
        noise=bounded("1/10"),
    ),
    "cost: P is negative": loop("1/2 0; 0 2", None, upper("cost_upper", 1, tree={"P": {"": rows("4/3 0; 0 -1/3")}})),
    "the witnesses are no list": changed("gain margins", "claims.1.witness", None),
    "a leaf is no object": changed("gain margins", "claims.1.witness", [None]),
    "loss: a share below the stated one": loop(
        "0 1", 2, upper("rate_upper", "1/2"), at_one("loss_upper", "3/4", side="actuator"), actuator=link(loss="7/8")
    ),
    "gain: no input": loop("1/2", None, QUARTER, each("gain_up_lower", 9, factor="3")),
    "gain: the other input": changed("gain margin of two inputs", "claims.2.input", "0"),
    "gain: on the edge": halved(each("gain_up_lower", 6, leaf(), factor="2")),
    "gain: exactly the bound": loop("0 1", "1/100", QUARTER, each("gain_up_lower", 20, leaf(), factor="10")),
    "gain: no proof of stability": changed("gain margins", "claims.0", DROP),
    "gain: a factor of zero": halved(each("gain_down_lower", 1, leaf(), factor="0")),
    "gain: an upper factor of zero": halved(at_one("gain_down_upper", 99, -1, "1", factor="0", input="0")),
    "phase: a turn of zero": halved(each("phase_lower", 0, leaf(eye(2)), turn="0")),
    "phase: a turn the other way": changed("phase margin", "claims.2.turn", "-0.5"),
    "delay: of an analogue loop": ito(each("delay_lower", 0)),
    "loss: a side is left out": lossy(each("loss_lower", "0.13", leaf()), sensor=link(loss="0")),
    "loss: none is stated": halved(each("loss_lower", 1)),
    "loss: more than all": loop("0 1", 0, QUARTER, each("loss_lower", "1.1", leaf()), actuator=link(loss="0")),
    "loss: a side that states none": lossy(at_one("loss_upper", "1/4", -1, "1", side="sensor")),
    "loss: a share above 1": lossy(at_one("loss_upper", 2, -1, "1", side="actuator")),
    "sensitivity: Δ would see the draws": lossy(fed_back("1/2", "2")),
    "sensitivity: there is no disturbance": loop("1 1", 0, power("sensitivity_power", 9, "1 0; 0 0")),
    "disk: past δ = 2": only_feedthrough("1", upper("disk_lower", "2.01", scale0=1)),
    "disk: δ is 2": halved(at_one("disk_upper", 2, eye(2), delta=rows("2 0"))),
    "disk: the power without noise": halved(power("disk_power", "0.4", "4 2; 2 1")),
    "rms: no additive noise": halved(rms("rms_upper", 1, P="2 0; 0 0")),
    "rms: no such signal": changed("rms", "claims.1.signal", "y"),
    "rms: P is indefinite": noisy(rms("rms_upper", "5/4", P="25/16 0; 0 -1")),
    "rms: a polynomial for one member": changed("rms", "claims.2.P", {"": rows("25/16 0; 0 0")}),
    "rate: of an analogue loop": ito(upper("rate_upper", 0)),
    "decay: a lower one of a digital loop": loop("0 0", 0, upper("decay_lower", "1/3"), dt="1"),
    "cost: none is stated": changed("transfer functions", "claims.0", upper("cost_upper", 9, 9)),
    "best cost: of a sampled plant": changed("best analogue cost", "problem.dt", "1"),
    "best rate: of a continuous plant": loop("0 0", 0, lower("optimal_rate_lower", "1/2", v="1"), **sampled("1")),
    "best cost: a negative bound": changed("best analogue cost", "claims.0.bound", "-1"),
    "best rate: a bound of zero": changed("best rate", "claims.0.bound", "0"),
    "best rate: 1 is another rule": loop("1 0", 0, lower("optimal_rate_lower", 1, v="1")),
    "best decay: 0 is another rule": loop("0 0", 0, lower("optimal_decay_upper", 0, v="1"), **ANALOGUE),
    "held: an eigenmatrix of the rounded step": loop(
        "0 0; 0 -1", None, lower("rate_edge", 1, "1 0; 0 0"), **sampled("1")
    ),
    "held: an inequality that is not strict": loop("0 0; 0 -1", None, upper("rate_upper", 1, eye(2)), **sampled("1")),
    "held: the rounding is not paid for": loop(
        "0 0; 0 -1", None, upper("rate_upper", 1 + TINY**5, eye(2)), **sampled("1")
    ),
    "held: a plant that varies needs a flow": changed("flow", "claims.0.witness", leaf()),
    "flow: no piece": changed("held lag", "claims.0.witness.flow", []),
    "flow: degree 0": changed("flow", "claims.0.witness", flow(("1/2", 0)), "claims.0.bound", "1"),
    "flow: a piece of no length": changed(
        "flow in pieces", "claims.0.witness.flow.0.length", "0", "claims.0.witness.flow.1.length", "1"
    ),
    "P varies: on a fixed axis": changed("P varies", "problem.parameters.0.upper", "0"),
    "P varies: no term": changed("P varies", "claims.0.witness.P", {}),
    "P varies: two digits for one axis": changed("P varies", "claims.0.witness.P", {"00": eye(2, 5)}),
    "P varies: in the first format": changed("P varies", "format", "certkit/1"),
    "algebraic: no solution": changed("algebraic", "controller.law", "u = Ky"),
    "algebraic: any solution": changed(
        "algebraic", "controller.law", "u = Ky", "problem.output.0.0", "0", "problem.nominal.0.0", "1/2"
    ),
    "algebraic: and random": changed("algebraic", "problem.sensor", link(loss="0")),
    "a variance that is negative throughout": loop(
        "1 1", 0, QUARTER, modes=["1 0"], noise=known("-p"), box={"p": (1, 1)}, sensor=link()
    ),
    "learned: a margin is refuted": with_a_set(LEARNED_STABLE, at_one("gain_up_upper", 30, -1, factor="20", input="0")),
    "learned: an rms from below": with_a_set(
        LEARNED_STABLE, rms("rms_lower", 0, P=eye(2, 0)), actuator=link(noise_rms=1)
    ),
    "learned: a power": with_a_set(LEARNED_STABLE, power("sensitivity_power", 0, "0 0; 0 1")),
    "learned: the sign of the noise": with_a_set(lower("rate_growth", "0.1"), nominal=None),
    "learned: a covariance without a nominal mode": with_a_set(upper("noise_margin", 99, R=9, S=2), nominal=None),
    "learned: complex signals feel what no log shows": with_a_set(
        upper("rate_upper", "0.6", R=2, S=2),
        each("phase_lower", 1, leaf(eye(2), R=eye(2, 2), S=eye(2, 2)), turn="0.01"),
        modes=["1/2 0", "1/2 0"],
        log=PAIR_LOG,
    ),
}
JUST_TRUE = {
    "a divisor keeps its sign": hidden_divisor(1, 2),
    # The width of X counts the parts of the disturbance, which sees the sensor's draw only if that reaches the input.
    **{
        f"disk: the disturbance has {parts} parts, {why}": loop(
            "0 0",
            {"K": [[K]]},
            upper("rate_upper", 1 - TINY, P),
            power("disk_power", 2, X),
            output=rows(output),
            sensor=link(delay=delay, gain_variance=1),
            **OUTPUT,
        )
        for why, parts, K, output, delay, P, X in (
            ("with a direct path", 2, "1", "1 0", 0, 1, "0 0 0; 0 1 0; 0 0 0"),
            ("behind a delay", 1, "1", "1 0", 1, "9 0; 0 1", "0 0 0; 0 0 0; 0 0 1"),
            ("with feedthrough", 1, "0", "1 1", 0, 1, "0 0; 0 1"),
        )
    },
    "sensitivity: the disturbance does not see the loss": lossy(power("sensitivity_power", 1, "0 0; 0 1")),
    "two-sided: the lowest gain": edit(
        with_a_set(TWO_SIDED | {"at": {"gain": [["2"]]}}, gain=3), "problem.tolerance", "1"
    ),
    "rate: known, in the all-random form": loop(None, 0, lower("rate_edge", "1/4"), modes=["1/2 0"], sensor=link()),
    "disk: the noise is the plant's": loop("0 1", 0, QUARTER, power("disk_power", 2, "0 0; 0 1"), modes=["1/2 0"]),
    "two-sided: behind a link": with_a_set(TWO_SIDED, gain=2),
    "disk: up to δ = 2": only_feedthrough("1", upper("disk_lower", 2, scale0=1)),
    "disk: the powers are equal": lossy(power("disk_power", 2, "0 0 0; 0 1 0; 0 0 0")),
    "loss: all may be lost": loop("0 1", 0, QUARTER, each("loss_lower", 1, leaf()), actuator=link(loss="0")),
    "loss: all is lost": lossy(at_one("loss_upper", 1, -1, "1", side="actuator")),
    "held: the rounding is small": loop("0 0; 0 -1", None, upper("rate_upper", 1 + TINY**3, eye(2)), **sampled("1")),
    "noise margin: learned": with_a_set(upper("noise_margin", "1.1", R=2, S=2)),
    "noise margin: known, in the all-random form": loop(
        None, 0, upper("noise_margin", "3.99"), modes=["1/2 0"], sensor=link()
    ),
    "learned: real signals alone": edit(UNPROVED["learned: complex signals feel what no log shows"], "claims.1", DROP),
}


def test_both_checkers_have_the_same_rules():
    assert RULES.keys() == SECOND_RULES.keys()


@pytest.mark.parametrize("name", LOOPS | JUST_TRUE)
def test_a_true_certificate_passes(name):
    assert accepted((LOOPS | JUST_TRUE)[name])


@pytest.mark.parametrize("name", FALSE)
def test_a_false_claim_is_rejected(name):
    assert code(FALSE[name]) == REJECTED


@pytest.mark.parametrize("name", FALSE)
def test_the_oracle_finds_it_false(name):
    assert list(falsehoods(FALSE[name]))


@pytest.mark.parametrize("name", UNPROVED)
def test_a_claim_without_its_proof_is_rejected(name):
    assert code(UNPROVED[name]) == REJECTED


@pytest.mark.parametrize(
    "name", ["gain margins", "phase margin", "loss margin", "sensitivity", "disk under loss", "rms", "disk margin"]
)
def test_a_negative_bound_is_rejected(name):
    for index, claim in enumerate(LOOPS[name]["claims"]):
        assert code(changed(name, f"claims.{index}.bound", "-" + claim["bound"])) == REJECTED


@pytest.mark.parametrize("name", GENUINE)
def test_a_certificate_of_the_first_format_holds_in_the_second(name):
    assert accepted(second_format(GENUINE[name]))
