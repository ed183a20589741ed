"""An inconclusive result names its cause, and advises more effort only where a budget ran out."""

import pytest

import certkit
from certkit.search.effort import Effort
from tests.studies import studies_among


def loop(num, den, gain, dt=None, time="continuous", **more):
    model = {"time": time, "num": num, "den": den} | ({"dt": dt} if dt else {})
    return {"model": model, "controller": {"K": gain, "law": "u = -Ky"}} | more


LOSSY = {"loss": 0.01, "on_loss": "zero"}
LATE = {"time": "discrete", "actuator": {"delay": 45}, "sensor": LOSSY}
CAUSES = {
    "more than 40 rows": loop([0.01], [1, -0.99], 0.5, require={"sensitivity": 2}, **LATE),
    "swings more than seven times": loop(["g*1e4"], [1, 2, 10_000], 0.01, 1, parameters={"g": [1, 2]}, sensor=LOSSY),
    "undamped pole": loop([1, 0, 1], [1, 1, 1, 1], 0.1, 0.1),
    "too near its limit": loop([1], [1, 0], 1, require={"phase_margin": 90}),
}


@pytest.mark.parametrize("cause", studies_among(CAUSES, "more than 40 rows"))
def test_the_cause_is_named_and_effort_is_not_advised(cause):
    result = certkit.certify(CAUSES[cause], margins=False)
    assert result.verdict == "inconclusive" and cause in result.reason and "--effort" not in result.reason


@pytest.mark.parametrize(
    ("level", "advised"), [(1, "--effort 10 "), (50, "--effort 100 "), (100, "even at this effort")]
)
def test_no_effort_above_a_hundred_is_advised(level, advised):
    assert advised in Effort(level).advice("The search")


def test_no_frequency_is_named_where_a_pole_passes_through_infinity():
    """The loop gain ends at −1/2, so the algebraic loop has no solution at 6.02 dB."""
    result = certkit.certify(loop([-1, 1], [1, 1], 0.5, require={"gain_margin": 7}))
    assert result.verdict == "refuted" and "6.021 dB" in result.reason and "frequency" not in result.reason
