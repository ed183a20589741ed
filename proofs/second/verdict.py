"""The verdict that the proved bounds give."""

from fractions import Fraction
from typing import Any

from .enclosures import logarithm
from .errors import require
from .matrices import ONE, ZERO
from .problem import Problem
from .quantities import QUANTITIES
from .rules import RULES
from .scenarios.rules import judged

Proved = list[tuple[dict[str, Any], Fraction]]
# The `signal` of claims, where None is a claim without one.
Signals = list[str | None]


def places(quantity: str, signal: str | None, problem: Problem) -> list[tuple[Signals, Signals]]:
    """For each place at which a limit must hold: the claims that can meet it there, and those that can miss it."""
    if quantity in ("gain_up", "gain_down", "phase"):
        return [([name], [name]) for name in problem.required_signals]
    if quantity in ("disk", "sensitivity"):
        inputs: Signals = [None, *problem.inputs]
        others: Signals = [name for name in problem.required_signals if name not in problem.inputs]
        return [(inputs if problem.m == 1 else [None], inputs), *(([name], [name]) for name in others)]
    return [([signal], [signal])]


def verdict(proved: Proved, problem: Problem, first: bool, on_scenarios: list[dict[str, Any]]) -> str:
    def bounds(name: str, signal: str | None = None) -> list[Fraction]:
        found = [x for claim, x in proved if RULES[claim["rule"]].bounds == name and claim.get("signal") == signal]
        if name == ("decay_upper" if problem.analogue else "rate_lower") and bounds("not_stabilisable"):
            found.append(ZERO if problem.analogue else ONE)
        if problem.dt and name == "decay_lower":
            found += [-logarithm(max(x, ONE / 10**300))[1] / (2 * problem.dt) for x in bounds("rate_upper")]
        if problem.dt and name.endswith("decay_upper"):
            found += [-logarithm(x)[0] / (2 * problem.dt) for x in bounds(name.replace("decay_upper", "rate_lower"))]
        return found

    if problem.analogue:
        stable = any(x > 0 for x in bounds("decay_lower"))
        unstable = any(x <= 0 for x in bounds("decay_upper"))
    else:
        stable = any(x < 1 for x in bounds("rate_upper"))
        unstable = any(x >= 1 for x in bounds("rate_lower"))
    if problem.unmodelled:
        stable = bool(bounds("stability_lower"))
        unstable = bool(bounds("stability_upper"))
    require(stable or not any(RULES[claim["rule"]].needs_stability for claim, _ in proved), "stability is proved")
    meets_scenarios, misses_one = judged(on_scenarios, problem)
    if bounds("not_stabilisable") or ((unstable or misses_one) and problem.given):
        return "refuted"

    if problem.dt and (most := problem.required.get("rate")) is not None:
        exponents = [2 * problem.dt * x for claim, x in proved if claim["rule"] == "optimal_decay_upper"]
        if any(x < 100 and (most == 0 or logarithm(most)[1] < -x) for x in exponents):
            return "refuted"

    certified = stable and meets_scenarios and not ("cost" in problem.required and problem.has_additive_noise)
    for number, band in enumerate(problem.bands, 1):
        for at in band.at:
            sign, name = (-1, "loop_gain_max") if band.is_max else (1, "loop_gain_min")
            here = [(claim, x) for claim, x in proved if (claim.get("band"), claim.get("signal")) == (str(number), at)]
            meets = [(claim["rule"], sign * (x - band.decibels) >= 0) for claim, x in here]
            if problem.given and (name + "_member", False) in meets:
                return "refuted"
            certified = certified and (name + "_sweep", True) in meets
    for key, limit in problem.required.items():
        requirement, dot, signal = key.partition(".")
        for name, quantity in QUANTITIES.items():
            if quantity.requirement != requirement or requirement == "loop_gain":
                continue
            good, bad = ("_lower", "_upper")[:: quantity.sign]
            for meeting, missing in places(name, signal if dot else None, problem):
                held = [x for at in meeting for x in bounds(name + good, at)]
                counts = problem.given or (first and stable)
                worst = [x for at in missing for x in bounds(name + bad, at) if counts]
                worst += [] if first else bounds("optimal_" + name + bad)
                if any(quantity.sign * (x - limit) < 0 for x in worst):
                    return "refuted"
                certified = certified and any(quantity.sign * (x - limit) >= 0 for x in held)
    return "certified" if certified else "inconclusive"
