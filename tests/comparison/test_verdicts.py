"""What is a match, what differs and why, and what could not have failed."""

import numpy as np
import pytest
from scipy import signal

from certkit import InputError, compare
from certkit.comparison import tally
from tests.comparison.code import DT, LINES, cascade, fixed, only, problem, single, write
from tests.studies import study

LOG = cascade()
NOISE = np.random.default_rng(1).normal(size=(2, 300))


def test_code_matches_through_its_limits():
    assert {-60, 60} & set(LOG["force"]) and {-20, 20} & set(LOG["integral"])
    found = compare(problem(), LOG)
    assert found and (found.start, found.rows, found.aligned, found.warnings) == ("rest", 700, True, [])
    assert found.differences.keys() == {"force", "integral", "error"} and max(found.differences.values()) < 1e-12


def test_the_first_row_and_signal_are_named():
    wrong = cascade(winds_up=True)
    found = compare(problem(), wrong)
    assert (found.verdict, found.exit_code, found.rounding) == ("differs", 1, None)
    assert found.first[:2] == (np.argmax(np.abs(wrong["integral"]) > 20) + 1, "integral")


@pytest.mark.parametrize("rows", [slice(200), study(slice(190, 400))], ids=["rest", "mid-run"])
@pytest.mark.parametrize(
    ("stated", "log", "cause"),
    [
        (problem(), cascade(kp=122.4), "the code has 122.4 for the 120 in the line force"),
        (problem(), cascade(ki=882), "the code has 882 for the 900 in the line integral"),
        (problem(method="tustin"), LOG, 'the code has method = "backward"'),
        (problem(), LOG | {"force": np.append(0, LOG["force"][:-1])}, "force is logged 1 row late"),
        (problem(), LOG | {"force": -LOG["force"]}, "the code has the other sign for force"),
        (problem(), LOG | {"force": LOG["force"] / 60}, "the code has force times 0.016667"),
    ],
)
def test_a_mistake_is_found_and_explained(stated, log, cause, rows):
    found = compare(stated, only(log, rows=rows))
    assert (found.verdict, found.causes[:1], found.rounding) == ("differs", [cause], None)
    assert found.aligned is (False if "late" in cause else None)


@pytest.mark.parametrize("first", [3, 20, 152, 160, 230, 305, 330, 455])
def test_a_log_from_mid_run_matches_wherever_it_starts(first):
    found = compare(problem(), only(LOG, rows=slice(first, None)))
    assert found and found.start == "fitted" and found.differences["force"] < 1e-9


def test_a_start_just_short_of_a_limit_that_is_not_logged():
    log = cascade(560, seed=5)
    assert log["integral"][421] < log["integral"][422] == 20
    assert compare(problem(), only(log, rows=slice(421, None)))


def test_no_start_is_fitted_at_rest():
    found = compare(problem(), only(LOG, rows=slice(230, None)), at_rest=True)
    assert found.first.row == 1 and "did not start at rest" in found.causes[0]


def test_a_fitted_start_hides_no_number():
    stated = problem("force = 3*target - 2*position + tf(5/s, target - position)")
    y = NOISE[0]
    log = {"target": np.ones(300), "position": y, "force": 4 - 2 * y + np.cumsum(5 * DT * (1 - y))}
    found = compare(stated, log)
    assert (found.verdict, found.exit_code) == ("untested", 2) and "the 3 in the line force" in found.reason
    assert compare(stated, log, at_rest=True).verdict == "differs"
    moving = NOISE[1]
    log |= {"target": moving, "force": 1 + 3 * moving - 2 * y + np.cumsum(5 * DT * (moving - y))}
    found = compare(stated, log)
    assert found and "A constant that the code adds to force" in found.warnings[0]


