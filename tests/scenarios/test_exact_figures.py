"""What no rounding moves: the ends of a limit, and the times of a response that is held between samples."""

import pytest

import certkit
from certkit.checker.errors import Rejected
from tests.checker.both import content_of, second_code
from tests.scenarios.support import every_run, loop, one_run, plan, proof_of

R = {"signals": {"r": ""}}
PEAKS = {"max": {"u": 3, "v": 3, "w": 3}, "min": {"u": -3, "w": -3}}
CLIPPED = loop("y' = u - y", "v = limit(5*(r - y), -3, 3)\nu = v\nw = 2*v", {"signals": {"r": 2}}, **R)


def requiring(keys, **required):
    return keys | {"scenarios": {"s": keys["scenarios"]["s"] | {"require": required}}}


def test_a_limit_keeps_its_signal_within_its_very_ends():
    result = certkit.certify(requiring(CLIPPED, max={"u": 3}, min={"v": -3}), margins=False)
    assert result.verdict == "certified" and result.scenarios["s"]["max"]["u"].upper == 3
    assert second_code(content_of(result.certificate)) == 0


@pytest.mark.parametrize(
    ("ends", "bounds", "window"),
    [
        ("-3, 3", {"max.u": 3 - 1e-12}, 40),
        ("-3, 3", {"min.u": -3 + 1e-12}, 40),
        ("-3, 3", {"max.w": 3}, 40),
        ("-3, 3", {"max.u": 3}, 0),
        ("-3, top", {"max.u": 3}, 40),
        ("-top, 3", {"min.u": -3}, 40),
    ],
)
def test_neither_checker_takes_more_from_a_limit(ends, bounds, window):
    lines = CLIPPED["controller"]["equations"].replace("-3, 3", ends)
    step = {"signals": {"r": -2 if "min.u" in bounds else 2}}
    keys = loop("y' = u - y", lines, step, parameters={"top": [3, 3.5]} if "top" in ends else {}, **R)
    document = certkit.certify(requiring(keys, **PEAKS), margins=False).certificate
    claims = [claim for claim in document["claims"] if claim["rule"] != "scenario_all"]
    first = next(i for i, claim in enumerate(claims) if claim["rule"] == "scenario_run")

    def codes(claim):
        forged = document | {"claims": [*claims[:first], claim, *claims[first:]]}
        return certkit.verify(forged).exit_code, second_code(content_of(forged))

    assert codes(every_run({"max.u": 3.5, "min.u": -3.5})) == (1, 1)
    assert codes(every_run(bounds, plan(window=window))) == (4, 4)


def test_no_run_is_taken_to_reach_an_end():
    keys = requiring(loop("y' = u - y", "u = limit(r - y, -3, 3)", {"signals": {"r": 1}}, **R), max={"u": 3})
    with pytest.raises(Rejected):
        proof_of(keys).admit(one_run({"max.u": 3}))


def test_a_discrete_response_takes_whole_samples():
    step = {"signals": {"r": 1}, "response": "y", "final": 1}
    result = certkit.certify(loop("y = 0.25*last(y) + 0.75*last(u)", "u = r", step, 1, "discrete", **R), margins=False)
    assert "exactly 2 s" in str(result) and "exactly 3 s" in str(result)
    assert second_code(content_of(result.certificate)) == 0


def test_a_signal_that_stays_at_zero_has_readable_bounds():
    result = certkit.certify(loop("y' = u - y", "u = -y", {"response": "y"}), margins=False)
    assert 1e-16 < result.scenarios["s"]["max"]["y"].upper < 1e-14
