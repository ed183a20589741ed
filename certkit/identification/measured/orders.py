"""Choosing the orders and the smoothing by how well the fit predicts the unsmoothed log. No controller is looked at."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from certkit.checker.errors import InputError
from certkit.checker.uncertainty.measured import MAX_LAGGED_SIGNALS, MAX_REGRESSORS, Orders
from certkit.identification.measured.fits import Arx, Fits, LaggedRegression, samples_needed
from certkit.identification.measured.prediction import Windows, horizon_of, tolerable_horizon
from certkit.identification.measured.sample import LogSample

SMOOTHINGS = (1, 2, 3, 5, 8, 12, 20, 32, 50)
ORDERS = ((1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3), (4, 2), (4, 4))
LONGEST_DELAYS = (30, 90)
# Each further order must lower the error by this share. Smoothings within the second share of the best count as tied.
PRICE_OF_AN_ORDER = 0.1
TIED = 0.1
# The most rows that a sample of any candidate spans.
MOST_HISTORY = 5 * SMOOTHINGS[-1] + LONGEST_DELAYS[-1] + 4
# Under drift or much noise, all fits predict about as badly. These looser ties go to the narrowest set.
LOW_PRICE = 0.05
LOOSELY_TIED = 0.25
# Taking out drift is one more assumption. So it must lower the residual by the first factor; or by the second, and
# clearly narrow a set whose narrowness is below the third figure.
MUCH_DRIFT = 4
SOME_DRIFT = 1.35
NARROW = 1.2


class Candidate(NamedTuple):
    """Orders and a smoothing to propose.

    `delays` spans those that fit within the misfit, and a neighbour on either side. `tied` holds the smoothings that
    predict about as well with these orders. `signal` is the factor by which the residual grows if the inputs are
    ignored, in the geometric mean over the outputs.
    """

    plant: Arx
    smoothing: int
    delays: range
    drift: int
    signal: float
    error: float = np.inf
    tied: tuple[int, ...] = ()

    @property
    def order(self) -> int:
        return self.plant.orders.na + self.plant.orders.nb

    @property
    def score(self) -> float:
        return self.error * (1 + PRICE_OF_AN_ORDER) ** self.order

    @property
    def narrowness(self) -> float:
        """Of the set, with no controller in mind: a clear effect of the inputs, at few delays and a low order."""
        return self.signal / len(self.delays) / (1 + PRICE_OF_AN_ORDER) ** self.order


class Ranking(NamedTuple):
    """The best smoothing for each pair of orders, best first. Delays up to `longest` were tried."""

    candidates: list[Candidate]
    horizon: int
    longest: int


def drift_for(smoothing: int) -> int:
    """A width for the drift's average that leaves a band between itself and the smoothing."""
    return max(32, 2 * smoothing)


def ranked(sample: LogSample, p: int, misfit: float) -> Ranking:
    m = sample.values.shape[1] - p
    room = (int(sample.age.max()) + 1) // 8
    for most in LONGEST_DELAYS:
        longest = max(1, min(most, room))
        ranking = _ranked(sample, Orders(p, m, 4, 4, range(1, longest + 1)), misfit)
        if longest < most or ranking.candidates[0].plant.delay < longest - 2:
            break
    return ranking


def _ranked(sample: LogSample, largest: Orders, misfit: float) -> Ranking:
    candidates = list(_candidates(sample, largest, misfit, lambda _: sample.drift))
    horizon = horizon_of(sample, largest.p)
    history = largest.input_lags[-1]
    if candidates:
        horizon = int(np.median([tolerable_horizon(candidate.plant, horizon) for candidate in candidates]))
    windows = Windows.spread(sample, horizon, history)
    if not candidates or not len(windows.starts):
        needed = samples_needed(largest._replace(na=1, nb=1), 1) + history + 1
        raise InputError(
            f"data: too few rows to choose orders from. It takes about {needed:,}, with an unbroken piece of "
            f"{history + 2 * horizon}, and there are {len(sample.age):,}, with one of {sample.age.max() + 1:,}; "
            "log for longer"
        )
    candidates = [found._replace(error=windows.error(found.plant)) for found in candidates]
    best = sorted(map(_middle_of_the_best, _by_orders(candidates)), key=lambda found: found.score)
    narrowest, usual = _narrowest(candidates), best[0]
    if usual.narrowness < min(NARROW, narrowest.narrowness / 2):
        best = _led_by(narrowest, candidates)
    if not sample.drift:
        others = _candidates(sample, largest, misfit, drift_for)
        steady = [found._replace(error=windows.error(found.plant)) for found in others]
        if steady and _helps(sample, first := _narrowest(steady), narrowest, usual):
            best = _led_by(first, steady)
    return Ranking(best, horizon, largest.delays[-1])


