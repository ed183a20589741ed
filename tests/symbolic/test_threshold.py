"""Thresholds, against cases worked out on paper and against mpmath's eigenvalues."""

import dataclasses
import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, sqrt

import certkit
from certkit import InputError
from certkit.cli.exits import run
from certkit.symbolic import threshold
from tests.seeded import seeded

EXAMPLES = Path(__file__).parents[2] / "examples"
p = sympy.Symbol("p")


def loop(a, variance=None, mode=1, box=(0, 0), **more):
    """x⁺ = (a + w mode) x, with the parameter p unless there is no box."""
    noise = {} if variance is None else {"noise": {"variance": [variance]}}
    model = {"A": a, "modes": [{"A": mode}] if noise else []}
    return {"model": model, **noise, "parameters": {"p": list(box)} if box else {}, **more}


def driven(variance, **more):
    """x⁺ = (1 + w) x + u."""
    return {"model": {"A": 1, "B": 1, "modes": [{"A": 1}]}, "noise": {"variance": [variance]}, **more}


def layout(found):
    return [
        (status, lower and lower.value, upper and upper.value, "(["[left] + ")]"[right])
        for status, lower, upper, left, right in found.regions
    ]


def values(found):
    return [root.value for root in found.boundaries]


def test_noise_level_of_a_scalar_loop():
    found = threshold(driven("1/4", controller={"K": "1/2", "law": "u = -Kx"}))
    level = sympy.Symbol("noise")
    assert layout(found) == [("stable", 0, 3, "[)"), ("unstable", 3, None, "[)")]
    assert found.condition == (level >= 0) & (level < 3)
    assert found.determinant == Rational(3, 4) - level / 4
    assert (found.gain, found.gain_origin, found.stable_as_stated) == ((("-0.5",),), "given", True)
    assert str(found).startswith("Mean-square stable exactly if 0 ≤ noise < 3\n")
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.parameter = "other"


def test_the_level_scales_the_covariance_and_not_the_mean():
    problem = loop(0, box=None, variance=1) | {"noise": {"variance": [1], "mean": ["1/2"]}}
    assert values(threshold(problem)) == [Rational(3, 4)]


def test_irrational_boundary():
    found = threshold(loop("p", "1/2"))
    assert values(found) == [-sqrt(2) / 2, sqrt(2) / 2]
    assert found.boundaries[1].polynomial.all_coeffs() == [2, 0, -1]
    assert found.to_dict()["boundaries"][1] == {
        "name": "p₂",
        "decimal": "0.707106781187",
        "polynomial": "2*p^2 - 1",
        "interval": ["0.707106781186", "0.707106781187"],
    }
    assert "p₂ = sqrt(2)/2 ≈ 0.707106781187" in str(found)


def test_boundary_without_radicals():
    found = threshold(loop("p^5 - p"))
    x = sympy.Symbol("x")
    assert values(found) == [sympy.CRootOf(x**5 - x + 1, 0), sympy.CRootOf(x**5 - x - 1, 0)]
    assert [bool(found.condition.subs(p, Rational(i, 100))) for i in (-117, -116, 116, 117)] == [0, 1, 1, 0]


def test_a_second_eigenvalue_through_one_is_no_boundary():
    found = threshold(loop([["p", 0], [0, "p/2"]]))
    assert found.determinant.subs(p, 2) == found.determinant.subs(p, sqrt(2)) == 0
    assert layout(found) == [("unstable", None, -1, "(]"), ("stable", -1, 1, "()"), ("unstable", 1, None, "[)")]


@pytest.mark.parametrize(("entry", "points"), [("1/(1 + p^2)", [0]), ("1/(1 + (p^2 - 2)^2)", [-sqrt(2), sqrt(2)])])
def test_a_touching_point_is_unstable(entry, points):
    found = threshold(loop(entry, box=(-2, 2)))
    assert values(found) == points
    assert [row for row in layout(found) if row[0] != "stable"] == [("unstable", x, x, "[]") for x in points]
    assert not found.stable_as_stated
    assert "only touches 1" in str(found)


