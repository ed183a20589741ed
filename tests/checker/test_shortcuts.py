"""The shortcuts for large plants change no answer. The oracles are plain fractions and the second checker."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

import certkit
from certkit.checker.core import definite, products
from certkit.checker.core.definite import Checklist
from certkit.checker.core.inequalities import Form, Term
from certkit.checker.core.parametric import Parametric, eye, picking
from certkit.checker.core.rationals import identity, matrix
from certkit.checker.errors import Rejected
from certkit.checker.kernel import check
from certkit.checker.loop.model import weighted_pairs
from proofs.second import matrices
from tests.checker.both import REJECTED, code, first_code
from tests.checker.builder import edit
from tests.checker.genuine import GENUINE
from tests.seeded import seeded


@pytest.fixture(autouse=True, scope="module")
def every_size_is_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(definite, "LEAST_ENCLOSED", 0)
        yield


def drawn(rng, height, width):
    """Some have entries of one sign whose low bits are all ones, so that cutting them short loses the most."""
    bits, denominator, is_worst = rng.choice([2, 7, 40, 90]), rng.choice([1, 7, 2**70]), rng.random() < 0.4
    numerators = [2**bits - 1 if is_worst else rng.randint(-(2**bits), 2**bits) for _ in range(height * width)]
    return fmpq_mat(height, width, numerators) / denominator


@pytest.mark.parametrize("bits", [5, 60])
@seeded(150)
@given(st.randoms(use_true_random=True))
def test_a_sum_is_exact_and_its_enclosure_is_below_it(bits, rng):
    n, size, k = rng.randint(1, 4), rng.randint(1, 4), rng.randint(1, 2)
    w, p, c = (a + a.transpose() for a in (drawn(rng, x, x) for x in (k, n, size)))
    modes, factor = [drawn(rng, n, size) for _ in range(k)], fmpq(rng.choice([-5, 5]), 3)
    terms = (modes[a].transpose() * p * modes[b] * w[a, b] for a in range(k) for b in range(k))
    expected = c - sum(terms, c * 0) * factor
    pairs = weighted_pairs(Parametric.of(w), list(map(Parametric.of, modes)))
    form = Form.constant(c) - Form(size, [Term(left, "P", right) for left, right in pairs]) * factor
    found = form.deferred({"P": Parametric.of(p)})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(products, "WORD_BITS", bits)
        gap = expected - found.below().rational()
    assert found.exact().rational() == expected
    assert matrices.semidefinite([[Fraction(str(x)) for x in row] for row in gap.tolist()])


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("excess", [1, fmpq(1, 10**60), 0, -fmpq(1, 10**60), -1])
def test_a_sum_on_the_edge_is_decided_exactly(excess, strict):
    rng = random.Random(0)
    mode = fmpq_mat(8, 8, [rng.getrandbits(90) for _ in range(64)]) / 2**90
    form = Form.constant(mode.transpose() * mode + identity(8) * excess) - Form.of("P", 8).through(Parametric.of(mode))
    test = form.deferred({"P": eye(8)})
    assert (definite.definite_below(test) is not None) == (excess == 1)
    if excess > 0 or (excess == 0 and not strict):
        Checklist("rule").semidefinite(test, "T", strict)
    else:
        with pytest.raises(Rejected):
            Checklist("rule").semidefinite(test, "T", strict)


def test_an_identity_on_one_side_leaves_the_other_side():
    mode, p = fmpq_mat([[1, 2], [3, 4]]), fmpq_mat([[2, 1], [1, 2]])
    for left, right in ((Parametric.of(mode), eye(2)), (eye(2), Parametric.of(mode))):
        found = Form(2, [Term(left, "P", right)]).deferred({"P": Parametric.of(p)})
        assert found.exact().rational() == (mode.transpose() * p + p * mode) / 2


def test_a_sum_that_is_not_symmetric_is_left_undecided():
    form = Form.of("P", 2) - Form.of("P", 2).through(Parametric.of(fmpq_mat([[0, 1], [0, 0]]) / 4))
    sums = (form.deferred({"P": Parametric.of(fmpq_mat([[9, 1], [x, 9]]))}) for x in (1, 0))
    assert [definite.definite_below(total) is None for total in sums] == [False, True]


@seeded(100)
@given(st.randoms(use_true_random=True))
def test_remembered_products_and_lazy_multiples_are_the_plain_ones(rng):
    pool = [(Parametric.of(a), a) for a in (drawn(rng, 2, 2), drawn(rng, 2, 2), fmpq_mat(2, 2))]
    pool += [(part, part.value) for part in (picking([0, 1], 2), picking([1, 0], 2))]
    for _ in range(25):
        (a, x), (b, y), number = rng.choice(pool), rng.choice(pool[:7]), fmpq(rng.randint(-2, 2), rng.randint(1, 2))
        pool.append(rng.choice([(a @ b, x * y), (a * number, x * number), (a - b, x - y), (a.T, x.transpose())]))
    assert all(a.value == x and bool(a) == (x != x * 0) for a, x in pool)


@pytest.mark.parametrize("name", GENUINE)
def test_genuine_certificates_keep_their_verdicts(name):
    assert first_code(GENUINE[name]) == {"certified": 0, "refuted": 1, "inconclusive": 3}[GENUINE[name]["verdict"]]


def test_the_bound_on_every_gain_serves_for_the_one_at_hand():
    plant = {"A": [[1.1, 0.3], [0, 0.7]], "B": [[0], [1]]}
    best = certkit.certify({"model": plant}).certificate
    places = {claim["rule"]: i for i, claim in enumerate(best["claims"])}
    fewer = check(best | {"claims": [claim for claim in best["claims"] if claim["rule"] != "cost_lower"]})
    assert fewer.bounds["cost_lower"] == fewer.bounds["optimal_cost_lower"]
    alone = check(best | {"claims": [best["claims"][places["optimal_cost_lower"]]], "verdict": "inconclusive"})
    assert "cost_lower" not in alone.bounds
    too_high = best["claims"][places["cost_upper"]]["witness"]["P"]
    for rule in ("cost_lower", "optimal_cost_lower"):
        assert code(edit(best, f"claims.{places[rule]}.P", too_high)) == REJECTED
        assert code(edit(best, f"claims.{places[rule]}.bound", "1000")) == REJECTED
    assert code(edit(best, f"claims.{places['optimal_cost_lower']}.at", {"parameters": ["1"]})) == REJECTED

    poor = certkit.certify(
        {"model": plant, "controller": {"K": [[-2, -1.5]], "law": "u = Kx"}}, margins=False
    ).certificate
    poor = edit(poor, "problem.controller", "synthesised")
    own = next(claim for claim in poor["claims"] if claim["rule"] == "cost_lower")
    assert code(poor) == 0
    assert code(poor | {"claims": [*poor["claims"], own | {"rule": "optimal_cost_lower"}]}) == REJECTED


@seeded(50)
@given(st.randoms(use_true_random=True))
def test_a_matrix_is_read_as_its_numbers_are(rng):
    forms = ["{}", "{}/{}", "{}.{}", "{}.00{}0", "0{}/1024"][: rng.randint(1, 5)]
    words = [
        rng.choice(["", "-"]) + rng.choice(forms).format(rng.randrange(99), rng.randrange(1, 10**20)) for _ in range(20)
    ]
    assert [Fraction(str(x)) for x in matrix([words], 1, 20, "A").entries()] == list(map(Fraction, words))


@pytest.mark.parametrize(
    "word", ["1 2", "", " 1", "1\n", "1/0", "1.", ".5", "1.5/2", "1/2.5", "+1", "1_0", "٣", "1/-2"]
)
def test_one_bad_entry_among_many_is_rejected(word):
    with pytest.raises(Rejected):
        matrix([[*map(str, np.arange(19)), word]], 1, 20, "A")
