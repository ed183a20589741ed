"""Expressions in the parameters, and their divisors."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

from .errors import limit, require
from .matrices import ONE, ZERO
from .syntax import NAME, NUMERAL, number, text

Polynomial = frozenset[tuple[tuple[int, ...], Fraction]]  # its terms: powers of the parameters, non-zero coefficient


def bits(x: Fraction) -> int:
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def degrees(f: Polynomial, axes: int) -> list[int]:
    return [max((powers[axis] for powers, _ in f), default=0) for axis in range(axes)]


def polynomial(terms: Iterable[tuple[tuple[int, ...], Fraction]]) -> Polynomial:
    total: dict[tuple[int, ...], Fraction] = {}
    for powers, c in terms:
        total[powers] = total.get(powers, ZERO) + c
    f = frozenset(term for term in total.items() if term[1])
    limit(len(f), 2_000, "the terms of an expression")
    for powers, c in f:
        limit(sum(powers), 16, "the degree of an expression")
        limit(bits(c), 20_000, "the bits of a coefficient")
    return f


def multiply(f: Polynomial, factors: Iterable[Polynomial]) -> Polynomial:
    for g in factors:
        limit(len(f) * len(g), 20_000, "the pairs of terms in a product")
        f = polynomial((tuple(map(sum, zip(a, b))), c * d) for a, c in f for b, d in g)
    return f


def value_at(f: Polynomial, point: Sequence[Fraction]) -> Fraction:
    return sum((c * prod(x**power for x, power in zip(point, powers)) for powers, c in f), ZERO)


class Quotient(NamedTuple):
    """A polynomial over a product of powers of divisors."""

    above: Polynomial
    below: Counter[Polynomial]

    def plus(self, other: Quotient) -> Quotient:
        below = self.below | other.below
        limit(sum(below.values()), 16, "the powers of divisors")
        parts = [multiply(x.above, (below - x.below).elements()) for x in (self, other)]
        return Quotient(polynomial([*parts[0], *parts[1]]), below)

    def times(self, other: Quotient) -> Quotient:
        below = self.below + other.below
        limit(sum(below.values()), 16, "the powers of divisors")
        return Quotient(multiply(self.above, [other.above]), below)

    def at(self, point: Sequence[Fraction]) -> Fraction:
        return value_at(self.above, point) / prod(value_at(f, point) for f in self.below.elements())


class Expressions:
    """Reads expressions, one method for each line of the grammar, and collects their divisors."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.divisors: set[Polynomial] = set()

    def monomial(self, c: Fraction, name: str | None = None) -> Quotient:
        return Quotient(polynomial([(tuple(int(name == other) for other in self.names), c)]), Counter())

    def read(self, value: Any) -> Quotient:
        limit(len(text(value)), 2_000, "the characters of an expression")
        self.tokens = ["", *reversed(re.findall(rf"{NUMERAL}|{NAME}|\*\*|[^ ]", value))]  # a stack; "" is the end
        result = self.sum(0)
        require(self.tokens == [""], f"{value[:40]!r} is an expression")
        return result

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in choices else ""

    def sum(self, depth: int) -> Quotient:
        limit(depth, 32, "the depth of brackets")
        result = self.product(depth)
        while sign := self.take("+", "-"):
            result = result.plus(self.product(depth).times(self.monomial(ONE if sign == "+" else -ONE)))
        return result

    def product(self, depth: int) -> Quotient:
        result = self.signed(depth)
        while operator := self.take("*", "/"):
            result = result.times(self.signed(depth) if operator == "*" else self.invert(self.signed(depth)))
        return result

    def signed(self, depth: int) -> Quotient:
        sign = ONE
        while token := self.take("+", "-"):
            sign = sign if token == "+" else -sign
        result = self.monomial(sign)
        base = self.atom(depth)
        power = 1
        if self.take("^", "**"):
            negative, digits = self.take("-"), self.tokens.pop()
            require(re.fullmatch("[0-9]+", digits) is not None, "a power is written in digits")
            power = int(digits)
            limit(power, 16, "a power")
            base = self.invert(base) if negative else base
        for _ in range(power):
            result = result.times(base)
        return result

    def atom(self, depth: int) -> Quotient:
        token = self.tokens.pop()
        if token == "(":
            result = self.sum(depth + 1)
            require(self.take(")") == ")", "a bracket is closed")
            return result
        if token in self.names:
            return self.monomial(ONE, token)
        require(re.fullmatch(NUMERAL, token) is not None, f"{token[:40]!r} is a numeral or a parameter")
        return self.monomial(number(token))

    def invert(self, x: Quotient) -> Quotient:
        require(bool(x.above), "an expression does not divide by zero")
        common = [min(powers) for powers in zip(*(powers for powers, _ in x.above))]
        constant = max(x.above)[1]  # the rest gets the leading coefficient 1, so that its multiples are the same
        rest = polynomial((tuple(a - b for a, b in zip(powers, common)), c / constant) for powers, c in x.above)
        below = Counter({self.monomial(ONE, name).above: power for name, power in zip(self.names, common) if power})
        if len(rest) > 1:
            below[rest] = 1
        self.divisors |= set(below)
        limit(len(self.divisors), 100, "divisors")
        return Quotient(multiply(self.monomial(1 / constant).above, x.below.elements()), below)
