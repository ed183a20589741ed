"""The disk margin, at one signal or at all inputs at once: each is multiplied by its own (1 + δ/2)/(1 − δ/2)."""

from typing import Any

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields, nonnegative
from certkit.checker.core.inequalities import Form
from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.core.rationals import diagonal, matrix
from certkit.checker.errors import require
from certkit.checker.loop.family import Loop
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import ALL_INPUTS, Change, Port
from certkit.checker.rules.base import TOGETHER, Quantity, Rule, needs_input
from certkit.checker.rules.every_member import Goal, prove
from certkit.checker.rules.one_member import disturbed_power, prove_unstable, read_instability

DISK = Quantity(
    "disk",
    "disk margin",
    "The loop stays stable when every input of the plant is multiplied by its own (1 + δ/2)/(1 − δ/2), for all complex "
    "δ smaller than this. In the row of one signal, that signal alone is multiplied. Under multiplicative noise or "
    "lost packets it is the size that the small-gain theorem gives, and the loop may be stable in a larger disk.",
    more_is_better=True,
    requirement="disk_margin",
    group="margins",
    obstacle=needs_input,
    cap=fmpq(2),
    at_signals=TOGETHER,
)


def powers(step: Step, index: int, weight: Form) -> tuple[Form, Form]:
    """The weighted mean squares, at one entry u of the port, of d and of e = u − d/2. The perturbation is d = δe."""
    loop = step.loop
    one = picking([index], step.loop.port_width)
    return loop.expected(weight, lambda b: one @ b.d), loop.expected(
        weight, lambda b: one @ (b.port - b.d * fmpq(1, 2))
    )


def goal(size: fmpq, port: Port = ALL_INPUTS) -> Goal:
    def demands(step: Step) -> None:
        supply = Form(step.loop.width)
        for i in range(step.loop.port_width):
            scale = step.system.unknown(f"scale{i}", 1)
            step.system.demand(scale, "the scale of an input")
            d, e = powers(step, i, scale)
            supply += d - e * size**2
        step.demand_stability(supply, " + Σ scale (|d|² − α²|e|²)")

    return Goal(demands, Change(disturbance="after", port=port))


def disk_lower(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    _, word, witness = fields(claim, "rule bound witness", "claim", optional="signal")
    size = nonnegative(word, "disk_lower.bound")
    require(size <= 2, "disk_lower: the disk holds δ = 2, which is no gain")
    prove(loop, goal(size, loop.port_of(claim)), witness, checklist)
    return size


def perturbed(deltas: list[tuple[fmpq, fmpq]], port: Port = ALL_INPUTS) -> Change:
    squares = [(2 - a) ** 2 + b**2 for a, b in deltas]
    require(all(squares), "disk_upper: δ = 2 is no gain")
    real = diagonal([(4 - a**2 - b**2) / square for (a, b), square in zip(deltas, squares)])
    return Change(
        Parametric.of(real), Parametric.of(diagonal([4 * b / q for (_, b), q in zip(deltas, squares)])), port=port
    )


def disk_upper(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    word, rows = read_instability(loop, claim, "delta", "signal")
    port = loop.port_of(claim)
    size = nonnegative(word, "disk_upper.bound")
    deltas = matrix(rows, port.width(loop.statement), 2, "delta").tolist()
    require(all(a**2 + b**2 <= size**2 for a, b in deltas), "disk_upper: a δ is outside the disk")
    prove_unstable(loop, claim, perturbed(deltas, port), checklist)
    return size


def disk_power(loop: Loop, claim: Any, checklist: Checklist) -> fmpq:
    """Under multiplicative noise: no scaling lets the small-gain theorem pass a disk of this size."""
    step, power = disturbed_power(loop, claim, "after", checklist)
    noisy = any(side.loss or any(side.gain_variance) for side in loop.statement.channels) or step.model.noise_pairs()
    require(bool(noisy), "disk_power: without multiplicative noise, only an unstable loop bounds the margin")
    size = nonnegative(claim["bound"], "disk_power.bound")
    for i in range(step.loop.port_width):
        d, e = powers(step, i, Form.constant(1))
        require(power(d) <= size**2 * power(e), "disk_power: the power of d is above α² times that of e")
    return size


RULES = (
    Rule(disk_lower, DISK, "lower", "every loop of the family has a disk margin of at least {bound}"),
    Rule(
        disk_upper,
        DISK,
        "upper",
        "some loop of the family is unstable with each |δ| at most {bound}",
        ("|δ| ≤ bound", "vᵀPv < 0, or P ≠ 0"),
    ),
    Rule(
        disk_power,
        DISK,
        "upper",
        "for some loop of the family, the small-gain theorem gives a disk of at most {bound}",
        ("X ≠ 0", "power of d ≤ bound² × power of e"),
    ),
)
