"""The files that a problem reads, which no output may replace."""

from pathlib import Path

from certkit.problem import Problem


def files_of(problem: Problem) -> list[Path]:
    """The problem file, its matrix files and its logs."""
    folder = Path() if problem.path is None else problem.path.parent
    return [folder / name for name in problem.files] + [log.path for log in problem.logs if log.path is not None]
