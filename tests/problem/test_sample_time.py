"""A log's sample time, wherever and in whatever unit it is stated. All logs here are simulated."""

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io

import certkit
from certkit.formats.logs import read_rows
from tests.problem.support import fitted, motor, read, refusal, save_v73, sources, written

YU = ["y"], ["u"]
Y, U = motor()
ROWS = written(Y, U)


def reading(log, **options):
    return list(read_rows(sources([log], YU, **options)[0], *YU))[-1].reading


def labview(*steps):
    """As LabVIEW writes it without a column of times."""
    header = "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nX0\t0.0E+0\t0.0E+0\t\n"
    header += "Delta_X\t{}\t{}\t\n***End_of_Header***\t\t\t\nX_Value\ty\tu\tComment\n".format(*steps)
    return header + written([""] * len(Y), Y, U).replace(",", "\t")


@pytest.mark.parametrize("job", [certkit.certify, certkit.identify])
def test_a_header_that_contradicts_dt_is_refused(job, save):
    path = save(labview("0.100000", "0.100000"))
    assert "states a sample time of 0.1 s by 'Delta_X'" in refusal(job, fitted(path))
    learned = {"model": {"states": ["y"], "inputs": ["u"], "modes": "free", "dt": 0.01}, "noise": {"bound": 1}}
    assert "0.1 s by 'Delta_X'" in refusal(job, learned | {"data": {"files": [path]}})


@pytest.mark.parametrize(
    ("step", "options", "remark"),
    [
        ("0.010000", {}, "a stated sample time of 0.01 s"),
        ("1.000000", {}, "often only LabVIEW's default"),
        ("0.100000", {"time": False}, "0.1 s by 'Delta_X', is not used"),
    ],
)
def test_a_header_that_agrees_or_does_not_count_is_mentioned(step, options, remark, save):
    result = certkit.certify(fitted(save(labview(step, step)), **options), margins=False)
    assert result.verdict == "certified" and remark in " ".join(result.certificate["provenance"]["notes"])


def test_channels_and_segments_must_share_one_sample_time(save):
    assert "not one moment" in refusal(reading, save(labview(0.1, 0.01)))
    assert reading(save(labview(1, 0.01))).step == 0.01
    assert reading(save(labview(0.01, 0.01) * 2)).step == 0.01
    assert "changes, from 0.01 s to 0.1 s" in refusal(reading, save(labview(0.01, 0.01) + labview(0.1, 0.1)))
    assert "changes" in refusal(reading, save(f"# dt = 0.01\ny,u\n{ROWS}# dt = 0.02\n{ROWS}"))


@pytest.mark.parametrize(
    ("setting", "step"),
    [
        ("Sample Interval,2e-02", 0.02),
        ("Sample Interval,CH1:2.0E-02", 0.02),
        ("#Sample rate: 50Hz", 0.02),
        ("# rig 3, fs = 50", 0.02),
        ("dt_ms,20", 0.02),
        ("SampleRateHz,50", 0.02),
        ("Rate: 50 Hz", 0.02),
        ("Rate: 50", None),
        ("20 msec/sample", 0.02),
        ("Sample rate: 50 per second", 0.02),
        ("Samples per second,50", 0.02),
        ("Time between samples,0.02", 0.02),
        ("Cycle time,20 ms", 0.02),
        ('# {"dt": 0.02}', 0.02),
        ("% Ts=0.02 s", 0.02),
        ("# gain=3 dt=0.02", 0.02),
        ("Sampling period [ms],20", 0.02),
        ("sample_time_ms,20", 0.02),
        ("Sampling Frequency,0.05,kHz", 0.02),
        ("Sample Rate,2 kSa/s", 0.0005),
        ("# Sample rate: 1,000 Hz", 0.001),
        ("Sample rate: 20 ms", 0.02),
        ("Interval= 20 µs", 2e-5),
        ("Logging interval,00:00:05", 5),
        ("Motor 3 sampled at 50 Hz", 0.02),
        ("Abtastzeit: 20 ms", 0.02),
        ("Sample rate,1000\nLogging interval,0.02", 0.02),
        ("Operator,Sample rate\nKim,50", 0.02),
        ("Sample time: 12:30:01", None),
        ("Sample time,2025-01-31 12:30", None),
        ("Increment: 0.5 V", None),
        ("dT = 5", None),
        ("FS,10", None),
        ("Calibration interval,12", None),
        ("Samples,400", None),
        ("Sample rate,0", None),
    ],
)
def test_a_setting_above_the_data_states_the_sample_time(setting, step, save):
    assert reading(save(f"{setting}\ny,u\n{ROWS}")).step == pytest.approx(step)


