"""The checks of corrections.md. Each wrong variant is what the paper prints, or what a reader would take from it."""

# The defaults are SymPy values that no check changes.
# ruff: noqa: B008

from collections.abc import Callable
from typing import Any

from sympy import Matrix, Rational, Symbol, diag, eye, kronecker_product, limit, log, oo, solve, sqrt, symbols, zeros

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

EXAMPLE_MODES = [Matrix([[2, 0, 0], [1, 0, 0]]), Matrix([[0, 3, 0], [0, 0, 0]]), Matrix([[0, 0, 0], [0, 1, 2]])]
N = Symbol("N", positive=True)


def svec_matrix(size: int) -> Matrix:
    """The paper's Q, with svec X = Q vec X."""
    unit = eye(size)
    pairs = [unit[:, i] * unit[j, :] + unit[:, j] * unit[i, :] for i in range(size) for j in range(i, size)]
    return Matrix.vstack(*(pair.reshape(1, size**2) / pair.norm() for pair in pairs))


def kron(a: Matrix, b: Matrix) -> Matrix:
    return Matrix(kronecker_product(a, b))


@check(digits=("-1.75", "-2.64"))
def lqr_gain(digits: tuple[str, str] = ("-2.5853", "-3.5747")) -> bool:
    """The gain stabilises, and one step of policy iteration leaves its printed digits as they are."""
    tenth, k, p = Rational(1, 10), Matrix([[Rational(x) for x in digits]]), symmetric("P", 2)
    a, b = Matrix([[1, tenth], [0, 1]]), Matrix([0, tenth])
    loop = a + b * k
    p = p.subs(solve(list(p - loop.T * p * loop - eye(2) - tenth * k.T * k), list(p.free_symbols)))
    improved = -b.T * p * a / (tenth + form(p, b))
    return p.is_positive_definite and all(abs(x) < Rational(1, 20_000) for x in improved - k)


@check(transposed=True)
def matricization(transposed: bool = False) -> bool:
    """x⁺ = [A₁, A₂](w ⊗ x)."""
    modes, w, x = general_modes(2, 2, 2), general("w", 2), general("x", 2)
    flat = Matrix.hstack(*(mode.T if transposed else mode for mode in modes))
    return equal(flat * kron(w, x), mix(w, modes) * x)


@check(size=2)
def moment_matrix(size: int = 3) -> bool:
    """The printed middle factor of ex:smdyn, between Q₂ and Q₃ᵀ, takes svec Z to svec E(Z)."""
    middle = Matrix([[4, 0, 0, 0, 9, 0, 0, 0, 0], [2] + [0] * 8, [2] + [0] * 8, [1, 0, 0, 0, 1, 2, 0, 2, 4]])
    z, left, right = symmetric("Z", 3), svec_matrix(2), svec_matrix(size)
    image = operator(eye(3), [mode.T for mode in EXAMPLE_MODES], z)
    return middle.cols == right.cols and equal(
        left * middle * right.T * right * z.reshape(9, 1), left * image.reshape(4, 1)
    )


@check(dimension=1)
def norm_factor(dimension: int = 3) -> bool:
    """The trace of matrices of size 3 obeys lem:sopbnd with the input's dimension."""
    matrix = svec_matrix(3) * eye(3).reshape(9, 1)
    return bool(eye(3).trace() <= sqrt(dimension) * matrix.norm())


@check(size=3)
def leverage_size(size: int = 2) -> bool:
    """With n_w = 2 and n_z = 3, a sample's block of the regression acts on matrices of size n_w."""
    m, x = regressor(general_modes(2, 2, 3), general("z", 3)), symmetric("X", size)
    return kron(m, m).cols == size**2 and equal(kron(m, m) * x.reshape(size**2, 1), (m * x * m.T).reshape(4, 1))


@check(sign=-1)
def ordering(sign: int = 1) -> bool:
    """Raising W by I raises E(W; Z) at Z = I, and not at Z = −I."""
    return operator(eye(3), [mode.T for mode in EXAMPLE_MODES], sign * eye(3)).is_positive_semidefinite


