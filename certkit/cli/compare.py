"""`certkit compare`."""

import time
from pathlib import Path

from certkit.checker.errors import InputError
from certkit.cli.outputs import check_outputs
from certkit.cli.streams import complain, say, say_json
from certkit.files import write_atomically
from certkit.report.console.progress import progress_bar
from certkit.report.pages.junit import Case, junit_text
from certkit.report.text import printable

_KINDS = {"match": None, "differs": "failure", "untested": "error"}


def compare(
    path: str,
    log: str,
    tolerance: float,
    at_rest: bool,
    clock: str | None,
    plot: str | None,
    junit: str | None,
    as_json: bool,
) -> int:
    began = time.perf_counter()
    name = f"{path} against {log}"
    check_outputs([plot, junit], [path, log])
    may_write = junit is not None and Path(junit).suffix.lower() == ".xml"
    try:
        with progress_bar("Comparing") as progress:
            from certkit.comparison.job import compare_loaded
            from certkit.comparison.record import check_plot_name
            from certkit.gate.inputs import files_of
            from certkit.problem.controller_alone import load_controller

            if plot is not None:
                check_plot_name(plot)
            problem, options = load_controller(path)
            check_outputs([plot, junit], files_of(problem))
            column = False if clock == "false" else clock
            found = compare_loaded(problem, options, log, tolerance, at_rest, column, progress)
    except InputError as error:
        # A server would otherwise show the file of an earlier run. No input of the problem has such a name.
        if junit is not None and may_write:
            case = Case(name, "", "error", "unusable", [str(error)], time.perf_counter() - began)
            write_atomically(junit, junit_text([case]))
        raise
    if junit is not None:
        title = problem.statement["title"]
        seconds = time.perf_counter() - began
        case = Case(name, title, _KINDS[found.verdict], found.verdict, found.sentences, seconds)
        write_atomically(junit, junit_text([case]))
    plot = plot if found.rows else None
    if plot is not None:
        found.plot(plot)
    if as_json:
        say_json(found.to_dict())
    else:
        say(str(found))
    if written := " and ".join(filter(None, [plot, junit])):
        (complain if as_json else say)(printable(f"Wrote {written}"))
    return found.exit_code
