"""One step of the plant, as the inequalities see it; and the step of a continuous plant under a held input."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, Protocol

from flint import arb_mat, fmpq, fmpq_mat

from certkit.checker.core.inequalities import Form, System
from certkit.checker.core.parametric import Parametric, picking, zeros
from certkit.checker.core.rationals import block, combine, identity
from certkit.checker.core.transcendental import USUAL_PLACES, on_grid
from certkit.checker.errors import limit

MAX_SAMPLED_WITH_NOISE = 16
Jumps = list[tuple[fmpq, fmpq_mat]]


class Mismatch(Protocol):
    """An unknown part d = Δz of the next state, which enters it as `rows` d."""

    @property
    def rows(self) -> Parametric: ...

    def bound(self, system: System, s: Form, copies: int) -> Form:
        """A form on z that is at least dᵀSd for every admitted Δ, given the inequalities that it adds to the system.

        Both d and z come in so many copies, one after the other, with the same Δ.
        """


class Model(NamedTuple):
    """x⁺, or dx/dt, is (mean + Δ + Σ vₐ modes[a]) z, where v has zero mean and this covariance. y is `output` z.

    z is (x, u, 1) or, without the additive terms, (x, u). `weight` multiplies the square of the mean's part; it is
    below 1 only in a model that stands below a learned one. `rounding` ‖P‖ bounds the error of E*(P) in norm.
    Each of the `jumps` of a continuous plant is a time within the sample, and the matrix that then takes z to x.
    """

    mean: Parametric
    modes: list[Parametric]
    covariance: Parametric
    output: Parametric
    mismatch: Mismatch | None = None
    weight: fmpq = fmpq(1)
    rounding: fmpq = fmpq(0)
    jumps: tuple[tuple[fmpq, Parametric], ...] = ()

    def without_additive_terms(self) -> "Model":
        keep = picking(range(self.mean.width - 1), self.mean.width).T
        modes = [mode @ keep for mode in self.modes]
        jumps = tuple((time, jump @ keep) for time, jump in self.jumps)
        return self._replace(mean=self.mean @ keep, modes=modes, output=self.output @ keep, jumps=jumps)

    def noise_pairs(self) -> list[tuple[Parametric, Parametric]]:
        return weighted_pairs(self.covariance, self.modes)

    @property
    def is_constant(self) -> bool:
        return self.mean.is_constant and all(part.is_constant for pair in self.noise_pairs() for part in pair)


def weighted_pairs(weights: Parametric, modes: list[Parametric]) -> list[tuple[Parametric, Parametric]]:
    """(Mₐ, Σ_b W_ab M_b) for each a, where neither is zero."""
    pairs = []
    for a, mode in enumerate(modes):
        total = zeros(mode.height, mode.width)
        for b, other in enumerate(modes):
            if entry := [(m, c[a, b]) for m, c in weights.terms.items() if c[a, b]]:
                total += other * Parametric(1, 1, Parametric.polynomial(entry).terms, weights.denominator)
        pairs.append((mode, total))
    return [(left, right) for left, right in pairs if left and right]


def sampled(model: Model, dt: fmpq, places: int = USUAL_PLACES) -> Model:
    """The discrete model of a constant continuous one whose input is held for dt (proofs/sampling.md)."""
    n, width = model.mean.height, model.mean.width
    keep = picking(range(n), width).value

    def square(part: Parametric) -> fmpq_mat:
        return keep.transpose() * part.value

    a = square(model.mean) * dt
    pairs = [(square(left), square(right) * dt) for left, right in model.noise_pairs()]
    still = identity(width) - keep.transpose() * keep
    jumps = [(time / dt, square(jump) + still) for time, jump in model.jumps]
    model = model._replace(jumps=())
    if not pairs and _is_nilpotent(a):
        exact = through(a, jumps, _nilpotent_exponential, fmpq_mat)
        return model._replace(mean=Parametric.of(keep * exact), modes=[], covariance=zeros(0, 0))
    mean, error = on_grid(lambda: arb_mat(keep) * through(a, jumps), places)
    varying, covariance = _covariance(a, jumps, pairs, n, places) if pairs else ([], fmpq_mat(0, 0))
    size = width * max(1, *map(abs, mean.entries()))
    return model._replace(
        mean=Parametric.of(mean),
        modes=[picking([i], n).T @ picking([j], width) for i, j in varying],
        covariance=Parametric.of(covariance),
        rounding=error * (width * (3 + 2 * size) + width**4),
    )


def _exponential(a: fmpq_mat) -> arb_mat:
    """It is the identity on the entries of z that neither move nor are read, as the records of a dead time are."""
    size = a.nrows()
    used = {place for k, x in enumerate(a.entries()) if x for place in divmod(k, size)}
    own = picking(sorted(used), size).value
    if 2 * len(used) > size or not used:
        return arb_mat(a).exp()
    rest = identity(size) - own.transpose() * own
    return arb_mat(own.transpose()) * arb_mat(own * a * own.transpose()).exp() * arb_mat(own) + arb_mat(rest)


def through(a: fmpq_mat, jumps: Jumps, exp: Callable = _exponential, kind: Callable = arb_mat) -> Any:
    """The map of one sample, of length 1, in which z flows under `a` and jumps at these times."""
    total, now = None, fmpq(0)
    for time, jump in jumps:
        piece = kind(jump) * exp(a * (time - now))
        total = piece if total is None else piece * total
        now = time
    return exp(a) if total is None else exp(a * (1 - now)) * total


def _is_nilpotent(a: fmpq_mat) -> bool:
    return sum(a[i, i] for i in range(a.nrows())) == 0 and not any(a.charpoly().coeffs()[:-1])


def _nilpotent_exponential(a: fmpq_mat) -> fmpq_mat:
    terms = [identity(a.nrows())]
    while terms[-1] != a * 0:
        terms.append(terms[-1] * a / len(terms))
    return combine([fmpq(1)] * len(terms), terms, a * 0)


def _covariance(
    a: fmpq_mat, jumps: Jumps, pairs: list[tuple[fmpq_mat, fmpq_mat]], n: int, places: int
) -> tuple[list[tuple[int, int]], fmpq_mat]:
    """The entries (i, j) of the random step that vary, and their covariance."""
    width = a.nrows()
    # If the noise multiplies only the last entry of z, which stands still, only the last column of the step varies.
    if width > n and not any(x for pair in pairs for part in pair for row in part.tolist() for x in row[:-1]):
        varying = [(i, width - 1) for i in range(n)]
        table = _additive_covariance(a, sum((left * right.transpose() for left, right in pairs), a * 0), n, places)
    else:
        limit(width, MAX_SAMPLED_WITH_NOISE, "the states and inputs of a sampled plant with multiplicative noise")
        varying, one = list(product(range(n), range(width))), identity(width)
        generator = sum((_kronecker(*pair) for pair in pairs), _kronecker(a, one) + _kronecker(one, a))

        def balls() -> arb_mat:
            first = through(a, jumps)
            second = through(generator, [(time, _kronecker(jump, jump)) for time, jump in jumps])
            return arb_mat(
                [
                    [second[i * width + k, j * width + h] - first[i, j] * first[k, h] for k, h in varying]
                    for i, j in varying
                ]
            )

        table = on_grid(balls, places)[0]
    rows = ((table + table.transpose()) / 2).tolist()
    kept = [i for i, row in enumerate(rows) if any(row)]
    return [varying[i] for i in kept], fmpq_mat(len(kept), len(kept), [rows[i][j] for i in kept for j in kept])


def _additive_covariance(a: fmpq_mat, intensity: fmpq_mat, n: int, places: int) -> fmpq_mat:
    """∫₀¹ exp(Aτ) W exp(Aᵀτ) dτ on the states, by Van Loan's block matrix."""
    width = a.nrows()
    both = block([[-a, intensity], [a * 0, a.transpose()]])
    first, second = (picking(range(start, start + width), 2 * width).value for start in (0, width))
    keep = arb_mat(picking(range(n), width).value)

    def balls() -> arb_mat:
        columns = arb_mat(both).exp() * arb_mat(second.transpose())
        return keep * (arb_mat(second) * columns).transpose() * arb_mat(first) * columns * keep.transpose()

    return on_grid(balls, places)[0]


def _kronecker(a: fmpq_mat, b: fmpq_mat) -> fmpq_mat:
    return block([[b * x for x in row] for row in a.tolist()])


def with_moments(model: Model, mean: Parametric, covariance: Parametric) -> Model:
    """The bare model under noise with this mean, a row, and this covariance."""
    total = model.mean
    for a, mode in enumerate(model.modes):
        entry = Parametric.polynomial((m, c[0, a]) for m, c in mean.terms.items())
        total += mode * Parametric(1, 1, entry.terms, mean.denominator)
    return model._replace(mean=total, covariance=covariance)
