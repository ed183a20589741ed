"""The sweep of one cell in doubles: the checker's test of a stretch, with a choice of its ends and its half-plane."""

from math import inf, log, pi, tan, tau
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.precision import precision
from certkit.checker.frequency import sweep
from certkit.checker.frequency.characteristic import USUAL
from certkit.checker.frequency.question import GAIN, HALF, PHASE, Question, period
from certkit.checker.frequency.system import Cell, DelayedSystem, Interval
from certkit.numerics.arrays import Array
from certkit.numerics.rational import approx, decimal, exact, shortest_decimal
from certkit.search.effort import Budget
from certkit.search.frequency.arrays import Complex, Doubles, balancing, markers, norms, tied

MISS, LEBESGUE, MOST_MISSED = map(approx, (sweep.MISS, sweep.LEBESGUE, sweep.MOST_MISSED))
# What is left for the difference between doubles and balls: in radians, and as a share.
LEAST_OPENING = 1e-6
SPARE = 1e-7
# The work of one look, and of each control point in it, in the budget's units.
LOOK = 6e6
POINT = 1e3


class Look(NamedTuple):
    """The test of one stretch of frequencies.

    `values` is indexed by the function, the node of the times, the control point in frequency, the end of the path and
    the control point in the cell. `needed` is what χ must exceed, of which `loose` is the cell's own error.
    """

    values: Complex
    needed: Array
    loose: Array
    # The size of each delay's terms of all functions, where it was needed.
    late: Any
    fields: dict[str, Any]

    def angles(self) -> tuple[float, float]:
        """The least and the greatest angle of a half-plane that will do. There is none if they are out of order."""
        chi = self.values[0].ravel()
        share = self.needed.ravel() / np.abs(chi)
        if not share.max() < 1:
            return 1, -1
        angles = np.angle(chi / chi[0]) + np.angle(chi[0])
        widths = np.arccos(share)
        return (angles - widths).max(), (angles + widths).min()

    @property
    def passes(self) -> bool:
        low, high = self.angles()
        return high - low > LEAST_OPENING


class Stuck(Exception):
    """The sweep does not get past this frequency, in Hz; or, without one, it ends with the wrong count of roots."""

    def __init__(self, frequency: fmpq | None, sign: int = 1) -> None:
        self.frequency, self.sign = frequency, sign


