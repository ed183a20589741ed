"""Each step of an enclosure holds the exact result, on operands that leave one error term to do it alone.

In a whole certificate the other terms would hide the loss of one.
"""

from fractions import Fraction
from functools import cache
from itertools import product
from math import exp
from operator import add, matmul, mul
from types import SimpleNamespace

import numpy as np
import pytest
from flint import acb, arb, arb_poly, fmpq

from certkit.checker.core import taylor
from certkit.checker.core.rationals import number
from certkit.checker.frequency.characteristic import Lateness, determinants
from certkit.checker.frequency.member import member
from certkit.checker.frequency.question import Question
from certkit.checker.frequency.sweep import Stretch, Sweep
from certkit.checker.frequency.system import Cell
from certkit.checker.kernel import Proof
from certkit.checker.scenarios.quotients import Quotients
from certkit.checker.scenarios.sets import Map, Set
from certkit.checker.scenarios.taylor import Expansion, TaylorMatrix, basis_of, up
from certkit.checker.uncertainty.kinds import read_statement
from tests.checker.loops import ANALOGUE, loop, sampled
from tests.checker.written import third_format

PLACES = [Fraction(k, 5) for k in range(-5, 6)]
SIGNS = (-1, 1)


def loop_of(document):
    return Proof(read_statement(third_format(document)["problem"]), document["gain"]).loop


def test_a_taylor_model_holds_a_product_a_quotient_and_an_integral():
    (x,) = taylor.variables([(fmpq(1), fmpq(3))])
    fourth = x * x * x * x
    ((held,),) = taylor.integral([[x]], arb(fmpq(1, 16)), 1)
    for t in (arb(fmpq(*place.as_integer_ratio())) for place in PLACES):
        truths = (2 + t) ** 8, 1 / (2 + t), ((2 + t) / 16).expm1() / (2 + t)
        for model, truth in zip((fourth * fourth, taylor.quotient(arb(1), x), held), truths):
            assert sum(c * t ** (m % taylor.BASE) for m, c in model.terms.items()).overlaps(truth)


@pytest.mark.parametrize(("power", "degree"), [(2, 1), (3, 1), (4, 2), (5, 1), (5, 3), (6, 2)])
def test_control_points_hold_a_power_above_their_degree(power, degree):
    """Less the power to which it is lowered, its control points are all zero."""
    lowered = degree - (power - degree) % 2
    f = taylor.Taylor({k * (taylor.BASE + 1): arb(c) for k, c in ((power, 1), (lowered, -1))}, 6)
    points, errors = taylor.control_points([f, arb(0, 1)], [degree])
    assert all(x == 0 for x in points.entries())
    assert errors[0] >= float(max(abs(t**power - t**lowered) for t in PLACES)) and errors[1] >= 1


def speed_at(u, low, high, dt):
    """The angular frequency at this place of a stretch, in radians a second."""
    if dt is None:
        return 2 * np.pi * (low + u * high) / (1 + u)
    return 2 * np.angle(np.exp(1j * np.pi * low * dt) + u * np.exp(1j * np.pi * high * dt)) / dt


@pytest.mark.parametrize("growth", [0, 1, -1])
@pytest.mark.parametrize(
    ("dt", "high", "times"),
    [(None, "0.2", "1 1"), (1, "0.5", "0.1 0.1"), (None, "0.101", "1 2")],
    ids=["along the stretch", "around the circle", "along the time"],
)
def test_a_delay_is_within_its_miss_of_its_parabolas(dt, high, times, growth):
    statement = SimpleNamespace(dt=dt and fmpq(dt), is_analogue=dt is None)
    stretch = Stretch(SimpleNamespace(statement=statement), 1, number("0.1"), number(high))
    cell = Cell((), (tuple(map(number, times.split())),), ())
    size, parabolas, missed = stretch.delay(Lateness(fmpq(0), (1,)), cell, arb(growth), False)
    first, last = map(float, times.split())
    for u, share in product((0, 0.27, 1, 3.7), (0, 0.21, 0.79, 1)):
        truth = np.exp((growth - 1j * speed_at(u, 0.1, float(high), dt)) * (first + share * (last - first)))
        weights = [(1 - share) ** 2, 2 * share * (1 - share), share**2] if first < last else [1]
        found = sum(w * complex(p(u)) for w, p in zip(weights, parabolas, strict=True)) / (1 + u) ** 2
        assert abs(truth) <= float(size) + 1e-12 and abs(found - truth) <= float(missed)


