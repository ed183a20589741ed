"""One member in doubles: whether a question holds for it.

A speed is an angular frequency, in radians by the second or by the sample. An exponent is s, or log z.
"""

from functools import cached_property
from math import inf, log, pi, tau
from weakref import WeakKeyDictionary

import numpy as np
from flint import fmpq

from certkit.checker.frequency.characteristic import Characteristic, Determinants, determinants
from certkit.checker.frequency.question import PHASE, Question, period
from certkit.checker.loop.family import Loop
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx
from certkit.search.boxes import Point
from certkit.search.frequency.arrays import Complex, Doubles, balancing, markers, norms, tied

# The most radians that χ, or a delay that matters, may turn between two speeds of a grid; and the most speeds.
MOST_TURN = 0.7
MOST_SPEEDS = 40_000
# How far a grid reaches past the slowest and the fastest root.
REACH = 300
# Each function in doubles, by its identity. The function is kept too, so that no other takes that identity.
_KEPT: WeakKeyDictionary[Determinants, dict[int, tuple[Characteristic, Doubles]]] = WeakKeyDictionary()


class SweptMember:
    """The member at a point of the box and at the start of the question's path."""

    def __init__(self, loop: Loop, question: Question, point: Point, sign: int = 1) -> None:
        self.loop = loop
        self.question = question
        self.point = point
        self.sign = sign
        self.is_analogue = loop.statement.is_analogue
        source = determinants(loop, question)
        cell = source.system.cell([(x, x) for x in point], question.path)
        assert cell
        function = source.on(cell, question.kind, fmpq(0))
        kept = _KEPT.setdefault(source, {})
        if id(function) not in kept:
            kept[id(function)] = function, Doubles(function)
        self.doubles = kept[id(function)][1]
        self.coefficients = np.tensordot(markers(question, question.path[0], sign), self.doubles.points[..., 0], 1)
        self.times = np.array([approx(late.between(cell.times)[0]) for late in self.doubles.delays])
        self.edge = -approx(question.inset) if self.is_analogue else log(approx(1 - question.inset))

    @cached_property
    def roots(self) -> Complex:
        """Those of χ without its delays, and those of its part that has none. They show where it turns."""
        chi = self.coefficients[0]
        sums = [chi.sum(0), *([chi[self.times == 0].sum(0)] if self.times.any() else [])]
        v = np.concatenate([np.roots(part[::-1]) for part in sums]).astype(complex)
        found = v if self.is_analogue else 2 * np.arctanh(v)
        return found[np.isfinite(found)]

    @cached_property
    def scale(self) -> tuple[float, float]:
        """The slowest and the fastest speed at which something happens."""
        sizes = np.array([*np.abs(self.roots), *(1 / self.times[self.times > 0])])
        sizes = sizes[sizes > 1e-14 * sizes.max(initial=0)]
        low, high = (sizes.min(), sizes.max()) if len(sizes) else (1.0, 1.0)
        return (low, high) if self.is_analogue else (min(low, 1.0), pi)

    def parts(self, speeds: Array) -> Complex:
        """The terms of each function, by their delays, on the edge. All are over one positive number at each speed."""
        s = self.edge + 1j * speeds
        x, y = (
            (s / self.scale[1], np.full(len(s), 1 / self.scale[1]))
            if self.is_analogue
            else (np.expm1(s), np.exp(s) + 1)
        )
        size = np.abs(x) + np.abs(y)
        powers = np.arange(self.doubles.degree + 1)[:, None]
        return (
            self.coefficients @ ((x / size) ** powers * (y / size) ** powers[::-1]) * np.exp(-np.outer(self.times, s))
        )

    def _grid(self) -> Array:
        (low, high), roots = self.scale, self.roots
        last = high * REACH if self.is_analogue else pi
        near = np.abs(roots.imag)[:, None] + np.abs(roots.real - self.edge)[:, None] * [-3, -1, -0.3, 0.3, 1, 3]
        count = int(4 * log(last * REACH / low)) + 2
        return np.unique(np.clip([0, *np.geomspace(low / REACH, last, count), *near.ravel()], 0, last))

    @cached_property
    def followed(self) -> tuple[Array, Complex, Array]:
        """Speeds that resolve χ, its values, and its turns between them. A delay that is outweighed may spin."""
        speeds = self._grid()
        parts = self.parts(speeds)[0]
        is_prompt = self.times == 0
        for _ in range(40):
            chi, prompt = parts.sum(0), parts[is_prompt].sum(0)
            outweighs = np.abs(prompt) > np.abs(parts[~is_prompt]).sum(0)
            prompt_leads = outweighs[:-1] & outweighs[1:]
            own = np.angle(prompt[1:] / prompt[:-1])
            turns = np.where(prompt_leads, own + np.diff(np.angle(chi / prompt)), np.angle(chi[1:] / chi[:-1]))
            fastest = np.where(prompt_leads, np.abs(own), np.maximum(np.abs(turns), np.diff(speeds) * self.times.max()))
            coarse = np.flatnonzero((fastest > MOST_TURN) & (np.diff(speeds) > 1e-13 * speeds[1:]))
            if self.is_analogue and not outweighs[-1]:
                return speeds, chi, turns + inf
            if not len(coarse) or len(speeds) > MOST_SPEEDS:
                break
            more = (speeds[coarse, None] + np.diff(speeds)[coarse, None] * np.arange(1, 6) / 6).ravel()
            order = np.argsort(np.concatenate([speeds, more]))
            speeds = np.concatenate([speeds, more])[order]
            parts = np.hstack([parts, self.parts(more)[0]])[:, order]
        return speeds[: len(chi)], chi, turns

    @cached_property
    def sides(self) -> list["SweptMember"]:
        """Under a turn, the negative speeds are the positive ones of the conjugate loop."""
        return [self, SweptMember(self.loop, self.question, self.point, -1)] if self.question.kind == PHASE else [self]

    @cached_property
    def is_stable(self) -> bool:
        total = np.mean([side.followed[2].sum() for side in self.sides])
        return bool(abs(total - self.doubles.degree * (pi / 2 if self.is_analogue else pi)) < 1.5)

    def holds(self, hints: list[float]) -> bool:
        is_stable = self.question.band is not None or self.is_stable
        return is_stable and (not self.doubles.count or all(side.peak(hints)[0] < 1 for side in self.sides))

    def feedbacks(self, speeds: Array) -> Complex:
        """At each speed, the matrix from what is fed to what is read, times the radii."""
        st = self.loop.statement
        count = self.doubles.count
        values = self.parts(speeds).sum(1)
        radii = np.full((len(speeds), count), approx(self.question.radius))
        if st.unmodelled:
            point = self.point[: len(st.box)]
            s = 1j * speeds / approx(period(st))
            numerator, denominator = (
                np.polyval([approx(st.reader.value(c, point)) for c in side], s) for side in st.unmodelled
            )
            radii[:, self.doubles.fed :] = np.abs(numerator / denominator)[:, None]
        return (values[1:] / values[0]).T.reshape(-1, count, count) * radii[:, :, None]

    def _gains(self, speeds: Array) -> Array:
        matrices = np.nan_to_num(self.feedbacks(speeds), nan=0, posinf=1e60, neginf=-1e60)
        scales = balancing(np.abs(matrices), tied(self.question, self.doubles.fed))
        return np.nan_to_num(norms(matrices * scales[:, :, None] / scales[:, None, :]), nan=inf)

    def peak(self, hints: list[float]) -> tuple[float, float]:
        """The most that the small-gain test finds, and its speed. The hints are speeds to look at."""
        spun = np.arange(200) * 0.5 / (self.times.max() or inf)
        low, high = 0.0, self.followed[0][-1]
        # With a direct term, the peak may be approached as the delay spins at ever higher speeds.
        speeds = np.concatenate([self.followed[0], spun, high - spun[:30], hints])
        if band := self.question.band:
            low, high = (tau * approx(f * period(self.loop.statement)) for f in band)
            speeds = np.concatenate([speeds, np.linspace(low, high, 20)])
        speeds = np.unique(np.clip(speeds, low, high))
        gains = self._gains(speeds)
        padded = np.array([-1, *gains, -1])
        tops = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
        tops = tops[np.argsort(-gains[tops])[:4]]
        lows = speeds[np.maximum(tops - 1, 0)]
        highs = speeds[np.minimum(tops + 1, len(speeds) - 1)]
        found = (gains.max(), speeds[gains.argmax()])
        rows = np.arange(len(tops))
        for _ in range(3):
            near = np.linspace(lows, highs, 17).T
            gains = self._gains(near.ravel()).reshape(near.shape)
            best = gains.argmax(1)
            lows = near[rows, np.maximum(best - 1, 0)]
            highs = near[rows, np.minimum(best + 1, 16)]
            found = max(found, (gains.max(), near.ravel()[gains.argmax()]))
        return float(found[0]), float(found[1])
