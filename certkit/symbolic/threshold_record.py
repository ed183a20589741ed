"""What `threshold` returns, and its words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

from certkit.checker.core.rationals import number, text
from certkit.formats.messages import brief
from certkit.report.numbers import exact
from certkit.report.text import listed, printable
from certkit.symbolic.brackets import Bracket
from certkit.symbolic.regions import Region
from certkit.symbolic.roots import Root
from certkit.symbolic.spelling import LONGEST, expression, spelled
from certkit.symbolic.sweep import Quotient

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_WORDS = {
    "stable": "stable",
    "unstable": "unstable",
    "pole": "no plant: an entry divides by zero",
    "indefinite": "no noise: the covariance is not semidefinite",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Record:
    """What an exact and an enclosed threshold share."""

    parameter: str
    gain: tuple[tuple[str, ...], ...]
    controller: dict[str, Any] | None
    gain_origin: str
    stable_as_stated: bool | None
    notes: tuple[str, ...]
    _is_level: bool
    _is_analogue: bool
    _stated: tuple[str, str]

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _lines(self) -> Iterator[str]:
        raise NotImplementedError

    def _shared(self) -> dict[str, Any]:
        return {
            "stated": list(self._stated),
            "stable_as_stated": self.stable_as_stated,
            "gain": [list(row) for row in self.gain],
            "controller": self.controller,
            "gain_origin": self.gain_origin,
            "notes": list(self.notes),
        }

    def _setting(self) -> Iterator[str]:
        name, (lower, upper) = self.parameter, self._stated
        if self._is_level:
            yield f"  {name} is the factor on the stated covariance; the mean stays as it is."
        stated = f"at {name} = {lower}" if lower == upper else f"throughout {lower} ≤ {name} ≤ {upper}"
        status = {True: "stable", False: "not stable", None: "not proved stable"}[self.stable_as_stated]
        yield f"  As stated, {stated}, the loop is {status}."
        if self.gain:
            yield f"  The gain, for u = Kx, is {self.gain_origin}:"
            yield from ("    [" + ", ".join(exact(number(word)) for word in row) + "]" for row in self.gain)
        elif self.controller:
            form = f"for {self.controller['law']}" if "law" in self.controller else "in equations"
            yield f"  The controller, {form}, is {self.gain_origin}; --json gives it."

    @property
    def _edge(self) -> str:
        return "the decay is exactly 0" if self._is_analogue else "the rate is exactly 1"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnclosedThreshold(_Record):
    """The boundaries that were found, each between two proved values. docs/symbolic.md describes each attribute."""

    boundaries: tuple[Bracket, ...]
    searched: tuple[str, str]
    _has_stable_value: bool
    _tried: int
    exact: ClassVar[bool] = False

    @property
    def exit_code(self) -> int:
        return 0 if self._has_stable_value else 3

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        boundaries = [
            {"decimal": b.decimal, "interval": [text(b.lower), text(b.upper)], "stable_side": b.stable_side}
            for b in self.boundaries
        ]
        found = {"exact": False, "boundaries": boundaries, "searched": list(self.searched)}
        return {"parameter": self.parameter, **found, **self._shared()}

    def __repr__(self) -> str:
        near = ", ".join(bracket.decimal for bracket in self.boundaries)
        return f"<EnclosedThreshold in {self.parameter}: {f'near {near}' if near else 'no boundary found'}>"

    def _lines(self) -> Iterator[str]:
        name, (first, last) = self.parameter, self.searched
        if self.boundaries:
            yield f"Mean-square stability changes near {name} = {listed([_rough(b) for b in self.boundaries])}"
        elif self._has_stable_value:
            yield f"No boundary of mean-square stability was found in {name}"
        else:
            yield f"No value of {name} was found at which the loop is mean-square stable"
        yield from self._setting()
        if self.boundaries:
            yield "Boundaries, each between two values that are proved"
        for lower, upper, side in self.boundaries:
            below, above = ("stable", "unstable")[:: 1 if side == "below" else -1]
            yield f"  {below} at {name} = {text(lower)}, and {above} at {text(upper)}"
        yield (
            f"{self._tried} values from {first} to {last} were tried in floating point, so there may be further "
            "boundaries between or beyond them. `certkit certify` proves a whole range."
        )
        yield from self.notes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Threshold(_Record):
    """Where one loop is mean-square stable, as one quantity varies. docs/symbolic.md describes each attribute."""

    regions: tuple[Region, ...]
    _determinant: Quotient
    exact: ClassVar[bool] = True

    @property
    def stable(self) -> tuple[Region, ...]:
        return tuple(region for region in self.regions if region.status == "stable")

    @property
    def boundaries(self) -> tuple[Root, ...]:
        """The values at which a stable region meets an unstable one. There the rate is exactly 1."""
        meeting = (a.upper for a, b in pairwise(self.regions) if {a.status, b.status} == {"stable", "unstable"})
        return tuple(dict.fromkeys(root for root in meeting if root))

    @cached_property
    def condition(self) -> Any:
        """A SymPy formula in `Symbol(parameter)` that holds exactly where the loop is defined and stable."""
        import sympy

        x, cases = sympy.Symbol(self.parameter), []
        for _, lower, upper, includes_lower, includes_upper in self.stable:
            tests = [(sympy.Ge if includes_lower else sympy.Gt)(x, lower.value)] if lower else []
            tests += [(sympy.Le if includes_upper else sympy.Lt)(x, upper.value)] if upper else []
            cases.append(sympy.And(*tests))
        return sympy.Or(*cases)

    @cached_property
    def determinant(self) -> Any:
        """det(I − E_K) as a SymPy expression in `Symbol(parameter)`. Every boundary is a root, but not conversely."""
        import sympy

        numerator, denominator = (expression(part, sympy.Symbol(self.parameter)) for part in self._determinant)
        return numerator / denominator

    @property
    def exit_code(self) -> int:
        return 0 if self.stable else 1

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "parameter": self.parameter,
            "condition": self._condition(),
            "boundaries": [self._root(root) for root in self.boundaries],
            "regions": [
                region._asdict() | {"lower": self._root(region.lower), "upper": self._root(region.upper)}
                for region in self.regions
            ],
            "determinant": self._formula(),
            "exact": True,
            **self._shared(),
        }

    def __repr__(self) -> str:
        return f"<Threshold in {self.parameter}: {self._condition()}>"

    @cached_property
    def _names(self) -> dict[Root, str]:
        """Each end of a region as a formula writes it: itself if it is a short rational, or else a numbered name."""
        names: dict[Root, str] = {}
        numbered = 0
        for root in dict.fromkeys(end for region in self.regions for end in (region.lower, region.upper) if end):
            if _is_short(root):
                names[root] = text(root.lower)
            else:
                numbered += 1
                names[root] = self.parameter + str(numbered).translate(_SUBSCRIPTS)
        return names

    def _inequality(self, region: Region) -> str:
        _, lower, upper, includes_lower, includes_upper = region
        if lower and lower == upper:
            return f"{self.parameter} = {self._names[lower]}"
        if lower and not upper:
            return f"{self.parameter} {'≥' if includes_lower else '>'} {self._names[lower]}"
        left = f"{self._names[lower]} {'≤' if includes_lower else '<'} " if lower else ""
        right = f" {'≤' if includes_upper else '<'} {self._names[upper]}" if upper else ""
        return f"{left}{self.parameter}{right}" if upper else f"-∞ < {self.parameter} < ∞"

    def _condition(self) -> str:
        return " or ".join(map(self._inequality, self.stable)) or "never"

    def _formula(self) -> str:
        numerator, denominator = (spelled(part, self.parameter) for part in self._determinant)
        return numerator if denominator == "1" else f"({numerator})/({denominator})"

    def _root(self, root: Root | None) -> dict[str, Any] | None:
        if root is None:
            return None
        return {
            "name": self._names[root],
            "decimal": root.decimal,
            "polynomial": spelled(root.minimal, self.parameter),
            "interval": [text(root.lower), text(root.upper)],
        }

    def _lines(self) -> Iterator[str]:
        name = self.parameter
        if self.stable:
            yield f"Mean-square stable exactly if {self._condition()}"
        else:
            yield f"Not mean-square stable at any value of {name}"
        yield from self._setting()
        yield "Regions"
        width = max(len(self._inequality(region)) for region in self.regions)
        yield from (f"  {self._inequality(region):{width}}   {_WORDS[region.status]}" for region in self.regions)
        yield f"Boundaries, where {self._edge}" if self.boundaries else "There is no boundary of stability."
        for root in self.boundaries:
            yield from self._described(root)
            if sum(root in (region.lower, region.upper) for region in self.stable) == 2:
                touch = "decay only touches 0" if self._is_analogue else "rate only touches 1"
                yield f"    The {touch}: the loop is unstable here, and stable on both sides."
        if others := [root for root in self._names if root not in self.boundaries and not _is_short(root)]:
            yield "Other ends of regions"
            yield from (line for root in others for line in self._described(root))
        determinant = "det(−L_K)" if self._is_analogue else "det(I − E_K)"
        if self._determinant[0] == 0:
            yield f"{determinant} is zero for every {name}: part of the second moment never decays."
        elif len(formula := self._formula()) <= LONGEST:
            yield f"{determinant} = {formula}"
        yield from self.notes

    def _described(self, root: Root) -> Iterator[str]:
        if _is_short(root):
            close = f" ≈ {root.decimal}" * (root.decimal != self._names[root])
            yield f"  {self.parameter} = {self._names[root]}{close}"
            return
        degree = root.minimal.degree()
        polynomial = spelled(root.minimal, self.parameter)
        closed = f" = {root.value}" if degree == 2 and root.minimal.numer().height_bits() < 40 else ""
        yield f"  {self._names[root]}{closed} ≈ {root.decimal}"
        if degree == 1:
            yield "    a long fraction, which --json gives in full"
        else:
            short = polynomial if len(polynomial) <= LONGEST else f"a polynomial of degree {degree} (--json gives it)"
            yield f"    the only root in [{text(root.lower)}, {text(root.upper)}] of {short}"


def _rough(bracket: Bracket) -> str:
    return "0" if bracket.lower <= 0 <= bracket.upper else brief(bracket.decimal)


def _is_short(root: Root) -> bool:
    return root.lower == root.upper and len(text(root.lower)) <= 24
