"""What the gate found for each problem, and the exit code that follows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certkit.gate.baseline import BaselineComparison
from certkit.gate.standard import BaselineChange
from certkit.report.console.table import GateRow
from certkit.report.pages.junit import Case
from certkit.report.text import counted

# Gravest first. The gate's failing to do its job comes before what it found, and a proved failure before an open one.
EXIT_CODES = {
    "internal error": 70,
    "error": 2,
    "no baseline": 2,
    "rejected": 4,
    "refuted": 1,
    "regressed": 1,
    "inconclusive": 3,
    "certified": 0,
}
# A refusal of equations ends in the line and a caret below it. A remark is one line, so it keeps the first alone.
_CARET = re.compile(r"\n +(.*)\n +\^\Z")


@dataclass(frozen=True)
class Outcome:
    """One problem's part. It holds only plain values, since it may come from another process.

    `verdict` is None if the file could not be processed, and `figures` is the result's dict otherwise.
    """

    problem: str
    verdict: str | None
    reason: str
    internal: bool = False
    title: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    rate: str = ""
    cost: str = ""
    decay: str = ""
    synthesised: bool = False
    comparison: BaselineComparison | None = None
    updated: bool = False
    certificate: str | None = None
    files: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()
    seconds: float = 0.0
    details: tuple[str, ...] = ()

    @classmethod
    def of_orphan(cls, baseline: Path) -> "Outcome":
        """For a baseline whose problem is gone."""
        reason = "this baseline's problem is not among those checked; name it, or delete the baseline"
        return cls(
            str(baseline),
            None,
            reason,
            comparison=BaselineComparison("orphaned", "", (BaselineChange("problem", reason, True),)),
        )

    @property
    def is_orphan(self) -> bool:
        return self.comparison is not None and self.comparison.status == "orphaned"

    @property
    def status(self) -> str:
        """The gravest thing that applies. Updating a baseline accepts whatever was held against it."""
        if self.is_orphan:
            return "regressed"
        if self.verdict is None:
            return "internal error" if self.internal else "error"
        found = {self.verdict}
        if self.comparison and not self.updated:
            found.add({"missing": "no baseline", "rejected": "rejected"}.get(self.comparison.status, self.verdict))
            found.add("regressed" if self.comparison.regressed else self.verdict)
        return min(found, key=list(EXIT_CODES).index)

    @property
    def remarks(self) -> list[str]:
        warnings = [f"warning: {sentence}" for sentence in self.figures.get("warnings", [])]
        lines = warnings if self.verdict == "certified" or self.is_orphan else [_CARET.sub(r": \1", self.reason)]
        if self.comparison:
            if self.comparison.status == "missing" and not self.updated:
                lines.append(f"{self.comparison.reason}; --update writes it")
            elif self.comparison.status == "rejected":
                lines.append(self.comparison.reason)
            lines += [f"{'regression: ' * change.regression}{change.text}" for change in self.comparison.changes]
            if self.updated:
                lines.append("the baseline was written")
        return lines + ["certkit chose the controller, since the problem gives none"] * self.synthesised

    def row(self) -> GateRow:
        return GateRow(self.status, self.verdict or "", self.rate, self.cost, self.problem, self.remarks, self.decay)

    def case(self) -> Case:
        code = EXIT_CODES[self.status]
        kind = None if code == 0 else "failure" if code in (1, 3) else "error"
        remarks = self.remarks or [self.reason]
        return Case(self.problem, self.title, kind, self.status, remarks, self.seconds, self.details)

    def to_dict(self) -> dict[str, Any]:
        held = self.comparison
        return {
            "problem": self.problem,
            "status": self.status,
            "exit_code": EXIT_CODES[self.status],
            "verdict": self.verdict,
            "reason": self.reason,
            **self.figures,
            "baseline": held
            and {
                "status": held.status,
                "reason": held.reason or None,
                "regressed": held.regressed,
                "updated": self.updated,
                "changes": [change._asdict() for change in held.changes],
            },
        }


def exit_code(outcomes: Sequence[Outcome]) -> int:
    """The code of the gravest status. No problems at all is an error, not a pass."""
    return EXIT_CODES[min((outcome.status for outcome in outcomes), key=list(EXIT_CODES).index, default="error")]


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    parts = ", ".join(_tally(counts[status], status) for status in reversed(EXIT_CODES) if counts[status])
    return f"{'Failed' if exit_code(outcomes) else 'Passed'}. {counted(len(outcomes), 'problem')}: {parts}."


def _tally(count: int, status: str) -> str:
    if status.endswith("error"):
        return counted(count, status)
    return f"{count:,} {'without a baseline' if status == 'no baseline' else status}"
