"""On random loops of every kind, both checkers assemble the loop that the oracle simulates.

The oracle solves for each witness, a little on the true side of its own figure and a little on the false side. Both
checkers must accept the one and reject the other, which pins the loop's second moments and the order of its states.
"""

import math
from fractions import Fraction
from itertools import cycle, islice, product
from random import Random

import control
import numpy as np
import pytest
from scipy import linalg

from certkit.checker.core.definite import Checklist
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import number, symmetric
from certkit.checker.loop.family import Loop
from certkit.checker.rules import disk_margin, gain_margin, one_member, phase_margin, rate, rms, sensitivity
from certkit.checker.uncertainty.kinds import read_statement
from proofs.second import inequalities, rational, syntax
from proofs.second.problem import Problem
from proofs.second.rules import RULES, margins
from proofs.second.rules.one_member import step_of
from tests.checker.both import REJECTED, accepted, code
from tests.checker.builder import edit, known, lower, upper
from tests.checker.loops import ANALOGUE, link, loop, pid, sampled
from tests.forgery.wiring import Wired, floats
from tests.studies import study

TIMES = {"discrete": {"dt": "1/2"}, "sampled": sampled("1/2"), "analogue": ANALOGUE}
FORMS = ("gain", "K", "A", "num", "pid")
CASES = list(product(TIMES, FORMS, range(3)))
NEAR = 1e-4


def random_loop(time, form, seed, varying=False):
    """Small gains keep most of them stable. With `varying`, some entries are expressions in p and q."""
    rng = Random(f"{time} {form} {seed}")

    def entry(size, shift=0):
        word = str(Fraction(rng.randint(-size, size) or 1, 20) + shift)
        return word + rng.choice(["", "", "+p/9", "+1/(q+9)", "+q/p/9"]) * varying

    def table(height, width, size=8):
        return [[entry(size) for _ in range(width)] for _ in range(height)]

    def channel(width, is_random):
        loss = rng.choice([None, "1/5"]) if is_random else None
        side = link(
            width, rng.choice([0, 0, 1]), loss, loss and rng.choice(["hold", "zero"]), loss and rng.choice([None, "3"])
        )
        side["gain_variance"][0], side["noise_rms"][-1] = (
            rng.choice(["0", "1/3"][: 1 + is_random]),
            rng.choice(["0", "1/2"]),
        )
        return side

    single, shift = form in ("num", "pid"), 0 if time == "discrete" else -1
    n, m, k = rng.choice([1, 2]), 1 if single else rng.choice([1, 1, 2]), rng.choice([0, 1, 2])
    p = n if form == "gain" else 1 if single else rng.choice([1, 2])
    nominal = [[entry(8, shift * (i == j)) for j in range(n + m)] for i in range(n)]
    feedthrough, more = rng.random() < 0.5, dict(TIMES[time])
    if form != "gain":
        output = [row + (table(1, m)[0] if feedthrough else ["0"] * m) for row in table(p, n, 20)]
        more |= {"outputs": [f"y{i}" for i in range(p)], "feedback": "outputs", "output": output}
    if time != "analogue":
        more |= {side: channel(width, True) for side, width in (("sensor", p), ("actuator", m))}
        if feedthrough and form != "gain" and more["sensor"]["delay"] == more["actuator"]["delay"] == "0":
            more |= {side: channel(width, False) for side, width in (("sensor", p), ("actuator", m))}
    method = None if time == "analogue" else rng.choice(["forward", "tustin", "backward"])
    in_z = time != "analogue" and rng.random() < 0.3
    pole, system = 0 if in_z else 1, {"method": None if in_z else method, "law": rng.choice(["u = Ky", "u = -Ky"])}
    derivative = rng.choice([{}, {"kd": entry(3), "tf": "2/3"}, *[{"kd": entry(3)}] * 2 * (method == "backward")])
    controller = {
        "gain": [[str(Fraction(rng.randint(-8, 8), 20)) for _ in range(n)] for _ in range(m)],
        "K": {"K": table(m, p)},
        "A": system | {"A": [[entry(8, -pole)]], "B": table(1, p), "C": table(m, 1), "D": table(m, p)},
        "num": system | {"num": table(1, rng.choice([1, 3]))[0], "den": ["2", entry(8, 3 * pole), entry(8, pole)]},
        "pid": pid(method, kp=entry(8), ki=rng.choice([None, entry(2)]), **derivative),
    }[form]
    settings = {"box": {"p": (-2, -1), "q": (1, 2)}} if varying else {}
    if single and not k and seed % 2:
        transfer = {"num": table(1, n + feedthrough)[0], "den": ["-3", *(entry(8, 4 * shift) for _ in range(n))]}
        more = {key: x for key, x in more.items() if key != "output"} | {"transfer": transfer, "cost": None}
        return edit(loop(nominal, controller, **settings, **more), "problem.nominal", None)
    covariance = [row[:k] for row in [["1/2", "1/5"], ["1/5", "1/3"]][:k]]
    noise = known(covariance, " ".join(["1/4"] * k) if time == "discrete" else None)
    additive = [[str(rng.randint(-2, 2)) for _ in range(n)] for _ in range(k)] if k and seed % 3 else None
    modes = [table(n, n + m, 6) for _ in range(k)]
    return loop(nominal, controller, modes=modes, noise=noise, additive=additive, **settings, **more)


