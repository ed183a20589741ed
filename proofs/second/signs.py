"""Deciding A ⪰ 0 and A ≻ 0 on integers. A matrix is its upper triangle: row i starts at the diagonal."""

Triangle = list[list[int]]
KEPT_BITS = 88


def has_sign(A: Triangle, strict: bool) -> bool:
    return surely_definite(A) or by_elimination(A, strict)


def surely_definite(A: Triangle) -> bool:
    """Elimination on entries that are cut short. True proves A ≻ 0 (proofs/semidefinite.md); False proves nothing."""
    halves = [row[0].bit_length() // 2 for row in A]
    allowance = len(A) * (len(A) + 1)
    A = [[(x << KEPT_BITS) >> (halves[i] + h) for x, h in zip(row, halves[i:])] for i, row in enumerate(A)]
    while A:
        (pivot, *top), *rest = A
        pivot -= allowance
        if pivot <= 0 or max(map(abs, top), default=0) >> 2 * KEPT_BITS:
            return False
        A = [
            [x - first * y // pivot for x, y in zip(row, top[i:])] if first else row
            for i, (first, row) in enumerate(zip(top, rest))
        ]
    return True


def by_elimination(A: Triangle, strict: bool) -> bool:
    """Bareiss's exact elimination. A zero pivot needs a zero row."""
    last = 1
    while A:
        (pivot, *top), *A = A
        if pivot < 0 or (pivot == 0 and (strict or any(top))):
            return False
        if pivot:
            A = [[(x * pivot - top[i] * y) // last for x, y in zip(row, top[i:])] for i, row in enumerate(A)]
            last = pivot
    return True
