"""Whether what a certificate says is true, at sampled members and in doubles. No witness is read."""

import math
from fractions import Fraction
from itertools import product

import numpy as np

from tests.forgery.numerics import exact
from tests.forgery.wiring import SIDES, Wired, controller_of, floats

SLACK = 1e-6
# The claim that would meet each requirement.
MEETS = {
    "rate": ["rate_upper"],
    "decay": ["decay_lower"],
    "cost": ["cost_upper"],
    "gain_margin": ["gain_up_lower", "gain_down_lower"],
    "sensitivity": ["sensitivity_upper"],
} | {f"{name}_margin": [f"{name}_lower"] for name in ("phase", "delay", "disk", "loss")}
# A claim about one member says that this claim about it is false, or only just true.
DENIES = {
    "rate_upper": "rate_lower rate_edge rate_growth rate_equilibrium rate_of_mean rate_two_sided not_stabilisable "
    "optimal_rate_lower",
    "decay_lower": "decay_upper optimal_decay_upper",
    "cost_upper": "cost_lower optimal_cost_lower",
    "rms_upper": "rms_lower",
    "sensitivity_upper": "sensitivity_lower sensitivity_power",
    "disk_lower": "disk_upper disk_power",
} | {f"{name}_lower": f"{name}_upper" for name in ("gain_up", "gain_down", "phase", "delay", "loss")}
# These are required of all inputs together, and the next ones only of single signals.
TOGETHER = ("disk_lower", "sensitivity_upper")
SINGLY = ("gain_up_lower", "gain_down_lower", "phase_lower")
DENIED = {rule: denied for denied, rules in DENIES.items() for rule in rules.split()}


class Member:
    def __init__(self, document, point, moments, K):
        self.document, self.problem, self.settings = document, document["problem"], (point, moments, K)
        self.loop = self.changed()

    def changed(self, **change):
        return Wired(self.document, *self.settings, **change)

    def stable(self, slack, **change):
        try:
            return (self.changed(**change) if change else self.loop).rate < 1 + slack
        except np.linalg.LinAlgError:
            return False

    def stable_with(self, factors, signal, slack):
        """Without a signal, at each input."""
        ports = self.problem["inputs"] if signal is None else [signal]
        return all(self.stable(slack, gain=np.array([[x]]), port=port) for port in ports for x in factors)

    def meets(self, rule, bound, signal, slack):
        """Whether this member obeys a claim about all members. A positive slack decides close cases for it."""
        loop, shares, above = self.loop, np.linspace(0, 1, 7), bound + slack * (abs(bound) + 1e-3)
        if rule == "rate_upper":
            return loop.rate <= above
        if rule == "decay_lower":
            gamma = 1 - 2 * bound if loop.analogue else math.exp(min(99, -2 * bound * exact(self.problem["dt"])))
            return loop.rate <= gamma + slack * (1 + abs(gamma))
        if not self.stable(slack):
            return rule == "cost_upper" and slack > 0
        if rule == "cost_upper":
            return not self.stable(-SLACK) or loop.lyapunov(loop.stage) @ loop.start <= above
        if rule == "rms_upper":
            noisy = self.changed(additive=True)
            return math.sqrt(abs(noisy.squared(signal) @ noisy.stationary)) <= above
        if rule == "noise_margin":
            point, (mean, covariance), K = self.settings
            return Wired(self.document, point, (mean, covariance * bound), K).rate < 1 + slack
        loop = self.changed(port=signal) if signal and rule in TOGETHER else loop
        if rule == "sensitivity_upper":
            return not loop.amplifies(bound * (1 + slack), 0)
        if rule == "disk_lower":
            deltas = bound * np.exp(1j * np.pi * shares) * (1 - 1e-9)
            gains = product((2 + deltas) / (2 - deltas), repeat=loop.entries)
            stable = all(self.stable(slack, gain=np.diag(gain), port=signal) for gain in gains)
            return stable and (loop.entries > 1 or not bound or not loop.amplifies((1 + slack) / bound, 0.5))
        if rule == "delay_lower":
            return all(self.stable(slack, delay=delay) for delay in range(1, min(math.ceil(bound), 9) + 1))
        if rule == "loss_lower":
            stated = {side: self.problem[side] for side in SIDES if self.problem.get(side, {}).get("loss")}
            return all(
                self.stable(slack, loss={side: max(float(exact(link["loss"])), min(share, most(link)))})
                for (side, link), share in product(stated.items(), bound * shares)
            )
        exponent = {"gain_up_lower": math.log(10) / 20, "gain_down_lower": -math.log(10) / 20}.get(
            rule, 1j * np.pi / 180
        )
        return self.stable_with(np.exp(exponent * min(bound, 180) * shares), signal, slack)


