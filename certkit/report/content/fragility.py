"""Warnings that a stable loop is fragile in a way that its figures hide.

Each names a small change that makes one loop of the family unstable. Under noise that is shown for the mean loop, which
is stable whenever the mean square is. All of it is in floating point and decides nothing, so each is worded as a guess.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from flint import fmpq

from certkit.checker.core.parametric import Parametric, picking
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Verified
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model, sampled
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.numerics.middle import nominal, with_dead_times
from certkit.numerics.rational import floats
from certkit.numerics.systems import StateSpace, delay_line
from certkit.report.content.kinds import wording
from certkit.report.content.margin_table import SMALL
from certkit.report.content.members import at_the_middle, claim_of, mean_model, order_of, point_of, where
from certkit.report.content.signals import has_several_signals, is_proved_at
from certkit.report.numbers import nearest
from certkit.report.text import clipped

# Every result pays for these checks, so they are kept to loops whose poles take about a millisecond.
_MOST_STATES = 60
_MOST_SIGNALS = 12
# A pole counts as unstable only this far past the edge, relatively, so that rounding cannot put it there.
_CLEAR = 1e-7
_PARTS_OF_A_SAMPLE = 8
_PERCENTS = (0.1, 0.2, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 70, 100)
_DEGREES = (0.1, 0.5, 1, 2, 5, 10, 15, 20, 30, 45)
# The bounds whose members are looked at, beside the middle of the box.
_WORST = ("delay_upper", "gain_up_upper", "phase_upper")
_UNVERIFIED = "(found in floating point, not verified)"


class _Member:
    """The mean of one loop of the family. `words` say which, to end a clause with."""

    def __init__(self, verified: Verified, key: str | None) -> None:
        self.verified, self.statement = verified, verified.statement
        at = claim_of(verified, key)["at"] if key else {}
        self.setting = Setting([Parametric.of(x) for x in point_of(verified, at)], set())
        self.words = where(verified, key) if key else at_the_middle(verified)
        if not self.statement.noise.has_modes:
            self.words = " with the best fit"

    @cached_property
    def model(self) -> Model:
        st = self.statement
        if not st.noise.has_modes:
            return wording(self.verified).drawn_plant()[0]
        return mean_model(self.verified, self.setting)

    def held_for(self, seconds: fmpq) -> np.ndarray:
        """[A, B] of the continuous plant, for an input that is held so long."""
        return floats(sampled(self.model.without_additive_terms(), seconds).mean.value)

    @cached_property
    def plant(self) -> StateSpace:
        """From the inputs to what the controller reads, in the loop's own time."""
        st = self.statement
        model = with_dead_times(st, self.model, self.setting).without_additive_terms()
        motion = floats((sampled(model, st.dt) if st.is_sampled and st.dt else model).mean.value)
        n = len(motion)
        read = floats(model.output.value) if st.reads_outputs else np.eye(st.sensor.width, n + st.m)
        return StateSpace(motion[:, :n], motion[:, n:], read[:, :n], read[:, n:])

    def way_back(self, with_losses: bool = True) -> StateSpace:
        """From the sensor to the plant's inputs."""
        controller = StateSpace(*(floats(part.value) for part in self.verified.loop.controller.running(self.setting)))
        sensor, actuator = (_mean_link(side, with_losses) for side in self.statement.channels)
        return sensor.then(controller).then(actuator)

    def is_unstable(self, loop: StateSpace) -> bool:
        poles = loop.closed_poles()
        if self.statement.is_analogue:
            return bool(poles.real.max() > _CLEAR * np.abs(poles).max())
        return bool(np.abs(poles).max() > 1 + _CLEAR)

    def can_be_judged(self) -> bool:
        """Whether this is the mean of the loop and is small, and floats agree with the proof that it is stable."""
        if any(side.burst for side in self.statement.channels) or len(self.plant.a) > _MOST_STATES:
            return False
        return not self.is_unstable(self.plant.then(self.way_back()))


def fragilities(v: Verified) -> Iterator[str]:
    """At most one sentence of each kind."""
    st = v.statement
    if not (v.is_stable and st.m) or (st.noise.has_modes and st.noise.from_logs):
        return
    if order_of(v) > _MOST_STATES:
        return
    is_box = st.noise.is_known and st.box
    named = {str(claim_of(v, key)["at"]): key for key in _WORST if is_box and key in v.bounds}
    members = [_Member(v, key) for key in (None, *named.values())]
    checks: list[Callable[[_Member], str]] = [_bears_no_delay, _between_samples, _at_a_sensor, _needs_its_losses]
    for check in checks:
        with suppress(ArithmeticError, ValueError, Rejected, InputError), np.errstate(all="ignore"):
            if sentence := next(filter(None, map(check, members)), ""):
                yield f"{sentence} {_UNVERIFIED}."


