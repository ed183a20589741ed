"""Coordinates in which doubles can work on a loop, whatever its units are and however its parts were typed.

The search leaves the loop's own coordinates in exact arithmetic, before anything is rounded, and takes each witness
back in the same way. The checker sees none of this.
"""

from contextlib import suppress
from functools import cached_property, reduce
from math import ceil, log2
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from certkit.checker.core.parametric import Parametric, blocks, picking, zeros
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import block, diagonal, identity
from certkit.checker.core.transcendental import MOST_PLACES, USUAL_PLACES
from certkit.checker.errors import Rejected
from certkit.checker.loop.assembly import Assembly
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import through
from certkit.checker.loop.moments import padded
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import INPUTS, Change
from certkit.numerics.gramians import BITS, balancing, gramians
from certkit.numerics.pattern import natural_powers, speed_of
from certkit.numerics.rational import ONE, TEN, approx, decimal, floats, midpoints, submatrix
from certkit.search.family.flows import uncut_flow
from certkit.search.family.polynomials import Function

# Above this order the Gramians would take longer than the proof, and each state is only scaled.
MOST_ORDER = 48
# States whose units span fewer powers of ten than this need no finer rounding of an exponential.
USUAL_SPAN = 6


class Frame(NamedTuple):
    """A vector is `forward` times the one in the loop's own coordinates. `back` is its inverse."""

    forward: Parametric
    back: Parametric

    @staticmethod
    def of(*parts: fmpq_mat) -> "Frame":
        """The parts act on one stretch of the vector after the other."""
        inverses = [part.inv() if part.nrows() else part for part in parts]
        return Frame(*(Parametric.of(reduce(padded, group, fmpq_mat(0, 0))) for group in (parts, inverses)))

    @property
    def dual(self) -> "Frame":
        """The same change, for a second moment in place of a quadratic form."""
        return Frame(self.back.T, self.forward.T)


class Coordinates(NamedTuple):
    """A matrix for the plant's states, for the controller's, for the signals that it reads, and for the inputs."""

    plant: fmpq_mat
    controller: fmpq_mat
    read: fmpq_mat
    inputs: fmpq_mat
    # The point of the box that they are fitted to.
    middle: list[float]

    def state(self, assembly: Assembly) -> Frame:
        """Of ξ."""
        return Frame.of(*self._copy(assembly) * assembly.copies)

    def vector(self, assembly: Assembly) -> Frame:
        """Of ξ followed by the disturbance's parts."""
        port, scale = assembly.change.port, self.inputs
        if port.index is not None:
            scale = diagonal([self.inputs[port.index, port.index] if port.place == INPUTS else self._scale(assembly)])
        parts = (assembly.width - assembly.size) // max(1, assembly.port_width)
        return Frame.of(*self._copy(assembly) * assembly.copies, *[scale] * parts)

    def _scale(self, assembly: Assembly) -> fmpq:
        """That of a disturbed signal which is no input: as a map of the state, it then has a size of about 1."""
        row = assembly.branches[0].port @ assembly.state.T @ self.state(assembly).back
        size = np.linalg.norm(Function(row, len(self.middle) + 1)(np.array([*self.middle, 0.0])))
        return TEN ** -round(np.log10(size)) if 0 < size < np.inf else ONE

    def zeta(self, assembly: Assembly) -> Frame:
        return Frame.of(*[*self._copy(assembly), self.inputs, identity(assembly.sizes["one"])] * assembly.copies)

    def z(self, assembly: Assembly) -> Frame:
        return Frame.of(self.plant, self.inputs, identity(assembly.sizes["one"]))

    def frames(self, step: Step) -> dict[int, Frame]:
        """Those of the vectors that a rule's forms act on, by their lengths."""
        assembly, frames = step.loop, []
        if step.model.mismatch:
            rows = self.plant * step.model.mismatch.rows.value
            sizes = [decimal(size, 1) for size in np.linalg.norm(floats(rows), axis=0)]
            unknown = [rows if rows.nrows() == rows.ncols() else diagonal(sizes)] * assembly.copies
            frames += [Frame.of(*unknown), Frame.of(*self._copy(assembly) * assembly.copies, *unknown)]
        frames += [self.vector(assembly), self.zeta(assembly), self.state(assembly)]
        return {frame.back.height: frame for frame in frames}

    def _copy(self, assembly: Assembly) -> list[fmpq_mat]:
        parts = {"plant": self.plant, "controller": self.controller, "sensor": self.read, "one": identity(1)}
        return [parts.get(name.split()[0], self.inputs) for name, size in assembly.sizes.items() if size]


_FITTED: WeakKeyDictionary[Loop, dict[int, Coordinates]] = WeakKeyDictionary()


def coordinates(loop: Loop, model: int = 0) -> Coordinates:
    """Those of the member in the middle of the box, which serve the whole box."""
    fitted = _FITTED.setdefault(loop, {})
    if model not in fitted:
        fitted[model] = _Middle(loop, model).coordinates()
    return fitted[model]


def places_needed(loop: Loop) -> int:
    """The binary places to which the exponential of a sampled plant has to be rounded.

    The checker bounds that rounding in norm, in the loop's own coordinates. There a witness spans the square of the
    span of the units, and the step spans it once more.
    """
    st = loop.statement
    if not (st.is_sampled and loop.models[0].is_constant) or st.unmodelled:
        return USUAL_PLACES
    if st.has_dead_time and not all(term.time.is_constant for term in st.late(loop.setting)):
        return USUAL_PLACES
    excess = max(0.0, np.ptp(np.concatenate(_Middle(loop, 0).powers)) - USUAL_SPAN)
    return min(USUAL_PLACES + 100 * ceil(3 * log2(10) * excess / 100), MOST_PLACES)


