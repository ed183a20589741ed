"""The rank conditions, against the paper's example, cases worked out on paper, and SymPy."""

import json
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix

from certkit import InputError
from certkit.checker.core.expressions import Reader
from certkit.cli.exits import run
from certkit.symbolic import observability, ranks
from tests.seeded import seeded

EXAMPLES = Path(__file__).parents[2] / "examples"
GUESS, TRUTH = EXAMPLES / "ranks/guess.toml", EXAMPLES / "ranks/truth.toml"


def model(*modes, **more):
    noise = {"noise": {"bound": 1}} if modes else {}
    return {"model": {"modes": [m if isinstance(m, dict) else {"A": m} for m in modes], **more}, **noise}


def stacks(n):
    cells = st.lists(st.sampled_from([0, 0, 1, -1, 2]), min_size=n * n, max_size=n * n)
    return st.lists(cells, min_size=1, max_size=4).map(lambda flat: np.array(flat).reshape(-1, n, n))


def polynomial(words, symbols):
    """Reads a result back by the closed grammar."""
    terms = Reader([symbol.name for symbol in symbols]).read(words, "test").numerator.terms()
    return sum(sympy.Rational(str(c)) * sympy.prod(s ** int(e) for s, e in zip(symbols, powers)) for powers, c in terms)


def rank(rows):
    return DomainMatrix.from_Matrix(sympy.Matrix(rows)).to_field().rank()


def test_the_papers_example_fails():
    found = ranks(GUESS, TRUTH)
    assert (found.equivalent, found.independent, found.exit_code) == (False, True, 1)
    assert found.missing == (("true mode 1", (("2", "0"), ("0", "0")), (("0",), ("0",)), None),)
    assert "A = [[2, 0], [0, 0]]\n    B = [[0], [0]]" in str(found)
    assert (ranks(TRUTH, TRUTH).equivalent, ranks(GUESS).equivalent, ranks(GUESS).exit_code) == (True, None, 0)


def test_the_model_free_basis():
    free = {"model": {"modes": "free", "states": ["a", "b"], "inputs": ["u"]}, "noise": {"bound": 1}}
    found = ranks(free, TRUTH)
    assert found.equivalent
    assert len(found.seen) == 3 * 6
    assert "W[1,4] + W[2,3]" in found.seen
    assert found.unseen == ("W[1,4] - W[2,3]", "W[1,6] - W[2,5]", "W[3,6] - W[4,5]")
    assert found.observability == (False, 2, None, ("-b", "0", "a", "0", "0", "0"))
    assert len(ranks(TRUTH, free).missing) == 3
    free["model"]["states"] = list("abcd")
    words = str(ranks(free))
    assert "150 of 210" in words
    assert "column by column" in words
    assert len(words.splitlines()) < 25


@pytest.mark.parametrize(
    ("ours", "theirs", "sources", "shifted"),
    [
        (model([[1, 0], [0, 0]], A=np.eye(2)), model([[3, 0], [0, 0]], A=np.eye(2)), [], False),
        (model([[1, 0], [0, 0]], A=np.eye(2)), model([[1, 0], [0, 0]], A=np.diag([5, 1])), [], True),
        (model([[1, 0], [0, 0]], A=np.eye(2)), model([[1, 0], [0, 0]], A=np.diag([1, 5])), ["the difference"], False),
        (model([[1, 0], [0, 0]], A=np.eye(2)), model(np.eye(2), A=np.eye(2)), ["true mode 1"], False),
        (model([[1, 0], [0, 0]], np.eye(2)), model([[1, 0], [0, 0]], A=np.eye(2)), [], True),
        (model([[1, 0], [0, 0]], A=np.eye(2)), model([[1, 0], [0, 0]]), ["the difference"], False),
        (model(A=1), model(1, 2, A=1), ["true mode 1"], False),
        (model(A=1), model(A=1), [], False),
    ],
)
def test_structured_models(ours, theirs, sources, shifted):
    found = ranks(ours, theirs)
    assert [direction.source.removesuffix(" of the nominal modes") for direction in found.missing] == sources
    assert ("shifts the mean" in str(found)) is shifted


def test_additive_noise_is_one_more_column():
    assert ranks(model(1), model({"A": 1, "c": [3]})).missing == (("true mode 1", (("0",),), ((),), ("3",)),)
    found = ranks(model(1, {"c": [1]}), model({"A": 1, "c": [3]}))
    assert found.equivalent
    assert found.observability.null_vector == ("-1", "x1")


@seeded(30)
@given(stacks(2), stacks(2))
def test_the_missing_directions_are_the_fewest_that_mend_the_model(ours, theirs):
    found = ranks(model(*ours), model(*theirs))
    own, both = rank(ours.reshape(-1, 4)), rank(np.vstack([ours, theirs]).reshape(-1, 4))
    assert (len(found.missing), len(found.dependencies)) == (both - own, len(ours) - own)
    added = [[sympy.Rational(x) for row in direction.A for x in row] for direction in found.missing]
    mended = ours.reshape(-1, 4).tolist() + added
    assert rank(mended) == rank(mended + theirs.reshape(-1, 4).tolist()) == both


def test_dependent_modes_are_named():
    found = ranks(model([[1, 0], [0, 0]], [[0, 1], [0, 0]], [[1, -2], [0, 0]], np.zeros((2, 2))))
    assert found.dependencies == ("M3 = M1 - 2*M2", "M4 = 0")
    assert "Independent modes: no, rank 2 of 4" in str(found)


