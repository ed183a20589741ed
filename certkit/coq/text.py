"""Numbers, names, terms and comments as Coq reads them. Users' text passes through here, and stays text."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal

from flint import fmpq, fmpq_mat

from certkit.checker.core.rationals import number
from certkit.checker.equations.syntax import Parser, Tree
from certkit.checker.loop.family import Loop

WIDTH = 120
# Beyond so many zeros a number is easier to read with an exponent.
MOST_ZEROS = 8
# The library reads whole numbers in digits of this base, each of which fits a machine word.
BASE = 10**18
# How tightly a term's outermost operator binds.
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)


def numeral(value: fmpq) -> str:
    """The exact value, as a decimal if it has one."""
    places = max(_times_dividing(int(value.q), prime) for prime in (2, 5))
    scaled = value * 10**places
    if scaled.q != 1:
        return f"{value.p} / {value.q}"
    whole = str(abs(scaled.p))
    digits = whole.rstrip("0") or "0"
    decimal = Decimal((value < 0, tuple(map(int, digits)), len(whole) - len(digits) - places))
    needs_no_exponent = len(whole) - len(digits) <= MOST_ZEROS and decimal.adjusted() >= -MOST_ZEROS
    return format(decimal, "f" if needs_no_exponent else "e")


def _times_dividing(whole: int, prime: int) -> int:
    count = 0
    while whole % prime == 0:
        whole //= prime
        count += 1
    return count


def argument(text: str) -> str:
    """In brackets, unless it is one numeral or one name."""
    return text if re.fullmatch(r'[0-9.]+|[a-z]+|"[^"]*"', text) else f"({text})"


def string(name: str) -> str:
    assert '"' not in name and name.isprintable()
    return f'"{name}"'


def listed(items: Iterable[str]) -> str:
    return f"[{'; '.join(items)}]"


def strings(names: Iterable[str]) -> str:
    return listed(map(string, names))


def stacked(items: Sequence[str], indent: int) -> str:
    """A list with an item on each line, which starts in this column."""
    return "[" + f";\n{' ' * (indent + 1)}".join(items) + "]"


def packed(table: fmpq_mat) -> str:
    """A matrix of a witness, in the form that Coq reads quickest."""
    numerators, denominator = table.numer_denom()
    rows = ";\n ".join(listed(_whole(int(entry)) for entry in row) for row in numerators.tolist())
    return f"(divided ({_whole(int(denominator))})\n[{rows}])%uint63"


def _whole(value: int) -> str:
    digits, rest = [], abs(value)
    while rest:
        rest, digit = divmod(rest, BASE)
        digits.append(str(digit))
    return f"{'down' if value < 0 else 'up'} {listed(digits)}"


def comment(text: str) -> str:
    """Within a comment Coq still reads quotation marks, and the marks that open and close one."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text).replace('"', "'").replace("*", "×")
    return "(* " + "\n   ".join(textwrap.wrap(plain, WIDTH - 6)) + " *)"


def parameter_names(loop: Loop) -> list[str]:
    """One for each axis of the loop's box. Under a tolerance each entry of the gain, for u = +Ky, is an axis."""
    rows, columns = (loop.gain.nrows(), loop.gain.ncols()) if loop.tolerance else (0, 0)
    return [*loop.statement.reader.names, *(f"K[{i + 1},{j + 1}]" for i in range(rows) for j in range(columns))]


class Names:
    """Gives each signal a name of its own. None holds a space or a bracket, which the library's names all do."""

    def __init__(self) -> None:
        self._taken = set[str]()

    def reserve(self, names: Iterable[str]) -> None:
        self._taken.update(names)

    def new(self, wanted: str) -> str:
        name = stem = re.sub(r"[^\w.-]", "_", wanted) or "_"
        count = 1
        while name in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name


class Terms:
    """Writes an expression of the parameters, with its operators as they stand."""

    def entry(self, source: str) -> str:
        return self.written(Parser(source, "an entry").expression())

    def row(self, entries: Iterable[str]) -> str:
        return listed(map(self.entry, entries))

    def table(self, rows: Iterable[Iterable[str]], indent: int) -> str:
        return stacked([self.row(row) for row in rows], indent)

    def written(self, tree: Tree, least: int = SUM) -> str:
        text, binding = self._bare(tree)
        return text if binding >= least else f"({text})"

    def _bare(self, tree: Tree) -> tuple[str, int]:
        first, *others = tree.parts or [tree]
        if tree.kind == "number":
            return numeral(number(tree.word)), ATOM
        if tree.kind == "name":
            return f"${string(tree.word)}", ATOM
        if tree.kind == "sum":
            return self._chain(first, others, "+-", PRODUCT), SUM
        if tree.kind == "product":
            return self._chain(first, others, "*/", SIGN), PRODUCT
        if tree.kind == "-":
            return f"-{self.written(first, ATOM)}", SIGN
        if tree.kind == "/":
            return f"1 / {self.written(first, POWER)}", PRODUCT
        assert tree.kind == "^"
        return f"{self.written(first, ATOM)} ^ {int(tree.word)}", POWER

    def _chain(self, first: Tree, others: list[Tree], operators: str, least: int) -> str:
        direct, inverse = operators[0], operators[1]
        words = [self.written(first, least)]
        for part in others:
            words += (
                [inverse, self.written(part.parts[0], least)]
                if part.kind == inverse
                else [direct, self.written(part, least)]
            )
        return " ".join(words)


def polynomial(terms: Iterable[tuple[Sequence[int], fmpq]], names: Sequence[str]) -> str:
    """From each monomial's powers and coefficient."""
    parts = []
    for powers, coefficient in terms:
        factors = [f"${string(name)}" + f" ^ {power}" * (power > 1) for name, power in zip(names, powers) if power]
        parts.append(" * ".join([numeral(coefficient)] * (coefficient != 1 or not factors) + factors))
    return " + ".join(parts) or "0"
