"""The search itself: over the whole box of ranges, then downhill from the best, and last for short decimals."""

from collections.abc import Mapping
from contextlib import suppress
from math import ceil

import numpy as np
from flint import fmpq
from scipy.optimize import direct, minimize

from certkit.numerics.arrays import Array
from certkit.search.effort import Effort
from certkit.search.tune.judge import MISSES, Assessment, Judge
from certkit.search.tune.scales import Scale

# Trials for each tuned number, at the usual effort: in the survey of the box, and in one descent.
SURVEY, DESCENT = 12, 25
# While a requirement is missed, there are so many further rounds, each with a finer survey.
MOST_ROUNDS = 3
# As shares of a range: the first steps of a descent, its last ones, and the windows in which decimals are sought.
FIRST_STEP = 0.08
LAST_STEP = 0.004
WINDOWS = (0.04, 0.015, 0.005, 0.001, 0.0002)
# Rounding may use up this share of the least room.
ROUNDING_LOSS = 0.25


class _Enough(Exception):
    """Every requirement has all the room that is sought."""


class Tuner:
    """Minimises the judge's cost.

    Both of SciPy's methods, DIRECT and Nelder–Mead, draw no random number. Work is counted in trials.
    """

    def __init__(self, ranges: Mapping[str, tuple[fmpq, fmpq]], judge: Judge, effort: Effort) -> None:
        self.scales = {name: Scale(*ends) for name, ends in ranges.items()}
        self.judge = judge
        self._effort = effort
        self.trials = 0
        self._place = np.full(len(ranges), 0.5)
        self._visited: list[tuple[float, tuple[float, ...]]] = []
        self._stage = ""
        self._done = 0
        self._planned = 1

    def run(self, is_resumed: bool = False) -> Assessment:
        """The best values that are found, as short decimals."""
        with suppress(_Enough):
            self._begin("Tuning", SURVEY + DESCENT)
            if not is_resumed:
                self._survey(SURVEY)
            starts = [self._place]
            self._descend(self._place)
            for round_ in range(1, MOST_ROUNDS):
                if self._best.cost < MISSES:
                    break
                self._begin(f"Tuning, round {round_ + 1}", SURVEY * 2**round_ + 2 * DESCENT)
                self._survey(SURVEY * 2**round_)
                # The best place has to be one from which no descent has set out, or near which none has ended.
                starts.append(self._place)
                places = (np.array(place) for _, place in sorted(self._visited))
                far = next((x for x in places if min(np.abs(x - y).max() for y in starts) > 2 * FIRST_STEP), None)
                for start in [self._place] if far is None else [far, self._place]:
                    starts.append(start)
                    self._descend(start if start is far else self._place)
        return self._shortened()

    @property
    def _best(self) -> Assessment:
        assert self.judge.best
        return self.judge.best

    def _count(self, each: int) -> int:
        return ceil(each * len(self.scales) * self._effort.level) + 2

    def _begin(self, stage: str, each: int) -> None:
        self._stage, self._done, self._planned = stage, 0, self._count(each)

    def _cost(self, place: Array) -> float:
        values = {name: scale.near(x, WINDOWS[-1]) for (name, scale), x in zip(self.scales.items(), place.tolist())}
        before, trial = self.judge.best, self.judge(values)
        if self.judge.best is not before:
            self._place = place.copy()
        self._visited.append((trial.cost, tuple(place)))
        self.trials, self._done = self.trials + 1, self._done + 1
        if self._effort.progress:
            self._effort.progress(self._stage, min(self._done, self._planned), self._planned)
        if self._best.cost <= 0:
            raise _Enough
        return trial.cost

    def _survey(self, each: int) -> None:
        is_done = False
        failure: BaseException | None = None

        def cost(place: Array) -> float:
            """An exception may not pass through DIRECT, which is written in C."""
            nonlocal is_done, failure
            try:
                return 0.0 if is_done else self._cost(place)
            except BaseException as error:
                is_done, failure = True, error
                return 0.0

        direct(cost, [(0, 1)] * len(self.scales), maxfun=self._count(each), locally_biased=False, vol_tol=0)
        if failure:
            raise failure

    def _descend(self, start: Array) -> None:
        steps = np.diag(np.where(start > 0.5, -FIRST_STEP, FIRST_STEP))
        options = {"initial_simplex": np.vstack([start, start + steps]), "maxfev": self._count(DESCENT)}
        options |= {"xatol": LAST_STEP, "fatol": np.inf}
        minimize(self._cost, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)

    def _shortened(self) -> Assessment:
        """Each number in turn takes the shortest decimal that loses little."""
        best = kept = self._best
        meets, least = best.cost < MISSES, best.least_room
        to_beat = min(1.5 * best.cost + 0.02, MISSES) if meets else best.cost + 0.01
        to_beat = to_beat if self.judge.requirements or not meets else 1.005 * best.cost
        for (name, scale), place in zip(self.scales.items(), self._place.tolist()):
            for window in WINDOWS[:-1]:
                trial = self.judge({**kept.values, name: scale.near(place, window)}, to_beat)
                if trial.cost < to_beat and (not meets or trial.least_room >= (1 - ROUNDING_LOSS) * least):
                    kept = trial
                    break
        return kept