def _by_orders(candidates: list[Candidate]) -> list[list[Candidate]]:
    groups: dict[tuple[int, int], list[Candidate]] = {}
    for found in candidates:
        groups.setdefault(found.plant.orders[2:4], []).append(found)
    return list(groups.values())


def _narrowest(candidates: list[Candidate]) -> Candidate:
    """Of those that predict about as well as the best."""
    scores = [found.error * (1 + LOW_PRICE) ** found.order for found in candidates]
    tied = [found for found, score in zip(candidates, scores) if score <= (1 + LOOSELY_TIED) * min(scores)]
    return max(tied, key=lambda found: found.narrowness)


def _led_by(first: Candidate, candidates: list[Candidate]) -> list[Candidate]:
    """This one, and the narrowest of each other pair of orders."""
    rest = (_narrowest(group) for group in _by_orders(candidates) if all(found is not first for found in group))
    return [first, *sorted(rest, key=lambda found: found.score)]


def _helps(sample: LogSample, steady: Candidate, narrowest: Candidate, best: Candidate) -> bool:
    """Whether the log has drift that biases a fit or widens its set, and taking it out costs little in prediction."""
    if steady.error > (1 + LOOSELY_TIED) ** 2 * best.error:
        return False
    plant = steady.plant
    raw, less = (
        LaggedRegression(sample._replace(drift=rows), plant.orders, steady.smoothing) for rows in (0, steady.drift)
    )
    lowered = raw.fits().misfit_of(plant, less.fits().at(plant.delay, plant.orders.na, plant.orders.nb))
    is_narrower = steady.narrowness > max(1.05 * narrowest.narrowness, 1.25 * best.narrowness)
    # The loop of an unstable plant depends on the slow response, of which the filter leaves little.
    is_worthwhile = lowered > SOME_DRIFT and best.narrowness < NARROW and is_narrower and plant.radius < 1
    return lowered > MUCH_DRIFT or is_worthwhile


def _middle_of_the_best(group: list[Candidate]) -> Candidate:
    """Too little smoothing lets noise bias the fit, and too much hides the plant. So go midway among ties."""
    tied = [found for found in group if found.error <= (1 + TIED) * min(other.error for other in group)]
    middle = min(tied, key=lambda found: abs(2 * found.smoothing - tied[0].smoothing - tied[-1].smoothing))
    return middle._replace(tied=tuple(found.smoothing for found in tied))


def _candidates(sample: LogSample, largest: Orders, misfit: float, drift: Callable[[int], int]) -> Iterator[Candidate]:
    for smoothing in SMOOTHINGS:
        fits = LaggedRegression(sample._replace(drift=drift(smoothing)), largest, smoothing).fits()
        for na, nb in ORDERS:
            orders = largest._replace(na=na, nb=nb)
            if orders.regressors <= MAX_REGRESSORS and fits.samples >= samples_needed(orders, smoothing):
                yield _candidate(fits, orders, smoothing, drift(smoothing), misfit)


def _candidate(fits: Fits, orders: Orders, smoothing: int, drift: int, misfit: float) -> Candidate:
    each = {delay: fits.at(delay, orders.na, orders.nb) for delay in orders.delays}
    best = min(each.values(), key=lambda fitted: fitted.size)
    near = [delay for delay, fitted in each.items() if fitted.misfit(best) <= misfit * (1 + 1e-9)]
    delays = range(max(1, near[0] - 1), min(orders.delays[-1], near[-1] + 1) + 1)
    while orders._replace(delays=delays).width > MAX_LAGGED_SIGNALS and len(delays) > 1:
        delays = delays[1:] if best.plant.delay - delays[0] > delays[-1] - best.plant.delay else delays[:-1]
    signal = np.exp((fits.at(best.plant.delay, orders.na, 0).size - best.size) / orders.p)
    return Candidate(best.plant, smoothing, delays, drift, float(signal))
