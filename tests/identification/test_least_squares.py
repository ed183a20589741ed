"""The estimators, held against the paper's formulas written out sample by sample."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.algebra import change_basis, mode_product, model_free_tensor, model_tensor, skron, svec, unsvec
from certkit.checker.errors import InputError
from certkit.identification import least_squares
from certkit.identification.least_squares import (
    estimate_mean,
    estimate_moment,
    estimate_observed_moment,
    estimate_structured,
    recover_noise,
    trivial_moment,
)
from tests.seeded import seeded

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
lengths = st.integers(1, 3)

TOY = model_tensor([[[1, 0], [0, 0]], [[0, 1], [0, 0]], [[0, 0], [0, 1]]], [[[0], [0]], [[0], [0]], [[0], [1]]])
MEAN = np.array([0.2, -0.1, 0.3])
COVARIANCE = 0.09 * np.eye(3)


def step(tensor, z, w):
    return np.einsum("ija,nj,na->ni", tensor, z, w)


def toy_samples(count, seed=0):
    """Two-point noise around MEAN, of length below 1."""
    rng = np.random.default_rng(seed)
    z, w = rng.normal(size=(count, 3)), MEAN + rng.choice([-0.3, 0.3], size=(count, 3))
    return z, step(TOY, z, w)


def by_the_paper(blocks, targets):
    """The least-norm solution, and the root of the sum of the squared norms of the matrices Hᵢ."""
    inverse = np.linalg.pinv(np.vstack(blocks), rcond=1e-10)
    norms = [np.linalg.norm(inverse @ inverse.T @ block.T @ block, 2) for block in blocks]
    return inverse @ np.concatenate(targets), np.linalg.norm(norms)


@seeded(20)
@given(generators, lengths, lengths, lengths, st.booleans())
def test_estimates_and_radii_follow_the_paper(rng, states, inputs, modes, free):
    width = states + inputs
    tensor = model_free_tensor(min(states, 2), inputs) if free else rng.normal(size=(states, width, min(modes, width)))
    count = tensor.shape[2]
    z = rng.normal(size=(40, tensor.shape[1]))
    z[0], z[1, 1:] = 0, 0
    x_next, maps = step(tensor, z, rng.normal(size=(40, count))), [mode_product(tensor, row, 2) for row in z]

    moment, zeta = by_the_paper([skron(m) for m in maps], [skron(x) for x in x_next])
    estimate = estimate_moment(tensor, z, x_next, 2.0, 0.9)
    assert estimate.moment == pytest.approx(unsvec(moment), abs=1e-8)
    assert estimate.radius == pytest.approx(4 * np.sqrt(count) * zeta * np.sqrt(2 * np.log(20 * count)))

    mean, zeta = by_the_paper(maps, x_next)
    estimate = estimate_mean(tensor, z, x_next, 2.0, 0.9)
    assert estimate.mean == pytest.approx(mean)
    assert estimate.radius == pytest.approx(2 * zeta * (2 + np.sqrt(2 * np.log(10))))


@pytest.mark.parametrize("tensor", [TOY, model_free_tensor(2, 1)])
def test_the_set_encloses_the_true_dynamics(tensor):
    z, x_next = toy_samples(5000)
    estimate = estimate_moment(tensor, z, x_next, 1.5)
    truth = change_basis(COVARIANCE + np.outer(MEAN, MEAN), TOY, tensor)

    def image(moment):
        return unsvec(mode_product(skron(tensor), svec(moment), 3) @ svec(np.eye(3) + 1))

    assert image(estimate.moment) == pytest.approx(image(truth), abs=0.05)
    assert np.linalg.eigvalsh(image(estimate.upper - truth))[0] > 0
    assert np.linalg.eigvalsh(image(truth - estimate.lower))[0] > 0


def test_neither_chunks_nor_signal_level_change_the_answer(monkeypatch):
    z, x_next = toy_samples(100)
    whole = estimate_moment(TOY, z, x_next, 1)
    monkeypatch.setattr(least_squares, "_CHUNK_DOUBLES", 1)
    pieces = estimate_moment(TOY, 1e-9 * z, 1e-9 * x_next, 1)
    assert pieces.radius == pytest.approx(whole.radius)
    assert pieces.moment == pytest.approx(whole.moment)


def test_a_faint_mode_is_not_taken_for_an_unseen_one():
    z, x_next = toy_samples(100)
    units = np.array([1, 1e-8, 1])
    faint = estimate_moment(TOY * units, z, x_next, 1).moment * np.outer(units, units)
    assert faint == pytest.approx(estimate_moment(TOY, z, x_next, 1).moment)


def test_observed_noise():
    rng = np.random.default_rng(1)
    tensor, z, w = rng.normal(size=(3, 4, 2)), rng.normal(size=(50, 4)), rng.uniform(-1, 1, size=(50, 2))
    assert recover_noise(tensor, z, step(tensor, z, w)) == pytest.approx(w)
    estimate = estimate_observed_moment(w, 1.5, 0.9)
    assert estimate.moment == pytest.approx(np.mean([np.outer(row, row) for row in w], axis=0))
    assert estimate.radius == pytest.approx(2.25 * np.sqrt(2 * np.log(40) / 50))


def test_the_structured_set_shares_the_risk_and_holds_the_truth():
    (z, rest), nominal = toy_samples(5000), np.array([[1, 0.1, 0], [0, 1, 0.1]])
    estimate = estimate_structured(nominal, TOY, z, rest + z @ nominal.T, 1, 0.9)
    first, second = estimate_mean(TOY, z, rest, 1, 0.95), estimate_moment(TOY, z, rest, 1, 0.95)
    assert estimate.mean_radius == pytest.approx(first.radius)
    spread = (first.radius + np.linalg.norm(first.mean)) ** 2 - first.mean @ first.mean
    assert estimate.covariance_radius == pytest.approx(second.radius + spread)
    assert np.linalg.norm(estimate.mean - MEAN) < 0.03 < estimate.mean_radius
    assert np.linalg.norm(estimate.covariance - COVARIANCE, 2) < 0.03 < estimate.covariance_radius


def test_the_trivial_set():
    estimate = trivial_moment(2, 3)
    assert (estimate.lower.tolist(), estimate.upper.tolist()) == ([[0, 0], [0, 0]], [[9, 0], [0, 9]])


Z, X_NEXT = toy_samples(30)
FEEDBACK = Z[:, :2] @ [[1, 0, 0.3], [0, 1, -0.7]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimate_moment(TOY, Z[:, :2], X_NEXT, 1), "z must have shape"),
        (lambda: estimate_moment(TOY, Z, X_NEXT[1:], 1), "x_next must have shape"),
        (lambda: estimate_moment(TOY, Z, X_NEXT, 0), "bound"),
        (lambda: estimate_moment(TOY, Z, X_NEXT, 1, 95), "confidence"),
        (lambda: estimate_moment(TOY, Z[:2], X_NEXT[:2], 1), "excite"),
        (lambda: estimate_moment(0 * TOY, Z, X_NEXT, 1), "zero"),
        (lambda: estimate_moment(model_free_tensor(2, 1), FEEDBACK, X_NEXT, 1), "excite"),
        (lambda: estimate_mean(model_free_tensor(2, 1), FEEDBACK, X_NEXT, 1), "excite"),
        (lambda: estimate_mean(TOY[:, :, [0, 0]], Z, X_NEXT, 1), "dependent"),
        (lambda: estimate_structured(np.eye(2), TOY, Z, X_NEXT, 1), "nominal"),
        (lambda: recover_noise(TOY, Z, X_NEXT), "observed"),
        (lambda: recover_noise(TOY[:, :, :2], Z, X_NEXT), "observed"),
        (lambda: trivial_moment(1.5, 1), "whole number"),
    ],
)
def test_unusable_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
