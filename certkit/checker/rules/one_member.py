"""Proving that one member of the family is bad."""

from collections.abc import Callable
from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields
from certkit.checker.core.inequalities import NORM, Form
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.products import Sum
from certkit.checker.core.rationals import identity, inner, matrix, symmetric
from certkit.checker.errors import require
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.model import Model
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change


def member_and_witness(loop: Loop, claim: Any, checklist: Checklist, change: Change = STATED) -> tuple[Step, fmpq_mat]:
    """The step of the member that the claim names, and the claim's P."""
    step = loop.member_step(claim["at"], checklist, change)
    return step, read_witness(loop, claim, step.loop.size, checklist)


def read_witness(loop: Loop, claim: Any, size: int, checklist: Checklist) -> fmpq_mat:
    p = symmetric(claim["P"], size, f"{claim['rule']}.P")
    if loop.statement.noise.from_logs:  # The operator is only a lower bound, and only on P ⪰ 0.
        checklist.semidefinite(p, "P, for a learned model,")
    return p


def holds(step: Step, form: Form, p: fmpq_mat, words: str, checklist: Checklist) -> None:
    """Test that a form of one member is ⪰ 0; or ≻ 0, if an exponential was rounded."""
    checklist.semidefinite(_deferred(form, p), words, step.model.rounding > 0)


def value(form: Form, p: fmpq_mat) -> fmpq_mat:
    """The matrix of a form that depends on no axis."""
    return _deferred(form, p).exact().rational()


def _deferred(form: Form, p: fmpq_mat) -> Sum:
    norm = sum(map(abs, p.entries())) if any(term.name == NORM for term in form.terms) else 0
    return form.deferred({"P": Parametric.of(p), NORM: Parametric.of(norm)})


def stage_cost(step: Step) -> Form:
    return step.loop.expected(Form.constant(step.statement.h), lambda branch: branch.z)


def along(p: fmpq_mat, v: Any) -> fmpq:
    row = matrix([v], 1, p.nrows(), "v")
    return inner(row * p, row)


def grows(loop: Loop, claim: Any, gamma: fmpq | int, checklist: Checklist, change: Change = STATED) -> None:
    """ρ ≥ γ: by a `v` along which P is negative, or without one because P is an eigenmatrix."""
    step, p = member_and_witness(loop, claim, checklist, change)
    if "v" in claim:
        require(along(p, claim["v"]) < 0, f"{claim['rule']}: vᵀPv is not negative")
        holds(step, step.fall(gamma), p, "γP − E*_K(P)", checklist)
    else:
        require(p != p * 0, f"{claim['rule']}: P is zero")
        require(not step.model.rounding and value(step.next, p) == p * gamma, f"{claim['rule']}: E*_K(P) is not γP")


def read_instability(loop: Loop, claim: Any, more: str, optional: str = "") -> list[Any]:
    """The values of `bound` and of the further fields, in a claim that a changed member is unstable."""
    if not loop.statement.noise.has_modes:
        return fields(claim, f"rule witness bound {more}", "claim", optional)[2:]
    require(not loop.statement.noise.from_logs, "no single member speaks for a plant that is learned")
    return fields(claim, f"rule at P bound {more}", "claim", f"v {optional}")[3:]


def prove_unstable(loop: Loop, claim: Any, change: Change, checklist: Checklist) -> None:
    if loop.statement.noise.has_modes:
        grows(loop, claim, 1, checklist, change)
    else:
        all_grow(loop, loop.models, change, 1, claim["witness"], checklist)


def all_grow(
    loop: Loop, models: list[Model], change: Change, gamma: fmpq | int, witnesses: Any, checklist: Checklist
) -> None:
    """ρ ≥ γ for every plant that these models cover, under the stated gain (proofs/measured.md)."""
    require(isinstance(witnesses, list) and len(witnesses) == len(models), "witness: expected one for each model")
    for model, witness in zip(models, witnesses):
        step = Step(loop.controller, model, Setting([], set()), change)
        p, v = fields(witness, "P v", "witness", optional=" ".join(step.system.sizes.keys() - {"P"}))
        require(along(symmetric(p, step.loop.size, "P"), v) < 0, f"{checklist.rule}: vᵀPv is not negative")
        step.demand(step.fall(gamma), "γP − E*_K(P)")
        step.system.prove({name: value for name, value in witness.items() if name != "v"}, [], checklist)


def disturbed_power(
    loop: Loop, claim: Any, disturbance: str, checklist: Checklist
) -> tuple[Step, Callable[[Form], fmpq]]:
    """A step, and the power of its signals under a disturbance that keeps the second moment at X or above."""
    require(not loop.statement.noise.from_logs, "no single member speaks for a plant that is learned")
    _, _, at, rows = fields(claim, "rule bound at X", "claim", optional="signal")
    step = loop.member_step(at, checklist, Change(disturbance=disturbance, port=loop.port_of(claim)))
    x = symmetric(rows, step.loop.width, "X")
    size = step.loop.size
    require(x != x * 0, f"{claim['rule']}: X is zero")
    checklist.semidefinite(x, "X")
    gained = fmpq_mat(size, size)
    for left, name, right in (step.next - step.now).terms:
        assert name == "P"
        gained += right.value * x * left.value.transpose()
    error = inner(step.rounding.value({NORM: Parametric.of(1)}).value / 2, x)
    test = (gained + gained.transpose()) / 2 - identity(size) * error
    checklist.semidefinite(test, "E(X) − X on the states", step.model.rounding > 0)
    return step, lambda form: inner(value(form, test), x)
