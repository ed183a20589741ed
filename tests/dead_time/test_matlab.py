"""The delays of MATLAB's objects, and its classes for controllers and identified models."""

import control
import matio
import numpy as np
import pytest
from matio.utils.matclass import MatlabOpaque

from certkit.checker.core.rationals import number
from certkit.checker.loop.entries import Setting
from certkit.checker.uncertainty.kinds import read_statement
from certkit.formats.matlab.systems import read_system
from certkit.numerics.rational import approx, floats
from certkit.problem import Problem
from tests.problem.support import refusal
from tests.problem.test_matlab_objects import NONE, A, B, cell, system

pytestmark = pytest.mark.filterwarnings("ignore:::matio")
POINT = 0.3 + 0.9j


@pytest.fixture
def saved(tmp_path):
    def write(**variables):
        matio.save_to_mat(str(tmp_path / "file.mat"), variables, version="v7")
        return tmp_path / "file.mat"

    return write


def identified(kind, Ts=0, delay=None, **parameters):
    stored = {
        name: value if isinstance(value, bool) else MatlabOpaque({"Value_": np.atleast_2d(value) * 1.0}, "param.C")
        for name, value in parameters.items()
    }
    data = {"Structure": MatlabOpaque(stored, "pmodel.any"), "Delay": {"Input": 0.0, "Output": 0.0} | (delay or {})}
    inner = MatlabOpaque(data | {"Ts": float(Ts), "NoiseVariance": 0.5}, "idpack.data")
    return MatlabOpaque({"Data_": inner, "TimeUnit_": NONE}, kind)


def value_of(found):
    num, den = (np.array(found.parts[key], float) for key in ("num", "den"))
    return np.polyval(num, POINT) / np.polyval(den, POINT)


def test_an_identified_plant_and_its_pid_need_no_names(saved):
    plant = identified("idtf", delay={"Input": 0.1}, Numerator=[2, 60], Denominator=[1, 12, 60], IODelay=0.2)
    path = saved(G=plant, C=system("pid", Ts=0, Kp=0.5, Ki=0.0, Kd=0.25, Tf=0.125, IFormula="F", DFormula="F"))
    loop = {"model": {"system": {"file": path}}, "controller": {"system": {"file": path}, "law": "u = -Ky"}}
    problem = Problem(loop)
    assert problem.statement["dead_time"] == ["0.3"]
    assert problem.statement["transfer"] == {"num": ["2", "60"], "den": ["1", "12", "60"]}
    assert problem.gain["pid"] == {"kp": "0.5", "ki": None, "kd": "0.25", "tf": "0.125"}
    assert "a delay of its own" in refusal(Problem, loop | {"model": loop["model"] | {"dead_time": 0.3}})
    assert "has a delay" in refusal(
        Problem, model={"time": "continuous", "den": [1, 1], "num": {"file": path, "name": "G.num"}}
    )


@pytest.mark.parametrize("formulas", ["FB", "BT", "TF"])
def test_a_discrete_pid_keeps_each_of_its_formulas(saved, formulas):
    z, names = POINT, dict(zip(("IFormula", "DFormula"), formulas))
    i, d = ({"F": 1, "B": z, "T": (z + 1) / 2}[letter] * 0.1 / (z - 1) for letter in formulas)
    path = saved(
        P=system("pid", Kp=2.0, Ki=3.0, Kd=0.5, Tf=0.2, **names),
        S=system("pidstd", Kp=2.0, Ti=4.0, Td=0.5, N=10.0, **names),
        plain=system("pidstd", Kp=2.0, Ti=np.inf, Td=0.0, N=np.inf, **names),
    )
    assert value_of(read_system(path, "P")) == pytest.approx(2 + 3 * i + 0.5 / (0.2 + d))
    assert value_of(read_system(path, "S")) == pytest.approx(2 * (1 + i / 4 + 0.5 / (0.05 + d)))
    assert read_system(path, "plain").parts == {"num": [2], "den": [1]}


