"""The algebra of README.md, of the nine rules and of decidability.md."""

# The defaults are SymPy values that no check changes.
# ruff: noqa: B008

from typing import Any

from sympy import Matrix, Poly, Rational, Symbol, diag, eye, sqrt, zeros

from proofs.identities.checks import (
    check,
    equal,
    form,
    general,
    general_modes,
    mix,
    operator,
    regressor,
    run,
    symmetric,
)

P, SIGMA, MU, Z = symmetric("P", 2), symmetric("Sigma", 2), general("mu", 2), general("z", 3)
NOMINAL, MODES = general("M0", 2, 3), general_modes(2, 2, 3)
A, GAMMA, STEPS = general("A", 2, 2), Symbol("gamma", positive=True), 3


def plant(p: Matrix, covariance: Matrix = SIGMA) -> Matrix:
    """E*(P), by (2) of the index."""
    centre = NOMINAL + mix(MU, MODES)
    return centre.T * p * centre + operator(covariance, MODES, p)


def next_value() -> Any:
    """𝔼 x⁺ᵀPx⁺, by replacing each monomial in w with its moment."""
    w, second = general("w", 2), SIGMA + MU * MU.T
    moments = {(0, 0): 1, (1, 0): MU[0], (0, 1): MU[1], (2, 0): second[0, 0], (1, 1): second[0, 1]}
    moments[0, 2] = second[1, 1]
    value = Poly(form(P, (NOMINAL + mix(w, MODES)) * Z), *w)
    return sum(moments[powers] * coefficient for powers, coefficient in value.terms())


def power(p: Matrix, t: int) -> Matrix:
    return (A**t).T * p * A**t


@check(covariance=SIGMA + MU * MU.T)
def expectation(covariance: Matrix = SIGMA) -> bool:
    """zᵀE*(P)z is the expectation of x⁺ᵀPx⁺."""
    return equal(form(plant(P, covariance), Z), next_value())


@check(corner=0)
def moment_of_one_and_w(corner: int = 1) -> bool:
    """E* is the operator of the second moment of (1, w)."""
    moment = Matrix([[Matrix([corner]), MU.T], [MU, SIGMA + MU * MU.T]])
    return equal(operator(moment, [NOMINAL, *MODES], P), plant(P))


@check(weight=diag(*SIGMA.diagonal()))
def trace_form(weight: Matrix = SIGMA) -> bool:
    """zᵀẼ(V; P)z = tr(V M(z)ᵀPM(z)), on which the order 'below' rests."""
    m = regressor(MODES, Z)
    return equal(form(operator(SIGMA, MODES, P), Z), (weight * m.T * P * m).trace())


@check(shift=0)
def rate_telescope(shift: int = 1) -> bool:
    """rate_upper, rate_lower, rate_growth: γˢP − Eˢ(P) is a positive combination of the Eᵗ(γP − E(P))."""
    gap = GAMMA * P - power(P, 1)
    total = mix([GAMMA ** (STEPS - t - shift) for t in range(STEPS)], [power(gap, t) for t in range(STEPS)])
    return equal(GAMMA**STEPS * P - power(P, STEPS), total)


@check(last=STEPS - 1)
def cost_telescope(last: int = STEPS) -> bool:
    """cost_upper, cost_lower: the cost of T steps is v₀ − v_T, less the sum of the test matrix along the way."""
    h, x = symmetric("H", 2), general("x", 2)
    states, test = [A**t * x for t in range(STEPS + 1)], P - power(P, 1) - h
    cost, spare = (sum(form(weight, state) for state in states[:-1]) for weight in (h, test))
    return equal(cost, form(P, x) - form(P, states[last]) - spare)


@check(corner=1)
def any_input(corner: int = 0) -> bool:
    """optimal_cost_lower, not_stabilisable: the test's form is the stage cost plus the mean change of xᵀPx."""
    h = symmetric("H", 3)
    return equal(form(h + plant(P) - diag(P, corner), Z), form(h, Z) + next_value() - form(P, Z[:2, :]))


@check(sign=-1)
def scaled_covariance(sign: int = 1) -> bool:
    """noise_margin, all-random form: fẼ(W) exceeds the scaled operator by Ẽ((f − 1)μμᵀ + (f − φ)Σ)."""
    f, phi, centre = Symbol("f"), Symbol("phi"), mix(MU, MODES)
    scaled = centre.T * P * centre + operator(phi * SIGMA, MODES, P)
    excess = (f - sign) * MU * MU.T + (f - phi) * SIGMA
    return equal(f * operator(SIGMA + MU * MU.T, MODES, P) - scaled, operator(excess, MODES, P))


@check(pole=Rational(1, 2))
def edge_is_singular(pole: Any = 1) -> bool:
    """rate_edge: with a pole at 1, E(P) = P has a solution that is not zero."""
    a = Matrix([[pole, A[0, 1]], [0, A[1, 1]]])
    gap = P - a.T * P * a
    unknowns = [P[0, 0], P[0, 1], P[1, 1]]
    return equal(Matrix([gap[0, 0], gap[0, 1], gap[1, 1]]).jacobian(unknowns).det(), 0)


@check(corner=2)
def no_rational_growth(corner: Any = Rational(1, 2)) -> bool:
    """decidability: the example has poles on both sides of the circle, and the stable eigenvector is irrational."""
    pole = (1 - sqrt(1 + 4 * corner)) / 2
    a, v = Matrix([[1, corner], [1, 0]]), Matrix([pole, 1])
    return equal(a * v - pole * v, zeros(2, 1)) and bool(pole**2 < 1 < (1 - pole) ** 2) and not pole.is_rational


@check(share=2)
def rate_from_solution(share: int = 1) -> bool:
    """decidability: if E(P) = P − I and γ = 1 − 1/tr P, then γP − E(P) is the adjugate of P over its trace."""
    gamma = 1 - share / P.trace()
    return equal(gamma * P - (P - eye(2)), Matrix(P.adjugate()) / P.trace())


if __name__ == "__main__":
    raise SystemExit(run(globals()))