def test_pieces_and_gaps_change_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(tally, "PIECE_ROWS", 100)
    assert compare(problem(), only(LOG)).start == "rest"
    kept = np.r_[0:200, 230:233, 260:700]
    found = compare(problem(), only(LOG, rows=kept))
    assert found and found.rows == 640 and "Left out 3 rows" in found.warnings[0]
    spoilt = only(LOG) | {"force": LOG["force"] + 0.1 * (np.arange(700) == 640)}
    assert compare(problem(), write(tmp_path / "log.csv", only(spoilt, rows=kept))).first.row == 640 - 57 + 2


@pytest.mark.parametrize(
    ("rounded", "tolerance", "kind"),
    [(single, 1e-8, "float32"), study(fixed(12, np.floor), 1e-4, "steps of 0.000244")],
)
def test_rounding_is_told_from_a_wrong_gain(rounded, tolerance, kind):
    log = only(cascade(350, rounded=rounded))
    found = compare(problem(), log, tolerance=tolerance)
    assert found.verdict == "differs" and kind in found.rounding and not found.causes
    assert compare(problem(), log, tolerance=1.5 * found.differences["force"])
    for wrong in ({"kp": 122.4}, {"winds_up": True}):
        found = compare(problem(), only(cascade(350, rounded=rounded, **wrong)), tolerance=tolerance)
        assert (found.verdict, found.rounding) == ("differs", None)


def test_a_log_with_few_digits(tmp_path):
    assert (
        compare(problem(), write(tmp_path / "log.csv", only(LOG, rows=slice(200)), "%.5f")).rounding
        == "the few digits of the log"
    )


def test_a_small_mistake_within_the_tolerance_is_named():
    found = compare(problem(), only(cascade(200, kp=120.01)))
    assert found and "120.01 for the 120" in found.warnings[0]


@pytest.mark.parametrize(
    ("position", "force", "fact"),
    [
        (np.zeros(50), np.zeros(50), "force is constant"),
        (10 + NOISE[0] ** 2, np.full(300, -1), "force is always at its limit"),
        (10 * np.sign(NOISE[0]), -np.sign(NOISE[0]), "force is always at its limit"),
    ],
)
def test_a_comparison_that_could_not_fail_is_no_match(position, force, fact):
    stated, log = problem("force = limit(-2*position, -1, 1)"), {"position": position, "force": force}
    found = compare(stated, log)
    assert not found and found.exit_code == 2 and fact in found.reason
    assert compare(stated, log | {"force": force + 0.5}).verdict == "differs"


def test_a_start_is_not_fitted_to_a_few_rows():
    assert compare(problem(), only(LOG, rows=slice(230, 234))).verdict == "untested"


def test_an_unstable_controller_is_started_afresh():
    # Chosen from the result backward, as a closed loop would keep it bounded.
    force = np.append(0, NOISE[0])
    log = {"position": np.float32(force[1:] - 1.2 * force[:-1]), "force": force[1:]}
    assert compare(problem("force = 1.2*last(force) + position"), log)
    assert compare(problem("force = 1.21*last(force) + position"), log).verdict == "differs"


@pytest.mark.parametrize(
    "controller",
    [
        {"pid": {"kp": 2, "ki": 30, "kd": 0.1, "tf": 0.01}},
        {"num": [0.12, 2.3, 30], "den": [0.01, 1, 0]},
        {"A": [[0, 0], [0, -100]], "B": [1, 1], "C": [30, -1000], "D": 12},
    ],
)
def test_the_older_forms(controller):
    stated = {
        "model": {"dt": DT, "inputs": "u", "outputs": "y"},
        "controller": controller | {"method": "tustin", "law": "u = -Ky"},
    }
    u = signal.lfilter(*signal.bilinear([0.12, 2.3, 30], [0.01, 1, 0], 1 / DT), NOISE[1] - NOISE[0])
    log = {"y": NOISE[0], "y_target": NOISE[1], "u": u}
    assert compare(stated, log) and compare(stated, {name: x[100:] for name, x in log.items()})
    assert compare(stated, log | {"u": -u}).causes[0] == "the code has the other sign for u"


