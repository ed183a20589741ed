"""What would explain a difference. Each cause is named only after a replay with it has removed the difference."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from certkit.comparison.changes import SHIFTS, Changes, Shift, SuspectFactor
from certkit.comparison.start import Replayed, from_any_start, least_rows, least_squares, rms, start_columns, without
from certkit.report.text import counted, listed

# A cause that leaves a difference is still named if it divides it by this much. Rounding errors do not fit that well.
LEAST_GAIN = 4
# Of the causes that look best at first sight, so many of each kind are replayed with care.
FOLLOWED_UP = 3
NUDGE = 2**-10
ROUNDS = 5
T = TypeVar("T")


class Cause(NamedTuple):
    """One explanation of a difference. `run` is the replay with it, and `shifted` the columns that it moves."""

    words: str
    run: Replayed
    shifted: Sequence[str] = ()
    # Of several factors for one thing, only the best is named.
    scaled: str = ""

    @property
    def subject(self) -> str:
        return self.scaled or self.words


def causes(changes: Changes, base: Replayed, at_rest: bool) -> list[Cause]:
    """Those that explain this piece about as well as the best does, with the plainest first."""
    program = changes.program
    if len(base.misfit) < least_rows(program):
        return []
    free = from_any_start(program, base.piece, changes.scale, base.start) if at_rest else base
    free = min(free, changes.run(program, base.piece, free.start), key=lambda run: run.size)
    if at_rest and free.agrees and not base.piece.continues:
        return [Cause("the code did not start at rest, or adds a constant that its state could hold", free)]
    found = [*_shifts(changes, base), *_methods(changes, base), *_factors(changes, free), *_offsets(changes, free)]
    found = [cause for cause in found if cause.run.size < free.size / LEAST_GAIN and _spares(cause, base)]
    if not found:
        return []
    # Below a thousandth of the tolerance, one cause is as good as another.
    close = 1.5 * min(cause.run.size for cause in found) + 1e-3
    best = {cause.subject: cause for cause in sorted(found, key=lambda cause: -cause.run.size)}
    return [cause for cause in found if cause is best[cause.subject] and cause.run.size <= close][:FOLLOWED_UP]


def _spares(cause: Cause, base: Replayed) -> bool:
    """Whether the rows that agreed without it still nearly do. A number that was right in those is not the cause."""
    if base.lasts < 4 * len(base.start) + 2 * max(SHIFTS):  # A fitted start can make so many agree.
        return True
    return bool(np.abs(cause.run.misfit[: base.lasts - max(SHIFTS)]).max() <= LEAST_GAIN)


def _promising(tried: list[tuple[float, T]]) -> list[tuple[float, T]]:
    """Of trials with the size of what they leave, the best and those near it."""
    ranked = sorted(tried, key=lambda pair: pair[0])[:FOLLOWED_UP]
    return [pair for pair in ranked if pair[0] <= 2 * ranked[0][0] + 1]


def _shifts(changes: Changes, base: Replayed) -> Iterator[Cause]:
    tried = [(run.size, shift) for shift in changes.shifts() if (run := changes.shifted(base, shift))]
    for _, shift in _promising(tried):
        if run := changes.shifted(base, shift, refit=True):
            yield _shift_cause(changes, shift, run)


def _shift_cause(changes: Changes, shift: Shift, run: Replayed) -> Cause:
    sources, watched = changes.columns
    names = [sources[i] for i in shift.sources] + [watched[i] for i in shift.watched]
    way = "late" if shift.rows > 0 else "early"
    words = f"{listed(names)} {'is' if len(names) == 1 else 'are'} logged {counted(abs(shift.rows), 'row')} {way}"
    return Cause(words, run, names)


def _methods(changes: Changes, base: Replayed) -> Iterator[Cause]:
    for name, program in changes.methods.items():
        run = changes.run(program, base.piece, np.zeros(program.order), refit=True)
        yield Cause(f"the code has method = {name}", run)


def _factors(changes: Changes, base: Replayed) -> Iterator[Cause]:
    """A sign is tried for each, and any other factor where the slope at 1 promises most."""
    columns = start_columns(changes.program, base, changes.scale)
    factors = list(changes.factors())
    left = without(columns, base.misfit.ravel())
    promises = []
    signs = []
    for i, factor in enumerate(factors):
        if nudged := changes.scaled(base, factor, 1 + NUDGE):
            slope = without(columns, (base.misfit - nudged.misfit).ravel() / NUDGE)
            promises.append((rms(without(slope[:, None], left)), i))
        if turned := changes.scaled(base, factor, -1):
            signs.append((rms(without(columns, turned.misfit.ravel())), i))
    trials = {(i, -1.0) for _, i in _promising(signs)}
    trials |= {(i, _best_factor(changes, base, factors[i])) for _, i in _promising(promises)}
    # A signal in another unit never meets its limits, so its slope misleads. The ratio of the ranges does not.
    ratios = np.ptp(base.piece.logged, axis=0) / np.ptp(base.trace.values[:, changes.program.watched], axis=0)
    for i, ratio in enumerate(ratios.tolist()):
        if 0 < ratio < 0.5 or 2 < ratio < np.inf:
            trials |= {(i, float(f"{ratio:.5g}")), (i, _best_factor(changes, base, factors[i], ratio))}
            trials |= {(i, by) for by in _ratios_to_the_limit(changes, i)}
        elif base.size * changes.scale.allowed[i] > np.std(base.piece.logged[:, i]) / 2:
            trials.add((i, -1.0))
    for i, by in sorted(trials):
        run = changes.scaled(base, factors[i], by, refit=True)
        # The start that suits a factor that is nearly right leads to the right one.
        if run and not run.agrees and by != -1 and run.size < base.size / LEAST_GAIN:
            closer = _best_factor(changes, base._replace(start=run.start), factors[i], by)
            again = changes.scaled(base._replace(start=run.start), factors[i], closer, refit=True)
            run, by = (again, closer) if again and again.size < run.size else (run, by)
        if run:
            yield _factor_cause(factors[i], by, run)._replace(scaled=factors[i].words)


def _ratios_to_the_limit(changes: Changes, signal: int) -> list[float]:
    """The factor if the logged signal reaches its limit."""
    program, scale = changes.program, changes.scale
    if (limit := program.own_limits[signal]) is None:
        return []
    end = max(map(abs, list(program.limits.values())[limit][:2]))
    return [float(max(-scale.low[signal], scale.high[signal])) / end] if end else []


def _best_factor(changes: Changes, base: Replayed, factor: SuspectFactor, by: float = 1) -> float:
    """Gauss and Newton's method, on the factor and the start at once. Five digits are kept, and shown."""
    for _ in range(ROUNDS if by else 0):
        here, near = (changes.scaled(base, factor, x) for x in (by, by + NUDGE * abs(by)))
        if here is None or near is None:
            break
        slope = (here.misfit - near.misfit).ravel() / (NUDGE * abs(by))
        columns = np.column_stack([start_columns(changes.program, here, changes.scale), slope])
        *moved, step = least_squares(columns, here.misfit.ravel())
        if not abs(by + step) < 1e9 or (factor.watched and not by + step):
            break
        by += step
        # A start at rest stays there: far from the right factor, a fitted one would take up the wrong part.
        base = base._replace(start=base.start + moved) if base.start.any() else base
        if abs(step) < 1e-7 * abs(by) or abs(by) < 1e-6:
            break
    value = (factor.number and factor.number.value) or 1.0
    return 0.0 if abs(by) < 1e-6 else float(f"{by * value:.5g}") / value


def _factor_cause(factor: SuspectFactor, by: float, run: Replayed) -> Cause:
    if factor.number and factor.number.value:
        return Cause(f"the code has {factor.number.value * by:.5g} for {factor.words}", run)
    if by == -1:
        return Cause(f"the code has the other sign for {factor.words}", run)
    return Cause(f"the code has {factor.words} times {by:.5g}", run)


def _offsets(changes: Changes, base: Replayed) -> Iterator[Cause]:
    columns = start_columns(changes.program, base, changes.scale)
    for i, name in enumerate(changes.columns.watched):
        limit = changes.program.own_limits[i]
        ones = np.zeros(base.misfit.shape)
        ones[:, i] = 1 if limit is None else base.trace.sides[:, limit] == 0
        steps = least_squares(np.column_stack([columns, ones.ravel()]), base.misfit.ravel())
        left = without(columns, (base.misfit - steps[-1] * ones).ravel()).reshape(ones.shape)
        words = f"the code adds {steps[-1] * changes.scale.allowed[i]:.5g} to {name}"
        yield Cause(words, base._replace(misfit=left))
