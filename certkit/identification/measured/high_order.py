"""Fits of high order to the unsmoothed log. They see lags that the stated orders leave out, but may fit noise."""

import numpy as np

from certkit.checker.uncertainty.measured import Orders
from certkit.identification.measured.band import response
from certkit.identification.measured.feedback import Feedback
from certkit.identification.measured.fits import Arx, LaggedRegression
from certkit.identification.measured.sample import LogSample

LONG_ORDER = 30
MOST_LONG_REGRESSORS = 90
# Two fits agree if their responses differ by less than this share.
SAME_RESPONSE = 0.1


class LongFits:
    """Fits of high order.

    `plants` has the fit to the whole log and to each half. It is empty if the log is too short.
    """

    def __init__(self, sample: LogSample, stated: Orders) -> None:
        p, m, na, nb, delays = stated
        rows = len(sample.rows(LONG_ORDER + delays[-1]))
        sizes = sample.sizes.clip(1e-100)
        self.order = min(LONG_ORDER, MOST_LONG_REGRESSORS // (p + m), (rows // 40 - m * len(delays)) // (p + m))
        self._units = sizes[p:] / sizes[:p, None]
        self.plants: list[Arx] = []
        if self.order >= max(na, nb) + 2:
            long = Orders(p, m, self.order, self.order + len(delays) - 1, delays[:1])
            regression = LaggedRegression(sample, long, 1)
            middle = len(regression.run) // 2
            parts = (slice(None), slice(middle), slice(middle, None))
            self.plants = [regression.fits(part).at(delays[0], long.na, long.nb).plant for part in parts]

    def swing(self, feedback: Feedback) -> float | None:
        """The frequency at which their loops swing up, if they do.

        Noise differs between the halves, so those must show the whole's oscillation, and its response there.
        """
        angles, gains = [], []
        for plant in self.plants:
            pole = max(np.linalg.eigvals(feedback.closed(plant).averaged()[0]), key=abs)
            angles.append(abs(np.angle(pole)))
            gains.append(response(plant, np.array(angles[:1]))[0] * self._units)
            is_alike = np.linalg.norm(gains[-1] - gains[0]) < SAME_RESPONSE * np.linalg.norm(gains[0])
            if abs(pole) < 1 or abs(angles[-1] - angles[0]) >= 0.1 * angles[0] or not is_alike:
                return None
        return angles[0] if angles else None
