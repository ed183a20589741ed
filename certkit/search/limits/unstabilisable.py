"""Witnesses that no controller stabilises the plant, or meets a required rate.

The inequality E*(P) ⪰ diag(P, 0) is singular along whatever the input steers freely, so rounding would break it there.
P is therefore sought as Cᵀ P' C on an exact quotient Cx of the state, where it can hold strictly.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import block, identity
from certkit.checker.kernel import Proof
from certkit.checker.uncertainty.ranks import row_basis
from certkit.numerics import lmi
from certkit.numerics.arrays import BREAKDOWNS, Array, root
from certkit.numerics.packing import unpack
from certkit.numerics.rational import (
    ONE,
    TEN,
    approx,
    decimal,
    exact,
    floats,
    magnitude,
    short_symmetric,
    simple_fractions,
    simplest,
)
from certkit.numerics.stein import SignedMap
from certkit.search.claims import offer
from certkit.search.design.state_feedback.dynamics import Dynamics
from certkit.search.design.state_feedback.lqr import Lqr, rounded_gain
from certkit.search.design.state_feedback.newton import fastest, first_guess
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.limits.policy import POLICY_STATES, closed, greedy
from certkit.search.limits.subspaces import acting_modes, null_rows, on_quotient, section, unreachable
from certkit.search.one_plant.lyapunov import EXACT_STATES, Lyapunov
from certkit.search.one_plant.operator import Operator
from certkit.search.one_plant.rate import negative_direction


def prove_unstabilisable(proof: Proof, operator: Operator, at: dict[str, Any], lqr: Lqr | None) -> bool:
    """`operator` is E* of the member `at`, and `lqr` is the same plant in doubles."""
    return offer_growth(proof, operator, lqr, "not_stabilisable", at=at)


def prove_too_slow(proof: Proof, operator: Operator, lqr: Lqr | None, at: dict[str, Any], required: fmpq) -> bool:
    """Prove that every controller's rate is above the required one, by a bound near the least rate if possible."""
    bounds, base = [], required or TEN**-8
    with suppress(*BREAKDOWNS):
        least = lqr and fastest(lqr.balanced, first_guess(lqr.balanced), enough=approx(base))
        if least and (excess := exact(least.rate) - required) > 0:
            slack = min(excess, abs(1 - required - excess) or excess)
            digits = 4 + magnitude((required + excess) / slack)
            bounds = [decimal(required + x, digits, fmpq.floor) for x in (excess - slack / 100, excess / 2)]
    bounds += [base * (1 + TEN**-power) for power in ((6, 14) if proof.statement.n <= POLICY_STATES else (6,))]
    return any(
        offer_growth(proof, *scaled(operator, lqr, bound), "optimal_rate_lower", bound=bound, at=at)
        for bound in bounds
        if bound > required
    )


def scaled(operator: Operator, lqr: Lqr | None, rate: fmpq) -> tuple[Operator, Lqr | None]:
    """The plant whose loops are stable exactly where this one's are under the rate."""
    operator = Operator(operator.w / rate, operator.modes, operator.size)
    with suppress(*BREAKDOWNS):
        return operator, lqr and Lqr(lqr.dynamics.scaled(approx(rate)), lqr.solver)
    return operator, None


def offer_growth(proof: Proof, operator: Operator, lqr: Lqr | None, rule: str, **parts: Any) -> bool:
    """Offer a rule whose witness says that no controller stabilises the plant with this operator."""
    with suppress(np.linalg.LinAlgError, ArithmeticError):
        for p in _candidates(proof, operator, lqr):
            v = negative_direction(-p)
            if v is not None and offer(proof, rule, **parts, P=p, v=v):
                return True
    return False


def _candidates(proof: Proof, operator: Operator, lqr: Lqr | None) -> Iterator[fmpq_mat]:
    n, semidefinite = proof.statement.n, proof.statement.noise.from_logs
    acting = acting_modes(operator)
    quotient = unreachable(acting, n)
    if quotient.nrows():
        yield from _autonomous(operator, quotient)
    if lqr is None or lqr.fastest.rate < 1 - 1e-6:
        return
    growth = lqr.fastest.p / np.abs(lqr.fastest.p).max()
    yield short_symmetric(growth, 9)
    yield from (simple_fractions(growth, within) for within in (1e-3, 1e-6, 1e-9))
    tried = []
    for c in (identity(n), quotient, *_ranges(lqr.fastest.p, lqr.states)):
        if c.nrows() and c not in tried and (p := _interior(acting, c, lqr, semidefinite)) is not None:
            yield c.transpose() * short_symmetric(p, 14) * c
            for face in _ranges(floats(c).T @ p @ floats(c), lqr.states):
                if (q := _interior(acting, face, lqr, semidefinite)) is not None:
                    yield face.transpose() * short_symmetric(q, 14) * face
        tried.append(c)
    if n <= EXACT_STATES and not semidefinite:
        yield from _by_newton(operator, rounded_gain(lqr.fastest.gain, 17, lqr.gain_units))
    if n <= POLICY_STATES and not semidefinite:
        yield from _without_harmless_poles(operator, acting, n)


