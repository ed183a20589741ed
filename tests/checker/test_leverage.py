"""The statements of proofs/hoeffding.md about the sums and the leverages, against exact arithmetic and mpmath."""

import random

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.rationals import identity
from certkit.checker.uncertainty import leverage
from certkit.checker.uncertainty.leverage import hoeffding_sums, leverages, norm_bound, observed
from tests.proofs.exact_logs import Rig, assert_error_terms_hold, dense, exact, log_of, logs
from tests.seeded import seeded

ONE = 2**40
TWO_ROWS = [[[1, 0], [0, 1]], [[0, 1], [1, 0]]]
ONE_ROW = [[[1, 0]], [[0, 1]]]


def kronecker(a):
    rows = a.tolist()
    return fmpq_mat([[x * y for x in numerator for y in denominator] for numerator in rows for denominator in rows])


def exact_leverage(blocks, basis):
    """√Σ‖Hᵢ‖², or 0 if the regression is singular. Each Hᵢ is exact, so its norm in doubles is right to 1e-14."""
    g = basis * sum(blocks[1:], blocks[0]) * basis.transpose()
    if g.det() == 0:
        return 0.0
    phi = basis.transpose() * g.solve(basis)
    return np.linalg.norm([np.linalg.norm(np.array((phi * a).tolist(), dtype=float), 2) for a in blocks])


def exact_leverages(rig, regressors):
    squares = [j.transpose() * j for j in regressors]
    return {
        "moment": exact_leverage([kronecker(a) for a in squares], rig.visible()) * rig.k**0.5,
        "mean": exact_leverage(squares, identity(rig.k)) if rig.statement.has_nominal else 0.0,
    }


def bounded_leverages(rig, z):
    sums, j = hoeffding_sums(rig.model, z, z[: rig.n])
    return leverages(rig.model, rig.summary(sums), j), j


@seeded(150)
@given(logs("hoeffding"))
def test_norm_is_at_most_one_and_error_terms_hold(log):
    sums, j = hoeffding_sums(log.rig.model, log.z, log.x_next)
    assert_error_terms_hold(log, sums)
    for rows in (dense(j, log.rig.k, s, ONE) for s in range(sums.samples if j else 0)):
        assert is_semidefinite(identity(log.rig.k) - rows.transpose() * rows)


@seeded(60)
@given(logs("hoeffding"))
def test_case_regressors_and_bounds_do_not_depend_on_the_outcome(log):
    model, size = log.rig.model, len(log.rig.model.pairs)
    (sums, j), (other, other_j) = (hoeffding_sums(model, log.z, x) for x in (log.x_next, 1e9 - log.x_next))
    np.testing.assert_equal((j, sums.errors, sums.first[:size]), (other_j, other.errors, other.first[:size]))


@pytest.mark.parametrize("gap", [1.0, 1e-2, 1e-4])
@pytest.mark.parametrize("error", [0, fmpq(1, 10**9)])
def test_observed_noise_is_within_its_slack(gap, error):
    """M(z) is singular at z₁ = z₂, so the gap sets its condition."""
    rig, first = Rig("hoeffding", TWO_ROWS, [[3, 1], [2, 5]], [fmpq(error)] * 2), np.linspace(1, 2, 30)
    log = log_of(rig, random.Random(0), np.array([first, first * (1 + gap)]))
    noise = observed(rig.model, rig.model.samples(log.z, log.x_next, rig.model.noisy))
    for w, values, slacks in zip(log.w.entries(), noise.y, noise.slack, strict=True):
        assert all(abs(exact(value) - w) <= exact(slack) for value, slack in zip(values, slacks))
    assert_error_terms_hold(log, hoeffding_sums(rig.model, log.z, log.x_next)[0])


@pytest.mark.parametrize("second", [(1.0, 1.0), (0.0, 0.0), (1.0, 1 + 1e-13), (1e-200, 0.0)])
def test_one_sample_that_hides_the_noise_ends_the_observed_case(second):
    rig, z = Rig("hoeffding", TWO_ROWS), np.array([(1.0, 2.0), second]).T
    assert hoeffding_sums(rig.model, z[:, :1], z[:, :1])[1] is None
    assert hoeffding_sums(rig.model, z, z)[1] is not None


