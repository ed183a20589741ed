"""Testing a witness that is about one member of the family."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..assembly import Change
from ..errors import require
from ..inequalities import NORM, Form, minus, value
from ..matrices import Matrix, Vector, definite, diagonal, inner, mix, outer, semidefinite
from ..plant import Model
from ..problem import Problem
from ..rational import constant, gathered, scalar
from ..step import Step
from ..syntax import fields, items, matrix, symmetric, vector
from ..tables import Axes
from .base import Claim
from .every_member import AS_STATED


def member(at: Any, problem: Problem, uses_K: bool) -> tuple[Vector, Matrix]:
    """The point of the box that `at` names, and W, the second moment of (1, w)."""
    moved = uses_K and problem.tolerance > 0
    fields(at, "parameters " * bool(problem.names) + "gain " * moved + problem.noise.member_fields)
    parameters = vector(at["parameters"], len(problem.names)) if problem.names else []
    K = matrix(at["gain"], len(problem.gain()), problem.sensor.width) if moved else []
    point = parameters + [x for row in K for x in row]
    require(all(a <= x <= b for x, (a, b) in zip(point, problem.box + problem.gain_box)), "a member is inside the box")
    return point, problem.noise.member(at, problem.evaluate(tuple(parameters)))


def step_of(claim: Claim, problem: Problem, change: Change = AS_STATED) -> Step:
    point, W = member(claim["at"], problem, uses_K=True)
    require(problem.direct or not (problem.all_random and problem.noise.from_logs), "the sign of the noise is learned")
    weight, *edge = W[0]
    mean = [x / weight for x in edge] if weight else edge
    covariance = mix((1, [row[1:] for row in W[1:]]), (-weight, outer(mean, mean)))
    axes = Axes([(x, x) for x in point])
    model = problem.noise.model(axes, constant([mean], problem.k), constant(covariance, problem.k))
    return Step(problem, model._replace(weight=weight), axes, change)


def read_P(claim: Claim, problem: Problem, size: int) -> Matrix:
    P = symmetric(claim["P"], size)
    require(not problem.noise.from_logs or semidefinite(P), "a lower rule for a learned model has P >= 0")
    return P


def along(P: Matrix, v: Any) -> Fraction:
    return inner(P, outer(vector(v, len(P)), vector(v, len(P))))


def holds(step: Step, form: Form, claim: Claim) -> None:
    step.demand(form, f"the test matrix of {claim['rule']}")
    step.demands.test({"P": claim["P"]}, [])


def reaches(claim: Claim, problem: Problem, gamma: Fraction | int, change: Change = AS_STATED) -> None:
    """The member's rate is at least γ."""
    step = step_of(claim, problem, change)
    P = read_P(claim, problem, step.loop.size)
    if "v" in claim:
        require(along(P, claim["v"]) < 0, "v'Pv < 0")
        holds(step, step.fall(gamma), claim)
    else:
        require(any(map(any, P)) and not step.model.rounding, "P is not zero, and the step is exact")
        require(not value(step.fall(gamma), {"P": constant(P, len(P))}), "P is an eigenmatrix")


def failure_fields(claim: Claim, problem: Problem, names: str) -> None:
    """The fields of a claim that a changed loop is unstable."""
    if not problem.noise.has_modes:
        fields(claim, f"rule bound witness {names}")
        return
    require(not problem.noise.from_logs, "a member of a learned model refutes nothing")
    fields(claim, f"rule bound at P {names}", "v")


def fails(claim: Claim, problem: Problem, change: Change) -> None:
    if problem.noise.has_modes:
        reaches(claim, problem, 1, change)
    else:
        each_reaches(claim["witness"], problem, problem.noise.models(Axes([])), 1, change)


def each_reaches(witnesses: Any, problem: Problem, models: list[Model], gamma: Fraction | int, change: Change) -> None:
    """Under the stated controller, every plant of these models has a rate of at least γ."""
    for model, witness in zip(models, items(witnesses, len(models))):
        step = Step(problem, model, Axes([]), change)
        fields(witness, " ".join(["v", *step.demands.sizes]))
        require(along(symmetric(witness["P"], step.loop.size), witness["v"]) < 0, "v'Pv < 0")
        step.demand(step.fall(gamma), "the fall of V")
        step.demands.test({name: witness[name] for name in step.demands.sizes}, [])


def disturbed_power(claim: Claim, problem: Problem, change: Change) -> tuple[Step, Callable[[Form], Fraction]]:
    """A step under which the moment X does not shrink, and the power of a form at X."""
    require(not problem.noise.from_logs, "a member of a learned model refutes nothing")
    step = step_of(fields(claim, "rule bound at X"), problem, change)
    X = symmetric(claim["X"], step.loop.width)
    size = step.loop.size
    require(any(map(any, X)) and semidefinite(X), "X >= 0 and is not zero")

    def power(form: Form) -> Fraction:
        return inner(value(form, {NORM: scalar(1)}).numbers(), X)

    moment = constant(X, len(X))
    terms = step.next + minus(step.now)
    growth = gathered(size, size, [(0, 0, term.right @ moment @ term.left.T) for term in terms])
    T = mix((Fraction(1, 2), (growth + growth.T).numbers()), (-1, diagonal([power(step.rounding)] * size)))
    require(definite(T) if step.model.rounding else semidefinite(T), "the moment X is sustained")
    return step, power
