"""What dead times, bands and scenarios ask of a loop. Both checkers reject each fault, and pass the loop without it."""

import pytest

from tests.checker.both import CODES, accepted, assert_rejected_for, code, content_of, second
from tests.checker.builder import DROP, bounded, edit, known
from tests.checker.loops import ANALOGUE, OUTPUT, link, pid, sampled
from tests.checker.timed import TARGET, every_run, one_run, plan, scenario, with_scenario
from tests.checker.written import plain, written

SCENARIO = "problem.scenarios.s"
BAND = "problem.require.loop_gain"
CLAIM = "claims.0"


def followed(document, *arguments, step=None, bounds=None, **more):
    """With a scenario, and a claim on all its runs."""
    claim = every_run(plan(12, 12, **{"step": step} if step else {})) | {"never": [], "bounds": bounds or {}}
    return edit(with_scenario(document, *arguments, **more), "claims", [claim])


def with_root(document, rule, real, **more):
    """With the claim that its characteristic function has a root at this real value of s, or of log z."""
    witness = {"real": real, "imaginary": "0", "radius": "0.001"}
    return edit(document, "claims", [{"rule": rule, "at": {}, "witness": witness} | more])


LAG = plain("-1 1", "-1", **sampled("1/2"))
DISCRETE = plain("1/2 1", "0")
BANDED = edit(LAG, BAND, [{"band": ["0.1", "1"], "max": "0"}])
WARPED = plain("-1 1", pid("tustin", ki="1") | {"prewarp": {"frequency": "1e-9", "step": "1/2"}}, **sampled("1/2"))
LATE_STATE = written("x' = u - x\ny = dead_time(x, 1)", "u = -y", states=["x"], **sampled("1/2"))
# The controller sends nothing, so the plant's own pole at s = 1 is a root whatever is late.
ONE_WAY = with_root(
    written("x' = x + u\ny = dead_time(x, 1) + dead_time(x, 1)", "u = 0", states=["x"], **sampled("1/2")),
    "rate_member",
    "1/2",
    bound="1",
    edge="1",
)
DERIVATIVE = plain("1 1", pid(kp="0", kd="0"), output=[["1", "0"]], **ANALOGUE, **OUTPUT)
# At 1/8 Hz this closed loop has the gain 0.79, so a Δ below 3 puts a root there.
CROSSING = edit(
    plain("0 1", "-1", unmodelled="3", **ANALOGUE),
    "claims",
    [{"rule": "stability_member", "at": {}, "witness": {"frequency": "1/8", "fed": [["1", "0"]]}}],
)
# x⁺ = u, which is −x a sample late. Its roots are ±j, at a quarter of the sample rate.
RINGING = edit(CROSSING, "problem.dt", "1", "problem.time", DROP, "problem.actuator", link(1, 1))

LAGGING = written("y' = u - y", "u = r", states=["y"], box={"p": (0, 0)}, **sampled("1/2"), **TARGET)
STEP = followed(LAGGING, signals={"r": "1"}, final="1", bounds={"overshoot": "1"})
ANALOGUE_STEP = followed(edit(LAGGING, "problem.dt", DROP), signals={"r": "1"}, step="1/2")
LIMITED = written("y' = limit(u, -9, 9) - y", "u = 0", states=["y"], **sampled("1/2"))
LOADED = followed(LIMITED | {"controller": {"law": "u = -Ky", "method": None, "K": [["0"]]}}, signals={"u_load": "1"})
KICKED = followed(plain("-1 1", pid(kp="1", kd="1"), **ANALOGUE, **OUTPUT), {"x0": "1"}, step="1/2")
RANGED = with_scenario(LAGGING, signals={"r": ["1", "3"]}, final="4")
ONE_RUN = edit(RANGED, "claims", [one_run(plan(2, 0), "0", r="2 1") | {"bounds": {"rise": "1"}, "reached": []}])
GROWING = edit(
    with_scenario(plain("2 1", "0", outputs=["y"]), {"x0": "1"}),
    "claims",
    [one_run(plan(9, 0)) | {"bounds": {"max.y": "1"}, "reached": []}],
)
ACROSS_ZERO = edit(STEP, "problem.parameters.0.lower", "-1", "problem.parameters.0.upper", "1")
WITHOUT_INPUT = followed(plain("1/2", None, outputs=["y"]))
AT_THE_END = edit(
    with_scenario(
        edit(LAGGING, "controller.equations", "u = limit(r, -3, 3)"), signals={"r": "1"}, require={"max.u": "9"}
    ),
    "claims",
    [one_run(plan(12, 12), "0") | {"bounds": {"max.u": "0.9"}, "reached": []}],
)