def most(link):
    return float(1 - 1 / (1 + exact(link["burst"]))) if link["burst"] else 1


def members(document, family, points):
    """`family` gives the admitted noises, and `points(box)` a sample of a box. None stands for a pole."""
    problem, count, t = document["problem"], len(family.box), exact(document["problem"]["tolerance"])
    p = len(problem["outputs" if "feedback" in problem else "states"])
    K = controller_of(document, family.m, p, names(problem, [0] * count))[3] if t and family.m else np.zeros(0)
    for values in points(family.box + [(Fraction(x) - t, Fraction(x) + t) for x in K.ravel()]):
        point, moved = names(problem, values), np.array(values[count:], dtype=float).reshape(K.shape)
        try:
            for moments in family.noises(point):
                yield Member(document, point, [x.astype(float) for x in moments], moved if K.size else None)
        except ZeroDivisionError:
            yield None


def names(problem, values):
    return {parameter["name"]: Fraction(x) for parameter, x in zip(problem["parameters"], values)}


def named(document, family, at):
    values, k = [exact(x) for x in at.get("parameters", [])], family.k
    if not all(a <= x <= b for x, (a, b) in zip(values, family.box)):
        return []
    point, K = names(document["problem"], values), floats(at["gain"], family.m, -1) if "gain" in at else None
    noises = [(floats(at["mean"], k), floats(at["covariance"], k, k))] if "mean" in at else family.noises(point)
    return [Member(document, point, [x.astype(float) for x in moments], K) for moments in noises]


def falsehoods(document, family, points):
    """A claim about every controller is held against the stated one, or else against none."""
    if document["gain"] is None and "controller" not in document:
        document = document | {"gain": [["0"] * family.n] * family.m}
    problem, sampled = document["problem"], list(members(document, family, points))
    chosen = [member for member in sampled if member]
    for claim in document["claims"]:
        rule, bound, signal = claim["rule"], float(exact(claim.get("bound", "1"))), claim.get("signal")
        if "at" not in claim:
            true = all(member and member.meets(rule, bound, signal, SLACK) for member in sampled)
        else:
            found, bound = named(document, family, claim["at"]), bound + (rule == "delay_upper")
            true = bool(found) and not any(member.meets(DENIED[rule], bound, signal, -SLACK) for member in found)
            chosen += found
        if not true:
            yield rule

    needs = [(rule, x, None) for key, x in problem["require"].items() if x is not None for rule in MEETS.get(key, [])]
    outputs = problem["outputs"] if "equations" in document.get("controller", {}) else []
    required = problem["require"].get("at", problem["inputs"] + outputs)
    named_needs = [(rule, x, signal) for rule, x, _ in needs if rule in TOGETHER + SINGLY for signal in required]
    needs = [need for need in needs if need[0] not in SINGLY] + named_needs
    needs += [("rms_upper", x, signal) for signal, x in problem["require"].get("rms", {}).items()]

    def all_good(slack):
        return all(
            member.stable(slack)
            and all(member.meets(rule, float(exact(x)), signal, slack) for rule, x, signal in needs)
            for member in chosen
        )

    if document["verdict"] == "certified" and (None in sampled or not all_good(SLACK)):
        yield "the verdict certified"
    if document["verdict"] == "refuted" and all_good(-SLACK):
        yield "the verdict refuted"
