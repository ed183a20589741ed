"""Members of the family in doubles, evaluated from the checker's own assembly. They guide the search."""

from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import identity
from certkit.checker.loop.family import Loop
from certkit.checker.loop.moments import padded
from certkit.checker.loop.tolerance import read_by_the_gain
from certkit.checker.loop.wiring import Change
from certkit.checker.rules.every_member import Goal
from certkit.checker.uncertainty.base import MeanError
from certkit.numerics.arrays import Array
from certkit.numerics.held_step import held_step, uncorrelated
from certkit.numerics.pattern import balancing_scale, speed_of
from certkit.numerics.rational import approx, floats
from certkit.numerics.stein import SignedMap, cayley_factors
from certkit.search.boxes import Point
from certkit.search.family.coordinates import coordinates
from certkit.search.family.flows import uncut_flow
from certkit.search.family.polynomials import Function


class Member(NamedTuple):
    """A point of the box, one of the loop's models, and for bounded noise its mean and its covariance, row by row."""

    point: Point
    model: int = 0
    noise: tuple[Point, Point] | None = None


class Sample:
    """One member's step in doubles.

    ξ⁺ is a sum of uncorrelated parts with the maps `factors`; in an analogue loop the first is the mean's drift. `z`
    and `port` hold the parts of (x, u) and of the disturbed port. All act on ξ followed by the disturbance. ξ is in the
    search's own coordinates, and z and the disturbance are in the loop's.
    """

    def __init__(self, factors: Array, z: Array, port: Array, output: Array, is_analogue: bool) -> None:
        self.port = port
        self.factors = factors
        self.z = z
        self.output = output
        self.is_analogue = is_analogue
        self.size = factors.shape[1]
        self.square = factors[:, :, : self.size]

    @cached_property
    def growth(self) -> float:
        """−log of the rate, or twice the decay of an analogue loop, with its sign turned: negative if it is stable."""
        try:
            if len(self.square) == 1:
                poles = np.linalg.eigvals(self.square[0])
                return float(2 * (poles.real.max() if self.is_analogue else np.log(np.abs(poles).max() + 1e-150)))
            if not self.is_analogue:
                return float(np.log(SignedMap(self.square).radius() + 1e-300))
            drift, one = self.square[0], np.eye(self.size)
            generator = np.kron(drift, one) + np.kron(one, drift) + sum(np.kron(f, f) for f in self.square[1:])
            return float(np.linalg.eigvals(generator).real.max())
        except np.linalg.LinAlgError:
            return inf

    @cached_property
    def is_stable(self) -> bool:
        if len(self.square) == 1:
            return self.growth < 0
        try:
            scale = balancing_scale(self.square)
            p = self.lyapunov(np.diag(scale**-2.0))
            np.linalg.cholesky(p)
        except np.linalg.LinAlgError:
            return False
        return True

    def lyapunov(self, weight: Array, factors: Array | None = None) -> Array:
        """P with P − E*(P), or minus the generator of P, equal to the weight."""
        factors = self.square if factors is None else factors
        if self.is_analogue:
            factors, back = cayley_factors(factors[0], factors[1:], speed_of(factors[0]))
            weight = back.T @ weight @ back
        return SignedMap(factors).solve(weight, rtol=1e-10)

    def weight(self, h: Array) -> Array:
        """A stage cost on (x, u), as one on ξ followed by the disturbance."""
        return (self.z.mT @ h @ self.z).sum(axis=0)

    def slowed(self, growth: float) -> "Sample":
        """The loop whose `growth` is less by so much."""
        factors = self.factors * (1.0 if self.is_analogue else np.exp(-growth / 2))
        if self.is_analogue:
            factors[0] -= growth / 2 * np.eye(*factors[0].shape)
        return Sample(factors, self.z, self.port, self.output, self.is_analogue)

    def change_of(self, p: Array) -> Array:
        """The part of E V(ξ⁺), or of its slope, that the disturbance enters: its rows of that form."""
        random = self.factors[int(self.is_analogue) :]
        inputs = slice(self.size, None)
        rows = (random[:, :, inputs].mT @ p @ random).sum(axis=0)
        rows[:, : self.size] += self.factors[0, :, inputs].T @ p * self.is_analogue
        return rows

    def frequency(self) -> float | None:
        """That of the least stable pole, in radians a sample or a second. None under multiplicative noise."""
        if len(self.square) > 1:
            return None
        poles = np.linalg.eigvals(self.square[0])
        return float(abs(max(poles, key=np.real).imag if self.is_analogue else np.angle(max(poles, key=abs))))


