"""One problem's way through the gate. This runs in a worker, so it writes nothing and prints nothing."""

import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from certkit.checker.errors import InputError
from certkit.gate.baseline import Baseline, BaselineComparison
from certkit.gate.bounds import verified_of
from certkit.gate.inputs import files_of
from certkit.gate.outcome import Outcome
from certkit.gate.standard import Standard
from certkit.pipeline.certification import certify
from certkit.pipeline.common import refuse_tuning
from certkit.problem import Problem, load
from certkit.report.content.explanation import Explanation
from certkit.report.layout import certificate_text
from certkit.report.numbers import factor, outward
from certkit.result import Result


class Task(NamedTuple):
    """One problem to examine, to be sent to a worker."""

    name: str
    path: Path
    baseline: Path | None
    standard: Standard
    keep_certificate: bool


def examine(task: Task) -> Outcome:
    """Certify the problem and hold it against its baseline. A failure is an outcome too, so that the rest go on."""
    logger = logging.getLogger("certkit")
    notices = _Notices()
    start = time.perf_counter()
    logger.addHandler(notices)
    try:
        outcome = _examine(task)
    except InputError as error:
        outcome = Outcome(task.name, None, str(error))
    except MemoryError:
        outcome = Outcome(task.name, None, "out of memory; use fewer jobs, a smaller problem or a larger machine")
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # The panic of a solver written in Rust is no Exception.
        outcome = Outcome(task.name, None, f"{type(error).__name__}: {error}", internal=True)
    finally:
        logger.removeHandler(notices)
    return replace(outcome, notices=tuple(notices.messages), seconds=time.perf_counter() - start)


def certify_against(
    problem: Problem, baseline: Path | None, standard: Standard
) -> tuple[Result, BaselineComparison | None]:
    """Certify the problem, with the margins if its baseline holds them, and compare the two."""
    refuse_tuning(problem)
    stored = None if baseline is None else Baseline(baseline)
    margins = standard.margins or (stored is not None and stored.holds_margins)
    result = certify(problem, solver=standard.solver, margins=margins or None, effort=standard.effort)
    return result, stored.compared_with(problem, result, standard) if stored else None


def _examine(task: Task) -> Outcome:
    problem = load(task.path)
    result, comparison = certify_against(problem, task.baseline, task.standard)
    verified = verified_of(result)
    assert verified
    rate, cost, decay = map(verified.bounds.get, ("rate_upper", "cost_upper", "decay_lower"))
    return Outcome(
        task.name,
        result.verdict,
        result.reason,
        title=problem.statement["title"],
        figures=result.to_dict(),
        rate="" if rate is None else factor(rate, True),
        cost="" if cost is None else outward(cost, True),
        decay="" if decay is None else outward(decay, False, digits=4),
        synthesised=verified.is_stable and verified.statement.controller == "synthesised",
        comparison=comparison,
        certificate="".join(certificate_text(verified.document)) if task.keep_certificate else None,
        files=tuple(files_of(problem)),
        details=tuple(_details(result._accepted("details"))),
    )


def _details(explanation: Explanation) -> Iterator[str]:
    """What a test case says beside its status."""
    yield from explanation.review.lines
    for row in explanation.requirements:
        if text := explanation.review.text(row.name):
            yield f'{row.identifier} "{text}": {row.demand}{row.aside} is {row.outcome}.'.lstrip()
    for section in explanation.scenario_sections:
        yield from section.lines


class _Notices(logging.Handler):
    """Keeps this thread's warnings, for the process that talks to the user."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread:
            self.messages.append(record.getMessage())
