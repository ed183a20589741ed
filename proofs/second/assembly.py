"""Sensor, controller, actuator and plant, wired into branches (docs/format/loop.md)."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

from .channels import Channel, Fate
from .controller import System
from .errors import limit, require
from .matrices import ONE
from .problem import Port, Problem
from .rational import Divisor, Rational, choose, gathered, identity, nothing, stacked

# A product of different draws, each of them (side, "gain" or "additive", channel).
Product = frozenset[tuple[str, str, int]]
SURE: Product = frozenset()


class Change(NamedTuple):
    """What a rule alters in the stated loop."""

    # G on the port. If it is complex this is [Re G, −Im G; Im G, Re G].
    gain: Rational | None = None
    divisors: frozenset[Divisor] = frozenset()
    delay: int = 0
    onset: tuple[str, Rational] | None = None
    noise_factor: Fraction = ONE
    additive: bool = False
    disturbance: str | None = None
    memory: bool = False
    port: Port = Port()


class Signal(dict[Product, Rational]):
    """For each product of draws, the map from the loop's vector that it multiplies."""

    def __add__(self, other: Signal) -> Signal:
        both = self | other | {draws: self[draws] + other[draws] for draws in self.keys() & other.keys()}
        return Signal({draws: M for draws, M in both.items() if M})

    def into(self, M: Rational) -> Signal:
        return Signal() + Signal({draws: M @ part for draws, part in self.items()})


class Branch(NamedTuple):
    weight: Rational
    sure: bool
    zeta: Rational
    z: Rational
    d: Rational
    port: Rational
    last: Rational


