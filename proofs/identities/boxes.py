"""The algebra of parameter_box.md."""

from typing import Any

from sympy import Matrix, Rational, Symbol, binomial, cancel, degree, fraction, kronecker_product, symbols

from proofs.identities.checks import check, equal, general, general_modes, operator, run, symmetric

S, DEGREES = Symbol("s"), range(1, 5)


def basis(d: int, s: Any) -> Matrix:
    return Matrix([[binomial(d, j) * s**j * (1 - s) ** (d - j) for j in range(d + 1)]])


@check(first=1)
def partition_of_one(first: int = 0) -> bool:
    """The Bernstein polynomials add up to 1."""
    return all(equal(sum(basis(d, S)[first:]), 1) for d in DEGREES)


@check(excess=1)
def coefficients_from_values(excess: int = 0) -> bool:
    """The values at d + 1 even nodes give the Bernstein form of any polynomial of degree d."""

    def recovered(d: int) -> bool:
        f: Any = sum(c * S**i for i, c in enumerate(symbols(f"c:{d + 1 + excess}")))
        nodes = [Rational(i, d) for i in range(d + 1)]
        beta = Matrix.vstack(*(basis(d, s) for s in nodes)).inv() * Matrix([f.subs(S, s) for s in nodes])
        return equal(basis(d, S) * beta, f)

    return all(map(recovered, DEGREES))


@check(times=1)
def cleared_degree(times: int = 2) -> bool:
    """With e = 1 in each group, qT is a polynomial of degree 2 + 2 + 1."""
    a, b, c, d = symbols("a b c d")
    nominal, mode, mean, variance = (a + S) / (1 + S), (b + S) / (1 + S), (c + S) / (2 + S), (d + S) / (3 + S)
    test = 1 - (nominal + mean * mode) ** 2 - variance * mode**2
    numerator, denominator = fraction(cancel((1 + S) ** 2 * (2 + S) ** times * (3 + S) * test))
    return denominator == 1 and degree(numerator, S) == 5


@check(sign=-1)
def concave_axis(sign: int = 1) -> bool:
    """The chord of XᵀNX lies above it by s(1 − s) times a square."""
    n, left, right = symmetric("N", 2), general("X", 2, 2), general("Y", 2, 2)
    x, step = (1 - S) * left + S * right, right - left
    chord = (1 - S) * left.T * n * left + S * right.T * n * right
    return equal(chord - x.T * n * x, sign * S * (1 - S) * step.T * n * step)


@check(order=-1)
def stacked_modes(order: int = 1) -> bool:
    """Ẽ(V; P) is XᵀNX for the stack X of the modes and N = V ⊗ P."""
    v, p, modes = symmetric("V", 2), symmetric("P", 2), general_modes(2, 2, 2)
    stack = Matrix.vstack(*modes)
    return equal(operator(v, modes, p), stack.T * Matrix(kronecker_product(*[v, p][::order])) * stack)


if __name__ == "__main__":
    raise SystemExit(run(globals()))
