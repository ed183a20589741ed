"""Loops that the Coq library covers whole: one for each way to state a plant, a controller, a link or a noise."""

import tomllib

MARGINS = {"gain_margin": 3, "phase_margin": 20}
SERVO = {"time": "continuous", "dt": 0.01, "num": [20], "den": [0.1, 1, 0]}
CART = {"A": [[1, 0.1], [0, 0.95]], "B": [[0], [0.1]], "states": ["position", "speed"], "inputs": ["force"]}
GAIN = {"K": [[2, 2.5]], "law": "u = -Kx"}
SHAKY = CART | {"modes": [{"B": [[0], [0.1]]}, {"A": [[0, 0], [0, 0.1]]}]}


def lead(method, **fields):
    return {"method": method, "law": "u = -Ky", **(fields or {"num": [0.02, 0.5], "den": [0.01, 1]})}


LOOPS = {
    "no_input": {"model": {"A": [["a", 1], [0, "-1/3"]]}, "parameters": {"a": [-0.5, 0.9]}, "require": {"rate": 0.9}},
    "delays": {
        "model": CART,
        "controller": GAIN,
        "sensor": {"delay": 1},
        "actuator": {"delay": 1},
        "require": {"gain_margin": 1.37, "phase_margin": 10, "at": ["speed"]},
    },
    "analogue_pid": {
        "model": {"time": "continuous", "num": ["gain"], "den": ["lag", 1, 0]},
        "parameters": {"gain": [18, 22], "lag": [0.08, 0.12], "filter": 0.01},
        "controller": {"pid": {"kp": 1, "ki": 0.5, "kd": 0.06, "tf": "filter"}, "law": "u = -Ky"},
        "require": MARGINS | {"decay": 0.3},
    },
    "negative_divisor": {
        "model": {"time": "continuous", "A": [["1/(a - 3)"]], "B": [["a^2/(a*b)"]]},
        "parameters": {"a": [1, 2], "b": [-2, -1]},
        "controller": {"K": 1, "law": "u = Kx"},
    },
    "unfiltered_difference": {"model": SERVO, "controller": lead("backward", pid={"kp": 0.5, "ki": 0.2, "kd": 0.02})},
    "forward": {"model": SERVO, "controller": lead("forward"), "require": {"decay": 2, "delay_margin": 2}},
    "varying_filter": {
        "model": SERVO,
        "parameters": {"w": [150, 200]},
        "controller": lead("tustin", num=[0.1, 30, "0.3*w^2"], den=[1, "1.4*w", "w^2"]),
    },
    "observer": {
        "model": {"time": "continuous", "dt": 0.02, "A": [[0, 1], [0, -0.5]], "B": [[0], [1]], "C": [[1, 0]]},
        "controller": lead("tustin", A=[[-24, 1], [-141, -4.5]], B=[[24], [132]], C=[[9, 4]]),
    },
    "rod": {
        "model": {
            "time": "continuous",
            "dt": 0.3,
            "A": [[(abs(i - j) == 1) - 2 * (i == j) for j in range(5)] for i in range(5)],
            "B": [[1000], [0], [0], [0], [0]],
            "C": [[0, 0, 0, 0, 1]],
        },
        "controller": {"K": 0.01, "law": "u = -Ky"},
        "require": {"gain_margin": 3},
    },
    "algebraic": {
        "model": {"dt": 0.1, "num": ["d", 0.2], "den": [1, -1.1]},
        "parameters": {"d": [0.1, 0.3]},
        "controller": {"num": [2, -1], "den": [1, -0.4], "law": "u = -Ky"},
        "require": {"gain_margin": 2, "phase_margin": 10},
    },
    # Neither input's own equation can be solved first: 1 + d passes through zero, and the determinant does not.
    "algebraic_of_two_inputs": {
        "model": {"A": 0.5, "B": [[0.1, 0.1]], "C": [[1], [0.5]], "D": [["d", 2], [-2, "d"]]},
        "parameters": {"d": [-1.2, -0.8]},
        "controller": {"K": [[1, 0], [0, 1]], "law": "u = -Ky"},
        "require": {"gain_margin": 1, "phase_margin": 5, "at": ["u1"]},
    },
    "varying_matrix": {
        "model": {"dt": 0.1, "A": 1.01, "B": 0.1, "C": 1},
        "parameters": {"w": [8, 10]},
        "controller": lead("tustin", A=[["-w", "w/2"], ["-w/2", "-w"]], B=[["w"], [0]], C=[[2, 0]]),
    },
    "prewarped": {"model": SERVO, "controller": lead("tustin") | {"prewarp": 100}},
    "tolerance": {"model": CART, "controller": GAIN | {"tolerance": 0.1}, "require": {"gain_margin": 1}},
    "ideal_pid": {
        "model": {"time": "continuous", "num": ["k"], "den": [1, -1]},
        "parameters": {"k": [1, 2]},
        "controller": {"pid": {"kp": 6, "ki": 2, "kd": 0.25}, "law": "u = -Ky"},
        "require": MARGINS,
    },
    "two_derivatives": {
        "model": {"time": "continuous", "num": [1, 2], "den": [1, 1, 0, 0, 0]},
        "controller": {"num": [10, 14, 7, 1], "den": [1, 3], "law": "u = -Ky"},
    },
    # If the held reading were changed again at each lost packet, 4 dB would make its mean square grow.
    "held_reading": {
        "model": {"A": 1, "B": 1, "C": 1, "outputs": ["y"]},
        "controller": {"K": 0.1, "law": "u = -Ky"},
        "sensor": {"loss": 0.5, "on_loss": "hold"},
        "require": {"gain_margin": 4, "phase_margin": 20, "at": ["y"]},
    },
    "cascade": tomllib.loads('''
        parameters = { mass = [1.8, 2.2], kp = 120 }
        signals = { target = "m", load = "N" }
        require = { at = ["speed_target"], gain_margin = 6, phase_margin = 30 }
        [model]
        time = "continuous"
        dt = 0.002
        inputs = ["force"]
        outputs = ["position", "speed"]
        equations = """
        position' = speed
        speed' = (limit(force, -80, 80) - 4*speed - load) / mass - 9.81
        """
        [controller]
        equations = """
        speed_target = limit(12 * (target - position), -0.5, 0.5)
        error = speed_target - speed
        force = limit(kp*error + last(integral), -60, 60)
        integral = when_limited(force, last(integral), last(integral) + 900*dt*error)
        """
    '''),
    "ratios": tomllib.loads("""
        [model]
        dt = 0.1
        inputs = ["u"]
        outputs = ["y"]
        equations = "y = 0.5*last(y) + tf(0.1/(z^2 - 0.2*z), u) + 0.01*last(u, 2) + 0*last(y, 3)"
        [controller]
        method = "forward"
        equations = "u = -tf(1/s + 1/(s*(s + 2*pi)), y) - tf(9/(s + 3)^2, tf(z/(z - 0.1), last(y)))"
    """),
    "typed_ratios": tomllib.loads('''
        parameters = { m = [1, 2], off = 0 }
        [model]
        dt = 0.1
        inputs = ["u"]
        outputs = ["y"]
        equations = """
        y = 0.5*last(y) + tf(0.1/(m*z^2) + 0.1/(m*z^2*(z - 0.5)), u + 1) + last(u) - last(u) + 0*tf(1/(z - 2), u)
        """
        [controller]
        method = "tustin"
        equations = "u = -0.1*last(y) - tf((s + 2)/(s + 2) * (0*s^2 + 1)/(dt*s + 1) + off/s + 0.5/(s^2 + 10*s), y)"
    '''),
    "analogue_equations": tomllib.loads('''
        require = { at = ["sum"], gain_margin = 3 }
        [model]
        time = "continuous"
        inputs = ["volts"]
        outputs = ["speed"]
        equations = """
        current = tf(1/(1e-3*s + 2), volts - 0.05*speed)
        speed' = 0.05*current / 2e-5
        """
        [controller]
        equations = """
        volts = -0.1*speed + tf((s + 50)/(s + 100), sum)
        sum' = -3*speed
        """
    '''),
    "known_noise": {
        "model": SHAKY,
        "noise": {"mean": [0.1, 0], "covariance": [["v", 0.02], [0.02, 0.1]]},
        "parameters": {"v": [0.1, 0.3]},
        "controller": GAIN,
        "actuator": {"loss": 0.1, "on_loss": "zero"},
        "require": MARGINS,
    },
    "bounded_noise": {"model": SHAKY, "noise": {"bound": 0.2}, "controller": GAIN, "require": {"phase_margin": 10}},
    "sampled_losses": {
        "model": {"time": "continuous", "dt": 0.02, "A": [[0, 1], [9.8, -0.4]], "B": [[0], [1]]},
        "controller": {"K": [[22, 6]], "law": "u = -Kx"},
        "sensor": {"delay": 1, "loss": 0.05, "on_loss": "zero"},
        "actuator": {"loss": 0.1, "on_loss": "hold"},
    },
}
