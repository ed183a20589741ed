"""The forms of one step of the loop: V now, and its expectation next (docs/format/inequalities.md)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from .assembly import Assembly, Branch, Change
from .dead_time import lengthened, on_axes
from .errors import require
from .inequalities import NORM, Demands, Form, minus, on, scaled, square
from .plant import Model, held
from .problem import Problem
from .rational import Rational, choose, gathered, identity, nothing, stacked
from .tables import Axes

# The length and the degree of each piece of a sample.
Flow = Sequence[tuple[Fraction, int]]


class Step:
    def __init__(self, problem: Problem, model: Model, axes: Axes, change: Change, flow: Flow = ()) -> None:
        require(problem.unmodelled is None, "a step has no unmodelled dynamics")
        if problem.loop_has_dead_time:
            require(problem.sampled, "a step with a dead time is that of a sampled plant")
            terms = problem.late(axes)
            shapes = problem.late(Axes(problem.box))
            inputs = on_axes(problem.input_dead_times, problem.reader, axes)
            model = lengthened(model, terms, shapes, inputs, problem.dt or Fraction(1))
        self.problem = problem
        n = model.mean.height
        m = problem.m
        controller = problem.controller().running(axes, change.port.name if change.port.place == "inner" else None)
        read = problem.controller().reads(model)
        self.demands = Demands(axes.divisors | change.divisors)
        loop = self.loop = Assembly(problem, n, read, controller, change, self.demands.divisors)
        require(problem.sampled or not flow, "only a sampled plant has a flow")
        require(not (problem.continuous and model.mismatch), "a continuous plant has no mismatch")
        model = model._replace(pairs=[(M, N * change.noise_factor) for M, N in model.pairs])
        self.stated = model = model.on_first(n + m + change.additive)
        self.model = model = (
            held(model, problem.dt, problem.places) if problem.continuous and problem.dt and not flow else model
        )

        # In one copy: x into ξ, and z out of ζ. In all copies: ξ out of the loop's vector, and out of ζ.
        self.into = choose(range(n), loop.order).T
        self.z = choose([*range(n), *range(loop.order, loop.height)], loop.height)
        self.xi = choose(range(loop.size), loop.width)
        self.kept = self.each(choose(range(loop.order), loop.height))
        rest = Rational(loop.order, loop.height, {i: {i: 1} for i in range(n, loop.order)})
        self.mean = self.lifted(model.mean) + self.each(rest)

        P = self.P = self.demands.unknown("P", loop.size)
        if flow:
            on_zeta = self.flowed(on(P, self.kept), flow)
        else:
            on_zeta = self.noise(P, identity(loop.size)) + ([] if problem.analogue else self.moved(P))
        self.now = on(P, self.xi)
        self.next = self.expected(on_zeta, lambda branch: branch.zeta)
        if problem.analogue:
            self.next += self.now + scaled(2, on(P, self.xi, self.mean @ self.mean_zeta()))
        self.rounding = self.expected(scaled(model.rounding, square(self.mean.width, NORM)), lambda branch: branch.zeta)

    def each(self, M: Rational) -> Rational:
        return M.copies(self.loop.copies)

    def lifted(self, M: Rational) -> Rational:
        """A map from z to x, as one from ζ to ξ."""
        return self.each(self.into @ M @ self.z)

    def expected(self, form: Form, signal: Callable[[Branch], Rational]) -> Form:
        return [term for branch in self.loop.branches for term in scaled(branch.weight, on(form, signal(branch)))]

    def mean_zeta(self) -> Rational:
        parts = [(0, 0, branch.zeta * branch.weight) for branch in self.loop.branches if branch.sure]
        return gathered(self.mean.width, self.loop.width, parts)

    def noise(self, form: Form, then: Rational) -> Form:
        return [term for M, N in self.model.pairs for term in on(form, then @ self.lifted(M), then @ self.lifted(N))]

    def moved(self, P: Form) -> Form:
        """At least V of the next state's mean."""
        mismatch, size = self.model.mismatch, self.loop.size
        if mismatch is None:
            return scaled(self.model.weight, on(P, self.mean))
        E = self.each(self.into @ mismatch.rows)
        R = self.demands.unknown("R", size)
        S = self.demands.unknown("S", E.width)
        both = size + E.width
        apart = on(R, choose(range(size), both)) + on(S, choose(range(size, both), both))
        self.demands.add(apart + minus(on(P, stacked([identity(size), E]))), "diag(R, S) - [I, E]'P[I, E]")
        z = self.z if self.loop.change.additive else stacked([self.z], [nothing(1, self.z.width)])
        return on(R, self.mean) + on(mismatch.bound(self.demands, S, self.loop.copies), self.each(z))

    def flowed(self, last: Form, flow: Flow) -> Form:
        require(sum(length for length, _ in flow) == self.problem.dt, "the pieces of a flow add up to dt")
        size = self.kept.width
        drift = self.kept.T @ self.lifted(self.model.mean)
        F = [self.demands.unknown(f"F{i}", size) for i in range(sum(degree for _, degree in flow))] + [last]
        own = choose(range(self.loop.n), self.model.mean.width)
        jumps = {time: identity(size) + self.kept.T @ self.lifted(J - own) for time, J in self.model.jumps}
        now = Fraction(0)
        start = on(F[0], jumps.pop(now)) if now in jumps else F[0]
        for length, d in flow:
            now += length
            G = [*F[:d], on(F[d], jumps.pop(now)) if now in jumps else F[d]]
            for k in range(d + 1):
                fall = scaled(k, G[k - 1] + minus(G[k])) + (scaled(d - k, G[k] + minus(G[k + 1])) if k < d else [])
                growth = scaled(2, on(G[k], identity(size), drift)) + self.noise(G[k], self.kept.T)
                self.demands.add(scaled(1 / length, fall) + minus(growth), "the fall of a flow")
            F = F[d:]
        require(not jumps, "each jump is at the end of a piece")
        return start

    def fall(self, gamma: Fraction | int = 1) -> Form:
        return scaled(gamma, self.now) + minus(self.next + self.rounding)

    def rise(self, gamma: Fraction | int = 1) -> Form:
        return self.next + minus(scaled(gamma, self.now) + self.rounding)

    def demand(self, form: Form, what: str, strict: bool = False) -> None:
        """A rule's main inequality, which is strict where an exponential was rounded."""
        self.demands.add(form, what, strict or self.model.rounding > 0)
