import math
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.core.rationals import number
from certkit.report.numbers import exact, factor, float_above, float_below, log10, outward, percent, root_above
from tests.seeded import seeded

spread = st.builds(lambda p, q, e: fmpq(p, q) * fmpq(10) ** e, st.integers(0), st.integers(1), st.integers(-400, 400))
near_one = st.builds(lambda p, e: 1 + fmpq(p, 10**e), st.integers(-9999, 9999), st.integers(4, 400))
values = spread | near_one


def read(words):
    return sum(map(number, words.replace(" - ", " + -").split(" + ")))


@seeded(150)
@given(values)
def test_floats_enclose_in_binary_and_in_print(value):
    truth, below, above = Fraction(int(value.p), int(value.q)), float_below(value), float_above(value)
    assert Fraction(below) <= truth and Fraction(repr(below)) <= truth
    if above is None:
        assert truth > 1e308
    else:
        assert Fraction(above) >= truth and Fraction(repr(above)) >= truth
        assert above - below <= 4 * math.ulp(above)


@seeded(150)
@given(values)
def test_decimals_enclose_and_keep_their_side_of_one(value):
    low, high = read(factor(value, up=False)), read(factor(value, up=True))
    assert low <= value <= high <= low + value / 10**5
    assert (low < 1, low > 1) == (high < 1, high > 1) == (value < 1, value > 1)


@seeded(150)
@given(values)
def test_the_root_is_above_and_keeps_its_side_of_one(value):
    root = root_above(value)
    assert value <= root**2 <= value * fmpq(1000001, 1000000)
    assert (root < 1) == (value < 1)


def test_a_bound_is_told_apart_from_a_requirement():
    assert outward(number("2000.0000000011"), False, [fmpq(2000)]) == "2000.000000001"
    assert outward(number("0.98000000001"), True, [number("0.98000000002")]) == "0.98000000001"
    assert outward(number("0.98"), True, [number("0.98")]) == "0.98"
    assert read(outward(2 + number("1e-100"), False, [fmpq(2)])) > 2


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (number("-17.25"), "-17.25"),
        (number("1200"), "1200"),
        (number("1e-500"), "1e-500"),
        (fmpq(1, 3), "1/3"),
        (fmpq(*(0.95).as_integer_ratio()), "0.95"),
        (fmpq(3) ** 20000, "2.66130342721...e9542"),
    ],
    ids=range(6),
)
def test_a_stated_number_is_exact_or_marked(value, shown):
    assert exact(value) == shown


def test_a_confidence_is_never_certainty():
    assert percent(number("0.95")) == "95%"
    assert percent(1 - number("1e-40")) == "over 99.9999999999%"


def test_logarithms_of_extreme_numbers():
    assert log10(number("1e800")) == pytest.approx(800)
    assert log10(1 - number("1e-30")) == pytest.approx(-1e-30 / math.log(10), abs=0)
