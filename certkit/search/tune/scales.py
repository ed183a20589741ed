"""Each range as the interval from 0 to 1, on which equal steps matter about equally."""

from math import asinh, exp, log, sinh

from flint import fmpq

from certkit.numerics.rational import approx, exact, shortest_decimal

# A range that holds 0 is logarithmic down to this share of its larger end, and linear below.
KNEE = 0.01


class Scale:
    """One range, stretched so that it is logarithmic away from zero."""

    def __init__(self, low: fmpq, high: fmpq) -> None:
        self.low, self.high = low, high
        self._knee = KNEE * approx(max(-low, high)) if low <= 0 <= high else 0.0
        self._sign = -1 if high < 0 else 1
        self._ends = self._stretched(approx(low)), self._stretched(approx(high))

    def near(self, place: float, within: float) -> fmpq:
        """A short decimal of the range, at most so far from this place."""
        low, high = sorted((self._value(place - within), self._value(place + within)))
        return shortest_decimal(low, high) if low < high or low in (self.low, self.high) else self.low

    def _stretched(self, value: float) -> float:
        return asinh(value / self._knee) if self._knee else self._sign * log(abs(value))

    def _value(self, place: float) -> fmpq:
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        x = self._ends[0] + place * (self._ends[1] - self._ends[0])
        value = self._knee * sinh(x) if self._knee else self._sign * exp(self._sign * x)
        return min(max(exact(value), self.low), self.high)
