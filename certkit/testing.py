"""Certification and comparison as assertions, for users' own test suites."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certkit.checker.errors import InputError
from certkit.comparison.job import compare
from certkit.comparison.record import Comparison
from certkit.gate.examination import certify_against
from certkit.gate.standard import Standard, read_tolerance
from certkit.problem import Problem, load
from certkit.report.text import printable
from certkit.result import Result

__all__ = ["assert_certified", "assert_matches"]


def assert_certified(
    problem: Problem | str | os.PathLike[str] | Mapping[str, Any],
    *,
    baseline: str | os.PathLike[str] | None = None,
    tolerance: float | str = 0.01,
    solver: str = "auto",
    strict: bool = False,
    synthesised: bool = False,
    effort: float = 1,
) -> Result:
    """Certify a problem, and fail where `certkit check` would.

    Parameters
    ----------
    problem : Problem, path or dict
        The problem, its file or its keys.
    baseline : path, optional
        A stored certificate, from which the problem must not have regressed.
    tolerance : float or str
        The share by which a bound may get worse, as 0.01 or "1%".
    solver : str
        As for `certkit.certify`.
    strict : bool
        Also fail if a requirement of the baseline was dropped or loosened, or the plant no longer uses a parameter.
    synthesised : bool
        Says that certkit is meant to choose the controller.
    effort : float
        As for `certkit.certify`.

    Returns
    -------
    Result
        The result, which is certified.

    Raises
    ------
    AssertionError
        If the problem is refuted, inconclusive or has regressed, or its baseline is missing or rejected.
    InputError
        If the problem is unusable.

    Warns
    -----
    UserWarning
        If the problem gives no controller, so that certkit chose one, and `synthesised` is not set.

    Examples
    --------
    >>> loop = {"model": {"A": 2, "B": 1}, "controller": {"K": 1.5, "law": "u = -Kx"}}
    >>> assert_certified(loop).verdict
    'certified'
    """
    __tracebackhide__ = True  # pytest then shows the caller's line.
    standard = Standard(read_tolerance(tolerance), strict, solver, effort)
    if strict and baseline is None:
        raise InputError("strict: it concerns a baseline; give baseline=")
    problem = problem if isinstance(problem, Problem) else load(problem)
    result, held = certify_against(problem, None if baseline is None else Path(baseline), standard)
    name = printable(str(problem.path or problem.statement["title"] or "the problem"))
    if result.verdict != "certified":
        raise AssertionError(f"{name} is {result.verdict}, not certified: {result.reason}\n\n{result}")
    if held is not None and (held.status != "verified" or held.regressed):
        changes = [f"  - {'regression: ' * change.regression}{change.text}" for change in held.changes]
        cure = f"To accept the new result, save its certificate as {baseline}"
        lines = [f"{name} is certified, but {held.reason or f'has regressed from {baseline}'}", *changes, cure]
        raise AssertionError("\n".join(map(printable, lines)))
    if problem.statement["controller"] == "synthesised" and not synthesised:
        warnings.warn(
            f"{name} gives no controller, so certkit chose one, and the result says nothing about yours. "
            "Give the controller, or pass synthesised=True if this is meant.",
            stacklevel=2,
        )
    return result


def assert_matches(
    problem: Problem | str | os.PathLike[str] | Mapping[str, Any],
    log: Any,
    *,
    tolerance: float = 1e-4,
    at_rest: bool = False,
    time: str | bool | None = None,
) -> Comparison:
    """Compare a log of the code with the stated controller, and fail where `certkit compare` would.

    Parameters
    ----------
    problem, log, tolerance, at_rest, time
        As for `certkit.compare`.

    Returns
    -------
    Comparison
        The comparison, which is a match.

    Raises
    ------
    AssertionError
        If the log differs, or the comparison could not have failed.
    InputError
        If the problem or the log is unusable.

    Examples
    --------
    >>> stated = {"model": {"inputs": "u", "outputs": "y"}, "controller": {"equations": "u = -2*y"}}
    >>> assert_matches(stated, {"y": [1, 2, 4, 3], "u": [-2, -4, -8, -6]}).rows
    4
    """
    __tracebackhide__ = True
    found = compare(problem, log, tolerance=tolerance, at_rest=at_rest, time=time)
    if not found:
        raise AssertionError(str(found))
    return found
