"""Exact tests of definiteness (proofs/semidefinite.md). Floating point only proposes a square root or a congruence."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from flint import fmpq_mat, fmpz, fmpz_mat

from certkit.checker.core.products import Scaled, Sum
from certkit.checker.core.rationals import diagonal_blocks
from certkit.checker.errors import limit, require

MAX_ELIMINATION = 10**11
MOST_KEPT = 32
LEAST_ENCLOSED = 64  # From this size on, products of leading bits are faster than exact ones.
KEPT_BITS = 30
ROOT_BITS = 45


def is_semidefinite(a: fmpq_mat | fmpz_mat, strict: bool = False) -> bool:
    """Whether A is symmetric and A ⪰ 0, or A ≻ 0 if strict. Both answers are exact."""
    numerator = a if isinstance(a, fmpz_mat) else a.numer_denom()[0]
    if numerator != numerator.transpose():
        return False
    rows = numerator.tolist()
    for group in diagonal_blocks(rows):
        part = rows if len(group) == len(rows) else [[rows[i][j] for j in group] for i in group]
        if len(group) > 24 and by_square_root(part):
            continue
        answer = by_congruence(part) if len(group) > 6 else None
        if not (by_elimination(part, strict) if answer is None else answer):
            return False
    return True


def by_square_root(rows: list[list[fmpz]]) -> bool:
    """True proves that the symmetric matrix is ≻ 0: scaled and cut short, it is LLᵀ plus a dominant diagonal."""
    n = len(rows)
    cuts = [row[i].bit_length() // 2 - KEPT_BITS for i, row in enumerate(rows)]
    if (least := min(cuts)) < 0:
        rows = (fmpz_mat(rows) * (1 << -2 * least)).tolist()
        cuts = [cut - least for cut in cuts]
    lower = [[int(x >> (cuts[i] + cut)) for x, cut in zip(row[: i + 1], cuts)] for i, row in enumerate(rows)]
    short = [row + [below[i] for below in lower[i + 1 :]] for i, row in enumerate(lower)]
    if (root := approx_square_root(short)) is None:
        return False
    unit = 1 << 2 * (ROOT_BITS - KEPT_BITS)
    rest = (fmpz_mat(short) * unit - root * root.transpose()).tolist()
    return all(2 * row[i] > sum(map(abs, row)) + n * unit for i, row in enumerate(rest))


def approx_square_root(short: list[list[int]]) -> fmpz_mat | None:
    """An integer L for which LLᵀ should be a little below the matrix, in finer units. Nothing relies on that."""
    n = len(short)
    try:
        root = np.linalg.cholesky(np.array(short, dtype=float) - np.eye(n) * n * 2.0 ** (2 * KEPT_BITS - ROOT_BITS + 3))
    except (OverflowError, np.linalg.LinAlgError):
        return None
    whole = np.rint(np.clip(np.nan_to_num(root), -(2.0**40), 2.0**40) * 2.0 ** (ROOT_BITS - KEPT_BITS))
    return fmpz_mat(n, n, whole.astype(np.int64).ravel().tolist())


def by_congruence(rows: list[list[fmpz]]) -> bool | None:
    """True proves that the symmetric matrix is ≻ 0, False that it is not ⪰ 0. None is undecided."""
    for _ in range(3):
        t = approx_whitening(rows)
        rows = (t * fmpz_mat(rows) * t.transpose()).tolist()
        if any(row[i] < 0 for i, row in enumerate(rows)):
            return False
        if all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows)):
            return True
    return None


def by_elimination(rows: list[list[fmpz]], strict: bool) -> bool:
    """Decide a symmetric matrix by fraction-free symmetric elimination, in which a zero pivot needs a zero row."""
    bits = max(x.bit_length() for row in rows for x in row)
    limit(len(rows) ** 4 * bits, MAX_ELIMINATION, "size⁴ × bits of a singular or nearly singular matrix")
    upper = [row[i:] for i, row in enumerate(rows)]
    previous = fmpz(1)
    while upper:
        (pivot, *top), *upper = upper
        if pivot > 0:
            upper = [
                [(pivot * x - top[i] * y) // previous for x, y in zip(row, top[i:])] for i, row in enumerate(upper)
            ]
            previous = pivot
        elif strict or pivot < 0 or any(top):
            return False
    return True


def approx_whitening(rows: list[list[fmpz]]) -> fmpz_mat:
    """A square integer T for which T A Tᵀ should be nearly diagonal. Nothing relies on that."""
    n = len(rows)
    halves = [row[i].bit_length() // 2 for i, row in enumerate(rows)]
    scaled = np.zeros((n, n))
    try:
        scaled[np.tri(n, dtype=bool)] = [
            int(x) / (1 << (halves[i] + h)) for i, row in enumerate(rows) for x, h in zip(row[: i + 1], halves)
        ]
        values, vectors = np.linalg.eigh(np.clip(scaled, -1e6, 1e6))
    except (OverflowError, np.linalg.LinAlgError):
        return fmpz_mat(n, n)
    sizes = np.sqrt(np.maximum(np.abs(values), 1e-15))
    length = min(2.0**52, 64 * n**1.5 * sizes.max() / sizes.min())  # Short entries make the exact products fast.
    t = np.rint(vectors.T * (length * sizes.min() / sizes)[:, None]).astype(np.int64).astype(object)
    return fmpz_mat((t << (max(halves) - np.array(halves)).astype(object)).tolist())


def has_positive_minors(a: fmpz_mat) -> bool:
    """True proves that the symmetric matrix is ≻ 0: with no exchange of rows, the pivots are its leading minors."""
    order, _, _, upper = a.fflu()
    return order.is_one() and all(upper[i, i] > 0 for i in range(a.nrows()))


def definite_below(a: fmpq_mat | Sum) -> Scaled | None:
    """A matrix ≻ 0 below a large sum, which proves that the sum is symmetric and ≻ 0. None is undecided."""
    if not isinstance(a, Sum) or a.size < LEAST_ENCLOSED or not a.products:
        return None
    if any(top != top.transpose() for top, _ in a.matrices):
        return None
    below = a.below()
    return below if by_square_root(below.numerator.tolist()) else None


class Checklist:
    """Runs the tests of definiteness. For reports it counts those that passed, and keeps the first matrices."""

    def __init__(self, rule: str) -> None:
        self.rule = rule
        self._kept: dict[str, list[fmpq_mat | Scaled]] = {}
        self.counts: Counter[str] = Counter()

    @property
    def passed(self) -> dict[str, list[fmpq_mat]]:
        """Of a large sum, the matrix just below it may stand here."""
        return {name: [a.rational() if isinstance(a, Scaled) else a for a in kept] for name, kept in self._kept.items()}

    def semidefinite(self, a: fmpq_mat | Sum, name: str, strict: bool = False) -> None:
        inequality = f"{name} {'≻' if strict else '⪰'} 0"
        tested = definite_below(a)
        if tested is None:
            tested = a.exact() if isinstance(a, Sum) else a
            holds = is_semidefinite(tested.numerator if isinstance(tested, Scaled) else tested, strict)
            require(holds, f"{self.rule}: {inequality} is false")
        self.counts[inequality] += 1
        if self.counts[inequality] <= MOST_KEPT:
            self._kept.setdefault(inequality, []).append(tested)

    def all_semidefinite(self, matrices: Iterable[fmpz_mat], name: str, strict: bool = False) -> None:
        """The same for many symmetric matrices, with a short cut for small ones."""
        inequality = f"{name} {'≻' if strict else '⪰'} 0"
        for a in matrices:
            if self.counts[inequality] >= MOST_KEPT and a.nrows() <= 12 and has_positive_minors(a):
                self.counts[inequality] += 1
            else:
                self.semidefinite(fmpq_mat(a), name, strict)