def witness(wired, row):
    """A row of moments as P: a block for each state of the chain, and within it the real and imaginary parts."""
    blocks = row.reshape(-1, wired.order, wired.order)
    if np.iscomplexobj(row):
        blocks = [np.block([[H.real, H.imag], [-H.imag, H.real]]) for H in blocks]
    P = linalg.block_diag(*blocks)
    return [[f"{x:.12e}" for x in line] for line in (P + P.T) / 2]


def negative_direction(P):
    return " ".join(f"{x:.9e}" for x in np.linalg.eigh(floats(P, len(P), -1))[1][:, 0])


def rate_claims(wired, gamma):
    """That the rate is at most γ, and that it is at least γ, with the one P that serves whichever is true."""
    P = witness(wired, wired.lyapunov(wired.units, gamma))
    name, bound = ("decay", (1 - gamma) / 2) if wired.analogue else ("rate", gamma)
    above, below = ("lower", "upper") if wired.analogue else ("upper", "lower")
    return upper(f"{name}_{above}", f"{bound:.12e}", P), lower(
        f"{name}_{below}", f"{bound:.12e}", P, negative_direction(P)
    )


def assert_only_the_first_passes(document, true, false, *before):
    assert accepted(edit(document, "claims", [*before, true]))
    assert code(edit(document, "claims", [*before, false])) == REJECTED


@pytest.mark.parametrize(("time", "form", "seed"), [study(*case) if case[2] else case for case in CASES])
def test_the_rate_the_cost_and_the_rms_are_the_oracles(time, form, seed):
    document = random_loop(time, form, seed)
    wired = Wired(document)
    stable, too_high = rate_claims(wired, wired.rate + NEAR)
    assert_only_the_first_passes(document, stable, too_high)
    assert_only_the_first_passes(
        document, *reversed(rate_claims(wired, wired.rate - NEAR * (wired.analogue or wired.rate)))
    )
    if wired.rate < 0.99 and document["problem"]["cost"]:
        row = wired.lyapunov(wired.stage + 1e-8 * wired.units)
        claims = (
            upper("cost_upper", f"{row @ wired.start * (1 + x):.12e}", witness(wired, row)) for x in (NEAR, -NEAR)
        )
        assert_only_the_first_passes(document, *claims)
    if (
        wired.rate < 0.99
        and Problem(document["problem"], document.get("controller", document["gain"])).has_additive_noise
    ):
        wired, signal = Wired(document, additive=True), [*document["problem"].get("outputs", ["x0"]), "u0"][-(seed % 2)]
        weight = wired.squared(signal) + 1e-8 * wired.units
        level = weight @ wired.stationary
        weight[wired.ones] -= level
        row = np.linalg.lstsq(np.eye(len(weight)) - wired.step.T, weight, rcond=1e-11)[0]
        row[wired.ones] += 100
        bounds = (math.sqrt(level * (1 + NEAR) + 1e-8), math.sqrt(max(0, level * (1 - NEAR) - 1e-6)))
        claims = (upper("rms_upper", f"{x:.12e}", witness(wired, row)) | {"signal": signal} for x in bounds)
        assert_only_the_first_passes(document, *claims, stable)


def test_most_random_loops_are_stable_and_all_kinds_occur():
    documents = [random_loop(*case) for case in CASES]
    assert sum(Wired(document).rate < 0.99 for document in documents) > 0.75 * len(CASES)
    for words in (
        "'transfer'",
        "'hold'",
        "'zero'",
        "'burst': '3'",
        "'tustin'",
        "'backward'",
        "'forward'",
        "'tf': '2/3'",
    ):
        assert any(words in str(document) for document in documents)


