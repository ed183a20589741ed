"""Long logs: time and memory against the CSV reader alone, and the model-free basis on a larger plant."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.measure import certkit, duration, python, table
from benchmarks.pendulum import learning, one_run
from certkit import simulate

STEPS = 10_000
READ = "import sys; from pyarrow import csv; sum(batch.num_rows for batch in csv.open_csv(sys.argv[1]))"


def write_pendulum_log(path: Path, rows: int) -> None:
    """Runs of 10,000 steps in one file, with a time column and ten decimals like the example's log."""
    names = ["time", "angle", "speed", "torque"]
    with csv.CSVWriter(path, pa.schema([(name, pa.float64()) for name in names])) as writer:
        for seed in range(rows // (100 * STEPS)):
            columns = one_run(STEPS, seed, runs=100).columns
            time = np.tile(np.arange(STEPS + 1) / 20, 100)
            writer.write_table(pa.table([time, *(columns[name].round(10) for name in names[1:])], names))


def pendulum_rows(folder: Path) -> None:
    problem, log, rows = folder / "pendulum.json", folder / "run.csv", []
    problem.write_text(json.dumps(learning(log.name, measurement_error=1e-10), default=str))
    for count in (1_000_000, 3_000_000, 10_000_000):
        write_pendulum_log(log, count)
        run = certkit("certify", problem, "-o", folder / "out.json", repeats=2)
        read = python("-c", READ, log, repeats=2)
        ratio = f"{run.seconds / read.seconds:.1f}"
        rows.append((f"{count:,}", duration(run.seconds), f"{run.megabytes:.0f} MB", duration(read.seconds), ratio))
    table(["Pendulum rows", "`certify`", "Its memory", "pyarrow's `open_csv` alone", "Ratio"], rows)


def model_free(folder: Path) -> None:
    rng, n, m = np.random.default_rng(0), 6, 2
    a = 0.5 * np.eye(n) + 0.2 * rng.standard_normal((n, n))
    b = rng.standard_normal((n, m))
    model = {"A": a.round(3).tolist(), "B": b.round(3).tolist(), "modes": "free"}
    truth = {"model": model, "noise": {"variance": ["0.0001"] * (n * (n + m))}}
    simulate(json.loads(json.dumps(truth), parse_float=str), steps=100_000).save(folder / "free.csv")
    problem, certificate = folder / "free.json", folder / "free.cert.json"
    problem.write_text(json.dumps({"model": model, "noise": {"bound": 0.071}, "data": {"files": ["free.csv"]}}))
    runs = certkit("certify", problem, "-o", certificate), certkit("verify", certificate)
    figures = [words for run in runs for words in (duration(run.seconds), f"{run.megabytes:,.0f} MB")]
    basis = "the confidence set" if json.loads(certificate.read_text())["confidence_set"] else "the bound alone"
    header = ["Model-free basis", "`certify` (target: 120 s)", "Its memory", "`verify`", "Its memory", "Proved from"]
    table(header, [("6 states, 2 inputs, 100,000 rows", *figures, basis)])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        pendulum_rows(Path(name))
        model_free(Path(name))