def test_a_slice_too_thin_for_doubles():
    found = threshold(loop("(1 + 1e-80)/(1 + (p - 1)^2)"))
    assert values(found) == [1 - Rational(1, 10**40), 1 + Rational(1, 10**40)]
    assert [region.status for region in found.regions] == ["stable", "unstable", "stable"]
    assert threshold(loop("(1 - 1e-80)/(1 + (p - 1)^2)")).boundaries == ()


def test_poles_are_named_even_if_they_cancel():
    assert layout(threshold(loop("1/p", box=(2, 3))))[1:4] == [
        ("unstable", -1, 0, "[)"),
        ("pole", 0, 0, "[]"),
        ("unstable", 0, 1, "(]"),
    ]
    found = threshold(loop("p/(2*p)", box=(-1, 2)))
    assert [region.status for region in found.regions] == ["stable", "pole", "stable"]
    assert (found.boundaries, found.stable_as_stated) == ((), False)
    assert "divides by zero" in str(found)


def test_the_covariance_ends():
    problem = {
        "model": {"modes": [{"A": 1}, {"A": "1/4"}]},
        "noise": {"covariance": [["1/2", "p"], ["p", 1]]},
        "parameters": {"p": 0},
    }
    found, edge = threshold(problem), sqrt(2) / 2
    assert layout(found) == [
        ("indefinite", None, -edge, "()"),
        ("stable", -edge, edge, "[]"),
        ("indefinite", edge, None, "()"),
    ]
    assert found.boundaries == ()
    assert "not semidefinite" in str(found)


@pytest.mark.parametrize(("a", "status"), [("p/2", "stable"), ("p", "unstable"), ("p^2/2", "unstable")])
@pytest.mark.parametrize(("zero", "point"), [("p^2 - 2", sqrt(2)), ("2*p - 3", Rational(3, 2))])
def test_a_lone_point_with_a_covariance_is_decided(a, status, zero, point):
    matrix = [[f"({a})*(p - 3)/(p - 3)", 0], [1, f"({a})/(4 - p)"]]
    found = threshold(loop(matrix, f"({zero})^2 * (1 - p)/(5 - p)", np.eye(2)))
    assert (status, point, point, "[]") in layout(found)


def test_two_unstable_eigenvalues_at_a_lone_point():
    """Here det(I − E_K) is positive, as it is for a stable loop."""
    found = threshold(loop([["p", 0], [0, "-p"]], "(p^2 - 2)^2 * (1 - p)", np.eye(2)))
    assert found.determinant.subs(p, sqrt(2)).expand() > 0
    assert ("unstable", sqrt(2), sqrt(2), "[]") in layout(found)


def test_the_determinant_may_vanish_identically():
    found = threshold(loop([[1, 0], [0, "p"]]))
    assert (layout(found), found.determinant) == ([("unstable", None, None, "()")], 0)
    assert (found.exit_code, found.condition, found.to_dict()["condition"]) == (1, sympy.false, "never")
    assert "zero for every p" in str(found)


def test_there_may_be_no_boundary():
    found = threshold(loop([[0, "p"], [0, 0]]))
    assert (layout(found), found.condition, found.exit_code) == ([("stable", None, None, "()")], sympy.true, 0)
    assert layout(threshold(loop("1/2", box=None))) == [("stable", 0, None, "[)")]
    for a in (1, 2):
        found = threshold(loop(a, 1, box=None))
        assert (layout(found), found.boundaries) == ([("unstable", 0, None, "[)")], ())


@pytest.mark.parametrize(
    ("box", "stable"), [((0, "0.99"), True), ((0, 1), False), ((-1, 0), False), ((2, 3), False), ((-3, 3), False)]
)
def test_the_stated_interval(box, stable):
    assert threshold(loop("p", box=box)).stable_as_stated is stable


