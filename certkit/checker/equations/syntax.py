"""Reading equations into trees, by a closed grammar. Nothing is evaluated as Python.

line    = name ["'"] "=" sum
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") (power | "(" power ")")]        power = ["-"] digits
atom    = number | name ["(" sum {"," sum} ")"] | "(" sum ")"

A line ends at a line break outside brackets, and a comment runs from "#" to the next line break.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn

from certkit.checker.core.expressions import MAX_DEPTH, NAME
from certkit.checker.core.rationals import number
from certkit.checker.errors import InputError, Rejected, limit, require

MAX_CHARACTERS = 40_000
MAX_LINES = 500
NUMERAL = re.compile(r"(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]+))?")
_TOKEN = re.compile(rf"#[^\n]*|{NUMERAL.pattern}|{NAME.pattern}|\*\*|[^ \t]")
# These could show a comment as a line, or a line in another order.
_DECEPTIVE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_END = "\n"


class Fault(Exception):
    """A fault in the text under the key `where`. `offset` counts the characters before it, if it has a place.

    If it is about a `name` that is missing, `known` holds those that are there.
    """

    def __init__(
        self, where: str, text: str, offset: int | None, fault: str, name: str = "", known: Sequence[str] = ()
    ) -> None:
        self.where = where
        self.text = text
        self.offset = offset
        self.fault = fault
        self.name = name
        self.known = known
        line = "" if offset is None else f", line {text.count(_END, 0, offset) + 1}"
        super().__init__(f"{where}{line}: {fault}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.where, self.text, self.offset, self.fault, self.name, self.known)


class Misstated(Fault, Rejected):
    """The text has no meaning."""


class Oversized(Fault, InputError):
    """The text is past a limit."""


class Tree(NamedTuple):
    """`kind` is number, name, call, sum, product, or the operator -, / or ^ on its one part. `word` is the token."""

    kind: str
    word: str
    offset: int
    parts: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        yield self
        for part in self.parts:
            yield from part.walk()


class Line(NamedTuple):
    name: str
    is_slope: bool
    right: Tree
    offset: int


class Parser:
    def __init__(self, text: Any, where: str) -> None:
        require(isinstance(text, str), f"{where}: expected a string")
        self.text, self.where = text, where
        with self.sizing(None):
            limit(len(text), MAX_CHARACTERS, "the number of characters")
        if hidden := _DECEPTIVE.search(text):
            self.refuse(hidden.start(), f"U+{ord(hidden[0]):04X} is a control character; delete it")
        tokens = []
        self._unclosed = list[int]()
        for match in _TOKEN.finditer(text):
            if match[0] == "(":
                self._unclosed.append(match.start())
            elif match[0] == ")" and self._unclosed:
                self._unclosed.pop()
            if not match[0].startswith("#") and (match[0] != _END or not self._unclosed):
                tokens.append((match[0], match.start()))
        self._tokens = [(_END, len(text)), *reversed(tokens)]

    def refuse(self, offset: int | None, fault: str, name: str = "", known: Sequence[str] = ()) -> NoReturn:
        raise Misstated(self.where, self.text, offset, fault, name, known)

    @contextmanager
    def sizing(self, offset: int | None) -> Iterator[None]:
        """A limit that is passed inside is passed at this place."""
        try:
            yield
        except Oversized:
            raise
        except InputError as error:
            raise Oversized(self.where, self.text, offset, str(error).removeprefix(f"{self.where}: ")) from None

    def lines(self) -> list[Line]:
        lines = []
        while len(self._tokens) > 1:
            if not self._take(_END):
                name, offset = self._tokens[-1]
                self._expect(bool(NAME.fullmatch(name) and self._take(name)), "the name that the line defines")
                is_slope = bool(self._take("'"))
                self._expect(bool(self._take("=")), '"="')
                with self.sizing(offset):
                    lines.append(Line(name, is_slope, self.expression(), offset))
                    limit(len(lines), MAX_LINES, "the number of lines")
        return lines

    def expression(self) -> Tree:
        """A sum that runs to the end of its line."""
        tree = self._sum(0)
        self._expect(self._tokens[-1][0] == _END, "an operator or the end of the line")
        return tree

    @property
    def is_finished(self) -> bool:
        return all(word == _END for word, _ in self._tokens)

    def _take(self, *options: str) -> str:
        return self._tokens.pop()[0] if self._tokens[-1][0] in options else ""

    def _expect(self, is_there: bool, what: str) -> None:
        word, offset = self._tokens[-1]
        if not is_there:
            self.refuse(
                offset, f"expected {what}, and found {'the end of the line' if word == _END else ascii(word[:40])}"
            )

    def _sum(self, depth: int) -> Tree:
        limit(depth, MAX_DEPTH, "the depth of brackets")
        terms = [self._product(depth)]
        while sign := self._take("+", "-"):
            term = self._product(depth)
            terms.append(term if sign == "+" else Tree("-", sign, term.offset, (term,)))
        return terms[0] if len(terms) == 1 else Tree("sum", "", terms[0].offset, tuple(terms))

    def _product(self, depth: int) -> Tree:
        factors = [self._signed(depth)]
        while operator := self._take("*", "/"):
            factor = self._signed(depth)
            factors.append(factor if operator == "*" else Tree("/", operator, factor.offset, (factor,)))
        return factors[0] if len(factors) == 1 else Tree("product", "", factors[0].offset, tuple(factors))

    def _signed(self, depth: int) -> Tree:
        is_negative = False
        while sign := self._take("+", "-"):
            is_negative ^= sign == "-"
        tree = self._atom(depth)
        if self._take("^", "**"):
            opening = self._tokens[-1][1] if self._tokens[-1][0] == "(" else None
            self._take("(")
            tree = Tree("/", "/", tree.offset, (tree,)) if self._take("-") else tree
            digits = self._tokens[-1][0]
            self._expect(bool(re.fullmatch("[0-9]{1,3}", digits) and self._take(digits)), "a whole power")
            self._close(opening)
            tree = Tree("^", digits, tree.offset, (tree,))
        return Tree("-", "-", tree.offset, (tree,)) if is_negative else tree

    def _atom(self, depth: int) -> Tree:
        word, offset = self._tokens[-1]
        if self._take("("):
            inside = self._sum(depth + 1)
            self._close(offset)
            return inside
        self._expect(bool((NAME.fullmatch(word) or NUMERAL.fullmatch(word)) and self._take(word)), "a number or a name")
        if numeral := NUMERAL.fullmatch(word):
            return Tree("number", f"{numeral[1] or 0}.{numeral[2] or 0}e{numeral[3] or 0}", offset)
        opening = self._tokens[-1][1]
        if not self._take("("):
            return Tree("name", word, offset)
        arguments = [self._sum(depth + 1)]
        while self._take(","):
            arguments.append(self._sum(depth + 1))
        self._close(opening)
        return Tree("call", word, offset, tuple(arguments))

    def _close(self, opening: int | None) -> None:
        if opening is None or self._take(")"):
            return
        has_left_line = len(self._tokens) == 1 or _END in self.text[opening : self._tokens[-1][1]]
        if has_left_line and opening in self._unclosed:
            self.refuse(opening, "this bracket is not closed; add its )")
        self._expect(False, 'an operator or ")"')


def bare(tree: Tree) -> tuple[Any, ...]:
    """Equal for two expressions that differ only in spaces, needless brackets and the spelling of numbers."""
    return tree.kind, number(tree.word) if tree.kind == "number" else tree.word, *map(bare, tree.parts)


def bare_lines(text: str) -> list[tuple[str, bool, tuple[Any, ...]]]:
    """The same for equations, without their comments. Each entry starts with the name that its line defines."""
    return [(line.name, line.is_slope, bare(line.right)) for line in Parser(text, "equations").lines()]


def has_same_meaning(key: str, first: Any, second: Any) -> bool:
    """Whether these are both equations, or both a bound on unmodelled dynamics, and differ in no more than that."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return False
    if key == "unmodelled":
        return bare(Parser(first, key).expression()) == bare(Parser(second, key).expression())
    return key == "equations" and bare_lines(first) == bare_lines(second)