# For each fault: a certificate that passes, the words of the first checker's refusal, and the changes that make it.
FAULTS = {
    "a dead time of a discrete plant": (DISCRETE, "continuous plant", "problem.dead_time", ["1"]),
    "a late state with noise": (
        LATE_STATE,
        "cannot have noise",
        *("problem.modes", [[["1", "0"]]], "problem.noise", known("1")),
    ),
    "a dead time with a pole at a corner": (
        edit(plain("-1 1", "-1", box={"p": (1, 2)}, **ANALOGUE), "problem.dead_time", ["1/p^2"]),
        "divides by zero",
        *("problem.parameters.0.lower", "0"),
    ),
    "two ways that are not equally late": (
        ONE_WAY,
        "two ways",
        *("problem.equations", "x' = x + u\ny = dead_time(x, 1) + dead_time(x, 2)"),
    ),
    "a derivative of the input": (
        with_root(DERIVATIVE, "decay_member", "1", bound="0"),
        "differentiates",
        *("problem.output.0.1", "1"),
    ),
    "unmodelled without seconds": (DISCRETE, "needs a dt", "problem.unmodelled", "0.1"),
    "unmodelled with a noise that is only bounded": (
        edit(DISCRETE, "problem.dt", "1", "problem.unmodelled", "0.1"),
        "stated plant",
        *("problem.noise", bounded(1)),
    ),
    "unmodelled beside a parameter s": (
        plain("-1 1", "-1", box={"p": (0, 1)}, unmodelled="s", **ANALOGUE),
        "named s",
        *("problem.parameters.0.name", "s"),
    ),
    "unmodelled in two lines": (CROSSING, "one line", "problem.unmodelled", "3\nw2 = 1"),
    "a frequency at which the stated loop has a root": (RINGING, "non-zero", f"{CLAIM}.witness.frequency", "1/4"),
    "no band": (BANDED, "no band", BAND, []),
    "a band with crossed ends": (BANDED, "empty", f"{BAND}.0.band", ["1", "0.1"]),
    "a band past half the sample rate": (BANDED, "half the sample rate", f"{BAND}.0.band.1", "1.001"),
    "a band at no signal": (BANDED, "expected names", f"{BAND}.0.at", []),
    "a band that is no object": (BANDED, "an object", f"{BAND}.0", None),
    "a band below zero": (edit(BANDED, f"{BAND}.0.band.0", "0"), "negative", f"{BAND}.0.band.0", "-1"),
    "a band that ends before its one frequency": (
        edit(BANDED, f"{BAND}.0.band.0", "1"),
        "empty",
        *(f"{BAND}.0.band.1", "0.99"),
    ),
    "a band at a list": (BANDED, "expected names", f"{BAND}.0.at", [["u0"]]),
    "a band twice at one signal": (BANDED, "expected names", f"{BAND}.0.at", ["u0", "u0"]),
    "a band without seconds": (BANDED, "hertz", "problem.dt", DROP, "problem.time", DROP),
    "prewarping without Tustin": (WARPED, "Tustin", "controller.method", "backward"),
    "no scenario": (STEP, "not empty", "problem.scenarios", {}, "claims", []),
    "a scenario's name": (STEP, "not valid", "problem.scenarios", {"a.b": scenario()["s"]}, "claims", []),
    "scenarios in a list": (STEP, "an object", "problem.scenarios", ["s"]),
    "a scenario with a loss, and no claim": (STEP, "random", "problem.sensor", link(loss="1/2"), "claims", []),
    "a scenario with a noise that is only bounded": (
        WITHOUT_INPUT,
        "stated plant",
        "problem.noise",
        bounded(1),
        "claims",
        [],
    ),
    "a scenario with unmodelled dynamics": (STEP, "unmodelled", "problem.unmodelled", "0.1", "claims", []),
    "a response in a list": (STEP, "a string", f"{SCENARIO}.response", ["y"]),
    "a settling band of zero": (STEP, "not positive", f"{SCENARIO}.band", "0"),
    "ends in lists": (STEP, "two ends", f"{SCENARIO}.signals.r", [["1"], ["1"]]),
    "a step of zero": (ANALOGUE_STEP, "not positive", f"{CLAIM}.witness.step", "0"),
    "a divisor that is zero at the lower end": (
        edit(ACROSS_ZERO, f"{SCENARIO}.final", "(p + 2)/(p + 2)"),
        "denominator",
        *(f"{SCENARIO}.final", "(p + 1)/(p + 1)"),
    ),
    "a divisor that is zero at the upper end": (
        edit(ACROSS_ZERO, f"{SCENARIO}.final", "(p - 2)/(p - 2)"),
        "denominator",
        *(f"{SCENARIO}.final", "(p - 1)/(p - 1)"),
    ),
    "a divisor whose terms cancel its constant": (
        edit(ACROSS_ZERO, f"{SCENARIO}.signals.r", "1/(3 + p + p^2)"),
        "varies too much",
        *(f"{SCENARIO}.signals.r", "1/(2 + p + p^2)"),
    ),
    "a late limit that ends above zero": (
        edit(LOADED, "problem.dead_time", ["1/4"], "problem.equations", "y' = limit(u, 0, 9) - y"),
        "pass 0",
        *("problem.equations", "y' = limit(u, 1e-9, 9) - y"),
    ),
    "starts in a list": (STEP, "an object", f"{SCENARIO}.start", []),
    "three ends": (STEP, "two ends", f"{SCENARIO}.signals.r", ["1", "1", "1"]),
    "a final value of nothing": (STEP, "needs a response", f"{SCENARIO}.response", None, "claims", []),
    "a limit on no figure": (STEP, "no figure", f"{SCENARIO}.require", {"peak": "1"}),
    "a start of no state": (STEP, "not one state", f"{SCENARIO}.start", {"u": "1"}),
    "a signal from inside": (STEP, "no outside signal", f"{SCENARIO}.signals", {"y": "1"}),
    "a response that is no signal": (STEP, "no signal", f"{SCENARIO}.response", "w"),
    "a final value that divides by zero": (STEP, "denominator", f"{SCENARIO}.final", "1/p"),
    "a way of zero": (STEP, "overshoot", f"{SCENARIO}.start", {"y": "1"}, f"{CLAIM}.bounds.overshoot", "1e300"),
    "a run with a way of zero": (ONE_RUN, "rise", f"{SCENARIO}.final", "0", f"{CLAIM}.bounds.rise", "0"),
    "a negative overshoot of a response that stays short": (
        edit(STEP, f"{SCENARIO}.final", "2", f"{CLAIM}.bounds.overshoot", "0"),
        "overshoot",
        *(f"{CLAIM}.bounds.overshoot", "-1"),
    ),
    "no overshoot, past the final value": (
        STEP,
        "overshoot",
        f"{SCENARIO}.final",
        "1/2",
        f"{CLAIM}.bounds.overshoot",
        "0",
    ),
    "an overshoot without a window, which a rise does not need": (
        edit(STEP, f"{CLAIM}.witness.window", "0", f"{CLAIM}.bounds", {"rise": "99"}),
        "overshoot",
        *(f"{CLAIM}.bounds", {"overshoot": "1"}),
    ),
    "a way of zero, which an error does not need": (
        edit(STEP, f"{SCENARIO}.start", {"y": "1"}, f"{CLAIM}.bounds", {"error": "1"}),
        "settling",
        *(f"{CLAIM}.bounds", {"settling": "99"}),
    ),
    "a run that does not reach a limit's end": (AT_THE_END, "max.u", f"{CLAIM}.bounds", {"max.u": "3"}),
    "a free signal beside equations": (STEP, "no outside signal", f"{SCENARIO}.signals.u_load", "0"),
    "a free signal without a controller": (WITHOUT_INPUT, "no outside signal", f"{SCENARIO}.signals.x0_target", "0"),
    "a share for no sample": (ONE_RUN, "not valid", f"{CLAIM}.signals.r", [["0", "1"], ["2", "1"]]),
    "a run above the box": (ONE_RUN, "outside the box", f"{CLAIM}.at", ["1"]),
    "a run below the box": (ONE_RUN, "outside the box", f"{CLAIM}.at", ["-1"]),
    "a run's signals in a list": (ONE_RUN, "those that have a range", f"{CLAIM}.signals", ["r"]),
    "a count and a share in one string": (ONE_RUN, "a count and a share", f"{CLAIM}.signals.r", ["21"]),
    "a negative overshoot": (STEP, "overshoot", f"{CLAIM}.bounds.overshoot", "-1e-9"),
    "bounds in a list": (STEP, "an object", f"{CLAIM}.bounds", []),
    "no parts": (STEP, "zero", f"{CLAIM}.witness.parts", "0"),
    "a degree of zero on a range": (
        edit(STEP, f"{CLAIM}.witness.degree", "0"),
        "degree",
        *("problem.parameters.0.upper", "1"),
    ),
    "an analogue loop with a limit": (ANALOGUE_STEP, "analogue", "controller.equations", "u = limit(r, -9, 9)"),
    "an analogue loop with a dead time": (ANALOGUE_STEP, "analogue", "problem.dead_time", ["1"]),
    "an analogue loop with a dead time that nothing reads": (
        edit(ANALOGUE_STEP, "problem.equations", "y' = r - y"),
        "analogue",
        *("problem.dead_time", ["1"]),
    ),
    "a ranged load through a limit": (LOADED, "passes a limit", f"{SCENARIO}.signals.u_load", ["0", "1"]),
    "a derivative of a step": (KICKED, "jumps", f"{SCENARIO}.signals", {"y_target": "1"}),
    "a run without its signal": (ONE_RUN, "those that have a range", f"{CLAIM}.signals", {}),
    "a share past its range": (ONE_RUN, "not valid", f"{CLAIM}.signals.r", [["2", "1.5"]]),
    "a share that no double holds": (ONE_RUN, "not valid", f"{CLAIM}.signals.r", [["2", "0.9"]]),
    "a signal that ends too soon": (ONE_RUN, "add up", f"{CLAIM}.signals.r", [["1", "1"]]),
    "a rise after the run's end": (ONE_RUN, "rise", f"{CLAIM}.bounds.rise", "1.001"),
    "a run that overflows": (GROWING, "range of doubles", f"{CLAIM}.plan.samples", "1100"),
    "a start that no double holds": (GROWING, "range of doubles", f"{SCENARIO}.start.x0", "1e400"),
    "a start far below zero": (GROWING, "range of doubles", f"{SCENARIO}.start.x0", "-1e400"),
    "a peak that underflows": (
        edit(GROWING, f"{SCENARIO}.start.x0", "1e-400", f"{CLAIM}.bounds", {}),
        "max.y",
        *(f"{CLAIM}.bounds", {"max.y": "1e-390"}),
    ),
    "an exponential that overflows": (STEP, "moves too much", "problem.equations", "y' = u + 4000*y"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_both_checkers_reject_the_fault_itself(name):
    document, words, *changes = FAULTS[name]
    assert accepted(document)
    assert_rejected_for(edit(document, *changes), words)


def test_a_discrete_plant_may_limit_a_load_that_has_a_range():
    discrete = "problem.time", DROP, "problem.equations", "y = last(next)\nnext = limit(u, -9, 9)"
    assert accepted(edit(LOADED, *discrete, "problem.states", ["last(next)"], f"{SCENARIO}.signals.u_load", ["0", "1"]))


def test_a_ranged_signal_of_a_discrete_plant_is_the_one_that_the_controller_reads():
    document = written("y = last(next) + r + u\nnext = 0", "u = -r", **TARGET)
    assert accepted(followed(document, signals={"r": ["-1", "1"]}, bounds={"max.y": "0.1"}))


@pytest.mark.parametrize(
    "changes",
    [
        (f"{SCENARIO}.require", {"rise": "9", "overshoot": "1"}),
        ("problem.scenarios.other", STEP["problem"]["scenarios"]["s"] | {"require": {"overshoot": "1"}}),
    ],
    ids=["another figure", "another scenario"],
)
def test_a_claim_meets_only_its_own_requirement(changes):
    stable = {"rule": "rate_upper", "bound": "0.9", "witness": {"P": [["1"]]}}
    document = edit(STEP, "claims", [stable, *STEP["claims"]], f"{SCENARIO}.require", {"overshoot": "1"})
    assert (code(document), code(edit(document, *changes))) == (CODES["certified"], CODES["inconclusive"])


def test_two_ends_that_differ_only_in_their_denominators_are_a_range():
    ranged = edit(ONE_RUN, "problem.parameters.0.upper", "1", f"{SCENARIO}.start", {"y": ["1/(p + 1)", "1/(p + 2)"]})
    assert [accepted(edit(ranged, f"{CLAIM}.at", at)) for at in (["0", "1"], ["0"])] == [True, False]


def test_a_start_that_underflows_still_counts():
    """The state doubles from 10⁻⁴⁰⁰, so it has no bound."""
    stated = edit(GROWING, f"{SCENARIO}.start.x0", "1e-400")
    claim = every_run(plan(4, 4)) | {"never": [], "bounds": {"max.y": "1"}}
    assert accepted(edit(stated, "claims", [claim], "problem.nominal.0.0", "1/2"))
    assert not accepted(edit(stated, "claims", [claim]))


def test_no_signal_passes_for_the_earlier_value_of_another():
    """The load stays at −1, so y never rises. The other signal is read by nothing."""
    other, swing = "u0_load, 1 back", ["-1", "1"]
    late = plain("-1 1", "0", outputs=["y"], dead_time=["1/2"], signals={other: ""}, **sampled("1/2"))
    run = one_run(plan(4, 0), u0_load="4 -1", **{other: "4 1"}) | {"reached": []}
    document = with_scenario(late, signals={"u0_load": swing, other: swing})
    assert accepted(edit(document, "claims", [run | {"bounds": {"min.y": "-0.5"}}]))
    assert not accepted(edit(document, "claims", [run | {"bounds": {"max.y": "0.5"}}]))


def test_the_second_checker_shows_the_dead_time_and_what_is_unmodelled():
    lines = second.run(content_of(edit(LAG, "problem.dead_time", ["1"], "problem.unmodelled", "s/9")))[1].splitlines()
    assert {'dead_time: ["1"]', 'unmodelled: "s/9"'} <= set(lines)
