"""No member has a root past the edge: on each cell, χ is followed along the edge by half-planes (proofs/frequency.md).

A stretch of frequencies is the points (x, y) = start + u · end for u from 0 to ∞, with v = jx/y. Functions on it are
polynomials in u, whose coefficients are their control points: each value is a positive combination of them.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, product
from typing import Any, NamedTuple

from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly, fmpq

from certkit.checker.core.cells import cells
from certkit.checker.core.fields import fields, items, nonnegative, positive, whole
from certkit.checker.core.precision import precision
from certkit.checker.core.rationals import number, words
from certkit.checker.core.taylor import ONE, ORDERS, UNKNOWN, ZERO, control_points, span
from certkit.checker.errors import limit, require
from certkit.checker.frequency.characteristic import USUAL, Characteristic, Lateness, Terms, determinants
from certkit.checker.frequency.question import GAIN, HALF, PHASE, SENSITIVITY, Question, period
from certkit.checker.frequency.system import Cell, DelayedSystem, Interval
from certkit.checker.loop.family import Loop

MAX_STRETCHES = 50_000
MAX_WIDE_TIMES = 4
# A parabola through −1, 0 and 1 misses a function by at most this times its third derivative, and is at most
# LEBESGUE times the largest of its three values.
MISS = fmpq(642, 10_000)
LEBESGUE = fmpq(5, 4)
# A delay that its parabolas miss by more than this share is known only by its size.
MOST_MISSED = fmpq(1, 4)


class Hull(NamedTuple):
    """A function's terms, with a column of control points over the cell for each; their errors; and their sizes."""

    terms: Terms
    points: arb_mat
    errors: list[arb]
    sizes: list[arb]

    @staticmethod
    def of(terms: Terms, degrees: Sequence[int]) -> "Hull":
        points, errors = control_points([*terms.values(), ZERO], degrees)
        columns = points.transpose().tolist()[:-1]
        return Hull(terms, points, errors, [max(map(arb.abs_upper, column)) for column in columns])


def whole_box(loop: Loop, question: Question) -> list[Interval]:
    """The tree's axes: the box, the path, and the time of each group."""
    ranges = determinants(loop, question).system.ranges(loop.box, question.path)
    return [*loop.box, question.path, *((low - 1, high + 1) for low, high in ranges)]


def prove(loop: Loop, question: Question, witness: Any) -> None:
    source = determinants(loop, question)
    count = len(loop.box)
    stretches = 0
    for box, leaf in cells(witness, whole_box(loop, question)):
        if (cell := source.system.cell(box[:count], box[count], box[count + 1 :])) is None:
            require(leaf == {}, "witness: a cell without members has an empty leaf")
            continue
        listed, sweeps = fields(leaf, "degrees sweeps", "leaf")
        function = source.on(cell, question.kind, question.inset)
        degrees = [
            whole(word, max(ORDERS) + 1, "degrees") for word in words([listed], 1, function.variables, "degrees")
        ]
        require(all(degrees), "degrees: one is zero")
        # The negative frequencies are the positive ones of the conjugate loop, which differs only under a turn.
        signs = (1, -1) if question.kind == PHASE else (1,)
        require(isinstance(sweeps, list) and len(sweeps) == len(signs), f"sweeps: expected a list of {len(signs)}")
        stretches += sum(len(items(sweep, MAX_STRETCHES, "sweep")) for sweep in sweeps)
        limit(stretches, MAX_STRETCHES, "the number of stretches in one claim")
        with precision(USUAL[0]):
            test = Sweep(source.system, question, cell, function, degrees)
            angles = [test.follow(sweep, box[count], sign) for sweep, sign in zip(sweeps, signs)]
        require(question.band is not None or has_no_roots(angles[0], angles[-1], function.degree), "χ has a root")


def has_no_roots(above: list[fmpq], below: list[fmpq], degree: int) -> bool:
    """By the argument principle. Angles are in half turns, and those of the negative frequencies are mirrored."""
    joint = above[0] + below[0]
    total = above[-1] + below[-1] - 2 * (joint / 2 + HALF).floor()
    return all(abs(b - a) <= 1 for side in (above, below) for a, b in pairwise(side)) and abs(total - degree) <= 1


