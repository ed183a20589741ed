"""What no controller can do, on one plant of the family."""

from fractions import Fraction

from ..errors import require
from ..matrices import ONE, Matrix, adjoint, beside, diagonal, inner, mix, semidefinite, times, transpose, zeros
from ..problem import Problem
from ..syntax import fields, nonnegative, positive
from .base import Claim
from .one_member import along, member, read_P


def open_rise(claim: Claim, problem: Problem, gamma: Fraction) -> tuple[Matrix, Matrix]:
    """P, and E*(P) − γ diag(P, 0) on z = (x, u)."""
    require(not problem.has_dead_time and problem.unmodelled is None, "the plant has no dead time, nothing unmodelled")
    n = problem.n
    m = problem.m
    point, W = member(claim["at"], problem, uses_K=False)
    M = problem.evaluate(tuple(point)).M
    P = read_P(claim, problem, n)
    padded = beside(P, zeros(n, m)) + zeros(m, n + m)
    unit = diagonal([ONE] * (n + m))
    if not problem.continuous:
        return P, mix((1, adjoint(W, M, unit, P)), (-gamma, padded))
    drift = times(P, M[0]) + zeros(m, n + m)
    noise = adjoint([row[1:] for row in W[1:]], M[1:], unit, P)
    return P, mix((1, drift), (1, transpose(drift)), (1, noise), (1 - gamma, padded))


def grows_anyway(claim: Claim, problem: Problem, gamma: Fraction) -> None:
    P, T = open_rise(claim, problem, gamma)
    require(semidefinite(T) and along(P, claim["v"]) > 0, f"the tests of {claim['rule']} hold")


def optimal_cost_lower(claim: Claim, problem: Problem) -> Fraction:
    require(problem.has_cost and not problem.sampled, "there is a cost, and the plant is not sampled")
    bound = nonnegative(fields(claim, "rule bound at P")["bound"], "a cost")
    P, T = open_rise(claim, problem, ONE)
    require(semidefinite(mix((1, problem.H), (1, T))) and bound <= inner(P, problem.X0), "the optimum's tests hold")
    return bound


def not_stabilisable(claim: Claim, problem: Problem) -> Fraction:
    grows_anyway(fields(claim, "rule at P v"), problem, ONE)
    return ONE


def optimal_rate_lower(claim: Claim, problem: Problem) -> Fraction:
    gamma = positive(fields(claim, "rule bound at P v")["bound"], "a rate")
    require(gamma < 1 and not problem.continuous, "the best rate is < 1, and of a discrete plant")
    grows_anyway(claim, problem, gamma)
    return gamma


def optimal_decay_upper(claim: Claim, problem: Problem) -> Fraction:
    decay = positive(fields(claim, "rule bound at P v")["bound"], "a decay")
    require(problem.continuous, "the best decay is that of a continuous plant")
    grows_anyway(claim, problem, 1 - 2 * decay)
    return decay
