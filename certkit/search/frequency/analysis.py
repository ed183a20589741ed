"""All that the frequency domain can prove about one controller."""

from functools import cached_property

import numpy as np

from certkit.checker.errors import InputError, Rejected
from certkit.checker.frequency.question import Question
from certkit.checker.kernel import Proof
from certkit.search.boxes import Point, centre_of
from certkit.search.effort import Effort, Shortfall
from certkit.search.frequency.choice import can_be_swept
from certkit.search.frequency.enclosure import SweptSearch
from certkit.search.frequency.figures import FIGURES
from certkit.search.frequency.members import SweptMember


class FrequencyAnalysis:
    """Encloses the figures of one controller by sweeps.

    `worst` has the worst member of each figure, and `frequencies` the speed at which that one fails.
    """

    def __init__(self, proof: Proof, effort: Effort) -> None:
        self.proof, self.effort = proof, effort
        self.worst: dict[str, Point] = {}
        self.frequencies: dict[str, float] = {}
        self._middle = centre_of(proof.loop.box)

    def takes(self, name: str) -> bool:
        """Whether this figure of this loop is one for the frequency domain. The checker may yet refuse its size."""
        return name.partition(".")[0] in FIGURES and can_be_swept(self.proof)

    @cached_property
    def _slowest(self) -> float | Rejected | InputError:
        """The slowest speed of the loop in the middle of the box, or why the checker refuses the loop."""
        try:
            return SweptMember(self.proof.loop, Question(), self._middle).scale[0]
        except (Rejected, InputError) as error:
            return error

    def enclose(self, name: str) -> Shortfall | None:
        """A figure such as "rate" or "phase.volts". Returns why it is enclosed less closely than usual, if it is."""
        with np.errstate(all="ignore"):
            if isinstance(self._slowest, Exception):
                raise self._slowest
            figure = FIGURES[name.partition(".")[0]](self.proof.loop, name, self._slowest)
            suspects = list(dict.fromkeys([self._middle, *self.worst.values()]))
            enclosure = SweptSearch(self.proof, figure, self.effort, suspects)
            cause = enclosure.run()
        self.worst[name] = enclosure.worst.point
        if enclosure.speed is not None and figure.quantity.group:
            self.frequencies[f"{name}_{figure.quantity.bad_side}"] = enclosure.speed
        return cause
