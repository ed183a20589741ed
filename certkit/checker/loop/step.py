"""How the expectation of V = ξᵀPξ changes in one step of the assembled loop (proofs/inequalities.md).

In an analogue loop `next` is V + dV/dt, so that every rule reads the same in both kinds of time.
"""

from collections.abc import Sequence
from itertools import accumulate

from flint import fmpq

from certkit.checker.core.inequalities import NORM, Form, System
from certkit.checker.core.parametric import Parametric, blocks, eye, picking, zeros
from certkit.checker.core.transcendental import USUAL_PLACES
from certkit.checker.errors import require
from certkit.checker.loop.assembly import Assembly
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model, sampled
from certkit.checker.loop.replays import Replays
from certkit.checker.loop.wiring import INNER, Change

# The pieces of one sample, each with its length and the degree in time of the forms on it.
Flow = Sequence[tuple[fmpq, int]]


class Step:
    """`now` and `next` are forms of ξ and the disturbance. E V(ξ⁺) is at most `next` + `rounding`.

    For a model of one member, without a flow, it is also at least `next` − `rounding`.
    """

    def __init__(
        self,
        controller: Controller,
        model: Model,
        setting: Setting,
        change: Change,
        flow: Flow = (),
        places: int = USUAL_PLACES,
    ) -> None:
        require(not controller.statement.unmodelled, "this rule does not cover unmodelled dynamics")
        if controller.statement.has_dead_time or controller.has_dead_time:
            model = Replays(controller.statement, setting).model(model)
        st = self.statement = controller.statement.with_states(model.mean.height)
        self.system = system = System(setting.divisors | change.divisors)
        running = controller.running(
            Setting(setting.values, system.divisors), change.port.name * (change.port.place == INNER)
        )
        model = model._replace(covariance=model.covariance * change.noise_factor)
        self.loop = loop = Assembly(st, controller.reading(model), running, change, system.divisors)
        # The mismatch keeps its column for the additive terms, which is fed with zero if they are left out.
        self._full_width = model.mean.width
        model = model if change.additive else model.without_additive_terms()
        # The plant rests wherever this takes z to zero.
        own = picking(range(st.n), model.mean.width)
        self.stated_mean = blocks([[model.mean], *([jump - own] for _, jump in model.jumps)])
        require(st.is_sampled or not flow, "only a sampled plant has a flow")
        require(not (st.is_continuous and model.mismatch), "a continuous plant cannot have an unknown part")
        self.model = model = sampled(model, st.dt, places) if st.is_sampled and st.dt and not flow else model
        self.p = p = system.unknown("P", loop.size)
        self.now = p.through(loop.state)
        self._into_plant = picking(range(st.n), loop.order).T
        carried = (eye(loop.order) - self._into_plant @ self._into_plant.T) @ loop.xi_of_zeta
        self.mean = self._on_zeta(model.mean) + loop.each(carried)
        if flow:
            form = self._flowed(p.through(loop.each(loop.xi_of_zeta)), flow)
        elif st.is_analogue:
            form = self._noise(p, eye(loop.size))
        else:
            form = self._past_the_mean(p) + self._noise(p, eye(loop.size))
        self.next = loop.expected(form, lambda branch: branch.zeta)
        if st.is_analogue:
            self.next += self.now + p.between(loop.state, self.mean @ self.mean_zeta) * 2
        self.rounding = loop.expected(Form.of(NORM, self.mean.width), lambda branch: branch.zeta) * model.rounding

    @property
    def mean_zeta(self) -> Parametric:
        """The expectation of ζ."""
        parts = (branch.zeta * branch.weight for branch in self.loop.branches if not branch.draws)
        return sum(parts, zeros(self.mean.width, self.loop.width))

    def fall(self, gamma: fmpq | int = 1) -> Form:
        """At most γV − E V(ξ⁺)."""
        return self.now * gamma - self.next - self.rounding

    def rise(self) -> Form:
        """At most E V(ξ⁺) − V, for one member."""
        return self.next - self.rounding - self.now

    def demand(self, form: Form, words: str, strict: bool = False) -> None:
        """With an enclosed exponential every test is strict, so that the width of the enclosure decides nothing."""
        self.system.demand(form, words, strict or self.model.rounding > 0)

    def demand_stability(self, extra: Form | None = None, words: str = "") -> None:
        self.system.demand(self.p, "P", strict=True)
        self.demand(self.fall() + (extra or Form(self.loop.width)), f"P − E*_K(P){words}", strict=True)

    def jumps(self) -> dict[fmpq, Parametric]:
        """Under a flow, what becomes of ζ at each time within the sample at which the plant jumps."""
        into = self.loop.each(self.loop.xi_of_zeta).T
        own = picking(range(self.statement.n), self.model.mean.width)
        return {time: eye(into.height) + into @ self._on_zeta(jump - own) for time, jump in self.model.jumps}

    def _on_zeta(self, part: Parametric) -> Parametric:
        """A map from z to the plant's state, as one from ζ to ξ."""
        return self.loop.each(self._into_plant @ part @ self.loop.z_of_zeta)

    def _noise(self, form: Form, into: Parametric) -> Form:
        pairs = [(into @ self._on_zeta(left), into @ self._on_zeta(right)) for left, right in self.model.noise_pairs()]
        return Form(self.mean.width, [term for pair in pairs for term in form.between(*pair).terms])

    def _past_the_mean(self, p: Form) -> Form:
        """With a mismatch d, the two further unknowns give (a + d)ᵀP(a + d) ≤ aᵀRa + dᵀSd for all a and d."""
        loop, system, mismatch = self.loop, self.system, self.model.mismatch
        if mismatch is None:
            return p.through(self.mean) * self.model.weight
        rows = loop.each(self._into_plant @ mismatch.rows)
        r = system.unknown("R", loop.size)
        s = system.unknown("S", rows.width)
        both = loop.size + rows.width
        apart = r.through(picking(range(loop.size), both)) + s.through(picking(range(loop.size, both), both))
        system.demand(apart - p.through(blocks([[eye(loop.size), rows]])), "diag(R, S) − [I, E]ᵀP[I, E]")
        z = picking(range(loop.z_of_zeta.height), self._full_width).T @ loop.z_of_zeta
        return r.through(self.mean) + mismatch.bound(system, s, loop.copies).through(loop.each(z))

    def _flowed(self, end: Form, flow: Flow) -> Form:
        """F(0), for forms F(τ) on ζ whose expectation cannot rise while the input is held (proofs/sampling.md)."""
        require(sum(length for length, _ in flow) == self.statement.dt, "flow: the pieces do not add up to dt")
        size = end.size
        into = self.loop.each(self.loop.xi_of_zeta).T
        forms = [self.system.unknown(f"F{i}", size) for i in range(sum(degree for _, degree in flow))] + [end]
        drift, first = into @ self._on_zeta(self.model.mean), 0
        ends = list(accumulate(length for length, _ in flow))
        jumps = self.jumps()
        require(jumps.keys() <= {fmpq(0), *ends}, "flow: a dead time ends within a piece")

        def before(form: Form, time: fmpq) -> Form:
            return form.through(jumps[time]) if time in jumps else form

        for (length, degree), time in zip(flow, ends):
            piece = [*forms[first : first + degree], before(forms[first + degree], time)]
            for k, here in enumerate(piece):
                slope = Form(size)
                if k > 0:
                    slope += (here - piece[k - 1]) * k
                if k < degree:
                    slope += (piece[k + 1] - here) * (degree - k)
                growth = here.between(eye(size), drift) * 2 + self._noise(here, into)
                self.system.demand(slope * (-1 / length) - growth, "−dF/dτ − L(F) within a sample")
            first += degree
        return before(forms[0], fmpq(0))
