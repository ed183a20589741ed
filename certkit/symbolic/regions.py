"""Cutting the real line into the parts where a loop is stable, unstable or not defined (proofs/threshold.md)."""

from functools import reduce
from itertools import groupby
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from certkit.numerics.rational import simplest
from certkit.symbolic.polynomials import Table, determinant, minor_sums
from certkit.symbolic.roots import Root, real_roots, sign_at, vanishes_at
from certkit.symbolic.sweep import ParameterSweep, Quotient, cancelled


class Region(NamedTuple):
    """A largest interval with one `status`: stable, unstable, pole or indefinite. An infinite end is None."""

    status: str
    lower: Root | None
    upper: Root | None
    includes_lower: bool
    includes_upper: bool


def meets(region: Region, lower: fmpq, upper: fmpq) -> bool:
    """Whether the region shares a point with a closed interval."""
    if region.lower and sign_at(fmpq_poly([upper, -1]), region.lower) < (0 if region.includes_lower else 1):
        return False
    return not region.upper or sign_at(fmpq_poly([-lower, 1]), region.upper) >= (0 if region.includes_upper else 1)


class Partition:
    """The parameter's line, cut into regions.

    `regions` cover the line from left to right. `determinant` is det(I − E*_K), as a fraction in lowest terms.
    """

    def __init__(
        self,
        sweep: ParameterSweep,
    ) -> None:
        self._sweep = sweep
        self._residual, self._scale = sweep.residual()
        self.determinant = _determinant(self._residual, self._scale)
        self._minors = [minor_sums(part) for part in sweep.admission_blocks()]
        self._rank_drops = [next(c for c in sums if c != 0) for sums in self._minors]
        roots = real_roots(f for f in [self.determinant[0], *sweep.divisors, *self._rank_drops] if f != 0)
        lefts, rights = [None, *roots], [*roots, None]
        sides = [self._side(_between(a, b)) for a, b in zip(lefts, rights)]
        pieces = []
        for i, (a, b) in enumerate(zip(lefts, rights)):
            pieces.append(Region(sides[i], a, b, False, False))
            if b:
                pieces.append(Region(self._status(b, sides[i], sides[i + 1]), b, b, True, True))
        runs = [list(run) for _, run in groupby(pieces, key=lambda piece: piece.status)]
        self.regions = [run[0]._replace(upper=run[-1].upper, includes_upper=run[-1].includes_upper) for run in runs]

    def _side(self, x: fmpq) -> str:
        """The status at a rational point that is no pole."""
        status = self._sweep.status(x)
        assert status, "a loop with rational entries is always decided"
        return status

    def _status(self, root: Root, left: str, right: str) -> str:
        """The status at a cut, given that of the open intervals beside it."""
        if any(vanishes_at(divisor, root) for divisor in self._sweep.divisors):
            return "pole"
        beside = right if left == "indefinite" else left
        if beside == "indefinite" and not self._is_lone_covariance(root):
            return beside
        if vanishes_at(self.determinant[0], root):
            return "unstable"
        if beside != "indefinite":
            return beside
        if root.lower == root.upper:
            return self._side(root.lower)
        sign = sign_at(self._scale, root)
        sums = minor_sums([[entry * sign for entry in row] for row in self._residual])
        return "stable" if all(sign_at(c, root) > 0 for c in sums) else "unstable"

    def _is_lone_covariance(self, root: Root) -> bool:
        """Whether Σ ⪰ 0 at a cut, although not on either side of it."""
        if not any(vanishes_at(f, root) for f in self._rank_drops):
            return False
        return all(sign_at(c, root) >= 0 for sums in self._minors for c in sums)


def _determinant(table: Table, scale: fmpq_poly) -> Quotient:
    """det(table / scale). What a row shares with the scale is cancelled first, to keep the degree low."""
    rows, denominator = [], fmpq_poly([1])
    for row in table:
        common = reduce(fmpq_poly.gcd, row, scale)
        rows.append([entry / common for entry in row])
        denominator *= scale / common
    return cancelled(determinant(rows), denominator)


def _between(left: Root | None, right: Root | None) -> fmpq:
    """A short rational well inside the gap between two cuts."""
    if left and right:
        quarter = (right.lower - left.upper) / 4
        return simplest(left.upper + quarter, right.lower - quarter)
    if left:
        return fmpq((left.upper + abs(left.upper)).ceil() + 1)
    return fmpq((right.lower - abs(right.lower)).floor() - 1) if right else fmpq(1)
