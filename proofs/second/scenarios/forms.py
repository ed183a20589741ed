"""One entry of a set, and its image under one row of a Taylor matrix (docs/format/scenarios.md, "Sets")."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, zip_longest
from math import inf, nextafter
from operator import add, mul

from .taylor import Monomials, Taylor, in_range, norm, slip, up

Interval = tuple[float, float]


def around(low: float, high: float, reach: float) -> Interval:
    """Wider by this much, rounded outward. Every range ends here, so none holds an overflow."""
    return in_range(nextafter(low - reach, -inf)), in_range(nextafter(high + reach, inf))


def mixed(factors: Sequence[float], vectors: Sequence[list[float]]) -> list[float]:
    """Σ factor × vector. A vector that is short goes on with zeros. Most of the time is spent here."""
    live = [pair for pair in zip(factors, vectors) if pair[0]]
    total: list[float] = []
    while len(live) >= 3:
        (a, xs), (b, ys), (c, zs), *live = live
        total = [t + a * x + b * y + c * z for t, x, y, z in zip_longest(total, xs, ys, zs, fillvalue=0.0)]
    if live:
        (a, xs), (b, ys) = [*live, (0.0, [])][:2]
        total = [t + a * x + b * y for t, x, y in zip_longest(total, xs, ys, fillvalue=0.0)]
    return total


class Form:
    """`terms` has the coefficients of each polynomial, which make `count` in all, and then the generators.

    `reach` bounds its distance from its first term, and `rest` what the polynomials leave out.
    """

    def __init__(self, basis: Monomials, count: int, terms: list[float], box: float) -> None:
        self.basis = basis
        self.count = count
        self.box = box
        self.terms = terms if len(terms) >= count else terms + [0.0] * (count - len(terms))
        self.generated = norm(self.terms[count:])
        self.rest = up(self.generated + box)
        self.reach = up(norm(self.terms[1:count]) + self.rest)
        self.size = in_range(up(abs(self.terms[0]) + self.reach))

    @cached_property
    def polynomials(self) -> list[list[float]]:
        return [self.terms[i : i + self.basis.count] for i in range(0, self.count, self.basis.count)]

    @cached_property
    def at_least(self) -> list[float]:
        """For each degree, the sum of the sizes of the generators and of the coefficients of at least that degree."""
        sizes = [*map(norm, zip(*self.polynomials))]
        return [self.generated + sum(sizes[start:]) for start in self.basis.starts[:-1]]

    @cached_property
    def unkept(self) -> list[float]:
        """The terms whose product with a monomial of degree 1 goes into the box."""
        return [*chain.from_iterable(p[self.basis.starts[-2] :] for p in self.polynomials), *self.terms[self.count :]]

    def boxed(self) -> Form:
        return Form(self.basis, self.count, self.terms[: self.count], self.rest)

    def hull(self) -> list[Interval]:
        """The centre and the reach at each Bernstein index."""
        first, *others = self.polynomials
        rest = self.rest + slip(self.basis.count) * self.size
        others = [p for p in others if any(p)]
        return [
            (sum(map(mul, weights, first)), up(rest + sum([abs(sum(map(mul, weights, p))) for p in others])))
            for weights in self.basis.bernstein
        ]

    def range(self, spread: float) -> Interval:
        lows, highs = zip(*(around(centre, centre, reach) for centre, reach in self.hull()))
        return around(min(lows), max(highs), spread)


# The entry of each variable. One that is left out is exactly zero.
Forms = dict[str, Form]


class Row:
    def __init__(self, basis: Monomials, entries: dict[str, Taylor]) -> None:
        self.basis, self.entries = basis, entries
        self.is_copy = [(x.terms[0], sum(x.sizes[1:]), x.radius) for x in entries.values()] == [(1, 0, 0)]
        self.strays = {name: up(sum(x.sizes[1:]) + x.radius) for name, x in entries.items()}
        self.varying = [name for name, x in entries.items() if any(x.terms[1:])]
        self.tables: dict[tuple[str, ...], list[list[float]]] = {}

    def roughly(self, forms: Forms, spread: float) -> Interval:
        """A range of the image that costs little, and is wider than its own."""
        centre, rounding = 0.0, slip(len(self.entries))
        for name, c in self.entries.items():
            if x := forms.get(name):
                centre += c.terms[0] * x.terms[0]
                spread += abs(c.terms[0]) * (x.reach + rounding * x.size) + self.strays[name] * x.size
        return around(centre, centre, up(spread))

    def image(self, forms: Forms) -> Form | None:
        """None if it is exactly zero."""
        pairs = [(c, forms[name]) for name, c in self.entries.items() if name in forms]
        if not pairs or self.is_copy:
            return pairs[0][1] if pairs else None
        basis = self.basis
        count = pairs[0][1].count
        rounding = slip(self.basis.count * len(pairs))
        terms = mixed([c.terms[0] for c, _ in pairs], [x.terms for _, x in pairs]) or [0.0] * count
        box = sum((c.radius + rounding * c.size) * x.size + c.size * x.box for c, x in pairs)
        if names := tuple(name for name in self.varying if name in forms):
            pairs = [(self.entries[name], forms[name]) for name in names]
            table = self.table(names)
            kept = []
            for polynomials in zip(*(x.polynomials for _, x in pairs)):
                flat = list(chain.from_iterable(zip(*polynomials)))
                kept += [sum(map(mul, weights, flat)) for weights in table]
            terms[:count] = map(add, terms[:count], kept)
            for axis in range(1, basis.axes + 1):
                box += norm(mixed([c.terms[axis] for c, _ in pairs], [x.unkept for _, x in pairs]))
            box += sum(sum(map(mul, c.sizes[2:], x.at_least[-2::-1])) for c, x in pairs)
        return Form(basis, count, terms, up(box))

    def table(self, names: tuple[str, ...]) -> list[list[float]]:
        """What the terms of degree 1 and more add to each coefficient, for each monomial and then each variable."""
        if names not in self.tables:
            basis = self.basis
            table = self.tables[names] = [[0.0] * (basis.starts[degree] * len(names)) for degree in basis.degrees]
            for i, name in enumerate(names):
                for x, places in zip(self.entries[name].terms[1:], basis.products[1:]):
                    for monomial, place in enumerate(places):
                        table[place][monomial * len(names) + i] = x
        return self.tables[names]
