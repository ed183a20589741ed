"""Proving inequalities for every member of the family: a witness for each model, on each cell of a tree."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.cells import Box, cells
from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, items, positive, whole
from certkit.checker.core.inequalities import System
from certkit.checker.core.parametric import Parametric
from certkit.checker.errors import limit, require
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.model import Model
from certkit.checker.loop.step import Flow, Step
from certkit.checker.loop.tolerance import step_with_multipliers
from certkit.checker.loop.wiring import Change
from certkit.checker.uncertainty.base import MeanError

MAX_LEAVES = 10_000
MAX_PIECES = 64
MAX_FLOW_DEGREE = 20
# What stands for a leaf of an older format, once that has been tested. No document can hold it.
TESTED = object()


class Goal(NamedTuple):
    """What a rule asks of every member. `demands` adds its inequalities to a step of the changed loop.

    `interval` is one more axis of the box, which `change` refers to as `extra_axis`.
    """

    demands: Callable[[Step], None]
    change: Change = STATED
    interval: tuple[fmpq, fmpq] | None = None

    def box(self, loop: Loop) -> Box:
        return [*loop.box, *([self.interval] if self.interval else [])]

    def step(self, loop: Loop, model: Model, flow: Flow = (), gains: Box | None = None, signed: bool = True) -> Step:
        """Multipliers cover the cell of `gains`, if one is given. Unless `signed`, only the noise's size may matter."""
        model = model if signed else without_sign(loop, model)
        if gains is None:
            step = loop.step(model, self.change, flow)
        else:
            step = step_with_multipliers(loop, model, self.change, flow, gains)
        require(signed or not step.mean, "witness: the sign of the noise matters here, so R and S are needed")
        self.demands(step)
        return step


def without_sign(loop: Loop, model: Model) -> Model:
    """For a plant with no nominal mode: the bound on the noise's second moment, as the covariance of a known one."""
    require(isinstance(model.mismatch, MeanError) and not loop.statement.has_nominal, "witness: R is missing")
    assert isinstance(model.mismatch, MeanError)
    return model._replace(covariance=Parametric.of(model.mismatch.size), mismatch=None)


def stability(change: Change, interval: tuple[fmpq, fmpq] | None = None) -> Goal:
    return Goal(Step.demand_stability, change, interval)


def extra_axis(loop: Loop) -> Parametric:
    return Parametric.axis(len(loop.box))


def prove_each(loop: Loop, goals: list[Goal], witnesses: Any, checklist: Checklist) -> None:
    require(isinstance(witnesses, list) and len(witnesses) == len(goals), f"witness: expected a list of {len(goals)}")
    for goal, witness in zip(goals, witnesses):
        prove(loop, goal, witness, checklist)


def prove(loop: Loop, goal: Goal, witness: Any, checklist: Checklist) -> None:
    """The witness is a tree or, where the kind of uncertainty has a list of models, a list with a tree for each."""
    if loop.statement.noise.has_modes:
        _prove_tree(loop, goal, 0, witness, checklist)
        return
    require(
        isinstance(witness, list) and len(witness) == len(loop.models) > 0, "witness: expected a tree for each model"
    )
    for index, tree in enumerate(witness):
        _prove_tree(loop, goal, index, tree, checklist)


def _prove_tree(loop: Loop, goal: Goal, index: int, tree: Any, checklist: Checklist) -> None:
    leaves = list(cells(tree, goal.box(loop)))
    systems = dict[Any, System]()
    for cell, leaf in (pair for pair in leaves if pair[1] is not TESTED):
        require(isinstance(leaf, dict), "witness: expected an object")
        limit(len(leaves), MAX_LEAVES, "the number of leaves in one tree")
        flow = _read_flow(leaf["flow"]) if "flow" in leaf else ()
        model = loop.models[index]
        count = len(loop.statement.box)
        gains = cell[count : len(loop.box)] if "U0" in leaf else None
        signed = "R" in leaf or model.mismatch is None
        if (kind := (flow, None if gains is None else tuple(gains), signed)) not in systems:
            systems[kind] = goal.step(loop, model, flow, gains, signed).system
        unknowns = {name: value for name, value in leaf.items() if name != "flow"}
        systems[kind].prove(unknowns, cell[:count] if gains else cell, checklist)


def _read_flow(pieces: Any) -> Flow:
    listed = [fields(piece, "length degree", "flow") for piece in items(pieces, MAX_PIECES, "flow")]
    flow = tuple((positive(a, "flow.length"), whole(b, MAX_FLOW_DEGREE + 1, "flow.degree")) for a, b in listed)
    require(bool(flow) and all(degree > 0 for _, degree in flow), "flow: it needs a piece, and degrees of at least 1")
    return flow
