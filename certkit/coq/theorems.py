"""The theorems that stand for stability and for each requirement."""

from collections import Counter
from collections.abc import Callable
from math import cos, radians, sin
from typing import NamedTuple

from flint import fmpq

from certkit.checker.kernel import Verified
from certkit.checker.loop.family import STATED
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import phase_margin
from certkit.checker.rules.every_member import Goal, extra_axis, stability
from certkit.coq.noise import witness_of_a_law
from certkit.coq.scope import decline
from certkit.coq.statement import StatedLoop
from certkit.coq.text import argument, listed, numeral, string
from certkit.coq.witnesses import Witness
from certkit.numerics.rational import approx, exact, shortest_decimal
from certkit.search.effort import Effort

# Coq raises the factor to a power of up to this, which resolves a gain margin to 0.01 dB.
MOST_ROOT = 2_000
# Coq's bounds on the sine and the cosine hold up to half this angle.
MOST_DEGREES = 171
# Coq bounds exp(-x) from below by (1 - x/n)^n, for this n.
EXPONENTIAL_STEPS = 1_024
# Each sample of a delay margin is a theorem of its own.
MOST_SAMPLES = 20
# The proof goes beyond the required margin by this share, which is more than Coq's bounds on it lose.
ROOM = 1e-5


class CoqTheorem(NamedTuple):
    """`claim` is about `the_loop`, `lemma` of `module` proves it from `witness`, and `meaning` says it in words."""

    meaning: str
    claim: str
    lemma: str
    witness: str
    is_throughout: bool = True
    module: str = "Checks"


