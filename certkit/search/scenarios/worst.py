"""Looking for the worst run of each figure, by simulation."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from flint import fmpq

from certkit.checker.loop.scenario import badness
from certkit.checker.scenarios.circuit import DEVIATION
from certkit.checker.scenarios.figures import LEFT_AT_RISE, Trace, of_one_run
from certkit.checker.scenarios.plan import Plan
from certkit.checker.scenarios.runs import Pattern, Runs
from certkit.checker.scenarios.taylor import Array
from certkit.numerics.rational import approx
from certkit.search.boxes import Point
from certkit.search.effort import Budget
from certkit.search.scenarios.simulation import SimulatedMember, Simulation, sample_seconds

# Simulated values that are held at once.
MOST_VALUES = 10_000_000
# The work of one simulated sample, and of making one member's matrices.
SAMPLE_WORK = 300_000
MEMBER_WORK = 100_000_000
# A pattern changes sides at most so often, counted back from the instant at which it aims.
MOST_CHANGES = 2_000
# An answer to a pulse that is this small against its largest is not worth a change of side.
NEGLIGIBLE = 1e-7


class BadRun(NamedTuple):
    """A run, and how bad a figure is in it. `shares` is by sample and ranged signal, and repeats for ever."""

    value: float
    point: Point
    shares: Array


def work_of(member: SimulatedMember) -> int:
    """What one member adds to the work of a simulated sample."""
    return 10 * (member.motion.size + member.excess.size) + member.shown.size + 100 * member.shown[..., 0].size


def pattern_of(names: Iterable[str], shares: Array, samples: int) -> Pattern:
    repeated = shares[np.arange(samples) % len(shares)]
    return tuple(
        (name, tuple((len(list(same)), share) for share, same in groupby(column.tolist())))
        for name, column in zip(names, repeated.T)
    )


class WorstRuns:
    """The search for the worst runs.

    `found` has the worst run so far of each figure, and of "limit.LABEL" for each limit that is reached. `lowest` and
    `highest` hold, for each of the members' signals, the extremes that were met.
    """

    def __init__(self, runs: Runs, plan: Plan, budget: Budget) -> None:
        self._runs = runs
        self._plan = plan
        self._budget = budget
        self._tried: set[Point] = set()
        self.found: dict[str, BadRun] = {}
        self.lowest: dict[str | None, float] = {}
        self.highest: dict[str | None, float] = {}

    def explore(self, points: Iterable[Point], members: Sequence[SimulatedMember] = ()) -> None:
        """Try these points, and these members that are made already."""
        fresh = [point for point in dict.fromkeys(points) if point not in self._tried]
        members = [*members, *(SimulatedMember(self._runs, point, self._plan) for point in fresh)]
        self._tried.update(member.point for member in members)
        self._budget.spend(MEMBER_WORK * len(fresh))
        if not members:
            return
        middle = np.zeros((self._plan.samples, len(members[0].sources) - 1))
        aimed: dict[str, tuple[float, SimulatedMember, Array]] = {}
        for member, signals in self._simulated([(member, middle) for member in members]):
            for figure, value, shares in self._aims(member, signals) if middle.size else ():
                if figure not in aimed or value > aimed[figure][0]:
                    aimed[figure] = value, member, shares
        trials = [(member, shares) for _, member, shares in aimed.values()]
        trials += [(member, middle + side) for member in {x.point: x for x, _ in trials}.values() for side in (-1, 1)]
        for _ in self._simulated(trials):
            pass

    def zoom(self, share: fmpq) -> None:
        """Try the neighbours of each worst point, at this share of each axis."""
        points = []
        for point in dict.fromkeys(x.point for figure, x in self.found.items() if not figure.startswith("limit.")):
            for i, (low, high) in enumerate(self._runs.box):
                moved = (point[i] + (high - low) * share * side for side in (-1, 1))
                points += [(*point[:i], x, *point[i + 1 :]) for x in moved if low <= x <= high]
        self.explore(points)

    def _simulated(self, trials: list[tuple[SimulatedMember, Array]]) -> Iterator[tuple[SimulatedMember, Array]]:
        """Note what each trial shows, and give its signals by sample, part and signal."""
        samples = self._plan.samples
        size = max((samples * (x.shown[..., 0].size + x.motion.shape[1]) for x, _ in trials), default=1)
        count = max(1, MOST_VALUES // size)
        for batch in (trials[first : first + count] for first in range(0, len(trials), count)):
            simulation = Simulation([member for member, _ in batch])
            stage = simulation.advance(samples, np.stack([shares for _, shares in batch], axis=1))
            self._budget.spend(samples * (SAMPLE_WORK + sum(work_of(member) for member, _ in batch)))
            reached = simulation.reached(stage)
            for i, (member, shares) in enumerate(batch):
                signals = stage.signals[:, i]
                if not np.isfinite(signals).all():
                    continue
                values = self._figures(member, signals, signals)
                values |= {f"limit.{label}": float(by_run[i]) for label, by_run in reached.items() if by_run[i] > 0}
                for figure, value in values.items():
                    if figure not in self.found or value > self.found[figure].value:
                        self.found[figure] = BadRun(value, member.point, shares)
                for j, name in enumerate(member.signals):
                    self.lowest[name] = min(self.lowest.get(name, np.inf), signals[..., j].min())
                    self.highest[name] = max(self.highest.get(name, -np.inf), signals[..., j].max())
                yield member, signals

    def _figures(self, member: SimulatedMember, highest: Array, lowest: Array) -> dict[str, float]:
        """How bad each figure is, if the signals reach both these values. The last sample stands for the long run."""
        circuit = self._runs.circuit
        seconds = sample_seconds(member.sample)
        traces = {}
        for j, name in enumerate(member.signals):
            parts = highest.shape[1] if name in circuit.flowing else 1
            values = [x[:, :parts, j].ravel() for x in (highest, lowest)]
            ends = [np.append(x[1:], x[-1]) if name in circuit.flowing else x for x in values]
            lines = [np.stack(pair, axis=1) for pair in zip(values, ends)]
            traces[name] = Trace(lines[0], lines[1], seconds / parts, len(values[0]) - parts)
        first = float((traces[DEVIATION].lower + traces[DEVIATION].upper)[0, 0] / 2) if DEVIATION in traces else 0.0
        found = of_one_run(traces, (first, first), circuit.scenario.band)
        return {
            figure: badness(figure, approx(found[figure])) for figure in circuit.scenario.figures if figure in found
        }

    def _aims(self, member: SimulatedMember, signals: Array) -> Iterator[tuple[str, float, Array]]:
        """For each figure, how bad the ranged signals could make it if no limit were reached, and how."""
        pulses = member.pulses(len(signals))
        reach = np.abs(pulses).sum(2).cumsum(0)[:, None]
        if not np.isfinite(reach).all():
            return
        for figure, value in self._figures(member, signals + reach, signals - reach).items():
            j = member.signals.index(figure.partition(".")[2] if "." in figure else DEVIATION)
            time, side = self._aim(figure, signals[:, 0, j], reach[:, 0, j])
            answers = side * pulses[time::-1, j]
            shares = np.zeros((len(signals), pulses.shape[2]))
            shares[: time + 1] = np.sign(answers) * (np.abs(answers) > NEGLIGIBLE * np.abs(answers).max(0))
            shares[time + 1 :] = shares[time]
            changes = np.flatnonzero(np.diff(shares, axis=0).any(1))
            shares[: changes[-MOST_CHANGES] if len(changes) > MOST_CHANGES else 0] = 0
            yield figure, value, shares

    def _aim(self, figure: str, middle: Array, reach: Array) -> tuple[int, float]:
        """The sample at which to push the signal, and to which side."""
        way = abs(middle[0])
        forward = -np.sign(middle[0]) or 1.0
        if figure in ("error", "settling"):
            outside = np.flatnonzero(np.abs(middle) + reach > way * approx(self._runs.circuit.scenario.band) / 100)
            time = int(outside[-1]) if figure == "settling" and len(outside) else len(middle) - 1
            return time, np.sign(middle[time]) or 1.0
        if figure == "rise":
            risen = np.flatnonzero(forward * middle - reach >= -way * approx(LEFT_AT_RISE))
            return int(risen[0]) if len(risen) else len(middle) - 1, -forward
        side = forward if figure == "overshoot" else badness(figure, 1.0)
        return int(np.argmax(side * middle + reach)), side
