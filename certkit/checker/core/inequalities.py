"""Matrix inequalities that are linear in a witness and must hold throughout a cell (proofs/inequalities.md).

A rule writes its inequalities down once, as a `System`. The checker tests a witness against that, and the search
solves it for one.
"""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from certkit.checker.core.cells import Box
from certkit.checker.core.definite import Checklist
from certkit.checker.core.fields import fields
from certkit.checker.core.hull import coefficients, sign_on
from certkit.checker.core.parametric import Divisor, Parametric, degrees_of, eye, monomial, picking, zeros
from certkit.checker.core.products import Product, Scaled, Sum
from certkit.checker.core.rationals import inner, symmetric
from certkit.checker.errors import limit, require

MAX_WITNESS_TERMS = 1_024
# As the name in a term, it stands for ‖P‖ I, where ‖P‖ bounds the norm of the unknown P throughout the cell.
NORM = "‖P‖"


class Term(NamedTuple):
    """leftᵀ X right, where X is the unknown of this name, or the identity if the name is empty."""

    left: Parametric
    name: str
    right: Parametric


class Form:
    """A quadratic form: the symmetric part of a sum of terms."""

    def __init__(self, size: int, terms: Iterable[Term] = ()) -> None:
        self.size = size
        self.terms = [term for term in terms if term.left and term.right]

    @staticmethod
    def of(name: str, size: int) -> "Form":
        return Form(size, [Term(eye(size), name, eye(size))])

    @staticmethod
    def constant(value: Parametric | fmpq_mat | fmpq | int) -> "Form":
        table = Parametric.of(value)
        return Form(table.height, [Term(eye(table.height), "", table)])

    def __add__(self, other: "Form") -> "Form":
        assert self.size == other.size
        return Form(self.size, self.terms + other.terms)

    def __sub__(self, other: "Form") -> "Form":
        return self + other * -1

    def __mul__(self, factor: Parametric | fmpq | int) -> "Form":
        return Form(self.size, [Term(left, name, right * factor) for left, name, right in self.terms])

    def between(self, first: Parametric, second: Parametric) -> "Form":
        """firstᵀ F second. With two different maps, F must be a symmetric sum of terms."""
        return Form(first.width, [Term(left @ first, name, right @ second) for left, name, right in self.terms])

    def through(self, linear_map: Parametric) -> "Form":
        """The form of the vector that this map makes."""
        return self.between(linear_map, linear_map)

    def value(self, unknowns: dict[str, Parametric]) -> Parametric:
        """Twice the form's matrix, over the common denominator of its terms."""
        denominator = self.denominator()
        total = zeros(self.size, self.size)
        for left, name, right in self.terms:
            image = right * unknowns[name] if name == NORM else unknowns[name] @ right if name else right
            total += Parametric(self.size, self.size, (left.T @ image).over(denominator))
        return total + total.T

    @property
    def is_constant(self) -> bool:
        return all(left.is_constant and right.is_constant for left, _, right in self.terms)

    def deferred(self, unknowns: dict[str, Parametric]) -> Sum:
        """The matrix of a constant form, for constant symmetric unknowns. Its large products are not yet formed."""
        matrices, products = [], []
        for term in self.terms:
            (left, a), (right, b) = term.left.split, term.right.split
            if term.name in ("", NORM):
                b *= unknowns[NORM].value[0, 0] if term.name else 1
                whole = (left.T @ right).integers
                matrices.append(Scaled(whole.numerator + whole.transposed, a * b / (2 * whole.denominator)))
                continue
            middle = unknowns[term.name].integers
            if left.is_identity and right.is_identity:
                matrices.append(Scaled(middle.numerator, a * b / middle.denominator))
            else:
                factor = a * b / (left.integers.denominator * middle.denominator * right.integers.denominator)
                products.append(Product(left.integers, middle, right.integers, factor))
        return Sum(self.size, matrices, products)

    def denominator(self) -> Counter[Divisor]:
        denominator = Counter[Divisor]()
        for left, _, right in self.terms:
            denominator |= left.denominator + right.denominator
        return denominator

    def degrees(self, of_unknowns: dict[str, list[int]], axes: int) -> list[int]:
        """On each axis, the most that the degrees of one term's factors add up to, over the common denominator."""
        denominator, highest = self.denominator(), [0] * axes
        for left, name, right in self.terms:
            factors = [
                left.terms,
                right.terms,
                *map(dict, (denominator - (left.denominator + right.denominator)).elements()),
            ]
            parts = [of_unknowns.get(name, [0] * axes), *(degrees_of(factor, axes) for factor in factors)]
            highest = [max(most, sum(column)) for most, column in zip(highest, zip(*parts))]
        return highest