def test_a_gain_on_the_state_in_a_bare_array():
    stated = {"model": {"A": [[1, 1], [0, 1]], "B": [0, 1]}, "controller": {"K": [2, 3], "law": "u = -Kx"}}
    assert compare(stated, np.column_stack([*NOISE, -2 * NOISE[0] - 3 * NOISE[1]]))
    found = compare(stated, np.column_stack([*NOISE, -2 * NOISE[0] - 3.3 * NOISE[1]]))
    assert "the code has controller.K[1][2] times 1.1" in found.causes


@pytest.mark.parametrize(
    ("stated", "log", "message"),
    [
        (problem(), {"position": NOISE[0], "target": NOISE[1]}, "none of the signals"),
        (problem(), {"position": NOISE[0], "force": NOISE[1]}, "no column 'target'"),
        (problem(), LOG | {"time": 2 * LOG["time"]}, "0.004 s apart"),
        (problem() | {"controller": {}, "signals": {}}, LOG, "none is given"),
        (problem(LINES.replace("120", "kp")) | {"parameters": {"kp": [1, 2]}}, LOG, "'kp' with a range"),
        (
            problem(method=None) | {"model": {"time": "continuous", "inputs": "force", "outputs": "position"}},
            LOG,
            "analogue",
        ),
        (problem() | {"model": {"dt": DT, "inputs": "force"}}, LOG, "model.outputs is missing"),
    ],
)
def test_unusable_input(stated, log, message):
    with pytest.raises(InputError, match=message):
        compare(stated, log)


PI = {
    "model": {"dt": 0.01, "inputs": ["u"], "outputs": ["y"]},
    "controller": {"pid": {"kp": 2, "ki": 5}, "method": "backward", "law": "u = -Ky"},
}
Y = np.sin(np.arange(200) / 7)
U = -2 * Y - 0.05 * np.cumsum(Y)


def without_rows(values, rows):
    return np.where(np.isin(np.arange(len(values)), rows), np.nan, values)


@pytest.mark.parametrize("names", [("u", "y"), ("volts", "speed"), ("u", "speed")])
def test_vectors_may_be_called_u_and_y(names):
    model = PI["model"] | {"inputs": names[0], "outputs": names[1]}
    assert compare(PI | {"model": model}, {"y": Y, "u": U}, at_rest=True)


def test_a_gap_is_no_new_start_at_rest():
    kept = np.r_[:50, 60:200]
    for log in ({"y": Y, "u": without_rows(U, [50])}, {"time": kept / 100, "y": Y[kept], "u": U[kept]}):
        found = compare(PI, log, at_rest=True)
        assert found and "After 1 gap" in found.notes[0] and not any("constant" in x for x in found.warnings)
    runs = {"run": np.repeat([1, 2], 100), "y": Y, "u": U}
    assert compare(PI, runs, at_rest=True).first.row == 101


def test_code_that_computes_nan_does_not_pass_in_silence():
    assert "Left out 20 rows with a missing" in compare(PI, {"y": Y, "u": without_rows(U, range(180, 200))}).warnings[0]
    assert compare(PI, {"y": Y, "u": without_rows(U, range(50, 200))}).verdict == "untested"


def test_a_missing_prewarp_is_named():
    stated = PI | {"controller": PI["controller"] | {"method": "tustin", "prewarp": 100}}
    found = compare(stated, {"y": Y, "u": U + 0.025 * Y}, at_rest=True)
    assert found.causes[0] == 'the code has method = "tustin" without prewarp'


def test_a_stated_delay_is_tried_without_a_plant():
    found = compare(PI | {"actuator": {"delay": 5}}, {"y": Y, "u": np.r_[np.zeros(5), U[:-5]]}, at_rest=True)
    assert found.causes[0] == "u is logged 5 rows late"


def test_a_number_past_doubles_is_refused():
    with pytest.raises(InputError, match="past the range of doubles"):
        compare(PI | {"controller": {"equations": "u = 1e400*y"}}, {"y": Y, "u": U})
