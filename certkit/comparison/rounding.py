"""Whether rounding can explain a difference: the controller is run again with errors of that size in every sum."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from certkit.comparison.program import Hints, Program
from certkit.comparison.start import Replayed, SignalRanges, rms, start_columns, without
from certkit.numerics.arrays import Array

DRAWS = 4
# The code may order its sums otherwise, and a drift of random errors varies from draw to draw.
LEEWAY = 4
# Fewer values lie on some grid by chance.
LEAST_VALUES = 12
MOST_DIGITS = 12


class Errors(NamedTuple):
    """The steps of rounding: a share of each term, and amounts for each sum, each source and each watched signal."""

    words: str
    share: float
    sums: float
    sources: Array | float
    watched: Array | float


def rounding(program: Program, run: Replayed, scale: SignalRanges) -> str | None:
    """The finest kind of rounding that can make a difference of this size in each signal, in words."""
    if not np.isfinite(run.trace.values).all():
        return None
    for errors in _kinds(run):
        columns = _unknowns(program, run, scale, errors)
        simulated = np.max([_sizes(columns, draw) for draw in _draws(program, run, scale, errors)], axis=0)
        if (_sizes(columns, run.misfit) <= LEEWAY * simulated).all():
            return errors.words
    return None


def _kinds(run: Replayed) -> Iterator[Errors]:
    sources, logged = run.piece.sources, run.piece.logged
    read, written = (np.array([_printed_step(column) for column in table.T]).T for table in (sources, logged))
    read = read.reshape(sources.shape)
    yield Errors("rounding in double precision", 2.0**-52, 0, 0, 0)
    is_single = bool((np.abs(logged.astype(np.float32) - logged) <= written).all())
    if is_single:
        yield Errors("rounding to float32", 2.0**-23, 0, 0, 0)
    grids = np.array([_grid(column) for column in logged.T])
    if written.any() or read.any():
        yield Errors("the few digits of the log", 2.0**-23 * is_single, 0, read, written)
    if grids.any():
        step = float(grids[grids > 0].min())
        yield Errors(f"rounding the results to steps of {step:.3g}", 2.0**-23, 0, read, np.maximum(grids, written))
        yield Errors(f"fixed point with steps of {step:.3g}", 0, step, read, np.maximum(grids, written))


def _unknowns(program: Program, run: Replayed, scale: SignalRanges, errors: Errors) -> tuple[Array, Array]:
    """What is granted before sizes are compared: a start that is not rest, and the drift of sums that are truncated."""
    columns = start_columns(program, run, scale, with_drift=True)
    is_open = run.is_fitted or run.piece.continues
    return columns[:, : program.order * is_open], columns[:, program.order :] * errors.sums


def _sizes(unknowns: tuple[Array, Array], misfit: Array) -> Array:
    """For each signal: the largest value, the rms, and the rms of the changes from row to row."""
    starts, drifts = unknowns
    left = misfit.ravel()
    if drifts.any():
        from scipy.optimize import lsq_linear

        # A truncated sum loses up to a step in each of a few terms.
        drifts = np.column_stack([without(starts, column) for column in drifts.T])
        left = left - drifts @ lsq_linear(drifts, without(starts, left), (-2, 2), method="bvls").x
    by_signal: np.ndarray = without(starts, left).reshape(misfit.shape).T
    return np.array([[np.abs(column).max(), rms(column), rms(np.diff(column))] for column in by_signal])


def _draws(program: Program, run: Replayed, scale: SignalRanges, errors: Errors) -> Iterator[Array]:
    """Differences that this rounding makes, with the limits on the sides that they had."""
    random = np.random.default_rng(0)
    values = run.trace.values
    table = program.coefficients()
    hints = Hints(run.trace.sides, [np.inf] * len(program.limits))
    exact = program.run(run.piece.sources, run.start, hints).values[:, program.watched]

    def within(steps: Array | float, shape: tuple[int, ...]) -> Array:
        return steps * random.uniform(-0.5, 0.5, shape)

    for _ in range(DRAWS):
        steps = errors.share * np.abs(values) @ np.abs(table).T + errors.sums * table.any(axis=1)
        added = within(steps, steps.shape) + values @ within(errors.share * table, table.shape).T
        sources = run.piece.sources + within(
            errors.sources + errors.share * np.abs(run.piece.sources), run.piece.sources.shape
        )
        rounded = program.run(sources, run.start, hints, added).values[:, program.watched]
        last = within(errors.watched + errors.share * np.abs(exact), exact.shape)
        yield (rounded - exact + last) / scale.allowed


def _printed_step(column: Array) -> Array:
    """For each value, its last decimal digit, if all have few decimals or few significant digits. Otherwise 0."""
    steps = np.zeros(len(column))
    # Whole numbers are counts, which the logger did not round.
    if len(np.unique(column)) < LEAST_VALUES or (column == np.round(column)).all():
        return steps
    sizes = np.abs(column)
    own = 10 ** np.floor(np.log10(np.where(sizes > 0, sizes, sizes[sizes > 0].min())))
    for first_digit in (np.full(len(column), own.max()), own):
        for digits in range(MOST_DIGITS):
            counts = column / (step := first_digit / 10**digits)

            if np.abs(counts - np.round(counts)).max() < 1e-3 * 10.0 ** (min(0, digits - 9)):
                steps = np.maximum(steps, step)
                break
    return steps


def _grid(column: Array) -> float:
    """The step of which all values are multiples, or 0. The extremes are passed over, since a limit may set them."""
    values = np.unique(column)[1:-1]
    if len(values) < LEAST_VALUES:
        return 0.0
    gap = np.diff(values).min()
    span = values[-1] - values[0]
    powers = 2.0 ** (np.ceil(np.log2(gap)) - np.arange(12))
    for step in (*powers[:2], span / np.round(span / gap), *powers[2:]):
        counts = (values - values[0]) / step
        # A float32 has 24 bits, so all its values lie on a finer grid than this.
        if span / step < 2**22 and np.abs(counts - np.round(counts)).max() < 0.05:
            return float(step)
    return 0.0
