"""What the jobs share: taking a problem in, and keeping the linear algebra on one thread."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from certkit.checker.errors import InputError, Rejected
from certkit.checker.statement import Statement
from certkit.problem import Problem, load

Source = Problem | Mapping[str, Any] | str | os.PathLike[str]


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def opened(source: Source) -> Iterator[tuple[Problem, Statement]]:
    """The problem and its statement. Inside, errors name its file, and BLAS has one thread.

    These matrices are too small to gain from more, and on a busy machine more threads cost tenfold.
    """
    problem = source if isinstance(source, Problem) else load(source)
    try:
        with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            yield problem, Statement(problem.statement)
    except (InputError, Rejected) as error:
        if problem.path is None or str(error).startswith(("solver", "jobs", "scheduler")):
            raise InputError(str(error)) from error
        raise InputError(f"{problem.path}: {error}") from error
