"""Testing a witness that is about every member of the family."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..assembly import Change
from ..cells import leaves
from ..errors import Rejected, limit, require
from ..hull import Box
from ..inequalities import Demands, Form, minus, on
from ..kinds.base import MeanError
from ..plant import Model, pairs_of
from ..problem import Problem
from ..rational import choose, constant
from ..step import Flow, Step
from ..syntax import fields, items, positive, whole
from ..tables import Axes

AS_STATED = Change()


def for_all(
    problem: Problem,
    witness: Any,
    ask: Callable[[Step], None],
    change: Change = AS_STATED,
    interval: tuple[Fraction, Fraction] | None = None,
    short: Callable[[Any, Box, int], None] | None = None,
) -> None:
    """`ask` adds the rule's inequalities to a step. `interval` is one more axis, and `short` its older form."""
    box = problem.box + problem.gain_box
    axes = Axes(problem.box + problem.gain_box)
    models = None if problem.noise.has_modes else problem.noise.models(axes)
    trees = [witness] if models is None else items(witness, len(models))
    require(bool(trees), "there is a model")
    for index, tree in enumerate(trees):
        cells = list(leaves(tree, box + ([interval] if interval else [])))
        made = dict[Any, Demands]()
        for leaf, cell in cells:
            require(isinstance(leaf, dict), "a leaf is an object")
            if short and problem.version < 3 and problem.direct and not isinstance(leaf.get("P"), dict):
                short(leaf, cell, len(cells))
                continue
            limit(len(cells), 10_000, "the leaves of a tree")
            flow = read_flow(leaf["flow"]) if "flow" in leaf else ()
            models = models or problem.noise.models(axes)
            model, multipliers = models[index], "U0" in leaf
            unsigned = model.mismatch is not None and "R" not in leaf
            require(problem.version >= 3 or not (multipliers or unsigned), "an older format has no such leaf")
            gains = tuple(cell[len(problem.box) : len(box)]) if multipliers else None
            if (flow, gains, unsigned) not in made:
                model = without_sign(problem, model) if unsigned else model
                if gains is None:
                    step = Step(problem, model, axes, change, flow)
                else:
                    step = with_multipliers(problem, model, axes, change, flow, list(gains))
                require(not (unsigned and step.mean), "without R, the mean of the step is zero")
                require(step.loop.parts == 1 or problem.noise.covers_complex(), "the set covers complex signals")
                ask(step)
                made[flow, gains, unsigned] = step.demands
            unknowns = {name: x for name, x in leaf.items() if name != "flow"}
            made[flow, gains, unsigned].test(unknowns, cell[: len(problem.box)] if multipliers else cell)


def without_sign(problem: Problem, model: Model) -> Model:
    """C takes the place of the covariance."""
    error = model.mismatch
    if not (isinstance(error, MeanError) and problem.all_random):
        raise Rejected("only a plant with modes and no nominal one does without R")
    return model._replace(pairs=pairs_of(error.C, error.modes), mismatch=None)


def with_multipliers(problem: Problem, model: Model, axes: Axes, change: Change, flow: Flow, gains: Box) -> Step:
    """The step under the middle gain and a disturbance, with the multipliers' terms in `next`."""
    is_stated = change == Change(noise_factor=change.noise_factor)
    require(bool(gains) and is_stated, "multipliers are for the tolerance of the loop as it is stated")
    parameters = Axes(problem.box + [((a + b) / 2,) * 2 for a, b in gains])
    parameters.divisors = axes.divisors
    step = Step(problem, model, parameters, change._replace(disturbance="before"), flow)
    branch = step.loop.branches[0]
    is_random = problem.sensor.random or problem.actuator.random
    require(not is_random and step.loop.size == step.loop.n, "multipliers are for a loop with no link")
    y = (step.model.output if problem.reads_outputs else choose(range(problem.n), branch.z.height)) @ branch.z
    require(not y @ branch.d.T, "multipliers are for a loop with no feedthrough")
    groups: dict[tuple[Fraction, ...], list[int]] = {}
    for i in range(problem.m):
        groups.setdefault(tuple((b - a) / 2 for a, b in gains[i * y.height : (i + 1) * y.height]), []).append(i)
    for t, inputs in groups.items():
        names = [f"Y{inputs[0]}_{j}" for j in range(y.height)]
        Y = [term for j, name in enumerate(names) for term in on(step.demands.unknown(name, 1), choose([j], y.height))]
        step.next += on(Y, y)
        for i in inputs:
            U = step.demands.unknown(f"U{i}", 1)
            step.demands.add(U, "a multiplier")
            step.next += minus(on(U, branch.d.take([i])))
            Y = Y + minus(on(U, constant([list(t)], y.height)))
        step.demands.add(Y, "the multipliers' inequality")
    return step


def read_flow(pieces: Any) -> Flow:
    limit(len(items(pieces)), 64, "the pieces of a flow")
    listed = [fields(piece, "length degree") for piece in pieces]
    flow = tuple((positive(piece["length"], "a length"), whole(piece["degree"], 21, "a degree")) for piece in listed)
    require(min((degree for _, degree in flow), default=0) > 0, "a flow has pieces, of degree 1 or more")
    return flow


def stable(step: Step, supply: Form | None = None) -> None:
    step.demands.add(step.P, "P", strict=True)
    step.demand(step.fall() + (supply or []), "the fall of V", strict=True)