class Theorems:
    def __init__(self, verified: Verified, stated: StatedLoop, effort: Effort) -> None:
        self._loop = verified.loop
        self._statement = verified.statement
        self._stated = stated
        self._effort = effort
        self._when = ", at the samples" if verified.statement.is_sampled else ""

    def of(self, key: str) -> list[CoqTheorem]:
        """Those that together prove a finding of the certificate. Raises `NotCovered` if there are none."""
        makers: dict[str, Callable[[fmpq], list[CoqTheorem]]] = {
            "stability": self._stability,
            "rate": self._rate,
            "decay": self._decay,
            "delay_margin": self._delay_margin,
            "gain_margin": self._gain_margin,
            "phase_margin": self._phase_margin,
        }
        decline(key not in makers, "this requirement")
        return makers[key](self._statement.required.get(key, fmpq(0)))

    def against_vacuity(self) -> dict[str, CoqTheorem]:
        """By their names. They stand for no finding of the certificate."""
        witness = witness_of_a_law(self._loop) if self._statement.k else None
        if witness is None:
            return {}
        meaning = "Some noise is as stated, so the theorems above are about something."
        claim = "is_possible parameters (length the_modes) the_noise"
        theorem = CoqTheorem(meaning, claim, "check_possible_sound", witness, is_throughout=False, module="Possible")
        return {"noise_exists": theorem}

    def of_ratios(self) -> dict[str, CoqTheorem]:
        """What makes the other theorems about the ratios as they were typed, if there are any."""
        ratios = {name: ratio for side in self._stated.sides for name, ratio in side.ratios.items()}
        if not ratios:
            return {}
        shared = Counter[str]()
        for ratio in ratios.values():
            shared |= ratio.shared
        meaning = "Each ratio, as it was typed, comes to the coefficients beside it. Nothing is cancelled."
        witness = f"({listed(shared.elements())} : list (list term))"
        return {
            "ratios": CoqTheorem(
                meaning, f"multiplied_out {listed(ratios)}", "check_ratios_sound", witness, module="Ratios"
            )
        }

    def _witness(self, goal: Goal) -> Witness:
        return Witness(self._loop, goal, self._effort)

    def _stability(self, _: fmpq) -> list[CoqTheorem]:
        what = "mean square of the state" if self._stated.is_random else "state"
        meaning = f"The loop is well posed, and the {what} falls exponentially{self._when}."
        witness = self._witness(stability(STATED)).written()
        return [CoqTheorem(meaning, "stable the_loop", "check_stability_sound", witness)]

    def _rate(self, rate: fmpq) -> list[CoqTheorem]:
        what = "mean square of the state" if self._stated.is_random else "squared state"
        meaning = f"In the long run, each sample multiplies the {what} by less than {numeral(rate)}."
        claim = f"rate_below {argument(numeral(rate))} the_loop"
        return [CoqTheorem(meaning, claim, "check_rate_sound", self._witness(_falling(rate)).written())]

    def _decay(self, decay: fmpq) -> list[CoqTheorem]:
        what = "root mean square of the state" if self._stated.is_random else "state"
        meaning = f"In the long run, the {what} falls faster than exp(-{numeral(decay)} t){self._when}."
        dt = self._statement.dt
        if dt is None:
            claim = f"decay_above {argument(numeral(decay))} the_loop"
            return [CoqTheorem(meaning, claim, "check_decay_sound", self._witness(_falling(1 - 2 * decay)).written())]
        bound = max(fmpq(0), 1 - 2 * decay * dt / EXPONENTIAL_STEPS) ** EXPONENTIAL_STEPS
        rate = shortest_decimal(
            bound - 2 * exact(ROOM) * bound * (1 - bound), bound - exact(ROOM) * bound * (1 - bound)
        )
        decline(not 0 < rate < 1, "a decay of zero, or of many times the sample rate")
        witness = f"({numeral(rate)},\n{self._witness(_falling(rate)).written()})"
        claim = f"has_decay {argument(numeral(decay))} {argument(numeral(dt))} the_loop"
        return [CoqTheorem(meaning, claim, "check_digital_decay_sound", witness)]

    def _delay_margin(self, samples: fmpq) -> list[CoqTheorem]:
        decline(samples > MOST_SAMPLES, f"a delay margin above {MOST_SAMPLES} samples")
        theorems = []
        for delay in range(int(samples.ceil()) + 1):
            meaning = f"It is stable with the actuator's delay raised by {delay}."
            witness = self._witness(stability(Change(delay=delay))).written()
            theorems.append(
                CoqTheorem(meaning, f"stable ({self._stated.connected(delay)})", "check_stability_sound", witness)
            )
        return theorems

    def _gain_margin(self, decibels: fmpq) -> list[CoqTheorem]:
        exponent = decibels / 20
        if exponent.q > MOST_ROOT or exponent == 0:
            exponent = fmpq(max(1, (exponent * MOST_ROOT).ceil()), MOST_ROOT)
        factor = _just_above(10 ** approx(exponent))
        theorems = []
        for name in self._loop.required_signals:
            goal = stability(Change(extra_axis(self._loop), port=self._loop.port(name)), (1 / factor, factor))
            witness = (
                f"({numeral(factor)}, {exponent.p}%positive, {exponent.q}%positive,\n{self._witness(goal).written()})"
            )
            meaning = f"It stays stable when {name} is multiplied by any factor within {numeral(decibels)} dB of 1."
            claim = f"has_gain_margin {argument(numeral(decibels))} {string(self._stated.signal(name))} the_loop"
            theorems.append(CoqTheorem(meaning, claim, "check_gain_margin_sound", witness))
        return theorems

    def _phase_margin(self, degrees: fmpq) -> list[CoqTheorem]:
        decline(degrees > MOST_DEGREES, f"a phase margin above {MOST_DEGREES} degrees")
        half = radians(approx(degrees) / 2)
        turn = _just_above(max(sin(half) / (sin(half) + cos(half)), ROOM))
        theorems = []
        for name in self._loop.required_signals:
            found = self._witness(phase_margin.goal(self._loop, self._loop.port(name), turn))
            witness = f"({numeral(turn)},\n{found.written()},\n{found.written(is_conjugate=True)})"
            meaning = (
                f"It stays stable when the phase of {name} is turned by up to {numeral(degrees)} degrees, either way."
            )
            claim = f"has_phase_margin {argument(numeral(degrees))} {string(self._stated.signal(name))} the_loop"
            theorems.append(CoqTheorem(meaning, claim, "check_phase_margin_sound", witness))
        return theorems


def _falling(gamma: fmpq) -> Goal:
    def demands(step: Step) -> None:
        step.system.demand(step.p, "P", strict=True)
        step.demand(step.fall(gamma), "the fall of P", strict=True)

    return Goal(demands)


def _just_above(value: float) -> fmpq:
    return shortest_decimal(exact(value * (1 + ROOM)), exact(value * (1 + 2 * ROOM)))
