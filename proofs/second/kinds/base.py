"""What the rules ask of a kind of uncertainty."""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

from ..errors import Rejected, require
from ..inequalities import Demands, Form, on
from ..matrices import ONE, Matrix, Vector, border, mix, outer
from ..plant import Model, combinations, pairs_of
from ..rational import Rational, choose, constant, identity, nothing, stacked
from ..statement import Plant, Statement
from ..tables import Axes


class MeanError(NamedTuple):
    """Δ = Σ eₐMₐ, with eeᵀ below C."""

    C: Rational
    modes: list[Rational]
    rows: Rational

    def bound(self, demands: Demands, S: Form, copies: int) -> Form:
        demands.add(S, "S")
        return [term for M, N in pairs_of(self.C, self.modes) for term in on(S, M.copies(copies), N.copies(copies))]


class Kind:
    """One problem's `noise`, with the certificate's `data` and `confidence_set`."""

    fields: ClassVar[str]
    optional_fields: ClassVar[str] = ""
    # The further fields of a claim's `at`.
    member_fields: ClassVar[str] = ""
    is_known: ClassVar[bool] = False
    from_logs: ClassVar[bool] = False
    # The plant is the problem's `nominal` and `modes`.
    has_modes: ClassVar[bool] = True

    def __init__(self, problem: Statement, source: dict[str, Any]) -> None:
        self.problem, self.has_set = problem, False
        self.objections: list[str] = []

    def read_logs(self, data: Any, confidence_set: Any) -> None:
        """Test these two sections, and set `objections` and `has_set`."""
        require(data is None and confidence_set is None, "only a learned model has data")

    def assumptions(self) -> dict[str, str]:
        raise NotImplementedError

    def upper(self, plant: Plant) -> tuple[Vector, Matrix, Matrix | None]:
        """μ̂, Σ̄ and C."""
        raise Rejected("this kind of plant has no moments")

    def member(self, at: Any, plant: Plant) -> Matrix:
        """W, the second moment of (1, w), for the member that `at` names."""
        raise Rejected("no single member speaks for this kind of plant")

    def covers_complex(self) -> bool:
        """Whether the models bound the plant's effect on complex signals too."""
        return True

    def models(self, axes: Axes) -> list[Model]:
        """Together they cover every plant that is admitted."""
        k = self.problem.k
        corner = tuple(lower for lower, _ in self.problem.box)
        mean, covariance, C = self.upper(self.problem.evaluate(corner))
        if self.problem.all_random:
            covariance, C = [], covariance
        error = constant(C, k) if C else None
        return [self.model(axes, constant([mean], k), constant(covariance, k), error)]

    def model(self, axes: Axes, mean: Rational, covariance: Rational, C: Rational | None = None) -> Model:
        """The stated plant, under noise with these moments."""
        problem = self.problem
        n = self.problem.n
        width = self.problem.n + self.problem.m
        matrices = axes.matrices(problem.reader, *((M, width) for M in problem.modes))
        columns = [constant([c], n).T for c in problem.additive or []] or [nothing(n, 1)] * problem.k
        nominal, *modes = (stacked([M, c]) for M, c in zip(matrices, [nothing(n, 1), *columns]))
        output = choose(range(len(problem.outputs)), width)
        if problem.output is not None:
            [output] = axes.matrices(problem.output_reader, (problem.output, width))
        return Model(
            sum(combinations(mean, modes).values(), nominal),
            pairs_of(covariance, modes),
            stacked([output, nothing(output.height, 1)]),
            None if C is None else MeanError(C, modes, identity(n)),
        )


def second_moment(mu: Vector, Sigma: Matrix) -> Matrix:
    return border(ONE, mu, mix((1, Sigma), (1, outer(mu, mu))))
