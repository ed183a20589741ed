"""Certification as an assertion, for users' own test suites."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certkit.gate.baseline import hold_against
from certkit.gate.changes import read_tolerance
from certkit.pipeline.certification import certify
from certkit.problem import Problem, load
from certkit.report.text import plain
from certkit.result import Result

__all__ = ["assert_certified"]


def assert_certified(
    problem: Problem | str | os.PathLike[str] | Mapping[str, Any],
    *,
    baseline: str | os.PathLike[str] | None = None,
    tolerance: float | str = 0.01,
    solver: str = "auto",
) -> Result:
    """Certify a problem, its file or a dict of its keys, and return the result if it is certified.

    Raises `AssertionError` if it is refuted or inconclusive, and `InputError` if it is unusable. With `baseline`, the
    path of a stored certificate, it also fails where `certkit check` would: if that is missing or rejected, if the
    cost bound rose or the margin 1 - rate shrank by more than the share `tolerance`, or if an assumption got stronger.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line.
    slack = read_tolerance(tolerance)
    problem = problem if isinstance(problem, Problem) else load(problem)
    result = certify(problem, solver=solver)
    name = plain(str(problem.path or problem.statement["title"] or "the problem"))
    if result.verdict != "certified" or result.certificate is None:
        raise AssertionError(f"{name} is {result.verdict}, not certified: {result.reason}\n\n{result}")
    if baseline is not None:
        held = hold_against(Path(baseline), result.certificate, slack)
        if held.status != "verified" or held.regressed:
            changes = [f"  - {'regression: ' * change.regression}{change.text}" for change in held.changes]
            cure = f"To accept the new result, save its certificate as {baseline}"
            lines = [f"{name} is certified, but {held.reason or f'has regressed from {baseline}'}", *changes, cure]
            raise AssertionError("\n".join(map(plain, lines)))
    return result
