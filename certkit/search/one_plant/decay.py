"""Enclosing the decay of one analogue loop. Each test of a decay is one Lyapunov equation."""

from typing import Any

from flint import fmpq

from certkit.checker.kernel import Proof
from certkit.checker.loop.step import Step
from certkit.numerics.rational import ONE, approx, exact, shortest_decimal
from certkit.search.claims import held, offer
from certkit.search.one_plant.equation import Equation

# The ends are to agree to six digits.
DECAY_WIDTH = 9e-7


class DecaySearch:
    """Narrows [low, high] around the loop's decay, and offers the witnesses at the two ends.

    The upper end is that of the member `at`. The `lower` one is offered if that member is the whole family.
    """

    def __init__(self, proof: Proof, step: Step, lower: bool, at: dict[str, Any]) -> None:
        self._proof = proof
        self._step = step
        self._lower = lower
        self._at = at
        self._low: fmpq | None = None
        self._high: fmpq | None = None
        self._low_witness: dict[str, Any] = {}
        self._high_witness: dict[str, Any] = {}

    def run(self, guess: float) -> None:
        """`guess` is the decay that doubles give."""
        self._test_around(guess if abs(guess) < 1e300 else 0.0)
        self._bisect()
        if (required := self._proof.statement.required.get("decay")) is not None:
            self._decide(required)
        if self._low is not None and self._lower:
            offer(self._proof, "decay_lower", bound=self._low, witness=self._low_witness)
        if self._high is not None:
            offer(self._proof, "decay_upper", bound=self._high, at=self._at, **self._high_witness)

    def _test(self, decay: fmpq, needed: bool = False) -> bool:
        """Find on which side of this value the decay lies. False if that could not be done."""
        equation = Equation(self._step, decay)
        if edge := needed and equation.edge():
            self._high, self._high_witness = decay, edge
            if self._lower and (p := equation.attained()) is not None:
                offer(self._proof, "decay_lower", bound=decay, witness={"P": p})
            return True
        if not (found := equation.side(needed)):
            return False
        if "v" in found:
            self._high, self._high_witness = decay, found
        else:
            self._low, self._low_witness = decay, found
        return True

    def _is_inside(self, decay: fmpq) -> bool:
        return (self._low is None or decay > self._low) and (self._high is None or decay < self._high)

    def _test_around(self, guess: float) -> None:
        """Both sides of the guess, at widening distances."""
        if abs(guess) < 1e-4 * approx(Equation(self._step).speed):
            self._test(fmpq(0), needed=True)
        nearest = 0.4 * DECAY_WIDTH * (min(1, abs(guess)) or 1)
        for width in (nearest, *((abs(guess) or 1) * x for x in (1e-4, 1e-2, 1, 1e3))):
            for sign in (-1, 1):
                decay = shortest_decimal(*sorted(exact(guess) + sign * exact(width) * x for x in (fmpq(4, 5), 1)))
                if self._is_inside(decay):
                    self._test(decay)

    def _bisect(self) -> None:
        for _ in range(120 if self._step.loop.size <= 20 else 10):
            low, high = self._low, self._high
            if low is None or high is None or _is_narrow(approx(low), approx(high)):
                return
            middle = fmpq(0) if low < 0 < high else shortest_decimal((3 * low + 2 * high) / 5, (2 * low + 3 * high) / 5)
            if not self._test(middle, needed=middle == 0):
                return

    def _decide(self, required: fmpq) -> None:
        """Settle the side of the required decay. Only a bound below it refutes it."""
        if self._is_inside(required) and self._test(required, needed=True):
            for power in (9, 18, 36):
                if self._high == required and held(self._proof, "decay_lower") != required:
                    self._test(required - (required or ONE) / 10**power, needed=True)


def _is_narrow(low: float, high: float) -> bool:
    return high - low <= DECAY_WIDTH * (min(1, abs(low), abs(high)) or 1) and not low <= 0 < high
