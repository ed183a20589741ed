"""The ratio of a `tf`: as it was typed, as coefficients, and with what Coq needs to prove that the two agree."""

from collections import Counter
from itertools import combinations

from flint import fmpq_mpoly

from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.ratios import Ratios
from certkit.checker.equations.syntax import Tree
from certkit.coq.scope import decline
from certkit.coq.text import listed, polynomial


class MultipliedOut:
    """`num` and `den` are lists of terms. `shared` has each factor that two denominators of a sum have in common."""

    def __init__(self, equations: Equations, ratio: Tree) -> None:
        self._equations = equations
        self.variable = next((tree.word for tree in ratio.walk() if tree[:2] in (("name", "s"), ("name", "z"))), "")
        self._ratios = Ratios(equations.parser, equations.reader, self.variable or "s", equations.constant)
        fraction = self._ratios.read(ratio)
        self.num, self.den = map(self._written, fraction)
        self.order = int(fraction.denominator.degrees()[0])
        self.shared = Counter[str]()
        for tree in ratio.walk():
            if tree.kind == "sum":
                self._share(tree)

    def _share(self, total: Tree) -> None:
        denominators = [self._ratios.read(part).denominator for part in total.parts]
        for first, second in combinations(denominators, 2):
            self.shared |= {self._written(factor): int(power) for factor, power in first.gcd(second).factor()[1]}
        for count in range(2, len(denominators) + 1):
            if not all(denominator.is_constant() for denominator in denominators[:count]):
                so_far = self._ratios.read(total._replace(parts=total.parts[:count]))
                decline(so_far.numerator == 0, "a ratio in which a sum of fractions comes to zero")

    def _written(self, whole: fmpq_mpoly) -> str:
        return listed(
            polynomial(c.numerator.terms(), self._equations.reader.names) for c in self._ratios.coefficients(whole)
        )
