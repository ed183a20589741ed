"""Simulations that share nothing with the checker stay between its lines, and one run's lines hug them."""

from collections import deque
from typing import NamedTuple

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from certkit.checker.errors import Rejected
from certkit.checker.scenarios.enclosure import NO_RETURN, Enclosure
from certkit.checker.scenarios.figures import traces
from tests.scenarios.support import loop, plan, proof_of
from tests.seeded import seeded

DT = 0.12
# The simulation takes so many exact steps in a sample. Each dead time is a whole number of them.
FINE = 12
HEAD, WINDOW = 40, 50


class Drive(NamedTuple):
    """A mass on a spring under a PI with limits. `lag` and `late` are dead times in fine steps, before and after it."""

    stiffness: int
    direct: float
    lag: tuple[int, int]
    late: int
    delays: tuple[int, int]
    most: float
    windup: str
    load: float
    noise: float
    start: float
    limits_input: bool

    def keys(self):
        held = "limit(u, -0.5, 1.1)" if self.limits_input else "u"
        plant = f"""
            held = {held}
            x' = v
            v' = gain*held - {self.stiffness}*x - 3*v + load - 0.2
            y = dead_time(x, {self.late}/100) + {self.direct}*held
        """
        integral = {
            "clamped": "limit(last(total) + 1.5*dt*e, -0.3, 0.9)",
            "frozen": "last(total) + when_limited(u, 0, 1.5*dt*e)",
            "tracking": "last(total) + 1.5*dt*e + 0.5*(u - wanted)",
        }[self.windup]
        controller = f"""
            e = target - y - noise
            wanted = 1.2*e + last(total)
            u = limit(wanted, -{self.most}, {self.most})
            total = {integral}
        """
        scenario = {
            "start": {} if self.late else {"x": [-self.start, 0]},
            "signals": {"target": 0.4, "load": [-self.load, self.load / 2], "noise": [0, self.noise]},
            "require": {"max": {"y": 9, "u": 9, "total": 9} | ({} if self.late else {"v": 9})},
        }
        return loop(
            plant,
            controller,
            scenario,
            DT,
            model={"dead_time": "lag"},
            parameters={"gain": [3.9, 4.1], "lag": [f"{x}/100" for x in self.lag]},
            signals=dict.fromkeys(["target", "load", "noise"], ""),
            sensor={"delay": self.delays[0]},
            actuator={"delay": self.delays[1]},
        )

    def simulated(self, gain, lag, start, loads, noises):
        """Each signal at each fine step."""
        step = linalg.expm(np.array([[0, 1, 0], [-self.stiffness, -3, 1], [0, 0, 0]]) * DT / FINE)[:2]
        x, total, u, sent = np.array([0.0 if self.late else start, 0.0]), 0.0, 0.0, 0.0
        readings, commands = (deque([0.0] * count) for count in self.delays)
        inputs, places, found = [], [], {"y": [], "u": [], "total": [], "v": []}

        def output(i):
            direct = self.direct * inputs[i - lag] if self.direct and i >= lag else 0
            return (places[i - self.late] if i >= self.late else 0) + direct

        for i, load in enumerate(loads):
            places.append(x[0])
            if i % FINE == 0:
                readings.append(output(i))
                e = 0.4 - readings.popleft() - noises[i // FINE]
                wanted = 1.2 * e + total
                u = min(max(wanted, -self.most), self.most)
                if self.windup == "clamped":
                    total = min(max(total + 1.5 * DT * e, -0.3), 0.9)
                elif self.windup == "frozen":
                    total += 1.5 * DT * e * (u == wanted)
                else:
                    total += 1.5 * DT * e + 0.5 * (u - wanted)
                commands.append(u)
                sent = commands.popleft()
            inputs.append(min(max(sent, -0.5), 1.1) if self.limits_input else sent)
            for name, value in (("y", output(i)), ("u", u), ("total", total), ("v", x[1])):
                found[name].append(value)
            x = step @ [*x, gain * (inputs[i - lag] if i >= lag else 0) + load - 0.2]
        return found


@st.composite
def drives(draw):
    direct = draw(st.sampled_from([0, 0.1]))
    shortest = draw(st.sampled_from([1, 5, 10, 12] if direct else [0, 3, 10, 12]))
    return Drive(
        stiffness=draw(st.sampled_from([4, 6])),
        direct=direct,
        lag=(shortest, shortest + draw(st.sampled_from([0, 2, 3]))),
        late=draw(st.sampled_from([0, 0, 7])),
        delays=draw(st.sampled_from([(0, 0), (1, 0), (0, 1)])),
        most=draw(st.sampled_from([0.7, 0.55, 3])),
        windup=draw(st.sampled_from(["frozen", "clamped", "tracking"])),
        load=draw(st.sampled_from([0.02, 0, 0.1])),
        noise=draw(st.sampled_from([0, 0.004])),
        start=draw(st.sampled_from([0.1, 0])),
        limits_input=draw(st.booleans()),
    )


def enclosed(runs, cell, chosen, shares=None):
    """The traces of each piece: for all time if the loop returns, and else for the head."""
    found = []
    for sample in runs.samples(cell, chosen, shares is not None):
        try:
            found.append(traces(Enclosure(sample, shares, lambda *_: None)))
        except Rejected as error:
            assert str(error) == NO_RETURN
            sample.plan = chosen._replace(window=0)
            found.append(traces(Enclosure(sample, shares, lambda *_: None)))
    return found


def lines_at(trace, count, per_sample, samples):
    """Both lines at the first fine steps. Past its end the window repeats, and without one there is no bound."""
    parts = trace.tail // samples
    index, share = np.divmod(np.arange(count) * parts, per_sample)
    is_known = trace.is_complete | (index < trace.tail)
    index = np.where(
        index < trace.tail, index, trace.tail + (index - trace.tail) % max(len(trace.lower) - trace.tail, 1)
    )
    index = np.where(is_known, index, 0)
    lower, upper = (x[index, 0] + (x[index, 1] - x[index, 0]) * share / per_sample for x in (trace.lower, trace.upper))
    return np.where(is_known, lower, -np.inf), np.where(is_known, upper, np.inf)


def holds(piece, found, per_sample, samples):
    for name, trace in piece.items():
        lower, upper = lines_at(trace, len(found[name]), per_sample, samples)
        if not ((lower <= np.array(found[name]) + 1e-12) & (np.array(found[name]) - 1e-12 <= upper)).all():
            return False
    return True


@seeded(5)
@given(drives(), st.integers(1, 3), st.sampled_from([1, 2, 3]))
def test_every_run_is_between_the_lines(drive, degree, parts):
    runs = proof_of(drive.keys()).scenarios["s"].family
    pieces = enclosed(runs, runs.box, plan(HEAD, WINDOW, degree, parts))
    random, samples = np.random.default_rng(1), HEAD + 2 * WINDOW
    for gain, lag, start, length in zip(
        (3.9, 4.1, 4.03), (*drive.lag, sum(drive.lag) // 2), (1, 0, 0.4), (5, 130, 999)
    ):
        loads = random.choice([-drive.load, drive.load / 2], samples * FINE).repeat(length)[: samples * FINE]
        noises = random.choice([0, drive.noise], samples).repeat(1 + length // FINE)
        found = drive.simulated(gain, lag, -drive.start * start, loads, noises)
        assert any(holds(piece, found, FINE, HEAD) for piece in pieces)


@seeded(6)
@given(drives())
def test_one_run_is_enclosed_tightly(drive):
    runs = proof_of(drive.keys()).scenarios["s"].family
    shares = {name: np.random.default_rng(2).choice([-1.0, 0.5, 1.0], HEAD) for name in ("load", "noise")}
    (piece,) = enclosed(runs, [(high, high) for _, high in runs.box], plan(HEAD, 0, 0, FINE), shares)
    loads = -drive.load + (shares["load"] + 1) * 0.75 * drive.load
    found = drive.simulated(4.1, drive.lag[1], 0, loads.repeat(FINE), (shares["noise"] + 1) / 2 * drive.noise)
    assert holds(piece, found, FINE, HEAD)
    assert all((trace.upper - trace.lower).max() < 1e-3 for trace in piece.values())


@pytest.mark.parametrize(("direct", "tf", "kp"), [(0, 0.05, 2), (0.3, 0.05, 1), (0, None, 5)])
def test_analogue_pid_with_free_signals(direct, tf, kp):
    """The direct term closes an algebraic loop. Without a filter the derivative reads the slope, and has no target."""
    direct, target = (direct, 1) if tf else (0, 0)
    keys = {
        "model": {"time": "continuous", "num": [direct, 0, "k"] if direct else ["k"], "den": [1, 2, 1]},
        "parameters": {"k": [1.9, 2.1]},
        "controller": {"pid": {"kp": kp, "ki": 1, "kd": 0.5, "tf": tf}, "law": "u = -Ky"},
        "scenarios": {"s": {"signals": {"y1_target": target, "u1_load": 0.5}, "require": {"max": {"y1": 9}}}},
    }
    runs = proof_of(keys).scenarios["s"].family
    (piece,) = enclosed(runs, runs.box, plan(60, 120, 3, 8, "0.1")._replace(halvings=3))
    times = np.arange(2000) / 100
    below = np.polymul([1, 0], [tf or 0, 1])
    above = np.polyadd(np.polymul([kp, 1], [tf or 0, 1]), [0.5, 0, 0])
    for k in (1.9, 2.02, 2.1):
        plant = [direct, 0, k] if direct else [k]
        denominator = np.polyadd(np.polymul(below, [1, 2, 1]), np.polymul(above, plant))
        numerator = np.polymul(np.polyadd(target * above, 0.5 * below), plant)
        found = signal.step((np.trim_zeros(numerator, "f"), np.trim_zeros(denominator, "f")), T=times)[1]
        assert holds(piece, {"y1": found}, 10, 60)
    assert piece["y1"].is_complete
    assert (piece["y1"].upper - piece["y1"].lower).max() < 0.4


@seeded(2)
@given(st.integers(0, 10**6))
def test_discrete_gain_with_a_tolerance_reaches_the_sum_of_its_pulses(seed):
    random = np.random.default_rng(seed)
    a, b, k = (random.integers(-30, 31, shape) / 100 for shape in ((2, 2), (2, 1), (1, 2)))
    keys = {
        "model": {"A": a, "B": b},
        "controller": {"K": k, "law": "u = -Kx", "tolerance": 0.01},
        "scenarios": {"s": {"signals": {"u1_load": [-1, 1], "x2_target": [-2, 2]}, "require": {"max": {"x1": 9}}}},
    }
    runs = proof_of(keys).scenarios["s"].family
    (shown,) = runs.shown(runs.box, plan(30, 10))
    sums = []
    for gain in (k + [[first, second]] for first in (-0.01, 0.01) for second in (-0.01, 0.01)):
        pulses = (np.linalg.matrix_power(a - b @ gain, i) @ b for i in range(200))
        sums.append(sum(abs(x[0, 0]) for x in pulses) * (1 + 2 * abs(gain[0, 1])))
    assert max(sums) <= float(shown.bounds["max.x1"]) <= 1.01 * max(sums) + 1e-9
    assert shown.bounds["min.x1"] <= fmpq(0)
