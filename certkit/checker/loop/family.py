"""The family of closed loops that the claims are about: every parameter value, gain and noise that is admitted."""

from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import block, combine, identity, matrix
from certkit.checker.core.transcendental import USUAL_PLACES
from certkit.checker.errors import require
from certkit.checker.loop.controller import Controller
from certkit.checker.loop.dead_time import whole_box
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.model import Model, with_moments
from certkit.checker.loop.moments import padded
from certkit.checker.loop.statement import Statement
from certkit.checker.loop.step import Flow, Step
from certkit.checker.loop.wiring import ALL_INPUTS, INNER, INPUTS, OUTPUTS, Change, Port

STATED = Change()


class Loop:
    """`box` has an interval for each parameter and then, if there is a tolerance, for each entry of K, row by row.

    `summary` and `learned` are the data and the confidence set, as the kind of uncertainty reads them. `places` are
    the binary places of a sampled plant's exponential.
    """

    def __init__(
        self, statement: Statement, gain: Any, learned: Any = None, summary: Any = None, places: int = USUAL_PLACES
    ) -> None:
        self.places = places
        self.statement = statement
        self.learned = learned
        self.summary = summary
        require(gain is not None or statement.controller == "synthesised", "the gain is missing")
        self._controller = None if gain is None else Controller(statement, gain)
        # A direct loop is x⁺ = M(w)[I; K]x, and no more.
        self.is_direct = statement.is_direct and not isinstance(gain, dict)
        self.has_derivatives = bool(self._controller and self._controller.derivatives)
        self.has_dead_time = statement.has_dead_time or bool(self._controller and self._controller.has_dead_time)
        # Those of the plant and of the controller, as far as they are stated so.
        self.equations = [x for x in (statement.equations, self._controller and self._controller.equations) if x]
        own = self._controller.equations if self._controller else None
        # Where a margin can be taken. A name stands for its first place.
        self.ports: dict[str, Port] = {}
        self._names = {INPUTS: statement.inputs, OUTPUTS: statement.read, INNER: list(own.lines if own else ())}
        for place, names in self._names.items() if statement.m else ():
            self.ports |= {
                name: Port(place, i * (place != INNER), name) for i, name in enumerate(names) if name not in self.ports
            }
        self.required_signals = statement.margins_at or [*statement.inputs, *(statement.outputs if own else ())]
        for name in [*statement.margins_at, *(name for band in statement.bands for name in band.at)]:
            self.port(name)
        self.tolerance = statement.tolerance if statement.m else fmpq(0)
        self.box: Box = list(statement.box)
        if self.tolerance and gain is not None:
            self.box += [(x - self.tolerance, x + self.tolerance) for x in self.gain.entries()]
        self.corner = [lower for lower, _ in statement.box]

    @property
    def controller(self) -> Controller:
        require(self._controller is not None, "a claim is about the gain, and there is none")
        assert self._controller
        return self._controller

    @property
    def gain(self) -> fmpq_mat:
        require(self.controller.gain is not None, "the controller is not a constant gain")
        return self.controller.gain

    def port(self, name: Any) -> Port:
        require(
            isinstance(name, str) and name in self.ports, f"signal: {name!r:.60} is not one at which the loop breaks"
        )
        require(self._names[self.ports[name].place].count(name) == 1, f"signal: two are named {name!r:.60}")
        # A change of the signal alone would leave its derivatives as they were, which is another loop.
        require(
            not (self.has_derivatives and self.ports[name].place == OUTPUTS),
            f"signal: the controller reads an unfiltered derivative of {name!r:.60}; take the margins at the input",
        )
        return self.ports[name]

    def port_of(self, claim: Any) -> Port:
        """That of the claim's `signal`, or without one all inputs."""
        return self.port(claim["signal"]) if "signal" in claim else ALL_INPUTS

    @cached_property
    def setting(self) -> Setting:
        """The whole box, in which an axis with equal ends is a number."""
        return whole_box(self.box)

    @cached_property
    def models(self) -> list[Model]:
        return self.statement.noise.models(self, self.setting)

    def step(self, model: Model, change: Change = STATED, flow: Flow = ()) -> Step:
        """The step of every member that this model covers."""
        if change.imaginary is not None:
            self.statement.noise.admit_complex_signals(self)
        return Step(self.controller, model, self.setting, change, flow, self.places)

    def member_step(self, at: Any, checklist: Checklist, change: Change = STATED) -> Step:
        """The step of the member that `at` names."""
        st = self.statement
        point = self.point(at, self.tolerance > 0)
        is_signless = self.is_direct and change is STATED
        require(st.has_nominal or not st.noise.from_logs or is_signless, "the sign of the noise was not learned")
        mean, covariance, weight = st.noise.member(at, st.at(point[: len(st.box)], checklist), self.learned, checklist)
        setting = Setting([Parametric.of(x) for x in point], set())
        if st.noise.is_known and not point:
            model = self.models[0]
        else:
            moments = Parametric.of(fmpq_mat(1, st.k, mean)), Parametric.of(covariance)
            model = with_moments(st.noise.bare_model(setting), *moments)._replace(weight=weight)
        return Step(self.controller, model, setting, change, places=self.places)

    def member_plant(self, at: Any, checklist: Checklist) -> tuple[fmpq_mat, list[fmpq_mat]]:
        """W and the modes on (x, u), for E*(P) = Σ W_ab M_aᵀ P M_b of the plant that `at` names.

        For a learned model it is an operator below the true one on all P ⪰ 0. For a continuous plant it is diag(P, 0)
        plus the generator.
        """
        st = self.statement
        require(not (st.has_dead_time or st.unmodelled), "this rule does not cover a dead time or unmodelled dynamics")
        plant = st.at(self.point(at, False), checklist)
        mean, covariance, weight = st.noise.member(at, plant, self.learned, checklist)
        modes = [combine(mean, plant.modes, plant.nominal), *plant.modes]
        corner = fmpq_mat([[weight]])
        if st.is_continuous:
            modes = [block([[identity(st.n), fmpq_mat(st.n, st.m)]]), *modes]
            corner = fmpq_mat([[1, 1], [1, 0]])
        return padded(corner, covariance), modes

    def point(self, at: Any, moved: bool) -> list[fmpq]:
        st = self.statement
        fields(at, "parameters " * bool(st.box) + "gain " * moved + st.noise.member_fields, "at")
        point = matrix([at.get("parameters", [])], 1, len(st.box), "at.parameters").entries()
        point += matrix(at["gain"], self.gain.nrows(), self.gain.ncols(), "at.gain").entries() if moved else []
        require(
            all(lower <= x <= upper for x, (lower, upper) in zip(point, self.box)), "at: the point is outside the box"
        )
        return point
