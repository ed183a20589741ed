"""What a kind of uncertainty adds to a result: its sentences, its figures, its tables and its plots.

`Wording` speaks for noise with known moments, and is the base of the other kinds. `kinds.py` lists them.
"""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple

from flint import fmpq

from certkit.checker.core.definite import Checklist
from certkit.checker.kernel import Verified
from certkit.report.numbers import exact
from certkit.report.text import counted

# It is given Matplotlib's axes and the explanation, and returns a `plots.canvas.Plot`.
Drawing = Callable[[Any, Any], Any]


class Rank(NamedTuple):
    words: str
    rank: int
    full: int
    # The matrix whose rank it is, where its distance from a singular one is of interest.
    matrix: Any = None


class Wording:
    """Every method returns text that is safe to print on one line."""

    # Quantities that the result has as attributes, and as keys of its JSON object, for this kind alone.
    result_keys: ClassVar[tuple[str, ...]] = ()
    # The sentence for each objection that a data summary may list.
    objections: ClassVar[dict[str, str]] = {}

    def __init__(self, verified: Verified) -> None:
        self.verified = verified
        self.statement = verified.statement
        self.noise = verified.statement.noise

    @property
    def confidence(self) -> fmpq | None:
        """The probability with which the claims hold, if they are not certain."""
        return None

    @property
    def ranges(self) -> list[str]:
        """What "the loop is stable for ..." ranges over, beside parameters. With any, figures are worst cases."""
        return []

    @property
    def size(self) -> list[str]:
        st = self.statement
        return [counted(st.n, "state"), counted(st.m, "input"), *[counted(st.k, "noise mode")] * bool(st.k)]

    def result_values(self) -> dict[str, Any]:
        """Further attributes and JSON keys of the result, which are not pairs of bounds."""
        return {}

    def stability(self) -> str:
        """The verdict's sentence on stability, if the usual one would not be true of this kind."""
        return ""

    def conditions(self) -> list[str]:
        """What the verdict must not be read without. They follow it at once."""
        return []

    def warnings(self) -> list[str]:
        """Reasons to doubt this very verdict, a sentence each. Its first lines show each after "Warning:".

        A warning is rare and specific: what holds for every result is a condition or an assumption. It must follow
        from the certificate alone, so that `verify` and `report` show it too. It is asked for whatever the verdict.
        """
        return []

    def scope(self) -> list[str]:
        """Which plants the question is about."""
        if not self.statement.k:
            return []
        if self.statement.is_continuous:
            return ["White noise of the stated intensity."]
        return ["Noise with the stated mean and covariance, of any distribution."]

    def data(self) -> list[str]:
        """What the logs contribute. The sentences on replaying them are added to these."""
        return []

    def plant(self) -> list[str]:
        """The plant's equation, if it is neither a transfer function nor the problem's matrices."""
        return []

    def checklists(self) -> list[tuple[str, Checklist, list[str]]]:
        """Tests that belong to no claim: their purpose, those of definiteness, and the others in words."""
        return []

    def ranks(self) -> Iterator[Rank]:
        return iter(())

    def no_plots(self) -> str:
        """Why no plot of the loop can be drawn; empty if they can."""
        return ""

    def plots(self) -> dict[str, Drawing]:
        """Plots of this kind's own, by their subjects. Import them here, since Matplotlib is slow to load."""
        return {}

    def drawn_plant(self) -> tuple[Any, str]:
        """The checker's `Model` of a plant to draw, and what it is called. Only a kind without modes needs this."""
        raise ValueError("there is no plant to draw")


class BoundedWording(Wording):
    @property
    def ranges(self) -> list[str]:
        return ["every noise sequence within the bound"]

    def scope(self) -> list[str]:
        sentence = f"Every noise sequence within the bound (a length of {exact(self.noise.bound)}), random or not."
        return [sentence] * bool(self.statement.k)
