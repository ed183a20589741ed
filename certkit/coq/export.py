"""From a verified certificate to a folder of theorems, and the account of what those cover."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certkit.checker.errors import InputError
from certkit.checker.kernel import Verified
from certkit.coq import checking
from certkit.coq import folder as files
from certkit.coq.scope import NotCovered, admit_loop
from certkit.coq.statement import StatedLoop
from certkit.coq.theorems import CoqTheorem, Theorems
from certkit.report.shell import quoted
from certkit.report.text import printable
from certkit.search.effort import Effort

NOTHING_COVERED = 3


@dataclass
class Export:
    """Stability and each requirement is in `covered`, or in `not_covered` with its reason.

    `folder` is None if nothing was written. Unless `checked`, the covered theorems are only stated.
    """

    verdict: str
    folder: str | None = None
    checked: bool = False
    covered: list[str] = field(default_factory=list)
    not_covered: dict[str, str] = field(default_factory=dict)
    hypotheses: list[str] = field(default_factory=list)
    axioms: list[str] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        return 0 if self.covered else NOTHING_COVERED

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        status = "checked by Coq" if self.checked else "stated"
        rows = [f"  {status:<16}{key}" for key in self.covered]
        rows += [f"  {'not covered':<16}{key}: {reason}" for key, reason in self.not_covered.items()]
        lines = [f"The certificate's verdict is {self.verdict}.", *rows]
        lines += [f"Assumed: {sentence}" for sentence in self.hypotheses]
        if self.checked:
            lines.append(self._axioms_in_short())
        if self.folder is None:
            lines.append("Nothing was written.")
        else:
            lines.append(f"Wrote {self.folder}; read {Path(self.folder) / 'Statement.v'}")
            if self.covered and not self.checked:
                lines.append(f"Coq has checked nothing yet. Add --check, or run make -C {quoted(self.folder)}")
        return "\n".join(map(printable, lines))

    def _axioms_in_short(self) -> str:
        others = [name for name in self.axioms if "Int63." not in name and "Uint63." not in name]
        words = len(self.axioms) - len(others)
        return f"Axioms: {', '.join(others)}; and {words} that specify Coq's machine integers."


def export(verified: Verified, folder: str, check: bool, effort: Effort) -> Export:
    """Write the theorems for what the certificate proves, as far as the library can state it."""
    if not folder:
        raise InputError("-o: the name is empty; name a folder")
    path = Path(folder)
    files.admit_folder(path)
    if check:
        checking.require_coq()
    result = Export(verified.verdict)
    stated, theorems = _theorems(verified, effort, result)
    if stated is None or not theorems:
        return result
    files.write(path, verified.statement.title or "none", stated, theorems, result.not_covered)
    result.folder, result.hypotheses = folder, stated.hypotheses
    if check:
        if effort.progress:
            effort.progress("Running Coq", 0, None)
        result.axioms, refusal = checking.check(path)
        result.checked = refusal is None
        if refusal is not None:
            result.not_covered = (
                dict.fromkeys(result.covered, f"Coq refused the folder: {refusal}") | result.not_covered
            )
            result.covered = []
    return result


def _theorems(verified: Verified, effort: Effort, result: Export) -> tuple[StatedLoop | None, dict[str, CoqTheorem]]:
    """By their names in Coq. Each finding goes into the result, as covered or not."""
    unproved = {
        key: f"the certificate does not prove it ({finding})"
        for key, finding in verified.findings.items()
        if finding != "proved"
    }
    try:
        if "stability" in unproved:
            raise NotCovered("the certificate does not prove stability")
        admit_loop(verified)
        stated = StatedLoop(verified)
    except NotCovered as reason:
        result.not_covered = dict.fromkeys(verified.findings, str(reason)) | unproved
        return None, {}
    maker = Theorems(verified, stated, effort)
    theorems: dict[str, CoqTheorem] = {}
    for key in verified.findings:
        try:
            if key in unproved:
                raise NotCovered(unproved[key])
            found = maker.of(key)
        except NotCovered as reason:
            result.not_covered[key] = str(reason)
        else:
            result.covered.append(key)
            theorems |= {key if len(found) == 1 else f"{key}_{i}": theorem for i, theorem in enumerate(found, 1)}
    return stated, theorems and maker.of_ratios() | theorems | maker.against_vacuity()
