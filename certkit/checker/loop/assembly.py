"""One sample of the loop's diagram, as a list of branches (proofs/assembly.md).

The loop's state ξ is the plant's x and then the rest. A sample first takes ξ to ζ = (x, the rest's next value, u), in
one of several branches, and the plant then takes ζ to the next ξ. An analogue loop has rates of change in place of next
values. All vectors come in copies: one for each state of the chains of bursts, and within that a real and an imaginary
one if a port is multiplied by something complex.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate, product
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.inequalities import Form
from certkit.checker.core.parametric import Divisor, Parametric, picking, placed, repeated, zeros
from certkit.checker.errors import limit, require
from certkit.checker.loop.channels import Channel, PacketFate
from certkit.checker.loop.controller import Running
from certkit.checker.loop.diagram import NONE, Draws, Signal
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.wiring import INPUTS, Change, Wiring

MAX_STATES = 1_200
MAX_BRANCHES = 5_000
Case = tuple[PacketFate, ...]


class Branch(NamedTuple):
    """`weight` is a chance times variances. Each signal is a map of ξ and the disturbance's parts; z is (x, u).

    `port` is the signal to which the disturbance d is added, with d in it.
    """

    weight: Parametric
    draws: Draws
    zeta: Parametric
    z: Parametric
    d: Parametric
    port: Parametric
    remembered: Parametric


class Assembly:
    """`size` is that of ξ in all its copies, and `width` that of ξ with the disturbance's parts.

    `read` takes z to what the controller reads. `sizes` names the stretches of one copy of ξ, in order.
    """

    def __init__(
        self, st: Statement, read: Parametric, controller: Running, change: Change, divisors: set[Divisor]
    ) -> None:
        self.statement = st
        self.change = change
        self._divisors = divisors
        self.port_width = change.port.width(st)
        self.parts = 1 if change.imaginary is None else 2
        self.sizes = {"plant": st.n, "controller": controller.A.height}
        for side, further in zip(st.channels, (0, change.delay)):
            self.sizes |= {f"{side.side} {i}": side.width for i in range(side.delay + further)}
            self.sizes[f"{side.side} hold"] = side.width * side.holds
        self.sizes |= {"memory": self.port_width * change.memory, "one": int(change.additive)}
        self.order = sum(self.sizes.values())
        self.chain = st.sensor.chain * st.actuator.chain
        self.copies = self.chain * self.parts
        self.size = self.copies * self.order
        limit(self.size, MAX_STATES, "the number of states of the assembled loop")

        cases = list(product(*(side.outcomes(self._onset(side)) for side in st.channels)))
        noises = prod(1 + sum(map(bool, side.gain_variance + side.noise_rms)) for side in st.channels)
        limit(len(cases) * noises, MAX_BRANCHES, "the number of branches of the assembled loop")
        losses = [{side.side for side, outcome in zip(st.channels, case) if outcome.lost} for case in cases]
        diagrams = [Wiring(st, read, controller, change, lost) for lost in losses]
        arrived = Wiring(st, read, controller, change, set()) if losses[0] else diagrams[0]
        is_random = any(side.is_random for side in st.channels)
        require(not (is_random and arrived.is_algebraic), "a random loop is algebraic")
        self._parts_of_d = list(dict.fromkeys(product(map(self._known, cases), self._seen_draws(diagrams))))
        self.width = self.size + self.port_width * len(self._parts_of_d)
        limit(self.width, MAX_STATES, "the number of states and disturbances of the assembled loop")
        self.branches = [branch for pair in zip(cases, diagrams) for branch in self._branches(*pair)]

        after = self.order + st.m + change.additive
        self.state = picking(range(self.size), self.width)
        # In one copy: z out of ζ, and ξ's place in ζ.
        self.z_of_zeta = picking([*range(st.n), *range(self.order, after)], after)
        self.xi_of_zeta = picking(range(self.order), after)

    def each(self, part: Parametric) -> Parametric:
        """A map of one copy, for all of them."""
        return repeated(part, self.copies)

    def expected(self, form: Form, of: Callable[[Branch], Parametric]) -> Form:
        """The expectation, over the sample's draws, of a form of a signal."""
        return Form(self.width, [t for b in self.branches for t in (form.through(of(b)) * b.weight).terms])

    def mean_square(self, of: Callable[[Branch], Parametric]) -> Form:
        return self.expected(Form.of("", of(self.branches[0]).height), of)

    def initial_moment(self) -> fmpq_mat:
        """X0 on the plant's states, with all else at rest and the chains in their stationary distribution."""
        st = self.statement
        shares = product(*(side.stationary for side in self.statement.channels))
        parts = [(i * self.order, i * self.order, Parametric.of(st.x0 * (a * b))) for i, (a, b) in enumerate(shares)]
        return placed(self.size, self.size, parts).value

    def _onset(self, side: Channel) -> Parametric | None:
        return self.change.onset[1] if self.change.onset and self.change.onset[0] == side.side else None

    def _known(self, case: Case) -> tuple[int, ...]:
        """What the disturbance may know of the chains and packets."""
        sees = self.change.disturbance == "after"
        return tuple(x for outcome in case for x in (outcome.before, sees and outcome.lost))

    def _seen_draws(self, diagrams: list[Wiring]) -> list[Draws]:
        """The products of gain noises that can reach the port in the sample in which they are drawn."""
        st = self.statement
        if self.change.disturbance != "after":
            return [NONE] * bool(self.change.disturbance)
        if self.change.port.place != INPUTS:
            reached = (diagram.solved(self._states(0, self.size), self._divisors)("port") for diagram in diagrams)
            return sorted({NONE}.union(*reached), key=sorted)
        sensor, actuator = (
            [NONE, *(frozenset({(side.side, "gain", i)}) for i, v in enumerate(side.gain_variance) if v)]
            for side in st.channels
        )
        is_late = st.sensor.delay or st.actuator.delay or self.change.delay
        has_direct_term = any(link.source == INPUTS for link in diagrams[0].links["measured"])
        return [a | b for a in ([NONE] if is_late or has_direct_term else sensor) for b in actuator]

    def _states(self, chain: int, width: int) -> dict[str, Signal]:
        """Each stretch of ξ, in the copies of this state of the chains."""
        copies = [(chain * self.parts + part) * self.order for part in range(self.parts)]
        return {
            name: {NONE: picking([copy + start + i for copy in copies for i in range(size)], width)}
            for (name, size), start in zip(self.sizes.items(), accumulate(self.sizes.values(), initial=0))
            if size
        }

    def _branches(self, case: Case, diagram: Wiring) -> Iterator[Branch]:
        st, (sensed, sent), count = self.statement, case, self.port_width
        before, after = (a * st.actuator.chain + b for a, b in zip(sensed[:2], sent[:2]))
        d = {
            draws: picking(range(self.size + i * count, self.size + (i + 1) * count), self.width)
            for i, (known, draws) in enumerate(self._parts_of_d)
            if known == self._known(case)
        }
        value = diagram.solved(self._states(before, self.width) | {"disturbance": d}, self._divisors)
        rows = [(value(diagram.stores[name]), size) for name, size in self.sizes.items() if size]
        rows += [(value(INPUTS), st.m), (value("one"), self.sizes["one"])]
        watched = [d, value("port") if self.change.disturbance else {}, value("memory")]
        height = sum(size for _, size in rows)
        nothing = zeros(count, self.width)
        first = after * self.parts * height
        for draws in dict.fromkeys([NONE, *(draws for signal, _ in rows for draws in signal), *watched[1]]):
            pieces, top = [], first
            for part, (signal, size) in product(range(self.parts), rows):
                if draws in signal and self.parts == 1:
                    pieces.append((top, 0, signal[draws]))
                elif draws in signal:
                    pieces.append((top, 0, picking(range(part * size, (part + 1) * size), 2 * size) @ signal[draws]))
                top += size
            zeta = placed(self.copies * height, self.width, pieces)
            z = picking([first + i for i in (*range(st.n), *range(self.order, self.order + st.m))], zeta.height) @ zeta
            weight = sensed.chance * sent.chance * prod(map(self._variance, draws), start=fmpq(1))
            yield Branch(weight, draws, zeta, z, *(signal.get(draws, nothing) for signal in watched))

    def _variance(self, draw: tuple[str, str, int]) -> fmpq:
        side = self.statement.sensor if draw[0] == "sensor" else self.statement.actuator
        return side.gain_variance[draw[2]] if draw[1] == "gain" else side.noise_rms[draw[2]] ** 2
