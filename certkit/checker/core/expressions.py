"""Rational expressions in named parameters, read by a closed grammar. Nothing is evaluated as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") ["-"] digits]
atom    = number | name | "(" sum ")"
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from certkit.checker.core.rationals import number
from certkit.checker.errors import limit, require

MAX_LENGTH = 2_000
MAX_DEPTH = 32
MAX_DEGREE = 16
MAX_TERMS = 2_000
MAX_COEFFICIENT_BITS = 20_000
MAX_TERM_PAIRS = 20_000
MAX_TOTAL_BITS = 2**28
MAX_DIVISORS = 100
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
TOKEN = re.compile(rf"[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?|{NAME.pattern}|\*\*|[^ ]")


class Ratio(NamedTuple):
    """A polynomial over a product of powers of divisors, which are given by their places in `Reader.divisors`."""

    numerator: fmpq_mpoly
    denominator: Counter[int]


class Reader:
    """Reads expressions in these parameters, and collects the monic polynomials that any of them divides by."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.ring = fmpq_mpoly_ctx.get(("p", max(1, len(names))), "lex")
        self.divisors: list[fmpq_mpoly] = []
        # What a message names as the place of a fault.
        self.where = "an expression"
        self._bits = 0

    def read(self, source: str, where: str) -> Ratio:
        """The expression's value, valid wherever no divisor is zero."""
        limit(len(source), MAX_LENGTH, f"{where}: the length of an expression")
        self.where, self._tokens = where, ["", *reversed(TOKEN.findall(source))]
        result = self._sum(0)
        require(self._tokens == [""], f"{where}: unexpected {self._tokens[-1]!r} in {source[:60]!r}")
        return result

    def value(self, ratio: Ratio, point: Sequence[fmpq]) -> fmpq:
        """The value at a point where no divisor is zero."""
        at = point or [fmpq(0)]
        return ratio.numerator(*at) / prod(self.divisors[i](*at) ** power for i, power in ratio.denominator.items())

    def constant(self, value: fmpq | int) -> Ratio:
        return Ratio(self.ring.constant(value), Counter())

    def parameter(self, name: str) -> Ratio:
        return Ratio(self.ring.gen(self.names.index(name)), Counter())

    def add(self, a: Ratio, b: Ratio) -> Ratio:
        denominator = a.denominator | b.denominator
        return self.bounded(
            self._expand(a.numerator, denominator - a.denominator)
            + self._expand(b.numerator, denominator - b.denominator),
            denominator,
        )

    def power(self, base: Ratio, power: int) -> Ratio:
        return reduce(self.times, [base] * power, self.constant(1))

    def _take(self, *options: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in options else ""

    def _sum(self, depth: int) -> Ratio:
        limit(depth, MAX_DEPTH, f"{self.where}: the depth of brackets")
        a = self._product(depth)
        while sign := self._take("+", "-"):
            b = self._product(depth)
            a = self.add(a, b if sign == "+" else Ratio(-b.numerator, b.denominator))
        return a

    def _product(self, depth: int) -> Ratio:
        a = self._signed(depth)
        while operator := self._take("*", "/"):
            b = self._signed(depth)
            a = self.times(a, b if operator == "*" else self.inverse(b))
        return a

    def _signed(self, depth: int) -> Ratio:
        sign = 1
        while token := self._take("+", "-"):
            sign = -sign if token == "-" else sign
        base, power = self._atom(depth), 1
        if self._take("^", "**"):
            base = self.inverse(base) if self._take("-") else base
            token = self._tokens.pop()
            require(token.isascii() and token.isdigit(), f"{self.where}: a power must be a whole number")
            power = int(token)
            limit(min(power, 10**9), MAX_DEGREE, f"{self.where}: a power")
        numerator, denominator = self.power(base, power)
        return Ratio(numerator * sign, denominator)

    def _atom(self, depth: int) -> Ratio:
        token = self._tokens.pop()
        if token == "(":
            inside = self._sum(depth + 1)
            require(self._take(")") == ")", f"{self.where}: a closing bracket is missing")
            return inside
        if NAME.fullmatch(token):
            require(token in self.names, f"{self.where}: {token!r} is not a parameter")
            return self.parameter(token)
        require(token != "", f"{self.where}: the expression ends too soon")
        return self.constant(number(token, self.where))

    def times(self, a: Ratio, b: Ratio) -> Ratio:
        limit(len(a.numerator) * len(b.numerator), MAX_TERM_PAIRS, f"{self.where}: the pairs of terms in a product")
        return self.bounded(a.numerator * b.numerator, a.denominator + b.denominator)

    def inverse(self, a: Ratio) -> Ratio:
        """Each parameter that divides every term becomes a divisor of its own; what remains is made monic."""
        require(a.numerator != 0, f"{self.where}: division by zero")
        content = a.numerator.term_content()
        lead = a.numerator.leading_coefficient()
        factors = [*zip(self.ring.gens(), content.degrees()), (a.numerator / content / lead, 1)]
        denominator: Counter[int] = Counter()
        for factor, power in factors:
            if power > 0 and not factor.is_constant():
                if factor not in self.divisors:
                    self.divisors.append(factor)
                    limit(len(self.divisors), MAX_DIVISORS, "the number of different denominators")
                denominator[self.divisors.index(factor)] = int(power)
        return self.bounded(self._expand(self.ring.constant(1 / lead), a.denominator), denominator)

    def _expand(self, numerator: fmpq_mpoly, factors: Counter[int]) -> fmpq_mpoly:
        for i in factors.elements():
            numerator = self.times(Ratio(numerator, Counter()), Ratio(self.divisors[i], Counter())).numerator
        return numerator

    def bounded(self, numerator: fmpq_mpoly, denominator: Counter[int]) -> Ratio:
        limit(max(int(numerator.total_degree()), denominator.total()), MAX_DEGREE, f"{self.where}: the degree")
        limit(len(numerator), MAX_TERMS, f"{self.where}: the number of terms")
        bits = max((c.height_bits() for c in numerator.coeffs()), default=0)
        limit(bits, MAX_COEFFICIENT_BITS, f"{self.where}: the bits in a coefficient")
        self._bits += len(numerator) * (bits + 64)
        limit(self._bits, MAX_TOTAL_BITS, "the size in bits of all the expressions, multiplied out")
        return Ratio(numerator, denominator)
