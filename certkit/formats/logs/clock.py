"""Time columns: their cells as seconds, and the usual step between them."""

import datetime as dt
import math
import numbers
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from certkit.checker.errors import InputError
from certkit.formats.messages import shown
from certkit.formats.notation import SECONDS, Notation, is_missing, trimmed

SAMPLE_ROWS = 1_000
SHORTEST, LONGEST = 0.501, 1.499  # In usual steps. Between these, an interval is one step with jitter.
# The mean of so many steps may differ from that of the first ones by this share.
PACE_STEPS = 500
PACE_CHANGE = 0.1

# Seconds since 1970, from 2001 to 2100. A thousandth or a thousand times as many are no date of a log.
_RECENT = 1e9, 4.1e9
_DAY = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?:(?P<a>\d{1,6}):)?(?P<b>\d{1,6}):(?P<c>\d\d(?:[.,]\d+)?) ?(?P<half>[ap]m)?", re.I
)
_DATED = re.compile(r"(\d{1,4})([-./ ])(\d{1,2}|[a-z]{3})\2(\d{1,4})(?:(?:,? +|T)(.+))?", re.I)
_WITH_UNIT = re.compile(r"(.*\d) ?(?:s|sec|seconds?)")


def usual_step(intervals: np.ndarray) -> float | None:
    """The sample time: the mean of the shortest kind of interval that is common, even if gaps are commoner."""
    forward = intervals[(intervals > 0) & (intervals < 1e300)]
    if not len(forward):
        return None
    short = np.quantile(forward, 0.2, method="lower")
    return float(np.mean(forward[(forward >= short / 2) & (forward <= 1.75 * short)]))


def looks_like_time(values: np.ndarray) -> bool:
    """Whether a column that may be anything moves in even steps, at least between restarts and gaps."""
    intervals = np.diff(values[np.abs(values) < 1e300])
    if len(intervals) > 2 and (intervals < 0).all():
        intervals = -intervals
    step = usual_step(intervals)
    return step is not None and bool(2 * np.count_nonzero(np.abs(intervals - step) < step / 4) >= len(intervals))


def unit_since_1970(times: np.ndarray) -> str | None:
    """The fraction of a second in which these numbers are a recent date, if there is one."""
    middle = _middle(times)
    units = ("milliseconds", "microseconds", "nanoseconds")
    return next((unit for unit in units if _RECENT[0] <= middle * SECONDS[unit] < _RECENT[1]), None)


def origin_for(times: np.ndarray) -> int:
    """What to subtract from times like these before they are rounded. 0 if doubles resolve 1% of their step anyway."""
    middle = _middle(times)
    if not _RECENT[0] <= middle < 2**63:
        return 0
    step = usual_step(np.diff(times[np.isfinite(times)]))
    return 0 if step and step > 100 * math.ulp(middle) else int(middle)


def _middle(times: np.ndarray) -> float:
    known = times[np.isfinite(times)]
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else 0.0


