"""Stored certificates: where each is, and holding a new certificate against it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from certkit.checker.errors import InputError
from certkit.checker.kernel import Verified
from certkit.gate.bounds import verified_of
from certkit.gate.changes import compare
from certkit.gate.standard import BaselineChange, Standard
from certkit.pipeline.verification import verify
from certkit.problem import Problem
from certkit.result import Result


class BaselineComparison(NamedTuple):
    """How a result stands against its baseline.

    `status` is verified or orphaned, which have changes, or missing or rejected, which have a reason.
    """

    status: str
    reason: str = ""
    changes: tuple[BaselineChange, ...] = ()

    @property
    def regressed(self) -> bool:
        return any(change.regression for change in self.changes)


def baseline_paths(problems: Sequence[str], folder: str) -> list[Path]:
    """The baseline of each problem. Two problems may not share one, even on a disk that ignores letter case."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: this is a file; give the folder that holds the baselines")
    problem_of: dict[str, str] = {}
    paths = [Path(folder, f"{Path(problem).stem}.cert.json") for problem in problems]
    for problem, path in zip(problems, paths):
        if (first := problem_of.setdefault(path.name.casefold(), problem)) != problem:
            raise InputError(f"{first} and {problem} would share the baseline {path}; rename one, or check them apart")
    return paths


def orphans(folder: str, baselines: Sequence[Path]) -> list[Path]:
    """The certificates in the folder that are the baseline of none of the problems."""
    owned = {path.name.casefold() for path in baselines}
    return sorted(path for path in Path(folder).glob("*.cert.json") if path.name.casefold() not in owned)


class Baseline:
    """A stored certificate. `verified` is None if it is missing or rejected."""

    def __init__(self, path: Path) -> None:
        self.verified: Verified | None = None
        self._fault = BaselineComparison("missing", f"the baseline {path} is missing")
        if not os.path.lexists(path):
            return
        try:
            stored = verify(path)
        except InputError as error:
            self._fault = BaselineComparison("rejected", f"the baseline is rejected: {error}")
            return
        self.verified = verified_of(stored)
        self._fault = BaselineComparison("rejected", f"the baseline {path} is rejected: {stored.reason}")

    @property
    def holds_margins(self) -> bool:
        theorems = self.verified.theorems.values() if self.verified else ()
        return any(theorem.rule.quantity.group == "margins" for theorem in theorems)

    def compared_with(self, problem: Problem, result: Result, standard: Standard) -> BaselineComparison:
        """Hold the problem, and what was just proved about it, against this baseline."""
        if self.verified is None or (new := verified_of(result)) is None:
            return self._fault
        return BaselineComparison("verified", changes=tuple(compare(self.verified, new, problem, standard)))