class Sampler:
    """The loop under one change, for any member and any value on the change's own axis.

    With `multipliers` the gain's entries are no axes of the step: their offset from the stated gain closes its
    disturbance. A member whose point ends after the parameters leaves that open.
    """

    def __init__(self, loop: Loop, change: Change, multipliers: bool = False) -> None:
        self._loop = loop
        self._change = change
        self._multipliers = multipliers
        self._compiled: dict[int, _Compiled] = {}

    def compiled(self, model: int = 0) -> "_Compiled":
        if model not in self._compiled:
            self._compiled[model] = _Compiled(self._loop, model, self._change, self._multipliers)
        return self._compiled[model]

    def __call__(self, member: Member, value: float = 0.0, noise_factor: float = 1.0, young: float = 0.0) -> Sample:
        """With `young` = t > 0, it stands above every error e of the mean: (a + e)² ≤ (1 + t)a² + (1 + 1/t)e²."""
        return self.compiled(member.model).at(member, value, noise_factor, young)


class _Compiled:
    """The checker's step for one model, as functions of a point in doubles."""

    def __init__(self, loop: Loop, index: int, change: Change, multipliers: bool) -> None:
        st = self._statement = loop.statement
        gains = loop.box[len(st.box) :] if multipliers else None
        self.step = step = Goal(lambda _: None, change).step(loop, loop.models[index], uncut_flow(loop), gains)
        self.count = len(st.box if multipliers else loop.box)
        axes = self.count + 1
        self.assembly, model = step.loop, step.model
        fitted = coordinates(loop, index)
        self.state = fitted.state(step.loop)
        own = Parametric.of(padded(self.state.back.value, identity(step.loop.width - step.loop.size)))
        zeta = fitted.zeta(step.loop).forward
        z = fitted.z(step.loop).back
        plant = Parametric.of(fitted.plant)
        branches = [(b.weight, zeta @ b.zeta @ own, b.z @ own, b.port @ own) for b in step.loop.branches]
        self._branches = [[Function(part, axes) for part in branch] for branch in branches]
        parts = plant @ model.mean @ z, model.covariance, model.output, step.loop.z_of_zeta, step.loop.xi_of_zeta
        self.mean, self._covariance, self._output, self._z, self._xi = (Function(part, axes) for part in parts)
        self._modes = [Function(plant @ mode @ z, axes) for mode in model.modes]
        self._jumps = [(approx(time), floats((plant @ jump @ z).value)) for time, jump in model.jumps]
        self._plants: dict[tuple[Member, float, float], Array] = {}
        self._error = floats(model.mismatch.size) if isinstance(model.mismatch, MeanError) else None
        if multipliers:
            self._read = Function(read_by_the_gain(step) @ own, axes)
            self._gain = loop.gain

    def initial_moment(self) -> fmpq_mat:
        forward = self.state.forward.value
        return forward * self.assembly.initial_moment() * forward.transpose()

    def read(self, member: Member) -> Array:
        """With multipliers: what the gain reads, as a map of ξ."""
        return self._read(np.array([*map(approx, member.point[: self.count]), 0.0]))[:, : self.assembly.size]

    def at(self, member: Member, value: float, noise_factor: float, young: float) -> Sample:
        entries = member.point[self.count :]
        plant = member._replace(point=member.point[: self.count])
        point = np.array([*map(approx, plant.point), value])
        if (key := (plant, noise_factor, young)) not in self._plants:
            self._plants[key] = self._plant(member, point, noise_factor, young)
        roots = np.sqrt(np.abs([weight(point)[0, 0] for weight, *_ in self._branches]))[:, None, None]
        zeta, z, port = (roots * np.array([branch[i](point) for branch in self._branches]) for i in (1, 2, 3))
        factors = (self._plants[key][:, None] @ zeta).reshape(-1, self.assembly.size, self.assembly.width)
        if entries:
            offset = floats(fmpq_mat(self._gain.nrows(), self._gain.ncols(), entries) - self._gain)
            through = np.vstack([np.eye(self.assembly.size), offset @ self.read(member)])
            factors, z = factors @ through, z @ through
        kept = factors.any(axis=(1, 2))
        kept[0] = True
        return Sample(factors[kept], z, port, self._output(point), self._statement.is_analogue)

    def _plant(self, member: Member, point: Array, noise_factor: float, young: float) -> Array:
        """The uncorrelated parts of the map from ζ to ξ⁺."""
        st = self._statement
        mean = self.mean(point)
        covariance = self._covariance(point) * noise_factor
        modes = np.array([mode(point) for mode in self._modes]).reshape(-1, *mean.shape)
        if member.noise:
            offset, spread = (np.array(list(map(approx, part))) for part in member.noise)
            mean = mean + np.tensordot(offset, modes, 1)
            covariance = spread.reshape(st.k, st.k)
        elif self._error is not None and young:
            covariance = covariance + self._error * (1 + 1 / young)
        elif self._error is not None and not st.has_nominal:  # The bound is then on the whole second moment.
            covariance = self._error * noise_factor
        parts = np.concatenate([[mean], uncorrelated(covariance, modes)])
        parts = held_step(parts, approx(st.dt), self._jumps) if st.is_sampled else parts
        maps = np.zeros((len(parts), *self._xi(point).shape))
        maps[0] = self._xi(point)
        maps[:, : len(mean)] = parts @ self._z(point)
        maps[0] *= np.sqrt(1 + young)
        return np.array([np.kron(np.eye(self.assembly.copies), part) for part in maps])
