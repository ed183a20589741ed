"""What the lines of a plant or of a controller mean (proofs/equations.md)."""

from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError
from typing import Any, NamedTuple, NoReturn

from flint import fmpq

from certkit.checker.core.expressions import MAX_DEGREE, NAME, Ratio, Reader
from certkit.checker.core.rationals import number
from certkit.checker.equations.netlist import ONE, Limit, Linear, Netlist, Switch
from certkit.checker.equations.ratios import Ratios
from certkit.checker.equations.syntax import Line, Misstated, Parser, Tree
from certkit.checker.equations.transfer import realised
from certkit.checker.errors import limit

# As a program has it. The certificate lists this among its assumptions.
PI = "3.141592653589793"
MAX_SAMPLES_BACK = 200
MAX_STATES = 1_000
FUNCTIONS = {
    "last": "last(x) or last(x, n)",
    "tf": "tf(ratio, x)",
    "limit": "limit(x, low, high)",
    "when_limited": "when_limited(x, a, b)",
    "dead_time": "dead_time(x, seconds)",
}
RESERVED = ("s", "z", "dt", "pi", *FUNCTIONS)
_CONSTANTS = "every line defines a signal, so write a constant as its number, or name it under [parameters]"


class Side(NamedTuple):
    """Where the lines stand: what they may read and must define, and in which time they run."""

    is_plant: bool
    is_continuous: bool
    reads: Sequence[str]
    defines: Sequence[str]
    outside: Sequence[str] = ()
    dt: fmpq | None = None
    # The share of the next sample in the rule by which a digital controller integrates.
    method: fmpq | None = None
    # The parameters whose one value is zero.
    zeros: Sequence[str] = ()
    # What stands for dt in the rule of integration, if that is prewarped.
    step: fmpq | None = None

    @property
    def words(self) -> str:
        if self.is_plant:
            return "a continuous plant" if self.is_continuous else "a discrete plant"
        return "an analogue controller" if self.is_continuous else "a digital controller"


