"""Measured plants: python -m benchmarks.measured [--rigs] [--loggers] [--long] [--forgeries] [--public FOLDER].

Without a flag it runs the first four. It exits 1 if a forgery succeeds, if a usual rig's unstable loop is certified, or
if a logger's rig gets a false verdict without a warning.
"""

import argparse
import json
import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

import certkit
from benchmarks import loggers, measure, rigs
from benchmarks.public_logs import problems

USUAL_RIGS = 70
HARD_RIGS = 30
SHARES = (0.25, 1.05, 2)
FORGERIES_OF_EACH = 150
LONG_ROWS = 10_000_000


def judged(make: Any, family: int, count: int) -> tuple[Counter[str], float]:
    """What became of so many rigs' loops, and the largest misfit that was covered for an unstable one."""
    counts, largest = Counter[str](), 0.0
    for seed in range(count):
        rng = np.random.default_rng([family, seed])
        rig = rigs.built(make(rng))
        log, critical = rig.log(rng), rig.critical_gain()
        for share in SHARES:
            result = certkit.certify(rig.problem(log, share * critical), margins=False)
            assert result.certificate
            counts["quarter"] += share < 1 and result.verdict == "certified"
            if rig.is_stable(share * critical):
                counts["wrongly refuted"] += result.verdict == "refuted"
            else:
                counts.update(["unstable", result.verdict, *["audit"] * bool(result.certificate["data"]["objections"])])
                largest = max(largest, result.misfit.lower or 0)
    return counts, largest


def simulated_rigs() -> int:
    rows, false = [], 0
    for family, (name, make) in enumerate((rigs.USUAL | rigs.HARD).items()):
        count = USUAL_RIGS if name in rigs.USUAL else HARD_RIGS
        counts, largest = judged(make, family, count)
        false += counts["certified"] * (name in rigs.USUAL)
        figures = [counts[key] for key in ("quarter", "wrongly refuted", "unstable", "certified", "audit", "refuted")]
        rows.append([name, count, *figures, f"{largest:.2f}" if largest else "none"])
    stable = ["Certified at a quarter", "Stable, but refuted"]
    unstable = ["Unstable loops", "Of those, certified"]
    measure.table(["Rigs", "Count", *stable, *unstable, "Objected to", "Refuted", "Largest misfit covered"], rows)
    return false


def long_log(folder: Path) -> None:
    """Runs of 100,000 rows in one file, with a time column."""
    rng = np.random.default_rng(0)
    names = ["time", "u", "y"]
    log = folder / "run.csv"
    rig = rigs.built(rigs.USUAL["An extra lag"](rng))
    with csv.CSVWriter(log, pa.schema([(name, pa.float64()) for name in names])) as writer:
        for _ in range(LONG_ROWS // 100_000):
            columns = rig.log(rng, 100_000)
            writer.write_table(pa.table([np.arange(100_000) / 500, *(columns[n].round(6) for n in names[1:])], names))
    (problem := folder / "rig.json").write_text(json.dumps(rig.problem(log.name, rig.critical_gain() / 4)))
    before = sum(os.times()[2:4])
    run = measure.certkit("certify", problem, "-o", folder / "out.json")
    seconds = measure.duration(run.seconds), measure.duration(sum(os.times()[2:4]) - before)
    header = ["Rows", "`certify`", "Its processor time", "Its memory (target: 500 MB)"]
    measure.table(header, [(f"{LONG_ROWS:,}", *seconds, f"{run.megabytes:.0f} MB")])


def public_logs(folder: Path) -> None:
    rows = []
    for name, problem in problems(folder):
        start = time.process_time()
        result = certkit.certify(problem)
        seconds = measure.duration(time.process_time() - start)
        ends = result.misfit
        assert result.certificate
        misfit = (
            f"{ends.lower:g} to {ends.upper or np.inf:g}"
            if ends.lower
            else f"{result.refuted_misfit:g}"
            if result.verdict == "refuted"
            else ""
        )
        rows.append((name, result.verdict, misfit, ", ".join(result.certificate["data"]["objections"]), seconds))
    measure.table(["Log and controller", "Verdict", "Misfit covered, or refuted", "Objections", "Processor time"], rows)


def forgeries() -> None:
    from tests.forgery.measured import originals, trials

    found = [trial for name in originals() for trial in trials(name, FORGERIES_OF_EACH)]
    accepted = sum(trial.codes[0] in (0, 1, 3) for trial in found)
    failed = [trial for trial in found if trial.failed]
    measure.table(
        ["Forgeries", "Accepted", "Checkers disagree, or accepted and false"], [(len(found), accepted, len(failed))]
    )
    if failed:
        raise SystemExit("\n".join(map(str, failed)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", action="store_true", help="count false verdicts on simulated rigs")
    parser.add_argument("--loggers", action="store_true", help="the same after `identify`, on logs with faults")
    parser.add_argument("--long", action="store_true", help="time a log of ten million rows")
    parser.add_argument("--forgeries", action="store_true", help="forge certificates, for both checkers and an oracle")
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="certify the public logs in this folder")
    options = parser.parse_args()
    default = not (options.rigs or options.loggers or options.long or options.forgeries or options.public)
    if options.public:
        public_logs(options.public)
    if options.long or default:
        with tempfile.TemporaryDirectory() as name:
            long_log(Path(name))
    if options.forgeries or default:
        forgeries()
    if (options.rigs or default) and (false := simulated_rigs()):
        raise SystemExit(f"{false} unstable loops of the usual rigs were certified")
    if (options.loggers or default) and (false := loggers.counted()):
        raise SystemExit(f"{false} verdicts on the loggers' rigs were false, and had no warning")


if __name__ == "__main__":
    main()
