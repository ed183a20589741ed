"""What `certkit check` does with its parsed arguments."""

import os
from pathlib import Path

from certkit.checker.errors import InputError
from certkit.cli.outputs import check_outputs
from certkit.cli.streams import say, say_json
from certkit.files import write_atomically
from certkit.gate.baseline import baseline_paths, orphans
from certkit.gate.examination import Task
from certkit.gate.outcome import Outcome, exit_code, summary
from certkit.gate.standard import Standard, read_tolerance
from certkit.gate.suite import distinct, examine_all, update_baseline
from certkit.report.console.progress import progress_bar
from certkit.report.console.table import table_text
from certkit.report.pages.junit import junit_text
from certkit.search.design.state_feedback.solvers import SolverChoice
from certkit.search.effort import Effort


def check(
    problems: list[str],
    folder: str | None,
    update: bool,
    tolerance: str | None,
    junit: str | None,
    solver: str,
    as_json: bool,
    jobs: int,
    scheduler: str | None,
    *,
    strict: bool,
    margins: bool,
    effort: float,
) -> int:
    for option, is_given in {"--update": update, "--tolerance": tolerance is not None, "--strict": strict}.items():
        if is_given and folder is None:
            raise InputError(f"{option} concerns baselines; add --baseline DIR")
    problems = distinct(problems)
    slack = read_tolerance("1%" if tolerance is None else tolerance)
    baselines = [] if folder is None else baseline_paths(problems, folder)
    SolverChoice(solver), Effort(effort)  # A wrong value is one message, not one for each problem.
    _check_junit_name(junit)
    if update and folder is not None:
        _make_folder(folder)
    outputs = [junit, *(baselines if update else [])]
    check_outputs(outputs, [*problems, *([] if update else baselines)])
    standard = Standard(slack, strict, solver, effort, margins)
    tasks = [Task(p, Path(p), baselines[i] if baselines else None, standard, update) for i, p in enumerate(problems)]
    with progress_bar("Checking") as progress:
        outcomes = examine_all(tasks, jobs, scheduler, progress)
    check_outputs(outputs, [file for outcome in outcomes for file in outcome.files])
    if update:
        outcomes = list(map(update_baseline, outcomes, baselines))
    if strict and folder is not None:
        outcomes += map(Outcome.of_orphan, orphans(folder, baselines))
    if junit is not None:
        write_atomically(junit, junit_text([outcome.case() for outcome in outcomes]))
    code, reason = exit_code(outcomes), summary(outcomes)
    if as_json:
        say_json(
            {"passed": code == 0, "exit_code": code, "reason": reason, "problems": [o.to_dict() for o in outcomes]}
        )
    else:
        say(f"{table_text([outcome.row() for outcome in outcomes])}\n\n{reason}")
    return code


def _check_junit_name(junit: str | None) -> None:
    """`--junit *.toml` would take a problem for the output, and a broken problem's logs are not known."""
    if junit is not None and Path(junit).suffix.lower() != ".xml" and os.path.isfile(junit) and os.path.getsize(junit):
        raise InputError(f"{junit}: --junit would overwrite this file, which may be an input; end the name in .xml")


def _make_folder(folder: str) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror or error}") from error
