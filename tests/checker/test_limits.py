"""Each stated limit: at it a certificate is read, and one step past it the file is unusable."""

from fractions import Fraction

import pytest

from certkit.checker.core import definite, expressions, parametric
from certkit.checker.core import rationals as exact
from certkit.checker.equations import ratios
from certkit.checker.errors import InputError
from certkit.checker.frequency import characteristic
from certkit.checker.kernel import check
from certkit.checker.scenarios import circuit, course, sets, taylor
from certkit.checker.uncertainty import ranks
from proofs.second.scenarios.course import Course
from tests.checker.both import UNUSABLE, accepted, code, first_code, second_code
from tests.checker.builder import certificate, edit, eye, leaf, split, upper
from tests.checker.genuine import GENUINE, HALF, running
from tests.checker.loops import ANALOGUE, LOOPS, loop, sampled
from tests.checker.swept import SWEPT
from tests.checker.timed import TARGET, every_run, one_run, plan, scenario, with_scenario
from tests.checker.written import WRITTEN, third_format, written

UNIT = {"p": (0, 1)}
TWELVE = dict.fromkeys("abcdefghijkl", (0, 1))
LOOSE = upper("rate_upper", 999)


def chain(depth):
    """Cells that halve towards p = 0."""
    tree = leaf()
    for level in range(depth, 0, -1):
        tree = split(0, f"1/{2**level}", below=tree)
    return tree


def with_divisors(count):
    return certificate("+".join(f"(1/(p+{i + 1}))^0" for i in range(count)), box=UNIT)


