"""Reading certificates strictly. Whatever a file holds, the two checkers give one answer and neither crashes."""

import json
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.core.rationals import number, text
from proofs.second import syntax as second
from tests.checker.both import REJECTED, UNUSABLE, accepted, code, content_of, first_code, second_code
from tests.checker.builder import DROP, PAGE, certificate, edit, eye, leaf, places, replaced, rows, upper
from tests.checker.genuine import GENUINE, HALF, running
from tests.seeded import seeded
from tests.studies import studies_except, study

EXAMPLE = PAGE.split("```json")[1].split("```")[0]
RICH = ["cost", "everything varies", "unstable", "additive log", "hoeffding nominal"]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.sampled_from(["0", "1", "-1"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["P", "split", "kind", "rule"]), inner),
    max_leaves=4,
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-be"])
def test_the_example_of_the_format_is_certified(encoding):
    assert code(EXAMPLE.encode(encoding)) == 0


@pytest.mark.parametrize("content", [b"", b"[]", b'"certkit/1"', b"null", b"\xff\xfe\xfd", b"{", b"[" * 100_000])
def test_what_is_no_json_object_is_unusable(content):
    assert code(content) == UNUSABLE


@pytest.mark.parametrize(
    ("provenance", "expected"),
    [
        ('{"a": [1e999, null, {"verdict": "refuted"}]}', 0),
        ('{"a": NaN}', UNUSABLE),
        ('{"a": -Infinity}', UNUSABLE),
        ('{"a": 1, "a": 1}', REJECTED),
        ('{}, "provenance": {}', REJECTED),
        ("[]", REJECTED),
    ],
)
def test_the_provenance_is_any_object(provenance, expected):
    assert code(EXAMPLE.replace('"provenance": {}', f'"provenance": {provenance}').encode()) == expected


@pytest.mark.parametrize(
    "change",
    [
        ("format", "certkit/4"),
        ("claims.0.rule", "rate"),
        ("problem.noise.kind", "gaussian"),
        ("problem.controller", "none"),
        ("problem.require.rate", "-1"),
        ("problem.require.cost", "-1"),
        ("problem.states", "x"),
        ("problem.nominal", [["1", "1"], ["1", "1"]]),
        ("problem.nominal", [["1", "1", "1"]]),
        ("problem.nominal", ["11"]),
        ("problem.cost.Q", {"1": "1"}),
        ("problem.additive", []),
        ("claims", {}),
    ],
)
def test_an_unknown_word_or_a_wrong_shape_is_rejected(change):
    assert code(edit(running(HALF), *change)) == REJECTED


def test_a_plant_needs_a_state():
    cost = dict.fromkeys(("Q", "R", "N", "X0"), [])
    assert code(edit(certificate(1), "problem.states", [], "problem.nominal", [], "problem.cost", cost)) == REJECTED


def test_a_plant_without_inputs_has_no_controller():
    assert code(edit(certificate(1), "problem.controller", "given")) == REJECTED


@pytest.mark.parametrize(
    "place", ["problem.cost.Q", "problem.cost.R", "problem.cost.X0", "claims.0.witness.P", "claims.0.witness.S"]
)
def test_a_matrix_called_symmetric_must_be_so(place):
    claim = upper("rate_upper", "0.9", tree=leaf(eye(2), S=eye(2, 2)))
    noise = {"kind": "bounded", "bound": "1"}
    document = certificate("0 0 0 0; 0 0 0 0", claim, modes=["0 0 0 0; 0 0 0 0"], noise=noise, gain=eye(2))
    assert accepted(edit(document, place, rows("3/2 0.1; 0.1 3/2")))
    assert code(edit(document, place, rows("3/2 0.1; 0 3/2"))) == REJECTED


def first_entries(document):
    """One place of each kind: the later entries of a list of rows or numbers are read as the first is."""
    return [
        (p, x)
        for p, x in places(document)
        if p[0] != "assumptions" and not any(k != 0 for k in p[2:] if isinstance(k, int))
    ]


