"""What a replay makes afresh: a certificate's `data` section from the logs, and a tuned controller."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from certkit.checker.core.rationals import number
from certkit.checker.errors import InputError, Rejected, require
from certkit.checker.kernel import FORMAT
from certkit.checker.loop.statement import Statement
from certkit.identification.evidence import gather
from certkit.problem import Problem
from certkit.workers import Progress


def with_tuned_values(problem: Problem, document: Any) -> Problem:
    """Under [tune], with the numbers that the certificate notes. The replay then holds its controller against that."""
    provenance = document.get("provenance") if isinstance(document, dict) else None
    words = provenance.get("tuned") if isinstance(provenance, dict) else None
    other = "it is about other files"
    if problem.tuning is None:
        require(not words, f"{other}: its controller was tuned, and the problem has no [tune]")
        return problem
    ranges = problem.tuning.ranges
    require(isinstance(words, dict) and words.keys() == ranges.keys(), f"{other}: it has not the numbers of [tune]")
    assert isinstance(words, dict)
    values = {name: number(words[name], "provenance.tuned") for name in ranges}
    for name, (low, high) in ranges.items():
        require(low <= values[name] <= high, f"{other}: its {name} is outside the range under [tune]")
    try:
        return problem.with_values(values)
    except InputError as error:
        raise Rejected(f"{other}: with its tuned numbers, {error}") from error


def replayed_data(
    problem: Problem, st: Statement, document: Any, jobs: int, scheduler: str | None, progress: Progress | None
) -> Any:
    """None for a problem without logs. `document` is the certificate, which is not checked yet.

    Some certificates of the older formats took an exact repeat of a row as a break. That leaves samples out and adds no
    false one, so if their sums differ, the logs are read that way too.
    """

    def data_of(problem: Problem) -> Any:
        if st.noise.has_modes:
            return gather(st, problem.logs, jobs, scheduler, progress).replayed if st.noise.from_logs else None
        from certkit.pipeline.measured import controller_in, measured

        return measured(problem, st, jobs, scheduler, progress, controller_in(document, st)).sums.source

    stored = document.get("data") if isinstance(document, dict) else None
    data = data_of(problem)
    if data is None or not isinstance(stored, dict) or document.get("format") == FORMAT or _same_sums(data, stored):
        return data
    with_repeats = copy(problem)
    with_repeats.logs = tuple(replace(log, keeps_repeats=True) for log in problem.logs)
    with suppress(InputError):
        if _same_sums(other := data_of(with_repeats), stored):
            return other
    return data


def _same_sums(data: Any, stored: Any) -> bool:
    return all(data.get(key) == stored.get(key) for key in ("samples", "fingerprint", "sums"))
