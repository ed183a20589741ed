"""Proofs over a box of parameters, beside what is done without them: 1,000 random samples of the box in SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, signal

import certkit
from benchmarks.measure import duration, table, timed

SAMPLES = 1_000
Values = dict[str, Any]


def chain(masses: int, p: Values) -> tuple[list[list[Any]], list[list[Any]]]:
    """A and B of masses on springs, pushed at the first, by Euler's rule at 0.05 s. A value may be a SymPy symbol."""
    a = np.zeros((2 * masses, 2 * masses), dtype=object)
    b = np.zeros((2 * masses, 1), dtype=object)
    for i in range(masses):
        own = p.get(f"k{i}", 1)
        further = p.get(f"k{i + 1}", 1) if i + 1 < masses else 0
        step = 1 / (20 * p.get(f"m{i}", 1))
        a[i, i], a[i, masses + i], a[masses + i, masses + i] = 1, 0.05, 0.99
        a[masses + i, i] = -(own + further) * step
        b[masses + i, 0] = 0 if i else step
        if i:
            a[masses + i, i - 1] = own * step
        if i + 1 < masses:
            a[masses + i, i + 1] = further * step
    return a.tolist(), b.tolist()


def masses(count: int, parameters: int, share: float) -> tuple[Values, Callable[[Values], float]]:
    """The problem under the LQR gain of its middle, and the cost of one member."""
    import sympy

    names = [f"{letter}{i}" for i in range(count) for letter in "mk"][:parameters]
    a, b = (np.array(part, dtype=float) for part in chain(count, {}))
    p = linalg.solve_discrete_are(a, b, np.eye(2 * count), 1)
    gain = (b.T @ p @ a / (1 + b.T @ p @ b)).round(4)

    def cost(values: Values) -> float:
        a, b = (np.array(part, dtype=float) for part in chain(count, values))
        return float(np.trace(linalg.solve_discrete_lyapunov((a - b @ gain).T, np.eye(2 * count) + gain.T @ gain)))

    model = dict(zip("AB", chain(count, {name: sympy.Symbol(name) for name in names})))
    box = dict.fromkeys(names, [f"{1 - share:g}", f"{1 + share:g}"])
    return {"model": model, "parameters": box, "controller": {"K": gain, "law": "u = -Kx"}}, cost


def sampled_rate(a: Any, b: Any, c: Any, dt: float, controller: tuple[Any, ...]) -> float:
    a, b, c, _, _ = signal.cont2discrete((np.array(a), np.array(b), np.array(c), np.zeros((len(c), 1))), dt)
    f, g, h, k = controller
    return float(np.abs(np.linalg.eigvals(np.block([[a - b @ k @ c, -b @ h], [g @ c, f]]))).max() ** 2)


def motor() -> tuple[Values, Callable[[Values], float]]:
    """A motor's speed under a PID with one sample of delay."""
    nominal = {"J": 0.01, "L": 0.5, "R": 1, "b": 0.1, "k": 0.01}
    problem = {
        "model": {"time": "continuous", "dt": "0.005", "num": ["k"], "den": ["J*L", "J*R + L*b", "b*R + k^2"]},
        "parameters": {name: [f"{0.8 * x:g}", f"{1.2 * x:g}"] for name, x in nominal.items()},
        "controller": {"pid": {"kp": 100, "ki": 200, "kd": 10, "tf": "0.01"}, "method": "tustin", "law": "u = -Ky"},
        "actuator": {"delay": 1},
    }
    num, den, _ = signal.cont2discrete(([11, 102, 200], [0.01, 1, 0]), 0.005, "bilinear")
    controller = signal.tf2ss(num[0], [*den, 0])

    def rate(p: Values) -> float:
        den = [p["J"] * p["L"], p["J"] * p["R"] + p["L"] * p["b"], p["b"] * p["R"] + p["k"] ** 2]
        a, b, c, _ = signal.tf2ss([p["k"]], den)
        return sampled_rate(a, b, c, 0.005, controller)

    return problem, rate


def converter() -> tuple[Values, Callable[[Values], float]]:
    """A buck converter under state feedback at 100 kHz."""
    problem = {
        "model": {"time": "continuous", "dt": "1e-5", "A": [[0, "-1/L"], ["1/F", "-1/(R*F)"]], "B": [["12/L"], [0]]},
        "parameters": {"L": ["8e-5", "12e-5"], "F": ["8e-5", "12e-5"], "R": [2, 20]},
        "controller": {"K": [["0.3", "0.2"]], "law": "u = -Kx"},
    }
    controller = np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((1, 0)), np.array([[0.3, 0.2]])

    def rate(p: Values) -> float:
        a = [[0, -1 / p["L"]], [1 / p["F"], -1 / (p["R"] * p["F"])]]
        return sampled_rate(a, [[12 / p["L"]], [0]], np.eye(2), 1e-5, controller)

    return problem, rate


def row(name: str, figure: str, problem: Values, member: Callable[[Values], float]) -> list[Any]:
    rng = np.random.default_rng(0)
    box = problem["parameters"]
    points = [{key: rng.uniform(float(a), float(b)) for key, (a, b) in box.items()} for _ in range(SAMPLES)]
    sweeping, worst = timed(lambda: max(map(member, points)))
    proving, result = timed(lambda: certkit.certify(problem))
    checking, _ = timed(lambda: certkit.verify(result))
    lower, upper = getattr(result, figure)
    proved = f"{lower:.5g} to {upper:.5g}" if lower and upper else result.verdict
    return [
        name,
        len(box),
        duration(proving),
        duration(checking),
        f"{figure} {proved}",
        duration(sweeping),
        f"{worst:.5g}",
    ]


def main() -> None:
    certkit.certify(converter()[0])  # The imports are not part of the times.
    rows = [row("Buck converter, sampled", "rate", *converter()), row("Motor under a PID, sampled", "rate", *motor())]
    for count, parameters, share in ((3, 2, 0.2), (3, 4, 0.2), (3, 6, 0.2), (2, 4, 0.2), (5, 4, 0.2), (4, 8, 0.1)):
        rows.append(row(f"{count} masses, within {share:.0%}", "cost", *masses(count, parameters, share)))
    header = ["Plant", "Parameters", "`certify`", "`verify`", "Worst case, proved", "1,000 samples", "Their worst"]
    table(header, rows)
