"""One step of the plant, and that of a continuous plant under a held input (docs/format/loop.md)."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import NamedTuple, Protocol

from .errors import limit
from .exponential import Ball, exponential, to_places
from .inequalities import Demands, Form
from .matrices import ONE, ZERO, Matrix, mix
from .rational import LOW, Rational, choose, constant, gathered, identity, nothing, stacked

Pairs = list[tuple[Rational, Rational]]
Jumps = list[tuple[Fraction, Matrix]]


class Mismatch(Protocol):
    """An unknown part E d of the next state, with d = Δz. `rows` is E."""

    @property
    def rows(self) -> Rational: ...

    def bound(self, demands: Demands, S: Form, copies: int) -> Form:
        """A form on the copies of z that is at least dᵀSd, once the demands that it adds are met."""


class Model(NamedTuple):
    """On z = (x, u, 1): the mean of x⁺ or of dx/dt, the pairs (Mₐ, Σ_b Σ_ab M_b) of its noise, and the outputs."""

    mean: Rational
    pairs: Pairs
    output: Rational
    mismatch: Mismatch | None = None
    weight: Fraction = ONE
    rounding: Fraction = ZERO
    # Times within a sample, each with the map that then takes z to x.
    jumps: Sequence[tuple[Fraction, Rational]] = ()

    def on_first(self, width: int) -> "Model":
        mean, output = (part.columns(range(width)) for part in (self.mean, self.output))
        pairs = [(M.columns(range(width)), N.columns(range(width))) for M, N in self.pairs]
        jumps = [(time, J.columns(range(width))) for time, J in self.jumps]
        return self._replace(mean=mean, pairs=[pair for pair in pairs if all(pair)], output=output, jumps=jumps)


def combinations(V: Rational, modes: list[Rational]) -> dict[int, Rational]:
    """Σ_b V_ab M_b, for each row a of V that is not zero."""
    result = {}
    for a, row in V.rows.items():
        entries: dict[int, dict[int, int]] = defaultdict(dict)
        for key, x in row.items():
            entries[key & LOW][key & ~LOW] = x
        parts = [(0, 0, modes[b] * Rational(1, 1, {0: terms}, V.scale, V.below)) for b, terms in entries.items()]
        result[a] = gathered(modes[0].height, modes[0].width, parts)
    return result


def pairs_of(V: Rational, modes: list[Rational]) -> Pairs:
    return [(modes[a], N) for a, N in combinations(V, modes).items()]


def held(model: Model, dt: Fraction, places: int = 200) -> Model:
    """The discrete model of a sample. The plant must not vary."""
    n, w = model.mean.height, model.mean.width
    down = choose(range(n), w).T
    a = down @ model.mean * dt
    pairs = [(down @ M, down @ N * dt) for M, N in model.pairs]
    A, still = a.numbers(), identity(w).take(range(n, w))
    jumps = [(time / dt, stacked([J], [still])) for time, J in model.jumps]
    model = model._replace(jumps=())
    if not pairs:
        series = [identity(w)]
        while series[-1] and len(series) <= w:
            series.append(series[-1] @ a * Fraction(1, len(series)))
        if not series[-1]:
            total, now = identity(w), ZERO
            for time, J in [*jumps, (ONE, identity(w))]:
                flowed = sum((term * (time - now) ** k for k, term in enumerate(series)), nothing(w, w))
                total, now = J @ flowed @ total, time
            return model._replace(mean=total.take(range(n)))
    moves = [(time, J.numbers()) for time, J in jumps]
    top = [[(i, j) for j in range(w)] for i in range(n)]
    mean = to_places(lambda bits: one_sample(A, moves, bits).entries(top), places)
    noise = []
    if pairs:
        varying, covariance = step_covariance(a, moves, pairs, n, places)
        V = constant(covariance, len(varying))
        noise = pairs_of((V + V.T) * Fraction(1, 2), [Rational(n, w, {i: {j: 1}}) for i, j in varying])
    norm = w * max(ONE, *(abs(x) for row in mean for x in row))
    return model._replace(
        mean=constant(mean, w), pairs=noise, rounding=Fraction(3, 2**places) * (w * (3 + 2 * norm) + w**4)
    )


def one_sample(A: Matrix, jumps: Jumps, bits: int) -> Ball:
    """The flow under A from 0 to 1, with a jump at each of these times."""
    if not jumps:
        return exponential(A, bits)
    factors, now = [], ZERO
    for time, J in jumps:
        factors += [exponential(mix((time - now, A)), bits)] * (time > now) + [Ball.around(J, bits)]
        now = time
    factors += [exponential(mix((1 - now, A)), bits)] * (now < 1)
    return reduce(Ball.times, reversed(factors))


def step_covariance(
    a: Rational, jumps: Jumps, pairs: Pairs, n: int, binary_places: int
) -> tuple[list[tuple[int, int]], Matrix]:
    """The entries of the random step Φ that may vary, and their covariance."""
    w = a.width
    numbers = [(M.numbers(), N.numbers()) for M, N in pairs]
    if w > n and not any(part.columns(range(w - 1)) for pair in pairs for part in pair):
        intensity = sum((M @ N.T for M, N in pairs), nothing(w, w))
        both = stacked([a * -1, intensity], [nothing(w, w), a.T]).numbers()

        def integral(bits: int) -> Ball:
            E = exponential(both, bits)
            forward = E.entries([[(w + j, w + i) for j in range(w)] for i in range(n)])
            return forward.times(E.entries([[(i, w + j) for j in range(n)] for i in range(w)]))

        return [(i, w - 1) for i in range(n)], to_places(integral, binary_places)

    limit(w, 16, "the states and inputs of a sampled plant with multiplicative noise")
    A = a.numbers()
    unit = identity(w).numbers()
    places = list(product(range(n), range(w)))
    factors = [(A, unit), (unit, A), *numbers]
    indices = list(product(range(w), repeat=2))
    generator = [[sum((M[i][j] * N[k][h] for M, N in factors), ZERO) for j, h in indices] for i, k in indices]

    def covariance(bits: int) -> Ball:
        doubled = [(t, [[J[i][j] * J[k][h] for j, h in indices] for i, k in indices]) for t, J in jumps]
        first = one_sample(A, jumps, bits)
        column = [[place] for place in places]
        second = one_sample(generator, doubled, bits)
        second = second.entries([[(i * w + k, j * w + h) for k, h in places] for i, j in places])
        return second.plus(first.entries(column).times(first.entries([places])), -1)

    return places, to_places(covariance, binary_places)
