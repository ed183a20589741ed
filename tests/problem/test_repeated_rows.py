"""Rows that a logger wrote more than once. All logs here are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import certkit
from certkit.formats.logs import columnar, read_rows, succession
from tests.checker.builder import sealed
from tests.problem.support import fitted, motor, read, refusal, sources, written
from tests.seeded import seeded

YU = ["y"], ["u"]
Y, U = motor()
LOG = {"time": np.arange(len(Y)) / 100, "y": Y, "u": U}


def repeated(log, copies):
    return {name: np.repeat(column, copies) for name, column in log.items()}


def learned(log, **options):
    model = {"states": ["y"], "inputs": ["u"], "A": 0.8, "B": 0.4, "modes": [{"A": 0.1}]}
    data = {"files": [log], "measurement_error": 0.05, **options}
    return {"model": model, "noise": {"bound": 1}, "data": data, "controller": {"K": 0.5, "law": "u = -Kx"}}


@pytest.mark.parametrize("problem", [fitted, learned])
def test_a_doubled_log_gives_the_same_certificate_says_so_and_replays(problem, save):
    path = save("time,y,u\n" + written(*repeated(LOG, 2).values()))
    result = certkit.certify(problem(path), margins=False)
    assert result.certificate["data"] == certkit.certify(problem(LOG), margins=False).certificate["data"]
    assert result.verdict == certkit.verify(result, problem(path)).verdict == "certified"
    for notes in (result.certificate["provenance"]["notes"], certkit.identify(problem(path)).notes):
        assert any("Dropped 400 exact repeats" in note for note in notes)


def test_only_an_older_certificate_may_have_taken_repeats_as_breaks():
    log = repeated(LOG, 1 + (np.arange(len(Y)) % 50 == 25))
    earlier = certkit.Problem(**fitted(log))
    earlier.logs = tuple(replace(source, keeps_repeats=True) for source in earlier.logs)
    stored = certkit.certify(earlier, margins=False)
    assert stored.samples < certkit.certify(fitted(log), margins=False).samples
    assert certkit.verify(stored, fitted(log)).verdict == "rejected"
    older = sealed(stored.certificate | {"format": "certkit/2"})
    assert certkit.verify(older, fitted(log)).verdict == "certified"
    assert certkit.verify(older, fitted(LOG)).verdict == "rejected"


@seeded(40)
@given(copies=st.lists(st.integers(1, 3), min_size=20, max_size=20), chunk=st.integers(1, 9), skip=st.integers(0, 5))
def test_repeats_change_nothing_in_chunks_of_any_size(copies, chunk, skip):
    log = {name: column[:20].copy() for name, column in LOG.items()} | {"run": np.arange(20) // 12}
    log["u"][[7, 19]] = np.nan

    def outcome(log):
        steps, blocks = read(log, YU), list(read_rows(sources([log], YU)[0], *YU, skip=skip))
        rows = [np.concatenate([getattr(block, key) for block in blocks]).tolist() for key in ("values", "before")]
        return (steps.z, steps.x_next, steps.breaks, len(steps.last), rows), blocks[-1].reading.repeats

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columnar, "CHUNK_ROWS", chunk)
        patch.setattr(succession, "SAMPLE_ROWS", 4)
        assert outcome(repeated(log, copies)) == (outcome(log)[0], sum(copies) - 20)


def test_a_step_in_which_nothing_moves_is_no_repeat():
    assert len(read({"time": [0, 1, 2, 3], "y": [1, 1, 1, 1], "u": [0, 0, 0, 0]}, YU).z) == 3


def test_a_quiet_signal_under_a_coarse_clock_is_not_taken_for_repeats():
    steps = np.arange(2_000)
    assert "stands still" in refusal(read, {"time": steps // 10, "y": steps // 47, "u": steps * 0}, YU)


def test_repeats_do_not_hide_a_time_column_with_another_name(save):
    doubled = repeated({"Zeit": LOG["time"], "y": Y, "u": U}, 2)
    for log in (doubled, save("Zeit,y,u\n" + written(*doubled.values()))):
        assert read(log, YU).z == read(LOG, YU).z


def test_a_counter_that_may_count_outcomes_drops_repeats_only_when_it_is_named():
    log = repeated({"n": np.arange(len(Y)), "y": Y, "u": U}, 2)
    assert "set time = 'n'" in refusal(read, log, YU)
    assert read(log, YU, time="n").z == read(LOG, YU).z


def test_a_doubled_log_without_times_is_refused_unless_its_rows_are_declared_steps():
    log = repeated({"y": Y, "u": U}, 2)
    assert "each row comes 2 times over" in refusal(read, log, YU)
    assert len(read(log, YU, time=False).z) == 799