@pytest.mark.parametrize("name", studies_except(RICH, "cost", "unstable"))
@pytest.mark.parametrize("odd", [1, True, "x", [], {}, [[None]], None], ids=repr)
def test_a_wrong_type_anywhere_is_rejected(name, odd):
    for place, value in first_entries(GENUINE[name]):
        if type(odd) is not type(value):
            found = code(replaced(GENUINE[name], place, odd))
            assert found == REJECTED or (
                odd is None and place[:2] in [("problem", "require"), ("problem", "nominal")]
            ), place


@pytest.mark.parametrize("name", RICH)
def test_no_field_may_be_missing_or_unknown(name):
    document = GENUINE[name]
    assert code(document | {"more": None}) == REJECTED
    for place, value in first_entries(document):
        if isinstance(place[-1], str):
            assert code(replaced(document, place, DROP)) == REJECTED, place
        if isinstance(value, dict) and place != ("provenance",):
            assert code(replaced(document, (*place, "more"), None)) == REJECTED, place


@pytest.mark.parametrize(
    "word", [b'"certkit/3"', study(b'"certified"'), study(b'"known"'), study(b'"given"'), study(b'"rate_upper"')]
)
def test_nesting_just_short_of_the_parsers_limit_is_no_crash(word):
    def nested(depth):
        return EXAMPLE.encode().replace(word, b"[" * depth + b"]" * depth)

    for checker in (first_code, second_code):
        assert {checker(nested(depth)) for depth in [*range(800, 1000), 100_000]} == {REJECTED, UNUSABLE}


@pytest.mark.study
@seeded(200)
@given(st.sampled_from(RICH), st.integers(0, 10**6), JSON)
def test_any_value_anywhere_gets_one_answer(name, index, value):
    spots = [place for place, _ in places(GENUINE[name])]
    assert code(replaced(GENUINE[name], spots[index % len(spots)], value)) in range(5)


@seeded(200)
@given(
    st.sampled_from(RICH),
    st.integers(0, 10**6),
    st.integers(0, 3),
    st.binary(max_size=2) | st.sampled_from([b'"', b"]", b"-", b"e9", b"\\ud800"]),
)
def test_any_damage_to_the_bytes_gets_one_answer(name, index, cut, insert):
    content = content_of(GENUINE[name])
    start = index % len(content)
    assert code(content[:start]) == UNUSABLE
    assert code(content[:start] + insert + content[start + cut :]) in range(5)


@pytest.mark.parametrize(
    "word",
    [
        "",
        " 1",
        "1 ",
        "1\n",
        "+1",
        ".5",
        "1.",
        "1E3",
        "1e",
        "1/0",
        "1/00",
        "1/-2",
        "1.5/2",
        "1/2e3",
        "1_0",
        "0x1",
        "١",
        "inf",
        "nan",
    ],
)
def test_only_the_numbers_of_the_format_are_read(word):
    assert code(edit(running(), "problem.nominal.0.0", word)) == REJECTED


@seeded(200)
@given(st.from_regex(r"-?[0-9]{1,30}(/0?[1-9][0-9]{0,9}|(\.[0-9]{1,30})?(e[-+]?0{0,20}[0-9]{1,3})?)", fullmatch=True))
def test_a_number_means_what_it_says(word):
    assert Fraction(str(number(word))) == second.number(word) == Fraction(word)


@seeded(200)
@given(st.integers(-(10**30), 10**30), st.integers(0, 90), st.integers(0, 90), st.sampled_from([1, 1, 1, 3]))
def test_a_number_is_written_so_that_it_reads_back(numerator, twos, fives, other):
    denominator = 2**twos * 5**fives * other
    assert Fraction(text(fmpq(numerator, denominator))) == Fraction(numerator, denominator)


def test_fields_and_claims_may_come_in_any_order():
    document = GENUINE["cost"] | {"claims": GENUINE["cost"]["claims"][::-1]}
    assert code(json.dumps(document, sort_keys=True).encode()) == 0