def test_choice_of_the_parameter():
    def problem(**box):
        return loop("p*q", "1/4") | {"parameters": box}

    assert values(threshold(problem(p=[0, 1], q=sympy.Integer(2)))) == [-sqrt(3) / 4, sqrt(3) / 4]
    assert values(threshold(problem(p="1/2", q=1), "q")) == [-sqrt(3), sqrt(3)]
    assert values(threshold(problem(p="1/2", q=1), "noise")) == [3]
    assert values(threshold(loop("noise", "3/4") | {"parameters": {"noise": 0}}, "noise")) == [
        -Rational(1, 2),
        Rational(1, 2),
    ]
    for box, name, words in [
        ({"p": [0, 1], "q": [0, 1]}, None, "name one with --parameter"),
        ({"p": 0, "q": 1}, None, "name one with --parameter"),
        ({"p": [0, 1], "q": [0, 1]}, "p", "give q one value .* q = 0.5"),
        ({"p": [0, 1], "q": 1}, "noise", "give p one value"),
        ({"p": [0, 1], "q": 1}, "nois", "did you mean 'noise'"),
    ]:
        with pytest.raises(InputError, match=words):
            threshold(problem(**box), name)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (loop(np.eye(9), box=None), "number of states is 9"),
        (loop([[f"p^16 + {i * j}" for i in range(4)] for j in range(4)]), "degree of a determinant"),
        (loop([[f"p + {i + j}e1999" for i in range(8)] for j in range(8)]), "size in bits"),
        (loop([[f"1/(p^16 + {1 + i + 2 * j})" for i in range(2)] for j in range(2)]), "degree of the second moment"),
        (loop("p/q") | {"parameters": {"p": [0, 1], "q": 0}}, "zero"),
        (loop(0, 1, box=None) | {"noise": {"bound": 1}}, "needs known moments"),
        ({"model": {"A": [[2, 0], [0, 0]], "B": [[0], [1]]}}, "give controller.K"),
    ],
)
def test_refusals(problem, words):
    with pytest.raises(InputError, match=words):
        threshold(problem)


def test_the_synthesised_gain_is_that_of_certify():
    problem = driven("1/2", require={"rate": "0.9"})
    found = threshold(problem)
    assert [list(row) for row in found.gain] == certkit.certify(problem).certificate["gain"]
    assert values(found) == [2 * (1 - (1 + Rational(found.gain[0][0])) ** 2)]
    assert all(words in str(found) for words in ("synthesised for the problem", "not of stabilisability", "[require]"))


@pytest.mark.parametrize(
    ("problem", "origin"), [(driven("3/2"), "noise = 0.5"), (driven("p", parameters={"p": [0, 3]}), "p = 0.75")]
)
def test_a_gain_for_one_value_where_the_problem_has_none(problem, origin):
    found = threshold(problem)
    assert origin in found.gain_origin
    assert found.stable
    assert not found.stable_as_stated


def test_certify_agrees_on_both_sides_of_the_suspension_threshold():
    found = threshold(EXAMPLES / "suspension_blind.toml")
    (boundary,) = values(found)
    stated = certkit.load(EXAMPLES / "suspension_blind.toml").statement
    nominal, *modes = [
        {"A": [r[:4] for r in m], "B": [r[4:] for r in m]} for m in [stated["nominal"], *stated["modes"]]
    ]
    covariance = sympy.Matrix([[Rational(x) for x in row] for row in stated["noise"]["covariance"]])
    for level, verdict in ((boundary - Rational(1, 10**30), "certified"), (boundary, "refuted")):
        result = certkit.certify(
            {
                "model": nominal | {"modes": modes},
                "noise": {"covariance": covariance * level},
                "controller": {"K": [list(row) for row in found.gain], "law": "u = Kx"},
            },
            margins=False,
        )
        assert result.verdict == verdict
    assert not found.stable_as_stated


