"""Small certificates with scenarios. Their plans are written by hand, and their bounds are nearly the best."""

from fractions import Fraction
from functools import cache

from flint import fmpq

from certkit.checker.core.cells import cells
from certkit.checker.kernel import Proof
from certkit.checker.scenarios.plan import read_plan
from certkit.checker.uncertainty.kinds import read_statement
from tests.checker.builder import sealed, split
from tests.checker.loops import ANALOGUE, OUTPUT, QUARTER, link, loop, pid, sampled
from tests.checker.written import DOUBLING, third_format, written

# Each bound is weaker than what the first checker computes, by this much.
ROOM = Fraction(1, 10**7)
TARGET = {"signals": {"r": ""}}


def scenario(start=None, signals=None, final=None, require=None):
    """Its response is y."""
    stated = {"start": start or {}, "signals": signals or {}, "response": "y", "final": final}
    return {"s": stated | {"band": "5", "require": require or {}}}


def plan(samples=16, window=12, degree=2, parts=2, halvings=1, **more):
    counts = {"degree": degree, "parts": parts, "halvings": halvings, "block": 2, "memory": 3}
    return {key: str(x) for key, x in (counts | {"samples": samples, "window": window} | more).items()}


def every_run(witness):
    return {"rule": "scenario_all", "scenario": "s", "witness": witness}


def one_run(chosen, *at, **signals):
    steps = {name: [step.split() for step in words.split(",")] for name, words in signals.items()}
    return {"rule": "scenario_run", "scenario": "s", "at": list(at), "signals": steps, "plan": chosen}


def tight(document, *claims):
    """With these claims, each on every figure and limit that its plans show."""
    proof = Proof(read_statement(document["problem"]), document.get("controller", document["gain"]))
    known, is_analogue, completed = proof.scenarios["s"], proof.statement.is_analogue, []
    for claim in claims:
        if is_run := "at" in claim:
            point = [(fmpq(*Fraction(x).as_integer_ratio()),) * 2 for x in claim["at"]]
            steps = [(name, claim["signals"][name]) for name in known.family.circuit.shares.values()]
            pattern = tuple((name, tuple((int(n), float(x)) for n, x in pairs)) for name, pairs in steps)
            shown = known.family.shown(point, read_plan(claim["plan"], is_analogue), pattern)
        else:
            leaves = cells(claim["witness"], known.family.box)
            shown = [x for cell, leaf in leaves for x in known.family.shown(cell, read_plan(leaf, is_analogue))]
        bounds = {}
        for figure in known.scenario.figures:
            if all(figure in part.bounds for part in shown):
                sign = -1 if figure.startswith("min.") else 1
                worst = max(sign * Fraction(str(part.bounds[figure])) for part in shown)
                bounds[figure] = str(sign * round(worst + (-ROOM if is_run else ROOM), 9))
        limits = sorted(frozenset.intersection(*(part.limits for part in shown)))
        completed.append(claim | {"bounds": bounds, "reached" if is_run else "never": limits})
    return sealed(document | {"claims": document["claims"] + completed})


def peaks(*names):
    return {f"{end}.{name}": most for name in names for end, most in (("max", "9"), ("min", "-9"))}


def with_scenario(document, *arguments, **more):
    return third_format(document | {"problem": document["problem"] | {"scenarios": scenario(*arguments, **more)}})