class Pace:
    """Tells a change of the sample time from jitter. Any one interval could be either, and the mean of many cannot."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._steps = np.empty(0)
        self._rows = np.empty(0, np.int64)

    def follow(self, steps: np.ndarray, rows: np.ndarray) -> None:
        """Take the next intervals that count as one step, with the rows that they start in."""
        steps = np.append(self._steps, steps)
        rows = np.append(self._rows, rows)
        count = len(steps) - len(steps) % PACE_STEPS
        self._steps, self._rows = steps[count:], rows[count:]
        for mean, row in zip(steps[:count].reshape(-1, PACE_STEPS).mean(axis=1).tolist(), rows[::PACE_STEPS]):
            self._first = self._first or mean
            if abs(mean / self._first - 1) > PACE_CHANGE:
                raise InputError(
                    f"row {row}: the sample time changes, from {self._first:.3g} at the start to {mean:.3g} in the "
                    f"{PACE_STEPS} steps from here; keep the part that was logged at the controller's rate, or set "
                    "time = false under [data] if only the time column is uneven"
                )


class TimeColumn:
    """Reads the cells of one time column, in order. Only differences between its results have a meaning."""

    def __init__(self, notation: Notation, zero: int = 0) -> None:
        self.notation = notation
        self._zero = zero  # Of plain numbers, from which it is subtracted exactly.
        self._origin: Any = None
        self._turns, self._dial = 0, math.nan
        self._day = 0
        self._readings: dict[str, int] = {}

    def read_all(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "M":
            known = values[~np.isnat(values)]
            self._origin = known[0] if self._origin is None and len(known) else self._origin
            values = values - (np.datetime64("NaT", "s") if self._origin is None else self._origin)
        if values.dtype.kind == "m":
            return values / np.timedelta64(1, "s")
        if values.dtype.kind in "iu" and self._zero:
            exact = (values.astype(np.int64) - self._zero).astype(float)
            return np.where((values >= 0) & (values < 2**63), exact, values.astype(float) - self._zero)
        if values.dtype.kind in "fiu":
            return values.astype(float) - self._zero
        return np.array([self.read(cell) for cell in values.tolist()], float)

    def read(self, cell: Any) -> float:
        """The cell in seconds, or as the number that it is. NaN if it is missing."""
        if isinstance(cell, str):
            return self._written(trimmed(cell))
        if is_missing(cell) or is_missing(str(cell)):
            return math.nan
        if isinstance(cell, numbers.Real | Decimal):
            return self._number(cell)
        if isinstance(cell, dt.timedelta):
            return cell.total_seconds()
        if isinstance(cell, dt.datetime):
            moment = cell if cell.tzinfo else cell.replace(tzinfo=dt.UTC)
            self._origin = self._origin or moment
            return (moment - self._origin).total_seconds()
        return self._written(str(cell))

    def _number(self, number: Any) -> float:
        rounded = float(number)
        if self._zero and 1 < rounded < 2**64 and isinstance(number, str | int | Decimal):
            return float(Decimal(number) - self._zero)
        return rounded - self._zero

    def _written(self, cell: str) -> float:
        if cell[4:5] == "-" == cell[7:8]:
            with suppress(ValueError):
                return self.read(dt.datetime.fromisoformat(cell))
        if is_missing(cell):
            return math.nan
        unit = _WITH_UNIT.fullmatch(cell)
        if word := self.notation.read(unit[1] if unit else cell):
            return self._number(word)
        if clock := _CLOCK.fullmatch(cell):
            return self._unwrapped(_seconds(clock, 1), _DAY if clock["a"] or clock["half"] else 3_600)
        dated = _DATED.fullmatch(cell)
        if dated and (clock := _CLOCK.fullmatch(dated[5] or "0:00")) and (readings := _days(*dated.groups()[:4])):
            return self._date(readings) * _DAY + _seconds(clock, 60)
        raise InputError(
            f"{shown(cell)} is not a time; write seconds or a date such as 2025-01-31 12:00:00.05, "
            "or under [data] name another column as time, or set time = false"
        )

    def _unwrapped(self, seconds: float, period: int) -> float:
        """A clock without a date that passes midnight, or the full hour, has not started again."""
        for full in (period, 1_440):  # Two fields may also be hours and minutes.
            if 0.9 * full < self._dial < full and seconds < 0.1 * full:
                self._turns += full
                break
        self._dial = seconds
        return seconds + self._turns

    def _date(self, readings: dict[str, int]) -> int:
        """Where day and month could be either way round, the date moves by the least that some reading allows."""
        moves = [day - self._readings[order] for order, day in readings.items() if order in self._readings]
        if self._readings:
            self._day += min(moves, key=lambda move: (move < 0, abs(move)), default=366)
        self._readings = readings
        return self._day


def _seconds(clock: re.Match[str], unit_of_two_fields: int) -> float:
    minutes = int(clock["b"])
    seconds = float(clock["c"].replace(",", "."))
    if clock["a"] is None and (unit_of_two_fields == 60 or clock["half"]):
        hours, seconds = minutes, 60 * seconds
    else:
        hours = int(clock["a"] or 0)
        seconds = 60 * minutes + seconds
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "pm")
    return int(clock["days"] or 0) * _DAY + 3_600 * hours + seconds


def _days(first: str, separator: str, middle: str, last: str) -> dict[str, int]:
    """The date's ordinal, under each order of its parts that makes it a date."""
    month = int(middle) if middle.isdigit() else _MONTHS.index(middle.lower()) + 1 if middle.lower() in _MONTHS else 0
    year = int(last) + 2000 * (len(last) <= 2)
    orders = {"ymd": (int(first), month, int(last))} if len(first) == 4 else {"dmy": (year, month, int(first))}
    if len(first) < 4 and middle.isdigit() and separator != ".":
        orders["mdy"] = year, int(first), month
    readings = {}
    for order, parts in orders.items():
        with suppress(ValueError):
            readings[order] = dt.date(*parts).toordinal()
    return readings