@pytest.mark.parametrize("is_rough", [False, True])
def test_the_characteristic_function_is_within_the_error_of_its_control_points(is_rough):
    """It is s + exp(−s)."""
    late = loop_of(loop("0 1", "-1", dead_time=["1"], **ANALOGUE))
    system = determinants(late, Question()).system
    function, _ = member(late, Question(), [])
    cell = system.cell([], Question().path)
    stretch = Stretch(system, 1, fmpq(0), fmpq(1, 4))
    sweep = Sweep(system, Question(), cell, function, [])
    delay = cache(lambda lateness: stretch.delay(lateness, cell, arb(0), is_rough))
    (values,), errors = sweep._values(sweep.chi, stretch, delay, [acb(1)] * 3, arb_poly([1]), False)
    for u in (0.27, 1, 3.7):
        s = 1j * speed_at(u, 0, 1 / 4, None)
        found, error = (sum(complex(c) * u**k for k, c in enumerate(x.entries())) for x in (values, errors))
        assert abs(found - (s + np.exp(-s)) * (1 + u) ** 3) <= error.real + 1e-12


@pytest.mark.parametrize(("bound", "size"), [("s", lambda w, p: w), ("p", lambda w, p: p)])
def test_the_bound_on_unmodelled_dynamics_is_enclosed_around_the_circle_and_over_the_box(bound, size):
    family = loop_of(loop("-1 1", "-1", box={"p": (1, 2)}, unmodelled=bound, **sampled("1")))
    system = determinants(family, Question()).system
    cell = system.cell(family.box, Question().path)
    numerator, denominator = Stretch(system, 1, number("0.1"), number("0.4")).weight_squared(system, cell)
    for u, p in product((0.27, 3.7), (1.001, 1.999)):
        assert (numerator(u) / denominator(u)).contains(size(speed_at(u, 0.1, 0.4, 1), p) ** 2)


# Polynomials on one axis, each with its radius. No sum or product of 0.1 and 0.7 is a double.
BASIS = basis_of(1, 2)
OPERANDS = [([0.1, 0, 0], 0), ([0.7, 0, 0], 0), ([1, 0, 0], 0.5), ([0, 1, 0], 0), ([0, 0, 1], 0)]


def entry(coefficients, radius):
    return TaylorMatrix(BASIS, np.array(coefficients, float).reshape(-1, 1, 1), np.full((1, 1), float(radius)))


def at(coefficients, t):
    return sum(Fraction(c) * t**k for k, c in enumerate(np.ravel(coefficients).tolist()))


def ends(matrix, t):
    return [at(matrix.terms, t) + sign * Fraction(matrix.radius.item()) for sign in SIGNS]


def holds(matrix, t, truth):
    low, high = ends(matrix, t)
    return low <= truth <= high


def test_an_upper_bound_covers_a_rounding_and_an_underflow():
    assert all(Fraction(up(x * y)) >= Fraction(x) * Fraction(y) for x, y in [(0.1, 0.7), (1e-200, 1e-200)])


def test_a_taylor_matrix_holds_sums_products_and_quotients():
    for left, right, t in product(OPERANDS, OPERANDS, (-1, 1)):
        a, b = entry(*left), entry(*right)
        for (ours, exact), x, y in product([(add, add), (matmul, mul)], ends(a, t), ends(b, t)):
            assert holds(ours(a, b), t, exact(x, y)) and holds(a / 3, t, x / 3)


@pytest.mark.parametrize("halvings", [0, 1])
def test_a_taylor_matrix_holds_an_exponential_whose_series_is_cut_short(halvings):
    assert holds(entry([5, 0, 0], 0).exp(halvings), 0, exp(5))


def test_an_expansion_holds_its_quotient():
    box = [(fmpq(1), fmpq(3))]
    numbers = Quotients(box)
    p = numbers.polynomial([((1,), fmpq(1))])
    inverse, third = (Expansion(box, 2).matrix([{0: x}], [0]) for x in (numbers.inverse(p), numbers.one * fmpq(1, 3)))
    assert all(holds(inverse, t, 1 / (2 + t)) and holds(third, t, Fraction(1, 3)) for t in PLACES)


def test_the_image_of_a_set_holds_the_image_of_each_member():
    for operand, (polynomial, box), generator in product(OPERANDS, OPERANDS, (0, 1)):
        matrix = entry(*operand)
        image = Map(matrix)(Set(np.array([*polynomial, generator], float)[:, None], np.array([float(box)]), 3))
        for t, share, sign in product(SIGNS, repeat=3):
            given = at(polynomial, t) + share * generator + sign * Fraction(box)
            found = at(image.polynomial, t) + share * Fraction(image.terms[3, 0])
            assert all(abs(x * given - found) <= Fraction(image.box.item()) for x in ends(matrix, t))


@pytest.mark.parametrize(("share", "generator", "box"), [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_the_hull_of_a_set_holds_its_highest_member(share, generator, box):
    terms = np.array([0.1, 0.7, 0, share, 0, 0, generator])[:, None]
    centre, spread = Set(terms, np.array([float(box)]), 6).hull(BASIS)
    assert Fraction(centre[-1, 0]) + Fraction(spread[-1, 0]) >= at([0.1, 0.7], 1) + share + generator + box
