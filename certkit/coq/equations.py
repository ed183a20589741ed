"""The lines of a plant or a controller in equations, as the library's `line`s."""

from collections.abc import Collection

from certkit.checker.core.expressions import Ratio
from certkit.checker.core.rationals import number
from certkit.checker.equations.meaning import PI, Equations
from certkit.checker.equations.ratios import Ratios
from certkit.checker.equations.syntax import Tree
from certkit.coq.scope import NotCovered, decline
from certkit.coq.text import ATOM, SUM, Terms, argument, listed, numeral, polynomial, stacked, string


class EquationTerms(Terms):
    """The user's lines come first, and then a block for each `last` and `tf`, so the states are in the checker's order.

    They are about deviations: constant terms are left out, and no limit is reached. `opened` names the signals at
    which a margin is taken, and `discretising` is the method with dt, as the library takes them.
    """

    def __init__(self, equations: Equations, discretising: str = "", opened: Collection[str] = ()) -> None:
        self._equations, self._discretising = equations, discretising
        self._side = "plant" if equations.side.is_plant else "controller"
        self._blocks: list[str] = []
        self._transfers = 0
        # The library's name for each of the checker's states.
        self.states = {name: name for name, line in equations.lines.items() if line.is_slope}
        own = []
        for name, line in equations.lines.items():
            right = argument(self._linear(line.right))
            if line.is_slope and name in opened:
                state = string(f"{name} itself")
                own += [f"Slope {state} {right}", f"Is {string(name)} {state}"]
            else:
                own.append(f"{'Slope' if line.is_slope else 'Is'} {string(name)} {right}")
        if list(self.states) != equations.state_names:
            raise NotCovered("the exporter does not find the certificate's states in these equations")
        self.text = "\n  ++ ".join([stacked(own, 2), *self._blocks])

    def _is_constant(self, tree: Tree) -> bool:
        return not any(part.kind == "call" or self._is_signal(part) for part in tree.walk())

    def _is_signal(self, tree: Tree) -> bool:
        side = self._equations.side
        return tree.kind == "name" and tree.word in (*self._equations.lines, *side.reads, *side.outside)

    def _linear(self, tree: Tree) -> str:
        return "0" if self._is_constant(tree) else self.written(tree)

    def _bare(self, tree: Tree) -> tuple[str, int]:
        if self._is_signal(tree):
            return string(tree.word), ATOM
        if tree.kind == "name" and tree.word not in self._equations.reader.names:
            dt = self._equations.side.dt
            return argument(PI if tree.word == "pi" else numeral(dt)), ATOM
        if tree.kind == "call":
            return self._call(tree.word, *tree.parts)
        varying = [part for part in tree.parts if not self._is_constant(part)]
        is_linear = tree.kind in ("sum", "-") or len(varying) <= (tree.kind == "product")
        decline(not is_linear, "a factor in which signals cancel")
        if tree.kind == "sum" and varying:
            return super()._bare(tree._replace(parts=tuple(varying)))
        return super()._bare(tree)

    def _call(self, function: str, first: Tree, *others: Tree) -> tuple[str, int]:
        if function == "last":
            return self._last(first.word, int(number(others[0].word)) if others else 1), ATOM
        if function == "tf":
            return self._transfer(first, others[0]), ATOM
        if function == "when_limited":
            self._linear(others[0])  # The states that only this branch reads are part of the loop too.
            first = others[1]
        decline(function not in ("limit", "when_limited"), function)
        return ("0", SUM) if self._is_constant(first) else self._bare(first)

    def _last(self, signal: str, samples: int) -> str:
        """The checker drops a state that is multiplied by zero wherever it is read."""
        source = string(signal)
        for back in range(1, samples + 1):
            state = f"last({signal}, {back})" if back > 1 else f"last({signal})"
            if state not in self._equations.states:
                return "0"
            if state not in self.states:
                self.states[state] = f"{self._side} {state}"
                self._blocks.append(f"[Next {string(self.states[state])} {source}]")
            source = string(self.states[state])
        return source

    def _transfer(self, ratio: Tree, signal: Tree) -> str:
        """The ratio is multiplied out here. Coq discretises and realises it."""
        equations = self._equations
        self._transfers += 1
        key = f"tf#{self._transfers}"
        name = f"{self._side} {key}"
        driving = argument(self._linear(signal))
        variable = next((tree.word for tree in ratio.walk() if tree.kind == "name" and tree.word in ("s", "z")), "")
        ratios = Ratios(equations.parser, equations.reader, variable or "s", equations._constant)
        num, den = map(ratios.coefficients, ratios.read(ratio))
        if len(den) > 1 and f"{key}[1]" not in equations.states:
            return "0"
        self.states |= {f"{key}[{i}]": f"{name}[{i}]" for i in range(1, len(den))}
        if equations.side.is_continuous:
            block = "transfer Slope"
        else:
            block = f"discretised_transfer {self._discretising}" if variable == "s" else "transfer Next"
        self._blocks.append(f"{block} {string(name)} {driving} {self._coefficients(num)} {self._coefficients(den)}")
        return string(name)

    def _coefficients(self, coefficients: list[Ratio]) -> str:
        return listed(polynomial(c.numerator.terms(), self._equations.reader.names) for c in coefficients)
