"""Run the paper's experiments, and write their figures and a summary."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from examples.paper.experiments import EXPERIMENTS
from examples.paper.figures import draw
from examples.paper.results import Results
from examples.paper.runner import Task, run
from examples.paper.summary import summary

REPETITIONS, QUICK_REPETITIONS = 100, 2


def main(arguments: Sequence[str] | None = None) -> dict[str, Results]:
    parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
    add = parser.add_argument
    add("--only", action="append", choices=EXPERIMENTS, metavar="NAME", help=f"one of {', '.join(EXPERIMENTS)}")
    add("--quick", action="store_true", help=f"{QUICK_REPETITIONS} repetitions of a few sizes")
    add("--repetitions", type=int, metavar="M", help=f"default {REPETITIONS}")
    add("--seed", type=int, default=0, help="default 0")
    add("--jobs", type=int, default=1, metavar="N", help="processes; the numbers do not depend on it")
    add("--output", type=Path, default=Path("build/paper"), metavar="DIR", help="default build/paper")
    add("--figures", type=Path, metavar="DIR", help="write the figures here instead")
    add("--reuse", action="store_true", help="keep the repetitions already in the output folder: to resume or redraw")
    options = parser.parse_args(arguments)
    usual = QUICK_REPETITIONS if options.quick else REPETITIONS
    repetitions = usual if options.repetitions is None else options.repetitions
    if repetitions < 1 or options.jobs < 1 or options.seed < 0:
        parser.error("--repetitions and --jobs must be at least 1, and --seed at least 0")

    tasks = [
        Task(name, experiment.quick_sizes if options.quick else experiment.sizes, options.seed, repetition)
        for name, experiment in EXPERIMENTS.items()
        if name in (options.only or EXPERIMENTS)
        for repetition in range(repetitions)
    ]
    records = run(tasks, options.output, options.jobs, options.reuse)
    experiments = {name: Results(found) for name, found in records.items()}
    figures, report = options.figures or options.output, options.output / "summary.md"
    for name, results in experiments.items():
        draw(name, results, figures)
    report.write_text(summary(experiments), encoding="utf-8")
    print(f"The figures are in {figures}, and the measurements in {report}.")
    return experiments


if __name__ == "__main__":
    main()