class Stretch:
    """The frequencies from `low` to `high`, in Hz. Without `high` they have no end."""

    def __init__(self, system: DelayedSystem, degree: int, low: fmpq, high: fmpq | None) -> None:
        st, self.bend = system.statement, ZERO
        # The angular frequency at both ends, by the unit of time. It is linear in u/(1 + u), but for the `bend`.
        self.speeds = [2 * arb.pi() * f * period(st) for f in (low, low if high is None else high)]
        self.is_endless = high is None
        self.width = 2 * arb.pi() * (0 if high is None else high - low) * period(st)
        if st.is_analogue:
            x, y = self.speeds, [ONE, ZERO if high is None else ONE]
            require(high is not None or low > 0, "sweep: the stretch without end begins at zero")
        else:
            assert high is not None, "a digital loop's frequencies end at half the sample rate"
            x, y = map(list, zip(*(arb.sin_cos_pi_fmpq(f * period(st)) for f in (low, high))))
            self.bend = 4 * MISS * (self.width / 4).tan() ** 3
        self.powers = [arb_poly(x) ** k * arb_poly(y) ** (degree - k) for k in range(degree + 1)]

    def delay(self, lateness: Lateness, cell: Cell, growth: arb, is_rough: bool) -> tuple[arb, Any, arb]:
        """The most that the delay's size can be; its control points, unless it is rough; and by what they miss it."""
        ends = lateness.between(cell.times)
        size = (growth * ends[0]).exp().max((growth * ends[1]).exp())
        wide = [(count, (b - a) / 2) for count, (a, b) in zip(lateness.counts, cell.times) if a < b]
        longest = max(map(abs, ends))
        slow, fast = self.speeds
        missed = MISS * (self.width / 2 * longest) ** 3
        for count, half in wide:
            missed = missed * LEBESGUE + MISS * (abs(acb(growth, fast)) * count * half) ** 3
        missed += self.bend * longest
        if longest and (is_rough or self.is_endless or not missed < MOST_MISSED):
            return size, None, size
        # On each axis of the times the factor is a parabola, whose control points are e^(λh), 2 − cosh λh and e^(−λh).
        values = []
        for speed in (slow, (slow + fast) / 2, fast):
            exponent = acb(-growth, speed)
            row = [(-exponent * ((ends[0] + ends[1]) / 2)).exp()]
            for count, half in wide:
                turn = exponent * count * half
                row = [a * b for a in row for b in (turn.exp(), 2 - turn.cosh(), (-turn).exp())]
            values.append(row)
        return size, [acb_poly([a, 4 * b - a - c, c]) for a, b, c in zip(*values)], size * missed

    def weight_squared(self, system: DelayedSystem, cell: Cell) -> list[arb_poly]:
        """The numerator and the denominator of the square of the bound on Δ."""
        assert system.weight
        x = arb_poly([(speed + self.bend * UNKNOWN) / period(system.statement) for speed in self.speeds])
        y = arb_poly([1, int(not self.is_endless)])
        degree = max(side.width for side in system.weight) - 1
        squares = []
        for side in system.weight:
            parts = [arb_poly([]), arb_poly([])]
            for k in range(side.width):
                low, high = span(side, list(cell.box), side.width - 1 - k)
                parts[k % 2] += x**k * y ** (degree - k) * (arb(low).union(arb(high)) * (-1) ** (k // 2))
            squares.append(parts[0] ** 2 + parts[1] ** 2)
        return squares


class Sweep:
    """The test of one cell: on each stretch, χ lies in a half-plane, by more than any feedback can move it."""

    def __init__(
        self, system: DelayedSystem, question: Question, cell: Cell, function: Characteristic, degrees: Sequence[int]
    ) -> None:
        self.system = system
        self.question = question
        self.cell = cell
        self.function = function
        self.chi = Hull.of(function.chi, degrees)
        self.responses = [[Hull.of(terms, degrees) for terms in row] for row in function.responses]
        wide = sum(a < b for a, b in cell.times)
        limit(wide, MAX_WIDE_TIMES, "the number of dead times that vary in a cell")
        self.nodes = 3**wide
        # The size of a delay on the edge is exp(growth × time).
        self.growth = arb(question.inset) if system.statement.is_analogue else -arb(1 - question.inset).log()

    def follow(self, sweep: list[Any], path: Interval, sign: int) -> list[fmpq]:
        """The angles of the half-planes, in order."""
        st, count = self.system.statement, len(self.responses)
        low, last = self.question.band or (fmpq(0), None if st.is_analogue else HALF / period(st))
        places = dict.fromkeys(path if self.question.kind in (GAIN, PHASE) else path[:1])
        markers = [[acb(1), *(acb(a, sign * b) for a, b in self.question.factors(place))] for place in places]
        angles = []
        require(bool(sweep), "sweep: it is empty")
        for done, leaf in enumerate(sweep, 1):
            names = "angle" + " to" * (done < len(sweep)) + " scales" * (count > 1) + " weight" * bool(st.unmodelled)
            fields(leaf, names, "stretch", optional="rough")
            require(leaf.get("rough", True) is True, "stretch.rough: it is true, or left out")
            high = positive(leaf["to"], "stretch.to") if "to" in leaf else last
            require(
                "to" not in leaf or (high > low and (last is None or high < last)), "stretch.to: it is out of order"
            )
            angles.append(number(leaf["angle"], "stretch.angle"))
            stretch = Stretch(self.system, self.function.degree, low, high)
            require(self._holds(stretch, leaf, angles[-1], markers), "χ is not proved to stay in a half-plane")
            low = high
        return angles

    def _holds(self, stretch: Stretch, leaf: dict[str, Any], angle: fmpq, markers: list[list[acb]]) -> bool:
        delay = cache(lambda lateness: stretch.delay(lateness, self.cell, self.growth, "rough" in leaf))
        factors = list(self._factors(stretch, leaf))
        sine, cosine = arb.sin_cos_pi_fmpq(angle)
        line = arb_poly([1, 1] if self.system.weight else [1])
        for marker in markers:
            values, error = self._values(self.chi, stretch, delay, [acb(cosine, -sine) * x for x in marker], line, True)
            fed = [self._values(hull, stretch, delay, marker, factor, False) for hull, factor in factors]
            for _, more in fed:
                error += more
            for node in range(self.nodes):
                rooms = (values[node] - error).entries()
                if not all(map(_exceeds, rooms, *(parts[node].entries() for parts, _ in fed))):
                    return False
        return True

    def _factors(self, stretch: Stretch, leaf: dict[str, Any]) -> Iterator[tuple[Hull, arb_poly]]:
        """Each response, with its radius and scales."""
        count, fed = len(self.responses), self.function.fed
        scales = [positive(word, "scales") for word in words([leaf.get("scales", ["1"] * count)], 1, count, "scales")]
        require(self.question.kind != SENSITIVITY or len(set(scales[:fed])) == 1, "scales: those of the port differ")
        radii = [arb_poly([self.question.radius] * (2 if self.system.weight else 1))] * fed
        if self.system.weight:
            ends = [nonnegative(word, "weight") for word in words([leaf["weight"]], 1, 2, "weight")]
            numerator, denominator = stretch.weight_squared(self.system, self.cell)
            room = denominator * arb_poly(ends) ** 2 - numerator * arb_poly([1, 2, 1])
            require(all(c >= 0 for c in room.coeffs()), "weight: the line is not above the bound on Δ")
            radii += [arb_poly(ends)] * (count - fed)
        for i, j in product(range(count), repeat=2):
            yield self.responses[i][j], radii[i] * arb(scales[i] / scales[j])

    def _values(
        self, hull: Hull, stretch: Stretch, delay: Any, marker: list[acb], factor: arb_poly, is_real: bool
    ) -> tuple[list[Any], arb_mat]:
        """The control points of a function times a factor, at each node of the times; and their errors."""
        length = self.function.degree + 3 + bool(self.system.weight)
        count = len(hull.terms)
        square, nothing = arb_poly([1, 2, 1]), acb_poly([])

        def table(polynomials: list[acb_poly]) -> acb_mat:
            return acb_mat([(p.coeffs() + [0] * length)[:length] for p in [*polynomials, nothing]])

        weights = [[nothing] * count for _ in range(self.nodes)]
        rough: dict[Lateness, list[acb_poly]] = {}
        spread = arb_poly([])
        for i, (power, marked, lateness) in enumerate(hull.terms):
            size, parabolas, missed = delay(lateness)
            basis = stretch.powers[power] * factor
            term = acb_poly(basis) * (marker[marked] * (1, acb(0, 1), -1, acb(0, -1))[power % 4])
            spread += basis * (
                abs(marker[marked]) * (size * hull.errors[i] + (missed * hull.sizes[i] if parabolas else 0))
            )
            if parabolas is None:
                rough.setdefault(lateness, [nothing] * count)[i] = term * acb_poly(square * size)
            for row, parabola in zip(weights, parabolas or ()):
                row[i] = term * parabola
        height = hull.points.nrows()
        error = arb_mat(height, 1, [1] * height) * arb_mat([((spread * square).coeffs() + [0] * length)[:length]])
        points = acb_mat(hull.points) if rough or not is_real else None
        for row in rough.values():
            error += arb_mat(height, length, list(map(abs, (points * table(row)).entries())))
        return [hull.points * table(row).real if is_real else points * table(row) for row in weights], error


def _exceeds(room: arb, *entries: acb) -> bool:
    """Whether it is above the norm of the square matrix X of these entries: room² I − XᴴX has positive pivots."""
    if len(entries) < 2:
        return room > (abs(entries[0]) if entries else 0)
    n = round(len(entries) ** 0.5)
    x = acb_mat(n, n, entries)
    rows = (acb_mat(n, n, room * room) - x.conjugate().transpose() * x).tolist()
    for i, row in enumerate(rows):
        if not row[i].real > 0:
            return False
        for later in rows[i + 1 :]:
            ratio = later[i] / row[i].real
            later[:] = [a - ratio * b for a, b in zip(later, row)]
    return room > 0
