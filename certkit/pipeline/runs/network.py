"""A loop at one value of its parameters, as variables that are each defined by a sum of others."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_poly

# A variable, as it was so many seconds ago. Every variable is zero before time 0.
Term = tuple[str, fmpq]
Sum = dict[Term, fmpq]
ONE = "1"
NOW = fmpq(0)


class Clip(NamedTuple):
    """A value that is kept between two ends."""

    value: Sum
    low: fmpq
    high: fmpq


class Choice(NamedTuple):
    """A variable that a limit switches.

    It is `limited` while the value of the clip with this name is past one of its ends, and else `free`.
    """

    clip: str
    limited: Sum
    free: Sum


def unit(name: str) -> Sum:
    return {(name, NOW): fmpq(1)}


def weighted(parts: Iterable[tuple[fmpq | int, Sum]]) -> Sum:
    total: Sum = {}
    for factor, part in parts:
        for term, coefficient in part.items():
            total[term] = total.get(term, 0) + factor * coefficient
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def plus(first: Sum, second: Sum, sign: int = 1) -> Sum:
    return weighted([(1, first), (sign, second)])


def later(value: Sum, seconds: fmpq) -> Sum:
    return {(name, ago + seconds): coefficient for (name, ago), coefficient in value.items()}


class Network:
    """A loop as variables and their sums.

    `flowing` variables follow their sums at every instant, and `slopes` holds those of the continuous states.

    The variables in `held`, `clips` and `choices` get a value at each sample and keep it until the next. So do those
    that are defined nowhere, which come from outside. `starts` has the first values of states that do not start at 0.
    """

    def __init__(self, sample: fmpq) -> None:
        self.sample = sample
        self.flowing: dict[str, Sum] = {}
        self.slopes: dict[str, Sum] = {}
        self.held: dict[str, Sum] = {}
        self.clips: dict[str, Clip] = {}
        self.choices: dict[str, Choice] = {}
        self.starts: dict[str, fmpq] = {}
        self._count = 0

    def fresh(self) -> str:
        self._count += 1
        return f"#{self._count}"

    def sampled(self, value: Sum, back: int = 0) -> Sum:
        """The value at the last sample, or so many before that."""
        name = self.fresh()
        self.held[name] = value
        return later(unit(name), back * self.sample)

    def clipped(self, value: Sum, low: fmpq, high: fmpq, name: str = "") -> Sum:
        name = name or self.fresh()
        self.clips[name] = Clip(value, low, high)
        return unit(name)

    def state(self, name: str, motion: Sum, is_continuous: bool, start: fmpq = NOW) -> None:
        """`motion` is its slope, or its value at the next sample."""
        if is_continuous:
            self.slopes[name] = motion
            self.starts[name] = start
        else:
            at_first = plus(unit(ONE), later(unit(ONE), self.sample), -1)
            self.held[name] = weighted([(1, self.sampled(motion, 1)), (start, at_first)])

    def integral(self, name: str, slope: Sum, step: fmpq, share: fmpq) -> None:
        """By a digital rule, in which the present slope has this share and the one before has the rest."""
        now = self.sampled(slope)
        before = [(1, later(unit(name), self.sample)), (step * (1 - share), later(now, self.sample))]
        self.held[name] = weighted([*before, (step * share, now)])

    def slope_of(self, value: Sum) -> Sum:
        """Of a sum of continuous states, without dead time."""
        parts = []
        for (name, _), coefficient in value.items():
            slope = self.slope_of(self.flowing[name]) if name in self.flowing else self.slopes.get(name, {})
            parts.append((coefficient, slope))
        return weighted(parts)

    def companion(self, numerator: fmpq_poly, denominator: fmpq_poly, value: Sum) -> tuple[dict[str, Sum], Sum]:
        """The states of a proper ratio, each with s or z times itself, and the ratio's output."""
        lead = denominator[denominator.degree()]
        direct, rest = divmod(numerator, denominator)
        names = [self.fresh() for _ in range(denominator.degree())]
        states = list(map(unit, names))
        last = weighted([(1, value), *((-denominator[i] / lead, state) for i, state in enumerate(states))])
        output = weighted([(direct[0], value), *((rest[i] / lead, state) for i, state in enumerate(states))])
        return dict(zip(names, [*states[1:], last])), output