@pytest.mark.parametrize("count", [1, 3, 7, 50])
def test_observed_leverage_is_just_above_one_over_root_n(count):
    found, j = bounded_leverages(Rig("hoeffding", TWO_ROWS), np.array([[1.0], [2.0]]) * np.ones(count))
    assert j is None and found
    assert all(1 <= exact(value) ** 2 * count < 1 + fmpq(1, 10**9) for value in found.values())


@seeded(60)
@given(logs("hoeffding", count=12, mild=True))
def test_leverages_are_above_the_true_ones_and_tight(log):
    found, j = bounded_leverages(log.rig, log.z)
    if j is None:
        assert all(log.rig.regressor([exact(x) for x in z]).rank() == log.rig.k for z in log.z.T)
        return
    for name, true in exact_leverages(log.rig, [dense(j, log.rig.k, s, ONE) for s in range(12)]).items():
        assert true <= found[name]
        assert found[name] <= true * (1.0001 + 1e-12 * true)  # The allowance for rounding grows with the condition.


@pytest.mark.parametrize("spread", [1e-2, 1e-3, 1e-4, 1e-5, 1e-7])
def test_leverages_are_above_the_true_ones_with_almost_no_excitation(spread):
    rig, rng = Rig("hoeffding", ONE_ROW, [[1, 1]]), np.random.default_rng(3)
    for _ in range(8):
        found, j = bounded_leverages(rig, np.array([[1.0], [0.7]]) + spread * rng.normal(size=(2, 5)))
        true = exact_leverages(rig, [dense(j, 2, s, ONE) for s in range(5)])
        assert all(0 < true[name] <= found[name] for name in true)


def test_leverages_are_those_of_the_unrounded_regressors():
    rig, z = Rig("hoeffding", ONE_ROW, [[1, 1]], bound=fmpq(7, 20)), np.random.default_rng(4).normal(size=(2, 20))
    true = exact_leverages(rig, [rig.regressor([exact(x) for x in sample]) for sample in z.T])
    assert bounded_leverages(rig, z)[0] == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize("z", [np.zeros((2, 0)), np.zeros((2, 3)), np.ones((2, 3))])
def test_a_singular_regression_has_no_leverage(z):
    assert bounded_leverages(Rig("hoeffding", ONE_ROW, [[1, 1]]), z)[0] == {"moment": 0.0, "mean": 0.0}


def test_the_chunk_size_does_not_matter(monkeypatch):
    model, z = Rig("hoeffding", ONE_ROW).model, np.random.default_rng(5).normal(size=(2, 20))
    whole = hoeffding_sums(model, z, z[:1])[0]
    monkeypatch.setattr(leverage, "CHUNK", 3)
    np.testing.assert_equal(tuple(hoeffding_sums(model, z, z[:1])[0]), tuple(whole))


@seeded(60)
@given(
    st.integers(0, 2**32),
    st.integers(1, 5),
    st.sampled_from(["general", "rank one", "orthogonal", "nilpotent"]),
    st.sampled_from([1.0, 1e60, 1e-100, 1e-170, 0.0]),
)
def test_norm_bound_is_above_the_norm_and_tight(seed, size, kind, scale):
    a = np.random.default_rng(seed).normal(size=(size, size))
    shapes = {"general": a, "rank one": np.outer(a[0], a[-1]), "orthogonal": np.linalg.qr(a)[0]}
    h = shapes.get(kind, np.triu(a, 1)) * scale
    bound = float(norm_bound(h[None])[0])
    with mpmath.workdps(40):
        true = max(mpmath.svd_r(mpmath.matrix(h.tolist()), compute_uv=False))
        assert true * (1 - mpmath.mpf(2) ** -32) <= bound <= true * 1.000011 + 1e-139
