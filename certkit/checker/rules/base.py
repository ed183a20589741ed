"""What a quantity and a rule are. The kernel, the result, the report and the gate all read these descriptions."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.loop.family import Loop
from certkit.checker.loop.statement import Statement

# A margin is taken at EACH signal alone, and the loop's is the worst; or also at all inputs TOGETHER.
EACH = "each"
TOGETHER = "together"


class Quantity(NamedTuple):
    """A number that belongs to the family's worst member."""

    name: str
    label: str
    meaning: str
    more_is_better: bool
    unit: str = ""
    # The key under `require` that sets a limit on it.
    requirement: str = ""
    # The object of the result that holds it, if it is not at the top.
    group: str = ""
    # It exists only for a stable loop, and an unstable one misses its requirement.
    needs_stability: bool = True
    # Why a problem does not have it; empty if it does.
    obstacle: Callable[[Statement], str] = lambda statement: ""
    # A search for a lower bound stops here.
    cap: fmpq | None = None
    is_whole: bool = False
    at_signals: str = ""

    @property
    def good_side(self) -> str:
        """The side whose bound holds for every member, and can meet a requirement."""
        return "lower" if self.more_is_better else "upper"

    @property
    def bad_side(self) -> str:
        return "upper" if self.more_is_better else "lower"


class Rule(NamedTuple):
    """`test` returns the bound that a claim proves, or raises `Rejected`. Its name is the rule's, and its proof's."""

    test: Callable[[Loop, Any, Checklist], fmpq]
    quantity: Quantity
    side: str
    # The sentence that it proves, in which {bound} stands for the bound.
    proves: str
    # Its tests that are not of definiteness, and so are not in its checklist.
    other_tests: tuple[str, ...] = ()
    # Where its bound is kept, if not under the quantity's name and the side.
    kept_as: str = ""

    @property
    def name(self) -> str:
        return self.test.__name__

    def key(self, claim: Any) -> str:
        """The name of the bound that an admitted claim gives. A quantity of one signal has that signal's name in it."""
        place = "".join(f".{claim[name]}" for name in ("band", "signal") if name in claim)
        return self.kept_as or f"{self.quantity.name}{place}_{self.side}"


def needs_model(statement: Statement) -> str:
    return "unmodelled dynamics may be as slow as one likes, so no bound on it holds" * bool(statement.unmodelled)


def needs_input(statement: Statement) -> str:
    return "" if statement.m else "the plant has no input"
