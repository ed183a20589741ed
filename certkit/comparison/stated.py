"""The problem's controller as a program, and the same with one number or the method changed."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from functools import partial
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.expressions import NAME, Ratio
from certkit.checker.core.parametric import Parametric
from certkit.checker.core.rationals import number, text
from certkit.checker.equations.meaning import Equations
from certkit.checker.equations.netlist import Linear
from certkit.checker.equations.syntax import NUMERAL, Tree
from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.controller import METHODS, Controller
from certkit.checker.loop.entries import Setting
from certkit.checker.loop.statement import Statement
from certkit.comparison.program import Program, ProgramLimit
from certkit.formats.messages import listed
from certkit.numerics.rational import approx, floats
from certkit.problem.values.grid import is_number


class Columns(NamedTuple):
    """The log's columns that feed the controller, and those that are held against it."""

    sources: list[str]
    watched: list[str]


class Number(NamedTuple):
    """A number that the user typed. `scaled` gives the controller with it multiplied, and its parameters."""

    words: str
    value: float | None
    is_end_of_limit: bool
    scaled: Callable[[fmpq], tuple[Any, list[fmpq]]]


class Stated:
    """A digital controller with one value for each of its numbers."""

    def __init__(self, statement: Statement, gain: Any) -> None:
        if not statement.m:
            raise InputError("model: the plant has no input, so there is no controller to compare")
        if gain is None:
            raise InputError("controller: none is given; state the one that the code is meant to run")
        if statement.is_analogue:
            raise InputError("model.dt is missing: code runs in samples, and this controller is analogue; give dt")
        self.statement, self.gain = statement, gain
        self.point = [low for low, _ in statement.box]
        self.controller = Controller(statement, gain)
        self.equations = self.controller.equations
        self.parameters = [name for name in statement.reader.names if name in self._names_read()]
        ranges = dict(zip(statement.reader.names, statement.box))
        if vague := [name for name in self.parameters if ranges[name][0] != ranges[name][1]]:
            raise InputError(
                f"parameters: the controller reads {listed(vague)} with a range, and its code has one number; "
                "give that number"
            )

    @property
    def signals(self) -> list[str]:
        """All that a log may have of what the controller computes, with the plant's inputs first."""
        return list(dict.fromkeys([*self.statement.inputs, *(self.equations.lines if self.equations else ())]))

    @property
    def targets(self) -> list[str]:
        """The outside signals that a controller has for free if it is not in equations."""
        return [] if self.equations else [f"{name}_target" for name in self.statement.read]

    def needs(self, watched: Sequence[str]) -> list[str]:
        """The outputs and outside signals on which these depend."""
        st = self.statement
        if not self.equations:
            return list(st.read)
        behind = self.equations.behind(watched)
        return [name for name in (*st.read, *st.outside) if name in behind]

    def program(self, columns: Columns) -> Program:
        program = self._program(self.controller, self.point, columns)
        if not np.isfinite(program.coefficients()).all() or not all(isfinite(x.value or 0) for x in self.numbers()):
            raise InputError("controller: a number is past the range of doubles, so no code has it; correct it")
        return program

    def changed(self, gain: Any, point: list[fmpq], columns: Columns) -> Program | None:
        """None if that is no controller, or reads more than these columns."""
        try:
            return self._program(Controller(self.statement, gain), point, columns)
        except (Rejected, InputError, ZeroDivisionError, KeyError):
            return None

    def other_methods(self) -> Iterator[tuple[str, Any]]:
        """Each in the words that follow "method =". None where the method discretises nothing."""
        if isinstance(self.gain, dict) and self.gain["method"] and (not self.equations or "s" in self._names_read()):
            unwarped = {key: value for key, value in self.gain.items() if key != "prewarp"}
            for name in METHODS:
                if (gain := unwarped | {"method": name}) != self.gain:
                    yield f'"{name}"' + " without prewarp" * (name == self.gain["method"]), gain

    def numbers(self) -> Iterator[Number]:
        """Equal numbers in one line count as one. A 0 or a 1 in equations is structure, and is left out."""
        for name in self.parameters:
            place = self.statement.reader.names.index(name)
            if self.point[place]:
                uses = [is_end for _, tree, is_end in self._leaves() if tree[:2] == ("name", name)]
                is_end = bool(uses) and all(uses)
                yield Number(name, approx(self.point[place]), is_end, partial(self._with_parameter, place))
        groups: dict[tuple[str, fmpq, bool], list[int]] = {}
        for line, tree, is_end in self._leaves():
            if tree.kind == "number" and (number(tree.word) not in (0, 1) or (is_end and number(tree.word))):
                groups.setdefault((line, number(tree.word), is_end), []).append(tree.offset)
        for (line, value, is_end), offsets in groups.items():
            words = f"the {'limit ' * is_end}{approx(value):.12g} in the line {line}"
            yield Number(words, approx(value), is_end, partial(self._with_numerals, offsets, value))
        for path, word in self._entries():
            if word != "0" and is_number(word):
                keys = "".join(f".{key}" if isinstance(key, str) else f"[{key + 1}]" for key in path)
                # A constant gain is kept for u = +Kx, so its sign may not be the one that was typed.
                words, value = (keys, approx(number(word))) if isinstance(self.gain, dict) else (f".K{keys}", None)
                yield Number(f"controller{words}", value, False, partial(self._with_entry, path, number(word)))

    def _program(self, controller: Controller, point: list[fmpq], columns: Columns) -> Program:
        if controller.equations:
            return _of_equations(controller.equations, point, columns)
        st = self.statement
        running = controller.running(Setting([Parametric.of(x) for x in point], set()))
        a, b, c, d = (floats(part.value).tolist() for part in running)
        states = [f"state {i}" for i in range(len(a))]
        errors = [f"error of {name}" for name in st.read]

        def row(own: list[float], read: list[float]) -> dict[str, float]:
            return {name: x for name, x in zip(states + errors, own + read) if x}

        signals = {
            error: {name: 1.0} | ({target: -1.0} if target in columns.sources else {})
            for error, name, target in zip(errors, st.read, self.targets)
        }
        signals |= {name: row(*pair) for name, pair in zip(st.inputs, zip(c, d))}
        motion = {name: row(*pair) for name, pair in zip(states, zip(a, b))}
        return Program(columns.sources, signals, motion, {}, {}, columns.watched)

    def _leaves(self) -> Iterator[tuple[str, Tree, bool]]:
        """Each number and name in the equations, with its line and whether it is in the end of a limit."""

        def below(tree: Tree, is_end: bool) -> Iterator[tuple[Tree, bool]]:
            if not tree.parts:
                yield tree, is_end
            for i, part in enumerate(tree.parts[:1] if tree[:2] == ("call", "last") else tree.parts):
                yield from below(part, is_end or (i > 0 and tree[:2] == ("call", "limit")))

        for name, line in self.equations.lines.items() if self.equations else ():
            yield from ((name, tree, is_end) for tree, is_end in below(line.right, False))

    def _entries(self) -> Iterator[tuple[tuple[Any, ...], str]]:
        """Each entry of a controller that is not in equations, with the keys that lead to it."""

        def below(value: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], str]]:
            if isinstance(value, str):
                yield path, value
            for i, item in enumerate(value) if isinstance(value, list) else ():
                yield from below(item, (*path, i))

        if isinstance(self.gain, list):
            yield from below(self.gain, ())
            return
        for key in ("K", "num", "den", *"ABCD"):
            yield from below(self.gain.get(key), (key,))
        for key, word in self.gain.get("pid", {}).items():
            yield from below(word, ("pid", key))

    def _names_read(self) -> set[str]:
        names = {tree.word for _, tree, _ in self._leaves() if tree.kind == "name"}
        return names.union(*(NAME.findall(word) for _, word in self._entries() if not is_number(word)))

    def _with_parameter(self, place: int, factor: fmpq) -> tuple[Any, list[fmpq]]:
        return self.gain, [x * factor if i == place else x for i, x in enumerate(self.point)]

    def _with_numerals(self, offsets: list[int], value: fmpq, factor: fmpq) -> tuple[Any, list[fmpq]]:
        lines, scaled = self.gain["equations"], value * factor
        for offset in sorted(offsets, reverse=True):
            numeral = NUMERAL.match(lines, offset)
            assert numeral
            lines = f"{lines[:offset]}({scaled.p}/{scaled.q}){lines[numeral.end() :]}"
        return self.gain | {"equations": lines}, self.point

    def _with_entry(self, path: tuple[Any, ...], value: fmpq, factor: fmpq) -> tuple[Any, list[fmpq]]:
        gain = holder = deepcopy(self.gain)
        for key in path[:-1]:
            holder = holder[key]
        holder[path[-1]] = text(value * factor)
        return gain, self.point


def _of_equations(equations: Equations, point: list[fmpq], columns: Columns) -> Program:
    """Only what the watched signals depend on."""
    kept = equations.behind(columns.watched)

    def value(ratio: Ratio) -> float:
        return approx(equations.reader.value(ratio, point))

    def doubles(linear: Linear) -> dict[str, float]:
        return {name: value(coefficient) for name, coefficient in linear.items()}

    return Program(
        columns.sources,
        {name: doubles(equations.signals[name]) for name in equations.ordered() if name in kept},
        {name: doubles(linear) for name, linear in equations.states.items() if name in kept},
        {
            name: ProgramLimit(value(x.low), value(x.high), x.line)
            for name, x in equations.limits.items()
            if name in kept
        },
        {name: (x.limit, doubles(x.instead)) for name, x in equations.switches.items() if name in kept},
        columns.watched,
    )
