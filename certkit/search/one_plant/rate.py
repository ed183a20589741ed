"""Deciding the stability of one closed loop, and enclosing its rate (proofs/decidability.md)."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.core.rationals import diagonal, identity, inner
from certkit.checker.kernel import Proof
from certkit.numerics.rational import ONE, TEN, approx, decimal, floats, magnitude, on_grid, rescaled, simple_fractions
from certkit.search.claims import is_open, offer, required_rate
from certkit.search.one_plant.lyapunov import EXACT_STATES, Lyapunov

# The ends are to agree to six digits.
RATE_WIDTH = fmpq(99, 10**8)


def negative_direction(p: fmpq_mat) -> list[fmpq] | None:
    """v with vᵀPv < 0, or None if P seems semidefinite."""
    n = p.nrows()
    powers = [-(magnitude(p[i, i]) // 2) if p[i, i] != 0 else 0 for i in range(n)]
    values, vectors = np.linalg.eigh(np.clip(floats(rescaled(p, powers, powers)), -1e100, 1e100))
    if values[0] > 1e-12 * n:
        return None
    for places in (3, 16):
        v = rescaled(on_grid(vectors[:, :1].T, places), [0], powers)
        if inner(v * p, v) < 0:
            return v.entries()
    return None if is_semidefinite(p) else _by_elimination(p)


def _by_elimination(p: fmpq_mat) -> list[fmpq]:
    """Gram-Schmidt in the form P, which is not semidefinite, until a vector of negative length turns up."""
    vectors = [fmpq_mat([row]) for row in identity(p.nrows()).tolist()]
    while True:
        v, *vectors = vectors
        image = v * p
        size = inner(image, v)
        if size < 0:
            return v.entries()
        if size > 0:
            vectors = [u - v * (inner(image, u) / size) for u in vectors]
        elif (partner := next((u for u in vectors if inner(image, u) != 0), None)) is not None:
            return (partner - v * ((abs(inner(partner * p, partner)) + 1) / inner(image, partner))).entries()


class RateSearch:
    """Narrows [low, high] around the loop's rate, and offers the witnesses at the two ends.

    The upper end is offered if the loop stands above the whole family, and the lower if it is the member `at`.
    An equation that `is_rounded` holds an enclosed exponential, so its eigenvalues prove nothing.
    """

    def __init__(
        self, proof: Proof, equation: Lyapunov, upper: bool, at: dict[str, Any] | None, is_rounded: bool = False
    ) -> None:
        self.proof = proof
        self.equation = equation
        self.upper = upper
        self.at = at
        self._is_rounded = is_rounded
        self.low: fmpq = fmpq(0)
        self.negligible = TEN ** -min(12, max(3, 400 // equation.n))  # A chain's witness spans its nth power.
        self.high: fmpq | None = None
        self._failed: list[fmpq] = []
        self._most_failures = 14 if equation.n <= EXACT_STATES else 3
        self._pending: dict[str, dict[str, Any]] = {}

    def run(self) -> None:
        required = required_rate(self.proof.statement)
        while self._guess():
            self._failed.clear()
        if self.low < 1 and (self.high is None or self.high >= 1):
            self._decide(ONE)
        self._bisect()
        self.submit()
        if required is not None and is_open(self.proof, "rate") and self.low <= required:
            self._decide(required)
            self.submit()

    def test(self, gamma: fmpq, needed: bool = False) -> bool:
        """Find on which side of γ the rate lies. False if that could not be done."""
        if not (solved := self.equation.unit(gamma, needed)):
            self._failed.append(gamma)
            return False
        frame, unit = solved
        p = frame.outward(unit)
        if (v := negative_direction(unit)) is None:
            if gamma == 1:  # The residual is above I/2, and so above P / (2 tr P).
                gamma -= decimal(1 / (2 * inner(unit, identity(frame.n))), 1, fmpq.floor)
            self.high = gamma
            self._pending["rate_upper"] = {"bound": gamma, "witness": {"P": p}}
        else:
            v = frame.direction(v)
            self.low = gamma
            self._pending["rate_lower"] = {"bound": gamma, "at": self.at, "P": p, "v": v}
        return True

    def submit(self) -> None:
        for rule, parts in self._pending.items():
            if self.upper if rule == "rate_upper" else self.at is not None:
                offer(self.proof, rule, **parts)
        self._pending.clear()

    def _guess(self) -> bool:
        """Test around the rate that doubles give. True if that led to better coordinates, and so to a better guess."""
        frames = len(self.equation.whitening.frames)
        for gamma in self._guesses():
            if self._is_inside(gamma) and len(self._failed) < self._most_failures and not self._is_narrow():
                self.test(gamma)
            if len(self.equation.whitening.frames) > frames:
                return True
        return False

    def _is_narrow(self) -> bool:
        return (
            self.high is not None
            and self.high - self.low <= self._width(self.low) * self.low
            and not self.low < 1 <= self.high
        )

    def _width(self, rate: fmpq) -> fmpq:
        """The relative width to reach. With a time base it is that of the decay, both relative and per second."""
        dt = self.proof.statement.dt
        if dt is None or not 0 < approx(rate) < 1e300:
            return RATE_WIDTH
        return RATE_WIDTH * decimal(max(1e-7, min(1, 2 * approx(dt), abs(np.log(approx(rate))))), 2, fmpq.floor)

    def _is_inside(self, gamma: fmpq) -> bool:
        return gamma > self.low and (self.high is None or gamma < self.high)

    def _guesses(self) -> Iterator[fmpq]:
        """Both sides of the rate that doubles give, at widening distances."""
        if (radius := self.equation.radius) is None:
            return
        if radius < 1e-13:
            yield from (
                self.negligible * TEN**power for power in (0, 1, 2, 6, 9, 11) if self.negligible * TEN**power < 1
            )
            return
        nearest = max(1e-13, min(0.4 * approx(self._width(decimal(radius, 17))), abs(1 - radius) / 2000))
        for width in (nearest, 4e-7, 1e-5, 1e-3, 3e-2, 0.5):
            digits = 3 - int(np.log10(width))
            yield decimal(radius * (1 + width), digits)
            yield decimal(radius * (1 - width), digits)

    def _bisect(self) -> None:
        """Where the side of some γ cannot be found, go on above it: the upper bound matters more."""
        for _ in range(100 if self.equation.n <= 20 else 12 if self.equation.n <= 60 else 4):
            high = self.high
            low = max([self.low, *(gamma for gamma in self._failed if high is None or gamma < high)])
            is_narrow = high and (high - low <= self._width(low) * low or high <= self.negligible)
            if is_narrow or len(self._failed) > self._most_failures + 4:
                return
            if high is None:
                self.test(max(low * 3, low**2, fmpq(3)))
            elif low == 0:
                self.test(max(high / 1000, self.negligible))
            elif high > 100 * low:
                self.test(3 * TEN ** ((magnitude(low) + magnitude(high)) // 2))
            else:
                self.test(decimal((low + high) / 2, 3 + magnitude(high / (high - low))))

    def _decide(self, gamma: fmpq) -> None:
        """Settle the side of a γ on which a verdict hangs, also when it is an eigenvalue."""
        if gamma == 0:
            for power in (12, 24, 48, 96):  # Nothing proves a rate of zero, unless the loop itself is zero.
                if self.low == 0 and self.equation.n <= 8:
                    self.test(TEN**-power, needed=True)
            if self.upper:
                offer(self.proof, "rate_upper", bound=gamma, witness={"P": identity(self.equation.n)})
        elif self._is_rounded:
            if self._is_inside(gamma) and self.test(gamma, needed=self.equation.n <= 14) and self.low == gamma != 1:
                self._exceed(gamma)
        elif self.equation.n > EXACT_STATES:
            if not self.test(gamma):
                self._guess_edge(gamma)
        elif (kernel := self.equation.eigenmatrices(gamma)).ncols() == 0:
            self.test(gamma, needed=True)
            if gamma != 1 and self.low == gamma:
                self._exceed(gamma)
        else:
            self._on_edge(gamma, self.equation.frame.square(kernel.transpose().tolist()[0]))
            if gamma == required_rate(self.proof.statement) and not self._attain(gamma, kernel):
                self._exceed(gamma)

    def _exceed(self, gamma: fmpq) -> None:
        """The rate is at least γ; a requirement of γ is refuted only by a bound above it."""
        for power in (7, 14, 28, 56, 112, 224):
            if self.low == gamma and self._is_inside(above := gamma * (1 + TEN**-power)):
                self.test(above, needed=True)

    def _on_edge(self, gamma: fmpq, p: fmpq_mat) -> None:
        if gamma > self.low:
            self.submit()
            self.low, self._pending["rate_edge"] = (
                gamma,
                {"bound": gamma, "at": self.at, "P": self.equation.frame.outward(p)},
            )

    def _guess_edge(self, gamma: fmpq) -> None:
        """Too large for exact elimination, but an eigenmatrix of simple fractions can still be recognised."""
        frame = self.equation.frame
        with suppress(np.linalg.LinAlgError):
            shift = float(gamma) * (1 + 1e-8)
            p = frame.map.solve(1e-8 * frame.map.solve(np.eye(frame.n), shift, rtol=1e-3), shift, rtol=1e-3)
            guess = simple_fractions(p / np.abs(p).max(), 1e-8)
            if frame.operator(guess) == guess * gamma:
                self._on_edge(gamma, guess)

    def _attain(self, gamma: fmpq, kernel: fmpq_mat) -> bool:
        p = attaining(self.equation, gamma, kernel) if self.upper else None
        if p is not None and offer(self.proof, "rate_upper", bound=gamma, witness={"P": p}):
            self.high = gamma
        return self.high == gamma


def attaining(equation: Lyapunov, gamma: fmpq, kernel: fmpq_mat) -> fmpq_mat | None:
    """A candidate for ρ ≤ γ where ρ = γ is not defective: solve away from the eigenspace, and add I's part in it."""
    frame = equation.frame
    left = equation.eigenmatrices(gamma, adjoint=True)
    with suppress(ZeroDivisionError):
        projector = kernel * (left.transpose() * kernel).solve(left.transpose())
        moments = [frame.square(column) for column in left.transpose().tolist()]
        moments = [x + diagonal([x[i, i] for i in range(frame.n)]) for x in moments]
        across, _ = sum((x * x for x in moments), fmpq_mat(frame.n, frame.n)).numer_denom()[0].nullspace()
        rhs = frame.column(fmpq_mat(across * across.transpose())) + projector * frame.column(identity(frame.n))
        return frame.outward(frame.square((frame.shifted(gamma) + projector).solve(rhs).entries()))
    return None
