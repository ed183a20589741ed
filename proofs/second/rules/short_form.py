"""The short form of three rules in `certkit/1` and `certkit/2`: one constant P on a cell of a direct loop."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from itertools import product
from math import comb, prod
from typing import Any

from ..errors import limit, require
from ..expressions import Polynomial, Quotient, bits, degrees, value_at
from ..hull import Box
from ..matrices import (
    ONE,
    Matrix,
    adjoint,
    beside,
    definite,
    diagonal,
    dot,
    inner,
    mix,
    semidefinite,
    solve,
    times,
    transpose,
    zeros,
)
from ..problem import Problem
from ..syntax import fields, matrix, symmetric


def degrees_of_group(tables: list[list[list[Any]]], axes: int) -> tuple[Counter[Polynomial], list[int]]:
    """A group's D and e. The degree of a product of non-zero polynomials is the sum of their degrees."""
    entries: list[Quotient] = [x for table in tables for row in table for x in row] if axes else []
    D: Counter[Polynomial] = Counter()
    for x in entries:
        D |= x.below
    products = [list(D.elements())] + [[x.above, *(D - x.below).elements()] for x in entries if x.above]
    return D, [max(sum(degrees(f, axes)[axis] for f in factors) for factors in products) for axis in range(axes)]


def scale_and_degree(problem: Problem) -> tuple[list[Polynomial], list[int]]:
    """The factors of q, and the degree on each parameter's axis."""
    axes = len(problem.names)
    groups = (problem.modes, [problem.mean], [problem.covariance])
    (D_modes, e_modes), (D_mean, e_mean), (D_covariance, e_covariance) = (degrees_of_group(g, axes) for g in groups)
    q = list((D_modes + D_modes + D_mean + D_mean + D_covariance).elements())
    held = [any(degrees(f, axes)[axis] for f in q) for axis in range(axes)]
    return q, [
        1 if a + b + c == 1 and not in_q else 2 * a + 2 * b + c
        for a, b, c, in_q in zip(e_modes, e_mean, e_covariance, held)
    ]


def grid(cell: Box, degree: list[int]) -> list[tuple[Fraction, ...]]:
    limit(prod(d + 1 for d in degree), 4_096, "the nodes of a grid")
    limit(max(degree, default=0), 100, "the degree on an axis")
    limit(sum(d * max(map(bits, ends)) for ends, d in zip(cell, degree)), 10_000, "the bits of a grid")
    return list(
        product(*([a + (b - a) * Fraction(i, d or 1) for i in range(d + 1)] for (a, b), d in zip(cell, degree)))
    )


def bernstein(values: list[Matrix], degree: list[int]) -> list[Matrix]:
    """The coefficients of the values on a grid, in the grid's order."""
    table = dict(zip(product(*(range(d + 1) for d in degree)), values))
    for axis, d in enumerate(degree):
        nodes = [Fraction(i, d or 1) for i in range(d + 1)]
        basis = [[comb(d, j) * x**j * (1 - x) ** (d - j) for j in range(d + 1)] for x in nodes]
        inverse = solve(basis, diagonal([ONE] * (d + 1)))
        table = {
            at: mix(*((weight, table[at[:axis] + (i,) + at[axis + 1 :]]) for i, weight in enumerate(inverse[at[axis]])))
            for at in table
        }
    return list(table.values())


def frame(problem: Problem, leaf: dict[str, Any], gain_cell: Box, gamma_P: Matrix) -> tuple[Matrix, Matrix]:
    """L and Y."""
    n, m = problem.n, problem.m
    if not gain_cell:
        return diagonal([ONE] * n) + problem.gain(), gamma_P
    Lambda = matrix(leaf["multipliers"], m, n)
    require(min(map(min, Lambda)) > 0, "multipliers are > 0")
    rows = [gain_cell[i * n : (i + 1) * n] for i in range(m)]
    K = [[(a + b) / 2 for a, b in row] for row in rows]
    t2 = [[((b - a) / 2) ** 2 for a, b in row] for row in rows]
    L = beside(diagonal([ONE] * n), zeros(n, m)) + beside(K, diagonal([ONE] * m))
    on_state = mix((1, gamma_P), (-1, diagonal(list(map(dot, transpose(Lambda), transpose(t2))))))
    on_input = diagonal([ONE / sum(1 / x for x in row) for row in Lambda])
    return L, beside(on_state, zeros(n, m)) + beside(zeros(m, n), on_input)


def short_form(problem: Problem, rule: str, bound: Fraction, leaf: Any, cell: Box, count: int) -> None:
    """Test one of so many leaves."""
    gamma, f, c = {"rate_upper": (bound, ONE, 0), "cost_upper": (ONE, ONE, 1), "noise_margin": (ONE, bound, 0)}[rule]
    n = problem.n
    axes = len(problem.names)
    q, degree = scale_and_degree(problem)
    doubted = not problem.noise.is_known and not problem.all_random
    limit(count * len(grid(problem.box, degree)), 100_000, "leaves times nodes")

    fields(leaf, "P" + " S" * doubted + " multipliers" * bool(problem.gain_box))
    P = symmetric(leaf["P"], n)
    if rule == "cost_upper":
        require(semidefinite(P) and inner(P, problem.X0) <= bound, "cost_upper has P >= 0 and tr(P X0) <= bound")
    else:
        require(definite(P), f"{rule} has P > 0")
    for divisor in problem.divisors:
        own = degrees(divisor, axes)
        signs = [x for [[x]] in bernstein([[[value_at(divisor, p)]] for p in grid(cell[:axes], own)], own)]
        require(min(signs) > 0 or max(signs) < 0, "a divisor keeps its sign on a cell")
    L, Y = frame(problem, leaf, cell[axes:], mix((gamma, P)))
    weight = times(transpose(L), times(problem.H, L)) if c else Y
    values = []
    for point in grid(cell[:axes], degree):
        plant = problem.evaluate(point)
        mean, spread, C = problem.noise.upper(plant)
        A = times(mix(*zip([ONE, *mean], plant.M)), L)
        PA = times(P, A)
        T = mix((1, Y), (-1, times(transpose(A), PA)), (-f, adjoint(spread, plant.M[1:], L, P)), (-c, weight))
        if C is not None:
            S, side = symmetric(leaf["S"], n), mix((-1, PA))
            T = mix((1, T), (-1, adjoint(C, plant.M[1:], L, S)))
            T = beside(T, transpose(side)) + beside(side, mix((1, S), (-1, P)))
        values.append(mix((prod(abs(value_at(factor, point)) for factor in q), T)))
    test = definite if rule == "noise_margin" else semidefinite
    require(all(map(test, bernstein(values, degree))), f"the test matrix of {rule} has its sign")
