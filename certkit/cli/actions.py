"""What each command does with its parsed arguments. Each returns the exit code, and imports only what it needs."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certkit.checker.errors import InputError
from certkit.cli.outputs import check_certificate_name, check_log_name, check_outputs
from certkit.cli.streams import complain, say, say_json
from certkit.report.console.progress import progress_bar
from certkit.report.pages.suffixes import report_suffix
from certkit.report.shell import quoted
from certkit.report.text import printable

if TYPE_CHECKING:
    from certkit.problem import Problem


def certify(path: str, output: str | None, report: str | None, as_json: bool, explain: bool, **settings: Any) -> int:
    output = f"{Path(path).stem}.cert.json" if output is None else output
    if report is not None:
        report_suffix(report)
    with progress_bar("Certifying") as progress:
        from certkit.pipeline import certification

        problem = _load(path)
        check_outputs([output, report], _files_of(problem))
        check_certificate_name(output, "ask for a report with --report", "end the name in .cert.json")
        result = certification.certify(problem, progress=progress, **settings)
        result.save(output)
        if report is not None:
            result.report(report, certificate=output, problem=path)
    _show(result, as_json, explain)
    _tell(f"Wrote {output}" + (f" and {report}" if report else ""), as_json)
    return result.exit_code


def verify(
    certificate: str,
    path: str | None = None,
    as_json: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    explain: bool = False,
) -> int:
    return _show(_verified(certificate, path, None, jobs, scheduler), as_json, explain)


def report(
    certificate: str, output: str, path: str | None, jobs: int, scheduler: str | None, log: str | None, **test: Any
) -> int:
    report_suffix(output)
    if log is not None:
        if path is None:
            raise InputError("--compare: the log is held against the problem's controller; name that with --problem")
        check_outputs([output], [log])
    result = _verified(certificate, path, output, jobs, scheduler)
    if result.verdict == "rejected":
        complain(f"{certificate} is rejected, so no report was written: {result.reason}")
        return result.exit_code
    comparison = None
    if log is not None and path is not None:
        with progress_bar("Comparing") as progress:
            from certkit.comparison.job import compare

            comparison = compare(path, log, progress=progress, **test)
    result.report(output, certificate=certificate, problem=path, comparison=comparison)
    tested = "" if comparison is None else f", and that of the comparison: {comparison.verdict}"
    _tell(f"Wrote {output}; the verdict is {result.verdict}{tested}")
    return result.exit_code


def coq(certificate: str, output: str, check: bool, effort: float, as_json: bool) -> int:
    result = _verified(certificate, None, None, 1, None)
    if result.verdict == "rejected":
        return _show(result, as_json)
    with progress_bar("Exporting") as progress:
        from certkit.coq.export import export
        from certkit.pipeline.threads import one_thread
        from certkit.search.effort import Effort

        with one_thread():
            record = export(result._accepted("theorem").verified, output, check, Effort(effort, progress=progress))
    return _show(record, as_json)


def identify(path: str, as_json: bool, jobs: int, scheduler: str | None) -> int:
    with progress_bar("Identifying") as progress:
        from certkit.pipeline import estimation

        estimate = estimation.identify(_load(path), jobs=jobs, scheduler=scheduler, progress=progress)
    return _show(estimate, as_json)


def simulate(path: str, output: str, **settings: Any) -> int:
    with progress_bar("Simulating"):
        from certkit.pipeline import simulation

        problem = None if simulation.is_certificate(path) else _load(path)
        check_outputs([output], [path] if problem is None else _files_of(problem))
        check_log_name(output)
        log = simulation.simulate(path if problem is None else problem, **settings)
        log.save(output)
    for note in log.notes:
        _tell(note)
    _tell(f"Wrote {output}")
    return 0


def threshold(path: str, parameter: str | None, as_json: bool) -> int:
    with progress_bar("Finding the threshold"):
        from certkit import symbolic

        record = symbolic.threshold(_load(path), parameter)
    return _show(record, as_json)


def ranks(path: str, against: str | None, as_json: bool) -> int:
    with progress_bar("Finding ranks"):
        from certkit import symbolic

        record = symbolic.ranks(_load(path), None if against is None else _load(against))
    return _show(record, as_json)


def init(output: str, force: bool, kind: str) -> int:
    from certkit.files import write_atomically
    from certkit.problem import template

    content = template(kind)
    check_outputs([output], [])
    if Path(output).suffix.lower() == ".json":
        raise InputError(f"{output}: the file is TOML, which has comments; end its name in .toml")
    if os.path.isfile(output) and not force:
        raise InputError(f"{output}: the file exists; choose another name, or replace it with --force")
    write_atomically(output, content)
    first = "name your log under [data], then run " * ("\n[data]" in content)
    _tell(f"Wrote {output}. Next: {first}certkit certify {quoted(output)}")
    return 0


def _verified(certificate: str, path: str | None, output: str | None, jobs: int, scheduler: str | None) -> Any:
    with progress_bar("Verifying") as progress:
        from certkit.pipeline import verification

        problem = None if path is None else _load_as_stored(path)
        if output is not None:
            check_outputs([output], [certificate, *(_files_of(problem) if problem else [])])
        check_certificate_name(certificate, "give the certificate behind it", "`certkit certify` writes one from it")
        return verification.verify(certificate, problem, jobs=jobs, scheduler=scheduler, progress=progress)


def _load(path: str) -> "Problem":
    from certkit.problem import load

    return load(path)


def _load_as_stored(path: str) -> "Problem":
    from certkit.problem.problem import load_as_stored

    return load_as_stored(path)


def _files_of(problem: "Problem") -> list[Path]:
    from certkit.gate.inputs import files_of

    return files_of(problem)


def _show(record: Any, as_json: bool, explain: bool = False) -> int:
    if as_json:
        say_json(record.to_dict())
    else:
        say((record.explain() if explain else str(record)).rstrip("\n"))
    return record.exit_code


def _tell(news: str, as_json: bool = False) -> None:
    """With --json, standard output holds the object alone."""
    (complain if as_json else say)(printable(news))
