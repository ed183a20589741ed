"""The matrix-free core, held against explicit Kronecker products."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.numerics import stein
from certkit.numerics.krylov import leading_eigenpair
from certkit.numerics.single_stein import SingleStein
from certkit.numerics.stein import SignedMap
from tests.seeded import seeded

seeds = st.integers(0, 2**32 - 1)
SIZE = 16


@pytest.fixture
def no_rescue(monkeypatch):
    """Keep the dense matrix from covering for a failed iteration."""
    monkeypatch.setattr(stein, "_DENSE_RESCUE", SIZE - 1)


def kronecker(factors, signs=None):
    signs = np.ones(len(factors)) if signs is None else signs
    return sum(sign * np.kron(f.T, f.T) for sign, f in zip(signs, factors))


def radius_on_symmetric(factors, signs=None):
    n = len(factors[0])
    swap = np.eye(n * n)[np.arange(n * n).reshape(n, n).T.ravel()]
    return np.abs(np.linalg.eigvals(kronecker(factors, signs) @ (np.eye(n * n) + swap) / 2)).max()


def slow_plant(n, rng, step=0.02, noise=0.3):
    factors = rng.normal(size=(4, n, n)) * noise * np.sqrt(step / n)
    factors[0] = np.eye(n) + step * (rng.normal(size=(n, n)) / np.sqrt(n) - 1.2 * np.eye(n))
    return factors


def plants():
    rng, n = np.random.default_rng(1), SIZE
    eye, chain, slow = np.eye(n), np.eye(n, k=1), slow_plant(n, rng)
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    corner, dense = np.outer(eye[-1], eye[0]), rng.normal(size=(3, n, n)) / np.sqrt(n)
    delayed = chain + 0.9 * np.outer(eye[0], eye[0])
    blocks = np.zeros((4, n, n))
    blocks[:, :8, :8], blocks[:, 8:, 8:] = slow_plant(8, rng), slow_plant(8, rng, noise=0.5)
    unreached = np.array([np.diag(np.linspace(0.5, 0.99, n)), np.diag([0.1] * (n - 1) + [0])])
    return {
        "slow": slow,
        "very slow": slow_plant(n, rng, step=1e-6),
        "faint noise": slow_plant(n, rng, noise=1e-5),
        "no mean": dense,
        "zero first": np.array([0 * eye, slow[1], slow[0]]),
        "mean in two factors": np.array([slow[0] + slow[1], slow[0] - slow[1]]) / np.sqrt(2),
        "deterministic rotation": 0.9 * rotation[None],
        "noisy rotation": np.array([0.99 * rotation, 0.05 * dense[0]]),
        "ring of delays": np.array([chain, 0.7 * corner]),
        "rotated ring of delays": rotation @ np.array([chain, 0.7 * corner]) @ rotation.T,
        "open delays": delayed[None],
        "delayed feedback": np.array([delayed - 0.02 * corner, 0.01 * corner]),
        "Jordan block": np.array([0.5 * eye + 0.3 * chain, 0.01 * dense[0]]),
        "hidden blocks": rotation @ blocks @ rotation.T,
        "slowest mode without noise": rotation @ unreached @ rotation.T,
    }


@seeded(30)
@given(seeds, st.integers(1, 6), st.integers(1, 4))
def test_small_maps_agree_with_kronecker_products(seed, n, count):
    rng = np.random.default_rng(seed)
    factors, signs = rng.normal(size=(count, n, n)), rng.choice([-1, 1], count)
    p = rng.normal(size=(n, n))
    p += p.T
    operator, matrix = SignedMap(factors, signs), kronecker(factors, signs)
    assert operator(p).ravel() == pytest.approx(matrix @ p.ravel())
    assert operator.transposed()(p).ravel() == pytest.approx(matrix.T @ p.ravel())
    assert operator.radius() == pytest.approx(radius_on_symmetric(factors, signs), rel=1e-9)
    assert operator.solve(p, 0.7).ravel() == pytest.approx(np.linalg.solve(0.7 * np.eye(n * n) - matrix, p.ravel()))


def test_radius_agrees_with_mpmath_across_twelve_orders_of_magnitude():
    factors, units = slow_plant(3, np.random.default_rng(2)), np.array([1e-6, 1, 1e6])
    factors *= units[:, None] / units
    with mpmath.workdps(60):
        values = mpmath.eig(mpmath.matrix(kronecker(factors).tolist()), right=False)
    assert SignedMap(factors).radius() == pytest.approx(float(max(map(abs, values))), rel=1e-12)


@pytest.mark.parametrize("name", plants())
def test_iterations_find_the_radius_and_solve_on_both_sides_of_it(name, no_rescue):
    factors, eye = plants()[name], np.eye(SIZE)
    operator, matrix = SignedMap(factors), kronecker(factors)
    radius = np.abs(np.linalg.eigvals(matrix)).max()
    assert operator.radius() == pytest.approx(radius, rel=1e-10)
    expected = np.linalg.solve(1.01 * radius * np.eye(SIZE**2) - matrix, eye.ravel())
    assert np.abs(operator.solve(eye, 1.01 * radius).ravel() - expected).max() <= 1e-10 * expected.max()
    for side in (1, -1):
        shift = radius * (1 + side * 4e-7)
        p = operator.solve(eye, shift, rtol=1e-3)
        assert np.array_equal(p, p.T)
        assert np.linalg.norm(shift * p.ravel() - matrix @ p.ravel() - eye.ravel()) <= 1e-3 * np.sqrt(SIZE)
        assert np.sign(np.linalg.eigvalsh(p)[0]) == side


@pytest.mark.parametrize("name", ["slow", "noisy rotation", "no mean"])
@pytest.mark.parametrize("sign", [1, -1])
def test_iterations_take_negative_terms(name, sign, no_rescue):
    factors = plants()[name]
    factors = np.array([*factors, 0.005 * np.random.default_rng(3).normal(size=(SIZE, SIZE))])
    signs = [sign] * (len(factors) - 1) + [-1]
    operator, eye = SignedMap(factors, signs), np.eye(SIZE)
    assert operator.radius() == pytest.approx(radius_on_symmetric(factors, signs), rel=1e-9)
    p = operator.solve(eye, 4.0).ravel()
    assert 4 * p - kronecker(factors, signs) @ p == pytest.approx(eye.ravel(), abs=1e-11)


@pytest.mark.parametrize("n", [5, SIZE])
def test_the_units_of_the_states_do_not_matter(n, no_rescue):
    rng = np.random.default_rng(4)
    factors, units = slow_plant(n, rng), 10 ** rng.uniform(-6, 6, n)
    plain, scaled = SignedMap(factors), SignedMap(factors * units / units[:, None])
    assert scaled.radius() == pytest.approx(plain.radius(), rel=1e-10)
    p = scaled.solve(np.diag(units**2), 1.1) / np.outer(units, units)
    assert p == pytest.approx(plain.solve(np.eye(n), 1.1), abs=1e-8)


@pytest.mark.parametrize("method", ["_by_eigenbasis", "_by_doubling", "_by_schur"])
def test_each_direct_method_solves_the_equation_of_one_matrix(method):
    rng = np.random.default_rng(5)
    a, rhs = rng.normal(size=(11, 11)) / 4, rng.normal(size=(11, 11))
    rhs += rhs.T
    p = getattr(SingleStein(a), method)(1.5)(rhs)
    assert 1.5 * p - a.T @ p @ a == pytest.approx(rhs, abs=1e-11)


def test_arnoldi_restarts_on_a_clustered_spectrum():
    weights = np.linspace(0.9, 1, 900).reshape(30, 30)
    value, vector = leading_eigenpair(lambda x: weights * x, np.ones((30, 30)), lambda _: 1e-12, rightmost=True)
    assert (value, abs(vector[-1, -1])) == pytest.approx((1, 1), abs=1e-11)


@pytest.mark.parametrize("n", [2, 70])
def test_nilpotent_and_zero_maps_have_radius_zero(n):
    chain = SignedMap([np.eye(n, k=1), np.eye(n, k=2)])
    assert chain.radius() == SignedMap(np.zeros((2, n, n))).radius() == 0
    assert SignedMap([np.eye(n, k=1)]).solve(np.eye(n)) == pytest.approx(np.diag(np.arange(1.0, n + 1)))
    assert SignedMap(np.zeros((2, n, n))).solve(np.eye(n), 2.0) == pytest.approx(np.eye(n) / 2)


@pytest.mark.parametrize("n", [1, 3, SIZE])
def test_a_singular_equation_is_refused(n, no_rescue):
    with pytest.raises(np.linalg.LinAlgError):
        SignedMap([np.diag(np.linspace(1, 0.5, n))]).solve(np.eye(n))


def test_a_shift_at_which_only_the_preconditioner_is_singular(no_rescue):
    factors = np.array([np.diag(np.linspace(1, 0.5, SIZE)), 0.1 * np.eye(SIZE)])
    expected = np.diag(1 / (0.99 - np.linspace(1, 0.5, SIZE) ** 2))
    assert SignedMap(factors).solve(np.eye(SIZE)) == pytest.approx(expected, abs=1e-9)


def test_a_start_is_used_if_it_helps_and_results_repeat():
    factors, eye = slow_plant(80, np.random.default_rng(6)), np.eye(80)
    operator = SignedMap(factors)
    p = operator.solve(eye)
    assert p - sum(f.T @ p @ f for f in factors) == pytest.approx(eye, abs=1e-11)
    assert np.array_equal(operator.solve(eye, start=p, rtol=1e-6), p)
    assert np.array_equal(SignedMap(factors).solve(eye, start=1e9 * eye), p)
    assert not operator.solve(0 * eye).any()