@pytest.mark.parametrize(("time", "form"), list(product(TIMES, FORMS)))
def test_a_changed_loop_has_the_oracles_rate(time, form):
    """With a complex gain on the last input, and in a digital loop a further delay."""
    document = random_loop(time, form, 4)
    stated, m, delay = (
        document.get("controller", document["gain"]),
        len(document["problem"]["inputs"]),
        int(time != "analogue"),
    )
    wired = Wired(document, gain=np.diag([1] * (m - 1) + [0.8 + 0.6j]), delay=delay * (form == "K"))
    first, problem = Loop(read_statement(document["problem"]), stated), Problem(document["problem"], stated)
    ours = phase_margin.rotated(first.port(first.statement.inputs[-1]), Parametric.of(number("1/4")))._replace(
        delay=delay * (form == "K")
    )
    theirs = margins.rotation(problem.port(problem.inputs[-1]), rational.scalar(Fraction(1, 4)))._replace(
        delay=ours.delay
    )
    gamma = Fraction(wired.rate + NEAR).limit_denominator(10**8)
    P = witness(wired, wired.lyapunov(wired.units, float(gamma)))
    step = first.member_step({}, Checklist(""), ours)
    found = one_member.value(step.fall(number(str(gamma))), symmetric(P, len(P), "P")).tolist()
    assert np.allclose(np.array(found, dtype=float), np.eye(len(P)), atol=1e-5)
    unknowns = {"P": rational.constant(syntax.matrix(P, len(P), len(P)), len(P)), inequalities.NORM: rational.scalar(0)}
    found = inequalities.value(step_of({"at": {}}, problem, theirs).fall(gamma), unknowns).numbers()
    assert np.allclose(np.array(found, dtype=float), np.eye(len(P)), atol=1e-5)


@pytest.mark.parametrize(("time", "form"), list(product(TIMES, ("K", "A", "num", "pid"))))
def test_the_oracle_agrees_with_python_control_where_nothing_is_random(time, form):
    document = random_loop(time, form, 6)
    problem = {key: x for key, x in document["problem"].items() if key not in ("sensor", "actuator")}
    wired = Wired(document | {"problem": problem | {"modes": [], "noise": known([]), "additive": None}})
    n, dt = wired.n, 0 if wired.analogue else 0.5
    matrices = [*np.hsplit(floats(problem["nominal"], n, -1), [n]), *np.hsplit(wired.output, [n])]
    plant = control.ss(*matrices).sample(dt) if time == "sampled" else control.ss(*matrices, dt)
    poles = control.feedback(plant, control.ss(*wired.controller, dt), sign=1).poles()
    assert wired.rate == pytest.approx(1 + 2 * max(poles.real) if wired.analogue else max(abs(poles)) ** 2)


def goals(first, time):
    """Each claim without its witness, with what the first checker asks of it."""
    one, level = number("1"), number("3/2")
    yield (
        {"rule": "decay_lower" if time == "analogue" else "rate_upper", "bound": "0" if time == "analogue" else "1"},
        [rate.goal(first, one)],
    )
    yield (
        {"rule": "gain_up_lower", "bound": "1", "factor": "3/2", "signal": "u0"},
        [gain_margin.goal(first, first.port("u0"), level)],
    )
    yield {"rule": "sensitivity_upper", "bound": "3/2"}, [sensitivity.goal(level)]
    yield {"rule": "disk_lower", "bound": "3/2"}, [disk_margin.goal(level)]
    yield (
        {"rule": "phase_lower", "bound": "1", "turn": "1", "signal": "u0"},
        [phase_margin.goal(first, first.port("u0"), one)],
    )
    yield {"rule": "rms_upper", "bound": "3/2", "signal": "u0"}, [rms.goal("u0", level)]


@pytest.mark.parametrize(("time", "form"), list(product(TIMES, FORMS)))
def test_both_checkers_test_the_same_polynomials_at_the_same_degrees(time, form, monkeypatch):
    """Otherwise one of them could reject a witness that the other accepts."""
    document, asked = random_loop(time, form, 5, varying=True), []
    stated = document.get("controller", document["gain"])
    first, problem = Loop(read_statement(document["problem"]), stated), Problem(document["problem"], stated)
    monkeypatch.setattr(inequalities.Demands, "test", lambda demands, *_: asked.append(demands))
    pieces = [{"length": "1/2", "degree": "2"}] * (time == "sampled")
    start = list(product(TIMES, FORMS)).index((time, form))
    for claim, found in islice(cycle(goals(first, time)), start, start + 2):
        leaf, asked[:] = {"flow": pieces} if pieces else {"P": {}}, []
        RULES[claim["rule"]].test(claim | {"witness": leaf}, problem)
        system = found[0].step(first, first.models[0], [(number("1/2"), 2)] * len(pieces)).system
        assert (system.sizes, len(system.divisors)) == (asked[0].sizes, len(asked[0].divisors))
        for ours, (theirs, strict, _) in zip(system.inequalities, asked[0].forms, strict=True):
            assert ours.strict == strict
            assert ours.form.degrees({"P": [1, 0, 2]}, 3) == inequalities.degrees(theirs, {"P": [1, 0, 2]}, 3)
            assert sorted(ours.form.denominator().values()) == sorted(inequalities.denominator(theirs).values())
