"""Whether one plant's loop is stable and meets each requirement, in floating point."""

from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from certkit.checker.errors import InputError, Rejected
from certkit.checker.loop.family import STATED, Loop
from certkit.checker.loop.wiring import Change
from certkit.identification.measured.changes import TRIALS
from certkit.identification.measured.feedback import Feedback
from certkit.identification.measured.fits import Arx
from certkit.numerics.rational import approx

STABILITY = "stability"
# A disk of changes does its worst on its edge, so smaller disks need no trial.
_EDGE_ONLY = ("disk_margin", "sensitivity")


class Requirements:
    """Of a loop with `delay` more samples at its inputs, which may be negative. `names` leaves stability out.

    A margin is met if the loop is stable under each of a few changes, the largest of which lie at the limit.
    """

    def __init__(self, loop: Loop, delay: int = 0) -> None:
        self._loop = loop
        self._delay = delay
        self._required = loop.statement.required
        self.names = list(self._required)
        self.feedback = self._changed(STATED)
        self.trials = cache(self._trials)

    def missed(self, plant: Arx, names: list[str] | None = None) -> list[str]:
        """Of all requirements, or of these. An unstable loop misses stability, and nothing else is asked of it."""
        if not self.feedback.is_stable(plant):
            return [STABILITY]
        return [name for name in (self.names if names is None else names) if not self.meets(name, plant)]

    def meets(self, name: str, plant: Arx) -> bool:
        if name.startswith("rms."):
            return self.feedback.is_stable(plant) and self.rms_share(name, plant) <= 1
        return all(feedback.closed(plant).rate() < self.rate(name) for feedback in self.trials(name))

    def rate(self, name: str) -> float:
        """That which the loop must stay below, under each trial."""
        if name == "decay":
            return float(np.exp(-2 * approx(self._required[name] * self._loop.statement.dt)))
        return min(1.0, approx(self._required[name])) if name == "rate" else 1.0

    def _trials(self, name: str) -> list[Feedback]:
        found = [self.feedback]
        with suppress(Rejected, InputError):  # A change past the checker's limits cannot be proved harmless either.
            trials = list(TRIALS[name](self._loop, self._required[name])) if name in TRIALS else []
            for _, change, fields in trials:
                if name not in _EDGE_ONLY or fields["bound"] == trials[0][2]["bound"]:
                    found.append(self._changed(change))
        return found

    def _changed(self, change: Change) -> Feedback:
        return Feedback(self._loop.controller, change._replace(delay=change.delay + self._delay))

    @cached_property
    def _noisy(self) -> Feedback:
        return self._changed(Change(additive=True))

    def rms_share(self, name: str, plant: Arx) -> float:
        """A stable loop's rms value over its limit. The signals are the outputs, the same as states, and the inputs."""
        outputs, inputs = self._noisy.closed(plant).mean_squares(plant.orders.p)
        square = np.concatenate([outputs, outputs, inputs])[self._loop.statement.signals.index(name[len("rms.") :])]
        return float(np.sqrt(square.clip(0))) / max(approx(self._required[name]), 1e-100)
