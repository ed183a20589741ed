"""The disk margin and the peak sensitivity, which are both peak gains from a disturbance at a port."""

from abc import abstractmethod
from collections.abc import Callable
from math import log10
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.inequalities import Form, System, Term
from certkit.checker.core.parametric import picking
from certkit.checker.loop.step import Step
from certkit.checker.loop.wiring import Change
from certkit.checker.rules import disk_margin, sensitivity
from certkit.checker.rules.every_member import Goal
from certkit.numerics.arrays import Array
from certkit.numerics.feasibility import inverse_of
from certkit.numerics.rational import decimal, on_grid
from certkit.search.claims import offer
from certkit.search.family.coordinates import coordinates
from certkit.search.family.prover import Prover, Scored
from certkit.search.family.sample import Member, Sample, Sampler
from certkit.search.family.solver import Solver
from certkit.search.figures.base import Figure


def response(sample: Sample, frequencies: Array) -> Array:
    """The sensitivity S of a loop without multiplicative noise, at each frequency."""
    n, motion, u = sample.size, sample.factors[0], sample.port[0]
    points = 1j * frequencies if sample.is_analogue else np.exp(1j * frequencies)
    return u[:, n:] + u[:, :n] @ np.linalg.solve(points[:, None, None] * np.eye(n) - motion[:, :n], motion[None, :, n:])


def peak(sample: Sample, size: Callable[[Array], Array]) -> tuple[float, float]:
    """The largest size of S, and its frequency."""
    poles = np.linalg.eigvals(sample.square[0]).astype(complex)
    poles = poles if sample.is_analogue else np.log(poles[np.abs(poles) > 1e-9])
    speeds = np.abs(poles)[poles != 0]
    top = 1e4 * speeds.max(initial=1e-4) if sample.is_analogue else np.pi
    near = np.abs(poles.imag[:, None] + np.outer(poles.real, (-1, -0.3, 0, 0.3, 1))).ravel()
    grid = np.unique(np.minimum([0, *np.geomspace(speeds.min(initial=1) / 100, top, 160), *near], top))
    values = size(response(sample, grid))
    best = values.max(), grid[values.argmax()]
    humps = [i for i in range(len(grid)) if values[i] >= max(0.8 * best[0], *values[max(i - 1, 0) : i + 2])]
    for i in sorted(humps, key=lambda i: -values[i])[:3]:
        around, j = grid, i
        for _ in range(5):
            around = np.linspace(around[max(j - 1, 0)], around[min(j + 1, len(around) - 1)], 17)
            sizes = size(response(sample, around))
            j = int(sizes.argmax())
            best = max(best, (sizes[j], around[j]))
    return float(best[0]), float(best[1])


class Peak(Figure):
    """The score is one over the peak. A finding's detail is the frequency, and S there; None under noise."""

    disturbance: str
    hope: float

    def __init__(self, prover: Prover, signal: str | None = None) -> None:
        super().__init__(prover, signal)
        self.width = self.port.width(self.statement)
        self.sampler = Sampler(self.loop, Change(disturbance="before", port=self.port))
        self.is_measured = not any(side.is_random for side in self.statement.channels) and all(
            len(self.sampler(member).factors) == 1 for member in prover.members[:3]
        )

    @abstractmethod
    def size(self, s: Array) -> Array:
        """What has the peak, for each S of a stack."""

    @abstractmethod
    def powers(self, step: Step, level: fmpq) -> list[Form]:
        """Forms that must all have a positive power, for the rule that works under noise."""

    @abstractmethod
    def destabilise(self, finding: Scored, gap: float) -> bool:
        """Offer a perturbation that makes a member without noise unstable at its peak."""

    def worse(self, member: Member, than: Scored | None) -> Scored | None:
        sample = self.sampler(member)
        if not self.is_measured or len(sample.factors) > 1:
            return None if than else Scored(self.hope, member)
        value, frequency = peak(sample, self.size)
        return Scored(1 / value, member, (frequency, response(sample, np.array([frequency]))[0])).if_worse(than)

    def refute(self, finding: Scored, gap: float) -> bool:
        if finding.detail is not None:
            self.prover.frequencies[f"{self.name}_{self.quantity.bad_side}"] = finding.detail[0]
            return self.destabilise(finding, gap)
        return self._refute_by_power(finding, gap)

    def _refute_by_power(self, finding: Scored, gap: float) -> bool:
        """Under noise there is no frequency response. The witness is a second moment that a disturbance keeps up."""
        level = self.level(finding.score * (1 + 2 * gap), 3 - int(log10(gap)))
        step = self.prover.step(finding.member, Change(disturbance=self.disturbance, port=self.port))
        system, width = System(set()), step.loop.width
        x = system.unknown("X", width)
        system.demand(x, "")
        system.demand(Form(step.loop.size, [Term(t.right.T, "X", t.left.T) for t in (step.next - step.now).terms]), "")
        for form in self.powers(step, level):
            rows = [(picking([i], t.left.height), t) for t in form.terms for i in range(t.left.height)]
            system.demand(Form(1, [Term((row @ t.left).T, "X", (row @ t.right).T) for row, t in rows]), "")
        # Near the boundary, these inequalities have about the inverse values of those that prove the other bound.
        goal = self.goals(self.level(finding.score * (1 - 1e-2)))[0][0]
        frames = coordinates(self.loop, finding.member.model).frames(step)
        near = Solver(self._demanded(goal, finding.member), 0, frames, (step.loop.chain, 1)).solve([]).solution
        guide = None
        if near:
            *scales, p, test, one = near.guide
            guide = [inverse_of(test), inverse_of(p), *(1 / scale for scale in scales or [one]), one]
        solver = Solver(system, 0, {size: frame.dual for size, frame in frames.items()})
        solution = solver.solve([], guide=guide).solution or solver.solve([]).solution
        at = self.prover.at(finding.member)
        rule = f"{self.quantity.name}_power"
        return solution is not None and offer(
            self.prover.proof, rule, bound=level, at=at, X=solution.leaf["X"], **self.place
        )

    def _demanded(self, goal: Goal, member: Member) -> System:
        step = self.prover.step(member, goal.change)
        goal.demands(step)
        return step.system


