"""The public algebra, held against the paper's definitions written out with Kronecker products."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.algebra import (
    CPOperator,
    change_basis,
    joint_spectral_radius_bounds,
    matricize,
    mode_product,
    model_free_tensor,
    model_tensor,
    skron,
    svec,
    tucker,
    unsvec,
)
from certkit.checker.errors import InputError
from tests.seeded import seeded

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
lengths = st.integers(1, 4)

# The modes of ex:modeltensor and ex:smdyn.
EXAMPLE = model_tensor([[[2, 0], [1, 0]], [[0, 3], [0, 0]], [[0, 0], [0, 1]]], [[[0], [0]], [[0], [0]], [[0], [2]]])


def q_matrix(n):
    """The Q with svec(X) = Q vec(X)."""
    eye = np.eye(n)
    rows = np.array([np.kron(eye[i], eye[j]) + np.kron(eye[j], eye[i]) for j in range(n) for i in range(j, n)])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def semidefinite(rng, n, rank=None):
    root = rng.normal(size=(n, rank or n))
    return root @ root.T


@seeded(25)
@given(generators, lengths, lengths)
def test_svec_and_skron_follow_their_definitions(rng, m, n):
    x, (u, v), z = semidefinite(rng, n), rng.normal(size=(2, m, n)), rng.normal(size=n)
    assert svec(x) == pytest.approx(q_matrix(n) @ x.ravel())
    assert unsvec(svec(x)) == pytest.approx(x)
    assert skron(v, u) == pytest.approx(q_matrix(m) @ (np.kron(u, v) + np.kron(v, u)) @ q_matrix(n).T / 2)
    assert skron(u) @ svec(x) == pytest.approx(svec(u @ x @ u.T))
    assert skron(z) == pytest.approx(svec(np.outer(z, z)))


@seeded(25)
@given(generators, st.tuples(lengths, lengths, lengths))
def test_tensor_products_unfold_to_kronecker_products(rng, shape):
    tensor, other = rng.normal(size=(2, *shape))
    factors = [rng.normal(size=(rng.integers(1, 4), length)) for length in shape]
    product = tucker(tensor, *factors)
    for n, i, j in [(0, 1, 2), (1, 0, 2), (2, 0, 1)]:
        flat = matricize(tensor, n + 1)
        assert matricize(product, n + 1) == pytest.approx(factors[n] @ flat @ np.kron(factors[j], factors[i]).T)
        assert matricize(mode_product(tensor, factors[n], n + 1), n + 1) == pytest.approx(factors[n] @ flat)
    assert skron(tensor, other) == pytest.approx(tucker(np.kron(tensor, other), *map(q_matrix, shape)))
    assert skron(product) == pytest.approx(tucker(skron(tensor), *map(skron, factors)))


def test_vectors_remove_their_axes():
    x, z, w = np.array([1.0, -1]), np.array([1.0, 2, 3]), np.array([0.5, -1, 2])
    step = matricize(EXAMPLE, 1) @ np.kron(w, z)
    assert tucker(EXAMPLE, np.eye(2), z, w) == pytest.approx(step)
    assert mode_product(EXAMPLE, z, 2) @ w == pytest.approx(step)
    assert tucker(EXAMPLE, x, z, w) == pytest.approx(x @ step)


def test_the_papers_example():
    assert matricize(EXAMPLE, 1).tolist() == [[2, 0, 0, 0, 3, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0, 1, 2]]
    assert matricize(EXAMPLE, 3).tolist() == [[2, 1, 0, 0, 0, 0], [0, 0, 3, 0, 0, 0], [0, 0, 0, 1, 0, 2]]
    middle = [[4, 0, 0, 0, 9, 0, 0, 0, 0], [2] + [0] * 8, [2] + [0] * 8, [1, 0, 0, 0, 1, 2, 0, 2, 4]]
    expected = q_matrix(2) @ middle @ q_matrix(3).T
    assert CPOperator.from_moment(EXAMPLE, np.eye(3)).matrix() == pytest.approx(expected)


@seeded(25)
@given(generators, lengths, lengths, lengths)
def test_operators_follow_their_definitions(rng, m, n, count):
    tensor, moment = rng.normal(size=(m, n, count)), semidefinite(rng, count, rng.integers(1, count + 1))
    x, p = semidefinite(rng, n), semidefinite(rng, m)
    operator, first, second = CPOperator.from_moment(tensor, moment), matricize(tensor, 1), matricize(tensor, 2)
    assert operator(x) == pytest.approx(first @ np.kron(moment, x) @ first.T)
    assert operator.adjoint()(p) == pytest.approx(second @ np.kron(moment, p) @ second.T)
    assert operator.matrix() == pytest.approx(mode_product(skron(tensor), svec(moment), 3))
    assert operator.norm() == pytest.approx(np.linalg.norm(first @ np.kron(moment, np.eye(n)) @ first.T, 2))


@seeded(25)
@given(generators, lengths, lengths, lengths)
def test_closed_loop_rate_and_cost(rng, n, inputs, count):
    a, b, gain = rng.normal(size=(count, n, n)), rng.normal(size=(count, n, inputs)), rng.normal(size=(inputs, n))
    matrix = sum(np.kron(mode, mode) for mode in a + b @ gain)
    level = 0.9 / np.abs(np.linalg.eigvals(matrix)).max()
    loop = CPOperator.from_moment(model_tensor(a, b), level * np.eye(count)).closed_loop(gain)
    weight = semidefinite(rng, n)
    assert loop.spectral_radius() == pytest.approx(0.9)
    expected = np.linalg.solve(np.eye(n * n) - level * matrix.T, weight.ravel())
    assert loop.solve_lyapunov(weight).ravel() == pytest.approx(expected)


def test_moments_that_are_tiny_or_zero():
    tensor = model_tensor([[[1]], [[1e12]], [[1]]])
    moment = np.array([[1, 0.5e-12, 0.5], [0.5e-12, 1e-24, 0.5e-12], [0.5, 0.5e-12, 1]])
    assert CPOperator.from_moment(tensor, moment).spectral_radius() == pytest.approx(6)
    assert CPOperator.from_moment(tensor, np.diag([1, 0, -1e-18])).spectral_radius() == pytest.approx(1)
    assert CPOperator.from_moment(tensor, np.zeros((3, 3))).norm() == 0


def test_an_operator_does_not_follow_later_changes_to_its_modes():
    modes = np.array([[[0.5]]])
    operator = CPOperator(modes)
    modes[:] = 2
    assert operator.spectral_radius() == 0.25


@seeded(25)
@given(generators, st.booleans())
def test_a_change_of_basis_keeps_the_dynamics(rng, free):
    wider = np.concatenate([EXAMPLE, rng.normal(size=(2, 3, 1))], axis=2) @ rng.normal(size=(4, 4))
    target, moment = model_free_tensor(2, 1) if free else wider * [1e-6, 1, 1e6, 1], semidefinite(rng, 3)
    changed = CPOperator.from_moment(target, change_basis(moment, EXAMPLE, target))
    assert changed.matrix() == pytest.approx(CPOperator.from_moment(EXAMPLE, moment).matrix(), abs=1e-7)


def test_the_model_free_basis_unfolds_to_the_identity():
    assert np.array_equal(matricize(model_free_tensor(3, 2), 3), np.eye(15))


def test_model_equivalence_fails_as_in_the_paper():
    mistaken = EXAMPLE.copy()
    mistaken[0, 0, 0] = 0
    with pytest.raises(InputError, match="mode 1 of the source"):
        change_basis(np.eye(3), EXAMPLE, mistaken)


def test_joint_spectral_radius_bounds():
    pair = np.array([[[1, 1], [0, 1]], [[1, 0], [1, 1]]])
    lower, upper = joint_spectral_radius_bounds(pair)
    longest = max(np.linalg.norm(np.linalg.multi_dot(word), 2) for word in itertools.product(pair, repeat=4)) ** 0.25
    assert lower < longest < upper
    assert upper**2 == pytest.approx(np.abs(np.linalg.eigvals(sum(np.kron(a, a) for a in pair))).max())
    assert lower == pytest.approx(upper / np.sqrt(2))


OPEN_LOOP = CPOperator.from_moment(EXAMPLE, np.eye(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: svec([[1, 2], [3, 4]]), "symmetric"),
        (lambda: svec([[1, 2]]), "square"),
        (lambda: svec([[1, 2], [3]]), "rectangular"),
        (lambda: svec([["one"]]), "numbers"),
        (lambda: svec([[np.nan]]), "finite"),
        (lambda: svec([[1j]]), "real"),
        (lambda: unsvec([1, 2]), "not 2"),
        (lambda: skron(1.0), "vector"),
        (lambda: skron(np.eye(2), np.eye(3)), r"\(2, 2\), not \(3, 3\)"),
        (lambda: matricize(EXAMPLE, 0), "1, 2 or 3"),
        (lambda: matricize(np.eye(2), 1), "tensor must have shape"),
        (lambda: tucker(EXAMPLE, np.eye(2), np.eye(2), np.eye(3)), "mode 2"),
        (lambda: model_tensor(np.ones((1, 2, 3))), "square"),
        (lambda: model_tensor(np.ones((2, 2, 2)), np.ones((1, 2, 1))), "B modes"),
        (lambda: model_free_tensor(0), "states"),
        (lambda: change_basis(np.eye(3), EXAMPLE, EXAMPLE[:, :, [0, 1, 2, 2]]), "dependent"),
        (lambda: CPOperator(np.eye(2)), "list of modes"),
        (lambda: CPOperator.from_moment(EXAMPLE, np.diag([1, 1, -1e-3])), "semidefinite"),
        (lambda: OPEN_LOOP(np.eye(2)), r"\(3, 3\)"),
        (lambda: OPEN_LOOP.spectral_radius(), "close the loop"),
        (lambda: OPEN_LOOP.closed_loop([[1], [2]]), r"\(1, 2\)"),
        (lambda: OPEN_LOOP.adjoint().closed_loop([[1]]), "no input"),
        (lambda: OPEN_LOOP.closed_loop([[0, 0]]).solve_lyapunov(np.eye(2)), "stable"),
        (lambda: joint_spectral_radius_bounds(np.ones((1, 2, 3))), "square"),
    ],
)
def test_unusable_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_the_algebra_leaves_scipy_alone():
    script = "import sys, certkit.algebra; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