def _bears_no_delay(member: _Member) -> str:
    """With a delay, a loop gain that does not fall below 1 has poles at or past the axis at ever higher frequencies."""
    st = member.statement
    if not st.is_analogue:
        return ""
    step = Step(nominal(member.verified.loop.controller), member.model, member.setting, Change(disturbance="before"))
    inputs = picking(range(st.n, st.n + st.m), st.n + st.m) @ step.loop.z_of_zeta @ step.mean_zeta
    sensitivity = (inputs @ picking(range(step.loop.size, step.loop.width), step.loop.width).T).value
    gain = np.abs(np.linalg.eigvals(floats(sensitivity.inv()) - np.eye(st.m))).max()
    if gain < 1:
        return ""
    return f"Any delay, however short, seems to make the loop unstable{member.words}: its loop gain ends at {gain:.3g}"


def _between_samples(member: _Member) -> str:
    st = member.statement
    margin = int(member.verified.bounds.get("delay_lower", 0))
    is_open = "dead_time_lower" not in member.verified.bounds and not st.has_dead_time
    if not (is_open and st.is_sampled and st.dt and margin and member.can_be_judged()):
        return ""
    _, _, c, d = member.plant
    back = member.way_back()
    n = st.n
    m = st.m
    part = np.vstack([member.held_for(st.dt / _PARTS_OF_A_SAMPLE), np.eye(m, n + m, k=n)])
    steps = [np.linalg.matrix_power(part, count)[:n] for count in range(_PARTS_OF_A_SAMPLE)]
    for whole in range(min(margin, _MOST_STATES // m)):
        rest = back.then(delay_line(whole, m))
        for count in range(1, _PARTS_OF_A_SAMPLE):
            # The state ends in the last input, which still acts for the first parts of the sample.
            early, late = steps[count], steps[_PARTS_OF_A_SAMPLE - count]
            a = np.vstack([late[:, :n] @ early, np.zeros((m, n + m))])
            plant = StateSpace(a, np.vstack([late[:, n:], np.eye(m)]), np.hstack([c, d]), 0 * d)
            if member.is_unstable(plant.then(rest)):
                samples = whole + count / _PARTS_OF_A_SAMPLE
                return (
                    f"A further delay of {samples:g} samples ({samples * nearest(st.dt):g} s) seems to make the loop "
                    f"unstable{member.words}, although its margin in whole samples is longer"
                )
    return ""


def _at_a_sensor(member: _Member) -> str:
    """Only where no row says what the margin is: at the sensors of a state gain, or without all margins."""
    v, st = member.verified, member.statement
    if not has_several_signals(st) or st.sensor.width > _MOST_SIGNALS:
        return ""
    trials = [
        (index, factor, f"the sensor of {clipped(name, 60)} {words}")
        for kind, factor, words in _small_changes(v)
        for index, name in enumerate(st.read)
        if not is_proved_at(v, name, [kind])
    ]
    if not (trials and member.can_be_judged()):
        return ""
    back = member.way_back()
    for index, factor, words in trials:
        if member.is_unstable(member.plant.scaled(index, factor).then(back)):
            return f"The loop seems to be unstable{member.words} if {words}, which is far less than its proved margin"
    return ""


def _small_changes(v: Verified) -> Iterator[tuple[str, complex, str]]:
    """Factors within half of the proved margin, and within what is required or is small, in rising order."""

    def reach(name: str, requirement: str) -> float:
        proved = v.bounds.get(f"{name}_lower", fmpq(0))
        required = v.statement.required.get(requirement, fmpq(0))
        return min(nearest(proved) / 2, max(nearest(required), SMALL[name]))

    decibels = min(reach(name, "gain_margin") for name in ("gain_up", "gain_down"))
    for percent in _PERCENTS:
        for kind, factor, way in (("gain_down", 1 - percent / 100, "low"), ("gain_up", 1 + percent / 100, "high")):
            if factor > 0 and abs(20 * math.log10(factor)) < decibels:
                yield kind, factor, f"reads {percent:g}% {way}"
    for angle in _DEGREES:
        if angle < reach("phase", "phase_margin"):
            yield "phase", cmath.rect(1, math.radians(angle)), f"shifts its phase by {angle:g}°"


def _needs_its_losses(member: _Member) -> str:
    if not any(side.loss for side in member.statement.channels):
        return ""
    if not member.is_unstable(member.plant.then(member.way_back(with_losses=False))):
        return ""
    return f"The loop seems to rely on losing packets, and to be unstable{member.words} if none is lost"


def _mean_link(side: Channel, with_losses: bool) -> StateSpace:
    """What a link delivers on average, if its losses are independent."""
    line = delay_line(side.delay, side.width)
    one = np.eye(side.width)
    if not (side.loss and with_losses):
        return line
    lost = nearest(side.loss)
    kept = lost * one * side.holds
    return line.then(StateSpace(kept, (1 - lost) * one, kept, (1 - lost) * one))