class Sensitivity(Peak):
    """The peak of S."""

    quantity = sensitivity.SENSITIVITY
    disturbance = "before"
    hope = 1.0

    def size(self, s: Array) -> Array:
        return np.abs(s[:, 0, 0]) if s.shape[1] == 1 else np.linalg.norm(s, 2, axis=(1, 2))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [sensitivity.goal(level, self.port)], {}

    def powers(self, step: Step, level: fmpq) -> list[Form]:
        d, u = sensitivity.powers(step)
        return [u - d * level**2]

    def destabilise(self, finding: Scored, gap: float) -> bool:
        left, values, right = np.linalg.svd(finding.detail[1])
        delta = np.outer(right[0].conj(), left[:, 0].conj()) / values[0] * (1 + gap / 2)
        real = _short(delta.real, values[0], gap)
        imaginary = _short(delta.imag, values[0], gap)
        bound = decimal(values[0] / (1 + 0.6 * gap), 2 - int(log10(gap)), fmpq.floor)
        change = sensitivity.fed_back(real, imaginary, self.port)
        return self.prover.refute(
            "sensitivity_lower", finding.member, change, bound=bound, real=real, imaginary=imaginary, **self.place
        )


class Disk(Peak):
    """The disk margin, which is one over the peak of S − I/2."""

    quantity = disk_margin.DISK
    disturbance = "after"
    hope = 2.0

    @property
    def is_tight(self) -> bool:
        """With several inputs, one scaling for all frequencies may fall short of the true margin."""
        return self.width == 1

    def size(self, s: Array) -> Array:
        """For several inputs, the largest spectral radius that some phases of theirs give."""
        m = s.shape[1]
        if m == 1:
            return np.abs(s[:, 0, 0] - 0.5)
        turned = np.exp(1j * _phases(m))[:, None, :, None] * (s - np.eye(m) / 2)
        return np.abs(np.linalg.eigvals(turned)).max(axis=(0, 2))

    def goals(self, level: fmpq) -> tuple[list[Goal], dict[str, Any]]:
        return [disk_margin.goal(level, self.port)], {}

    def powers(self, step: Step, level: fmpq) -> list[Form]:
        pairs = (disk_margin.powers(step, i, Form.constant(1)) for i in range(self.width))
        return [e * level**2 - d for d, e in pairs]

    def destabilise(self, finding: Scored, gap: float) -> bool:
        m = self.width

        def largest(phases: Array) -> complex:
            return max(np.linalg.eigvals(np.exp(1j * phases)[:, None] * (finding.detail[1] - np.eye(m) / 2)), key=abs)

        phases = max(_phases(m), key=lambda phases: abs(largest(phases)))
        if m > 1:
            from scipy.optimize import minimize

            phases = minimize(lambda x: -abs(largest(x)), phases).x
        delta = np.exp(1j * phases) / largest(phases) * (1 + gap / 2)
        rows = _short(np.stack([delta.real, delta.imag], axis=1), 1 / abs(delta[0]), gap)
        bound = decimal(abs(delta[0]) * (1 + gap / 10), 2 - int(log10(gap)), fmpq.ceil)
        change = disk_margin.perturbed(rows.tolist(), self.port)
        return self.prover.refute("disk_upper", finding.member, change, bound=bound, delta=rows, **self.place)


def _phases(inputs: int) -> Array:
    """Some choices of a phase for each input. Only their differences matter."""
    if inputs <= 2:
        return np.outer(np.arange(16 * inputs - 15) * np.pi / 8, np.arange(inputs * 1.0))
    return np.random.default_rng(0).uniform(0, 2 * np.pi, (32, inputs))


def _short(values: Array, peak: float, gap: float) -> fmpq_mat:
    return on_grid(values, 3 + int(log10(peak / gap)))
