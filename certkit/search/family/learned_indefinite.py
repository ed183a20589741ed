"""Instability of a learned loop by an indefinite P: through its mean plants, or with both ends of the set.

It works from the checker's own steps, and so for loops with delays, losses and dynamic controllers too.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.inequalities import Form
from certkit.checker.core.rationals import text
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import Proof
from certkit.checker.loop.step import Step
from certkit.checker.rules.learned_rate import enclosing_steps, mean_step
from certkit.numerics import lmi
from certkit.numerics.arrays import BREAKDOWNS, Array, symmetric_part
from certkit.numerics.packing import unpack
from certkit.numerics.pattern import balancing_scale
from certkit.numerics.rational import approx, decimal, floats, on_grid, rescaled
from certkit.numerics.stein import SignedMap
from certkit.search.claims import offer, written

# Above this order only the iteration is tried, and for at most so many steps.
MOST_LMI_STATES = 10
MOST_STEPS = 30
# Where between the rate to be beaten and the estimated one a bound is tried, and the values of τ.
SHARES = (0.9, 0.7, 0.45, 0.2, 0.05, 0.0)
SPLITS = (fmpq(1, 10), fmpq(3, 100), fmpq(3, 10), fmpq(1, 200))
Map = Callable[[Array], Array]


def prove_indefinite_growth(proof: Proof, least: fmpq, gain: fmpq_mat | None = None) -> bool:
    """Try for ρ > `least`, at the stated gain or at this one within its tolerance. It may succeed without a set."""
    at = written({"gain": proof.loop.gain if gain is None else gain} if proof.loop.tolerance else {})
    for route in (_MeanRoute, _TwoSidedRoute):
        with suppress(Rejected, InputError, *BREAKDOWNS):
            search = route(proof, at)
            rate = search.centre.radius()
            for share in SHARES if rate > approx(least) else ():
                gamma = max(decimal(approx(least) + share * (rate - approx(least)), 4), least * (1 + fmpq(1, 10**9)))
                with suppress(*BREAKDOWNS):
                    if any(search.submit(gamma, *found) for found in search.candidates(approx(gamma))):
                        return True
    return False


class _Route:
    """The search for one rule's witness.

    Its matrices are in balanced units: state i is divided by 10 to the power `powers[i]`. `centre` is the operator at
    the estimate.
    """

    def __init__(self, proof: Proof, at: dict[str, Any], step: Step, name: str) -> None:
        self.proof = proof
        self.at = at
        self.n = step.loop.size
        pairs = [(floats(left.value), floats(right.value)) for left, key, right in step.next.terms if key == name]
        scale = balancing_scale(np.array([left for left, _ in pairs] or [np.eye(self.n)]))
        self.powers = np.rint(np.log10(scale)).astype(int)
        self.centre = self.map_of(step.next, name)

    def map_of(self, form: Form, name: str, rows: Any = slice(None)) -> SignedMap:
        """The terms in one unknown, which lives on these states, by 4 LᵀPR = (L+R)ᵀP(L+R) − (L−R)ᵀP(L−R)."""
        units = 10.0**self.powers
        factors = [np.zeros((len(units[rows]), self.n))]
        signs = [1.0]
        for term in (term for term in form.terms if term.name == name):
            left, right = (floats(part.value) * units / units[rows, None] for part in (term.left, term.right))
            ratio = np.sqrt(np.linalg.norm(right) / np.linalg.norm(left))
            for sign in (1.0, -1.0):
                factor = (left * ratio + sign * right / ratio) / 2
                if np.linalg.norm(factor) > 1e-12 * np.linalg.norm(left * ratio):
                    factors.append(factor)
                    signs.append(sign)
        skip = int(len(factors) > 1)
        return SignedMap(factors[skip:], signs[skip:])

    def exact(self, x: Array, rows: Any = slice(None)) -> fmpq_mat:
        powers = (-self.powers[rows]).tolist()
        return rescaled(on_grid(symmetric_part(x), 11), powers, powers)

    def direction(self, p: Array) -> list[str] | None:
        """A v with vᵀPv < 0."""
        values, vectors = np.linalg.eigh(p)
        row = rescaled(on_grid(vectors[None, :, 0], 6), [0], self.powers.tolist())
        return list(map(text, row.entries())) if values[0] < 0 else None

    def iterated(self, gamma: float, test: Map) -> Array | None:
        """A P with test(P) ≻ 0, where the test is near γP − centre(P). It suits a set that is not too wide."""
        p = one = np.eye(self.n)
        for step in range(MOST_STEPS):
            left = test(p) if step else 0 * one
            if np.linalg.eigvalsh(left)[0] > 0.01:
                return p / np.abs(p).max()
            p = p * bool(step) + self.centre.solve(one - left, gamma, rtol=1e-8)
            if np.abs(p).max() > 1e8:
                break
        return None

    def roomiest(self, sizes: list[int], tests: Callable[..., list[Array]]) -> list[Array] | None:
        """Unknowns of these sizes that make every test most definite. The first is at most I."""
        ends = np.cumsum([1, *(size * (size + 1) // 2 for size in sizes)])

        def unknowns(x: Array) -> list[Array]:
            return [unpack(x[..., a:b], size) for a, b, size in zip(ends, ends[1:], sizes)]

        def blocks(x: Array) -> list[Array]:
            return [test - lmi.scalar(x[:, 0]) * np.eye(test.shape[-1]) for test in tests(*unknowns(x))]

        x = lmi.minimise(-np.eye(ends[-1])[0], blocks) if self.n <= MOST_LMI_STATES else None
        return unknowns(x) if x is not None and x[0] > 1e-8 else None


class _MeanRoute(_Route):
    """For `rate_of_mean`: every mean plant of the set is unstable."""

    def __init__(self, proof: Proof, at: dict[str, Any]) -> None:
        step = mean_step(proof.loop, at)
        super().__init__(proof, at, step, "R")
        self.rows = np.flatnonzero(np.arange(self.n) % step.loop.order < proof.statement.n)
        self.error = self.map_of(step.next, "S", self.rows)
        self.into = np.eye(self.n)[:, self.rows]

    def candidates(self, gamma: float) -> Iterator[tuple[Array, ...]]:
        for tau in map(approx, SPLITS):

            def unknowns(p: Array, tau: float = tau) -> tuple[Array, Array, Array]:
                size = _absolute(p) + 1e-7 * np.abs(p).max() * np.eye(self.n)
                return p, p + tau * size, self.into.T @ (p + size / tau) @ self.into

            if (p := self.iterated(gamma, lambda p: self._fall(gamma, *unknowns(p)))) is not None:
                yield unknowns(p)

        def tests(p: Array, r: Array, s: Array) -> list[Array]:
            side, one = -p @ self.into, np.eye(self.n)
            both = np.block([[r - p, side], [side.mT, s + self.into.T @ side]])
            return [self._fall(gamma, p, r, s), both, s, one - p, one + p]

        if found := self.roomiest([self.n, self.n, len(self.rows)], tests):
            yield tuple(found)

    def _fall(self, gamma: float, p: Array, r: Array, s: Array) -> Array:
        return gamma * p - self.centre.of_stack(r) - self.error.of_stack(s)

    def submit(self, gamma: fmpq, *found: Array) -> bool:
        p, r, s = found
        parts = {"P": self.exact(p), "R": self.exact(r), "S": self.exact(s, self.rows)}
        return bool(v := self.direction(p)) and offer(self.proof, "rate_of_mean", bound=gamma, at=self.at, v=v, **parts)


class _TwoSidedRoute(_Route):
    """For `rate_two_sided`: P is a difference, whose parts are tested at the two ends of the set."""

    def __init__(self, proof: Proof, at: dict[str, Any]) -> None:
        splits = SPLITS if proof.statement.has_nominal else SPLITS[:1]
        steps = {tau: enclosing_steps(proof.loop, at, tau) for tau in splits}
        lower, upper = steps[splits[0]]
        super().__init__(proof, at, upper, "P")
        self.centre = self.map_of((lower.next + upper.next) * fmpq(1, 2), "P")
        self.ends = {tau: [self.map_of(step.next, "P") for step in pair] for tau, pair in steps.items()}

    def candidates(self, gamma: float) -> Iterator[tuple[Any, ...]]:
        one = np.eye(self.n)
        for tau, (lower, upper) in self.ends.items():

            def fall(plus: Array, minus: Array, lower: SignedMap = lower, upper: SignedMap = upper) -> Array:
                return gamma * (plus - minus) - upper.of_stack(plus) + lower.of_stack(minus)

            if (p := self.iterated(gamma, lambda p: fall(*_signed_parts(p)))) is not None:
                yield tau, *_signed_parts(p)
            if found := self.roomiest(
                [self.n] * 2, lambda plus, minus: [fall(plus, minus), plus, minus, one - plus - minus]
            ):
                yield tau, *found

    def submit(self, gamma: fmpq, *found: Any) -> bool:
        tau, plus, minus = found
        parts = {"split": tau, "plus": self.exact(plus), "minus": self.exact(minus)}
        v = self.direction(plus - minus)
        return bool(v) and offer(self.proof, "rate_two_sided", bound=gamma, at=self.at, v=v, **parts)


def _absolute(p: Array) -> Array:
    values, vectors = np.linalg.eigh(p)
    return vectors * np.abs(values) @ vectors.T


def _signed_parts(p: Array) -> tuple[Array, Array]:
    size = _absolute(p) + 1e-9 * np.abs(p).max() * np.eye(len(p))
    return (size + p) / 2, (size - p) / 2
