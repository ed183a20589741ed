"""The loop as a diagram with three ports, and what a rule may plug into it (proofs/assembly.md).

plant → sensor → OUTPUTS → controller, with INNER in it → actuator → INPUTS → plant
"""

from typing import NamedTuple

from flint import fmpq

from certkit.checker.core.parametric import Divisor, Parametric, eye, picking
from certkit.checker.loop.channels import Channel
from certkit.checker.loop.controller import Running
from certkit.checker.loop.diagram import Diagram, Link
from certkit.checker.loop.statement import Statement

# What the plant receives, what the controller reads, and what the readers of one of the controller's own signals get.
INPUTS = "inputs"
OUTPUTS = "outputs"
INNER = "inner"


class Port(NamedTuple):
    """One signal at one of the three places, or without an index all inputs."""

    place: str = INPUTS
    index: int | None = None  # type: ignore[assignment]
    name: str = ""

    def width(self, statement: Statement) -> int:
        return statement.m if self.index is None else 1


ALL_INPUTS = Port()


class Change(NamedTuple):
    """How the loop that a rule tests differs from the stated one."""

    # The port is multiplied by this matrix, whose divisors are listed.
    real: Parametric | None = None
    imaginary: Parametric | None = None
    divisors: frozenset[Divisor] = frozenset()
    # A disturbance d is added to the port. It is chosen "before" the sample's draws, or "after" them.
    disturbance: str = ""
    # The state remembers what reached the port, without the disturbance, at the sample before.
    memory: bool = False
    port: Port = ALL_INPUTS
    delay: int = 0
    # On this side, this is the chance that a packet is lost after one that arrived.
    onset: tuple[str, Parametric] | None = None
    noise_factor: fmpq = fmpq(1)
    # The state ends in a constant 1, which the additive noise multiplies.
    additive: bool = False


class Wiring(Diagram):
    """The diagram of one sample in which the packets of these sides are lost.

    Its sources are the states and "disturbance". `read` takes z to what the sensor measures, and "port" is the value of
    the change's port.
    """

    def __init__(self, st: Statement, read: Parametric, controller: Running, change: Change, lost: set[str]) -> None:
        super().__init__(INPUTS, st.m, 1 if change.imaginary is None else 2)
        self._change, self._lost = change, lost
        c, d = (read @ picking(r, read.width).T for r in (range(st.n), range(st.n, st.n + st.m)))
        signal = self.mix("measured", (c, self.store("plant", "plant")), (d, INPUTS))
        signal = self._additive_noise(self._gain_noise(signal, st.sensor), st.sensor)
        signal = self._delivered(self._delayed(signal, st.sensor, 0), st.sensor)
        signal = self._controlled(self._port(OUTPUTS, signal, read.height), controller, read.height, st.m)
        signal = self._delayed(self._delivered(signal, st.actuator), st.actuator, change.delay)
        self._port(INPUTS, self._gain_noise(self._additive_noise(signal, st.actuator), st.actuator), st.m)
        self.store("one", "zero" if st.is_analogue else "one")

    def _port(self, place: str, signal: str, width: int) -> str:
        (real, imaginary, *_), port = self._change, self._change.port
        if port.place != place:
            return self.define(place, Link(signal))
        chosen = picking(range(width) if port.index is None else [port.index], width)
        if real is not None:
            real = chosen.T @ real @ chosen + (eye(width) - chosen.T @ chosen)
            imaginary = None if imaginary is None else chosen.T @ imaginary @ chosen
        self.define("port", Link(place, chosen))
        self.store("memory", self.define("undisturbed", Link("port"), Link("disturbance", -eye(chosen.height))))
        return self.define(place, Link(signal, real, imaginary), Link("disturbance", chosen.T))

    def _controlled(self, signal: str, controller: Running, reads: int, drives: int) -> str:
        """If it is opened at a signal, its last row is the definition and its last column is for the readers."""
        a, b, c, d = controller
        if self._change.port.place != INNER:
            self.store("controller", self.mix("controller next", (a, "controller"), (b, signal)))
            return self.mix("command", (c, "controller"), (d, signal))
        outer = picking(range(reads), reads + 1).T
        inner = picking([reads], reads + 1).T
        for name, rows in (("command", range(drives)), ("defined", [drives])):
            own = picking(rows, drives + 1)
            self.mix(name, (own @ c, "controller"), (own @ d @ outer, signal), (own @ d @ inner, INNER))
        self.store(
            "controller", self.mix("controller next", (a, "controller"), (b @ outer, signal), (b @ inner, INNER))
        )
        self._port(INNER, "defined", 1)
        return "command"

    def _gain_noise(self, signal: str, side: Channel) -> str:
        rows = {i: picking([i], side.width) for i, variance in enumerate(side.gain_variance) if variance}
        noises = (Link(signal, row.T @ row, draws=frozenset({(side.side, "gain", i)})) for i, row in rows.items())
        return self.define(f"{side.side} gain", Link(signal), *noises)

    def _additive_noise(self, signal: str, side: Channel) -> str:
        rows = {i: picking([i], side.width) for i, rms in enumerate(side.noise_rms) if rms and self._change.additive}
        noises = (Link("one", row.T, draws=frozenset({(side.side, "additive", i)})) for i, row in rows.items())
        return self.define(f"{side.side} noise", Link(signal), *noises)

    def _delayed(self, signal: str, side: Channel, further: int) -> str:
        for i in range(side.delay + further):
            signal = self.store(f"{side.side} {i}", signal)
        return signal

    def _delivered(self, signal: str, side: Channel) -> str:
        """Without a held value, the state that would hold it is zero."""
        held = self.store(f"{side.side} hold", f"{side.side} delivered")
        return self.define(f"{side.side} delivered", Link(held if side.side in self._lost else signal))