class TraceBound(Form):
    """bound − tr(P X), for a symmetric X. It has a term for each row of P, which a constant P does not need."""

    is_constant = True

    def __init__(self, bound: fmpq, x: fmpq_mat) -> None:
        self.size = 1
        self._bound = bound
        self._x = x

    @cached_property
    def terms(self) -> list[Term]:  # type: ignore[override]
        rows = [(picking([i], len(row)), Parametric.of(fmpq_mat([row]))) for i, row in enumerate(self._x.tolist())]
        return (Form.constant(self._bound) - Form(1, [Term(unit.T, "P", row.T) for unit, row in rows])).terms

    def deferred(self, unknowns: dict[str, Parametric]) -> Sum:
        return Form.constant(self._bound - inner(unknowns["P"].value, self._x)).deferred({})


class Inequality(NamedTuple):
    form: Form
    words: str
    strict: bool


class System:
    """Unknown symmetric matrices by name and size, and inequalities on them that hold where no divisor is zero."""

    def __init__(self, divisors: set[Divisor]) -> None:
        self.divisors = divisors
        self.sizes: dict[str, int] = {}
        self.inequalities: list[Inequality] = []

    def unknown(self, name: str, size: int) -> Form:
        self.sizes[name] = size
        return Form.of(name, size)

    def demand(self, form: Form, words: str, strict: bool = False) -> None:
        self.inequalities.append(Inequality(form, words, strict))

    def prove(self, witness: Any, cell: Box, checklist: Checklist) -> None:
        """Test that the witness, which gives each unknown, satisfies every inequality throughout the cell."""
        given = zip(self.sizes.items(), fields(witness, " ".join(self.sizes), "witness"))
        tables = {name: _read(value, size, cell, name) for (name, size), value in given}
        unknowns = {name: _on_the_axes(table, self.sizes[name], cell) for name, table in tables.items()}
        degrees = {name: [max(column) for column in zip(*table)] for name, table in tables.items()}
        forms = (form for form, _, _ in self.inequalities if not isinstance(form, TraceBound))
        if any(term.name == NORM for form in forms for term in form.terms):
            unknowns[NORM] = Parametric.of(sum(abs(x) for c in tables["P"].values() for x in c.entries()))
        signs = {divisor: sign_on(divisor, cell) for divisor in self.divisors}
        is_constant = not any(map(any, degrees.values()))
        for form, words, strict in self.inequalities:
            if is_constant and form.is_constant:
                checklist.semidefinite(form.deferred(unknowns), words, strict)
                continue
            total = form.value(unknowns)
            if sum(power for divisor, power in form.denominator().items() if signs[divisor] < 0) % 2:
                total = -total
            terms = total.terms or {0: total.value}
            checklist.all_semidefinite(coefficients(terms, form.degrees(degrees, len(cell)), cell), words, strict)


def _read(value: Any, size: int, cell: Box, name: str) -> dict[tuple[int, ...], fmpq_mat]:
    """A matrix, or an object of them by powers: "021" multiplies s₀⁰ s₁² s₂¹, where each s runs from −1 to 1."""
    table = value if isinstance(value, dict) else {"0" * len(cell): value}
    require(bool(table), f"{name}: a polynomial needs a term")
    limit(len(table), MAX_WITNESS_TERMS, f"{name}: the number of terms")
    for key in table:
        require(bool(re.fullmatch(f"[0-9]{{{len(cell)}}}", key)), f"{name}: {key!r:.40} is not one digit for each axis")
        require(all(a < b for digit, (a, b) in zip(key, cell) if digit != "0"), f"{name}: it varies on a fixed axis")
    return {tuple(map(int, key)): symmetric(rows, size, name) for key, rows in table.items()}


def _on_the_axes(table: dict[tuple[int, ...], fmpq_mat], size: int, cell: Box) -> Parametric:
    total = zeros(size, size)
    for powers, coefficient in table.items():
        term = Parametric.of(coefficient)
        for axis, (power, (a, b)) in enumerate(zip(powers, cell)):
            for _ in range(power):
                term *= Parametric.polynomial([(monomial([0] * axis + [1]), 2 / (b - a)), (0, (a + b) / (a - b))])
        total += term
    return total
