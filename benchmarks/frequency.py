"""Whole commands with every margin on loops without random parts, in CPU time: python -m benchmarks.frequency.

`--loops N` also holds N generated loops against an independent sweep, and exits 1 if a bound is wrong or loose.
"""

import argparse
import json
import tempfile
from pathlib import Path

import control
import numpy as np

from benchmarks.measure import certkit, duration, python, table, timed

SAMPLES = 1_000
LAG = """
[model]
time = "continuous"
num = [2]
den = [{lag}, 1]
dead_time = {late}
{dt}
[controller]
pid = {{ kp = 0.75, ki = {ki} }}
law = "u = -Ky"
{method}
"""
DRONE = '''
[model]
time = "continuous"
dt = 0.0025
dead_time = "latency"
inputs = ["command"]
outputs = ["roll", "gyro"]
equations = """
roll' = gyro
gyro' = authority * thrust
thrust' = (command - thrust) / motor_lag
"""
[parameters]
authority = [100, 160]
motor_lag = [0.02, 0.035]
latency = [0.001, 0.004]
[controller]
method = "tustin"
equations = """
rate = tf(250^2 / (s^2 + 354*s + 250^2), gyro)
error = -5 * roll - rate
integral = last(integral) + 0.2*dt*error
command = 0.13*error + integral - 0.003*tf(s / (s/190 + 1), rate)
"""
'''
MOTOR_BOX = {"J": [0.008, 0.012], "L": [0.4, 0.6], "R": [0.8, 1.2], "b": [0.08, 0.12], "k": [0.008, 0.012]}
MOTOR = """
[model]
time = "continuous"
dt = 0.005
num = ["k"]
den = ["J*L", "J*R + L*b", "b*R + k^2"]
[controller]
pid = { kp = 100, ki = 200, kd = 10, tf = 0.01 }
method = "tustin"
law = "u = -Ky"
[actuator]
delay = 1
[parameters]
""" + "".join(f"{name} = {ends}\n" for name, ends in MOTOR_BOX.items())


def lag(late: float, is_digital: bool) -> str:
    """A PI on a lag that is five times its dead time. A sample is one second."""
    digital = {"dt": "dt = 1", "method": 'method = "tustin"'} if is_digital else {"dt": "", "method": ""}
    return LAG.format(lag=5 * late, late=late, ki=f"{0.15 / late:.3g}", **digital)


# Each with its target in seconds.
PROBLEMS = {
    "An analogue PI on a lag with dead time": (lag(10, False), 3),
    "Digital, 2 samples late": (lag(2, True), 3),
    "Digital, 200 samples late": (lag(200, True), 3),
    "Digital, 20,000.5 samples late": (lag(20_000.5, True), 3),
    "Analogue, with gain, lag and dead time in ranges": (
        lag(10, False).replace("[2]", '["gain"]').replace("[50,", '["lag",').replace("= 10", '= "late"')
        + "[parameters]\ngain = [1.6, 2.4]\nlag = [40, 60]\nlate = [8, 12]",
        20,
    ),
    "A multicopter at three signals, with three parameters": (DRONE, 20),
    "A motor under a PID, with five parameters": (MOTOR, 5),
}


def sampled_phase_margin() -> float:
    """The least that python-control finds on random members of the motor's box."""
    s = control.tf("s")
    controller = control.c2d(100 + 200 / s + 10 * s / (0.01 * s + 1), 0.005, "tustin") * control.tf(1, [1, 0], 0.005)
    lows, highs = np.transpose(list(MOTOR_BOX.values()))
    members = np.random.default_rng(0).uniform(lows, highs, (SAMPLES, len(MOTOR_BOX)))
    plants = (control.tf(k, [J * L, J * R + L * b, b * R + k * k]) for J, L, R, b, k in members)
    return min(control.stability_margins(controller * control.c2d(plant, 0.005))[1] for plant in plants)


def main() -> None:
    from certkit import verify
    from tests.frequency.test_against_a_sweep import faults

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loops", type=int, default=0)
    count, rows = parser.parse_args().loops, []
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "loop.toml")
        certificate = Path(folder, "loop.cert.json")
        for name, (text, target) in PROBLEMS.items():
            problem.write_text(text)
            run = certkit("certify", problem, "--margins", "-o", certificate, cpu=True)
            second = python("proofs/check.py", certificate, cpu=True)
            margins = verify(json.loads(certificate.read_text())).margins
            width = max((b - (a or 0)) / b for key, (a, b) in margins.items() if b and key != "delay")
            assert second.exit_code == 0
            rows.append([name, duration(run.seconds), f"{target} s", f"{width:.2%}", duration(second.seconds)])
            certificate.unlink()
    table(["Loop", "certify", "Target", "Widest margin", "Second checker"], rows)
    seconds, least = timed(sampled_phase_margin, cpu=True)
    low, high = margins["phase"]
    print(f"The motor's phase margin is {low:.1f}° to {high:.1f}°.")
    print(f"python-control finds {least:.1f}° on {SAMPLES:,} members, in {duration(seconds)}.")
    if found := {seed: fault for seed in range(count) if (fault := faults(seed))}:
        raise SystemExit(f"of {count} generated loops: {found}")


if __name__ == "__main__":
    main()
