"""The lines of a plant or a controller in equations, as they were typed. Equations.v defines their words."""

from collections.abc import Collection

from certkit.checker.core.rationals import number
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.syntax import Tree
from certkit.coq.ratios import MultipliedOut
from certkit.coq.scope import NotCovered, decline
from certkit.coq.text import ATOM, Terms, argument, comment, stacked, string


class EquationTerms(Terms):
    """The user's lines come first, and then a block for each `last` and `tf`, so the states are in the checker's order.

    `discretising` is the method with its step, as the library takes them. `opened` names the signals at which a margin
    is taken, and `taken` the states of the other side. `ratios` has each ratio by its name, which `definitions` define.
    """

    def __init__(
        self, equations: Equations, discretising: str = "", opened: Collection[str] = (), taken: Collection[str] = ()
    ) -> None:
        self._equations = equations
        self._discretising = discretising
        self._taken = taken
        self._side = "plant" if equations.side.is_plant else "controller"
        self._blocks: list[str] = []
        self._idle: list[str] = []
        self._transfers = 0
        self.ratios: dict[str, MultipliedOut] = {}
        self.definitions: list[str] = []
        # The library's name for each of the checker's states.
        self.states = {name: name for name, line in equations.lines.items() if line.is_slope}
        own = []
        for name, line in equations.lines.items():
            right = argument(self.written(line.right))
            if line.is_slope and name in opened:
                state = string(f"{name} itself")
                own += [f"Slope {state} {right}", f"Is {string(name)} {state}"]
            else:
                own.append(f"{'Slope' if line.is_slope else 'Is'} {string(name)} {right}")
        if list(self.states) != equations.state_names:
            raise NotCovered("the exporter does not find the certificate's states in these equations")
        self.text = "\n  ++ ".join([f"deviations\n    {stacked(own, 4)}", *self._blocks])
        if self._idle:
            idle = ", ".join(dict.fromkeys(self._idle))
            self.text = (
                f"{comment(f'These have no effect and no state, and may have any value: {idle}.')}\n  {self.text}"
            )

    def _is_constant(self, tree: Tree) -> bool:
        return not any(part.kind == "call" or self._is_signal(part) for part in tree.walk())

    def _is_signal(self, tree: Tree) -> bool:
        side = self._equations.side
        return tree.kind == "name" and tree.word in (*self._equations.lines, *side.reads, *side.outside)

    def _bare(self, tree: Tree) -> tuple[str, int]:
        if self._is_signal(tree):
            return string(tree.word), ATOM
        if tree.kind == "name" and tree.word not in self._equations.reader.names:
            return tree.word, ATOM  # s, z, dt or pi
        if tree.kind == "call":
            return self._call(tree.word, *tree.parts), ATOM
        varying = [part for part in tree.parts if not self._is_constant(part)]
        is_linear = tree.kind in ("sum", "-") or len(varying) <= (tree.kind == "product")
        decline(not is_linear, "a factor in which signals cancel")
        return super()._bare(tree)

    def _call(self, function: str, first: Tree, *others: Tree) -> str:
        if function == "last":
            return self._last(first.word, int(number(others[0].word)) if others else 1)
        if function == "tf":
            return self._transfer(first, others[0])
        decline(function not in ("limit", "when_limited"), function)
        return " ".join([function, *(argument(self.written(part)) for part in (first, *others))])

    def _last(self, signal: str, samples: int) -> str:
        """The checker drops a state that is multiplied by zero wherever it is read."""
        source = signal
        for back in range(1, samples + 1):
            state = f"last({signal}, {back})" if back > 1 else f"last({signal})"
            name = f"{self._side} {state}" if state in self._taken else state
            if state not in self._equations.states:
                self._idle += [name] * (back == samples)
            elif state not in self.states:
                self.states[state] = name
                self._blocks.append(f"[Next {string(name)} {string(source)}]")
            source = name
        return string(source)

    def _transfer(self, typed: Tree, signal: Tree) -> str:
        self._transfers += 1
        key, title = f"tf#{self._transfers}", f"{self._side}_ratio_{self._transfers}"
        name = f"{self._side} {key}"
        driving = argument(self.written(signal))
        ratio = MultipliedOut(self._equations, typed)
        if ratio.order and f"{key}[1]" not in self._equations.states:
            self._idle.append(name)
            return string(name)
        self.states |= {f"{key}[{i + 1}]": f"{name}[{i + 1}]" for i in range(ratio.order)}
        self.ratios[title] = ratio
        self.definitions.append(
            f"Definition {title} :=\n  Ratio {argument(self.written(typed))}\n    {ratio.num} {ratio.den}."
        )
        if self._equations.side.is_continuous:
            block = "transfer Slope"
        else:
            block = f"discretised_transfer {self._discretising}" if ratio.variable == "s" else "transfer Next"
        self._blocks.append(f"tf ({block}) {string(name)} {title} {driving}")
        return string(name)
