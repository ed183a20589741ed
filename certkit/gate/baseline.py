"""Stored certificates: where each is, and holding a new certificate against it."""

import os
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from certkit.checker.errors import InputError
from certkit.gate.changes import Change, compare
from certkit.pipeline.verification import verify


class Comparison(NamedTuple):
    """`status` is verified, missing or rejected. Only a verified baseline has changes, and only the others a reason."""

    status: str
    reason: str = ""
    changes: tuple[Change, ...] = ()

    @property
    def regressed(self) -> bool:
        return any(change.regression for change in self.changes)


def baseline_paths(problems: Sequence[str], folder: str) -> list[Path]:
    """The baseline of each problem. Two problems may not share one, even on a disk that ignores letter case."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: this is a file; give the folder that holds the baselines")
    owners: dict[str, str] = {}
    paths = [Path(folder, f"{Path(problem).stem}.cert.json") for problem in problems]
    for problem, path in zip(problems, paths):
        if (owner := owners.setdefault(path.name.casefold(), problem)) != problem:
            raise InputError(f"{owner} and {problem} would share the baseline {path}; rename one, or check them apart")
    return paths


def hold_against(baseline: Path, certificate: dict[str, Any], tolerance: Fraction) -> Comparison:
    """Verify the baseline, and compare a verified certificate with it."""
    if not os.path.lexists(baseline):
        return Comparison("missing", f"the baseline {baseline} is missing")
    try:
        stored = verify(baseline)
    except InputError as error:
        return Comparison("rejected", f"the baseline is rejected: {error}")
    if stored.certificate is None:
        return Comparison("rejected", f"the baseline {baseline} is rejected: {stored.reason}")
    return Comparison("verified", changes=tuple(compare(stored.certificate, certificate, tolerance)))
