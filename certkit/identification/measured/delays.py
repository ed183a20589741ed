"""Whether a delay outside the stated range fits the log better. That does not depend on the controller."""

from certkit.checker.uncertainty.measured import Orders
from certkit.identification.finding import Finding
from certkit.identification.measured.fits import LaggedRegression, samples_needed
from certkit.identification.measured.sample import LogSample


class Delays:
    """The best fits at delays in and beyond the stated range.

    `inside` is the best fit at the stated delays, and `outside` has one for each other delay up to `longest`.
    """

    def __init__(self, sample: LogSample, orders: Orders, smoothing: int) -> None:
        stated = self._stated = orders.delays
        longest = 3 * stated[-1]
        while True:
            fits = LaggedRegression(sample, orders._replace(delays=range(1, longest + 1)), smoothing).fits()
            if fits.samples >= samples_needed(orders, smoothing) / 2 or longest == stated[-1]:
                break
            longest = (longest + stated[-1]) // 2
        self.longest = longest
        self.inside = fits.best(stated, orders.na, orders.nb)
        self.outside = [fits.at(k, orders.na, orders.nb) for k in range(1, longest + 1) if k not in stated]

    @property
    def better(self) -> int | None:
        """The best delay, if it is not a stated one."""
        rival = min(self.outside, key=lambda fitted: fitted.size, default=self.inside)
        return rival.plant.delay if rival.size < self.inside.size - 1e-3 else None

    def widened(self, delay: int) -> range:
        return range(min(self._stated[0], delay), max(self._stated[-1], delay + 1) + 1)

    def finding(self) -> Finding:
        if (delay := self.better) is None:
            return Finding("delay", True, f"No delay up to {self.longest} fits the log better than the stated ones.")
        words = f"A delay of {delay}, outside the stated range, fits the log better than every delay inside it"
        wider = self.widened(delay)
        cure = f"nk = [{wider[0]}, {wider[-1]}]"
        if delay == self.longest > self._stated[-1] + 2:
            cure += ". As that is the longest that was tried, the log may not tell the delay at all: abrupt steps do"
        return Finding("delay", False, f"{words}. Widen the range, for example to {cure}.")
