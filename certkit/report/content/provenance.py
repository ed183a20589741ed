"""Reading a certificate's `provenance`, which nothing checks and which may have any shape."""

import re
from typing import Any, NamedTuple

from certkit.checker.core.expressions import NAME
from certkit.report.text import clipped, listed

_MOST_SENTENCES = 100
_MOST_FILES = 1000
_MOST_POINTS = 200
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+|/[1-9][0-9]*)?")
# Earlier releases marked a check that did not run as passed. Its message began in one of these ways.
_NOT_RUN = ("Not tested for ", "Too few samples to judge", "Missing values are declared")


class Residuals(NamedTuple):
    """The plot of one check's residuals.

    `length` values in the order of time: their range and mean in equal stretches, and their correlation from lag 1. The
    check objects to a value above `limit`, if there is one.
    """

    label: str
    length: int
    limit: float | None
    low: list[float]
    mean: list[float]
    high: list[float]
    autocorrelation: list[float]


class AuditLine(NamedTuple):
    """One check of the audit. `passed` is None if the check did not run."""

    check: str
    passed: bool | None
    message: str
    residuals: Residuals | None


class Provenance:
    """The parts that have the shape certkit writes, made safe to show. Anything else is passed over.

    `audit` holds the checks that ran, and `not_run` the others.
    """

    def __init__(self, source: dict[str, Any]) -> None:
        self.notes = _sentences(source.get("notes"))
        self.advice = _sentences(source.get("advice"))
        self.files = _pairs(source.get("files"), _MOST_FILES)
        self.tools = _pairs({name: source.get(name) for name in ("certkit", "solver")}, 2)
        self.tools += _pairs(source.get("libraries"), _MOST_SENTENCES)
        checks = [check for entry in _entries(source.get("audit"), dict) if (check := _audit(entry))]
        self.audit = [check for check in checks if check.passed is not None]
        self.not_run = [check for check in checks if check.passed is None]
        if self.not_run:
            names = listed(list(dict.fromkeys(check.check for check in self.not_run)))
            self.notes.append(f"The audit could not test the logs for {names}.")
        # The numbers that were chosen for [tune], as they are written in the controller.
        tuned = _pairs(source.get("tuned"), _MOST_SENTENCES)
        self.tuned = {name: word for name, word in tuned if NAME.fullmatch(name) and _NUMBER.fullmatch(word)}
        self.states_cost = source.get("states_cost") is True
        noted = list(source["frequencies"].items()) if isinstance(source.get("frequencies"), dict) else []
        self.frequencies = {key: abs(float(value)) for key, value in noted if _is_number(value)}
        dt = source.get("dt")
        self.dt: float | None = float(dt) if type(dt) in (int, float) and 1e-100 < dt < 1e100 else None  # type: ignore


def _audit(entry: dict[str, Any]) -> AuditLine | None:
    check = entry.get("check")
    passed = entry.get("passed", "")
    message = entry.get("message")
    if not (isinstance(check, str) and isinstance(passed, bool | None) and isinstance(message, str)):
        return None
    passed = None if passed and message.startswith(_NOT_RUN) else passed
    return AuditLine(clipped(check, 40), passed, _sentence(message), _residuals(entry.get("residuals")))


def _residuals(value: Any) -> Residuals | None:
    if not isinstance(value, dict):
        return None
    label, count, limit, *curves = (value.get(name) for name in Residuals._fields)
    if not (
        isinstance(label, str) and type(count) is int and 0 < count < 2**63 and (limit is None or _is_number(limit))
    ):
        return None
    if not all(
        isinstance(curve, list) and len(curve) <= _MOST_POINTS and all(map(_is_number, curve)) for curve in curves
    ):
        return None
    low, mean, high, lags = ([float(x) for x in curve or ()] for curve in curves)
    return (
        Residuals(clipped(label, 100), count, limit, low, mean, high, lags)
        if len(low) == len(mean) == len(high) > 0
        else None
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= 1e100


def _entries(value: Any, kind: type) -> list[Any]:
    return [entry for entry in value[:_MOST_SENTENCES] if isinstance(entry, kind)] if isinstance(value, list) else []


def _sentence(words: str) -> str:
    shown = clipped(words, 1000)
    return shown if not shown or shown[-1] in ".!?" else shown + "."


def _sentences(value: Any) -> list[str]:
    return [sentence for entry in _entries(value, str) if (sentence := _sentence(entry))]


def _pairs(value: Any, most: int) -> list[tuple[str, str]]:
    entries = list(value.items())[:most] if isinstance(value, dict) else []
    return [(clipped(str(name), 200), clipped(word, 200)) for name, word in entries if isinstance(word, str)]
