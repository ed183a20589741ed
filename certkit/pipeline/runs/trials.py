"""Which run of a scenario is simulated: the one that a certificate holds, or one in the middle of a problem."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.core.expressions import Reader
from certkit.checker.core.rationals import number
from certkit.checker.errors import InputError
from certkit.checker.kernel import Verified
from certkit.checker.loop.family import Loop
from certkit.checker.loop.scenario import Scenario, bad_side
from certkit.formats.messages import listed, shown, suggestion
from certkit.numerics.arrays import Array
from certkit.report.content.runs import described, telling_run
from certkit.report.content.scenarios import enclosure, label
from certkit.report.numbers import exact, nearest
from certkit.report.text import clipped


class Trial(NamedTuple):
    """Each signal is a list of times, with the value that it holds from then on. They are whole multiples of `sample`.

    `end` is None where no length is given. If there is a `period`, that much before the end repeats for ever.
    """

    loop: Loop
    scenario: Scenario
    point: list[fmpq]
    start: dict[str, fmpq]
    signals: dict[str, list[tuple[fmpq, fmpq]]]
    notes: list[str]
    sample: fmpq | None
    end: fmpq | None = None
    period: fmpq | None = None

    def final(self) -> fmpq:
        return _value(self.loop, self.scenario.final, self.point)

    def at_samples(self, count: int) -> dict[str, Array]:
        """The signals at the first so many samples."""
        sample, k = self.sample or fmpq(1), np.arange(count)
        if self.end is not None and self.period:
            end = int(self.end / sample)
            period = int(self.period / sample)
            k = np.where(k < end, k, end - period + (k - end) % period)
        found = {}
        for name, steps in self.signals.items():
            changes = [int(time / sample) for time, _ in steps]
            found[name] = np.array([nearest(x) for _, x in steps])[np.searchsorted(changes, k, side="right") - 1]
        return found


def of_certificate(v: Verified, wanted: str) -> Trial:
    """`wanted` is the name of a scenario, which a dot and one of its figures or limits may follow."""
    name, _, figure = wanted.removeprefix("scenarios." * (wanted.partition(".")[0] not in v.scenarios)).partition(".")
    known = v.scenarios[_scenario(v.scenarios, name)]
    if not known.runs:
        raise InputError(f"scenario: the certificate holds no run of {name}; simulate the problem instead")
    figure = figure or telling_run(known) or next(iter(known.runs))
    if figure not in known.runs:
        options = listed([f"{name}.{other}" for other in known.runs])
        raise InputError(f"scenario: the certificate holds no run for {shown(wanted)}; it has {options}")
    run = known.runs[figure]
    if figure in known.scenario.figures:
        fact = f"the {label(known.scenario, figure)} is {enclosure(known, figure, [bad_side(figure)])}"
    else:
        fact = f"the limit in the line of {clipped(figure.removeprefix('limit.'), 60)} is reached"
    notes = [f"This is the run of scenario {name} {described(v, run)}.", f"The certificate proves that in it {fact}."]
    sample = v.statement.dt or (_step(run.claim) if v.statement.is_analogue else fmpq(1))
    return Trial(v.loop, known.scenario, run.parameters, run.start, run.signals, notes, sample, run.end, run.period)


def _step(claim: dict[str, dict[str, str]]) -> fmpq:
    return number(claim["plan"]["step"])


def of_problem(loop: Loop, wanted: str) -> Trial:
    """A start or a signal with a range is at its upper end, since the middle of most is rest."""
    st = loop.statement
    if wanted.partition(".")[0] in st.scenarios and "." in wanted:
        raise InputError(f"scenario: only a certificate holds the run for {shown(wanted)}; give one, or the name alone")
    scenario = st.scenarios[_scenario(st.scenarios, wanted)]
    point = [(lower + upper) / 2 for lower, upper in loop.box]
    entries = scenario.start, scenario.signals
    start, signals = ({name: _value(loop, high, point) for name, (_, high) in x.items()} for x in entries)
    notes = []
    if ranged := [f"{name} = {exact(x)}" for name, x, (low, high) in zip(st.reader.names, point, st.box) if low < high]:
        notes.append(f"The parameters are at the middle of their ranges: {', '.join(ranged)}.")
    ends = [(name, x[name]) for x, own in zip((start, signals), entries) for name in x if len(set(own[name])) > 1]
    if ends:
        values = ", ".join(f"{clipped(name, 60)} = {exact(x)}" for name, x in ends)
        notes.append(f"Each start and signal with a range is at its upper end: {values}.")
    notes += ["Another run may be worse; a certificate holds the worst that was found."] * bool(notes)
    steps = {name: [(fmpq(0), x)] for name, x in signals.items()}
    return Trial(loop, scenario, point, start, steps, notes, None if st.is_analogue else st.dt or fmpq(1))


def _scenario(names: Iterable[str], name: str) -> str:
    if name not in (known := list(names)):
        cure = f"the names are {listed(known)}" if known else "state one under a heading like [scenarios.step]"
        raise InputError(f"scenario: there is none named {shown(name)}{suggestion(name, known)}; {cure}")
    return name


def _value(loop: Loop, expression: str, point: list[fmpq]) -> fmpq:
    reader = Reader(loop.statement.reader.names)
    return reader.value(reader.read(expression, "a scenario"), point[: len(reader.names)])
