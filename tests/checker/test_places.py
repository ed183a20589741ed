"""A certificate chooses how finely a sampled plant's exponential is rounded."""

from fractions import Fraction
from random import Random

import pytest

from certkit.checker.kernel import Proof, Verified
from certkit.checker.uncertainty.kinds import read_statement
from proofs.second import exponential
from proofs.second.errors import Unusable
from tests.checker.both import REJECTED, code
from tests.checker.builder import eye, sealed, upper
from tests.checker.loops import loop, sampled
from tests.checker.test_enclosures import reals
from tests.forgery.numerics import mp


def held(room, places, version="certkit/3"):
    """One state rests, so the rate is exactly 1."""
    document = loop("0 0; 0 -1", None, upper("rate_upper", 1 + room, eye(2)), **sampled("1"))
    return sealed(document | {"format": version, "places": places})


def test_more_places_leave_a_smaller_error():
    room = Fraction(1, 2**300)
    assert [code(held(room, places)) for places in ("200", "300", "400", "4000")] == [REJECTED, REJECTED, 3, 3]
    assert code(held(-room, "400")) == REJECTED


@pytest.mark.parametrize("places", ["199", "4001", "200.5", "-300", 300, None])
def test_places_are_a_whole_number_within_the_limits(places):
    assert code(held(1, "200")) == 3 and code(held(1, places)) == REJECTED


def test_a_proof_writes_its_places_unless_they_are_the_usual_ones():
    statement = read_statement(held(1, "200")["problem"])
    assert [Verified(Proof(statement, [], places=n), {}).document.get("places") for n in (200, 400)] == [None, "400"]


def test_the_second_format_has_none():
    assert code(held(1, "200", "certkit/2")) == REJECTED


@pytest.mark.parametrize("seed", range(4))
def test_a_ball_holds_the_exponential_in_far_apart_units(seed):
    rng = Random(seed)
    units = [Fraction(10) ** rng.randint(-20, 20) for _ in range(3)]
    A = [[Fraction(rng.randint(-9, 9), 7) * a / b for b in units] for a in units]
    ball = exponential.exponential(A, 320)
    with mp.workdps(400):
        error = mp.expm(mp.matrix(reals(A).tolist())) * 2**320 - mp.matrix(ball.middle)
        assert mp.mnorm(error, "inf") <= ball.radius < 2**80


def test_units_that_are_too_far_apart_are_past_a_limit():
    with pytest.raises(Unusable):
        exponential.evening_powers([[Fraction(0), Fraction(2**100_001)], [Fraction(0)] * 2])
