"""A linear system as named signals, each of which is a sum of others (proofs/assembly.md)."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from certkit.checker.core.parametric import Divisor, Parametric, blocks, eye, repeated

# Independent draws with zero mean, each named by its side, its kind and its channel. A signal is a sum of products of
# different draws, each times a linear map of the vector that the sample starts from.
Draws = frozenset[tuple[str, str, int]]
Signal = dict[Draws, Parametric]
NONE: Draws = frozenset()


class Link(NamedTuple):
    """One term of a signal: the draws, times a real or complex factor, times the source. No factor is the identity."""

    source: str
    factor: Parametric | None = None
    imaginary: Parametric | None = None
    draws: Draws = NONE


class Diagram:
    """`links` defines the signals. `stores` names, for each state, the signal that is its next value or its slope.

    Every circle passes through the signal `cut`, which has `width` entries. Values come in `parts`: a real one, and an
    imaginary one if some factor is complex.
    """

    def __init__(self, cut: str, width: int, parts: int) -> None:
        self.cut = cut
        self.width = width
        self.parts = parts
        self.links: dict[str, list[Link]] = {}
        self.stores: dict[str, str] = {}

    def define(self, name: str, *links: Link) -> str:
        self.links[name] = list(links)
        return name

    def mix(self, name: str, *terms: tuple[Parametric, str]) -> str:
        """A sum of matrices times sources. A matrix that is zero closes no circle."""
        return self.define(name, *(Link(source, factor) for factor, source in terms if factor))

    def store(self, state: str, signal: str) -> str:
        self.stores[state] = signal
        return state

    @property
    def is_algebraic(self) -> bool:
        """Whether a circle passes through no state."""

        @cache
        def is_reached(name: str) -> bool:
            return any(link.source == self.cut or is_reached(link.source) for link in self.links.get(name, ()))

        return is_reached(self.cut)

    def solved(self, given: dict[str, Signal], divisors: set[Divisor]) -> Callable[[str], Signal]:
        """The value of each signal. A source that is not given is zero."""
        if not self.is_algebraic:
            return self._values(given)
        unit = eye(self.width * self.parts)
        around = self._sum(self.cut, self._values({self.cut: {NONE: unit}})).get(NONE)
        # Even where nothing drives the circle, its solution must be the only one.
        inverse = (unit - around if around else unit).inverse(divisors)
        opened = self._sum(self.cut, self._values(given | {self.cut: {}}))
        return self._values(given | {self.cut: {draws: inverse @ part for draws, part in opened.items()}})

    def _values(self, given: dict[str, Signal]) -> Callable[[str], Signal]:
        @cache
        def value(name: str) -> Signal:
            return given[name] if name in given else self._sum(name, value)

        return value

    def _sum(self, name: str, value: Callable[[str], Signal]) -> Signal:
        total: Signal = {}
        for source, real, imaginary, draws in self.links.get(name, ()):
            factor = None if real is None else repeated(real, self.parts)
            if real is not None and imaginary is not None:
                factor = blocks([[real, -imaginary], [imaginary, real]])
            for earlier, part in value(source).items():
                assert not any(drawn[:2] == new[:2] for drawn in earlier for new in draws)
                term = part if factor is None else factor @ part
                both = earlier | draws
                total[both] = total[both] + term if both in total else term
        return {draws: part for draws, part in total.items() if part}
