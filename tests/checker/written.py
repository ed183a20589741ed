"""Certificates of `certkit/3` with equations, and with margins at named signals: true ones, and random loops."""

from random import Random

from certkit.checker.core.expressions import Reader
from certkit.checker.core.rationals import number
from certkit.checker.equations.meaning import Equations, Side
from tests.checker.builder import certificate, eye, rows, sealed, upper
from tests.checker.loops import ANALOGUE, QUARTER, at_one, link, loop, lossy, power

DOUBLING = "y = last(next)\nnext = 2*y + u"
HALVES = "half = -y/2\nu = half - y"


def third_format(document, **needs):
    problem = document["problem"] | {"require": document["problem"]["require"] | needs}
    return sealed(document | {"format": "certkit/3", "problem": problem})


def plain(*arguments, **more):
    return third_format(loop(*arguments, **more))


def written(plant, controller, *claims, states=("last(next)",), method=None, box=None, needs=None, **more):
    """By default the plant has the input u and the output y."""
    document = certificate("0 0", *claims, gain=0, box=box)
    stated = {"nominal": None, "cost": None, "equations": plant, "states": list(states), "feedback": "outputs"}
    problem = document["problem"] | stated | {"inputs": ["u"], "outputs": ["y"]} | more
    parts = {"gain": None, "controller": {"method": method, "equations": controller}, "problem": problem}
    return third_format(document | parts, **needs or {})


def halves(*claims, **needs):
    """x⁺ = 2x + u under u = −3x/2, of which `half` is a third.

    At u and y it is stable for gains from 2/3 to 2 and up to 28.96°, with |S| = 2 and the disk 2/5. At `half` it is
    stable for gains from 0 to 4 and up to 75.5°, with |S| = 4/3 and the disk 6/5.
    """
    return written(DOUBLING, HALVES, QUARTER, *claims, needs=needs)


def at(signal, claim, **more):
    return claim | {"signal": signal} | more


def phase(signal, bound=28, turn="0.2"):
    return at(signal, upper("phase_lower", bound, eye(2)), turn=turn)


def two_inputs(*claims, **needs):
    """x⁺ = 2x + u0 + u1 under u0 = −x/2 and u1 = −x. At u0 it is as at `half`. At u1, |S| is 5/3."""
    return third_format(loop("2 1 1", "-1/2; -1", QUARTER, *claims), **needs)


PEAK_AT_HALF = upper("sensitivity_upper", "4/3", "2/3")
PEAK_AT_ENDS = upper("sensitivity_upper", 2, 3)
POWER_AT_HALF = power("sensitivity_power", "4/3", "4 -6; -6 9")
WRITTEN = {
    "gain at an inner signal": halves(
        at("half", upper("gain_up_lower", 12), factor="3.99"),
        at("half", upper("gain_down_lower", 39), factor="0.01"),
        at("half", at_one("gain_up_upper", "12.05"), factor="4"),
        at("y", at_one("gain_up_upper", "6.03"), factor="2"),
        at("u", at_one("gain_down_upper", "3.61", -1, "1"), factor="0.66"),
        gain_margin="12",
        at=["half"],
    ),
    "phase at an inner signal": halves(
        phase("half", 71, "0.42"),
        at("y", at_one("phase_upper", 30, eye(2, -1), "1 0"), turn="0.21"),
        phase_margin="71",
        at=["half"],
    ),
    "phase at both ends": halves(phase("u"), phase("y"), phase_margin="28"),
    "sensitivity at an inner signal": halves(
        at("half", PEAK_AT_HALF),
        at("half", POWER_AT_HALF),
        at("y", at_one("sensitivity_lower", 2, eye(2), real=[["1/2"]], imaginary=[["0"]])),
        at("u", PEAK_AT_ENDS),
        sensitivity="2",
        at=["half"],
    ),
    "disk at an inner signal": halves(
        at("half", upper("disk_lower", "1.19", "0.6", scale0=1)),
        at("y", at_one("disk_upper", "0.4", eye(2), delta=rows("-0.4 0"))),
    ),
    "sensitivity at one of two inputs": two_inputs(at("u0", PEAK_AT_HALF), at("u0", POWER_AT_HALF), sensitivity="1.3"),
    "disk behind a lossy sensor": third_format(
        lossy(
            at("x0", upper("disk_lower", "0.1", "1/4", scale0=4)),
            at("x0", power("disk_power", "0.19", "1 0 -1/2; 0 0 0; -1/2 0 1/4")),
            actuator=link(),
            sensor=link(loss="1/8"),
        )
    ),
    "analogue equations": written(
        "y' = limit(u, -1, 1) - load",
        "error = target - y\nu = tf(1 + 2/s - 1/s, pi/pi * error)",
        upper("decay_lower", "1/2", "2 -1; -1 2"),
        states=["y"],
        signals={"target": "", "load": ""},
        **ANALOGUE,
    ),
    "digital equations": written(
        "y = tf(1/(z - 1), u)",
        "u = limit(-y - last(sum)/2, -5, 5)\nsum = when_limited(u, last(sum), last(sum) + dt*y)",
        upper("rate_upper", "1/2", "2 1; 1 1"),
        states=["tf#1[1]"],
        dt="1",
    ),
    "equations over a box": written(
        "y = last(next)\nnext = p*y + u", "u = -(p + 1/(2*p)) * y", QUARTER, box={"p": (-2, -1)}
    ),
}


