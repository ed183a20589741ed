"""Choosing how to clean a log, and the first of the ranked orders to which `certify` will not object."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from certkit.checker.core.definite import is_semidefinite
from certkit.checker.errors import InputError
from certkit.checker.uncertainty.lagged import LaggedSums
from certkit.checker.uncertainty.measured import MAX_DELAY, MAX_LAGGED_SIGNALS, Cleaning, Orders
from certkit.identification.finding import Finding
from certkit.identification.measured.delays import Delays
from certkit.identification.measured.excitation import starts_with_its_steps
from certkit.identification.measured.fits import samples_needed
from certkit.identification.measured.orders import MOST_HISTORY, Candidate, Ranking, ranked
from certkit.identification.measured.sample import LogSample
from certkit.identification.measured.spikes import without_spikes

# Steps within so many rows of the start fall into no passage that a fit is asked to predict.
FIRST_ROWS = 64
MOST_WIDENINGS = 3


class OrderChoice(NamedTuple):
    """The ranking's first candidate is the one to propose. `delay` is the audit's finding on its range of delays.

    `is_singular` says that the log determines no best fit with any of the candidates.
    """

    cleaning: Cleaning
    ranking: Ranking
    delay: Finding | None
    is_singular: bool = False


def chosen(raw: LogSample, p: int, misfit: float, stated: Cleaning) -> OrderChoice:
    """What the problem states of the cleaning is kept."""
    if spikes := None if stated.spikes else without_spikes(raw, p):
        with suppress(InputError):  # The pieces between the spikes are too short.
            return _with_rest_if_needed(raw, p, misfit, stated._replace(spikes=spikes.spikes))
    return _with_rest_if_needed(raw, p, misfit, stated)


def for_the_audit(logged: LogSample, cleaning: Cleaning, orders: Orders, smoothing: int) -> LogSample:
    """With enough rest before each run for the longer delays and the other smoothings that the audit tries."""
    return logged.rested(cleaning, MOST_HISTORY + 3 * cleaning.history(orders, smoothing))


def _with_rest_if_needed(raw: LogSample, p: int, misfit: float, cleaning: Cleaning) -> OrderChoice:
    def is_early(rows: int) -> bool:
        return cleaning.rest is None and any(starts_with_its_steps(raw, i, rows) for i in range(p, columns))

    columns = raw.values.shape[1]
    if not is_early(FIRST_ROWS):
        found = _usable(raw, p, misfit, cleaning)
        best = found.ranking.candidates[0]
        if not is_early(MOST_HISTORY if found.is_singular else found.cleaning.history(_form(best), best.smoothing)):
            return found
    return _usable(raw, p, misfit, cleaning._replace(rest=[None] * columns))


def _usable(raw: LogSample, p: int, misfit: float, cleaning: Cleaning) -> OrderChoice:
    logged = raw.cleaned(cleaning)
    ranking = ranked(logged.rested(cleaning, MOST_HISTORY + cleaning.drift), p, misfit)
    fallback = None
    for i, candidate in enumerate(ranking.candidates):
        own = cleaning._replace(drift=candidate.drift)
        if settled := _settled(logged._replace(drift=own.drift), own, candidate):
            others = ranking.candidates[:i] + ranking.candidates[i + 1 :]
            found = OrderChoice(own, ranking._replace(candidates=[settled[0], *others]), settled[1])
            if not settled[1].failed:
                return found
            fallback = fallback or found
    return fallback or OrderChoice(cleaning._replace(drift=ranking.candidates[0].drift), ranking, None, True)


def _form(candidate: Candidate) -> Orders:
    return candidate.plant.orders._replace(delays=candidate.delays)


def _settled(logged: LogSample, cleaning: Cleaning, candidate: Candidate) -> tuple[Candidate, Finding] | None:
    """With its range widened until no delay outside fits better, if the log allows. None if it determines no fit."""
    found = None
    for _ in range(MOST_WIDENINGS + 1):
        orders = _form(candidate)
        if not _determines_a_fit(logged, cleaning, orders, candidate.smoothing):
            break
        delays = Delays(for_the_audit(logged, cleaning, orders, candidate.smoothing), orders, candidate.smoothing)
        found = candidate, delays.finding()
        if delays.better is None:
            break
        candidate = candidate._replace(delays=delays.widened(delays.better))
    return found


def _determines_a_fit(logged: LogSample, cleaning: Cleaning, orders: Orders, smoothing: int) -> bool:
    """By the checker's own sums and limits. The stretches of a long log may lack what the whole has, so those pass."""
    if orders.delays[-1] > MAX_DELAY or orders.width > MAX_LAGGED_SIGNALS:
        return False
    if not logged.is_whole:
        return True
    sums = LaggedSums(orders, smoothing, cleaning.drift)
    rows = logged.rested(cleaning, sums.history)
    sums.add(rows.values, rows.age == 0, np.append(True, np.diff(rows.run) != 0))
    total = sums.total()
    grams = (fmpq_mat([[total[i][j] for j in z] for i in z]) for z in map(orders.z_in_v, orders.delays))
    is_long_enough = sums.samples - sums.runs >= samples_needed(orders, smoothing)
    return is_long_enough and all(is_semidefinite(gram, strict=True) for gram in grams)
