"""The two rules about a scenario (docs/format/scenarios.md, "Claims")."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..cells import leaves
from ..errors import limit, require
from ..matrices import ONE, ZERO
from ..problem import Problem
from ..stated_scenarios import sign_of
from ..syntax import fields, items, number, text, vector, whole
from .band import Band
from .circuit import Circuit
from .piece import Plan, pieces, read_plan
from .sample import Sample

# The fields of each, of which the first is its list of limits.
SCENARIO_RULES = {"scenario_all": "never witness", "scenario_run": "reached at signals plan"}


def is_about_a_scenario(claim: dict[str, Any]) -> bool:
    return claim.get("rule") in [*SCENARIO_RULES]


def check_scenario(claim: dict[str, Any], problem: Problem) -> None:
    require(text(claim.get("scenario")) in problem.scenarios, "a claim is about a stated scenario")
    scenario = problem.scenarios[claim["scenario"]]
    is_run = claim["rule"] == "scenario_run"
    circuit = Circuit(problem, scenario)
    fields(claim, "rule scenario bounds " + SCENARIO_RULES[claim["rule"]])
    require(isinstance(claim["bounds"], dict), "the bounds are an object")
    labels = [*map(text, items(claim["reached" if is_run else "never"]))]
    limit(len(labels), 1_200, "a claim's list of limits")
    require(set(claim["bounds"]) <= set(scenario.figures), "a claim bounds figures of its scenario")
    bounds = {figure: number(x) for figure, x in claim["bounds"].items()}
    box = circuit.box + [(ZERO, ONE)] * len(circuit.ranged_starts)
    if is_run:
        point = vector(claim["at"], len(box))
        require(all(a <= x <= b for x, (a, b) in zip(point, box)), "a run's point is in the box")
        found = [(claim["plan"], [(x, x) for x in point])]
    else:
        found = list(islice(leaves(claim["witness"], box), 4_097))
        limit(len(found), 4_096, "the cells of a scenario")
    for plan, cell in [(read_plan(leaf, problem), cell) for leaf, cell in found]:
        shares = read_shares(claim["signals"], circuit, plan) if is_run else {}
        axes = cell[: len(circuit.box)]
        for_all_time = plan.window > 0 and not is_run
        left = {x: b for x, b in bounds.items() if not (for_all_time and circuit.is_kept_by_a_limit(x, b, axes))}
        for piece in pieces(circuit, axes, plan, is_run):
            shown = Band(Sample(piece, cell), left, shares).limits()
            require(set(labels) <= shown, "the band shows what is claimed of each limit")


def read_shares(value: Any, circuit: Circuit, plan: Plan) -> dict[str, list[float]]:
    """The share of each ranged signal at each sample, by its variable."""
    require(isinstance(value, dict) and set(value) == set(circuit.shares.values()), "a run gives each ranged signal")
    shares: dict[str, list[float]] = {}
    for variable, name in circuit.shares.items():
        limit(len(items(value[name])), 400_000, "the steps of a signal")
        steps = [(whole(items(step, 2)[0], 2**63, "a count"), number(step[1])) for step in value[name]]
        require(all(count and abs(x) <= 1 and 2**20 % x.denominator == 0 for count, x in steps), "each step is valid")
        require(sum(count for count, _ in steps) == plan.samples + plan.window, "a signal lasts as long as the plan")
        shares[variable] = [float(x) for count, x in steps for _ in range(count)]
    return shares


def judged(claims: list[dict[str, Any]], problem: Problem) -> tuple[bool, bool]:
    """Whether these claims meet every requirement of the scenarios, and whether they miss one."""
    met, missed = True, False
    for name, scenario in problem.scenarios.items():
        for figure, most in scenario.required.items():
            own = (claim for claim in claims if claim["scenario"] == name and figure in claim["bounds"])
            past = {(x["rule"], sign_of(figure) * (number(x["bounds"][figure]) - most) > 0) for x in own}
            met = met and ("scenario_all", False) in past
            missed = missed or ("scenario_run", True) in past
    return met, missed


def meanings(claim: dict[str, Any]) -> Iterator[str]:
    is_run = claim["rule"] == "scenario_run"
    runs = f"{'some' if is_run else 'every'} run of the scenario {claim['scenario']}"
    for figure, bound in claim["bounds"].items():
        side = "least" if is_run == (sign_of(figure) > 0) else "most"
        yield f"in {runs}, {json.dumps(figure)} is at {side} {bound}"
    for label in claim["reached" if is_run else "never"]:
        yield f"in {runs}, the limit {json.dumps(label)} is {'reached' if is_run else 'never reached'}"
