"""Holding a certificate against a problem and the sums of its logs."""

import pytest

from certkit.checker.errors import Rejected
from certkit.checker.kernel import check
from certkit.checker.replay import Replay
from tests.checker.builder import DROP, edit, places, replaced
from tests.checker.genuine import GENUINE
from tests.checker.written import DOUBLING, halves

DOCUMENT = GENUINE["hoeffding pair"]


def replay(files):
    return Replay(files["problem"], files["gain"], files["data"])


def test_only_a_replay_marks_the_result_as_replayed():
    assert check(DOCUMENT, replay(DOCUMENT)).replayed
    assert not check(DOCUMENT).replayed


@pytest.mark.parametrize(
    "change",
    [
        ("problem.title", "another title"),
        ("gain.0.0", "-5e-1"),
        ("problem.noise.bound", "4/2"),
        ("gain", None),
        ("data.leverage.mean", "0.0019"),
    ],
)
def test_what_does_not_change_the_meaning_may_differ(change):
    assert check(DOCUMENT, replay(edit(DOCUMENT, *change))).replayed


@pytest.mark.parametrize("name", ["hoeffding pair", "everything varies"])
def test_every_other_value_must_be_the_same(name):
    document = GENUINE[name]
    for place, value in places({key: document[key] for key in ("problem", "gain", "data")}):
        if isinstance(value, str) and place != ("problem", "title"):
            with pytest.raises(Rejected, match=place[0]):
                check(document, replay(replaced(document, place, "77")))


@pytest.mark.parametrize(
    "change",
    [
        ("problem.modes.1", DROP),
        ("problem.modes", [*DOCUMENT["problem"]["modes"], [["0", "0"]]]),
        ("problem.noise.method", DROP),
        ("problem.noise.mean", ["0", "0"]),
        ("problem.noise", ["kind", "bound", "confidence", "method", "measurement_error"]),
        ("problem.nominal", None),
        ("problem.additive", [["0"], ["0"]]),
        ("problem.additive", {}),
        ("problem.require.rate", "1"),
        ("problem.states", "x"),
        ("problem.tolerance", ["0"]),
        ("problem.tolerance", "zero"),
        ("data.objections", ["drift"]),
    ],
)
def test_another_shape_is_another_problem(change):
    with pytest.raises(Rejected, match="other files"):
        check(DOCUMENT, replay(edit(DOCUMENT, *change)))


def test_the_message_shows_the_place_and_both_values():
    with pytest.raises(Rejected, match=r"problem\.nominal\[0\]\[1\] is '1' in the certificate and '2' in the files"):
        check(DOCUMENT, replay(edit(DOCUMENT, "problem.nominal.0.1", "2")))


def test_equations_may_differ_only_in_their_spacing_and_comments():
    assert check(halves(), replay(edit(halves(), "problem.equations", f"{DOUBLING}  # unstable"))).replayed
    for document, equations in ((halves(), DOUBLING + "/2"), (halves(), DROP), (DOCUMENT, DOUBLING)):
        with pytest.raises(Rejected, match="other files: problem.equations"):
            check(document, replay(edit(document, "problem.equations", equations)))
