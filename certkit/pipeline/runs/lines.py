"""The lines of a plant or of a controller, read from their syntax into a network."""

from collections.abc import Mapping
from math import prod

from flint import fmpq, fmpq_poly

from certkit.checker.core.rationals import number
from certkit.checker.equations.meaning import PI, Equations
from certkit.checker.equations.syntax import Tree
from certkit.pipeline.runs.network import NOW, ONE, Choice, Network, Sum, later, unit, weighted

Fraction = tuple[fmpq_poly, fmpq_poly]


class Lines:
    """The checker has accepted the text, so nothing is refused here.

    `reads` holds the outside signals and what the other side gives, and `lateness` the dead time of each input.
    `signals` then has the value of each line.
    """

    def __init__(
        self,
        network: Network,
        equations: Equations,
        constants: Mapping[str, fmpq],
        reads: Mapping[str, Sum],
        lateness: Mapping[str, fmpq],
        start: Mapping[str, fmpq],
    ) -> None:
        self._network = network
        self._side = side = equations.side
        self._constants = {**constants, "pi": number(PI), "dt": network.sample}
        self._reads = reads
        self._lateness = lateness
        self._start = start
        self._prefix = "plant " if side.is_plant else "controller "
        self.signals = {name: unit(self._prefix + name) for name in equations.lines}
        for name, line in equations.lines.items():
            if line.right[:2] == ("call", "limit"):
                signal, low, high = line.right.parts
                right = self._limit(signal, low, high, f"limit {self._prefix}{name}")
            else:
                right = self._sum(line.right)
            if line.is_slope:
                network.state(self._prefix + name, right, True, start.get(name, NOW))
            else:
                (network.flowing if side.is_continuous else network.held)[self._prefix + name] = right

    def _sum(self, tree: Tree) -> Sum:
        kind, word, _, parts = tree
        if kind == "name" and word in self.signals:
            return self.signals[word]
        if kind == "name" and word in self._reads:
            return later(self._reads[word], self._lateness.get(word, NOW))
        if kind in ("sum", "-"):
            return weighted((1 if kind == "sum" else -1, self._sum(part)) for part in parts)
        if kind == "product":
            *factors, varying = sorted(map(self._sum, parts), key=lambda value: bool(value.keys() - {(ONE, NOW)}))
            return weighted([(prod(factor.get((ONE, NOW), NOW) for factor in factors), varying)])
        if kind == "call":
            return self._call(word, *parts)
        if kind in ("/", "^"):
            return weighted([(self._constant(parts[0]) ** (-1 if kind == "/" else int(word)), unit(ONE))])
        return weighted([(number(word) if kind == "number" else self._constants[word], unit(ONE))])

    def _constant(self, tree: Tree) -> fmpq:
        return self._sum(tree).get((ONE, NOW), NOW)

    def _call(self, function: str, first: Tree, *others: Tree) -> Sum:
        network = self._network
        if function == "limit":
            return self._limit(first, others[0], others[1])
        if function == "tf":
            return self._filtered(first, self._sum(others[0]))
        if function == "dead_time":
            return later(self._sum(first), self._constant(others[0]))
        if function == "last":
            return self._last(first, int(self._constant(others[0])) if others else 1)
        name = network.fresh()
        network.choices[name] = Choice(f"limit {self._prefix}{first.word}", *map(self._sum, others))
        return unit(name)

    def _last(self, signal: Tree, back: int) -> Sum:
        value = self._sum(signal)
        for samples in range(1, back + 1):
            stated = f"last({signal.word}, {samples})" if samples > 1 else f"last({signal.word})"
            name = self._network.fresh()
            self._network.state(name, value, False, self._start.get(stated, NOW))
            value = unit(name)
        return value

    def _limit(self, signal: Tree, low: Tree, high: Tree, name: str = "") -> Sum:
        """In a plant it stands on an input, which is held, so it is clipped at the sample and is late afterwards."""
        value = self._reads[signal.word] if self._side.is_plant else self._sum(signal)
        clipped = self._network.clipped(value, self._constant(low), self._constant(high), name)
        return later(clipped, self._lateness[signal.word]) if self._side.is_plant else clipped

    def _filtered(self, ratio: Tree, value: Sum) -> Sum:
        side, network = self._side, self._network
        numerator, denominator = self._fraction(ratio)
        common = numerator.gcd(denominator)
        states, output = network.companion(numerator // common, denominator // common, value)
        is_in_z = any(tree[:2] == ("name", "z") for tree in ratio.walk())
        for name, motion in states.items():
            if side.is_continuous or is_in_z:
                network.state(name, motion, side.is_continuous)
            else:
                assert side.method is not None
                network.integral(name, motion, side.step or network.sample, side.method)
        return output

    def _fraction(self, tree: Tree) -> Fraction:
        kind, word, _, parts = tree
        one = fmpq_poly([1])
        if not parts:
            return fmpq_poly([0, 1] if word in ("s", "z") else [self._constant(tree)]), one
        (numerator, denominator), *others = map(self._fraction, parts)
        for above, below in others:
            numerator = numerator * below + above * denominator if kind == "sum" else numerator * above
            denominator = denominator * below
        if kind == "^":
            return numerator ** int(word), denominator ** int(word)
        return {"-": (-numerator, denominator), "/": (denominator, numerator)}.get(kind, (numerator, denominator))