class Follower:
    """Follows χ over one cell from the lowest frequency to the highest.

    `scale` is the lowest and the highest frequency, in Hz, at which the loop is known to do something.
    """

    def __init__(
        self, system: DelayedSystem, question: Question, cell: Cell, path: Interval, doubles: Doubles, budget: Budget
    ) -> None:
        st = system.statement
        self.system = system
        self.question = question
        self.cell = cell
        self.doubles = doubles
        self.budget = budget
        self.first, self.last = question.band or (fmpq(0), None if st.is_analogue else HALF / period(st))
        self.to_speed = tau * approx(period(st))
        self.signs = (1, -1) if question.kind == PHASE else (1,)
        self.growth = approx(question.inset) if st.is_analogue else -log(approx(1 - question.inset))
        places = dict.fromkeys(path if question.kind in (GAIN, PHASE) else path[:1])
        turned = doubles.points * (1j ** np.arange(doubles.degree + 1))[:, None]
        weights = {sign: np.array([markers(question, place, sign) for place in places]) for sign in self.signs}
        self._points = {sign: np.einsum("vm,mfskt->fskvt", w, turned) for sign, w in weights.items()}
        self._errors, self._sizes = (
            np.einsum("vm,mfsk->fskv", np.abs(weights[1]), x) for x in (doubles.errors, np.abs(doubles.points).max(-1))
        )
        ends = np.array([list(map(approx, late.between(cell.times))) for late in doubles.delays])
        self._middles = ends.mean(1)
        self._longest = np.abs(ends).max(1)
        self._most = np.exp(self.growth * ends).max(1)
        self.wide = [i for i, (a, b) in enumerate(cell.times) if a < b]
        self.halves = [
            np.array([late.counts[i] for late in doubles.delays]) * approx(cell.times[i][1] - cell.times[i][0]) / 2
            for i in self.wide
        ]

    def sweeps(self, scale: tuple[float, float], hints: list[fmpq], most: int) -> list[list[dict[str, Any]]]:
        """At most so many stretches each. The hints are frequencies at which it is likely to fail."""
        for frequency in hints:
            for sign in self.signs:
                self._probe(frequency, frequency, sign)
        if self.last is None:
            self._probe(exact(scale[1] * 1e9), None, 1)
        found = [self._sweep(scale, sign, most) for sign in self.signs]
        above, below = ([leaf["angle"] for leaf in found[i]] for i in (0, -1))
        if self.question.band is None and not sweep.has_no_roots(above, below, self.doubles.degree):
            raise Stuck(None)
        return found

    def _probe(self, low: fmpq, high: fmpq | None, sign: int) -> None:
        if not self._passing(low, high, sign, False):
            raise Stuck(low, sign)

    def _passing(self, low: fmpq, high: fmpq | None, sign: int, is_rough: bool) -> Look | None:
        for rough in (is_rough, not is_rough) if self._longest.any() and high is not None else (False,):
            if (look := self.look(low, high, sign, rough)).passes:
                return look
        return None

    def _sweep(self, scale: tuple[float, float], sign: int, most: int) -> list[dict[str, Any]]:
        """Each stretch is as long as a few trials find. `stride` is the logarithm of the ratio of its ends."""
        leaves: list[dict[str, Any]] = []
        low = self.first
        stride = 1.5
        failures = 0
        start = scale[0]
        narrowest = (inf, self.first)
        while len(leaves) < most and stride > 1e-9 and failures < 60 and not self.budget.is_spent:
            aim = approx(low) * np.exp(stride) if low else start
            high: fmpq | None = decimal(aim, 2 + max(0, int(-np.log10(stride) + 1)), fmpq.ceil)
            is_far = not failures and aim > scale[1] and low > 0 if self.last is None else high >= self.last
            high = self.last if is_far else high
            if not (look := self._passing(low, high, sign, bool(leaves) and "rough" in leaves[-1])):
                failures += 1
                if high is not None:
                    stride = log(approx(high / low)) / 2.5 if low else stride
                    start = approx(high) / 8
                    if failures % 2 == 0:
                        self._probe(high, high, sign)
                continue
            least, greatest = (x / pi for x in look.angles())
            shift = 2 * round((approx(leaves[-1]["angle"]) - (least + greatest) / 2) / 2) if leaves else 0
            angle = shortest_decimal(exact((3 * least + greatest) / 4), exact((least + 3 * greatest) / 4)) + shift
            if is_far:
                return [*leaves, {"angle": angle, **look.fields}]
            assert high is not None
            leaves.append({"to": high, "angle": angle, **look.fields})
            narrowest = min(narrowest, (stride, high))
            low = high
            stride = min(stride * (1.2 if failures else 2), 5)
            failures = 0
        raise Stuck(narrowest[1] if len(leaves) == most else low, sign)

    def look(self, low: fmpq, high: fmpq | None, sign: int, is_rough: bool) -> Look:
        slow, fast = (self.to_speed * approx(f) for f in (low, low if high is None else high))
        basis, bend = self._basis(slow, fast, high is None)
        missed = MISS * ((fast - slow) / 2 * self._longest) ** 3
        for half in self.halves:
            missed = missed * LEBESGUE + MISS * (abs(complex(self.growth, fast)) * half) ** 3
        missed += bend * self._longest
        rough = (self._longest > 0) & (is_rough or high is None or missed >= MOST_MISSED)
        points = self._points[sign]
        terms = (basis @ points.reshape(*points.shape[:3], -1)).reshape(points.shape)
        loose = basis @ (self._errors * self._most[:, None, None]).sum(1)
        errors = loose + basis @ (self._sizes * (np.where(rough, 0, missed) * self._most + 1e-14)[:, None, None]).sum(1)
        late = np.abs(terms) * self._most[:, None, None, None] if rough.any() or low == high else None
        errors = errors[..., None] + (0 if late is None else late[:, rough].sum(1))
        errors = _times(errors[:, None], [1, 2, 1])
        parabolas = self._parabolas(slow, fast) * ~rough
        flat = parabolas.reshape(-1, len(rough)) @ terms.reshape(*terms.shape[:2], -1)
        pieces = flat.reshape(len(terms), 3, -1, *terms.shape[2:])
        values = np.zeros((len(terms), pieces.shape[2], terms.shape[2] + 2, *terms.shape[3:]), complex)
        for i in range(3):
            values[:, :, i : i + terms.shape[2]] += pieces[:, i]
        self.budget.spend(LOOK + POINT * values.size)
        fields: dict[str, Any] = {"rough": True} if is_rough else {}
        values, needed = self._with_feedback(values, errors, low, high, fields)
        return Look(values, needed * (1 + SPARE), loose.sum(0), late, fields)

    def _basis(self, slow: float, fast: float, is_endless: bool) -> tuple[Array, float]:
        """Column k has the control points of the power k. Each end is scaled alike in all, which changes no test."""
        if self.system.statement.is_analogue:
            x = np.array([slow, fast])
            y = np.array([1.0, not is_endless])
            bend = 0.0
            x, y = x / max(fast, 1) ** 0.5, y / max(fast, 1) ** 0.5
        else:
            x = np.sin([slow / 2, fast / 2])
            y = np.cos([slow / 2, fast / 2])
            bend = 4 * MISS * tan((fast - slow) / 4) ** 3
        xs, ys = [np.ones(1)], [np.ones(1)]
        for _ in range(self.doubles.degree):
            xs.append(np.convolve(xs[-1], x))
            ys.append(np.convolve(ys[-1], y))
        return np.array([np.convolve(a, b) for a, b in zip(xs, ys[::-1])]).T, bend

    def _parabolas(self, slow: float, fast: float) -> Complex:
        """By the power of u, the node and the delay."""
        exponents = (1j * np.array([slow, (slow + fast) / 2, fast]) - self.growth)[:, None, None]
        values = np.exp(-exponents * self._middles)
        for half in self.halves:
            turn = exponents * half
            nodes = np.stack([np.exp(turn), 2 - np.cosh(turn), np.exp(-turn)], 2)
            values = (values[:, :, None] * nodes).reshape(3, -1, len(half))
        return np.array([values[0], 4 * values[1] - values[0] - values[2], values[2]])

    def _with_feedback(
        self, values: Complex, errors: Array, low: fmpq, high: fmpq | None, fields: dict[str, Any]
    ) -> tuple[Complex, Array]:
        """The responses times their radii and scales, and what χ must exceed. The choices go into `fields`."""
        count, fed = self.doubles.count, self.doubles.fed
        if not count:
            return values, np.broadcast_to(errors[0], values.shape[1:])
        line = np.ones(2 if self.system.weight else 1)
        radii = [line * approx(self.question.radius)] * fed
        if self.system.weight:
            fields["weight"] = ends = self._weight(low, high)
            radii += [np.array(list(map(approx, ends)) if ends else [inf, inf])] * (count - fed)
        factors = [line, *(radius for radius in radii for _ in range(count))]
        values, errors = (np.array([_times(x[None], f)[0] for x, f in zip(part, factors)]) for part in (values, errors))
        if count > 1:
            sizes = ((np.abs(values[1:]) + errors[1:]) / np.abs(values[0])).reshape(count, count, -1).max(-1)
            scales = balancing(np.clip(np.nan_to_num(sizes), 0, 1e60), tied(self.question, fed))
            fields["scales"] = [decimal(float(x), 4) for x in scales]
            scales = np.array(list(map(approx, fields["scales"])))
            ratios = np.array([1, *np.outer(scales, 1 / scales).ravel()])[:, None, None, None, None]
            values, errors = values * ratios, errors * ratios
        size = np.abs(values[0]) + 1e-300
        matrices = np.moveaxis(np.nan_to_num(values[1:] / size), 0, -1).reshape(*size.shape, count, count)
        return values, errors.sum(0) + norms(matrices) * size

    def _weight(self, low: fmpq, high: fmpq | None) -> list[fmpq]:
        """The line through the weight's ends, raised until it passes the checker's test; or nothing."""
        with precision(USUAL[0]):
            numerator, denominator = sweep.Stretch(self.system, 0, low, high).weight_squared(self.system, self.cell)
            length = max(len(numerator), len(denominator))
            numerators = np.array([float(numerator[i].upper()) for i in range(length)])
            denominators = np.array([float(denominator[i].lower()) for i in range(length)])
        ends = np.sqrt(np.abs(numerators / denominators)[[0, -1]])
        ends = np.maximum(ends, 1e-4 * ends.max()) + 1e-100
        room = np.convolve(denominators, np.convolve(ends, ends))
        need = np.convolve(numerators, [1, 2, 1])
        if not (np.isfinite(room).all() and (room > 0).all()):
            return []
        return [decimal(float(x), 7, fmpq.ceil) for x in ends * np.sqrt(max((need / room).max(), 0) * (1 + SPARE))]


def _times(points: Any, polynomial: Any) -> Any:
    """The control points along the third axis, of the product with a polynomial in u."""
    length = points.shape[2]
    total = np.zeros((*points.shape[:2], length + len(polynomial) - 1, *points.shape[3:]), points.dtype)
    for i, c in enumerate(polynomial):
        total[:, :, i : i + length] += c * points
    return total