def rate(nominal, modes, mean, covariance, gain):
    """The spectral radius of E[A ⊗ A], from SymPy matrices of rationals."""
    first, *rest = [m * sympy.eye(m.rows).col_join(gain) for m in (nominal, *modes)]
    centre = sum((mu * m for mu, m in zip(mean, rest)), first)
    total = np.kron(np.array(centre), np.array(centre))
    for (a, b), weight in np.ndenumerate(np.array(covariance)):
        total += np.kron(np.array(rest[a]), np.array(rest[b])) * weight
    matrix = mpmath.matrix([[mpmath.mpf(x.p) / x.q for x in row] for row in total])
    return max(map(abs, mpmath.eig(matrix, left=False, right=False)))


def matrices(rows, columns, scale):
    cells = st.lists(st.sampled_from([1, -1, 2, 0, -3, 3]), min_size=rows * columns, max_size=rows * columns)
    return cells.map(lambda flat: sympy.Matrix(rows, columns, flat) / scale)


@pytest.mark.study
@seeded(20)
@given(
    st.lists(matrices(2, 3, 7), min_size=4, max_size=4),
    matrices(1, 2, 5),
    matrices(2, 2, 6),
    st.sampled_from([p, p**2 - 1, 1 / (p + 3), p / (1 + p**2), None]),
    st.sampled_from([0, p]),
)
def test_random_plants_against_eigenvalues(parts, gain, factor, shape, drift):
    level, drift = (1, drift) if shape is not None else (p, 0)
    nominal, modes = parts[0] + parts[1] * (shape or 0), [parts[2], parts[3] * (1 + drift)]
    mean, covariance = [drift / sympy.Integer(4), Rational(1, 5)], factor * factor.T + sympy.diag(drift, 0)
    tables = [{"A": m[:, :2], "B": m[:, 2:]} for m in (nominal, *modes)]
    found = threshold(
        {
            "model": tables[0] | {"modes": tables[1:]},
            "noise": {"mean": mean, "covariance": covariance},
            "controller": {"K": gain, "law": "u = Kx"},
            "parameters": {} if shape is None else {"p": [0, 1]},
        }
    )

    def rate_at(x):
        at = [sympy.Matrix(part).subs(p, x) for part in (nominal, *modes, mean, covariance * level)]
        return rate(at[0], at[1:3], at[3], at[4], gain)

    ends = [end for region in found.regions if region.upper for end in region.upper.interval]
    near = [end + side * (1 + abs(end)) / 10**9 for end in ends[::2] for side in (-1, 1)]
    with mpmath.workdps(40):
        for root in found.boundaries:
            assert abs(rate_at(root.interval[0]) - 1) < 1e-7
        for x in [*near, *(Rational(i, 13) for i in (-50, -11, 4, 17, 60))]:
            if shape is None and x < 0:
                continue
            (status,) = [
                r.status
                for r in found.regions
                if (not r.lower or r.lower.interval[1] < x) and (not r.upper or x < r.upper.interval[0])
            ]
            spread = covariance.subs(p, x)
            valid = spread.det() >= 0 and spread.trace() >= 0
            assert status == ("indefinite" if not valid else "stable" if rate_at(x) < 1 else "unstable")


def test_command(tmp_path, capsys):
    path = tmp_path / "plant.json"
    path.write_text(json.dumps(loop("p", "3/4")))
    assert run(["threshold", str(path)]) == 0
    assert "-0.5 < p < 0.5" in capsys.readouterr().out
    assert run(["threshold", str(path), "--parameter", "noise", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["boundaries"][0]["interval"] == ["4/3", "4/3"]
    assert run(["threshold", str(path), "--parameter", "\x1b[2J"]) == 2
    assert "\x1b" not in capsys.readouterr().err
    path.write_text(json.dumps(loop("p", 1)))
    assert run(["threshold", str(path)]) == 1