def _without_harmless_poles(operator: Operator, acting: list[fmpq_mat], n: int) -> Iterator[fmpq_mat]:
    """Witnesses for the plant less the motions that do not grow in the mean, if the noise keeps those to themselves.

    No witness is strict along a pole on the unit circle, so these have to go exactly.
    """
    width, c = operator.size, identity(n)
    a = acting[0] * section(c, width)
    for factor, power in a.charpoly().factor()[1]:
        with precision(64):
            harmless = all(abs(complex(pole)) < 1 + 1e-14 for pole, _ in factor.complex_roots())
        if harmless:
            c *= reduce(lambda total, x: total * a + identity(n) * x, reversed(factor.coeffs()), a * 0) ** power
    c = row_basis(c)
    if not 0 < (rank := c.nrows()) < n:
        return
    back = block([[section(c, width), null_rows(section(identity(n), width).transpose()).transpose()]])
    small = Operator(operator.w, [c * mode * back for mode in operator.modes], back.ncols())
    lqr = Lqr(Dynamics.of(small.w, small.modes, identity(small.size), identity(rank)), SolverChoice())
    yield from (c.transpose() * p * c for p in _by_newton(small, rounded_gain(lqr.fastest.gain, 17, lqr.gain_units)))


def _by_newton(operator: Operator, gain: fmpq_mat) -> Iterator[fmpq_mat]:
    """Very near the edge: solve E*_K(P) − P = I, and make K the gain that does best against P, in turn.

    Exactly on the edge P grows without end, along a witness that may consist of fractions.
    """
    for _ in range(6):
        if not (solved := Lyapunov(closed(operator, gain)).unit(ONE)):
            return
        yield (p := -solved[0].outward(solved[1]))
        if (size := max(map(abs, p.entries()))) > TEN**20:
            within = max(TEN**-36, TEN**4 / size)
            yield fmpq_mat([[simplest(x - within, x + within) for x in row] for row in (p / size).tolist()])
        gain = greedy(operator(p), gain.ncols())


def _autonomous(operator: Operator, c: fmpq_mat) -> Iterator[fmpq_mat]:
    """If the part that no input moves is unstable, its witness of instability with the sign turned."""
    equation = Lyapunov(on_quotient(operator, c))
    if equation.radius is not None and equation.radius < 0.9:
        return
    forms = []
    if solved := equation.unit(ONE):
        forms = [-solved[0].outward(solved[1])]
    elif equation.n > EXACT_STATES:
        return
    elif (kernel := equation.eigenmatrices(ONE)).ncols():
        edge = equation.frame.outward(equation.frame.square(kernel.transpose().tolist()[0]))
        forms = [edge, -edge]
    elif solved := equation.unit(ONE, needed=True):
        forms = [-solved[0].outward(solved[1])]
    yield from (c.transpose() * form * c for form in forms)


def _ranges(p: Array, units: Array) -> Iterator[fmpq_mat]:
    """Echelon forms of simple fractions for the range of P, at each clear gap in its spectrum."""
    values, vectors = np.linalg.eigh(p / np.outer(units, units))
    order = np.argsort(-np.abs(values))
    sizes = np.abs(values[order]) / np.abs(values).max()
    for rank in [i for i in range(1, len(p)) if sizes[i] < 1e-4 * sizes[i - 1] and sizes[i - 1] > 1e-7][:3]:
        rows = vectors[:, order[:rank]].T
        pivots: list[int] = []
        for j in range(len(p)):
            if np.linalg.matrix_rank(rows[:, [*pivots, j]], tol=1e-4) > len(pivots):
                pivots.append(j)
        if len(pivots) == rank:
            echelon = np.linalg.solve(rows[:, pivots], rows)
            echelon = np.where(np.abs(echelon) < 1e-6, 0, echelon) * units / units[pivots, None]
            yield from (row_basis(simple_fractions(echelon, within)) for within in (1e-4, 1e-7))


def _interior(acting: list[fmpq_mat], c: fmpq_mat, lqr: Lqr, semidefinite: bool) -> Array | None:
    """P' for which the inequality holds with the most slack, across the directions of z that Cᵀ P' C sees at all."""
    plant, rank = lqr.balanced, c.nrows()
    states = block([[c, fmpq_mat(rank, plant.m)]])
    seen = floats(row_basis(block([[states], *([c * mode] for mode in acting)])))
    across = np.linalg.qr((seen / np.concatenate([lqr.states, lqr.inputs])).T)[0]
    quotient = floats(c) / lqr.states
    whitening = np.linalg.inv(root(quotient @ quotient.T)).T
    quotient = whitening @ quotient
    factors = quotient @ plant.factors @ across
    here = quotient @ across[: plant.n]
    growing = np.linalg.eigh(quotient @ (lqr.fastest.p / np.outer(lqr.states, lqr.states)) @ quotient.T)[1][:, -1]
    effect = np.sqrt(np.square(factors).sum(axis=(0, 1)) + np.square(here).sum(axis=0))
    factors, here, one = factors / effect, here / effect, np.eye(rank)

    def blocks(x: Array) -> list[Array]:
        p, slack = unpack(x[:, 1:], rank), lmi.scalar(x[:, 0])
        test = SignedMap(factors, plant.signs).of_stack(p) - here.T @ p @ here
        floor = p - slack * one if semidefinite else one + p
        return [test - slack * np.eye(len(effect)), one - p, floor, lmi.scalar(growing @ p @ growing - 1e-2)]

    x = lmi.minimise(-np.eye(1 + rank * (rank + 1) // 2)[0], blocks)
    return None if x is None else whitening.T @ unpack(x[1:], rank) @ whitening
