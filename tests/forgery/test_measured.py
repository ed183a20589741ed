"""The short form of the forgery campaign on measured plants, and evidence that its oracle can fail."""

import pytest

from tests.checker.test_measured import FALSE
from tests.forgery.measured import falsehoods, originals, trials
from tests.forgery.mutations import MUTATIONS


@pytest.mark.study
def test_no_forgery_divides_the_checkers_or_passes_while_false():
    for name, document in originals().items():
        assert not list(falsehoods(document)), name
        assert [trial for trial in trials(name, len(MUTATIONS)) if trial.failed] == []


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("a delay left out", "rate_upper"),
        ("a covered misfit by an indefinite P", "misfit_lower"),
        ("a plant that fits worse", "misfit_upper"),
        ("a refuted misfit of a stable loop", "refuted_misfit"),
    ],
)
def test_the_oracle_finds_a_false_claim(name, rule):
    assert rule in falsehoods(FALSE[name])
