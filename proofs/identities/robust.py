"""The algebra of uncertain_mean.md, gain_tolerance.md, bounded_noise.md and learned_floor.md."""

# The defaults are SymPy values that no check changes.
# ruff: noqa: B008

from itertools import combinations, product

from sympy import Matrix, Symbol, diag, eye, symbols

from proofs.identities.checks import check, equal, form, general, general_modes, mix, operator, run, symmetric

P, W, C = symmetric("P", 2), symmetric("W", 2), symmetric("C", 2)
ESTIMATE, E, MODES = general("mu", 2), general("e", 2), general_modes(2, 2, 2)


@check(sign=1)
def uncertain_mean(sign: int = -1) -> bool:
    """Y − E*(P) is a congruence of the block test, plus two operators of differences."""
    y, s, spread, sigma = (symmetric(name, 2) for name in ("Y", "S", "Sbar", "Sigma"))
    centre, delta = general("A", 2, 2), mix(E, MODES)
    top, side = y - centre.T * P * centre - operator(spread, MODES, P) - operator(C, MODES, s), sign * P * centre
    test, through = Matrix([[top, side.T], [side, s - P]]), Matrix.vstack(eye(2), delta)
    true = (centre + delta).T * P * (centre + delta) + operator(sigma, MODES, P)
    rest = operator(C - E * E.T, MODES, s) + operator(spread - sigma, MODES, P)
    return equal(y - true, through.T * test * through + rest)


@check(kept=0)
def covariance_bound(kept: int = 1) -> bool:
    """Σ̄ − Σ is the gap in the second moment, plus a square, plus a multiple of C − eeᵀ."""
    t, ceiling, mu = Symbol("t"), symmetric("Wbar", 2), ESTIMATE + E
    spread, root = ceiling - (1 - kept * t) * ESTIMATE * ESTIMATE.T + (1 / t - 1) * C, t * ESTIMATE + E
    return equal(spread - (W - mu * mu.T), ceiling - W + root * root.T / t + (1 / t - 1) * (C - E * E.T))


@check(paid=0)
def floor(paid: int = 1) -> bool:
    """The moment of (1, w) exceeds the floor by a square and two differences."""
    tau, low, mu = Symbol("tau"), symmetric("Wlow", 2), ESTIMATE + E
    true = Matrix([[eye(1), mu.T], [mu, W]])
    below = Matrix([[Matrix([1 - paid * tau]), ESTIMATE.T], [ESTIMATE, low - C / tau]])
    root = Matrix([tau, *E])
    return equal(true - below, root * root.T / tau + diag(0, C - E * E.T) / tau + diag(0, W - low))


@check(p=eye(2))
def floor_needs_a_sign(p: Matrix = diag(1, -1)) -> bool:
    """A floor of −1 has the eigenvalue 4, with an indefinite eigenvector."""
    return equal(operator(-eye(1), [Matrix([[0, 2], [2, 0]])], p), 4 * p)


@check(exponent=1)
def gain_row(exponent: int = -1) -> bool:
    """s Σ Λⱼyⱼ² − (Σ yⱼ)² is a sum of squares, for s = Σ 1/Λⱼ and yⱼ = Δⱼxⱼ."""
    weights, y = symbols("L:3"), symbols("y:3")
    gap = sum(w**exponent for w in weights) * sum(w * x**2 for w, x in zip(weights, y)) - sum(y) ** 2
    pairs = combinations(zip(weights, y), 2)
    return equal(gap, sum((v * a - w * b) ** 2 / (v * w) for (v, a), (w, b) in pairs))


@check(sign=-1)
def gain_lift(sign: int = 1) -> bool:
    """[I, 0; K, I] [I; Δ] = [I; K + Δ]."""
    k, delta = general("K", 1, 2), general("D", 1, 2)
    through = Matrix.vstack(eye(2, 3), Matrix.hstack(k, sign * eye(1)))
    return equal(through * Matrix.vstack(eye(2), delta), Matrix.vstack(eye(2), k + delta))


@check(swapped=True)
def two_points(swapped: bool = False) -> bool:
    """The two-point noise has mean 0 and variance ab, and both its points have |w|² = |μ|² + ab."""
    a, b, across = symbols("a b q")
    mu, points = Matrix([(b - a) / 2, across]), [a, -b]
    chances = [a / (a + b), b / (a + b)] if swapped else [b / (a + b), a / (a + b)]
    moments = Matrix([sum(c * y**power for c, y in zip(chances, points)) for power in range(3)])
    lengths = [form(eye(2), mu + Matrix([y, 0])) for y in points]
    return equal(moments, Matrix([1, 0, a * b])) and all(equal(x, mu.dot(mu) + a * b) for x in lengths)


@check(weight=W)
def all_products(weight: Matrix = eye(2)) -> bool:
    """With W = I, the square of the operator sums ΠᵀΠ over all products of two modes."""
    products = [(a * b).T * a * b for a, b in product(MODES, repeat=2)]
    return equal(operator(weight, MODES, operator(eye(2), MODES, eye(2))), mix([1] * 4, products))


@check(exponent=2)
def additive_bound(exponent: int = 1) -> bool:
    """The bound on aₜ is carried to the next step by a ↦ √γ a + b."""
    root, start, b = symbols("g a b")
    now, then = (root**t * start + b / (1 - root**exponent) for t in (3, 4))
    return equal(root * now + b, then)


if __name__ == "__main__":
    raise SystemExit(run(globals()))
