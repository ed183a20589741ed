"""`verify`. Without a problem it loads little but the checker."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from itertools import islice
from typing import Any

from certkit.checker.core.fields import MAX_BYTES, parse
from certkit.checker.errors import InputError, Rejected
from certkit.checker.kernel import check
from certkit.checker.replay import Replay
from certkit.pipeline.threads import one_thread
from certkit.result import Result

SMALL_BYTES = 100_000  # Below this, finding the thread pools takes longer than it saves.


def verify(
    certificate: Result | Mapping[str, Any] | str | os.PathLike[str],
    problem: Any = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str, int, int | None], object] | None = None,
) -> Result:
    """Check a certificate in exact arithmetic.

    Parameters
    ----------
    certificate : path, dict or Result
        A certificate's file, its parsed JSON, or a result.
    problem : Problem, path or dict, optional
        Also check that the certificate is about this problem, and replay its logs. The result then shows the problem's
        own title and [review].
    jobs : int
        The number of local processes that read the logs.
    scheduler : str, optional
        The address of a Dask cluster that reads them instead.
    progress : callable, optional
        It is called with a stage's name, the work done, and the total or None.

    Returns
    -------
    Result
        What the certificate proves. Its verdict is "rejected" if it does not prove what it says.

    Raises
    ------
    InputError
        If a file cannot be read, or is past a limit.

    Examples
    --------
    >>> loop = {"model": {"A": 2, "B": 1}, "controller": {"K": 1.5, "law": "u = -Kx"}}
    >>> certificate = certify(loop).certificate
    >>> verify(certificate, loop).verdict
    'certified'
    >>> verify(certificate | {"gain": [["0"]]}).verdict
    'rejected'
    """
    if isinstance(certificate, str) and certificate.lstrip().startswith("{") and not os.path.exists(certificate):
        raise InputError("certificate: this is JSON text; give its file name, or json.loads of it")
    name = os.fspath(certificate) if isinstance(certificate, str | os.PathLike) else "certificate"
    try:
        with _about(name):
            document = parse(content := _content(certificate))
        problem = None if problem is None else _loaded(problem)
        replay = None if problem is None else _replay(problem, document, jobs, scheduler, progress)
        with _about(name), one_thread() if len(content) > SMALL_BYTES else nullcontext():
            result = Result(check(document, replay))
    except Rejected as error:
        return Result.rejected(str(error))
    explanation = result._accepted("report")
    if isinstance(certificate, str | os.PathLike):
        explanation.digest = hashlib.sha256(content).hexdigest()
    if problem is not None:
        explanation.take_words(problem.statement["title"], problem.review)
    return result


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _content(certificate: Any) -> bytes:
    """The certificate as a file would hold it: a dict gets the same tests, and the result shares nothing with it."""
    if isinstance(certificate, str | os.PathLike):
        try:
            with open(certificate, "rb") as stream:
                return b"".join(islice(iter(lambda: stream.read(2**20), b""), MAX_BYTES // 2**20 + 1))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from error
    try:
        return json.dumps(certificate.certificate if isinstance(certificate, Result) else certificate).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"expected a file name, a result or parsed JSON: {error}") from error


def _loaded(source: Any) -> Any:
    from certkit.problem.problem import Problem, load_as_stored

    return source if isinstance(source, Problem) else load_as_stored(source)


def _replay(problem: Any, document: Any, jobs: int, scheduler: str | None, progress: Any) -> Replay:
    from certkit.pipeline.common import opened
    from certkit.pipeline.replayed import replayed_data, with_tuned_values

    with opened(with_tuned_values(problem, document)) as (problem, statement):
        data = replayed_data(problem, statement, document, jobs, scheduler, progress)
        return Replay(problem.statement, problem.gain, data)
