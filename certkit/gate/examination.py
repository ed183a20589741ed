"""One problem's way through the gate. This runs in a worker, so it writes nothing and prints nothing."""

import logging
import threading
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from certkit.checker.errors import InputError
from certkit.gate.baseline import hold_against
from certkit.gate.changes import upper_bound
from certkit.gate.inputs import files_of
from certkit.gate.outcome import Outcome
from certkit.pipeline.certification import certify
from certkit.problem import load
from certkit.report.layout import certificate_text
from certkit.report.numbers import factor, outward


class Task(NamedTuple):
    name: str
    path: Path
    baseline: Path | None
    tolerance: Fraction
    solver: str
    keep_certificate: bool


def examine(task: Task) -> Outcome:
    """Certify the problem and hold it against its baseline. A failure is an outcome too, so that the rest go on."""
    logger, notices, start = logging.getLogger("certkit"), _Notices(), time.perf_counter()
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


def _examine(task: Task) -> Outcome:
    problem = load(task.path)
    result = certify(problem, solver=task.solver)
    certificate: Any = result.certificate
    rate, cost = upper_bound(certificate, "rate"), upper_bound(certificate, "cost")
    return Outcome(
        task.name,
        result.verdict,
        result.reason,
        title=problem.statement["title"],
        figures=result.to_dict(),
        rate="" if rate is None else factor(rate, True),
        cost="" if cost is None else outward(cost, True),
        comparison=hold_against(task.baseline, certificate, task.tolerance) if task.baseline else None,
        certificate="".join(certificate_text(certificate)) if task.keep_certificate else None,
        files=tuple(files_of(problem)),
    )


class _Notices(logging.Handler):
    """Keeps this thread's warnings, for the process that talks to the user."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread:
            self.messages.append(record.getMessage())
