"""One pass over measured logs: the checker's exact sums, and a sample of the rows for the audit."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.checker.loop.statement import Statement
from certkit.checker.uncertainty.cleaning import Cleaner, SignalRows, doubles
from certkit.checker.uncertainty.lagged import LaggedSums
from certkit.checker.uncertainty.measured import Cleaning, Orders
from certkit.formats.logs import Break, LogSource, Reading, RowBlock, read_rows, what_was_read
from certkit.formats.messages import counted, shown, within
from certkit.identification.each_log import scan_each
from certkit.identification.measured.sample import Stretches
from certkit.identification.sample_time import check_steps
from certkit.numerics.rational import approx
from certkit.workers import Progress

SMALLEST_RANGE = 1e-14


class MeasuredJob(NamedTuple):
    """One log and how to read it, to be sent to a worker."""

    outputs: list[str]
    inputs: list[str]
    orders: Orders
    smoothing: int
    skip: int
    cleaning: Cleaning
    number: int
    source: LogSource


@dataclass
class MeasuredScan:
    """Scans of several logs add up. `low` and `high` hold each column's extremes."""

    stretches: Stretches
    sums: Any = 0
    samples: int = 0
    runs: int = 0
    left_out: int = 0
    low: Any = np.inf
    high: Any = -np.inf
    breaks: Counter[int] = field(default_factory=Counter)
    digests: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[str, Reading]] = field(default_factory=list)

    def absorb(self, other: "MeasuredScan") -> None:
        self.sums = self.sums + other.sums
        self.samples = self.samples + other.samples
        self.runs = self.runs + other.runs
        self.low, self.high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        self.left_out += other.left_out
        self.breaks += other.breaks
        self.digests |= other.digests
        self.readings += other.readings
        self.stretches.absorb(other.stretches)

    @property
    def step(self) -> float | None:
        """The seconds a sample, if a time column tells."""
        return next((reading.step for _, reading in self.readings if reading.step), None)

    def notes(self) -> list[str]:
        notes = what_was_read(self.readings)
        kinds = {Break.GAP: "gap", Break.MISSING: "missing passage"}
        causes = [counted(self.breaks[cause], noun) for cause, noun in kinds.items() if self.breaks[cause]]
        if causes:
            notes.append(f"No sample spans a break: {' and '.join(causes)}.")
        if self.runs > 1:
            notes.append(f"Each of the {self.runs:,} runs has an offset of its own.")
        return notes


def scan(job: MeasuredJob, progress: Callable[[int], object] | None = None) -> MeasuredScan:
    source = job.source
    sums = LaggedSums(job.orders, job.smoothing, job.cleaning.drift)
    reading = None
    cleaner = Cleaner(job.cleaning, sums.history)
    result = MeasuredScan(Stretches(sums.history), digests={source.name: source.digest()})
    for block in read_rows(source, job.outputs, job.inputs, progress, skip=job.skip):
        reading = block.reading
        if len(block.values):
            with within(source.name):
                _refuse_a_step_at_a_guess(job, block)
                for rows in cleaner.add(SignalRows(block.values, block.before > Break.NONE, block.before == Break.RUN)):
                    sums.add(*rows)
            columns = block.values.T.copy()
            result.low, result.high = np.minimum(result.low, columns.min(1)), np.maximum(result.high, columns.max(1))
            result.breaks.update(dict(enumerate(np.bincount(block.before).tolist())))
            result.stretches.add(block, job.number)
    with within(source.name):
        for rows in cleaner.finish():
            sums.add(*rows)
    result.left_out = cleaner.left_out
    result.sums = np.array(sums.total(), dtype=object)
    result.samples = sums.samples
    result.runs = sums.runs
    result.readings = [(source.name, reading)] if reading else []
    return result


def _refuse_a_step_at_a_guess(job: MeasuredJob, block: RowBlock) -> None:
    """An input steps from its value at rest in a run's first row. If earlier rows are lost, so is the plant's delay."""
    if job.cleaning.rest is None:
        return
    p = len(job.outputs)
    rest = doubles(job.cleaning.rest, np.nan)[p:]
    steps = np.argwhere(block.is_cut[:, None] & ~np.isnan(rest) & (block.values[:, p:] != rest))
    if len(steps):
        place, column = steps[0]
        raise InputError(
            f"row {block.row[place]}: at_rest would put the step of {shown(job.inputs[column])} here, but earlier rows "
            "of the run are skipped or incomplete, and a step among them would make the plant's delay look too short. "
            "Keep those rows and fill them in; delete them only if the step came at this very row"
        )


def scan_all(
    st: Statement, logs: Sequence[LogSource], jobs: int, scheduler: str | None, progress: Progress | None
) -> MeasuredScan:
    """Of all the logs. Raises `InputError` if a column never moves, or the sample times disagree."""
    job = partial(
        MeasuredJob, st.outputs, st.inputs, st.noise.orders, st.noise.smoothing, st.noise.skip, st.noise.cleaning
    )
    scans = scan_each(scan, job, logs, jobs, scheduler, progress)
    total = next(scans)
    for one in scans:
        total.absorb(one)
    check_steps(total.readings, None if st.dt is None else approx(st.dt))
    if (rest := st.noise.cleaning.rest) is not None:
        total.low, total.high = np.fmin(total.low, doubles(rest, np.nan)), np.fmax(total.high, doubles(rest, np.nan))
    _check_columns(total, st.outputs, st.inputs, st.noise.skip)
    return total


def _check_columns(total: MeasuredScan, outputs: list[str], inputs: list[str], skip: int) -> None:
    for name, low, high in zip(outputs + inputs, total.low, total.high):
        if low == high:
            rest = f". If it was stepped at the very first row, say from where: at_rest = {{ {shown(name)} = 0 }}"
            rest = ". If it moves in the rows that are skipped, lower skip" if skip else rest
            raise InputError(
                f"data: the column {shown(name)} is constant, at {low:g}, so the log says nothing about it; log a run "
                f"in which it moves, or take it out of [model]{rest * (name in inputs)}"
            )
        if high - low < SMALLEST_RANGE:
            raise InputError(f"data: the column {shown(name)} moves by only {high - low:.2g}; choose other units")