def test_settings_in_other_places_state_it_too(save):
    assert reading(save("X,y,u,Start,Increment,\nSequence,Volt,Volt,0,2e-2\n0,1,2,\n1,2,3,\n")).step == 0.02
    assert (
        reading(save("Length,2,,1,2\nSample Interval,0.02,,2,3\n,,,3,4\n"), columns=["", "", "", "y", "u"]).step == 0.02
    )
    assert reading(save("Delta_X;0,020;0,020\nk;y;u\n0;0,5;1\n1;0,25;2\n")).step == 0.02
    assert reading(save("# Sample rate: 50 Hz\ny u\n1 2\n2 3\n")).step == 0.02
    assert reading(save("y,u,Ts\n1,2,293\n2,3,293\n")).step is None  # A surface's temperature.


def test_a_time_column_comes_before_a_setting_and_the_difference_is_said(save):
    found = reading(save("Sample rate,1000\ntime,y,u\n0,1,2\n0.02,2,3\n"))
    assert found.step == 0.02 and "not the stated 0.001 s" in found.columns


def test_containers_state_the_sample_time(tmp_path):
    columns, frame = {"y": Y, "u": U}, pd.DataFrame({"y": Y, "u": U})
    frame.attrs["sample_rate"] = 50
    table = pa.table(columns, metadata={"dt": "0.02"})
    np.savez(tmp_path / "a.npz", **columns, dt=0.02)
    scipy.io.savemat(tmp_path / "b.mat", {"log": columns | {"Ts": 0.02}})
    save_v73(tmp_path / "c.mat", columns | {"Fs": 50.0})
    pyarrow.parquet.write_table(table, tmp_path / "d.parquet")
    frame.to_parquet(tmp_path / "e.parquet")
    book = openpyxl.Workbook()
    for row in [("y", "u"), (1, 2), (2, 3)]:
        book.active.append(row)
    book.create_sheet("Info").append(["Sample time", 20, "ms"])
    book.save(tmp_path / "f.xlsx")
    logs = [*tmp_path.iterdir(), frame, table, columns | {"Ts": 0.02}]
    assert [reading(log).step for log in logs] == [0.02] * 9


@pytest.mark.parametrize(("unit", "ticks"), [("milli", 10**3), ("micro", 10**6), ("nano", 10**9)])
def test_a_time_since_1970_is_told_by_its_size_and_the_user_hears_of_it(unit, ticks, save):
    time = 1_700_000_000 * ticks + np.arange(len(Y)) * (ticks // 100)
    for log in (save("stamp_time,y,u\n" + written(time, Y, U)), {"timestamp": time, "y": Y, "u": U}):
        found = reading(log)
        assert found.step == pytest.approx(0.01) and f"taken as {unit}seconds" in found.columns


@pytest.mark.parametrize("start", [1_700_000_000 * 10**9, 0])
def test_a_log_from_ros_is_certified(start, save):
    time = start + np.arange(len(Y)) * 10**7 + np.random.default_rng(0).integers(0, 500_000, len(Y))
    path = save("%time,field.y,field.u\n" + written(time, Y, U))
    problem = fitted(path)
    problem["model"] |= {"outputs": ["field.y"], "inputs": ["field.u"]}
    assert certkit.certify(problem, margins=False).verdict == "certified"
    problem["model"]["dt"] = 0.02
    assert "s apart" in refusal(certkit.certify, problem)


def test_a_log_from_ros_that_was_converted_to_seconds_is_in_seconds(save):
    source = sources([save("%time,field\n1700000000.25,1\n1700000000.5,2\n")], (["field"], []))[0]
    assert list(read_rows(source, ["field"]))[-1].reading.step == 0.25


def test_a_unit_that_nothing_shows_is_asked_for_and_the_advice_works(save):
    path = save("timestamp,y,u\n" + written(5_000_000 + np.arange(len(Y)) * 10_000, Y, U))
    assert "time = 'timestamp [us]'" in refusal(certkit.certify, fitted(path))
    assert certkit.certify(fitted(path, time="timestamp [us]"), margins=False).verdict == "certified"


def test_steps_finer_than_a_double_resolves_keep_their_digits(save):
    ticks = np.delete(np.arange(60), 40) * 50
    time, ones = 1_700_000_000 * 10**9 + ticks, np.ones(len(ticks))
    logs = [
        save("time,y,u\n" + written(time, ticks, ones)),
        save("time,y,u\n" + written([f"1700000000.{tick:09}" for tick in ticks], ticks, ones), "seconds.csv"),
        {"time": time, "y": ticks, "u": ones},
        {"time": time.astype(np.uint64), "y": ticks, "u": ones},
        pa.table({"time": [*time[:-1].tolist(), None], "y": ticks, "u": ones}),
    ]
    for log in logs:
        assert reading(log).step == pytest.approx(5e-8, rel=1e-9)
        assert read(log, YU).breaks["gap in time"] == 1
