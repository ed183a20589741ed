"""The one interface of all kinds of uncertainty. A kind is a subclass, and a line in `kinds.py`."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import Checklist
from certkit.checker.core.inequalities import Form, System
from certkit.checker.core.parametric import Parametric, blocks, eye, repeated, zeros
from certkit.checker.errors import Rejected
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.family import Loop
from certkit.checker.loop.model import Model, weighted_pairs, with_moments
from certkit.checker.loop.moments import MomentBound
from certkit.checker.loop.statement import Plant, Statement


class Moments(NamedTuple):
    """The noise of one member. `weight` is that of `Model`."""

    mean: list[fmpq]
    covariance: fmpq_mat
    weight: fmpq = fmpq(1)


class MeanError(NamedTuple):
    """Δ = Σ eₐ modes[a], where eeᵀ, or its expectation, is below the bound."""

    modes: list[Parametric]
    size: fmpq_mat
    rows: Parametric

    def bound(self, system: System, s: Form, copies: int) -> Form:
        system.demand(s, "S")
        total = Form(copies * self.modes[0].width)
        for left, right in weighted_pairs(Parametric.of(self.size), self.modes):
            total += s.between(repeated(left, copies), repeated(right, copies))
        return total


class Uncertainty(ABC):
    """What a problem's `noise` says of its plant."""

    kind: ClassVar[str]
    fields: ClassVar[str]
    optional_fields: ClassVar[str] = ""
    member_fields: ClassVar[str] = ""
    # The moments are stated, so that the parameters and the gain pick out one loop.
    is_known: ClassVar[bool] = False
    # The noise is any sequence within a bound, so that a member also names its moments.
    is_arbitrary: ClassVar[bool] = False
    # The certificate has a `data` section. The true plant is then one of the family, and no other one refutes anything.
    from_logs: ClassVar[bool] = False
    # The plant is the problem's `nominal` and `modes`.
    has_modes: ClassVar[bool] = True

    def __init__(self, statement: Statement, source: dict[str, Any]) -> None:
        self.statement, self.source = statement, source

    @property
    def stated_moments(self) -> tuple[Any, Any]:
        """The mean and the covariance as the problem writes them; zero if it does not."""
        k = self.statement.k
        return ["0"] * k, [["0"] * k] * k

    def summary(self, data: Any) -> Any:
        """The `data` section, read. It has `source`, `samples` and `objections`."""
        raise Rejected("data: only a learned model has it")

    def confidence_set(self, summary: Any, witness: Any) -> Any:
        """The `confidence_set` section, proved. It has `source`."""
        raise Rejected("a confidence set needs data")

    @abstractmethod
    def assumptions(self, has_set: bool) -> dict[str, str]:
        """The sentences that claims about this kind rest on, by their keys."""

    def upper_moments(self, plant: Plant, learned: Any) -> MomentBound:
        """What holds for every admitted noise."""
        raise Rejected(f"a {self.kind} plant has no moments")

    def member(self, at: Any, plant: Plant, learned: Any, checklist: Checklist) -> Moments:
        """The noise that `at` names."""
        raise Rejected(f"no single member speaks for a {self.kind} plant")

    def admit_complex_signals(self, loop: Loop) -> None:
        """Raise `Rejected` unless the models also bound the plant's effect on complex signals."""
        return

    def models(self, loop: Loop, setting: Setting) -> list[Model]:
        """Between them they cover every admitted plant. A claim about all plants has a witness for each."""
        st = self.statement
        model = self.bare_model(setting)
        mean, covariance, error = self.upper_moments(st.at(loop.corner), loop.learned)
        if not st.has_nominal:  # The sign of w matters beside the loop's other states, and only its size is known.
            covariance, error = covariance * 0, covariance
        model = with_moments(model, Parametric.of(fmpq_mat(1, st.k, mean)), Parametric.of(covariance))
        return [
            model if error is None or not st.k else model._replace(mismatch=MeanError(model.modes, error, eye(st.n)))
        ]

    def bare_model(self, setting: Setting) -> Model:
        """The plant on z = (x, u, 1), with no noise yet."""
        st = self.statement
        nominal, modes, _, _, output = self.statement.over(setting)
        terms = (fmpq_mat(st.k, st.n) if st.additive is None else st.additive).tolist()
        modes = [blocks([[mode, Parametric.of(fmpq_mat(st.n, 1, c))]]) for mode, c in zip(modes, terms)]
        nominal, output = (blocks([[part, zeros(part.height, 1)]]) for part in (nominal, output))
        return Model(nominal, modes, zeros(st.k, st.k), output)
