"""The sums over a log, exact and the same on every machine and for any chunking (proofs/log_sums.md).

Every inexact step is one IEEE operation on whole arrays, in a fixed order. An array holds one value for each sample,
the noise is measured in units of its bound, and only the states that the noise acts on have a row.
"""

from collections.abc import Iterable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpz, fmpz_mat

from certkit.checker.errors import InputError
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.anytime import Anytime
from certkit.checker.uncertainty.ranks import logged_modes
from certkit.checker.uncertainty.regression import linked_pairs

LARGEST = 1e60
# A row fades out where the noise's effect is under this many times its slack.
FADING_RATIO = 16
Rows = list[dict[int, Any]]


class Samples(NamedTuple):
    """y = J w + e with |e| ≤ slack, row by row. Row i of J is a dict from mode to array; the rest of it is zero."""

    j: Rows
    y: list[Any]
    slack: list[Any]


def dot(a: Iterable[Any], b: Iterable[Any]) -> Any:
    """Σ aᵢbᵢ, added from left to right."""
    terms = (x * y for x, y in zip(a, b))
    total = next(terms, 0.0)
    for term in terms:
        total += term
    return total


def length(values: Iterable[Any]) -> Any:
    values = list(values)
    return np.sqrt(dot(values, values))


def doubles(values: Iterable[fmpq]) -> Any:
    listed = list(values)
    if any(abs(x) > int(LARGEST) for x in listed):
        raise InputError(f"a learned model's numbers must be below {LARGEST:g}: choose other units")
    return np.array([int(x.p) / int(x.q) for x in listed])


class LearnedModel:
    """A learned model in doubles. It can be pickled, to be sent to where the logs are."""

    def __init__(self, statement: Statement) -> None:
        modes = logged_modes(statement)
        n = statement.n
        width = statement.n + statement.m
        self.k = statement.k
        self.pairs = linked_pairs(modes)
        self.bits = statement.noise.estimator.bits
        self.modes = np.array([doubles((mode * statement.noise.bound).entries()).reshape(n, -1) for mode in modes])
        self.nominal = doubles(statement.at([]).nominal.entries()).reshape(n, width)
        self.acting = [
            [a for a, mode in enumerate(modes) if any(mode[i, p] for p in range(mode.ncols()))] for i in range(n)
        ]
        self.noisy = [i for i in range(n) if self.acting[i]]
        self.reach = length(self.modes)
        self.reach[:, :width] += np.abs(self.nominal)
        errors = doubles(statement.noise.errors)
        self.declared = (errors[:n] + dot(self.reach.T, errors)) * (1 + 2.0**-20) + 1e-80
        self.relative = 2.0**-45 + (width + 5) * 2.0**-50

    def samples(self, z: Any, x_next: Any, rows: Iterable[int]) -> Samples:
        """These rows of each transition, unweighted. The slack depends on z alone."""
        if not (np.all(np.abs(z) < LARGEST) and np.all(np.abs(x_next) < LARGEST)):
            raise InputError(f"a logged number is not below {LARGEST:g}: choose other units")
        columns = [*z, np.ones(z.shape[1])]
        zero = np.zeros(z.shape[1])
        sizes = [np.abs(column) for column in columns]
        result = Samples([], [], [])

        def times(row: Any, vector: list[Any]) -> Any:
            used = np.flatnonzero(row)
            return dot(row[used], [vector[p] for p in used]) if len(used) else zero

        for i in rows:
            result.j.append({a: times(self.modes[a, i], columns) for a in self.acting[i]})
            result.y.append(x_next[i] - times(self.nominal[i], columns))
            result.slack.append(times(self.reach[i] * self.relative, sizes) + self.declared[i])
        return result


def stacked(j: Rows, k: int) -> Any:
    """J as one array, indexed by sample, row and mode."""
    result = np.zeros((max(len(x) for row in j for x in row.values()), len(j), k))
    for i, row in enumerate(j):
        for a, x in row.items():
            result[:, i, a] = x
    return result


def weighted(samples: Samples, weights: list[Any]) -> Samples:
    rows = [{a: x * t for a, x in row.items()} for row, t in zip(samples.j, weights)]
    return Samples(rows, [y * t for y, t in zip(samples.y, weights)], [s * t for s, t in zip(samples.slack, weights)])


def headroom(samples: Samples, bits: int) -> float:
    """The factor that keeps ‖J‖ ≤ 1 through rounding."""
    return 1 - sqrt(sum(map(len, samples.j))) * 2.0**-bits - 2.0**-36


