"""Following a set from sample to sample, through the limits (docs/format/scenarios.md, "One sample")."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import sub
from typing import NamedTuple, TypeVar

from ..errors import Rejected, limit
from .circuit import ramps_of
from .forms import Form, Forms, Interval, mixed
from .sample import Sample
from .taylor import norm, slip, up

T = TypeVar("T")
Spreads = dict[str, float]
ROUNDS = 5
# An excess that is known to this share of its terms is at a tie.
TIE = 2.0**-30


class Argument(NamedTuple):
    """The excess or the gap of a node, with its range."""

    form: Form
    low: float
    high: float


class Course:
    """`state` is the set at the present sample, whose entries have `length` terms or fewer and no box."""

    def __init__(self, sample: Sample, state: Forms, count: int) -> None:
        self.sample = sample
        self.count = count
        self.length = count
        self.zero = self.form([], 0)
        self.state = self.generated(state)
        # The end of each block of generators, oldest first, and the samples since the last one.
        self.blocks = [self.length]
        self.age = 0

    def form(self, terms: list[float], box: float) -> Form:
        return Form(self.sample.basis, self.count, terms, box)

    def with_generator(self, terms: list[float], size: float) -> Form:
        self.length += 1
        return self.form([*terms, *[0.0] * (self.length - 1 - len(terms)), size], 0)

    def generated(self, forms: Forms) -> Forms:
        return {name: self.with_generator(x.terms, x.box) if x.box else x for name, x in forms.items()}

    def through_limits(self, forms: Forms, spreads: Spreads) -> dict[str, Interval]:
        """Add the nodes to the forms. Returns the range of each excess that is not surely negative."""
        sample, active = self.sample, dict[str, Argument]()

        def argument(name: str) -> Argument:
            form = sample.watched[name].image(forms) or self.zero
            return Argument(form, *form.range(spreads.get(name, 0)))

        for name in sample.order:
            _, label, is_switch = sample.circuit.nodes[name]
            if is_switch:
                if not (ramps := [ramp for ramp in ramps_of(label) if ramp in active]):
                    continue
                rows = {name: argument(name)} | {ramp: active[ramp] for ramp in ramps}
                constant = 0.0
                slopes, error = self.switch(name, rows, forms)
            else:
                if sample.watched[name].roughly(forms, spreads.get(name, 0))[1] < 0 or (x := argument(name)).high < 0:
                    continue
                active[name], rows = x, {name: x}
                slopes = {name: 1.0 if x.low >= 0 else x.high / (x.high - x.low)}
                constant = error = up(max(0, -slopes[name] * x.low, (1 - slopes[name]) * x.high) / 2)
            terms = [constant]
            for key, slope in slopes.items():
                x = rows[key]
                terms = mixed([1.0, slope], [terms, x.form.terms])
                error += abs(slope) * (x.form.box + spreads.get(key, 0) + slip(2) * x.form.size)
            forms[name] = self.with_generator(terms, up(error + slip(2) * constant))
        return {name: (x.low, x.high) for name, x in active.items()}

    def switch(self, name: str, rows: dict[str, Argument], forms: Forms) -> tuple[dict[str, float], float]:
        """The slopes on its gap and on an excess, and the error."""
        gap = rows[name]
        ramps = {key: x for key, x in rows.items() if key != name}
        if any(x.low > 0 for x in ramps.values()):
            return {name: 1.0}, 0.0
        middle, slopes = (gap.low + gap.high) / 2, {name: 0.5}
        if len(ramps) == 1:
            [(ramp, x)] = ramps.items()
            reach = max(x.high, -x.low)
            entries = self.sample.watched[ramp].entries
            if reach > TIE * sum(abs(c.terms[0]) * forms[key].size for key, c in entries.items() if key in forms):
                slopes[ramp] = middle / up(reach)
        return slopes, (abs(middle) + max(gap.high - middle, middle - gap.low)) / 2

    def advance(self, forms: Forms, rest: dict[str, float]) -> None:
        """From the states, the sources and the nodes. The inputs are added to them."""
        sample = self.sample
        forms |= {name: x for name, row in sample.inputs.items() if (x := row.image(forms))}
        state = {name: x for name, row in sample.nexts.items() if (x := row.image(forms))}
        for name, more in rest.items():
            x = state.get(name, self.zero)
            state[name] = self.form(x.terms, up(x.box + more))
        self.state = self.generated(state)
        limit(self.length, 2**19, "the generators of a set")
        self.age += 1
        if self.age == sample.plan.block:
            self.age = 0
            self.blocks.append(self.box(self.blocks[-1], self.length))
            if len(self.blocks) >= 2 * sample.plan.memory:
                kept = self.blocks[sample.plan.memory - 1 :]
                end = self.box(self.count, kept[0])
                self.blocks = [stop - kept[0] + end for stop in kept]

    def box(self, first: int, stop: int) -> int:
        """Replace these generators by one for each entry that they touch. Returns where those end."""
        sizes = {name: size for name, x in self.state.items() if (size := norm(x.terms[first:stop]))}
        for name, x in self.state.items():
            if len(x.terms) > first:
                own = [up(size) if other == name else 0.0 for other, size in sizes.items()]
                self.state[name] = self.form([*x.terms[:first], *own, *x.terms[stop:]], 0)
        self.length += len(sizes) - (stop - first)
        return first + len(sizes)

    def shown(self, forms: Forms) -> Forms:
        """What the knots and the bends act on."""
        return {name: forms[name].boxed() for name in self.sample.columns if name in forms}


def returned(sample: Sample, state: Forms, count: int, share: float, follow: Callable[[Course], T]) -> T:
    """What `follow` finds in a window that starts in a box around the state, and ends within this share of it."""
    zero = Form(sample.basis, count, [], 0)
    centres = {name: state.get(name, zero).terms[:count] for name in sample.nexts}
    radii = {name: 2 * state.get(name, zero).rest for name in sample.nexts}
    for _ in range(ROUNDS):
        course = Course(sample, {name: Form(sample.basis, count, centres[name], x) for name, x in radii.items()}, count)
        found = follow(course)
        ends = {name: course.state.get(name, zero) for name in radii}
        reached = {name: up(norm(map(sub, x.terms, centres[name])) + x.rest) for name, x in ends.items()}
        if all(reached[name] <= share * radius for name, radius in radii.items()):
            return found
        radii = {name: max(radius, 2 * reached[name] / share) for name, radius in radii.items()}
    raise Rejected("no set is found that the loop never leaves")


def spreads_of(sample: Sample) -> list[Spreads]:
    """What ranged signals add to each row that is shown: at each sample of the head, and last for ever."""
    if sample.piece.is_run or not sample.sources:
        return [{}]
    basis = sample.basis
    count = sample.basis.count * len(sample.sources)
    pulses = {name: Form(basis, count, [0.0] * (i * basis.count) + [1.0], 0) for i, name in enumerate(sample.sources)}

    def sums(course: Course, samples: int, sources: Forms) -> Iterator[dict[str, list[float]]]:
        """After each sample, the sums so far at each Bernstein index."""
        totals = {name: [0.0] * len(basis.bernstein) for name in [*sample.watched, *sample.knots]}
        totals |= {name: [0.0] for name in sample.bends}
        for _ in range(samples):
            forms = course.state | sources
            course.advance(forms, sample.flow.rest if sources else {})
            columns, sources = course.shown(forms), {}
            for rows, given in ((sample.watched, forms), (sample.knots, columns), (sample.bends, columns)):
                for name, row in rows.items():
                    if x := row.image(given):
                        hull = [(0.0, x.size)] if name in sample.bends else x.hull()
                        totals[name] = [
                            total + abs(centre) + reach for total, (centre, reach) in zip(totals[name], hull)
                        ]
            yield totals

    course, spreads = Course(sample, {}, count), []
    for head in sums(course, sample.plan.samples, pulses):
        spreads.append({name: up(max(totals)) for name, totals in head.items()})
    if sample.plan.window:
        left = {name: Form(basis, basis.count, [], x.size) for name, x in course.state.items()}
        *_, window = returned(sample, left, basis.count, 1 / 2, lambda course: [*sums(course, sample.plan.window, {})])
        spreads.append({name: up(max(a + 2 * b for a, b in zip(head[name], window[name]))) for name in head})
    return spreads