class Assembly:
    """One copy of ξ has `order` entries, all copies have `size`, and with the disturbance's parts there are `width`."""

    def __init__(
        self, problem: Problem, n: int, read: Rational, controller: System, change: Change, divisors: set[Divisor]
    ) -> None:
        self.problem = problem
        self.n = n
        self.change = change
        self.divisors = divisors
        m, sides = problem.m, (problem.sensor, problem.actuator)
        place, entry, _ = change.port
        count = {"inputs": m, "read": read.height, "inner": 1}[place]
        chosen = identity(count) if entry is None or place == "inner" else choose([entry], count)
        self.entries = chosen.height
        self.parts = 1 if change.gain is None else change.gain.height // self.entries
        self.chosen = chosen.copies(self.parts)
        self.G = identity(count * self.parts)
        if change.gain is not None:
            self.G += self.chosen.T @ change.gain @ self.chosen - self.chosen.T @ self.chosen
        self.delays = {"sensor": sides[0].delay, "actuator": sides[1].delay + change.delay}
        lengths = [("x", n), ("controller", controller[0].height)]
        for side in sides:
            lengths += [(f"{side.name} {i}", side.width) for i in range(self.delays[side.name])]
            lengths += [(f"{side.name} held", side.width)] * side.holds
        self.slots, self.order = {}, 0
        for name, length in [*lengths, ("last", m * change.memory), ("one", int(change.additive))]:
            self.slots[name] = range(self.order, self.order + length)
            self.order = self.order + length
        self.copies = len(sides[0].shares) * len(sides[1].shares) * self.parts
        self.size = self.copies * self.order
        self.height = self.order + m + change.additive
        limit(self.size, 1_200, "the states of a loop")

        self.C = read.columns(range(n)).copies(self.parts)
        self.D = read.columns(range(n, n + m)).copies(self.parts)
        # The controller's next state, its command and the opened signal, each from its state, y and that signal.
        A, B, C, D = controller
        rows = [(A, B), *((C.take(r), D.take(r)) for r in (range(m), range(m, C.height)))]
        self.advance, self.command, self.opened = (
            [
                M.copies(self.parts)
                for M in (own, rest.columns(range(read.height)), rest.columns(range(read.height, B.width)))
            ]
            for own, rest in rows
        )
        at_once = self.command[1] or (self.command[2] and self.opened[1])
        self.algebraic = bool(self.D and at_once) and not any(self.delays.values())
        require(not (self.algebraic and any(side.random for side in sides)), "an algebraic loop is not random")
        onsets = dict([change.onset] if change.onset else [])
        cases = list(product(*(side.fates(onsets.get(side.name)) for side in sides)))
        draws = [sum(x > 0 for variances in side.variances.values() for x in variances) for side in sides]
        limit(len(cases) * prod(count + 1 for count in draws), 5_000, "the branches of a loop")
        self.parts_of_d = list(dict.fromkeys(product(map(self.known, cases), self.products_in_the_port(cases))))
        self.width = self.size + self.entries * len(self.parts_of_d)
        limit(self.width, 1_200, "the states and disturbances of a loop")
        self.branches = [branch for case in cases for branch in self.branches_of(case)]

    def known(self, case: tuple[Fate, ...]) -> tuple[tuple[int, bool], ...]:
        """What the disturbance knows of the packets."""
        return tuple((fate.before, fate.lost and self.change.disturbance == "after") for fate in case)

    def products_in_the_port(self, cases: list[tuple[Fate, ...]]) -> list[Product]:
        if self.change.disturbance != "after":
            return [SURE] if self.change.disturbance else []
        if self.change.port.place != "inputs":
            found = (self.solved(case, self.stored(case, self.size), Signal())["port"] for case in cases)
            return sorted({SURE}.union(*found), key=sorted)
        first, second = (
            [SURE] + [frozenset({(side.name, "gain", i)}) for i, x in enumerate(side.variances["gain"]) if x]
            for side in (self.problem.sensor, self.problem.actuator)
        )
        return [a | b for a in ([SURE] if self.D or any(self.delays.values()) else first) for b in second]

    def stored(self, case: tuple[Fate, ...], width: int) -> dict[str, Signal]:
        """The slots of ξ, in the copies that this case reads."""
        first = (case[0].before * len(self.problem.actuator.shares) + case[1].before) * self.parts
        starts = [(first + j) * self.order for j in range(self.parts)]
        return {
            name: Signal({SURE: choose((start + i for start in starts for i in slot), width)})
            for name, slot in self.slots.items()
        }

    def solved(self, case: tuple[Fate, ...], old: dict[str, Signal], d: Signal) -> dict[str, Signal]:
        """What is stored next, with the plant's input "u" and the value of the "port"."""
        y = old["x"].into(self.C)
        u = self.around(y, case, old, d)["u"]
        if self.algebraic:
            unit = identity(self.D.width)
            at_rest = {name: Signal() for name in old}
            back = self.around(Signal({SURE: self.D}), case, at_rest, Signal())["u"].get(SURE, unit * 0)
            u = u.into((unit - back).inverse(self.divisors))
        new = self.around(y + u.into(self.D), case, old, d) | {"u": u}
        return new | {"port": u.into(self.chosen)} if self.change.port.place == "inputs" else new

    def branches_of(self, case: tuple[Fate, ...]) -> Iterator[Branch]:
        problem = self.problem
        m = self.problem.m
        count = self.entries
        sensed, sent = case
        target = (sensed.after * len(problem.actuator.shares) + sent.after) * self.parts
        old, d = self.stored(case, self.width), Signal()
        for i, (known, draws) in enumerate(self.parts_of_d):
            if known == self.known(case):
                d[draws] = choose(range(self.size + i * count, self.size + (i + 1) * count), self.width)

        new = self.solved(case, old, d)
        u = new["u"]
        port = new["port"] if self.change.disturbance else Signal()
        new["last"] = u + d.into(identity(m) * -1) if self.change.memory else Signal()
        places = [(new[name], slot) for name, slot in self.slots.items()]
        places += [(u, range(self.order, self.order + m)), (old["one"], range(self.order + m, self.height))]

        variances = {side.name: side.variances for side in (problem.sensor, problem.actuator)}
        for draws in {SURE}.union(port, *(signal for signal, _ in places)):
            pieces = [
                (
                    (target + j) * self.height + slot.start,
                    0,
                    signal[draws].take(range(j * len(slot), (j + 1) * len(slot))),
                )
                for signal, slot in places
                if draws in signal
                for j in range(self.parts)
            ]
            zeta = gathered(self.copies * self.height, self.width, pieces)
            z = zeta.take(target * self.height + i for i in [*range(self.n), *range(self.order, self.order + m)])
            weight = sensed.chance * sent.chance * prod((variances[a][b][i] for a, b, i in draws), start=ONE)
            absent = nothing(count, self.width)
            last = old["last"][SURE] if self.change.memory and draws == SURE else absent
            yield Branch(weight, draws == SURE, zeta, z, d.get(draws, absent), port.get(draws, absent), last)

    def around(self, y: Signal, case: tuple[Fate, ...], old: dict[str, Signal], d: Signal) -> dict[str, Signal]:
        """From the plant's output to its input, and what is then stored."""
        sensor, actuator = self.problem.sensor, self.problem.actuator
        new = {"x": old["x"], "one": Signal() if self.problem.analogue else old["one"]}

        def gain_noise(s: Signal, side: Channel) -> Signal:
            result = s
            for i in (i for i, x in enumerate(side.variances["gain"]) if x):
                only = s.into(Rational(side.width, side.width, {i: {i: 1}}).copies(self.parts))
                result += Signal({draws | {(side.name, "gain", i)}: M for draws, M in only.items()})
            return result

        def additive_noise(s: Signal, side: Channel) -> Signal:
            for i in (i for i, x in enumerate(side.variances["additive"]) if x and self.change.additive and old["one"]):
                s += Signal({frozenset({(side.name, "additive", i)}): choose([i], side.width).T @ old["one"][SURE]})
            return s

        def delay(s: Signal, side: Channel) -> Signal:
            for name in (f"{side.name} {i}" for i in range(self.delays[side.name])):
                new[name], s = s, old[name]
            return s

        def loss(s: Signal, side: Channel) -> Signal:
            name = f"{side.name} held"
            new[name] = old.get(name, Signal()) if case[side is actuator].lost else s
            return new[name]

        def port(s: Signal, place: str) -> Signal:
            if place == self.change.port.place:
                s = s.into(self.G) + d.into(self.chosen.T)
                new["port"] = s.into(self.chosen)
            return s

        def controlled(matrices: list[Rational], *signals: Signal) -> Signal:
            return sum(map(Signal.into, (old["controller"], *signals), matrices), Signal())

        stages = [gain_noise, additive_noise, delay, loss]
        for stage in stages:
            y = stage(y, sensor)
        y = port(y, "read")
        inner = port(controlled(self.opened, y), "inner")
        new["controller"], u = controlled(self.advance, y, inner), controlled(self.command, y, inner)
        for stage in reversed(stages):
            u = stage(u, actuator)
        new["u"] = port(u, "inputs")
        return new


def complex_gain(real: Rational, imaginary: Rational) -> Rational:
    return stacked([real, imaginary * -1], [imaginary, real])
