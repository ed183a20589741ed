"""One function over many items: in this process, in local processes, or on a Dask cluster."""

import signal
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from certkit.checker.errors import InputError
from certkit.version import __version__

Item = TypeVar("Item")
Value = TypeVar("Value")
# Called with the name of a stage, the work done, and the total or None.
Progress = Callable[[str, int, int | None], object]
# What comes back from a worker: the exception if there was one, and else the value.
Answer = tuple[Exception | None, Any]

# A job whose worker dies is tried once more.
ATTEMPTS = 2
AHEAD = 16  # Items for each worker that may be done before their turn. This bounds the memory for results.
CONNECT_SECONDS = 5.0
NO_WORKER_SECONDS = 60.0


class WorkerLost(InputError):
    """The item whose turn it is ended every process that tried it. Later items may still be done."""


def map_in_order(
    function: Callable[[Item], Value], items: Iterable[Item], *, jobs: int = 1, scheduler: str | None = None
) -> Iterator[Value]:
    """Yield `function(item)` for each item, in order and exactly once. Nothing is cached.

    With a `scheduler` address the work runs on that dask.distributed cluster, and otherwise in `jobs` processes.
    Then the function, the items and the results must pickle, and paths should be absolute. An item whose worker dies
    is tried again, so the function must have no side effect. Its exception is raised here, in the item's turn.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs: {jobs!r} is not a number of processes; give a whole number of at least 1")
    if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
        raise InputError(f"scheduler: {scheduler!r} is not an address; give one such as tcp://127.0.0.1:8786")
    if scheduler is not None and jobs > 1:
        raise InputError("jobs and scheduler are both given; keep jobs for this machine, or scheduler for a cluster")
    tasks = [partial(function, item) for item in items]
    if scheduler is not None:
        return _on_cluster(tasks, scheduler)
    if min(jobs, len(tasks)) > 1:
        return _in_processes(tasks, jobs)
    return (task() for task in tasks)


def _attempt(task: Callable[[], Any], version: str = __version__) -> Answer:
    if version != __version__:
        return InputError(f"a worker has certkit {__version__}, and this is {version}; install the same on both"), None
    try:
        return None, task()
    except Exception as error:
        return error, None


def _value(answer: Answer) -> Any:
    error, value = answer
    if error is not None:
        raise error
    return value


def _in_processes(tasks: list[partial[Value]], jobs: int) -> Iterator[Value]:
    # Each worker has a pipe of its own. The standard pools share one, and hang if a worker is killed as it writes.
    from multiprocessing.connection import wait

    waiting, deaths = deque(range(len(tasks))), Counter[int]()
    answers: dict[int, Answer] = {}
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}
    try:
        for turn in range(len(tasks)):
            while turn not in answers:
                while waiting and len(busy) < jobs and waiting[0] < turn + AHEAD * jobs:
                    pipe = next((idle for idle in processes if idle not in busy), None) or _start(processes)
                    busy[pipe] = waiting.popleft()
                    with suppress(ConnectionError):  # The death is noticed below.
                        pipe.send(tasks[busy[pipe]])
                ready: list[Any] = wait(list(busy))
                for pipe in ready:
                    index = busy.pop(pipe)
                    try:
                        answers[index] = pipe.recv()
                    except (EOFError, OSError):
                        status = _stop(pipe, processes.pop(pipe))
                        deaths[index] += 1
                        if deaths[index] < ATTEMPTS:
                            waiting.appendleft(index)
                            waiting = deque(sorted(waiting))
                        else:
                            answers[index] = _lost(status), None
            yield _value(answers.pop(turn))
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _start(processes: dict[Any, Any]) -> Any:
    import multiprocessing

    context = multiprocessing.get_context("spawn")  # A fork would copy the locks of BLAS's and Arrow's threads.
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    with theirs, _interrupts_held():
        process.start()
        processes[ours] = process
    return ours


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts in here never sees Ctrl-C, which is left to its parent."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would undo the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, ConnectionError):  # The parent has gone.
        while True:
            pipe.send(_attempt(pipe.recv()))


def _stop(pipe: Any, process: Any) -> int:
    process.kill()
    process.join()
    pipe.close()
    return process.exitcode


def _lost(status: int) -> WorkerLost:
    if status < 0:
        cause = f"was killed by signal {-status}, perhaps for want of memory; use fewer jobs"
    else:
        cause = (
            f'exited with status {status}; use one job, or in a script call certkit under `if __name__ == "__main__":`'
        )
    return WorkerLost(f"a worker process died {ATTEMPTS} times on the same file. The last {cause}")


def _on_cluster(tasks: list[partial[Value]], address: str) -> Iterator[Value]:
    with _connect(address) as client:
        pending: deque[Any] = deque()
        ahead = AHEAD * max(8, sum(client.nthreads().values()))
        for task in tasks:
            # Without pure=False Dask would answer from an earlier task on the same path, though the file has changed.
            pending.append(client.submit(partial(_attempt, task, __version__), pure=False))
            if len(pending) > ahead:
                yield _value(_await(client, pending.popleft(), address))
        while pending:
            yield _value(_await(client, pending.popleft(), address))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("scheduler: dask.distributed is not installed; install certkit's extra `dask`") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}. Check the address, or use jobs") from error


def _await(client: Any, future: Any, address: str) -> Answer:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    staffed = time.monotonic()
    try:
        while time.monotonic() - staffed < NO_WORKER_SECONDS:
            with suppress(TimeoutError):
                return future.result(timeout=min(1, NO_WORKER_SECONDS))
            if client.nthreads():
                staffed = time.monotonic()
    except KilledWorker as error:
        raise WorkerLost(f"scheduler: workers of {address} kept dying on the same file; see their logs") from error
    except (Exception, CancelledError) as error:
        cure = "It must stay up, and its workers need this version of certkit"
        raise InputError(f"scheduler: {address} failed with {type(error).__name__}: {error}. {cure}") from error
    raise InputError(
        f"scheduler: {address} has had no worker for {NO_WORKER_SECONDS:g} s; start one with `dask worker`"
    )