def test_identified_models_mean_what_matlab_says(saved):
    s, absent = POINT, dict.fromkeys(("Tp1", "Tp2", "Tp3", "Tz", "Tw", "Zeta", "Td"), 0)
    path = saved(
        lag=identified("idproc", **absent | {"Tp1": 5, "Td": 1.5}, Kp=2, Integrator=False),
        swing=identified("idproc", **absent | {"Tw": 2, "Zeta": 0.3, "Tp3": 4, "Tz": 7}, Kp=2, Integrator=True),
        unsaid=identified("idproc", **absent, Kp=2),
        steps=identified("idtf", Ts=0.1, num=[0, 2], den=[1, -0.5, 0.06], ioDelay=3),
        space=identified("idss", a=A, b=B, c=[1, 0], d=0, k=B, delay={"Input": 0.25}),
    )
    lag, steps, space = (read_system(path, name) for name in ("lag", "steps", "space"))
    assert (lag.parts, lag.input_delays) == ({"num": [2], "den": [5, 1]}, (1.5,))
    assert value_of(read_system(path, "swing")) == pytest.approx(
        2 * (1 + 7 * s) / s / (1 + 1.2 * s + 4 * s * s) / (1 + 4 * s)
    )
    assert "integrator cannot be read" in refusal(read_system, path, "unsaid")
    assert (value_of(steps), steps.input_delays) == (pytest.approx(2 / s / (1 - 0.5 / s + 0.06 / s**2)), (3,))
    assert (space.parts["A"].tolist(), space.input_delays) == (A.tolist(), (0.25,))


def test_each_input_and_output_keeps_its_own_delay(saved):
    b, d = np.array([[1.0, 2], [3, 5]]), np.array([[0.0, 1], [2, 0]])
    late_in, late_out = np.array([[1.0], [3]]), np.array([[2.0], [0]])
    late = {"delay": {"Input": late_in, "Output": late_out}, "b": b, "d": d}
    path, plain = saved(analogue=system(Ts=0, **late), digital=system(**late)), control.ss(A, b, np.eye(2), d)(POINT)
    gain = {"K": 0, "law": "u = -Ky"}

    st = read_statement(Problem(model={"system": {"file": path, "name": "analogue"}}, controller=gain).statement)
    terms = st.late(Setting([], set()))
    motion, output = (
        sum(floats(term[i].value) * np.exp(-POINT * approx(term.time.value[0, 0])) for term in terms) for i in (1, 2)
    )
    found = output[:, :2] @ np.linalg.solve(POINT * np.eye(2) - motion[:, :2], motion[:, 2:]) + output[:, 2:]
    assert found == pytest.approx(plain * np.exp(-POINT * (late_out + late_in.T)))

    stated = Problem(model={"system": {"file": path, "name": "digital"}}, controller=gain).statement
    numerator, denominator = (
        np.array([[approx(number(x)) for x in row] for row in stated[key]]) for key in ("nominal", "output")
    )
    found = control.ss(numerator[:, :-2], numerator[:, -2:], denominator[:, :-2], denominator[:, -2:], 0.1)(POINT)
    assert stated["actuator"]["delay"] == "1"
    assert found / POINT == pytest.approx(plain * POINT ** -(late_out + late_in.T))


def test_a_controllers_delay_is_kept_or_refused(saved):
    ratio = {"num": cell([0.0, 2]), "den": cell([1.0, 3]), "delay": {"IO": 2.0}}
    path = saved(digital=system("tf", **ratio), analogue=system("tf", Ts=0, **ratio))

    def loop(name):
        controller = {"system": {"file": path, "name": name}, "law": "u = -Ky"}
        return {"model": {"time": "continuous", "num": 1, "den": [1, 1]}, "controller": controller}

    assert Problem(loop("digital")).gain["den"] == ["1", "3", "0", "0"]
    assert "dead_time(x, seconds)" in refusal(Problem, loop("analogue"))


def test_a_law_on_the_state_does_not_drop_the_delay_of_the_outputs(saved):
    """Without its 2 s this loop is stable, and with them no gain makes it so."""
    one = np.ones((1, 1))
    path = saved(G=system(Ts=0, a=one, b=one, c=one, d=0 * one, delay={"Output": 2 * one}, StateName=NONE))
    typed = {"time": "continuous", "inputs": ["u"], "outputs": ["y"], "equations": "x' = x + u\ny = dead_time(x, 2)"}
    for model in ({"system": {"file": path}}, typed):
        assert "would be left out" in refusal(Problem, model=model, controller={"K": 3, "law": "u = -Kx"})
        assert Problem(model=model, controller={"K": 3, "law": "u = -Ky"}).statement["feedback"] == "outputs"