@seeded(30)
@given(st.one_of(stacks(2), stacks(3)))
def test_observability_and_visibility_against_sympy(modes):
    found, (k, n, _) = ranks(model(*modes)), modes.shape
    z = sympy.symbols(f"x1:{n + 1}")
    m = sympy.Matrix.hstack(*(sympy.Matrix(mode) * sympy.Matrix(z) for mode in modes))
    holds, generic, point, vector = found.observability
    assert (generic, holds) == (rank(m), generic == k)
    if holds:
        assert rank(m.subs(dict(zip(z, map(int, point))))) == k
    else:
        null = sympy.Matrix([polynomial(entry, z) for entry in vector])
        assert any(null)
        assert not any((m * null).expand())

    w = sympy.Matrix(k, k, lambda a, b: sympy.Symbol(f"W_{min(a, b) + 1}_{max(a, b) + 1}"))
    entries = [w[pair] for pair in combinations_with_replacement(range(k), 2)]
    effects = sympy.Matrix([c for e in m * w * m.T for c in sympy.Poly(e, *z).coeffs()]).jacobian(entries).tolist()

    def rows(texts):
        forms = [polynomial(t.translate(str.maketrans("[,", "__", "]")), entries) for t in texts]
        return [[form.coeff(entry) for entry in entries] for form in forms]

    seen, unseen = rows(found.seen), rows(found.unseen)
    assert len(seen) == rank(effects) == rank(effects + seen)
    assert rank(seen + unseen) == len(seen + unseen) == len(entries)
    assert all(np.dot(effect, change) == 0 for effect in effects for change in unseen)


CROSS = [np.cross(np.eye(3, dtype=int), axis) for axis in np.eye(3, dtype=int)]


def test_a_no_that_only_the_symbolic_rank_shows(monkeypatch):
    """M(z) w is the cross product of z and w, although the modes are independent and reach every state."""
    assert ranks(model(*CROSS)).observability == (False, 2, None, ("x1", "x2", "x3"))
    monkeypatch.setattr(observability, "MAX_WORK", 0)
    found = ranks(model(*CROSS))
    assert (found.observability, found.exit_code) == ((None, None, None, None), 3)
    assert "undecided" in str(found)
    assert ranks(TRUTH).observability == (False, 2, None, None)


def test_unlucky_points_prove_nothing(monkeypatch):
    monkeypatch.setattr(observability, "TRIALS", 2)
    holds, generic, (a, b), _ = ranks(model([[1, -1], [0, 0]], [[0, 0], [2, -1]])).observability
    assert (holds, generic) == (True, 2)
    assert (int(a) - int(b)) * (2 * int(a) - int(b)) != 0


def logged(*logs, mode=None, **data):
    return model(mode or {"A": 1}, A=1, B=1) | {"data": {"files": list(logs), **data}}


def test_excitation():
    x = np.arange(1.0, 301)
    feedback, rich = {"x1": x, "u1": -x / 2}, {"x1": x, "u1": x % 7}
    assert ranks(logged(feedback)).excitation == (1, 3, 299)
    assert "too little, rank 1 of 3 in all 299 transitions" in str(ranks(logged(feedback)))
    assert ranks(logged(feedback, {"x1": x, "u1": x})).excitation == (2, 3, 598)
    assert ranks(logged(feedback, rich)).excitation.rank == 3
    assert ranks(logged(feedback, mode={"c": [1]})).excitation == (3, 6, 299)
    assert ranks(logged(rich, method="hoeffding")).excitation == (1, 3, 1)
    assert ranks(model(1)).excitation is None


def test_rounding_fills_the_rank_and_the_output_says_so():
    x = np.random.default_rng(0).normal(size=500)
    found = ranks(logged({"x1": x, "u1": -0.3 * x}))
    assert found.excitation.rank == 3
    assert found.excitation.samples < 20
    assert all(words in str(found) for words in ("Rounding", "certkit identify"))


def test_parameters():
    problem = model([["p", 0], [0, 1]], [[1, 0], [0, 1]], A=[["q", 0], [0, 0]])
    assert not ranks(problem | {"parameters": {"p": 1, "q": [0, 1]}}).independent
    assert ranks(problem | {"parameters": {"p": 2, "q": [0, 1]}}).independent
    with pytest.raises(InputError, match="can change with p.*p = 1.5"):
        ranks(problem | {"parameters": {"p": [1, 2], "q": 0}})
    with pytest.raises(InputError, match="can change with q"):
        ranks(problem | {"parameters": {"p": 1, "q": [0, 1]}}, model(np.eye(2)))


def test_refusals():
    with pytest.raises(InputError, match="same states and inputs"):
        ranks(model(1), TRUTH)
    with pytest.raises(InputError, match="another order"):
        ranks(model(np.eye(2), states=["a", "b"]), model(np.eye(2), states=["b", "a"]))
    with pytest.raises(InputError, match="number of modes is 65"):
        ranks(model(*range(1, 66)))


def test_names_stay_text():
    assert "\x1b" not in str(ranks(model(np.eye(2), states=["a\x1b[2J", "b"])))


def test_command(capsys):
    assert run(["ranks", str(GUESS), "--against", str(TRUTH), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["missing"] == [
        {"source": "true mode 1", "A": [["2", "0"], ["0", "0"]], "B": [["0"], ["0"]], "c": None}
    ]
    assert run(["ranks", str(EXAMPLES / "pendulum/problem.toml")]) == 0
    assert "Excitation: full, rank 6 of 6" in capsys.readouterr().out
