"""The gate on a plant that is fitted to a measured log."""

from pathlib import Path

import pytest

import certkit
from certkit.testing import assert_certified
from tests.measured import rig
from tests.studies import study


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("gate") / "rig.cert.json"
    certkit.certify(rig.problem(gain=4), margins=False).save(path)
    return path


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"data": {"misfit": 1.2}}, "the misfit fell from 1.5 to 1.2"),
        ({"nk": (2, 3)}, r"no longer covers \[1, 3\]"),
        study({"nb": 2}, "nb changed from 1 to 2"),
        study({"data": {"smoothing": 4}}, "the smoothing changed from 3 to 4"),
        ({"data": {"drift": 300}}, 'newly assumed that "The slow part'),
        study({"data": {"spikes": {"y": 1}}}, 'newly assumed that "The rows that are left out'),
        study({"data": {"at_rest": True}}, 'newly assumed that "Before each run'),
        ({"gain": 9}, "the misfit covered shrank"),
    ],
)
def test_what_is_a_regression(baseline, keys, words):
    with pytest.raises(AssertionError, match=words):
        assert_certified(rig.problem(**{"gain": 4} | keys), baseline=baseline)


@pytest.mark.study
def test_cleaning_that_takes_out_more_is_a_stronger_assumption(tmp_path):
    stated, path = {"drift": 100, "spikes": {"y": 1}, "at_rest": True}, tmp_path / "rig.cert.json"
    certkit.certify(rig.problem(data=stated), margins=False).save(path)
    more = {"drift": 90, "spikes": {"y": 0.5, "u": 9}, "at_rest": {"u": 0}}
    with pytest.raises(AssertionError) as raised:
        assert_certified(rig.problem(data=more), baseline=path)
    for words in ("from 100 rows to 90", "spikes of y fell", "spikes of u are now", "at rest is assumed for u"):
        assert words in str(raised.value)
    assert assert_certified(rig.problem(data=stated | {"spikes": {"y": 2}}), baseline=path)


def test_a_baseline_of_the_second_format_serves_although_it_lists_fewer_assumptions():
    stored = Path(__file__).parents[1] / "samples/second/measured.toml"
    assert assert_certified(stored, baseline=stored.with_suffix(".cert.json")).certificate["format"] == "certkit/3"


def test_a_stated_plant_assumes_more(baseline):
    stated = {"model": {"num": [0.02], "den": rig.DEN}, "controller": {"K": 4, "law": "u = -Ky"}}
    with pytest.raises(AssertionError, match="is now stated"):
        assert_certified(stated, baseline=baseline)


def test_the_same_problem_passes_and_so_does_a_slightly_larger_set(baseline):
    assert assert_certified(rig.problem(gain=4), baseline=baseline)
    assert assert_certified(rig.problem(gain=4, nk=(1, 4), data={"misfit": 1.51}), baseline=baseline)