def random_equations(time, seed):
    """A cascade over two parameters, with every form in it. `time` is discrete, sampled or analogue."""
    rng = Random(f"{time} {seed}")

    def c():
        return f"{rng.randint(1, 6) / 20}" + rng.choice(["", "", "", "*p", "/q", "/(p + q)", "*p^-1"])

    def ratio(v):
        lag, other = (f"(z - {c()})", "(q*z + 0.1)") if v == "z" else (f"({c()}*s + 1)", "(s + q)")
        return rng.choice(
            [f"1/{lag}", f"{c()}/{lag} - {c()}/({lag}*{other})", f"{v}/{lag} + 1/(2*{lag})", f"{v}/{other}^2 + 0/{v}"]
        )

    if time == "discrete":
        plant = f"y = {c()}*last(y) + last(w)\nw = tf({ratio('z')}, {c()}*limit(u, -1, 1) + load)"
    else:
        plant = f"y' = w - y - {c()}*y\nw = tf({ratio('s')}, {c()}*u - load)"
    variable = "s" if time == "analogue" else rng.choice("sz")
    controller = f"aim = limit({c()}*(target - y), -p, 2)  # the outer loop\nerror = aim - (\n{c()}*w)\n"
    if time == "analogue":
        controller += f"u = slow + tf({ratio(variable)}, error)\nslow' = {c()}*error - slow"
    else:
        controller += f"slow = when_limited(aim, last(slow), dt*last(slow) + {c()}*error)\n"
        controller += f"u = {c()}*last(aim, {rng.choice('12')}) + slow + tf({ratio(variable)}, error)"
    more = ({} if time == "discrete" else ANALOGUE) | ({} if time == "analogue" else {"dt": "1/2"})
    if time != "analogue":
        more["sensor"] = link(2, 1 - seed % 2, *rng.choice([(None,), ("1/5", "hold")]), gain_variance="1/9")
        more["actuator"] = link(1, seed % 2, gain_variance=rng.choice(["0", "1/9"]))
    side = Side(True, time != "discrete", ["u"], ["y", "w"], ["load"], number("1/2"))
    return written(
        plant,
        controller,
        states=Equations(plant, "", side, Reader(["p", "q"])).state_names,
        method=None if time == "analogue" else rng.choice(["forward", "tustin", "backward"]),
        box={"p": (1, 2), "q": (1, 2)},
        outputs=["y", "w"],
        signals={"target": "", "load": ""},
        **more,
    )
