"""Timing, peak memory and tables for the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value], repeats: int = 1, cpu: bool = False) -> tuple[float, Value]:
    """The least wall time of some runs, or the least CPU time, and the last result."""
    times = []
    clock = time.process_time if cpu else time.perf_counter
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return min(times), result


class Run(NamedTuple):
    """What one process took."""

    seconds: float
    megabytes: float
    exit_code: int


# A child's peak memory starts at its parent's, so a small go-between starts the command and measures it.
_GO_BETWEEN = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""


def python(*arguments: Any, repeats: int = 1, cpu: bool = False) -> Run:
    """The fastest of some runs of a fresh interpreter, which may keep its compiled modules as an installation does."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-S", "-c", _GO_BETWEEN, sys.executable, *map(str, arguments)]
    runs = []
    for _ in range(repeats):
        wall, used, peak, code = subprocess.check_output(command, env=environment).split()
        seconds = used if cpu else wall
        runs.append(Run(float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3), int(code)))
    return min(runs)


def certkit(*arguments: Any, repeats: int = 1, expected: Sequence[int] = (0,), cpu: bool = False) -> Run:
    run = python("-m", "certkit", *arguments, repeats=repeats, cpu=cpu)
    if run.exit_code not in expected:
        raise RuntimeError(f"certkit {' '.join(map(str, arguments))} exited with {run.exit_code}")
    return run


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