LIMITS = {
    "characters of a number": (20_000, lambda size: running(Q="1" * size)),
    "exponent": (2_000, lambda size: running(Q=f"1e{size}")),
    "negative exponent": (2_000, lambda size: running(Q=f"1e-000{size}")),
    "claims": (1_024, lambda size: running(*[HALF] * size)),
    "objections": (99, lambda size: edit(GENUINE["objection"], "data.objections", ["span"] * size)),
    "parameters": (12, lambda size: certificate(0, box={f"p{i}": (0, 1) for i in range(size)})),
    "characters of an expression": (2_000, lambda size: certificate("+" * (size - 1) + "p", box=UNIT)),
    "brackets": (32, lambda size: certificate("(" * size + "p" + ")" * size, box=UNIT)),
    "power": (16, lambda size: certificate(f"1^{size}", box=UNIT)),
    "degree": (16, lambda size: certificate(f"a^8*b^{size - 8}", box=TWELVE)),
    "divisors' powers in a product": (16, lambda size: certificate(f"a^-8*b^-{size - 8}", box=TWELVE)),
    "divisors' powers in a sum": (16, lambda size: certificate(f"a^-8+b^-{size - 8}", box=TWELVE)),
    "bits of a coefficient": (20_000, lambda size: certificate(f"{2**1_200}^16*{2 ** (size - 19_201)}", box=UNIT)),
    "divisors": (100, with_divisors),
    "depth of a tree": (200, lambda size: certificate(0, upper("rate_upper", 0, tree=chain(size)), box=UNIT)),
    "bits of a cell": (10_000, lambda size: certificate("p", LOOSE, box={"p": (0, f"1/{2 ** (size - 1)}")})),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_is_where_the_format_says(name):
    most, make = LIMITS[name]
    assert accepted(make(most))
    assert code(make(most + 1)) == UNUSABLE


def powers(names):
    return "(" + "+".join(f"{x}^{i}" for x in names for i in range(1, 9)) + ")"


def learned_modes(name, count):
    return edit(GENUINE[name], "problem.modes", [[["1"]]] * count)


def swept(document, degrees=()):
    witness = {"degrees": list(degrees), "sweeps": [[{"angle": "0.2"}]]}
    return edit(
        third_format(document), "claims", [{"rule": "rate_sweep", "bound": "1", "edge": "1", "witness": witness}]
    )


def halves(depth, low=Fraction(0), high=Fraction(1)):
    middle = (low + high) / 2
    return split(0, middle, halves(depth - 1, low, middle), halves(depth - 1, middle, high)) if depth else plan(1, 0)


def followed(plant="y' = u - y", witness=None, states=("y",), **more):
    document = with_scenario(
        written(plant, "u = r", states=states, **sampled("1"), **TARGET, **more), signals={"r": "1"}
    )
    return edit(document, "claims", [every_run(witness or plan(1, 0)) | {"never": [], "bounds": {}}])


def cancelled(ratio):
    return written(f"y' = tf({ratio}*0, u)", "u = 0", states=["y"], box=TWELVE, **ANALOGUE)


def late_inputs(count, signal="u"):
    return " + ".join(f"dead_time({signal}, {i + 1}/1000)" for i in range(count))


BAND = {"band": ["0", "0"], "max": "0"}
ALL = "(1+" + "+".join(TWELVE) + ")"
PAST = {
    "a huge exponent": lambda: running(Q="1e" + "9" * 5_000),
    "a huge power": lambda: certificate("2^" + "9" * 1_000, box=UNIT),
    "bytes": lambda: b"{}".ljust(2**29 + 1),
    "brackets in the file": lambda: edit(running(), "problem.title", "[" * 2_000_001),
    "commas in the file": lambda: edit(running(), "problem.title", "," * 24_000_001),
    "states": lambda: edit(running(), "problem.states", ["x"] * 1001),
    "inputs": lambda: edit(running(), "problem.inputs", ["u"] * 1001),
    "modes": lambda: edit(running(), "problem.modes", [[["1", "0"]]] * 2_001),
    "modes for anytime": lambda: learned_modes("anytime plain", 65),
    "modes for hoeffding": lambda: learned_modes("hoeffding plain", 17),
    "expressions": lambda: edit(certificate(0, box=UNIT), "problem.modes", [[["1"]]] * 224),
    "terms": lambda: certificate(powers("abcdef") + "*" + powers("ghijkl"), box=TWELVE),
    "pairs of terms": lambda: certificate("(1+a+b+c)^8*(1+a+b+c)^8", box=TWELVE),
    "nodes": lambda: certificate("a^16+b^16+c^2", LOOSE, box=TWELVE),
    "nodes of a divisor": lambda: certificate("(1/(1+a^16+b^16+c^16))^0", LOOSE, box=TWELVE),
    "degree on an axis": lambda: certificate(
        "1/(p^16+1) 1/(p^16+2); 1/(p^16+3) 1/(p^16+4)", upper("rate_upper", 0, eye(2)), box=UNIT
    ),
    "leaves times nodes": lambda: certificate(ALL, upper("rate_upper", 0, tree=chain(24)), box=TWELVE),
    "a power in a ratio": lambda: followed("y' = tf(1^101, u) - y"),
    "terms of a ratio": lambda: cancelled(f"{powers('abcdef')}*{powers('ghijkl')}"),
    "pairs of terms in a ratio": lambda: cancelled("(1+a+b+c)^8*(1+a+b+c)^8"),
    "bits of a ratio": lambda: cancelled("((2^100)^100)^3"),
    "coefficients of a controller": lambda: third_format(
        loop("-1 1", {"num": ["1"] * 102, "den": ["1"] * 101}, **ANALOGUE)
    ),
    "outside signals": lambda: edit(followed(), "problem.signals", {f"r{i}": "" for i in range(1_001)}),
    "bands": lambda: edit(followed(), "problem.require.loop_gain", [BAND] * 65),
    "signals of a band": lambda: edit(followed(), "problem.require.loop_gain", [BAND | {"at": ["u"] * 1_001}]),
    "dead times of inputs": lambda: third_format(
        loop([["0"] * 101], [["0"]] * 100, dead_time=[str(i + 1) for i in range(100)], **ANALOGUE)
    ),
    "dead times": lambda: followed(f"y' = {late_inputs(100)}"),
    "samples in a dead time": lambda: third_format(loop("-1 1", "0", LOOSE, dead_time=["1000"], **sampled("1"))),
    "variables of a Taylor model": lambda: swept(loop([[ALL, "1"]], "-1", box=TWELVE, dead_time=["a"], **sampled("1"))),
    "halvings of a sample": lambda: swept(loop("-1e40 1", "-1", **sampled("1"))),
    "equations of a characteristic function": lambda: swept(loop([["0"] * 51] * 50, [["0"] * 50])),
    "stretches": lambda: edit(
        swept(loop("0 1", "0")),
        "claims.0",
        {"rule": "phase_sweep", "bound": "0", "turn": "0.1", "signal": "u0"}
        | {"witness": {"degrees": [], "sweeps": [[{}] * 25_001] * 2}},
    ),
    "dead times that vary in a cell": lambda: swept(
        loop(
            "0 1 1 1 1 1", "0; 0; 0; 0; 0", box=dict.fromkeys("abcde", (0, 2)), dead_time=list("abcde"), **sampled("1")
        ),
        ["1"] * 5,
    ),
    "scenarios": lambda: edit(followed(), "problem.scenarios", {f"s{i}": scenario()["s"] for i in range(101)}),
    "entries of a scenario": lambda: edit(followed(), "problem.scenarios.s.start", {f"x{i}": "0" for i in range(101)}),
    "cells of a scenario": lambda: followed(witness=split(0, 1, halves(12), plan(1, 0)), box={"p": (0, 2)}),
    "Bernstein coefficients of a scenario": lambda: followed(
        witness=plan(1, 0, degree=4), box=dict.fromkeys("abcdef", (0, 1))
    ),
    "pieces of a cell": lambda: followed(box={"p": (0, 33)}, dead_time=["p"]),
    "parts in a dead time": lambda: followed(dead_time=["1001"]),
    "dead times in direct terms": lambda: followed(f"x' = -x\ny = x + {late_inputs(5)}", states=["x"]),
    "values in a band": lambda: followed(witness=plan(400_000, 0, parts=16)),
    "samples of a plan": lambda: followed(witness=plan(1, 200_001)),
    "dead times of a controller": lambda: edit(
        written("y' = u", f"u = {late_inputs(100, 'y')}", states=["y"], **ANALOGUE),
        "claims",
        [{"rule": "decay_sweep", "bound": "0", "witness": {}}],
    ),
    "variables of a sample": lambda: followed("y' = dead_time(u, 700) + dead_time(r, 700)", plan(1, 0, parts=1)),
    "terms of a coefficient": lambda: edit(
        followed(witness=plan(1, 0, degree=1), box=TWELVE),
        *("controller.equations", f"u = {powers('abcdef')}*r"),
        *("problem.scenarios.s.signals.r", f"{powers('ghijkl')}/(9 + a)"),
    ),
    "Bernstein coefficients of a divisor": lambda: edit(
        followed(box=dict.fromkeys("abcde", (0, 1))),
        *("problem.scenarios.s.signals.r", "(1/(1 + a^16 + b^16 + c^16 + d^16 + e^16))^0"),
    ),
    "steps of a signal": lambda: edit(
        followed(),
        *("problem.scenarios.s.signals.r", ["0", "1"]),
        *("claims", [one_run(plan(1, 0)) | {"signals": {"r": [""] * 400_001}, "bounds": {}, "reached": []}]),
    ),
    "limits in a claim": lambda: edit(followed(), "claims.0.never", ["u"] * 1_201),
}


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit_a_file_is_unusable(name):
    assert code(PAST[name]()) == UNUSABLE


@pytest.mark.parametrize(
    ("module", "constant", "name"),
    [
        (exact, "MAX_MATRIX_BITS", "rate"),
        (definite, "MAX_ELIMINATION", "rate"),
        (expressions, "MAX_TOTAL_BITS", "corners"),
        (ranks, "MAX_PRODUCTS", "anytime plain"),
        (parametric, "MAX_TERM_PAIRS", "P varies"),
        (ratios, "MAX_TERM_PAIRS", "analogue equations"),
        (ratios, "MAX_TERMS", "analogue equations"),
        (ratios, "MAX_COEFFICIENT_BITS", "analogue equations"),
        (characteristic, "MAX_PRODUCTS", "swept: doubling"),
    ],
)
def test_a_limit_that_takes_long_to_reach_is_applied(module, constant, name, monkeypatch):
    monkeypatch.setattr(module, constant, 0)
    assert first_code((GENUINE | LOOPS | WRITTEN | SWEPT)[name]) == UNUSABLE


@pytest.mark.parametrize(
    ("module", "constant", "most", "words"),
    [
        (circuit, "MAX_VARIABLES", 0, "variables is"),
        (course, "MAX_ENTRIES", 0, "entries"),
        (course, "MAX_GENERATORS", 0, "generators"),
        (sets, "MAX_ENTRIES", -1, "products"),
        (taylor, "MAX_ENTRIES", 0, "a matrix"),
        (taylor, "MAX_ENTRIES", 4, "rows"),
    ],
)
def test_a_limit_on_a_scenario_that_takes_long_to_reach_is_applied(module, constant, most, words, monkeypatch):
    monkeypatch.setattr(module, constant, most)
    with pytest.raises(InputError, match=words):
        check(followed())


def test_the_second_checker_stops_at_more_generators_than_its_rounding_covers(monkeypatch):
    def crowded(self, state):
        self.length += 2**19
        return state

    monkeypatch.setattr(Course, "generated", crowded)
    assert second_code(followed()) == UNUSABLE
