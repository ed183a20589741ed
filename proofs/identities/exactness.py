"""The algebra of semidefinite.md and ranks.md."""

from itertools import combinations, product

from sympy import Matrix, Symbol, eye, symbols

from proofs.identities.checks import check, equal, form, general, general_modes, mix, regressor, run, symmetric

A = symmetric("A", 4)


@check(sign=1)
def pivot_step(sign: int = -1) -> bool:
    """p xᵀAx is a square plus the form of pD − bbᵀ."""
    x, p, b = general("x", 4), A[0, 0], A[1:, 0]
    return equal(p * form(A, x), (A[0, :] * x)[0] ** 2 + form(p * A[1:, 1:] + sign * b * b.T, x[1:, :]))


@check(previous=A[1, 1])
def exact_division(previous: Symbol = A[0, 0]) -> bool:
    """After two steps of elimination, each entry is the first pivot times a minor."""
    current = A
    for _ in range(2):
        current = current[0, 0] * current[1:, 1:] - current[1:, 0] * current[0, 1:]
    return equal(current, previous * Matrix(2, 2, lambda i, j: A.extract([0, 1, i + 2], [0, 1, j + 2]).det()))


@check(share=2)
def dominance(share: int = 1) -> bool:
    """xᵀAx is Σ (A_ii − Σ |A_ij|) xᵢ² plus squares with the weights |A_ij|, for every pattern of signs."""
    x, pairs, sizes, diagonal = general("x", 3), list(combinations(range(3), 2)), symbols("a:3"), symbols("d:3")

    def holds(signs: tuple[int, ...]) -> bool:
        a, bound = Matrix.diag(*diagonal), sum(d * y**2 for d, y in zip(diagonal, x))
        for (i, j), size, sign in zip(pairs, sizes, signs):
            a[i, j] = a[j, i] = sign * size
            bound += size * ((x[i] + sign * x[j]) ** 2 - share * (x[i] ** 2 + x[j] ** 2))
        return equal(form(a, x), bound)

    return all(map(holds, product((1, -1), repeat=3)))


@check(crossed=0)
def span_generators(crossed: int = 1) -> bool:
    """The coefficients of M(z)ᵀPM(z) are the generators g(i, p, j, q)."""
    modes, z, weight = general_modes(3, 2, 2), general("z", 2), symmetric("P", 2)
    fibre = {(i, p): Matrix([mode[i, p] for mode in modes]) for i, p in product(range(2), repeat=2)}
    value, results = regressor(modes, z).T * weight * regressor(modes, z), []
    for (i, p), (j, q) in product(fibre, repeat=2):
        x = fibre[i, p] * fibre[j, q].T + crossed * fibre[i, q] * fibre[j, p].T
        results.append(equal(Matrix(value.diff(weight[i, j], z[p], z[q])) * (1 + (i == j)), x + x.T))
    return all(results)


@check(factor=1)
def sandwich(factor: int = 2) -> bool:
    """The two traces against eₐe_bᵀ + e_beₐᵀ."""
    x, unit = symmetric("X", 3), eye(3)
    pair = {(a, b): unit[:, a] * unit[b, :] + unit[:, b] * unit[a, :] for a, b in product(range(3), repeat=2)}
    return all(equal((u * x).trace(), factor * x[ab]) for ab, u in pair.items()) and all(
        equal((pair[a, b] * x * pair[c, d] * x).trace(), factor * (x[a, c] * x[b, d] + x[a, d] * x[b, c]))
        for (a, b), (c, d) in product(pair, repeat=2)
    )


@check(sign=1)
def unseen_part(sign: int = -1) -> bool:
    """In the model-free basis of size 2 × 2, the direction w₁w₄ − w₂w₃ never shows in a log."""
    modes = [eye(4)[:, a].reshape(2, 2) for a in range(4)]
    half = mix([1, sign], [eye(4)[:, 0] * eye(4)[3, :], eye(4)[:, 1] * eye(4)[2, :]])
    m = regressor(modes, general("z", 2))
    return equal(m * (half + half.T) * m.T, Matrix.zeros(2))


if __name__ == "__main__":
    raise SystemExit(run(globals()))
