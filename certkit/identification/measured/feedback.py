"""The stated controller and channels around any ARX plant, in floating point and in the checker's coordinates."""

from typing import Any, NamedTuple

import numpy as np

from certkit.checker.core.parametric import picking
from certkit.checker.errors import InputError
from certkit.checker.loop.assembly import Assembly
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import STATED
from certkit.checker.loop.wiring import INNER, Change
from certkit.identification.measured.fits import Arx
from certkit.numerics.arrays import Array
from certkit.numerics.rational import floats
from certkit.numerics.stein import SignedMap

# Past this, squares and products of an entry leave the range of doubles.
LARGEST = 1e100


class Closed(NamedTuple):
    """In each branch of a sample ξ⁺ = aξ + ed, the regressor is zξ, and the input uξ, all scaled by its weight's root.

    ξ, the regressor and d come in `copies`. `mean` weighs the branches so that they add up to the expectation.
    """

    a: Array
    z: Array
    u: Array
    e: Array
    mean: Array
    copies: int

    def rate(self) -> float:
        """The factor by which a step multiplies the mean square of the state."""
        if len(self.a) > 1:
            return SignedMap(self.a).radius()
        return float(np.abs(np.linalg.eigvals(self.a[0])).max() ** 2)

    def mean_squares(self, p: int) -> tuple[Array, Array]:
        """Of the p outputs and of the inputs in the long run, for a stable loop whose state ends in the constant 1."""
        order = len(self.e) // self.copies
        ones = np.arange(1, self.copies + 1) * order - 1
        chances = np.square(self.a[:, ones][:, :, ones]).sum(axis=0)
        shares = np.linalg.lstsq(
            np.vstack([chances - np.eye(self.copies), np.ones(self.copies)]), np.eye(self.copies + 1)[-1]
        )[0]
        constant = np.zeros((len(self.e),) * 2)
        free = self.a.copy()
        constant[ones, ones], free[:, ones] = shares, 0
        step = SignedMap(free).transposed()
        moment = constant + step.solve(step(constant))
        inputs = np.einsum("kij,jl,kil->i", self.u, moment, self.u)
        return np.diag(moment).reshape(self.copies, -1).sum(axis=0)[:p], inputs.reshape(self.copies, -1).sum(axis=0)

    def averaged(self) -> tuple[Array, Array, Array]:
        """a, z and e of the mean step from the first copy, with the copies that it leads to added up."""
        order = len(self.e) // self.copies
        a, z = (np.tensordot(self.mean, x, 1)[:, :order].reshape(self.copies, -1, order).sum(0) for x in self[:2])
        return a, z, self.e[:order, : self.e.shape[1] // self.copies]


class Feedback:
    """The checker assembles it once, around a plant whose state is its output alone."""

    def __init__(self, controller: Controller, change: Change = STATED) -> None:
        st, setting = controller.statement, Setting([], set())
        running = controller.running(setting, change.port.name if change.port.place == INNER else "")
        loop = Assembly(st, picking(range(st.n), st.n + st.m + 1), running, change, set())
        roots = np.sqrt([floats(branch.weight.value).item() for branch in loop.branches])
        zetas = np.array([floats(branch.zeta.value) for branch in loop.branches]) * roots[:, None, None]
        if not np.all(np.abs(zetas) < LARGEST):
            raise InputError(f"controller: on a fitted plant its gains must be below {LARGEST:g}; choose other units")
        self._zetas = zetas.reshape(len(roots), loop.copies, -1, loop.copies, loop.order)[:, :, : loop.order + st.m]
        self.is_real = change.imaginary is None or not change.imaginary
        self._mean = roots * [not branch.draws for branch in loop.branches]

    def closed(self, plant: Arx) -> Closed:
        count, copies, _, _, small = self._zetas.shape
        p = plant.orders.p
        m = plant.orders.m
        n = plant.orders.states(plant.delay)
        order = small - p + n
        zeta = np.zeros((count, copies, order + m, copies, order))
        zeta[:, :, :n, :, :n] = np.einsum("kab,ij->kaibj", self._zetas[:, :, 0, :, 0], np.eye(n))
        zeta[:, :, n:, :, :p] = self._zetas[:, :, p:, :, :p]
        zeta[:, :, n:, :, n:] = self._zetas[:, :, p:, :, p:]
        zeta = zeta.reshape(count, copies, order + m, -1)
        xu = zeta[:, :, [*range(n), *range(order, order + m)]]
        z, stored = (xu[:, :, places] for places in plant.orders.realisation(plant.delay))
        a = np.concatenate([plant.theta @ z, stored, zeta[:, :, n:order]], axis=2)
        size = copies * order
        e = np.kron(np.eye(copies), np.eye(order, p))
        a, z, u = (x.reshape(count, -1, size) for x in (a, z, xu[:, :, n:]))
        return Closed(a, z, u, e, self._mean, copies)

    def is_stable(self, plant: Arx) -> bool:
        return self.closed(plant).rate() < 1


def angles_for(a: Array, count: int = 60) -> Array:
    """Frequencies from 0 to π, in radians a sample, that include those of the poles."""
    poles = np.linalg.eigvals(a)
    slowest = np.clip(np.abs(poles - 1).min() / 4, 1e-9, 0.01)
    spread = [np.geomspace(slowest, np.pi, count), np.linspace(0, np.pi, count // 2), np.abs(np.angle(poles))]
    return np.unique(np.concatenate(spread))


def responses(a: Array, e: Array, points: Any) -> Any:
    """(zI − a)⁻¹e at each of the complex points z."""
    return np.linalg.solve(points[:, None, None] * np.eye(len(a)) - a, np.broadcast_to(e, (len(points), *e.shape)))
