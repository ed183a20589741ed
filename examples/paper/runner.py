"""Run the repetitions, and keep each on disk as soon as it ends: one line of JSON, in one file for each experiment."""

import json
import sys
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from examples.paper.experiments import EXPERIMENTS, Sizes
from examples.paper.trial import Trial

Record = dict[str, Any]


class Task(NamedTuple):
    """Everything that decides a repetition's numbers."""

    experiment: str
    sizes: Sizes
    seed: int
    repetition: int


def repeat(task: Task) -> Record:
    trial = Trial(np.random.default_rng([task.seed, zlib.crc32(task.experiment.encode()), task.repetition]))
    with threadpool_limits(1):
        start = time.process_time()
        EXPERIMENTS[task.experiment].run(trial, task.sizes)
        seconds = time.process_time() - start
    return {"task": task, "seconds": seconds, "points": trial.points, "incidents": trial.incidents}


def run(tasks: list[Task], folder: Path, jobs: int, reuse: bool) -> dict[str, list[Record]]:
    """The records of these tasks by experiment. With `reuse`, only those that the folder lacks are computed."""
    files = {task.experiment: folder / f"{task.experiment}.jsonl" for task in tasks}
    folder.mkdir(parents=True, exist_ok=True)
    done: dict[Task, Record] = {}
    for file in files.values():
        if reuse and file.exists():
            done |= _stored(file)
        else:
            file.write_text("")
    missing = [task for task in tasks if task not in done]
    for count, (task, record) in enumerate(zip(missing, _computed(missing, jobs)), 1):
        done[task] = record
        with files[task.experiment].open("a") as stream:
            stream.write(json.dumps(record) + "\n")
        if sys.stderr.isatty():
            print(f"\r{count} of {len(missing)} repetitions", end="\n" * (count == len(missing)), file=sys.stderr)
    return {name: [done[task] for task in tasks if task.experiment == name] for name in files}


def _computed(tasks: list[Task], jobs: int) -> Iterator[Record]:
    if jobs == 1:
        yield from map(repeat, tasks)
        return
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        yield from pool.map(repeat, tasks)


def _stored(file: Path) -> dict[Task, Record]:
    """A last line that an interrupted run left unfinished is removed."""
    *lines, unfinished = file.read_text().split("\n")
    if unfinished:
        file.write_text("".join(f"{line}\n" for line in lines))
    records = {}
    for record in map(json.loads, lines):
        experiment, sizes, seed, repetition = record["task"]
        records[Task(experiment, tuple(sizes), seed, repetition)] = record
    return records
