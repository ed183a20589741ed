"""Noisy loops, held against a simulation that is written from the manual and shares nothing with certkit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import certkit
from tests.seeded import seeded

RUNS, DT = 2_000, 0.1
sides = st.fixed_dictionaries(
    {"delay": st.integers(0, 1), "gain_variance": st.sampled_from([0, 0.05]), "noise_rms": st.sampled_from([0.1, 0.3])}
).flatmap(
    lambda side: st.sampled_from(
        [
            side,
            *(side | {"loss": 0.25, "on_loss": way} | more for way in ("hold", "zero") for more in ({}, {"burst": 3})),
        ]
    )
)


class Link:
    def __init__(self, keys, rng):
        self.keys, self.rng = keys, rng
        self.line, self.held, self.lost = [np.zeros(RUNS)] * keys["delay"], np.zeros(RUNS), np.zeros(RUNS, dtype=bool)

    def scale(self, signal):
        return signal * (1 + np.sqrt(self.keys["gain_variance"]) * self.rng.normal(size=RUNS))

    def add(self, signal):
        return signal + self.keys["noise_rms"] * self.rng.normal(size=RUNS)

    def delay(self, signal):
        self.line = [*self.line, signal]
        return self.line.pop(0)

    def lose(self, signal):
        loss, burst = self.keys.get("loss", 0), self.keys.get("burst")
        chance = np.where(self.lost, 1 - 1 / burst, loss / (1 - loss) / burst) if burst else loss
        self.lost = self.rng.random(RUNS) < chance
        self.held = np.where(self.lost, self.held * (self.keys.get("on_loss") == "hold"), signal)
        return self.held


def simulated(a, b, mode, intensity, kp, ki, sensor, actuator, rng):
    """The rms of y and u under a PI controller with a backward integrator. Itô noise is drawn ten times a sample."""
    sensor, actuator, x, integral, squares = Link(sensor, rng), Link(actuator, rng), np.zeros((RUNS, 2)), 0.0, []
    half = expm(np.block([[a, b], [np.zeros((1, 3))]]) * DT / 20)[:2].T
    for _ in range(120):
        seen = sensor.lose(sensor.delay(sensor.add(sensor.scale(x[:, 0]))))
        integral = integral + DT * seen
        u = actuator.scale(actuator.add(actuator.delay(actuator.lose(-kp * seen - ki * integral))))
        squares.append([np.mean(x[:, 0] ** 2), np.mean(u**2)])
        for _ in range(10):
            x = x @ half[:2] + u[:, None] * half[2]
            x = x + (x @ mode.T + [0, 1]) * np.sqrt(intensity * DT / 10) * rng.normal(size=(RUNS, 1))
            x = x @ half[:2] + u[:, None] * half[2]
    return np.sqrt(np.mean(squares[70:], axis=0))


@pytest.mark.study
@seeded(8)
@given(seed=st.integers(0, 10**6), sensor=sides, actuator=sides, intensity=st.sampled_from([0.001, 0.2]))
def test_the_rms_is_that_of_a_simulation(seed, sensor, actuator, intensity):
    rng = np.random.default_rng(seed)
    a, b = np.array([[0, 1], [-rng.uniform(6, 9), -rng.uniform(4, 6)]]), np.array([[0], [rng.uniform(5, 7)]])
    mode, kp, ki = np.array([[0, 0], [rng.uniform(1, 3), 0]]), rng.uniform(0.5, 1), rng.uniform(0.8, 1.2)
    problem = {
        "model": {"time": "continuous", "dt": DT, "A": a, "B": b, "C": [[1, 0]], "modes": [{"A": mode, "c": [0, 1]}]},
        "noise": {"variance": intensity},
        "controller": {"pid": {"kp": kp, "ki": ki}, "method": "backward", "law": "u = -Ky"},
        "sensor": sensor,
        "actuator": actuator,
        "require": {"rms": {"y1": 10, "u1": 10}},
    }
    found = certkit.certify(problem, margins=False).to_dict()
    assert found["verdict"] == "certified"
    for name, value in zip(("y1", "u1"), simulated(a, b, mode, intensity, kp, ki, sensor, actuator, rng)):
        assert found["rms"][name]["upper"] <= 1.001 * found["rms"][name]["lower"]
        assert abs(value / found["rms"][name]["upper"] - 1) < 0.03
