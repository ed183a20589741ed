"""Fits of other orders and smoothings that predict the unsmoothed log better than the best fit of the stated form."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from certkit.checker.uncertainty.measured import MAX_REGRESSORS
from certkit.identification.measured.fits import Arx, LaggedRegression, samples_needed
from certkit.identification.measured.orders import ORDERS, SMOOTHINGS, drift_for
from certkit.identification.measured.prediction import Windows, horizon_of, tolerable_horizon
from certkit.identification.measured.sample import LogSample

MORE_ORDERS = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 2))
# A higher order takes the place of some of the delay, so shorter delays are tried too.
SHORTER, LONGER = 20, 2
# To cast doubt on a certificate, a fit must lower the error to this share, and be within the second of the least.
CLEARLY_BETTER = 0.9
NEARLY_BEST = 1.02


class Rival(NamedTuple):
    """A fit of another form. `error` is a share of that of the stated form's best fit."""

    plant: Arx
    smoothing: int
    drift: int
    error: float = 1.0

    def __str__(self) -> str:
        _, _, na, nb, _ = self.plant.orders
        drift = f", drift = {self.drift}" * bool(self.drift)
        return f"na = {na}, nb = {nb}, nk = {self.plant.delay}{drift} and smoothing = {self.smoothing}"


class Rivals:
    """The fits of other forms. `sample` is as the problem cleans it, and without any further spikes."""

    def __init__(self, sample: LogSample, best: Arx, smoothing: int) -> None:
        self._sample = sample
        self._best = best
        self._smoothing = smoothing
        stated = best.orders
        delays = range(max(1, stated.delays[0] - SHORTER), stated.delays[-1] + LONGER + 1)
        self._largest = stated._replace(na=max(4, stated.na + 2), nb=max(4, stated.nb + 2), delays=delays)
        self._near = [(stated.na + i, stated.nb + j) for i, j in MORE_ORDERS]

    def against_a_refutation(self, disagrees: Callable[[Arx], bool]) -> Rival | None:
        """The one that predicts best, of all that `identify` would try and that disagree, if it predicts better."""
        orders = sorted({*ORDERS, *self._near})
        smoothings = sorted({*SMOOTHINGS, self._smoothing})
        rivals = list(self._fits(orders, smoothings, lambda _: self._sample.drift))
        rivals += [] if self._sample.drift else self._fits(orders, smoothings[3:], drift_for)
        ranked = self._ranked([rival for rival in rivals if disagrees(rival.plant)])
        return ranked[0] if ranked and ranked[0].error < 1 else None

    def against_a_certificate(self, disagrees: Callable[[Arx], bool]) -> Rival | None:
        """Some fits are unstable by chance, at frequencies that no prediction tests. So only the best ones count."""
        smoothings = sorted({self._smoothing // 4, self._smoothing // 2, self._smoothing, 2 * self._smoothing} - {0})
        ranked = self._ranked(list(self._fits(self._near, smoothings, lambda _: self._sample.drift)))
        best = [rival for rival in ranked if rival.error <= NEARLY_BEST * ranked[0].error]
        if best and best[0].error < CLEARLY_BETTER and all(disagrees(rival.plant) for rival in best):
            return best[0]
        return None

    def _fits(
        self, orders: list[tuple[int, int]], smoothings: list[int], drift: Callable[[int], int]
    ) -> Iterator[Rival]:
        for smoothing in smoothings:
            sample = self._sample._replace(drift=drift(smoothing))
            fits = LaggedRegression(sample, self._largest, smoothing).fits()
            for na, nb in orders:
                form = self._largest._replace(na=na, nb=nb)
                if form.regressors <= MAX_REGRESSORS and fits.samples >= samples_needed(form, smoothing):
                    yield Rival(fits.best(form.delays, na, nb).plant, smoothing, sample.drift)

    def _ranked(self, rivals: list[Rival]) -> list[Rival]:
        if not rivals:
            return []
        horizon = tolerable_horizon(self._best, horizon_of(self._sample, self._best.orders.p))
        windows = Windows.spread(self._sample, horizon, max(self._largest.na, self._largest.input_lags[-1]))
        if not len(windows.starts):
            return []
        stated = windows.error(self._best)
        scored = [
            rival._replace(error=error / stated) for rival in rivals if (error := windows.error(rival.plant)) < stated
        ]
        return sorted(scored, key=lambda rival: rival.error)
