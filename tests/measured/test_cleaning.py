"""Drift, spikes and rest: the exact sums, what `identify` proposes, and the verdicts on simulated logs."""

import tomllib
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import certkit
from benchmarks import logger_rigs as rigs
from certkit.checker.uncertainty.cleaning import Cleaner, SignalRows
from certkit.checker.uncertainty.lagged import LaggedSums
from certkit.checker.uncertainty.measured import Cleaning, Orders
from tests.checker.both import code
from tests.checker.builder import replaced
from tests.measured import rig
from tests.seeded import seeded
from tests.studies import study


def by_definition(values, breaks, starts, width, cleaning):
    """The sums for na = nb = nk = 1, row by row in Python's integers; the samples; and the rows left out."""
    padded, drift, runs, left_out = [values[0]] * 2 + list(values) + [values[-1]] * 2, cleaning.drift, [], 0
    kernel = np.array([drift - 1] + [-1] * (drift - 1) if drift else [1])
    for _ in range(3):
        kernel = np.convolve(kernel, [1] * width)
    for t, row in enumerate(values):
        if starts[t]:
            runs.append([])
            rest = [x if given is None else float(given) for x, given in zip(row, cleaning.rest or [])]
            piece = [rest] * len(kernel) if rest else []
        elif breaks[t]:
            piece = []
        if cleaning.spikes and abs(row[0] - sorted(x[0] for x in padded[t : t + 5])[2]) > float(cleaning.spikes[0]):
            piece, left_out = [], left_out + 1
            continue
        piece.append(row)
        if len(piece) > len(kernel):
            whole = [[round(Fraction(x) * 2**84) for x in past] for past in piece[::-1]]
            places = ((0, 0), (1, 0), (1, 1))
            runs[-1].append([sum(int(k) * whole[lag + i][c] for i, k in enumerate(kernel)) for lag, c in places])
    total = np.zeros((3, 3), dtype=object)
    for run in (np.array(run, dtype=object) for run in runs if run):
        centred = run - (2 * run.sum(axis=0) + len(run)) // (2 * len(run))
        total += centred.T @ centred
    return total.tolist(), sum(map(len, runs)), left_out


@seeded(30)
@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.sampled_from([0, 2, 7]),
    st.sampled_from([None, [fmpq(2), None]]),
    st.sampled_from([None, [None, None], [None, fmpq(-1, 4)]]),
    st.sampled_from([1, 2, 3, 17, 80]),
)
def test_the_cleaned_sums_are_exact_however_the_rows_arrive(seed, width, drift, spikes, rest, chunk):
    rng, cleaning = np.random.default_rng(seed), Cleaning(drift, spikes, rest)
    values = rng.standard_normal((80, 2)) * [1, 1e15]
    breaks, starts = rng.random((2, 80)) < 0.04
    starts[0] = True
    sums = LaggedSums(Orders(1, 1, 1, 1, range(1, 2)), width, drift)
    cleaner = Cleaner(cleaning, sums.history)
    chunks = [SignalRows(*(x[i : i + chunk] for x in (values, breaks | starts, starts))) for i in range(0, 80, chunk)]
    for rows in [*(rows for part in chunks for rows in cleaner.add(part)), *cleaner.finish()]:
        sums.add(*rows)
    assert (sums.total(), sums.samples, cleaner.left_out) == by_definition(values, breaks, starts, width, cleaning)


def test_a_ramp_and_spikes_leave_the_equation_of_a_log_without_noise_true():
    columns = rig.log(noise=0)
    columns["y"] += 0.01 * np.arange(1200)
    columns["y"][[200, 201, 700]] += 9
    result = certkit.certify(rig.problem(columns, data={"drift": 20, "spikes": {"y": 1}}), margins=False)
    assert result.rate.upper == pytest.approx(rig.pole_size(2, [1.7, -0.72, 0.02], 1) ** 2, abs=2e-3)
    assert result.misfit.lower == 100
    assert result.certificate["data"]["left_out"] == "3" and code(result.certificate) == 0
    assert {"drift", "spikes"} < result.certificate["assumptions"].keys()
    assert "over 20 rows" in str(result) and "Left out as spikes: 3 rows" in str(result)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        study(rigs.plain, []),
        study(rigs.drifting, ["drift"]),
        (rigs.spiky, ["spikes"]),
        study(rigs.step_at_start, ["at_rest"]),
    ],
)
def test_what_identify_proposes_is_pasted_and_certifies_a_good_controller_only(kind, keys):
    log = rigs.Logged.drawn(kind, 1)
    proposal = certkit.identify(log.signals())
    pasted = tomllib.loads(str(proposal).split("\n\nUp to")[0].split("\n", 1)[1])
    assert pasted == {"model": {"arx": proposal.arx}, "data": proposal.to_dict()["data"], "actuator": {"delay": 1}}
    assert list(proposal.data) == ["smoothing", *keys] and proposal.exit_code == 0
    good, bad = (log.problem(proposal, gain) for gain in (log.rig.good_gain(), 1.2 * log.rig.critical_gain()))
    result = certkit.certify(good, margins=False)
    assert result.verdict == "certified" and len(result.warnings) == (keys == ["at_rest"])
    assert certkit.certify(bad, margins=False).verdict != "certified"
    if keys:
        raw = good | {"data": {key: x for key, x in good["data"].items() if key not in keys}}
        assert certkit.verify(result, good).replayed and certkit.verify(result, raw).verdict == "rejected"
        assert (certkit.certify(raw, margins=False).misfit.lower or 0) < result.misfit.lower / 1.3