@cache
def timed():
    """By what each is there to show."""
    doubling = written(DOUBLING, "u = limit(-3*y/2, -1, 1)", QUARTER)
    frozen = "u = limit(2*(r - y) + last(sum), -1.2, 1.2)\nsum = last(sum) + when_limited(u, 0, (r - y)/2)"
    nested = "u = limit(limit(r - y, -0.3, 0.3) + r, -4, 4)"
    ringing = "y' = v\nv' = 9*(u - y) - 3*v + load"
    stages = "x' = 3*(limit(u, -0.8, 0.8) - x)\ny' = 2*(dead_time(x, 0.3) - y)"
    lag = {"states": ["y"], **sampled("1/2"), **TARGET}
    step = {"signals": {"r": "1"}, "final": "1"}
    return {
        "a ranged start through a limit": tight(
            with_scenario(doubling, {"last(next)": ["0.5", "0.9"]}, final="0", require=peaks("u") | {"overshoot": "1"}),
            every_run(split(0, "1/2", plan(10, 4), plan(10, 4))),
            one_run(plan(10, 0), "1"),
        ),
        "a frozen integral over a box": tight(
            with_scenario(written("y' = (u - y)/p", frozen, box={"p": ("1.9", "2")}, **lag), **step),
            every_run(plan(24, 16)),
            one_run(plan(24, 16), "2"),
        ),
        "a switch that is straddled": tight(
            with_scenario(written("y' = (u - y)/2", frozen, **lag), {"y": ["0", "0.1"]}, **step),
            every_run(plan(24, 16, memory=12)),
        ),
        "a ranged load between samples": tight(
            with_scenario(
                written(ringing, "u = -y/4", states=["y", "v"], signals={"load": ""}, **sampled("1/2")),
                signals={"load": ["-1", "2"]},
                require={"max.y": "0.15", "min.v": "-9"},
            ),
            every_run(plan(8, 8, parts=4)),
            one_run(plan(8, 8, parts=4), load="3 -1, 8 1, 5 -0.5"),
        ),
        "a limit under a ranged signal": tight(
            with_scenario(
                written("y' = p*(u - y)", nested, box={"p": ("1", "1.1")}, actuator=link(1, 1), **lag),
                signals={"r": ["0.9", "1"]},
                final="1",
                require=peaks("u"),
            ),
            every_run(plan(14, 14)),
            one_run(plan(14, 14), "1", r="28 -1"),
        ),
        "a dead time across a sample, with a direct term": tight(
            with_scenario(
                written(
                    "x' = 2*(u - x)\ny = x + u/4",
                    "u = r - y/4",
                    **lag | {"states": ["x"], "box": {"p": ("0.45", "0.55")}, "dead_time": ["p"]},
                ),
                signals={"r": "21/16"},
                final="5/4",
            ),
            every_run(plan(10, 8)),
            one_run(plan(10, 8), "0.55"),
        ),
        "a limit in the plant, and a state that is read late": tight(
            with_scenario(
                written(stages, "u = 3*r/2 - y/2", **lag | {"states": ["x", "y"], "dead_time": ["0.1"]}),
                signals={"r": "0.7"},
                final="0.7",
                require=peaks("x"),
            ),
            every_run(plan(12, 10)),
            one_run(plan(12, 10)),
        ),
        "an analogue pid with its free signals": tight(
            with_scenario(
                loop("-1 1", pid(kp="2", ki="4"), box={"p": (0, 0)}, **ANALOGUE, **OUTPUT),
                signals={"y_target": "-2", "u0_load": ["0", "1/10"]},
                final="-2",
                require=peaks("u0"),
            ),
            every_run(plan(12, 10, step="0.4")),
            one_run(plan(12, 10, step="0.4"), "0", u0_load="22 -1"),
        ),
        "a gain with a tolerance": tight(
            with_scenario(
                loop("1 1", "-1/2", tolerance="1/10", outputs=["y"], sensor=link(1, 1)), {"x0": "1"}, final="0"
            ),
            every_run(split(0, "-1/2", plan(20, 16, 3), plan(20, 16, 3))),
            one_run(plan(20, 0), "-0.6"),
        ),
    }


@cache
def single_terms():
    """In each of these a bound rests on one term that the loops above hide."""
    lag = {"states": ["y"], **sampled("1/2"), **TARGET}
    return {
        "a ranged load in a direct term": tight(
            with_scenario(
                written("x' = u - x\ny = x + r/4", "u = -y/4", **lag | {"states": ["x"]}), signals={"r": ["-1", "2"]}
            ),
            every_run(plan(6, 6)),
        ),
        "a switch whose limit may be reached at either end": tight(
            with_scenario(
                written("y' = u - y", "a = limit(r + y/4, -1, 1)\nu = when_limited(a, 1, a/2)", **lag),
                signals={"r": ["-2", "3"]},
            ),
            every_run(plan(6, 6)),
        ),
        "a ranged load that is as late as the input": tight(
            with_scenario(
                loop("-1 1", "-1/4", dead_time=["0.3"], outputs=["y"], **sampled("1/2")),
                signals={"u0_load": ["-1", "2"]},
            ),
            every_run(plan(6, 6)),
        ),
        "a controller that reads a state late": tight(
            with_scenario(
                written("x' = 2*(u - x)\ny = dead_time(x, 0.3)", "u = r - y/2", **lag | {"states": ["x"]}),
                signals={"r": "1"},
            ),
            every_run(plan(6, 6)),
        ),
    }
