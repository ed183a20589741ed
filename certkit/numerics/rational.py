"""Between doubles and exact rationals."""

import math
from collections.abc import Callable, Sequence
from typing import Any, SupportsFloat

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat, fmpz, fmpz_mat

from certkit.checker.core.precision import precision
from certkit.numerics.arrays import Array, diagonal_sizes

ONE = fmpq(1)
TEN = fmpq(10)


def approx(value: Any) -> float:
    """The nearest double, or an infinity."""
    value = fmpq(value)
    return _quotient(int(value.p), int(value.q))


def _quotient(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def floats(a: fmpq_mat) -> Array:
    """The nearest doubles, or infinities."""
    with precision(128):  # Arb converts long entries three times as fast as Python's integers do.
        values = list(map(float, arb_mat(a).entries()))
    return np.array(values, dtype=float).reshape(a.nrows(), a.ncols())


def exact(value: SupportsFloat) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def midpoints(a: arb_mat) -> fmpq_mat:
    return fmpq_mat(a.nrows(), a.ncols(), [x.mid().fmpq() for x in a.entries()])


def magnitude(value: fmpq) -> int:
    """⌊log₁₀|value|⌋, for a value that is not zero."""
    guess = math.floor(math.log10(abs(int(value.p))) - math.log10(int(value.q)))
    return guess + (abs(value) >= TEN ** (guess + 1)) - (abs(value) < TEN**guess)


def decimal(value: fmpq | float, digits: int, way: Callable[[fmpq], fmpz] = fmpq.round) -> fmpq:
    """The value to so many significant digits. `way` may be `fmpq.ceil` or `fmpq.floor`."""
    if not isinstance(value, fmpq):
        if way is fmpq.round and digits > 0 and math.isfinite(value):  # Python's formatting rounds correctly, and fast.
            mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
            return int(mantissa.replace(".", "")) * TEN ** (int(exponent) + 1 - digits)
        value = exact(value)
    if value == 0:
        return value
    step = TEN ** (magnitude(value) + 1 - digits)
    return way(value / step) * step


def on_grid(a: Array | fmpq_mat, places: int) -> fmpq_mat:
    """The matrix rounded to so many decimal places."""
    if isinstance(a, fmpq_mat):
        numerator, denominator = (a * TEN**places).numer_denom()
        whole = fmpz_mat(a.nrows(), a.ncols(), [(x + denominator // 2) // denominator for x in numerator.entries()])
    else:
        rounded = np.rint(a * 10.0**places).ravel()
        fits = np.abs(rounded).max(initial=0) < 2.0**62
        whole = fmpz_mat(*a.shape, rounded.astype(np.int64).tolist() if fits else list(map(int, rounded.tolist())))
    return fmpq_mat(whole) / TEN**places


def rescaled(a: fmpq_mat, rows: Sequence[int], columns: Sequence[int]) -> fmpq_mat:
    """Entry (i, j) times 10 to the power rows[i] + columns[j]."""
    if len(set(rows)) <= 1 and len(set(columns)) <= 1:
        return a * TEN ** (sum(rows[:1]) + sum(columns[:1]))
    powers = {e: TEN**e for e in {r + c for r in set(rows) for c in set(columns)}}
    return fmpq_mat([[x * powers[r + c] for x, c in zip(line, columns)] for line, r in zip(a.tolist(), rows)])


def submatrix(a: fmpq_mat, rows: Sequence[int], columns: Sequence[int]) -> fmpq_mat:
    return fmpq_mat(len(rows), len(columns), [a[i, j] for i in rows for j in columns])


def short_symmetric(a: Array, digits: int) -> fmpq_mat:
    """A symmetric matrix, with entry (i, j) rounded to so many digits of √|aᵢᵢ aⱼⱼ|."""
    sizes = np.abs(np.diag(a))
    sizes = np.where(sizes > 0, sizes, np.abs(a).max() or 1.0)
    powers = np.floor(np.log10(sizes) / 2).astype(int)
    unit = (a + a.T) / 2 / np.outer(10.0**powers, 10.0**powers)
    return rescaled(on_grid(unit, digits - 1), powers.tolist(), powers.tolist())


def simplest(lower: fmpq, upper: fmpq) -> fmpq:
    """The rational with the least denominator in a closed interval."""
    if lower <= 0 <= upper:
        return fmpq(0)
    if upper < 0:
        return -simplest(-upper, -lower)
    wholes = []
    while lower.ceil() > upper:
        wholes.append(lower.floor())
        lower, upper = 1 / (upper - wholes[-1]), 1 / (lower - wholes[-1])
    value = fmpq(lower.ceil())
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value


def shortest_decimal(lower: fmpq, upper: fmpq) -> fmpq:
    """A decimal with the fewest places in a closed interval, or its one point."""
    step = TEN ** (magnitude(upper - lower) + 1) if lower < upper else fmpq(0)
    while step and (lower / step).ceil() * step > upper:
        step /= 10
    return (lower / step).ceil() * step if step else lower


def simple_fractions(a: Array, within: float) -> fmpq_mat:
    """The simplest rationals that are this near to the entries."""
    return fmpq_mat(*a.shape, [simplest(exact(x - within), exact(x + within)) for x in a.ravel()])


def exact_matrix(a: Array) -> fmpq_mat:
    return fmpq_mat(*a.shape, [exact(x) for x in a.ravel()])


def whitener(a: fmpq_mat) -> Array:
    """W with W A Wᵀ ≈ I, for an A ≻ 0 that may be singular to double precision."""
    w = np.eye(a.nrows())
    for _ in range(4):
        seen = floats(exact_matrix(w) * a * exact_matrix(w).transpose())
        sizes = diagonal_sizes(seen)
        values, vectors = np.linalg.eigh(seen / np.outer(sizes, sizes))
        w = (vectors / np.sqrt(values.clip(1e-14))).T / sizes @ w
        if values[0] > 1e-8:
            break
    return w
