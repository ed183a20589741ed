"""Both checkers read equations alike, and as the oracle does."""

import re
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest
from flint import fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.core.definite import Checklist
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import number, symmetric
from certkit.checker.errors import Rejected
from certkit.checker.kernel import check
from certkit.checker.loop.family import Loop
from certkit.checker.rules import disk_margin, gain_margin, one_member, phase_margin, sensitivity
from certkit.checker.uncertainty.kinds import read_statement
from proofs.second import inequalities, rational, syntax
from proofs.second.polynomials import Terms, gcd
from proofs.second.problem import Problem
from proofs.second.rules import RULES, margins
from proofs.second.rules.one_member import step_of
from tests.checker.both import REJECTED, UNUSABLE, accepted, code, first_code, second_code
from tests.checker.builder import DROP, edit, lower, sealed, upper
from tests.checker.loops import ANALOGUE, QUARTER, link
from tests.checker.test_assembly import NEAR, TIMES, witness
from tests.checker.written import DOUBLING, WRITTEN, random_equations, written
from tests.forgery.wiring import Wired
from tests.seeded import seeded
from tests.studies import studies_except

EXACTLY_A_QUARTER = QUARTER, lower("rate_edge", "1/4")
PORTS = ("u", "y", "w", "aim", "error", "slow")
CASES = list(product(TIMES, enumerate(PORTS)))


def controlled(text, *claims, **more):
    return written(DOUBLING, text, *claims, **more)


def analogue(plant="y' = u", controller="u = -y", **more):
    return written(plant, controller, **{"states": ["y"]} | ANALOGUE | more)


@pytest.mark.parametrize(
    "text",
    [
        "u = -1.5*y",
        "\n  # u = 0\n\tu=-.15E+1*y # twice\n\n",
        "u = -(y +\n y/2.)",
        "u = - -y*-3/2 + 7 + target",
        "u = -2^2*y + 5*2**(-1)*y",
        "u = limit(-1.5*y, -1, 2*pi)",
        "u = tf(-3/2, y) + 0*tf(1/(z - 2), y) + tf(0/(z - 2), y) + tf(1/z - 1/z, y) + last(y) - last(y)",
        "a = limit(y, 0, 1)\nu = when_limited(a, 9*y, -1.5*a)",
    ],
)
def test_each_way_to_write_a_gain_gives_that_gain(text):
    assert accepted(controlled(text, *EXACTLY_A_QUARTER, signals={"target": ""}))
    assert code(controlled(text, upper("rate_upper", "0.249"), signals={"target": ""})) == REJECTED


@pytest.mark.parametrize(
    ("ratio", "order"),
    [
        ("1/s + 2/s", 1),
        ("1/(s + p) + 1/(2*s + 2*p) + 1/(s^2 - p^2)", 2),
        ("1/(s + p) + 1/(s + 1)", 2),
        ("(s - 1)/(s - 1)/s", 2),
        ("s/(s - 1)/s - 1/(s - 1)/s", 2),
        ("1/(s + 1) + none/s", 1),
        ("1/(1 + 1/(1/s^2))", 2),
    ],
)
def test_a_sum_has_the_least_common_denominator_and_a_product_cancels_nothing(ratio, order):
    for count in (order - 1, order, order + 1):
        states = [f"tf#1[{i + 1}]" for i in range(count)]
        document = analogue(f"y = tf({ratio}, u)", states=states, box={"p": (1, 2), "none": (0, 0)})
        assert accepted(document) == (count == order)


