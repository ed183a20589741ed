"""Real roots, signs and determinants, held against SymPy."""

from itertools import pairwise

import sympy
from flint import fmpq, fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

from certkit.symbolic.polynomials import determinant, minor_sums
from certkit.symbolic.roots import real_roots, sign_at
from certkit.symbolic.spelling import expression, spelled
from tests.seeded import seeded

x = sympy.Symbol("x")
X = fmpq_poly([0, 1])
polynomials = st.lists(st.integers(-9, 9), min_size=1, max_size=6).filter(any).map(fmpq_poly)
entries = st.builds(
    lambda numerator, denominator: fmpq_poly(numerator) / denominator,
    st.lists(st.integers(-3, 3), max_size=3),
    st.integers(1, 4),
)


@seeded(30)
@given(polynomials, polynomials)
def test_every_real_root_is_found_once_and_isolated(f, g):
    roots = real_roots([f * f * g, g])
    assert len(roots) == sympy.Poly(expression(f * g, x), x).count_roots()
    assert all(a.interval[1] < b.interval[0] for a, b in pairwise(roots))
    for root in roots:
        lower, upper = root.interval
        assert root.polynomial.is_irreducible
        assert root.polynomial.count_roots(lower, upper) == 1
        assert lower <= root.value <= upper
        assert sign_at(f * g, root) == 0
        assert sign_at(g * f + X * X + 1, root) == 1
        assert sign_at(X - fmpq(1, 11), root) == (1 if lower > sympy.Rational(1, 11) else -1)


def test_roots_that_doubles_cannot_separate():
    tiny = fmpq(1, 10**60)
    near, exact = real_roots([X**2 - 2 - tiny, X**2 - 2])[:2]
    assert exact.value == -sympy.sqrt(2)
    assert near.interval[1] < exact.interval[0]
    assert near.decimal != exact.decimal
    assert sign_at(X**2 - 2 - tiny / 2, near) == 1
    assert sign_at(X**2 - 2 - tiny / 2, exact) == -1


def test_coefficients_with_very_many_divisors():
    smooth = 360360**40
    (root,) = real_roots([X**3 + 2 * smooth * X + smooth])
    assert -1 < root.value < 0
    assert root.value.poly.all_coeffs() == [1, 0, 2 * smooth, smooth]


def test_roots_far_apart():
    roots = real_roots([X**3 - 10**200 * X + 1])
    assert [float(root.decimal) for root in roots] == [-1e100, 1e-200, 1e100]


@seeded(30)
@given(st.lists(st.lists(entries, min_size=3, max_size=3), min_size=3, max_size=3))
def test_determinant_and_minor_sums(table):
    matrix = sympy.Matrix([[expression(entry, x) for entry in row] for row in table])
    expected = [sympy.expand(c) for c in reversed((-matrix).charpoly().all_coeffs())]
    assert [expression(c, x) for c in minor_sums(table)] == expected
    assert expression(determinant(table), x) == expected[0]


def test_spelling():
    assert spelled(-(X**3) + X / 3 - 1, "m") == "-m^3 + 1/3*m - 1"
    assert spelled(X * 0, "m") == "0"