@check(claim=lambda chance, delta: chance <= delta)
def probability(claim: Callable[[Any, Any], Any] = lambda chance, delta: chance >= 1 - delta) -> bool:
    """For x⁺ = wx and x = ±1, every log has ζ_W below the bound of lem:moment-sample-complexity."""
    count, delta = 8, Rational(1, 4)
    bound = 1 / (sqrt(count) - sqrt(2 * log(2 / delta)))
    logs = [[1 - 2 * (bits >> i & 1) for i in range(count)] for bits in range(2**count)]
    zetas = [sqrt(sum(Rational(x**4, sum(y**4 for y in z)) ** 2 for x in z)) for z in logs]
    below = sum(zetas.count(zeta) for zeta in set(zetas) if zeta <= bound)
    return bool(claim(Rational(below, len(logs)), delta))


@check(closed=False)
def stage_cost(closed: bool = True) -> bool:
    """The right side of the Lyapunov equation is half the Hessian, in x, of the cost of a step."""
    q, r, k, x = symmetric("Q", 2), symmetric("R", 1), general("K", 1, 2), general("x", 2)
    cost = Matrix([form(q, x) + form(r, k * x)])
    return equal(Matrix(cost.jacobian(x).jacobian(x)) / 2, q + k.T * r * k if closed else diag(q, r))


@check(transposed=True)
def initial_factor(transposed: bool = False) -> bool:
    """tr(U₀ᵀPU₀) = tr(PX₀) for U₀ = C₀, and not for the upper Cholesky factor."""
    c, p = general("C", 2, 2), symmetric("P", 2)
    u = c.T if transposed else c
    return equal((u.T * p * u).trace(), (p * c * c.T).trace())


@check(radius=Symbol("r"))
def mean_radius(radius: Symbol = Symbol("beta")) -> bool:
    """The Schur complement of the block with β_μ is the term Ẽ(C; S) for the ball of that radius, with S = Ψ⁻¹."""
    modes, s = general_modes(2, 2, 2), symmetric("S", 2)
    side = Symbol("beta") * Matrix.vstack(*modes)
    return equal(side.T * kron(eye(2), s) * side, operator(radius**2 * eye(2), modes, s))


@check(spread=-1)
def inverse_spread(spread: int = 1) -> bool:
    """The block [Θ, F; F, Θ/Σ̄] agrees with its Schur complement if Σ̄ > 0."""
    theta, f = 2, 1
    block = Matrix([[theta, f], [f, Rational(theta, spread)]])
    return block.is_positive_semidefinite == (theta - Rational(spread * f**2, theta) >= 0)


@check(radius=sqrt(2 * log(40) / N))
def repeated_trials(radius: Any = sqrt(log(N) / N)) -> bool:
    """A radius with log N under the root stays above the iterated logarithm, and one for fixed N does not."""
    return limit(sqrt(log(log(N)) / (4 * N)) / radius, N, oo) == 0


@check(bound=Rational(1, 4))
def toy_bound(bound: Any = Rational(7, 20)) -> bool:
    """The ball's farthest point has the length 0.35, and the change to the model-free basis has the norm √2 there."""
    modes = [Matrix([[1, 0, 0], [0, 0, 0]]), Matrix([[0, 1, 0], [0, 0, 0]]), Matrix([[0, 0, 0], [0, 1, 1]])]
    change, centre = Matrix.hstack(*(mode.reshape(6, 1) for mode in modes)), Matrix([0, 0, Rational(1, 10)])
    farthest = centre * (1 + Rational(1, 4) / centre.norm())
    return farthest.norm() == bound and (change * farthest).norm() == change.norm(2) * bound == sqrt(2) * bound


@check(start=eye(2))
def bounded_sdp(start: Matrix = diag(1, 0)) -> bool:
    """For a plant that cannot be stabilised, 1 − tr(PX₀) is a diagonal entry of the constraint, and so is ≥ 0."""
    p, mode = symmetric("P", 2), Matrix.hstack(diag(0, 2), zeros(2, 1))
    constraint = eye(3) + mode.T * p * mode - diag(p, 0)
    return equal(constraint[0, 0], 1 - (p * start).trace())


@check(exponent=2)
def sample_constant(exponent: int = 4) -> bool:
    """The limit of Nβ_W², from eq:beta-w-def, has the fourth power of r_w."""
    r, modes, norm, gamma, tau, level = symbols("r n W gamma tau L", positive=True)
    beta = r**2 * sqrt(modes) * norm**2 / (sqrt(N) * gamma - norm**2 * tau) * sqrt(2 * level)
    return equal(limit(N * beta**2, N, oo), 2 * modes * level * r**exponent * norm**4 / gamma**2)


if __name__ == "__main__":
    raise SystemExit(run(globals()))
