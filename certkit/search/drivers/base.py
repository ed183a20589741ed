"""What the pipeline asks of a driver."""

from abc import ABC, abstractmethod
from typing import Any

from certkit.checker.kernel import Proof
from certkit.checker.loop.statement import Statement
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.domain import Domain
from certkit.search.effort import Effort


class Search(ABC):
    """One way from a statement to its proof.

    `notes` and `advice` collect sentences for the user. They are no evidence.
    """

    def __init__(self, statement: Statement, solver: SolverChoice, effort: Effort | None = None) -> None:
        self.effort = effort or Effort()
        self.statement = statement
        self.solver = solver
        self.domain = Domain(statement)
        self.notes: list[str] = []
        self.advice: list[str] = []

    @abstractmethod
    def examine(self, gain: Any) -> Proof:
        """What can be proved about this gain."""

    @abstractmethod
    def run(self, gain: Any) -> Proof:
        """Examine the gain or synthesise one, and add what can be proved about all controllers.

        A synthesised gain is kept only if it is proved stable: that the search failed refutes nothing.
        """