REFUSED_LINES = [
    *("u = y(2)", "u = last(y(2))", "u = tf(1/z(2), y)", "u = (y, y)", "u = y\n2 = y", "u = *", "u = 2*dt(y)"),
    "a = limit(y, 0, 1)\nu = when_limited(a(y), y, y)",
    *(
        "",
        "u",
        "u =",
        "u = y +\n y",
        "u = (y",
        "u = y)",
        "u = 2 y",
        "u = 2y",
        "u = y; a = y",
        "u = y\r",
        "u = y # \u202e",
    ),
    *("u = y\nu = y", "y = 1\nu = y", "dt = 1\nu = y", "next = y\nu = y", "u' = y", "u = x", "u = dt*y", "u = s*y"),
    *("u = y*y", "u = 1/y", "u = y^1", "u = 2^0.5*y", "u = y/0", "u = sin(y)", "u = dead_time(y, 1)"),
    *("u = before\nbefore = y", "u = u", "u = last(2*y)", "u = last(x)", "u = last(y, 0)", "u = last(y, 1.5)"),
    *("u = last(y, 201)", "u = last(y, 1, 1)", "u = limit(y, 0)", "u = limit(y, y, 1)", "u = limit(y, 0, y)"),
    *("u = tf(z, y)", "u = tf(1/s, y)", "u = tf(z/(z + s), y)", "u = tf(y/z, y)", "u = tf(1/(z - z), y)"),
    *("u = tf(last(y), y)", "a = y\nu = when_limited(a, y, y)", "u = when_limited(a, y, y)\na = limit(y, 0, 1)"),
]
REFUSED = [
    *map(controlled, REFUSED_LINES),
    controlled("u = tf(1/(s - 1), y)", method="backward", dt="1"),
    controlled("u = tf(0/(p*z + 1), y) - 1.5*y", QUARTER, box={"p": (-1, 1)}),
    controlled("u = x*y", dt="1"),
    written("y = last(next)\nnext = limit(y, 0, 1) + u", "u = y"),
    written("a = limit(u, 0, 1)\ny = last(next)\nnext = when_limited(a, u, u)", "u = y"),
    written("y = last(next)\nnext = limit(u(y), 0, 1)", "u = y"),
    controlled("u = y", signals={"y": ""}),
    controlled("u = y", signals={"a": 1}),
    controlled("u = y", signals=["a"]),
    controlled("u = y", box={"z": (0, 1)}),
    *(controlled("u = y", states=states) for states in (["next"], ["last(y)"], ["last(next)", "y"])),
    *(
        controlled("u = y", **more)
        for more in ({"nominal": [["2", "1"]]}, {"output": [["1", "0"]]}, {"tolerance": "1"})
    ),
    controlled("u = y", transfer={"num": ["1"], "den": ["1", "1"]}),
    edit(controlled("u = y"), "problem.feedback", DROP),
    edit(controlled("u = y"), "controller.law", "u = -Ky"),
    edit(controlled("u = y"), "controller.equations", ["u = y"]),
    # An output of this name would be multiplied by the constant term.
    edit(controlled("u = -1.5", nominal=[["2", "1"]], outputs=["1"]), "problem.equations", DROP),
    *map(analogue, ("y' = last(u)", "y' = limit(2*u, 0, 1)", "y' = a\na = b + u\nb = a/2", "y' = tf(z/z, u)")),
    analogue(controller="a = limit(y, 0, 1)\nu = when_limited(a, y, y)"),
    *(analogue(controller=text) for text in ("u = tf(s/(s + 1), u - y)", "u = last(y)", "u = tf(1/z, y)")),
]


@pytest.mark.parametrize("document", REFUSED)
def test_what_has_no_one_linear_meaning_is_rejected(document):
    """If the second checker could read it, it would seal it, and then accept it."""
    document = sealed({"verdict": "inconclusive", "assumptions": {}} | document)
    assert code(document) == REJECTED
    with pytest.raises(Rejected, match=r"^(?!assumptions|verdict)"):
        check(document)


@pytest.mark.parametrize("in_plant", [False, True])
@pytest.mark.parametrize(
    ("ends", "is_ordered"),
    [
        *((ends, True) for ends in ("1, 1.001", "-p, p", "0.999, p", "1/(p - 3), 0", "0, 1/(p - 3)^2")),
        *((ends, False) for ends in ("1, -1", "1, 1", "1, p", "p, p", "0, 1/(p - 3)", "0, (p - 1.2)*(p - 1.3)")),
    ],
)
def test_a_limit_has_its_low_below_its_high_throughout_the_box(ends, is_ordered, in_plant):
    """With crossed ends no run is free of the limit, so every other claim would be about no run."""

    def stated(ends):
        plant = DOUBLING.replace("+ u", f"+ limit(u, {ends})") if in_plant else DOUBLING
        return plant, "u = -1.5*y" if in_plant else f"u = limit(-1.5*y, {ends})"

    document, (plant, law) = written(*stated("-1, 1"), QUARTER, box={"p": (1, 2)}), stated(ends)
    document["problem"]["equations"], document["controller"]["equations"] = plant, law
    assert code(document) == (0 if is_ordered else REJECTED)