class _Middle:
    """The mean of the loop in the middle of the box, from a disturbance at the plant's input to that input.

    It is one copy of the state, after a packet that arrived. A sampled plant is still in continuous time.
    """

    def __init__(self, loop: Loop, index: int) -> None:
        st = self._statement = loop.statement
        flow = uncut_flow(loop)
        change = Change(disturbance="before")
        for share in (fmpq(1, 2), fmpq(0)):  # The search may still have to find that the middle divides by zero.
            setting = Setting([Parametric.of(a + (b - a) * share) for a, b in loop.box], set())
            with suppress(Rejected):
                model = st.noise.models(loop, setting)[index] if loop.box else loop.models[index]
                step = Step(loop.controller, model, setting, change, flow)
                break
        else:
            raise ZeroDivisionError("the loop divides by zero in the box")
        assembly = self._assembly = step.loop
        self._middle = [approx(value.value[0, 0]) for value in setting.values]
        self._plant = step.model.mean.value
        self._jumps = [(time, jump.value) for time, jump in step.model.jumps]
        height, size = assembly.xi_of_zeta.width, assembly.size
        first = picking([*range(assembly.order), *range(size, size + st.m)], assembly.width).T
        copies = blocks([[Parametric.of(identity(height))] * assembly.copies])
        self._zeta = (copies @ step.mean_zeta @ first).value
        self._n = self._plant.nrows()

    @cached_property
    def powers(self) -> tuple[np.ndarray, np.ndarray]:
        """Powers of ten that balance the states, and the inputs."""
        st, order = self._statement, self._assembly.order
        plant = self._plant * st.dt if st.is_sampled else self._plant
        system = floats(self._system(sum((jump for _, jump in self._jumps), plant)))
        if not np.isfinite(system).all():
            return np.zeros(order), np.zeros(st.m)
        speed = speed_of(system[:order, :order]) if st.is_analogue else 1.0
        states = natural_powers(system[:order, :order], speed)
        drives = np.abs(system[:order, order:].T * 10.0**states).max(axis=1, initial=0) / np.sqrt(speed)
        reads = np.abs(system[order:, :order] / 10.0**states).max(axis=1, initial=0) / np.sqrt(speed)
        inputs = [np.sqrt(b / c) if b and c else b or 1 / (c or 1) for b, c in zip(drives, reads)]
        return states, np.log10(inputs)

    def coordinates(self) -> Coordinates:
        assembly = self._assembly
        states, inputs = ([TEN ** round(p) for p in group] for group in self.powers)
        core = [range(self._n), range(self._n, self._n + assembly.sizes["controller"])]
        parts = [diagonal(states[part.start : part.stop]) for part in core]
        sensed = core[1].stop
        has_line = any(size for name, size in assembly.sizes.items() if name.startswith("sensor"))
        read = diagonal(states[sensed : sensed + self._statement.sensor.width] if has_line else [])
        with suppress(ArithmeticError, ValueError):
            if assembly.order <= MOST_ORDER:
                reach, sight = gramians(*self._discrete(states, inputs))
                parts = [balancing(reach, sight, part) * scale for part, scale in zip(core, parts)]
                line = [range(i, i + 1) for i in range(sensed, sensed + read.nrows())]
                read *= diagonal([balancing(reach, sight, state)[0, 0] for state in line])
        return Coordinates(parts[0], parts[1], read, diagonal(inputs), self._middle)

    def _system(self, plant: fmpq_mat) -> fmpq_mat:
        """[A, B; C, D], if the plant's step is this."""
        rest = picking(range(self._n, self._zeta.nrows()), self._zeta.nrows())
        return (blocks([[Parametric.of(plant) @ self._assembly.z_of_zeta], [rest]]) @ Parametric.of(self._zeta)).value

    def _discrete(self, states: list[fmpq], inputs: list[fmpq]) -> tuple[fmpq_mat, fmpq_mat, fmpq_mat]:
        """A, B and C of a discrete system with the loop's Gramians, under these scales."""
        st = self._statement
        order = len(states)
        plant = self._plant
        if st.is_sampled:
            scale = diagonal([*states[: self._n], *inputs])
            square = blocks([[Parametric.of(plant)], [zeros(st.m, plant.ncols())]]).value
            with precision(BITS):
                still = picking(range(self._n, plant.ncols()), plant.ncols()).value
                jumps = [(time / st.dt, scale * block([[jump], [still]]) * scale.inv()) for time, jump in self._jumps]
                held = midpoints(through(scale * square * scale.inv() * st.dt, jumps).chop(2.0**-BITS))
            plant = submatrix(scale.inv() * held * scale, range(self._n), range(plant.ncols()))
        scale = diagonal([*states, *inputs])
        system = scale * self._system(plant) * scale.inv()
        own = range(order)
        ports = range(order, order + st.m)
        a = submatrix(system, own, own)
        b = submatrix(system, own, ports)
        c = submatrix(system, ports, own)
        if not st.is_analogue:
            return a, b, c
        speed = decimal(speed_of(floats(a)), 4)
        root = decimal(float(2 * speed) ** 0.5, 4)
        with precision(BITS):
            back = midpoints(arb_mat(identity(order) * speed - a).solve(arb_mat(identity(order)), algorithm="approx"))
        return back * (2 * speed) - identity(order) * ONE, back * b * root, c * back * root
