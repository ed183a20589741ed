"""Which rows are paired, and where an independent run ends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.formats.logs import Break, columnar, read_rows, succession
from tests.problem.support import read, refusal, sources
from tests.seeded import seeded

XU = ["x"], ["u"]


def table(text):
    return text.replace(" ", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "rows", "last", "breaks"),
    [
        ("x,u 1,1 2,1 3,", [2, 3], [3], {}),
        ("x,u 1,1 2,1 NaN,1 4,1 5,1", [2, 5], [5], {"missing value": 1}),
        ("x,u 1,1 2,#N/A 3,1 4,1", [2, 4], [4], {"missing value": 1}),
        ("x,u 1,1 2,1 ,1", [2], [], {"missing value": 1}),
        ("x,u 1,1 2,1   3,1 4,1 ", [2, 6], [6], {"empty row": 1}),
        ("x,u 1,1 2,1 #paused 3,1 4,1", [2, 5], [5], {"empty row": 1}),
        ("x,u 1,1 2,1 x,u 3,1 4,1", [2, 5], [5], {"empty row": 1}),
        ("t,x,u 0,1,1 1,2,1 3,3,1 4,4,1", [2, 4], [4], {"gap in time": 1}),
        ("t,x,u 0,1,1 1,2,1  3,3,1 4,4,1", [2, 5], [5], {"gap in time": 1}),
        ("t,x,u 0,1,1 2,1,1 4,1,1 5,1,1 7,1,1", [4], [], {"gap in time": 3}),
        ("t,x,u 0,1,1 1,2, 0,3,1 1,4,", [2, 4], [2, 4], {"reversal in time": 1}),
        ("t,x,u 0,1,1 1,2,1 1,2,0 2,3,1", [2, 4], [4], {"repeated time": 1}),
        ("t,x,u 0,1,1 1,2,1 1,2,1 2,3,1", [2, 3], [3], {}),
        ("t,x,u 5,1,1 6,2,1 ,2,1 0,3,1 1,3,1", [2, 5], [5], {"missing value": 1, "reversal in time": 1}),
        (",x,u 0,1,1 1,2,1 2,3,1 4,4,1 5,5,1", [2, 3, 5], [5], {"gap in time": 1}),
        ("T,x,u 20,1,1 23,2,1 19,3,1 19.5,4,1 11,5,1", [2, 3, 4, 5], [5], {}),
        ("run,t,x,u a,0,1,1 a,1,2 b,0,3,1 b,1,4", [2, 4], [2, 4], {}),
        ("run,x,u 1.1,1,1 1.1,2,  1.10,3,1 1.10,4,", [2, 5], [2, 5], {}),
        ("run,x,u a,1,1 a,2,1 ,3,1 a,4,1 a,5,1", [2, 5], [5], {"missing value": 1}),
        ("run,x,u a,1,1 a,2,1 a,,1 b,4,1 c,5,1", [2], [], {"missing value": 1}),
        ("x,u,x_next 1,0,2 2,0,3 7,0,8 5,0,6", [2, 3, 4, 5], [2, 3, 4, 5], {}),
        ("x,u,x_next 1,0,2 2,0, 3,0,4 9,0,1", [2, 4, 5], [2, 4, 5], {"missing value": 1}),
        ("t,x,u,x_next 5,1,0,2  1,2,0,3", [2, 4], [2, 4], {}),
        ("run,x,u,x_next a,1,0,2 a,2,0, b,8,0,9", [2, 4], [4], {"missing value": 1}),
        ("run,x,u,x_next a,1,0,2 a,7,0,8 b,8,0,9", [2, 3, 4], [3, 4], {}),
    ],
)
def test_rows_are_paired_only_within_an_unbroken_run(text, rows, last, breaks, save):
    log = read(save(table(text)), XU)
    assert (log.rows, log.last, log.breaks) == (rows, last, breaks)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("run,x,u a,1,1 b,2,1 a,3,1 b,4,1", "row 4: the run that starts in row 2 comes back"),
        ("run,x,u,x_next a,1,0,2 b,5,0,6 a,2,0,3", "row 4: the run that starts in row 2 comes back"),
        ("time,x,u 3,1,1 2,1,1 1,1,1 0,1,1", "runs backwards"),
        ("step,x,u 3,1,1 2,1,1 1,1,1 0,1,1", "runs backwards"),
        ("time,x,u 0,1,1 0,2,1 1,3,1 1,4,1", "stands still"),
        ("x,u 1,1  2,1  3,1", "empty row: 2"),
    ],
)
def test_rows_that_cannot_be_paired_safely_are_refused(text, cause, save):
    assert cause in refusal(read, save(table(text)), XU)


def test_options_name_or_switch_off_the_time_and_the_run(save):
    path = save(table("time,clock,episode,x,u 0,0,1,1,1 0,1,1,2,1 0,3,1,3,1 0,0,2,4,1 0,1,2,5,1"))
    assert read(path, XU, time=False).rows == [2, 3, 4, 5]
    log = read(path, XU, time="clock", run="episode")
    assert (log.rows, log.last, log.breaks) == ([2, 5], [5], {"gap in time": 1})
    assert "did you mean 'clock'" in refusal(read, path, XU, time="clok")
    assert read(save(table("run,x,u 1,1,1 2,2,1")), XU, run=False).rows == [2]


@pytest.mark.parametrize(
    "time",
    [
        (np.arange(5_000) * 0.005).astype(np.float32),
        np.round(np.arange(5_000) / 400, 3),
        np.arange(5_000) + np.random.default_rng(0).uniform(-0.2, 0.2, 5_000),
        np.datetime64("2025-01-31", "ns") + np.arange(5_000) * np.timedelta64(100, "ns"),
        1_738_000_000 * 10**9 + np.arange(5_000) * 10**6,
    ],
    ids=["single precision", "rounded", "jitter", "datetime64", "nanoseconds"],
)
def test_jitter_and_rounding_are_no_gap_but_a_lost_sample_is(time):
    columns = {"time": time, "x": np.arange(5_000), "u": np.ones(5_000)}
    assert read(columns, XU).breaks == {}
    log = read({name: np.delete(values, 3_000) for name, values in columns.items()}, XU)
    assert log.breaks == {"gap in time": 1}
    assert all(after[0] == now[0] + 1 for now, after in zip(log.z, log.x_next))


EVENTS = ["step"] * 5 + ["no state", "no input", "gap", "restart", "new label"]


@seeded(120)
@given(events=st.lists(st.sampled_from(EVENTS), max_size=25), chunk=st.integers(1, 9))
def test_pairing_follows_the_true_runs_in_chunks_of_any_size(events, chunk):
    events = ["step"] * 5 + events
    time, label, run, rows = 0, 0, 0, []
    for i, event in enumerate(events):
        time += {"gap": 3, "restart": -100}.get(event, 1)
        label += event == "new label"
        run += event in ("restart", "new label")
        rows.append((time, label, np.nan if event == "no state" else i, np.nan if event == "no input" else 1, run))
    paired = [
        i
        for i, (now, then) in enumerate(zip(events, events[1:]))
        if now not in ("no state", "no input") and then in ("step", "no input")
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columnar, "CHUNK_ROWS", chunk)
        patch.setattr(succession, "SAMPLE_ROWS", 4)
        columns = dict(zip(["time", "run", "x", "u"], zip(*rows)))
        log, blocks = read(columns, XU), list(read_rows(sources([columns], XU)[0], *XU))
    assert (log.z, log.x_next) == ([[i, 1] for i in paired], [[i + 1] for i in paired])
    assert log.last == [i + 1 for i in paired if i + 2 == len(rows) or rows[i + 2][4] != rows[i][4]]
    complete = [i for i, event in enumerate(events) if event not in ("no state", "no input")]
    causes = [{"step": Break.NONE, "gap": Break.GAP}.get(e, Break.MISSING if "no " in e else Break.RUN) for e in events]
    assert np.vstack([block.values for block in blocks]).tolist() == [[i, 1] for i in complete]
    assert np.hstack([block.before for block in blocks]).tolist() == [Break.RUN] + [
        max(causes[i + 1 : j + 1]) for i, j in zip(complete, complete[1:])
    ]
    assert blocks[-1].reading[1:3] == (len(rows), 1)
    assert not any(block.is_cut.any() for block in blocks)
    assert log.breaks.get("gap in time", 0) == events.count("gap")
    assert log.breaks.get("reversal in time", 0) == events.count("restart")


@pytest.mark.parametrize("chunk", [1, 2, 3, 50])
def test_a_run_that_has_lost_its_first_rows_is_marked_in_chunks_of_any_size(chunk, monkeypatch):
    monkeypatch.setattr(columnar, "CHUNK_ROWS", chunk)
    monkeypatch.setattr(succession, "SAMPLE_ROWS", 4)
    columns = {"time": np.arange(24.0) % 6, "x": np.arange(24.0), "u": np.ones(24)}
    columns["u"][[5, 12, 13, 15]] = columns["time"][18] = np.nan
    for skip, expected in ((0, [14, 19]), (1, [1, 14, 19])):
        blocks = read_rows(sources([columns], XU)[0], *XU, skip=skip)
        assert [x for block in blocks for x in block.values[block.is_cut, 0]] == expected


def plain_rows(log, skip=0):
    blocks = list(read_rows(sources([log], XU)[0], *XU, skip=skip))
    values, before = (np.concatenate([getattr(block, key) for block in blocks]) for key in ("values", "before"))
    return values[:, 0].tolist(), before.tolist(), blocks[-1].reading


def test_plain_rows_mark_empty_rows_and_can_be_skipped(save):
    path = save(table("x,u,x_next 1,1,0 ,1,0 3,1,0  4,1,0 5,1,0"))
    assert plain_rows(path)[:2] == ([1, 3, 4, 5], [Break.RUN, Break.MISSING, Break.GAP, Break.NONE])
    assert plain_rows(path, skip=3)[:2] == ([4, 5], [Break.RUN, Break.NONE])
    assert "5 rows, and all are skipped" in refusal(plain_rows, path, skip=5)
    assert "no number in the column 'u'" in refusal(plain_rows, save(table("x,u 1, 2,")))


@pytest.mark.parametrize(
    ("header", "step"),
    [
        ("time,x,u", 2),
        ("Time[ms],x,u", 0.002),
        ("time_us,x,u", 2e-6),
        ("millis,x,u", 0.002),
        ("t,x,u (min),V,V", 120),
        ("time[ticks],x,u", None),
        ("sample,x,u", None),
        ("other,x,u", None),
    ],
)
def test_the_usual_step_is_in_seconds(header, step, save):
    assert plain_rows(save(table(f"{header} 0,1,1 2,1,1 4,1,1 8,1,1")))[2].step == step