@pytest.mark.parametrize("law", [{"gain": [["-1"]]}, {"controller": {"law": "u = -Kx", "method": None, "K": [["1"]]}}])
@pytest.mark.parametrize(("output", "expected"), [("x + dead_time(u, 1)", 3), ("dead_time(x, 1)", REJECTED)])
def test_a_law_on_the_state_passes_by_no_dead_time_of_an_output(law, output, expected):
    document = edit(analogue("x' = u\ny = x + dead_time(u, 1)", states=["x"]), "controller", DROP)
    del document["problem"]["feedback"]
    document = sealed(document | law)
    document["problem"]["equations"] = f"x' = u\ny = {output}"
    assert code(document) == expected


def test_the_loops_that_the_refused_ones_are_made_from_pass():
    assert accepted(controlled("u = y"))
    assert accepted(analogue())
    assert accepted(analogue(controller="u = tf(1/(s + 1), u - a)\na = y"))
    assert accepted(controlled("u = last(before)\nbefore = y"))
    assert accepted(controlled("u = tf(0/(p*z + 1), y) - 1.5*y", QUARTER, box={"p": (1, 2)}))
    assert accepted(written("y = later\nlater = last(next)\nnext = 2*y + u", "u = -1.5*y", QUARTER))


def test_a_state_that_only_a_reached_limit_reads_still_runs():
    text = "a = limit(y, 0, 1)\nu = when_limited(a, tf(1/(z - 2), 0), -1.5*y)"
    assert accepted(controlled(text, lower("rate_edge", 4, "0 0; 0 1")))


@pytest.mark.parametrize(
    "text",
    [
        "u = y" + " " * 40_000,
        "u = " + "(" * 33 + "y" + ")" * 33,
        "".join(f"a{i} = y\n" for i in range(500)) + "u = y",
        "".join(f"a{i} = last(a{i}, 200)\n" for i in range(6)) + "u = y",
        "u = 2^17*y",
        "u = tf(1/z^101, y)",
        "u = tf(1/(z^60*z^60), y)",
    ],
    ids=len,
)
def test_equations_past_a_limit_are_unusable(text):
    assert code(edit(controlled("u = y"), "controller.equations", text)) == UNUSABLE


@pytest.mark.parametrize("key", ["limits", "pi"])
def test_limits_and_pi_are_assumed_exactly_where_they_occur(key):
    document = WRITTEN["analogue equations"]
    assert code(document | {"assumptions": {k: x for k, x in document["assumptions"].items() if k != key}}) == REJECTED
    assert key not in check(analogue()).assumptions


@pytest.mark.parametrize(
    ("text", "rms", "is_listed"),
    [("u = target - y", 1, True), ("u = 1 - y", 1, True), ("u = limit(-y, -1, 1)", 1, False), ("u = 1 - y", 0, False)],
)
def test_an_rms_says_that_it_leaves_out_what_drives_the_loop(text, rms, is_listed):
    document = controlled(text, signals={"target": ""}, sensor=link(noise_rms=rms))
    assert accepted(document)
    assert ("deviations" in document["assumptions"]) == is_listed


@pytest.mark.parametrize("time", studies_except(TIMES, "sampled"))
def test_the_checkers_agree_on_damaged_text(time):
    rng, codes = Random(time), set()
    for seed in range(40):
        document, place = random_equations(time, seed % 4), rng.choice(["problem", "controller"])
        tokens = re.findall(r"[\w.]+|\s|.", document[place]["equations"])
        tokens[rng.randrange(len(tokens))] = rng.choice([*tokens, *"'#0e", "", "**"])
        damaged = edit(document, f"{place}.equations", "".join(tokens))
        assert first_code(damaged) == second_code(damaged), damaged[place]["equations"]
        codes.add(first_code(damaged))
    assert len(codes) > 1