class Equations(Netlist):
    """The netlist of a text. `lines` holds each line by its name, and the state behind `x' = …` has the key "x'"."""

    def __init__(self, text: Any, where: str, side: Side, reader: Reader) -> None:
        super().__init__(reader)
        self.side = side
        self.parser = Parser(text, where)
        reader.where = where
        self.lines: dict[str, Line] = {}
        self._read_names(self.parser.lines())
        self.states = {f"{line.name}'": {} for line in self.lines.values() if line.is_slope}
        self._made = Counter[str]()
        self._late_calls: dict[str, Tree] = {}
        for name, line in self.lines.items():
            self._line = line
            with self.parser.sizing(line.offset):
                right = self._sum(line.right)
            if line.is_slope:
                self.states[f"{name}'"], right = right, self.unit(f"{name}'")
            self.signals[name] = right
        self.prune(self.lines)
        try:
            self.ordered()
        except CycleError as error:
            circle = [name for name in dict.fromkeys(error.args[1]) if name in self.lines]
            fault = f"the circle through {', '.join(circle):.200} needs a state without a direct term"
            self.parser.refuse(self.lines[circle[0]].offset, f"{fault}; solve it for one name")
        for name in self.dead_times if side.is_plant else ():
            if name in self.behind(self.signals[name]):
                cure = "if that loop is a controller's, state it under [controller]"
                self._refuse(self._late_calls[name], f"this dead time lies in a loop within the plant; {cure}")

    @property
    def state_names(self) -> list[str]:
        return [name.removesuffix("'") for name in self.states]

    @property
    def is_driven(self) -> bool:
        """Whether it reads an outside signal or has a constant term, which its matrices leave out."""
        sums = [*self.signals.values(), *self.states.values()]
        return any(name == ONE or name in self.side.outside for terms in sums for name in terms)

    @property
    def has_pi(self) -> bool:
        return any(tree[:2] == ("name", "pi") for line in self.lines.values() for tree in line.right.walk())

    def _read_names(self, lines: list[Line]) -> None:
        side = self.side
        roles = dict.fromkeys(RESERVED, "reserved in equations")
        given, own = ("an input", "an output") if side.is_plant else ("an output", "an input")
        groups = {
            "a parameter": self.reader.names,
            "an outside signal": side.outside,
            f"{given} of the plant": side.reads,
        }
        for role, names in groups.items():
            for name in names:
                if not NAME.fullmatch(name):  # It could pass for a state, or for the constant term.
                    self.parser.refuse(
                        None, f"{name!r:.60} is {role}; rename it with letters, digits and _, a letter first"
                    )
                if name in roles:
                    self.parser.refuse(None, f"{name!r:.60} is {role}, and also {roles[name]}; rename it")
                roles[name] = role
        for line in lines:
            if line.name in roles:
                self._refuse(
                    line, f"{line.name} is {roles[line.name]}, so no line here may define it; use another name"
                )
            if line.name in self.lines:
                self._refuse(line, f"{line.name} is defined twice; give each step a name of its own")
            if line.is_slope and not side.is_continuous:
                other = 'set time = "continuous"' if side.is_plant else "integrate with tf(1/s, …) and a method"
                self._refuse(line, f"{side.words} has no derivatives; use last({line.name}), or {other}")
            self.lines[line.name] = line
        for name in side.defines:
            if name not in self.lines:
                fault = f"no line defines {name!r:.60}, which is {own} of the plant; add one"
                self.parser.refuse(None, fault, name, [other for other in self.lines if other not in side.defines])

    def _refuse(self, place: Tree | Line, fault: str) -> NoReturn:
        self.parser.refuse(place.offset, fault)

    def constant(self, tree: Tree) -> Ratio:
        """A number, or a name that stands for one."""
        reader, word = self.reader, tree.word
        if tree.kind == "number" or word == "pi":
            return reader.constant(number(PI if word == "pi" else word, reader.where))
        if word in reader.names:
            return reader.constant(0) if word in self.side.zeros else reader.parameter(word)
        if word == "dt" and self.side.dt is not None:
            return reader.constant(self.side.dt)
        if word in RESERVED or self._is_signal(word):
            self._refuse(tree, self._why_no_constant(word))
        side = self.side
        lists = "model.inputs" if self.side.is_plant else "model.outputs"
        fault = f"{word:.60} is not defined; give it a line, or list it in [parameters], [signals] or {lists}"
        known = [*side.reads, *side.outside, *reader.names, *self.lines]
        raise Misstated(reader.where, self.parser.text, tree.offset, fault, word, known)

    def _why_no_constant(self, word: str) -> str:
        if word == "dt":
            return "there is no sample time; give model.dt"
        if word in ("s", "z"):
            return f"{word} stands only in the ratio of tf(ratio, x), and one ratio has either s or z"
        if word in FUNCTIONS:
            return f"{word} is a function; write {FUNCTIONS[word]}"
        return f"{word:.60} is a signal, and a ratio holds none; {_CONSTANTS}"

    def _is_signal(self, name: str) -> bool:
        return name in self.lines or name in self.side.reads or name in self.side.outside

    def _factor(self, tree: Tree, fault: str) -> Ratio:
        value = self._sum(tree)
        if value.keys() - {ONE}:
            self._refuse(tree, f"{fault}; {_CONSTANTS}")
        return value.get(ONE, self.reader.constant(0))

    def _sum(self, tree: Tree) -> Linear:
        reader, one = self.reader, self.reader.constant(1)
        if tree.kind == "name" and self._is_signal(tree.word):
            return self._signal(tree)
        if tree.kind in ("name", "number"):
            return self.combined([(self.constant(tree), {ONE: one})])
        if tree.kind == "call":
            return self._call(tree)
        if tree.kind in ("sum", "-"):
            sign = one if tree.kind == "sum" else reader.constant(-1)
            return self.combined([(sign, self._sum(part)) for part in tree.parts])
        if tree.kind == "product":
            return self._product(tree)
        base = self._factor(
            tree.parts[0], f"{'dividing by' if tree.kind == '/' else 'a power of'} a signal is not linear"
        )
        if tree.kind == "/":
            if base.numerator == 0:
                self._refuse(tree, "this divides by zero; correct it, or the parameter that is zero")
            return {ONE: reader.inverse(base)}
        limit(int(tree.word), MAX_DEGREE, f"{reader.where}: a power")
        return self.combined([(reader.power(base, int(tree.word)), {ONE: one})])

    def _product(self, tree: Tree) -> Linear:
        total = self.unit(ONE)
        for part in tree.parts:
            factor, other = sorted((total, self._sum(part)), key=lambda value: bool(value.keys() - {ONE}))
            if factor.keys() - {ONE}:
                self._refuse(part, f"a product of two signals is not linear; {_CONSTANTS}")
            total = self.combined((c, other) for c in factor.values())
        return total

    def _signal(self, tree: Tree) -> Linear:
        """A digital controller's lines run downward."""
        name, side = tree.word, self.side
        if name in self.lines and name not in self.signals and not (side.is_plant or side.is_continuous):
            cure = f"write last({name}) for its value at the sample before"
            self._refuse(tree, f"{name} is read before it is defined; {cure}, or define it further up")
        return self.unit(name)

    def _call(self, tree: Tree) -> Linear:
        if tree.word not in FUNCTIONS:
            known = ", ".join(FUNCTIONS)
            self._refuse(tree, f"{tree.word:.60}(…) is not linear, or a * is missing; the functions are {known}")
        if len(tree.parts) not in {"last": (1, 2), "tf": (2,), "dead_time": (2,)}.get(tree.word, (3,)):
            self._refuse(tree, f"the number of arguments is wrong; write {FUNCTIONS[tree.word]}")
        if tree.word == "dead_time":
            return self._dead_time(tree, *tree.parts)
        forms: dict[str, Any] = {"last": self._last, "tf": self._tf, "limit": self._limit, "when_limited": self._switch}
        return forms[tree.word](tree, *tree.parts)

    def _last(self, call: Tree, signal: Tree, count: Tree | None = None) -> Linear:
        if self.side.is_continuous:
            self._refuse(call, f"{self.side.words} has no samples, so it has no last; write x' = … for a state")
        if signal.kind == "name" and not self._is_signal(signal.word):
            self.constant(signal)
        if signal.kind != "name" or not self._is_signal(signal.word):
            self._refuse(signal, "last takes the name of a signal; give this a line of its own")
        back = fmpq(1) if count is None else number(count.word) if count.kind == "number" else fmpq(0)
        if back.q != 1 or not 1 <= back <= MAX_SAMPLES_BACK:
            self._refuse(count or call, f"the samples of last are a whole number from 1 to {MAX_SAMPLES_BACK}")
        source = signal.word
        for samples in range(1, int(back) + 1):
            state = f"last({signal.word}, {samples})" if samples > 1 else f"last({signal.word})"
            self._add_state(state, self.unit(source))
            source = state
        return self.unit(source)

    def _tf(self, call: Tree, ratio: Tree, signal: Tree) -> Linear:
        side = self.side
        named = (tree for tree in ratio.walk() if tree.kind == "name" and tree.word in ("s", "z"))
        variable = next(named, None)
        ratios = Ratios(self.parser, self.reader, variable.word if variable else "s", self.constant)
        fraction = ratios.read(ratio)
        order = int(fraction.denominator.degrees()[0])
        if fraction.numerator.degrees()[0] > order:
            self._refuse(ratio, "this ratio is improper; give the filter that the real derivative has, as a pole")
        if variable and variable.word == "z" and side.is_continuous:
            self._refuse(variable, f"{side.words} has no samples, so its ratios are in s")
        if variable and variable.word == "s" and not side.is_continuous:
            if side.method is None or side.dt is None:
                cure = 'set time = "continuous"' if side.is_plant else "give controller.method and model.dt"
                self._refuse(variable, f"{side.words} needs this ratio in z; write it so, or {cure}")
            fraction = ratios.discretised(fraction, side.step or side.dt, side.method)
            if fraction.denominator.degrees()[0] < order:
                self._refuse(ratio, "the method sends a pole of this ratio to infinity; change the method or dt")
        num, den = map(ratios.coefficients, fraction)
        motion, (output,) = realised(
            ratios.coefficients(fraction.numerator), ratios.coefficients(fraction.denominator), self.reader
        )
        name = self._new("tf")
        states = [f"{name}[{i + 1}]" for i in range(order)]
        self.signals[f"{name} input"] = self._sum(signal)
        columns = [self.unit(source) for source in (*states, f"{name} input")]
        for state, row in zip(states, motion):
            self._add_state(state, self.combined(zip(row, columns)))
        return self.combined(zip(output, columns))

    def _dead_time(self, call: Tree, signal: Tree, seconds: Tree) -> Linear:
        if not self.side.is_continuous:
            self._refuse(call, f"{self.side.words} is late by whole samples only; write last(x, n)")
        name = self._new("dead_time")
        self.signals[name] = self._sum(signal)
        self.dead_times[name] = self._factor(seconds, "a dead time is a constant, and this is a signal")
        self._late_calls[name] = call
        return self.unit(name)

    def _limit(self, call: Tree, signal: Tree, *ends: Tree) -> Linear:
        if self.side.is_plant and not (signal.kind == "name" and signal.word in self.side.reads):
            self._refuse(signal, "in the plant a limit stands directly on an input, as in limit(volts, -24, 24)")
        value = self._sum(signal)
        low, high = (self._factor(end, "the ends of a limit are constants, and this is a signal") for end in ends)
        name = f"limit({self._line.name})" if call is self._line.right else self._new("limit")
        self.signals[name], self.limits[name] = value, Limit(low, high, self._line.name, call.offset)
        return self.unit(name)

    def _switch(self, call: Tree, signal: Tree, limited: Tree, free: Tree) -> Linear:
        if self.side.is_plant or self.side.is_continuous:
            self._refuse(call, f"when_limited is for a digital controller, and this is {self.side.words}")
        line = self.lines.get(signal.word) if signal.kind == "name" else None
        if line is None or line.right[:2] != ("call", "limit"):
            self._refuse(signal, "when_limited takes the name of a signal that is defined as limit(…) and no more")
        if signal.word not in self.signals:
            self._refuse(signal, f"{signal.word} is read before it is defined; move this line below that one")
        name = self._new("switch")
        self.switches[name] = Switch(f"limit({signal.word})", self._sum(limited))
        self.signals[name] = self._sum(free)
        return self.unit(name)

    def _new(self, kind: str) -> str:
        self._made[kind] += 1
        return f"{kind}#{self._made[kind]}"

    def _add_state(self, name: str, value: Linear) -> None:
        self.states[name] = value
        limit(len(self.states), MAX_STATES, f"{self.reader.where}: the number of states")