def stepped(row):
    u = (np.arange(300) >= row) * 1.0
    return {"u": u, "y": lfilter(rig.NUM, rig.DEN, u) + 0.001 * np.random.default_rng(0).standard_normal(300)}


def test_a_step_in_the_first_rows_needs_rest_and_one_before_them_needs_its_value():
    assert "at_rest = true" in certkit.certify(rig.problem(stepped(1))).reason
    with pytest.raises(certkit.InputError, match="at_rest = { 'u' = 0 }"):
        certkit.certify(rig.problem(stepped(0), data={"at_rest": True}))
    for row, rest in ((1, True), (0, {"u": 0})):
        result = certkit.certify(rig.problem(stepped(row), data={"at_rest": rest, "smoothing": 8}), margins=False)
        assert (result.verdict, result.best_delay, result.certificate["data"]["samples"]) == ("certified", 2, "300")
        assert any("at rest" in sentence for sentence in result.assumptions)


def test_no_step_is_dated_to_a_row_before_which_others_were_lost():
    """The loop is unstable, and would be stable with the four samples less of delay that the rest of the log shows."""
    u = np.ones(300)
    y = lfilter([0] * 6 + [0.1], [1, -0.9], u) + 0.0002 * np.random.default_rng(0).standard_normal(300)
    late = np.where(np.arange(300) < 4, np.nan, y)

    def verdict(columns, **data):
        problem = rig.problem(columns, gain=4, na=1, nk=(1, 8), data={"at_rest": {"u": 0}} | data)
        return certkit.certify(problem, margins=False).verdict

    assert verdict({"y": y, "u": u}) == "refuted"
    assert verdict({"y": np.r_[np.nan, 0, y], "u": np.r_[0, 0, u]}) == "refuted"
    second_run = {"y": np.r_[y, late], "u": np.r_[u, u], "run": np.arange(600) // 300}
    for columns, skip, row in (({"y": y, "u": u}, 4, 5), ({"y": late, "u": u}, 0, 5), (second_run, 0, 305)):
        with pytest.raises(certkit.InputError, match=f"row {row}: at_rest would put the step of 'u' here"):
            verdict(columns, skip=skip)
    with pytest.raises(certkit.InputError, match="lower skip$"):
        verdict({"y": y, "u": u}, skip=4, at_rest=False)


def test_a_replay_finds_a_changed_count_of_spikes():
    problem = rig.problem(data={"spikes": {"y": 1}})
    certificate = certkit.certify(problem, margins=False).certificate
    assert "left_out" in certkit.verify(replaced(certificate, ("data", "left_out"), "1"), problem).reason


def test_any_name_of_a_column_is_pasted_as_a_key():
    name, columns = 'speed "a" [m/s]', rigs.Logged.drawn(rigs.spiky, 1).columns
    model = {"outputs": [name], "inputs": ["u"]}
    proposal = certkit.identify({"model": model, "data": {"files": [{name: columns["y"], "u": columns["u"]}]}})
    [line] = (line for line in str(proposal).splitlines() if line.startswith("spikes"))
    assert tomllib.loads(line) == {"spikes": {name: proposal.data["spikes"][name]}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"drift": 1}, "at least 2"),
        ({"drift": True}, "a number of rows"),
        ({"drift": 10**6}, "data.drift"),
        ({"drift": 1190}, "the drift"),
        ({"spikes": 3}, "expected a table"),
        ({"spikes": {"w": 1}}, "no output or input"),
        ({"spikes": {"y": 0}}, "above 0"),
        ({"spikes": {"y": "1e999"}}, "other units"),
        ({"spikes": {"y": 1e-9}, "smoothing": 9}, "counted as spikes"),
        ({"at_rest": "yes"}, "expected true"),
    ],
)
def test_a_bad_key_gets_a_message(data, message):
    with pytest.raises(certkit.InputError, match=message):
        certkit.certify(rig.problem(data=data))