TERMS = st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.sampled_from([-2, -1, 1, 3]), min_size=1, max_size=3)


@seeded(60)
@given(TERMS, TERMS, TERMS)
def test_the_second_checkers_gcd_is_flints(common, first, second):
    ring = fmpq_mpoly_ctx.get(("x", 3), "lex")
    f, g = (ring.from_dict(common) * ring.from_dict(x) for x in (first, second))

    def terms(polynomial):
        return Terms((tuple(map(int, powers)), Fraction(str(c))) for powers, c in polynomial.to_dict().items())

    found = gcd(terms(f), terms(g))
    assert {powers: c / found[max(found)] for powers, c in found.items()} == terms(f.gcd(g))


def both(document):
    stated = document["controller"]
    return Loop(read_statement(document["problem"]), stated), Problem(document["problem"], stated)


@pytest.mark.parametrize(("time", "port"), CASES)
def test_a_loop_that_is_turned_at_a_port_is_the_oracles(time, port):
    """The oracle's P solves the checkers' equation only if all states, and their order, are the same."""
    (seed, name), at = port, {"parameters": ["5/4", "3/2"]}
    document = random_equations(time, seed)
    wired = Wired(document, {"p": Fraction(5, 4), "q": Fraction(3, 2)}, gain=np.array([[0.8 + 0.6j]]), port=name)
    first, problem = both(document)
    gamma = Fraction(wired.rate + 1000 * NEAR).limit_denominator(10**8)
    P = witness(wired, wired.lyapunov(wired.units, float(gamma)))
    step = first.member_step(at, Checklist(""), phase_margin.rotated(first.port(name), Parametric.of(number("1/4"))))
    found = one_member.value(step.fall(number(str(gamma))), symmetric(P, len(P), "P")).tolist()
    assert np.allclose(np.array(found, dtype=float), np.eye(len(P)), atol=1e-4)
    unknowns = {"P": rational.constant(syntax.matrix(P, len(P), len(P)), len(P)), inequalities.NORM: rational.scalar(0)}
    step = step_of({"at": at}, problem, margins.rotation(problem.port(name), rational.scalar(Fraction(1, 4))))
    found = inequalities.value(step.fall(gamma), unknowns).numbers()
    assert np.allclose(np.array(found, dtype=float), np.eye(len(P)), atol=1e-4)


@pytest.mark.parametrize(("time", "port"), CASES)
def test_both_checkers_form_the_same_terms_at_a_port(time, port, monkeypatch):
    (seed, name), level, asked = port, number("3/2"), []
    first, problem = both(random_equations(time, seed + len(PORTS)))
    monkeypatch.setattr(inequalities.Demands, "test", lambda demands, *_: asked.append(demands))
    claim, goal = [
        ({"rule": "gain_up_lower", "bound": "1", "factor": "3/2"}, gain_margin.goal(first, first.port(name), level)),
        ({"rule": "sensitivity_upper", "bound": "3/2"}, sensitivity.goal(level, first.port(name))),
        ({"rule": "disk_lower", "bound": "3/2"}, disk_margin.goal(level, first.port(name))),
    ][(seed + list(TIMES).index(time)) % 3]
    pieces = [{"length": "1/2", "degree": "1"}] * (time == "sampled")
    RULES[claim["rule"]].test(claim | {"signal": name, "witness": {"flow": pieces} if pieces else {"P": {}}}, problem)
    system = goal.step(first, first.models[0], [(number("1/2"), 1)] * len(pieces)).system
    assert (system.sizes, len(system.divisors)) == (asked[0].sizes, len(asked[0].divisors))
    for ours, (theirs, strict, _) in zip(system.inequalities, asked[0].forms, strict=True):
        assert (ours.strict, ours.form.size) == (strict, theirs[0].left.width)
        assert ours.form.degrees({"P": [1, 0, 2]}, 3) == inequalities.degrees(theirs, {"P": [1, 0, 2]}, 3)
        assert sorted(ours.form.denominator().values()) == sorted(inequalities.denominator(theirs).values())