def normalised(samples: Samples) -> Samples:
    """The weights of `anytime`: each row to length one, or less where it fades out, and then ‖J‖ ≤ 1."""
    lengths = [length(row.values()) for row in samples.j]
    weights = [size / np.square(np.maximum(size, FADING_RATIO * slack)) for size, slack in zip(lengths, samples.slack)]
    shrink: Any = headroom(samples, Anytime.bits)
    if sum(map(len, samples.j)) > len(set().union(*samples.j)):  # Some rows share a mode, so they are not orthogonal.
        rows, gershgorin = weighted(samples, weights).j, 1.0
        for row in rows:
            products = (
                dot((row[a] for a in row if a in other), (other[a] for a in row if a in other)) for other in rows
            )
            gershgorin = np.maximum(gershgorin, sum(map(np.abs, products)))
        shrink = shrink / np.sqrt(gershgorin)
    return weighted(samples, [t * shrink for t in weights])


class Sums(NamedTuple):
    """Integers: Σ f and Σ f fᵀ for f = (the linked entries of A, then c), and the two sums of squared errors."""

    samples: int
    first: Any
    second: Any
    errors: Any

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(x + y for x, y in zip(self, other)))

    def document(self, model: LearnedModel) -> dict[str, Any]:
        """The `sums` field of a certificate."""
        written = np.frompyfunc(lambda x: str(fmpz(x)), 1, 1)
        p = len(model.pairs)
        first = written(self.first)
        second = written(self.second)
        moment, mean = written(self.errors)
        parts = {"A": first[:p], "c": first[p:], "AA": second[:p, :p], "cc": second[p:, p:]}
        return {name: part.tolist() for name, part in parts.items()} | {"error_moment": moment, "error_mean": mean}


def no_sums(model: LearnedModel) -> Sums:
    size = len(model.pairs) + model.k
    return Sums(0, np.zeros(size, dtype=object), np.zeros((size, size), dtype=object), np.zeros(2, dtype=object))


def fixed_point(samples: Samples, bits: int) -> tuple[Rows, list[Any], list[Any]]:
    """J, y and the bounds 2‖J‖ε + ε² and ε, in units of 2^-bits, as whole doubles. It needs ‖J‖ ≤ `headroom`."""
    one = 2.0**bits
    entries = [x for row in samples.j for x in row.values()]
    rounding = (sqrt(len(entries)) + sqrt(len(samples.y)) / 2) / one
    epsilon = (length(samples.slack) + rounding) * (1 + 2.0**-20)
    size = np.minimum(length(entries) + 2 * rounding, 1.0)
    return (
        [{a: np.rint(x * one) for a, x in row.items()} for row in samples.j],
        [np.rint(np.clip(y, -1.0, 1.0) * one) for y in samples.y],
        [np.ceil((2 * size + epsilon) * epsilon * one), np.ceil(epsilon * one)],
    )


def features(model: LearnedModel, j: Rows, y: list[Any]) -> Any:
    """For each sample, a column of the linked entries of A = JᵀJ and then c = Jᵀy."""
    result = np.zeros((len(model.pairs) + model.k, len(y[0])), dtype=y[0].dtype)
    place = {pair: i for i, pair in enumerate(model.pairs)}
    for row, value in zip(j, y):
        for a, x in row.items():
            result[len(place) + a] += x * value
            for b in row:
                if a <= b:
                    result[place[a, b]] += x * row[b]
    return result


def anytime_sums(model: LearnedModel, samples: Samples) -> Sums:
    """The sums over some `normalised` samples. Limbs of 20 bits make each matrix product exact."""
    if len(samples.y[0]) == 0:
        return no_sums(model)
    j, y, errors = fixed_point(samples, model.bits)
    f = features(model, j, y)
    size, count = f.shape
    limbs = np.empty((2 * size + 3, count))
    high = np.rint(np.multiply(f, 2.0**-20, out=limbs[:size]), out=limbs[:size])
    np.subtract(f, high * 2.0**20, out=limbs[size:-3])
    limbs[-3], limbs[-2], limbs[-1] = 1.0, *errors
    step = int(2.0**52 / max(1.0, limbs.max(), -limbs.min()) ** 2)
    parts = (limbs[:, i : i + step] for i in range(0, count, step))
    gram: Any = sum((part @ part.T).astype(np.int64).astype(object) for part in parts)
    half = gram[:size] * 2**20 + gram[size:-3]
    return Sums(count, half[:, -3], half[:, :size] * 2**20 + half[:, size:-3], np.diag(gram)[-2:])


def exact_sums(model: LearnedModel, j: Rows, y: list[Any], errors: list[Any]) -> Sums:
    """The same sums of whole doubles of any size, in integers throughout."""
    integers = np.frompyfunc(int, 1, 1)
    f = features(model, [{a: integers(x) for a, x in row.items()} for row in j], [integers(value) for value in y])
    stacked = fmpz_mat(f.tolist())
    second = integers(np.array((stacked * stacked.transpose()).tolist(), dtype=object))
    return Sums(f.shape[1], f.sum(axis=1), second, np.array([(integers(e) ** 2).sum() for e in errors], dtype=object))
