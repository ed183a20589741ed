"""Scenarios: how far apart the two sides of each figure are, and the CPU time of the proof and of its check.

The time is that of the scenario alone, without the proofs of stability and the margins.
"""

from typing import Any

import certkit
from benchmarks.measure import duration, table, timed
from certkit.checker.kernel import Proof
from certkit.checker.scenarios.rules import ProvedSoFar
from certkit.checker.uncertainty.kinds import read_statement
from certkit.search.effort import Effort
from certkit.search.scenarios.analysis import prove_scenarios

MOTOR = """
angle' = speed
speed' = (k*current - friction*speed - load) / inertia
current' = (volts - R*current - k*speed) / L
"""
CASCADE = """
speed_target = limit(30 * (target - angle), -100, 100)
speed_error = speed_target - tf(s / (0.001*s + 1), angle)
speed_sum = limit(last(speed_sum) + 8*dt*speed_error, -5, 5)
current_target = limit(0.3*speed_error + speed_sum, -8, 8)
current_error = current_target - current
current_sum = limit(last(current_sum) + 1200*dt*current_error, -24, 24)
volts = limit(1.2*current_error + current_sum, -24, 24)
"""
CLAMPED = """
integral = limit(last(integral) + 0.0015*dt*error, 0, 1)
power = limit(0.045*error + integral - 0.2*tf(s / (s + 1), temperature), 0, 1)
"""
FROZEN = """
power = limit(0.045*error + last(integral) - 0.2*tf(s / (s + 1), temperature), 0, 1)
integral = last(integral) + when_limited(power, 0, 0.0015*dt*error)
"""
MOVE = {"signals": {"target": 10}, "response": "angle", "final": 10, "require": {"max": {"current": 9}}}
HOLD = {"signals": {"load": [-0.05, 0.05]}, "require": {"max": {"angle": 0.15, "current": 3}}}
RANGES = {"inertia": ["0.8e-4", "1.2e-4"], "R": ["0.9", "1.2"]}


def drive(scenario: dict[str, Any], **parameters: Any) -> dict[str, Any]:
    model = {"time": "continuous", "dt": "0.00025", "inputs": ["volts"], "outputs": ["angle", "current"]}
    return {
        "model": model | {"equations": MOTOR},
        "parameters": {"inertia": "1e-4", "R": 1, "L": "0.001", "k": "0.05", "friction": "1e-5"} | parameters,
        "signals": {"target": "rad", "load": "N m"},
        "controller": {"method": "backward", "equations": CASCADE},
        "actuator": {"delay": 1},
        "scenarios": {"s": scenario},
    }


def heater(lines: str) -> dict[str, Any]:
    model = {"time": "continuous", "dt": 0.25, "dead_time": "lag", "inputs": ["power"], "outputs": ["temperature"]}
    heat = {"signals": {"target": 180}, "response": "temperature", "final": 180}
    return {
        "model": model | {"equations": "temperature = tf(gain / ((130*s + 1) * (5*s + 1)), power)"},
        "parameters": {"gain": [300, 380], "lag": [1, 2.5]},
        "signals": {"target": "K"},
        "controller": {"method": "backward", "equations": f"error = target - temperature{lines}"},
        "scenarios": {"s": heat | {"require": {"max": {"temperature": 192}, "settling": 200}}},
    }


def speed_loop() -> dict[str, Any]:
    """A motor under a digital PI, with each of its five constants known to 20%."""
    middles = {"inertia": 0.01, "friction": 0.1, "k": 0.05, "R": 1, "L": 0.5}
    plant = "speed' = (k*current - friction*speed) / inertia\ncurrent' = (volts - R*current - k*speed) / L"
    step = {"signals": {"speed_target": 1}, "response": "speed", "final": 1, "require": {"max": {"current": 9}}}
    return {
        "model": {"time": "continuous", "dt": "0.02", "inputs": ["volts"], "outputs": ["speed"], "equations": plant},
        "parameters": {name: [f"{0.8 * x:.3g}", f"{1.2 * x:.3g}"] for name, x in middles.items()},
        "controller": {"pid": {"kp": 4, "ki": 10}, "method": "tustin", "law": "u = -Ky"},
        "scenarios": {"s": step},
    }


def gaps(known: ProvedSoFar) -> list[str]:
    """The widest among the peaks and among the times, as a share of the worst run, and that of the overshoot."""

    def widest(figures: list[str], is_relative: bool) -> str:
        pairs = [[float(known.bounds.get((x, side), "inf")) for side in ("lower", "upper")] for x in figures]
        found = [(upper - lower) * (100 / abs(lower) if is_relative else 1) for lower, upper in pairs]
        return f"{max(found):.2g}{'%' * is_relative}" if found else ""

    figures = known.scenario.figures
    return [
        widest([x for x in figures if "." in x], True),
        widest([x for x in figures if x == "overshoot"], False),
        widest([x for x in figures if x in ("rise", "settling")], True),
    ]


def measured(keys: dict[str, Any]) -> list[str]:
    problem = certkit.load(keys)
    found, again = (Proof(read_statement(problem.statement), problem.gain) for _ in range(2))
    search, _ = timed(lambda: prove_scenarios(found, Effort()), cpu=True)
    known = found.scenarios["s"]
    check, _ = timed(lambda: list(map(again.admit, known.claims)), cpu=True)
    cells = sum(str(claim.get("witness")).count("degree") for claim in known.claims)
    return [str(cells), *gaps(known), duration(search), duration(check)]


def main() -> None:
    problems = {
        "Drive, one plant, five limits": drive(MOVE),
        "Drive, two parameters": drive(MOVE, **RANGES),
        "Drive, two parameters, any load": drive(HOLD, **RANGES),
        "Heater, gain and dead time, clamped integral": heater(CLAMPED),
        "Heater, frozen integral": heater(FROZEN),
        "Speed loop, five parameters, no limits": speed_loop(),
    }
    header = ["Loop", "Cells", "Peaks", "Overshoot, in points", "Times", "Search", "Check"]
    table(header, [[name, *measured(keys)] for name, keys in problems.items()])


if __name__ == "__main__":
    main()
